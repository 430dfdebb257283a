"""Which of the user's sources gives distances, and in what form.

A *source* is one of the user's files, sheets or layers. One that could give distances is
*confirmed* if its format settles that, or if two signs agree, such as ids that join and a header. A
file's name is at most one sign. Confirmed sources come first, and then those with most *evidence*.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np

from urpm.drafting import vocabulary
from urpm.drafting.column import Column, count_pairs, find_totals, named_weights
from urpm.drafting.coordinates import find_axes
from urpm.drafting.ends import Ends, find_ends
from urpm.drafting.source import DataSource, id_columns_of_tables
from urpm.drafting.totals import summary_columns
from urpm.drafting.vocabulary import CLIENTS, FROM, LENGTH, LINKS, PAIRS, SITES, TO, weight_rank
from urpm.inputs.cells.meanings import ONEWAY, REVERSE_LENGTH, SUMMARY
from urpm.inputs.cells.tables.table import TEXT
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
_SIGN = 2.0  # the evidence of a table's shape, and then of each thing that agrees with it
_STRAIGHT_LINE_EVIDENCE = 3.5  # for coordinates: more than a shape and a join, less than two signs
_ALIKE_SHARE = 0.7  # of a matrix's columns; the others may be sites that are far from everyone
_SLACK = 1.5  # a site outside the clients' area may be this many times as far as the median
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
    is_confirmed: bool = True  # whether more than its shape or its name shows that it is distances
    summaries: tuple[str, ...] = ()  # the headers of a matrix's columns that sum up the others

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
    def end_columns(self) -> list[Column]:
        """Return `tail` and `head`, or those of them that it has."""
        return [column for column in (self.tail, self.head) if column]

    @property
    def reply_shape(self) -> tuple[int, int]:
        """Return how many sources and destinations a router's reply has."""
        assert isinstance(self.source.table, ReplyTable)
        return self.source.table.shape

    def is_interchangeable_with(self, rival: "DistanceSource | None") -> bool:
        """Tell whether changing one line of the spec would read the rival in place of this."""
        if not rival or self.form != rival.form:
            return False
        first, second = self.source, rival.source
        differ_in_one_key = first.path == second.path or first.keys == second.keys
        is_unread = not (first.contents and second.contents)
        return differ_in_one_key and (is_unread or first.folded_headers == second.folded_headers)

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
    candidates = [
        _as_distance_source(source, [another for another in sources if another is not source])
        for source in sources
    ]
    return sorted(filter(None, candidates), key=_rank, reverse=True)


def rank_readings(
    candidates: list[DistanceSource], sources: list[DataSource]
) -> Sequence[DistanceSource | None]:
    """Return the sorted candidates, with None for straight lines if there are coordinates."""
    if candidates and not any(find_axes(source) for source in sources if source.kind == "table"):
        return candidates
    ahead = sum(_rank(candidate) > (False, _STRAIGHT_LINE_EVIDENCE) for candidate in candidates)
    return [*candidates[:ahead], None, *candidates[ahead:]]


def _rank(candidate: DistanceSource) -> tuple[bool, float, int]:
    site_count = candidate.head.id_count if candidate.head else 0  # products and years are fewer
    return candidate.is_confirmed, candidate.evidence, site_count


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
    if source.kind == "table" and source.table.geometry:  # a layer of points or areas lists places
        return None
    ends = find_ends(source, other_sources)
    if source.kind == "lines":
        if ends and _draws_pairs_as_lines(source, ends):
            return _as_pairs_or_links(source, ends)
        return _as_streets(source)
    by_rows = _weigh_pairs(source, ends, other_sources) if ends else None
    return max(filter(None, (by_rows, _as_matrix(source, other_sources))), key=_rank, default=None)


def _weigh_pairs(
    source: DataSource, ends: Ends, other_sources: list[DataSource]
) -> DistanceSource | None:
    """Return a table with two ends as distances, or None if it plainly lists something else.

    Codes within codes pair up too, as do customers and products. But rows with coordinates of their
    own are places, and rows with a demand of their own and no length are orders.
    """

    def belongs_to_row(column: Column) -> bool:
        return not any(column.is_determined_by(end) and not end.is_distinct for end in ends[:2])

    values = [column for column in source.columns if column not in ends and column.is_quantity]
    headers = [column.header for column in values]
    demands = [column for column in named_weights(values) if column.header.lower() != "weight"]
    has_demand = any(map(belongs_to_row, demands)) and not LENGTH.among(headers)
    axes = find_axes(source)
    is_regular = ends.share_ids or ends.density >= _NEARLY_COMPLETE
    is_list = has_demand or (axes and belongs_to_row(axes.x))
    if is_list and not (ends.are_named_as_ends and is_regular):
        return None
    id_lists = id_columns_of_tables(other_sources)
    join_count = sum(any(map(end.matches, id_lists)) for end in (ends.tail, ends.head))
    is_named = any(map(vocabulary.names_travel, [source.title, *headers]))
    are_roles = CLIENTS.fits(ends.tail.header) and SITES.fits(ends.head.header)
    sign_count = join_count + ends.share_ids + (are_roles or ends.are_named_as_ends) + is_named
    distances = _as_pairs_or_links(source, ends)
    if sign_count > 1 and (is_regular or join_count) and not has_demand:
        return distances
    evidence = _SIGN * (1 + is_regular + is_named - has_demand) + bool(join_count)
    return replace(distances, evidence=evidence, is_confirmed=False)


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

    That is confirmed if its headers are the ids of listed places, unless its name speaks of demand.
    """
    id_lists = id_columns_of_tables(other_sources)
    headers = Column.from_names(source.table.headers, any_case=True)
    header_lists = [  # the lists of places whose ids are its headers
        ids for ids in (*id_lists, *source.id_columns) if ids.id_count > 1 and ids.joins(headers)
    ]
    listed = {name for ids in header_lists for name in ids.ids.names}
    unlisted = [column for column in source.columns if column.header not in listed]
    axes = find_axes(source)
    coordinates = axes.columns if axes else []
    details = {column for column in unlisted if _is_row_detail(column) or column in coordinates}
    id_candidates = [column for column in source.id_columns if column.header not in listed]
    if _lacks_row_ids(source, id_lists):
        id_candidates = [source.row_numbers] if source.row_numbers else []
    if not id_candidates:
        return None
    row_ids = max(id_candidates, key=lambda ids: _rank_as_row_ids(ids, id_lists, headers, source))
    values = [column for column in source.columns if not (column in details or column is row_ids)]
    summaries = tuple(column.header for column in summary_columns(values) if column in unlisted)
    body = [column for column in values if column.header not in summaries]
    column_ids = Column.from_names([column.header for column in body], any_case=True)
    is_named = vocabulary.names_travel(source.title)
    matrix = DistanceSource(source, "matrix", _SURE_MATRIX_EVIDENCE + is_named, row_ids, column_ids)
    matrix = replace(matrix, summaries=summaries)
    are_headers_listed = any(ids.joins(column_ids) or column_ids.joins(ids) for ids in header_lists)
    if len(body) > 1 and are_headers_listed:
        return replace(matrix, is_confirmed=is_named or weight_rank(source.title) is None)
    least_width = max(2, _LEAST_DISTANCE_SHARE * (len(source.columns) - _LABEL_COLUMNS))
    if len(values) < least_width or (axes and not is_named):
        return None
    return _weigh_bare_matrix(matrix, body if is_named else values, other_sources)


def _weigh_bare_matrix(
    matrix: DistanceSource, body: list[Column], other_sources: list[DataSource]
) -> DistanceSource | None:
    """Return a matrix whose headers are in no list with its evidence, or None if it has none.

    Any table of ids and numbers has this shape. It is confirmed only if its rows are listed places,
    its columns are alike, and its name speaks of travel.
    """
    assert matrix.tail is not None
    title = matrix.source.title
    tables = [source for source in other_sources if source.kind == "table"]
    id_lists = [ids for table in tables for ids in table.id_columns + table.repeating_columns]
    is_joined = any(map(matrix.tail.matches, id_lists))
    is_named = vocabulary.names_travel(title)
    attribute_count = sum(_names_attribute(column.header) for column in body)
    has_attributes = 2 * attribute_count > len(body) or bool(find_totals(body))
    are_alike = _are_alike(body) and not has_attributes and (is_joined or len(body) > 2)
    is_titled_as_list = CLIENTS.fits(title) or SITES.fits(title) or _names_attribute(title)
    has_axes = find_axes(matrix.source) is not None
    seems_list = has_attributes or has_axes or (is_titled_as_list and not is_named)
    points = _SIGN * (1 + are_alike + is_named - seems_list)
    is_sure = is_joined and are_alike and is_named
    return replace(matrix, evidence=points + is_joined, is_confirmed=is_sure) if points else None


def _lacks_row_ids(source: DataSource, id_lists: list[Column]) -> bool:
    """Tell whether a table is all numbers, and its first column shows no sign of being ids."""
    first = source.columns[0]
    if not all(column.is_numeric for column in source.columns) or not first.header:
        return False
    is_named = vocabulary.ID.fits(first.header) or CLIENTS.fits(first.header)
    is_ordered = first.counts_rows if first.header == "0" else first.rises
    may_be_ids = is_named or is_ordered or any(map(first.matches, id_lists))
    return not may_be_ids and _are_alike(source.columns[:2])


def _are_alike(columns: list[Column]) -> bool:
    """Tell whether most columns reach their common median, or nearly so, as distances do."""
    numbers = np.nan_to_num(np.column_stack([column.numbers for column in columns]))
    median = np.median(numbers)
    slack = _SLACK if len(columns) > 2 else 1  # two coordinates may be as near as that
    reaches = (numbers <= median * slack).any(axis=0) & (numbers >= median / slack).any(axis=0)
    return bool(reaches.mean() >= _ALIKE_SHARE)


def _names_attribute(name: str) -> bool:
    """Tell whether a name is that of a weight, a cost or another value that one place has."""
    is_other_value = vocabulary.NOT_WEIGHT.fits(name) or SUMMARY.fits(name)
    return is_other_value or weight_rank(name) is not None or bool(vocabulary.site_value_key(name))


def _is_row_detail(column: Column) -> bool:
    """Tell whether a column says something of a matrix's rows other than a distance to a place."""
    header = column.header
    is_one_word = len(set(split_words(header)) - _FILLER_WORDS) == 1
    is_weight = is_one_word and weight_rank(header) is not None
    may_be_distances = column.is_quantity or not column.id_count
    return not header or is_weight or column.is_row_number or not may_be_distances


def _rank_as_row_ids(
    column: Column, id_lists: list[Column], headers: Column, source: DataSource
) -> tuple[bool, bool, bool]:
    """Return a key that is greatest for the column likeliest to hold the ids of a matrix's rows.

    Ids that join a list or the headers come first, and then words. Distances may all differ too,
    so numbers are ids only in the first two columns.
    """
    may_be_ids = not column.is_numeric or column in source.columns[:_LABEL_COLUMNS]
    is_joined = may_be_ids and any(column.joins(ids) for ids in (*id_lists, headers))
    is_users_own = not (column.is_row_number and column.header)  # and not added by a program
    return is_joined and is_users_own, not column.is_numeric, may_be_ids and is_users_own
