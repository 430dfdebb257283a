"""Checks that OR-Tools loads.

It is not installed on machines that it has no wheel for. Nor can it load once highspy 1.15 has,
since each brings its own HiGHS.
"""

import functools
import logging

from urpm.model.errors import UrpmError, option

_NOT_INSTALLED = "it is not installed"


def require_or_tools(task: str | None = None) -> None:
    """Raise an error that gives the remedy, if OR-Tools cannot be loaded.

    `task` names what needs it, if that is not the solver "mip", for which another can stand in.
    """
    fault = _fault()
    if fault is None:
        return
    lead = "" if task else f"use {option('solver', 'auto')}, or "
    if fault == _NOT_INSTALLED:
        state = "is not installed"
        remedy = "install ortools, which needs Python 3.14 or earlier, and on Windows an x64 Python"
    else:
        state = f"cannot be loaded ({fault})"
        remedy = "reinstall ortools and run urpm in a process that has not imported highspy"
    advice = lead + remedy
    raise UrpmError(
        f"{task or option('solver', 'mip')} needs OR-Tools, which {state}. "
        f"{advice[0].upper()}{advice[1:]}."
    )


@functools.cache
def has_or_tools() -> bool:
    """Return whether OR-Tools loads, for a search that can do without. If not, warn once."""
    fault = _fault()
    if fault:
        logging.getLogger("urpm").warning(
            f"OR-Tools cannot be loaded ({fault}), so the proof may take longer."
        )
    return not fault


@functools.cache
def _fault() -> str | None:
    """Import OR-Tools, and return why that failed, in one line, or None if it did not."""
    try:
        import ortools.linear_solver.linear_solver_pb2
        import ortools.linear_solver.pywraplp  # noqa: F401
    except Exception as error:  # the loader and protobuf each fail in ways of their own
        if isinstance(error, ModuleNotFoundError) and error.name == "ortools":
            return _NOT_INSTALLED
        return " ".join(f"{type(error).__name__}: {error}".split())
    return None
