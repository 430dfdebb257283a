"""The expected costs and the scores of evaluated plans."""

import numpy as np

from urpm.chance.allocation import Allocation
from urpm.chance.distributions import plan_costs
from urpm.chance.floor import FloorAndExcess, floor_of
from urpm.model.arrays import Ints
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.evaluation import Evaluated
from urpm.pipeline.sampling.sample import Sample
from urpm.solvers.flows import Flows, costs_as_served


def means_and_scores(
    problem: Problem,
    sample: Sample,
    plans: Ints,
    allocation: Allocation,
    evaluated: Evaluated,
    flows: list[Flows] | None,
) -> tuple[FloorAndExcess, FloorAndExcess]:
    """A plan that leaves out a client has an infinite mean, and a score of no meaning."""
    floor, excess = evaluated
    means = floor.means(excess)
    if problem.network.varies and not problem.is_adaptive:
        expected = np.array(costs_as_served(sample.mean.costs, plans, flows))
        means = FloorAndExcess(float(sample.mean.least.sum()), expected)
    if problem.criterion.is_expected_cost:
        return means, means
    if (deciding := problem.deciding_scenario) is not None:
        excess, drift = plan_costs(deciding, allocation, np.arange(1))
        return means, floor_of(deciding, drift).means(excess)
    return means, floor.scores(problem.criterion, np.where(np.isfinite(excess), excess, 0.0))
