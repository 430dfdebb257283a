"""Compile kernels ahead of their use: for `urpm compile`, or beside a run that will need them.

A kernel is a function that numba compiles, or loads from its cache, on the first call. So this file
calls each one by solving a miniature: a tiny made-up problem whose arrays have the same types as a
real one's. A new kernel needs a miniature here.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from urpm.model.network import Links, Metric, Network, Pairs
from urpm.model.site_costs import SiteCosts
from urpm.pipeline import steps
from urpm.pipeline.context import Context
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.settings import Settings
from urpm.pipeline.search_loader import CAPACITIES, load_search_beside
from urpm.runs.passes import Executor
from urpm.runs.progress import Progress
from urpm.runs.stop import Stop
from urpm.runs.threads import Threads, usable_cores
from urpm.solvers.constraints import SiteConstraints
from urpm.solvers.costs import ROWS_TOGETHER, MatrixCosts, is_on_demand, rows_of_scenarios
from urpm.solvers.flows import Capacities
from urpm.solvers.goal import Goal
from urpm.solvers.service import ServiceRules, TabulatedPreferences
from urpm.solvers.solution import WarmStart

DistanceKind = type[Links | Pairs | Metric]
"""How a network gives its distances: as a graph, as a table, or from coordinates."""

_DISTANCE_KINDS = Pairs, Metric, Links
_MINIATURE_SIZE = 30  # places,
_SEARCHED_P = 8  # of which this many make too many plans to screen, so that they are searched
_ENUMERATED_P = 1  # gives so few plans that all are tried, which needs no search
_MINIATURE_TOP = 9  # listing several plans makes a search branch, which has kernels of its own


def compile_all(abort: Stop) -> None:
    """Load or compile every kernel that any network can need, as `urpm compile` does."""
    from urpm.solvers.constrained import solver as constrained
    from urpm.solvers.covering import weighting
    from urpm.solvers.lagrangian.tree.batch import load_offer

    load_search_beside(compile_others if usable_cores() > 1 else None, Links.__name__)
    load_offer()
    constrained.load_search()
    weighting.load_kernels()
    _load_capacitated_search(abort)
    _load_capacitated_rules(abort)
    for kind in _DISTANCE_KINDS:
        for miniature in _miniatures(kind):
            _solve_miniature(miniature, abort)
            _load_column_search(miniature, abort)
            _load_shared_searches(miniature)
            if kind is Links:
                _load_near_pairs(miniature, abort)
                _load_shortcuts(miniature, abort)


def compile_others(*features: str) -> None:
    """Compile most of the kernels other than the main search's, as a second process does.

    It begins with those for the `features` that are needed now: the name of a kind of distances,
    and perhaps `CAPACITIES`.
    """
    abort = Stop()
    loaders = {kind.__name__: partial(_load_distances, kind, abort) for kind in _DISTANCE_KINDS}
    loaders[CAPACITIES] = partial(_load_capacitated_search, abort)
    for feature in sorted(loaders, key=lambda feature: feature not in features):
        loaders[feature]()


def _load_distances(kind: DistanceKind, abort: Stop) -> None:
    """Load the kernels that measure this kind of distances and list rows, but not the search."""
    enumerated = _miniatures(kind, p=_ENUMERATED_P)
    for miniature in enumerated:
        _solve_miniature(miniature, abort)
        _load_shared_searches(miniature)
    MatrixCosts(np.ones((1, 1))).rows(np.ones(1))
    if kind is Links:
        _load_shortcuts(enumerated[-1], abort)


def _plain_context(abort: Stop) -> Context:
    """Return the context of a silent run on one thread, with no time limit or checkpoint."""
    return Context(Executor(Threads(1), Progress()), Stop(), abort)


def _solve_miniature(miniature: Problem, abort: Stop) -> None:
    steps.solve(miniature, _plain_context(abort), with_ideal=True)


def _load_column_search(miniature: Problem, abort: Stop) -> None:
    """Load the search that generates sites as columns, where the miniature's costs allow it."""
    from urpm.solvers.constrained.columns import ConstrainedColumnSearch
    from urpm.solvers.lagrangian.column_generation.search import ColumnSearch

    costs = miniature.scenarios.costs_at_means
    if is_on_demand(costs):
        ColumnSearch(costs, miniature.goal).run(1, 0.0, abort)
        any_site = SiteConstraints.from_matrix(np.ones((1, costs.shape[1])), 1, np.inf)
        goal = replace(miniature.goal, constraints=any_site)
        ConstrainedColumnSearch(costs, goal).run(1, 0.0, abort)


def _load_shared_searches(miniature: Problem) -> None:
    """Load the kernels that search a graph for several scenarios at once."""
    costs = miniature.scenarios.costs_at_means
    rows_of_scenarios([costs] * ROWS_TOGETHER, [np.ones(costs.shape[0])] * ROWS_TOGETHER)


def _load_shortcuts(miniature: Problem, abort: Stop) -> None:
    """Load the kernels for shortcuts, which only a far larger graph would choose to make."""
    from urpm.pipeline.sampling.near_sample import graph_of

    graph = graph_of(miniature.scenarios)
    assert graph is not None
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

    CapacitatedSearch(*_capacitated_miniature()).run(_MINIATURE_TOP, 0.0, abort)


def _load_capacitated_rules(abort: Stop) -> None:
    """Load the kernels that keep rules under capacities. A least load takes all of them."""
    from urpm.solvers.capacitated.rules.inequalities import Inequalities, allowances
    from urpm.solvers.capacitated.search import CapacitatedSearch
    from urpm.solvers.capacitated.subproblem import full_problem

    costs, goal, start = _capacitated_miniature()
    clients, sites = costs.shape
    service = ServiceRules(
        TabulatedPreferences(costs.costs, np.zeros((0, sites, clients))),
        cap_of_client=np.zeros((0, clients), int),
        cap=np.zeros(0),
        load=np.ones(clients),
        min_load=np.ones(sites),
        max_load=np.full(sites, np.inf),
    )
    goal = replace(goal, service=service)
    CapacitatedSearch(costs, goal, start).run(_MINIATURE_TOP, 0.0, abort)
    root = full_problem(costs, goal, start.row_limit, start.multiplier)
    allowances(root, Inequalities.of_goal(costs, goal))  # which only a stalled search calls


def _capacitated_miniature() -> tuple[MatrixCosts, Goal, WarmStart]:
    sites, clients, p = 6, 9, 3
    costs = MatrixCosts(np.random.default_rng(0).random((sites, clients)))
    ones = np.ones(clients)
    tight_capacity = np.full(sites, clients / p)
    goal = Goal(p, capacities=Capacities(ones, tight_capacity, False))
    return costs, goal, WarmStart(np.arange(p), np.zeros(sites), ones, ones, ones)


def _miniatures(kind: DistanceKind, p: int = _SEARCHED_P) -> list[Problem]:
    """Return tiny problems with this kind of distances, which kernels measure all the same."""
    settings = Settings(samples=2, top=_MINIATURE_TOP)
    problems = [Problem.from_network(network, p, settings) for network in _miniature_networks(kind)]
    return [
        replace(problem, scenarios=replace(problem.scenarios, is_tabulated=False))
        for problem in problems
    ]


def _miniature_networks(kind: DistanceKind) -> list[Network]:
    """Return tiny random networks with this kind of distances.

    There are two graphs, since a graph is searched from its sites or its clients, whichever are
    fewer. Points come with and without unit costs.
    """
    from urpm.inputs.arrays import from_arrays

    size = _MINIATURE_SIZE
    random = np.random.default_rng(0)
    if kind is Metric:
        plain = from_arrays(points=random.random((size, 2)))
        return [plain, replace(plain, site_costs=SiteCosts(handling=random.random(size)))]
    if kind is Pairs:
        return [from_arrays(distances=random.random((size, size)))]
    edges = [(a, b, f"L({random.random()}, 2)") for a in range(size) for b in range(a)]
    return [from_arrays(edges=edges, sites=range(size - fewer)) for fewer in (0, 1)]
