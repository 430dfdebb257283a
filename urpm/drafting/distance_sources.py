"""Which of the user's sources gives distances, and in what form.

A *source* is one of the user's files, sheets or layers. Each that could give distances gets points
of *evidence*, and the one with most is used. A table of pairs or links needs 4 to count at all.
"""

from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from urpm.drafting.column import Column, count_pairs
from urpm.drafting.coordinates import find_axes
from urpm.drafting.ends import Ends, find_ends
from urpm.drafting.source import DataSource, id_columns_of_tables
from urpm.drafting.vocabulary import CLIENTS, FROM, LINKS, PAIRS, SITES, TO, weight_rank
from urpm.inputs.cells.meanings import ONEWAY, REVERSE_LENGTH
from urpm.inputs.cells.table import TEXT
from urpm.inputs.formats.registry import find_format
from urpm.inputs.rows.router_reply import ReplyTable
from urpm.inputs.text import split_words

DistanceForm = Literal[
    "pairs",  # a table with a row for each client and site
    "matrix",  # a table with a row for each client and a column for each site, or the reverse
    "reply",  # a router's reply: a matrix with no ids
    "links",  # a table with a row for each link between two junctions
    "graph",  # a graph's own file, such as GraphML
    "lines",  # a GIS layer of streets
    "extract",  # an OpenStreetMap extract
]

_MAP_EVIDENCE = 7.0  # for a graph or streets, which the format makes certain
_SURE_MATRIX_EVIDENCE = 12.0  # for a router's reply, or a matrix whose headers are listed places
_BARE_MATRIX_EVIDENCE = 3.0  # for ids beside columns of numbers, with nothing to confirm them
_MOST_LINKS_PER_JUNCTION = 4  # streets have up to this many, counting both directions
_NEARLY_COMPLETE = 0.9  # of the pairs that there could be
_FILLER_WORDS = {"total", "tot", "n", "no", "num", "of", "count", "est", "all", "annual", "daily"}
"""The words that a weight's header may add, as in Total Jobs. Jobs Centre is a site's name."""
_LEAST_DISTANCE_SHARE = 0.6  # of a matrix's columns, other than those that label its rows
_LABEL_COLUMNS = 2  # a matrix may start with this many, such as a row number and an id


@dataclass(frozen=True)
class DistanceSource:
    """A source that could give the spec's `distances` or `edges`, and how it would be read."""

    source: DataSource
    form: DistanceForm
    evidence: float
    tail: Column | None = None  # the ids that its rows start from; in a matrix, those of the rows
    head: Column | None = None  # the ids that they lead to; in a matrix, the headers
    is_form_doubtful: bool = False  # whether its links may be pairs, or its pairs links

    @property
    def is_graph(self) -> bool:
        """Tell whether routes run along its rows, rather than each row being a whole trip."""
        return self.form in ("links", "graph", "lines", "extract")

    @property
    def is_streets(self) -> bool:
        """Tell whether it is a map of lines: a GIS layer, or an OpenStreetMap extract."""
        return self.form in ("lines", "extract")

    @property
    def is_located(self) -> bool:
        """Tell whether its nodes have coordinates, so that places can snap to them."""
        if self.source.nodes:
            return find_axes(self.source.nodes) is not None
        return self.is_streets

    @property
    def may_be_places(self) -> bool:
        """Tell whether this seeming matrix could as well be a list of places with some numbers."""
        return self.form == "matrix" and self.evidence < _SURE_MATRIX_EVIDENCE

    @property
    def end_columns(self) -> list[Column]:
        """Return `tail` and `head`, or those of them that it has."""
        return [column for column in (self.tail, self.head) if column]

    @property
    def reply_shape(self) -> tuple[int, int]:
        """Return how many sources and destinations a router's reply has."""
        assert isinstance(self.source.table, ReplyTable)
        return self.source.table.shape

    def is_interchangeable_with(self, rival: "DistanceSource") -> bool:
        """Tell whether changing one line of the spec would read the rival in place of this."""
        first = self.source
        second = rival.source
        differ_in_one_key = first.path == second.path or first.keys == second.keys
        are_both_read = first.contents and second.contents
        have_same_columns = not are_both_read or first.folded_headers == second.folded_headers
        return self.form == rival.form and differ_in_one_key and have_same_columns

    def junction_ids(self) -> Column | None:
        """Return the ids of its junctions, from its list of nodes or else from its two ends."""
        if self.source.nodes:
            return self.source.nodes.column("id")
        if self.tail and self.head:
            return Column.from_names(list(dict.fromkeys(self.tail.ids.names + self.head.ids.names)))
        return None


def find_distance_sources(sources: list[DataSource]) -> list[DistanceSource]:
    """Return every source that could give distances, the likeliest first.

    Distances that were worked out for the purpose beat streets.
    """
    candidates = []
    for source in sources:
        other_sources = [another for another in sources if another is not source]
        candidate = _as_distance_source(source, other_sources)
        if candidate:
            candidates.append(candidate)
    return sorted(candidates, key=lambda candidate: -candidate.evidence)


def _as_distance_source(
    source: DataSource, other_sources: list[DataSource]
) -> DistanceSource | None:
    """Return the likeliest way in which this source gives distances, or None if it gives none."""
    if source.kind == "extract":
        return DistanceSource(source, "extract", _MAP_EVIDENCE)
    if source.kind == "reply":
        return DistanceSource(source, "reply", _SURE_MATRIX_EVIDENCE)
    if source.kind == "graph":
        default_keys = source.table.default_keys
        tail = source.column(default_keys.get("from", "from"))
        head = source.column(default_keys.get("to", "to"))
        return DistanceSource(source, "graph", _MAP_EVIDENCE, tail, head)
    ends = find_ends(source, other_sources)
    if source.kind == "lines":
        if ends and _draws_pairs_as_lines(source, ends):
            return _as_pairs_or_links(source, ends)
        return _as_streets(source)
    by_rows = _as_pairs_or_links(source, ends) if ends else None
    matrix = _as_matrix(source, other_sources)
    if by_rows and matrix:
        return matrix if matrix.evidence > by_rows.evidence else by_rows
    return by_rows or matrix


def _draws_pairs_as_lines(source: DataSource, ends: Ends) -> bool:
    """Tell whether a layer has a line for nearly every pair, as tools that measure trips save."""
    file_format = find_format(source.path, "distances")
    can_give_distances = file_format is not None and "distances" in file_format.sections
    return can_give_distances and ends.are_named_as_ends and ends.density >= _NEARLY_COMPLETE


def _as_streets(source: DataSource) -> DistanceSource:
    """Return a layer of lines as streets, with the columns that name the lines' ends, if any do.

    Columns name the ends only if each id keeps to one point, as house numbers do not.
    """
    tails = [column for column in source.columns if FROM.fits(column.header) and column.is_full]
    heads = [column for column in source.columns if TO.fits(column.header) and column.is_full]
    assert source.contents is not None
    assert source.contents.lines is not None
    lines = source.contents.lines
    has_one_line_per_row = np.array_equal(lines.row, np.arange(len(source.table)))
    if has_one_line_per_row:
        end_xy = np.concatenate([lines.xy[lines.start[:-1]], lines.xy[lines.start[1:] - 1]])
        _, point_numbers = np.unique(end_xy, axis=0, return_inverse=True)
        end_points = Column("", point_numbers.ravel().astype(TEXT))
        for tail, head in product(tails, heads):
            end_ids = Column("", np.concatenate([tail.text, head.text]))
            if Ends(tail, head).share_ids and end_points.is_determined_by(end_ids):
                return DistanceSource(source, "lines", _MAP_EVIDENCE, tail, head)
    return DistanceSource(source, "lines", _MAP_EVIDENCE)


def _as_pairs_or_links(source: DataSource, ends: Ends) -> DistanceSource:
    """Decide whether the rows of a table with two ends are whole trips, or links of a network.

    Where the cells do not settle it, the table's title decides, or else how sparse its pairs are.
    """
    tail, head, evidence = ends
    if not ends.share_ids:
        return DistanceSource(source, "pairs", evidence, tail, head)
    headers = source.table.headers
    if ONEWAY.among(headers) or REVERSE_LENGTH.among(headers):
        return DistanceSource(source, "links", evidence, tail, head)
    place_count = len({*tail.ids.names, *head.ids.names})
    pair_count = count_pairs(tail, head)
    fills_triangle = pair_count >= _NEARLY_COMPLETE * place_count * (place_count - 1) / 2
    if ends.density >= _NEARLY_COMPLETE or fills_triangle:
        return DistanceSource(source, "pairs", evidence, tail, head)
    looks_like_network = (
        pair_count <= _MOST_LINKS_PER_JUNCTION * place_count
        and min(tail.id_count, head.id_count) >= place_count / 2
    )
    title_says_links = LINKS.fits(source.title)
    title_decides = title_says_links != PAIRS.fits(source.title)
    is_links = title_says_links if title_decides else looks_like_network
    is_form_doubtful = not title_decides or is_links != looks_like_network
    form: DistanceForm = "links" if is_links else "pairs"
    return DistanceSource(source, form, evidence, tail, head, is_form_doubtful)


def _as_matrix(source: DataSource, other_sources: list[DataSource]) -> DistanceSource | None:
    """Return a table as a matrix, with one column of ids and many of distances, if it may be one.

    That is sure if its headers are the ids of listed places, and otherwise only possible.
    """
    id_lists = id_columns_of_tables(other_sources)
    headers = Column.from_names(source.table.headers, any_case=True)
    header_lists = [  # the lists of places whose ids are its headers
        ids for ids in (*id_lists, *source.id_columns) if ids.id_count > 1 and ids.joins(headers)
    ]
    axes = find_axes(source)
    coordinates = (axes.x, axes.y) if axes else ()
    details = [
        column
        for column in source.columns
        if (_is_row_detail(column) or column in coordinates)
        and not _is_listed(column.header, header_lists)
    ]
    id_candidates = [
        column for column in source.id_columns if not _is_listed(column.header, header_lists)
    ]
    if not id_candidates:
        return None
    row_ids = max(id_candidates, key=lambda ids: _rank_as_row_ids(ids, id_lists, headers, source))
    body = [column for column in source.columns if column not in details and column is not row_ids]
    column_ids = Column.from_names([column.header for column in body], any_case=True)
    if len(body) > 1 and any(
        ids.joins(column_ids) or column_ids.joins(ids) for ids in header_lists
    ):
        return DistanceSource(source, "matrix", _SURE_MATRIX_EVIDENCE, row_ids, column_ids)
    least_width = max(2, _LEAST_DISTANCE_SHARE * (len(source.columns) - _LABEL_COLUMNS))
    is_mostly_distances = len(body) >= least_width
    is_titled_as_distances = PAIRS.fits(source.title)
    looks_like_places = axes or CLIENTS.fits(source.title) or SITES.fits(source.title)
    if is_mostly_distances and (is_titled_as_distances or not looks_like_places):
        evidence = _BARE_MATRIX_EVIDENCE + is_titled_as_distances + len(body) / len(source.columns)
        return DistanceSource(source, "matrix", evidence, row_ids, column_ids)
    return None


def _is_row_detail(column: Column) -> bool:
    """Tell whether a column says something of a matrix's rows other than a distance to a place."""
    header = column.header
    is_weight = (
        weight_rank(header) is not None and len(set(split_words(header)) - _FILLER_WORDS) == 1
    )
    may_be_distances = column.is_quantity or not column.id_count
    return not header or is_weight or column.is_row_number or not may_be_distances


def _is_listed(header: str, id_lists: list[Column]) -> bool:
    return bool(header) and any(header in ids.ids.names for ids in id_lists)


def _rank_as_row_ids(
    column: Column, id_lists: list[Column], headers: Column, source: DataSource
) -> tuple[bool, bool, bool]:
    """Return a key that is greatest for the column likeliest to hold the ids of a matrix's rows.

    Ids that join a list or the headers come first, and then words. Distances may all differ too,
    so numbers are ids only in the first two columns.
    """
    may_be_ids = not column.is_numeric or column in source.columns[:_LABEL_COLUMNS]
    is_joined = may_be_ids and any(column.joins(ids) for ids in (*id_lists, headers))
    is_added_by_program = column.is_row_number and bool(column.header)
    return (
        is_joined and not is_added_by_program,
        not column.is_numeric,
        may_be_ids and not is_added_by_program,
    )
