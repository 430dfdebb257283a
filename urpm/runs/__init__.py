"""How work is carried out: stopping, threads, Dask, checkpoints and safe writes.

Nothing here knows of p-medians.
"""
