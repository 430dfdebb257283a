"""Random rules on service, and slow but obvious twins of the solvers that keep them.

Tables are [site, client]. Loads and amounts are whole numbers times a unit, and the bounds are
those that some allocation meets, so rules are often met exactly.
"""

import itertools
import math

import numpy as np
from scipy.optimize import linprog

from urpm.solvers.service import NO_CAP, ServiceRules, TabulatedPreferences

_ROUNDING = 1e-9  # relative


def random_service(random, table, p, has_max_load=False):
    """Return standards and bounds on loads for these costs, of which plans of p sites keep some."""
    sites, clients = table.shape
    rank = table.copy()
    has_own_order = random.random(clients) < random.choice([0, 0.5, 1])
    rank[:, has_own_order] = np.floor(4 * random.random((sites, has_own_order.sum())))
    rank[np.isinf(table)] = np.inf
    standards = random.integers(0, 3)
    amount = np.floor(5 * random.random((standards, sites, clients)))
    if random.random() < 0.5:  # so that they rise in the order of preference
        amount[:] = np.argsort(np.argsort(rank, axis=0, kind="stable"), axis=0) // 2
    amount *= random.choice([1, 0.1, 1e-11, 1e9])
    cap_of_client = random.integers(0, 2, (standards, clients)) + 2 * np.arange(standards)[:, None]
    cap_of_client[random.random(cap_of_client.shape) < 0.2] = NO_CAP
    load = random.integers(0, 6, clients) * random.choice([1, 0.1, 1e-11, 1e9])

    some_plan = random.permutation(sites)[:p]
    site = some_plan[rank[some_plan].argmin(axis=0)]
    used_amount = amount[:, site, np.arange(clients)]
    cap = np.array([used_amount[cap_of_client == c].sum() for c in range(2 * standards)])
    cap = cap * random.choice([0.9, 1, 1, 1.5], len(cap))
    site_loads = np.bincount(site, load, sites)[some_plan]
    least = random.choice([0, site_loads.min(), np.median(site_loads)])
    most = random.choice([np.inf, site_loads.max()]) if has_max_load else np.inf
    return ServiceRules(
        TabulatedPreferences(rank, amount),
        cap_of_client,
        cap,
        load,
        np.where(random.random(sites) < 0.8, least, 0.0),
        np.where(random.random(sites) < 0.8, most, np.inf),
    )


def service_inequalities(service, plan):
    """Return A and b such that shares x, as [site of the plan, client], must keep Ax ≤ b."""
    amount = service.preferences.amount[:, list(plan)]
    rows = [
        ((amount * (service.cap_of_client == number)[:, None]).sum(axis=0), cap)
        for number, cap in enumerate(service.cap)
    ]
    for is_here, site in zip(np.eye(len(plan)), plan, strict=True):
        loads = np.outer(is_here, service.load)
        rows += [(-loads, -service.min_load[site]), (loads, service.max_load[site])]
    return _scaled(rows, len(plan) * len(service.load))


def keeps_service(service, plan, flows):
    """Return whether flows, as rows of (client, site, share), keep the rules."""
    shares = np.zeros((len(plan), len(service.load)))
    for client, site, share in flows:
        shares[plan.index(site), client] += share
    matrix, high = service_inequalities(service, plan)
    return bool((matrix @ shares.ravel() <= high + _ROUNDING).all())


def preferred_flows(service, plan):
    """Return the rows (client, site, share) that send each client to the site that it prefers."""
    ranks = service.preferences.rank.T
    return [(i, min(plan, key=lambda j: (rank[j], j)), 1.0) for i, rank in enumerate(ranks)]


def best_steered_allocation(table, capacities, service, plan):
    """Return the least cost of flows to the plan that keep capacities and service, or infinity."""
    costs = table[list(plan)].ravel()
    sites, clients = len(plan), table.shape[1]
    limits = zip(np.eye(sites), capacities.capacity[list(plan)], strict=True)
    rows = [(np.outer(is_here, capacities.load), capacity) for is_here, capacity in limits]
    blocks = _scaled(rows, len(costs)), service_inequalities(service, plan)
    matrix, high = map(np.concatenate, zip(*blocks, strict=True))
    can_serve = np.isfinite(costs)
    costs = np.where(can_serve, costs, 0)
    if capacities.is_split:
        once = np.tile(np.eye(clients), sites)
        bounds = [(0, int(is_allowed)) for is_allowed in can_serve]
        optimum = linprog(costs, matrix, high, once, np.ones(clients), bounds)
        return optimum.fun if optimum.success else math.inf
    assignments = np.array(list(itertools.product(range(sites), repeat=clients)))
    shares = (assignments[:, None] == np.arange(sites)[:, None]).reshape(len(assignments), -1)
    is_kept = (shares @ matrix.T <= high + _ROUNDING).all(axis=1) & ~(shares @ ~can_serve)
    return (shares @ costs)[is_kept].min(initial=math.inf)


def _scaled(rows, width):
    """Return A and b for the rows (terms, bound) that have a bound, each with entries up to 1."""
    table = np.array([[*terms.ravel(), bound] for terms, bound in rows if bound < math.inf])
    table = table.reshape(-1, width + 1)
    size = abs(table).max(axis=1, keepdims=True)
    table /= np.where(size > 0, size, 1)
    return table[:, :-1], table[:, -1]
