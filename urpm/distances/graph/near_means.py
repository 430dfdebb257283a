"""The mean costs of a sample of scenarios on a graph, worked out for nearby pairs alone.

A *listing* gives each client the sites within some radius of it at mean lengths. One *pass* over
the scenarios averages the cost of each listed pair, and for each client a lower bound on the cost
of all its unlisted sites. A question that the bound leaves open takes another pass, for those
clients only, over a wider listing. So every answer is the one that the whole matrix would give.

A client's *row* lists the sites that cost it less than some limit, cheapest first. A scenario's
*stretch* is how long its links typically are, over their means. Scenarios are searched `LANES` at a
time, each in a *lane* of one shared search.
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
_RADIUS_GROWTH = 2.0  # the factor on a radius that proved too short, among a plan's few sites
_ROW_RADIUS_GROWTH = _RADIUS_GROWTH**0.5  # among all sites, which grow as the radius squared
_STRETCH_MARGIN = 1.25  # over a scenario's typical stretch: less makes more searches start again
_CLIENTS_AT_ONCE = 2048  # the clients that are listed between checks on memory
_PLANS_REMEMBERED = 64  # of the plans whose costs took a pass of their own


class ListingQuery(NamedTuple):
    """The pairs that one pass is to average."""

    sites: Ints | None  # the sites that the listing numbers from 0; None for all of them
    listing: Listing


class _ListedMeans(NamedTuple):
    """What one pass found."""

    pairs: ListedCosts  # the mean cost of each listed pair
    unlisted_bound: Floats  # no site that a client does not list costs it less


def list_nearby_sites(graph: GraphDistances, mean_lengths: Floats, radius: Floats) -> Listing:
    """Return the sites within each client's radius at mean lengths, if memory can hold them."""
    client_count = len(radius)
    clients = np.flatnonzero(radius)
    site_counts = np.zeros(client_count, np.int64)
    sites = [np.zeros(0, np.uint32)]
    for first in range(0, len(clients), _CLIENTS_AT_ONCE):
        # A weight of 1 makes a client's costs its distances, and 0 skips it.
        weights = np.zeros(client_count)
        weights[clients[first : first + _CLIENTS_AT_ONCE]] = 1.0
        rows = graph.costs(weights, mean_lengths).rows(radius)
        site_counts += np.diff(rows.start)
        sites.append(rows.site)
        require_memory_for_pairs(int(site_counts.sum()), (client_count, len(graph.sites)))
    return Listing(np.append(0, np.cumsum(site_counts)), np.concatenate(sites), radius)


def listing_radius(cost: Floats, mean_weights: Floats) -> Floats:
    """Return a radius for each client that is likely to hold every site cheaper than its `cost`."""
    return np.maximum(_RADIUS_MARGIN * cost / mean_weights, np.finfo(float).tiny)


def sum_listed_costs(
    graph: GraphDistances,
    query: ListingQuery,
    weights: Floats,
    lengths: Floats,
    mean_lengths: Floats,
    halt: Ints,
) -> Floats:
    """Return each listed pair's cost and then each client's bound, summed over some scenarios.

    `weights` is [client, scenario], and `lengths` is [link, scenario]. The sums are incomplete if
    the flag `halt[0]` is set meanwhile.
    """
    site_node = graph.sites.node if query.sites is None else graph.sites.node[query.sites]
    scenario_count = lengths.shape[1]
    sums = np.zeros(len(query.listing.site) + len(weights))
    for first in range(0, scenario_count, LANES):
        # A search takes `LANES` scenarios. Any that are lacking repeat the last, with no weight.
        scenarios = np.arange(first, first + LANES)
        is_real = scenarios < scenario_count
        scenarios = np.minimum(scenarios, scenario_count - 1)
        lanes = lanes_of(lengths.take(scenarios, axis=1))
        lane_weights = weights.take(scenarios, axis=1) * is_real
        cap_factor = _STRETCH_MARGIN * _typical_stretch(lengths[:, first], mean_lengths)
        lane_paths.add_listed_costs(
            graph.outward, lanes, cap_factor, lane_weights, graph.clients.node, site_node,
            query.listing, sums, halt,
        )  # fmt: skip
    return sums


def _typical_stretch(lengths: Floats, mean_lengths: Floats) -> float:
    """Return the median ratio of a scenario's lengths to their means, or 1 if that is no guide."""
    if not mean_lengths.any():
        return 1.0
    has_length = mean_lengths > 0
    return float(np.median(lengths[has_length] / mean_lengths[has_length])) or 1.0


class NearMeans:
    """The mean costs of a sample, as `Costs` that average more pairs whenever they need to."""

    ceiling = np.inf

    def __init__(
        self,
        graph: GraphDistances,
        means: tuple[Floats, Floats],
        average: Callable[[ListingQuery], Floats | None],
        first_pass: tuple[Listing, Floats],
        cost_upper_bound: float,
    ) -> None:
        """Start from `first_pass`, which is a listing among all the sites and its average.

        `means` holds the mean weights and the mean lengths. `average` makes a pass, and returns the
        mean of `sum_listed_costs` over the sample. It may return None if there is no time for a
        listing among all the sites. Rows are then cut short, which keeps bounds valid.
        """
        self.shape = len(graph.clients), len(graph.sites)
        self.cost_upper_bound = cost_upper_bound
        self._graph = graph
        self._mean_weights, self._mean_lengths = means
        self._average = average
        listing, averages = first_pass
        self._known = self._unpack(listing, averages)
        self._radius = listing.radius.copy()
        self._may_widen = True
        self._remembered_plans: dict[bytes, tuple[Floats, Ints]] = {}

    def rows(self, limit: Floats) -> Rows:
        """Return the pairs that cost less than their client's limit, widening lists as needed."""
        while self._may_widen and (may_lack_sites := self._known.unlisted_bound < limit).any():
            self._widen(may_lack_sites, limit)
        return self._known.pairs.rows(np.clip(self._known.unlisted_bound, LEAST_LIMIT, limit))

    def _widen(self, is_widened: Flags, limit: Floats) -> None:
        """Average longer lists for some clients, or give up widening if there is no time."""
        wider = np.maximum(
            listing_radius(limit, self._mean_weights), _ROW_RADIUS_GROWTH * self._radius
        )
        self._radius = self._infinite_if_past_every_path(np.where(is_widened, wider, self._radius))
        new = self._run_pass(None, np.where(is_widened, self._radius, 0.0))
        if new is None:
            self._may_widen = False
            return
        old = self._known
        stays = ~is_widened[old.pairs.client]
        client = np.concatenate([old.pairs.client[stays], new.pairs.client])
        site = np.concatenate([old.pairs.site[stays], new.pairs.site])
        cost = np.concatenate([old.pairs.cost[stays], new.pairs.cost])
        self._known = _ListedMeans(
            ListedCosts(self.shape, client, site, cost, old.pairs.no_demand),
            np.where(is_widened, new.unlisted_bound, old.unlisted_bound),
        )

    def serve(self, plan: Ints) -> Floats:
        cost, _ = self._cheapest(plan)
        return cost.copy()

    def assign(self, plan: Ints) -> Ints:
        _, site = self._cheapest(plan)
        return site.copy()

    def _cheapest(self, plan: Ints) -> tuple[Floats, Ints]:
        """Return each client's least mean cost among the plan's sites, and the site that has it.

        A client for whom an unlisted site might be cheaper takes passes over the plan's own sites.
        """
        plan = np.unique(plan).astype(np.int64)
        if plan.tobytes() in self._remembered_plans:
            return self._remembered_plans[plan.tobytes()]
        cost = self._known.pairs.serve(plan)
        site = self._known.pairs.assign(plan)
        is_in_doubt = cost > self._known.unlisted_bound
        if not is_in_doubt.any():
            return cost, site
        cost_at_means = self._graph.costs(self._mean_weights, self._mean_lengths).serve(plan)
        is_in_doubt &= cost_at_means < np.inf  # a client with no path has none in any scenario
        radius = listing_radius(cost_at_means, self._mean_weights)
        while is_in_doubt.any():
            pass_radius = np.where(is_in_doubt, self._infinite_if_past_every_path(radius), 0.0)
            means = self._run_pass(plan, pass_radius)
            assert means is not None
            cost[is_in_doubt] = means.pairs.serve(plan)[is_in_doubt]
            site[is_in_doubt] = means.pairs.assign(plan)[is_in_doubt]
            is_in_doubt &= cost > means.unlisted_bound
            radius = _RADIUS_GROWTH * radius
        if len(self._remembered_plans) == _PLANS_REMEMBERED:
            self._remembered_plans.clear()
        self._remembered_plans[plan.tobytes()] = cost, site
        return cost, site

    def _infinite_if_past_every_path(self, radius: Floats) -> Floats:
        """Return the radii, with infinity for any so long that it holds every reachable site."""
        return np.where(radius > self._mean_lengths.sum(), np.inf, radius)

    def _run_pass(self, sites: Ints | None, radius: Floats) -> _ListedMeans | None:
        """Return the means of these sites, or of all, within each radius; None if time is up."""
        graph = self._graph if sites is None else self._graph.only(sites)
        listing = list_nearby_sites(graph, self._mean_lengths, radius)
        averages = self._average(ListingQuery(sites, listing))
        if averages is None:
            return None
        if sites is not None:
            listing = listing._replace(site=sites[listing.site])
        return self._unpack(listing, averages)

    def _unpack(self, listing: Listing, averages: Floats) -> _ListedMeans:
        """Split the average of `sum_listed_costs` into the pairs' costs and the clients' bounds."""
        client_count = self.shape[0]
        pair_count = len(listing.site)
        client = np.repeat(np.arange(client_count, dtype=np.uint32), np.diff(listing.start))
        site = listing.site.astype(np.uint32)
        no_demand = np.zeros(client_count, bool)
        pairs = ListedCosts(self.shape, client, site, averages[:pair_count], no_demand)
        return _ListedMeans(pairs, averages[pair_count:].copy())
