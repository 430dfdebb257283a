"""The scenarios that a run goes on with, and their expected costs."""

import time
from dataclasses import dataclass, replace

import numpy as np

from urpm.chance.expected_costs import mean_costs, single_costs, summed_costs
from urpm.model.arrays import Floats, Ints
from urpm.model.memory import require_memory
from urpm.model.network import Links
from urpm.pipeline import time_budget
from urpm.pipeline.context import Context
from urpm.runs.passes import Pass
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.costs import Costs

_SPARE_MATRICES = 4
"""Held beside each thread's own: a waiting block, the sum, the mean and its copy by site."""


@dataclass(frozen=True)
class Sample:
    scenarios: Scenarios  # fewer than were asked for if time ran out
    expected_costs: Costs
    pass_seconds: float  # how long one pass over the scenarios took


def take_sample(scenarios: Scenarios, context: Context) -> Sample:
    if not scenarios.network.varies:
        return Sample(scenarios, scenarios.costs_at_means, 0.0)
    began, evenly, stop = time.monotonic(), np.ones(scenarios.count), context.stop
    with time_budget.AVERAGING.of(stop) as enough, time_budget.AVERAGING_AT_MOST.of(stop) as late:
        costs, count = averaged(replace(context, stop=late), scenarios, evenly, enough)
    context.check_abort()
    return Sample(scenarios.first(count), costs, time.monotonic() - began)


def averaged(
    context: Context, scenarios: Scenarios, emphasis: Floats, enough: Stop | None = None
) -> tuple[Costs, int]:
    """The mean of w_i·d_ij, weighted by `emphasis`, and how many scenarios went into it.

    Only the sample's own mean may end early, at `enough`, and is kept in a checkpoint.
    """
    way, (clients, sites) = scenarios.network.distance, scenarios.shape
    if way.lengths.varies and isinstance(way, Links):
        require_memory(
            8 * clients * sites * (context.executor.runner.jobs + _SPARE_MATRICES),
            f"The expected costs of {clients:,} clients × {sites:,} sites",
            "List fewer candidates under `sites`, or lower --jobs.",
        )
    chosen, key = np.flatnonzero(emphasis), None if enough is None else "average"
    work = Pass("Averaging costs", _sum_block, (scenarios, emphasis), scenarios.blocks(chosen), key)
    total, count = context.executor.total(work, context.stop, enough)
    if not count:  # stopped within the first block
        return single_costs(scenarios, chosen[0]), 1
    return mean_costs(scenarios, total / emphasis[chosen[:count]].sum()), count


def _sum_block(shared: tuple[Scenarios, Floats], block: Ints, stop: Stop) -> Arrays:
    scenarios, emphasis = shared
    return (summed_costs(scenarios, block, emphasis, stop.flag),)
