"""Refuse at once a job that cannot fit in memory."""

import contextlib
import functools
from pathlib import Path

import psutil

from urpm.model.errors import InputError


@functools.cache
def memory_limit() -> int:
    """The machine's memory in bytes, or the container's or the process's limit if less."""
    limits = [psutil.virtual_memory().total]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    if hasattr(psutil, "RLIMIT_AS"):
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return int(min(limit for limit in limits if limit > 0))


def require_memory(size: float, what: str, remedy: str) -> None:
    if size > memory_limit():
        raise InputError(
            f"{what} would take about {size / 1e9:,.1f} GB, and there are "
            f"{memory_limit() / 1e9:,.1f} GB of memory. {remedy}"
        )
