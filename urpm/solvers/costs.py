"""What the solver asks of a cost matrix, which need not exist as a whole."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints


class Rows(NamedTuple):
    """Each client's cheapest sites, in compressed rows sorted by cost.

    No site outside row i costs less than `row_limit[i]`. Letting the client pay that in place of
    using a site therefore relaxes the problem, and any bound on the rows is a true bound.
    """

    start: Ints
    site: Ints
    cost: Floats
    row_limit: Floats


def rows_of_pairs(client: Ints, site: Ints, cost: Floats, limit: Floats) -> Rows:
    """The rows of those pairs that cost less than their client's limit."""
    from urpm.solvers.row_kernels import listed_pairs, sorted_rows

    return Rows(*sorted_rows(*listed_pairs(client, site, cost, limit), len(limit)), limit)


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
        """All pairs that cost less than their client's limit."""

    def serve(self, plan: Ints) -> Floats:
        """Each client's least cost among the plan's sites."""

    def assign(self, plan: Ints) -> Ints:
        """The site at which each client has that cost; any site of the plan if none can serve."""


@dataclass(frozen=True)
class Matrix:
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
class Listed:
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
class Lowered:
    """Costs that are worked out on demand, less each client's `least`."""

    costs: Costs
    least: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return self.costs.shape

    @property
    def cost_upper_bound(self) -> float:
        return self.costs.cost_upper_bound

    @property
    def ceiling(self) -> Floats:
        return np.maximum(self.costs.ceiling - self.least, 0.0)

    def rows(self, limit: Floats) -> Rows:
        # A limit that vanished in rounding beside a huge least cost would leave its row empty.
        asked = np.where(limit > 0, np.maximum(limit + self.least, self.least * (1 + 1e-13)), 0.0)
        start, site, cost, limit = self.costs.rows(asked)
        cost = np.maximum(cost - np.repeat(self.least, np.diff(start)), 0.0)
        return Rows(start, site, cost, np.maximum(limit - self.least, 0.0))

    def serve(self, plan: Ints) -> Floats:
        return np.maximum(self.costs.serve(plan) - self.least, 0.0)

    def assign(self, plan: Ints) -> Ints:
        return self.costs.assign(plan)


def lowered(costs: Costs, least: Floats) -> Costs:
    """The costs less each client's `least`. No ranking changes, but relative tolerances then
    apply to the part of the cost that a plan can change."""
    if not least.any():
        return costs
    if isinstance(costs, Matrix):
        return Matrix(costs.costs - least)
    if isinstance(costs, Listed):
        return replace(costs, cost=costs.cost - least[costs.client])
    return Lowered(costs, least)


@dataclass(frozen=True)
class WithFixedCosts:
    """Costs whose plans also pay for each site that they open. No other wrapper goes around it."""

    costs: Costs
    fixed: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return self.costs.shape

    @property
    def cost_upper_bound(self) -> float:
        return self.costs.cost_upper_bound + float(self.fixed.sum())

    @property
    def ceiling(self) -> Floats | float:
        return self.costs.ceiling

    def rows(self, limit: Floats) -> Rows:
        return self.costs.rows(limit)

    def serve(self, plan: Ints) -> Floats:
        return self.costs.serve(plan)

    def assign(self, plan: Ints) -> Ints:
        return self.costs.assign(plan)


def with_fixed_costs(costs: Costs, fixed: Floats | None) -> Costs:
    return costs if fixed is None else WithFixedCosts(costs, fixed)


def fixed_costs(costs: Costs) -> Floats:
    return costs.fixed if isinstance(costs, WithFixedCosts) else np.zeros(costs.shape[1])


def by_site(costs: Costs, sites: Iterable[int]) -> Floats:
    """What each client would cost at each of these sites, as [site, client]."""
    return np.array([costs.serve(np.array([j])) for j in sites])


def total_cost(costs: Costs, plan: Sequence[int] | Ints, served: Floats | None = None) -> float:
    """What a plan costs. `served` spares working out `costs.serve(plan)` again."""
    total = float((costs.serve(np.asarray(plan)) if served is None else served).sum())
    if isinstance(costs, WithFixedCosts):
        total += float(costs.fixed[np.unique(plan)].sum())
    return total
