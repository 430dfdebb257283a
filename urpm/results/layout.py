"""Enough of a network to describe a result without it."""

from dataclasses import dataclass

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.network import Links, Network


@dataclass(frozen=True, eq=False)
class GraphLayout:
    size: int
    xy: Floats | None
    ends: Ints  # each link's two nodes
    lengths: Floats
    client_node: Ints
    site_node: Ints


@dataclass(frozen=True, eq=False)
class Layout:
    clients: tuple[str, ...]
    sites: tuple[str, ...]
    demand: Floats  # each client's expected weight
    existing: Ints
    client_xy: Floats | None
    site_xy: Floats | None
    geographic: bool
    graph: GraphLayout | None


def layout_of(network: Network) -> Layout:
    graph = None
    if isinstance(way := network.distance, Links):
        ends = np.column_stack([way.tail, way.head])
        nodes, lengths = way.nodes, way.lengths.mean()
        graph = GraphLayout(len(nodes), nodes.xy, ends, lengths, way.client_node, way.site_node)
    clients, sites, existing = network.clients, network.sites, np.array(network.existing, int)
    demand, geographic = network.weights.mean(), network.geographic
    return Layout(clients.ids, sites.ids, demand, existing, clients.xy, sites.xy, geographic, graph)
