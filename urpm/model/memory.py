"""Refuse at once a job that cannot fit in memory."""

import contextlib
import functools
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

from urpm.model.errors import InputError

_ROOT = Path("/")
_USUAL_MOUNTS = ("sys/fs/cgroup", "sys/fs/cgroup/memory")  # for a container that hides /proc
_LIMITS = {
    "memory.max": r"(\d+)",  # version 2, which writes "max" for none
    "memory.limit_in_bytes": r"(\d+)",  # version 1
    "memory.stat": r"hierarchical_memory_limit (\d+)",  # version 1, with ancestors out of sight
}
"""The files of a cgroup that can state a limit, each with the line that does."""


@functools.cache
def memory_limit() -> int:
    """The machine's memory in bytes, or the limit of the container, job or process if less."""
    limits = [psutil.virtual_memory().total]
    for folder in (*(_ROOT / mount for mount in _USUAL_MOUNTS), *_own_cgroups()):
        for name, line in _LIMITS.items():
            limits += map(int, re.findall(f"^{line}$", _text(folder / name), re.M))
    if hasattr(psutil, "RLIMIT_AS"):
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return int(min(limit for limit in limits if limit > 0))


def require_memory(size: float, what: str, remedy: str) -> None:
    if size > memory_limit():
        raise InputError(
            f"{what} would take about {size / 1e9:,.1f} GB, and there are "
            f"{memory_limit() / 1e9:,.1f} GB of memory. {remedy}"
        )


def _own_cgroups() -> Iterator[Path]:
    """The folders of this process's cgroup and of its ancestors, whose limits all bind it."""
    memberships = re.findall(r"^\d+:([^:]*):(.*)$", _text(_ROOT / "proc/self/cgroup"), re.M)
    for controllers, own in memberships:
        if controllers and "memory" not in controllers.split(","):  # version 2 names none
            continue
        for top, folder in _mounts("cgroup" if controllers else "cgroup2"):
            with contextlib.suppress(ValueError):  # this mount shows another branch
                below = PurePosixPath(own).relative_to(top)
                if ".." not in below.parts:
                    yield from (folder / group for group in (below, *below.parents))


def _mounts(kind: str) -> Iterator[tuple[str, Path]]:
    """Each mount's topmost cgroup, which in a container need not be the root, and its folder."""
    line = rf"^\S+ \S+ \S+ (\S+) /(\S*) .* - {kind} \S* (\S+)$"
    for top, folder, options in re.findall(line, _text(_ROOT / "proc/self/mountinfo"), re.M):
        if kind == "cgroup2" or "memory" in options.split(","):
            yield _unescaped(top), _ROOT / _unescaped(folder)


def _unescaped(path: str) -> str:
    """The table of mounts writes spaces and backslashes in octal."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
