"""Find the two columns of ids in a table that has a row for each pair or link.

These columns are the table's *ends*: each row leads from its `tail` to its `head`. Every pair of
columns gets points of evidence, from its headers, from the pattern of its ids, and from how well
those ids join the user's other tables.
"""

from itertools import combinations
from typing import NamedTuple

from urpm.drafting.column import Column, count_pairs
from urpm.drafting.source import ID_COLUMN_LIMIT, DataSource, id_columns_of_tables
from urpm.drafting.vocabulary import CLIENTS, FROM, ID, LENGTH, NAME, NODE, SITES, TO
from urpm.inputs.cells.meanings import Meaning

_LEAST_DISTINCT_PAIRS = 0.4  # of the rows; parallel links and both modes of travel repeat some
_DENSE = 0.5  # of all possible pairs of ids; two unrelated columns of a list of places have fewer
_LEAST_OVERLAP = 0.3  # of one end's ids that the other has too, where both name junctions
_ENOUGH_EVIDENCE = 4  # points: two signs, since any one may be chance


class Ends(NamedTuple):
    """Two columns that may be the ends of a table's pairs or links."""

    tail: Column
    head: Column
    evidence: float = 0  # points

    @property
    def share_ids(self) -> bool:
        """Tell whether many ids occur at both ends, as a network's junctions do."""
        return max(self.tail.share_in(self.head), self.head.share_in(self.tail)) >= _LEAST_OVERLAP

    @property
    def density(self) -> float:
        """Return the share of all possible pairs of a tail and a head that have a row."""
        return count_pairs(self.tail, self.head) / (self.tail.id_count * self.head.id_count)

    @property
    def are_named_as_ends(self) -> bool:
        """Tell whether their headers are words such as `from` and `to`."""
        return FROM.fits(self.tail.header) and TO.fits(self.head.header)


def find_ends(source: DataSource, other_sources: list[DataSource]) -> Ends | None:
    """Return the two columns with the most evidence of being ends, or None if that is too little.

    A third column must hold quantities, which could be the lengths.
    """
    columns = source.columns[:ID_COLUMN_LIMIT]
    usable = [column for column in columns if _may_be_end(column)]
    id_lists = id_columns_of_tables(other_sources)
    join_evidence = {column: _join_evidence(column, id_lists) for column in usable}
    candidates = []
    for tail, head in combinations(usable, 2):
        if _header_evidence(head, tail) > _header_evidence(tail, head):
            tail, head = head, tail
        quantities = [
            column for column in columns if column not in (tail, head) and column.is_quantity
        ]
        evidence = _pattern_evidence(Ends(tail, head)) if quantities else None
        if evidence is None:
            continue
        evidence += _header_evidence(tail, head) + join_evidence[tail] + join_evidence[head]
        if any(LENGTH.fits(column.header) for column in quantities):
            evidence += 1
        candidates.append(Ends(tail, head, evidence))
    best = max(candidates, key=lambda ends: ends.evidence, default=None)
    return best if best and best.evidence >= _ENOUGH_EVIDENCE else None


def _may_be_end(column: Column) -> bool:
    """Tell whether a column is full, and is no measure, row number or set of unique fractions."""
    if column.is_measure:
        return False
    is_named_as_end = FROM.fits(column.header) or TO.fits(column.header)
    if column.is_row_number and column.counts_rows and not is_named_as_end:
        return False
    return column.is_full and not (column.is_distinct and column.has_fractions)


def _join_evidence(column: Column, id_lists: list[Column]) -> float:
    """Return up to 3 points for how well a column's ids match the best of other tables' lists.

    Small whole numbers fit any list of row numbers, so a match with those gives at most 2.
    """
    points = [
        column.share_in(ids) * (1 + ids.share_in(column)) * (1 if ids.counts_rows else 1.5)
        for ids in id_lists
        if column.joins(ids)
    ]
    return max(points, default=0)


def _header_evidence(tail: Column, head: Column) -> float:
    """Return up to 4 points for headers that suit this order: from then to, or client then site."""
    return _header_points(tail.header, FROM, CLIENTS) + _header_points(head.header, TO, SITES)


def _header_points(header: str, end: Meaning, role: Meaning) -> float:
    """Return 2 for a header such as `from`, 1 for one such as `client`, and 0.5 for any id's."""
    if end.fits(header):
        return 2
    if role.fits(header):
        return 1
    return 0.5 if any(meaning.fits(header) for meaning in (ID, NAME, NODE)) else 0


def _pattern_evidence(ends: Ends) -> float | None:
    """Return points for how the two columns' ids pair up, or None if they cannot be ends.

    A dense table of pairs gets 3 points, and links that share their junctions get 2. There is one
    more if no pair is repeated, and half a point less for each column that holds fractions.
    """
    tail, head, _ = ends
    row_count = len(tail.text)
    pair_count = count_pairs(tail, head)
    if pair_count < _LEAST_DISTINCT_PAIRS * row_count and not ends.are_named_as_ends:
        return None
    if pair_count == max(tail.id_count, head.id_count):
        # One column follows from the other, as in a list of places, or in a chain of links.
        is_chain = not (tail.is_numeric or head.is_numeric) and ends.share_ids
        if ends.are_named_as_ends:
            return 2.0 if is_chain else 0.0
        return 2.0 if is_chain and (tail.text != head.text).all() else None
    points = 0
    if ends.density >= _DENSE:
        points = 3
    elif ends.share_ids:
        points = 2
    if pair_count == row_count:
        points += 1
    return points - 0.5 * (tail.has_fractions + head.has_fractions)
