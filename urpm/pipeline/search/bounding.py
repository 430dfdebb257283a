"""Exact risk searches, through a deterministic p-median that never overstates a plan's loss."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats
from urpm.pipeline.search.scored_plans import ROUGH_GAP, ScoredPlans
from urpm.pipeline.search.stacked import stack
from urpm.solvers.costs import Costs
from urpm.solvers.solution import Solution, WarmStart

_GROWTH = 4  # each round lists this many times the plans of the last
_EARLY_PLANS = 20  # scored before a stacked problem is begun, in case that takes all the time
_SLACK = 1e-6  # a list whose bound is this close to its last plan counts as proven
_ROUNDING = 1e-13  # a mean of equal costs can differ from them by this share


class Bounding(NamedTuple):
    """A plan's loss is at least its cost here plus `offset`."""

    costs: Costs
    offset: float = 0.0
    start: WarmStart | None = None


def list_sizes(scored: ScoredPlans, first: int) -> Iterator[int]:
    while first <= scored.longest_list and not scored.stop:
        yield first
        first *= _GROWTH


def is_proven(scored: ScoredPlans, found: Solution) -> bool:
    """Whether a list was proven. If not, a longer one would be in vain."""
    return bool(found.values) and found.unlisted_bound >= found.values[-1] * (
        1 - scored.goal.gap - _SLACK
    )


def walk(scored: ScoredPlans, bounding: Callable[[], Bounding]) -> None:
    """Score ever more of the bounding problem's best plans, until its bound passes their loss."""
    for size in list_sizes(scored, scored.goal.top):
        if scored.done:
            break
        costs, offset, start = bounding()
        found = scored.consider_best(costs, size, start)
        scored.unscored_bound = max(scored.unscored_bound, found.unlisted_bound + offset)
        if not is_proven(scored, found):
            break


def by_weighting(scored: ScoredPlans, weights: Floats, start: WarmStart | None) -> None:
    """A mean that weights the dearest scenarios most is at least any other with those weights."""
    scenarios, drift = scored.scenarios, scored.floor.drift
    floor_score = float(np.sort(drift) @ weights)

    def bounding() -> Bounding:
        emphasis = weights[scored.cost_ranks]
        if scored.problem.is_adaptive:
            costs, own = stack(scenarios, emphasis, start, scored.stop)
            is_even = scored.criterion.is_expected_cost
            return Bounding(costs, 0.0 if is_even else float(emphasis @ drift) - floor_score, own)
        costs_and_least, at_means = scored.weighted_costs(emphasis), scenarios.least_costs
        rise = costs_and_least.least - at_means
        rise[abs(rise) <= _ROUNDING * at_means] = 0.0
        return Bounding(costs_and_least.costs, float(rise.sum()) - floor_score)

    if scored.problem.is_adaptive:
        early = scored.weighted_costs(weights[scored.cost_ranks]).costs
        scored.consider_best(early, _EARLY_PLANS, gap=ROUGH_GAP)
    walk(scored, bounding)


def by_bisection(scored: ScoredPlans) -> None:
    """With no random values, a plan meets a budget up to some belief level and never above it."""
    count, top = scored.scenarios.count, scored.goal.top
    low, high = levels_met(scored, 0), count
    while low < high and not scored.stop:
        middle = (low + high) // 2
        costs, budget = at_level(scored, middle)
        if scored.consider_best(costs, 1).bound > budget:
            high = middle
        else:
            low = middle + 1
    scored.unscored_bound = 1 - high / count
    for size in list_sizes(scored, _GROWTH * top):
        if scored.done:
            break
        place = levels_met(scored, top - 1)
        costs, budget = at_level(scored, place)
        if scored.consider_best(costs, size).unlisted_bound > budget:
            scored.unscored_bound = max(scored.unscored_bound, 1 - place / count)


def levels_met(scored: ScoredPlans, rank: int) -> int:
    """At how many belief levels the plan at that place meets the budget."""
    return round(scored.scenarios.count * (1 - min(1.0, scored.loss(rank))))


def at_level(scored: ScoredPlans, place: int) -> tuple[Costs, float]:
    """The scenario with that place among the belief levels, and its budget above its floor."""
    scenarios, floor = scored.scenarios, scored.floor
    scenario = np.argsort(scenarios.source.alpha(np.arange(scenarios.count)))[place]
    budget = scored.criterion.above(floor.base).budget or 0.0
    return scenarios.costs_in(scenario), budget - floor.drift[scenario]
