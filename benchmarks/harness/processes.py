"""The running of each measurement in a process of its own, so that its peak memory can be read.

A measured process prints its figures as a JSON object on its last line. A *job* is a measurement
of urpm, and a *peer* is another open solver that urpm is compared with.
"""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
"""The top folder of the repository."""
DATA = Path(os.environ.get("URPM_DATA", ROOT.parent / "shared")).resolve()
"""The folder of the instances, which are not in the repository."""
PEER_PYTHON = Path(os.environ.get("URPM_PEERS", ROOT / ".venv-peers")) / "bin" / "python"
_EARLIER_VERSION = os.environ.get("URPM_BENCH_EARLIER")
VERSION_FOLDERS = [ROOT, _EARLIER_VERSION] if _EARLIER_VERSION else [ROOT]
"""The folders that hold a package `urpm` to time: this one, and perhaps another to compare with."""

_PEER_SCRIPT = Path(__file__).with_name("peer.py")
_KB_PER_MB = 1024


class Ended(NamedTuple):
    """What a process left behind."""

    status: int  # negative for the signal that ended it
    output: bytes
    peak_mb: float


def run_process(command, cores, cwd=ROOT, **environment):
    """Run a command on that many cores, and return how it ended."""
    thread_limits = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(cores))
    allowed_cores = sorted(os.sched_getaffinity(0))[:cores]
    with subprocess.Popen(
        list(map(str, command)),
        stdout=subprocess.PIPE,
        cwd=cwd,
        env=os.environ | thread_limits | environment,
        preexec_fn=lambda: os.sched_setaffinity(0, allowed_cores),
    ) as process:
        output = process.stdout.read()
        _, wait_status, usage = os.wait4(process.pid, 0)  # `Popen.wait` would not give the usage
        process.returncode = os.waitstatus_to_exitcode(wait_status)
    return Ended(process.returncode, output, usage.ru_maxrss / _KB_PER_MB)


def run_measured(command, cores, cwd=ROOT):
    """Run a command on that many cores, and return the figures that it printed as a dict.

    The key `peak_mb` is added, with the peak memory of the process. It is the only key if an alarm
    ended the process, as happens to a peer at its cap. Any other failure ends the benchmarks.
    """
    ended = run_process(command, cores, cwd)
    if ended.status not in (0, -signal.SIGALRM):
        sys.exit(f"failed: {command}")
    figures = json.loads(ended.output.splitlines()[-1]) if ended.status == 0 else {}
    return figures | {"peak_mb": ended.peak_mb}


def run_job(job, *, cores=1, **arguments):
    """Call the function of `jobs.py` named `job` in a new process, and return its figures.

    The arguments travel as JSON, so a path arrives as a string.
    """
    encoded_arguments = json.dumps(arguments, default=str)
    command = [sys.executable, "-m", "benchmarks.harness.jobs", job, encoded_arguments]
    return run_measured(command, cores)


def run_peer(name, problem_path, cap_seconds):
    """Time a peer on a stored problem, and return its `seconds`, `objective` and `peak_mb`.

    The peer gets one core. A run that reaches the cap counts as taking that long, and its
    objective is None.
    """
    figures = run_measured([PEER_PYTHON, _PEER_SCRIPT, name, problem_path, cap_seconds], cores=1)
    return {"seconds": cap_seconds, "objective": None} | figures


def reached_cap(peer_run):
    """Say whether a peer's run was stopped at its cap on time, and so has no answer."""
    return peer_run["objective"] is None
