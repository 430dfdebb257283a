"""urpm's side of each measurement. Each runs in a new process, and warms up before timing."""

import json
import logging
import sys
import time
from functools import partial

import numpy as np

import urpm
from urpm.runs.stop import Stop
from urpm.solvers.choice import choose_solver
from urpm.solvers.costs import Matrix
from urpm.solvers.solution import Goal
from urpm.solvers.solver import Guidance


def timed(work, repeats=1):
    """The median of the seconds, and the last answer."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - began)
    return float(np.median(seconds)), answer


def first_run(path):
    return {"seconds": timed(lambda: urpm.solve(path, samples=2))[0]}


def matrix(path):
    costs, p = (np.load(path)[name] for name in ("costs", "p"))

    def best_plans(costs, goal):
        return choose_solver("auto", costs.shape, goal).best_plans(costs, goal, Stop(), Guidance())

    best_plans(Matrix(np.random.default_rng(0).random((20, 20))), Goal(4))
    seconds, found = timed(lambda: best_plans(Matrix(costs), Goal(int(p))), 3)
    return {"seconds": seconds, "objective": found.values[0], "bound": found.bound}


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


def solve(path, metric=None, **options):
    network = urpm.load(path, metric=metric)
    urpm.solve(network, options.get("p"), samples=2, time_limit=0.01)
    seconds, result = timed(lambda: urpm.solve(network, **options))
    found = {name: getattr(result, name) for name in ("status", "gap", "bound")}
    return found | {"seconds": seconds, "objective": result.plans[0].objective}


def load(path):
    seconds, network = timed(lambda: urpm.load(path), 3)
    places, links = len(network.clients) + len(network.sites), network.distance.lengths.size
    return {"seconds": seconds, "places": places, "links": links}


if __name__ == "__main__":
    logging.disable()
    print(json.dumps(globals()[sys.argv[1]](**json.loads(sys.argv[2]))))
