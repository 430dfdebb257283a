"""The mean costs of a sample of scenarios on a graph, for nearby pairs alone.

One pass sums the costs of each client's listed sites, and a bound on those of all its others. A
question that the bound leaves open takes another pass, for those clients only, over a wider list.
So every answer is the one that the whole matrix would give.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from urpm.distances.graph import lane_paths
from urpm.distances.graph.geometry import GraphDistances
from urpm.distances.graph.lane_paths import LANES, Listing, lanes_of
from urpm.model.arrays import Flags, Floats, Ints
from urpm.solvers.costs import ListedCosts
from urpm.solvers.rows import LEAST_LIMIT, Rows, require_memory_for_pairs

_RADIUS_MARGIN = 1.25  # over the distance that is asked about, since the bound lies short of it
_RADIUS_GROWTH = 2.0  # where that was not enough
_STRETCH_MARGIN = 1.25  # over a scenario's typical stretch: less makes more searches start again
_CLIENTS_AT_ONCE = 2048  # whose lists are made before asking again whether they will all fit
_PLANS_KEPT = 64  # whose costs took a pass of their own


class ListingQuery(NamedTuple):
    sites: Ints | None  # those that the listing is among; None for all
    listing: Listing


def list_nearby_sites(graph: GraphDistances, mean_lengths: Floats, radius: Floats) -> Listing:
    counts, parts, shape = np.zeros(len(radius), np.int64), [], (len(radius), len(graph.sites))
    wanted = np.flatnonzero(radius)
    for first in range(0, len(wanted), _CLIENTS_AT_ONCE):
        is_wanted = np.zeros(len(radius))
        is_wanted[wanted[first : first + _CLIENTS_AT_ONCE]] = 1.0
        rows = graph.costs(is_wanted, mean_lengths).rows(radius)
        counts += np.diff(rows.start)
        parts.append(rows.site)
        require_memory_for_pairs(int(counts.sum()), shape)
    site = np.concatenate(parts) if parts else np.zeros(0, np.uint32)
    return Listing(np.append(0, np.cumsum(counts)), site, radius)


def listing_radius(cost: Floats, mean_weights: Floats) -> Floats:
    """One whose list is likely to hold every site that costs a client less."""
    return np.maximum(_RADIUS_MARGIN * cost / mean_weights, np.finfo(float).tiny)


def sum_listed_costs(
    graph: GraphDistances,
    query: ListingQuery,
    weights: Floats,
    lengths: Floats,
    mean: Floats,
    halt: Ints,
) -> Floats:
    """Over a block of scenarios: each listed pair's cost, and then each client's bound."""
    site_node = graph.sites.node if query.sites is None else graph.sites.node[query.sites]
    sums, count = np.zeros(len(query.listing.site) + len(weights)), lengths.shape[1]
    for first in range(0, count, LANES):
        lanes = np.arange(first, first + LANES)
        own = np.minimum(lanes, count - 1)
        stretch = np.median(lengths[mean > 0, first] / mean[mean > 0]) if mean.any() else 1.0
        lane_paths.add_listed(
            graph.outward, lanes_of(lengths.take(own, axis=1)), _STRETCH_MARGIN * (stretch or 1.0),
            weights.take(own, axis=1) * (lanes < count), graph.clients.node, site_node,
            query.listing, sums, halt,
        )  # fmt: skip
    return sums


class NearMeans:
    """As `Costs`. `average` gives the mean of `sum_listed_costs` over the sample, or None if there
    is
    no time for lists among all the sites. Rows are then cut short, which keeps bounds valid."""

    ceiling = np.inf

    def __init__(
        self,
        graph: GraphDistances,
        means: tuple[Floats, Floats],
        average: Callable[[ListingQuery], Floats | None],
        first: tuple[Listing, Floats],
        cost_upper_bound: float,
    ) -> None:
        """`means` holds the weights and the lengths, and `first` a listing and its average."""
        self._graph, (self._weights, self._lengths), self._average = graph, means, average
        self.shape, self.cost_upper_bound = (len(graph.clients), len(graph.sites)), cost_upper_bound
        self._near, self._beyond = self._unpacked(*first)
        self._radius, self._may_widen = first[0].radius.copy(), True
        self._served: dict[bytes, tuple[Floats, Ints]] = {}

    def rows(self, limit: Floats) -> Rows:
        while self._may_widen and (is_open := self._beyond < limit).any():
            wider = np.maximum(
                listing_radius(limit, self._weights), _RADIUS_GROWTH**0.5 * self._radius
            )
            self._radius = self._bounded(np.where(is_open, wider, self._radius))
            if not (listed := self._listed(None, np.where(is_open, self._radius, 0.0))):
                self._may_widen = False
                break
            (new, beyond), old, kept = listed, self._near, ~is_open[self._near.client]
            parts = (old.client, new.client), (old.site, new.site), (old.cost, new.cost)
            client, site, cost = (np.concatenate([before[kept], now]) for before, now in parts)
            self._near = ListedCosts(self.shape, client, site, cost, old.no_demand)
            self._beyond = np.where(is_open, beyond, self._beyond)
        return self._near.rows(np.clip(self._beyond, LEAST_LIMIT, limit))

    def serve(self, plan: Ints) -> Floats:
        return self._best(plan)[0].copy()

    def assign(self, plan: Ints) -> Ints:
        return self._best(plan)[1].copy()

    def _best(self, plan: Ints) -> tuple[Floats, Ints]:
        plan = np.unique(plan).astype(np.int64)
        if known := self._served.get(plan.tobytes()):
            return known
        cost, site = self._near.serve(plan), self._near.assign(plan)
        if not (is_open := cost > self._beyond).any():
            return cost, site
        at_means = self._graph.costs(self._weights, self._lengths).serve(plan)
        radius = listing_radius(at_means, self._weights)
        while (is_open := is_open & (at_means < np.inf)).any():
            listed = self._listed(plan, np.where(is_open, self._bounded(radius), 0.0))
            assert listed is not None
            near, beyond = listed
            cost[is_open], site[is_open] = near.serve(plan)[is_open], near.assign(plan)[is_open]
            is_open, radius = is_open & (cost > beyond), _RADIUS_GROWTH * radius
        if len(self._served) == _PLANS_KEPT:
            self._served.clear()
        self._served[plan.tobytes()] = cost, site
        return cost, site

    def _bounded(self, radius: Floats) -> Floats:
        """Beyond the longest path, a list is whole."""
        return np.where(radius > self._lengths.sum(), np.inf, radius)

    def _listed(self, sites: Ints | None, radius: Floats) -> tuple[ListedCosts, Floats] | None:
        graph = self._graph if sites is None else self._graph.only(sites)
        listing = list_nearby_sites(graph, self._lengths, radius)
        means = self._average(ListingQuery(sites, listing))
        own = listing if sites is None else listing._replace(site=sites[listing.site])
        return None if means is None else self._unpacked(own, means)

    def _unpacked(self, listing: Listing, means: Floats) -> tuple[ListedCosts, Floats]:
        clients, pairs = self.shape[0], len(listing.site)
        client = np.repeat(np.arange(clients, dtype=np.uint32), np.diff(listing.start))
        no_demand: Flags = np.zeros(clients, bool)
        near = ListedCosts(
            self.shape, client, listing.site.astype(np.uint32), means[:pairs], no_demand
        )
        return near, means[pairs:].copy()
