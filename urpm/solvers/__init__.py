"""From costs to the best plans and a bound. Knows nothing of uncertainty."""
