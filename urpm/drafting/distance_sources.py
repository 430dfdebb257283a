"""Which of the sources gives distance, and in what form."""

from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from urpm.drafting.column import JOINED, Column, pair_count
from urpm.drafting.coordinates import axes_of
from urpm.drafting.ends import Ends, find_ends
from urpm.drafting.source import DataSource
from urpm.drafting.vocabulary import (
    CLIENTS,
    FROM,
    LINKS,
    PAIRS,
    SITES,
    TO,
    weight_rank,
)
from urpm.inputs.cells.meanings import ONEWAY, REVERSE_LENGTH
from urpm.inputs.formats.registry import find_format
from urpm.inputs.text import split_words

Form = Literal["pairs", "matrix", "reply", "links", "graph", "lines", "extract"]
_CERTAIN, _JOINED_MATRIX, _BARE_MATRIX = 7.0, 12.0, 3.0  # evidence, on the scale of `Ends`
_MOST_LINKS = 4  # for each junction; streets have up to this many, counting both directions
_FILLERS = {"total", "tot", "n", "no", "num", "of", "count", "est", "all", "annual", "daily"}
"""Beside any other word, as in Jobs Centre, a word for a weight is part of a site's name."""
_COMPLETE = 0.9  # of the pairs that there could be


@dataclass(frozen=True)
class Routes:
    source: DataSource
    form: Form
    evidence: float
    tail: Column | None = None  # a matrix's rows
    head: Column | None = None  # a matrix's headers
    is_doubtful: bool = False  # whether links may be pairs, or pairs links

    @property
    def is_graph(self) -> bool:
        return self.form in ("links", "graph", "lines", "extract")

    @property
    def is_located(self) -> bool:
        """Whether places can snap to it."""
        if nodes := self.source.nodes:
            return axes_of(nodes) is not None
        return self.form in ("lines", "extract")

    @property
    def may_be_places(self) -> bool:
        """Ids beside columns of numbers need not be a matrix."""
        return self.form == "matrix" and self.evidence < _JOINED_MATRIX

    @property
    def reply_shape(self) -> tuple[int, int]:
        """How many sources and destinations a router's reply has."""
        from urpm.inputs.rows.router_reply import ReplyTable

        assert isinstance(self.source.table, ReplyTable)
        return self.source.table.shape

    def is_like(self, other: "Routes") -> bool:
        """Whether one line of the spec would turn one into the other."""
        own, theirs = self.source, other.source
        is_one_line = own.path == theirs.path or own.keys == theirs.keys
        same_columns = not (own.contents and theirs.contents) or own.headers == theirs.headers
        return self.form == other.form and is_one_line and same_columns

    def nodes(self) -> Column | None:
        """The ids of its junctions."""
        if listed := self.source.nodes:
            return listed.column("id")
        if self.tail and self.head:
            return Column.of(list(dict.fromkeys(self.tail.ids.names + self.head.ids.names)))
        return None


def find_routes(sources: list[DataSource]) -> list[Routes]:
    """The likeliest first. Distances that were worked out for the purpose beat streets."""
    found = [_routes_in(own, [other for other in sources if other is not own]) for own in sources]
    return sorted(filter(None, found), key=lambda own: -own.evidence)


def _routes_in(source: DataSource, others: list[DataSource]) -> Routes | None:
    if source.kind == "extract":
        return Routes(source, "extract", _CERTAIN)
    if source.kind == "reply":
        return Routes(source, "reply", _JOINED_MATRIX)
    if source.kind == "graph":
        keys = source.table.default_keys
        tail, head = (source.column(keys.get(key, key)) for key in ("from", "to"))
        return Routes(source, "graph", _CERTAIN, tail, head)
    ends = find_ends(source, others)
    if source.kind == "lines":
        return _long(source, ends) if ends and _draws_pairs(source, ends) else _lines(source)
    found = [_long(source, ends) if ends else None, _matrix(source, others)]
    return max(filter(None, found), key=lambda own: own.evidence, default=None)


def _draws_pairs(source: DataSource, ends: Ends) -> bool:
    """Tools that measure distances may save each pair as a line."""
    file_format = find_format(source.path, "distances")
    can_serve = file_format is not None and "distances" in file_format.sections
    is_named = FROM.fits(ends.tail.header) and TO.fits(ends.head.header)
    return can_serve and is_named and ends.filled >= _COMPLETE


def _lines(source: DataSource) -> Routes:
    """Columns name the lines' ends only if each id keeps to one point, as house numbers do not."""
    tails, heads = (
        [c for c in source.columns if end.fits(c.header) and c.is_full] for end in (FROM, TO)
    )
    assert source.contents is not None
    assert source.contents.lines is not None
    lines = source.contents.lines
    if np.array_equal(lines.row, np.arange(len(source.table))):
        points = np.concatenate([lines.xy[lines.start[:-1]], lines.xy[lines.start[1:] - 1]])
        at = Column("", np.unique(points, axis=0, return_inverse=True)[1].ravel().astype("T"))
        for tail, head in product(tails, heads):
            both = Column("", np.concatenate([tail.text, head.text]))
            if Ends(tail, head, 0).share_ids and at.follows(both):
                return Routes(source, "lines", _CERTAIN, tail, head)
    return Routes(source, "lines", _CERTAIN)


def _long(source: DataSource, ends: Ends) -> Routes:
    tail, head, evidence = ends
    if not ends.share_ids:
        return Routes(source, "pairs", evidence, tail, head)
    headers = source.table.headers
    if ONEWAY.among(headers) or REVERSE_LENGTH.among(headers):
        return Routes(source, "links", evidence, tail, head)
    places, pairs = len({*tail.ids.names, *head.ids.names}), pair_count(tail, head)
    if ends.filled >= _COMPLETE or pairs >= _COMPLETE * places * (places - 1) / 2:
        return Routes(source, "pairs", evidence, tail, head)
    is_sparse = pairs <= _MOST_LINKS * places and min(tail.size, head.size) >= places / 2
    said = LINKS.fits(source.title) - PAIRS.fits(source.title)
    is_links = said > 0 if said else is_sparse
    is_doubtful = not said or is_links != is_sparse
    return Routes(source, "links" if is_links else "pairs", evidence, tail, head, is_doubtful)


def _matrix(source: DataSource, others: list[DataSource]) -> Routes | None:
    lists = [own for other in others if other.kind == "table" for own in other.id_columns]
    headers = Column.of(source.table.headers, any_case=True)
    named = [own for own in (*lists, *source.id_columns) if own.size > 1 and own.joins(headers)]
    axes = axes_of(source)
    details = [own for own in source.columns if _is_detail(own) or (axes and own in axes[:2])]
    details = [own for own in details if not _is_among(own.header, named)]
    body = [own for own in source.columns if own not in details]
    labels = [own for own in source.id_columns if not _is_among(own.header, named)]
    if not labels:
        return None
    label = max(labels, key=lambda own: _label_rank(own, lists, headers, source))
    body = [own for own in body if own is not label]
    head = Column.of([own.header for own in body], any_case=True)
    if len(body) > 1 and any(own.joins(head) or head.joins(own) for own in named):
        return Routes(source, "matrix", _JOINED_MATRIX, label, head)
    is_bare = len(body) >= max(2, JOINED * (len(source.columns) - 2))
    is_list = axes or CLIENTS.fits(source.title) or SITES.fits(source.title)
    if is_bare and (PAIRS.fits(source.title) or not is_list):
        evidence = _BARE_MATRIX + PAIRS.fits(source.title) + len(body) / len(source.columns)
        return Routes(source, "matrix", evidence, label, head)
    return None


def _is_detail(column: Column) -> bool:
    """Whether it says something of a matrix's rows other than their distance to a place."""
    header = column.header
    is_weight = weight_rank(header) is not None and len(set(split_words(header)) - _FILLERS) == 1
    has_values = column.is_quantity or not column.size
    return not header or is_weight or column.is_row_number or not has_values


def _is_among(header: str, lists: list[Column]) -> bool:
    return bool(header) and any(header in own.ids.names for own in lists)


def _label_rank(
    column: Column, lists: list[Column], headers: Column, source: DataSource
) -> tuple[bool, bool, bool]:
    """Distances may all differ too, so numbers are ids only in the first two columns."""
    may_be_ids = not column.is_numeric or column in source.columns[:2]
    is_joined = may_be_ids and any(column.joins(own) for own in (*lists, headers))
    is_added = column.is_row_number and bool(column.header)
    return is_joined and not is_added, not column.is_numeric, may_be_ids and not is_added
