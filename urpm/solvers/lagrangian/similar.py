"""Solve many problems that resemble one that is already solved."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs
from urpm.solvers.lagrangian.batch import Effort, attempt, new_batch
from urpm.solvers.lagrangian.branch_and_bound import FLOOR
from urpm.solvers.lagrangian.search import Search, ceiling_of, positive
from urpm.solvers.solution import Goal, Solution, WarmStart, proves

_BRIEF = Effort(patience=30.0, first_dive=0, dives=1, work=1e8, room=2e7)


def solve_similar(
    problems: Sequence[Costs], goal: Goal, hints: WarmStart, stop: Stop, seconds: float
) -> list[Solution]:
    """The best plan of each problem; one that resists a brief search gets `seconds` more.

    The hints' costs are [problem, client].
    """
    solutions = _first_tries(problems, goal, hints, stop)
    for k, first in enumerate(solutions):
        if not stop and not (first.plans and proves(first.bound, first.values[0] * (1 - goal.gap))):
            plan = np.array(first.plans[0]) if first.plans else hints.plan
            hint = WarmStart(
                plan, hints.opening, hints.served[k], hints.multiplier[k], 1.25 * hints.row_limit[k]
            )
            with stop.after(seconds) as own:
                second = Search(problems[k], goal, hint).run(1, goal.gap, own)
            solutions[k] = replace(second, bound=max(first.bound, second.bound))
    return solutions


def _first_tries(
    problems: Sequence[Costs], goal: Goal, hints: WarmStart, stop: Stop
) -> list[Solution]:
    """A brief search of each, with no widening: most end proven, and all with a valid bound."""
    ceiling = max(map(ceiling_of, problems))
    limits = np.minimum(positive(hints.row_limit, hints.multiplier, ceiling), ceiling)
    rows = [costs.rows(limit) for costs, limit in zip(problems, limits, strict=True) if not stop]
    if stop:
        return [Solution([], [], 0.0, 0.0)] * len(problems)
    batch = new_batch(
        rows, goal, hints.multiplier.copy(), np.tile(hints.opening, (len(rows), 1)), ceiling, False
    )
    attempt(batch, hints.plan[None].astype(np.uint32), _BRIEF, stop.flag)
    solutions = []
    for k, floor in enumerate(batch.tally[:, FLOOR].tolist()):
        value = float(batch.values[k, 0])
        found = int(value < ceiling and not batch.capped[k, 0])
        plans = [tuple(batch.plans[k, 0].tolist())]
        solutions.append(Solution(plans[:found], [value][:found], min(floor, value), floor))
    return solutions
