"""The Lagrangian bound under capacities, with a *price* on each rule besides each client's λ.

A rule Σ a·y + Σ b·x ≤ allowance is dropped, and its price times the excess is added to the cost.
That only adds to the sites' fixed costs and to the costs of the *pairs* of client and site. So the
*priced* node is a subproblem like any other, and its bound and its reduced costs hold for every
plan that keeps the rules. The volume algorithm of `bound/ascent.py` moves prices and λ together.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inlined, inner, kernel, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.bound.ascent import Relaxation, add_solution, fill_subgradient
from urpm.solvers.capacitated.bound.pricing import (
    Knapsacks,
    empty_knapsacks,
    list_new_items,
    price_sites,
)
from urpm.solvers.capacitated.bound.reduced_cost_fixing import Fixings, fix_by_reduced_cost
from urpm.solvers.capacitated.parameters import Effort
from urpm.solvers.capacitated.rules.inequalities import (
    NO_RULE,
    Inequalities,
    add_pair_terms,
    add_site_terms,
    allowances,
)
from urpm.solvers.capacitated.subproblem import Subproblem

_MET_EXACTLY = 1e-7  # a rule that is this close to its allowance differs only by its margin


class _Walk(NamedTuple):
    """The state of the volume algorithm. Each array has the clients, and then the rules."""

    trial: Floats  # the multipliers and prices that are being tried
    best: Floats  # those of the best bound
    floor: Floats  # the least that each may be
    ceiling: Floats  # the most
    step: Floats  # the scale of its moves
    subgradient: Floats
    direction: Floats  # the running mean of the subgradients
    unrest: Floats  # the running mean of their squares
    move: Floats  # its last move, for a step of length 1


@kernel
def ascend_with_rules(
    node: Subproblem,
    rules: Inequalities,
    first_price: Floats,
    known_bound: float,
    cutoff: float,
    effort: Effort,
    halt: Ints,
) -> Relaxation:
    """Raise the node's bound until it reaches `cutoff` or stalls, and return the relaxation.

    The best multipliers are left in the node. `known_bound` only helps to size the steps.
    """
    target = cutoff + params.OVERSHOOT * max(0.0, cutoff - known_bound)
    target += params.LEAST_OVERSHOOT * cutoff
    client_count = len(node.clients)
    allowance = allowances(node, rules)
    walk = _start_walk(node, rules, first_price, allowance)
    priced = _with_costs(node, node.site, node.cost.copy(), node.fixed_cost.copy(), node.offset)
    sacks = empty_knapsacks(node)
    total_scale = 0.0
    for step in node.step:
        total_scale += step
    opening = np.zeros(len(node.sites))
    share = np.zeros(len(node.site))
    total_weight = 0.0
    bound = -np.inf
    judged_bound = -np.inf
    step_size = effort.first_step
    work = 0

    for iteration in range(effort.iterations):
        trial_bound, trial_work = _try(node, priced, rules, allowance, walk, sacks, iteration)
        work += trial_work
        if iteration == 0:
            _scale_site_rule_steps(node, rules, sacks, walk)
        is_optimum, agrees = _judge_subgradient(walk)
        if trial_bound > bound or is_optimum:
            bound = max(bound, trial_bound)
            for k in range(len(walk.best)):
                walk.best[k] = walk.trial[k]
            step_size = min(params.LARGEST_STEP, step_size * (effort.growth if agrees else 1.0))
        else:
            step_size *= effort.shrink

        mixing = max(effort.mixing, 1.0 / (iteration + 1))
        if is_optimum:  # the solutions before it no longer count
            opening[:] = 0.0
            share[:] = 0.0
            total_weight = 0.0
        weight = total_weight * mixing / (1.0 - mixing) if total_weight else 1.0
        total_weight += weight
        add_solution(sacks, weight, opening, share)
        if bound >= cutoff or is_optimum or halt[0]:
            break
        rise = min(target - bound, params.FARTHEST_RISE * max(bound - node.offset, total_scale))
        if iteration % effort.period == 0:
            if (bound - judged_bound) * effort.patience < min(cutoff - bound, rise):
                break
            judged_bound = bound
        slope = _turn(walk, mixing, max(params.UNREST_MIXING, 1.0 / (iteration + 1)))
        if slope == 0.0:
            break
        _advance(walk, step_size * rise / slope, effort.retreat)

    for i in range(client_count):
        node.multiplier[i] = walk.best[i]
    _divide(opening, total_weight)
    _divide(share, total_weight)
    return Relaxation(bound, opening, share, work, walk.best[client_count:].copy())


@kernel
def fix_with_rules(node: Subproblem, rules: Inequalities, price: Floats, cutoff: float) -> Fixings:
    """Return what `fix_by_reduced_cost` decides for the node, with these prices on its rules."""
    # The priced costs must be sorted anew, and `pair` then says where each came from.
    pair = np.empty(len(node.site), np.int64)
    site = node.site.copy()
    cost = node.cost.copy()
    for i in range(len(node.clients)):
        first = np.int64(node.start[i])
        for k in range(first, np.int64(node.start[i + 1])):
            priced_cost = _priced_cost(node, rules, price, i, k)
            place = k
            while place > first and cost[place - 1] > priced_cost:
                cost[place] = cost[place - 1]
                pair[place] = pair[place - 1]
                place -= 1
            cost[place] = priced_cost
            pair[place] = k
    for k in range(len(pair)):
        site[k] = node.site[pair[k]]
    fixed_cost = node.fixed_cost.copy()
    rebate = _price_sites_terms(node, rules, price, allowances(node, rules), fixed_cost)
    fixings = fix_by_reduced_cost(
        _with_costs(node, site, cost, fixed_cost, node.offset - rebate), cutoff
    )

    is_allowed = fixings.decisions.is_allowed.copy()
    for k in range(len(pair)):
        fixings.decisions.is_allowed[pair[k]] = is_allowed[k]
    for choice in (fixings.decisions.assigned_pair, fixings.first_choice):
        for i in range(len(choice)):
            if choice[i] >= 0:
                choice[i] = pair[choice[i]]
    return fixings


@inner
def _with_costs(
    node: Subproblem, site: Ints, cost: Floats, fixed_cost: Floats, offset: float
) -> Subproblem:
    """Return the node with these fields replaced, as `_replace` would outside a kernel."""
    return Subproblem(
        node.start,
        site,
        cost,
        node.row_limit,
        node.load,
        node.multiplier,
        node.step,
        node.clients,
        node.sites,
        node.capacity,
        fixed_cost,
        node.is_open,
        node.full_is_open,
        node.full_assignment,
        node.fewest_new,
        node.most_new,
        offset,
        node.is_split,
    )


@inner
def _start_walk(node: Subproblem, rules: Inequalities, price: Floats, allowance: Floats) -> _Walk:
    """Return a walk from the node's multipliers and these prices.

    A rule that no plan of the node can break has its price held at 0.
    """
    client_count = len(node.clients)
    size = client_count + len(price)
    most = np.zeros(len(price))  # that each rule's terms can add up to
    has_least_loads = False
    for j in range(len(node.sites)):
        site = node.sites[j]
        has_least_loads |= rules.load_rule[site] != NO_RULE
        for term in range(rules.start[site], rules.start[site + 1]):
            most[rules.rule[term]] += 0.0 if node.is_open[j] else max(rules.coefficient[term], 0.0)
    floor = np.zeros(size)
    ceiling = np.zeros(size)
    step = np.zeros(size)
    trial = np.zeros(size)
    mean_step = 0.0
    for i in range(client_count):
        floor[i] = -np.inf if has_least_loads else node.cost[node.start[i]]
        ceiling[i] = node.row_limit[i]
        trial[i] = min(max(node.multiplier[i], floor[i]), ceiling[i])
        step[i] = node.step[i]
        mean_step += node.step[i] / client_count
        for standard in range(len(rules.cap_rule)):
            if rules.cap_rule[standard, node.clients[i]] != NO_RULE:
                most[rules.cap_rule[standard, node.clients[i]]] = np.inf
    for rule in range(len(price)):
        step[client_count + rule] = rules.step[rule] * (mean_step or 1.0)
        if most[rule] > allowance[rule]:
            ceiling[client_count + rule] = np.inf
            trial[client_count + rule] = price[rule]
    zeros = np.zeros(size)
    return _Walk(
        trial, trial.copy(), floor, ceiling, step, zeros, zeros.copy(), zeros.copy(), zeros.copy()
    )


@no_alloc
def _scale_site_rule_steps(
    node: Subproblem, rules: Inequalities, sacks: Knapsacks, walk: _Walk
) -> None:
    """Let the site rules' prices move about as far as a site's reduced cost does.

    That cost sums the moves of all the site's clients, which partly cancel.
    """
    chosen_count = 1
    for is_chosen in sacks.chosen:
        chosen_count += is_chosen != 0
    factor = np.sqrt(1 + len(node.clients) / chosen_count)
    for rule in range(rules.site_rule_count):
        walk.step[len(node.clients) + rule] *= factor


@inner
def _try(
    node: Subproblem,
    priced: Subproblem,
    rules: Inequalities,
    allowance: Floats,
    walk: _Walk,
    sacks: Knapsacks,
    iteration: int,
) -> tuple[float, int]:
    """Return the bound at the walk's trial and the work, and fill in its subgradient."""
    client_count = len(node.clients)
    multiplier = walk.trial[:client_count]
    price = walk.trial[client_count:]
    has_service = rules.site_rule_count < len(price)
    work = len(rules.rule) + params.PLACE_WORK * len(price)
    rebate = _price_sites_terms(node, rules, price, allowance, priced.fixed_cost)
    if has_service:
        work += _price_pairs(node, rules, multiplier, price, sacks, priced.cost)
    bound, pricing_work = price_sites(priced, multiplier, sacks, np.bool_(iteration > 0))

    fill_subgradient(node, multiplier, sacks, walk.subgradient[:client_count])
    excess = walk.subgradient[client_count:]
    for rule in range(len(excess)):
        excess[rule] = -allowance[rule]
    for j in range(len(node.sites)):
        if sacks.chosen[j] and not node.is_open[j]:
            add_site_terms(rules, node.sites[j], 1.0, excess)
        if sacks.chosen[j] and has_service:
            for item in range(sacks.taken[j] + (sacks.fraction[j] > 0.0)):
                client = node.clients[sacks.client[sacks.items.pair[sacks.first[j] + item]]]
                share = 1.0 if item < sacks.taken[j] else sacks.fraction[j]
                add_pair_terms(rules, client, node.sites[j], share, excess)
    for rule in range(len(excess)):
        if abs(excess[rule]) < _MET_EXACTLY or walk.ceiling[client_count + rule] == 0.0:
            excess[rule] = 0.0
    return bound - rebate, work + pricing_work


@no_alloc
def _price_sites_terms(
    node: Subproblem, rules: Inequalities, price: Floats, allowance: Floats, fixed_cost: Floats
) -> float:
    """Fill in the priced fixed costs, and return the *rebate*: the price of all the allowances."""
    for j in range(len(node.sites)):
        fixed_cost[j] = node.fixed_cost[j]
        if not node.is_open[j]:
            for term in range(rules.start[node.sites[j]], rules.start[node.sites[j] + 1]):
                fixed_cost[j] += price[rules.rule[term]] * rules.coefficient[term]
    rebate = 0.0
    for rule in range(len(price)):
        rebate += price[rule] * allowance[rule]
    return rebate


@inner
def _price_pairs(
    node: Subproblem,
    rules: Inequalities,
    multiplier: Floats,
    price: Floats,
    sacks: Knapsacks,
    cost: Floats,
) -> int:
    """Fill in the priced cost of each pair that might be a knapsack's item, and return the work.

    Prices unsort the rows, so those pairs are listed here, by their plain costs. The others keep
    their plain costs, and neither cost makes them items.
    """
    most_reward = 0.0  # that any site offers for a unit of load
    for site in node.sites:
        if rules.load_rule[site] != NO_RULE:
            most_reward = max(most_reward, price[rules.load_rule[site]])
    reach = multiplier.copy()
    for i in range(len(reach)):
        reach[i] += most_reward * rules.load[node.clients[i]]
    list_new_items(node, reach, sacks)
    work = 0
    for i in range(len(reach)):
        for k in range(np.int64(node.start[i]), np.int64(sacks.next_unlisted[i])):
            cost[k] = _priced_cost(node, rules, price, i, k)
            work += 1
    return work


@inlined
def _priced_cost(node: Subproblem, rules: Inequalities, price: Floats, i: int, pair: int) -> float:
    """Return the cost of one of client i's pairs, with the prices of its terms."""
    client = node.clients[i]
    site = node.sites[node.site[pair]]
    cost: float = node.cost[pair]
    for standard in range(len(rules.cap_rule)):
        rule = rules.cap_rule[standard, client]
        if rule != NO_RULE:
            cost += price[rule] * rules.amount[standard, client, site]
    if rules.load_rule[site] != NO_RULE:
        cost -= price[rules.load_rule[site]] * rules.load[client]
    return cost


@no_alloc
def _judge_subgradient(walk: _Walk) -> tuple[bool, bool]:
    """Return whether the trial is an optimum, and whether the last move could have gone further."""
    is_optimum = True
    agreement = 0.0
    for k in range(len(walk.trial)):
        is_held = walk.subgradient[k] < 0.0 and walk.trial[k] <= walk.floor[k]
        is_optimum &= is_held or walk.subgradient[k] == 0.0
        agreement += walk.subgradient[k] * walk.move[k]
    return is_optimum, agreement >= 0.0


@no_alloc
def _turn(walk: _Walk, mixing: float, unrest_mixing: float) -> float:
    """Mix the newest subgradient into the next move, and return the bound's slope along that."""
    slope = 0.0
    for k in range(len(walk.trial)):
        walk.direction[k] += mixing * (walk.subgradient[k] - walk.direction[k])
        walk.unrest[k] += unrest_mixing * (walk.subgradient[k] ** 2 - walk.unrest[k])
        heading = walk.direction[k] + params.NEWEST_BOOST * walk.subgradient[k]
        if heading < 0.0 and walk.trial[k] <= walk.floor[k]:  # as for a rule that does not bind
            heading = 0.0
        walk.move[k] = heading * walk.step[k] / np.sqrt(walk.unrest[k] + params.LEAST_UNREST)
        slope += heading * walk.move[k]
    return slope


@no_alloc
def _advance(walk: _Walk, length: float, retreat: float) -> None:
    for k in range(len(walk.trial)):
        moved = walk.trial[k] + retreat * (walk.best[k] - walk.trial[k]) + length * walk.move[k]
        walk.trial[k] = min(max(moved, walk.floor[k]), walk.ceiling[k])


@no_alloc
def _divide(values: Floats, divisor: float) -> None:
    for k in range(len(values)):
        values[k] /= divisor
