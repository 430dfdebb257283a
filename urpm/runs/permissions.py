"""Give a new file the access rights of the one that it replaces, and never more."""

import contextlib
import os
import stat
import sys
from pathlib import Path

_ACCESS_LIST = "system.posix_acl_access"
_OWNER_ONLY = 0o600
_ORDINARY = 0o666  # what `open` asks for, before the umask


def create_like(model: Path, path: str, flags: int) -> int:
    """An opener for `open`. If there is no `model`, the file is an ordinary new one."""
    if sys.platform == "win32" or not model.exists():
        return os.open(path, flags, _ORDINARY)
    wanted = model.stat()
    # Private at first: whoever opened it now could read all that is written later.
    file = os.open(path, flags, wanted.st_mode & _OWNER_ONLY)
    with contextlib.suppress(OSError):  # only a member may give a file to a group
        os.fchown(file, -1, wanted.st_gid)
    with contextlib.suppress(OSError):  # some disks have no modes
        mode = wanted.st_mode & (stat.S_IRWXU | stat.S_IRWXG | stat.S_IRWXO)
        if os.fstat(file).st_gid == wanted.st_gid:
            _copy_access_list(model, file)
        else:  # the group's bits would go to other people, so keep what everyone had
            common = mode >> 3 & mode & stat.S_IRWXO
            mode = mode & stat.S_IRWXU | common << 3 | common
        os.fchmod(file, mode)
    with contextlib.suppress(OSError):  # only root may give a file away
        os.fchown(file, wanted.st_uid, -1)
    return file


def _copy_access_list(model: Path, file: int) -> None:
    """With such a list, a mode's group bits are the most that anyone on it may do."""
    if sys.platform != "linux":
        return
    try:
        entries = os.getxattr(model, _ACCESS_LIST)
    except OSError:
        with contextlib.suppress(OSError):
            os.removexattr(file, _ACCESS_LIST)  # the folder may have handed one down
    else:
        os.setxattr(file, _ACCESS_LIST, entries)
