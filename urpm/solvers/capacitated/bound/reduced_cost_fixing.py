"""Rule out the sites and pairs that no plan under the cutoff can use."""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, kernel
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.bound.knapsack import pack_parts, search_whole, sort_items
from urpm.solvers.capacitated.bound.pricing import Knapsacks, empty_knapsacks, price
from urpm.solvers.capacitated.subproblem import AT_LIMIT, UNDECIDED, Decisions, Subproblem
from urpm.solvers.lagrangian.tree.node import CLOSED, OPEN


class Fixings(NamedTuple):
    decisions: Decisions
    chosen: Ints  # the sites that the relaxation opens,
    first_choice: Ints  # and each client's cheapest pair among those that take it, or UNDECIDED
    work: int


@kernel
def fix_by_reduced_cost(node: Subproblem, cutoff: float) -> Fixings:
    """Whatever would raise the bound at the node's multipliers above the cutoff is decided."""
    clients, sites, sacks = len(node.clients), len(node.sites), empty_knapsacks(node)
    bound, work = price(node, node.multiplier, sacks, np.bool_(False))
    slack, is_taken = cutoff - bound, np.zeros(len(node.site), np.uint8)
    fixing, penalty = _fix_sites(node, sacks, slack)
    parts_profit, room_price = np.zeros(sites), np.zeros(sites)
    for j in range(sites):
        first, end = sacks.first[j], sacks.end[j]
        for at in range(first, first + sacks.taken[j]):
            is_taken[sacks.items.pair[at]] = 1
        if fixing[j] != CLOSED:
            parts_profit[j], _, _, room_price[j], _ = pack_parts(
                sacks.items, first, end, node.room[j]
            )
            if end - first <= params.MOST_ITEMS:
                sort_items(sacks.items, first, end)
    pair, first_choice = np.full(clients, UNDECIDED), np.full(clients, UNDECIDED)
    is_kept, row_limit = np.zeros(len(node.site), np.uint8), node.row_limit.copy()
    for i in range(clients):
        kept, last = 0, 0
        for k in range(node.start[i], node.start[i + 1]):
            j, loss = node.site[k], node.cost[k] - node.multiplier[i]
            if is_taken[k] and sacks.chosen[j] and first_choice[i] == UNDECIDED:
                first_choice[i] = k
            if fixing[j] == CLOSED:
                continue
            if not node.is_split and not is_taken[k]:
                # The site must make this much of its other items, for the pair to be of use.
                needed = node.fixed_cost[j] - sacks.reduced_cost[j] + loss + penalty[j] - slack
                if needed > parts_profit[j] - room_price[j] * node.load[i]:
                    continue
                if needed > 0.0 and sacks.end[j] - sacks.first[j] <= params.MOST_ITEMS:
                    room = node.room[j] - node.load[i]
                    most, _, more = search_whole(sacks.items, sacks.first[j], sacks.end[j], room)
                    work += more
                    if needed > most:
                        continue
            is_kept[k], kept, last = 1, kept + 1, k
        if first_choice[i] == UNDECIDED and node.multiplier[i] >= row_limit[i]:
            first_choice[i] = AT_LIMIT
        if not node.is_split and row_limit[i] - node.multiplier[i] > slack:
            row_limit[i] = np.inf
        if kept == 1 and row_limit[i] == np.inf:
            pair[i] = last
    decisions = Decisions(fixing, pair, is_kept, row_limit)
    return Fixings(decisions, sacks.chosen, first_choice, work + len(node.site))


@inner
def _fix_sites(node: Subproblem, sacks: Knapsacks, slack: float) -> tuple[Ints, Floats]:
    """The fixings, and by how much opening each site would raise the bound."""
    sites, reduced_cost = len(node.sites), sacks.reduced_cost
    last_in, first_out, count = -np.inf, np.inf, 0
    for j in range(sites):
        if not sacks.chosen[j]:
            first_out = min(first_out, reduced_cost[j])
        elif not node.is_open[j]:
            last_in, count = max(last_in, reduced_cost[j]), count + 1
    if count < node.most:  # no other site has to make room
        last_in = max(last_in, 0.0)
    if count > node.fewest:  # or to stand in
        first_out = min(first_out, 0.0)
    fixing, penalty = np.zeros(sites, np.uint8), np.zeros(sites)
    for j in range(sites):
        if not sacks.chosen[j]:
            penalty[j] = reduced_cost[j] - last_in
            if penalty[j] > slack:
                fixing[j] = CLOSED
        elif first_out - reduced_cost[j] > slack:
            fixing[j] = OPEN
    return fixing, penalty
