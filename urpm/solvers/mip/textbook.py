"""The textbook p-median, which is the paper's model P2, as a cross-check on the other solvers.

With y_j = 1 where site j opens, and x_ij the share of client i that it serves:

    minimise    Σ c_ij x_ij + Σ f_j y_j
    subject to  Σ_j x_ij = 1,  x_ij ≤ y_j,  Σ y_j = p.

Capacities add Σ_i load_i x_ij ≤ capacity_j y_j, and make each x_ij 0 or 1 unless demand may be
split. The goal's constraints add low_r ≤ Σ_j a_rj y_j ≤ high_r. A program's variables are all the
y, and then an x for each *pair* of a client and a site that can serve it. Rules on service,
in `service_rows.py`, may add further variables.
"""

import math
from dataclasses import replace

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.errors import UrpmError, option
from urpm.model.memory import require_memory
from urpm.runs.stop import Stop
from urpm.solvers.constraints import SiteConstraints
from urpm.solvers.costs import Costs, ListedCosts, cost_table, fixed_costs, total_cost
from urpm.solvers.flows import Capacities, Flows, allocated_cost
from urpm.solvers.goal import Goal
from urpm.solvers.mip.program import MIP_TOLERANCE, BlockLabel, Program
from urpm.solvers.mip.service_rows import (
    PairVariables,
    exclude_breaches,
    require_rules_on_flows,
    require_rules_on_preferences,
)
from urpm.solvers.solution import Plan, Solution, solution_from
from urpm.solvers.solver import Guidance, Solver, subtract_common_cost
from urpm.solvers.split_flows import cheapest_split_flows

_BYTES_PER_PAIR = 16  # for the costs alone, before any pair is found to be missing
SITE_CONSTRAINTS = "constraints"  # the label of the block of the goal's constraints, in their order


class TextbookMip(Solver):
    """A solver that hands the textbook model to SCIP. It keeps capacities and all rules."""

    longest_list = 64  # each plan takes a solve of its own

    def best_plans(self, costs: Costs, goal: Goal, stop: Stop, guidance: Guidance) -> Solution:
        """Solve once for each plan wanted, each time excluding the plans already found."""
        site_count = costs.shape[1]
        costs, common_cost = subtract_common_cost(costs, goal)
        program, pairs = _build_program(costs, goal)
        plan_costs: dict[Plan, float] = {}
        plan_flows: dict[Plan, Flows] = {}
        bounds: list[float] = []  # from each solve, on the plans that were not yet excluded
        doubt = math.inf  # a bound on any plans whose flows were too delicate to settle
        has_run_out_of_time = False
        while len(plan_costs) < goal.top:
            x, bound, is_cut_short = program.optimise(goal.gap, stop)
            has_run_out_of_time |= is_cut_short
            if x is None:
                bounds.append(bound)
                break
            sites = np.flatnonzero(x[:site_count] > 0.5)
            plan = tuple(sites.tolist())
            flows = _flows_of(x, pairs, sites, goal)
            # What breaks a rule here has passed only within SCIP's tolerance.
            if goal.service and flows and goal.service.breaches(plan, flows).any():
                if program.is_all_binary:  # other flows may yet keep the rules
                    exclude_breaches(program, goal.service, pairs, sites, flows)
                    continue
                table = cost_table(costs, plan)
                flows, least_cost, is_cut_short = cheapest_split_flows(table, sites, goal, stop)
                has_run_out_of_time |= is_cut_short
                if flows is None:
                    doubt = min(doubt, max(bound, least_cost))
                    program.exclude(sites)
                    continue
            program.exclude(sites)
            if not goal.keeps_rules(plan, flows):
                continue
            if flows is None:
                cost = total_cost(costs, plan)
            else:
                plan_flows[plan] = flows
                cost = allocated_cost(costs, plan, flows)
            plan_costs[plan] = cost
            bounds.append(cost if bound >= cost * (1 - MIP_TOLERANCE) else bound)
        bounds = [min(bound, doubt) for bound in bounds]
        if not plan_costs and not has_run_out_of_time and bounds[-1] < math.inf:
            raise UrpmError(f"OR-Tools failed on this model. Try {option('solver', 'auto')}.")
        solution = solution_from(
            plan_costs, goal.top, bound=max(0.0, bounds[0]), unseen_bound=max(0.0, *bounds)
        )
        if plan_flows:
            solution = replace(solution, flows=[plan_flows[plan] for plan in solution.plans])
        return solution.plus(common_cost)


def _build_program(costs: Costs, goal: Goal) -> tuple[Program, PairVariables]:
    """Return the textbook model, and its variables x."""
    client_count, site_count = costs.shape
    require_memory(
        _BYTES_PER_PAIR * client_count * site_count,
        f"The textbook model of {client_count:,} clients × {site_count:,} sites",
        f"Use {option('solver', 'auto')}.",
    )
    table = cost_table(costs, range(site_count))
    site, client = np.nonzero(np.isfinite(table))
    no_demand = np.zeros(client_count, bool)
    listed = ListedCosts(costs.shape, client, site, table[site, client], no_demand)
    return textbook_program(listed, fixed_costs(costs), goal)


def textbook_program(
    costs: ListedCosts, fixed: Floats, goal: Goal
) -> tuple[Program, PairVariables]:
    """Return the textbook model with a variable x for each listed pair, and those variables."""
    client_count, site_count = costs.shape
    client, site = costs.client, costs.site
    program = Program(site_count, goal.p, fixed)
    x_columns = program.add_variables(costs.cost, BlockLabel("serve", client, site))
    pairs = PairVariables(client, site, x_columns)
    require_service(program, client_count, client, site)
    existing = np.array(goal.existing, int)
    program.require_sum(existing, len(existing), math.inf, label=BlockLabel("existing"))
    if goal.capacities is not None:
        require_capacities(program, goal.capacities, client, site)
    if goal.has_constraints:
        _require_constraints(program, goal.constraints)
    if not client_count:  # a plan needs a site, which serving any client would ensure
        program.require_sum(np.arange(site_count), 1, math.inf, label=BlockLabel("any_site"))
    if goal.service is not None and goal.capacities is not None:
        require_rules_on_flows(program, goal.service, pairs)
    elif goal.service is not None:
        require_rules_on_preferences(program, goal.service, pairs)
    return program, pairs


def _flows_of(x: Floats, pairs: PairVariables, plan: Ints, goal: Goal) -> Flows | None:
    """Return the flows of the solution `x`, or None if the goal has no capacities."""
    if goal.capacities is None:
        return None
    share = x[pairs.column] if goal.capacities.is_split else np.round(x[pairs.column])
    return Flows.from_parts(pairs.client, pairs.site, share * np.isin(pairs.site, plan))


def require_service(program: Program, client_count: int, client: Ints, site: Ints) -> None:
    """Add that each client is served once, and only by open sites, given the pairs' two ends."""
    x_columns = program.site_count + np.arange(len(site))
    once = BlockLabel("demand", np.arange(client_count))
    program.require(client, x_columns, 1.0, np.ones(client_count), 1.0, once)
    program.require_at_most(x_columns, site, BlockLabel("if_open", client, site))


def require_capacities(program: Program, capacities: Capacities, client: Ints, site: Ints) -> None:
    """Add that no site takes more load than its capacity, given the pairs' two ends.

    Each constraint is divided by its capacity, since SCIP's tolerances are absolute.
    """
    load = capacities.load
    program.is_all_binary = not capacities.is_split
    program.is_strict = True
    capacity = np.minimum(capacities.usable_capacity, load.sum())  # finite, even with no limit
    unit = np.where(capacity > 0, capacity, load[load > 0].min(initial=1.0))
    all_sites = np.arange(program.site_count)
    columns = np.append(program.site_count + np.arange(len(site)), all_sites)
    factors = np.append(load[client] / unit[site], -capacity / unit)
    label = BlockLabel("capacity", site=all_sites)
    program.require(np.append(site, all_sites), columns, factors, -math.inf, 0.0, label)


def _require_constraints(program: Program, constraints: SiteConstraints) -> None:
    """Add constraints on which sites are open, each divided by its largest coefficient.

    SCIP's tolerances are absolute, and a budget must not depend on the unit of money.
    """
    constraint = constraints.constraint_of_term
    unit = np.zeros(len(constraints.low))
    np.maximum.at(unit, constraint, np.abs(constraints.coefficient))
    has_no_terms = unit == 0.0
    unit[has_no_terms] = 1.0
    factors = constraints.coefficient / unit[constraint]
    low = constraints.low / unit
    high = constraints.high / unit
    # A sum of no terms is 0, so only the signs of its bounds matter, however small they are.
    low[has_no_terms] = np.sign(low[has_no_terms])
    high[has_no_terms] = np.sign(high[has_no_terms])
    program.is_strict = True
    program.require(constraint, constraints.site, factors, low, high, BlockLabel(SITE_CONSTRAINTS))
