"""The cheapest way for given sites to share the loads: a transportation problem.

Clients start at their nearest sites. Each overload then flows along a shortest path of sites to one
with room. The libraries' flows take only whole numbers, which would round loads and costs.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import kernel, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated.allocation.open_pairs import OpenPairs, open_pairs
from urpm.solvers.capacitated.subproblem import UNDECIDED, Subproblem
from urpm.solvers.flows import LOAD_ROUNDING

_DUST = 1e-13  # of a load: what rounding leaves where there should be nothing


class Transport(NamedTuple):
    cost: float  # with the subproblem's offset and fixed costs; infinite if the loads do not fit
    client: Ints
    pair: Ints
    share: Floats
    main_pair: Ints  # each client's largest
    work: int


class _Paths(NamedTuple):
    """Dijkstra's search over the sites. A step moves a client from one pair to another."""

    price: Floats  # of a unit of room
    distance: Floats
    leaving: Ints
    entering: Ints
    reached: Ints  # those that are settled first


@kernel
def transport(node: Subproblem, chosen: Ints, halt: Ints) -> Transport:
    pairs, clients, sites = (
        open_pairs(node, chosen, len(chosen)),
        len(node.clients),
        len(chosen) + 1,
    )
    share, spare, work = np.zeros(len(pairs.cost)), pairs.room.copy(), len(node.site)
    total, main_pair = node.offset, np.full(clients, UNDECIDED)
    whole_load = 0.0
    for i in range(clients):
        whole_load += node.load[i]
        if pairs.start[i] == pairs.start[i + 1]:
            total = np.inf
        else:
            share[pairs.start[i]] = 1.0
            spare[pairs.site[pairs.start[i]]] -= node.load[i]
    steps = np.empty(sites, np.int64)
    paths = _Paths(np.zeros(sites), np.full(sites, np.inf), steps, steps.copy(), steps.copy())
    for source in range(sites - 1):
        total += node.fixed_cost[source] * chosen[source]
        while spare[source] < -_DUST * pairs.room[source] and total < np.inf:
            sink, more = _search(pairs, node.load, share, spare, paths, source)
            work += more
            if sink < 0 and spare[source] >= -LOAD_ROUNDING * whole_load:  # they fit exactly
                break
            if sink < 0 or halt[0]:
                total = np.inf
            else:
                _push(pairs, node.load, share, spare, paths, source, sink)
    client, pair, count = np.empty(len(share), np.int64), np.empty(len(share), np.int64), 0
    for i in range(clients):
        largest = 0.0
        for k in range(pairs.start[i], pairs.start[i + 1]):
            own = share[k]
            if own > largest:
                largest, main_pair[i] = own, pairs.pair[k]
            if own > 0.0:
                total += own * pairs.cost[k]
                client[count], pair[count], share[count] = i, pairs.pair[k], own
                count += 1
    return Transport(total, client[:count], pair[:count], share[:count], main_pair, work)


@no_alloc
def _search(
    pairs: OpenPairs, load: Floats, share: Floats, spare: Floats, paths: _Paths, source: int
) -> tuple[int, int]:
    """The nearest site with room, or -1, and the work. Prices rise so that no step is negative."""
    price, distance, leaving, entering, reached = paths
    distance[source], reached[0], settled, count, sink, work = 0.0, source, 0, 1, -1, 0
    while settled < count:
        for place in range(settled + 1, count):
            if distance[reached[place]] < distance[reached[settled]]:
                reached[place], reached[settled] = reached[settled], reached[place]
        j, settled = reached[settled], settled + 1
        if spare[j] > _DUST * pairs.room[j] or spare[j] == np.inf:
            sink = j
            break
        work += count + pairs.site_start[j + 1] - pairs.site_start[j]
        for at in range(pairs.site_start[j], pairs.site_start[j + 1]):
            old = pairs.by_site[at]
            i = pairs.client[old]
            if share[old] <= _DUST or load[i] == 0.0:
                continue
            if j != source and i == pairs.client[leaving[j]]:  # it could have gone on directly
                continue
            work += pairs.start[i + 1] - pairs.start[i]
            for new in range(pairs.start[i], pairs.start[i + 1]):
                to = pairs.site[new]
                step = (pairs.cost[new] - pairs.cost[old]) / load[i] + price[to] - price[j]
                if distance[j] + max(step, 0.0) < distance[to]:
                    if distance[to] == np.inf:
                        reached[count] = to
                        count += 1
                    distance[to], leaving[to], entering[to] = distance[j] + max(step, 0.0), old, new
    farthest = distance[reached[settled - 1]]
    for place in range(count):
        j = reached[place]
        price[j] += max(0.0, farthest - distance[j])
        distance[j] = np.inf
    return sink, work


@no_alloc
def _push(
    pairs: OpenPairs,
    load: Floats,
    share: Floats,
    spare: Floats,
    paths: _Paths,
    source: int,
    sink: int,
) -> None:
    amount, j = min(-spare[source], spare[sink]), sink
    while j != source:
        old = paths.leaving[j]
        amount, j = min(amount, share[old] * load[pairs.client[old]]), pairs.site[old] + 0
    spare[source], spare[sink], j = spare[source] + amount, spare[sink] - amount, sink
    while j != source:
        old = paths.leaving[j]
        moved = amount / load[pairs.client[old]]
        moved = share[old] if moved > share[old] - _DUST else moved
        share[old] -= moved
        share[paths.entering[j]] += moved
        j = pairs.site[old] + 0
