"""What the solver asks of a cost matrix, which need not exist as a whole."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, TypeGuard, cast

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.runs.stop import Stop
from urpm.solvers.rows import LEAST_LIMIT, Rows, rows_of_pairs

ROWS_TOGETHER = 8  # scenarios that share a search: more share more work, in coarser blocks


class Costs(Protocol):
    """Non-negative client-to-site costs; infinite where a site cannot serve a client."""

    @property
    def shape(self) -> tuple[int, int]:
        """The number of clients and of sites."""

    @property
    def cost_upper_bound(self) -> float:
        """No plan that serves every client costs more than this."""

    @property
    def ceiling(self) -> Floats | float:
        """No site costs a client more than this. A row that is cut there loses nothing."""

    def rows(self, limit: Floats) -> Rows:
        """All pairs that cost less than their client's limit. The rows say if it was lowered."""

    def serve(self, plan: Ints) -> Floats:
        """Each client's least cost among the plan's sites."""

    def assign(self, plan: Ints) -> Ints:
        """The site at which each client has that cost; any site of the plan if none can serve."""


class OnDemand(Costs, Protocol):
    """Costs that can be searched from a few sites at a time, so that their rows stay short."""

    def only(self, sites: Ints) -> "OnDemand":
        """The costs of these sites alone, which come in rising order and hold any fallback."""

    def savings(self, multiplier: Floats, limit: Floats, stop: Stop) -> Floats:
        """For each site, at least Σ (multiplier − cost) over the clients to whom it costs less
        than both their multiplier and their limit. It means nothing once `stop` is true."""


def rows_of_scenarios(each: Sequence[Costs], limits: Sequence[Floats]) -> list[Rows]:
    """The rows of several scenarios. A class of costs that can share work among them has a static
    method `rows_together` like this function."""
    kind, *others = set(map(type, each))
    if not others and hasattr(kind, "rows_together"):
        return cast(list[Rows], kind.rows_together(each, limits))
    return [costs.rows(limit) for costs, limit in zip(each, limits, strict=True)]


def is_on_demand(costs: Costs) -> TypeGuard[OnDemand]:
    return getattr(costs, "is_on_demand", False)


class CostsWrapper:
    """Costs that are made from `inner`, and are on demand if those are."""

    inner: Costs

    @property
    def shape(self) -> tuple[int, int]:
        return self.inner.shape

    @property
    def is_on_demand(self) -> bool:
        return is_on_demand(self.inner)

    @property
    def _source(self) -> OnDemand:
        return cast(OnDemand, self.inner)


@dataclass(frozen=True)
class MatrixCosts:
    """Costs held whole, as `costs[site, client]`."""

    costs: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return self.costs.shape[1], self.costs.shape[0]

    @cached_property
    def ceiling(self) -> Floats:
        return self.costs.max(axis=0)

    @cached_property
    def cost_upper_bound(self) -> float:
        if np.isinf(most := self.ceiling).any():
            most = self.costs.max(axis=0, where=np.isfinite(self.costs), initial=0.0)
        return float(most.sum())

    def rows(self, limit: Floats) -> Rows:
        from urpm.solvers.row_kernels import matrix_pairs, sorted_rows

        return Rows(*sorted_rows(*matrix_pairs(self.costs, limit), len(limit)), limit)

    def serve(self, plan: Ints) -> Floats:
        return self.costs[plan].min(axis=0)

    def assign(self, plan: Ints) -> Ints:
        return plan[self.costs[plan].argmin(axis=0)]


@dataclass(frozen=True)
class ListedCosts:
    """Costs of the listed pairs, in any order; no other pair can serve."""

    shape: tuple[int, int]
    client: Ints
    site: Ints
    cost: Floats
    no_demand: Flags  # the clients that need no site
    ceiling = np.inf

    @cached_property
    def cost_upper_bound(self) -> float:
        return float(self.cost.max(initial=0.0)) * self.shape[0]

    def rows(self, limit: Floats) -> Rows:
        limit = np.where(self.no_demand, 0.0, limit)
        return rows_of_pairs(self.client, self.site, self.cost, limit)

    def serve(self, plan: Ints) -> Floats:
        return self._least(self._usable(plan))

    def assign(self, plan: Ints) -> Ints:
        usable = self._usable(plan)
        best = usable[self.cost[usable] == self._least(usable)[self.client[usable]]]
        site = np.full(self.shape[0], plan.max())
        np.minimum.at(site, self.client[best], self.site[best])
        return site

    def _usable(self, plan: Ints) -> Ints:
        is_open = np.zeros(self.shape[1], bool)
        is_open[plan] = True
        return np.flatnonzero(is_open.take(self.site))

    def _least(self, usable: Ints) -> Floats:
        least = np.where(self.no_demand, 0.0, np.inf)
        np.minimum.at(least, self.client[usable], self.cost[usable])
        return least


@dataclass(frozen=True)
class Lowered(CostsWrapper):
    """Costs that are worked out on demand, less each client's `least`."""

    inner: Costs
    least: Floats

    @property
    def cost_upper_bound(self) -> float:
        return self.inner.cost_upper_bound

    @property
    def ceiling(self) -> Floats:
        return np.maximum(self.inner.ceiling - self.least, 0.0)

    def rows(self, limit: Floats) -> Rows:
        return self._lowered(self.inner.rows(self._raised(limit)))

    @staticmethod
    def rows_together(each: Sequence["Lowered"], limits: Sequence[Floats]) -> list[Rows]:
        whole = rows_of_scenarios(
            [own.inner for own in each], list(map(Lowered._raised, each, limits))
        )
        return list(map(Lowered._lowered, each, whole))

    def serve(self, plan: Ints) -> Floats:
        return np.maximum(self.inner.serve(plan) - self.least, 0.0)

    def assign(self, plan: Ints) -> Ints:
        return self.inner.assign(plan)

    def only(self, sites: Ints) -> "Lowered":
        return Lowered(self._source.only(sites), self.least)

    def savings(self, multiplier: Floats, limit: Floats, stop: Stop) -> Floats:
        multiplier = np.nextafter(multiplier + self.least, np.inf)  # rounding must not lower it
        return self._source.savings(multiplier, np.nextafter(limit + self.least, np.inf), stop)

    def _raised(self, limit: Floats) -> Floats:
        """A limit that vanished in rounding beside a huge least cost would leave its row empty."""
        return np.where(limit > 0, np.maximum(limit + self.least, self.least * (1 + 1e-13)), 0.0)

    def _lowered(self, rows: Rows) -> Rows:
        start, site, cost, limit = rows
        cost = np.maximum(cost - np.repeat(self.least, np.diff(start)), 0.0)
        return Rows(start, site, cost, np.maximum(limit - self.least, LEAST_LIMIT * (limit > 0)))


def subtract_floor(costs: Costs, least: Floats) -> Costs:
    """The costs less each client's `least`. No ranking changes, but relative tolerances then
    apply to the part of the cost that a plan can change."""
    if not least.any():
        return costs
    if isinstance(costs, MatrixCosts):
        return MatrixCosts(costs.costs - least)
    if isinstance(costs, ListedCosts):
        return replace(costs, cost=costs.cost - least[costs.client])
    return Lowered(costs, least)


@dataclass(frozen=True)
class WithFixedCosts(CostsWrapper):
    """Costs whose plans also pay for each site that they open. No other wrapper goes around it."""

    inner: Costs
    fixed: Floats

    @property
    def cost_upper_bound(self) -> float:
        return self.inner.cost_upper_bound + float(self.fixed.sum())

    @property
    def ceiling(self) -> Floats | float:
        return self.inner.ceiling

    def rows(self, limit: Floats) -> Rows:
        return self.inner.rows(limit)

    @staticmethod
    def rows_together(each: Sequence["WithFixedCosts"], limits: Sequence[Floats]) -> list[Rows]:
        return rows_of_scenarios([own.inner for own in each], limits)

    def serve(self, plan: Ints) -> Floats:
        return self.inner.serve(plan)

    def assign(self, plan: Ints) -> Ints:
        return self.inner.assign(plan)

    def only(self, sites: Ints) -> "WithFixedCosts":
        return WithFixedCosts(self._source.only(sites), self.fixed[sites])

    def savings(self, multiplier: Floats, limit: Floats, stop: Stop) -> Floats:
        return self._source.savings(multiplier, limit, stop)


def with_fixed_costs(costs: Costs, fixed: Floats | None) -> Costs:
    return costs if fixed is None else WithFixedCosts(costs, fixed)


def fixed_costs(costs: Costs) -> Floats:
    return costs.fixed if isinstance(costs, WithFixedCosts) else np.zeros(costs.shape[1])


def cost_table(costs: Costs, sites: Iterable[int]) -> Floats:
    """What each client would cost at each of these sites, as [site, client]."""
    return np.array([costs.serve(np.array([j])) for j in sites])


def total_cost(costs: Costs, plan: Sequence[int] | Ints, served: Floats | None = None) -> float:
    """What a plan costs. `served` spares working out `costs.serve(plan)` again."""
    total = float((costs.serve(np.asarray(plan)) if served is None else served).sum())
    if isinstance(costs, WithFixedCosts):
        total += float(costs.fixed[np.unique(plan)].sum())
    return total
