"""The tables of a spec that has money: `cost`, `unit_cost`, `supply` and `closing_cost`.

A unit of demand pays the tariff at its distance, and then its site's handling and supply. A table
is [client, site] unless it says so.
"""

from functools import cached_property

import numpy as np

from black_box.tables import Tables, belief_range, mean_of, parse_value
from black_box.tariffs import TARIFFS, evaluate, has_beliefs, tariff_moments


class MoneyTables(Tables):
    """What every pair of a client and a site costs in money, and what that cost is made of."""

    has_money = True

    def __init__(self, spec):
        super().__init__(spec)
        self.tariff = spec.get("cost", "distance")
        self.handling = np.array([site.get("unit_cost", 0.0) for site in self.sites])
        is_current = np.isin(self.site_ids, spec.get("current", []))
        self.closing_costs = is_current * [site.get("closing_cost", 0.0) for site in self.sites]
        self.prices_distance = bool(spec.keys() & {"cost", "supply"}) or self.handling.any()

    @cached_property
    def supply(self):
        """What a unit pays for the leg from the cheapest source, as [site]."""
        if "supply" not in self.spec:
            return np.zeros(len(self.sites))
        formula = self.spec["supply"].get("cost", self.tariff)
        sources = np.isin(self.client_ids, self.spec["supply"]["from"])
        legs = self.distance_at_means[sources].min(axis=0)
        return np.array([tariff_moments(formula, leg)[0] for leg in legs])

    @cached_property
    def travel_cost(self):
        """The expected weight × tariff."""
        has_route = np.isfinite(self.distance)
        if self._is_sampled:
            cost = (self.drawn_weights[..., None] * self.drawn_tariffs).mean(axis=0)
            return np.where(has_route, cost, np.inf)
        lengths = np.where(has_route, self.distance, 0.0).astype(object)
        if "distances" in self.spec:
            lengths = self._by_pair(lambda length: length, 0.0, dtype=object)[:, self._site_places]
        moments = [[tariff_moments(self.tariff, length) for length in row] for row in lengths]
        weights = [client["weight"] for client in self.clients]
        factors = [(mean_of(weight), belief_range(weight)) for weight in weights]
        return np.where(has_route, np.einsum("ijk,ik->ij", moments, factors), np.inf)

    @cached_property
    def service_cost(self):
        return self.travel_cost + np.outer(self.costed_demand, self.handling + self.supply)

    @cached_property
    def drawn_tariffs(self):
        """The tariff as [scenario, client, site], which means nothing where there is no route."""
        distances = np.where(np.isfinite(self.drawn_distances), self.drawn_distances, 0.0)
        return evaluate(self.tariff, distances, self.drawn_levels[:, None, None])

    @property
    def drawn_unit_costs(self):
        return self.drawn_tariffs + self.handling + self.supply

    @property
    def is_tied_weight(self):
        """Whether each client's weight moves with some length or with the tariff."""
        has_believed_cost = has_beliefs(self.tariff) or any(map(belief_range, self._lengths))
        is_believed = [belief_range(client["weight"]) > 0 for client in self.clients]
        return has_believed_cost & np.array(is_believed)

    @property
    def weights_for_shares(self):
        return np.where(self._is_sampled & self.is_tied_weight, self.drawn_weights, self.demand)

    @property
    def _is_sampled(self):
        """Whether means are sampled, as they also are where they would be double integrals."""
        is_double = self.tariff in TARIFFS["belief inside"] and self._has_drawn_lengths
        return is_double or super()._is_sampled

    @property
    def _has_drawn_lengths(self):
        return any(parse_value(length)[0] == "U" for length in self._lengths)


class RecordedTables(MoneyTables):
    """The tables of a spec with a `history`, where each recorded value is typed in at its mean."""

    @property
    def lengths_vary(self):
        return "lengths" in self.spec["history"] or super().lengths_vary

    @cached_property
    def travel_cost(self):
        if self._is_sampled:
            return super().travel_cost
        return np.mean([day.travel_cost for day in self._days], axis=0)

    @property
    def is_tied_weight(self):
        history = self.spec["history"]
        moves_with_lengths = history["weights"]["data"]["id"] if len(history) == 2 else []
        return np.isin(self.client_ids, moves_with_lengths) | super().is_tied_weight

    @property
    def _has_drawn_lengths(self):
        return "lengths" in self.spec["history"] or super()._has_drawn_lengths

    def demand_beyond(self, within, weights):
        if self._is_sampled:
            return super().demand_beyond(within, weights)
        return np.mean([day.demand_beyond(within, None) for day in self._days], axis=0)

    @cached_property
    def _days(self):
        """The tables of each day, as a spec of its own that has the day's values typed in."""
        records = {name: record["data"] for name, record in self.spec["history"].items()}
        days = sorted({day for columns in records.values() for day in columns["day"]})
        return [MoneyTables(self._spec_on(day, records)) for day in days]

    def _spec_on(self, day, records):
        """Return the spec of one day. A record's columns are the day, some ids and the value."""
        values = {
            tuple(ids): value
            for columns in records.values()
            for row_day, *ids, value in zip(*columns.values(), strict=True)
            if row_day == day
        }
        spec = {key: value for key, value in self.spec.items() if key != "history"}
        spec["vertices"] = [
            client | {"weight": values.get((client["id"],), client["weight"])}
            for client in self.clients
        ]
        if "distances" in spec:
            pairs = spec["distances"]
            spec["distances"] = [[a, b, values.get((a, b), length)] for a, b, length in pairs]
        return spec
