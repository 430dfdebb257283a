"""urpm's side of each measurement. Each runs in a new process, and warms up before timing."""

import hashlib
import json
import logging
import sys
import time

import numpy as np

import urpm
from urpm.median.costs import Matrix
from urpm.median.solution import Goal
from urpm.median.solve import best_plans
from urpm.runs.stop import Stop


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
    best_plans(Matrix(np.random.default_rng(0).random((20, 20))), Goal(4), Stop())
    seconds, found = timed(lambda: best_plans(Matrix(costs), Goal(int(p)), Stop()), 3)
    return {"seconds": seconds, "objective": found.values[0], "bound": found.bound}


def ideal(path, **options):
    network = urpm.load(path)
    urpm.ideal(network, samples=2)
    seconds, found = timed(lambda: urpm.ideal(network, **options))
    digest = hashlib.sha256(found.costs.tobytes()).hexdigest()
    return {"seconds": seconds, "costs": found.costs[:8].tolist(), "digest": digest}


def solve(path, metric=None, **options):
    network = urpm.load(path, metric=metric)
    urpm.solve(network, options.get("p"), samples=2, time_limit=0.01)
    seconds, result = timed(lambda: urpm.solve(network, **options))
    found = {name: getattr(result, name) for name in ("status", "gap", "bound")}
    return found | {"seconds": seconds, "objective": result.plans[0].objective}


def load(path):
    return {"seconds": timed(lambda: urpm.load(path), 3)[0]}


if __name__ == "__main__":
    logging.disable()
    print(json.dumps(globals()[sys.argv[1]](**json.loads(sys.argv[2]))))
