"""Average the costs of nearby pairs alone, where links vary and the pairs are too many to hold.

A *pair* is a client and a site, and a *listing* gives each client's nearby sites. One pass over the
scenarios averages the costs of the listed pairs. If the search later needs any other pair, the
costs object makes a further pass over the same scenarios.
"""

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
from urpm.pipeline.search.first_plan import find_first_plan
from urpm.runs.passes import Executor, Pass
from urpm.runs.progress import Progress
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.costs import Costs
from urpm.solvers.solution import WarmStart


class _Shared(NamedTuple):
    """What every block of a pass is given."""

    scenarios: Scenarios
    at_mean: Flags  # [client] whether its mean weight stands in for its draws
    query: ListingQuery  # the pairs whose costs are wanted


class _Sums(NamedTuple):
    """What a pass adds up. It travels, and is kept in a checkpoint, as one flat array."""

    listed_costs: Floats  # [listed pair]
    weights: Floats  # [client]
    greatest_cost: float  # no plan can cost more

    def flattened(self) -> Floats:
        return np.concatenate([self.listed_costs, self.weights, [self.greatest_cost]])

    @classmethod
    def from_flat(cls, flat: Floats, client_count: int) -> "_Sums":
        first_weight = len(flat) - client_count - 1
        return cls(flat[:first_weight], flat[first_weight:-1], float(flat[-1]))


def graph_of(scenarios: Scenarios) -> GraphDistances | None:
    """Return the graph whose shortest paths give the costs.

    It is None if there is no graph, or if any rule but `unserved_cost` stands between the two.
    """
    geometry = scenarios.geometry
    if isinstance(geometry, WithFallback):
        geometry = geometry.inner
    return geometry if isinstance(geometry, GraphDistances) else None


def near_pass(
    problem: Problem, context: Context, start: WarmStart | None, at_mean: Flags, title: str
) -> Pass:
    """Return the pass over the pairs that a search would want at mean values, and a few more.

    `start` comes from such a search, which is made here if it is None.
    """
    scenarios = problem.scenarios
    if start is None:
        _, start = find_first_plan(problem, context)
    graph = graph_of(scenarios)
    assert graph is not None and start is not None
    radius = listing_radius(start.row_limit + scenarios.least_costs, scenarios.mean_weights)
    listing = list_nearby_sites(graph, scenarios.mean_lengths, radius)
    digest = hashlib.sha256(radius.tobytes() + at_mean.tobytes()).hexdigest()[:16]
    shared = _Shared(scenarios, at_mean, ListingQuery(None, listing))
    return Pass(title, _sum_block, shared, scenarios.blocks(), f"average-near-{digest}")


def near_costs(context: Context, work: Pass, mean: Floats, count: int) -> MeanCosts:
    """Return the expected costs, from the `mean` of a `near_pass` over `count` scenarios."""
    scenarios, _, first_query = work.shared
    graph = graph_of(scenarios)
    assert graph is not None
    client_count = scenarios.shape[0]
    quiet_executor = Executor(context.executor.runner, Progress())
    blocks = scenarios.first(count).blocks()

    def average_further_pairs(query: ListingQuery) -> Floats | None:
        """Return the mean costs of the query's pairs, or None if time ran out."""
        further = work._replace(shared=work.shared._replace(query=query), blocks=blocks, key=None)
        # A search cannot do without the cost of a plan, but it can without longer listings.
        is_for_plan = query.sites is not None
        slot = nullcontext(context.abort) if is_for_plan else time_budget.WIDENING.of(context.stop)
        with slot as stop:
            total, done = quiet_executor.total(further, stop, None)
        context.check_abort()
        if done < count:
            return None
        return _Sums.from_flat(total, client_count).listed_costs / count

    means = _Sums.from_flat(mean, client_count)
    costs: Costs = NearMeans(
        graph,
        (scenarios.mean_weights, scenarios.mean_lengths),
        average_further_pairs,
        (first_query.listing, means.listed_costs),
        means.greatest_cost,
    )
    if isinstance(scenarios.geometry, WithFallback):
        costs = scenarios.geometry.add_to_expected_costs(costs, means.weights)
    return split_off_floor(scenarios, costs)


def _sum_block(shared: _Shared, block: Ints, stop: Stop) -> Arrays:
    scenarios, at_mean, query = shared
    draw = draw_for_means(scenarios, block, at_mean)
    graph = graph_of(scenarios)
    assert graph is not None
    weights = draw.weights
    lengths = draw.lengths(None)
    sums = _Sums(
        sum_listed_costs(graph, query, weights, lengths, scenarios.mean_lengths, stop.flag),
        weights=weights.sum(axis=1),
        greatest_cost=weights.sum(axis=0) @ lengths.sum(axis=0),  # all demand along every link
    )
    return (sums.flattened(),)
