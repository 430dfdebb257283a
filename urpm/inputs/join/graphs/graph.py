"""A graph with numbered nodes, before any client or site is put on it.

To *snap* a place is to put it at the nearest node. A *part* is a set of nodes that can all reach
each other, and the *main part* is the largest.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from urpm.inputs.rows.links.directions import BACKWARD, BOTH
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.connectivity import part_numbers
from urpm.model.coordinate_systems import CoordinateSystem
from urpm.model.distributions.values import Values


@dataclass(frozen=True)
class Nodes:
    """A graph's nodes, which are numbered from 0."""

    size: int
    xy: Floats | None
    """The coordinates, as (nodes, 2), in `system`."""
    system: CoordinateSystem | None
    as_places: Callable[[Ints], PlaceList]
    """Returns some nodes as places with ids. A city has too many to name them all without need."""
    file: str
    """The table that they came from, or "" if they were typed into the spec."""
    have_ids: bool = True
    """Whether their ids are the file's own, and were not made up for the points of its lines."""

    @classmethod
    def from_places(cls, places: PlaceList) -> "Nodes":
        return cls(len(places), places.xy, places.system, places.take, places.file)

    @cached_property
    def all(self) -> PlaceList:
        """All the nodes as places with ids."""
        return self.as_places(np.arange(self.size))


@dataclass(frozen=True)
class Edges:
    """Links between numbered nodes. Each array but `lengths` has an entry for each link.

    A street's line is cut into several links, which each have a share of the line's one length.
    """

    tail: Ints
    head: Ints
    two_way: Flags
    """Whether each link also runs from head to tail."""
    lengths: Values
    length_index: Ints
    """The position in `lengths` of the length that each link has a share of."""
    share: Floats

    @classmethod
    def with_whole_lengths(cls, tail: Ints, head: Ints, two_way: Flags, lengths: Values) -> "Edges":
        """Return links that each have all of the length at their own position."""
        return cls(tail, head, two_way, lengths, np.arange(len(tail)), np.ones(len(tail)))

    def take(self, links: Ints) -> "Edges":
        return Edges(
            self.tail[links],
            self.head[links],
            self.two_way[links],
            self.lengths,
            self.length_index[links],
            self.share[links],
        )

    def link_lengths(self) -> Values:
        """Return the length of each link, which is its share of one of `lengths`."""
        return self.lengths.take(self.length_index).scaled(self.share)

    def with_directions(self, directions: Ints) -> "Edges":
        """Return the links, each running `FORWARD`, `BACKWARD` or `BOTH` ways as given."""
        turned = self._turn_round(directions == BACKWARD)
        return replace(turned, two_way=directions == BOTH)

    def reversed(self) -> "Edges":
        return replace(self, tail=self.head, head=self.tail)

    def sorted(self) -> "Edges":
        """Return the links without loops, in an order that does not depend on a file's rows."""
        edges = self._turn_round(self.two_way & (self.tail > self.head))
        length_identity = self.lengths.identities()[self.length_index]
        order = np.lexsort((self.two_way, length_identity, edges.head, edges.tail))
        return edges.take(order[edges.tail[order] != edges.head[order]])

    def _turn_round(self, is_turned: Flags) -> "Edges":
        tail = np.where(is_turned, self.head, self.tail)
        head = np.where(is_turned, self.tail, self.head)
        return replace(self, tail=tail, head=head)


@dataclass(frozen=True)
class Graph:
    """Nodes and links, with what is needed to choose the nodes that places may snap to."""

    nodes: Nodes
    edges: Edges
    directed: bool
    on_ground: Flags
    """Which nodes a place may snap to, which is all but those within tunnels or ferries."""
    is_streets: bool = False
    """Whether its nodes are all the points of some lines, and not only the ends of named links."""
    entrances: Ints = field(default_factory=lambda: np.empty((2, 0), int))
    """Two rows: the nodes at a private gate or way, and the number of the entrance at each."""

    @cached_property
    def part(self) -> Ints:
        """The number of each node's part."""
        edges = self.edges
        tail = np.append(edges.tail, edges.head[edges.two_way])
        head = np.append(edges.head, edges.tail[edges.two_way])
        return part_numbers(tail, head, self.nodes.size, directed=True)

    @cached_property
    def _part_sizes(self) -> Ints:
        """How many nodes each part has on the ground."""
        return np.bincount(self.part, self.on_ground)

    @cached_property
    def main_part(self) -> Flags:
        """Which nodes are in the part that has the most nodes on the ground."""
        node_of_largest_part = self._part_sizes[self.part].argmax()
        return self.part == self.part[node_of_largest_part]

    @cached_property
    def is_estate(self) -> Flags:
        """Which parts are estates, which reach a larger part by private gates and ways."""
        sizes = self._part_sizes
        part_count = len(sizes)
        node, entrance = self.entrances
        # A second graph has the parts and then the entrances as its nodes. Parts that are connected
        # in it form a group.
        size = part_count + entrance.max(initial=-1) + 1
        group = part_numbers(self.part[node], part_count + entrance, size)[:part_count]
        largest_in_group = np.zeros(size)
        np.maximum.at(largest_in_group, group, sizes)
        return np.asarray(sizes < largest_in_group[group])
