"""Set up one run: its workers, checkpoint and clock."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from urpm.model.network import Network
from urpm.pipeline.problem import Study
from urpm.pipeline.settings import Settings
from urpm.pipeline.warmup import rehearse
from urpm.runs.checkpoint import Checkpoint
from urpm.runs.cluster import connect
from urpm.runs.progress import Progress
from urpm.runs.stop import Stop
from urpm.runs.threads import Threads, interruptible, usable_cores
from urpm.runs.work import Work
from urpm.solvers.solution import Goal

Answer = TypeVar("Answer")


def run(
    network: Network,
    ps: Sequence[int | None],
    settings: Settings,
    progress: Progress,
    stage: Callable[[Study, Goal, Stop], Answer],
) -> Answer:
    """Run a stage, which is given the goal of the last of `ps`."""
    study = Study(
        network, settings, Work(Threads(settings.jobs or usable_cores()), progress), Stop()
    )
    goal = study.goal(ps[-1])
    if settings.checkpoint is not None:
        identity = _identity(study, goal, [int(p or goal.p) for p in ps])
        study.work = replace(study.work, checkpoint=Checkpoint(Path(settings.checkpoint), identity))

    def work() -> Answer:
        with ExitStack() as stack:
            if settings.scheduler is not None:
                cluster = stack.enter_context(connect(settings.scheduler, network))
                study.work = replace(study.work, runner=cluster)
            if settings.time_limit:
                rehearse(study, goal)
            return stage(
                study, goal, stack.enter_context(study.abort.after(settings.time_limit or math.inf))
            )

    try:
        return interruptible(work, study.abort)
    except KeyboardInterrupt:
        search = study.search
        progress.interrupted(study.names(search.best if search else study.best or ()))
        raise


def _identity(study: Study, goal: Goal, ps: list[int]) -> dict[str, Any]:
    setup = study.setup(goal)
    return {
        "network": setup.fingerprint,
        "p": ps if len(ps) > 1 else ps[0],
        "samples": setup.samples,
        "seed": setup.seed,
        "grid": setup.grid and float(setup.grid),
        "ideal-gap": float(study.settings.ideal_gap),
        "solver": study.settings.solver,
    }
