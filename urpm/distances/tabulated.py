"""The geometry of a graph or of coordinates so small that NumPy is done before numba has loaded.

Every question is answered from a table of the distances between all clients and all sites, which is
measured for a whole block of scenarios at once.
"""

from collections.abc import Callable

import numpy as np

from urpm.distances.geometry import Lengths, weigh
from urpm.model.arrays import Floats, Ints
from urpm.solvers.costs import Costs, MatrixCosts

_MOST_BYTES_REMEMBERED = 2**26  # enough for all the scenarios of most networks that are tabulated


class TabulatedDistances:
    """A `VaryingGeometry` that looks each distance up in a table.

    `measure` takes lengths as [length, scenario], and returns a table of [site, client, scenario],
    which may have just one scenario if distances never vary. A run asks about the same block many
    times, so tables are remembered by their lengths.
    """

    def __init__(self, measure: Callable[[Floats], Floats]) -> None:
        self._measure = measure
        self._tables: dict[bytes, Floats] = {}
        self._bytes_remembered = 0

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        return MatrixCosts(weigh(weights, self._table(lengths[:, None])[..., 0]))

    def sum_costs(self, weights: Floats, lengths: Lengths, halt: Ints) -> Floats:
        """Return weight × distance summed over a block as [site, client]; infinite with no path."""
        distances = self._table(lengths(None))
        sums: Floats = weigh(weights, distances).sum(axis=2)
        sums[np.isinf(distances[..., 0])] = np.inf
        return sums

    def costs_from_means(self, means: Floats) -> Costs:
        return MatrixCosts(means)

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        return self._table(lengths(None))[site, client]

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        return self._table(lengths(None))[plan].min(axis=0)

    def nearest_of_all(self, lengths: Lengths) -> Floats:
        return self._table(lengths(None)).min(axis=0)

    def _table(self, lengths: Floats) -> Floats:
        """Return the table for these lengths. Threads that race here only measure it twice."""
        key = lengths.tobytes()
        table = self._tables.get(key)
        if table is None:
            table = self._measure(lengths)
            if self._bytes_remembered > _MOST_BYTES_REMEMBERED:
                self._tables = {}
                self._bytes_remembered = 0
            self._tables[key] = table
            self._bytes_remembered += len(key) + table.nbytes
        return table
