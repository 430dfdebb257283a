"""Merge chains of plain nodes: those with no place on them, where a street merely goes on.

Links merge only where that leaves every route's distribution as it is. Pieces of one line share its
length. Constants add up, and so do linear and zigzag beliefs, since they share α. Random links stay
apart.
"""

from typing import NamedTuple

import numpy as np

from urpm.inputs.join.graphs.graph import Edges
from urpm.model.arrays import Flags, Ints, offsets
from urpm.model.connectivity import part_numbers

_WHOLE = 1 - 1e-12  # shares that add up to this much are the whole line, but for rounding


class _Chains(NamedTuple):
    members: Ints  # the links that lie on a chain with two ends, and not on a bare ring
    chain: Ints  # each member's
    tail: Ints
    head: Ints
    first: Ints  # a link of each chain


def without_plain_nodes(edges: Edges, kept: Flags) -> Edges:
    found = _chains(edges, edges.value, kept)
    share = np.bincount(found.chain, edges.share[found.members], len(found.first)).astype(float)
    share[share > _WHOLE] = 1.0
    two_way, value = edges.two_way[found.first], edges.value[found.first]
    edges = Edges(found.tail, found.head, two_way, edges.lengths, value, share).in_order()
    lengths = edges.own_lengths()
    found = _chains(edges, lengths.addable_kinds(), kept)
    sums = lengths.take(found.members).summed_into(found.chain, len(found.first))
    return Edges.of(found.tail, found.head, edges.two_way[found.first], sums)


def junctions(edges: Edges, size: int) -> Flags:
    """The nodes where streets meet or end."""
    found = _chains(edges, np.zeros(len(edges.tail), int), np.zeros(size, bool))
    return np.bincount(np.append(found.tail, found.head), minlength=size) > 0


def _chains(edges: Edges, kind: Ints, kept: Flags) -> _Chains:
    """Link k has two ends, numbered k at its tail and k + count at its head."""
    count, node = len(edges.tail), np.append(edges.tail, edges.head)
    joined = _joined_ends(edges, kind, kept)
    link, next_link = joined % count
    label = part_numbers(link, next_link, count)
    free = np.delete(np.arange(2 * count), joined.ravel())
    # Each chain has two free ends. On a one-way chain the first is a tail, and the second a head.
    start, end = free[np.argsort(label[free % count], kind="stable")].reshape(-1, 2).T
    number = np.full(count, -1)
    number[label[start % count]] = np.arange(len(start))
    members = np.flatnonzero(number[label] >= 0)
    return _Chains(members, number[label[members]], node[start], node[end], start % count)


def _joined_ends(edges: Edges, kind: Ints, kept: Flags) -> Ints:
    """The pairs of ends by which a route passes through a plain node, as two rows."""
    node, other = np.append(edges.tail, edges.head), np.append(edges.head, edges.tail)
    arrives = np.arange(len(node)) >= len(edges.tail)
    kind, two_way = np.tile(kind, 2), np.tile(edges.two_way, 2)
    order = np.lexsort((arrives, other, node))
    start = offsets(node[order], len(kept)).astype(np.int64)

    def ends_where(degree: int) -> Ints:
        return order[start[:-1][~kept & (np.diff(start) == degree)] + np.arange(degree)[:, None]]

    def go_on(a: Ints, b: Ints) -> Flags:
        alike = (kind[a] == kind[b]) & (two_way[a] == two_way[b]) & (other[a] != other[b])
        return alike & (two_way[a] | (arrives[a] != arrives[b]))

    simple = ends_where(2)
    # A two-way street that has a link for each direction: to A, from A, to B and from B.
    to_a, from_a, to_b, from_b = four = ends_where(4)
    is_double = (arrives[four].T == [False, True, False, True]).all(axis=1) & ~two_way[four].any(0)
    is_double &= (other[to_a] == other[from_a]) & (other[to_b] == other[from_b])
    double = four[:, is_double & go_on(from_a, to_b) & go_on(from_b, to_a)]
    return np.hstack([simple[:, go_on(*simple)], double[[1, 2]], double[[3, 0]]])
