"""A good way for given sites to take whole clients: a generalised assignment, by local search.

Overloads are allowed, at a price for each site that rises while it is overloaded and falls once
none is (after Yagiura, Ibaraki and Glover, 2004). A move shifts a client, and perhaps another to
make room for it.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import kernel, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.allocation.open_pairs import OpenPairs, open_pairs
from urpm.solvers.capacitated.subproblem import Subproblem


class Packed(NamedTuple):
    cost: float  # with the subproblem's offset and fixed costs; infinite if nothing fitted
    pair: Ints
    work: int


class _State(NamedTuple):
    used: Ints  # each client's pair
    excess: Floats  # each site's load less its room
    price: Floats


@kernel
def pack(node: Subproblem, chosen: Ints, first_choice: Ints, rounds: int, halt: Ints) -> Packed:
    """Starts from each client's `first_choice` of pair, or else from its cheapest."""
    pairs, clients = open_pairs(node, chosen, params.PACKING_ROW), len(node.clients)
    used, best_pair, work = np.empty(clients, np.int64), first_choice.copy(), len(node.site)
    excess, fixed, spread, load = np.negative(pairs.room), node.offset, 0.0, 0.0
    for j in range(len(chosen)):
        fixed += node.fixed_cost[j] * chosen[j]
    for i in range(clients):
        first, end = pairs.start[i], pairs.start[i + 1]
        if first == end:
            return Packed(np.inf, best_pair, work)
        used[i] = first
        for k in range(first, end):
            if pairs.pair[k] == first_choice[i]:
                used[i] = k
        excess[pairs.site[used[i]]] += node.load[i]
        spread, load = (
            spread + pairs.cost[min(first + 1, end - 1)] - pairs.cost[first],
            load + node.load[i],
        )
    price = spread / load if spread > 0.0 and load > 0.0 else 1.0
    state, best = _State(used, excess, np.full(len(excess), price)), np.inf
    for done in range(rounds + 1):
        moved = done > 0  # the start itself may be best
        for _ in range(params.PACKING_PASSES):
            if moved and not halt[0]:
                moved, more = _pass(pairs, node.load, state)
                work += more
        fits = True
        for j in range(len(excess)):
            if excess[j] > 0.0:
                fits = False
                state.price[j] *= params.PRICE_RISE
        if not fits:
            if best == np.inf and done >= params.PATIENT_ROUNDS:
                for j in range(len(excess)):
                    state.price[j] *= params.PRICE_RISE
            continue
        total = fixed
        for i in range(clients):
            total += pairs.cost[used[i]]
        if total < best:
            best = total
            for i in range(clients):
                best_pair[i] = pairs.pair[used[i]]
        for j in range(len(excess)):
            state.price[j] *= params.PRICE_FALL
    return Packed(best, best_pair, work)


@no_alloc
def _pass(pairs: OpenPairs, load: Floats, state: _State) -> tuple[bool, int]:
    """Makes each client's best move. Returns whether there was any, and the work."""
    used, excess, _ = state
    moved, work = False, 0
    for i in range(len(used)):
        old, home = used[i], pairs.site[used[i]]
        relief = _fine(state, home, -load[i])
        gain, best, other_best = params.MOVE_TOLERANCE * pairs.cost[old], -1, -1
        excess[home] -= load[i]
        for new in range(pairs.start[i], pairs.start[i + 1]):
            saved, to = pairs.cost[old] - pairs.cost[new] - relief, pairs.site[new]
            work += 1
            if saved <= gain:
                break
            if new == old:
                continue
            saved -= _fine(state, to, load[i])
            if saved > gain:
                gain, best, other_best = saved, new, -1
            if excess[to] + load[i] <= 0.0:
                continue
            excess[to] += load[i]
            work += pairs.site_start[to + 1] - pairs.site_start[to]
            for at in range(pairs.site_start[to], pairs.site_start[to + 1]):
                ousted = pairs.by_site[at]
                other = pairs.client[ousted]
                if used[other] != ousted:
                    continue
                freed = saved + pairs.cost[ousted] - _fine(state, to, -load[other])
                for onward in range(pairs.start[other], pairs.start[other + 1]):
                    if freed - pairs.cost[onward] <= gain:
                        break
                    total = (
                        freed - pairs.cost[onward] - _fine(state, pairs.site[onward], load[other])
                    )
                    work += 1
                    if onward != ousted and total > gain:
                        gain, best, other_best = total, new, onward
            excess[to] -= load[i]
        excess[home] += load[i]
        for new in (best, other_best):
            if new >= 0:
                client = pairs.client[new]
                excess[pairs.site[used[client]]] -= load[client]
                excess[pairs.site[new]] += load[client]
                used[client], moved = new, True
    return moved, work


@no_alloc
def _fine(state: _State, site: np.uint32, load: float) -> float:
    """What adding this load to a site adds to the price of overloads."""
    excess = state.excess[site]
    return float(state.price[site] * (max(0.0, excess + load) - max(0.0, excess)))
