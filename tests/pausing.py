"""A script that runs urpm, but pauses at a known point, however fast or slow the machine is.

`python pausing.py N ARGUMENTS...` prints "paused" once it has saved its Nth block of the ideal, or
with N = 0 its first running sum. It then waits for a line of input, so that a test can act.
"""

import itertools
import sys

from urpm.cli.process import main
from urpm.runs import cluster
from urpm.runs.checkpoint import Checkpoint

pause_at = int(sys.argv.pop(1))
save_numbers = itertools.count(1)
real_save = Checkpoint.save


def save_and_pause(checkpoint, name, *arrays):
    real_save(checkpoint, name, *arrays)
    is_ideal_block = name.startswith("ideal")
    is_counted = is_ideal_block if pause_at > 0 else not is_ideal_block
    if is_counted and next(save_numbers) == max(1, pause_at):
        print("paused", flush=True)
        sys.stdin.readline()


Checkpoint.save = save_and_pause
cluster.CONNECT_SECONDS = 300
main()
