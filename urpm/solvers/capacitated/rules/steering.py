"""A good way for given sites to take unsplit clients within capacities and rules on service.

It extends the local search of `allocation/packing.py`. Each capacity, cap and least load is a
*limit* that may be exceeded, at a price that rises while it is and falls once none is. A move
shifts a client, and perhaps ejects another from its new site. A *pair* is a client with a site, and
*work* counts the pairs read.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inlined, inner, kernel, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.allocation.open_pairs import OpenPairs, open_pairs
from urpm.solvers.capacitated.allocation.packing import Packed
from urpm.solvers.capacitated.rules.inequalities import (
    NO_RULE,
    Inequalities,
    add_site_terms,
    allowances,
)
from urpm.solvers.capacitated.subproblem import Subproblem

_NO_PAIR = -1
_CAPACITY, _LEAST_LOAD, _FIRST_STANDARD = 0, 1, 2  # the kinds of a pair's terms


class _Assignment(NamedTuple):
    """An assignment that may exceed limits. Those are the rules, and then the sites' capacities."""

    pair: Ints  # [client] the open pair that it uses
    limit: Ints  # [pair, kind] the limit that has this term
    term: Floats  # [pair, kind] 0 if no limit has it
    allowance: Floats  # [limit] what its terms may add up to
    excess: Floats  # [limit] of its terms over that
    price: Floats  # [limit] of a unit of excess


@kernel
def steer(
    node: Subproblem,
    rules: Inequalities,
    rule_price: Floats,
    chosen: Ints,
    first_choice: Ints,
    to_beat: float,
    halt: Ints,
) -> Packed:
    """Return the best assignment found of the node's clients to the sites that `chosen` flags.

    Each client starts at the pair that is its `first_choice`, or else at its cheapest, and the
    rules start near the bound's prices. It gives up where the cost stays well above `to_beat`.
    """
    pairs = open_pairs(node, chosen, params.PACKING_ROW)
    best_pair = first_choice.copy()
    work = len(node.site)
    for i in range(len(node.clients)):
        if pairs.start[i] == pairs.start[i + 1]:
            return Packed(np.inf, best_pair, work)
    assignment = _first_assignment(node, rules, chosen, pairs, first_choice)
    _set_first_prices(node, pairs, rule_price, assignment.price)
    base_cost = node.offset
    for j in range(len(chosen)):
        base_cost += node.fixed_cost[j] * chosen[j]

    best_cost = np.inf
    for round_number in range(params.PACKING_ROUNDS + 1):
        for _ in range(params.PACKING_PASSES if round_number else 0):
            has_moved, pass_work = _move_clients(pairs, assignment)
            work += pass_work
            if not has_moved or halt[0]:
                break
        cost = base_cost + _add_up(pairs, assignment)
        charge = _raise_prices(assignment)
        if charge == 0.0 and cost < best_cost:
            best_cost = cost
            for i in range(len(best_pair)):
                best_pair[i] = pairs.node_pair[assignment.pair[i]]
        is_hopeless = min(cost + charge, best_cost) > to_beat * (1 + params.HOPELESS_MARGIN)
        if halt[0] or (round_number and is_hopeless):
            break
        is_stuck = best_cost == np.inf and round_number >= params.PATIENT_ROUNDS
        if charge == 0.0 or is_stuck:
            for limit in range(len(assignment.price)):
                assignment.price[limit] *= params.PRICE_RISE if is_stuck else params.PRICE_FALL
    return Packed(best_cost, best_pair, work)


@inner
def _first_assignment(
    node: Subproblem, rules: Inequalities, chosen: Ints, pairs: OpenPairs, first_choice: Ints
) -> _Assignment:
    """Return the assignment of first choices, whose excesses and prices are yet to be filled in."""
    rule_allowance = allowances(node, rules)
    rule_count = len(rule_allowance)
    allowance = np.full(rule_count + len(chosen), np.inf)
    for j in range(len(chosen)):
        allowance[rule_count + j] = node.capacity[j]
        if chosen[j] and not node.is_open[j]:
            add_site_terms(rules, node.sites[j], -1.0, rule_allowance)
    for rule in range(rules.site_rule_count, rule_count):
        allowance[rule] = rule_allowance[rule]

    shape = len(pairs.cost), _FIRST_STANDARD + len(rules.cap_rule)
    limit = np.zeros(shape, np.int64)
    term = np.zeros(shape)
    used_pair = pairs.start[:-1].copy()
    for k in range(len(pairs.cost)):
        i = pairs.client[k]
        client = node.clients[i]
        site = node.sites[pairs.site[k]]
        if pairs.node_pair[k] == first_choice[i]:
            used_pair[i] = k
        limit[k, _CAPACITY] = rule_count + pairs.site[k]
        term[k, _CAPACITY] = node.load[i]
        if rules.load_rule[site] != NO_RULE:
            limit[k, _LEAST_LOAD] = rules.load_rule[site]
            term[k, _LEAST_LOAD] = -rules.load[client]
        for standard in range(len(rules.cap_rule)):
            if rules.cap_rule[standard, client] != NO_RULE:
                limit[k, _FIRST_STANDARD + standard] = rules.cap_rule[standard, client]
                term[k, _FIRST_STANDARD + standard] = rules.amount[standard, client, site]
    return _Assignment(used_pair, limit, term, allowance, allowance.copy(), allowance.copy())


@no_alloc
def _set_first_prices(
    node: Subproblem, pairs: OpenPairs, rule_price: Floats, price: Floats
) -> None:
    """Price each limit as the bound does, or else at what clients pay for a second-best site."""
    total_regret = 0.0
    total_load = 0.0
    for i in range(len(node.clients)):
        second = min(pairs.start[i] + 1, pairs.start[i + 1] - 1)
        total_regret += pairs.cost[second] - pairs.cost[pairs.start[i]]
        total_load += node.load[i]
    total_regret = total_regret or 1.0
    for limit in range(len(price)):
        if limit >= len(rule_price):
            price[limit] = total_regret / (total_load or 1.0)
        else:
            price[limit] = rule_price[limit] or total_regret / max(len(node.clients), 1)


@no_alloc
def _add_up(pairs: OpenPairs, assignment: _Assignment) -> float:
    """Work out the excesses afresh, free of the moves' rounding, and return the pairs' cost."""
    for limit in range(len(assignment.excess)):
        assignment.excess[limit] = -assignment.allowance[limit]
    cost = 0.0
    for k in assignment.pair:
        cost += pairs.cost[k]
        for kind in range(assignment.term.shape[1]):
            assignment.excess[assignment.limit[k, kind]] += assignment.term[k, kind]
    return cost


@no_alloc
def _raise_prices(assignment: _Assignment) -> float:
    """Raise the price of each limit that is exceeded, and return what they charged before."""
    charge = 0.0
    for limit in range(len(assignment.excess)):
        if assignment.excess[limit] > 0.0:
            charge += assignment.price[limit] * assignment.excess[limit]
            assignment.price[limit] *= params.PRICE_RISE
    return charge


@no_alloc
def _move_clients(pairs: OpenPairs, assignment: _Assignment) -> tuple[bool, int]:
    """Make each client's best move in turn. Return whether any moved, and the work."""
    has_moved = False
    work = 0
    for i in range(len(assignment.pair)):
        old = assignment.pair[i]
        best_gain = params.MOVE_TOLERANCE * pairs.cost[old]
        best_pair = _NO_PAIR
        best_onward = _NO_PAIR  # where the client that it ejects would go
        for new in range(pairs.start[i], pairs.start[i + 1]):
            if new == old:
                continue
            gain, charge = _weigh_shift(pairs, assignment, old, new)
            work += params.SHIFT_WORK
            if gain - charge > best_gain:
                best_gain = gain - charge
                best_pair, best_onward = new, _NO_PAIR
            if gain > best_gain and charge > 0.0:  # an ejection might undo the charge
                _shift(pairs, assignment, new)
                onward_gain, onward, ejection_work = _best_ejection(pairs, assignment, new)
                _shift(pairs, assignment, old)
                work += ejection_work
                if gain - charge + onward_gain > best_gain + params.MOVE_TOLERANCE * charge:
                    best_gain = gain - charge + onward_gain
                    best_pair, best_onward = new, onward
        for new in (best_pair, best_onward):
            if new != _NO_PAIR:
                _shift(pairs, assignment, new)
                has_moved = True
    return has_moved, work


@no_alloc
def _best_ejection(
    pairs: OpenPairs, assignment: _Assignment, entered: int
) -> tuple[float, int, int]:
    """Return the best shift of another client from a pair's site: its gain, its pair, the work."""
    site = pairs.site[entered]
    best_gain = 0.0
    best_pair = _NO_PAIR
    work = pairs.site_start[site + 1] - pairs.site_start[site]
    for place in range(pairs.site_start[site], pairs.site_start[site + 1]):
        old = pairs.by_site[place] + 0  # adding 0 gives a signed integer
        i = pairs.client[old]
        if assignment.pair[i] != old or old == entered:
            continue
        for new in range(pairs.start[i], min(pairs.start[i + 1], old + 1 + params.EJECTION_REACH)):
            gain, charge = _weigh_shift(pairs, assignment, old, new)
            work += params.SHIFT_WORK
            if gain - charge > best_gain:
                best_gain = gain - charge
                best_pair = new
    return best_gain, best_pair, work


@inlined
def _weigh_shift(
    pairs: OpenPairs, assignment: _Assignment, old: int, new: int
) -> tuple[float, float]:
    """Return what a shift saves in cost and on the limits it eases, and what the others charge."""
    gain = pairs.cost[old] - pairs.cost[new]
    charge = 0.0
    for kind in range(assignment.term.shape[1]):
        old_limit = assignment.limit[old, kind]
        new_limit = assignment.limit[new, kind]
        leaving = -assignment.term[old, kind]
        entering = assignment.term[new, kind]
        if old_limit == new_limit:
            entering += leaving
            leaving = 0.0
        for limit, change in ((old_limit, leaving), (new_limit, entering)):
            excess = assignment.excess[limit]
            rise = assignment.price[limit] * (max(excess + change, 0.0) - max(excess, 0.0))
            gain -= min(rise, 0.0)
            charge += max(rise, 0.0)
    return gain, charge


@inlined
def _shift(pairs: OpenPairs, assignment: _Assignment, new: int) -> None:
    """Move a client to this pair of its own."""
    old = assignment.pair[pairs.client[new]]
    assignment.pair[pairs.client[new]] = new
    for kind in range(assignment.term.shape[1]):
        assignment.excess[assignment.limit[old, kind]] -= assignment.term[old, kind]
        assignment.excess[assignment.limit[new, kind]] += assignment.term[new, kind]
