"""The Lagrangian bound, and the sites and pairs that it rules out.

With a price λ_i on each client, site j is worth ρ_j = Σ_i min(0, c_ij − λ_i), and no plan costs
less than Σλ_i plus the p smallest ρ_j. The prices come from a primal-dual iteration after
Chambolle and Pock (2011): each λ_i takes an exact proximal step along its sorted row, and the
sites' shares y take a projected step against the extrapolated ρ. It converges to the optimum of
the linear relaxation, which subgradient steps only approach, and every iterate gives a bound.
"""

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.jit import inner, no_alloc
from urpm.solvers.lagrangian.node import (
    BALANCE,
    BASE,
    BOUND,
    CLOSED,
    OPEN,
    SHIFT,
    STRIDE,
    Node,
    restrict,
    smallest,
)

_STEPS = 15


@no_alloc
def effort(node: Node) -> int:
    """About how many pairs one `ascend` reads."""
    return _STEPS * (len(node.site) + 8 * len(node.cap) + 500)


@inner
def ascend(node: Node, target: float, halt: Ints) -> tuple[Floats, Floats]:
    """One round, in place, cut short at `target`. Returns the best prices and their ρ."""
    price, share, state, sites = node.price, node.share, node.state, len(node.label)
    price_step, share_step, before = _step_sizes(node)
    first_price, first_share = price.copy(), share.copy()
    best, best_price, best_worth = -np.inf, price.copy(), before.copy()
    worth, moved, aim = np.empty(sites), np.zeros(sites), np.empty(sites)
    for _ in range(_STEPS):
        if halt[0]:
            break
        total, motion = _move_prices(node, price_step, worth)
        coupling = 0.0
        for j in range(sites):
            coupling += moved[j] * (worth[j] - before[j])
            motion += moved[j] * moved[j] / (share_step[j] * state[STRIDE])
        # The stride is safe while the motion outweighs the coupling (Applegate et al., 2021).
        margin = 0.45 * motion / abs(coupling) if coupling != 0.0 else 2.0
        stride = min(1e3, max(1e-4, state[STRIDE] * min(1.05, max(0.25, margin * margin))))
        state[STRIDE] = stride
        for j in range(sites):
            aim[j] = share[j] - stride * share_step[j] * (2.0 * worth[j] - before[j])
            before[j] = worth[j]
        shift = _project(aim, share_step, node.p, state[SHIFT] * stride)
        state[SHIFT] = shift / stride
        total -= node.p * state[SHIFT]
        for j in range(sites):
            new = min(1.0, max(0.0, aim[j] - share_step[j] * shift))
            moved[j], share[j] = new - share[j], new
            total += min(0.0, worth[j] + state[SHIFT])  # a bound for any shift, with no sorting
        if total > best:
            best = total
            _copy(price, best_price)
            _copy(worth, best_worth)
            if best + state[BASE] >= target:
                break
    # Lean toward whichever of prices and shares had further to travel.
    price_way = _travel(first_price, price, price_step)
    share_way = _travel(first_share, share, share_step) / state[STRIDE]
    if price_way > 0.0:
        lean = min(2.0, max(0.5, (price_way / max(share_way, 1e-300)) ** 0.125))
        state[BALANCE] = min(10.0, max(1e-4, state[BALANCE] * lean))
    return best_price, best_worth


@inner
def _step_sizes(node: Node) -> tuple[Floats, Floats, Floats]:
    """Steps scaled to each client's costs, and ρ at the present prices."""
    clients, sites = len(node.cap), len(node.label)
    price_step, share_step, worth = np.empty(clients), np.zeros(sites), np.zeros(sites)
    mean = 0.0
    for i in range(clients):
        mean += node.price[i] / clients
    for i in range(clients):
        begin, end, price = node.start[i], node.start[i + 1], node.price[i]
        k = begin
        while k < end and node.cost[k] <= price:
            k = np.uint32(k + 1)
        spread = 1.1 * price - node.cost[begin] + 1e-3 * mean
        if k < end:
            gap = node.cost[k] - price
            spread += min(gap, 2.0 * max(price, mean)) if mean > 0.0 else gap
            k = np.uint32(k + 1)
        price_step[i] = node.state[BALANCE] * (spread if spread > 0.0 else node.cap[i])
        for near in range(begin, k):
            share_step[node.site[near]] += price_step[i]
            worth[node.site[near]] += min(0.0, node.cost[near] - price)
    least = np.inf
    for i in range(clients):
        least = min(least, price_step[i])
    for j in range(sites):
        share_step[j] = 0.5 / max(share_step[j], least)
    return price_step, share_step, worth


@no_alloc
def _move_prices(node: Node, price_step: Floats, worth: Floats) -> tuple[float, float]:
    """The hot loop. Fills `worth`; returns Σλ and the squared length of the move."""
    start, site, cost, price, share = node.start, node.site, node.cost, node.price, node.share
    for j in range(len(worth)):
        worth[j] = 0.0
    total, motion = 0.0, 0.0
    for i in range(len(price)):
        step, stop = price_step[i], start[i + 1]
        new = price[i] + step
        for k in range(start[i], start[i + 1]):
            if cost[k] >= new:
                stop = np.uint32(k)
                break
            new -= step * share[site[k]]
        if stop > start[i]:
            new = max(new, cost[stop - 1])
        new = min(new, node.cap[i])
        for k in range(start[i], stop):
            worth[site[k]] += cost[k] - new
        motion += (new - price[i]) ** 2 / step
        total += new
        price[i] = new
    return total, motion


@no_alloc
def _project(aim: Floats, step: Floats, p: int, shift: float) -> float:
    """The shift at which clip(aim − step·shift, 0, 1) sums to p: Newton's method, bracketed."""
    low, high = -np.inf, np.inf
    for _ in range(60):
        excess, slope = -float(p), 0.0
        for j in range(len(aim)):
            share = aim[j] - step[j] * shift
            excess += min(1.0, max(0.0, share))
            slope += step[j] if (share > 0.0) & (share < 1.0) else 0.0
        if abs(excess) < 1e-9:
            break
        if excess > 0.0:
            low = shift
        else:
            high = shift
        shift = shift + excess / slope if slope > 0.0 else np.inf
        if not low < shift < high:
            if high - low == np.inf:
                all_open, all_closed = np.inf, -np.inf
                for j in range(len(aim)):
                    all_open = min(all_open, (aim[j] - 1.0) / step[j])
                    all_closed = max(all_closed, aim[j] / step[j])
                low, high = max(low, all_open), min(high, all_closed)
            shift = 0.5 * (low + high)
    return shift


@no_alloc
def _travel(old: Floats, new: Floats, step: Floats) -> float:
    way = 0.0
    for k in range(len(old)):
        way += (new[k] - old[k]) ** 2 / step[k]
    return way


@no_alloc
def _copy(source: Floats, target: Floats) -> None:
    for k in range(len(source)):  # slice assignment takes numba seconds to compile
        target[k] = source[k]


@inner
def certify(node: Node, price: Floats, worth: Floats) -> tuple[float, Ints]:
    """The bound at these prices, which raises the node's, and the sites that it opens."""
    chosen = smallest(worth, node.p)
    bound = node.state[BASE]
    for i in range(len(price)):
        bound += price[i]
    size = bound
    for j in range(len(worth)):
        bound += worth[j] * chosen[j]
    bound -= 1e-14 * (2.0 * size - bound)  # rounding must never lift a bound
    node.state[BOUND] = max(node.state[BOUND], bound)
    return bound, chosen


@inner
def reduce(node: Node, price: Floats, worth: Floats, chosen: Ints, slack: float) -> Node:
    """Rule out each site and pair that would raise the bound by more than `slack`."""
    sites = len(worth)
    last_in, first_out = -np.inf, np.inf
    for j in range(sites):
        if chosen[j]:
            last_in = max(last_in, worth[j])
        else:
            first_out = min(first_out, worth[j])
    fate, penalty = np.zeros(sites, np.uint8), np.zeros(sites)
    for j in range(sites):
        if not chosen[j]:
            penalty[j] = worth[j] - last_in
            if penalty[j] > slack:
                fate[j] = CLOSED
        elif first_out - worth[j] > slack:
            fate[j] = OPEN
    reach = np.empty(len(price))
    for i in range(len(price)):
        reach[i] = price[i] + slack
    return restrict(node, fate, reach, penalty)
