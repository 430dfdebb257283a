"""Where the clients or the sites of a graph are, given that several places may share one node.

A search finds nodes, and reports only the first place on each. The methods here lead from those
back to all the places.
"""

import numpy as np

from urpm.model.arrays import Floats, Ints, offsets

_NO_PLACE = -1


class PlacesOnNodes:
    """Some places, numbered from 0, on the nodes of a graph that has `node_count` of them."""

    def __init__(self, node: Ints, node_count: int) -> None:
        self.node = node.astype(np.uint32)
        """The node of each place."""
        distinct_nodes, first_place, group = np.unique(
            self.node, return_index=True, return_inverse=True
        )
        self.distinct_nodes = distinct_nodes
        """The nodes that have a place, in rising order."""
        self.first_at = np.full(node_count, _NO_PLACE)
        """The place that stands for all those on each node, or -1 if it has none."""
        self.first_at[distinct_nodes] = first_place
        self.share_nodes = len(distinct_nodes) < len(node)
        self.by_node = np.argsort(group, kind="stable").astype(np.uint32)
        """The places in the order of their nodes."""
        self._group = group  # each place's node, as an index of `distinct_nodes`
        self._group_starts = offsets(group[self.by_node], len(distinct_nodes)).astype(np.int64)

    def __len__(self) -> int:
        return len(self.node)

    def greatest_by_node(self, figures: Floats) -> Floats:
        """Return the greatest of the places' figures on each of the `distinct_nodes`."""
        return np.maximum.reduceat(figures[self.by_node], self._group_starts[:-1])

    def all_on_same_nodes(self, places: Ints) -> tuple[Ints, Ints]:
        """Return every place on the node of each of `places` in turn, and how many each gave."""
        starts = self._group_starts[self._group[places]]
        counts = self._group_starts[self._group[places] + 1] - starts
        starts_in_answer = np.cumsum(counts) - counts
        shift = np.repeat(starts - starts_in_answer, counts)
        return self.by_node[np.arange(len(shift)) + shift], counts

    def one_per_node(self, places: Ints) -> Ints:
        """Return `places` in their order, without any whose node an earlier one is on.

        That drops repeats too, such as those that fill a short plan's row.
        """
        _, first_indices = np.unique(self.node[places], return_index=True)
        return places[np.sort(first_indices)]
