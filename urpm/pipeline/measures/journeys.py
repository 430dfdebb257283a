"""The measures of a plan's clients: where each goes, how far, and how much demand is near a site.

Each class fits the protocol `Measure`.
"""

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.rules import farthest_within
from urpm.pipeline.measures.measure import EvaluatedPlans
from urpm.pipeline.problem import time_budget
from urpm.pipeline.rules.journeys import MeasuredJourneys
from urpm.pipeline.sampling.evaluation import share_beyond
from urpm.solvers.flows import Flows


class MainSite:
    """Each client's main site, as [plan, client]. It is `NO_SITE` for a client that has none."""

    name = "assignment"

    def compute(self, plans: EvaluatedPlans) -> Ints:
        return plans.service.assignment


class ClientDistance:
    """Each client's expected distance, as [plan, client]. It is NaN if the client goes nowhere."""

    name = "distance"

    def compute(self, plans: EvaluatedPlans) -> Floats:
        return plans.service.distance


class SplitParts:
    """The parts of the clients that are shared among sites, as [plan, part, 4].

    The columns are client, site, share and distance. Where no client is shared, there are no parts.
    """

    name = "parts"

    def compute(self, plans: EvaluatedPlans) -> Floats:
        return plans.service.split_parts


class ShareWithin:
    """Each plan's expected share of demand that is served within the distance `within`."""

    name = "share_within"

    def compute(self, plans: EvaluatedPlans) -> Floats | None:
        """Return the shares by the cheapest method that is right, or None without `within`."""
        problem = plans.problem
        network = problem.network
        within = network.rules.within
        demand = network.weights.mean()
        if within is None or not demand.any():
            return None
        # Under coverage the cost is the demand beyond `within`, plus any costs of sites. Opening
        # costs cannot be taken out again where they were sampled, as under adaptive allocation.
        has_sampled_opening_costs = problem.is_adaptive and network.opening_costs
        if network.rules.objective == "coverage" and not has_sampled_opening_costs:
            uncovered = plans.expected_costs - plans.figures.get("opening_cost", 0.0)
            uncovered -= plans.closing_costs
            return np.clip(1 - uncovered / demand.sum(), 0, 1)
        adaptive = plans.adaptive_service
        if adaptive:
            return np.minimum(adaptive.demand_within / adaptive.all_demand, 1.0)[:, 0]
        journeys = problem.rulebook.journeys
        if journeys and within in journeys.radii and network.distance.lengths.varies:
            return _share_as_tested(plans, journeys, within)
        if not network.distance.lengths.varies and not plans.service.split_parts.size:
            is_within = plans.service.distance <= farthest_within(within)
            return np.minimum(is_within @ demand / demand.sum(), 1.0)
        return _sample_share_within(plans, within)


def _share_as_tested(plans: EvaluatedPlans, journeys: MeasuredJourneys, within: float) -> Floats:
    """Return each plan's share of demand within a radius, as a standard of service counts it."""
    measure = journeys.measure_of(within)
    flows = plans.flows or [
        Flows.unsplit(journeys.preferences.assign(plan)) for plan in plans.solver_plans
    ]
    beyond = np.array([journeys.by_client(plan_flows)[measure].sum() for plan_flows in flows])
    return np.clip(1 - beyond / journeys.demand[measure].sum(), 0, 1)


def _sample_share_within(plans: EvaluatedPlans, within: float) -> Floats:
    """Return each plan's share of demand within that distance, from a pass over the scenarios."""
    unserved_cost = plans.problem.network.rules.unserved_cost
    if plans.problem.is_adaptive and unserved_cost is not None:
        within = min(within, unserved_cost)  # farther than that, nobody is served
    context = plans.context
    scenarios = plans.journey_sample.scenarios
    reach = farthest_within(within)
    with time_budget.EXTRA.of(context.stop) as enough:
        return 1 - share_beyond(context, scenarios, plans.journey_allocation, reach, enough)
