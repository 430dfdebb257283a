"""The clients or the sites on a graph's nodes. Several places may share one."""

import numpy as np

from urpm.model.arrays import Floats, Ints, offsets


class PlacesOnNodes:
    def __init__(self, node: Ints, size: int) -> None:
        self.node = node.astype(np.uint32)
        self.distinct, first, self.which = np.unique(
            self.node, return_index=True, return_inverse=True
        )
        self.first_at = np.full(size, -1)
        """For each node, the place that stands for all that are there, or -1."""
        self.first_at[self.distinct] = first
        self.are_shared = len(self.distinct) < len(node)
        self.by_node = np.argsort(self.which, kind="stable").astype(np.uint32)
        self._start = offsets(self.which[self.by_node], len(self.distinct)).astype(np.int64)

    def __len__(self) -> int:
        return len(self.node)

    def greatest(self, values: Floats) -> Floats:
        """Of the places' values, on each of the `distinct` nodes."""
        return np.maximum.reduceat(values[self.by_node], self._start[:-1])

    def with_neighbours(self, places: Ints) -> tuple[Ints, Ints]:
        """All the places on these places' nodes, in turn, and how many each has."""
        begin = self._start[self.which[places]]
        counts = self._start[self.which[places] + 1] - begin
        shift = np.repeat(begin - (np.cumsum(counts) - counts), counts)
        return self.by_node[np.arange(len(shift)) + shift], counts

    def one_each(self, places: Ints) -> Ints:
        """Of those among `places` that share a node, only the first."""
        if not self.are_shared:
            return places
        return places[np.sort(np.unique(self.node[places], return_index=True)[1])]
