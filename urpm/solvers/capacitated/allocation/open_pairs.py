"""The pairs that given sites leave to choose among."""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated.subproblem import AT_LIMIT, Subproblem


class OpenPairs(NamedTuple):
    """Rows sorted by cost. A row limit is a pair with one more site, the last, of endless room."""

    start: Ints
    client: Ints
    site: Ints
    cost: Floats
    pair: Ints  # its place in the subproblem, or AT_LIMIT
    room: Floats
    site_start: Ints
    by_site: Ints  # the same pairs, in the order of their sites


@inner
def open_pairs(node: Subproblem, chosen: Ints, longest: int) -> OpenPairs:
    """Each client keeps at most its `longest` cheapest."""
    clients, sites, size = len(node.clients), len(node.sites), len(node.site) + len(node.clients)
    start, site_start = np.zeros(clients + 1, np.int64), np.zeros(sites + 3, np.int64)
    client, site, pair = (
        np.empty(size, np.uint32),
        np.empty(size, np.uint32),
        np.empty(size, np.int64),
    )
    cost, room, count = np.empty(size), np.full(sites + 1, np.inf), 0
    for i in range(clients):
        for k in range(node.start[i], node.start[i + 1]):
            if chosen[node.site[k]]:
                client[count], site[count], cost[count], pair[count] = (
                    i,
                    node.site[k],
                    node.cost[k],
                    k,
                )
                count += 1
                if count - start[i] == longest:
                    break
        if node.row_limit[i] < np.inf:
            client[count], site[count], cost[count], pair[count] = (
                i,
                sites,
                node.row_limit[i],
                AT_LIMIT,
            )
            count += 1
        start[i + 1] = count
    for k in range(count):
        site_start[site[k] + 2] += 1
    for j in range(sites + 1):
        site_start[j + 2] += site_start[j + 1]
    by_site = np.empty(count, np.uint32)
    for k in range(count):
        by_site[site_start[site[k] + 1]] = k
        site_start[site[k] + 1] += 1
    for j in range(sites):
        room[j] = node.room[j]
    return OpenPairs(start, client, site, cost[:count], pair, room, site_start, by_site)
