"""What the rest of urpm asks about distance, however the network gives it.

Arrays over scenarios keep the scenario last. Lengths that never vary have one scenario.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.solvers.costs import Costs

Lengths = Callable[[Ints | None], Floats]
"""Draws the given lengths, or all of them, for one block of scenarios."""


class Geometry(Protocol):
    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        """The costs w_i·d_ij of one scenario."""

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        """The distance of each (client, site) pair, as [pair, scenario]."""

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        """Each client's distance to the plan's nearest site, as [client, scenario]."""

    def least(self, lengths: Lengths) -> Floats:
        """The same for the plan that opens every site."""


class Varying(Geometry, Protocol):
    """A geometry whose lengths may differ between scenarios."""

    def summed(self, weights: Floats, lengths: Lengths, halt: Ints) -> Floats:
        """w_i·d_ij summed over a block of scenarios, in a layout that `costs_from` reads."""

    def costs_from(self, table: Floats) -> Costs: ...


def weigh(weights: Floats, distances: Floats) -> Floats:
    """Weight times distance, where a client with no demand costs nothing even out of reach."""
    with np.errstate(invalid="ignore"):
        costs: Floats = weights * distances
    if not weights.all():
        costs[np.isnan(costs)] = 0.0
    return costs


def radii(weights: Floats, limit: Floats) -> tuple[Floats, Floats]:
    """Each client's row limit, and the distance at which it costs that; 0 with no demand."""
    row_limit = np.where(weights > 0, limit, 0.0)
    return row_limit, row_limit / np.where(weights > 0, weights, 1.0)
