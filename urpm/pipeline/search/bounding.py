"""Exact risk searches, through a deterministic p-median that never overstates a plan's loss."""

from collections.abc import Callable

import numpy as np

from urpm.model.arrays import Floats
from urpm.pipeline.search.scored_plans import ROUGH_GAP, ScoredPlans
from urpm.pipeline.search.stacked import stack
from urpm.solvers.costs import Costs
from urpm.solvers.solution import WarmStart

_GROWTH, _LONGEST_WALK = 4, 1500
"""Each round lists this many times the plans of the last, up to a list too long to prove."""
_EARLY_PLANS = 20  # scored before a stacked problem is begun, in case that takes all the time
_SLACK = 1e-6  # a list whose bound is this close to its last plan counts as proven


def walk(scored: ScoredPlans, bounding: Callable[[], tuple[Costs, WarmStart | None]]) -> None:
    """Score ever more of the bounding problem's best plans, until its bound passes their loss."""
    size = scored.goal.top
    while not scored.done and size <= max(_LONGEST_WALK, scored.goal.top):
        costs, start = bounding()
        found = scored.consider_best(costs, size, start)
        scored.unscored_bound = max(scored.unscored_bound, found.rest)
        if not found.values or found.rest < found.values[-1] * (1 - scored.goal.gap - _SLACK):
            break  # it could not prove this many, so more would be in vain
        size *= _GROWTH


def by_weighting(scored: ScoredPlans, weights: Floats, start: WarmStart | None) -> None:
    """A mean that weights the dearest scenarios most is at least any other with those weights."""

    def bounding() -> tuple[Costs, WarmStart | None]:
        if scored.problem.is_adaptive:
            return stack(scored.scenarios, weights[scored.cost_ranks], start, scored.stop)
        return scored.weighted_costs(weights[scored.cost_ranks]), None

    if scored.problem.is_adaptive:
        early = scored.weighted_costs(weights[scored.cost_ranks])
        scored.consider_best(early, _EARLY_PLANS, gap=ROUGH_GAP)
    walk(scored, bounding)


def by_bisection(scored: ScoredPlans, budget: float) -> None:
    """With no random values, a plan meets a budget up to some belief level and never above it."""
    scenarios, count, top = scored.scenarios, scored.scenarios.count, scored.goal.top
    rising = np.argsort(scenarios.source.alpha(np.arange(count)))

    def met(rank: int) -> int:
        return round(count * (1 - min(1.0, scored.loss(rank))))

    low, high = met(0), count
    while low < high and not scored.stop:
        middle = (low + high) // 2
        if scored.consider_best(scenarios.costs_in(rising[middle]), 1).bound > budget:
            high = middle
        else:
            low = middle + 1
    scored.unscored_bound, size = 1 - high / count, _GROWTH * top
    while not scored.done and size <= _LONGEST_WALK:
        place = met(top - 1)
        if scored.consider_best(scenarios.costs_in(rising[place]), size).rest > budget:
            scored.unscored_bound = max(scored.unscored_bound, 1 - place / count)
        size *= _GROWTH
