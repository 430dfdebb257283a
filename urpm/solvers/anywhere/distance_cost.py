"""What a unit of demand costs at a distance, and the slope and the breaks of that cost.

A cost function is known only by its values, so its shape is found by probing it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.cost_functions import CostFunction, PlainDistance
from urpm.model.rules import FARTHEST
from urpm.model.tariffs import Tariff

_SLOPE_STEP = 1e-7  # of a distance: the slope is measured over this much, just short of it
_PROBES = 1024  # distances at even steps, and as many at even ratios, that show a cost's shape
_SHORTEST_PROBE = 1e-6  # of the longest
_JUMP_HALVINGS = 60  # which narrow the gap between two probes to the last bit
_LEAST_JUMP = 1e-9  # of the cost there; a smaller rise over no distance is only rounding
_MOST_JUMPS = 16  # only the highest are heeded, since each pair of them gives more points to try
_TIE_BREAK = 1e-9  # of the cost's mean slope: too little to outweigh any real difference


@dataclass(frozen=True, eq=False)
class Blend(CostFunction):
    """A sum of functions, in proportions that differ among clients, who are the last axis."""

    functions: tuple[CostFunction, ...]
    factors: Floats  # [function, client]

    def unit_cost(self, distance: Floats) -> Floats:
        cost = np.zeros(distance.shape)
        for factors, function in zip(self.factors, self.functions, strict=True):
            cost += factors * function.unit_cost(distance)
        return cost


@dataclass(frozen=True)
class DistanceCost:
    """What a unit of demand costs at a distance, with any limit and any way to go unserved."""

    function: CostFunction
    longest: float  # about the greatest distance between a client and a site, above 0
    limit: float = FARTHEST  # no farther site may serve
    unserved_cost: float = np.inf
    penalty: float = 0.0  # the least cost beyond the limit, where all demand must be served
    tie_break: float = 0.0  # a slope that is added, so that of equal costs the nearer is preferred

    @cached_property
    def is_plain(self) -> bool:
        """Whether the cost is simply the distance."""
        return isinstance(self.function, PlainDistance) and self._is_unlimited

    @property
    def is_straight_line(self) -> bool:
        """Whether the cost is a + b × distance, so that the shortest journeys cost the least."""
        if isinstance(self.function, Tariff):
            return self.function.is_straight_line and self._is_unlimited
        return self.is_plain

    @property
    def _is_unlimited(self) -> bool:
        return self.limit == FARTHEST and self.unserved_cost == np.inf

    def at(self, distance: Floats) -> Floats:
        """Return the cost at each distance. An infinite one stands for no site at all."""
        cost = self._without_tie_break(distance)
        if not self.tie_break:
            return cost
        return cost + self.tie_break * np.minimum(distance, 2 * self.longest)

    def _without_tie_break(self, distance: Floats) -> Floats:
        if self.is_plain:
            return distance
        finite = np.minimum(distance, 2 * self.longest)
        cost = self.function.unit_cost(finite)
        if self.unserved_cost < np.inf:
            cost = np.minimum(cost, self.unserved_cost)
            return np.where(distance <= self.limit, cost, self.unserved_cost)
        if self.limit == FARTHEST:
            return cost
        penalty = self.penalty * (1 + finite / self.longest)  # it rises, to draw sites nearer
        return np.where(distance <= self.limit, cost, penalty)

    def slope(self, distance: Floats) -> Floats | float:
        """Return how fast the cost rises at each distance. At 0 that is just beyond it."""
        if self.is_plain:
            return 1.0
        far = np.maximum(distance, _SLOPE_STEP * self.longest)
        # The tie-break's own rise would be lost in rounding, so it is added afterwards.
        rise = self._without_tie_break(far) - self._without_tie_break(far * (1 - _SLOPE_STEP))
        return np.maximum(rise, 0.0) / (far * _SLOPE_STEP) + self.tie_break

    def with_ties_broken(self) -> "DistanceCost":
        """Return this cost with a slight slope added, if it is flat anywhere."""
        typical = self._for_typical_client()
        if (np.diff(typical.at(self._probes())) > 0).all():
            return self
        rise = np.ptp(typical.function.unit_cost(self._probes()))
        return replace(self, tie_break=_TIE_BREAK * (rise or 1.0) / self.longest)

    @cached_property
    def breaks(self) -> Floats:
        """The distances, in rising order, beyond which the cost jumps or stops rising for good.

        A slope says nothing of what lies across such a distance.
        """
        if self.is_plain:
            return np.empty(0)
        return np.union1d(self._jumps(), self._start_of_ceiling())

    def _start_of_ceiling(self) -> list[float]:
        """Return the last distance that costs less than the longest, unless that is the longest."""
        cost_at = self._for_typical_client()._without_tie_break
        probes = self._probes()
        costs = cost_at(probes)
        first_at_ceiling = int((costs >= costs[-1]).argmax())
        if first_at_ceiling in (0, len(probes) - 1):
            return []
        low = probes[[first_at_ceiling - 1]]
        high = probes[[first_at_ceiling]]
        for _ in range(_JUMP_HALVINGS):
            middle = (low + high) / 2
            low, high = (low, middle) if cost_at(middle) >= costs[-1] else (middle, high)
        return [float(low[0])] if low > _SHORTEST_PROBE * self.longest else []

    def _jumps(self) -> Floats:
        """Return the distances just beyond which the cost jumps, or the highest of many."""
        cost_at = self._for_typical_client().at
        probes = self._probes()
        low = probes[:-1]
        high = probes[1:]
        for _ in range(_JUMP_HALVINGS):
            middle = (low + high) / 2
            is_in_near_half = 2 * cost_at(middle) >= cost_at(low) + cost_at(high)
            low = np.where(is_in_near_half, low, middle)
            high = np.where(is_in_near_half, middle, high)
        rise = cost_at(high) - cost_at(low)
        highest = np.argsort(-rise, kind="stable")[:_MOST_JUMPS]
        is_jump = (rise > _LEAST_JUMP * cost_at(high)) & (low > 0)
        return low[highest[is_jump[highest]]]

    def dearest(self, distance: float) -> float:
        """Return the most that any client's function gives at one distance."""
        client_count = self.function.factors.shape[1] if isinstance(self.function, Blend) else 1
        return float(self.function.unit_cost(np.full(client_count, distance)).max())

    def _for_typical_client(self) -> "DistanceCost":
        """Return a cost that is the same for every client, and so takes distances of any shape."""
        if not isinstance(self.function, Blend):
            return self
        mean_factors = self.function.factors.mean(axis=1, keepdims=True)
        return replace(self, function=Blend(self.function.functions, mean_factors))

    def _probes(self) -> Floats:
        even_steps = np.linspace(0, 1, _PROBES)
        even_ratios = np.geomspace(_SHORTEST_PROBE, 1, _PROBES)
        return self.longest * np.union1d(even_steps, even_ratios)
