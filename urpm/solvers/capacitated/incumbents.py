"""The *incumbents*: the best plans found so far, each with its best allocation.

They set the *cutoff*, at which a node's bound shows that it holds nothing better. A node numbers
its own clients, sites and *pairs* of the two, so its plans are turned into the full problem's here.
"""

import math
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated.subproblem import AT_LIMIT, UNDECIDED, Subproblem
from urpm.solvers.flows import Flows
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian.parameters import INTEGRAL_MARGIN, INTEGRAL_RELATIVE_MARGIN
from urpm.solvers.solution import TOLERANCE, Plan


class Candidate(NamedTuple):
    """A set of open sites, with flows that fit their capacities.

    A flow to the site AT_LIMIT means that the client pays the cost at which its list of sites was
    cut, its *row limit*, and uses no site. The candidate then solves only a relaxed problem.
    """

    cost: float
    plan: Plan
    flows: Flows

    @property
    def clients_at_limit(self) -> Ints:
        return self.flows.client[self.flows.site == AT_LIMIT]

    @property
    def pays_limit(self) -> bool:
        return len(self.clients_at_limit) > 0


def cost_then_plan(candidate: Candidate) -> tuple[float, Plan]:
    """Return the key by which candidates are ranked."""
    return candidate.cost, candidate.plan


class Incumbents:
    """The `top` cheapest candidates that keep the goal's rules, each with sites of its own."""

    def __init__(self, goal: Goal, top: int, gap: float, big_m: float, is_integral: bool) -> None:
        self.goal = goal
        self.top = top
        self.gap = max(gap, TOLERANCE)  # the relative gain below which a plan is not worth seeking
        self.big_m = big_m  # no plan costs as much
        self.is_integral = is_integral  # whether every plan's cost is an integer
        self.best: list[Candidate] = []  # the cheapest first
        # The cheapest that pays no row limit, which those that do may have pushed out of `best`.
        self.best_feasible: Candidate | None = None
        self._plan_costs: dict[Plan, float] = {}

    def cost_to_beat(self, plan: Plan | None = None) -> float:
        """Return what a candidate must cost less than, to be kept.

        If its `plan` is one that is held already, it must beat that plan's present allocation.
        """
        worst = self.best[-1].cost if len(self.best) == self.top else math.inf
        return worst if plan is None else self._plan_costs.get(plan, worst)

    def cutoff(self, plan: Plan | None = None) -> float:
        """Return the bound at which a node holds nothing worth keeping.

        For a node that has only one choice of sites left, pass those as `plan`.
        """
        to_beat = self.cost_to_beat(plan)
        if to_beat >= self.big_m:
            return self.big_m
        next_integer = to_beat - 1 + INTEGRAL_MARGIN + INTEGRAL_RELATIVE_MARGIN * to_beat
        return min(to_beat * (1 - self.gap), next_integer if self.is_integral else math.inf)

    def add(self, candidate: Candidate) -> None:
        """Keep the candidate if it is cheap enough, in place of any with the same sites."""
        if not candidate.plan or candidate.cost >= self.cost_to_beat(candidate.plan):
            return
        if not self.goal.keeps_rules(candidate.plan, candidate.flows):
            return
        is_cheapest = self.best_feasible is None or candidate.cost < self.best_feasible.cost
        if is_cheapest and not candidate.pays_limit:
            self.best_feasible = candidate
        rivals = [rival for rival in self.best if rival.plan != candidate.plan]
        self.best = sorted([*rivals, candidate], key=cost_then_plan)[: self.top]
        self._plan_costs = {incumbent.plan: incumbent.cost for incumbent in self.best}

    @property
    def all_held(self) -> list[Candidate]:
        """The best candidates, and the best feasible one even if it is not among them."""
        best_feasible = self.best_feasible  # read once, since the search may replace it
        return [*self.best, best_feasible] if best_feasible else self.best


def full_plan(node: Subproblem, chosen: Ints) -> Plan:
    """Return, in the full problem's numbers, the sites that are open and those `chosen` flags."""
    is_open = node.full_is_open.copy()
    is_open[node.sites] |= chosen
    return tuple(is_open.nonzero()[0].tolist())


def full_flows(node: Subproblem, client: Ints, pair: Ints, share: Floats) -> Flows:
    """Return the full problem's flows: those that the node has decided, and these of its clients.

    Flow k sends `share[k]` of the node's `client[k]` along its `pair[k]`, which may be AT_LIMIT.
    """
    decided = np.flatnonzero(node.full_assignment != UNDECIDED)
    site = np.full(len(pair), AT_LIMIT)
    has_site = pair >= 0
    site[has_site] = node.sites[node.site[pair[has_site]]]
    return Flows.from_parts(
        np.append(decided, node.clients[client]),
        np.append(node.full_assignment[decided], site),
        np.append(np.ones(len(decided)), share),
    )
