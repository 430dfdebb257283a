"""The pairs of client and site that are left to choose among, once the open sites are given."""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated.subproblem import AT_LIMIT, Subproblem


class OpenPairs(NamedTuple):
    """Each client's pairs with open sites, cheapest first, and an index of them by site.

    A client whose list of sites was cut short may use none, and pay the cost at which it was cut,
    its *row limit*. That is a pair too, with one more site, the last, whose capacity is infinite.
    """

    start: Ints  # [client + 1] client i has the pairs from start[i] up to start[i + 1]
    client: Ints  # [pair]
    site: Ints  # [pair]
    cost: Floats  # [pair]
    node_pair: Ints  # [pair] its number in the subproblem, or AT_LIMIT
    capacity: Floats  # [site]
    site_start: Ints  # site j has the entries of `by_site` from site_start[j] to site_start[j + 1]
    by_site: Ints  # [pair] the numbers of the pairs, in the order of their sites


@inner
def open_pairs(node: Subproblem, chosen: Ints, longest_row: int) -> OpenPairs:
    """Return each client's `longest_row` cheapest pairs among the sites that `chosen` flags."""
    client_count = len(node.clients)
    site_count = len(node.sites)
    most_pairs = len(node.site) + client_count
    start = np.zeros(client_count + 1, np.int64)
    client = np.empty(most_pairs, np.uint32)
    site = np.empty(most_pairs, np.uint32)
    node_pair = np.empty(most_pairs, np.int64)
    cost = np.empty(most_pairs)
    count = 0
    for i in range(client_count):
        for k in range(node.start[i], node.start[i + 1]):
            if chosen[node.site[k]]:
                client[count] = i
                site[count] = node.site[k]
                cost[count] = node.cost[k]
                node_pair[count] = k
                count += 1
                if count - start[i] == longest_row:
                    break
        if node.row_limit[i] < np.inf:
            client[count] = i
            site[count] = site_count
            cost[count] = node.row_limit[i]
            node_pair[count] = AT_LIMIT
            count += 1
        start[i + 1] = count

    # A counting sort, whose counts are stored two places on. Then site_start[j + 1] is site j's
    # next free slot while the pairs are placed, and ends up as the start of site j + 1.
    site_start = np.zeros(site_count + 3, np.int64)
    for k in range(count):
        site_start[site[k] + 2] += 1
    for j in range(site_count + 1):
        site_start[j + 2] += site_start[j + 1]
    by_site = np.empty(count, np.uint32)
    for k in range(count):
        by_site[site_start[site[k] + 1]] = k
        site_start[site[k] + 1] += 1

    capacity = np.full(site_count + 1, np.inf)
    for j in range(site_count):
        capacity[j] = node.capacity[j]
    return OpenPairs(start, client, site, cost[:count], node_pair, capacity, site_start, by_site)
