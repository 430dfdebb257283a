"""Real urpm processes, on a network that takes them a moment."""

import os
import subprocess
import sys
import time

import numpy as np
from helpers import ROOT, random_value, write

URPM = [sys.executable, "-m", "urpm"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


def start(*arguments, **options):
    return subprocess.Popen([*URPM, *map(str, arguments)], **PIPES | options)


def paused(after, *arguments, **options):
    """A run that has saved `after` blocks of the ideal, and goes on once its input is closed."""
    command = [sys.executable, ROOT / "tests" / "pausing.py", after, *arguments]
    process = subprocess.Popen(list(map(str, command)), stdin=subprocess.PIPE, **PIPES | options)
    assert process.stdout.readline() == "paused\n", process.communicate()
    return process


def finish(*arguments, **options):
    command = [*URPM, *map(str, arguments)]
    return subprocess.run(command, timeout=600, check=False, **PIPES | options)


def environment(**changes):
    return {name: str(value) for name, value in (os.environ | changes).items() if value is not None}


def busy_spec(folder, size=120):
    random = np.random.default_rng(0)
    ends = [(k, (k + 1) % size) for k in range(size)] + random.integers(
        0, size, (2 * size, 2)
    ).tolist()
    lines = [
        "p: 8",
        "vertices:",
        *(f"  v{k}: {random_value(random)}" for k in range(size)),
        "edges:",
    ]
    lines += [f"  - [v{a}, v{b}, {random_value(random, 'LU')}]" for a, b in ends]
    return write(folder, "\n".join(lines))


def wait_for(condition, process):
    """Wait on events, never on the clock; the limit only ends a hung test."""
    end = time.monotonic() + 300
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < end
        time.sleep(0.002)


def blocks(folder):
    return sorted(folder.glob("ideal-*.npz"))


def assert_same_arrays(first, second):
    with np.load(first) as ours, np.load(second) as theirs:
        assert ours.files == theirs.files
        for name in ours.files:
            np.testing.assert_array_equal(ours[name], theirs[name], err_msg=name)
