"""Find the two columns of ids in a table with a row for each pair or link."""

from itertools import combinations
from typing import NamedTuple

from urpm.drafting.column import Column, pair_count
from urpm.drafting.source import ID_COLUMNS, DataSource
from urpm.drafting.vocabulary import CLIENTS, FROM, ID, LENGTH, NAME, NODE, SITES, TO

_DISTINCT_PAIRS = 0.4  # of the rows; parallel links and both modes of travel repeat some
_FILLED = 0.5  # of all pairs of ids: more than two unrelated attributes of places would give
_OVERLAP = 0.3  # of one end's ids that the other has too, where both name junctions
_ENOUGH = 4  # points of evidence: two signs, since any one may be chance


class Ends(NamedTuple):
    tail: Column
    head: Column
    evidence: float

    @property
    def share_ids(self) -> bool:
        return max(self.tail.share_in(self.head), self.head.share_in(self.tail)) >= _OVERLAP

    @property
    def filled(self) -> float:
        return pair_count(self.tail, self.head) / (self.tail.size * self.head.size)


def find_ends(source: DataSource, others: list[DataSource]) -> Ends | None:
    columns = source.columns[:ID_COLUMNS]
    usable = [own for own in columns if _may_be_end(own)]
    lists = [own for other in others if other.kind == "table" for own in other.id_columns]
    joins = {own: _join_evidence(own, lists) for own in usable}
    found = []
    for tail, head in combinations(usable, 2):
        if _naming(head, tail) > _naming(tail, head):
            tail, head = head, tail
        rest = [own for own in columns if own not in (tail, head) and own.is_quantity]
        if rest and (evidence := _shape_evidence(Ends(tail, head, 0))) is not None:
            evidence += _naming(tail, head) + joins[tail] + joins[head]
            evidence += any(LENGTH.fits(own.header) for own in rest)
            found.append(Ends(tail, head, evidence))
    best = max(found, key=lambda own: own.evidence, default=None)
    return best if best and best.evidence >= _ENOUGH else None


def _may_be_end(column: Column) -> bool:
    if column.is_measure or (column.is_row_number and column.is_run and not _is_end(column)):
        return False
    return column.is_full and not (column.is_distinct and column.has_fractions)


def _is_end(column: Column) -> bool:
    return FROM.fits(column.header) or TO.fits(column.header)


def _join_evidence(column: Column, lists: list[Column]) -> float:
    """Small whole numbers fit any list of row numbers, so those tell less."""
    fits = [
        column.share_in(own) * (1 + own.share_in(column)) * (1 if own.is_run else 1.5)
        for own in lists
        if column.joins(own)
    ]
    return max(fits, default=0)


def _naming(tail: Column, head: Column) -> float:
    def points(header: str, end: bool, role: bool) -> float:
        is_id = any(own.fits(header) for own in (ID, NAME, NODE))
        return 2 if end else 1 if role else 0.5 if is_id else 0

    first = points(tail.header, FROM.fits(tail.header), CLIENTS.fits(tail.header))
    return first + points(head.header, TO.fits(head.header), SITES.fits(head.header))


def _shape_evidence(ends: Ends) -> float | None:
    """None if the two columns cannot be ends."""
    tail, head, _ = ends
    rows, pairs = len(tail.text), pair_count(tail, head)
    is_named = FROM.fits(tail.header) and TO.fits(head.header)
    if pairs < _DISTINCT_PAIRS * rows and not is_named:
        return None
    if pairs == max(tail.size, head.size):  # one follows from the other, as in a list of places
        is_chain = not (tail.is_numeric or head.is_numeric) and ends.share_ids
        return 2.0 * is_chain if is_named or (is_chain and (tail.text != head.text).all()) else None
    shape = 3 if ends.filled >= _FILLED else 2 if ends.share_ids else 0
    return shape + (pairs == rows) - 0.5 * (tail.has_fractions + head.has_fractions)
