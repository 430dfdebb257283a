"""urpm's side of each measurement. Each runs in a new process, and warms up before timing."""

import hashlib
import json
import logging
import sys
import time
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import urpm
from benchmarks.harness.processes import check
from benchmarks.instances import published
from urpm.distances.points.geometry import EARTH_KM
from urpm.model.capacities import SiteLimits
from urpm.model.distributions.correlation import Correlation
from urpm.runs.stop import Stop
from urpm.solvers.choice import choose_solver
from urpm.solvers.costs import MatrixCosts, with_fixed_costs
from urpm.solvers.covering.limits import least_limit
from urpm.solvers.goal import Goal
from urpm.solvers.solver import Guidance


def timed(work, repeats=1):
    """The median of the seconds, and the last answer."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - began)
    return float(np.median(seconds)), answer


def matrix(path):
    problem = dict(np.load(path))
    costs, fixed, p = problem["costs"], problem.get("fixed"), int(problem["p"]) or None

    def best_plans(costs, goal):
        return choose_solver("auto", costs.shape, goal).best_plans(costs, goal, Stop(), Guidance())

    best_plans(MatrixCosts(np.random.default_rng(0).random((20, 20))), Goal(4))
    seconds, found = timed(
        lambda: best_plans(with_fixed_costs(MatrixCosts(costs), fixed), Goal(p)), 3
    )
    return {"seconds": seconds, "objective": found.values[0], "bound": found.bound}


def center(path):
    costs, p = (np.load(path)[name] for name in ("costs", "p"))
    least_limit(MatrixCosts(np.random.default_rng(0).random((30, 30))), 4, (), Stop())
    seconds, found = timed(lambda: least_limit(MatrixCosts(costs), int(p), (), Stop()))
    return {"seconds": seconds, "objective": found.limit, "bound": found.bound}


def cover(path, metres, **options):
    """The published distances are on a globe of 6,378,100 m."""
    points, demand = published.covering(Path(path))
    network = urpm.from_arrays(points=points, metric="haversine", weights=demand)
    rules = {"objective": "coverage", "within": metres / 6_378_100 * EARTH_KM}
    return _solved(network, top=1, **rules, **options) | {"total": demand.sum()}


def ruled(path):
    """The cases take turns. The limit is halfway from the least to what the best plan needs, and
    a site costs about a tenth of what its clients do."""
    network = urpm.load(path)
    best = urpm.solve(network, ideal=False).plans[0]
    least = urpm.solve(network, max_distance="least", ideal=False).to_dict()["max_distance"]
    limit = {"max_distance": (least + best.worst_distance) / 2}
    check(urpm.solve(network, ideal=False, **limit).plans[0].sites != best.sites, "a slack limit")
    sites = len(network.sites)
    rents = best.expected_cost / network.p * np.random.default_rng(0).uniform(0.05, 0.15, sites)
    calls = [f"Z({0.9 * rent}, {rent}, {1.5 * rent})" for rent in rents]
    values = urpm.from_arrays(distances=np.ones((1, sites)), opening_cost=calls).opening_costs
    paying = replace(network, opening_costs=values)
    cases = {
        "plain": partial(urpm.solve, network),
        "a limit that binds": partial(urpm.solve, network, **limit),
        "opening costs": partial(urpm.solve, paying),
        "both": partial(urpm.solve, paying, **limit),
        "both, with `p: auto`": partial(urpm.solve, paying, "auto", **limit),
    }
    turns = [[timed(work)[0] for work in cases.values()] for _ in range(3)]
    return dict(zip(cases, np.median(turns, axis=0).tolist(), strict=True))


def capacitated(path, number=None, **options):
    return _solved(urpm.from_arrays(**published.capacitated(Path(path), number)), top=1, **options)


def warehouses(cases):
    def network(path, *capacity):
        found = published.warehouses(Path(path), *capacity)
        costs = {"distances": found.pop("costs").T, "opening_cost": found.pop("fixed")}
        return urpm.from_arrays(**costs, **found, p="auto", split=True)

    return {"each": [_solved(network(*case), top=1, time_limit=120) for case in cases]}


def limited(path, samples):
    """Every site gets the same capacity, as a multiple of an even share of the expected demand."""
    network, cases = urpm.load(path), {}

    def with_room(times):
        capacity = np.full(len(network.sites), times * network.weights.mean().sum() / network.p)
        return replace(network, capacities=SiteLimits(capacity, network.weights))

    one, two = (urpm.solve(with_room(1.1), samples=32, jobs=jobs).to_dict() for jobs in (1, 2))
    for name, own, repeats in (
        ("none", network, 5),
        ("5 times an even share, which does not bind", with_room(5), 5),
        ("1.2 times", with_room(1.2), 1),
        ("1.1 times", with_room(1.1), 1),
    ):
        seconds, result = timed(partial(urpm.solve, own, samples=samples), repeats)
        best = result.plans[0]
        doubt = (best.area_max - best.area) / best.expected_cost
        cases[name] = {
            "seconds": seconds,
            "status": result.status,
            "cost": best.expected_cost,
            "doubt": doubt,
        }
    return {"cases": cases, "is_repeatable": one == two}


def correlated(path, correlation):
    plain = urpm.load(path)
    both = plain, replace(plain, correlation=Correlation(**correlation))
    turns = [[timed(partial(urpm.solve, own))[0] for own in both] for _ in range(4)]
    return dict(zip(("plain", "tied"), np.median(turns[1:], axis=0).tolist(), strict=True))


def loaded_and_solved(path):
    loading, network = timed(lambda: urpm.load(path))
    solving, result = timed(lambda: urpm.solve(network))
    return {"loading": loading, "solving": solving, "status": result.status}


def ideal(path, **options):
    network = urpm.load(path)
    urpm.ideal(network, samples=2)
    seconds, found = timed(lambda: urpm.ideal(network, **options))
    return {"seconds": seconds, "costs": found.costs[:8].tolist()}


def threads(path, samples):
    """One thread and two take turns, so that a shared machine's drifting speed hits both alike."""
    network, seconds, costs = urpm.load(path), {1: 0.0, 2: 0.0}, set()
    urpm.ideal(network, samples=2)
    for jobs in (1, 2, 2, 1) * 3:
        taken, found = timed(partial(urpm.ideal, network, samples=samples, jobs=jobs))
        seconds[jobs] += taken / 6
        costs.add(found.costs.tobytes())
    return {"one": seconds[1], "two": seconds[2], "identical": len(costs) == 1}


def ideal_command(path, output, jobs):
    """Less a run of two samples, timed in one process: start-up varies by more than they take."""
    from urpm.cli import commands  # late, so that it adds to no other job's memory

    def seconds(*flags):
        arguments = ["ideal", path, "-o", output, "--jobs", str(jobs), *flags]
        return timed(partial(commands.urpm, arguments, standalone_mode=False))[0]

    _, fixed = (seconds("--samples", "2") for _ in range(2))
    return {"seconds": seconds() - fixed}


def solve(path, **options):
    return _solved(urpm.load(path), **options)


def points(path, every=1, **options):
    """TSPLIB's distances are rounded down, and BIRCH's are not rounded."""
    if Path(path).suffix == ".txt":
        return _solved(urpm.from_arrays(points=published.birch(Path(path))), **options)
    network = urpm.load(path, metric="floor")
    if every > 1:
        network = urpm.from_arrays(points=network.clients.xy[::every], metric="floor")
    return _solved(network, **options)


def _solved(network, **options):
    with suppress(urpm.UrpmError):  # so short a time may find no plan
        urpm.solve(network, **options | {"samples": 2, "time_limit": 0.01, "criterion": "area"})
    seconds, result = timed(lambda: urpm.solve(network, **options))
    found = {name: getattr(result, name) for name in ("status", "gap", "bound")}
    best, plans = result.plans[0], [plan.sites for plan in result.plans]
    digest = hashlib.sha256(repr((plans, result.bound)).encode()).hexdigest()
    return found | {"seconds": seconds, "objective": best.objective, "digest": digest}


def load(path):
    seconds, network = timed(lambda: urpm.load(path), 3)
    places, links = len(network.clients) + len(network.sites), network.distance.lengths.size
    return {"seconds": seconds, "places": places, "links": links}


if __name__ == "__main__":
    logging.disable()
    print(json.dumps(globals()[sys.argv[1]](**json.loads(sys.argv[2]))))
