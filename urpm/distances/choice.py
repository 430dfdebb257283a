"""The choice of the geometry that serves a network, and of the wrappers for its rules.

A *geometry* says how far clients are from sites. That of a graph or of coordinates either searches
with compiled kernels, or is *tabulated*: NumPy measures every pair. Those that need kernels are
imported only when they are chosen, since numba is slow to load.
"""

from typing import cast

import numpy as np

from urpm.distances.geometry import Geometry, VaryingGeometry
from urpm.distances.graph.path_tables import TINY_GRAPH_NODES, PathTables
from urpm.distances.rules.max_distance import CappedDistances, MaskedDistances
from urpm.distances.rules.pricing import priced
from urpm.distances.rules.unserved import WithFallback
from urpm.distances.table import TableDistances
from urpm.distances.tabulated import TabulatedDistances
from urpm.model.arrays import Ints
from urpm.model.metrics import LINE_METRICS
from urpm.model.network import Links, Metric, Network, Pairs
from urpm.model.rules import Rules, farthest_within
from urpm.solvers.costs import Costs, SortedCosts, full_cost_table

# Within these limits, tabulating takes about as long as loading the kernels from a full cache.
_MOST_TABULATED_PAIRS = 500_000
_MOST_ARCS_SEARCHED = 3_000_000  # sources × arcs, in one scenario
_MOST_ARCS_SEARCHED_IN_SAMPLE = 20_000_000  # sources × arcs × scenarios, which share their searches
_MOST_NODES_IN_SAMPLE = 500  # those searches take a step in Python for each link of a path


def geometry_of(network: Network, clients: Ints, *, tabulated: bool = False) -> Geometry:
    """Return the geometry that gives what a unit of these clients' demand costs at each site.

    It applies the network's rules: any limit on distance, then the cost function and the sites'
    unit costs, and then any cost of going unserved. With none of those, that cost is the distance.
    A tiny graph is always tabulated.
    """
    shape = len(clients), len(network.sites)
    geometry = priced(_distances_within_limit(network, clients, tabulated), network, shape)
    unserved_cost = network.rules.unserved_unit_cost
    return geometry if unserved_cost is None else WithFallback(geometry, shape, unserved_cost)


def unweighted_costs(network: Network, rules: Rules) -> Costs:
    """Return the costs under other rules, with mean lengths and a weight of 1 for each client.

    Clients with no demand are left out. Under `Rules()` these costs are the plain distances. Those
    of a small network need no kernel, even for their rows.
    """
    is_small = is_quick_to_tabulate(network, scenario_count=1)
    geometry = geometry_of(network.in_distance(rules), network.demanding, tabulated=is_small)
    costs = geometry.costs(np.ones(len(network.demanding)), network.distance.lengths.mean())
    return SortedCosts(full_cost_table(costs)) if is_small else costs


def is_quick_to_tabulate(network: Network, scenario_count: int) -> bool:
    """Return whether NumPy can soon measure every pair of client and site in so many scenarios."""
    distance = network.distance
    pair_count = len(network.clients) * len(network.sites)
    if pair_count > _MOST_TABULATED_PAIRS:
        return False
    if not isinstance(distance, Links):
        return True
    source_count = min(len(network.demanding), len(network.sites))
    arc_count = len(distance.arcs()[0])
    work = max(source_count * max(arc_count, len(distance.nodes)), pair_count)
    if scenario_count == 1 or not distance.lengths.varies:
        return work <= _MOST_ARCS_SEARCHED
    has_short_paths = len(distance.nodes) <= _MOST_NODES_IN_SAMPLE
    return has_short_paths and work * scenario_count <= _MOST_ARCS_SEARCHED_IN_SAMPLE


def _distances_within_limit(network: Network, clients: Ints, tabulated: bool) -> Geometry:
    """Return the distances, which are infinite for pairs beyond `max_distance` at mean lengths."""
    if network.rules.max_distance is None:
        return _plain_distances(network, clients, tabulated)
    farthest = farthest_within(network.rules.max_distance)
    lengths = network.distance.lengths
    if isinstance(network.distance, Pairs):
        pairs = network.distance
        is_near = lengths.mean()[pairs.value] <= farthest
        near_pairs = Pairs(
            pairs.client[is_near], pairs.site[is_near], pairs.value[is_near], lengths
        )
        return TableDistances(network, near_pairs, clients)
    distances = _plain_distances(network, clients, tabulated)
    if not lengths.varies:
        return CappedDistances(distances, farthest)
    shape = len(clients), len(network.sites)
    return MaskedDistances.of(cast(VaryingGeometry, distances), shape, lengths.mean(), farthest)


def _plain_distances(network: Network, clients: Ints, tabulated: bool) -> Geometry:
    distance = network.distance
    if isinstance(distance, Pairs):
        return TableDistances(network, distance, clients)
    if tabulated or not needs_kernels(distance):
        return _tabulated_distances(network, distance, clients)
    if isinstance(distance, Metric):
        from urpm.distances.points.geometry import PointDistances

        return PointDistances(network, distance, clients)
    from urpm.distances.graph.geometry import GraphDistances

    return GraphDistances(distance, clients)


def _tabulated_distances(network: Network, distance: Links | Metric, clients: Ints) -> Geometry:
    if isinstance(distance, Links):
        return TabulatedDistances(PathTables(distance, clients).measure)
    assert network.clients.xy is not None and network.sites.xy is not None
    table = LINE_METRICS[distance.name].table(network.clients.xy[clients], network.sites.xy)
    return TabulatedDistances(lambda lengths: table[..., None])


def needs_kernels(distance: Links | Pairs | Metric) -> bool:
    """Return whether compiled code measures these distances, unless they are tabulated."""
    if isinstance(distance, Links):
        return len(distance.nodes) > TINY_GRAPH_NODES
    return isinstance(distance, Metric)


def clients_are_sites(network: Network) -> bool:
    """Return True if every client plainly has a site at distance 0, as seen with no search."""
    distance = network.distance
    if isinstance(distance, Links):
        return bool(np.isin(distance.client_node[network.demanding], distance.site_node).all())
    if isinstance(distance, Metric):
        assert network.clients.xy is not None and network.sites.xy is not None
        return np.array_equal(network.clients.xy, network.sites.xy)
    return False
