"""A spec's places, distances and costs as plain tables, worked out from its dict.

The spec has its lists typed in. Each value is a number, a belief "L(a, b)" or a random "U(a, b)",
and ids sort as text does. Only the scenarios' draws are urpm's, and they come from a spec that has
no rules.
"""

import re
from functools import cached_property
from operator import itemgetter

import numpy as np
import pandas as pd
from helpers import distance_table, scenarios_of
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path
from scipy.spatial.distance import cdist

import urpm

SAMPLES = 8
ROUNDING = 1e-9  # figures that differ by less count as equal


def parse_value(value):
    """Return a value's kind, which is "L", "U" or "C" for a constant, and its two ends."""
    if not isinstance(value, str):
        return "C", value, value
    kind, low, high = re.fullmatch(r"([LU])\((.*), (.*)\)", value).groups()
    return kind, float(low), float(high)


def mean_of(value):
    _, low, high = parse_value(value)
    return (low + high) / 2


def belief_range(value):
    """Return how far a value rises from the belief level 0 to 1, if any draw is at its mean."""
    kind, low, high = parse_value(value)
    return high - low if kind == "L" else 0.0


def build_network(spec):
    """Return urpm's network for a spec, whose history has dicts of columns for its data frames."""
    history = {
        name: record | {"data": pd.DataFrame(record["data"])}
        for name, record in spec.get("history", {}).items()
    }
    return urpm.from_spec(spec | {"history": history} if history else spec)


class Tables:
    """What every pair of a client and a site costs. A table is [client, site] unless it says so."""

    has_money = False
    prices_distance = False  # whether a unit of demand pays anything but its distance

    def __init__(self, spec):
        self.spec = spec
        self.clients = sorted(spec["vertices"], key=itemgetter("id"))
        self.sites = sorted(spec["sites"], key=itemgetter("id"))
        self.client_ids = [client["id"] for client in self.clients]
        self.site_ids = [site["id"] for site in self.sites]
        self.demand = np.array([mean_of(client["weight"]) for client in self.clients])
        self.opening_costs = np.array([mean_of(site.get("opening_cost", 0)) for site in self.sites])
        self.closing_costs = np.zeros(len(self.sites))
        # Each site stands where one of the clients does.
        self._site_places = [self.client_ids.index(site["plot"]) for site in self.sites]
        self._draw_scenarios()

    @property
    def lengths_vary(self):
        return any(isinstance(length, str) for length in self._lengths)

    @property
    def distance_at_means(self):
        return self._between_places[:, self._site_places]

    @property
    def spacing(self):
        """The distance between two sites at mean lengths, the shorter way, as [site, site]."""
        one_way = self._between_places[np.ix_(self._site_places, self._site_places)]
        return np.minimum(one_way, one_way.T)

    @cached_property
    def distance(self):
        """The expected distance, which on a graph is the mean over the scenarios."""
        if self._is_sampled:
            return self.drawn_distances.mean(axis=0)
        return self.distance_at_means

    @cached_property
    def travel_cost(self):
        """The expected weight × distance. Two beliefs share one level, and so rise together."""
        has_route = np.isfinite(self.distance)
        if self._is_sampled:
            cost = (self.drawn_weights[..., None] * self.drawn_distances).mean(axis=0)
        else:
            weight_ranges = np.array([belief_range(client["weight"]) for client in self.clients])
            length_ranges = self._by_pair(belief_range, 0.0)[:, self._site_places]
            covariance = weight_ranges[:, None] * length_ranges / 12
            cost = self.demand[:, None] * np.where(has_route, self.distance, 0) + covariance
        return np.where(has_route, cost, np.inf)

    @property
    def service_cost(self):
        """All that a client is expected to cost at a site, which without money is its travel."""
        return self.travel_cost

    @property
    def drawn_unit_costs(self):
        """What a unit of demand costs, as [scenario, client, site]."""
        return self.drawn_distances

    @property
    def costed_demand(self):
        """Each client's weight as costs count it, which is sampled if the distances are."""
        return self.drawn_weights.mean(axis=0) if self._is_sampled else self.demand

    @property
    def weights_for_shares(self):
        """The weights as [scenario, client]. Each is at its mean unless it moves with a length."""
        has_believed_link = any(belief_range(link[2]) for link in self.spec.get("edges", []))
        is_believed = [belief_range(client["weight"]) > 0 for client in self.clients]
        return np.where(has_believed_link & np.array(is_believed), self.drawn_weights, self.demand)

    def demand_beyond(self, within, weights):
        """Return each client's expected demand that is farther than `within` from each site.

        `weights` are [scenario, client], and count only where the distances are sampled.
        """
        if self._is_sampled:
            is_beyond = self.drawn_distances > within + ROUNDING
            return (weights[..., None] * is_beyond).mean(axis=0)
        if not self.lengths_vary:
            return self.demand[:, None] * (self.distance > within + ROUNDING)

        def chance_within(length):
            _, low, high = parse_value(length)
            return np.clip((within - low) / (high - low), 0, 1) if high > low else low <= within

        chance = self._by_pair(chance_within, 0.0, to_itself=1.0)[:, self._site_places]
        is_belief = self._by_pair(belief_range, 0.0)[:, self._site_places] > 0
        weight_ranges = np.array([belief_range(client["weight"]) for client in self.clients])
        # A believed length is too long only at the high levels, where a believed weight is high.
        weight_if_beyond = self.demand[:, None] + is_belief * weight_ranges[:, None] * chance / 2
        return (1 - chance) * weight_if_beyond

    @property
    def _lengths(self):
        pairs = self.spec.get("edges") or self.spec.get("distances", [])
        return [length for _, _, length in pairs]

    @property
    def _is_sampled(self):
        return "edges" in self.spec and self.lengths_vary

    @cached_property
    def _between_places(self):
        """The distance at mean lengths from each client to each other, as [client, client]."""
        if "metric" in self.spec:
            points = [(client["x"], client["y"]) for client in self.clients]
            if self.spec["metric"] == "manhattan":
                return cdist(points, points, "cityblock")
            straight = cdist(points, points)
            return np.floor(straight) if self.spec["metric"] == "floor" else straight
        if "distances" in self.spec:
            return self._by_pair(mean_of, np.inf)
        direct = np.full((len(self.clients),) * 2, np.inf)
        for tail, head, length in self.spec["edges"]:
            link = self.client_ids.index(tail), self.client_ids.index(head)
            direct[link] = min(direct[link], mean_of(length))
        return shortest_path(csgraph_from_dense(direct, np.inf), directed=self.spec["directed"])

    def _by_pair(self, figure_of, missing, to_itself=0.0, dtype=float):
        """Return a figure of each length in the spec's `distances`, as [client, client]."""
        table = np.full((len(self.clients),) * 2, missing, dtype)
        np.fill_diagonal(table, to_itself)
        for start, end, length in self.spec.get("distances", []):
            table[self.client_ids.index(start), self.client_ids.index(end)] = figure_of(length)
        return table

    def _draw_scenarios(self):
        """Set the belief levels, weights, distances and opening costs, each by scenario first."""
        network = build_network(self.spec)
        scenarios = scenarios_of(network, SAMPLES)
        block = np.arange(scenarios.count)
        draw = scenarios.draw(block)
        self.drawn_levels = scenarios.source.alpha(block)
        self.drawn_weights = np.zeros((scenarios.count, len(self.clients)))
        self.drawn_weights[:, network.demanding] = draw.weights.T
        self.drawn_distances = np.repeat([self.distance_at_means], scenarios.count, axis=0)
        if self.lengths_vary:
            drawn = [distance_table(network, lengths) for _, lengths in draw.one_by_one()]
            self.drawn_distances[:, network.demanding] = drawn
        self.drawn_opening_costs = np.zeros((scenarios.count, len(self.sites)))
        if any("opening_cost" in site for site in self.sites):
            self.drawn_opening_costs[:] = draw.opening_costs.T[:, : len(self.sites)]
