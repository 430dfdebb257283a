"""Send each client to the nearest of its cheapest sites, where a cost is not a distance.

Sites of the same expected cost can differ in their distance, and in their cost in each scenario. So
a plan's journeys and its distribution of cost must both settle such a tie in this one way.
"""

from dataclasses import dataclass, replace

import numpy as np

from urpm.chance.allocation import Assigner
from urpm.model.arrays import Floats, Ints
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.costs import Costs, cost_table, is_on_demand

COST_TIE = 1e-9  # of a client's demand: sites whose expected costs differ by less are equally good


def nearest_of_cheapest(scenarios: Scenarios, expected_costs: Costs) -> Assigner:
    """Return what gives each client its site of least expected cost, and of those the nearest."""
    if is_on_demand(expected_costs):
        return expected_costs  # which break their own ties by distance
    journeys = replace(scenarios, network=scenarios.network.for_journeys())
    return _NearestOfCheapest(expected_costs, journeys, COST_TIE * scenarios.mean_weights)


@dataclass(frozen=True)
class _NearestOfCheapest:
    costs: Costs  # the expected costs
    journeys: Scenarios  # whose costs are demand × distance
    tolerance: Floats  # [client] the difference in cost within which sites tie

    def assign(self, plan: Ints) -> Ints:
        """Return each client's site in the plan. Distances are measured only if there is a tie."""
        costs = cost_table(self.costs, plan)
        is_cheapest = costs <= costs.min(axis=0) + self.tolerance
        if np.count_nonzero(is_cheapest) == is_cheapest.shape[1]:
            return plan[is_cheapest.argmax(axis=0)]
        travel = cost_table(self.journeys.costs_at_means, plan)
        return plan[np.where(is_cheapest, travel, np.inf).argmin(axis=0)]
