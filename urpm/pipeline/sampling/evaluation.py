"""Evaluate given plans on every scenario, block by block."""

from typing import NamedTuple, cast

import numpy as np

from urpm.chance.allocation import AdaptiveAllocation, Allocation
from urpm.chance.distributions import plan_costs
from urpm.chance.expected_costs import draw_for_means, independent_weights
from urpm.chance.floor import Floor, floor_of
from urpm.distances.geometry import Geometry
from urpm.distances.rules.unserved import OutOfReach
from urpm.model.arrays import Floats, Ints
from urpm.pipeline.context import Context
from urpm.runs.passes import Pass
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.scenarios.scenarios import Scenarios


class Evaluated(NamedTuple):
    floor: Floor
    excess: Floats  # as [plan, scenario]


def evaluate(
    context: Context, scenarios: Scenarios, allocation: Allocation, enough: Stop | None = None
) -> Evaluated:
    """Once `enough` is true, it ends with the scenarios that it has."""
    work = Pass("Evaluating plans", _cost_block, (scenarios, allocation), scenarios.blocks())
    excess, drift = zip(*context.executor.collect(work, context.abort, enough), strict=True)
    context.check_abort()
    return Evaluated(floor_of(scenarios, np.hstack(drift)), np.hstack(excess))


def expected_distances(
    context: Context, scenarios: Scenarios, allocation: Allocation, enough: Stop
) -> Floats:
    """As [plan, client]."""
    work = Pass("Measuring distances", _distance_block, (scenarios, allocation), scenarios.blocks())
    return _mean(context, work, enough)


def served_distances(
    context: Context, scenarios: Scenarios, allocation: Allocation, enough: Stop
) -> Floats:
    """The same over the scenarios in which a client is served, where that differs among them."""
    work = Pass("Measuring distances", _unserved_block, (scenarios, allocation), scenarios.blocks())
    unserved, distance = _mean(context, work, enough)
    served = np.maximum(distance - unserved * (scenarios.network.rules.unserved_cost or 0.0), 0.0)
    return np.divide(served, 1 - unserved, out=np.full_like(served, np.nan), where=unserved < 1)


def adaptive_loads(context: Context, scenarios: Scenarios, plans: Ints, enough: Stop) -> Floats:
    """Each open site's expected demand and its cost, as [plan, 2, site]."""
    work = Pass("Measuring loads", _load_block, (scenarios, plans), scenarios.blocks())
    return _mean(context, work, enough)


def share_beyond(
    context: Context, scenarios: Scenarios, allocation: Allocation, reach: float, enough: Stop
) -> Floats:
    """Each plan's expected share of demand that is unserved, or farther than `reach`."""
    shared = scenarios, allocation, reach
    work = Pass("Measuring shares", _beyond_block, shared, scenarios.blocks())
    *beyond, demand = _mean(context, work, enough)
    return np.minimum(np.array(beyond) / demand, 1.0)


def _mean(context: Context, work: Pass, enough: Stop) -> Floats:
    total, count = context.executor.total(work, context.abort, enough)
    context.check_abort()
    return total / count


def _cost_block(shared: tuple[Scenarios, Allocation], block: Ints, stop: Stop) -> Arrays:
    return plan_costs(*shared, block)


def _distance_block(shared: tuple[Scenarios, Allocation], block: Ints, stop: Stop) -> Arrays:
    scenarios, allocation = shared
    return (allocation.distances(scenarios.geometry, scenarios.lengths(block), len(block)),)


def _unserved_block(shared: tuple[Scenarios, Allocation], block: Ints, stop: Stop) -> Arrays:
    scenarios, allocation = shared
    geometry, lengths = scenarios.geometry, scenarios.lengths(block)
    far = OutOfReach(geometry, scenarios.network.rules.unserved_cost or 0.0)
    unserved = allocation.distances(cast(Geometry, far), lengths, len(block))
    return (np.array([unserved, allocation.distances(geometry, lengths, len(block))]),)


def _beyond_block(shared: tuple[Scenarios, Allocation, float], block: Ints, stop: Stop) -> Arrays:
    scenarios, allocation, reach = shared
    draw = draw_for_means(scenarios, block, independent_weights(scenarios))
    draw = draw._replace(least=lambda: np.zeros((scenarios.shape[0], 1)), opening_costs=None)
    beyond = allocation.excess(cast(Geometry, OutOfReach(scenarios.geometry, reach)), draw)
    return (np.append(beyond.sum(axis=1), draw.weights.sum()),)


def _load_block(shared: tuple[Scenarios, Ints], block: Ints, stop: Stop) -> Arrays:
    scenarios, plans = shared
    draw = draw_for_means(scenarios, block, independent_weights(scenarios))
    return (AdaptiveAllocation(plans).loads(scenarios.geometry, draw.weights, draw.lengths),)
