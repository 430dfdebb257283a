"""How much memory a run may use, so that a job which cannot fit is refused at once.

On Linux a container or a batch job is limited by its *cgroup*, whose settings are files in a
mounted folder. Versions 1 and 2 of cgroups name those files differently. Elsewhere they are absent.
"""

import functools
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import psutil

from urpm.model.errors import InputError

_ROOT = Path("/")
_USUAL_MOUNTS = ("sys/fs/cgroup", "sys/fs/cgroup/memory")  # for a container that hides /proc
_LIMIT_PATTERNS = {
    "memory.max": r"(\d+)",  # version 2, which writes "max" for none
    "memory.limit_in_bytes": r"(\d+)",  # version 1
    "memory.stat": r"hierarchical_memory_limit (\d+)",  # version 1, with ancestors out of sight
}
"""The files of a cgroup that can state a limit, each with the pattern of the line that does."""


@functools.cache
def memory_limit() -> int:
    """Return the machine's memory in bytes, or any lower limit of its container, job or process."""
    limits = [psutil.virtual_memory().total]
    usual_folders = [_ROOT / mount for mount in _USUAL_MOUNTS]
    for folder in [*usual_folders, *_cgroup_folders()]:
        for file_name, pattern in _LIMIT_PATTERNS.items():
            limits += [int(limit) for limit in _find_lines(pattern, folder / file_name)]
    if hasattr(psutil, "RLIMIT_AS"):
        soft_limit, _ = psutil.Process().rlimit(psutil.RLIMIT_AS)
        limits.append(soft_limit)  # -1 if there is none
    return int(min(limit for limit in limits if limit > 0))


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse a job that needs `size` bytes, if that is more than the limit.

    `what` names the job at the start of the message, and `remedy` is the sentence that ends it.
    """
    if size > memory_limit():
        raise InputError(
            f"{what} would take about {size / 1e9:,.1f} GB, and there are "
            f"{memory_limit() / 1e9:,.1f} GB of memory. {remedy}"
        )


def _cgroup_folders() -> Iterator[Path]:
    """Yield the folders of this process's cgroup and of its ancestors, whose limits all bind it."""
    for controllers, cgroup in _find_lines(r"\d+:([^:]*):(.*)", _ROOT / "proc/self/cgroup"):
        is_version_1 = bool(controllers)  # version 2 names no controllers
        if is_version_1 and "memory" not in controllers.split(","):
            continue
        for top_cgroup, folder in _mounts("cgroup" if is_version_1 else "cgroup2"):
            try:
                below_top = PurePosixPath(cgroup).relative_to(top_cgroup)
            except ValueError:  # this mount shows another branch
                continue
            if ".." not in below_top.parts:
                yield from (folder / ancestor for ancestor in (below_top, *below_top.parents))


def _mounts(file_system: str) -> Iterator[tuple[str, Path]]:
    """Yield the topmost cgroup and the folder of each mount that can hold limits on memory.

    In a container the topmost cgroup need not be the root.
    """
    pattern = rf"\S+ \S+ \S+ (\S+) /(\S*) .* - {file_system} \S* (\S+)"
    for top_cgroup, folder, options in _find_lines(pattern, _ROOT / "proc/self/mountinfo"):
        if file_system == "cgroup2" or "memory" in options.split(","):
            yield _unescape(top_cgroup), _ROOT / _unescape(folder)


def _unescape(path: str) -> str:
    """Return a path from the table of mounts, which writes spaces and backslashes in octal."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _find_lines(pattern: str, path: Path) -> list[Any]:
    """Return the groups of each line of a file that matches. An unreadable file has no lines."""
    try:
        text = os.fsdecode(path.read_bytes())
    except OSError:
        return []
    return re.findall(f"^{pattern}$", text, re.MULTILINE)
