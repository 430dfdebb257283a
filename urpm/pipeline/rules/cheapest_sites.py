"""Preferences where no length varies, but a client's cheapest site need not be its nearest.

That is so where sites have unit costs. As with `NearestSites`, they are worked out on demand. A
client's *row* lists its sites in its order of preference, as far as some limit on cost. The
*fallback* is the extra site for unserved demand, which a client prefers to any dearer site.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from urpm.distances.choice import geometry_of
from urpm.distances.rules.charges import Charges
from urpm.distances.rules.priced_costs import TIE_MARGIN, PricedCosts, PricedPairs, tie_limit
from urpm.distances.rules.pricing import PricedGeometry
from urpm.model.arrays import Floats, Ints
from urpm.pipeline.rules.journeys import rounded_for_ties
from urpm.pipeline.rules.nearest_sites import NearestSites
from urpm.solvers.rows import LEAST_LIMIT, rows_of_pairs
from urpm.solvers.service import PreferenceRows


@dataclass(frozen=True, eq=False)
class CheapestSites(NearestSites):
    """`Preferences` by expected cost, with ties to the nearest site and then the lowest number."""

    charges: Charges  # what each client expects to pay for a journey

    def __reduce__(self) -> tuple[Any, ...]:
        return CheapestSites, (self.network, self.plan_size, self.charges)

    def assign(self, plan: Ints) -> Ints:
        """Return each client's site. One that no site can serve gets the plan's last."""
        site = np.full(len(self._demand), plan[-1])
        real_sites = np.unique(plan[plan < self._fallback])
        if not len(real_sites):
            return site
        open_costs = self._ranking.only(real_sites)
        least = self._ranking.serve(real_sites)
        pairs = open_costs.pairs(tie_limit(least))
        in_order = self._in_order(self._ranked(pairs._replace(site=real_sites[pairs.site])))
        clients, first = np.unique(in_order.client, return_index=True)
        site[clients] = in_order.site[first]
        return site

    @cached_property
    def _ranking(self) -> PricedCosts:
        """The expected costs of the real sites."""
        rules = replace(self.network.rules, unserved_cost=None)
        geometry = geometry_of(replace(self.network, rules=rules), self.network.demanding)
        return cast(
            PricedCosts, cast(PricedGeometry, geometry).charged(self.charges, self._lengths)
        )

    @property
    def _fallback_cost(self) -> Floats | None:
        unserved_cost = self.network.rules.unserved_cost
        return None if unserved_cost is None else self.charges.demand * unserved_cost

    def _rows_within(self, radius: Floats) -> PreferenceRows:
        """Return rows that hold every site up to each client's `radius`, which is here a cost."""
        dearest_used = np.full(len(radius), np.inf)
        if self._fallback_cost is not None and not self._has_flows:
            dearest_used = self._fallback_cost
        near = self._ranking.pairs(np.minimum(radius, dearest_used) * TIE_MARGIN + LEAST_LIMIT)
        site_counts = np.bincount(near.client, minlength=len(radius))
        is_cut = (radius < dearest_used) & (site_counts < self._fallback)
        reach = rounded_for_ties(np.where(is_cut, radius, dearest_used))
        pairs = self._ranked(near)
        client, site, distance, _ = self._in_order(pairs.take(pairs.cost <= reach[pairs.client]))
        nearest_beyond = self._ranking.sure_radius(np.where(is_cut, radius, 0.0))
        return PreferenceRows(
            start=np.searchsorted(client, np.arange(len(radius) + 1)).astype(np.uint32),
            site=site.astype(np.uint32),
            amount=self._measures(client, distance),
            is_cut=is_cut,
            least_beyond=self._measures(np.arange(len(radius)), nearest_beyond),
        )

    def _ranked(self, pairs: PricedPairs) -> PricedPairs:
        """Return the pairs with their costs rounded for ties, and any fallback for every client.

        The fallback is at a distance that loses every tie.
        """
        if self._fallback_cost is not None:
            count = len(self._fallback_cost)
            clients = np.arange(count, dtype=np.uint32)
            fallback = np.full(count, self._fallback, np.uint32)
            added = PricedPairs(clients, fallback, np.full(count, np.inf), self._fallback_cost)
            pairs = PricedPairs(*map(np.append, pairs, added))
        return pairs._replace(cost=rounded_for_ties(pairs.cost))

    def _in_order(self, pairs: PricedPairs) -> PricedPairs:
        """Return ranked pairs by client, and each client's in its order of preference."""
        numbers = np.arange(len(pairs.cost), dtype=np.uint32)
        no_limit = np.full(len(self._demand), np.inf)
        _, order, rank, _ = rows_of_pairs(pairs.client, numbers, pairs.cost, no_limit)
        starts_a_row = np.diff(pairs.client[order].astype(int), prepend=-1) != 0
        starts_a_tie = starts_a_row | (np.diff(rank, prepend=-1.0) != 0)
        is_alone = starts_a_tie & np.append(starts_a_tie[1:], True)
        tied = order[~is_alone]
        distance = rounded_for_ties(pairs.distance[tied])
        by_preference = np.lexsort((pairs.site[tied], distance, np.cumsum(starts_a_tie)[~is_alone]))
        order[~is_alone] = tied[by_preference]
        return pairs.take(order)
