"""Evaluate given plans on every scenario, block by block.

An `Allocation` holds the plans, and says which site serves each client in each of them. A *pass*
runs one task on every *block* of scenarios. Tasks are plain functions of shared data, a block and a
`Stop`, so that they can be sent to other processes.

Once the flag `enough` is true, a pass ends with the scenarios that it has done.
"""

from typing import NamedTuple, cast

import numpy as np

from urpm.chance.allocation import AdaptiveAllocation, Allocation, without_site_costs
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


class ScenarioCosts(NamedTuple):
    """What some plans cost in each scenario."""

    floor: Floor  # what the clients would pay even with every site open
    excess: Floats  # [plan, scenario] what each plan costs above that


def evaluate(
    context: Context, scenarios: Scenarios, allocation: Allocation, enough: Stop | None = None
) -> ScenarioCosts:
    """Return the cost of each of the allocation's plans in each scenario."""
    work = Pass("Evaluating plans", _cost_block, (scenarios, allocation), scenarios.blocks())
    excess, drift = zip(*context.executor.collect(work, context.abort, enough), strict=True)
    context.check_abort()
    return ScenarioCosts(floor_of(scenarios, np.hstack(drift)), np.hstack(excess))


def expected_distances(
    context: Context, scenarios: Scenarios, allocation: Allocation, enough: Stop
) -> Floats:
    """Return each client's mean distance to its site, as [plan, client].

    Under capacities there is a column for each of a plan's flows, in place of each client.
    """
    work = Pass("Measuring distances", _distance_block, (scenarios, allocation), scenarios.blocks())
    return average_over_scenarios(context, work, enough)


def served_distances(
    context: Context, scenarios: Scenarios, allocation: Allocation, enough: Stop
) -> Floats:
    """Return each client's mean distance over just the scenarios in which it is served.

    The array is [plan, client], with NaN for a client that is never served.
    """
    work = Pass("Measuring distances", _unserved_block, (scenarios, allocation), scenarios.blocks())
    unserved_chance, distance = average_over_scenarios(context, work, enough)
    # In `distance`, being unserved counts as a journey of `unserved_cost`.
    unserved_part = unserved_chance * (scenarios.network.rules.unserved_cost or 0.0)
    served_part = np.maximum(distance - unserved_part, 0.0)
    unknown = np.full_like(served_part, np.nan)
    return np.divide(served_part, 1 - unserved_chance, out=unknown, where=unserved_chance < 1)


def adaptive_loads(context: Context, scenarios: Scenarios, plans: Ints, enough: Stop) -> Floats:
    """Return what each open site serves on average, if clients go to the nearest in each scenario.

    The array is [plan, 2, site of the plan]. Its two rows are demand, and demand × distance.
    """
    work = Pass("Measuring loads", _load_block, (scenarios, plans), scenarios.blocks())
    return average_over_scenarios(context, work, enough)


def share_beyond(
    context: Context, scenarios: Scenarios, allocation: Allocation, reach: float, enough: Stop
) -> Floats:
    """Return each plan's expected share of demand that is unserved, or farther than `reach`."""
    work = Pass(
        "Measuring shares", _beyond_block, (scenarios, allocation, reach), scenarios.blocks()
    )
    *demand_beyond, total_demand = average_over_scenarios(context, work, enough)
    return np.minimum(np.array(demand_beyond) / total_demand, 1.0)


def average_over_scenarios(context: Context, work: Pass, enough: Stop) -> Floats:
    """Run a pass whose task returns a sum over its block, and return the mean per scenario."""
    total, scenario_count = context.executor.total(work, context.abort, enough)
    context.check_abort()
    return total / scenario_count


def _cost_block(shared: tuple[Scenarios, Allocation], block: Ints, stop: Stop) -> Arrays:
    scenarios, allocation = shared
    return plan_costs(scenarios, allocation, block)


def _distance_block(shared: tuple[Scenarios, Allocation], block: Ints, stop: Stop) -> Arrays:
    scenarios, allocation = shared
    return (allocation.distances(scenarios.geometry, scenarios.lengths(block), len(block)),)


def _unserved_block(shared: tuple[Scenarios, Allocation], block: Ints, stop: Stop) -> Arrays:
    """Return how often each client is unserved and its summed distance, as [2, plan, client]."""
    scenarios, allocation = shared
    lengths = scenarios.lengths(block)
    # This geometry gives a distance of 1 to a client that is unserved, and 0 to any other.
    is_unserved = OutOfReach(scenarios.geometry, scenarios.network.rules.unserved_cost or 0.0)
    unserved_count = allocation.distances(cast(Geometry, is_unserved), lengths, len(block))
    distance = allocation.distances(scenarios.geometry, lengths, len(block))
    return (np.array([unserved_count, distance]),)


def _beyond_block(shared: tuple[Scenarios, Allocation, float], block: Ints, stop: Stop) -> Arrays:
    """Return each plan's summed demand beyond the reach, followed by the sum of all demand."""
    scenarios, allocation, reach = shared
    draw = draw_for_means(scenarios, block, independent_weights(scenarios))
    # With no floor, no costs of sites and a distance of 1 beyond the reach, cost is that demand.
    draw = draw._replace(least=lambda: np.zeros((scenarios.shape[0], 1)))
    is_beyond = OutOfReach(scenarios.geometry, reach)
    demand_beyond = without_site_costs(allocation).excess(cast(Geometry, is_beyond), draw)
    return (np.append(demand_beyond.sum(axis=1), draw.weights.sum()),)


def _load_block(shared: tuple[Scenarios, Ints], block: Ints, stop: Stop) -> Arrays:
    scenarios, plans = shared
    draw = draw_for_means(scenarios, block, independent_weights(scenarios))
    return (AdaptiveAllocation(plans).loads(scenarios.geometry, draw.weights, draw.lengths),)
