"""The reader of workbooks: .xlsx, .xlsb, .xls and .ods.

The calamine library gives the cells' values. A scanner for each format gives the *markup* that
calamine leaves out: number formats, formulas, errors, merged ranges and what is hidden. The markup
is read first, since it also tells whether calamine's cells will fit in memory.
"""

import datetime
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from python_calamine import CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from urpm.inputs import limits
from urpm.inputs.cells.tables.cell_range import CellRange
from urpm.inputs.cells.tables.sheet import HEADER_ROWS, HeaderHint, Sheet
from urpm.inputs.cells.tables.table import Table
from urpm.inputs.formats.compression import require_repeated_size, require_unzipped_size
from urpm.inputs.formats.decoding import read_bytes
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.formats.workbooks import compound_file, ods_markup, sheet_patterns, xlsb_markup
from urpm.inputs.formats.workbooks.sheet_checks import SheetChecks
from urpm.inputs.formats.workbooks.sheet_markup import BookMarkup, MergedRange
from urpm.inputs.formats.workbooks.xls_markup import XlsMarkup
from urpm.inputs.formats.workbooks.xlsx_markup import XlsxMarkup
from urpm.inputs.text import fold_header
from urpm.model.errors import InputError, list_some, quote, suggest_nearest

_LISTED_SHEETS = 12  # in a message
_ZIP_SIGNATURE = b"PK"
_EXCEL_RELATIONSHIPS = "_rels/.rels"  # every zipped Excel workbook has this file


def read(request: ReadRequest) -> FileContents:
    """Return the table on the sheet that the spec names, on those that match, or on the best."""
    path = request.path
    data = read_bytes(path)
    with _as_input_error(path):
        book = _Book(path, _scan_markup(path, data), data, request.keys.get("decimal", "."))
        wanted = request.keys.get("sheet")
        if wanted is None:
            return FileContents(_read_table(book, _choose_sheet(book, request.hint), request))
        for title in book.titles:
            if fold_header(title) == fold_header(wanted):
                return FileContents(_read_table(book, title, request))
        return FileContents(_read_matching_sheets(book, wanted, request))


def sheet_titles(path: Path) -> list[str]:
    """Return the titles of a workbook's worksheets, in order."""
    data = read_bytes(path)
    with _as_input_error(path):
        return _scan_markup(path, data).titles


@contextmanager
def _as_input_error(path: Path) -> Iterator[None]:
    """Turn any failure within the block into a message that the workbook is not readable."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # zip, XML and calamine fail in their own ways, Rust's too
        raise InputError(
            f"{path}: this is not a readable workbook ({quote(error)}). "
            "Save it again as .xlsx without a password, or as CSV."
        ) from None


def _scan_markup(path: Path, data: bytes) -> BookMarkup:
    """Return the workbook's markup, from the scanner for its format.

    The bytes decide the format, since programs often give one kind the extension of another.
    """
    if data.startswith(compound_file.SIGNATURE):
        return XlsMarkup(data)
    if path.suffix.lower() == ".xls" and data and not data.startswith(_ZIP_SIGNATURE):
        raise InputError(
            f"{path}: this is not a workbook from Excel 97 or later. Some programs give the name "
            ".xls to text or a web page. Open it in a spreadsheet program, and save it as .xlsx."
        )
    archive = zipfile.ZipFile(io.BytesIO(data))
    require_unzipped_size(path, archive, limits.UNZIPPED_BYTES, limits.MEMORY_PER_UNZIPPED_BYTE)
    zipped_files = archive.NameToInfo
    if ods_markup.MANIFEST in zipped_files and _EXCEL_RELATIONSHIPS not in zipped_files:
        return ods_markup.OdsMarkup(archive, path)
    if xlsb_markup.WORKBOOK_PART in zipped_files:
        return xlsb_markup.XlsbMarkup(archive)
    return XlsxMarkup(archive)


class _Book:
    """An open workbook, which gives rows of text: calamine's values, corrected by the markup.

    True numbers are written with `decimal_mark`, the mark that the numbers stored as text use, so
    that both kinds can later be parsed alike.
    """

    def __init__(self, path: Path, markup: BookMarkup, data: bytes, decimal_mark: str) -> None:
        self.path = path
        self.titles = markup.titles
        self.format_name = markup.format_name
        self.awaits_calculation = markup.awaits_calculation
        self.sheet_markup = cache(markup.sheet)
        self._decimal_mark = decimal_mark
        self._repeated_bytes = 0
        self.count_repeated_text(markup.repeated_bytes, str(path))
        self._calamine = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self._sheet_values = cache(self._load_values)

    def count_repeated_text(self, size: int, where: str) -> None:
        """Refuse the workbook if `size` more bytes of copied text take it past the limit."""
        self._repeated_bytes += size
        require_repeated_size(where, self._repeated_bytes)

    def _load_values(self, title: str) -> CalamineSheet:
        """Have calamine read a sheet, once its markup shows that it will fit in memory."""
        markup = self.sheet_markup(title)
        markup.require_memory_for_cells(self.path, title)
        self.count_repeated_text(markup.repeated_bytes, f"{self.path}, sheet {quote(title)}")
        return self._calamine.get_sheet_by_name(title)

    def hidden_titles(self) -> set[str]:
        sheets = self._calamine.sheets_metadata
        return {sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible}

    def top_rows(self, title: str, hint: HeaderHint) -> Sheet:
        """Return as much of a sheet as is searched for a header."""
        return Sheet.sample(
            title, self.rows(title), hint.cell_range, max(HEADER_ROWS, hint.row or 0)
        )

    def rows(self, title: str) -> Iterator[tuple[int, list[str]]]:
        """Yield each row's number, from 1, and its cells from column A to its last filled one."""
        markup = self.sheet_markup(title)
        values = self._sheet_values(title)
        # calamine's rows leave out the empty columns on the left. An empty sheet has no `start`.
        first_column = values.start[1] if values.start else 0
        value_rows = values.iter_rows() if values.start else iter(())
        margin = [""] * first_column
        for row in range(1, markup.height + 1):
            row_values = next(value_rows, ())
            cells = margin + [_cell_text(value, self._decimal_mark) for value in row_values]
            for column, corrected in markup.corrections.get(row, {}).items():
                cells += [""] * (column - len(cells))
                cells[column - 1] = _cell_text(corrected, self._decimal_mark)
            while cells and not cells[-1]:
                cells.pop()
            yield row, cells


def _read_matching_sheets(book: _Book, pattern: str, request: ReadRequest) -> Table:
    """Return the stacked tables of the sheets that match `pattern`, which is no sheet's title."""
    titles = sheet_patterns.matching_titles(book.titles, pattern)
    if not titles:
        advice = f"The sheets are {list_some(book.titles, _LISTED_SHEETS)}."
        if any(wildcard in pattern for wildcard in sheet_patterns.WILDCARDS):
            raise InputError(f"{book.path}: no sheet matches {quote(pattern)}. {advice}")
        advice = suggest_nearest(pattern, book.titles, advice)
        raise InputError(f"{book.path}: there is no sheet {quote(pattern)}. {advice}")
    hidden_titles = book.hidden_titles()
    matched = [
        sheet_patterns.MatchedSheet(
            title, book.top_rows(title, request.hint), title in hidden_titles
        )
        for title in titles
    ]
    picked = sheet_patterns.pick_table_sheets(matched, request)
    tables = {title: _read_table(book, title, request) for title in picked}
    return sheet_patterns.stack_sheets(tables, request)


def _read_table(book: _Book, title: str, request: ReadRequest) -> Table:
    """Return the table on one sheet, with checks that run when a column is used."""
    cell_range = request.hint.cell_range
    name = request.hint.name_table(f"{book.path}, sheet {quote(title)}")
    sheet = Sheet.from_rows(name, book.rows(title)).within(cell_range)
    markup = book.sheet_markup(title)
    merges = [
        merged for merged in markup.merged_ranges if cell_range.contains(merged.top, merged.left)
    ]
    hint = _fill_merged_cells(book, sheet, merges, request.hint)
    table = sheet.to_table(hint, book.format_name + (", merged cells repeated" if merges else ""))
    _refuse_merges_from_outside(table, markup.merged_ranges, cell_range)

    if hint.is_absent:
        header_row = int(sheet.row_numbers[0]) - 1
    else:
        header_row = int(sheet.row_numbers[-len(table) - 1])  # the table is the sheet's last rows
    last_row = cell_range.bottom
    checks = SheetChecks(table, header_row, last_row, markup, book.awaits_calculation, request.log)
    rounded_columns = frozenset(
        column
        for column, sheet_column in enumerate(map(int, table.column_numbers))
        if markup.shows_rounded(sheet_column, header_row, cell_range)
    )
    return replace(table, on_use=checks.check_columns, rounded_columns=rounded_columns)


def _choose_sheet(book: _Book, hint: HeaderHint) -> str:
    """Return the title of the one sheet whose header is most like the one that `hint` describes.

    If no sheet has such a header, any filled sheet will do.
    """
    titles = book.titles
    top_rows = {title: book.top_rows(title, hint) for title in titles}
    filled = [title for title in titles if len(top_rows[title].cells)] or titles[:1]
    fits = {title: top_rows[title].header_fit(hint) for title in filled}
    best_fit = max(fits.values())
    fitting = [title for title in filled if fits[title] == best_fit]
    if len(fitting) > 1:
        raise InputError(
            f"{book.path}: the table could be on any of the sheets "
            f"{list_some(fitting, _LISTED_SHEETS)}. Name one with `sheet:` in the spec, or "
            'read them all as one table with `sheet: "*"`.'
        )
    return fitting[0]


def _fill_merged_cells(
    book: _Book, sheet: Sheet, merged_ranges: list[MergedRange], hint: HeaderHint
) -> HeaderHint:
    """Repeat each merged cell's text in the cells that it covers, and return where the header is.

    This changes `sheet.cells` in place. Text spreads sideways only under the header and within its
    columns, or a title would look like a header. A header whose cells are merged downward counts
    from its last row.
    """
    cells = sheet.cells
    row_numbers = sheet.row_numbers

    def count_copies(first: int, merged: MergedRange, copies: int) -> None:
        size = copies * len(cells[first, merged.left - 1].encode())
        book.count_repeated_text(size, f"{sheet.name}, row {merged.top}")

    # Fill downward. A range covers the rows `first:end` of `cells`, which has no empty rows.
    spans = []
    for merged in merged_ranges:
        first, end = np.searchsorted(row_numbers, (merged.top, merged.bottom + 1)).tolist()
        if first < end and row_numbers[first] == merged.top and merged.left <= cells.shape[1]:
            count_copies(first, merged, end - first - 1)
            cells[first:end, merged.left - 1] = cells[first, merged.left - 1]
            spans.append((first, end, merged))
    header = sheet.find_header(hint) if spans else None
    if header is None:
        return hint
    header = max((end - 1 for first, end, _ in spans if first <= header < end), default=header)

    # Fill sideways.
    named_columns = np.flatnonzero(cells[header] != "")
    for first, end, merged in spans:
        if first > header:
            covered = named_columns[(named_columns >= merged.left) & (named_columns < merged.right)]
            count_copies(first, merged, (end - first) * len(covered))
            cells[first:end, covered] = cells[first, merged.left - 1]
    return replace(hint, row=int(row_numbers[header]))


def _refuse_merges_from_outside(
    table: Table, merged_ranges: list[MergedRange], cell_range: CellRange
) -> None:
    """Refuse a merged cell that covers some of the table, but has its value outside the range."""
    rows = np.asarray(table.row_numbers)
    columns = np.asarray(table.column_numbers)
    for merged in merged_ranges:
        if cell_range.contains(merged.top, merged.left):
            continue
        covers_column = ((columns >= merged.left) & (columns <= merged.right)).any()
        if covers_column and ((rows >= merged.top) & (rows <= merged.bottom)).any():
            raise InputError(
                f"{table.name}: the merged cell {CellRange(*merged)} starts outside the range, and "
                "reaches into the table. Unmerge it, or widen `range`."
            )


def _cell_text(value: object, decimal_mark: str) -> str:
    """Return a cell's value as text. A whole number has no decimals, and a date has a time."""
    if isinstance(value, float):
        return str(int(value)) if value % 1 == 0 else str(value).replace(".", decimal_mark)
    if type(value) is datetime.date:
        return f"{value} 00:00:00"
    return str(value)
