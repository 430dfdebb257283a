"""Tests that an output which replaces another is open to the same people, and never to more."""

import os
import stat
import struct

import pytest
from helpers import PAPER, run, write

from urpm.runs.atomic import replacing

ACCESS_LIST = "system.posix_acl_access"
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="gives files to other people")


def mode_of(path):
    return stat.S_IMODE(os.stat(path).st_mode)  # noqa: PTH116


def overwrite(path):
    with replacing(path) as file:
        file.write(b"new")
    assert path.read_text() == "new"


def refuse(*arguments):
    raise PermissionError


@pytest.fixture
def earlier(tmp_path):
    """Yield the path of an earlier output, with the umask at 022 for the length of the test."""
    umask = os.umask(0o022)
    yield write(tmp_path, "earlier", "result.npz")
    os.umask(umask)


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o664, 0o755], ids=oct)
def test_the_mode_is_kept_and_never_exceeded(earlier, monkeypatch, mode):
    """The new file starts private, and ends with the old one's mode, through a link too."""
    modes_at_creation = []
    real_open = os.open

    def recording_open(*arguments, **options):
        file = real_open(*arguments, **options)
        modes_at_creation.append(mode_of(file))
        return file

    earlier.chmod(mode)
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", recording_open)
        overwrite(earlier)
    assert modes_at_creation == [0o600]
    assert mode_of(earlier) == mode

    link = earlier.with_name("link.npz")
    link.symlink_to(earlier)
    assert run("solve", PAPER, "-o", link).exit_code == 0
    assert mode_of(earlier) == mode
    assert link.is_symlink()


def test_a_new_file_follows_the_umask(earlier):
    earlier.unlink()
    overwrite(earlier)
    assert mode_of(earlier) == 0o644


def test_a_disk_without_modes_is_still_written(earlier, monkeypatch):
    monkeypatch.setattr(os, "fchmod", refuse)
    monkeypatch.setattr(os, "fchown", refuse)
    overwrite(earlier)


@as_root
def test_the_owner_and_group_are_kept(earlier):
    os.chown(earlier, 1234, 5678)
    earlier.chmod(0o660)
    overwrite(earlier)
    assert (earlier.stat().st_uid, earlier.stat().st_gid, mode_of(earlier)) == (1234, 5678, 0o660)


@as_root
@pytest.mark.parametrize(("mode", "new_mode"), [(0o660, 0o600), (0o664, 0o644), (0o604, 0o600)])
def test_another_group_does_not_inherit_the_rights(earlier, monkeypatch, mode, new_mode):
    os.chown(earlier, -1, 5678)
    earlier.chmod(mode)
    monkeypatch.setattr(os, "fchown", refuse)
    overwrite(earlier)
    assert mode_of(earlier) == new_mode


def access_list_with_reader(user_id):
    """Return an access list, as Linux stores it, that lets one user besides the owner read."""
    version = 2
    no_id = 2**32 - 1
    entries = [  # (tag, rights, id)
        (1, 6, no_id),  # the owner
        (2, 4, user_id),  # a named user
        (4, 0, no_id),  # the group
        (16, 4, no_id),  # the mask
        (32, 0, no_id),  # everyone else
    ]
    return struct.pack("<I", version) + b"".join(struct.pack("<HHI", *entry) for entry in entries)


def test_an_access_list_is_neither_lost_nor_gained(earlier):
    one_reader = access_list_with_reader(1234)
    plain = write(earlier.parent, "earlier", "plain")
    try:
        os.setxattr(earlier, ACCESS_LIST, one_reader)
    except (AttributeError, OSError):
        pytest.skip("this disk has no access lists")
    overwrite(earlier)
    assert os.getxattr(earlier, ACCESS_LIST) == one_reader
    os.setxattr(earlier.parent, "system.posix_acl_default", one_reader)
    overwrite(plain)
    assert ACCESS_LIST not in os.listxattr(plain)
