"""Compiling kernels, the inner loops of the solvers, with numba, and keeping them on disk.

`jit` has the decorators. `kernel_cache` stores each kernel under its `kernel_key`, and
`quick_compiler` and `second_compiler` shorten the wait for the first run.
"""

from urpm.runs.clock import RUN_CLOCK

with RUN_CLOCK.paused():  # this slow import is a part of loading the first kernel
    import numba  # noqa: F401
