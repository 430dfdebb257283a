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

    return lambda costs, p, problem: pbp_pmedian.solve(costs, p)[1]


def spopt(is_center=False):
    import pulp
    from spopt.locate import PCenter, PMedian

    def solve(costs, p, problem):
        if is_center:
            model = PCenter.from_cost_matrix(costs.T, p)
        elif "load" in problem:  # spopt multiplies each cost by the load
            load, room = problem["load"], {"facility_capacities": problem["capacity"]}
            model = PMedian.from_cost_matrix((costs / load).T, load, p, **room)
        else:
            model = PMedian.from_cost_matrix(costs.T, np.ones(costs.shape[1]), p)
        model.solve(pulp.HiGHS(msg=False), results=False)
        problem["objective"] = model.problem.objective.value()
        return [j for j, site in enumerate(model.fac_vars) if site.value() > 0.5]

    return solve


def textbook():
    """The strong model with opening costs and any number of sites, on SciPy's HiGHS."""
    from scipy.optimize import milp
    from scipy.sparse import eye, hstack, kron

    def solve(costs, p, problem):
        sites, clients = costs.shape
        served = hstack([csr_matrix((clients, sites)), kron(np.ones((1, sites)), eye(clients))])
        if_open = hstack([-kron(eye(sites), np.ones((clients, 1))), eye(costs.size)])
        found = milp(
            np.append(problem.get("fixed", np.ones(sites)), costs),
            integrality=np.arange(sites + costs.size) < sites,
            bounds=(0, 1),
            constraints=[(served, 1, 1), (if_open, -np.inf, 0)],
        )
        return np.flatnonzero(found.x[:sites] > 0.5)

    return solve


SOLVERS = {
    "pbp-pmedian": pbp,
    "spopt": spopt,
    "spopt-center": lambda: spopt(is_center=True),
    "textbook": textbook,
}


def costs_of(problem):
    """As [site, client]: stored whole, or found by SciPy's Dijkstra from each site."""
    if "costs" in problem:
        return problem["costs"]
    size = int(problem["nodes"])
    graph = csr_matrix((problem["lengths"], (problem["tail"], problem["head"])), (size, size))
    distances = dijkstra(graph, directed=False, indices=problem["sites"])
    return distances[:, problem["clients"]] * problem["weights"]


if __name__ == "__main__":
    solver, problem = SOLVERS[sys.argv[1]](), dict(np.load(sys.argv[2]))
    solver(np.random.default_rng(0).random((12, 12)), 2, {})  # lazy imports are not timed
    signal.setitimer(signal.ITIMER_REAL, float(sys.argv[3]))
    began = time.perf_counter()
    costs = costs_of(problem)
    plan = list(solver(costs, int(problem["p"]), problem))
    seconds = time.perf_counter() - began
    signal.setitimer(signal.ITIMER_REAL, 0)
    served, fixed = costs[plan].min(axis=0), problem.get("fixed", np.zeros(len(costs)))
    objective = served.max() if "center" in sys.argv[1] else served.sum() + fixed[plan].sum()
    objective = problem["objective"] if "load" in problem else objective
    print(json.dumps({"seconds": seconds, "objective": objective}))
