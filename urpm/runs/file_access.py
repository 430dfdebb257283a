"""Access to files that other programs may be using too.

These functions find out, without changing anything, whether a folder or a file could be written,
and let processes take turns in a folder.
"""

import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path

from filelock import FileLock

_OWNER_ONLY = 0o600
_OFFICE_MARKERS = ("~${name}", ".~lock.{name}#")
"""The files that Excel and LibreOffice keep beside a file for as long as they have it open."""


def unused_name(folder: Path) -> Path:
    """Return a path in `folder` for a hidden, temporary file."""
    return folder / f".urpm-{secrets.token_hex(6)}.tmp"


@contextmanager
def scratch_file(folder: Path) -> Iterator[int]:
    """Yield the descriptor of a new, empty file in `folder`, and remove the file afterwards.

    It is tried only once. On Windows before Python 3.14, `tempfile` takes "access denied" for a
    clash of names, and tries about two billion more.
    """
    path = unused_name(folder)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, _OWNER_ONLY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
        with suppress(OSError):  # on Windows, a virus scanner may be looking at it
            path.unlink()


def probe_folder(folder: Path) -> None:
    """Raise an OSError if no file can be made in `folder`."""
    with scratch_file(folder):
        pass


def is_locked(path: Path) -> bool:
    """Return whether another program keeps others from writing a file, as Excel does on Windows."""
    try:
        os.close(os.open(path, os.O_WRONLY))
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def office_marker(path: Path) -> Path | None:
    """Return the file that shows `path` to be open in a spreadsheet program, if there is one.

    Only Windows has locks that stop other programs. There a marker adds nothing to `is_locked`,
    and may be left over from a crash.
    """
    if sys.platform == "win32" or not path.exists():
        return None
    markers = (path.with_name(pattern.format(name=path.name)) for pattern in _OFFICE_MARKERS)
    return next((marker for marker in markers if os.path.lexists(marker)), None)


def folder_lock(folder: Path, name: str = ".urpm-lock") -> AbstractContextManager[object]:
    """Return a lock by which processes take turns in a writable folder.

    Some network disks have no locks, and there it does nothing, so no result may depend on it. A
    marker file would be worse: it outlives a killed run.
    """
    return FileLock(folder / name) if _has_locks(folder) else nullcontext()


def _has_locks(folder: Path) -> bool:
    """Return whether the folder's disk can lock files.

    This is tried on a file that nobody else has, since filelock can take a refusal for a busy lock.
    """
    if sys.platform != "win32":
        import fcntl

        try:
            with scratch_file(folder) as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True
