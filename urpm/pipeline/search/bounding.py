"""Exact searches for a risk criterion, through a p-median that never overstates a plan's loss.

A plan's *loss* is the criterion's value as something to minimise. The best plans of such a
*bounding problem* are listed and scored on all the scenarios. Once every unlisted plan costs more
there than the best losses so far, those are proven. Costs and losses are measured above their
*floor*, which no plan can change. A floor's `drift` is how far it lies in each scenario from its
`base`.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats
from urpm.pipeline.search.scored_plans import ROUGH_GAP, ScoredPlans
from urpm.pipeline.search.stacked import stack_scenarios
from urpm.solvers.costs import Costs
from urpm.solvers.solution import Solution, WarmStart

_GROWTH = 4  # each round lists this many times the plans of the last
_EARLY_PLANS = 20  # scored before a stacked problem is begun, in case that takes all the time
_SLACK = 1e-6  # a list whose bound is this close to its last plan counts as proven
_ROUNDING = 1e-13  # a mean of equal costs can differ from them by this share


class BoundingProblem(NamedTuple):
    """A deterministic p-median in which a plan's cost, plus `offset`, is at most its loss."""

    costs: Costs
    offset: float = 0.0
    start: WarmStart | None = None


def list_sizes(scored: ScoredPlans, first_size: int) -> Iterator[int]:
    """Yield ever larger numbers of plans to list, until they are too many or time is up."""
    size = first_size
    while size <= scored.longest_list and not scored.stop:
        yield size
        size *= _GROWTH


def is_list_proven(scored: ScoredPlans, listed: Solution) -> bool:
    """Return whether no unlisted plan beats the last listed. If not, a longer list is in vain."""
    if not listed.values:
        return False
    return listed.unlisted_bound >= listed.values[-1] * (1 - scored.goal.gap - _SLACK)


def search_by_listing(scored: ScoredPlans, make_problem: Callable[[], BoundingProblem]) -> None:
    """Score ever longer lists of a bounding problem's cheapest plans, and add them to `scored`.

    Each list raises the bound on the loss of every plan outside it. The search ends when that bound
    proves the best scored plans, or when time or the length of a list runs out.

    `make_problem` is called for each round, so that it can follow the best plan so far.
    """
    for size in list_sizes(scored, scored.goal.top):
        if scored.is_done:
            break
        costs, offset, start = make_problem()
        listed = scored.consider_cheapest(costs, size, start)
        scored.unscored_bound = max(scored.unscored_bound, listed.unlisted_bound + offset)
        if not is_list_proven(scored, listed):
            break


def search_by_weighting(scored: ScoredPlans, rank_weights: Floats, start: WarmStart | None) -> None:
    """Search under a criterion that is a weighted mean of a plan's sorted costs, such as a tail.

    `rank_weights` never fall from the cheapest scenario to the dearest. So giving them to the
    scenarios in any other order, such as that of the best plan so far, can only understate a loss.
    """
    scenarios = scored.scenarios
    drift = scored.floor.drift
    floor_score = float(np.sort(drift) @ rank_weights)

    def weighted_mean_problem() -> BoundingProblem:
        mean = scored.weighted_costs(rank_weights[scored.cost_ranks])
        floor_rise = mean.least - scenarios.least_costs  # [client] over its floor at mean values
        floor_rise[abs(floor_rise) <= _ROUNDING * scenarios.least_costs] = 0.0
        return BoundingProblem(mean.costs, float(floor_rise.sum()) - floor_score)

    def stacked_problem() -> BoundingProblem:
        emphasis = rank_weights[scored.cost_ranks]
        costs, stacked_start = stack_scenarios(scenarios, emphasis, start, scored.stop)
        has_even_weights = scored.criterion.is_expected_cost
        offset = 0.0 if has_even_weights else float(emphasis @ drift) - floor_score
        return BoundingProblem(costs, offset, stacked_start)

    if scored.problem.is_adaptive:
        fixed_allocation_costs = scored.weighted_costs(rank_weights[scored.cost_ranks]).costs
        scored.consider_cheapest(fixed_allocation_costs, _EARLY_PLANS, gap=ROUGH_GAP)
        search_by_listing(scored, stacked_problem)
    else:
        search_by_listing(scored, weighted_mean_problem)


def search_by_bisection(scored: ScoredPlans) -> None:
    """Search for the best chance of meeting a budget, where no value is random.

    Costs then rise with the belief level, so a plan meets the budget up to some level and never
    above it. Bisection finds the highest level at which any plan does. The runners-up are then
    listed at the level that the last of them must beat.
    """
    count = scored.scenarios.count
    top = scored.goal.top
    low = count_levels_met(scored, 0)  # some plan meets the budget at all the levels before this
    high = count  # no plan does at this level
    while low < high and not scored.stop:
        middle = (low + high) // 2
        costs, budget = problem_at_level(scored, middle)
        if scored.consider_cheapest(costs, 1).bound > budget:
            high = middle
        else:
            low = middle + 1
    scored.unscored_bound = 1 - high / count
    for size in list_sizes(scored, _GROWTH * top):
        if scored.is_done:
            break
        level = count_levels_met(scored, top - 1)
        costs, budget = problem_at_level(scored, level)
        if scored.consider_cheapest(costs, size).unlisted_bound > budget:
            scored.unscored_bound = max(scored.unscored_bound, 1 - level / count)


def count_levels_met(scored: ScoredPlans, rank: int) -> int:
    """Return at how many belief levels the plan of that rank, from 0, meets the budget."""
    chance = 1 - min(1.0, scored.loss_at(rank))
    return round(scored.scenarios.count * chance)


def problem_at_level(scored: ScoredPlans, level: int) -> tuple[Costs, float]:
    """Return the costs and the budget, both less the floor, at one belief level.

    `level` counts the scenarios from 0, in rising order of their belief levels.
    """
    scenarios = scored.scenarios
    floor = scored.floor
    scenario = np.argsort(scenarios.source.alpha(np.arange(scenarios.count)))[level]
    budget = scored.criterion.above(floor.base).budget or 0.0
    return scenarios.costs_in(scenario), budget - floor.drift[scenario]
