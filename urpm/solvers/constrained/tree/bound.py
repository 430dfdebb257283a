"""The Lagrangian bound under rules.

A *condition* keeps a sum between two bounds. With a *price* μ on it, a plan that keeps it costs no
less than its cost plus μ times the amount by which its sum is over the bound. For a sum of terms
a_j·y_j, that adds the *charge* μ·a_j to the fixed cost of site j, and the plain bound applies.

A standard's sum is over *shadows*, each of which takes its least amount u_ij among the open sites.
With any multiplier π_i, that amount is at least π_i − Σ_j max(0, π_i − u_ij)·y_j, which is linear
in the openings y again. So shadows only make charges too.

The primal-dual iteration is that of `lagrangian/tree/bound.py`. Each π moves as a client's
multiplier λ does, and each μ moves by how far the openings break its condition.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inlined, inner, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.constrained import parameters as params
from urpm.solvers.constrained.tree.node import Conditions, RuledNode, Shadows
from urpm.solvers.lagrangian import parameters as plain_params
from urpm.solvers.lagrangian.tree.bound import (
    balance_against,
    client_steps,
    copy_into,
    move_multipliers,
    move_openings,
    round_work,
    site_steps,
    squared_distance,
    update_bound,
)
from urpm.solvers.lagrangian.tree.node import ANY_P, BOUND, OFFSET, PRIMAL_WEIGHT, Node
from urpm.solvers.lagrangian.tree.reduced_cost_fixing import fix_by_reduced_cost


class Relaxed(NamedTuple):
    """The best bound that a round met, with what it needs to fix sites by their reduced costs."""

    bound: float
    multiplier: Floats  # [client] its λ
    reduced_cost: Floats  # [site] its ρ, charges included
    chosen: Ints  # [site] whether the bound opens it


class _RuleSteps(NamedTuple):
    """The step lengths of a round."""

    price: Floats  # [condition]
    shadow: Floats  # [shadow]


@no_alloc
def ruled_round_work(ruled: RuledNode) -> int:
    """Return about how many pairs and terms one round reads."""
    sums = len(ruled.conditions.low) + len(ruled.shadows.limit)
    entries = len(ruled.conditions.site) + len(ruled.shadows.site)
    rule_work = entries + plain_params.CLIENT_WORK * sums
    return round_work(ruled.plain) + plain_params.ROUND_ITERATIONS * rule_work


@inner
def ruled_round(ruled: RuledNode, target: float, halt: Ints) -> Relaxed:
    """Move the node's multipliers, prices and openings in place, and raise its bound.

    The round ends early once the bound reaches `target`, or `halt[0]` is set.
    """
    node, conditions, shadows = ruled
    site_cost = node.fixed_cost.copy()
    best_constant = _add_charges(conditions, shadows, site_cost)
    charged = _with_site_costs(node, site_cost, node.state)
    dual_step, crowding, reduced_cost = client_steps(charged)
    rule_steps = _rule_steps(ruled, site_cost, dual_step, crowding)
    steps = site_steps(crowding, crowding, reduced_cost)  # no crowding is 0 any more

    first_multiplier = node.multiplier.copy()
    first_opening = node.opening.copy()
    first_price = conditions.price.copy()
    best_bound = -np.inf
    best_multiplier = node.multiplier.copy()
    best_reduced_cost = reduced_cost.copy()
    for _ in range(plain_params.ROUND_ITERATIONS):
        if halt[0]:
            break
        rule_movement = _move_rules(conditions, shadows, node.opening, rule_steps)
        copy_into(node.fixed_cost, site_cost)
        constant = _add_charges(conditions, shadows, site_cost)
        bound, movement = move_multipliers(charged, dual_step, reduced_cost)
        bound += constant + move_openings(charged, steps, reduced_cost, movement + rule_movement)
        if bound > best_bound:
            best_bound = bound
            best_constant = constant
            copy_into(node.multiplier, best_multiplier)
            copy_into(reduced_cost, best_reduced_cost)
            if best_bound + node.state[OFFSET] >= target:
                break
    dual_move = squared_distance(first_multiplier, node.multiplier, dual_step)
    dual_move += squared_distance(first_price, conditions.price, rule_steps.price)
    balance_against(node, dual_move, first_opening, steps.step)

    plain_bound, chosen = update_bound(
        _with_site_costs(node, node.fixed_cost, node.state.copy()),
        best_multiplier,
        best_reduced_cost,
    )
    bound = plain_bound + best_constant
    node.state[BOUND] = max(node.state[BOUND], bound)
    return Relaxed(bound, best_multiplier, best_reduced_cost, chosen)


@inner
def fix_by_charges(ruled: RuledNode) -> Node:
    """Return the plain node without the choices that break a condition, whatever they cost.

    A plan whose charges add up to more than 0 breaks some condition. If even the least charges do,
    the node comes back with an infinite bound. This shrinks a node while there is no plan to beat.
    """
    node, conditions, shadows = ruled
    charges = np.zeros(len(node.free_sites))
    constant = _add_charges(conditions, shadows, charges)
    free_of_cost = _with_site_costs(node, np.zeros(len(charges)), np.zeros(len(node.state)))
    least_charges, chosen = update_bound(free_of_cost, charges[:0], charges)
    slack = -(constant + least_charges)
    # With limits in place of multipliers, the clients keep all their pairs with sites that stay.
    shrunk = fix_by_reduced_cost(node, node.row_limit, charges, chosen, max(slack, 0.0))
    if slack < 0.0:
        shrunk.state[BOUND] = np.inf
    return shrunk


@inner
def _with_site_costs(node: Node, site_cost: Floats, state: Floats) -> Node:
    """Return a view of the node with other fixed costs and another state."""
    return Node(
        node.start,
        node.site,
        node.cost,
        node.row_limit,
        node.p,
        site_cost,
        node.free_sites,
        node.open_sites,
        node.clients,
        node.multiplier,
        node.opening,
        state,
    )


@no_alloc
def _add_charges(conditions: Conditions, shadows: Shadows, site_cost: Floats) -> float:
    """Add the charges to `site_cost`, and return the part of the bound that no opening changes.

    A share of the size of all the terms is taken off that, so that rounding cannot lift the bound.
    """
    constant, size = 0.0, 0.0
    for r in range(len(conditions.low)):
        price = conditions.price[r]
        if price == 0.0:
            continue
        over_bound = -(conditions.high[r] if price > 0.0 else conditions.low[r])
        terms_size = abs(over_bound)
        for k in range(conditions.start[r], conditions.start[r + 1]):
            site_cost[conditions.site[k]] += price * conditions.coefficient[k]
            terms_size += abs(conditions.coefficient[k])
        for i in range(conditions.first_shadow[r], conditions.first_shadow[r + 1]):
            multiplier = shadows.multiplier[i]
            over_bound += multiplier
            terms_size += multiplier
            for k in range(shadows.start[i], shadows.start[i + 1]):
                if shadows.amount[k] >= multiplier:
                    break
                site_cost[shadows.site[k]] -= price * (multiplier - shadows.amount[k])
        constant += price * over_bound
        size += abs(price) * terms_size
    return constant - 2.0 * plain_params.BOUND_ROUNDING * size


@no_alloc
def _move_rules(
    conditions: Conditions, shadows: Shadows, opening: Floats, steps: _RuleSteps
) -> float:
    """Step every shadow's multiplier and every price. Return the squared length of the move."""
    movement = 0.0
    for r in range(len(conditions.low)):
        price = conditions.price[r]
        total = 0.0
        for k in range(conditions.start[r], conditions.start[r + 1]):
            total += conditions.coefficient[k] * opening[conditions.site[k]]
        for i in range(conditions.first_shadow[r], conditions.first_shadow[r + 1]):
            before = shadows.multiplier[i]
            total += _move_shadow(shadows, i, opening, steps.shadow[i])
            movement += abs(price) * (shadows.multiplier[i] - before) ** 2 / steps.shadow[i]
        step = steps.price[r]
        if_high_binds = price + step * (total - conditions.high[r])
        if_low_binds = price + step * (total - conditions.low[r])
        conditions.price[r] = max(0.0, if_high_binds) + min(0.0, if_low_binds)
        movement += (conditions.price[r] - price) ** 2 / step
    return movement


@inlined
def _move_shadow(shadows: Shadows, i: int, opening: Floats, step: float) -> float:
    """Step shadow i's multiplier as a client's, and return the bound that it puts on its amount."""
    first = shadows.start[i]
    moved = shadows.multiplier[i] + step
    near_opening, near_amount = 0.0, 0.0
    k = first
    while k < shadows.start[i + 1] and shadows.amount[k] < moved:
        share = opening[shadows.site[k]]
        moved -= step * share
        near_opening += share
        near_amount += share * shadows.amount[k]
        k = np.uint32(k + 1)
    if k > first:
        moved = max(moved, shadows.amount[k - 1])
    moved = min(moved, shadows.limit[i])
    shadows.multiplier[i] = moved
    return float(near_amount + moved * (1.0 - near_opening))


@inner
def _rule_steps(
    ruled: RuledNode, site_cost: Floats, dual_step: Floats, crowding: Floats
) -> _RuleSteps:
    """Return the steps of the prices and the shadows, and add their part to the sites' `crowding`.

    A site's steps are shorter the more crowded it is. A price's step is as long as the steps of its
    sites allow, since a change in it moves them all at once.
    """
    node, conditions, shadows = ruled
    weight = node.state[PRIMAL_WEIGHT]
    least_crowding = np.inf
    for step in dual_step:
        least_crowding = min(least_crowding, step)
    if not len(dual_step):
        least_crowding = weight * _typical_size(site_cost)
    for j in range(len(crowding)):
        charge = abs(site_cost[j] - node.fixed_cost[j])
        crowding[j] = max(crowding[j] + params.CHARGE_CROWDING * weight * charge, least_crowding)

    steps = _RuleSteps(np.empty(len(conditions.low)), np.empty(len(shadows.limit)))
    open_mobility = 0.0  # the sum of 1 / crowding over the sites that are open at all
    for j in range(len(crowding)):
        open_mobility += 1.0 / crowding[j] if node.opening[j] > 0.0 else 0.0
    if node.p == ANY_P:  # so that nothing is taken off for sites that all move together
        open_mobility = np.inf
    added_crowding = np.zeros(len(crowding))
    slope = np.zeros(len(crowding))  # scratch: how a condition's sum changes with each opening
    sloping_sites = np.empty(len(crowding), np.uint32)
    for r in range(len(conditions.low)):
        count = _list_slopes(ruled, r, steps.shadow, slope, sloping_sites, added_crowding)
        sites = sloping_sites[:count]
        steps.price[r] = _price_step(sites, slope, node.opening, crowding, open_mobility)
        for j in sites:
            slope[j] = 0.0
    for j in range(len(crowding)):
        crowding[j] += added_crowding[j]
    return steps


@no_alloc
def _typical_size(site_cost: Floats) -> float:
    """Return the mean size of the sites' costs, or 1 if all are 0."""
    total = 0.0
    for cost in site_cost:
        total += abs(cost)
    return total / len(site_cost) if total > 0.0 else 1.0


@inlined
def _list_slopes(
    ruled: RuledNode, r: int, shadow_step: Floats, slope: Floats, sites: Ints, crowding: Floats
) -> int:
    """Fill in condition r's `slope` at each of its `sites`, and return how many those are.

    It also sets the steps of the condition's shadows, and adds them to the `crowding`.
    """
    node, conditions, shadows = ruled
    count = 0
    for k in range(conditions.start[r], conditions.start[r + 1]):
        sites[count] = conditions.site[k]
        slope[conditions.site[k]] = conditions.coefficient[k]
        count += 1
    for i in range(conditions.first_shadow[r], conditions.first_shadow[r + 1]):
        multiplier = shadows.multiplier[i]
        first = shadows.start[i]
        near_end = first
        while near_end < shadows.start[i + 1] and shadows.amount[near_end] <= multiplier:
            near_end = np.uint32(near_end + 1)
        has_next = near_end < shadows.start[i + 1]
        next_amount = shadows.amount[near_end] if has_next else shadows.limit[i]
        spread = next_amount - shadows.amount[first] + params.SHADOW_SPREAD * multiplier
        shadow_step[i] = params.SHADOW_STEP * node.state[PRIMAL_WEIGHT] * spread
        for k in range(first, near_end):
            j = shadows.site[k]
            if slope[j] == 0.0:
                sites[count] = j
                count += 1
            slope[j] += max(multiplier - shadows.amount[k], params.LEAST_SLOPE * spread)
            crowding[j] += abs(conditions.price[r]) * shadow_step[i]
    return count


@no_alloc
def _price_step(
    sites: Ints, slope: Floats, opening: Floats, crowding: Floats, open_mobility: float
) -> float:
    """Return the step of a price, from how far its condition's sum would answer a change in it.

    Only the sites that are open at all answer at once, and one typical site is counted besides.
    Where p is fixed, the openings cannot all rise together, so that part of the answer goes.
    """
    answer, drift, typical = 0.0, 0.0, 0.0
    for j in sites:
        typical += crowding[j] / len(sites)
        if opening[j] > 0.0:
            answer += slope[j] ** 2 / crowding[j]
            drift += slope[j] / crowding[j]
    if answer > 0.0:
        answer = max(0.0, answer - drift**2 / open_mobility)
    for j in sites:
        answer += slope[j] ** 2 / (typical * len(sites))
    return params.PRICE_STEP / answer if answer > 0.0 else 1.0
