"""An output that replaces another is open to the same people, and at no moment to more."""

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
    umask = os.umask(0o022)
    yield write(tmp_path, "earlier", "result.npz")
    os.umask(umask)


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o664, 0o755], ids=oct)
def test_the_mode_is_kept_and_never_exceeded(earlier, monkeypatch, mode):
    def watched(*arguments, **options):
        file = create(*arguments, **options)
        born.append(mode_of(file))
        return file

    born, create = [], os.open
    earlier.chmod(mode)
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", watched)
        overwrite(earlier)
    assert (born, mode_of(earlier)) == ([0o600], mode)
    link = earlier.with_name("link.npz")
    link.symlink_to(earlier)
    assert run("solve", PAPER, "-o", link).exit_code == 0
    assert (mode_of(earlier), link.is_symlink()) == (mode, True)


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
@pytest.mark.parametrize(("mode", "left"), [(0o660, 0o600), (0o664, 0o644), (0o604, 0o600)])
def test_another_group_does_not_inherit_the_rights(earlier, monkeypatch, mode, left):
    os.chown(earlier, -1, 5678)
    earlier.chmod(mode)
    monkeypatch.setattr(os, "fchown", refuse)
    overwrite(earlier)
    assert mode_of(earlier) == left


def test_an_access_list_is_neither_lost_nor_gained(earlier):
    owner, user, group, mask, others, anyone = 1, 2, 4, 16, 32, 2**32 - 1
    entries = [(owner, 6, anyone), (user, 4, 1234), (group, 0, anyone), (mask, 4, anyone)]
    entries.append((others, 0, anyone))
    one_reader = struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *own) for own in entries)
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
