"""The steps that the capacitated search takes at a node, for a goal with rules.

A *pair* is a client with a site, and *work* counts the pairs read. The *incumbents* are the best
plans so far, and they test every plan that is offered to them.
"""

import math

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.stop import Stop
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.allocation.transport import transport
from urpm.solvers.capacitated.bound.ascent import Relaxation
from urpm.solvers.capacitated.bound.reduced_cost_fixing import Fixings
from urpm.solvers.capacitated.branching import Branches
from urpm.solvers.capacitated.incumbents import Candidate, Incumbents, full_flows, full_plan
from urpm.solvers.capacitated.parameters import Effort
from urpm.solvers.capacitated.rounding import Rounding
from urpm.solvers.capacitated.rules.inequalities import TOTAL_MARGIN, Inequalities, allowances
from urpm.solvers.capacitated.rules.priced_bound import ascend_with_rules, fix_with_rules
from urpm.solvers.capacitated.rules.priced_branching import branch_with_rules
from urpm.solvers.capacitated.rules.propagation import apply_with_rules
from urpm.solvers.capacitated.rules.site_repair import repair_sites, round_with_rules
from urpm.solvers.capacitated.rules.steering import steer
from urpm.solvers.capacitated.steps import NodeSteps
from urpm.solvers.capacitated.subproblem import (
    NO_PLAN,
    Decisions,
    Subproblem,
    full_problem,
    is_infeasible,
    no_decisions,
)
from urpm.solvers.costs import Costs, cost_table, fixed_costs
from urpm.solvers.flows import allocated_cost
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian.tree.node import CLOSED, OPEN
from urpm.solvers.solution import Plan
from urpm.solvers.split_flows import cheapest_split_flows


class RuledSteps(NodeSteps):
    """Steps that keep the goal's constraints and its rules on service.

    With rules on service, no client's row of sites may be cut short.
    """

    def __init__(self, costs: Costs, goal: Goal) -> None:
        super().__init__(costs, goal)
        self._rules = Inequalities.of_goal(costs, goal)
        self.rule_count = len(self._rules.high)
        self._is_allowed: dict[Plan, bool] = {}
        self._split_bounds: dict[Plan, float] = {}  # on the plans that a linear program has solved

    def restrict(self, node: Subproblem, decisions: Decisions) -> Subproblem:
        smaller, is_possible = apply_with_rules(node, self._rules, decisions)
        return smaller if is_possible else smaller._replace(most_new=NO_PLAN, fewest_new=0)

    def open_sites(self, node: Subproblem, sites: list[int]) -> Subproblem:
        """Open the sites if the rules allow, or else the surest half, or in the end close one."""
        while sites[1:] and is_infeasible(super().open_sites(node, sites)):
            sites = sites[: len(sites) // 2]
        smaller = super().open_sites(node, sites)
        if not is_infeasible(smaller):
            return smaller
        decisions = no_decisions(node)
        decisions.fixing[sites] = CLOSED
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
        rules = self._rules
        return ascend_with_rules(node, rules, rule_price, known_bound, cutoff, effort, stop.flag)

    def fix(self, node: Subproblem, relaxed: Relaxation, cutoff: float) -> Fixings:
        return fix_with_rules(node, self._rules, relaxed.rule_price, cutoff)

    def round(self, node: Subproblem, relaxed: Relaxation) -> Rounding:
        rounding, _ = round_with_rules(node, self._rules, relaxed, params.PATIENT_STALLS)
        return rounding

    def branch(
        self,
        node: Subproblem,
        relaxed: Relaxation,
        bound: float,
        cutoff: float,
        on_sites: int,
        stop: Stop,
    ) -> Branches:
        effort = params.NODE
        rules = self._rules
        return branch_with_rules(node, rules, relaxed, bound, cutoff, on_sites, effort, stop.flag)

    def allows(self, node: Subproblem, chosen: Ints) -> bool:
        plan = full_plan(node, chosen)
        if plan not in self._is_allowed:
            self._is_allowed[plan] = self._has_room(plan) and self.goal.keeps_constraints(plan)
        return self._is_allowed[plan]

    def repaired(self, sites: Ints, work: float) -> Ints | None:
        """Return sites like these that keep the constraints. With `work`, chance has a say."""
        client_count, site_count = self.costs.shape
        no_rows = np.zeros(client_count)
        node = full_problem(self.costs, self.goal, row_limit=no_rows, multiplier=no_rows)
        chosen = np.isin(np.arange(site_count), sites).astype(np.uint8)
        noise = np.random.default_rng(int(work)).random(site_count)
        opening = noise if work else chosen.astype(float)
        repair_sites(node, self._rules, opening, chosen, params.PATIENT_STALLS)
        return np.flatnonzero(chosen) if self.allows(node, chosen) else None

    def offer(
        self,
        node: Subproblem,
        chosen: Ints,
        incumbents: Incumbents,
        stop: Stop,
        first_choice: Ints | None = None,
        relaxed: Relaxation | None = None,
    ) -> int:
        """Offer the sites, if they are allowed, with flows that keep any rules on service."""
        if not self.allows(node, chosen):
            return 0
        if self.goal.service is None:
            return super().offer(node, chosen, incumbents, stop, first_choice)
        price = np.zeros(self.rule_count) if relaxed is None else relaxed.rule_price
        if node.is_split:
            return self._offer_split(node, chosen, price, incumbents, stop)
        to_beat = incumbents.cost_to_beat()
        work = 0
        if first_choice is None:
            cost, _, _, _, first_choice, work = transport(node, chosen, stop.flag)
            if cost >= to_beat:
                return work
        steered = steer(node, self._rules, price, chosen, first_choice, to_beat, stop.flag)
        if steered.cost < to_beat:
            client = np.arange(len(steered.pair))
            flows = full_flows(node, client, steered.pair, np.ones(len(client)))
            incumbents.add(Candidate(steered.cost, full_plan(node, chosen), flows))
        return work + steered.work

    def inequalities(
        self, node: Subproblem, client_of_pair: Ints
    ) -> tuple[Ints, Ints, Floats, Floats]:
        return *self._rules.as_matrix(node, client_of_pair), allowances(node, self._rules)

    def _has_room(self, plan: Plan) -> bool:
        """Return whether a plan's sites could hold the total load, with no client left out."""
        assert self.goal.capacities is not None
        load, capacity, _ = self.goal.capacities
        return bool(plan) and capacity[list(plan)].sum() >= load.sum() * (1 - TOTAL_MARGIN)

    def _offer_split(
        self, node: Subproblem, chosen: Ints, price: Floats, incumbents: Incumbents, stop: Stop
    ) -> int:
        """Offer the best split flows that keep the rules on service, and return the work.

        A linear program is slow, so it comes only after the flows that ignore those rules have
        broken them, and a bound has failed to show that the plan is too dear.
        """
        plan = full_plan(node, chosen)
        if self._split_bounds.get(plan, 0.0) >= incumbents.cutoff(plan):
            return 0
        cost, client, pair, share, _, work = transport(node, chosen, stop.flag)
        if cost >= incumbents.cost_to_beat(plan):
            return work
        flows = full_flows(node, client, pair, share)
        if self.goal.keeps_rules(plan, flows):
            incumbents.add(Candidate(cost, plan, flows))
            return work

        decisions = no_decisions(node)
        decisions.fixing[:] = np.where(chosen, OPEN, CLOSED)
        settled = self.restrict(node, decisions)
        work += params.NODE_WORK
        if is_infeasible(settled):
            return work
        cutoff = incumbents.cutoff(plan)
        relaxed = self.relax(settled, price, cost, cutoff, params.NEIGHBOURHOOD, stop)
        work += relaxed.work
        if relaxed.bound >= cutoff or stop:
            return work
        return work + self._offer_by_linear_program(
            plan, max(cost, relaxed.bound), incumbents, stop
        )

    def _offer_by_linear_program(
        self, plan: Plan, known_bound: float, incumbents: Incumbents, stop: Stop
    ) -> int:
        """Offer the plan with the best flows for all its clients, and return the work."""
        sites = np.array(plan)
        table = cost_table(self.costs, plan)
        flows, bound, _ = cheapest_split_flows(table, sites, self.goal, stop)
        if flows is not None:
            cost = allocated_cost(self.costs, plan, flows)
            self._split_bounds[plan] = cost
            incumbents.add(Candidate(cost, plan, flows))
        elif bound == math.inf:
            self._split_bounds[plan] = bound
        else:
            bound = max(known_bound, bound + fixed_costs(self.costs)[sites].sum())
            self.unsettled_bound = min(self.unsettled_bound, bound)
        return params.LINEAR_PROGRAM_WORK + params.LINEAR_PROGRAM_PAIR_WORK * table.size
