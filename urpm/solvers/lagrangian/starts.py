"""Where a search starts: a plan, each client's Lagrange multiplier, and how wide its row should be.

A client's *row* lists the sites that cost it less than its *row limit*. The client may pay that
limit in place of using a site, so a narrow row is quick, but may have to be widened later.
"""

import math
from copy import deepcopy

import numpy as np

from urpm.model.arrays import Floats
from urpm.solvers.costs import Costs, fixed_costs, total_cost
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.solution import WarmStart


def big_m_of(costs: Costs) -> float:
    """Return M, a positive integer that is well above the cost of any plan that serves everyone."""
    return float(math.ceil(params.BIG_M_FACTOR * costs.cost_upper_bound)) or 1.0


def positive_limit(limit: Floats, multiplier: Floats, big_m: float) -> Floats:
    """Return the row limits with a small positive floor, as 0 marks a client with no demand."""
    floor = params.MIN_ROW_LIMIT * float(multiplier.mean())
    return np.maximum(limit, floor or params.MIN_ROW_LIMIT_OF_M * big_m)


def prepare_start(costs: Costs, goal: Goal, start: WarmStart | None) -> tuple[WarmStart, float]:
    """Return a start that a search may change in place, and what its plan costs.

    A given `start` is copied, and scaled by how much more its plan costs the clients here than it
    did. Without one, a start is guessed.
    """
    if start is None:
        start = _cold_start(costs, goal)
        return start, total_cost(costs, start.plan, start.client_costs)
    client_costs = costs.serve(start.plan.astype(int))
    new_total = float(client_costs.sum())
    old_total = float(start.client_costs.sum())
    factor = new_total / old_total if old_total > 0 and new_total < math.inf else 1.0
    return deepcopy(start.scaled(factor)), total_cost(costs, start.plan, client_costs)


def _cold_start(costs: Costs, goal: Goal) -> WarmStart:
    """Return the goal's known plan or a random one, with multipliers and rows to go with it.

    Those are sized by what a few more random plans would cost.
    """
    site_count = costs.shape[1]
    free_sites = goal.free_sites(site_count)
    existing = np.array(goal.existing, int)
    new_count = likely_size(costs, goal) - len(existing)
    shuffled = np.random.default_rng(0).permutation(free_sites)

    guess_size = 1 + int(new_count * params.GUESS_SITES)
    guesses = np.resize(shuffled[::-1], (params.GUESS_PLANS, guess_size))  # as distinct as can be
    if goal.existing:
        guesses = np.hstack([np.tile(existing, (len(guesses), 1)), guesses])
    guess_costs = np.array([costs.serve(guess) for guess in guesses])  # [guess, client]
    is_served = np.isfinite(guess_costs)
    guess_costs[~is_served] = 0.0

    multiplier = params.GUESS_MULTIPLIER * guess_costs.sum(0) / np.maximum(1, is_served.sum(0))
    limit = np.where(is_served.any(0), params.GUESS_MARGIN * guess_costs.max(0), big_m_of(costs))
    if goal.p is None:  # each client then bears a share of the fixed costs too
        share = params.GUESS_SHARE * fixed_costs(costs)[free_sites].mean() * new_count / len(limit)
        multiplier = multiplier + share
        limit = limit + share

    plan = np.sort(goal.known_plan or np.concatenate([existing, shuffled[:new_count]]))
    opening = np.full(site_count, new_count / len(free_sites))
    return WarmStart(plan, opening, costs.serve(plan), multiplier, limit)


def likely_size(costs: Costs, goal: Goal) -> int:
    """Return about how many sites a good plan has.

    That is p, if it is given. Otherwise a random plan is doubled for as long as its cost falls.
    """
    if goal.p:
        return goal.p
    site_count = costs.shape[1]
    existing = np.array(goal.existing, int)
    shuffled = np.random.default_rng(0).permutation(goal.free_sites(site_count))
    best_cost = math.inf
    best_size = site_count
    new_count = 1
    while new_count < 2 * len(shuffled):
        plan = np.append(existing, shuffled[:new_count])
        cost = total_cost(costs, plan)
        if cost > best_cost:
            break
        best_cost = cost
        best_size = len(plan)
        new_count *= 2
    return best_size
