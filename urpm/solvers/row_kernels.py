"""Compiled loops that pick out the cheap pairs of client and site, and sort them into rows.

A client's *row* lists the sites that cost it less than its limit, cheapest first. All rows lie end
to end in the arrays `site` and `cost`, where row i runs from `start[i]` up to `start[i + 1]`.
"""

import numpy as np

from urpm.compiling.jit import kernel, no_alloc
from urpm.model.arrays import Floats, Ints

_MOVES_PER_PAIR = 8  # insertion sort is quickest until clustered costs make it quadratic
_SHELL_RATIO = 2.75  # between strides: more means fewer passes, each with more moves
_ENDLESS_MOVES = 1 << 62
_LEAST_DIVISOR = 1e-290  # dividing a row's length by less could overflow


@kernel
def matrix_pairs(costs: Floats, limit: Floats) -> tuple[Ints, Ints, Floats]:
    """Return (client, site, cost) for each entry of `costs[site, client]` under `limit[client]`."""
    site_count, client_count = costs.shape
    is_cheap = np.empty((site_count, client_count), np.uint8)
    count = 0
    for j in range(site_count):
        for i in range(client_count):
            is_cheap[j, i] = costs[j, i] < limit[i]
            count += costs[j, i] < limit[i]
    # To avoid a branch, every client is written and only cheap ones are counted. That needs a
    # spare slot at the end.
    client = np.empty(count + 1, np.uint32)
    site = np.empty(count, np.uint32)
    cost = np.empty(count)
    end = np.uint64(0)
    for j in range(site_count):
        first = end
        is_cheap_at_site = is_cheap[j]
        costs_at_site = costs[j]
        for i in range(client_count):
            client[end] = i
            end += np.uint64(is_cheap_at_site[i])
        for k in range(first, end):
            site[k] = j
            cost[k] = costs_at_site[client[k]]
    return client[:count], site, cost


@kernel
def listed_pairs(
    client: Ints, site: Ints, cost: Floats, limit: Floats
) -> tuple[Ints, Ints, Floats]:
    """Return (client, site, cost) for each listed pair that costs less than `limit[client]`."""
    count = 0
    for k in range(len(cost)):
        count += cost[k] < limit[client[k]]
    cheap_client = np.empty(count, np.uint32)
    cheap_site = np.empty(count, np.uint32)
    cheap_cost = np.empty(count)
    count = 0
    for k in range(len(cost)):
        if cost[k] < limit[client[k]]:
            cheap_client[count] = client[k]
            cheap_site[count] = site[k]
            cheap_cost[count] = cost[k]
            count += 1
    return cheap_client, cheap_site, cheap_cost


@kernel
def sorted_rows(
    client: Ints, site: Ints, cost: Floats, client_count: int
) -> tuple[Ints, Ints, Floats]:
    """Group pairs by client, sort each group by cost, and return the rows as (start, site, cost).

    One counting sort does nearly all of both jobs: a row of w pairs has w buckets of equal width.
    An insertion sort then orders the pairs that share a bucket.
    """
    start = np.zeros(client_count + 1, np.uint32)
    scale = np.zeros(client_count)  # first each row's greatest cost, then its buckets per unit cost
    for k in range(len(cost)):
        start[client[k] + 1] += 1
        scale[client[k]] = max(scale[client[k]], cost[k])
    for i in range(client_count):
        scale[i] = (start[i + 1] - 0.5) / scale[i] if scale[i] > _LEAST_DIVISOR else 0.0
        start[i + 1] += start[i]

    bucket = np.empty(len(cost), np.uint32)
    next_slot = np.zeros(len(cost) + 1, np.uint32)  # for each bucket
    for k in range(len(cost)):
        bucket[k] = start[client[k]] + np.uint32(cost[k] * scale[client[k]])
        next_slot[bucket[k] + 1] += 1
    for k in range(len(cost)):
        next_slot[k + 1] += next_slot[k]
    row_site = np.empty(len(cost), np.uint32)
    row_cost = np.empty(len(cost))
    for k in range(len(cost)):
        slot = next_slot[bucket[k]]
        next_slot[bucket[k]] += 1
        row_site[slot] = site[k]
        row_cost[slot] = cost[k]

    for i in range(client_count):
        first = start[i] + 0  # adding 0 gives a signed integer
        end = start[i + 1] + 0
        if not _insertion_sort(row_site, row_cost, first, end, 1, _MOVES_PER_PAIR * (end - first)):
            stride = end - first  # the costs are clustered: fall back on Shell's sort
            while stride > 1:
                stride = max(1, int(stride / _SHELL_RATIO))
                _insertion_sort(row_site, row_cost, first, end, stride, _ENDLESS_MOVES)
    return start, row_site, row_cost


@kernel
def copy_rows(
    start: Ints, site: Ints, cost: Floats, new_start: Ints, all_site: Ints, all_cost: Floats
) -> None:
    """Copy each row i into `all_site` and `all_cost`, beginning at `new_start[i]`."""
    for i in range(len(new_start)):
        slot = new_start[i]
        for k in range(start[i], start[i + 1]):
            all_site[slot] = site[k]
            all_cost[slot] = cost[k]
            slot = np.uint32(slot + 1)


@no_alloc
def _insertion_sort(
    site: Ints, cost: Floats, first: int, end: int, stride: int, moves_left: int
) -> bool:
    """Sort by cost the pairs that lie `stride` apart. Return False if it ran out of moves."""
    for k in range(first + stride, end):
        moving_site = site[k]
        moving_cost = cost[k]
        slot = k
        while slot - stride >= first and cost[slot - stride] > moving_cost:
            site[slot] = site[slot - stride]
            cost[slot] = cost[slot - stride]
            slot -= stride
            moves_left -= 1
        site[slot] = moving_site
        cost[slot] = moving_cost
        if moves_left < 0:
            return False
    return True
