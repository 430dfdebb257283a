"""Hand what reduced costs leave of a small problem to OR-Tools, whose cuts suit tight packings."""

import math

import numpy as np

from urpm.runs.stop import Stop
from urpm.solvers.capacitated.bound.ascent import clients_of_pairs
from urpm.solvers.capacitated.incumbents import Candidate, Incumbents, flows_of, plan_of
from urpm.solvers.capacitated.subproblem import Subproblem
from urpm.solvers.flows import Capacities
from urpm.solvers.mip.program import MIP_TOLERANCE, Program
from urpm.solvers.mip.textbook import limit_loads, require_service


def solve_by_mip(node: Subproblem, kept: Incumbents, nodes: int, stop: Stop) -> float:
    """Offer the node's best plan, and return a bound on all of its plans. Clients go whole."""
    sites, client = len(node.sites), clients_of_pairs(node).astype(int)
    program = Program(sites, None, np.append(node.fixed_cost, node.cost), node.offset)
    require_service(program, len(node.clients), client, node.site)
    limit_loads(program, Capacities(node.load, node.room, False), client, node.site)
    program.require_sum(np.flatnonzero(node.is_open), node.is_open.sum(), math.inf)
    program.require_sum(np.flatnonzero(node.is_open == 0), node.fewest, node.most)
    if (cutoff := kept.cutoff()) < kept.no_plan:
        program.require_cost_below(cutoff)
    x, bound = program.optimise(0.0, stop, nodes)
    if x is not None:
        chosen, pair = (x[:sites] > 0.5).astype(np.uint8), np.flatnonzero(x[sites:] > 0.5)
        if (np.bincount(node.site[pair], node.load[client[pair]], sites) <= node.room).all():
            cost = float(node.offset + node.fixed_cost @ chosen + node.cost[pair].sum())
            flows = flows_of(node, client[pair], pair, np.ones(len(pair)))
            kept.add(Candidate(cost, plan_of(node, chosen), flows))
            bound = cost if bound >= cost * (1 - MIP_TOLERANCE) else bound
    return min(bound, cutoff)
