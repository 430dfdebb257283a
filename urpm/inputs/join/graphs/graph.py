"""A graph with numbered nodes, before any place is on it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from urpm.inputs.rows.directions import BACKWARD, BOTH
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.connectivity import part_numbers
from urpm.model.coordinate_systems import CoordinateSystem
from urpm.model.distributions.values import Values


@dataclass(frozen=True)
class Nodes:
    size: int
    xy: Floats | None
    system: CoordinateSystem | None
    as_places: Callable[[Ints], PlaceList]
    """Names some of them. A city has too many to name them all without need."""
    file: str
    have_ids: bool = True  # whether their names are the file's own

    @classmethod
    def listed(cls, places: PlaceList) -> "Nodes":
        return cls(len(places), places.xy, places.system, places.take, places.file)

    @cached_property
    def all(self) -> PlaceList:
        return self.as_places(np.arange(self.size))


@dataclass(frozen=True)
class Edges:
    """Links between numbered nodes. Each has a `share` of one of the `lengths`."""

    tail: Ints
    head: Ints
    two_way: Flags
    lengths: Values
    value: Ints
    share: Floats

    @classmethod
    def of(cls, tail: Ints, head: Ints, two_way: Flags, lengths: Values) -> "Edges":
        return cls(tail, head, two_way, lengths, np.arange(len(tail)), np.ones(len(tail)))

    def take(self, links: Ints) -> "Edges":
        ends = self.tail[links], self.head[links], self.two_way[links]
        return Edges(*ends, self.lengths, self.value[links], self.share[links])

    def own_lengths(self) -> Values:
        return self.lengths.take(self.value).scaled(self.share)

    def following(self, directions: Ints) -> "Edges":
        turned = directions == BACKWARD
        tail, head = np.where(turned, self.head, self.tail), np.where(turned, self.tail, self.head)
        return replace(self, tail=tail, head=head, two_way=directions == BOTH)

    def reversed(self) -> "Edges":
        return replace(self, tail=self.head, head=self.tail)

    def in_order(self) -> "Edges":
        """With no loops, and sorted so that nothing depends on the order of a file's rows."""
        turned = self.two_way & (self.tail > self.head)
        tail, head = np.where(turned, self.head, self.tail), np.where(turned, self.tail, self.head)
        order = np.lexsort((self.two_way, self.lengths.identities()[self.value], head, tail))
        return replace(self, tail=tail, head=head).take(order[tail[order] != head[order]])


@dataclass(frozen=True)
class Graph:
    nodes: Nodes
    edges: Edges
    directed: bool
    on_ground: Flags  # the nodes that a place may snap to: all but those within tunnels or ferries
    is_streets: bool = False  # whether its nodes are all the points of some lines
    entrances: Ints = field(default_factory=lambda: np.empty((2, 0), int))
    """The nodes at a private gate or way, and below each that entrance's number."""

    @cached_property
    def part(self) -> Ints:
        """The number of each node's part, which is a set of nodes that can all reach each other."""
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
        return self.part == self.part[self._part_sizes[self.part].argmax()]

    @cached_property
    def is_estate(self) -> Flags:
        """Which parts lead to a larger part by private gates and ways."""
        sizes = self._part_sizes
        node, entrance = self.entrances
        count = len(sizes) + entrance.max(initial=-1) + 1
        # The parts are numbered first and the entrances after them, as the nodes of one graph.
        group = part_numbers(self.part[node], len(sizes) + entrance, count)[: len(sizes)]
        largest = np.zeros(count)
        np.maximum.at(largest, group, sizes)
        return np.asarray(sizes < largest[group])
