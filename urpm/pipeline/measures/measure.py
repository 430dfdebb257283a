"""The protocol for computing one figure of some plans, and all that such a computation may use."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

from numpy.typing import NDArray

from urpm.chance.allocation import Allocation, allocate
from urpm.model.arrays import Floats, Ints
from urpm.pipeline.context import Context
from urpm.pipeline.measures.service import Service, trace_service
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.sample import Sample
from urpm.pipeline.sampling.true_distances import with_true_distances
from urpm.results.plan_table import Figures
from urpm.solvers.flows import Flows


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
        )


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
