"""A MIP for the *core* of a small problem: the sites and pairs that its reduced costs leave.

It is the textbook model, on OR-Tools, whose cuts suit the tight packings on which branching stalls.
A *pair* is a client with a site. The *incumbents* are the best plans so far, and their *cutoff* is
the cost that a further plan has to beat.
"""

import math

import numpy as np

from urpm.model.arrays import Ints
from urpm.runs.stop import Stop
from urpm.solvers.capacitated.bound.ascent import clients_of_pairs
from urpm.solvers.capacitated.incumbents import Candidate, Incumbents, full_flows, full_plan
from urpm.solvers.capacitated.steps import NodeSteps
from urpm.solvers.capacitated.subproblem import Subproblem
from urpm.solvers.flows import Capacities
from urpm.solvers.mip.program import MIP_TOLERANCE, Program
from urpm.solvers.mip.textbook import require_capacities, require_service


def solve_by_mip(
    steps: NodeSteps, node: Subproblem, incumbents: Incumbents, node_limit: int, stop: Stop
) -> float:
    """Offer the incumbents the node's best plan, and return a bound on all of its plans.

    Every client of the node must go, unsplit, to a site. SCIP may take `node_limit` of its own
    nodes. The bound is never above the incumbents' cutoff, since dearer plans are not sought.
    """
    site_count = len(node.sites)
    client = clients_of_pairs(node).astype(int)
    program = _build_program(node, client)
    rule, column, factor, high = steps.inequalities(node, client)
    program.require(rule, column, factor, np.full(len(high), -math.inf), high)
    cutoff = incumbents.cutoff()
    if cutoff < incumbents.big_m:
        program.require_cost_below(cutoff)
    x, bound, _ = program.optimise(0.0, stop, node_limit)
    if x is None:
        return min(bound, cutoff)

    chosen = (x[:site_count] > 0.5).astype(np.uint8)
    pairs = np.flatnonzero(x[site_count:] > 0.5)
    site_loads = np.bincount(node.site[pairs], node.load[client[pairs]], site_count)
    if (site_loads <= node.capacity).all():  # SCIP's tolerance may have let an overload pass
        cost = float(node.offset + node.fixed_cost @ chosen + node.cost[pairs].sum())
        flows = full_flows(node, client[pairs], pairs, np.ones(len(pairs)))
        incumbents.add(Candidate(cost, full_plan(node, chosen), flows))
        if bound >= cost * (1 - MIP_TOLERANCE):
            bound = cost
    return min(bound, cutoff)


def _build_program(node: Subproblem, client_of_pair: Ints) -> Program:
    """Return the node's program, with a variable for each site and then one for each pair."""
    program = Program(len(node.sites), None, np.append(node.fixed_cost, node.cost), node.offset)
    capacities = Capacities(node.load, node.capacity, is_split=False)
    require_service(program, len(node.clients), client_of_pair, node.site)
    require_capacities(program, capacities, client_of_pair, node.site)
    program.require_sum(np.flatnonzero(node.is_open), node.is_open.sum(), math.inf)
    program.require_sum(np.flatnonzero(node.is_open == 0), node.fewest_new, node.most_new)
    return program
