"""Seeded studies with sites anywhere, and a brute force for them that shares no code with urpm."""

from functools import cache

import numpy as np
from scipy.optimize import minimize

import urpm

EARTH_KM = 6371.0088
GRID_STEPS = 150


def distances(metric, sites, clients):
    """Return the distance of every pair as [site, client], from coordinates of [place, 2]."""
    sites = np.reshape(sites, (-1, 1, 2))
    if metric != "haversine":
        return np.linalg.norm(sites - clients, ord=1 if metric == "manhattan" else 2, axis=2)
    lon, lat = np.radians(np.moveaxis(sites - clients, 2, 0))
    cosines = np.cos(np.radians(sites[..., 1])) * np.cos(np.radians(clients[:, 1]))
    haversine = np.sin(lat / 2) ** 2 + cosines * np.sin(lon / 2) ** 2
    return 2 * EARTH_KM * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))


def spec_of(xy, weights=None, metric="euclidean", **keys):
    """Return the spec of clients c0, c1 and so on at these points."""
    axes = ("lon", "lat") if metric == "haversine" else ("x", "y")
    weights = [1] * len(xy) if weights is None else list(weights)
    vertices = [
        {"id": f"c{k}", "weight": weight, **dict(zip(axes, map(float, point), strict=True))}
        for k, (point, weight) in enumerate(zip(xy, weights, strict=True))
    ]
    return {"vertices": vertices, "metric": metric, "sites": "anywhere"} | keys


def solve(xy, weights=None, metric="euclidean", *, options=None, **keys):
    """Solve the study of `spec_of`, by default on few scenarios."""
    network = urpm.from_spec(spec_of(xy, weights, metric, **keys))
    return urpm.solve(network, **{"samples": 32} | (options or {}))


def points_of(result, rank=0):
    """Return the coordinates of a plan's sites, as [site, 2]."""
    sites = result.plans[rank].sites
    return np.array([result.site_coordinates[site] for site in sites]).reshape(-1, 2)


def scattered(seed, count, metric="euclidean"):
    """Return points across about 100 units or kilometres, and their weights."""
    random = np.random.default_rng(seed)
    xy = random.random((count, 2)) * 100
    if metric == "haversine":
        xy = np.array([10.0, 55.0]) + xy / [64, 111]
    return xy, random.integers(1, 10, count).tolist()


def best_by_partition(metric, xy, client_costs, new_counts, fixed=(), opening_cost=0.0):
    """Return the least cost over every way to share the clients among the sites.

    `client_costs` turns distances of [site, client] into costs. A group's site is the best point of
    a fine grid, refined by Nelder and Mead's method. That is never below the true optimum.
    """
    count = len(xy)
    axes = np.linspace(xy.min(axis=0), xy.max(axis=0), GRID_STEPS).T
    grid = np.vstack([xy, np.stack(np.meshgrid(*axes), axis=2).reshape(-1, 2)])
    table = client_costs(distances(metric, grid, xy))
    at_fixed = np.full(count, np.inf)
    if len(fixed):
        at_fixed = client_costs(distances(metric, fixed, xy)).min(axis=0)

    def members(group):
        return [client for client in range(count) if group >> client & 1]

    @cache
    def on_grid(group):
        costs = table[:, members(group)].sum(axis=1)
        return costs.min(), grid[costs.argmin()]

    @cache
    def best_groups(left, site_count):
        if not site_count:
            return at_fixed[members(left)].sum(), ()
        choices = []
        for group in range(left + 1):
            if group & left == group:
                cost, groups = best_groups(left ^ group, site_count - 1)
                choices.append((cost + on_grid(group)[0], (*groups, group)))
        return min(choices)

    def gain_by_refining(group):
        cost, start = on_grid(group)
        outcome = minimize(
            lambda point: client_costs(distances(metric, point, xy))[0, members(group)].sum(),
            start,
            method="Nelder-Mead",
            options={"xatol": 1e-7, "fatol": 1e-9},
        )
        return max(0.0, cost - outcome.fun)

    totals = []
    for site_count in new_counts:
        cost, groups = best_groups(2**count - 1, site_count)
        if cost < np.inf:
            cost -= sum(map(gain_by_refining, groups))
        totals.append(cost + opening_cost * site_count)
    return min(totals)
