"""A good way for given sites to take unsplit clients: a generalised assignment, by local search.

Overloads are allowed, at a price for each site that rises while it is overloaded and falls once
none is (after Yagiura, Ibaraki and Glover, 2004). A move shifts a client, and perhaps ejects
another to make way for it. A *pair* is a client with a site, and *work* counts the pairs read.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import kernel, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.allocation.open_pairs import OpenPairs, open_pairs
from urpm.solvers.capacitated.subproblem import Subproblem

_NO_PAIR = -1


class Packed(NamedTuple):
    """The cheapest assignment found that overloads no site."""

    cost: float  # with the subproblem's offset and fixed costs; infinite if nothing fitted
    pair: Ints  # [client] its pair in the subproblem, or AT_LIMIT if it pays to use no site
    work: int


class _Assignment(NamedTuple):
    """An assignment that may overload sites, with the prices of doing so."""

    pair: Ints  # [client] the open pair that it uses
    overload: Floats  # [site] its load less its capacity, which is negative if some is spare
    price: Floats  # [site] of a unit of overload


@kernel
def pack(node: Subproblem, chosen: Ints, first_choice: Ints, to_beat: float, halt: Ints) -> Packed:
    """Return the best assignment found of the node's clients to the sites that `chosen` flags.

    Each client starts at the pair that is its `first_choice`, or else at its cheapest. Each round
    moves clients until they settle, and then changes the prices. It gives up where even overloads,
    at their prices, leave the cost well above `to_beat`: what fits would hardly cost less.
    """
    pairs = open_pairs(node, chosen, params.PACKING_ROW)
    client_count = len(node.clients)
    best_pair = first_choice.copy()
    work = len(node.site)
    base_cost = node.offset
    for j in range(len(chosen)):
        base_cost += node.fixed_cost[j] * chosen[j]

    # The first price is what a unit of load would pay, on average, to go to its second-best site.
    used_pair = np.empty(client_count, np.int64)
    overload = np.negative(pairs.capacity)
    total_regret = 0.0
    total_load = 0.0
    for i in range(client_count):
        first = pairs.start[i]
        end = pairs.start[i + 1]
        if first == end:
            return Packed(np.inf, best_pair, work)
        used_pair[i] = first
        for k in range(first, end):
            if pairs.node_pair[k] == first_choice[i]:
                used_pair[i] = k
        overload[pairs.site[used_pair[i]]] += node.load[i]
        total_regret = total_regret + pairs.cost[min(first + 1, end - 1)] - pairs.cost[first]
        total_load += node.load[i]
    first_price = total_regret / total_load if total_regret > 0.0 and total_load > 0.0 else 1.0
    assignment = _Assignment(used_pair, overload, np.full(len(overload), first_price))

    best_cost = np.inf
    hopeless_cost = to_beat * (1 + params.HOPELESS_MARGIN)
    for round_number in range(params.PACKING_ROUNDS + 1):
        may_improve = round_number > 0  # round 0 only tries the start itself, which may be best
        for _ in range(params.PACKING_PASSES):
            if may_improve and not halt[0]:
                may_improve, pass_work = _move_clients(pairs, node.load, assignment)
                work += pass_work
        cost = base_cost
        for i in range(client_count):
            cost += pairs.cost[used_pair[i]]
        fits = True
        charge = 0.0  # for the overloads
        for j in range(len(overload)):
            if overload[j] > 0.0:
                fits = False
                charge += assignment.price[j] * overload[j]
                assignment.price[j] *= params.PRICE_RISE
        if round_number > 0 and min(cost + charge, best_cost) > hopeless_cost:
            break
        if not fits:
            if best_cost == np.inf and round_number >= params.PATIENT_ROUNDS:
                for j in range(len(overload)):
                    assignment.price[j] *= params.PRICE_RISE
            continue
        if cost < best_cost:
            best_cost = cost
            for i in range(client_count):
                best_pair[i] = pairs.node_pair[used_pair[i]]
        for j in range(len(overload)):
            assignment.price[j] *= params.PRICE_FALL
    return Packed(best_cost, best_pair, work)


@no_alloc
def _move_clients(pairs: OpenPairs, load: Floats, assignment: _Assignment) -> tuple[bool, int]:
    """Make each client's best move in turn. Return whether any moved, and the work.

    A move's gain counts both the costs of the pairs and the prices of overloads.
    """
    used_pair, overload, _ = assignment
    has_moved = False
    work = 0
    for i in range(len(used_pair)):
        old_pair = used_pair[i]
        old_site = pairs.site[old_pair]
        leaving_charge = _overload_charge(assignment, old_site, -load[i])  # never positive
        best_gain = params.MOVE_TOLERANCE * pairs.cost[old_pair]
        best_pair = _NO_PAIR
        best_ejected_pair = _NO_PAIR  # where the client that it ejects would go
        overload[old_site] -= load[i]
        for new_pair in range(pairs.start[i], pairs.start[i + 1]):
            gain = pairs.cost[old_pair] - pairs.cost[new_pair] - leaving_charge
            new_site = pairs.site[new_pair]
            work += 1
            if gain <= best_gain:  # later pairs cost more still
                break
            if new_pair == old_pair:
                continue
            gain -= _overload_charge(assignment, new_site, load[i])
            if gain > best_gain:
                best_gain, best_pair, best_ejected_pair = gain, new_pair, _NO_PAIR
            if overload[new_site] + load[i] <= 0.0:
                continue

            # The new site would be overloaded, so try ejecting each of its clients.
            overload[new_site] += load[i]
            work += pairs.site_start[new_site + 1] - pairs.site_start[new_site]
            for place in range(pairs.site_start[new_site], pairs.site_start[new_site + 1]):
                vacated = pairs.by_site[place]
                ejected = pairs.client[vacated]
                if used_pair[ejected] != vacated:
                    continue
                ejecting_charge = _overload_charge(assignment, new_site, -load[ejected])
                gain_so_far = gain + pairs.cost[vacated] - ejecting_charge
                for onward in range(pairs.start[ejected], pairs.start[ejected + 1]):
                    if gain_so_far - pairs.cost[onward] <= best_gain:
                        break
                    onward_charge = _overload_charge(assignment, pairs.site[onward], load[ejected])
                    chain_gain = gain_so_far - pairs.cost[onward] - onward_charge
                    work += 1
                    if onward != vacated and chain_gain > best_gain:
                        best_gain, best_pair, best_ejected_pair = chain_gain, new_pair, onward
            overload[new_site] -= load[i]
        overload[old_site] += load[i]

        for new_pair in (best_pair, best_ejected_pair):
            if new_pair >= 0:
                client = pairs.client[new_pair]
                overload[pairs.site[used_pair[client]]] -= load[client]
                overload[pairs.site[new_pair]] += load[client]
                used_pair[client] = new_pair
                has_moved = True
    return has_moved, work


@no_alloc
def _overload_charge(assignment: _Assignment, site: np.uint32, load: float) -> float:
    """Return how the charge for a site's overload changes if it gains `load`, or sheds −`load`."""
    overload = assignment.overload[site]
    return float(assignment.price[site] * (max(0.0, overload + load) - max(0.0, overload)))
