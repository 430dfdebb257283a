"""Whether OR-Tools loads. It cannot once highspy 1.15 has, since each brings its own HiGHS."""

import functools
import logging

from urpm.model.errors import UrpmError


def require_or_tools() -> None:
    if fault := _fault():
        raise UrpmError(
            f"--solver mip needs OR-Tools, which cannot be loaded ({fault}). Use --solver auto, "
            "or reinstall ortools and run urpm in a process that has not imported highspy."
        )


@functools.cache
def has_or_tools() -> bool:
    """For a search that can do without. The user is told once."""
    if fault := _fault():
        logging.getLogger("urpm").warning(
            f"OR-Tools cannot be loaded ({fault}), so the proof may take longer."
        )
    return not fault


@functools.cache
def _fault() -> str | None:
    try:
        import ortools.linear_solver.linear_solver_pb2
        import ortools.linear_solver.pywraplp  # noqa: F401
    except Exception as error:  # the loader and protobuf each fail in ways of their own
        return " ".join(f"{type(error).__name__}: {error}".split())
    return None
