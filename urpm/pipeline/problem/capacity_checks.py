"""Whether the sites can hold the loads, and if not, why."""

import math

import numpy as np

from urpm.distances.choice import unweighted_costs
from urpm.model.arrays import Flags, Floats
from urpm.model.errors import count, list_some
from urpm.model.feasibility import all_pairs_serve
from urpm.model.network import Network
from urpm.solvers.flows import LOAD_ROUNDING, Capacities
from urpm.solvers.rows import Rows

_FLOW_UNITS = 2**29  # SciPy's maximum flow takes 32-bit whole numbers
_MOST_PAIRS = 2e7  # clients × sites, beyond which listing all that can serve is left to the solver


def capacities_of(network: Network) -> Capacities | None:
    """As a solver sees them: of the clients that need a site, and with any fallback unlimited."""
    if (limits := network.capacities) is None or not limits.can_bind:
        return None
    fallback = [] if network.rules.unserved_cost is None else [math.inf]
    capacity = np.append(limits.capacity, fallback)
    return Capacities(limits.planned_loads[network.demanding], capacity, limits.is_split)


def room_fault(network: Network, p: int) -> str | None:
    """Return a sentence on why the capacities are plainly too small for p sites, if they are."""
    capacities = capacities_of(network)
    if capacities is None or network.rules.unserved_cost is not None:
        return None
    load, room, largest = capacities.load, _with_margin(capacities), _largest(network, p)
    if load.sum() > room[largest].sum():
        held = capacities.capacity[largest].sum()
        kept = ", existing ones among them," if network.existing else ""
        sites = f"all {p:,} sites" if p == len(room) else f"the {p:,} largest sites{kept}"
        if p == 1:
            sites = "the existing site" if network.existing else "the largest site"
        return (
            f"The total load is {load.sum():,.10g}{_planned_at(network)}, but {sites} can hold "
            f"only {held:,.10g}."
        )
    if not capacities.is_split and (is_big := load > capacities.usable_capacity.max()).any():
        return _too_big(
            network, is_big, load, f"the largest holds {capacities.capacity.max():,.10g}"
        )
    if not all_pairs_serve(network) and len(load) * len(room) <= _MOST_PAIRS:
        return _fault_in_reach(network, capacities)
    return None


def fewest_that_hold(network: Network) -> int | None:
    """No fewer sites have room for the total load. None if even all of them have not."""
    if (capacities := capacities_of(network)) is None:
        return 1
    held = np.cumsum(_with_margin(capacities)[_largest(network, len(network.sites))])
    fewest = int(np.searchsorted(held, capacities.load.sum())) + 1
    return fewest if fewest <= len(held) else None


def packing_fault(network: Network, p: int) -> str:
    """Return a sentence for loads that are proven not to fit, where no simple sum shows why."""
    capacities = capacities_of(network)
    assert capacities is not None
    held = capacities.capacity[_largest(network, p)].sum()
    reasons = [] if capacities.is_split else ["each client must go whole to one site"]
    reasons += [] if all_pairs_serve(network) else ["not every site may serve every client"]
    size = "" if network.rules.finds_p or network.rules.frees_p else f" of {count(p, 'site')}"
    return (
        f"No plan{size} fits the loads. They come to "
        f"{capacities.load.sum():,.10g}{_planned_at(network)} against room for "
        f"{'any amount' if held == math.inf else f'{held:,.10g}'}, but {' and '.join(reasons)}."
    )


def _with_margin(capacities: Capacities) -> Floats:
    return capacities.capacity * (1 + LOAD_ROUNDING)


def _largest(network: Network, p: int) -> list[int]:
    assert network.capacities is not None
    order = np.argsort(-network.capacities.capacity, kind="stable").tolist()
    return list(dict.fromkeys([*network.existing, *order]))[:p]


def _planned_at(network: Network) -> str:
    level = network.capacities and network.capacities.level
    return f" at the `capacity_level` of {level:g}" if level else ""


def _too_big(network: Network, is_big: Flags, load: Floats, why: str) -> str:
    ids = network.clients.ids
    names = [f"{ids[network.demanding[i]]} ({load[i]:,.10g})" for i in np.flatnonzero(is_big)]
    return (
        f"No site can hold the whole load of {list_some(names, 10)}{_planned_at(network)}: {why}."
    )


def _fault_in_reach(network: Network, capacities: Capacities) -> str | None:
    load, room = capacities.load, _with_margin(capacities)
    rows = unweighted_costs(network, network.rules).rows(np.full(len(load), np.inf))
    largest = np.maximum.reduceat(room[rows.site], rows.start[:-1])  # every row has a site
    if not capacities.is_split and (is_big := load > largest).any():
        return _too_big(network, is_big, load, "those in reach are too small")
    clients, sites = _crowded(rows, load, room)
    if load[clients].sum() > room[sites].sum():
        names = [network.clients.ids[i] for i in network.demanding[clients]]
        places = [network.sites.ids[j] for j in np.flatnonzero(sites)]
        return (
            f"The load of {list_some(names, 10)} is "
            f"{load[clients].sum():,.10g}{_planned_at(network)}, "
            f"but only {list_some(places, 10)} may serve it, with room for "
            f"{capacities.capacity[sites].sum():,.10g}."
        )
    return None


def _crowded(rows: Rows, load: Floats, room: Floats) -> tuple[Flags, Flags]:
    """The clients that a greatest flow cannot wholly serve, with their rivals; and their sites."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    clients, sites, unit = len(load), len(room), load.sum() / _FLOW_UNITS
    source, sink = clients + sites, clients + sites + 1
    client, site = np.repeat(np.arange(clients), np.diff(rows.start)), clients + rows.site
    tail = np.concatenate([np.full(clients, source), client, clients + np.arange(sites)])
    head = np.concatenate([np.arange(clients), site, np.full(sites, sink)])
    held = np.ceil(np.minimum(room / unit, _FLOW_UNITS))
    size = np.concatenate([np.floor(load / unit), np.full(len(site), 2 * _FLOW_UNITS), held])
    ends = tail.astype(np.int32), head.astype(np.int32)
    graph = csr_array((size.astype(np.int32), ends), shape=(sink + 1, sink + 1))
    left = graph - maximum_flow(graph, source, sink).flow
    is_reached = np.zeros(sink + 1, bool)
    is_reached[breadth_first_order(left > 0, source, return_predecessors=False)] = True
    return is_reached[:clients], is_reached[clients:source]
