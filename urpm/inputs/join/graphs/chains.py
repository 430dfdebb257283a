"""Make a graph smaller, by merging each chain of links into one.

A *plain node* has no client or site on it, and a street merely goes on through it. A *chain* is a
run of links that meet at plain nodes.

Links merge only where that leaves every route's distribution as it is. Pieces of one line share its
length. Constants add up, and so do linear and zigzag beliefs, since they share the belief level α.
Random links stay apart.

Link k of n has two *ends*, which are numbered k at its tail and k + n at its head.
"""

from typing import NamedTuple

import numpy as np

from urpm.inputs.join.graphs.graph import Edges
from urpm.model.arrays import Flags, Ints, offsets
from urpm.model.connectivity import part_numbers

_WHOLE_SHARE = 1 - 1e-12  # shares that add up to more are the whole line, but for rounding


class _Chains(NamedTuple):
    """The chains of a graph. A link that merges with no other is a chain by itself."""

    links: Ints  # the links that lie on a chain with two ends, and not on a bare ring
    chain_of_link: Ints  # for each of those
    tail: Ints  # the node at which each chain starts
    head: Ints  # the node at which each chain ends
    first_link: Ints  # of each chain


def merge_chains(edges: Edges, is_needed: Flags) -> Edges:
    """Return the links with each chain as one. No chain passes through a node that `is_needed`."""
    # First the pieces of one line, whose shares of its length add up.
    chains = _find_chains(edges, edges.length_index, is_needed)
    chain_count = len(chains.first_link)
    share = np.bincount(chains.chain_of_link, edges.share[chains.links], chain_count).astype(float)
    share[share > _WHOLE_SHARE] = 1.0
    two_way = edges.two_way[chains.first_link]
    length_index = edges.length_index[chains.first_link]
    edges = Edges(chains.tail, chains.head, two_way, edges.lengths, length_index, share).sorted()

    # Then links of different lines, where their lengths are of kinds that add up.
    lengths = edges.link_lengths()
    chains = _find_chains(edges, lengths.addable_kinds(), is_needed)
    sums = lengths.take(chains.links).summed_into(chains.chain_of_link, len(chains.first_link))
    two_way = edges.two_way[chains.first_link]
    return Edges.with_whole_lengths(chains.tail, chains.head, two_way, sums)


def find_junctions(edges: Edges, node_count: int) -> Flags:
    """Return which nodes are where streets meet or end."""
    one_kind = np.zeros(len(edges.tail), int)
    chains = _find_chains(edges, one_kind, is_needed=np.zeros(node_count, bool))
    return np.bincount(np.append(chains.tail, chains.head), minlength=node_count) > 0


def _find_chains(edges: Edges, kind: Ints, is_needed: Flags) -> _Chains:
    """Return the chains in which all links are of one `kind`, and no inner node `is_needed`."""
    link_count = len(edges.tail)
    node_of_end = np.append(edges.tail, edges.head)
    joined_ends = _joined_ends(edges, kind, is_needed)
    link, next_link = joined_ends % link_count
    group_of_link = part_numbers(link, next_link, link_count)  # a group is a chain or a ring
    free_ends = np.delete(np.arange(2 * link_count), joined_ends.ravel())
    # Each chain has two free ends. On a one-way chain the first is a tail, and the second a head.
    by_group = np.argsort(group_of_link[free_ends % link_count], kind="stable")
    first_end, last_end = free_ends[by_group].reshape(-1, 2).T
    first_link = first_end % link_count
    chain_of_group = np.full(link_count, -1)  # it stays -1 for a ring
    chain_of_group[group_of_link[first_link]] = np.arange(len(first_link))
    chain_of_link = chain_of_group[group_of_link]
    links = np.flatnonzero(chain_of_link >= 0)
    tail = node_of_end[first_end]
    head = node_of_end[last_end]
    return _Chains(links, chain_of_link[links], tail, head, first_link)


def _joined_ends(edges: Edges, kind: Ints, is_needed: Flags) -> Ints:
    """Return the pairs of ends by which a route passes through a plain node, as (2, pairs)."""
    node = np.append(edges.tail, edges.head)  # these five have an entry for each end
    far_node = np.append(edges.head, edges.tail)
    is_head = np.arange(len(node)) >= len(edges.tail)
    kind = np.tile(kind, 2)
    two_way = np.tile(edges.two_way, 2)
    ends_by_node = np.lexsort((is_head, far_node, node))
    start = offsets(node[ends_by_node], len(is_needed)).astype(np.int64)

    def ends_at_nodes(degree: int) -> Ints:
        """Return the ends at each unneeded node that has just so many, as (degree, nodes)."""
        first_end = start[:-1][~is_needed & (np.diff(start) == degree)]
        return ends_by_node[first_end + np.arange(degree)[:, None]]

    def can_merge(first: Ints, second: Ints) -> Flags:
        """Return whether a street goes on from each of the `first` ends to the `second`."""
        are_alike = (kind[first] == kind[second]) & (two_way[first] == two_way[second])
        are_passable = two_way[first] | (is_head[first] != is_head[second])
        return are_alike & are_passable & (far_node[first] != far_node[second])

    two_ends = ends_at_nodes(2)
    single_street = two_ends[:, can_merge(*two_ends)]
    # A two-way street between nodes A and B may have a one-way link for each direction.
    four_ends = ends_at_nodes(4)
    to_a, from_a, to_b, from_b = four_ends
    is_double = (is_head[four_ends].T == [False, True, False, True]).all(axis=1)
    is_double &= ~two_way[four_ends].any(axis=0)
    is_double &= (far_node[to_a] == far_node[from_a]) & (far_node[to_b] == far_node[from_b])
    is_double &= can_merge(from_a, to_b) & can_merge(from_b, to_a)
    from_a_to_b = np.array([from_a[is_double], to_b[is_double]])
    from_b_to_a = np.array([from_b[is_double], to_a[is_double]])
    return np.hstack([single_street, from_a_to_b, from_b_to_a])
