"""Local search by swapping one site for another.

The gain and loss bookkeeping is that of Resende and Werneck (2007). Swaps are made as they are
found, so that a pass costs one read of the pairs and needs no p × sites table.
"""

from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.jit import inner, no_alloc
from urpm.solvers.lagrangian.node import BASE, Node
from urpm.solvers.lagrangian.pool import Pool, offer


class Columns(NamedTuple):
    """A node's pairs, by site."""

    start: Ints
    client: Ints
    cost: Floats


class Service(NamedTuple):
    """How the open sites serve the clients. Index `sites` stands for paying the cap."""

    nearest: Ints
    first: Floats
    second: Floats
    loss: Floats
    """What closing each site would add."""
    relief: Floats
    """Scratch: how much of each loss the site being tried would take back."""


@inner
def improve(pool: Pool, root: Node, node: Node, chosen: Ints, halt: Ints) -> None:
    """Swap sites until no swap helps; offer the plan, and its best neighbours, to the pool."""
    if halt[0]:
        offer(pool, root, node, chosen)
        return
    clients, sites = len(node.cap), len(node.label)
    columns = _by_site(node)
    service = Service(
        np.full(clients, sites, np.uint32),
        np.zeros(clients),
        np.zeros(clients),
        np.zeros(sites + 1),
        np.zeros(sites + 1),
    )
    value = node.state[BASE]
    for i in range(clients):
        value += _reassign(node, service, chosen, np.uint32(i))
    spare, j, idle, swaps = _least_loss(service, chosen), 0, 0, 0
    while idle < sites and swaps < 20 * sites and not halt[0]:  # rounding could cycle for ever
        idle += 1
        if not chosen[j]:
            change, out = _best_swap(columns, service, np.intp(j), spare)
            if change < -1e-11 * value:
                chosen[j], chosen[out] = 1, 0
                for moved in (j, out):
                    for k in range(columns.start[moved], columns.start[moved + 1]):
                        if columns.cost[k] <= service.second[columns.client[k]]:
                            value += _reassign(node, service, chosen, columns.client[k])
                spare, idle, swaps = _least_loss(service, chosen), 0, swaps + 1
        j = j + 1 if j + 1 < sites else 0
    offer(pool, root, node, chosen)
    for j in range(sites if len(pool.values) > 1 else 0):
        if not chosen[j] and not halt[0]:
            change, out = _best_swap(columns, service, np.intp(j), spare)
            if value + change < pool.values[-1]:
                chosen[j], chosen[out] = 1, 0
                offer(pool, root, node, chosen)
                chosen[j], chosen[out] = 0, 1


@inner
def _by_site(node: Node) -> Columns:
    start = np.zeros(len(node.label) + 2, np.uint32)
    for j in node.site:
        start[j + 2] += 1
    for j in range(len(node.label)):
        start[j + 2] += start[j + 1]
    client, cost = np.empty(len(node.site), np.uint32), np.empty(len(node.site))
    for i in range(len(node.cap)):
        for k in range(node.start[i], node.start[i + 1]):
            at = start[node.site[k] + 1]
            start[node.site[k] + 1] += 1
            client[at], cost[at] = i, node.cost[k]
    return Columns(start, client, cost)


@no_alloc
def _reassign(node: Node, service: Service, chosen: Ints, i: int | np.uint32) -> float:
    """Find client i's two best open sites anew; return the change in its cost."""
    none = len(chosen)
    nearest, first, second = none, node.cap[i], node.cap[i]
    for k in range(node.start[i], node.start[i + 1]):
        if chosen[node.site[k]]:
            if nearest != none:
                second = node.cost[k]
                break
            nearest, first = node.site[k], node.cost[k]
    change = first - service.first[i]
    service.loss[service.nearest[i]] -= service.second[i] - service.first[i]
    service.loss[nearest] += second - first
    service.nearest[i], service.first[i], service.second[i] = nearest, first, second
    return float(change)


@no_alloc
def _least_loss(service: Service, chosen: Ints) -> int:
    spare, least = 0, np.inf
    for j in range(len(chosen)):
        loss = service.loss[j] if chosen[j] else np.inf
        if loss < least:
            spare, least = j, loss
    return spare


@no_alloc
def _best_swap(
    columns: Columns, service: Service, j: int | np.intp, spare: int
) -> tuple[float, int]:
    """The change in cost from opening site j and closing the best site to close, and that site."""
    nearest, first, second, loss, relief = service
    begin, end, none = columns.start[j], columns.start[j + 1], len(loss) - 1
    gain = 0.0
    for k in range(begin, end):
        i, c = columns.client[k], columns.cost[k]
        gain += max(0.0, first[i] - c)
        relief[nearest[i]] += max(0.0, second[i] - max(c, first[i]))
    out, least = spare, loss[spare]
    if end - begin < none:
        for k in range(begin, end):
            site = nearest[columns.client[k]]
            if relief[site] > 0.0:
                if loss[site] - relief[site] < least:
                    out, least = site, loss[site] - relief[site]
                relief[site] = 0.0
    else:
        for other in range(none):
            if relief[other] > 0.0 and loss[other] - relief[other] < least:
                out, least = other, loss[other] - relief[other]
            relief[other] = 0.0
    return float(least - gain), out
