"""Load or compile kernels ahead of their use, by solving miniatures."""

import sys
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from urpm.distances.choice import needs_kernels
from urpm.distances.graph.floyd_warshall import MOST_NODES
from urpm.model.network import Links, Metric, Network, Pairs
from urpm.pipeline import steps
from urpm.pipeline.context import Context
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.settings import Settings
from urpm.pipeline.sampling.sample import suits_near_pairs
from urpm.runs.passes import Executor
from urpm.runs.progress import Progress
from urpm.runs.stop import Stop
from urpm.runs.threads import Threads, usable_cores
from urpm.solvers.choice import is_enumerated
from urpm.solvers.costs import ROWS_TOGETHER, MatrixCosts, is_on_demand, rows_of_scenarios
from urpm.solvers.flows import Capacities
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian.parameters import COLUMNS_PAIRS
from urpm.solvers.solution import WarmStart

_KINDS = Pairs, Metric, Links


def load_search(problem: Problem, jobs: int) -> None:
    """If the problem needs it. It goes first, as all else compiles in less time than it does."""
    if problem.settings.solver == "auto" and not _is_enumerated(problem):
        _search(type(problem.network.distance), jobs)


def warm_up(problem: Problem, abort: Stop) -> None:
    """Those that a problem may need, before its time limit starts. A tiny one needs none."""
    problem.scenarios.source.alpha(np.arange(1))  # imports SciPy, where there is sampling
    way, (clients, sites) = problem.network.distance, problem.scenarios.shape
    if problem.goal.capacities:
        _capacities(abort)
    if _is_enumerated(problem) and not needs_kernels(way):
        return
    for small in _miniatures(type(way)):
        _solve(small, abort)
        if isinstance(way, Links) and way.lengths.varies:
            _shortcuts(small, abort, len(way.nodes), min(clients, sites))
        if clients * sites >= COLUMNS_PAIRS:
            _columns(small, abort)
        if problem.network.varies and clients > len(problem.network.sites):
            _lanes(small)
        if suits_near_pairs(problem, problem.p):
            _near_pairs(small, abort)


def compile_all(abort: Stop) -> None:
    """Every kernel that any network can need."""
    _search(Links, usable_cores())
    _capacities(abort)
    for kind in _KINDS:
        for small in _miniatures(kind):
            _solve(small, abort)
            _columns(small, abort)
            _lanes(small)
            if kind is Links:
                _near_pairs(small, abort)
                _shortcuts(small, abort, sys.maxsize, sys.maxsize)


def compile_others(first: str) -> None:
    """Most of the kernels but the search, beginning with those for this kind of distances."""
    abort = Stop()
    for kind in sorted(_KINDS, key=lambda kind: kind.__name__ != first):
        enumerated = _miniatures(kind, p=1)
        for small in enumerated:
            _solve(small, abort)
            _lanes(small)
        MatrixCosts(np.ones((1, 1))).rows(np.ones(1))
        if kind is Links:
            _shortcuts(enumerated[-1], abort, sys.maxsize, sys.maxsize)
    _capacities(abort)


def _is_enumerated(problem: Problem) -> bool:
    clients, sites = problem.scenarios.shape
    return not clients or is_enumerated("auto", sites, replace(problem.goal, top=1))


def _search(kind: type[Links | Pairs | Metric], jobs: int) -> None:
    from urpm.compiling.second_compiler import compiling_beside
    from urpm.solvers.lagrangian.tree import batch

    with compiling_beside(compile_others, kind.__name__) if jobs > 1 else nullcontext():
        batch.load_search()


def _context(abort: Stop) -> Context:
    return Context(Executor(Threads(1), Progress()), Stop(), abort)


def _solve(small: Problem, abort: Stop) -> None:
    steps.solve(small, _context(abort), True)


def _columns(small: Problem, abort: Stop) -> None:
    from urpm.solvers.lagrangian.column_generation.search import ColumnSearch

    if is_on_demand(costs := small.scenarios.costs_at_means):
        ColumnSearch(costs, small.goal).run(1, 0.0, abort)


def _lanes(small: Problem) -> None:
    costs = small.scenarios.costs_at_means
    rows_of_scenarios([costs] * ROWS_TOGETHER, [np.ones(costs.shape[0])] * ROWS_TOGETHER)


def _shortcuts(small: Problem, abort: Stop, nodes: int, sources: int) -> None:
    from urpm.distances.graph.shortcuts import suits_shortcuts
    from urpm.pipeline.sampling.near_sample import graph_of

    if suits_shortcuts(nodes, sources) and (graph := graph_of(small.scenarios)):
        graph.wants_shortcuts = True
        _solve(small, abort)


def _near_pairs(small: Problem, abort: Stop) -> None:
    from urpm.pipeline.sampling.near_sample import near_pass

    context = _context(abort)
    work = near_pass(small, context, None, np.zeros(small.scenarios.shape[0], bool), "")
    context.executor.total(work, abort, None)


def _capacities(abort: Stop) -> None:
    from urpm.solvers.capacitated.search import CapacitatedSearch

    costs, ones = MatrixCosts(np.random.default_rng(0).random((6, 9))), np.ones(9)
    goal = Goal(3, capacities=Capacities(ones, np.full(6, 3.0), False))
    start = WarmStart(np.arange(3), np.zeros(6), ones, ones, ones)
    CapacitatedSearch(costs, goal, start).run(9, 0.0, abort)


def _miniatures(kind: type[Links | Pairs | Metric], p: int = 4) -> list[Problem]:
    return [
        Problem.from_network(network, p, Settings(samples=2, top=9)) for network in _networks(kind)
    ]


def _networks(kind: type[Links | Pairs | Metric]) -> list[Network]:
    from urpm.inputs.arrays import from_arrays

    size, random = MOST_NODES + 2, np.random.default_rng(0)
    if kind is Metric:
        return [from_arrays(points=random.random((size, 2)))]
    if kind is Pairs:
        return [from_arrays(distances=random.random((size, size)))]
    edges = [(a, b, f"L({random.random()}, 2)") for a in range(size) for b in range(a)]
    return [from_arrays(edges=edges, sites=range(size - fewer)) for fewer in (0, 1)]
