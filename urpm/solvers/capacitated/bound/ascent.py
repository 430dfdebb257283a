"""Raise the bound by the volume algorithm (Barahona and Anbil, 2000).

Each step leaves the best multipliers so far along a running mean of the subgradients. The same mean
of the relaxed solutions approaches the optimum of the relaxation, which guides the branching.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import kernel, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.bound.pricing import Knapsacks, empty_knapsacks, price
from urpm.solvers.capacitated.parameters import Effort
from urpm.solvers.capacitated.subproblem import Subproblem


class Relaxation(NamedTuple):
    bound: float
    opening: Floats  # how far each site is open
    share: Floats  # how far each pair is used
    work: int


@kernel
def ascend(node: Subproblem, known: float, cutoff: float, effort: Effort, halt: Ints) -> Relaxation:
    """Leaves the best multipliers in the node. `known` is a bound that it already has."""
    # Steps aim past the cutoff, or they would dwindle as the bound came near it.
    target = cutoff + params.OVERSHOOT * max(0.0, cutoff - known) + params.LEAST_OVERSHOOT * cutoff
    clients, best, sacks = len(node.clients), node.multiplier, empty_knapsacks(node)
    client = clients_of_pairs(node)
    trial, direction, slack = best.copy(), np.zeros(clients), np.empty(clients)
    opening, share = np.zeros(len(node.sites)), np.zeros(len(node.site))
    for i in range(clients):
        trial[i] = min(max(best[i], node.cost[node.start[i]]), node.row_limit[i])
    bound, before, size, mass, work = -np.inf, -np.inf, effort.first_step, 0.0, 0
    scale = 0.0
    for i in range(clients):
        scale += node.step[i]
    for iteration in range(effort.iterations):
        value, more = price(node, trial, sacks, np.bool_(iteration > 0))
        work += more
        _subgradient(node, trial, sacks, client, slack)
        length, along = 0.0, 0.0
        for i in range(clients):
            length += node.step[i] * slack[i] ** 2
            along += node.step[i] * slack[i] * direction[i]
        if value > bound or length == 0.0:
            bound = max(bound, value)
            for i in range(clients):
                best[i] = trial[i]
            if along >= 0.0:
                size = min(params.LARGEST_STEP, size * effort.growth)
        else:
            size *= effort.shrink
        mixing = max(effort.mixing, 1.0 / (iteration + 1))
        weight = 1.0 if iteration == 0 else mass * mixing / (1.0 - mixing)
        mass += weight
        _add_solution(sacks, weight, opening, share)
        if bound >= cutoff or length == 0.0 or halt[0]:
            break
        rise = min(target - bound, params.FARTHEST_RISE * max(bound - node.offset, scale))
        if iteration % effort.period == 0:
            if (bound - before) * effort.patience < min(cutoff - bound, rise):
                break
            before = bound
        length = 0.0
        for i in range(clients):
            direction[i] += mixing * (slack[i] - direction[i])
            length += node.step[i] * direction[i] ** 2
        if length == 0.0:
            break
        for i in range(clients):
            moved = best[i] + size * rise / length * node.step[i] * direction[i]
            trial[i] = min(max(moved, node.cost[node.start[i]]), node.row_limit[i])
    for j in range(len(opening)):
        opening[j] /= mass
    for k in range(len(share)):
        share[k] /= mass
    return Relaxation(bound, opening, share, work)


@kernel
def clients_of_pairs(node: Subproblem) -> Ints:
    client = np.empty(len(node.site), np.uint32)
    for i in range(len(node.clients)):
        for k in range(node.start[i], node.start[i + 1]):
            client[k] = i
    return client


@no_alloc
def _subgradient(
    node: Subproblem, multiplier: Floats, sacks: Knapsacks, client: Ints, slack: Floats
) -> None:
    """How much of each client the chosen sites leave unserved."""
    for i in range(len(slack)):
        slack[i] = 1.0
    for j in range(len(node.sites)):
        if sacks.chosen[j]:
            last = sacks.first[j] + sacks.taken[j]
            for at in range(sacks.first[j], last):
                slack[client[sacks.items.pair[at]]] -= 1.0
            if sacks.part[j] > 0.0:
                slack[client[sacks.items.pair[last]]] -= sacks.part[j]
    for i in range(len(slack)):
        if multiplier[i] >= node.row_limit[i]:  # it pays that for the rest
            slack[i] = min(slack[i], 0.0)


@no_alloc
def _add_solution(sacks: Knapsacks, weight: float, opening: Floats, share: Floats) -> None:
    for j in range(len(opening)):
        if sacks.chosen[j]:
            opening[j] += weight
            last = sacks.first[j] + sacks.taken[j]
            for at in range(sacks.first[j], last):
                share[sacks.items.pair[at]] += weight
            if sacks.part[j] > 0.0:
                share[sacks.items.pair[last]] += weight * sacks.part[j]
