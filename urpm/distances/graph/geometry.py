"""The geometry of a graph, where distance is the shortest path from a client's node to a site's.

An *arc* is one way to travel a link. A search starts from whichever side has fewer places: it
follows arcs outward from the clients, or backward from the sites. A client's *row* lists the sites
that cost it less than some limit, cheapest first, so a search for it can stop at a radius.

Two devices share work among scenarios. A few can be searched at once, each in a *lane* of the same
search. *Shortcuts* are extra links, made once, that make a road network quicker to search.
"""

import threading
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from urpm.distances.geometry import Lengths, limits_and_radii, weigh
from urpm.distances.graph import batched_paths, dijkstra, lane_paths, shortcuts
from urpm.distances.graph.dijkstra import Adjacency, adjacency_of
from urpm.distances.graph.lane_paths import LANES, Lanes, lanes_of, with_lengths_in_arc_order
from urpm.distances.graph.places_on_nodes import PlacesOnNodes
from urpm.model.arrays import Floats, Ints
from urpm.model.distributions.families import EXTREME_LEVEL
from urpm.model.network import Links
from urpm.runs.stop import Stop
from urpm.runs.thread_team import map_in_team
from urpm.solvers.costs import Costs, MatrixCosts
from urpm.solvers.rows import Rows, pairs_that_fit, require_memory_for_pairs, rows_of_pairs

_DENSE_DEGREE = 4  # arcs per node; below this, too few are useless to repay looking for them
_FEWEST_LANES = 3  # fewer scenarios are searched as quickly one by one
_PAIRS_PER_CLIENT = 64  # the first size of a list of pairs: more wastes memory, less is regrown
_LANE_PAIRS_PER_CLIENT = 256  # that size for lanes, which must search again if it is too small
_SITES_AT_ONCE = 64  # sites whose pairs are held together: more take memory, and fewer take calls
_SHORTCUTS_LOCK = threading.Lock()


class GraphDistances:
    """A `VaryingGeometry` of the given clients and all the sites, by shortest paths on links.

    Nodes are numbered anew so that neighbours lie close in memory, and searches take their sources
    in that order. Each then finds most of what it needs in the processor's cache.
    """

    def __init__(self, links: Links, clients: Ints) -> None:
        node_count = len(links.nodes)
        tail, head, link = links.arcs()
        new_number = dijkstra.depth_first_numbers(adjacency_of(node_count, tail, head, link))
        tail = new_number[tail]
        head = new_number[head]
        self.clients = PlacesOnNodes(new_number[links.client_node[clients]], node_count)
        self.sites = PlacesOnNodes(new_number[links.site_node], node_count)
        if len(link) > _DENSE_DEGREE * node_count:
            tail, head, link = _without_useless_arcs(links, tail, head, link)
        self.outward = adjacency_of(node_count, tail, head, link)
        self.inward = adjacency_of(node_count, head, tail, link)  # every arc turned round
        source_count = min(len(self.clients), len(self.sites))
        suits_shortcuts = shortcuts.suits_shortcuts(node_count, source_count)
        self.wants_shortcuts = links.lengths.varies and suits_shortcuts
        self._shortcuts: shortcuts.Shortcuts | None = None

    @property
    def searches_from_clients(self) -> bool:
        return len(self.clients) <= len(self.sites)

    def only(self, sites: Ints) -> "GraphDistances":
        """Return the geometry of the same clients and only these sites, numbered anew from 0."""
        narrowed = copy(self)
        narrowed.sites = PlacesOnNodes(self.sites.node[sites], len(self.sites.first_at))
        narrowed.wants_shortcuts = False
        narrowed._shortcuts = None
        return narrowed

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        return GraphCosts(self, np.ascontiguousarray(weights), np.ascontiguousarray(lengths))

    def sum_costs(self, weights: Floats, lengths: Lengths, halt: Ints) -> Floats:
        """Return weight × distance summed over a block of scenarios, as [site, client]."""
        arcs, sources, targets = self._direction
        link_lengths = lengths(None)
        from_clients = self.searches_from_clients
        graph_shortcuts = self._get_shortcuts(halt)
        if graph_shortcuts:
            sums = shortcuts.weighted_sums(
                graph_shortcuts, link_lengths, sources, targets, weights, from_clients, halt
            )
        else:
            mean_lengths = link_lengths.mean(axis=1)
            sums = batched_paths.weighted_sums(
                arcs, link_lengths, mean_lengths, sources, targets, weights, from_clients, halt
            )
        return sums.T if from_clients else sums

    def costs_from_means(self, means: Floats) -> Costs:
        return MatrixCosts(np.ascontiguousarray(means))

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        """Return each pair's distance as [pair, scenario], with one search from each site."""
        link_lengths = lengths(None)
        by_site = np.argsort(site, kind="stable")
        sources = self.sites.node[site[by_site]]
        targets = self.clients.node[client[by_site]]
        # Shortcuts lead from the side with fewer places, and these searches start from the sites.
        graph_shortcuts = None if self.searches_from_clients else self._get_shortcuts(Stop().flag)
        if graph_shortcuts:
            in_order = shortcuts.pair_distances(graph_shortcuts, link_lengths, sources, targets)
        else:
            in_order = batched_paths.pair_distances(
                self.inward, link_lengths, link_lengths.mean(axis=1), sources, targets
            )
        if (site[1:] >= site[:-1]).all():
            return in_order
        distance = np.empty_like(in_order)
        distance[by_site] = in_order
        return distance

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        link_lengths = lengths(None)
        sources = self.sites.node[self.sites.one_per_node(plan)]
        node_distance = batched_paths.distances_from_nearest(
            self.inward, link_lengths, link_lengths.mean(axis=1), sources
        )
        return node_distance[self.clients.node]

    def nearest_of_all(self, lengths: Lengths) -> Floats:
        return self.nearest(lengths, np.arange(len(self.sites)))

    @property
    def _direction(self) -> tuple[Adjacency, Ints, Ints]:
        """Return the arcs, source nodes and target nodes of a search between all the places."""
        if self.searches_from_clients:
            return self.outward, self.clients.node, self.sites.node
        return self.inward, self.sites.node, self.clients.node

    def _get_shortcuts(self, halt: Ints) -> shortcuts.Shortcuts | None:
        """Return the graph's shortcuts, or None if it has none.

        The first thread to ask tries to make them, and nobody tries again.
        """
        with _SHORTCUTS_LOCK:
            if self.wants_shortcuts:
                arcs, sources, targets = self._direction
                self._shortcuts = shortcuts.make_shortcuts(arcs, sources, targets, halt)
                self.wants_shortcuts = False
        return self._shortcuts


def _without_useless_arcs(
    links: Links, tail: Ints, head: Ints, link: Ints
) -> tuple[Ints, Ints, Ints]:
    """Return the tail, head and link of the arcs that may ever lie on a shortest path."""
    arcs = adjacency_of(len(links.nodes), tail, head, link)
    shortest, longest = links.lengths.at(np.array([EXTREME_LEVEL, 1 - EXTREME_LEVEL])).T.copy()
    is_useful = dijkstra.useful_arcs(arcs, shortest, longest)
    return np.sort(tail)[is_useful], arcs.head[is_useful], arcs.link[is_useful]


@dataclass(frozen=True)
class GraphCosts:
    """One scenario's weight × distance, as `Costs` whose searches go only as far as is asked."""

    graph: GraphDistances
    weights: Floats  # of each client
    lengths: Floats  # of each link
    ceiling = np.inf
    is_on_demand = True

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.weights), len(self.graph.sites)

    @cached_property
    def cost_upper_bound(self) -> float:
        return float(self.weights.sum() * self.lengths.sum())

    def rows(self, limit: Floats) -> Rows:
        if self.graph.searches_from_clients:
            return self._rows_from_clients(limit)
        return self._rows_from_sites(limit)

    @staticmethod
    def rows_together(scenarios: Sequence["GraphCosts"], limits: Sequence[Floats]) -> list[Rows]:
        """Return the rows of several scenarios of one graph, from shared searches if that pays."""
        from_sites = not scenarios[0].graph.searches_from_clients
        if from_sites and _FEWEST_LANES <= len(scenarios) <= LANES:
            lanes = lanes_of(_fill_lanes([costs.lengths for costs in scenarios]))
            if lanes.are_alike:
                return GraphCosts._rows_in_lanes(scenarios, limits, lanes)
        return [costs.rows(limit) for costs, limit in zip(scenarios, limits, strict=True)]

    @staticmethod
    def _rows_in_lanes(
        scenarios: Sequence["GraphCosts"], limits: Sequence[Floats], lanes: Lanes
    ) -> list[Rows]:
        """Return each scenario's rows, from one search around each site with a lane for each."""
        graph = scenarios[0].graph
        clients, sites = graph.clients, graph.sites
        row_limits = []
        node_radii = []
        for costs, limit in zip(scenarios, limits, strict=True):
            row_limit, radius = limits_and_radii(costs.weights, limit)
            row_limits.append(row_limit)
            node_radii.append(clients.greatest_by_node(radius))
        radius_left = lane_paths.remaining_radii(
            graph.outward, lanes, clients.distinct_nodes, _fill_lanes(node_radii)
        )
        list_pairs = partial(
            lane_paths.pairs_within,
            *with_lengths_in_arc_order(graph.inward, lanes),
            sites.node[sites.by_node],
            radius_left,
            clients.first_at,
        )
        capacity = _LANE_PAIRS_PER_CLIENT * len(clients.distinct_nodes)
        source, client, distance_by_lane, count = list_pairs(capacity)
        if count > capacity:
            require_memory_for_pairs(count * LANES, scenarios[0].shape)
            source, client, distance_by_lane, _ = list_pairs(count)
        site = sites.by_node[source[:count]]
        return [
            rows_of_pairs(*costs._pair_costs(client[:count], site, distance[:count]), row_limit)
            for costs, distance, row_limit in zip(
                scenarios, distance_by_lane, row_limits, strict=False
            )
        ]

    def serve(self, plan: Ints) -> Floats:
        distance, _ = self._closest(self.graph.sites.one_per_node(plan))
        return weigh(self.weights, distance)

    def assign(self, plan: Ints) -> Ints:
        """Return each client's nearest site of the plan, or the plan's first if it reaches none."""
        sites = self.graph.sites.one_per_node(plan)
        _, nearest = self._closest(sites)
        reaches_none = nearest == len(sites)
        return sites[np.where(reaches_none, 0, nearest)]

    def only(self, sites: Ints) -> "GraphCosts":
        return GraphCosts(self.graph.only(sites), self.weights, self.lengths)

    def savings(self, multiplier: Floats, limit: Floats, stop: Stop) -> Floats:
        """Return what each site would save clients who each pay their `multiplier`.

        That is Σ (multiplier − cost) over the clients to whom the site costs less than both their
        multiplier and their limit. Threads search from a few sites at a time.
        """
        cost_limit, radius = limits_and_radii(self.weights, np.minimum(multiplier, limit))
        radius_left = self._radius_left(radius)
        site_nodes = self.graph.sites.node

        def batch_savings(first: int) -> Floats:
            sources = site_nodes[first : first + _SITES_AT_ONCE]
            if stop:
                return np.zeros(len(sources))
            client, source, cost = self._pairs_around(sources, radius_left)
            saved = np.where(cost < cost_limit[client], multiplier[client] - cost, 0.0)
            return np.bincount(source, saved, len(sources)).astype(float)

        batch_starts = range(0, len(site_nodes), _SITES_AT_ONCE)
        return np.concatenate(list(map_in_team(batch_savings, batch_starts)))

    def _rows_from_clients(self, limit: Floats) -> Rows:
        arcs, clients, sites = self.graph.outward, self.graph.clients, self.graph.sites
        start, site, cost, row_limit = dijkstra.rows_near(
            arcs, self.lengths, clients.node, self.weights, limit, sites.first_at, self._list_size
        )
        require_memory_for_pairs(len(cost), self.shape)
        if sites.share_nodes:
            site, counts = sites.all_on_same_nodes(site)
            start = np.append(0, np.cumsum(counts))[start].astype(start.dtype)
            cost = np.repeat(cost, counts)
        return Rows(start, site, cost, row_limit)

    def _rows_from_sites(self, limit: Floats) -> Rows:
        row_limit, radius = limits_and_radii(self.weights, limit)
        sites = self.graph.sites
        sources = sites.node[sites.by_node]
        client, source, cost = self._pairs_around(sources, self._radius_left(radius))
        return rows_of_pairs(client, sites.by_node[source], cost, row_limit)

    def _radius_left(self, radius: Floats) -> Floats:
        """Return for each node the most of its `radius` that any client has left on arriving there.

        A search back from a site need enter a node only if the site is nearer to it than that.
        """
        clients = self.graph.clients
        node_radius = clients.greatest_by_node(radius)
        return dijkstra.remaining_radius(
            self.graph.outward, self.lengths, clients.distinct_nodes, node_radius
        )

    def _pairs_around(self, sources: Ints, radius_left: Floats) -> tuple[Ints, Ints, Floats]:
        """Return the client, the index in `sources` and the cost of pairs found from those nodes.

        They include every pair that is within its client's radius, and perhaps some more.
        """
        arcs, client_at = self.graph.inward, self.graph.clients.first_at
        source, client, distance = dijkstra.pairs_near(
            arcs, self.lengths, sources, radius_left[None], client_at, self._list_size
        )
        require_memory_for_pairs(len(distance), self.shape)
        return self._pair_costs(client, source, distance)

    @property
    def _list_size(self) -> dijkstra.PairListSize:
        return dijkstra.PairListSize(_PAIRS_PER_CLIENT * len(self.weights), pairs_that_fit())

    def _pair_costs(self, client: Ints, site: Ints, distance: Floats) -> tuple[Ints, Ints, Floats]:
        """Return the client, site and cost of all pairs, given those of one client on each node."""
        clients = self.graph.clients
        if clients.share_nodes:
            client, counts = clients.all_on_same_nodes(client)
            site = np.repeat(site, counts)
            distance = np.repeat(distance, counts)
        with np.errstate(invalid="ignore"):  # 0 × ∞ gives NaN, which is under no limit
            return client, site, distance * self.weights.take(client)

    def _closest(self, sites: Ints) -> tuple[Floats, Ints]:
        """Return each client's distance to the nearest of these sites, and its index among them.

        The sites must be on distinct nodes. A client that reaches none gets `len(sites)`.
        """
        graph = self.graph
        distance, nearest = dijkstra.closest(graph.inward, self.lengths, graph.sites.node[sites])
        return distance[graph.clients.node], nearest[graph.clients.node]


def _fill_lanes(by_scenario: Sequence[Floats]) -> Floats:
    """Return one array for each scenario as columns, repeated until every lane has one."""
    return np.stack([by_scenario[lane % len(by_scenario)] for lane in range(LANES)], axis=1)
