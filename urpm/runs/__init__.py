"""How work is executed: compiling, stopping, threads, Dask and checkpoints. No p-medians."""
