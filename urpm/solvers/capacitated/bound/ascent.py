"""The volume algorithm (Barahona and Anbil, 2000), which raises the Lagrangian bound.

Each client has a multiplier in place of the rule that it is served exactly once. At given
multipliers, every chosen site packs a knapsack of clients, and the *subgradient* is how much of
each client they leave unserved. Each step follows a running mean of the subgradients. The same mean
of the knapsacks' solutions approaches the optimum of the relaxation, which guides the branching.

Two devices take it farther in few steps. A step starts only part of the way back to the best
multipliers so far, so that it can cross a dip. And a client's moves are smaller the larger its
*unrest*, which is the mean square of its subgradient, as in Adam (Kingma and Ba, 2015).

A *pair* is a client with a site. A client's *row limit* is what it may pay to use no site, and the
*cutoff* is the cost that a plan has to beat.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import kernel, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.bound.pricing import Knapsacks, empty_knapsacks, price_sites
from urpm.solvers.capacitated.parameters import Effort
from urpm.solvers.capacitated.subproblem import Subproblem


class Relaxation(NamedTuple):
    """A subproblem's bound, and the mean of the relaxed solutions that were met on the way."""

    bound: float
    opening: Floats  # [site] how far it is open, from 0 to 1
    share: Floats  # [pair] how far it is used, from 0 to 1
    work: int  # about how many pairs of client and site were read
    rule_price: Floats  # [rule] the multiplier of each of the goal's rules, if it has any


@kernel
def ascend(
    node: Subproblem, known_bound: float, cutoff: float, effort: Effort, halt: Ints
) -> Relaxation:
    """Raise the node's bound until it reaches `cutoff` or stalls, and return the relaxation.

    The best multipliers are left in the node. `known_bound` only helps to size the steps.
    """
    # Steps aim past the cutoff, or they would dwindle as the bound came near it.
    overshoot = params.OVERSHOOT * max(0.0, cutoff - known_bound)
    target = cutoff + overshoot + params.LEAST_OVERSHOOT * cutoff
    client_count = len(node.clients)
    sacks = empty_knapsacks(node)
    best = node.multiplier
    trial = best.copy()  # a multiplier always lies between its least cost and its row limit
    for i in range(client_count):
        trial[i] = min(max(best[i], node.cost[node.start[i]]), node.row_limit[i])
    total_scale = 0.0
    for i in range(client_count):
        total_scale += node.step[i]
    subgradient = np.empty(client_count)
    direction = np.zeros(client_count)  # the running mean of the subgradients
    heading = np.empty(client_count)  # that mean, turned a little towards the newest
    unrest = np.zeros(client_count)
    scale = np.zeros(client_count)  # of each multiplier's last move
    # These two are weighted sums until the end, so that an iteration touches only what it uses.
    opening = np.zeros(len(node.sites))
    share = np.zeros(len(node.site))
    total_weight = 0.0
    bound = -np.inf
    last_judged_bound = -np.inf
    step_size = effort.first_step
    work = 0

    for iteration in range(effort.iterations):
        trial_bound, pricing_work = price_sites(node, trial, sacks, np.bool_(iteration > 0))
        work += pricing_work
        fill_subgradient(node, trial, sacks, subgradient)
        subgradient_norm = 0.0  # squared, and 0 only at an optimum
        agreement = 0.0  # with the last direction
        for i in range(client_count):
            subgradient_norm += subgradient[i] ** 2
            agreement += scale[i] * subgradient[i] * direction[i]
        if trial_bound > bound or subgradient_norm == 0.0:
            bound = max(bound, trial_bound)
            for i in range(client_count):
                best[i] = trial[i]
            if agreement >= 0.0:
                step_size = min(params.LARGEST_STEP, step_size * effort.growth)
        else:
            step_size *= effort.shrink

        mixing = max(effort.mixing, 1.0 / (iteration + 1))
        if subgradient_norm == 0.0:  # this solution is the optimum, so the others no longer count
            opening[:] = 0.0
            share[:] = 0.0
            total_weight = 0.0
        weight = total_weight * mixing / (1.0 - mixing) if total_weight else 1.0
        total_weight += weight
        add_solution(sacks, weight, opening, share)

        if bound >= cutoff or subgradient_norm == 0.0 or halt[0]:
            break
        farthest_rise = params.FARTHEST_RISE * max(bound - node.offset, total_scale)
        wanted_rise = min(target - bound, farthest_rise)
        if iteration % effort.period == 0:
            if (bound - last_judged_bound) * effort.patience < min(cutoff - bound, wanted_rise):
                break
            last_judged_bound = bound

        unrest_mixing = max(params.UNREST_MIXING, 1.0 / (iteration + 1))
        for i in range(client_count):
            direction[i] += mixing * (subgradient[i] - direction[i])
            unrest[i] += unrest_mixing * (subgradient[i] ** 2 - unrest[i])
            scale[i] = node.step[i] / np.sqrt(unrest[i] + params.LEAST_UNREST)
        heading_norm = 0.0  # squared
        for i in range(client_count):
            heading[i] = direction[i] + params.NEWEST_BOOST * subgradient[i]
            heading_norm += scale[i] * heading[i] ** 2
        if heading_norm == 0.0:
            break
        length = step_size * wanted_rise / heading_norm
        for i in range(client_count):
            origin = trial[i] + effort.retreat * (best[i] - trial[i])
            moved = origin + length * scale[i] * heading[i]
            trial[i] = min(max(moved, node.cost[node.start[i]]), node.row_limit[i])

    for j in range(len(opening)):
        opening[j] /= total_weight
    for k in range(len(share)):
        share[k] /= total_weight
    return Relaxation(bound, opening, share, work, np.zeros(0))


@kernel
def clients_of_pairs(node: Subproblem) -> Ints:
    """Return the client of each of the node's pairs."""
    client = np.empty(len(node.site), np.uint32)
    for i in range(len(node.clients)):
        for k in range(node.start[i], node.start[i + 1]):
            client[k] = i
    return client


@no_alloc
def fill_subgradient(
    node: Subproblem, multiplier: Floats, sacks: Knapsacks, unserved: Floats
) -> None:
    """Fill `unserved` with 1 less the shares of each client that the chosen sites take."""
    for i in range(len(unserved)):
        unserved[i] = 1.0
    for j in range(len(node.sites)):
        if sacks.chosen[j]:
            taken_end = sacks.first[j] + sacks.taken[j]
            for item in range(sacks.first[j], taken_end):
                unserved[sacks.client[sacks.items.pair[item]]] -= 1.0
            if sacks.fraction[j] > 0.0:
                unserved[sacks.client[sacks.items.pair[taken_end]]] -= sacks.fraction[j]
    for i in range(len(unserved)):
        if multiplier[i] >= node.row_limit[i]:  # it pays that limit for the rest
            unserved[i] = min(unserved[i], 0.0)


@no_alloc
def add_solution(sacks: Knapsacks, weight: float, opening: Floats, share: Floats) -> None:
    """Add `weight` to the openings of the chosen sites, and to the shares of their pairs."""
    for j in range(len(opening)):
        if sacks.chosen[j]:
            opening[j] += weight
            taken_end = sacks.first[j] + sacks.taken[j]
            for item in range(sacks.first[j], taken_end):
                share[sacks.items.pair[item]] += weight
            if sacks.fraction[j] > 0.0:
                share[sacks.items.pair[taken_end]] += weight * sacks.fraction[j]
