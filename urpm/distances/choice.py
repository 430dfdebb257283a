"""Which geometry serves a network. Those with kernels load only when chosen."""

import numpy as np

from urpm.distances.floyd_warshall import MOST_NODES, TinyGraphDistances
from urpm.distances.geometry import Geometry
from urpm.distances.table import TableDistances
from urpm.model.arrays import Ints
from urpm.model.network import Links, Metric, Network, Pairs


def geometry_of(network: Network, clients: Ints) -> Geometry:
    """The distances from the given clients to every site."""
    way = network.distance
    if isinstance(way, Pairs):
        return TableDistances(network, way, clients)
    if isinstance(way, Metric):
        from urpm.distances.points import PointDistances

        return PointDistances(network, way, clients)
    if not needs_kernels(way):
        return TinyGraphDistances(way, clients)
    from urpm.distances.graph import GraphDistances

    return GraphDistances(way, clients)


def needs_kernels(way: Links | Pairs | Metric) -> bool:
    return isinstance(way, Metric) or (isinstance(way, Links) and len(way.nodes) > MOST_NODES)


def clients_are_sites(network: Network) -> bool:
    """Whether it is plain, with no search, that every client has a site at distance 0."""
    way = network.distance
    if isinstance(way, Links):
        return bool(np.isin(way.client_node[network.demanding], way.site_node).all())
    return isinstance(way, Metric) and np.array_equal(network.clients.xy, network.sites.xy)  # type: ignore[arg-type]
