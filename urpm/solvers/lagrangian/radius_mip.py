"""A MIP for a node that branching has stalled on, since OR-Tools' cuts may close it.

The model is the radius form (Elloumi, 2010). Client i's sorted costs rise in steps, and z_ik is 1
if no site is open before its k-th rise. With y_j = 1 where site j opens:

    minimise    Σ_i least cost_i + Σ_ik rise_ik z_ik + Σ_j f_j y_j
    subject to  z_ik + Σ (y_j of the sites just below rise k) ≥ z_i,k−1,  with z_i0 = 1.

Equal costs share a variable, so it is far smaller than the textbook model.

A client's *row* lists its *pairs* (a site and its cost), cheapest first, and ends in a rise to its
*row limit*, which it pays if none of those sites opens. The *pool* holds the best plans so far,
and would keep no plan that costs its *cutoff* or more.
"""

import math

import numpy as np

from urpm.model.arrays import Ints
from urpm.runs.stop import Stop
from urpm.solvers.lagrangian.tree.branch_and_bound import Tree
from urpm.solvers.lagrangian.tree.node import ANY_P, OFFSET, Node
from urpm.solvers.lagrangian.tree.pool import Pool, cutoff, offer, pooled_plan
from urpm.solvers.mip.program import MIP_TOLERANCE, Program


def solve_by_mip(tree: Tree, node: Node, node_limit: int, stop: Stop) -> float:
    """Offer the node's best plans to the tree's pool, and return a bound on its other plans.

    The bound is infinite if the pool would keep none of those. Each solve may take `node_limit` of
    SCIP's own nodes.
    """
    pool = tree.pool
    program = _radius_form(node, cutoff(pool))
    _exclude_pooled_plans(program, node, pool)
    best_bound = -math.inf
    for _ in range(2 * len(pool.values) + 1):  # enough to fill the pool twice, and then prove it
        old_cutoff = cutoff(pool)
        program.require_cost_below(old_cutoff)
        plan, bound = program.solve(0.0, stop, node_limit)
        if plan is not None:
            chosen = np.isin(np.arange(program.site_count), plan).astype(np.uint8)
            offer(pool, tree.root, node, chosen)
            program.exclude(plan)
        best_bound = max(best_bound, min(old_cutoff, bound))
        if bound == math.inf or _closes_node(best_bound, pool):
            return math.inf
        if plan is None or pool.pays_limit.any() or cutoff(pool) == old_cutoff:
            break
    return best_bound * (1 - MIP_TOLERANCE)


def _exclude_pooled_plans(program: Program, node: Node, pool: Pool) -> None:
    """Keep the program from finding again those of the pool's plans that lie within the node."""
    for rank in np.flatnonzero(pool.values < pool.big_m).tolist():
        plan = pooled_plan(pool, rank)
        free_part = np.flatnonzero(np.isin(node.free_sites, plan))
        has_open_sites = np.isin(node.open_sites, plan).all()
        if has_open_sites and len(free_part) + len(node.open_sites) == len(plan):
            program.exclude(free_part)


def _closes_node(bound: float, pool: Pool) -> bool:
    """Return whether a bound from SCIP shows that no further plan is worth keeping.

    With integer costs the cutoff is a hair above a plan's cost, so the bound must pass it by SCIP's
    tolerance. To meet the pool's gap, it need only come within that tolerance.
    """
    within_gap = pool.values[-1] * (1 - pool.gap) * (1 - MIP_TOLERANCE)
    return bool(bound * (1 - MIP_TOLERANCE) >= cutoff(pool) or bound >= within_gap)


def _radius_form(node: Node, cost_cutoff: float) -> Program:
    """Return the node's program, whose variables are the y and then a z for each rise.

    Only plans that cost less than `cost_cutoff` are priced exactly.
    """
    site_count = len(node.free_sites)
    start = node.start.astype(np.int64)
    next_cost = np.append(node.cost[1:], 0.0)  # [pair]
    next_cost[start[1:] - 1] = node.row_limit
    is_before_rise = next_cost > node.cost  # each row ends so, since its costs are under its limit
    rise_of_pair: Ints = np.cumsum(is_before_rise) - is_before_rise  # the next rise in its row
    rises = np.arange(int(is_before_rise.sum()))
    # A row limit may be a huge penalty, which would spoil SCIP's scaling.
    rise_cost = np.minimum((next_cost - node.cost)[is_before_rise], 2 * cost_cutoff)
    offset = node.state[OFFSET] + node.cost[start[:-1]].sum()
    p = None if node.p == ANY_P else node.p
    program = Program(site_count, p, np.append(node.fixed_cost, rise_cost), offset)
    if p is None and not len(node.open_sites):
        program.require_sum(np.arange(site_count), 1, math.inf)

    # Each rise has a constraint, with its sites' y, its own z, and minus the z before it.
    is_first_in_row = np.isin(rises, rise_of_pair[start[:-1]])
    later_rises = np.flatnonzero(~is_first_in_row)
    program.require(
        rows=np.concatenate([rise_of_pair, rises, later_rises]),
        columns=np.concatenate([node.site, site_count + rises, site_count + later_rises - 1]),
        factors=np.append(np.ones(len(rise_of_pair) + len(rises)), -np.ones(len(later_rises))),
        low=is_first_in_row.astype(float),
        high=math.inf,
    )
    return program
