"""Quick tests of whether the sites can hold the clients' loads, and sentences on why they cannot.

A client's *load* is what it takes of a site's capacity. Unless the spec has `split: true`, each
load must go whole to one site. These tests need no search, so loads that pass them may still not
fit.
"""

import math

import numpy as np

from urpm.distances.choice import unweighted_costs
from urpm.model.arrays import Flags, Floats
from urpm.model.errors import count, list_some
from urpm.model.feasibility import all_pairs_serve
from urpm.model.network import Network
from urpm.pipeline.problem.goal import capacities_of
from urpm.solvers.flows import LOAD_ROUNDING, Capacities
from urpm.solvers.rows import Rows

_FLOW_UNITS = 2**29  # that the total load is scaled to: SciPy's maximum flow takes 32-bit integers
_MOST_PAIRS = 2e7  # clients × sites, beyond which listing all that can serve is left to the solver
_MOST_NAMES = 10  # in one message


def describe_shortage(network: Network, p: int) -> str | None:
    """Return a sentence on why the capacities are plainly too small for p sites, if they are."""
    capacities = capacities_of(network)
    if capacities is None or network.rules.unserved_cost is not None:
        return None
    load = capacities.load
    capacity = _with_rounding_margin(capacities)
    largest_sites = _largest_sites(network, p)
    if load.sum() > capacity[largest_sites].sum():
        return (
            f"The total load is {load.sum():,.10g}{_at_capacity_level(network)}, but "
            f"{_name_largest_sites(network, p)} can hold "
            f"only {capacities.capacity[largest_sites].sum():,.10g}."
        )
    if not capacities.is_split:
        is_too_big = load > capacities.usable_capacity.max()
        if is_too_big.any():
            reason = f"the largest holds {capacities.capacity.max():,.10g}"
            return _describe_too_big(network, is_too_big, load, reason)
    if not all_pairs_serve(network) and len(load) * len(capacity) <= _MOST_PAIRS:
        return _describe_local_shortage(network, capacities)
    return None


def fewest_sites_for_total_load(network: Network) -> int | None:
    """Return the fewest sites whose capacities add up to the total load, or None if none do."""
    capacities = capacities_of(network)
    if capacities is None:
        return 1
    largest_first = _largest_sites(network, len(network.sites))
    running_total = np.cumsum(_with_rounding_margin(capacities)[largest_first])
    fewest = int(np.searchsorted(running_total, capacities.load.sum())) + 1
    return fewest if fewest <= len(running_total) else None


def describe_failed_packing(network: Network, p: int) -> str:
    """Return a sentence for loads that are proven not to fit, where no simple sum shows why."""
    capacities = capacities_of(network)
    assert capacities is not None
    total_capacity = capacities.capacity[_largest_sites(network, p)].sum()
    amount = "any amount" if total_capacity == math.inf else f"{total_capacity:,.10g}"
    reasons = []
    if not capacities.is_split:
        reasons.append("each client must go whole to one site")
    if not all_pairs_serve(network):
        reasons.append("not every site may serve every client")
    is_any_size = network.rules.finds_p or network.rules.frees_p
    size = "" if is_any_size else f" of {count(p, 'site')}"
    return (
        f"No plan{size} fits the loads. They come to "
        f"{capacities.load.sum():,.10g}{_at_capacity_level(network)} against room for "
        f"{amount}, but {' and '.join(reasons)}."
    )


def _with_rounding_margin(capacities: Capacities) -> Floats:
    return capacities.capacity * (1 + LOAD_ROUNDING)


def _largest_sites(network: Network, p: int) -> list[int]:
    """Return the p sites that can hold the most together: the existing ones, then the largest."""
    assert network.capacities is not None
    largest_first = np.argsort(-network.capacities.capacity, kind="stable").tolist()
    return list(dict.fromkeys([*network.existing, *largest_first]))[:p]


def _name_largest_sites(network: Network, p: int) -> str:
    if p == 1:
        return "the existing site" if network.existing else "the largest site"
    if p == len(network.sites):
        return f"all {p:,} sites"
    with_existing = ", existing ones among them," if network.existing else ""
    return f"the {p:,} largest sites{with_existing}"


def _at_capacity_level(network: Network) -> str:
    """Return the words that say at which level loads are planned, or none if at their means."""
    level = network.capacities.level if network.capacities else None
    return f" at the `capacity_level` of {level:g}" if level else ""


def _describe_too_big(network: Network, is_too_big: Flags, load: Floats, reason: str) -> str:
    clients = [
        f"{network.clients.ids[network.demanding[client]]} ({load[client]:,.10g})"
        for client in np.flatnonzero(is_too_big)
    ]
    return (
        f"No site can hold the whole load of {list_some(clients, _MOST_NAMES)}"
        f"{_at_capacity_level(network)}: {reason}."
    )


def _describe_local_shortage(network: Network, capacities: Capacities) -> str | None:
    """Return a sentence on clients whose loads are too much for the sites that may serve them."""
    load = capacities.load
    capacity = _with_rounding_margin(capacities)
    pairs = unweighted_costs(network, network.rules).rows(np.full(len(load), np.inf))
    # This needs every client to have some site, which was checked before.
    largest_in_reach = np.maximum.reduceat(capacity[pairs.site], pairs.start[:-1])
    is_too_big = load > largest_in_reach
    if not capacities.is_split and is_too_big.any():
        return _describe_too_big(network, is_too_big, load, "those in reach are too small")
    is_crowded, is_their_site = _find_bottleneck(pairs, load, capacity)
    if load[is_crowded].sum() <= capacity[is_their_site].sum():
        return None
    client_ids = [network.clients.ids[client] for client in network.demanding[is_crowded]]
    site_ids = [network.sites.ids[site] for site in np.flatnonzero(is_their_site)]
    return (
        f"The load of {list_some(client_ids, _MOST_NAMES)} is "
        f"{load[is_crowded].sum():,.10g}{_at_capacity_level(network)}, "
        f"but only {list_some(site_ids, _MOST_NAMES)} may serve it, with room for "
        f"{capacities.capacity[is_their_site].sum():,.10g}."
    )


def _find_bottleneck(pairs: Rows, load: Floats, capacity: Floats) -> tuple[Flags, Flags]:
    """Flag the clients that compete for too little capacity, and all the sites that may serve them.

    They are the source's side of a minimum cut, in the graph source → clients → sites → sink.
    `pairs` lists the sites that may serve each client. Nothing is flagged if all loads can be met.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    client_count = len(load)
    site_count = len(capacity)
    client_nodes = np.arange(client_count)
    site_nodes = client_count + np.arange(site_count)
    source = client_count + site_count
    sink = source + 1

    # Loads are rounded down and capacities up, so that rounding never makes a shortage.
    unit = load.sum() / _FLOW_UNITS
    supply = np.floor(load / unit)
    unlimited = np.full(len(pairs.site), 2 * _FLOW_UNITS)
    intake = np.ceil(np.minimum(capacity / unit, _FLOW_UNITS))

    pair_client = np.repeat(client_nodes, np.diff(pairs.start))
    tail = np.concatenate([np.full(client_count, source), pair_client, site_nodes])
    head = np.concatenate([client_nodes, client_count + pairs.site, np.full(site_count, sink)])
    arc_limit = np.concatenate([supply, unlimited, intake]).astype(np.int32)
    arcs = (tail.astype(np.int32), head.astype(np.int32))
    graph = csr_array((arc_limit, arcs), shape=(sink + 1, sink + 1))

    residual = graph - maximum_flow(graph, source, sink).flow
    is_reached = np.zeros(sink + 1, bool)
    is_reached[breadth_first_order(residual > 0, source, return_predecessors=False)] = True
    return is_reached[client_nodes], is_reached[site_nodes]
