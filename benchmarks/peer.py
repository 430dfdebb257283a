"""Time one peer on one stored problem. This runs in the peers' environment, without urpm."""

import json
import signal
import sys
import time

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra


def pbp():
    import pbp_pmedian

    return lambda costs, p: pbp_pmedian.solve(costs, p)[1]


def spopt():
    import pulp
    from spopt.locate import PMedian

    def solve(costs, p):
        model = PMedian.from_cost_matrix(costs.T, np.ones(costs.shape[1]), p)
        model.solve(pulp.HiGHS(msg=False), results=False)
        return [j for j, site in enumerate(model.fac_vars) if site.value() > 0.5]

    return solve


def costs_of(problem):
    """As [site, client]: stored whole, or found by SciPy's Dijkstra from each site."""
    if "costs" in problem:
        return problem["costs"]
    size = int(problem["nodes"])
    graph = csr_matrix((problem["lengths"], (problem["tail"], problem["head"])), (size, size))
    distances = dijkstra(graph, directed=False, indices=problem["sites"])
    return distances[:, problem["clients"]] * problem["weights"]


if __name__ == "__main__":
    solver, problem = (
        {"pbp-pmedian": pbp, "spopt": spopt}[sys.argv[1]](),
        dict(np.load(sys.argv[2])),
    )
    solver(np.random.default_rng(0).random((12, 12)), 2)  # lazy imports are not timed
    signal.setitimer(signal.ITIMER_REAL, float(sys.argv[3]))
    began = time.perf_counter()
    costs = costs_of(problem)
    plan = list(solver(costs, int(problem["p"])))
    seconds = time.perf_counter() - began
    signal.setitimer(signal.ITIMER_REAL, 0)
    print(json.dumps({"seconds": seconds, "objective": costs[plan].min(axis=0).sum()}))
