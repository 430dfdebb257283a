"""The protocol for computing one figure of some plans, and all that such a computation may use."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from urpm.chance.allocation import Allocation, FixedAllocation, allocate
from urpm.model.arrays import Floats, Ints
from urpm.pipeline.context import Context
from urpm.pipeline.measures.service import Service, trace_service
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.adaptive_service import AdaptiveService, trace_adaptive_service
from urpm.pipeline.sampling.sample import Sample
from urpm.pipeline.sampling.true_distances import with_true_distances
from urpm.results.plan_table import NO_SITE, Figures
from urpm.solvers.flows import Flows, pair_costs


@dataclass(frozen=True, eq=False)
class EvaluatedPlans:
    """Some plans whose costs are known, and whose other figures are being measured.

    The costly things that several measures need are worked out once, when one first asks.
    """

    problem: Problem
    sample: Sample
    context: Context

    solver_plans: Ints
    """[plan, place] the sites as a solver has them. Any fallback site for unserved demand comes
    last, and a short plan repeats its last site."""

    sites: Ints  # [plan, place] the real sites, as in a result; a short plan ends in `NO_SITE`
    flows: list[Flows] | None  # each plan's own allocation, where capacities can bind
    expected_costs: Floats  # [plan]
    figures: Figures = field(default_factory=dict)  # those that earlier measures have computed

    def __len__(self) -> int:
        return len(self.sites)

    @cached_property
    def journey_sample(self) -> Sample:
        """The sample in true distances, which differs from `sample` where cost is not distance."""
        return with_true_distances(self.sample)

    @cached_property
    def journey_allocation(self) -> Allocation:
        """The plans with the sites that serve each client, for passes over `journey_sample`."""
        sample = self.journey_sample
        network = self.problem.network
        goes_by_cost = network.is_in_money and not network.nearest_is_cheapest
        if goes_by_cost and not self.flows and len(network.demanding):
            return FixedAllocation.of(self.solver_plans, sample.assigner)
        rule = self.problem.settings.allocation
        return allocate(rule, sample.scenarios, self.solver_plans, sample.assigner, self.flows)

    @cached_property
    def service(self) -> Service:
        """Each client's site and expected distance in each plan."""
        return trace_service(
            self.problem,
            self.journey_sample,
            self.context,
            self.solver_plans,
            self.flows,
            self.journey_allocation,
            self.adaptive_service,
        )

    @cached_property
    def adaptive_service(self) -> AdaptiveService | None:
        """How the plans serve clients who switch sites for money, or None if no clients do."""
        scenarios = self.sample.scenarios
        if not (
            self.problem.is_adaptive and self.problem.network.is_in_money and scenarios.shape[0]
        ):
            return None
        with time_budget.EXTRA.of(self.context.stop) as enough:
            return trace_adaptive_service(self.context, scenarios, self.solver_plans, enough)

    @cached_property
    def all_flows(self) -> list[Flows]:
        """Each plan's allocation as a solver numbers it, whether or not capacities steer it."""
        network = self.problem.network
        sites = self.service.assignment[:, network.demanding]
        with_fallback = np.where(sites == NO_SITE, len(network.sites), sites)
        return self.flows or list(map(Flows.unsplit, with_fallback))

    @cached_property
    def flow_costs(self) -> list[Floats]:
        """The whole expected cost of each flow of `all_flows`."""
        costs, least = self.sample.mean
        if not len(least):
            return [least] * len(self)
        if not self.flows:
            return [costs.serve(plan) + least for plan in self.solver_plans]
        return [
            share * (pair_costs(costs, client, site) + least[client])
            for client, site, share in self.flows
        ]

    @cached_property
    def closing_costs(self) -> Floats:
        """What each plan pays for the sites that it closes."""
        closing = self.problem.network.site_costs.closing
        if closing is None:
            return np.zeros(len(self))
        return np.array([np.delete(closing, sites[sites != NO_SITE]).sum() for sites in self.sites])

    def at_real_sites(self, by_place: Floats) -> Floats:
        """Return figures of [plan, ..., place], with 0 for padding and for any fallback site."""
        is_real_site = np.expand_dims(self.sites != NO_SITE, tuple(range(1, by_place.ndim - 1)))
        return by_place[..., : self.sites.shape[1]] * is_real_site


class Measure(Protocol):
    """A way to compute one figure of every plan."""

    @property
    def name(self) -> str:
        """The figure's key in `PlanTable.figures`, in an artifact and in a plan's JSON."""

    def compute(self, plans: EvaluatedPlans) -> NDArray[Any] | None:
        """Return an array with the plans along its first axis, or None if it does not apply.

        An array with no other axis appears in each plan's JSON, with NaN as null. It may have named
        fields, which become a dict there. When `rank` merges plans, any further axes are padded
        with zeros to one length, so a zero must mean that nothing is there.
        """
