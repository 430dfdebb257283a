"""Slow but obvious twins of the capacitated solver.

Throughout, `costs` is [site, client], `load` is [client] and `capacity` is [site]. With `is_split`,
several sites may share one client's load.
"""

import itertools
import math

import numpy as np
from scipy.optimize import linprog


def best_allocation(costs, load, capacity, is_split):
    """Return the least cost of serving every client with all these sites open, or infinity."""
    sites, clients = costs.shape
    if not sites or np.isinf(costs).all(axis=0).any():
        return math.inf
    if is_split:
        is_limited = np.isfinite(capacity)
        can_serve = np.isfinite(costs).ravel()
        optimum = linprog(
            np.where(can_serve, costs.ravel(), 0),
            A_ub=np.kron(np.eye(sites), load)[is_limited],
            b_ub=capacity[is_limited],
            A_eq=np.tile(np.eye(clients), sites),
            b_eq=np.ones(clients),
            bounds=[(0, int(is_allowed)) for is_allowed in can_serve],
        )
        return optimum.fun if optimum.success else math.inf
    assignments = np.indices([sites] * clients).reshape(clients, -1).T  # [assignment, client]
    fits_site = [(assignments == site) @ load <= capacity[site] + 1e-9 for site in range(sites)]
    totals = costs[assignments, np.arange(clients)].sum(axis=1)
    return totals[np.all(fits_site, axis=0)].min(initial=math.inf)


def every_plan(costs, fixed, load, capacity, is_split, sizes, existing=()):
    """Return the cost, by plan, of each plan of these sizes that can hold the loads.

    A plan has every site of `existing`, and pays `fixed` for each site that it opens.
    """
    cost_of = {}
    for size in sizes:
        for plan in itertools.combinations(range(len(costs)), size):
            if not set(existing) <= set(plan):
                continue
            sites = list(plan)
            travel_cost = best_allocation(costs[sites], load, capacity[sites], is_split)
            cost = travel_cost + fixed[sites].sum()
            if cost < math.inf:
                cost_of[plan] = cost
    return cost_of


def checked_cost(costs, load, capacity, is_split, plan, rows):
    """Return the cost of an allocation, whose `rows` are (client, site, share).

    Assert that it serves every client in full, from the plan's sites and within their capacities.
    """
    served = np.zeros(len(load))
    carried = np.zeros(len(capacity))
    total = 0.0
    for client, site, share in rows:
        assert site in plan
        assert 0 < share <= 1 if is_split else share == 1
        served[client] += share
        carried[site] += share * load[client]
        total += share * costs[site, client]
    assert np.allclose(served, 1, rtol=0, atol=1e-9)
    assert (carried <= capacity + 1e-8 * load.max()).all()
    return total
