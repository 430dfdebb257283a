"""Run one measurement in a process of its own, and note its peak memory."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("URPM_DATA", ROOT.parent / "shared")).resolve()
PEER_PYTHON = Path(os.environ.get("URPM_PEERS", ROOT / ".venv-peers")) / "bin" / "python"


def run(command, cores, cwd=ROOT, **environment):
    """What the process printed as JSON, with `mb` added; only `mb` if its alarm ended it."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(cores))
    chosen = sorted(os.sched_getaffinity(0))[:cores]
    with subprocess.Popen(
        list(map(str, command)),
        stdout=subprocess.PIPE,
        cwd=cwd,
        env=os.environ | threads | environment,
        preexec_fn=lambda: os.sched_setaffinity(0, chosen),
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, -signal.SIGALRM):
        sys.exit(f"failed: {command}")
    found = json.loads(output.splitlines()[-1]) if process.returncode == 0 else {}
    return found | {"mb": usage.ru_maxrss / 1024}


def own(job, *, cores=1, environment=None, **arguments):
    """Run a function of `benchmarks.harness.jobs`."""
    command = [
        sys.executable,
        "-m",
        "benchmarks.harness.jobs",
        job,
        json.dumps(arguments, default=str),
    ]
    return run(command, cores, **environment or {})


def peer(name, path, cap):
    """A capped run counts at its cap, and has no objective."""
    found = run([PEER_PYTHON, ROOT / "benchmarks/harness/peer.py", name, path, cap], 1)
    return {"seconds": cap, "objective": None} | found


def table(title, headers, rows):
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(headers)} |\n|{' --- |' * len(headers)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def check(sound, what):
    if not sound:
        sys.exit(f"WRONG: {what}")
