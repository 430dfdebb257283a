"""What the solver is asked, and what it answers."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.solvers.flows import NO_COST, Capacities, Flows

Plan = tuple[int, ...]  # the open sites, in rising order

_VAST_CHOICE = 64  # there are over 2⁶⁴ ways to choose so many, and counting more is slow
TOLERANCE = 1e-9  # a bound this close to a cost, relatively, proves it optimal


@dataclass(frozen=True)
class Goal:
    """The `top` best plans of `p` sites that include `existing`, each to a relative `gap`."""

    p: int | None  # None for any number but 0
    existing: Plan = ()
    top: int = 1
    gap: float = 0.0
    restarts: int | None = None  # give up, unproven, after this many restarts of the search
    capacities: Capacities | None = None

    def plan_count(self, sites: int) -> int:
        """Or just some vast number, where they are too many ever to list."""
        free = sites - len(self.existing)
        if self.p is None:
            return (1 << free) - (not self.existing)
        new = self.p - len(self.existing)
        return math.comb(free, min(new, free - new, _VAST_CHOICE)) if new <= free else 0

    def sizes(self, sites: int) -> range:
        """How many sites a plan may have."""
        if self.p is None:
            return range(max(1, len(self.existing)), sites + 1)
        return range(self.p, self.p + 1)

    def free_sites(self, sites: int) -> Ints:
        return np.delete(np.arange(sites), self.existing) if self.existing else np.arange(sites)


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
