"""What each client pays for a journey, as a function of its distance.

In one scenario that is the client's weight times the cost function. A tariff that holds beliefs is
correlated with uncertain weights, so its *expected* cost is not of that form. It is then a sum of
*terms*, each a function of distance with a weight of its own for each client.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.cost_functions import SEARCH_RADII, CostFunction

_KNOTS = np.append(0.0, 2.0 ** np.linspace(-32, 0, 2**15 + 1))
"""Where a condensed term is tabulated, as shares of the longest distance. Each is 0.07% above the
last, so that a straight line between two is right to about seven digits."""
_NEGLIGIBLE_PATTERN = 1e-13  # of the strongest one's sum of squares; less is lost in rounding


def unit_costs(cost_function: CostFunction, distance: Floats) -> Floats:
    """Return the cost at each distance. A pair that cannot serve stays infinite."""
    if distance.max(initial=0.0) < np.inf:
        return cost_function.unit_cost(distance)
    cannot_serve = np.isinf(distance)
    finite_distance = np.where(cannot_serve, 0.0, distance)
    return np.where(cannot_serve, np.inf, cost_function.unit_cost(finite_distance))


@dataclass(frozen=True, eq=False)
class Charges:
    """Each client's cost of a journey, which never falls as the distance rises."""

    functions: tuple[CostFunction, ...]  # of each term
    weights: Floats  # [term, client]
    demand: Floats  # [client] its weight, by which it pays the unit cost of a site
    is_one_function: bool = False  # whether the only term is a true cost function, times `demand`

    @classmethod
    def of(cls, cost_function: CostFunction, demand: Floats) -> "Charges":
        """Return the charges of clients who each pay their demand times the cost function."""
        return cls((cost_function,), demand[None], demand, is_one_function=True)

    def of_pairs(self, client: Ints, distance: Floats) -> Floats:
        """Return what `client[k]` pays for the finite `distance[k]`, for each k."""
        total = self.weights[0].take(client) * self.functions[0].unit_cost(distance)
        for weights, function in zip(self.weights[1:], self.functions[1:], strict=True):
            total += weights.take(client) * function.unit_cost(distance)
        return total

    def of_clients(self, distance: Floats) -> Floats:
        """Return what each client pays, for distances that have the client as their last axis.

        With no route that is infinite, unless the client has no demand.
        """
        has_no_route = np.isinf(distance)
        finite_distance = np.where(has_no_route, 0.0, distance)
        total = np.zeros(distance.shape)
        for weights, function in zip(self.weights, self.functions, strict=True):
            total += weights * function.unit_cost(finite_distance)
        total[has_no_route & (self.demand > 0)] = np.inf
        return total

    def radius(self, limit: Floats) -> Floats:
        """Return a distance from which each client pays at least its limit, or else infinity."""
        needs_sites = (self.demand > 0) & (limit > 0)
        if not self.is_one_function:
            return np.where(needs_sites, self._radius_by_bisection(limit), 0.0)
        with np.errstate(over="ignore"):
            unit_limit = limit / np.where(needs_sites, self.demand, 1.0)
        unit_limit = np.maximum(unit_limit, np.finfo(float).tiny)  # it must not underflow to 0
        return np.where(needs_sites, self.functions[0].search_radius(unit_limit), 0.0)

    def condensed(self, longest: float) -> "Charges":
        """Return nearly the same charges in as few terms as can be, for distances up to `longest`.

        Clients' weights mostly follow a few patterns across the terms, and each pattern becomes
        one term. Its function is interpolated, so no function may jump.
        """
        shapes = self.weights / self.demand
        strengths, patterns = np.linalg.eigh(shapes @ shapes.T)
        patterns = patterns[:, strengths > _NEGLIGIBLE_PATTERN * strengths[-1]]
        knots = longest * _KNOTS
        costs = np.zeros((patterns.shape[1], len(knots)))
        for function, shares in zip(self.functions, patterns, strict=True):
            costs += np.outer(shares, function.unit_cost(knots))
        functions = tuple(_Interpolated(knots, pattern_costs) for pattern_costs in costs)
        return Charges(functions, patterns.T @ self.weights, self.demand)

    def terms_at(self, distances: Floats) -> Floats:
        """Return each term's function at each of these distances, as [distance, term]."""
        return np.column_stack([function.unit_cost(distances) for function in self.functions])

    def _radius_by_bisection(self, limit: Floats) -> Floats:
        """Return the least of `SEARCH_RADII` at which each client pays at least its limit."""
        last = len(SEARCH_RADII) - 1  # which is infinite, and is never priced
        low = np.zeros(len(limit), int)
        high = np.full(len(limit), last)
        for _ in range(last.bit_length()):
            middle = np.minimum((low + high) // 2, last - 1)
            is_far_enough = (
                np.einsum("it,ti->i", self._terms_by_radius[middle], self.weights) >= limit
            )
            low = np.where(is_far_enough, low, middle + 1)
            high = np.where(is_far_enough, middle, high)
        return SEARCH_RADII[high]

    @cached_property
    def _terms_by_radius(self) -> Floats:
        return self.terms_at(SEARCH_RADII[:-1])


@dataclass(frozen=True, eq=False)
class _Interpolated(CostFunction):
    """A term's function of distance, as straight lines between some knots."""

    knots: Floats
    costs: Floats

    def unit_cost(self, distance: Floats) -> Floats:
        return np.asarray(np.interp(distance, self.knots, self.costs))
