"""A round of the primal-dual iteration on a node so large that threads share each iteration.

The clients are cut into blocks, each of which is a node that sums a ρ of its own.
"""

from itertools import pairwise

import numpy as np

from urpm.compiling.jit import kernel
from urpm.model.arrays import Floats
from urpm.runs.stop import Stop
from urpm.runs.thread_team import map_in_team
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.tree import bound
from urpm.solvers.lagrangian.tree.bound import SiteSteps
from urpm.solvers.lagrangian.tree.node import Node


def shared_round(node: Node, stop: Stop) -> tuple[Floats, Floats]:
    """Iterate in place. Returns the best multipliers and their ρ."""
    blocks = _blocks(node)
    dual_steps, crowding, parts = zip(*map_in_team(_client_steps, blocks), strict=True)
    dual_step, reduced_cost = np.concatenate(dual_steps), sum(parts[1:], parts[0])
    steps = _site_steps(dual_step, sum(crowding[1:], crowding[0]), reduced_cost)
    first = node.multiplier.copy(), node.opening.copy()
    best, found = -np.inf, (first[0], reduced_cost)

    def move(k: int) -> tuple[float, float]:
        return _move_multipliers(blocks[k], dual_steps[k], parts[k])

    for _ in range(params.ROUND_ITERATIONS):
        if stop:
            break
        total, movement = np.sum(list(map_in_team(move, range(len(blocks)))), axis=0)
        reduced_cost = sum(parts[1:], parts[0])
        total += _move_openings(node, steps, reduced_cost, movement)
        if total > best:
            best, found = total, (node.multiplier.copy(), reduced_cost)
    _rebalance(node, *first, dual_step, steps.step)
    return found


def _blocks(node: Node) -> list[Node]:
    """At least two, of about equal work. The first bears the fixed costs."""
    work = node.start + params.CLIENT_WORK * np.arange(len(node.start))
    least = max(params.BLOCK_WORK, params.BLOCK_WORK_PER_SITE * len(node.opening))
    count = 1 << (min(max(2, int(work[-1]) // least), params.MOST_BLOCKS).bit_length() - 1)
    ends = [*np.searchsorted(work, np.arange(count) * work[-1] / count), len(node.clients)]
    return [
        node._replace(
            start=node.start[first : end + 1],
            row_limit=node.row_limit[first:end],
            clients=node.clients[first:end],
            multiplier=node.multiplier[first:end],
            fixed_cost=node.fixed_cost if k == 0 else np.zeros(len(node.opening)),
        )
        for k, (first, end) in enumerate(pairwise(ends))
    ]


# Python's ways into the parts of a round. They stand here so that only large problems compile them.


@kernel
def _client_steps(block: Node) -> tuple[Floats, Floats, Floats]:
    return bound.client_steps(block)


@kernel
def _site_steps(dual_step: Floats, crowding: Floats, reduced_cost: Floats) -> SiteSteps:
    return bound.site_steps(dual_step, crowding, reduced_cost)


@kernel
def _move_multipliers(block: Node, dual_step: Floats, reduced_cost: Floats) -> tuple[float, float]:
    return bound.move_multipliers(block, dual_step, reduced_cost)


@kernel
def _move_openings(node: Node, steps: SiteSteps, reduced_cost: Floats, movement: float) -> float:
    return bound.move_openings(node, steps, reduced_cost, movement)


@kernel
def _rebalance(
    node: Node, multiplier: Floats, opening: Floats, dual_step: Floats, primal_step: Floats
) -> None:
    bound.rebalance(node, multiplier, opening, dual_step, primal_step)
