"""The solver for problems with few plans, which evaluates every one of them.

A plan is a set of open sites. Where just one site is to be added, and there are many to choose
from, a bound on each spares evaluating most of them.
"""

import bisect
import itertools
import math
from collections.abc import Iterator

import numpy as np

from urpm.model.arrays import Floats
from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs, OnDemand, fixed_costs, is_on_demand, total_cost
from urpm.solvers.goal import Goal
from urpm.solvers.solution import Plan, Solution, solution_from
from urpm.solvers.solver import Guidance, Solver

FEW_PLANS = 300  # evaluating this many takes less time than loading the compiled solver
_SAMPLED_SITES = 100  # more give a better plan if time runs out, and take that time
_ROUNDING = 1e-12  # the share of a bound's terms that is taken off, so that rounding cannot lift it


class Enumeration(Solver):
    """A solver that evaluates every plan. It keeps rules, but knows nothing of capacities."""

    def best_plans(self, costs: Costs, goal: Goal, stop: Stop, guidance: Guidance) -> Solution:
        """Return the cheapest plans. The first `FEW_PLANS` are evaluated even after `stop`."""
        client_count, site_count = costs.shape
        if not client_count and not goal.has_rules:  # every plan costs nothing
            plans = list(itertools.islice(all_plans(site_count, goal), goal.top))
            bound = 0.0 if plans else math.inf
            return Solution(plans, [0.0] * len(plans), bound, bound)
        if goal.p == len(goal.existing) + 1 and site_count > FEW_PLANS and is_on_demand(costs):
            return _best_with_one_more_site(costs, goal, stop)
        plan_costs: dict[Plan, float] = {}
        for plan in all_plans(site_count, goal):
            if stop and len(plan_costs) >= FEW_PLANS:
                return solution_from(plan_costs, goal.top, unseen_bound=0.0)
            plan_costs[plan] = total_cost(costs, plan)
        return solution_from(plan_costs, goal.top, unseen_bound=math.inf)


def _best_with_one_more_site(costs: OnDemand, goal: Goal, stop: Stop) -> Solution:
    """Return the best plans that add one site to the existing ones, without evaluating them all.

    With any multiplier λ on each client, the plan that adds site j costs at least Σλ less what j
    saves clients who pay λ. That bound is close where each λ is the most that the client pays in a
    sample of plans. Plans are then evaluated in the order of their bounds, until the next bound is
    too high for its plan to be among the best.
    """
    free_sites = goal.free_sites(costs.shape[1])
    plan_costs: dict[Plan, float] = {}
    top_costs: list[float] = []  # the `goal.top` least of those, in rising order

    def evaluate(site: int) -> Floats:
        """Record the cost of the plan that adds this site, and return each client's part of it."""
        plan = tuple(sorted({*goal.existing, site}))
        client_costs = costs.serve(np.array(plan))
        if plan not in plan_costs and goal.keeps_rules(plan):
            plan_costs[plan] = total_cost(costs, plan, client_costs)
            bisect.insort(top_costs, plan_costs[plan])
            del top_costs[goal.top :]
        return client_costs

    multiplier = np.zeros(costs.shape[0])
    for site in np.random.default_rng(0).permutation(free_sites)[:_SAMPLED_SITES].tolist():
        np.maximum(multiplier, np.nan_to_num(evaluate(site), posinf=0.0), out=multiplier)

    fixed = fixed_costs(costs)
    slack_limit = multiplier * 2  # above each multiplier, so that it leaves out no saving
    savings = costs.savings(multiplier, slack_limit, stop)
    base_cost = multiplier.sum() + fixed[list(goal.existing)].sum()
    bounds = ((base_cost + fixed) * (1 - _ROUNDING) - savings)[free_sites]
    if stop:  # the savings are incomplete
        return solution_from(plan_costs, goal.top, unseen_bound=0.0)

    for k in np.argsort(bounds, kind="stable").tolist():
        if stop or (len(top_costs) == goal.top and bounds[k] >= top_costs[-1]):
            return solution_from(plan_costs, goal.top, unseen_bound=max(0.0, float(bounds[k])))
        evaluate(int(free_sites[k]))
    return solution_from(plan_costs, goal.top, unseen_bound=math.inf)


def all_plans(site_count: int, goal: Goal) -> Iterator[Plan]:
    """Yield every plan that has the goal's size and existing sites, and keeps its rules."""
    free_sites = goal.free_sites(site_count).tolist()
    for size in goal.sizes(site_count):
        for new_sites in itertools.combinations(free_sites, size - len(goal.existing)):
            plan = tuple(sorted(goal.existing + new_sites))
            if goal.keeps_rules(plan):
                yield plan
