"""Recover the journeys behind costs that are not distances, as under coverage or a tariff.

Under coverage, a client's cost only says whether it is beyond the radius. A *tariff* is any other
function from distance to cost. Results still report how far each client travels, and under coverage
that also breaks ties between plans.
"""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from urpm.chance.expected_costs import MeanCosts
from urpm.model.arrays import Floats, Ints
from urpm.pipeline.sampling.sample import Sample
from urpm.solvers.costs import Costs, cost_table, is_on_demand

COST_TIE = 1e-9  # of a client's demand: sites whose expected costs differ by less are equally good


def with_true_distances(sample: Sample) -> Sample:
    """Return the same scenarios with demand × distance for their costs.

    Each client keeps a site of least expected cost under the original rules. Where that need not be
    its nearest, the returned expected costs can only `assign` clients.
    """
    original = sample.scenarios
    network = original.network
    if network.costs_are_distances:
        return sample
    scenarios = replace(original, network=network.for_journeys())
    costs = scenarios.costs_at_means
    if not network.nearest_is_cheapest and is_on_demand(sample.mean.costs):
        costs = sample.mean.costs  # which break their own ties by distance
    elif not network.nearest_is_cheapest:
        tolerance = COST_TIE * original.mean_weights
        costs = cast(Costs, _NearestOfCheapest(sample.mean.costs, costs, tolerance))
    return replace(sample, scenarios=scenarios, mean=MeanCosts(costs, scenarios.least_costs))


@dataclass(frozen=True)
class _NearestOfCheapest:
    """Just enough of `Costs` to send each client to the nearest of its cheapest sites."""

    costs: Costs  # the expected costs under the original rules
    travel: Costs  # demand × distance, with every value at its mean
    tolerance: Floats  # [client] the difference in cost within which sites tie

    def assign(self, plan: Ints) -> Ints:
        """Return each client's site in the plan."""
        costs = cost_table(self.costs, plan)
        travel = cost_table(self.travel, plan)
        is_cheapest = costs <= costs.min(axis=0) + self.tolerance
        return plan[np.where(is_cheapest, travel, np.inf).argmin(axis=0)]
