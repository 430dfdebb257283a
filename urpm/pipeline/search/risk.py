"""Choose and run the search for a criterion or an allocation that is not one plain p-median.

Each of these *risk searches* proposes plans to a `ScoredPlans`, which evaluates them on every
scenario and keeps the best. Each also raises its `unscored_bound`, which no other plan can beat. A
*loss* is the criterion's value as something to minimise. For a budget it is the chance of missing
it.
"""

import math
from collections.abc import Iterator

from urpm.chance.criteria import useless_budget_error
from urpm.model.arrays import Floats
from urpm.pipeline.problem import time_budget
from urpm.pipeline.search.bounding import (
    BoundingProblem,
    search_by_bisection,
    search_by_listing,
    search_by_weighting,
)
from urpm.pipeline.search.score_ties import break_score_ties
from urpm.pipeline.search.scored_plans import ScoredPlans
from urpm.pipeline.search.stacked import can_stack
from urpm.pipeline.search.swaps import search_by_swaps
from urpm.solvers.enumeration import all_plans
from urpm.solvers.screening.allowed_plans import allowed_plans
from urpm.solvers.screening.plan_list import PlanList
from urpm.solvers.screening.solver import suits_screening
from urpm.solvers.solution import Plan, Solution, WarmStart

ENUMERATED_TERMS = 2e10
"""Every plan is scored up to this many plans × clients × scenarios × p, which takes a minute or
two."""

_ENUMERATED_PLANS = 300_000  # and up to this many plans, since all their scores are kept
_PLANS_TESTED_SINGLY = 5000  # or this many, if each has to be tested against rules on its own


def run_risk_search(scored: ScoredPlans, seeds: Solution, start: WarmStart | None) -> Solution:
    """Return the plans of least loss, which are never worse than the `seeds` to start from."""
    criterion = scored.criterion
    scored.consider(seeds.plans, seeds.flows, are_allowed=True)
    _run_best_method(scored, start)
    has_clients = scored.scenarios.shape[0] > 0
    if criterion.reads_one_point and has_clients and not scored.goal.capacities:
        break_score_ties(scored)
    if criterion.budget is not None and not scored.problem.is_one_of_many:
        _require_useful_budget(scored)
    return scored.solution()


def _run_best_method(scored: ScoredPlans, start: WarmStart | None) -> None:
    """Search by the first exact method that suits the problem, or else by swapping sites."""
    problem = scored.problem
    clients = scored.scenarios.shape[0]
    rank_weights = scored.criterion.rank_weights(scored.scenarios.count)
    deciding_scenario = problem.deciding_scenario
    if _can_enumerate(scored):
        has_scored_all = scored.consider(_every_plan(scored), are_allowed=True)
        scored.unscored_bound = math.inf if has_scored_all else 0.0
    elif not clients:  # every plan has the same loss
        scored.unscored_bound = scored.loss_at(0)
    elif rank_weights is not None and _can_weight(scored, rank_weights):
        search_by_weighting(scored, rank_weights, start)
    elif deciding_scenario is not None:  # a plan's loss is simply its cost in that scenario
        bounding = BoundingProblem(deciding_scenario.costs_in(0))
        search_by_listing(scored, lambda: bounding)
    elif scored.criterion.budget is not None and problem.is_ordered:
        search_by_bisection(scored)
    else:
        search_by_swaps(scored, start)


def _can_enumerate(scored: ScoredPlans) -> bool:
    """Return whether there is time and memory to score every plan."""
    clients, sites = scored.scenarios.shape
    goal = scored.goal
    if goal.capacities:  # each choice of sites has many allocations
        return False
    affordable_terms = min(ENUMERATED_TERMS, time_budget.affordable_terms(scored.stop))
    terms_per_plan = max(1, clients * scored.scenarios.count * (goal.p or sites))
    listed = _list_allowed_plans(scored)
    plan_count = listed.plan_count if listed else goal.plan_count(sites)
    most_plans = _PLANS_TESTED_SINGLY if goal.has_rules and not listed else _ENUMERATED_PLANS
    return plan_count <= min(affordable_terms / terms_per_plan, most_plans)


def _list_allowed_plans(scored: ScoredPlans) -> PlanList | None:
    """Return the plans that keep the rules, if there are rules and all plans are soon tested."""
    shape = scored.scenarios.shape
    if not (scored.goal.has_rules and shape[0] and suits_screening(shape, scored.goal)):
        return None
    return allowed_plans(shape[1], scored.goal)


def _every_plan(scored: ScoredPlans) -> Iterator[Plan]:
    """Yield every plan that keeps the rules."""
    listed = _list_allowed_plans(scored)
    if listed is None:
        return all_plans(scored.scenarios.shape[1], scored.goal)
    return map(listed.plan, range(listed.plan_count))


def _can_weight(scored: ScoredPlans, rank_weights: Floats) -> bool:
    """Return whether a weighted mean over the scenarios makes a p-median small enough to solve.

    Under adaptive allocation it has a client for each real client in each scenario that counts.
    """
    if not scored.problem.is_adaptive:
        return True
    return can_stack(scored.scenarios, int((rank_weights > 0).sum()), len(scored.best))


def _require_useful_budget(scored: ScoredPlans) -> None:
    """Refuse a budget that cannot tell plans apart, since none ever meets it or all always do."""
    criterion = scored.criterion
    best_costs = scored.floor.costs(scored.best_excess)
    if scored.loss_at(0) == 1:
        who = "no plan" if scored.unscored_bound >= 1 else "no plan that was found"
        raise useless_budget_error(
            criterion, best_costs, f"{who} meets this budget in any scenario"
        )
    if scored.worst_loss == 0:  # so far only good plans were tried
        _score_arbitrary_plans(scored)
    if scored.worst_loss == 0:
        has_scored_all = scored.unscored_bound == math.inf
        who = "every plan" if has_scored_all else "every plan tried, even an arbitrary one,"
        if scored.goal.has_rules:  # which an arbitrary plan seldom keeps
            who = f"every plan {'' if has_scored_all else 'tried '}that keeps the rules"
        fault = f"{who} meets this budget in every scenario"
        raise useless_budget_error(criterion, best_costs, fault)


def _score_arbitrary_plans(scored: ScoredPlans) -> None:
    """Score the plans that open simply the first free sites, and the last."""
    goal = scored.goal
    free_sites = goal.free_sites(scored.scenarios.shape[1]).tolist()
    new_count = len(free_sites) if goal.p is None else goal.p - len(goal.existing)
    choices = [free_sites[:new_count], free_sites[::-1][:new_count]]
    scored.consider(tuple(sorted([*goal.existing, *new_sites])) for new_sites in choices)
