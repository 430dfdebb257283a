"""The decorators that compile kernels with numba, and the guard on numba's private parts.

A kernel is a function that numba turns into machine code. It is compiled, or loaded from the cache,
on its first call, and the clock of time limits stands still meanwhile.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from urpm.compiling import kernel_cache
from urpm.compiling.quick_compiler import quick_compiler_class
from urpm.runs.clock import RUN_CLOCK

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath. Even reordered sums differ between code just compiled and the same code from the
# cache, and the search turns a last bit into another plan.
_OPTIONS = {"nogil": True, "error_model": "numpy"}
_PRIVATE_OPTIONS = "no_cfunc_wrapper", "no_cpython_wrapper", "_nrt"


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the code on disk. Python may call it."""
    return _jit(function, cached=True, no_cfunc_wrapper=True)


def inner(function: Function) -> Function:
    """Mark a kernel that only other kernels call. Python must not: it gets no entry point."""
    return _jit(function, no_cfunc_wrapper=True, no_cpython_wrapper=True)


def no_alloc(function: Function) -> Function:
    """Mark an inner kernel that allocates nothing, and so can skip numba's reference counts.

    Those cost more than a small kernel's work, and make threads contend for shared arrays.
    """
    return _jit(function, no_cfunc_wrapper=True, no_cpython_wrapper=True, _nrt=False)


def inlined(function: Function) -> Function:
    """Mark a `no_alloc` kernel whose code is copied into each caller.

    A call passes every field of every array of a `NamedTuple`, which can cost more than its work.
    """
    return _jit(
        function, no_cfunc_wrapper=True, no_cpython_wrapper=True, _nrt=False, forceinline=True
    )


@RUN_CLOCK.paused()
def _jit(function: Function, cached: bool = False, **private_options: bool) -> Function:
    """Return `function` as numba compiles it on first use, and keep its code on disk if `cached`.

    With a numba that lacks a private part which the cache needs, it compiles anew in each run.
    """
    options: dict[str, Any] = dict(_OPTIONS)
    if _can_compile_quickly():
        options |= private_options | {"pipeline_class": quick_compiler_class(is_entry=cached)}
    dispatcher = numba.njit(**options)(function)
    if cached and dispatcher is not function:  # NUMBA_DISABLE_JIT returns it as is
        try:
            kernel_cache.attach(dispatcher)
        except (AttributeError, TypeError, RuntimeError):
            kernel_cache.announce_compiling(is_cached=False)
            dispatcher = numba.njit(**options)(function)
    if dispatcher is not function:
        dispatcher.compile = RUN_CLOCK.paused()(dispatcher.compile)  # which also loads from a cache
    return cast(Function, dispatcher)


@functools.cache
def _can_compile_quickly() -> bool:
    """Return whether numba has all the private parts that urpm's quicker compiler relies on.

    It compiles all kernels or none, since a plain kernel could not link a quick one's callees.
    """
    try:
        for name in _PRIVATE_OPTIONS:  # numba itself would object only on the first call
            getattr(numba.core.cpu.CPUTargetOptions, name)
        quick_compiler_class(is_entry=True)
    except AttributeError:
        return False
    return True
