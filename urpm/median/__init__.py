"""The deterministic p-median solver. Knows nothing of uncertainty."""
