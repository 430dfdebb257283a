"""The measures of where a plan's expected cost goes: by kind of cost, by client and by site.

Each class fits the protocol `Measure`. A *place* is a site's position within its plan.
"""

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from urpm.model.arrays import Floats
from urpm.pipeline.measures.measure import EvaluatedPlans
from urpm.results.spending import COST_PARTS

_ROUNDING = 1e-13  # of a plan's cost: what is left over for travel is 0 if it is no more than this


class CostParts:
    """Each plan's expected cost in the `COST_PARTS`, which add up to it."""

    name = "cost_parts"

    def compute(self, plans: EvaluatedPlans) -> NDArray[Any]:
        """Return the parts as named fields. Travel is what the others leave of the whole cost."""
        network = plans.problem.network
        site_costs = network.site_costs.by_name
        parts = np.zeros(len(plans), [(name, float) for name in COST_PARTS])
        for name in site_costs.keys() & {"handling", "supply"}:
            parts[name] = (site_costs[name][plans.sites] * _paying_demand(plans)).sum(axis=1)
        parts["closing"] = plans.closing_costs
        parts["opening"] = _opening_costs(plans)
        if network.rules.unserved_cost is not None:
            parts["unserved"] = _unserved_costs(plans)

        left_over = plans.expected_costs - sum(parts[name] for name in COST_PARTS)
        parts["travel"] = np.where(left_over > _ROUNDING * plans.expected_costs, left_over, 0.0)
        # Under adaptive allocation the cost is a sample's mean, and may fall short of exact parts.
        for name in ("opening", "unserved"):
            shortfall = np.where(left_over < -_ROUNDING * plans.expected_costs, -left_over, 0.0)
            taken = np.minimum(shortfall, parts[name])
            parts[name] -= taken
            left_over = left_over + taken
        return parts


class ClientCost:
    """Each client's whole expected cost, as [plan, client], where that is not demand × distance."""

    name = "client_cost"

    def compute(self, plans: EvaluatedPlans) -> Floats | None:
        network = plans.problem.network
        if not network.is_in_money:
            return None
        costs = np.zeros((len(plans), len(network.clients)))
        if plans.adaptive_service:
            costs[:, network.demanding] = plans.adaptive_service.client_cost
            return costs
        for row, (flows, flow_costs) in enumerate(
            zip(plans.all_flows, plans.flow_costs, strict=True)
        ):
            costs[row, network.demanding] = np.bincount(flows.client, flow_costs)
        return costs * (network.weights.mean() > 0)  # one with only a load has a trace of a weight


class SiteCost:
    """The expected travel, handling and supply of what each open site serves, as [plan, place]."""

    name = "site_cost"

    def compute(self, plans: EvaluatedPlans) -> Floats | None:
        if not plans.problem.network.is_in_money:
            return None
        if plans.adaptive_service:
            return plans.at_real_sites(plans.adaptive_service.site_cost)
        return _sums_by_place(plans, plans.flow_costs)


def _opening_costs(plans: EvaluatedPlans) -> Floats | float:
    """Return what each plan pays for opening its sites, on the same footing as its whole cost.

    Under adaptive allocation that is a mean over the sample, whose error must not count as travel.
    """
    opening_costs = plans.problem.network.opening_costs
    if not (plans.problem.is_adaptive and opening_costs and opening_costs.varies):
        return plans.figures.get("opening_cost", 0.0)
    scenarios = plans.sample.scenarios
    drawn = (cast(Floats, scenarios.opening_costs(block)) for block in scenarios.blocks())
    cost_by_site = np.sum([costs.sum(axis=1) for costs in drawn], axis=0) / scenarios.count
    return plans.at_real_sites(cost_by_site[plans.sites]).sum(axis=1)


def _paying_demand(plans: EvaluatedPlans) -> Floats:
    """Return the demand at each open site as [plan, place], on the same footing as the costs."""
    if plans.adaptive_service:
        return plans.at_real_sites(plans.adaptive_service.paying_demand)
    demand = plans.sample.paying_demand
    return _sums_by_place(plans, [flows.share * demand[flows.client] for flows in plans.all_flows])


def _unserved_costs(plans: EvaluatedPlans) -> Floats:
    """Return what each plan pays for the demand that it leaves unserved."""
    if plans.adaptive_service:
        return plans.adaptive_service.unserved_cost[:, 0]
    network = plans.problem.network
    if "loads" in plans.figures:  # clients switch sites, and so who is unserved varies too
        served_demand = plans.figures["loads"][:, 0].sum(axis=1)
        unserved_demand = np.maximum(network.weights.mean().sum() - served_demand, 0.0)
    else:
        demand = plans.sample.paying_demand
        fallback = len(network.sites)
        unserved_demand = np.array(
            [
                (share * demand[client])[site == fallback].sum()
                for client, site, share in plans.all_flows
            ]
        )
    return unserved_demand * (network.rules.unserved_unit_cost or 0.0)


def _sums_by_place(plans: EvaluatedPlans, amounts: list[Floats]) -> Floats:
    """Return the sums at each open site of an amount for each flow of each plan."""
    site_count = len(plans.problem.network.sites)
    sums = [
        np.bincount(flows.site, flow_amounts, site_count)[sites]
        for sites, flows, flow_amounts in zip(plans.sites, plans.all_flows, amounts, strict=True)
    ]
    return plans.at_real_sites(np.array(sums, float))
