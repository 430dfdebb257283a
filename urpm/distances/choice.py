"""Which geometry serves a network. Those with kernels load only when chosen."""

from dataclasses import replace
from typing import cast

import numpy as np

from urpm.distances.geometry import Geometry, Varying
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
    """The distances from the given clients to every site, under the network's rules."""
    rules, shape = network.rules, (len(clients), len(network.sites))
    if rules.max_distance is None:
        geometry = plain_geometry(network, clients)
    else:
        geometry = _limited(network, clients, farthest_within(rules.max_distance))
    geometry = priced(geometry, network, shape)
    unserved = rules.unserved_unit_cost
    return geometry if unserved is None else WithFallback(geometry, shape, unserved)


def unweighted_costs(network: Network, rules: Rules) -> Costs:
    """Under these rules, with every length at its mean and a weight of 1 for each needy client."""
    geometry = geometry_of(replace(network, rules=rules), network.demanding)
    return geometry.costs(np.ones(len(network.demanding)), network.distance.lengths.mean())


def _limited(network: Network, clients: Ints, farthest: float) -> Geometry:
    way = network.distance
    if isinstance(way, Pairs):
        kept = way.lengths.mean()[way.value] <= farthest
        near = Pairs(way.client[kept], way.site[kept], way.value[kept], way.lengths)
        return TableDistances(network, near, clients)
    plain, shape = plain_geometry(network, clients), (len(clients), len(network.sites))
    if not way.lengths.varies:
        return CappedDistances(plain, farthest)
    return MaskedDistances.of(cast(Varying, plain), shape, way.lengths.mean(), farthest)


def plain_geometry(network: Network, clients: Ints) -> Geometry:
    way = network.distance
    if isinstance(way, Pairs):
        return TableDistances(network, way, clients)
    if isinstance(way, Metric):
        from urpm.distances.points.geometry import PointDistances

        return PointDistances(network, way, clients)
    if not needs_kernels(way):
        return TinyGraphDistances(way, clients)
    from urpm.distances.graph.geometry import GraphDistances

    return GraphDistances(way, clients)


def needs_kernels(way: Links | Pairs | Metric) -> bool:
    return isinstance(way, Metric) or (isinstance(way, Links) and len(way.nodes) > MOST_NODES)


def clients_are_sites(network: Network) -> bool:
    """Whether it is plain, with no search, that every client has a site at distance 0."""
    way = network.distance
    if isinstance(way, Links):
        return bool(np.isin(way.client_node[network.demanding], way.site_node).all())
    return isinstance(way, Metric) and np.array_equal(network.clients.xy, network.sites.xy)  # type: ignore[arg-type]
