"""Tests of checkpoints and the kernel cache on disks that refuse locks, as NFS and Lustre can."""

import errno
import fcntl
import os
import subprocess
import sys

import pytest
from helpers import PAPER, run, write
from processes import PIPES, environment

import urpm
from urpm.runs.checkpoint import Checkpoint

KERNEL_WITHOUT_LOCKS = """
import errno, fcntl
def refuse(*arguments):
    raise OSError(errno.ENOLCK, "No locks available")
fcntl.flock = refuse
from urpm.compiling.jit import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), bool(double.stats.cache_hits))
"""


@pytest.mark.slow
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_checkpoint_needs_no_locks(tmp_path, monkeypatch, code):
    def refuse(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    write(tmp_path, "", "lock")  # as a run on a machine with locks leaves it
    first = run("solve", PAPER, "--checkpoint", tmp_path)
    second = run("solve", PAPER, "--checkpoint", tmp_path)
    assert first.exit_code == 0
    assert second.stdout == first.stdout
    assert "resuming" in second.stderr
    assert "seed = 0, not 1" in run("solve", PAPER, "--checkpoint", tmp_path, "--seed", 1).stderr


def test_two_runs_that_both_claim_a_folder_keep_their_own_results(tmp_path, monkeypatch):
    monkeypatch.setattr(Checkpoint, "_is_claimed", lambda *_: False)
    for p in (2, 3, 2):
        assert urpm.solve(PAPER, p, checkpoint=tmp_path).plans == urpm.solve(PAPER, p).plans


@pytest.mark.slow
def test_the_kernel_cache_needs_no_locks(tmp_path):
    script = write(tmp_path, KERNEL_WITHOUT_LOCKS, "main.py")

    def start(**changes):
        variables = environment(NUMBA_CACHE_DIR=tmp_path / "cache", **changes)
        return subprocess.Popen([sys.executable, script], env=variables, **PIPES)

    for process in [start(), start(NUMBA_CPU_NAME="generic")]:
        assert process.communicate() == ("42 False\n", "")
    assert len(list(tmp_path.rglob("*.nbi"))) == 2, "two processors must not share an index"
    assert start().communicate() == ("42 True\n", "")
