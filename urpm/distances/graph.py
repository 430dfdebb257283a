"""Distances along the links of a graph, searched from the side with fewer places."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urpm.distances import batched_paths, dijkstra
from urpm.distances.dijkstra import Adjacency
from urpm.distances.geometry import Lengths, radii, weigh
from urpm.model.arrays import Floats, Ints, offsets
from urpm.model.families import EXTREME
from urpm.model.network import Links
from urpm.solvers.costs import Costs, Matrix, Rows, rows_of_pairs

_DENSE_DEGREE = 4  # a sparser graph has too few useless arcs to repay looking for them


class GraphDistances:
    def __init__(self, links: Links, clients: Ints) -> None:
        size = len(links.nodes)
        self.client_node = links.client_node[clients].astype(np.uint32)
        self.site_node = links.site_node.astype(np.uint32)
        self.client_at, self.site_at = np.full(size, -1), np.full(size, -1)
        self.client_at[self.client_node] = np.arange(len(clients))
        self.site_at[self.site_node] = np.arange(len(self.site_node))
        self.from_clients = len(self.client_node) <= len(self.site_node)
        tail, head, link = links.arcs()
        graph = _adjacency(size, tail, head, link)
        if len(link) > _DENSE_DEGREE * size:
            extremes = links.lengths.at(np.array([EXTREME, 1 - EXTREME])).T.copy()
            useful = dijkstra.useful_arcs(graph, *extremes)
            tail, head, link = np.sort(tail)[useful], graph.head[useful], graph.link[useful]
        self.outward = _adjacency(size, tail, head, link)
        self.inward = _adjacency(size, head, tail, link)

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        return GraphCosts(self, np.ascontiguousarray(weights), np.ascontiguousarray(lengths))

    def summed(self, weights: Floats, lengths: Lengths, halt: Ints) -> Floats:
        graph, ends = self.outward, (self.client_node, self.site_node)
        if not self.from_clients:
            graph, ends = self.inward, ends[::-1]
        drawn = lengths(None)
        mean = drawn.mean(axis=1)
        sums = batched_paths.weighted_sums(
            graph, drawn, mean, ends, weights, self.from_clients, halt
        )
        return sums.T if self.from_clients else sums

    def costs_from(self, table: Floats) -> Costs:
        return Matrix(np.ascontiguousarray(table))

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        drawn, order = lengths(None), np.argsort(site, kind="stable")
        ends = self.site_node[site[order]], self.client_node[client[order]]
        distance = np.empty((len(order), drawn.shape[1]))
        distance[order] = batched_paths.of_pairs(self.inward, drawn, drawn.mean(axis=1), *ends)
        return distance

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        drawn, sources = lengths(None), self.site_node[plan]
        distance = batched_paths.from_nearest(self.inward, drawn, drawn.mean(axis=1), sources)
        return distance[self.client_node]

    def least(self, lengths: Lengths) -> Floats:
        return self.nearest(lengths, np.arange(len(self.site_node)))


@dataclass(frozen=True)
class GraphCosts:
    """One scenario's costs. Searches stop at the radius that the solver asks for."""

    graph: GraphDistances
    weights: Floats
    lengths: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.weights), len(self.graph.site_node)

    @cached_property
    def cost_upper_bound(self) -> float:
        return float(self.weights.sum() * self.lengths.sum())

    def rows(self, limit: Floats) -> Rows:
        graph, weights, lengths = self.graph, self.weights, self.lengths
        if graph.from_clients:
            arcs, nodes = graph.outward, graph.client_node
            return Rows(*dijkstra.rows_near(arcs, lengths, nodes, weights, limit, graph.site_at))
        limit, radius = radii(weights, limit)
        within = dijkstra.remaining_radius(graph.outward, lengths, graph.client_node, radius)
        size = dijkstra.PAIRS_PER_CLIENT * len(limit)
        site, client, length = dijkstra.pairs_near(
            graph.inward, lengths, graph.site_node, within[None], graph.client_at, size
        )
        return rows_of_pairs(client, site, length * weights[client], limit)

    def serve(self, plan: Ints) -> Floats:
        distance, _ = self._closest(plan)
        return weigh(self.weights, distance)

    def assign(self, plan: Ints) -> Ints:
        _, nearest = self._closest(plan)
        return np.append(plan, plan[0])[nearest]

    def _closest(self, plan: Ints) -> tuple[Floats, Ints]:
        graph = self.graph
        distance, nearest = dijkstra.closest(graph.inward, self.lengths, graph.site_node[plan])
        return distance[graph.client_node], nearest[graph.client_node]


def _adjacency(size: int, tail: Ints, head: Ints, link: Ints) -> Adjacency:
    order = np.argsort(tail, kind="stable")
    head, link = head[order].astype(np.uint32), link[order].astype(np.uint32)
    return Adjacency(offsets(tail[order], size), head, link)
