"""`python pausing.py N ARGUMENTS...` is urpm, but waits for a line of input on saving
its Nth block of the ideal, or with N = 0 its first running sum.

A test can then act at a known point of a run, however fast or slow the machine is.
"""

import itertools
import sys

from urpm.cli.process import main
from urpm.runs import cluster
from urpm.runs.checkpoint import Checkpoint

pause_at, saves, save = int(sys.argv.pop(1)), itertools.count(1), Checkpoint.save


def save_and_pause(checkpoint, name, *arrays):
    save(checkpoint, name, *arrays)
    if name.startswith("ideal") == (pause_at > 0) and next(saves) == max(1, pause_at):
        print("paused", flush=True)
        sys.stdin.readline()


Checkpoint.save, cluster.CONNECT_SECONDS = save_and_pause, 300
main()
