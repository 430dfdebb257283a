"""The fewest sites that meet a distance limit, and the least limit that p sites can meet.

These are the set covering and the p-center problems. Both are solved by asking, again and again,
whether so many sites can cover every client. A site *covers* the clients that are within the limit
of it. The `Costs` here are plain distances, so a client's *row* lists its nearest sites in order.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from urpm.model.rules import farthest_within
from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs
from urpm.solvers.covering.set_cover import find_cover, greedy_cover
from urpm.solvers.rows import Rows, pair_matrix
from urpm.solvers.solution import Plan


class Cover(NamedTuple):
    """The fewest sites found that cover every client."""

    plan: Plan
    bound: int  # no fewer sites will do


class Radius(NamedTuple):
    """The plan found whose farthest client is nearest."""

    plan: Plan
    limit: float  # the distance of that client
    bound: float  # no plan has less


def fewest_sites(distances: Costs, limit: float, existing: Plan, stop: Stop) -> Cover | None:
    """Return the smallest plan found that has the `existing` sites and covers every client.

    It is None if some client has no site within the limit.
    """
    covers = _cover_matrix(_rows_within(distances, limit), distances.shape, limit)
    if not np.diff(covers.indptr).all():
        return None
    plan = greedy_cover(covers, existing)
    bound = max(1, len(existing))
    hard_clients: set[int] = set()
    while len(plan) > bound:
        smaller, is_impossible = find_cover(covers, len(plan) - 1, existing, hard_clients, stop)
        if smaller is None:
            return Cover(plan, len(plan) if is_impossible else bound)
        plan = smaller
    return Cover(plan, bound)


def least_limit(distances: Costs, p: int, existing: Plan, stop: Stop) -> Radius | None:
    """Return the p sites, `existing` included, that keep the farthest client nearest.

    It bisects over the distances that occur, and returns None if no plan reaches every client.
    """
    plan = _fill_farthest_first(distances, p, existing)
    limit = _worst_distance(distances, plan)
    rows = _rows_within(distances, limit)
    margin = farthest_within(1.0)  # the factor by which rounding may carry a distance past a limit
    radii = np.unique(rows.cost[margin * rows.cost < limit])
    hard_clients: set[int] = set()
    low = 0  # the radii before this are too small
    high = len(radii)  # `plan` meets the radii from this on
    while low < high:
        middle = (low + high) // 2
        covers = _cover_matrix(rows, distances.shape, radii[middle])
        cover, is_impossible = find_cover(covers, p, existing, hard_clients, stop)
        if cover is not None:
            plan = _fill_farthest_first(distances, p, cover)
            limit = _worst_distance(distances, plan)
            high = min(middle, int(np.searchsorted(margin * radii, limit)))
        elif is_impossible:
            low = middle + 1
        else:  # the question stayed undecided
            return Radius(plan, limit, float(radii[low]))
    return None if limit == math.inf else Radius(plan, limit, limit)


def _worst_distance(distances: Costs, plan: Plan) -> float:
    return float(distances.serve(np.array(plan)).max())


def _rows_within(distances: Costs, limit: float) -> Rows:
    """Return each client's sites within the limit, including any that lie exactly at it."""
    just_beyond = np.nextafter(farthest_within(limit), np.inf) + np.finfo(float).tiny
    return distances.rows(np.full(distances.shape[0], just_beyond))


def _cover_matrix(rows: Rows, shape: tuple[int, int], limit: float) -> Any:
    """Return a sparse [client, site] matrix with a 1 where the site covers the client."""
    return pair_matrix(rows, rows.cost <= farthest_within(limit), shape)


def _fill_farthest_first(distances: Costs, p: int, first_sites: Plan) -> Plan:
    """Return `first_sites` filled up to p, each time with the site nearest the farthest client.

    Where no site would bring that client nearer, the lowest-numbered closed site is added.
    """
    client_count, site_count = distances.shape
    plan = list(first_sites)
    distance = distances.serve(np.array(plan)) if plan else np.full(client_count, np.inf)
    while len(plan) < p:
        farthest = int(distance.argmax())
        limit = np.zeros(client_count)  # so that only that client has a row
        limit[farthest] = distance[farthest]
        nearer_sites = distances.rows(limit).site
        if len(nearer_sites) and int(nearer_sites[0]) not in plan:
            plan.append(int(nearer_sites[0]))
        else:
            plan.append(min(set(range(min(site_count, p))) - set(plan)))
        distance = np.minimum(distance, distances.serve(np.array(plan[-1:])))
    return tuple(sorted(plan))
