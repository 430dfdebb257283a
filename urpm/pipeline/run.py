"""Set up one run of a problem: its workers, its checkpoint and its clock."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from urpm.model.rules import AUTO
from urpm.pipeline.conflicts.catching import explaining_no_plan
from urpm.pipeline.context import Context, Incumbent
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.search_loader import SearchLoader
from urpm.pipeline.warmup import compile_others
from urpm.runs.checkpoint import Checkpoint
from urpm.runs.cluster import connect
from urpm.runs.passes import Executor, Runner
from urpm.runs.progress import Progress
from urpm.runs.stop import Stop
from urpm.runs.thread_team import thread_team
from urpm.runs.threads import Threads, run_interruptibly, usable_cores

Answer = TypeVar("Answer")
Steps = Callable[[Problem, Context], Answer]
"""The work of one command, such as a function of `steps` with its further arguments bound."""


def run(
    command: Steps[Answer],
    problem: Problem,
    progress: Progress,
    swept: Sequence[int] = (),
) -> Answer:
    """Run a command's steps on the problem, and return their answer.

    `swept` holds the values of p in a sweep. Loading code does not count against the time limit.
    After Ctrl-C, the best plan so far is shown before the interrupt is passed on.
    """
    settings = problem.settings
    abort = Stop()
    incumbent = Incumbent()
    checkpoint = None
    if settings.checkpoint is not None:
        identity = _checkpoint_identity(problem, swept)
        checkpoint = Checkpoint(Path(settings.checkpoint), identity, problem.network.inputs)

    def start_workers_and_run() -> Answer:
        """Start the threads or the cluster, and the clock, and run the command on them."""
        with ExitStack() as stack:
            jobs = settings.jobs or usable_cores()
            runner: Runner = Threads(jobs)
            stack.enter_context(thread_team(jobs))
            if settings.scheduler is not None:
                runner = stack.enter_context(connect(settings.scheduler, problem.network))
            loader = SearchLoader(progress, stack, compile_others if jobs > 1 else None)
            if settings.time_limit:
                problem.scenarios.source.alpha(np.arange(1))  # imports SciPy, if there is sampling
            seconds = time_budget.seconds_for_run(
                problem.network, settings.time_limit, problem.settling_seconds
            )
            stop = stack.enter_context(abort.after(seconds))
            executor = Executor(runner, progress, checkpoint)
            stack.enter_context(explaining_no_plan(settings, stop, abort))
            return command(problem, Context(executor, stop, abort, incumbent, loader))

    try:
        return run_interruptibly(start_workers_and_run, abort)
    except KeyboardInterrupt:
        progress.interrupted(incumbent.placed_sites or problem.site_ids(incumbent.best()))
        raise


def _checkpoint_identity(problem: Problem, swept: Sequence[int]) -> dict[str, Any]:
    """Return all that a checkpoint's blocks depend on, so that another run cannot resume them."""
    setup = problem.setup
    p = [int(size) for size in swept] if len(swept) > 1 else setup.p or AUTO
    return {
        "network": setup.fingerprint,
        "p": p,
        "samples": setup.samples,
        "seed": setup.seed,
        "grid": None if setup.grid is None else float(setup.grid),
        "ideal-gap": float(problem.settings.ideal_gap),
        "solver": problem.settings.solver,
    }
