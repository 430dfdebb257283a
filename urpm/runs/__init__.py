"""How work is executed: compilation, stopping and blocks. Knows nothing of p-medians."""
