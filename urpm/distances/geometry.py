"""The protocol of a *geometry*, which says how far clients are from sites.

A geometry is made for one list of clients and one of sites, and numbers each from 0. It holds no
scenario: a caller passes in the *lengths*, which are those of a graph's links or of a table's
pairs. Coordinates have none.

Tables, graphs and coordinates answer with distances. Once a geometry has been wrapped in a cost
function, every "distance" below is the cost of one unit of demand. It is infinite where a site
cannot serve a client.

A *block* is some scenarios that are drawn and measured together. Arrays over them keep the scenario
last. Lengths that never vary have one scenario.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.solvers.costs import Costs

Lengths = Callable[[Ints | None], Floats]
"""A function that draws one block's lengths, as [length, scenario].

It takes the numbers of the lengths that are wanted, or None for them all.
"""


class Geometry(Protocol):
    """The distances from some clients to some sites."""

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        """Return one scenario's costs for a solver: each client's weight times its distances."""

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        """Return the distance from `client[k]` to `site[k]` for each k, as [pair, scenario]."""

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        """Return each client's distance to the nearest of the plan's sites: [client, scenario]."""

    def nearest_of_all(self, lengths: Lengths) -> Floats:
        """Return each client's distance to the nearest of all sites, as [client, scenario]."""


class VaryingGeometry(Geometry, Protocol):
    """A geometry whose lengths may differ between scenarios, so that its costs need averaging."""

    def sum_costs(self, weights: Floats, lengths: Lengths, halt: Ints) -> Floats:
        """Return each pair's weight × distance, summed over a block of scenarios.

        The sums are [site, client], or for a table one for each of its pairs. They are incomplete
        if the flag `halt[0]` is set meanwhile.
        """

    def costs_from_means(self, means: Floats) -> Costs:
        """Return a solver's costs, from mean costs that are laid out as `sum_costs` gives them."""


def weigh(weights: Floats, distances: Floats) -> Floats:
    """Return weight × distance, where a client with no demand costs nothing even out of reach."""
    with np.errstate(invalid="ignore"):
        costs: Floats = weights * distances
    if not weights.all():
        costs[np.isnan(costs)] = 0.0
    return costs


def limits_and_radii(weights: Floats, limit: Floats) -> tuple[Floats, Floats]:
    """Return each client's limit on cost, and the distance at which it costs that much.

    Both are 0 for a client with no demand, which needs no site.
    """
    row_limit = np.where(weights > 0, limit, 0.0)
    return row_limit, row_limit / np.where(weights > 0, weights, 1.0)
