"""The steps that the capacitated search takes at a node, for a goal without rules.

The tree, the dive and the neighbourhoods take them only through `NodeSteps`. So a goal with rules
can bring its own, in `rules/ruled_steps.py`, and other goals neither compile nor run any of that.

A *pair* is a client with a site, and *work* counts the pairs read. The *incumbents* are the best
plans so far, and the *cutoff* is the cost that a further plan has to beat.
"""

import math

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.stop import Stop
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.allocation.packing import pack
from urpm.solvers.capacitated.allocation.transport import transport
from urpm.solvers.capacitated.bound.ascent import Relaxation, ascend
from urpm.solvers.capacitated.bound.reduced_cost_fixing import Fixings, fix_by_reduced_cost
from urpm.solvers.capacitated.branching import Branches, branch
from urpm.solvers.capacitated.incumbents import Candidate, Incumbents, full_flows, full_plan
from urpm.solvers.capacitated.parameters import Effort
from urpm.solvers.capacitated.rounding import Rounding, round_relaxation
from urpm.solvers.capacitated.subproblem import Decisions, Subproblem, apply_decisions, no_decisions
from urpm.solvers.costs import Costs
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian.tree.node import OPEN


class NodeSteps:
    """The ways to shrink, bound, split and round the nodes of one problem."""

    rule_count = 0  # the length of each `rule_price`
    unsettled_bound = math.inf  # on any plans whose best allocation could not be worked out

    def __init__(self, costs: Costs, goal: Goal) -> None:
        self.costs = costs
        self.goal = goal

    def restrict(self, node: Subproblem, decisions: Decisions) -> Subproblem:
        """Return the subproblem that is left after the decisions, which may be infeasible."""
        return apply_decisions(node, decisions)

    def open_sites(self, node: Subproblem, sites: list[int]) -> Subproblem:
        """Return the next subproblem of a dive, which would open these sites, the surest first."""
        decisions = no_decisions(node)
        decisions.fixing[sites] = OPEN
        return self.restrict(node, decisions)

    def relax(
        self,
        node: Subproblem,
        rule_price: Floats,
        known_bound: float,
        cutoff: float,
        effort: Effort,
        stop: Stop,
    ) -> Relaxation:
        """Raise the node's bound, from its own multipliers and these prices on any rules."""
        return ascend(node, known_bound, cutoff, effort, stop.flag)

    def fix(self, node: Subproblem, relaxed: Relaxation, cutoff: float) -> Fixings:
        """Return decisions that forbid whatever would raise the node's bound above `cutoff`."""
        return fix_by_reduced_cost(node, cutoff)

    def round(self, node: Subproblem, relaxed: Relaxation) -> Rounding:
        """Return the sites to try for this relaxation, with a start for the clients."""
        return round_relaxation(node, relaxed)

    def branch(
        self,
        node: Subproblem,
        relaxed: Relaxation,
        bound: float,
        cutoff: float,
        on_sites: int,
        stop: Stop,
    ) -> Branches:
        """Split a node, as `branching.branch` describes."""
        return branch(node, relaxed, bound, cutoff, on_sites, params.NODE, stop.flag)

    def allows(self, node: Subproblem, chosen: Ints) -> bool:
        """Return whether a plan may have the sites that `chosen` flags, whatever its flows."""
        return True

    def repaired(self, sites: Ints, work: float) -> Ints | None:
        """Return sites like these that a plan may have, or None if `work` finds none."""
        return sites

    def offer(
        self,
        node: Subproblem,
        chosen: Ints,
        incumbents: Incumbents,
        stop: Stop,
        first_choice: Ints | None = None,
        relaxed: Relaxation | None = None,
    ) -> int:
        """Offer the incumbents the sites that `chosen` flags, with an allocation. Return the work.

        With split demand, that allocation is the best there is. Unsplit clients get a local search.
        Each starts at the pair that is its `first_choice` or, without those, at the site where most
        of it would go if it could be split. The node's relaxation may guide any rules on service.
        """
        work = 0
        if node.is_split or first_choice is None:
            cost, client, pair, share, first_choice, work = transport(node, chosen, stop.flag)
            if cost >= incumbents.cost_to_beat():  # unsplit clients could only cost more
                return work
        if not node.is_split:
            to_beat = incumbents.cost_to_beat()
            cost, pair, packing_work = pack(node, chosen, first_choice, to_beat, stop.flag)
            work += packing_work
            if cost >= to_beat:
                return work
            client = np.arange(len(pair))
            share = np.ones(len(pair))
        plan = full_plan(node, chosen)
        if cost < incumbents.cost_to_beat(plan):
            incumbents.add(Candidate(cost, plan, full_flows(node, client, pair, share)))
        return work

    def inequalities(
        self, node: Subproblem, client_of_pair: Ints
    ) -> tuple[Ints, Ints, Floats, Floats]:
        """Return any rules on the node as Ax ≤ b: the rows, columns and entries of A, and b.

        The columns are the node's sites, and then its pairs.
        """
        return np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0)
