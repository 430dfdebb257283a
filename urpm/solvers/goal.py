"""What a solver is asked for: how many sites, which must stay, and what else plans must keep."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from urpm.model.arrays import Ints
from urpm.solvers.constraints import NO_CONSTRAINTS, SiteConstraints
from urpm.solvers.flows import Capacities, Flows
from urpm.solvers.service import ServiceRules
from urpm.solvers.solution import Plan

ANY_PLAN_GAP = 1.0  # as a goal's gap, any plan will do: each is within this of a bound of 0

_VAST_CHOICE = 64
"""Plans are counted as if they chose no more sites than this: that is already over 2⁶⁴ plans."""


@dataclass(frozen=True)
class Goal:
    """A request for the `top` cheapest plans of `p` sites, where a plan is a set of open sites.

    Derive one goal from another with `dataclasses.replace` or with the methods here. Calling the
    constructor again would silently drop any field that the caller does not know of.
    """

    p: int | None  # how many sites a plan has, `existing` included; None for any number but 0
    existing: Plan = ()  # the sites that every plan must have
    top: int = 1  # how many plans to list
    gap: float = 0.0  # the relative distance from the bound at which a plan is good enough
    restarts: int | None = None  # give up, unproven, after this many restarts of the search
    capacities: Capacities | None = None
    constraints: SiteConstraints = NO_CONSTRAINTS  # further conditions on which sites are open
    service: ServiceRules | None = None  # conditions on journeys and on the loads of sites
    known_plan: Plan = ()  # one that serves everyone and keeps the rules, if such are hard to find

    @property
    def has_constraints(self) -> bool:
        return not self.constraints.is_empty

    @property
    def has_rules(self) -> bool:
        """Whether plans must keep `constraints` or rules on `service`."""
        return self.has_constraints or self.service is not None

    def keeps_rules(self, plan: Sequence[int] | Ints, flows: Flows | None = None) -> bool:
        """Return whether a plan keeps `constraints` and `service`. Its size is not checked.

        Under capacities its service depends on its `flows`, and goes unchecked without them.
        """
        if not self.keeps_constraints(plan):
            return False
        if self.service is None or (self.capacities is not None and flows is None):
            return True
        return not self.service.breaches(plan, flows).any()

    def allows(self, plan: Sequence[int] | Ints) -> bool:
        """Return whether a plan has the size that is asked for, and passes `keeps_rules`."""
        return self.p in (None, len(plan)) and self.keeps_rules(plan)

    def without_rules(self) -> "Goal":
        """Return this goal without `constraints` and `service`."""
        return replace(self, constraints=NO_CONSTRAINTS, service=None)

    def keeps_constraints(self, plan: Sequence[int] | Ints) -> bool:
        """Return whether a plan keeps `constraints`. Its size and its loads are not checked."""
        return self.constraints.is_empty or not self.constraints.broken_by(plan).any()

    def require_no_constraints(self, search: str) -> None:
        """Raise an error if there are rules, on behalf of a search that would ignore them."""
        if self.has_rules:
            raise NotImplementedError(f"{search} cannot keep constraints or rules on service.")

    def plan_count(self, site_count: int) -> int:
        """Return how many plans can be made from this many sites, before any constraints.

        A count that is far too large ever to list is slow to work out, so it comes back as just
        some vast number.
        """
        free = site_count - len(self.existing)
        if self.p is None:
            subsets = 1 << free
            return subsets if self.existing else subsets - 1  # the empty set is no plan
        new = self.p - len(self.existing)
        if new > free:
            return 0
        return math.comb(free, min(new, free - new, _VAST_CHOICE))

    def sizes(self, site_count: int) -> range:
        """Return the numbers of sites that a plan may have, given how many there are in all."""
        if self.p is None:
            return range(max(1, len(self.existing)), site_count + 1)
        return range(self.p, self.p + 1)

    def free_sites(self, site_count: int) -> Ints:
        """Return the sites that are not `existing`, given how many there are in all."""
        sites = np.arange(site_count)
        return np.delete(sites, self.existing) if self.existing else sites

    def restricted_to(self, sites: Ints) -> "Goal":
        """Return this goal for the smaller problem that has only these candidate sites.

        `sites` are in rising order and include the existing ones. Each is renumbered by its place
        among them.
        """
        if not np.isin(self.existing, sites).all():
            raise ValueError("A goal cannot be restricted to sites that omit an existing one.")
        return replace(
            self,
            existing=tuple(np.searchsorted(sites, self.existing).tolist()),
            capacities=self._capacities_at(sites),
            constraints=self.constraints.restricted_to(sites),
            service=self._service_at(sites),
            known_plan=(),
        )

    def for_allocation(self, plan: Sequence[int] | Ints) -> "Goal":
        """Return the goal of finding the best allocation of clients to a plan that is settled.

        The plan's sites are renumbered by their places in it, and all are open. The constraints
        are lifted, since they only choose among plans and a plan that breaks them still has a cost.
        The rules on service stay, since the allocation has to keep them.
        """
        return replace(
            self,
            p=len(plan),
            existing=tuple(range(len(plan))),
            top=1,
            gap=0.0,
            capacities=self._capacities_at(np.asarray(plan)),
            constraints=NO_CONSTRAINTS,
            service=self._service_at(np.asarray(plan)),
            known_plan=(),
        )

    def _service_at(self, sites: Ints) -> ServiceRules | None:
        return None if self.service is None else self.service.restricted_to(sites)

    def _capacities_at(self, sites: Ints) -> Capacities | None:
        if self.capacities is None:
            return None
        return self.capacities._replace(capacity=self.capacities.capacity[sites])
