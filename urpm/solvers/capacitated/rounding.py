"""The rounding of a node's relaxation into sites to open, and a start for allocating its clients.

The *relaxation* gives each site an *opening*, and each *pair* of client and site a *share*, between
0 and 1.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, kernel
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated.bound.ascent import Relaxation
from urpm.solvers.capacitated.subproblem import UNDECIDED, Subproblem
from urpm.solvers.lagrangian.tree.selection import flag_smallest


class Rounding(NamedTuple):
    """A plan to try, whose clients may yet overload its sites."""

    chosen: Ints  # [site] whether it is open
    first_choice: Ints  # [client] the pair that it starts at, AT_LIMIT or UNDECIDED


@kernel
def round_relaxation(node: Subproblem, relaxed: Relaxation) -> Rounding:
    """Return the most open sites, with each client at the one that has most of it."""
    chosen = most_open_sites(node, relaxed.opening)
    return Rounding(chosen, most_used_pairs(node, chosen, relaxed.share))


@inner
def most_open_sites(node: Subproblem, opening: Floats) -> Ints:
    """Return flags for the most open sites: as many as the relaxation opens, or the loads need."""
    rank = np.empty(len(opening))
    total_opening = 0.0
    open_count = 0
    for j in range(len(opening)):
        rank[j] = -np.inf if node.is_open[j] else -opening[j]
        total_opening += opening[j]
        open_count += node.is_open[j] != 0
    total_load = 0.0
    for load in node.load:
        total_load += load
    most = min(open_count + node.most_new, len(opening))
    count = min(max(round(total_opening), open_count + node.fewest_new), most)
    while True:
        chosen = flag_smallest(rank, count)
        total_capacity = 0.0
        for j in range(len(opening)):
            total_capacity += node.capacity[j] if chosen[j] else 0.0
        if count == most or (count > 0 and total_capacity >= total_load):
            return chosen
        count += 1


@inner
def most_used_pairs(node: Subproblem, chosen: Ints, share: Floats) -> Ints:
    """Return each client's pair of largest `share` among the chosen sites, or else UNDECIDED."""
    pair = np.full(len(node.clients), UNDECIDED)
    for i in range(len(node.clients)):
        largest_share = 0.0
        for k in range(node.start[i], node.start[i + 1]):
            if share[k] > largest_share and chosen[node.site[k]]:
                largest_share = share[k]
                pair[i] = k
    return pair
