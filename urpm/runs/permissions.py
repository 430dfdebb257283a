"""Give a new file the access rights of the one that it replaces, and never more."""

import contextlib
import os
import stat
import sys
from pathlib import Path

_ACCESS_LIST = "system.posix_acl_access"
_GROUP_SHIFT = 3  # in a mode, the group's three bits stand just above those of everyone else
_OWNER_ONLY = 0o600
_ORDINARY = 0o666  # what `open` asks for, before the umask


def create_like(original: Path, path: str, flags: int) -> int:
    """Create `path` with the owner and rights of the file `original`, and return its descriptor.

    With `original` bound, this is an opener for `open`. If `original` does not exist, the file is
    an ordinary new one.
    """
    if sys.platform == "win32" or not original.exists():
        return os.open(path, flags, _ORDINARY)
    original_status = original.stat()
    # Private at first: whoever opened it now could read all that is written later.
    file = os.open(path, flags, original_status.st_mode & _OWNER_ONLY)
    with contextlib.suppress(OSError):  # only a member may give a file to a group
        os.fchown(file, -1, original_status.st_gid)
    with contextlib.suppress(OSError):  # some disks have no modes
        mode = original_status.st_mode & (stat.S_IRWXU | stat.S_IRWXG | stat.S_IRWXO)
        if os.fstat(file).st_gid == original_status.st_gid:
            _copy_access_list(original, file)
        else:  # the group's bits would go to other people, so keep what everyone had
            group_rights = (mode & stat.S_IRWXG) >> _GROUP_SHIFT
            common_rights = group_rights & mode & stat.S_IRWXO
            mode = (mode & stat.S_IRWXU) | (common_rights << _GROUP_SHIFT) | common_rights
        os.fchmod(file, mode)
    with contextlib.suppress(OSError):  # only root may give a file away
        os.fchown(file, original_status.st_uid, -1)
    return file


def _copy_access_list(original: Path, file: int) -> None:
    """Give the open `file` the access control list of `original`, or none if that has none.

    The mode alone would not do: with such a list, its group bits are only the most that anyone on
    the list may do.
    """
    if sys.platform != "linux":
        return
    try:
        entries = os.getxattr(original, _ACCESS_LIST)
    except OSError:
        with contextlib.suppress(OSError):
            os.removexattr(file, _ACCESS_LIST)  # the folder may have handed one down
    else:
        os.setxattr(file, _ACCESS_LIST, entries)
