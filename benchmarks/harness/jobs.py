"""The jobs: urpm's side of each measurement, each run in a new process.

`python -m benchmarks.harness.jobs NAME JSON` calls the function of that name with those keyword
arguments, and prints the dict of figures that it returns. Most jobs first warm up on a small
problem, and the clock stands still for any compiled code that is loaded later, so that loading it
is not timed. Whatever this file imports counts in every job's peak memory.

A *plan* is a set of open sites. The *ideal* is the least cost of each sampled scenario, as if the
sites could be chosen anew for each. A plan's *area* is how much more than the ideal it costs, on
average. A `path` names a file that `urpm.load` reads, unless a job says otherwise.
"""

import hashlib
import json
import logging
import sys
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import urpm
from benchmarks.harness.reporting import check
from benchmarks.instances import published
from urpm.inputs.log import ReadLog
from urpm.inputs.spec.document import Spec
from urpm.inputs.spec.sections.section import SpecSection
from urpm.model.distributions.correlation import Correlation
from urpm.model.metrics import EARTH_KM
from urpm.runs.clock import RUN_CLOCK
from urpm.runs.stop import Stop
from urpm.solvers.choice import choose_solver
from urpm.solvers.costs import MatrixCosts, with_fixed_costs
from urpm.solvers.covering.limits import least_limit
from urpm.solvers.goal import Goal
from urpm.solvers.solver import Guidance

_WARM_UP_OPTIONS = {"samples": 2, "time_limit": 0.01, "criterion": "area"}
"""The options that make a `solve` as short as it can be."""
_REPORTED_SCENARIOS = 8  # more than any peer is checked on


class Timing(NamedTuple):
    """The median seconds of some calls of a function, and what the last call returned."""

    seconds: float
    answer: object


def _time_calls(function, repeats=1):
    seconds = []
    for _ in range(repeats):
        began = RUN_CLOCK.now()
        answer = function()
        seconds.append(RUN_CLOCK.now() - began)
    return Timing(float(np.median(seconds)), answer)


def _time_in_turns(functions, rounds):
    """Call the functions in turns, and return the seconds as [round, function].

    Taking turns lets the drifting speed of a shared machine affect all of them alike.
    """
    return [[_time_calls(function).seconds for function in functions] for _ in range(rounds)]


def _time_solve(network, repeats=1, **options):
    """Warm up, time `urpm.solve` with these options, and return its figures.

    `seconds` is the median of so many repeats. `sites` and `objective` are the best plan's. Two
    runs have the same `digest` only if they found the same plans and the same bound.
    """
    with suppress(urpm.UrpmError):  # so short a time may find no plan
        urpm.solve(network, **options | _WARM_UP_OPTIONS)
    seconds, result = _time_calls(lambda: urpm.solve(network, **options), repeats)
    plans = [plan.sites for plan in result.plans]
    is_placed = getattr(result.setup, "sites_anywhere", False)  # an earlier version may lack it
    return {
        "seconds": seconds,
        "status": result.status,
        "gap": result.gap,
        "bound": result.bound,
        "sites": plans[0],
        "objective": result.plans[0].objective,
        "points": [result.site_coordinates[site] for site in plans[0]] if is_placed else None,
        "max_distance": result.setup.max_distance,
        "max_distance_bound": result.setup.max_distance_bound,
        "digest": hashlib.sha256(repr((plans, result.bound)).encode()).hexdigest(),
    }


# The solvers alone, on a ready matrix


def solve_cost_matrix(path):
    """Time the search for the best plan of a stored matrix, as the median of three runs.

    The .npz file holds `costs` as [site, client], `p`, and perhaps `opening_costs`. A `p` of 0
    lets any number of sites open.
    """
    problem = dict(np.load(path))
    costs = problem["costs"]
    opening_costs = problem.get("opening_costs")
    p = int(problem["p"]) or None

    def search(costs, goal):
        return choose_solver("auto", costs.shape, goal).best_plans(costs, goal, Stop(), Guidance())

    search(MatrixCosts(np.random.default_rng(0).random((20, 20))), Goal(4))  # to warm up
    seconds, solution = _time_calls(
        lambda: search(with_fixed_costs(MatrixCosts(costs), opening_costs), Goal(p)), repeats=3
    )
    return {"seconds": seconds, "objective": solution.values[0], "bound": solution.bound}


def solve_p_center(path):
    """Time the search for the least distance within which p sites can reach every client.

    The .npz file holds `p`, and the distances under the name `costs`, as [site, client].
    """
    with np.load(path) as problem:
        distances = problem["costs"]
        p = int(problem["p"])
    for warm_up_p in (4, 30):  # the first is left to integer programs, and the second to kernels
        least_limit(MatrixCosts(np.random.default_rng(0).random((80, 80))), warm_up_p, (), Stop())
    seconds, radius = _time_calls(lambda: least_limit(MatrixCosts(distances), p, (), Stop()))
    return {"seconds": seconds, "objective": radius.limit, "bound": radius.bound}


# A whole `solve` of a published instance


def solve_point_set(path, every=1, **options):
    """Time a `solve` of a TSPLIB or BIRCH file, in which each point is a client and a candidate.

    As in the literature, TSPLIB's distances are rounded down, and BIRCH's are not rounded. With
    `every` = n, only every nth point of a TSPLIB file is kept.
    """
    is_birch = Path(path).suffix == ".txt"
    if is_birch:
        return _time_solve(urpm.from_arrays(points=published.read_birch(Path(path))), **options)
    network = urpm.load(path, metric="floor")
    if every > 1:
        network = urpm.from_arrays(points=network.clients.xy[::every], metric="floor")
    return _time_solve(network, **options)


def solve_point_center(path, **options):
    """Time a `solve` for the least limit among a TSPLIB file's points, with nothing rounded."""
    return _time_solve(urpm.load(path, metric="euclidean"), max_distance="least", **options)


def solve_covering(path, metres, **options):
    """Time a `solve` that covers the most demand within `metres`, on a published covering file.

    The objective and the bound are of the demand left uncovered, so `total_demand` comes with them.
    """
    points, demands = published.read_covering(Path(path))
    network = urpm.from_arrays(points=points, metric="haversine", weights=demands)
    # The same angle, on urpm's globe.
    within_km = metres / published.COVERING_EARTH_METRES * EARTH_KM
    figures = _time_solve(network, top=1, objective="coverage", within=within_km, **options)
    return figures | {"total_demand": demands.sum()}


def solve_pmedcap(path, number, **options):
    """Time a `solve` for the best plan of the instance of that number in pmedcap1's file."""
    network = urpm.from_arrays(**published.read_pmedcap(Path(path), number))
    return _time_solve(network, top=1, **options)


def solve_lorena(path, **options):
    """Time a `solve` for the best plan of one of Lorena and Senne's capacitated instances."""
    network = urpm.from_arrays(**published.read_lorena(Path(path)))
    return _time_solve(network, top=1, **options)


def solve_warehouses(paths, capacity=None):
    """Time a `solve` of each OR-Library warehouse file, and return their figures under `runs`.

    Demand may be split among sites, and any number of sites may open. `capacity` is for the files
    that leave it open.
    """

    def read_network(path):
        warehouses = published.read_warehouses(Path(path), capacity)
        return urpm.from_arrays(
            distances=warehouses.costs.T,
            opening_cost=warehouses.opening_costs,
            capacity=warehouses.capacities,
            load=warehouses.loads,
            p="auto",
            split=True,
        )

    return {"runs": [_time_solve(read_network(path), top=1, time_limit=120) for path in paths]}


# Loading a spec, and solving it as it is


def load_spec(path):
    """Time `urpm.load` as the median of three runs, and count the places and links that it read."""
    seconds, network = _time_calls(lambda: urpm.load(path), repeats=3)
    return {
        "seconds": seconds,
        "places": len(network.clients) + len(network.sites),
        "links": network.distance.lengths.size,
    }


def load_once(path):
    """Load a spec, so that the job's peak memory is that of one load."""
    urpm.load(path)
    return {}


def load_specs_in_turns(paths):
    """Time `urpm.load` on each spec in turns, and add up each one's weights and lengths."""
    networks = map(urpm.load, paths)
    totals = [(net.weights.mean().sum(), net.distance.lengths.mean().sum()) for net in networks]
    total_weights, total_lengths = np.transpose(totals).tolist()
    loads = [partial(urpm.load, path) for path in paths]
    return {
        "seconds": np.median(_time_in_turns(loads, rounds=5), axis=0).tolist(),
        "total_weights": total_weights,
        "total_lengths": total_lengths,
    }


def join_specs_in_turns(paths):
    """Time the reading and joining of each spec's tables of vertices, without the later steps."""

    def join(path):
        spec = Spec.parse(Path(path).read_text(), Path(path))
        return SpecSection("vertices", spec.root.value["vertices"], spec.folder, ReadLog())

    joins = [partial(join, path) for path in paths]
    return {"seconds": np.median(_time_in_turns(joins, rounds=5), axis=0).tolist()}


def solve_spec(path, **options):
    """Time a `solve` with these options, without the loading."""
    return _time_solve(urpm.load(path), **options)


def load_and_solve_spec(path):
    """Time one `urpm.load` and then one `solve` at the defaults, with no warm-up."""
    load_seconds, network = _time_calls(lambda: urpm.load(path))
    solve_seconds, result = _time_calls(lambda: urpm.solve(network))
    return {"load_seconds": load_seconds, "solve_seconds": solve_seconds, "status": result.status}


# The ideal


def find_ideal(path, **options):
    """Time `urpm.ideal`, and give the least costs of its first scenarios, to check peers by."""
    network = urpm.load(path)
    urpm.ideal(network, samples=2)  # to warm up
    seconds, ideal = _time_calls(lambda: urpm.ideal(network, **options))
    return {"seconds": seconds, "least_costs": ideal.costs[:_REPORTED_SCENARIOS].tolist()}


def find_ideal_on_one_and_two_threads(path, samples):
    """Return the mean seconds of `urpm.ideal` on one thread and on two, and if all runs agreed.

    The two take turns, so that the drifting speed of a shared machine affects both alike.
    """
    network = urpm.load(path)
    urpm.ideal(network, samples=2)  # to warm up
    thread_counts = (1, 2, 2, 1) * 3
    mean_seconds = {1: 0.0, 2: 0.0}
    distinct_costs = set()
    for threads in thread_counts:
        seconds, ideal = _time_calls(partial(urpm.ideal, network, samples=samples, jobs=threads))
        mean_seconds[threads] += seconds / thread_counts.count(threads)
        distinct_costs.add(ideal.costs.tobytes())
    return {
        "one_thread_seconds": mean_seconds[1],
        "two_threads_seconds": mean_seconds[2],
        "is_identical": len(distinct_costs) == 1,
    }


def run_ideal_command(path, output, threads):
    """Return how much longer the command `urpm ideal` takes at its defaults than with two samples.

    Both are timed in this process, because the time to start one varies by more than they take.
    """
    from urpm.cli import commands  # imported late, so that it adds to no other job's memory

    def time_command(*flags):
        arguments = ["ideal", path, "-o", output, "--jobs", str(threads), *flags]
        return _time_calls(partial(commands.urpm, arguments, standalone_mode=False)).seconds

    time_command("--samples", "2")  # to warm up
    overhead_seconds = time_command("--samples", "2")
    return {"seconds": time_command() - overhead_seconds}


# What a feature adds to the time of a `solve`


def solve_with_and_without_rules(path):
    """Time a `solve` with no rules, a distance limit, opening costs, and both.

    Returns `seconds_by_case`, each the median of three runs. The limit is halfway between the least
    that any plan can keep and what the best plan needs, so that it changes the best plan.
    """
    network = urpm.load(path)
    best_plan = urpm.solve(network, ideal=False).plans[0]
    tightest = urpm.solve(network, max_distance="least", ideal=False).to_dict()
    limit = (tightest["max_distance"] + best_plan.worst_distance) / 2
    limited_sites = urpm.solve(network, ideal=False, max_distance=limit).plans[0].sites
    check(limited_sites != best_plan.sites, "a slack limit")

    with_rents = _with_opening_costs(network, best_plan.expected_cost)
    cases = {
        "plain": partial(urpm.solve, network),
        "a limit that binds": partial(urpm.solve, network, max_distance=limit),
        "opening costs": partial(urpm.solve, with_rents),
        "both": partial(urpm.solve, with_rents, max_distance=limit),
        "both, with `p: auto`": partial(urpm.solve, with_rents, "auto", max_distance=limit),
    }
    medians = np.median(_time_in_turns(cases.values(), rounds=3), axis=0).tolist()
    return {"seconds_by_case": dict(zip(cases, medians, strict=True))}


def _with_opening_costs(network, plan_cost):
    """Return the network with uncertain opening costs, each about a tenth of `plan_cost` / p."""
    site_count = len(network.sites)
    rents = plan_cost / network.p * np.random.default_rng(0).uniform(0.05, 0.15, site_count)
    zigzags = [f"Z({0.9 * rent}, {rent}, {1.5 * rent})" for rent in rents]
    # A network of one client serves to parse the distributions.
    parsed = urpm.from_arrays(distances=np.ones((1, site_count)), opening_cost=zigzags)
    return replace(network, opening_costs=parsed.opening_costs)


def solve_specs_in_turns(paths):
    """Time a `solve` of each spec in turns, and return the figures of each under `runs`.

    Each time is the median of three runs.
    """
    solves = [partial(urpm.solve, urpm.load(path)) for path in paths]
    results = [solve() for solve in solves]  # this also warms up
    medians = np.median(_time_in_turns(solves, rounds=3), axis=0).tolist()
    runs = [
        {"seconds": seconds, "status": result.status, "objective": result.plans[0].objective}
        for seconds, result in zip(medians, results, strict=True)
    ]
    return {"runs": runs}


def solve_with_and_without_correlation(path, correlation):
    """Time a `solve` with independent and with correlated values, as medians of three runs."""
    independent = urpm.load(path)
    correlated = replace(independent, correlation=Correlation(**correlation))
    solves = [partial(urpm.solve, independent), partial(urpm.solve, correlated)]
    _warm_up, *rounds = _time_in_turns(solves, rounds=4)
    independent_seconds, correlated_seconds = np.median(rounds, axis=0).tolist()
    return {"independent_seconds": independent_seconds, "correlated_seconds": correlated_seconds}


if __name__ == "__main__":
    logging.disable()
    job_name, encoded_arguments = sys.argv[1:]
    job = globals()[job_name]
    print(json.dumps(job(**json.loads(encoded_arguments))))
