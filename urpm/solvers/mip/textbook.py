"""The textbook p-median, which is the paper's model P2, as a cross-check.

min Σ c_ij x_ij + Σ f_j y_j, with Σ_j x_ij = 1, x_ij ≤ y_j and Σ y_j = p. Capacities add
Σ_i load_i x_ij ≤ capacity_j y_j, and make each x_ij 0 or 1 unless demand may be split. The goal's
constraints add low_r ≤ Σ_j a_rj y_j ≤ high_r.
"""

import math
from dataclasses import replace

import numpy as np

from urpm.model.arrays import Ints
from urpm.model.errors import UrpmError
from urpm.model.memory import require_memory
from urpm.runs.stop import Stop
from urpm.solvers.constraints import SiteConstraints
from urpm.solvers.costs import Costs, cost_table, fixed_costs, total_cost
from urpm.solvers.flows import Capacities, Flows, allocated_cost
from urpm.solvers.goal import Goal
from urpm.solvers.mip.program import MIP_TOLERANCE, Program
from urpm.solvers.solution import Plan, Solution, best_of
from urpm.solvers.solver import Guidance, Solver, less_common_cost

_BYTES_PER_PAIR = 16  # for the costs alone, before any pair is found to be missing


class TextbookMip(Solver):
    longest_list = 64  # each plan takes a solve of its own

    def best_plans(self, costs: Costs, goal: Goal, stop: Stop, guidance: Guidance) -> Solution:
        """Solve once for each plan wanted, each time excluding the plans already found."""
        sites, (costs, common) = costs.shape[1], less_common_cost(costs, goal)
        program, client, site = _model(costs, goal)
        known: dict[Plan, float] = {}
        flows, bounds = dict[Plan, Flows](), [0.0]
        while len(known) < goal.top:
            x, bound = program.optimise(goal.gap, stop)
            if x is None:
                bounds.append(bound)
                break
            plan = tuple(np.flatnonzero(x[:sites] > 0.5).tolist())
            if not goal.keeps_constraints(plan):  # it passed only within SCIP's tolerance
                program.exclude(np.array(plan))
                continue
            if goal.capacities is None:
                known[plan] = total_cost(costs, plan)
            else:
                share = np.round(x[sites:]) if program.is_whole else x[sites:]
                flows[plan] = Flows.from_parts(client, site, share * np.isin(site, plan))
                known[plan] = allocated_cost(costs, plan, flows[plan])
            bounds.append(known[plan] if bound >= known[plan] * (1 - MIP_TOLERANCE) else bound)
            program.exclude(np.array(plan))
        if not known and not stop and bounds[-1] < math.inf:
            raise UrpmError("OR-Tools failed on this model. Try --solver auto.")
        found = best_of(known, goal.top, max(bounds[:2]), max(bounds)).plus(common)
        return replace(found, flows=[flows[own] for own in found.plans]) if flows else found


def _model(costs: Costs, goal: Goal) -> tuple[Program, Ints, Ints]:
    """The program, whose y come before its x; and the client and the site of each x."""
    clients, sites = costs.shape
    size = f"The textbook model of {clients:,} clients × {sites:,} sites"
    require_memory(_BYTES_PER_PAIR * clients * sites, size, "Use --solver auto.")
    matrix = cost_table(costs, range(sites))
    site, client = np.nonzero(np.isfinite(matrix))
    program = Program(sites, goal.p, np.append(fixed_costs(costs), matrix[site, client]))
    require_service(program, clients, client, site)
    program.require_sum(np.array(goal.existing, int), len(goal.existing), math.inf)
    if goal.capacities is not None:
        limit_loads(program, goal.capacities, client, site)
    if goal.has_constraints:
        _require_constraints(program, goal.constraints)
    if not clients:  # otherwise serving them opens a site
        program.require_sum(np.arange(sites), 1, math.inf)
    return program, client, site


def _require_constraints(program: Program, constraints: SiteConstraints) -> None:
    """Add constraints on the sites, each scaled to its largest coefficient.

    SCIP's tolerances are absolute, so a budget must not depend on the unit of money.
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
    program.require(constraint, constraints.site, factors, low, high)


def require_service(program: Program, clients: int, client: Ints, site: Ints) -> None:
    """Each client is served once, and only by open sites."""
    pair = np.arange(len(site))
    program.require(client, program.sites + pair, 1.0, np.ones(clients), 1.0)
    signs = np.repeat([1.0, -1.0], len(pair))
    program.require(np.tile(pair, 2), np.append(program.sites + pair, site), signs, -math.inf, 0.0)


def limit_loads(program: Program, capacities: Capacities, client: Ints, site: Ints) -> None:
    """Each row is divided by its capacity, since SCIP's tolerances are absolute."""
    load, _, is_split = capacities
    program.is_whole, program.is_strict = not is_split, True
    capacity, every = np.minimum(capacities.usable_capacity, load.sum()), np.arange(program.sites)
    unit = np.where(capacity > 0, capacity, load[load > 0].min(initial=1.0))
    columns = np.append(program.sites + np.arange(len(site)), every)
    factors = np.append(load[client] / unit[site], -capacity / unit)
    program.require(np.append(site, every), columns, factors, -math.inf, 0.0)
