"""A good plan from the relaxation: open the surest sites and relax again, until all are chosen."""

import math

import numpy as np

from urpm.model.arrays import Floats, offsets
from urpm.runs.stop import Stop
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.ascent import Relaxation, ascend, clients_of_pairs
from urpm.solvers.capacitated.fixing import fix_by_reduced_cost
from urpm.solvers.capacitated.heuristics import allocate, most_open
from urpm.solvers.capacitated.incumbents import Incumbents
from urpm.solvers.capacitated.subproblem import Subproblem, no_decisions, restricted
from urpm.solvers.lagrangian.node import OPEN


def round_off(node: Subproblem, relaxed: Relaxation, kept: Incumbents, stop: Stop) -> int:
    """Offer the most open sites, and those that the multipliers choose. Returns the work."""
    work = allocate(node, most_open(node, relaxed.opening), None, params.ROOT_ROUNDS, kept, stop)
    _, chosen, first_choice, more = fix_by_reduced_cost(node, math.inf)
    return work + more + allocate(node, chosen, first_choice, params.ROOT_ROUNDS, kept, stop)


def dive(node: Subproblem, relaxed: Relaxation, kept: Incumbents, stop: Stop) -> int:
    """Returns the work."""
    work = 0
    while not stop and relaxed.bound < kept.cutoff():
        opening = np.where(node.is_open, 0.0, relaxed.opening)
        wanted = min(node.most, round(opening.sum()))
        if not wanted:
            return work + round_off(node, relaxed, kept, stop)
        sure, decisions = int((opening > params.DIVE_SURE).sum()), no_decisions(node)
        count = min(wanted, sure + 1 + (wanted - sure) // params.DIVE_DIVISOR)
        decisions.fixing[_surest(node, opening, relaxed.share, count)] = OPEN
        node = restricted(node, decisions)
        if node.most < node.fewest:
            break
        relaxed = ascend(node, relaxed.bound, kept.cutoff(), params.DIVE, stop.flag)
        work += relaxed.work + params.NODE_WORK
    return work


def _surest(node: Subproblem, opening: Floats, share: Floats, count: int) -> list[int]:
    """Up to that many of the most open sites. Of two that vie for a client, only the first."""
    pairs = np.flatnonzero(share > params.DIVE_RIVAL_SHARE)
    pairs = pairs[np.argsort(node.site[pairs], kind="stable")]
    start, client = offsets(node.site[pairs], len(opening)), clients_of_pairs(node)[pairs]
    is_claimed, found = np.zeros(len(node.clients), bool), []
    for j in np.argsort(-opening, kind="stable")[:count].tolist():
        own = client[start[j] : start[j + 1]]
        if opening[j] > params.DIVE_SURE:
            found.append(j)
        elif not is_claimed[own].any():
            found.append(j)
            is_claimed[own] = True
    return found
