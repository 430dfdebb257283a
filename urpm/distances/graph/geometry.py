"""Distances along the links of a graph, searched from the side with fewer places."""

import threading
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urpm.distances.geometry import Lengths, radii, weigh
from urpm.distances.graph import batched_paths, dijkstra, lane_paths, shortcuts
from urpm.distances.graph.dijkstra import Adjacency
from urpm.distances.graph.lane_paths import LANES, Lanes, in_arc_order, lanes_of
from urpm.distances.graph.places_on_nodes import PlacesOnNodes
from urpm.model.arrays import Floats, Ints, offsets
from urpm.model.distributions.families import EXTREME_LEVEL
from urpm.model.network import Links
from urpm.runs.stop import Stop
from urpm.runs.thread_team import map_in_team
from urpm.solvers.costs import Costs, MatrixCosts
from urpm.solvers.rows import Rows, pairs_that_fit, require_memory_for_pairs, rows_of_pairs

_DENSE_DEGREE = 4  # a sparser graph has too few useless arcs to repay looking for them
_FEWEST_LANES = 3  # fewer scenarios are searched as quickly one by one
_PAIRS_PER_CLIENT = 64  # the first size of a list of pairs: more wastes memory, less is regrown
_LANE_PAIRS_PER_CLIENT = 256  # the same for one that lanes share, which is redone
_SITES_AT_ONCE = 64  # whose pairs are held together: more take memory, and fewer take calls
_MAKING_SHORTCUTS = threading.Lock()


class GraphDistances:
    """Nodes are numbered anew so that neighbours lie close in memory, and searches take their
    sources in that order. Each then finds most of what it needs in the processor's cache."""

    def __init__(self, links: Links, clients: Ints) -> None:
        size = len(links.nodes)
        tail, head, link = links.arcs()
        number = dijkstra.depth_first_numbers(_adjacency(size, tail, head, link))
        tail, head = number[tail], number[head]
        self.clients = PlacesOnNodes(number[links.client_node[clients]], size)
        self.sites = PlacesOnNodes(number[links.site_node], size)
        if len(link) > _DENSE_DEGREE * size:
            graph = _adjacency(size, tail, head, link)
            extremes = links.lengths.at(np.array([EXTREME_LEVEL, 1 - EXTREME_LEVEL])).T.copy()
            useful = dijkstra.useful_arcs(graph, *extremes)
            tail, head, link = np.sort(tail)[useful], graph.head[useful], graph.link[useful]
        self.outward = _adjacency(size, tail, head, link)
        self.inward = _adjacency(size, head, tail, link)
        self._shortcuts: shortcuts.Shortcuts | None = None
        sources = min(len(self.clients), len(self.sites))
        self.wants_shortcuts = links.lengths.varies and shortcuts.suits_shortcuts(size, sources)

    @property
    def from_clients(self) -> bool:
        return len(self.clients) <= len(self.sites)

    def only(self, sites: Ints) -> "GraphDistances":
        fewer = copy(self)
        fewer.sites = PlacesOnNodes(self.sites.node[sites], len(self.sites.first_at))
        fewer._shortcuts, fewer.wants_shortcuts = None, False
        return fewer

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        return GraphCosts(self, np.ascontiguousarray(weights), np.ascontiguousarray(lengths))

    def summed(self, weights: Floats, lengths: Lengths, halt: Ints) -> Floats:
        (graph, ends), drawn = self._between_all, lengths(None)
        query = ends, weights, self.from_clients, halt
        if quick := self._made_shortcuts(halt):
            sums = shortcuts.weighted_sums(quick, drawn, *query)
        else:
            sums = batched_paths.weighted_sums(graph, drawn, drawn.mean(axis=1), *query)
        return sums.T if self.from_clients else sums

    def costs_from(self, table: Floats) -> Costs:
        return MatrixCosts(np.ascontiguousarray(table))

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        drawn, order = lengths(None), np.argsort(site, kind="stable")
        ends = self.sites.node[site[order]], self.clients.node[client[order]]
        distance = np.empty((len(order), drawn.shape[1]))
        if not self.from_clients and (quick := self._made_shortcuts(Stop().flag)):
            distance[order] = shortcuts.of_pairs(quick, drawn, *ends)
        else:
            distance[order] = batched_paths.of_pairs(self.inward, drawn, drawn.mean(axis=1), *ends)
        return distance

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        drawn, sources = lengths(None), self.sites.node[self.sites.one_each(plan)]
        distance = batched_paths.from_nearest(self.inward, drawn, drawn.mean(axis=1), sources)
        return distance[self.clients.node]

    def least(self, lengths: Lengths) -> Floats:
        return self.nearest(lengths, np.arange(len(self.sites)))

    @property
    def _between_all(self) -> tuple[Adjacency, tuple[Ints, Ints]]:
        """The arcs to follow, and the nodes of the sources and of the targets."""
        ends = self.clients.node, self.sites.node
        return (self.outward, ends) if self.from_clients else (self.inward, ends[::-1])

    def _made_shortcuts(self, halt: Ints) -> shortcuts.Shortcuts | None:
        """They are tried once, by the first thread to ask."""
        with _MAKING_SHORTCUTS:
            if self.wants_shortcuts:
                graph, ends = self._between_all
                self._shortcuts = shortcuts.shortcuts_of(graph, *ends, halt)
                self.wants_shortcuts = False
        return self._shortcuts


@dataclass(frozen=True)
class GraphCosts:
    """One scenario's costs. Searches stop at the radius that the solver asks for."""

    graph: GraphDistances
    weights: Floats
    lengths: Floats
    ceiling = np.inf
    is_on_demand = True

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.weights), len(self.graph.sites)

    @cached_property
    def cost_upper_bound(self) -> float:
        return float(self.weights.sum() * self.lengths.sum())

    def rows(self, limit: Floats) -> Rows:
        return self._from_clients(limit) if self.graph.from_clients else self._from_sites(limit)

    @staticmethod
    def rows_together(each: Sequence["GraphCosts"], limits: Sequence[Floats]) -> list[Rows]:
        if not each[0].graph.from_clients and _FEWEST_LANES <= len(each) <= LANES:
            lanes = lanes_of(np.stack([each[k % len(each)].lengths for k in range(LANES)], axis=1))
            if lanes.are_alike:
                return GraphCosts._rows_in_lanes(each, limits, lanes)
        return [costs.rows(limit) for costs, limit in zip(each, limits, strict=True)]

    @staticmethod
    def _rows_in_lanes(
        each: Sequence["GraphCosts"], limits: Sequence[Floats], lanes: Lanes
    ) -> list[Rows]:
        graph, weights = each[0].graph, (costs.weights for costs in each)
        limits, radius = zip(*map(radii, weights, limits), strict=True)
        own = [graph.clients.greatest(radius[k % len(each)]) for k in range(LANES)]
        widest = np.stack(own, axis=1)
        within = lane_paths.remaining_radii(graph.outward, lanes, graph.clients.distinct, widest)
        arcs, lanes = in_arc_order(graph.inward, lanes)
        sources = graph.sites.by_node
        query = arcs, lanes, graph.sites.node[sources], within, graph.clients.first_at
        room = _LANE_PAIRS_PER_CLIENT * len(widest)
        site, client, length, count = lane_paths.pairs_within(*query, room)
        if count > room:
            require_memory_for_pairs(count * LANES, each[0].shape)
            site, client, length, _ = lane_paths.pairs_within(*query, count)
        found = sources[site[:count]], client[:count]
        return [
            rows_of_pairs(*costs._weighed(*found, lane[:count]), limit)
            for costs, lane, limit in zip(each, length, limits, strict=False)
        ]

    def serve(self, plan: Ints) -> Floats:
        distance, _ = self._closest(self.graph.sites.one_each(plan))
        return weigh(self.weights, distance)

    def assign(self, plan: Ints) -> Ints:
        plan = self.graph.sites.one_each(plan)
        _, nearest = self._closest(plan)
        return np.append(plan, plan[0])[nearest]

    def only(self, sites: Ints) -> "GraphCosts":
        return GraphCosts(self.graph.only(sites), self.weights, self.lengths)

    def savings(self, multiplier: Floats, limit: Floats, stop: Stop) -> Floats:
        limit, radius = radii(self.weights, np.minimum(multiplier, limit))
        within, nodes = self._remaining(radius), self.graph.sites.node

        def of_sites(first: int) -> Floats:
            sources = nodes[first : first + _SITES_AT_ONCE]
            if stop:
                return np.zeros(len(sources))
            client, site, cost = self._pairs(sources, within)
            saved = np.where(cost < limit[client], multiplier[client] - cost, 0.0)
            return np.bincount(site, saved, len(sources)).astype(float)

        return np.concatenate(list(map_in_team(of_sites, range(0, len(nodes), _SITES_AT_ONCE))))

    def _from_clients(self, limit: Floats) -> Rows:
        arcs, clients, sites = self.graph.outward, self.graph.clients, self.graph.sites
        start, site, cost, limit = dijkstra.rows_near(
            arcs, self.lengths, clients.node, self.weights, limit, sites.first_at, self._room
        )
        require_memory_for_pairs(len(cost), self.shape)
        if sites.are_shared:
            site, counts = sites.with_neighbours(site)
            start = np.append(0, np.cumsum(counts))[start].astype(start.dtype)
            cost = np.repeat(cost, counts)
        return Rows(start, site, cost, limit)

    def _from_sites(self, limit: Floats) -> Rows:
        limit, radius = radii(self.weights, limit)
        sites = self.graph.sites
        client, source, cost = self._pairs(sites.node[sites.by_node], self._remaining(radius))
        return rows_of_pairs(client, sites.by_node[source], cost, limit)

    def _remaining(self, radius: Floats) -> Floats:
        clients = self.graph.clients
        widest = clients.greatest(radius)
        return dijkstra.remaining_radius(self.graph.outward, self.lengths, clients.distinct, widest)

    def _pairs(self, sources: Ints, within: Floats) -> tuple[Ints, Ints, Floats]:
        """The (client, source, cost) of each pair that is within the client's radius, and more."""
        graph = self.graph
        query = graph.inward, self.lengths, sources, within[None], graph.clients.first_at
        site, client, length = dijkstra.pairs_near(*query, self._room)
        require_memory_for_pairs(len(length), self.shape)
        return self._weighed(site, client, length)

    @property
    def _room(self) -> dijkstra.Room:
        return dijkstra.Room(_PAIRS_PER_CLIENT * len(self.weights), pairs_that_fit())

    def _weighed(self, site: Ints, client: Ints, length: Floats) -> tuple[Ints, Ints, Floats]:
        """From the pairs of one client on each node, those of all."""
        clients = self.graph.clients
        if clients.are_shared:
            client, counts = clients.with_neighbours(client)
            site, length = np.repeat(site, counts), np.repeat(length, counts)
        with np.errstate(invalid="ignore"):  # no demand, and out of reach: under no limit
            return client, site, length * self.weights.take(client)

    def _closest(self, plan: Ints) -> tuple[Floats, Ints]:
        graph = self.graph
        distance, nearest = dijkstra.closest(graph.inward, self.lengths, graph.sites.node[plan])
        return distance[graph.clients.node], nearest[graph.clients.node]


def _adjacency(size: int, tail: Ints, head: Ints, link: Ints) -> Adjacency:
    order = np.argsort(tail, kind="stable")
    head, link = head[order].astype(np.uint32), link[order].astype(np.uint32)
    return Adjacency(offsets(tail[order], size), head, link)
