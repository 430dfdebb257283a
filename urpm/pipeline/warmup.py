"""Load or compile the kernels that a network will need, before its time limit starts."""

from dataclasses import replace

import numpy as np

from urpm.distances.choice import needs_kernels
from urpm.distances.floyd_warshall import MOST_NODES
from urpm.model.network import Links, Metric, Network, Pairs
from urpm.pipeline import steps
from urpm.pipeline.context import Context
from urpm.pipeline.problem import Problem
from urpm.pipeline.settings import Settings
from urpm.runs.passes import Executor
from urpm.runs.progress import Progress
from urpm.runs.stop import Stop
from urpm.runs.threads import Threads
from urpm.solvers.choice import choose_solver
from urpm.solvers.costs import Matrix
from urpm.solvers.enumeration import Enumeration
from urpm.solvers.flows import Capacities
from urpm.solvers.solution import Goal, WarmStart


def warm_up(problem: Problem, abort: Stop) -> None:
    """Solve miniatures of the same kind, unless the network is too small to need a kernel."""
    problem.scenarios.source.alpha(np.arange(1))  # imports SciPy, where there is sampling
    way = problem.network.distance
    solver = choose_solver("auto", problem.scenarios.shape, replace(problem.goal, top=1))
    if problem.goal.capacities:
        _warm_up_capacities(abort)
        plain = replace(problem.goal, top=1, capacities=None)
        solver = choose_solver("auto", problem.scenarios.shape, plain)
    if isinstance(solver, Enumeration) and not needs_kernels(way):
        return
    for network in _miniatures(way):
        small = Problem.of(network, 4, Settings(samples=2, top=9))
        steps.solve(small, Context(Executor(Threads(1), Progress()), Stop(), abort), True)


def _warm_up_capacities(abort: Stop) -> None:
    from urpm.solvers.capacitated.search import CapacitatedSearch

    costs, ones = Matrix(np.random.default_rng(0).random((6, 9))), np.ones(9)
    goal = Goal(3, capacities=Capacities(ones, np.full(6, 3.0), False))
    start = WarmStart(np.arange(3), np.zeros(6), ones, ones, ones)
    CapacitatedSearch(costs, goal, start).run(9, 0.0, abort)


def _miniatures(way: Links | Pairs | Metric) -> list[Network]:
    from urpm.inputs.arrays import from_arrays

    size, random = MOST_NODES + 2, np.random.default_rng(0)
    if isinstance(way, Metric):
        return [from_arrays(points=random.random((size, 2)))]
    if isinstance(way, Pairs):
        return [from_arrays(distances=random.random((size, size)))]
    edges = [(a, b, f"L({random.random()}, 2)") for a in range(size) for b in range(a)]
    return [from_arrays(edges=edges, sites=range(size - fewer)) for fewer in (0, 1)]
