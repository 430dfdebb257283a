"""Work out the expected costs and the scores of plans that have been evaluated.

A *score* is a plan's value under the criterion. Both figures are kept as a *floor* that all plans
share and each plan's *excess* over it, so that a huge floor cannot hide their differences.
"""

import numpy as np

from urpm.chance.allocation import Allocation
from urpm.chance.distributions import plan_costs
from urpm.chance.floor import FloorAndExcess, floor_of
from urpm.model.arrays import Ints
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.evaluation import ScenarioCosts
from urpm.pipeline.sampling.sample import Sample
from urpm.solvers.flows import Flows, costs_as_served


def expected_costs_of(
    problem: Problem, sample: Sample, plans: Ints, flows: list[Flows] | None, costs: ScenarioCosts
) -> FloorAndExcess:
    """Return each plan's expected cost, which is infinite if it leaves out a client.

    Where each client keeps one site, it comes from the pairs' expected costs, since those may be
    exact. Otherwise it is the mean of `costs`. `flows` are the plans' allocations under capacities.
    """
    if problem.network.varies and not problem.is_adaptive:
        excess = np.array(costs_as_served(sample.mean.costs, plans, flows))
        return FloorAndExcess(float(sample.mean.least.sum()), excess)
    return costs.floor.means(costs.excess)


def scores_of(
    problem: Problem, allocation: Allocation, costs: ScenarioCosts, means: FloorAndExcess
) -> FloorAndExcess:
    """Return each plan's score, given its costs in each scenario and its expected cost.

    The score of a plan that leaves out a client has no meaning.
    """
    if problem.criterion.is_expected_cost:
        return means
    deciding_scenario = problem.deciding_scenario
    if deciding_scenario is not None:  # the score is exactly the cost in that one scenario
        excess, drift = plan_costs(deciding_scenario, allocation, np.arange(1))
        return floor_of(deciding_scenario, drift).means(excess)
    finite_excess = np.where(np.isfinite(costs.excess), costs.excess, 0.0)
    return costs.floor.scores(problem.criterion, finite_excess)
