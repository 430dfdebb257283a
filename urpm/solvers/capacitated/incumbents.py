"""The best plans found so far, each with its best allocation, and the cutoff that they set."""

import math
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated.subproblem import AT_LIMIT, UNDECIDED, Subproblem
from urpm.solvers.flows import Flows
from urpm.solvers.lagrangian.parameters import INTEGRAL_MARGIN, INTEGRAL_RELATIVE_MARGIN
from urpm.solvers.solution import TOLERANCE, Plan


class Candidate(NamedTuple):
    cost: float
    plan: Plan
    flows: Flows

    @property
    def at_limit(self) -> Ints:
        """The clients that pay a row limit. With any, this is only a plan of the relaxation."""
        return self.flows.client[self.flows.site == AT_LIMIT]


class Incumbents:
    def __init__(self, top: int, gap: float, no_plan: float, is_integral: bool) -> None:
        """No plan costs as much as `no_plan`."""
        self.top, self.no_plan, self.is_integral = top, no_plan, is_integral
        self.gap = max(gap, TOLERANCE)
        self.best: list[Candidate] = []
        self._costs: dict[Plan, float] = {}

    def to_beat(self, plan: Plan | None = None) -> float:
        """What a plan must cost less than, to be kept."""
        worst = self.best[-1].cost if len(self.best) == self.top else math.inf
        return worst if plan is None else self._costs.get(plan, worst)

    def cutoff(self, plan: Plan | None = None) -> float:
        """A node whose bound reaches this holds nothing worth keeping."""
        if (worst := self.to_beat(plan)) >= self.no_plan:
            return self.no_plan
        next_integer = worst - 1 + INTEGRAL_MARGIN + INTEGRAL_RELATIVE_MARGIN * worst
        return min(worst * (1 - self.gap), next_integer if self.is_integral else math.inf)

    def add(self, new: Candidate) -> bool:
        if not new.plan or new.cost >= self.to_beat(new.plan):
            return False
        others = [own for own in self.best if own.plan != new.plan]
        self.best = sorted([*others, new], key=lambda own: (own.cost, own.plan))[: self.top]
        self._costs = {own.plan: own.cost for own in self.best}
        return True


def plan_of(node: Subproblem, chosen: Ints) -> Plan:
    opened = node.opened.copy()
    opened[node.sites] |= chosen
    return tuple(np.flatnonzero(opened).tolist())


def flows_of(node: Subproblem, client: Ints, pair: Ints, share: Floats) -> Flows:
    """Those of the whole problem, from those of the node's clients."""
    decided, site = np.flatnonzero(node.served_by != UNDECIDED), np.full(len(pair), AT_LIMIT)
    site[pair >= 0] = node.sites[node.site[pair[pair >= 0]]]
    return Flows.from_parts(
        np.append(decided, node.clients[client]),
        np.append(node.served_by[decided], site),
        np.append(np.ones(len(decided)), share),
    )
