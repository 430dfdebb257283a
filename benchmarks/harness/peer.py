"""A script that times one peer, which is another open solver, on one stored problem.

`python peer.py NAME PROBLEM.npz CAP_SECONDS` prints the `seconds` and the `objective` as JSON, or
is ended by an alarm at the cap. It runs in the peers' environment, so it must not import urpm.

A *problem* is a dict of arrays:

- `p` is the number of sites to open.
- `costs` is the cost of serving each client from each site, as [site, client]. A graph may stand in
  its place: see `cost_matrix`.
- `opening_costs`, by site, is optional. So are `load`, by client, with `capacity`, by site.
- A rule on sites keeps each row of `amounts`, as [row, site], between `at_least` and `at_most` when
  it is summed over the open sites.
- A standard of service asks that `least_reached` clients cost no more than `within` each.

Each `load_...` function imports a peer, and returns a function `solve(costs, p, problem)` that
gives the indices of the sites to open.
"""

import json
import signal
import sys
import time
from functools import partial

import numpy as np
from scipy.sparse import csr_matrix, eye, hstack, kron
from scipy.sparse.csgraph import dijkstra


def load_pbp_pmedian():
    """Return a solver of the p-median that calls pbp-pmedian."""
    import pbp_pmedian

    return lambda costs, p, problem: pbp_pmedian.solve(costs, p)[1]


def load_spopt(is_p_center=False):
    """Return a solver of the p-median, with or without capacities, or of the p-center, by spopt.

    The solver leaves the model's objective in `problem["objective"]`, since under capacities the
    open sites alone do not give the cost.
    """
    import pulp
    from spopt.locate import PCenter, PMedian

    def solve(costs, p, problem):
        if is_p_center:
            model = PCenter.from_cost_matrix(costs.T, p)
        elif "load" in problem:
            load = problem["load"]
            # spopt multiplies each cost by the load, so divide by it first.
            model = PMedian.from_cost_matrix(
                (costs / load).T, load, p, facility_capacities=problem["capacity"]
            )
        else:
            model = PMedian.from_cost_matrix(costs.T, np.ones(costs.shape[1]), p)
        model.solve(pulp.HiGHS(msg=False), results=False)
        problem["objective"] = model.problem.objective.value()
        return [site for site, is_open in enumerate(model.fac_vars) if is_open.value() > 0.5]

    return solve


def load_textbook_model(further_rows=None):
    """Return a solver of uncapacitated facility location on SciPy's HiGHS.

    It uses the strong formulation: a binary y[site], then x[site, client] between 0 and 1, with
    each client's x summing to 1 and every x[site, client] <= y[site]. It ignores p, unless the
    constraints that `further_rows(costs, p, problem)` returns say otherwise.
    """
    from scipy.optimize import milp

    def solve(costs, p, problem):
        sites, clients = costs.shape
        served_once = hstack(
            [csr_matrix((clients, sites)), kron(np.ones((1, sites)), eye(clients))]
        )
        only_if_open = hstack([-kron(eye(sites), np.ones((clients, 1))), eye(costs.size)])
        constraints = [(served_once, 1, 1), (only_if_open, -np.inf, 0)]
        if further_rows:
            constraints += further_rows(costs, p, problem)
        solution = milp(
            np.append(problem.get("opening_costs", np.zeros(sites)), costs),
            integrality=np.arange(sites + costs.size) < sites,
            bounds=(0, 1),
            constraints=constraints,
        )
        return np.flatnonzero(solution.x[:sites] > 0.5)

    return solve


def _p_median_rows(costs, p, problem):
    """Return the textbook model's constraints that open p sites and keep the problem's rules."""

    def on_sites(amounts):
        return hstack([csr_matrix(amounts), csr_matrix((len(amounts), costs.size))])

    rows = [(on_sites(np.ones((1, len(costs)))), p, p)]
    if "amounts" in problem:
        rows.append((on_sites(problem["amounts"]), problem["at_least"], problem["at_most"]))
    if "within" in problem:
        is_within = np.append(np.zeros(len(costs)), costs <= problem["within"])
        rows.append((csr_matrix(is_within), problem["least_reached"], np.inf))
    return rows


PEER_LOADERS = {
    "pbp-pmedian": load_pbp_pmedian,
    "spopt": load_spopt,
    "spopt-center": partial(load_spopt, is_p_center=True),
    "textbook": load_textbook_model,
    "textbook-rules": partial(load_textbook_model, _p_median_rows),
}


def cost_matrix(problem):
    """Return a problem's costs as [site, client], by SciPy's Dijkstra if it holds a graph.

    A graph is a count of `nodes`, two-way links (`tail`, `head`, `lengths`), the nodes of the
    `sites` and of the `clients`, and the clients' `weights`.
    """
    if "costs" in problem:
        return problem["costs"]
    nodes = int(problem["nodes"])
    graph = csr_matrix((problem["lengths"], (problem["tail"], problem["head"])), (nodes, nodes))
    distances = dijkstra(graph, directed=False, indices=problem["sites"])
    return distances[:, problem["clients"]] * problem["weights"]


def _plan_objective(peer_name, problem, costs, plan):
    """Return the objective of opening the sites of `plan`, in the model that the peer solved."""
    if "load" in problem:
        return problem["objective"]
    client_costs = costs[plan].min(axis=0)
    if peer_name == "spopt-center":
        return client_costs.max()
    opening_costs = problem.get("opening_costs", np.zeros(len(costs)))
    return client_costs.sum() + opening_costs[plan].sum()


def time_peer(peer_name, problem_path, cap_seconds):
    """Return the seconds that a peer takes, shortest paths included, and its plan's objective."""
    solve = PEER_LOADERS[peer_name]()
    problem = dict(np.load(problem_path))
    solve(np.random.default_rng(0).random((12, 12)), 2, {})  # so that lazy imports are not timed

    signal.setitimer(signal.ITIMER_REAL, cap_seconds)
    began = time.perf_counter()
    costs = cost_matrix(problem)
    plan = list(solve(costs, int(problem["p"]), problem))
    seconds = time.perf_counter() - began
    signal.setitimer(signal.ITIMER_REAL, 0)

    return {"seconds": seconds, "objective": _plan_objective(peer_name, problem, costs, plan)}


if __name__ == "__main__":
    peer_name, problem_path, cap_seconds = sys.argv[1:]
    print(json.dumps(time_peer(peer_name, problem_path, float(cap_seconds))))
