"""A round of the primal-dual iteration on a node so large that threads share each iteration.

The iteration is that of `tree/bound.py`, which moves each client's multiplier λ and each site's
opening in turn. Here the clients are cut into *blocks*. Each is a node that moves its own λ, and
sums its own part of the sites' reduced costs ρ. The parts are added in order, so results repeat.
A *round* is a few iterations that share their step lengths.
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
    """Move the node's multipliers and openings in place, and return the best λ with its ρ."""
    blocks = _split_into_blocks(node)
    block_steps, block_crowding, block_reduced_costs = zip(
        *map_in_team(_client_steps, blocks), strict=True
    )
    dual_step = np.concatenate(block_steps)
    reduced_cost = _add_up(block_reduced_costs)
    steps = _site_steps(dual_step, _add_up(block_crowding), reduced_cost)
    first_multiplier = node.multiplier.copy()
    first_opening = node.opening.copy()
    best_bound = -np.inf
    best_multiplier = first_multiplier
    best_reduced_cost = reduced_cost

    def move_block(k: int) -> tuple[float, float]:
        return _move_multipliers(blocks[k], block_steps[k], block_reduced_costs[k])

    for _ in range(params.ROUND_ITERATIONS):
        if stop:
            break
        block_sums = list(map_in_team(move_block, range(len(blocks))))
        new_bound, movement = np.sum(block_sums, axis=0)
        reduced_cost = _add_up(block_reduced_costs)
        new_bound += _move_openings(node, steps, reduced_cost, movement)
        if new_bound > best_bound:
            best_bound = new_bound
            best_multiplier = node.multiplier.copy()
            best_reduced_cost = reduced_cost
    _rebalance(node, first_multiplier, first_opening, dual_step, steps.step)
    return best_multiplier, best_reduced_cost


def _add_up(parts: tuple[Floats, ...]) -> Floats:
    """Return the sum of two or more arrays, as a new array."""
    return sum(parts[1:], parts[0])


def _split_into_blocks(node: Node) -> list[Node]:
    """Return two or more views of the node, each with a run of clients of about equal work.

    Only the first bears the sites' fixed costs, so that the blocks' ρ add up to the node's.
    """
    work_before = node.start + params.CLIENT_WORK * np.arange(len(node.start))  # [client + 1]
    least_work = max(params.BLOCK_WORK, params.BLOCK_WORK_PER_SITE * len(node.opening))
    most_blocks = min(max(2, int(work_before[-1]) // least_work), params.MOST_BLOCKS)
    count = 1 << (most_blocks.bit_length() - 1)  # rounded down to a power of two
    first_clients = np.searchsorted(work_before, np.arange(count) * work_before[-1] / count)
    return [
        node._replace(
            start=node.start[first : end + 1],
            row_limit=node.row_limit[first:end],
            clients=node.clients[first:end],
            multiplier=node.multiplier[first:end],
            fixed_cost=node.fixed_cost if k == 0 else np.zeros(len(node.opening)),
        )
        for k, (first, end) in enumerate(pairwise([*first_clients, len(node.clients)]))
    ]


# Python cannot call the parts of a round, so each gets a kernel that it can call. They stand here
# so that only large problems compile them.


@kernel
def _client_steps(block: Node) -> tuple[Floats, Floats, Floats]:
    """Return each client's step length, their sum at each site that is near, and the block's ρ."""
    return bound.client_steps(block)


@kernel
def _site_steps(dual_step: Floats, crowding: Floats, reduced_cost: Floats) -> SiteSteps:
    """Return the sites' step lengths, and their state at the start of a round."""
    return bound.site_steps(dual_step, crowding, reduced_cost)


@kernel
def _move_multipliers(block: Node, dual_step: Floats, reduced_cost: Floats) -> tuple[float, float]:
    """Step the block's λ and fill its ρ. Return Σλ and the squared length of the move."""
    return bound.move_multipliers(block, dual_step, reduced_cost)


@kernel
def _move_openings(node: Node, steps: SiteSteps, reduced_cost: Floats, movement: float) -> float:
    """Step every opening against ρ, and return the sites' part of the bound."""
    return bound.move_openings(node, steps, reduced_cost, movement)


@kernel
def _rebalance(
    node: Node, old_multiplier: Floats, old_opening: Floats, dual_step: Floats, primal_step: Floats
) -> None:
    """Give longer steps to whichever of the multipliers and the openings has moved further."""
    bound.rebalance(node, old_multiplier, old_opening, dual_step, primal_step)
