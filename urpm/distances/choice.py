"""The choice of the geometry that serves a network, and of the wrappers for its rules.

A *geometry* says how far clients are from sites. Those that need compiled kernels are imported
only when they are chosen, since numba is slow to load.
"""

from dataclasses import replace
from typing import cast

import numpy as np

from urpm.distances.geometry import Geometry, VaryingGeometry
from urpm.distances.graph.floyd_warshall import MOST_NODES, TinyGraphDistances
from urpm.distances.rules.max_distance import CappedDistances, MaskedDistances
from urpm.distances.rules.pricing import priced
from urpm.distances.rules.unserved import WithFallback
from urpm.distances.table import TableDistances
from urpm.model.arrays import Ints
from urpm.model.network import Links, Metric, Network, Pairs
from urpm.model.rules import Rules, farthest_within
from urpm.solvers.costs import Costs


def geometry_of(network: Network, clients: Ints) -> Geometry:
    """Return the geometry that gives what a unit of these clients' demand costs at each site.

    It applies the network's rules: any limit on distance, then the cost function, and then any
    cost of going unserved. With no rules, that cost is the distance.
    """
    shape = len(clients), len(network.sites)
    geometry = priced(_distances_within_limit(network, clients), network, shape)
    unserved_cost = network.rules.unserved_unit_cost
    return geometry if unserved_cost is None else WithFallback(geometry, shape, unserved_cost)


def unweighted_costs(network: Network, rules: Rules) -> Costs:
    """Return the costs under other rules, with mean lengths and a weight of 1 for each client.

    Clients with no demand are left out. Under `Rules()` these costs are the plain distances.
    """
    geometry = geometry_of(replace(network, rules=rules), network.demanding)
    return geometry.costs(np.ones(len(network.demanding)), network.distance.lengths.mean())


def _distances_within_limit(network: Network, clients: Ints) -> Geometry:
    """Return the distances, which are infinite for pairs beyond `max_distance` at mean lengths."""
    if network.rules.max_distance is None:
        return _plain_distances(network, clients)
    farthest = farthest_within(network.rules.max_distance)
    lengths = network.distance.lengths
    if isinstance(network.distance, Pairs):
        pairs = network.distance
        is_near = lengths.mean()[pairs.value] <= farthest
        near_pairs = Pairs(
            pairs.client[is_near], pairs.site[is_near], pairs.value[is_near], lengths
        )
        return TableDistances(network, near_pairs, clients)
    distances = _plain_distances(network, clients)
    if not lengths.varies:
        return CappedDistances(distances, farthest)
    shape = len(clients), len(network.sites)
    return MaskedDistances.of(cast(VaryingGeometry, distances), shape, lengths.mean(), farthest)


def _plain_distances(network: Network, clients: Ints) -> Geometry:
    distance = network.distance
    if isinstance(distance, Pairs):
        return TableDistances(network, distance, clients)
    if isinstance(distance, Metric):
        from urpm.distances.points.geometry import PointDistances

        return PointDistances(network, distance, clients)
    if not needs_kernels(distance):
        return TinyGraphDistances(distance, clients)
    from urpm.distances.graph.geometry import GraphDistances

    return GraphDistances(distance, clients)


def needs_kernels(distance: Links | Pairs | Metric) -> bool:
    """Return whether compiled code measures these distances. Tables and tiny graphs need none."""
    if isinstance(distance, Links):
        return len(distance.nodes) > MOST_NODES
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
