"""A better plan for coverage, from the local search that finds full covers.

Where nearly everyone can be covered, a linear relaxation covers them all in many ways, and says
little of which sites to open. The weighting search then finds better plans than branching does.
"""

from typing import Any

import numpy as np

from urpm.model.arrays import Floats
from urpm.runs.stop import Stop
from urpm.solvers.covering.covers import is_uncovered
from urpm.solvers.covering.weighting import WeightingSearch
from urpm.solvers.solution import Plan

_ROUND_WORK_PER_PAIR = 100  # between two fadings of the weights: a few thousand steps, as a rule
_KEPT_WEIGHT = 0.5  # of what a weight has grown by; if all were kept, demand would soon not count


def cover_most_demand(
    matrix: Any, demand: Floats, plan: Plan, existing: Plan, work: float, stop: Stop
) -> Plan:
    """Return a plan of the same size that covers at least as much demand, and often more.

    `matrix` is sparse [client, site] in compressed rows, with a 1 where the site covers the client.
    It searches until everyone is covered, or this much `work` has gone by without a gain.
    """
    may_be_covered = is_uncovered(matrix, existing) & (np.diff(matrix.indptr) > 0) & (demand > 0)
    matrix = matrix[may_be_covered]
    demand = demand[may_be_covered]
    sites = np.setdiff1d(plan, existing)
    new_count = len(sites)
    best_sites = sites
    least_missed = float(demand[is_uncovered(matrix, plan)].sum())
    weight = demand
    random = np.random.default_rng(int(work))
    round_work = _ROUND_WORK_PER_PAIR * matrix.nnz
    idle_work = 0.0
    while new_count and least_missed and idle_work < work and not stop:
        search = WeightingSearch(matrix, new_count, sites, weight, demand)
        search.run(round_work, random, stop)
        idle_work += round_work
        missed = float(demand[is_uncovered(matrix, tuple(search.best_sites))].sum())
        if missed < least_missed:
            best_sites = search.best_sites
            least_missed = missed
            idle_work = 0.0
        sites = search.sites
        weight = demand + _KEPT_WEIGHT * (search.weight - demand)
    return tuple(sorted([*existing, *best_sites.tolist()]))
