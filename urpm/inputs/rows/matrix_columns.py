"""Which column of a matrix holds its rows' ids, and which columns hold distances."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.meanings import COORDINATE, MAYBE_ROW_NUMBER, ROW_NUMBER, WEIGHT
from urpm.inputs.cells.notation import NUMBER
from urpm.inputs.cells.numerals import is_blank, parse_numbers
from urpm.inputs.cells.table import TEXT, Cells, Table
from urpm.inputs.text import as_spec_text, fold_header, split_words
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.errors import InputError, list_some, quote

ID_HEADERS = ("id", "from", "client", "origin", "name")
_ID_WORDS = {"id", "code", "zone", "taz", "tract", "geoid", "zip", "node", "town"}
_VALUE = re.compile(r".*\(.*\d.*|[-+\d.,]+e[-+]?\d+|\d+ days?.*|P(\d+D)?T\d.*[HMS]|-?inf", re.I)
"""Lengths that have letters: calls, exponents and durations."""
_DETAILS = (WEIGHT, COORDINATE, ROW_NUMBER)  # what a table of clients holds beside distances
_TELLING_ROWS = 5  # fewer distances than this may run 1, 2, 3, or equal the ids, by chance


class KnownIds(NamedTuple):
    """A list of places that the spec gives."""

    size: int
    find: Callable[[Ids], Ints]  # each name's position in it, or -1

    def has(self, texts: Sequence[str]) -> Flags:
        filled = np.array([text or "?" for text in texts], TEXT)
        ids = Ids.read(Cells(filled, str), inline=False)
        return self.find(replace(ids, any_case=True))[ids.codes] >= 0


class ListedPlaces(NamedTuple):
    clients: KnownIds | None = None
    sites: KnownIds | None = None


def id_column(reader: ColumnReader, lists: ListedPlaces) -> int:
    """The one that `from` names; else the first, unless it is plainly another."""
    table = reader.table
    if "from" in reader.keys:
        table.column(reader.keys["from"], "from")
        return table.find_column(reader.keys["from"]) or 0
    first = 1 if has_index(table) else 0
    if not len(table) or len(table.headers) < first + 2:
        return first
    others = np.arange(first + 1, len(table.headers))
    if lists.sites:
        others = others[~lists.sites.has(table.headers)[others]]
    if not lists.clients:
        if _is_word(table.cells[0, first]):
            return first
        fitting = [k for k in others.tolist() if _has_names(reader, k)]
        if _is_label(table.headers[first]):
            fitting = fitting if _counts_rows(table, first) and not lists.sites else []
        if ROW_NUMBER.fits(table.headers[first]):
            fitting += [k for k in others[:1].tolist() if _is_label(table.headers[k])]
    elif _holds_ids(table, first, lists):
        # Row numbers fit numbered clients by chance; but so may small distances.
        labels = [k for k in others.tolist() if _is_label(table.headers[k])]
        labels = labels if _counts_rows(table, first) else []
        fitting = [k for k in labels if _holds_ids(table, k, lists)]
    else:
        top = table.cells[0].tolist()
        may_fit = np.array([*map(_is_word, top)]) | [*map(_is_label, table.headers)]
        if len(table) >= _TELLING_ROWS:
            may_fit |= lists.clients.has(top)
        fitting = [k for k in others[may_fit[others]].tolist() if _holds_ids(table, k, lists)]
        fitting.sort(key=lambda k: not _is_label(table.headers[k]))
    return fitting[0] if fitting else first


def distance_columns(reader: ColumnReader, label: int, lists: ListedPlaces) -> list[int]:
    table = reader.table
    # One sheet may hold the clients' weights and coordinates beside their distances.
    taken = {
        label,
        *(table.find_column(name) for name in reader.log.used_columns.get(table.name, ())),
    }
    columns = [k for k in range(int(has_index(table)), len(table.headers)) if k not in taken]
    if not columns or not len(table):
        return columns
    headers = [table.headers[k] for k in columns]
    is_site = lists.sites.has(headers) if lists.sites else np.zeros(len(columns), bool)
    if lists.clients:
        is_place = is_site | lists.clients.has(headers)
    else:
        rows = set(map(fold_header, table.cells[:, label].tolist()))
        is_place = is_site | [fold_header(header) in rows for header in headers]
    if lists.sites and is_site.sum() >= lists.sites.size:
        # Clients' columns stay, since a triangle gives some distances only there.
        return [k for k, wanted in zip(columns, is_place, strict=True) if wanted]
    doubtful = [k for k, known in zip(columns, is_place, strict=True) if not known]
    counting = [k for k in doubtful if _counts_rows(table, k)]
    if counting and len(counting) < len(columns):
        reader.log.note(
            f"{table.name}: {list_some([quote(table.headers[k]) for k in counting])} numbers the "
            "rows, "
            "so it was not taken for a site. Delete the column, or list the sites under `sites`."
        )
        columns = [k for k in columns if k not in counting]
    if not lists.sites:
        _check_unlisted(reader, label, [k for k in doubtful if k in columns])
    return columns


def has_index(table: Table) -> bool:
    """Whether the first column only counts the rows, as pandas and R write it."""
    if len(table.headers) < 3 or not len(table) or table.headers[0] not in ("", "Unnamed: 0"):
        return False
    second = table.cells[:, 1].tolist()
    is_text = all(map(_is_word, second))
    named = not table.headers[1] or fold_header(table.headers[1]) in ID_HEADERS
    holds_ids = named or (is_text and len(set(second)) == len(second))
    return holds_ids and _is_run(table, 0)


def _check_unlisted(reader: ColumnReader, label: int, columns: list[int]) -> None:
    """With no `sites` to go by, every column is one. Tell of those that do not look it."""
    table, odd = reader.table, []
    for k in columns:
        header = table.headers[k]
        if header and len(table) > 1 and _has_names(reader, k):
            remedy = f"If they are the ids, add `from: {as_spec_text(header)}`; if not, list"
            raise InputError(
                f"{table.name}: the column {quote(header)} holds words, not distances. "
                f"{'List' if 'from' in reader.keys else remedy} the sites under `sites`."
            )
        may_count = (k < label or len(table) >= _TELLING_ROWS) and _is_run(table, k)
        is_detail = len(split_words(header)) == 1 and any(own.fits(header) for own in _DETAILS)
        if header and (may_count or is_detail):
            odd.append(quote(header))
    if odd:
        reader.log.note(
            f"{table.name}: every column was taken for a site, though {list_some(odd)} may hold "
            "something else. List the sites under `sites`."
        )


def _holds_ids(table: Table, k: int, lists: ListedPlaces) -> bool:
    """Whether the column lists clients or, as in a transposed matrix, all the sites."""
    cells = table.cells[:, k].tolist()
    if len(set(cells)) < len(cells):
        return False
    if lists.clients and lists.clients.has(cells).all():
        return True
    return lists.sites is not None and bool(lists.sites.has(cells).sum() >= lists.sites.size)


def _has_names(reader: ColumnReader, k: int) -> bool:
    if not _is_word(reader.table.cells[0, k]):
        return False
    cells = reader.table.cells_of(k)
    names, blank = cells.text.tolist(), is_blank(cells, np.full(len(cells), np.nan))
    return not blank.any() and all(map(_is_word, names)) and len(set(names)) == len(names)


def _is_label(header: str) -> bool:
    """Whether it reads as the header of ids. `Zone 3` does not: it names a place."""
    if any(map(str.isdigit, header)):
        return False
    return (
        not header
        or fold_header(header) in ID_HEADERS
        or bool(set(split_words(header)[-1:]) & _ID_WORDS)
    )


def _is_word(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not _VALUE.fullmatch(cell)


def _counts_rows(table: Table, k: int) -> bool:
    header = table.headers[k]
    if ROW_NUMBER.fits(header):  # rows may have been sorted or filtered since
        numbers = _numbers(table, k)[table.cells[:, k] != ""]
        is_whole = np.isfinite(numbers).all() and not (numbers % 1).any()
        return bool(is_whole) and len(np.unique(numbers)) == len(numbers)
    is_plain = MAYBE_ROW_NUMBER.fits(header) and not header[-1].isdigit()
    is_telling = k == 0 or len(table) >= _TELLING_ROWS
    return (is_plain or header in ("#", "field_1")) and is_telling and _is_run(table, k)


def _is_run(table: Table, k: int) -> bool:
    start = table.cells[0, k]
    if not NUMBER.fullmatch(start) or float(start) not in (0, 1):
        return False
    return np.array_equal(_numbers(table, k), float(start) + np.arange(len(table)))


def _numbers(table: Table, k: int) -> Floats:
    return parse_numbers(table.cells_of(k), ".", inline=True)
