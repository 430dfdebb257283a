"""Slow but obvious twins of the capacitated solver."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog


def best_allocation(costs, load, capacity, is_split):
    """The least cost of serving each client (a column) from these sites (the rows)."""
    sites, clients = costs.shape
    if not sites or np.isinf(costs).all(axis=0).any():
        return math.inf
    if is_split:
        limited, allowed = np.isfinite(capacity), np.isfinite(costs).ravel()
        found = linprog(
            np.where(allowed, costs.ravel(), 0),
            np.kron(np.eye(sites), load)[limited],
            capacity[limited],
            np.tile(np.eye(clients), sites),
            np.ones(clients),
            [(0, int(own)) for own in allowed],
        )
        return found.fun if found.success else math.inf
    ways = np.indices([sites] * clients).reshape(clients, -1).T
    fits = np.all([(ways == j) @ load <= capacity[j] + 1e-9 for j in range(sites)], axis=0)
    return costs[ways, np.arange(clients)].sum(axis=1)[fits].min(initial=math.inf)


def every_plan(costs, fixed, load, capacity, is_split, sizes, existing=()):
    """The cost of each set of sites that can hold the loads."""
    found = {}
    for size in sizes:
        for plan in itertools.combinations(range(len(costs)), size):
            if set(existing) <= set(plan):
                own = list(plan)
                cost = best_allocation(costs[own], load, capacity[own], is_split) + fixed[own].sum()
                found |= {plan: cost} if cost < math.inf else {}
    return found


def checked_cost(costs, load, capacity, is_split, plan, rows):
    """The cost of (client, site, share) rows, which must serve all from the plan and fit."""
    served, carried, total = np.zeros(len(load)), np.zeros(len(capacity)), 0.0
    for client, site, share in rows:
        assert site in plan
        assert 0 < share <= 1 if is_split else share == 1
        served[client] += share
        carried[site] += share * load[client]
        total += share * costs[site, client]
    assert np.allclose(served, 1, rtol=0, atol=1e-9)
    assert (carried <= capacity + 1e-8 * load.max()).all()
    return total
