"""Under coverage, costs are not distances. These are the journeys that its plans stand for."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from urpm.chance.expected_costs import MeanCosts
from urpm.model.arrays import Floats, Ints
from urpm.pipeline.sampling.sample import Sample
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.costs import Costs, cost_table

_TIE = 1e-9  # of a client's demand: sites whose expected costs differ by less are equally good


def as_travelled(sample: Sample) -> Sample:
    """The same scenarios in true distances, where clients keep the sites that cover them best."""
    own = sample.scenarios
    if own.network.rules.objective != "coverage":
        return sample
    network = replace(own.network, rules=replace(own.network.rules, objective="distance"))
    scenarios = Scenarios(network, own.source, own.count)
    costs = scenarios.costs_at_means
    if network.distance.lengths.varies:
        costs = cast(
            Costs,
            _NearerOfEquals(sample.mean.costs, costs, _TIE * own.mean_weights),
        )
    return replace(sample, scenarios=scenarios, mean=MeanCosts(costs, scenarios.least_costs))


@dataclass(frozen=True)
class _NearerOfEquals:
    """Only enough of `Costs` to allocate by."""

    uncovered: Costs
    travel: Costs
    tie: Floats

    def assign(self, plan: Ints) -> Ints:
        uncovered, travel = cost_table(self.uncovered, plan), cost_table(self.travel, plan)
        is_best = uncovered <= uncovered.min(axis=0) + self.tie
        return plan[np.where(is_best, travel, np.inf).argmin(axis=0)]
