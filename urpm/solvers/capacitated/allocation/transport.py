"""The cheapest way for given sites to share loads that may be split: a transportation problem.

It is solved by successive shortest paths. Clients start at their nearest sites. Each overload then
flows along a cheapest path of sites to one with spare capacity, where each step of the path moves
some client from one site to the next. The libraries' flow solvers take only integers, which would
round loads and costs. A *pair* is a client with a site, and *work* counts the pairs read.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import kernel, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated.allocation.open_pairs import OpenPairs, open_pairs
from urpm.solvers.capacitated.subproblem import UNDECIDED, Subproblem
from urpm.solvers.flows import LOAD_ROUNDING

_RESIDUE = 1e-13  # the share of a load that rounding may leave where there should be nothing
_NO_SITE = -1


class Transport(NamedTuple):
    """The cheapest flows, each of which is a share of a client's load on one of its pairs."""

    cost: float  # with the subproblem's offset and fixed costs; infinite if the loads do not fit
    client: Ints  # [flow]
    pair: Ints  # [flow] its number in the subproblem, or AT_LIMIT if it pays to use no site
    share: Floats  # [flow]
    main_pair: Ints  # [client] the pair of its largest share
    work: int


class _Paths(NamedTuple):
    """The state of Dijkstra's search over the sites."""

    price: Floats  # [site] of a unit of capacity; it keeps every step's length from being negative
    distance: Floats  # [site] from the source; infinite between searches
    old_pair: Ints  # [site] on the step that reaches it, the pair that a client leaves,
    new_pair: Ints  # [site] and the pair that it takes
    reached: Ints  # the sites that have been reached, with the settled ones first


@kernel
def transport(node: Subproblem, chosen: Ints, halt: Ints) -> Transport:
    """Return the cheapest flows from the node's clients to the sites that `chosen` flags.

    The cost is infinite if there are none, or if `halt[0]` cut the search short.
    """
    pairs = open_pairs(node, chosen, len(chosen))
    client_count = len(node.clients)
    site_count = len(chosen) + 1  # the last stands for paying to use no site
    share = np.zeros(len(pairs.cost))
    spare = pairs.capacity.copy()  # negative where a site is overloaded
    work = len(node.site)
    cost = node.offset
    total_load = 0.0
    for i in range(client_count):
        total_load += node.load[i]
        if pairs.start[i] == pairs.start[i + 1]:
            cost = np.inf
        else:
            share[pairs.start[i]] = 1.0
            spare[pairs.site[pairs.start[i]]] -= node.load[i]

    blank = np.empty(site_count, np.int64)
    distance = np.full(site_count, np.inf)
    paths = _Paths(np.zeros(site_count), distance, blank, blank.copy(), blank.copy())
    for source in range(site_count - 1):
        cost += node.fixed_cost[source] * chosen[source]
        while spare[source] < -_RESIDUE * pairs.capacity[source] and cost < np.inf:
            sink, search_work = _find_path(pairs, node.load, share, spare, paths, source)
            work += search_work
            if sink == _NO_SITE and spare[source] >= -LOAD_ROUNDING * total_load:
                break  # the loads fit exactly, but for rounding
            if sink == _NO_SITE or halt[0]:
                cost = np.inf
            else:
                _push_load(pairs, node.load, share, spare, paths, source, sink)

    # List the pairs that are used. Their shares are gathered at the front of `share` itself.
    client = np.empty(len(share), np.int64)
    pair = np.empty(len(share), np.int64)
    main_pair = np.full(client_count, UNDECIDED)
    count = 0
    for i in range(client_count):
        largest_share = 0.0
        for k in range(pairs.start[i], pairs.start[i + 1]):
            pair_share = share[k]
            if pair_share > largest_share:
                largest_share = pair_share
                main_pair[i] = pairs.node_pair[k]
            if pair_share > 0.0:
                cost += pair_share * pairs.cost[k]
                client[count] = i
                pair[count] = pairs.node_pair[k]
                share[count] = pair_share
                count += 1
    return Transport(cost, client[:count], pair[:count], share[:count], main_pair, work)


@no_alloc
def _find_path(
    pairs: OpenPairs, load: Floats, share: Floats, spare: Floats, paths: _Paths, source: int
) -> tuple[int, int]:
    """Return the site with spare capacity that is cheapest to reach from `source`, and the work.

    It is _NO_SITE if there is none. The path is left in `paths`, whose prices are raised so that no
    step of the next search is negative.
    """
    price, distance, old_pair, new_pair, reached = paths
    distance[source] = 0.0
    reached[0] = source
    reached_count = 1
    settled_count = 0
    sink = _NO_SITE
    work = 0
    while settled_count < reached_count:
        for place in range(settled_count + 1, reached_count):  # bring the nearest to the front
            if distance[reached[place]] < distance[reached[settled_count]]:
                reached[place], reached[settled_count] = reached[settled_count], reached[place]
        j = reached[settled_count]
        settled_count += 1
        if spare[j] > _RESIDUE * pairs.capacity[j] or spare[j] == np.inf:
            sink = j
            break
        work += reached_count + pairs.site_start[j + 1] - pairs.site_start[j]
        for slot in range(pairs.site_start[j], pairs.site_start[j + 1]):
            old = pairs.by_site[slot]
            i = pairs.client[old]
            if share[old] <= _RESIDUE or load[i] == 0.0:
                continue
            if j != source and i == pairs.client[old_pair[j]]:  # it could have gone on directly
                continue
            work += pairs.start[i + 1] - pairs.start[i]
            for new in range(pairs.start[i], pairs.start[i + 1]):
                next_site = pairs.site[new]
                step = (pairs.cost[new] - pairs.cost[old]) / load[i] + price[next_site] - price[j]
                next_distance = distance[j] + max(step, 0.0)
                if next_distance < distance[next_site]:
                    if distance[next_site] == np.inf:
                        reached[reached_count] = next_site
                        reached_count += 1
                    distance[next_site] = next_distance
                    old_pair[next_site] = old
                    new_pair[next_site] = new
    farthest = distance[reached[settled_count - 1]]
    for place in range(reached_count):
        j = reached[place]
        price[j] += max(0.0, farthest - distance[j])
        distance[j] = np.inf
    return sink, work


@no_alloc
def _push_load(
    pairs: OpenPairs,
    load: Floats,
    share: Floats,
    spare: Floats,
    paths: _Paths,
    source: int,
    sink: int,
) -> None:
    """Move as much of the source's overload as the path to `sink` allows, by changing shares."""
    amount = min(-spare[source], spare[sink])
    j = sink
    while j != source:
        old = paths.old_pair[j]
        amount = min(amount, share[old] * load[pairs.client[old]])
        j = pairs.site[old] + 0  # adding 0 gives a signed integer, like `sink`
    spare[source] += amount
    spare[sink] -= amount
    j = sink
    while j != source:
        old = paths.old_pair[j]
        moved_share = amount / load[pairs.client[old]]
        if moved_share > share[old] - _RESIDUE:
            moved_share = share[old]
        share[old] -= moved_share
        share[paths.new_pair[j]] += moved_share
        j = pairs.site[old] + 0
