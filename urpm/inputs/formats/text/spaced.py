"""Text with spaces between its cells: aligned in columns, or as R, NumPy and pandas write it.

A run of spaces is one separator, so a blank cell cannot be seen. Every row must then be full.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from urpm.inputs.cells.sheet import HEADER_ROWS, HeaderHint, Sheet
from urpm.inputs.cells.table import Table, first_true
from urpm.inputs.formats.text.separated import Row, csv_rows
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.matrix_columns import ID_HEADERS
from urpm.inputs.text import fold_header
from urpm.model.errors import InputError, count, quote

_SAMPLE_ROWS = 2 * HEADER_ROWS
_SAMPLE_CHARACTERS = 1_000_000
_VALUE = re.compile(r"[-.]?\d|NA$|Inf$|\w+\(")
_NO_DECIMAL_COMMA = re.compile(r"(?<!\d),|,(?!\d)")


def is_spaced(text: str, name: str, separator: str, hint: HeaderHint) -> bool:
    """Whether spaces show the header, where the best of the other separators does not."""
    start = text[:_SAMPLE_CHARACTERS]
    if " " not in start:
        return False
    other = list(islice(csv_rows(start, name, separator, strict=False), _SAMPLE_ROWS))
    if hint.names and any(_names_columns(row, hint) for row in other):
        return False
    rows = _filled(islice(_rows(start, name, strict=False), _SAMPLE_ROWS))
    if hint.names:
        unsplit = {number for number, cells in other if len(cells) == 1}
        headers = ((number, ["", *cells]) for number, cells in rows if len(cells) > 1)
        return any(row[0] in unsplit and _names_columns(row, hint) for row in headers)
    if all(len(cells) <= 1 for _, cells in other):
        return any(len(cells) > 1 for _, cells in rows[1:])
    # The rows of a matrix may be split by their decimal commas, though its header is not.
    widths = {len(cells) for _, cells in rows[1:]}
    is_even = len(widths) == 1 and min(widths) > 1 and min(widths) - len(rows[0][1]) in (0, 1)
    if not is_even or separator != "," or _NO_DECIMAL_COMMA.search(start):
        return False
    return not any("," in cell for cell in rows[0][1])


def spaced_table(text: str, name: str, hint: HeaderHint, how: str, log: ReadLog) -> Table:
    text = text.replace('\\"', '""')  # R's way to put a quotation mark in a cell
    rows = _single_spaced(text, name) or _rows(text, name, strict=True)
    head = _filled(islice(rows, _SAMPLE_ROWS))
    if (top := _uneven_header(head, hint)) is not None:
        (number, headers), body = head[top], head[top + 1 :]
        if len(headers) > len(body[0][1]):  # NumPy writes its header as a comment
            head[top], hint = (number, headers[1:]), replace(hint, row=number)
        elif _has_row_names(text, name, body, replace(hint, row=number), log):
            head[top], hint = (number, ["", *headers]), replace(hint, row=number)
    sheet = Sheet.from_rows(name, chain(head, rows))
    table = sheet.to_table(hint, how, " ")
    widths = sheet.widths[-len(table) - 1 :]
    header = widths[0]
    if (row := first_true(widths[1:] < header)) is not None:
        raise InputError(
            f"{table.where_row(row)}: it has {count(int(widths[row + 1]), 'cell')}, but the "
            "header has "
            f"{header}, and spaces do not show which is missing. Write NA for a blank, and put a "
            "header that holds a space in double quotes. If a title was taken for the header, set "
            "`header:`."
        )
    return table


def _rows(text: str, name: str, *, strict: bool) -> Iterator[Row]:
    if "\t" in text:
        text = re.sub(r'(?<!\S)("[^"]*")+|\t', lambda own: own[0] if own[1] else " ", text)
    if " \n" in text or text.endswith(" "):
        text = "\n".join(line.rstrip(" ") for line in text.split("\n"))
    return csv_rows(text, name, " ", strict=strict)


def _single_spaced(text: str, name: str) -> Iterator[Row] | None:
    """The rows, if one space ends each cell, blank ones too, as pandas writes them."""
    if "\t" in text or not ("  " in text or " \n" in text or "\n " in text):
        return None
    rows = (cells for _, cells in csv_rows(text, name, " ", strict=False, runs=False) if cells)
    headers = next(rows, [])
    if not all(headers[1:]) or any(len(cells) != len(headers) for cells in rows):
        return None
    return csv_rows(text, name, " ", strict=True, runs=False)


def _filled(rows: Iterator[Row]) -> list[Row]:
    return [row for row in rows if any(row[1])]


def _names_columns(row: Row, hint: HeaderHint) -> bool:
    return hint.row in (None, row[0]) and set(map(fold_header, hint.names)) <= set(
        map(fold_header, row[1])
    )


def _uneven_header(rows: list[Row], hint: HeaderHint) -> int | None:
    """A header that has one cell fewer than every row under it, or a leading # more."""
    widths = np.array([len(cells) for _, cells in rows], int)
    uneven = np.flatnonzero(widths != widths[-1:])
    if not len(uneven):
        return None
    top = int(uneven[-1])
    number, headers = rows[top]
    if len(headers) != widths[-1] + (1 if headers[0] == "#" else -1):
        return None
    if hint.names or hint.row:
        return top if _names_columns((number, ["", *headers]), hint) else None
    # In a matrix, a short row further down is one with a blank.
    return top if top == 0 and not _is_matrix_header(rows[1][1], rows[-1][1]) else None


def _is_matrix_header(cells: list[str], last: list[str]) -> bool:
    """Whether the second row is, so that the first is a title."""
    is_label = fold_header(cells[0]) in ID_HEADERS or (last[0].isdecimal() and cells[0].isalpha())
    return is_label or not any(map(_VALUE.match, cells[1:]))


def _has_row_names(text: str, name: str, body: list[Row], hint: HeaderHint, log: ReadLog) -> bool:
    """Whether the extra cell names the row, and is not half of a name such as New York."""
    number, names = body[0][0], [cells[0] for _, cells in body]
    if len(set(names)) < len(names):
        return False
    header, first = (text.split("\n", own)[own - 1] for own in (hint.row or number, number))
    has_empty_corner = header.startswith(" ") and not first.startswith(" ")
    if has_empty_corner or first.lstrip().startswith('"') or not any(hint.names):
        return True
    if not all(map(str.isdecimal, names)):
        return False
    log.note(
        f"{name}: its header is one cell short, so the first cell of each row, such as "
        f"{quote(names[0])}, was taken for a row name, as R writes it. If it is not, complete the "
        "header, and put cells that hold spaces in double quotes."
    )
    return True
