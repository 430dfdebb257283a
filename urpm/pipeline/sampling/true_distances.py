"""Recover the journeys behind costs that are not distances, as under coverage or a tariff.

Under coverage, a client's cost only says whether it is beyond the radius. A *tariff* is any other
function from distance to cost. Results still report how far each client travels, and under coverage
that also breaks ties between plans.
"""

from dataclasses import replace
from typing import cast

from urpm.chance.expected_costs import MeanCosts
from urpm.pipeline.sampling.sample import Sample
from urpm.pipeline.sampling.ties import nearest_of_cheapest
from urpm.solvers.costs import Costs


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
    if network.nearest_is_cheapest:
        costs = scenarios.costs_at_means
    else:
        costs = cast(Costs, nearest_of_cheapest(original, sample.mean.costs))
    return replace(sample, scenarios=scenarios, mean=MeanCosts(costs, scenarios.least_costs))
