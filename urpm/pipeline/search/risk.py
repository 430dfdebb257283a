"""Choose the search for a criterion or an allocation that is not one plain p-median."""

import math

from urpm.chance.criteria import useless_budget_error
from urpm.pipeline.problem import time_budget
from urpm.pipeline.search.bounding import Bounding, by_bisection, by_weighting, walk
from urpm.pipeline.search.score_ties import break_ties
from urpm.pipeline.search.scored_plans import ScoredPlans
from urpm.pipeline.search.stacked import can_stack
from urpm.pipeline.search.swaps import by_swaps
from urpm.solvers.enumeration import all_plans
from urpm.solvers.solution import Solution, WarmStart

ENUMERATED_TERMS, _ENUMERATED_PLANS = 2e10, 300_000
"""Every plan is scored up to this many plans × clients × scenarios × p, which takes a minute
or two, and up to this many plans, whose scores are all kept."""


def safest_plans(scored: ScoredPlans, seeds: Solution, start: WarmStart | None) -> Solution:
    """The best plans by loss, never worse than the `seeds`."""
    problem, scenarios, criterion = scored.problem, scored.scenarios, scored.criterion
    (clients, sites), weights = scenarios.shape, criterion.rank_weights(scenarios.count)
    scored.consider(seeds.plans, seeds.flows)
    if _can_enumerate(scored):
        scored.unscored_bound = math.inf if scored.consider(all_plans(sites, scored.goal)) else 0.0
    elif not clients:
        scored.unscored_bound = scored.loss(0)
    elif weights is not None and (
        not problem.is_adaptive or can_stack(scenarios, int((weights > 0).sum()), len(scored.best))
    ):
        by_weighting(scored, weights, start)
    elif (deciding := problem.deciding_scenario) is not None:
        costs = deciding.costs_in(0)
        walk(scored, lambda: Bounding(costs))
    elif criterion.budget is not None and problem.is_ordered:
        by_bisection(scored)
    else:
        by_swaps(scored, start)
    if criterion.reads_one_point and clients and not scored.goal.capacities:
        break_ties(scored)
    if criterion.budget is not None and not problem.is_one_of_many:
        _require_useful_budget(scored)
    return scored.solution()


def _can_enumerate(scored: ScoredPlans) -> bool:
    (clients, sites), goal = scored.scenarios.shape, scored.goal
    if goal.capacities:  # each choice of sites has many allocations
        return False
    terms = min(ENUMERATED_TERMS, time_budget.affordable_terms(scored.stop))
    affordable = terms / max(1, clients * scored.scenarios.count * (goal.p or sites))
    return goal.plan_count(sites) <= min(affordable, _ENUMERATED_PLANS)


def _require_useful_budget(scored: ScoredPlans) -> None:
    goal, criterion, costs = scored.goal, scored.criterion, scored.floor.costs(scored.best_excess)
    if scored.loss(0) == 1:
        which = "no plan" if scored.unscored_bound >= 1 else "no plan that was found"
        raise useless_budget_error(criterion, costs, f"{which} meets this budget in any scenario")
    if scored.worst == 0:
        free = goal.free_sites(scored.scenarios.shape[1]).tolist()
        new = len(free) if goal.p is None else goal.p - len(goal.existing)
        scored.consider(tuple(sorted([*goal.existing, *own[:new]])) for own in (free, free[::-1]))
    if scored.worst == 0:
        is_all = scored.unscored_bound == math.inf
        which = "every plan" if is_all else "every plan tried, even an arbitrary one,"
        raise useless_budget_error(criterion, costs, f"{which} meets this budget in every scenario")
