"""Finding the best plans under a criterion and an allocation."""
