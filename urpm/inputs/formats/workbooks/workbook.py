"""Workbooks: .xlsx, .xlsb, .xls and .ods. calamine gives their values."""

import datetime
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np
from python_calamine import CalamineSheet, CalamineWorkbook

from urpm.inputs import limits
from urpm.inputs.formats.compression import require_repeated_size, require_unzipped_size
from urpm.inputs.formats.decoding import read_bytes
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.formats.workbooks import compound_file, xlsb_markup
from urpm.inputs.formats.workbooks.doubts import SheetDoubts
from urpm.inputs.formats.workbooks.ods_markup import OdsMarkup
from urpm.inputs.formats.workbooks.sheet_markup import BookMarkup, MergedRange, SheetMarkup
from urpm.inputs.formats.workbooks.xls_markup import XlsMarkup
from urpm.inputs.formats.workbooks.xlsx_markup import XlsxMarkup
from urpm.inputs.tables.sheet import HEADER_ROWS, HeaderHint, Sheet
from urpm.inputs.tables.table import Table
from urpm.inputs.text import fold_header
from urpm.model.errors import InputError, list_some, quote, suggest_nearest


def read(request: ReadRequest) -> FileContents:
    path, data = request.path, read_bytes(request.path)
    with _explaining_failure(path):
        book = _Book(path, _markup(path, data), data, request.keys.get("decimal", "."))
        return FileContents(_table(book, request))


def sheet_titles(path: Path) -> list[str]:
    data = read_bytes(path)
    with _explaining_failure(path):
        return _markup(path, data).titles


@contextmanager
def _explaining_failure(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # zip, XML and calamine fail in their own ways, Rust's too
        raise InputError(
            f"{path}: this is not a readable workbook ({quote(error)}). "
            "Save it again as .xlsx without a password, or as CSV."
        ) from None


def _markup(path: Path, data: bytes) -> BookMarkup:
    """By what the file is, since programs often give one kind the extension of another."""
    if data.startswith(compound_file.SIGNATURE):
        return XlsMarkup(data)
    if path.suffix.lower() == ".xls" and data and not data.startswith(b"PK"):
        raise InputError(
            f"{path}: this is not a workbook from Excel 97 or later. Some programs give the name "
            ".xls to text or a web page. Open it in a spreadsheet program, and save it as .xlsx."
        )
    archive = zipfile.ZipFile(io.BytesIO(data))
    require_unzipped_size(path, archive, limits.UNZIPPED_BYTES, limits.MEMORY_PER_UNZIPPED_BYTE)
    if "META-INF/manifest.xml" in archive.NameToInfo and "_rels/.rels" not in archive.NameToInfo:
        return OdsMarkup(archive, path)
    is_binary = xlsb_markup.BOOK in archive.NameToInfo
    return xlsb_markup.XlsbMarkup(archive) if is_binary else XlsxMarkup(archive)


class _Book:
    """True numbers are written with the `decimal` mark that the numbers stored as text use."""

    def __init__(self, path: Path, markup: BookMarkup, data: bytes, decimal: str) -> None:
        self.path, self.titles, self._decimal = path, markup.titles, decimal
        self.kind, self.awaits_calculation = markup.kind, markup.awaits_calculation
        self.markup = cache(markup.sheet)
        self._repeated_bytes = 0
        self.count_repeated_text(markup.repeated_bytes, str(path))
        self._calamine = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self._values = cache(self._load_values)

    def count_repeated_text(self, size: int, where: str) -> None:
        """Refuse the workbook if `size` more bytes of copied text take it past the limit."""
        self._repeated_bytes += size
        require_repeated_size(where, self._repeated_bytes)

    def _load_values(self, title: str) -> CalamineSheet:
        markup = self.markup(title)
        markup.require_room(self.path, title)
        self.count_repeated_text(markup.repeated_bytes, f"{self.path}, sheet {quote(title)}")
        return self._calamine.get_sheet_by_name(title)

    def rows(self, title: str) -> Iterator[tuple[int, list[str]]]:
        markup = self.markup(title)
        values = self._values(title)
        margin = [""] * (values.start[1] if values.start else 0)
        stored = values.iter_rows() if values.start else iter(())
        for number in range(1, markup.height + 1):
            cells = margin + [_text(value, self._decimal) for value in next(stored, ())]
            for column, corrected in markup.texts.get(number, {}).items():
                cells += [""] * (column - len(cells))
                cells[column - 1] = _text(corrected, self._decimal)
            while cells and not cells[-1]:
                cells.pop()
            yield number, cells


def _table(book: _Book, request: ReadRequest) -> Table:
    title = _title(book, request.keys.get("sheet"), request.hint)
    sheet = Sheet.of(f"{book.path}, sheet {quote(title)}", book.rows(title))
    markup = book.markup(title)
    hint = _unmerge(book, sheet, markup.merged, request.hint)
    table = sheet.table(hint, book.kind + (", merged cells repeated" if markup.merged else ""))
    header_row = int(sheet.row_numbers[-len(table) - 1])
    doubts = SheetDoubts(table, header_row, markup, book.awaits_calculation, request.log)
    return replace(table, on_use=doubts.check, shown_whole=_shown_whole(table, markup, header_row))


def _title(book: _Book, sheet: str | None, hint: HeaderHint) -> str:
    titles = book.titles
    if sheet is not None:
        for title in titles:
            if fold_header(title) == fold_header(sheet):
                return title
        advice = suggest_nearest(sheet, titles, f"The sheets are {list_some(titles, 12)}.")
        raise InputError(f"{book.path}: there is no sheet {quote(sheet)}. {advice}")
    heads = {own: Sheet.of(own, islice(book.rows(own), HEADER_ROWS)) for own in titles}
    filled = [title for title in titles if len(heads[title].cells)] or titles[:1]
    fitting = [title for title in filled if heads[title].header(hint) is not None] or filled
    if len(fitting) > 1:
        raise InputError(
            f"{book.path}: the table could be on any of the sheets {list_some(fitting, 12)}. "
            "Name one with `sheet:` in the spec."
        )
    return fitting[0]


def _unmerge(book: _Book, sheet: Sheet, merged: list[MergedRange], hint: HeaderHint) -> HeaderHint:
    """Repeat each merged cell's text in the cells that it covers, and say where the header is.

    Text spreads sideways only under the header and within its columns, or a title would look like
    a header. A header whose cells are merged downward counts from its last row.
    """
    cells, numbers = sheet.cells, sheet.row_numbers
    spans = []

    def count_copies(row: int, area: MergedRange, copies: int) -> None:
        size = copies * len(cells[row, area.left - 1].encode())
        book.count_repeated_text(size, f"{sheet.name}, row {area.top}")

    for area in merged:
        first, end = np.searchsorted(numbers, (area.top, area.bottom + 1)).tolist()
        if first < end and numbers[first] == area.top and area.left <= cells.shape[1]:
            count_copies(first, area, end - first - 1)
            cells[first:end, area.left - 1] = cells[first, area.left - 1]
            spans.append((first, end, area))
    if not spans or (top := sheet.header(hint)) is None:
        return hint
    top = max((end - 1 for first, end, _ in spans if first <= top < end), default=top)
    labelled = np.flatnonzero(cells[top] != "")
    for first, end, area in spans:
        if first > top:
            covered = labelled[(labelled >= area.left) & (labelled < area.right)]
            count_copies(first, area, (end - first) * len(covered))
            cells[first:end, covered] = cells[first, area.left - 1]
    return replace(hint, row=int(numbers[top]))


def _shown_whole(table: Table, markup: SheetMarkup, header_row: int) -> frozenset[int]:
    return frozenset(
        k
        for k, column in enumerate(map(int, table.column_numbers))
        if column in markup.shown_whole and markup.shown_otherwise.get(column, 0) <= header_row
    )


def _text(value: object, decimal: str) -> str:
    if isinstance(value, float):
        return str(int(value)) if value % 1 == 0 else str(value).replace(".", decimal)
    if type(value) is datetime.date:
        return f"{value} 00:00:00"
    return str(value)
