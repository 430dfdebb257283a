"""Which column of a matrix holds its rows' ids, and which columns hold distances.

A matrix has a row for each client and a column for each site. But its first column may only number
the rows, and others may hold names, weights or coordinates. The places that the spec lists help to
tell them apart. A column is given by its position in the table throughout.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.meanings import (
    COORDINATE,
    GDAL_UNNAMED_HEADER,
    MAYBE_ROW_NUMBER,
    ROW_NUMBER,
    WEIGHT,
)
from urpm.inputs.cells.notation import NUMBER
from urpm.inputs.cells.numerals import is_blank, parse_numbers
from urpm.inputs.cells.tables.table import TEXT, Cells, Table
from urpm.inputs.cells.times.durations import is_duration
from urpm.inputs.rows.filters import RowFilter
from urpm.inputs.text import as_spec_text, fold_header, split_words
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.errors import InputError, list_some, quote

ID_HEADERS = ("id", "from", "client", "origin", "name")
_ID_LAST_WORDS = {"id", "code", "zone", "taz", "tract", "geoid", "zip", "node", "town"}
_LENGTH_WITH_LETTERS = re.compile(  # calls, exponents, durations and infinity
    r".*\(.*\d.*|[-+\d.,]+e[-+]?\d+|\d+ days?.*|P(\d+D)?T\d.*[HMS]|-?inf", re.I
)
_COUNTER_HEADERS = ("#", GDAL_UNNAMED_HEADER)
_CLIENT_DETAILS = (WEIGHT, COORDINATE, ROW_NUMBER)  # what a table of clients has beside distances
_ROWS_BEYOND_CHANCE = 5  # fewer distances than this may run 1, 2, 3, or equal the ids, by chance


class KnownIds(NamedTuple):
    """The ids of a list of places that the spec gives."""

    size: int
    find: Callable[[Ids], Ints]  # returns each name's position in the list, or -1

    def contains(self, texts: Sequence[str]) -> Flags:
        """Return which of the texts are ids in this list, in any case."""
        filled = np.array([text or "?" for text in texts], TEXT)  # an empty id would be refused
        ids = Ids.read(Cells.from_texts(filled), inline=False)
        return self.find(replace(ids, any_case=True))[ids.codes] >= 0


class ListedPlaces(NamedTuple):
    """The spec's lists of the places for a matrix's rows and columns, where it has them."""

    clients: KnownIds | None = None
    sites: KnownIds | None = None
    sources: KnownIds | None = None  # of supply, which may be among either


def find_id_column(reader: ColumnReader, listed: ListedPlaces) -> int:
    """Return the column of the rows' ids: the one that `from` names, or else usually the first.

    A first column that pandas or R added is skipped, and a later one wins if it is plainly the ids.
    """
    table = reader.table
    if "from" in reader.keys:
        table.column(reader.keys["from"], "from")  # which refuses a name that no column has
        return table.find_column(reader.keys["from"]) or 0
    first = 1 if _starts_with_index(table) else 0
    if not len(table) or len(table.headers) < first + 2:
        return first
    later = np.arange(first + 1, len(table.headers))
    if listed.sites:
        later = later[~listed.sites.contains(table.headers)[later]]
    if not listed.clients:
        better = _id_columns_by_looks(reader, first, later.tolist(), listed)
    elif not _holds_listed_ids(table, first, listed):
        better = _id_columns_by_list(table, later, listed)
    elif _numbers_the_rows(table, first):
        # Row numbers fit numbered clients by chance. So may small distances, hence the header.
        named = [column for column in later.tolist() if is_id_header(table.headers[column])]
        better = [column for column in named if _holds_listed_ids(table, column, listed)]
    else:
        better = []
    return better[0] if better else first


def find_distance_columns(
    reader: ColumnReader, id_column: int, listed: ListedPlaces, filters: Sequence[RowFilter] = ()
) -> list[int]:
    """Return the columns that hold distances, which those that the `filters` read do not.

    If every listed site has a column, they are those whose headers are places. Otherwise they are
    all that have no other use and do not just number the rows.
    """
    table = reader.table
    # One sheet may hold the clients' weights and coordinates beside their distances.
    used_headers = reader.log.used_columns.get(table.name, ())
    filter_columns = [column for picker in filters for column in picker.columns(table)]
    taken = {id_column, *filter_columns, *map(table.find_column, used_headers)}
    first = 1 if _starts_with_index(table) else 0
    columns = [column for column in range(first, len(table.headers)) if column not in taken]
    if not columns or not len(table):
        return columns
    headers = [table.headers[column] for column in columns]
    is_site = listed.sites.contains(headers) if listed.sites else np.zeros(len(columns), bool)
    if listed.clients:
        is_place = is_site | listed.clients.contains(headers)
    else:
        row_ids = set(map(fold_header, table.cells[:, id_column].tolist()))
        is_place = is_site | [fold_header(header) in row_ids for header in headers]
    if listed.sources:
        is_place |= listed.sources.contains(headers)
    if listed.sites and is_site.sum() >= listed.sites.size:
        # Clients' columns stay, since a triangle gives some distances only there.
        return [column for column, is_known in zip(columns, is_place, strict=True) if is_known]
    unknown = [column for column, is_known in zip(columns, is_place, strict=True) if not is_known]
    row_numbers = [column for column in unknown if _numbers_the_rows(table, column)]
    if row_numbers and len(row_numbers) < len(columns):
        names = list_some([quote(table.headers[column]) for column in row_numbers])
        reader.log.note(
            f"{table.name}: {names} numbers the rows, "
            "so it was not taken for a site. Delete the column, or list the sites under `sites`."
        )
        columns = [column for column in columns if column not in row_numbers]
    if not listed.sites:
        unlisted = [column for column in unknown if column in columns]
        for picker in filters:
            _, keeps_column = picker.passes_in_matrix(table, [table.cells_of(id_column)])
            unlisted = [column for column in unlisted if keeps_column[column]]
        _check_unlisted_sites(reader, id_column, unlisted)
    return columns


def _id_columns_by_looks(
    reader: ColumnReader, first: int, later: list[int], listed: ListedPlaces
) -> list[int]:
    """Return the `later` columns that look more like ids than the `first`, the likeliest first.

    This is for a spec that lists no clients. Words in the first column settle it, and so does a
    header such as `id`, unless that column only numbers the rows and no sites are listed either.
    """
    table = reader.table
    if _is_word(table.cells[0, first]):
        return []
    candidates = [column for column in later if _holds_distinct_words(table, column)]
    if is_id_header(table.headers[first]) and (listed.sites or not _numbers_the_rows(table, first)):
        candidates = []
    if ROW_NUMBER.fits(table.headers[first]) and later and is_id_header(table.headers[later[0]]):
        candidates.append(later[0])
    return candidates


def _id_columns_by_list(table: Table, columns: Ints, listed: ListedPlaces) -> list[int]:
    """Return those of the columns that hold the listed ids, with headers such as `id` first.

    A matrix may be very wide, so a column is read in full only if its header or first cell suits.
    """
    assert listed.clients is not None
    first_row = table.cells[0].tolist()
    may_fit = np.array(list(map(_is_word, first_row))) | list(map(is_id_header, table.headers))
    if len(table) >= _ROWS_BEYOND_CHANCE:
        may_fit |= listed.clients.contains(first_row)
    worth_reading = columns[may_fit[columns]].tolist()
    fitting = [column for column in worth_reading if _holds_listed_ids(table, column, listed)]
    return sorted(fitting, key=lambda column: not is_id_header(table.headers[column]))


def _starts_with_index(table: Table) -> bool:
    """Tell whether the first column only counts the rows, as pandas and R write it before ids."""
    if len(table.headers) < 3 or not len(table) or table.headers[0] not in ("", "Unnamed: 0"):
        return False
    second_cells = table.cells[:, 1].tolist()
    is_named_as_ids = not table.headers[1] or fold_header(table.headers[1]) in ID_HEADERS
    are_names = _are_names(second_cells)
    return (is_named_as_ids or are_names) and _counts_up(table, 0)


def _check_unlisted_sites(reader: ColumnReader, id_column: int, columns: list[int]) -> None:
    """Check columns that are taken for sites only because the spec lists none.

    One that holds names is refused. One that looks like row numbers, weights or coordinates gets
    a note.
    """
    table = reader.table
    suspects = []
    for column in columns:
        header = table.headers[column]
        if not header:
            continue
        if len(table) > 1 and _holds_distinct_words(table, column):
            remedy = "List the sites under `sites`."
            if "from" not in reader.keys:
                remedy = (
                    f"If they are the ids, add `from: {as_spec_text(header)}`; if not, list the "
                    "sites under `sites`."
                )
            raise InputError(
                f"{table.name}: the column {quote(header)} holds words, not distances. {remedy} "
                f"`without: [{as_spec_text(header)}]` leaves it out."
            )
        is_beyond_chance = column < id_column or len(table) >= _ROWS_BEYOND_CHANCE
        is_one_word = len(split_words(header)) == 1
        is_detail = is_one_word and any(meaning.fits(header) for meaning in _CLIENT_DETAILS)
        if is_detail or (is_beyond_chance and _counts_up(table, column)):
            suspects.append(quote(header))
    if suspects:
        reader.log.note(
            f"{table.name}: every column was taken for a site, though {list_some(suspects)} may "
            "hold something else. List the sites under `sites`."
        )


def _holds_listed_ids(table: Table, column: int, listed: ListedPlaces) -> bool:
    """Tell whether a column lists clients or, as in a transposed matrix, all the sites."""
    cells = table.cells[:, column].tolist()
    if len(set(cells)) < len(cells):
        return False
    is_source = listed.sources.contains(cells) if listed.sources else False
    if listed.clients and (listed.clients.contains(cells) | is_source).all():
        return True
    sites = listed.sites
    return sites is not None and bool(sites.contains(cells).sum() >= sites.size)


def _holds_distinct_words(table: Table, column: int) -> bool:
    """Tell whether every cell of a column is a different word, and none is one like `n/a`."""
    if not _is_word(table.cells[0, column]):
        return False
    cells = table.cells_of(column)
    if is_blank(cells, np.full(len(cells), np.nan)).any():
        return False
    return _are_names(cells.text.tolist())


def _are_names(cells: list[str]) -> bool:
    """Tell whether the cells are distinct words, and not mostly durations such as `2 hr`.

    The whole column is judged, since a single `1h` may be an id among `1f` and `1g`.
    """
    if not all(map(_is_word, cells)) or len(set(cells)) < len(cells):
        return False
    return 2 * sum(map(is_duration, cells)) <= len(cells)


def is_id_header(header: str) -> bool:
    """Tell whether a header, even an empty one, suits ids. `Zone 3` does not: it names a place."""
    if any(map(str.isdigit, header)):
        return False
    if not header or fold_header(header) in ID_HEADERS:
        return True
    words = split_words(header)
    return bool(words) and words[-1] in _ID_LAST_WORDS


def _is_word(cell: str) -> bool:
    """Tell whether a cell has letters, and is not a length that is written with some."""
    return any(map(str.isalpha, cell)) and not _LENGTH_WITH_LETTERS.fullmatch(cell)


def _numbers_the_rows(table: Table, column: int) -> bool:
    """Tell whether a column holds row numbers, by both its header and its cells.

    Under a sure header such as `fid`, any distinct whole numbers will do, since the rows may have
    been sorted or filtered since. Under one such as `no`, the cells must count up.
    """
    header = table.headers[column]
    if ROW_NUMBER.fits(header):
        numbers = _plain_numbers(table, column)[table.cells[:, column] != ""]
        are_whole = np.isfinite(numbers).all() and not (numbers % 1).any()
        return bool(are_whole) and len(np.unique(numbers)) == len(numbers)
    is_named_as_count = MAYBE_ROW_NUMBER.fits(header) and not header[-1].isdigit()
    header_suits = is_named_as_count or header in _COUNTER_HEADERS
    is_beyond_chance = column == 0 or len(table) >= _ROWS_BEYOND_CHANCE
    return header_suits and is_beyond_chance and _counts_up(table, column)


def _counts_up(table: Table, column: int) -> bool:
    """Tell whether a column's cells run 0, 1, 2 and so on, or 1, 2, 3."""
    start = table.cells[0, column]
    if not NUMBER.fullmatch(start) or float(start) not in (0, 1):
        return False
    return np.array_equal(_plain_numbers(table, column), float(start) + np.arange(len(table)))


def _plain_numbers(table: Table, column: int) -> Floats:
    return parse_numbers(table.cells_of(column), ".", inline=True)
