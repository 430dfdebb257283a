"""The fewest sites for a limit, and the least limit for p sites. Costs here are distances."""

import math
from typing import Any, NamedTuple

import numpy as np

from urpm.model.rules import farthest_within
from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs
from urpm.solvers.covering.set_cover import cover_with, greedy
from urpm.solvers.rows import Rows
from urpm.solvers.solution import Plan


class Cover(NamedTuple):
    plan: Plan
    bound: int  # no fewer sites will do


class Radius(NamedTuple):
    plan: Plan
    limit: float  # its worst distance
    bound: float  # no plan has less


def fewest_sites(distances: Costs, limit: float, existing: Plan, stop: Stop) -> Cover | None:
    """None if some client has no site within the limit."""
    covers = _covers(_rows_within(distances, limit), distances.shape, limit)
    if not np.diff(covers.indptr).all():
        return None
    plan, bound, hard = greedy(covers, existing), max(1, len(existing)), set[int]()
    while len(plan) > bound:
        fewer, is_impossible = cover_with(covers, len(plan) - 1, existing, hard, stop)
        if fewer is None:
            return Cover(plan, len(plan) if is_impossible else bound)
        plan = fewer
    return Cover(plan, bound)


def least_limit(distances: Costs, p: int, existing: Plan, stop: Stop) -> Radius | None:
    """The p-center, by bisection over the distances that occur. None if no plan reaches all."""
    plan, hard = _farthest_first(distances, p, existing), set[int]()
    limit = _worst(distances, plan)
    rows = _rows_within(distances, limit)
    radii = np.unique(rows.cost[farthest_within(1.0) * rows.cost < limit])
    low, high = 0, len(radii)
    while low < high:
        middle = (low + high) // 2
        covers = _covers(rows, distances.shape, radii[middle])
        found, is_impossible = cover_with(covers, p, existing, hard, stop)
        if found is not None:
            plan = _farthest_first(distances, p, found)
            limit = _worst(distances, plan)
            high = min(middle, int(np.searchsorted(farthest_within(1.0) * radii, limit)))
        elif is_impossible:
            low = middle + 1
        else:
            return Radius(plan, limit, float(radii[low]))
    return None if limit == math.inf else Radius(plan, limit, limit)


def _worst(distances: Costs, plan: Plan) -> float:
    return float(distances.serve(np.array(plan)).max())


def _rows_within(distances: Costs, limit: float) -> Rows:
    just_beyond = np.nextafter(farthest_within(limit), np.inf) + np.finfo(float).tiny
    return distances.rows(np.full(distances.shape[0], just_beyond))


def _covers(rows: Rows, shape: tuple[int, int], limit: float) -> Any:
    from scipy.sparse import csr_array

    kept = rows.cost <= farthest_within(limit)
    start = np.append(0, np.cumsum(kept))[rows.start]
    return csr_array((np.ones(start[-1]), rows.site[kept].astype(np.int64), start), shape=shape)


def _farthest_first(distances: Costs, p: int, first: Plan) -> Plan:
    """Fills the plan up to p sites, each the nearest to the client who is then worst off."""
    (clients, sites), plan = distances.shape, list(first)
    served = distances.serve(np.array(plan)) if plan else np.full(clients, np.inf)
    while len(plan) < p:
        worst, limit = int(served.argmax()), np.zeros(clients)
        limit[worst] = served[worst]
        nearer = [site for site in distances.rows(limit).site[:1].tolist() if site not in plan]
        plan.append(nearer[0] if nearer else min(set(range(min(sites, p))) - set(plan)))
        served = np.minimum(served, distances.serve(np.array(plan[-1:])))
    return tuple(sorted(plan))
