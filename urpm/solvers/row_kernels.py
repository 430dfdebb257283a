"""Kernels that pick the cheap pairs out of a cost matrix and sort them into rows."""

import numpy as np

from urpm.compiling.jit import kernel, no_alloc
from urpm.model.arrays import Floats, Ints

_MOVES_PER_PAIR = 8  # insertion sort is quickest until clustered costs make it quadratic
_SHELL_RATIO = 2.75  # between strides: more means fewer passes, each with more moves


@kernel
def matrix_pairs(costs: Floats, limit: Floats) -> tuple[Ints, Ints, Floats]:
    """The (client, site, cost) of each entry of `costs[site, client]` under its limit."""
    sites, clients = costs.shape
    is_kept, count = np.empty((sites, clients), np.uint8), 0
    for j in range(sites):
        for i in range(clients):
            is_kept[j, i] = costs[j, i] < limit[i]
            count += costs[j, i] < limit[i]
    client = np.empty(count + 1, np.uint32)  # a spare slot, to write first and count afterwards
    site, cost, end = np.empty(count, np.uint32), np.empty(count), np.uint64(0)
    for j in range(sites):
        first, kept, own = end, is_kept[j], costs[j]
        for i in range(clients):
            client[end] = i
            end += np.uint64(kept[i])
        for k in range(first, end):
            site[k], cost[k] = j, own[client[k]]
    return client[:count], site, cost


@kernel
def listed_pairs(
    client: Ints, site: Ints, cost: Floats, limit: Floats
) -> tuple[Ints, Ints, Floats]:
    """The listed pairs that are under their client's limit."""
    count = 0
    for k in range(len(cost)):
        count += cost[k] < limit[client[k]]
    kept = np.empty(count, np.uint32), np.empty(count, np.uint32), np.empty(count)
    count = 0
    for k in range(len(cost)):
        if cost[k] < limit[client[k]]:
            kept[0][count], kept[1][count], kept[2][count] = client[k], site[k], cost[k]
            count += 1
    return kept


@kernel
def sorted_rows(client: Ints, site: Ints, cost: Floats, clients: int) -> tuple[Ints, Ints, Floats]:
    """Group pairs by client and sort each group by cost: (start, site, cost).

    One counting sort does nearly all of both jobs: a row of w pairs has w buckets of equal width.
    """
    start, scale = np.zeros(clients + 1, np.uint32), np.zeros(clients)
    for k in range(len(cost)):
        start[client[k] + 1] += 1
        scale[client[k]] = max(scale[client[k]], cost[k])
    for i in range(clients):
        scale[i] = (start[i + 1] - 0.5) / scale[i] if scale[i] > 1e-290 else 0.0
        start[i + 1] += start[i]
    bucket, filled = np.empty(len(cost), np.uint32), np.zeros(len(cost) + 1, np.uint32)
    for k in range(len(cost)):
        bucket[k] = start[client[k]] + np.uint32(cost[k] * scale[client[k]])
        filled[bucket[k] + 1] += 1
    for k in range(len(cost)):
        filled[k + 1] += filled[k]
    row_site, row_cost = np.empty(len(cost), np.uint32), np.empty(len(cost))
    for k in range(len(cost)):
        at = filled[bucket[k]]
        filled[bucket[k]] += 1
        row_site[at], row_cost[at] = site[k], cost[k]
    for i in range(clients):
        first, end = start[i] + 0, start[i + 1] + 0  # adding makes them signed
        if not _insertion_sort(row_site, row_cost, first, end, 1, _MOVES_PER_PAIR * (end - first)):
            stride = end - first  # the costs are clustered: fall back on Shell's sort
            while stride > 1:
                stride = max(1, int(stride / _SHELL_RATIO))
                _insertion_sort(row_site, row_cost, first, end, stride, 1 << 62)
    return start, row_site, row_cost


@kernel
def place_rows(
    start: Ints, site: Ints, cost: Floats, place: Ints, all_site: Ints, all_cost: Floats
) -> None:
    """Copy each row to its place among all the rows."""
    for i in range(len(place)):
        at = place[i]
        for k in range(start[i], start[i + 1]):
            all_site[at], all_cost[at] = site[k], cost[k]
            at = np.uint32(at + 1)


@no_alloc
def _insertion_sort(
    site: Ints, cost: Floats, first: int, end: int, stride: int, moves: int
) -> bool:
    """Sort every `stride`-th pair; give up, returning False, after about `moves` moves."""
    for k in range(first + stride, end):
        j, c, at = site[k], cost[k], k
        while at - stride >= first and cost[at - stride] > c:
            site[at], cost[at] = site[at - stride], cost[at - stride]
            at -= stride
            moves -= 1
        site[at], cost[at] = j, c
        if moves < 0:
            return False
    return True
