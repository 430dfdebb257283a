"""The reader of CSV and its relatives: text with a row to a line, whatever separates its cells.

The separator is guessed unless the spec or the file gives it. It may also be spaces, as in aligned
columns, or as R, NumPy and pandas write them. A run of spaces is then one separator, so a blank
cell cannot be seen, and every row must be full.

A `HeaderHint` says how to recognise the header: by the `names` of columns that it must have, or by
its `row`. A hint without names is for a matrix. `file_name` is only for messages.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from urpm.inputs import limits
from urpm.inputs.cells.tables.sheet import HEADER_ROWS, HeaderHint, Sheet
from urpm.inputs.cells.tables.table import Table, first_true
from urpm.inputs.formats.benchmarks import tntp
from urpm.inputs.formats.decoding import read_text
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.matrices.matrix_columns import ID_HEADERS
from urpm.inputs.text import fold_header
from urpm.model.errors import InputError, count, quote

_SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
"""The separators that are tried, in order. Commas come last, since they also occur inside cells."""
_SAMPLE_CHARACTERS = 1_000_000  # a separator that is not among these is not worth trying
_SAMPLE_ROWS = 2 * HEADER_ROWS  # enough for the lowest header, and as many rows under it
_SEPARATOR_LINE = re.compile(r'"?sep=([^"\n])"?[,;\t ]*(?=\n|$)', re.IGNORECASE)  # Excel's
_MATRIX_VALUE = re.compile(r"[-.]?\d|NA$|Inf$|\w+\(")  # a number, R's blanks or a distribution
_COMMA_OUTSIDE_NUMBER = re.compile(r"(?<!\d),|,(?!\d)")
_QUOTED_CELL_OR_TAB = re.compile(r'(?<!\S)("[^"]*")+|\t')

_Row = tuple[int, list[str]]  # the number of its first line, from 1, and its cells


def read(request: ReadRequest) -> FileContents:
    """Return the table in a text file, whose separator and header are guessed if need be."""
    text, encoding = read_text(request.path, request.log, request.keys.get("encoding"))
    hint = request.hint
    file_name = hint.name_table(str(request.path))
    if tntp.is_tntp(text):  # older copies of these networks are called .txt or .dat
        _refuse_range(request, "is a TNTP file")
        return tntp.parse(text, request)
    separator = request.keys.get("separator")
    separator_line = _SEPARATOR_LINE.match(text)
    if separator_line:
        text = text[separator_line.end() :]
        separator = separator or separator_line[1]
    if not separator:
        separator = _guess_separator(text, file_name, hint)
        if "range" not in request.keys and _is_separated_by_spaces(
            text, file_name, separator, hint
        ):
            separator = " "
    if separator == " ":
        _refuse_range(request, "is separated by spaces")
        how_read = f"{encoding}, separated by spaces"
        return FileContents(_read_spaced_table(text, file_name, hint, how_read, request.log))
    text = _without_spaces_after_quotes(text, separator)
    sheet = Sheet.from_rows(file_name, _split_rows(text, file_name, separator, strict=True))
    how_read = f"{encoding}, separated by {_SEPARATOR_NAMES.get(separator, quote(separator))}"
    return FileContents(sheet.to_table(hint, how_read, separator))


def _refuse_range(request: ReadRequest, reason: str) -> None:
    if "range" in request.keys:
        raise InputError(
            f"{request.path}: it {reason}, so it has no lettered columns. Remove `range`."
        )


def _split_rows(
    text: str, file_name: str, separator: str, *, strict: bool, skip_spaces: bool = True
) -> Iterator[_Row]:
    """Yield the rows of a text, split at each separator that is outside quotation marks.

    With `strict`, a stray quotation mark is an error. With `skip_spaces`, any spaces after a
    separator belong to it.
    """
    csv.field_size_limit(max(csv.field_size_limit(), limits.FILE_BYTES))
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=skip_spaces, strict=strict)
    first_line = 1
    try:
        for cells in reader:
            yield first_line, cells
            first_line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{file_name}, row {first_line}: a quotation mark opens a cell and does not close it "
            'properly. Remove it, or write a quotation mark inside a cell as "".'
        ) from None


def _without_spaces_after_quotes(text: str, separator: str) -> str:
    """Remove the spaces after a cell's closing quote. `csv` takes only those before it opens."""
    if '" ' not in text:
        return text
    cell_edge = rf"[{re.escape(separator)}\n]"
    return re.sub(rf'(?<=")(?<!{cell_edge}") +(?={cell_edge}|$)', "", text)


def _guess_separator(text: str, file_name: str, hint: HeaderHint) -> str:
    """Return the separator that reveals the header and splits the rows under it, spaces aside."""

    def rank(separator: str) -> tuple[bool, bool, int]:
        """Return whether a header is found, whether the rows are split, and a tie-breaker."""
        rows = _split_rows(text, file_name, separator, strict=False)
        sheet = Sheet.sample(file_name, rows, hint.cell_range, _SAMPLE_ROWS)
        header = sheet.find_header(hint)
        has_header = header is not None
        first_row = header or 0
        widths = sheet.widths[first_row:]
        if len(widths) and np.median(widths) > 1 and (not has_header or widths[0] > 1):
            return has_header, True, -first_row  # the higher header wins
        return has_header, False, separator == ","  # a single column counts as comma-separated

    sample = text[:_SAMPLE_CHARACTERS]
    candidates = [mark for mark in _SEPARATOR_NAMES if mark in sample or mark == ","]
    return max(candidates, key=rank)


def _is_separated_by_spaces(text: str, file_name: str, rival: str, hint: HeaderHint) -> bool:
    """Return whether spaces reveal the table, where `rival`, the best other separator, does not."""
    sample = text[:_SAMPLE_CHARACTERS]
    if " " not in sample:
        return False
    rival_rows = list(islice(_split_rows(sample, file_name, rival, strict=False), _SAMPLE_ROWS))
    if not hint.is_for_matrix and any(
        _is_hinted_header(line, cells, hint) for line, cells in rival_rows
    ):
        return False
    spaced_rows = _first_filled_rows(_split_at_space_runs(sample, file_name, strict=False))
    if not hint.is_for_matrix:
        unsplit_lines = {line for line, cells in rival_rows if len(cells) == 1}
        return any(
            _is_hinted_header(line, ["", *cells], hint)  # spaces cannot show an unnamed column
            for line, cells in spaced_rows
            if len(cells) > 1 and line in unsplit_lines
        )
    if all(len(cells) <= 1 for _, cells in rival_rows):
        return any(len(cells) > 1 for _, cells in spaced_rows[1:])
    return rival == "," and _is_matrix_with_decimal_commas(sample, spaced_rows)


def _is_matrix_with_decimal_commas(sample: str, spaced_rows: list[_Row]) -> bool:
    """Return whether spaces give an even grid, whose commas all lie within its body's numbers.

    Commas would split such a matrix's rows too, though not its header.
    """
    body_widths = {len(cells) for _, cells in spaced_rows[1:]}
    if len(body_widths) != 1:
        return False
    (width,) = body_widths
    _, headers = spaced_rows[0]
    return (
        width > 1
        and width - len(headers) in (0, 1)  # the corner may be empty
        and not _COMMA_OUTSIDE_NUMBER.search(sample)
        and not any("," in header for header in headers)
    )


def _read_spaced_table(
    text: str, file_name: str, hint: HeaderHint, how_read: str, log: ReadLog
) -> Table:
    """Return the table in a text whose cells are separated by spaces."""
    text = text.replace('\\"', '""')  # R's way to put a quotation mark in a cell
    if _is_single_spaced(text, file_name):
        rows = _split_rows(text, file_name, " ", strict=True, skip_spaces=False)
    else:
        rows = _split_at_space_runs(text, file_name, strict=True)
    first_rows = _first_filled_rows(rows)
    header = None if hint.is_absent else _find_uneven_header(first_rows, hint)
    if header is not None:
        line, headers = first_rows[header]
        body = first_rows[header + 1 :]
        hint_at_line = replace(hint, row=line)
        if headers[0] == "#":  # NumPy writes its header as a comment
            first_rows[header] = (line, headers[1:])
            hint = hint_at_line
        elif _has_row_names(text, file_name, body, hint_at_line, log):
            first_rows[header] = (line, ["", *headers])
            hint = hint_at_line
    sheet = Sheet.from_rows(file_name, chain(first_rows, rows))
    table = sheet.to_table(hint, how_read, " ")
    _require_full_rows(table, sheet)
    return table


def _require_full_rows(table: Table, sheet: Sheet) -> None:
    """Refuse a row that is shorter than the header, as spaces do not show which cell it lacks."""
    widths = sheet.widths[-len(table) - 1 :]  # the header and the table are the sheet's last rows
    header_width = widths[0]
    row_widths = widths[len(widths) - len(table) :]  # a table with no header is all the rows
    row = first_true(row_widths < header_width)
    if row is not None:
        raise InputError(
            f"{table.where_row(row)}: it has {count(int(row_widths[row]), 'cell')}, but the header "
            f"has {header_width}, and spaces do not show which is missing. Write NA for a blank, "
            "and put a header that holds a space in double quotes. If a title was taken for the "
            "header, set `header:`."
        )


def _split_at_space_runs(text: str, file_name: str, *, strict: bool) -> Iterator[_Row]:
    """Return the rows of a text, split at each run of spaces or tabs outside quotation marks."""
    if "\t" in text:
        text = _QUOTED_CELL_OR_TAB.sub(lambda match: " " if match[0] == "\t" else match[0], text)
    if " \n" in text or text.endswith(" "):
        text = "\n".join(line.rstrip(" ") for line in text.split("\n"))
    return _split_rows(text, file_name, " ", strict=strict)  # it skips spaces after a separator


def _is_single_spaced(text: str, file_name: str) -> bool:
    """Return whether there are blank cells, each marked by a single space, as pandas writes them.

    It is so if splitting at every single space makes each row as wide as the header.
    """
    may_have_blanks = "  " in text or " \n" in text or "\n " in text
    if "\t" in text or not may_have_blanks:
        return False
    numbered_rows = _split_rows(text, file_name, " ", strict=False, skip_spaces=False)
    rows = (cells for _, cells in numbered_rows if cells)
    headers = next(rows, [])
    return all(headers[1:]) and all(len(cells) == len(headers) for cells in rows)


def _first_filled_rows(rows: Iterator[_Row]) -> list[_Row]:
    """Take a sample from the start of the rows, and return those of it that are not empty."""
    return [(line, cells) for line, cells in islice(rows, _SAMPLE_ROWS) if any(cells)]


def _is_hinted_header(line: int, cells: list[str], hint: HeaderHint) -> bool:
    """Return whether a row fits the hint's names, and is on the hint's line if it gives one."""
    if hint.row not in (None, line):
        return False
    return hint.fit(cells) > 0


def _find_uneven_header(rows: list[_Row], hint: HeaderHint) -> int | None:
    """Return the position of a header that is not as wide as the rows under it, if there is one.

    Such a header has one cell fewer than each of those rows, or a leading # more.
    """
    widths = np.array([len(cells) for _, cells in rows], int)
    uneven_rows = np.flatnonzero(widths != widths[-1:])
    if not len(uneven_rows):
        return None
    header = int(uneven_rows[-1])
    line, headers = rows[header]
    expected_width = widths[-1] + 1 if headers[0] == "#" else widths[-1] - 1
    if len(headers) != expected_width:
        return None
    if not hint.is_for_matrix or hint.row:
        return header if _is_hinted_header(line, ["", *headers], hint) else None
    if header > 0:  # in a matrix, a short row further down is one with a blank
        return None
    _, second_row = rows[1]
    _, last_row = rows[-1]
    first_is_title = _looks_like_matrix_header(second_row, last_row)
    return None if first_is_title else header


def _looks_like_matrix_header(cells: list[str], last_row: list[str]) -> bool:
    """Return whether a row starts with a label for the ids, or has no values after its start."""
    corner = cells[0]
    is_word_above_numbers = last_row[0].isdecimal() and corner.isalpha()
    if fold_header(corner) in ID_HEADERS or is_word_above_numbers:
        return True
    return not any(map(_MATRIX_VALUE.match, cells[1:]))


def _has_row_names(
    text: str, file_name: str, body: list[_Row], hint: HeaderHint, log: ReadLog
) -> bool:
    """Return whether rows that are one cell wider than their header start with a name of the row.

    The extra cell could also be half of a name such as New York. `hint.row` is the header's line.
    If only the cells' being numbers speaks for row names, the user gets a note.
    """
    row_names = [cells[0] for _, cells in body]
    if len(set(row_names)) < len(row_names):
        return False
    first_line, _ = body[0]
    header_text = _text_of_line(text, hint.row or first_line)
    first_row_text = _text_of_line(text, first_line)
    has_empty_corner = header_text.startswith(" ") and not first_row_text.startswith(" ")
    if has_empty_corner or first_row_text.lstrip().startswith('"') or not any(hint.names):
        return True
    if not all(map(str.isdecimal, row_names)):
        return False
    log.note(
        f"{file_name}: its header is one cell short, so the first cell of each row, such as "
        f"{quote(row_names[0])}, was taken for a row name, as R writes it. If it is not, complete "
        "the header, and put cells that hold spaces in double quotes."
    )
    return True


def _text_of_line(text: str, line: int) -> str:
    return text.split("\n", line)[line - 1]
