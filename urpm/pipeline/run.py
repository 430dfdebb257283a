"""Set up one run: its workers, checkpoint and clock."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from urpm.model.network import Network
from urpm.model.rules import AUTO
from urpm.pipeline.context import Context, Incumbent
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.rule_options import settle
from urpm.pipeline.problem.settings import Settings
from urpm.pipeline.warmup import load_search, warm_up
from urpm.runs.checkpoint import Checkpoint
from urpm.runs.cluster import connect
from urpm.runs.passes import Executor, Runner
from urpm.runs.progress import Progress
from urpm.runs.stop import Stop
from urpm.runs.thread_team import thread_team
from urpm.runs.threads import Threads, run_interruptibly, usable_cores

Answer = TypeVar("Answer")
Steps = Callable[[Problem, Context], Answer]


def pose_problem(
    network: Network, p: int | None, settings: Settings, progress: Progress
) -> Problem:
    """The problem, with any `least` made a number."""
    if not (network.rules.finds_p or network.rules.finds_limit):
        return Problem.from_network(network, p, settings)
    abort, began = Stop(), time.monotonic()

    def work() -> Problem:
        whole = abort.after(settings.time_limit or math.inf)
        with (
            progress.step("Finding the least"),
            whole as stop,
            time_budget.SETTLING.of(stop) as own,
        ):
            ruled, count, doubt = settle(network, network.p if p is None else p, own)
        spent = time.monotonic() - began
        return replace(Problem.from_network(ruled, count, settings), doubt=doubt, spent=spent)

    return run_interruptibly(work, abort)


def run(
    command: Steps[Answer],
    problem: Problem,
    progress: Progress,
    swept: Sequence[int] = (),
    *,
    searches: bool = True,
) -> Answer:
    """`swept` holds the values of p in a sweep."""
    settings, abort, incumbent, checkpoint = problem.settings, Stop(), Incumbent(), None
    if settings.checkpoint is not None:
        identity = _identity(problem, swept)
        checkpoint = Checkpoint(Path(settings.checkpoint), identity, problem.network.inputs)

    def work() -> Answer:
        with ExitStack() as stack:
            jobs = settings.jobs or usable_cores()
            runner: Runner = Threads(jobs)
            stack.enter_context(thread_team(jobs))
            if settings.scheduler is not None:
                runner = stack.enter_context(connect(settings.scheduler, problem.network))
            with progress.step("Loading the solver"):
                if searches:
                    load_search(problem, jobs)
                if settings.time_limit:
                    warm_up(problem, abort)
            stop = stack.enter_context(
                abort.after(time_budget.left(settings.time_limit, problem.spent))
            )
            executor = Executor(runner, progress, checkpoint)
            return command(problem, Context(executor, stop, abort, incumbent))

    try:
        return run_interruptibly(work, abort)
    except KeyboardInterrupt:
        progress.interrupted(problem.names(incumbent.best()))
        raise


def _identity(problem: Problem, swept: Sequence[int]) -> dict[str, Any]:
    """All that a checkpoint's blocks depend on."""
    setup = problem.setup
    return {
        "network": setup.fingerprint,
        "p": list(map(int, swept)) if len(swept) > 1 else setup.p or AUTO,
        "samples": setup.samples,
        "seed": setup.seed,
        "grid": setup.grid and float(setup.grid),
        "ideal-gap": float(problem.settings.ideal_gap),
        "solver": problem.settings.solver,
    }
