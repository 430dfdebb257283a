"""One plan in detail: who is served where, how far they travel, and how full its sites are.

All of it is worked out from the plan's stored figures, which `pipeline/measures/` defines. Clients
and sites are given by their indices in the layout. A client is *split* if capacities share it among
several sites, and *idle* if it has no demand.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.results.layout import Layout
from urpm.results.plan_table import NO_SITE, PlanTable
from urpm.results.setup import Setup

PART_COLUMNS = 4  # a stored part of a split client is a row of client, site, share and distance
_SHARE_DECIMALS = 13  # so that parts which add up to a whole client leave nothing over
_CAPACITY_KEYS = ("expected", "capacity", "overload_chance")  # of a site in the JSON's `loads`


class AllocationParts(NamedTuple):
    """A plan's allocation as columns, with a row for each client and each site that serves it.

    The rows are in the order of the clients. A client that is not split has a single row.
    """

    client: Ints
    site: Ints  # `NO_SITE` for demand that is unserved
    share: Floats  # of the client's demand
    distance: Floats  # expected; NaN if the client is idle or the part unserved

    def at_sites(self) -> "AllocationParts":
        """Return only the rows that some site serves."""
        is_served = self.site != NO_SITE
        return AllocationParts(*(column[is_served] for column in self))


class Journeys(NamedTuple):
    """How far a plan makes clients travel, in expected values.

    The distances are those of served demand, and are None if there is none.
    """

    mean_distance: float | None  # weighted by demand
    worst_distance: float | None
    worst_client: int | None  # the one that travels `worst_distance`
    share_within: float | None  # of all demand; None if no distance was given for `within`
    unserved_demand: float | None  # None if all demand must be served


class Catchment(NamedTuple):
    """What one open site serves."""

    site: int
    clients: int  # how many, not counting idle ones
    demand: float
    mean_distance: float  # weighted by demand
    worst_distance: float  # among the clients whose site of least expected cost it is


class SiteUse(NamedTuple):
    """The load of one open site, against its capacity and any other bounds."""

    expected: float  # its expected load
    capacity: float | None  # None for no limit
    overload_chance: float  # of a load above its capacity, or else above its `max_load`
    min_load: float | None = None  # None for no bound
    max_load: float | None = None  # None for no bound
    shortfall_chance: float = 0.0  # of a load below its `min_load`

    @property
    def most_load(self) -> float | None:
        """The load above which the site is overloaded: its capacity, or else its `max_load`."""
        return self.max_load if self.capacity is None else self.capacity

    @property
    def share(self) -> float | None:
        """The expected load as a share of the capacity, if there is one."""
        return self.expected / self.capacity if self.capacity else None


def limit_at(limits: Floats | None, site: int) -> float | None:
    """Return one site's capacity or bound on its load, or None if it is infinite or not given."""
    if limits is None or math.isinf(limits[site]):
        return None
    return float(limits[site])


def list_parts(assignment: Ints, distance: Floats, split_parts: Floats) -> AllocationParts:
    """Return one plan's whole and split clients in a single list, unserved demand included.

    `assignment` and `distance` have each client's site and distance. `split_parts` has a row of
    `PART_COLUMNS` for each part of a split client, and may end in rows of zeros.
    """
    split_client, _, split_share, _ = split_parts.T
    is_part = split_share > 0
    unsplit = np.delete(np.arange(len(assignment)), split_client[is_part].astype(int))
    unsplit_columns = [unsplit, assignment[unsplit], np.ones(len(unsplit)), distance[unsplit]]
    rows = np.vstack([np.column_stack(unsplit_columns), split_parts[is_part]])
    by_client = np.argsort(rows[:, 0], kind="stable")
    client, site, share, part_distance = rows[by_client].T
    return AllocationParts(client.astype(int), site.astype(int), share, part_distance)


@dataclass(frozen=True, eq=False)
class PlanDetails:
    """A view of the plan in one row of a table, with the setup and layout that explain it."""

    setup: Setup
    layout: Layout
    table: PlanTable
    row: int = 0
    broken_rules: tuple[str, ...] = ()  # as in `PricedPlan`; a ranked plan breaks none

    @property
    def sites(self) -> Ints:
        """The open sites, in rising order."""
        return self.table.sites_of(self.row)

    @property
    def assignment(self) -> Ints:
        """Each client's site: that of least expected cost, or of the largest part if it is split.

        It is `NO_SITE` for a client that is unserved, or idle with no route.
        """
        return self.table.figures["assignment"][self.row]

    @property
    def distance(self) -> Floats:
        """Each client's expected distance, which is NaN if it is idle or unserved."""
        return self.table.figures["distance"][self.row]

    @cached_property
    def parts(self) -> AllocationParts:
        """The whole allocation, including any demand that no site serves."""
        return list_parts(self.assignment, self.distance, self._split_parts)

    @cached_property
    def served_parts(self) -> AllocationParts:
        """The allocation of the demand that some site serves."""
        return self.parts.at_sites()

    @property
    def split_clients(self) -> Ints:
        """The clients that are split. Each is listed once for each of its parts."""
        client, _, share, _ = self._split_parts.T
        return client[share > 0].astype(int)

    @property
    def has_split_clients(self) -> bool:
        return bool(self._split_parts.any())

    @property
    def clients_switch_sites(self) -> bool:
        """Whether a client's site can differ between scenarios, as under adaptive allocation."""
        loads = self.table.figures.get("loads")
        return loads is not None and loads.size > 0

    @property
    def opening_cost(self) -> float | None:
        """The expected cost of opening the sites, which is part of every cost; None without any."""
        return self._optional_number("opening_cost")

    @property
    def cost_parts(self) -> dict[str, float] | None:
        """The parts of the expected cost by name, or None if an old artifact did not store them."""
        parts = self.table.figures.get("cost_parts")
        if parts is None:
            return None
        return {name: float(parts[name][self.row]) for name in parts.dtype.names or ()}

    @property
    def client_costs(self) -> Floats | None:
        """Each client's whole expected cost. None without a tariff, handling or supply."""
        costs = self.table.figures.get("client_cost")
        return None if costs is None else costs[self.row]

    @cached_property
    def serving_costs(self) -> dict[int, float]:
        """The expected travel, handling and supply of all that each open site serves, by site.

        It is empty without a tariff, handling or supply.
        """
        costs = self.table.figures.get("site_cost")
        if costs is None:
            return {}
        return dict(zip(self.sites.tolist(), costs[self.row].tolist(), strict=False))

    @cached_property
    def journeys(self) -> Journeys:
        """The mean and worst distances, and how much demand is near or is unserved."""
        demand = self.layout.demand
        client, share, distance = self._travelling_parts()
        served_demand = demand[client] @ share
        travel = (demand[client] * share) @ distance
        unserved_demand = float(demand @ self.unserved_share)
        may_be_unserved = self.setup.unserved_cost is not None
        if may_be_unserved and self.clients_switch_sites:  # who is unserved then varies too
            served_demand, travel = self.table.figures["loads"][self.row].sum(axis=1)
            unserved_demand = max(0.0, demand.sum() - served_demand)
        return Journeys(
            mean_distance=float(travel / served_demand) if served_demand else None,
            worst_distance=float(distance.max()) if len(client) else None,
            worst_client=int(client[distance.argmax()]) if len(client) else None,
            share_within=self._optional_number("share_within"),
            unserved_demand=float(unserved_demand) if may_be_unserved else None,
        )

    @property
    def unserved_share(self) -> Floats:
        """The share of each client's demand that no site serves. It is 1 for an idle client."""
        client, share, _ = self._travelling_parts()
        served_share = np.bincount(client, share, len(self.layout.demand))
        return np.round(1 - served_share, _SHARE_DECIMALS)

    @property
    def total_travel(self) -> float:
        """The sum of demand × distance, with unserved demand at its `unserved_cost`."""
        unserved_demand = self.journeys.unserved_demand or 0.0
        served_demand = self.layout.demand.sum() - unserved_demand
        served_travel = served_demand * (self.journeys.mean_distance or 0.0)
        return served_travel + unserved_demand * (self.setup.unserved_cost or 0.0)

    @cached_property
    def catchments(self) -> list[Catchment]:
        """What each open site serves, the busiest site first."""
        sites = self.sites
        parts = self.served_parts
        part_demand = self.layout.demand[parts.client] * parts.share
        has_demand = part_demand > 0
        part_demand = part_demand[has_demand]
        part_distance = parts.distance[has_demand]
        place = np.searchsorted(sites, parts.site[has_demand])  # of each part's site in the plan

        if self.clients_switch_sites:
            demand, travel = self.table.figures["loads"][self.row, :, : len(sites)]
        else:
            demand = np.bincount(place, part_demand, len(sites))
            travel = np.bincount(place, part_demand * part_distance, len(sites))
        mean_distance = np.divide(travel, demand, out=np.zeros(len(sites)), where=demand != 0)
        worst_distance = np.zeros(len(sites))
        np.maximum.at(worst_distance, place, part_distance)
        client_count = np.bincount(place, minlength=len(sites))

        columns = sites, client_count, demand.astype(float), mean_distance, worst_distance
        catchments = map(Catchment, *(column.tolist() for column in columns))
        return sorted(catchments, key=lambda catchment: -catchment.demand)

    @cached_property
    def site_use(self) -> dict[int, SiteUse]:
        """The load of each open site, by site. It is empty if nothing bounds the loads."""
        if not self.layout.measures_loads:
            return {}
        return self.site_use_from(self.table.figures["usage"][self.row])

    def site_use_from(self, usage: Floats) -> dict[int, SiteUse]:
        """Return the load of each open site under some allocation to these sites.

        `usage` has a row of the sites' expected loads and one of their chances of overload. With
        bounds on loads, a third has their chances of a shortfall.
        """
        layout = self.layout
        use_by_site = {}
        for site, figures in zip(self.sites.tolist(), usage.T.tolist(), strict=False):
            load, overload_chance, *further_chances = figures
            use_by_site[site] = SiteUse(
                expected=load,
                capacity=limit_at(layout.capacity, site),
                overload_chance=overload_chance,
                min_load=limit_at(layout.min_load, site) or None,
                max_load=limit_at(layout.max_load, site),
                shortfall_chance=further_chances[0] if further_chances else 0.0,
            )
        return use_by_site

    def loads_as_json(self, use_by_site: dict[int, SiteUse]) -> dict[str, dict[str, float | None]]:
        """Return the sites' loads by id, with the keys of bounds only if the sites have bounds."""
        keys = SiteUse._fields if self.layout.bounds_loads else _CAPACITY_KEYS
        return {
            self.layout.sites[site]: {key: getattr(use, key) for key in keys}
            for site, use in use_by_site.items()
        }

    @property
    def _split_parts(self) -> Floats:
        return self.table.figures["parts"][self.row]

    def _optional_number(self, figure_name: str) -> float | None:
        figure = self.table.figures.get(figure_name)
        if figure is None or np.isnan(figure[self.row]):
            return None
        return float(figure[self.row])

    def _travelling_parts(self) -> tuple[Ints, Floats, Floats]:
        """Return the client, share and distance of each served part that has some demand."""
        demand = self.layout.demand
        if self.table.figures["parts"].size:
            client, _, share, distance = self.served_parts
        else:  # no plan of the table splits a client, so there is no list to build
            client = np.arange(len(demand))
            share = np.ones(len(demand))
            distance = self.distance
        travels = (demand[client] > 0) & np.isfinite(distance)
        return client[travels], share[travels], distance[travels]
