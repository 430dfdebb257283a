"""Average the costs of nearby pairs alone, where links vary and the pairs are too many to hold."""

import hashlib
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from urpm.chance.expected_costs import MeanCosts, draw_for_means, split_off_floor
from urpm.distances.graph.geometry import GraphDistances
from urpm.distances.graph.near_means import (
    ListingQuery,
    NearMeans,
    list_nearby_sites,
    listing_radius,
    sum_listed_costs,
)
from urpm.distances.rules.unserved import WithFallback
from urpm.model.arrays import Flags, Floats, Ints
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.search.first_plan import first_plan
from urpm.runs.passes import Executor, Pass
from urpm.runs.progress import Progress
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.costs import Costs
from urpm.solvers.solution import WarmStart


class _Shared(NamedTuple):
    scenarios: Scenarios
    at_mean: Flags
    query: ListingQuery


def graph_of(scenarios: Scenarios) -> GraphDistances | None:
    """None where another rule stands between the graph and the costs."""
    geometry = scenarios.geometry
    geometry = geometry.inner if isinstance(geometry, WithFallback) else geometry
    return geometry if isinstance(geometry, GraphDistances) else None


def near_pass(
    problem: Problem, context: Context, start: WarmStart | None, at_mean: Flags, title: str
) -> Pass:
    """Over the pairs that a search would want with every value at its mean, and a few more."""
    scenarios, start = problem.scenarios, start or first_plan(problem, context)[1]
    graph = graph_of(scenarios)
    assert graph is not None and start is not None
    radius = listing_radius(start.row_limit + scenarios.least_costs, scenarios.mean_weights)
    listing = list_nearby_sites(graph, scenarios.mean_lengths, radius)
    key = hashlib.sha256(radius.tobytes() + at_mean.tobytes()).hexdigest()[:16]
    shared = _Shared(scenarios, at_mean, ListingQuery(None, listing))
    return Pass(title, _sum_block, shared, scenarios.blocks(), f"average-near-{key}")


def near_costs(context: Context, work: Pass, mean: Floats, count: int) -> MeanCosts:
    """From the mean of that pass over its first `count` scenarios."""
    scenarios, _, query = work.shared
    graph, clients = graph_of(scenarios), scenarios.shape[0]
    assert graph is not None
    quiet, blocks = Executor(context.executor.runner, Progress()), scenarios.first(count).blocks()

    def average(query: ListingQuery) -> Floats | None:
        again = work._replace(shared=work.shared._replace(query=query), blocks=blocks, key=None)
        is_needed = query.sites is not None  # a plan's cost is, but longer lists are not
        with (
            nullcontext(context.abort)
            if is_needed
            else time_budget.WIDENING.of(context.stop) as stop
        ):
            total, done = quiet.total(again, stop, None)
        context.check_abort()
        return total[: -clients - 1] / count if done == count else None

    means, first = (scenarios.mean_weights, scenarios.mean_lengths), mean[: -clients - 1]
    costs: Costs = NearMeans(graph, means, average, (query.listing, first), float(mean[-1]))
    if isinstance(scenarios.geometry, WithFallback):
        costs = scenarios.geometry.add_to_expected_costs(costs, mean[-clients - 1 : -1])
    return split_off_floor(scenarios, costs)


def _sum_block(shared: _Shared, block: Ints, stop: Stop) -> Arrays:
    """After the listed sums come each client's weight, and the most that any plan can cost."""
    scenarios, at_mean, query = shared
    draw, graph = draw_for_means(scenarios, block, at_mean), graph_of(scenarios)
    assert graph is not None
    weights, lengths = draw.weights, draw.lengths(None)
    sums = sum_listed_costs(graph, query, weights, lengths, scenarios.mean_lengths, stop.flag)
    most = weights.sum(axis=0) @ lengths.sum(axis=0)
    return (np.concatenate([sums, weights.sum(axis=1), [most]]),)
