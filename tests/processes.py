"""Helpers that run urpm in processes of its own, and a network that keeps one busy for a moment."""

import os
import subprocess
import sys
import time

import numpy as np
from helpers import ROOT, random_value, write

URPM = [sys.executable, "-m", "urpm"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


def start(*arguments, **options):
    """Start urpm with these arguments, and return the running process."""
    return subprocess.Popen([*URPM, *map(str, arguments)], **PIPES | options)


def paused(after, *arguments, **options):
    """Return a process that has saved `after` blocks of the ideal, and then paused.

    With `after` = 0, it has saved its first running sum. It goes on once its input is closed.
    """
    command = [sys.executable, ROOT / "tests" / "pausing.py", after, *arguments]
    process = subprocess.Popen(list(map(str, command)), stdin=subprocess.PIPE, **PIPES | options)
    assert process.stdout.readline() == "paused\n", process.communicate()
    return process


def finish(*arguments, **options):
    """Run urpm with these arguments, and return the completed process."""
    command = [*URPM, *map(str, arguments)]
    return subprocess.run(command, timeout=600, check=False, **PIPES | options)


def environment(**changes):
    """Return the environment variables with these changes, where None removes a variable."""
    return {name: str(value) for name, value in (os.environ | changes).items() if value is not None}


def busy_spec(folder, size=120):
    """Write the spec of a ring with chords whose ideal takes many blocks, and return its path."""
    random = np.random.default_rng(0)
    ring = [(k, (k + 1) % size) for k in range(size)]
    chords = random.integers(0, size, (2 * size, 2)).tolist()
    vertices = [f"  v{k}: {random_value(random)}" for k in range(size)]
    edges = [f"  - [v{a}, v{b}, {random_value(random, 'LU')}]" for a, b in ring + chords]
    return write(folder, "\n".join(["p: 8", "vertices:", *vertices, "edges:", *edges]))


def wait_for(condition, process):
    """Wait until `condition()` holds, and fail if the process ends first."""
    deadline = time.monotonic() + 300  # only ends a test that hangs
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.002)


def blocks(folder):
    """Return the paths of the ideal's blocks in a checkpoint's folder, in order."""
    return sorted(folder.glob("ideal-*.npz"))


def assert_same_arrays(first, second):
    """Assert that two .npz files hold equal arrays, under the same names and in the same order."""
    with np.load(first) as first_arrays, np.load(second) as second_arrays:
        assert first_arrays.files == second_arrays.files
        for name in first_arrays.files:
            np.testing.assert_array_equal(first_arrays[name], second_arrays[name], err_msg=name)
