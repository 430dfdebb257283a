"""Compiling kernels, the inner loops of the solvers, with numba, and keeping them on disk."""
