"""Hand a reduced node to OR-Tools, whose cuts close what plain branching cannot.

The model is the radius form (Elloumi, 2010): a client pays each rise in its sorted row unless a
cheaper site is open. Equal costs share a variable, so it is far smaller than the textbook model.
"""

import math

import numpy as np

from urpm.model.arrays import Ints
from urpm.runs.stop import Stop
from urpm.solvers.lagrangian.tree.branch_and_bound import Tree
from urpm.solvers.lagrangian.tree.node import ANY, OFFSET, Node
from urpm.solvers.lagrangian.tree.pool import Pool, cutoff, offer, pooled_plan
from urpm.solvers.mip.program import MIP_TOLERANCE, Program


def solve_by_mip(tree: Tree, node: Node, nodes: int, stop: Stop) -> float:
    """Offer the node's best plans to the pool; return a bound on its other plans."""
    pool, program = tree.pool, _radius_form(node, cutoff(tree.pool))
    for k in np.flatnonzero(pool.values < pool.big_m).tolist():
        known = pooled_plan(pool, k)
        inside = np.flatnonzero(np.isin(node.free_sites, known))
        if (
            len(inside) + len(node.open_sites) == len(known)
            and np.isin(node.open_sites, known).all()
        ):
            program.exclude(inside)
    best_bound = -math.inf
    for _ in range(2 * len(pool.values) + 1):  # enough to fill the pool twice, and then prove it
        level = cutoff(pool)
        program.require_cost_below(level)
        plan, bound = program.solve(0.0, stop, nodes)
        if plan is not None:
            offer(pool, tree.root, node, np.isin(np.arange(program.sites), plan).astype(np.uint8))
            program.exclude(plan)
        best_bound = max(best_bound, min(level, bound))
        if bound == math.inf or _closes(best_bound, pool):
            return math.inf
        if plan is None or pool.pays_limit.any() or cutoff(pool) == level:
            break
    return best_bound * (1 - MIP_TOLERANCE)


def _closes(bound: float, pool: Pool) -> bool:
    """With whole costs the cutoff is a hair above a plan's cost, so SCIP's tolerance must count
    against the bound there."""
    within_gap = pool.values[-1] * (1 - pool.gap) * (1 - MIP_TOLERANCE)
    return bool(bound * (1 - MIP_TOLERANCE) >= cutoff(pool) or bound >= within_gap)


def _radius_form(node: Node, level: float) -> Program:
    sites, start = len(node.free_sites), node.start.astype(np.int64)
    following = np.append(node.cost[1:], 0.0)
    following[start[1:] - 1] = node.row_limit
    rises = following > node.cost  # each row ends in one, since its costs are under its limit
    step: Ints = np.cumsum(rises) - rises
    steps = int(rises.sum())
    rise = np.minimum((following - node.cost)[rises], 2 * level)  # M would spoil SCIP's scaling
    offset = node.state[OFFSET] + node.cost[start[:-1]].sum()
    p = None if node.p == ANY else node.p
    program = Program(sites, p, np.append(node.fixed_cost, rise), offset)
    if p is None and not len(node.open_sites):
        program.require_sum(np.arange(sites), 1, math.inf)
    is_first = np.isin(np.arange(steps), step[start[:-1]])
    later = np.flatnonzero(~is_first)
    program.require(
        np.concatenate([step, np.arange(steps), later]),
        np.concatenate([node.site, sites + np.arange(steps), sites + later - 1]),
        np.append(np.ones(len(step) + steps), -np.ones(len(later))),
        is_first.astype(float),
        math.inf,
    )
    return program
