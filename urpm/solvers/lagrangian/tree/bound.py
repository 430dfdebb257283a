"""The Lagrangian bound.

With a multiplier λ_i on each client, site j has reduced cost ρ_j = f_j + Σ_i min(0, c_ij − λ_i).
No plan costs less than Σλ_i plus the p smallest ρ_j; or plus the negative ones, where p is free.

The multipliers come from a primal-dual iteration after Chambolle and Pock (2011): each λ_i takes an
exact proximal step along its sorted row, and the sites' openings y take a projected step against
the extrapolated ρ. It converges to the optimum of the linear relaxation, which subgradient steps
only approach; every iterate is a bound.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.tree.node import (
    ANY,
    BOUND,
    OFFSET,
    PRIMAL_WEIGHT,
    SHIFT,
    STEP_SIZE,
    Node,
)
from urpm.solvers.lagrangian.tree.selection import smallest

_ONE, _TWO, _THREE, _FOUR = map(np.uint64, (1, 2, 3, 4))  # unsigned indices need no sign check


@no_alloc
def round_work(node: Node) -> int:
    """About how many pairs one round reads."""
    overhead = params.CLIENT_WORK * len(node.clients) + params.ITERATION_WORK
    return params.ROUND_ITERATIONS * (len(node.site) + overhead)


class SiteSteps(NamedTuple):
    """What a round keeps for each site from one iteration to the next."""

    step: Floats
    before: Floats  # its ρ in the last iteration
    moved: Floats  # how far its opening went then
    unprojected: Floats


@inner
def primal_dual_round(node: Node, target: float, halt: Ints) -> tuple[Floats, Floats]:
    """Iterate in place, stopping early at `target`. Returns the best multipliers and their ρ."""
    multiplier, opening = node.multiplier, node.opening
    dual_step, crowding, reduced_cost = client_steps(node)
    steps = site_steps(dual_step, crowding, reduced_cost)
    first_multiplier, first_opening = multiplier.copy(), opening.copy()
    best, best_multiplier, best_reduced_cost = -np.inf, multiplier.copy(), reduced_cost.copy()
    for _ in range(params.ROUND_ITERATIONS):
        if halt[0]:
            break
        total, movement = move_multipliers(node, dual_step, reduced_cost)
        total += move_openings(node, steps, reduced_cost, movement)
        if total > best:
            best = total
            _copy(multiplier, best_multiplier)
            _copy(reduced_cost, best_reduced_cost)
            if best + node.state[OFFSET] >= target:
                break
    rebalance(node, first_multiplier, first_opening, dual_step, steps.step)
    return best_multiplier, best_reduced_cost


@inner
def client_steps(node: Node) -> tuple[Floats, Floats, Floats]:
    """Steps scaled to each client's costs, their sum at each site that is near, and ρ."""
    clients, reduced_cost = len(node.clients), node.fixed_cost.copy()
    dual_step, crowding = np.empty(clients), np.zeros(len(reduced_cost))
    mean = 0.0
    for i in range(clients):
        mean += node.multiplier[i] / clients
    for i in range(clients):
        begin, end, multiplier = node.start[i], node.start[i + 1], node.multiplier[i]
        k = begin
        while k < end and node.cost[k] <= multiplier:
            k = np.uint32(k + 1)
        spread = params.SPREAD_MULTIPLIER * multiplier - (node.cost[begin] if begin < end else 0.0)
        spread += params.SPREAD_FLOOR * mean
        if k < end:
            rise, most = node.cost[k] - multiplier, params.SPREAD_NEXT_COST * max(multiplier, mean)
            spread += min(rise, most) if mean > 0.0 else rise
            k = np.uint32(k + 1)
        if spread <= 0.0:
            spread = node.row_limit[i] if node.row_limit[i] > 0.0 else 1.0
        dual_step[i] = node.state[PRIMAL_WEIGHT] * spread
        for near in range(begin, k):
            crowding[node.site[near]] += dual_step[i]
            reduced_cost[node.site[near]] += min(0.0, node.cost[near] - multiplier)
    return dual_step, crowding, reduced_cost


@inner
def site_steps(dual_step: Floats, crowding: Floats, reduced_cost: Floats) -> SiteSteps:
    sites, least = len(crowding), np.inf if len(dual_step) else 1.0
    for step in dual_step:
        least = min(least, step)
    steps = SiteSteps(np.empty(sites), reduced_cost.copy(), np.zeros(sites), np.empty(sites))
    for j in range(sites):
        steps.step[j] = params.OPENING_STEP / max(crowding[j], least)
    return steps


@no_alloc
def move_multipliers(node: Node, dual_step: Floats, reduced_cost: Floats) -> tuple[float, float]:
    """The hot loop. Fills `reduced_cost`; returns Σλ and the squared length of the move."""
    start, site, cost = node.start, node.site, node.cost
    multiplier, opening = node.multiplier, node.opening
    for j in range(len(reduced_cost)):
        reduced_cost[j] = node.fixed_cost[j]
    total, movement = 0.0, 0.0
    for i in range(len(multiplier)):
        step, first, end = dual_step[i], np.uint64(start[i]), np.uint64(start[i + 1])
        new, stop = multiplier[i] + step, first
        while stop + _FOUR <= end:  # costs rise and `new` falls, so the last of four decides
            one = opening[site[stop]] + opening[site[stop + _ONE]]
            other = opening[site[stop + _TWO]] + opening[site[stop + _THREE]]
            after = new - step * (one + other)
            if cost[stop + _THREE] >= after:
                break
            new, stop = after, stop + _FOUR
        while stop < end and cost[stop] < new:
            new, stop = new - step * opening[site[stop]], stop + _ONE
        if stop > first:
            new = max(new, cost[stop - _ONE])
        new = min(new, node.row_limit[i])
        for k in range(first, stop):
            reduced_cost[site[k]] += cost[k] - new
        movement += (new - multiplier[i]) ** 2 / step
        total += new
        multiplier[i] = new
    return total, movement


@no_alloc
def move_openings(node: Node, steps: SiteSteps, reduced_cost: Floats, movement: float) -> float:
    """Step against ρ. Returns the sites' part of the bound, to which Σλ is to be added."""
    opening, state, (primal_step, before, moved, unprojected) = node.opening, node.state, steps
    interaction = 0.0
    for j in range(len(opening)):
        interaction += moved[j] * (reduced_cost[j] - before[j])
        movement += moved[j] * moved[j] / (primal_step[j] * state[STEP_SIZE])
    # A step is safe while the movement outweighs the interaction (Applegate et al., 2021).
    margin = params.STEP_SAFETY * movement / abs(interaction) if interaction != 0.0 else np.inf
    step = state[STEP_SIZE] * min(params.STEP_GROWTH, max(params.STEP_SHRINK, margin * margin))
    step = state[STEP_SIZE] = min(params.MAX_STEP_SIZE, max(params.MIN_STEP_SIZE, step))
    for j in range(len(opening)):
        extrapolated = 2.0 * reduced_cost[j] - before[j]
        unprojected[j] = opening[j] - step * primal_step[j] * extrapolated
        before[j] = reduced_cost[j]
    shift = 0.0
    if node.p != ANY:
        shift = _project(unprojected, primal_step, node.p, state[SHIFT] * step)
    level = state[SHIFT] = shift / step
    total = -node.p * level
    for j in range(len(opening)):
        new = min(1.0, max(0.0, unprojected[j] - primal_step[j] * shift))
        moved[j], opening[j] = new - opening[j], new
        total += min(0.0, reduced_cost[j] + level)  # a bound for any shift, unsorted
    return float(total)


@no_alloc
def rebalance(
    node: Node, multiplier: Floats, opening: Floats, dual_step: Floats, primal_step: Floats
) -> None:
    """Give longer steps to whichever of multipliers and openings went further from these."""
    state, dual_move = node.state, _squared_distance(multiplier, node.multiplier, dual_step)
    primal_move = _squared_distance(opening, node.opening, primal_step) / state[STEP_SIZE]
    if dual_move > 0.0:
        change = (dual_move / max(primal_move, 1e-300)) ** params.WEIGHT_SMOOTHING
        state[PRIMAL_WEIGHT] *= min(params.WEIGHT_CHANGE, max(1 / params.WEIGHT_CHANGE, change))
        state[PRIMAL_WEIGHT] = min(params.MAX_WEIGHT, max(params.MIN_WEIGHT, state[PRIMAL_WEIGHT]))


@no_alloc
def _project(point: Floats, step: Floats, p: int, shift: float) -> float:
    """The shift at which clip(point − step·shift, 0, 1) sums to p: Newton's method, bracketed."""
    low, high = -np.inf, np.inf
    for _ in range(params.PROJECTION_ITERATIONS):
        excess, slope = -float(p), 0.0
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
            if high - low == np.inf:
                all_open, all_closed = np.inf, -np.inf
                for j in range(len(point)):
                    all_open = min(all_open, (point[j] - 1.0) / step[j])
                    all_closed = max(all_closed, point[j] / step[j])
                low, high = max(low, all_open), min(high, all_closed)
            shift = 0.5 * (low + high)
    return shift


@no_alloc
def _squared_distance(old: Floats, new: Floats, step: Floats) -> float:
    total = 0.0
    for k in range(len(old)):
        total += (new[k] - old[k]) ** 2 / step[k]
    return total


@no_alloc
def _copy(source: Floats, target: Floats) -> None:
    for k in range(len(source)):  # slice assignment takes numba seconds to compile
        target[k] = source[k]


@inner
def update_bound(node: Node, multiplier: Floats, reduced_cost: Floats) -> tuple[float, Ints]:
    """The bound at these multipliers, which raises the node's, and the sites that it opens."""
    count = node.p
    if count == ANY:
        count = 0
        for j in range(len(reduced_cost)):
            count += reduced_cost[j] < 0.0
    chosen = smallest(reduced_cost, count)
    bound = node.state[OFFSET]
    for i in range(len(multiplier)):
        bound += multiplier[i]
    size = bound
    for j in range(len(reduced_cost)):
        bound += reduced_cost[j] * chosen[j]
        size += node.fixed_cost[j] * chosen[j]
    bound -= params.BOUND_ROUNDING * (2.0 * size - bound)
    node.state[BOUND] = max(node.state[BOUND], bound)
    return bound, chosen
