"""Which geometry serves a network. Those with kernels load only when chosen."""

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
