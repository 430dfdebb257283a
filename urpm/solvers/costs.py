"""The costs of serving clients from sites, as a solver sees them.

The cost matrix of a large problem need not exist as a whole. So a solver uses only the `Costs`
protocol, which prices a *plan* (an array of open sites) and lists each client's *row*: the sites
that cost it less than some limit, cheapest first. A *pair* is one client with one site.

This module has the protocol, costs that are held in memory, and wrappers that shift the costs or
add fixed costs for the sites. Graphs and coordinates implement it in `urpm.distances`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, TypeGuard, cast

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.runs.stop import Stop
from urpm.solvers.rows import LEAST_LIMIT, Rows, rows_of_pairs

ROWS_TOGETHER = 8  # scenarios whose rows are found at once: more share more work, in coarser blocks
_ABOVE_ROUNDING = 1 + 1e-13  # a factor that is sure to raise a positive float


class Costs(Protocol):
    """Non-negative client-to-site costs, which are infinite where a site cannot serve a client."""

    @property
    def shape(self) -> tuple[int, int]:
        """The number of clients and the number of sites."""

    @property
    def cost_upper_bound(self) -> float:
        """A cost that no plan exceeds, if it serves every client."""

    @property
    def ceiling(self) -> Floats | float:
        """A cost for each client that no site exceeds. A row that is cut there loses nothing."""

    def rows(self, limit: Floats) -> Rows:
        """Return all pairs that cost less than their client's `limit`.

        A limit may be lowered; the rows' `row_limit` says where each was really cut.
        """

    def serve(self, plan: Ints) -> Floats:
        """Return each client's least cost among the plan's sites."""

    def assign(self, plan: Ints) -> Ints:
        """Return each client's cheapest site in the plan, or any of them if none can serve it."""


class OnDemand(Costs, Protocol):
    """Costs that can be worked out for a few sites at a time, so that their rows stay short."""

    def only(self, sites: Ints) -> "OnDemand":
        """Return the costs of these sites alone, renumbered from 0.

        `sites` are in rising order. They include the fallback site that stands for leaving a
        client unserved, if there is one.
        """

    def savings(self, multiplier: Floats, limit: Floats, stop: Stop) -> Floats:
        """Return, for each site, at least what it would save clients who each pay `multiplier`.

        That is Σ (multiplier − cost) over the clients to whom the site costs less than both their
        multiplier and their limit. A Lagrangian bound is made of such sums. The answer means
        nothing once `stop` is true.
        """


def rows_of_scenarios(scenario_costs: Sequence[Costs], limits: Sequence[Floats]) -> list[Rows]:
    """Return the rows of each scenario's costs, cut at that scenario's limits.

    A class of costs that can share work among scenarios has a static method `rows_together`, with
    the same arguments as this function.
    """
    cost_class, *further_classes = set(map(type, scenario_costs))
    if not further_classes and hasattr(cost_class, "rows_together"):
        return cast(list[Rows], cost_class.rows_together(scenario_costs, limits))
    return [costs.rows(limit) for costs, limit in zip(scenario_costs, limits, strict=True)]


def is_on_demand(costs: Costs) -> TypeGuard[OnDemand]:
    """Return whether the costs are `OnDemand`, which they declare by a true `is_on_demand`."""
    return getattr(costs, "is_on_demand", False)


class CostsWrapper:
    """A base for costs that are made from `inner`, and are `OnDemand` if those are."""

    inner: Costs

    @property
    def shape(self) -> tuple[int, int]:
        return self.inner.shape

    @property
    def is_on_demand(self) -> bool:
        return is_on_demand(self.inner)

    @property
    def _source(self) -> OnDemand:
        """The inner costs, typed for the methods that are called only if they are on demand."""
        return cast(OnDemand, self.inner)


@dataclass(frozen=True)
class MatrixCosts:
    """Costs that are held in a dense matrix."""

    costs: Floats  # [site, client]

    @property
    def shape(self) -> tuple[int, int]:
        return self.costs.shape[1], self.costs.shape[0]

    @cached_property
    def ceiling(self) -> Floats:
        return self.costs.max(axis=0)

    @cached_property
    def cost_upper_bound(self) -> float:
        dearest = self.ceiling
        if np.isinf(dearest).any():
            dearest = self.costs.max(axis=0, where=np.isfinite(self.costs), initial=0.0)
        return float(dearest.sum())

    def rows(self, limit: Floats) -> Rows:
        from urpm.solvers.row_kernels import matrix_pairs, sorted_rows

        client, site, cost = matrix_pairs(self.costs, limit)
        return Rows(*sorted_rows(client, site, cost, len(limit)), limit)

    def serve(self, plan: Ints) -> Floats:
        return self.costs[plan].min(axis=0)

    def assign(self, plan: Ints) -> Ints:
        return plan[self.costs[plan].argmin(axis=0)]


class SortedCosts(MatrixCosts):
    """Costs in a small matrix, whose rows need no kernel: they are sorted once, and then cut."""

    def rows(self, limit: Floats) -> Rows:
        site, cost = self._whole_rows
        is_cheap = cost < limit[:, None]
        start = np.append(0, np.cumsum(is_cheap.sum(axis=1))).astype(np.uint32)
        return Rows(start, site[is_cheap], cost[is_cheap], limit)

    @cached_property
    def _whole_rows(self) -> tuple[Ints, Floats]:
        """All the sites of each client and their costs, as [client, rank], cheapest first."""
        by_client = np.ascontiguousarray(self.costs.T)
        site = np.argsort(by_client, axis=1, kind="stable")
        return site.astype(np.uint32), np.take_along_axis(by_client, site, axis=1)


@dataclass(frozen=True)
class ListedCosts:
    """Costs that are held as a list of pairs, in any order. No other pair can be used."""

    shape: tuple[int, int]
    client: Ints  # [pair]
    site: Ints  # [pair]
    cost: Floats  # [pair]
    no_demand: Flags  # [client] whether it needs no site, and so costs nothing
    ceiling = np.inf

    @cached_property
    def cost_upper_bound(self) -> float:
        return float(self.cost.max(initial=0.0)) * self.shape[0]

    def rows(self, limit: Floats) -> Rows:
        limit = np.where(self.no_demand, 0.0, limit)
        return rows_of_pairs(self.client, self.site, self.cost, limit)

    def serve(self, plan: Ints) -> Floats:
        return self._least_client_costs(self._open_pairs(plan))

    def assign(self, plan: Ints) -> Ints:
        """Return each client's cheapest site in the plan. The lowest number wins a tie."""
        pairs = self._open_pairs(plan)
        least = self._least_client_costs(pairs)
        cheapest_pairs = pairs[self.cost[pairs] == least[self.client[pairs]]]
        site = np.full(self.shape[0], plan.max())
        np.minimum.at(site, self.client[cheapest_pairs], self.site[cheapest_pairs])
        return site

    def _open_pairs(self, plan: Ints) -> Ints:
        """Return the places in the list of the pairs whose site is in the plan."""
        is_open = np.zeros(self.shape[1], bool)
        is_open[plan] = True
        return np.flatnonzero(is_open.take(self.site))

    def _least_client_costs(self, pairs: Ints) -> Floats:
        least = np.where(self.no_demand, 0.0, np.inf)
        np.minimum.at(least, self.client[pairs], self.cost[pairs])
        return least


@dataclass(frozen=True)
class CostsAboveFloor(CostsWrapper):
    """The `inner` costs less each client's floor, for costs that are not held in memory."""

    inner: Costs
    floor: Floats  # [client] what it would pay with every site open

    @property
    def cost_upper_bound(self) -> float:
        return self.inner.cost_upper_bound

    @property
    def ceiling(self) -> Floats:
        return np.maximum(self.inner.ceiling - self.floor, 0.0)

    def rows(self, limit: Floats) -> Rows:
        return self._rows_above_floor(self.inner.rows(self._inner_limit(limit)))

    @staticmethod
    def rows_together(
        scenario_costs: Sequence["CostsAboveFloor"], limits: Sequence[Floats]
    ) -> list[Rows]:
        inner_limits = list(map(CostsAboveFloor._inner_limit, scenario_costs, limits))
        inner_rows = rows_of_scenarios([costs.inner for costs in scenario_costs], inner_limits)
        return list(map(CostsAboveFloor._rows_above_floor, scenario_costs, inner_rows))

    def serve(self, plan: Ints) -> Floats:
        return np.maximum(self.inner.serve(plan) - self.floor, 0.0)

    def assign(self, plan: Ints) -> Ints:
        return self.inner.assign(plan)

    def only(self, sites: Ints) -> "CostsAboveFloor":
        return CostsAboveFloor(self._source.only(sites), self.floor)

    def savings(self, multiplier: Floats, limit: Floats, stop: Stop) -> Floats:
        # The savings are an upper bound, so both sums are rounded up.
        inner_multiplier = np.nextafter(multiplier + self.floor, np.inf)
        inner_limit = np.nextafter(limit + self.floor, np.inf)
        return self._source.savings(inner_multiplier, inner_limit, stop)

    def _inner_limit(self, limit: Floats) -> Floats:
        """Return the row limits with the floor added, except that a limit of 0 stays 0.

        A small limit could vanish in rounding beside a huge floor, and leave its row empty. So the
        sum is always kept a little above the floor.
        """
        raised = np.maximum(limit + self.floor, self.floor * _ABOVE_ROUNDING)
        return np.where(limit > 0, raised, 0.0)

    def _rows_above_floor(self, inner_rows: Rows) -> Rows:
        """Return the rows with the floor taken off. A limit that was positive stays so."""
        start, site, cost, limit = inner_rows
        cost = np.maximum(cost - np.repeat(self.floor, np.diff(start)), 0.0)
        limit = np.maximum(limit - self.floor, LEAST_LIMIT * (limit > 0))
        return Rows(start, site, cost, limit)


def subtract_floor(costs: Costs, floor: Floats) -> Costs:
    """Return the costs less each client's `floor`, which it would pay with every site open.

    No ranking of plans changes, but relative tolerances then apply to the part of the cost that a
    plan can change.
    """
    if not floor.any():
        return costs
    if isinstance(costs, MatrixCosts):
        return MatrixCosts(costs.costs - floor)
    if isinstance(costs, ListedCosts):
        return replace(costs, cost=costs.cost - floor[costs.client])
    return CostsAboveFloor(costs, floor)


@dataclass(frozen=True)
class WithFixedCosts(CostsWrapper):
    """Costs whose plans also pay a fixed cost for each site that they open.

    It must be the outermost wrapper, since `fixed_costs` and `total_cost` look no deeper. Of the
    solvers, only the one in `closing.py` takes any `closing` costs.
    """

    inner: Costs
    fixed: Floats  # [site]
    closing: Floats | None = None  # [site] what a plan pays if it lacks the site

    @property
    def cost_upper_bound(self) -> float:
        dearer = self.fixed if self.closing is None else np.maximum(self.fixed, self.closing)
        return self.inner.cost_upper_bound + float(dearer.sum())

    @property
    def ceiling(self) -> Floats | float:
        return self.inner.ceiling

    def rows(self, limit: Floats) -> Rows:
        return self.inner.rows(limit)

    @staticmethod
    def rows_together(
        scenario_costs: Sequence["WithFixedCosts"], limits: Sequence[Floats]
    ) -> list[Rows]:
        return rows_of_scenarios([costs.inner for costs in scenario_costs], limits)

    def serve(self, plan: Ints) -> Floats:
        return self.inner.serve(plan)

    def assign(self, plan: Ints) -> Ints:
        return self.inner.assign(plan)

    def only(self, sites: Ints) -> "WithFixedCosts":
        require_no_closing_costs(self)
        return WithFixedCosts(self._source.only(sites), self.fixed[sites])

    def savings(self, multiplier: Floats, limit: Floats, stop: Stop) -> Floats:
        return self._source.savings(multiplier, limit, stop)


def with_fixed_costs(costs: Costs, fixed: Floats | None, closing: Floats | None = None) -> Costs:
    """Return the costs with what each site costs if open and if closed. Either may be None."""
    if fixed is None and closing is None:
        return costs
    return WithFixedCosts(costs, np.zeros(costs.shape[1]) if fixed is None else fixed, closing)


def fixed_costs(costs: Costs) -> Floats:
    """Return what it costs to open each site, which is 0 unless fixed costs were added."""
    return costs.fixed if isinstance(costs, WithFixedCosts) else np.zeros(costs.shape[1])


def closing_costs(costs: Costs) -> Floats | None:
    """Return what a plan pays for each site that it lacks, or None if closing is free."""
    return costs.closing if isinstance(costs, WithFixedCosts) else None


def require_no_closing_costs(costs: Costs) -> None:
    """Raise an error if there are closing costs, on behalf of code that would ignore them."""
    if closing_costs(costs) is not None:
        raise NotImplementedError("Closing costs need a `ClosingSolver`.")


def cost_of_sites(costs: Costs, plan: Sequence[int] | Ints) -> float:
    """Return what a plan pays for the sites that it opens, and for those that it closes."""
    if not isinstance(costs, WithFixedCosts):
        return 0.0
    opening = float(costs.fixed[np.unique(plan)].sum())
    if costs.closing is None:
        return opening
    return opening + float(np.delete(costs.closing, plan).sum())


def cost_table(costs: Costs, sites: Iterable[int]) -> Floats:
    """Return what each client would cost at each of these sites, as [site, client]."""
    return np.array([costs.serve(np.array([site])) for site in sites])


def full_cost_table(costs: Costs) -> Floats:
    """Return what each client would cost at every site, as [site, client]. Do not change it.

    A class of costs that has a quicker way than asking for each site has a method `full_table`.
    """
    client_count, site_count = costs.shape
    if isinstance(costs, WithFixedCosts):
        return full_cost_table(costs.inner)
    if isinstance(costs, MatrixCosts):
        return costs.costs
    if isinstance(costs, ListedCosts):
        table = np.full((site_count, client_count), np.inf)
        table[costs.site, costs.client] = costs.cost
        table[:, costs.no_demand] = 0.0
        return table
    if hasattr(costs, "full_table"):
        return cast(Floats, costs.full_table())
    return cost_table(costs, range(site_count))


def total_cost(
    costs: Costs, plan: Sequence[int] | Ints, client_costs: Floats | None = None
) -> float:
    """Return what a plan costs, fixed costs included, with each client at its cheapest site.

    A caller that already has `costs.serve(plan)` may pass it as `client_costs`.
    """
    if client_costs is None:
        client_costs = costs.serve(np.asarray(plan))
    return float(client_costs.sum()) + cost_of_sites(costs, plan)
