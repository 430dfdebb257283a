"""Where a search starts: a plan, multipliers, and how wide the rows should be."""

import math
from copy import deepcopy

import numpy as np

from urpm.model.arrays import Floats
from urpm.solvers.costs import Costs, fixed_costs, total_cost
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.solution import WarmStart


def big_m_of(costs: Costs) -> float:
    return float(math.ceil(params.BIG_M_FACTOR * costs.cost_upper_bound)) or 1.0


def positive_limit(limit: Floats, multiplier: Floats, big_m: float) -> Floats:
    """A row limit of 0 marks a client with no demand, so no other may have it."""
    least = params.MIN_ROW_LIMIT * float(multiplier.mean())
    return np.maximum(limit, least or params.MIN_ROW_LIMIT_OF_M * big_m)


def own_start(costs: Costs, goal: Goal, start: WarmStart | None) -> tuple[WarmStart, float]:
    """A start that a search may change in place, and what its plan costs.

    One that is given is scaled by what its plan costs here.
    """
    if start is None:
        start = _cold_start(costs, goal)
        return start, total_cost(costs, start.plan, start.client_costs)
    served = costs.serve(start.plan.astype(int))
    now, before = float(served.sum()), float(start.client_costs.sum())
    start = start.scaled(now / before if before > 0 and now < math.inf else 1.0)
    return deepcopy(start), total_cost(costs, start.plan, served)


def _cold_start(costs: Costs, goal: Goal) -> WarmStart:
    """Size each client's multiplier and row from what a few random plans would cost it."""
    free, random = goal.free_sites(costs.shape[1]), np.random.default_rng(0)
    existing = np.array(goal.existing, int)
    new = likely_size(costs, goal) - len(existing)
    size = 1 + int(new * params.GUESS_SITES)
    shuffled = random.permutation(free)
    guesses = np.resize(shuffled[::-1], (params.GUESS_PLANS, size))  # as distinct as they can be
    if goal.existing:
        guesses = np.hstack([np.tile(existing, (len(guesses), 1)), guesses])
    draws = np.array([costs.serve(sites) for sites in guesses])
    reached = np.isfinite(draws)
    draws[~reached] = 0.0
    multiplier = params.GUESS_MULTIPLIER * draws.sum(0) / np.maximum(1, reached.sum(0))
    limit = np.where(reached.any(0), params.GUESS_MARGIN * draws.max(0), big_m_of(costs))
    if goal.p is None:  # each client then bears a share of the fixed costs too
        share = params.GUESS_SHARE * fixed_costs(costs)[free].mean() * new / len(limit)
        multiplier, limit = multiplier + share, limit + share
    plan = np.sort(np.concatenate([existing, shuffled[:new]]))
    opening = np.full(costs.shape[1], new / len(free))
    return WarmStart(plan, opening, costs.serve(plan), multiplier, limit)


def likely_size(costs: Costs, goal: Goal) -> int:
    """p; or where that is free, that of the cheapest of some random plans, each twice the last."""
    if goal.p:
        return goal.p
    existing, sites = np.array(goal.existing, int), costs.shape[1]
    order = np.random.default_rng(0).permutation(goal.free_sites(sites))
    best, size, new = math.inf, sites, 1
    while new < 2 * len(order):
        plan = np.append(existing, order[:new])
        if (cost := total_cost(costs, plan)) > best:
            break
        best, size, new = cost, len(plan), 2 * new
    return size
