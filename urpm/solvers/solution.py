"""What the solver is asked, and what it answers."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.solvers.constraints import NO_CONSTRAINTS, SiteConstraints
from urpm.solvers.flows import NO_COST, Capacities, Flows

Plan = tuple[int, ...]  # the open sites, in rising order

_VAST_CHOICE = 64  # there are over 2⁶⁴ ways to choose so many, and counting more is slow
TOLERANCE = 1e-9  # a bound this close to a cost, relatively, proves it optimal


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

    @property
    def has_constraints(self) -> bool:
        return not self.constraints.is_empty

    def keeps_constraints(self, plan: Sequence[int] | Ints) -> bool:
        """Return whether a plan keeps `constraints`. Its size and its loads are not checked."""
        return self.constraints.is_empty or not self.constraints.broken_by(plan).any()

    def require_no_constraints(self, search: str) -> None:
        """Raise an error if there are constraints, on behalf of a search that would ignore them."""
        if self.has_constraints:
            raise NotImplementedError(f"{search} cannot keep constraints on which sites are open.")

    def plan_count(self, sites: int) -> int:
        """Return how many plans can be made from this many sites, before any constraints.

        A count that is far too large ever to list comes back as just some vast number.
        """
        free = sites - len(self.existing)
        if self.p is None:
            subsets = 1 << free
            return subsets if self.existing else subsets - 1  # the empty set is no plan
        new = self.p - len(self.existing)
        if new > free:
            return 0
        return math.comb(free, min(new, free - new, _VAST_CHOICE))

    def sizes(self, sites: int) -> range:
        """Return the numbers of sites that a plan may have, given how many there are in all."""
        if self.p is None:
            return range(max(1, len(self.existing)), sites + 1)
        return range(self.p, self.p + 1)

    def free_sites(self, sites: int) -> Ints:
        """Return the sites that are not `existing`, given how many there are in all."""
        return np.delete(np.arange(sites), self.existing) if self.existing else np.arange(sites)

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
        )

    def for_allocation(self, plan: Sequence[int] | Ints) -> "Goal":
        """Return the goal of finding the best allocation of clients to a plan that is settled.

        The plan's sites are renumbered by their places in it, and all are open. The constraints
        are lifted, since they only choose among plans and a plan that breaks them still has a cost.
        """
        return replace(
            self,
            p=len(plan),
            existing=tuple(range(len(plan))),
            top=1,
            gap=0.0,
            capacities=self._capacities_at(np.asarray(plan)),
            constraints=NO_CONSTRAINTS,
        )

    def _capacities_at(self, sites: Ints) -> Capacities | None:
        if self.capacities is None:
            return None
        return self.capacities._replace(capacity=self.capacities.capacity[sites])


class WarmStart(NamedTuple):
    """What one solve can teach the solve of a similar problem."""

    plan: Ints
    opening: Floats  # how far each site was open in the relaxation
    served: Floats  # what each client cost under `plan`
    multiplier: Floats
    row_limit: Floats
    flows: Flows | None = None  # the plan's, where there are capacities
    is_tight: bool = False  # whether they ruled out the plan that was best without them

    def of(self, problem: int) -> "WarmStart":
        """One of the starts that `scaled` gave for several problems."""
        return self._replace(
            served=self.served[problem],
            multiplier=self.multiplier[problem],
            row_limit=self.row_limit[problem],
        )

    def scaled(self, factor: Floats | float) -> "WarmStart":
        """The start for costs `factor` times as large, by client or by [problem, client]."""
        return self._replace(
            served=factor * self.served,
            multiplier=factor * self.multiplier,
            row_limit=factor * self.row_limit,
        )


@dataclass(frozen=True)
class Solution:
    """Plans that serve every client, best first."""

    plans: list[Plan]
    values: list[float]
    bound: float
    """No plan costs less. Infinite when it is proven that no plan serves every client."""
    rest: float  # no plan outside `plans` costs less
    flows: list[Flows] | None = None  # each plan's, where there are capacities

    def plus(self, cost: float) -> "Solution":
        """Where every plan costs this much more."""
        values = [value + cost for value in self.values]
        return replace(self, values=values, bound=self.bound + cost, rest=self.rest + cost)


def as_array(plans: Iterable[Plan]) -> Ints:
    """A row for each plan. A short one repeats its last site, which changes no cost."""
    listed = list(plans)
    width = max(map(len, listed))
    return np.array([padded(plan, width) for plan in listed])


def padded(plan: Plan, width: int) -> Plan:
    return plan + plan[-1:] * (width - len(plan))


def proves(bound: Any, value: Any) -> Any:
    """Whether the bound shows the value to be optimal; for numbers or for arrays."""
    return bound >= value - 2 * TOLERANCE * abs(value) - NO_COST


def best_of(known: dict[Plan, float], top: int, bound: float, rest: float) -> Solution:
    """The best of the evaluated plans; `rest` bounds all others."""
    order = sorted((value, plan) for plan, value in known.items() if value < math.inf)
    if len(order) > top:
        rest = min(rest, order[top][0])
    bound = max(bound, rest)
    return Solution(
        [plan for _, plan in order[:top]],
        [value for value, _ in order[:top]],
        min(bound, order[0][0]) if order else bound,
        max(rest, min(bound, order[0][0])) if order else bound,
    )
