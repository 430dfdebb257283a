"""Evaluate given plans on every scenario, block by block."""

import numpy as np

from urpm.chance.allocation import Allocation
from urpm.chance.distributions import plan_costs
from urpm.model.arrays import Floats, Ints
from urpm.pipeline.context import Context
from urpm.pipeline.problem import Problem
from urpm.runs.passes import Pass
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.scenarios.scenarios import Scenarios


def evaluate(
    context: Context, scenarios: Scenarios, allocation: Allocation, enough: Stop | None = None
) -> Floats:
    """As [plan, scenario]. Once `enough` is true, it ends with the scenarios that it has."""
    work = Pass("Evaluating plans", _cost_block, (scenarios, allocation), scenarios.blocks())
    parts = context.executor.collect(work, context.abort, enough)
    context.check_abort()
    return np.hstack([costs for (costs,) in parts])


def objectives(problem: Problem, allocation: Allocation, costs: Floats) -> Floats:
    """Each plan's score under the criterion, if it serves every client."""
    if (deciding := problem.deciding_scenario) is not None:
        return plan_costs(deciding, allocation, np.arange(1))[:, 0]
    return problem.criterion.score(np.where(np.isfinite(costs), costs, 0.0))


def expected_distances(
    context: Context, scenarios: Scenarios, allocation: Allocation, enough: Stop
) -> Floats:
    """As [plan, client]."""
    work = Pass("Measuring distances", _distance_block, (scenarios, allocation), scenarios.blocks())
    total, count = context.executor.total(work, context.abort, enough)
    context.check_abort()
    return total / count


def _cost_block(shared: tuple[Scenarios, Allocation], block: Ints, stop: Stop) -> Arrays:
    return (plan_costs(*shared, block),)


def _distance_block(shared: tuple[Scenarios, Allocation], block: Ints, stop: Stop) -> Arrays:
    scenarios, allocation = shared
    return (allocation.distances(scenarios.geometry, scenarios.lengths(block), len(block)),)
