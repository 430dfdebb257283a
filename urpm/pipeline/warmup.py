"""Load or compile kernels ahead of their use, so that no time limit has to pay for that.

A kernel is a function that numba compiles, or loads from its cache, on the first call. So this file
calls each one by solving a miniature: a tiny made-up problem whose arrays have the same types as a
real one's. A new kernel needs a miniature here.
"""

import sys
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from urpm.distances.choice import needs_kernels
from urpm.distances.graph.path_tables import TINY_GRAPH_NODES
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
from urpm.solvers.choice import needs_only_numpy
from urpm.solvers.costs import ROWS_TOGETHER, MatrixCosts, is_on_demand, rows_of_scenarios
from urpm.solvers.flows import Capacities
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian.parameters import COLUMNS_PAIRS
from urpm.solvers.solution import WarmStart

DistanceKind = type[Links | Pairs | Metric]
"""How a network gives its distances: as a graph, as a table, or from coordinates."""

_DISTANCE_KINDS = Pairs, Metric, Links
_MINIATURE_SIZE = TINY_GRAPH_NODES + 2  # places; just enough that a graph's paths need the kernels
_SEARCHED_P = 4  # gives a miniature too many plans to enumerate, so that it is searched
_ENUMERATED_P = 1  # gives so few plans that all are tried, which needs no search
_MINIATURE_TOP = 9  # listing several plans makes a search branch, which has kernels of its own


def load_search(problem: Problem, jobs: int) -> None:
    """Load the kernels of the main search, if the problem needs them.

    Call this first. The search takes longest to compile, and with several `jobs` a second process
    compiles the other kernels meanwhile.
    """
    if problem.settings.solver == "auto" and not _is_enumerated(problem):
        _load_search(type(problem.network.distance), jobs)


def warm_up(problem: Problem, abort: Stop) -> None:
    """Load all the kernels that a problem may need. A tiny problem needs none."""
    problem.scenarios.source.alpha(np.arange(1))  # imports SciPy, where there is sampling
    distances = problem.network.distance
    clients, sites = problem.scenarios.shape
    if problem.goal.capacities:
        _load_capacitated_search(abort)
    if _is_enumerated(problem) and not needs_kernels(distances):
        return
    for miniature in _miniatures(type(distances)):
        _solve_miniature(miniature, abort)
        if isinstance(distances, Links) and distances.lengths.varies:
            _load_shortcuts(miniature, abort, len(distances.nodes), min(clients, sites))
        if clients * sites >= COLUMNS_PAIRS:
            _load_column_search(miniature, abort)
        if problem.network.varies and clients > len(problem.network.sites):
            _load_shared_searches(miniature)
        if suits_near_pairs(problem, problem.p):
            _load_near_pairs(miniature, abort)


def compile_all(abort: Stop) -> None:
    """Load or compile every kernel that any network can need, as `urpm compile` does."""
    from urpm.solvers.lagrangian.tree.batch import load_offer

    _load_search(Links, usable_cores())
    load_offer()
    _load_capacitated_search(abort)
    for kind in _DISTANCE_KINDS:
        for miniature in _miniatures(kind):
            _solve_miniature(miniature, abort)
            _load_column_search(miniature, abort)
            _load_shared_searches(miniature)
            if kind is Links:
                _load_near_pairs(miniature, abort)
                _load_shortcuts(miniature, abort, sys.maxsize, sys.maxsize)


def compile_others(first_kind: str) -> None:
    """Compile most of the kernels other than the main search's, as the second process does.

    It begins with those for `first_kind`, the name of the kind of distances that is needed now.
    """
    abort = Stop()
    for kind in sorted(_DISTANCE_KINDS, key=lambda kind: kind.__name__ != first_kind):
        enumerated = _miniatures(kind, p=_ENUMERATED_P)
        for miniature in enumerated:
            _solve_miniature(miniature, abort)
            _load_shared_searches(miniature)
        MatrixCosts(np.ones((1, 1))).rows(np.ones(1))
        if kind is Links:
            _load_shortcuts(enumerated[-1], abort, sys.maxsize, sys.maxsize)
    _load_capacitated_search(abort)


def _is_enumerated(problem: Problem) -> bool:
    """Return whether the problem is small enough to solve by trying every plan, with no search."""
    return needs_only_numpy("auto", problem.scenarios.shape, replace(problem.goal, top=1))


def _load_search(kind: DistanceKind, jobs: int) -> None:
    from urpm.compiling.second_compiler import compiling_beside
    from urpm.solvers.lagrangian.tree import batch

    with compiling_beside(compile_others, kind.__name__) if jobs > 1 else nullcontext():
        batch.load_search()


def _plain_context(abort: Stop) -> Context:
    """Return the context of a silent run on one thread, with no time limit or checkpoint."""
    return Context(Executor(Threads(1), Progress()), Stop(), abort)


def _solve_miniature(miniature: Problem, abort: Stop) -> None:
    steps.solve(miniature, _plain_context(abort), with_ideal=True)


def _load_column_search(miniature: Problem, abort: Stop) -> None:
    """Load the search that generates sites as columns, where the miniature's costs allow it."""
    from urpm.solvers.lagrangian.column_generation.search import ColumnSearch

    costs = miniature.scenarios.costs_at_means
    if is_on_demand(costs):
        ColumnSearch(costs, miniature.goal).run(1, 0.0, abort)


def _load_shared_searches(miniature: Problem) -> None:
    """Load the kernels that search a graph for several scenarios at once."""
    costs = miniature.scenarios.costs_at_means
    rows_of_scenarios([costs] * ROWS_TOGETHER, [np.ones(costs.shape[0])] * ROWS_TOGETHER)


def _load_shortcuts(miniature: Problem, abort: Stop, nodes: int, sources: int) -> None:
    """Load the kernels for shortcuts, if a graph with so many nodes and sources would use them."""
    from urpm.distances.graph.shortcuts import suits_shortcuts
    from urpm.pipeline.sampling.near_sample import graph_of

    graph = graph_of(miniature.scenarios) if suits_shortcuts(nodes, sources) else None
    if graph:
        graph.wants_shortcuts = True
        _solve_miniature(miniature, abort)


def _load_near_pairs(miniature: Problem, abort: Stop) -> None:
    """Load the kernels that average the costs of nearby client-site pairs alone."""
    from urpm.pipeline.sampling.near_sample import near_pass

    context = _plain_context(abort)
    work = near_pass(miniature, context, None, np.zeros(miniature.scenarios.shape[0], bool), "")
    context.executor.total(work, abort, None)


def _load_capacitated_search(abort: Stop) -> None:
    from urpm.solvers.capacitated.search import CapacitatedSearch

    sites, clients, p = 6, 9, 3
    costs = MatrixCosts(np.random.default_rng(0).random((sites, clients)))
    ones = np.ones(clients)
    tight_capacity = np.full(sites, clients / p)
    goal = Goal(p, capacities=Capacities(ones, tight_capacity, False))
    start = WarmStart(np.arange(p), np.zeros(sites), ones, ones, ones)
    CapacitatedSearch(costs, goal, start).run(_MINIATURE_TOP, 0.0, abort)


def _miniatures(kind: DistanceKind, p: int = _SEARCHED_P) -> list[Problem]:
    settings = Settings(samples=2, top=_MINIATURE_TOP)
    return [Problem.from_network(network, p, settings) for network in _miniature_networks(kind)]


def _miniature_networks(kind: DistanceKind) -> list[Network]:
    """Return tiny random networks with this kind of distances.

    There are two graphs, since a graph is searched from its sites or its clients, whichever are
    fewer.
    """
    from urpm.inputs.arrays import from_arrays

    size = _MINIATURE_SIZE
    random = np.random.default_rng(0)
    if kind is Metric:
        return [from_arrays(points=random.random((size, 2)))]
    if kind is Pairs:
        return [from_arrays(distances=random.random((size, size)))]
    edges = [(a, b, f"L({random.random()}, 2)") for a in range(size) for b in range(a)]
    return [from_arrays(edges=edges, sites=range(size - fewer)) for fewer in (0, 1)]
