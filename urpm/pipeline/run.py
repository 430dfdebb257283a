"""Set up one run: its problem, workers, checkpoint and clock."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar

from urpm.model.network import Network
from urpm.pipeline.context import Context, Incumbent
from urpm.pipeline.problem import Problem
from urpm.pipeline.settings import Settings
from urpm.pipeline.warmup import warm_up
from urpm.runs.checkpoint import Checkpoint
from urpm.runs.cluster import connect
from urpm.runs.passes import Executor, Runner
from urpm.runs.progress import Progress
from urpm.runs.stop import Stop
from urpm.runs.threads import Threads, interruptible, usable_cores

Answer = TypeVar("Answer")
Stages = Callable[[Problem, Context, Stop], Answer]


def run(
    network: Network,
    ps: Sequence[int | None],
    settings: Settings,
    progress: Progress,
    stages: Stages[Answer],
) -> Answer:
    """Run a function of `stages`, which is given the problem of the last of `ps`."""
    problem, checkpoint = Problem.of(network, ps[-1], settings), None
    abort, incumbent = Stop(), Incumbent()
    if settings.checkpoint is not None:
        checkpoint = Checkpoint(Path(settings.checkpoint), _identity(problem, ps))

    def work() -> Answer:
        with ExitStack() as stack:
            runner: Runner = Threads(settings.jobs or usable_cores())
            if settings.scheduler is not None:
                runner = stack.enter_context(connect(settings.scheduler, network))
            if settings.time_limit:
                warm_up(problem, abort)
            stop = stack.enter_context(abort.after(settings.time_limit or math.inf))
            context = Context(Executor(runner, progress, checkpoint), abort, incumbent)
            return stages(problem, context, stop)

    try:
        return interruptible(work, abort)
    except KeyboardInterrupt:
        progress.interrupted(problem.names(incumbent.best))
        raise


def _identity(problem: Problem, ps: Sequence[int | None]) -> dict[str, Any]:
    """All that a checkpoint's blocks depend on."""
    setup = problem.setup
    return {
        "network": setup.fingerprint,
        "p": [int(p or setup.p) for p in ps] if len(ps) > 1 else setup.p,
        "samples": setup.samples,
        "seed": setup.seed,
        "grid": setup.grid and float(setup.grid),
        "ideal-gap": float(problem.settings.ideal_gap),
        "solver": problem.settings.solver,
    }
