"""The Lagrangian bound.

With a multiplier λ_i on each client, site j has reduced cost ρ_j = f_j + Σ_i min(0, c_ij − λ_i).
No plan costs less than Σλ_i plus the p smallest ρ_j; or plus the negative ones, where p is free.

The multipliers come from a primal-dual iteration after Chambolle and Pock (2011): each λ_i takes an
exact proximal step along its row (its sites, sorted by cost), and the sites' openings y take a
projected step against the extrapolated ρ. It converges to the optimum of the linear relaxation,
which subgradient steps only approach; every iterate is a bound. A *round* is a few iterations that
share their step lengths.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.tree.node import (
    ANY_P,
    BOUND,
    OFFSET,
    PRIMAL_WEIGHT,
    SHIFT,
    STEP_SIZE,
    Node,
)
from urpm.solvers.lagrangian.tree.selection import flag_smallest

_ONE, _TWO, _THREE, _FOUR = map(np.uint64, (1, 2, 3, 4))  # unsigned indices need no sign check
_LEAST_DIVISOR = 1e-300


@no_alloc
def round_work(node: Node) -> int:
    """Return about how many pairs of client and site one round reads."""
    overhead = params.CLIENT_WORK * len(node.clients) + params.ITERATION_WORK
    return params.ROUND_ITERATIONS * (len(node.site) + overhead)


class SiteSteps(NamedTuple):
    """What a round keeps for each site from one iteration to the next."""

    step: Floats  # the length of its opening's steps
    last_reduced_cost: Floats  # its ρ in the last iteration
    last_move: Floats  # how far its opening went then
    unprojected: Floats  # scratch: its opening after a step, before Σy = p is restored


@inner
def primal_dual_round(node: Node, target: float, halt: Ints) -> tuple[Floats, Floats]:
    """Move the node's multipliers and openings in place, and return the best λ with its ρ.

    The round ends early once the bound reaches `target`, or `halt[0]` is set.
    """
    multiplier, opening = node.multiplier, node.opening
    dual_step, crowding, reduced_cost = client_steps(node)
    steps = site_steps(dual_step, crowding, reduced_cost)
    first_multiplier = multiplier.copy()
    first_opening = opening.copy()
    best_bound = -np.inf
    best_multiplier = multiplier.copy()
    best_reduced_cost = reduced_cost.copy()
    for _ in range(params.ROUND_ITERATIONS):
        if halt[0]:
            break
        bound, movement = move_multipliers(node, dual_step, reduced_cost)
        bound += move_openings(node, steps, reduced_cost, movement)
        if bound > best_bound:
            best_bound = bound
            copy_into(multiplier, best_multiplier)
            copy_into(reduced_cost, best_reduced_cost)
            if best_bound + node.state[OFFSET] >= target:
                break
    rebalance(node, first_multiplier, first_opening, dual_step, steps.step)
    return best_multiplier, best_reduced_cost


@inner
def client_steps(node: Node) -> tuple[Floats, Floats, Floats]:
    """Return each multiplier's step length, each site's crowding, and each site's ρ.

    A client's step is scaled to the spread of the costs around its multiplier. A site's *crowding*
    is the sum of the steps of the clients to whom it is near: no dearer than λ, or next in the row.
    """
    client_count = len(node.clients)
    reduced_cost = node.fixed_cost.copy()
    dual_step = np.empty(client_count)
    crowding = np.zeros(len(reduced_cost))
    mean_multiplier = 0.0
    for i in range(client_count):
        mean_multiplier += node.multiplier[i] / client_count
    for i in range(client_count):
        first = node.start[i]
        end = node.start[i + 1]
        multiplier = node.multiplier[i]
        near_end = first
        while near_end < end and node.cost[near_end] <= multiplier:
            near_end = np.uint32(near_end + 1)
        least_cost = node.cost[first] if first < end else 0.0
        spread = params.SPREAD_MULTIPLIER * multiplier - least_cost
        spread += params.SPREAD_FLOOR * mean_multiplier
        if near_end < end:
            rise = node.cost[near_end] - multiplier
            most_rise = params.SPREAD_NEXT_COST * max(multiplier, mean_multiplier)
            spread += min(rise, most_rise) if mean_multiplier > 0.0 else rise
            near_end = np.uint32(near_end + 1)
        if spread <= 0.0:
            spread = node.row_limit[i] if node.row_limit[i] > 0.0 else 1.0
        dual_step[i] = node.state[PRIMAL_WEIGHT] * spread
        for k in range(first, near_end):
            crowding[node.site[k]] += dual_step[i]
            reduced_cost[node.site[k]] += min(0.0, node.cost[k] - multiplier)
    return dual_step, crowding, reduced_cost


@inner
def site_steps(dual_step: Floats, crowding: Floats, reduced_cost: Floats) -> SiteSteps:
    """Return the sites' state at the start of a round. A crowded site takes shorter steps."""
    site_count = len(crowding)
    least_step = np.inf if len(dual_step) else 1.0
    for step in dual_step:
        least_step = min(least_step, step)
    steps = SiteSteps(
        np.empty(site_count), reduced_cost.copy(), np.zeros(site_count), np.empty(site_count)
    )
    for j in range(site_count):
        steps.step[j] = params.OPENING_STEP / max(crowding[j], least_step)
    return steps


@no_alloc
def move_multipliers(node: Node, dual_step: Floats, reduced_cost: Floats) -> tuple[float, float]:
    """Step every λ and fill `reduced_cost`. Return Σλ and the squared length of the move.

    A λ rises by its step, and falls back by that step times the opening of each site that is still
    cheaper than it. This is the solver's hot loop.
    """
    start, site, cost = node.start, node.site, node.cost
    multiplier, opening = node.multiplier, node.opening
    for j in range(len(reduced_cost)):
        reduced_cost[j] = node.fixed_cost[j]
    total, movement = 0.0, 0.0
    for i in range(len(multiplier)):
        step = dual_step[i]
        first = np.uint64(start[i])
        end = np.uint64(start[i + 1])
        moved = multiplier[i] + step
        cheap_end = first  # the pairs before this cost no more than the moved λ
        while cheap_end + _FOUR <= end:  # costs rise and λ falls, so the last of four decides
            first_two = opening[site[cheap_end]] + opening[site[cheap_end + _ONE]]
            last_two = opening[site[cheap_end + _TWO]] + opening[site[cheap_end + _THREE]]
            after_four = moved - step * (first_two + last_two)
            if cost[cheap_end + _THREE] >= after_four:
                break
            moved = after_four
            cheap_end = cheap_end + _FOUR
        while cheap_end < end and cost[cheap_end] < moved:
            moved = moved - step * opening[site[cheap_end]]
            cheap_end = cheap_end + _ONE
        if cheap_end > first:
            moved = max(moved, cost[cheap_end - _ONE])
        moved = min(moved, node.row_limit[i])
        for k in range(first, cheap_end):
            reduced_cost[site[k]] += cost[k] - moved
        movement += (moved - multiplier[i]) ** 2 / step
        total += moved
        multiplier[i] = moved
    return total, movement


@no_alloc
def move_openings(node: Node, steps: SiteSteps, reduced_cost: Floats, movement: float) -> float:
    """Step every opening against ρ. Return the sites' part of the bound, to which Σλ is added.

    `movement` is the squared length of the multipliers' last move.
    """
    opening, state = node.opening, node.state
    primal_step, last_reduced_cost, last_move, unprojected = steps

    # A step is safe while the movement outweighs the interaction (Applegate et al., 2021).
    interaction = 0.0
    for j in range(len(opening)):
        interaction += last_move[j] * (reduced_cost[j] - last_reduced_cost[j])
        movement += last_move[j] * last_move[j] / (primal_step[j] * state[STEP_SIZE])
    margin = params.STEP_SAFETY * movement / abs(interaction) if interaction != 0.0 else np.inf
    size = state[STEP_SIZE] * min(params.STEP_GROWTH, max(params.STEP_SHRINK, margin * margin))
    size = min(params.MAX_STEP_SIZE, max(params.MIN_STEP_SIZE, size))
    state[STEP_SIZE] = size

    for j in range(len(opening)):
        extrapolated = 2.0 * reduced_cost[j] - last_reduced_cost[j]
        unprojected[j] = opening[j] - size * primal_step[j] * extrapolated
        last_reduced_cost[j] = reduced_cost[j]
    shift = 0.0
    if node.p != ANY_P:
        shift = _projection_shift(unprojected, primal_step, node.p, state[SHIFT] * size)

    # With any price on opening a site, this sum is a bound, and it needs no sorting.
    site_price = shift / size
    state[SHIFT] = site_price
    total = -node.p * site_price
    for j in range(len(opening)):
        projected = min(1.0, max(0.0, unprojected[j] - primal_step[j] * shift))
        last_move[j] = projected - opening[j]
        opening[j] = projected
        total += min(0.0, reduced_cost[j] + site_price)
    return float(total)


@no_alloc
def rebalance(
    node: Node, old_multiplier: Floats, old_opening: Floats, dual_step: Floats, primal_step: Floats
) -> None:
    """Give longer steps to whichever of the multipliers and the openings has moved further."""
    dual_move = squared_distance(old_multiplier, node.multiplier, dual_step)
    balance_against(node, dual_move, old_opening, primal_step)


@no_alloc
def balance_against(node: Node, dual_move: float, old_opening: Floats, primal_step: Floats) -> None:
    """Do as `rebalance` does, given the squared length of the multipliers' move."""
    state = node.state
    primal_move = squared_distance(old_opening, node.opening, primal_step) / state[STEP_SIZE]
    if dual_move > 0.0:
        change = (dual_move / max(primal_move, _LEAST_DIVISOR)) ** params.WEIGHT_SMOOTHING
        state[PRIMAL_WEIGHT] *= min(params.WEIGHT_CHANGE, max(1 / params.WEIGHT_CHANGE, change))
        state[PRIMAL_WEIGHT] = min(params.MAX_WEIGHT, max(params.MIN_WEIGHT, state[PRIMAL_WEIGHT]))


@no_alloc
def _projection_shift(point: Floats, step: Floats, p: int, shift: float) -> float:
    """Return the shift at which clip(point − step·shift, 0, 1) sums to p.

    Newton's method starts from `shift`, and bisection takes over when it leaves the bracket.
    """
    low = -np.inf
    high = np.inf
    for _ in range(params.PROJECTION_ITERATIONS):
        excess = -float(p)
        slope = 0.0
        for j in range(len(point)):
            opening = point[j] - step[j] * shift
            excess += min(1.0, max(0.0, opening))
            slope += step[j] if (opening > 0.0) & (opening < 1.0) else 0.0
        if abs(excess) < params.PROJECTION_TOLERANCE:
            break
        if excess > 0.0:
            low = shift
        else:
            high = shift
        shift = shift + excess / slope if slope > 0.0 else np.inf
        if not low < shift < high:
            if high - low == np.inf:  # bracket it by the shifts that open and that close every site
                all_open = np.inf
                all_closed = -np.inf
                for j in range(len(point)):
                    all_open = min(all_open, (point[j] - 1.0) / step[j])
                    all_closed = max(all_closed, point[j] / step[j])
                low = max(low, all_open)
                high = min(high, all_closed)
            shift = 0.5 * (low + high)
    return shift


@no_alloc
def squared_distance(old: Floats, new: Floats, step: Floats) -> float:
    """Return Σ (new − old)² / step, the squared length of a move in the iteration's own norm."""
    total = 0.0
    for k in range(len(old)):
        total += (new[k] - old[k]) ** 2 / step[k]
    return total


@no_alloc
def copy_into(source: Floats, target: Floats) -> None:
    """Copy an array by a loop, since slice assignment takes numba seconds to compile."""
    for k in range(len(source)):
        target[k] = source[k]


@inner
def update_bound(node: Node, multiplier: Floats, reduced_cost: Floats) -> tuple[float, Ints]:
    """Return the bound at these multipliers, and flags for the sites that it opens.

    The node's own bound is raised to it, if it is the higher.
    """
    open_count = node.p
    if open_count == ANY_P:
        open_count = 0
        for j in range(len(reduced_cost)):
            open_count += reduced_cost[j] < 0.0
    chosen = flag_smallest(reduced_cost, open_count)
    bound = node.state[OFFSET]
    for i in range(len(multiplier)):
        bound += multiplier[i]
    positive_terms = bound
    for j in range(len(reduced_cost)):
        bound += reduced_cost[j] * chosen[j]
        positive_terms += node.fixed_cost[j] * chosen[j]
    bound -= params.BOUND_ROUNDING * (2.0 * positive_terms - bound)  # the size of all the terms
    node.state[BOUND] = max(node.state[BOUND], bound)
    return bound, chosen
