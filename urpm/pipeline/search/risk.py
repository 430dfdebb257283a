"""Search all plans under a criterion or an allocation that is not one plain p-median.

Small problems are enumerated. Larger ones walk the best plans of a deterministic p-median that
bounds the criterion from below, or else improve by swaps against a bound from the ideal.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from urpm.chance.criteria import useless_budget
from urpm.model.arrays import Floats
from urpm.pipeline.ideal_stage import solve_scenarios
from urpm.pipeline.problem import Study
from urpm.pipeline.sample import averaged
from urpm.pipeline.search.scored_plans import Tally
from urpm.pipeline.search.stacked import can_stack, stack
from urpm.runs.stop import Stop
from urpm.solvers.choice import choose_solver
from urpm.solvers.costs import Costs
from urpm.solvers.enumeration import all_plans
from urpm.solvers.solution import Goal, Plan, Solution, WarmStart

ENUMERATION = 2e10
"""Enumerate where plans × clients × scenarios × p is at most this."""
_MOST_ENUMERATED = 300_000
_LONGEST_WALK = 1500


def safest_plans(study: Study, goal: Goal, seeds: list[Plan], stop: Stop) -> Solution:
    """The best plans by loss, never worse than the `seeds`."""
    tally, criterion = Tally(study, goal, stop), study.criterion
    tally.consider(seeds)
    clients, sites = study.scenarios.shape
    plans = goal.plan_count(sites)
    affordable = min(ENUMERATION, 2e8 * stop.remaining) / max(1, clients * study.count * goal.p)
    if plans <= min(affordable, _MOST_ENUMERATED):
        tally.rest = math.inf if tally.consider(all_plans(sites, goal)) else 0.0
    elif not clients:
        tally.rest = tally.loss(0)
    elif criterion.kind in ("area", "tail"):
        _by_weighting(tally)
    elif study.at_level is not None:
        costs = study.at_level.costs(0)
        _walk(tally, lambda: (costs, None))
    elif criterion.kind == "chance" and study.is_ordered:
        _by_bisection(tally)
    else:
        _by_swaps(tally)
    if criterion.kind == "chance" and study.strict_budget:
        _require_useful_budget(tally)
    return tally.solution()


def _solve(
    tally: Tally, costs: Costs, top: int, hint: WarmStart | None = None, gap: float = 0.0
) -> Solution:
    """Without a time limit, effort is capped, so that even the largest search ends."""
    if tally.stop:
        return Solution([], [], 0.0, 0.0)
    restarts = None if tally.stop.remaining < math.inf else 2
    goal = replace(tally.goal, top=top, gap=max(gap, tally.goal.gap), restarts=restarts)
    stage = tally.study.work.progress.stage("Searching for the best plans")
    with stage, tally.stop.after(0.85 * tally.stop.remaining) as own:  # scoring takes time too
        found = choose_solver("auto", costs.shape, goal).best_plans(costs, goal, own, start=hint)
    if not tally.consider(found.plans):
        return replace(found, rest=found.bound)
    return found


def _walk(tally: Tally, bounding: Callable[[], tuple[Costs, WarmStart | None]]) -> None:
    """Score ever more of the best plans of a problem that never overstates a plan's loss."""
    size = tally.goal.top
    while not tally.done and size <= max(_LONGEST_WALK, tally.goal.top):
        costs, hint = bounding()
        found = _solve(tally, costs, size, hint)
        tally.rest = max(tally.rest, found.rest)
        if not found.values or found.rest < found.values[-1] * (1 - tally.goal.gap - 1e-6):
            break  # it could not prove this many, so more would be in vain
        size *= 4


def _by_weighting(tally: Tally) -> None:
    """A mean, or a tail's mean, is at least any mean that weights no scenario more than it does."""
    study, criterion = tally.study, tally.criterion
    weights = criterion.tail_weights(study.count)  # even ones for `area`, whose level is 0
    if study.is_adaptive and not can_stack(study.scenarios, int((weights > 0).sum()), tally.goal.p):
        _by_swaps(tally)
        return

    def bounding() -> tuple[Costs, WarmStart | None]:
        emphasis = weights[np.argsort(np.argsort(tally.costs))]
        if study.is_adaptive:
            return stack(
                study.scenarios, emphasis, study.start(tally.goal, tally.stop).hint, tally.stop
            )
        return _averaged(tally, emphasis), None

    if study.is_adaptive:  # a good plan first, in case the large problem takes all the time
        _solve(tally, _averaged(tally, weights[np.argsort(np.argsort(tally.costs))]), 20, gap=1e-4)
    _walk(tally, bounding)


def _by_bisection(tally: Tally) -> None:
    """With no random values, a plan meets a budget up to some belief level and never above it."""
    study, budget = tally.study, tally.criterion.level * (1 + 1e-12)
    order = np.argsort(study.scenarios.levels.alpha(np.arange(study.count)))

    def problem(place: int) -> Costs:
        return study.scenarios.costs(int(order[place]))

    def met(rank: int) -> int:
        return round(study.count * (1 - min(1.0, tally.loss(rank))))

    low, high = met(0), study.count
    while low < high and not tally.stop:
        middle = (low + high) // 2
        if _solve(tally, problem(middle), 1).bound > budget:
            high = middle
        else:
            low = middle + 1
    tally.rest, size = 1 - high / study.count, 4 * tally.goal.top
    while not tally.done and size <= _LONGEST_WALK:
        place = met(tally.goal.top - 1)
        if _solve(tally, problem(place), size).rest > budget:
            tally.rest = max(tally.rest, 1 - place / study.count)
        size *= 4


def _by_swaps(tally: Tally) -> None:
    """Try the best plans for the scenarios that decide the score, then swap sites in the best."""
    study, criterion, stop = tally.study, tally.criterion, tally.stop
    count, before = study.count, None
    with stop.after(stop.remaining / 2) as own:
        # Only the dearest scenarios bear on the score, so 0 will do as a bound for the others.
        share = 1 - criterion.level if criterion.kind != "chance" else tally.loss(0)
        dearest = np.sort(np.argsort(-tally.costs)[: int(1.25 * share * count) + 16])
        bounds = solve_scenarios(study, tally.goal, dearest, own, tally.costs).bounds
    tally.rest = float(criterion.loss(criterion.score(bounds)))
    while tally.best != before and not tally.done:
        before = tally.best
        level = 1 - tally.loss(0) if criterion.kind == "chance" else criterion.level
        away = (np.argsort(np.argsort(tally.costs)) + 0.5) / count - level
        if criterion.kind in ("quantile", "chance"):
            emphasis = np.maximum(0, 1 - abs(away) / max(0.08, 2 / count))
        else:
            emphasis = (away > -1 / count).astype(float)
        _solve(tally, _averaged(tally, emphasis), max(60, tally.goal.top), gap=1e-4)
        tally.consider(_neighbours(tally))


def _neighbours(tally: Tally) -> Iterator[Plan]:
    """Swaps that bring in a site which good plans use, for one that it would take clients from."""
    plan, counts = np.array(tally.best), tally.site_counts()
    costs = tally.study.expected_costs(tally.stop)
    counts[plan], serving = -1, costs.assign(plan)
    for new in np.argsort(-counts, kind="stable")[: min(40, len(counts) - len(plan))].tolist():
        taken = np.bincount(
            serving[costs.assign(np.append(plan, new)) == new], minlength=len(counts)
        )
        rivals = [j for j in tally.best if j not in tally.goal.existing]
        for old in sorted(rivals, key=lambda j: -taken[j])[:3]:
            yield tuple(sorted({*tally.best, new} - {old}))


def _averaged(tally: Tally, emphasis: Floats) -> Costs:
    """Incomplete if time runs out, but then `_solve` makes no use of it."""
    return averaged(tally.study.work, tally.study.scenarios, emphasis, tally.stop, Stop())[0]


def _require_useful_budget(tally: Tally) -> None:
    goal, budget, costs = tally.goal, tally.criterion.level, tally.costs
    if tally.loss(0) == 1:
        which = "no plan" if tally.rest >= 1 else "no plan that was found"
        raise useless_budget(budget, costs, f"{which} meets this budget in any scenario")
    if tally.worst == 0:
        free, new = (
            goal.free_sites(tally.study.scenarios.shape[1]).tolist(),
            goal.p - len(goal.existing),
        )
        tally.consider(tuple(sorted([*goal.existing, *own[:new]])) for own in (free, free[::-1]))
        if tally.worst == 0:
            which = (
                "every plan"
                if tally.rest == math.inf
                else "every plan tried, even an arbitrary one,"
            )
            raise useless_budget(budget, costs, f"{which} meets this budget in every scenario")
