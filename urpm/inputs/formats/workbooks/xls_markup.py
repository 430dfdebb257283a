"""The markup of an .xls workbook: its formats, formulas, errors, merged and hidden cells.

The calamine library reads the values, and this module scans for the rest. The workbook is one
stream of *records* ([MS-XLS]), each of which is a type and a size, of two bytes each, and then its
body. The stream has a *substream* for the workbook as a whole, and then one for each sheet. Records
count rows and columns from 0, and the markup counts them from 1.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate
from struct import iter_unpack, unpack_from

from urpm.inputs.formats.workbooks.binary_cells import (
    FORMULA_PLACEHOLDER,
    add_error_cell,
    add_number_cell,
    decode_rk_number,
)
from urpm.inputs.formats.workbooks.compound_file import read_stream
from urpm.inputs.formats.workbooks.number_formats import ORDINARY, meanings_by_style
from urpm.inputs.formats.workbooks.sheet_markup import MergedRange, SheetMarkup

# These are the types of records, each with its name in [MS-XLS].
_BEGIN_SUBSTREAM = 0x809  # BOF
_END_SUBSTREAM = 0x0A  # EOF
_PASSWORD = 0x2F  # FilePass
_SHEET = 0x85  # BoundSheet8
_NUMBER_FORMAT = 0x41E  # Format
_STYLE = 0xE0  # XF
_SHARED_TEXTS = 0xFC  # SST, which holds the texts that cells refer to by index
_CONTINUATION = 0x3C  # Continue
_ROW = 0x208  # Row
_COLUMNS = 0x7D  # ColInfo
_MERGED_RANGES = 0xE5  # MergeCells
_NUMBER_CELL = 0x203  # Number
_RK_CELL = 0x27E  # RK, a number in four bytes
_RK_CELLS = 0xBD  # MulRk, several of those side by side
_BOOLEAN_OR_ERROR_CELL = 0x205  # BoolErr
_FORMULA_CELL = 0x06  # Formula
_SHARED_TEXT_CELL = 0xFD  # LabelSst
_TEXT_CELL = 0x204  # Label
_RICH_TEXT_CELL = 0xD6  # RString
_CELLS = (
    _NUMBER_CELL, _RK_CELL, _RK_CELLS, _BOOLEAN_OR_ERROR_CELL, _FORMULA_CELL, _SHARED_TEXT_CELL,
    _TEXT_CELL, _RICH_TEXT_CELL,
)  # fmt: skip

_WORKBOOK_SUBSTREAM = 0  # the offset at which it starts
_WORKSHEET = 0  # the type of a sheet that is no chart or macro
_SHEET_TITLE = 7  # an offset in a sheet's record
_ROW_FLAGS = 12  # an offset in a row's record
_ROW_IS_HIDDEN = 0x20
_COLUMNS_ARE_HIDDEN = 0x01

# These are offsets in a cell's record, which starts with its row and column.
_STYLE_AND_VALUE = 4
_VALUE = 6
_IS_ERROR = 7  # in a cell that holds a boolean or an error
_FORMULA_ERROR_CODE = 8
_FORMULA_RESULT_MARK = slice(12, 14)
_COMPILED_FORMULA = 22

# A formula's result is a float, unless it ends in this mark. Its first byte then gives its kind.
_NOT_A_NUMBER_MARK = b"\xff\xff"
_ERROR_RESULT = 2
_EMPTY_TEXT_RESULT = 3
_EMPTY_TEXT_TOKEN = b"\x17\x00"  # "" in a compiled formula

# These are the flags of a text.
_HAS_WIDE_CHARACTERS = 1
_HAS_PHONETICS = 4
_HAS_FONT_RUNS = 8
_FONT_RUN_BYTES = 4  # for each run of one font within a text


class XlsMarkup:
    """The `BookMarkup` of an .xls workbook. Each sheet is scanned when it is asked for."""

    format_name = "XLS"
    awaits_calculation = False

    def __init__(self, data: bytes) -> None:
        stream = read_stream(data, "Workbook")
        if stream is None:
            raise ValueError("it has a password, or is not from Excel 97 or later")
        self._stream = stream
        self._sheet_offsets: dict[str, int] = {}  # where each worksheet's substream starts
        custom_formats = {}
        format_ids = []  # of each style
        for record_type, record in self._records(_WORKBOOK_SUBSTREAM):
            if record_type == _PASSWORD:
                raise ValueError("it has a password")
            if record_type == _SHEET:
                offset, _visibility, sheet_type, title_length = unpack_from("<IBBB", record)
                if sheet_type == _WORKSHEET:
                    title = _decode_text(record[_SHEET_TITLE:], title_length)
                    self._sheet_offsets[title] = offset
            elif record_type == _NUMBER_FORMAT:
                format_id, length = unpack_from("<HH", record)
                custom_formats[format_id] = _decode_text(record[4:], length)
            elif record_type == _STYLE:
                _font, format_id = unpack_from("<HH", record)
                format_ids.append(format_id)
        self.titles = list(self._sheet_offsets)
        self._format_meanings = meanings_by_style(format_ids, custom_formats)
        self.repeated_bytes = self._measure_shared_text()

    def sheet(self, title: str) -> SheetMarkup:
        """Scan the worksheet with this title, and return its markup."""
        markup = SheetMarkup()
        suspect_formulas = []  # the cells that store "", though their formula has no "" in it
        for record_type, record in self._records(self._sheet_offsets[title]):
            if record_type in _CELLS:
                row, column = unpack_from("<HH", record)
                row += 1
                column += 1
                self._add_cell(markup, record_type, record, row, column)
                if record_type == _FORMULA_CELL and _stores_unexplained_empty_text(record):
                    suspect_formulas.append((row, column))
            elif record_type == _ROW and record[_ROW_FLAGS] & _ROW_IS_HIDDEN:
                (row,) = unpack_from("<H", record)
                markup.hidden_rows.append(row + 1)
            elif record_type == _COLUMNS:
                first, last, width, _style, flags = unpack_from("<5H", record)
                if flags & _COLUMNS_ARE_HIDDEN or not width:
                    markup.hidden_columns.append(range(first + 1, last + 2))
            elif record_type == _MERGED_RANGES:
                for top, bottom, left, right in iter_unpack("<4H", record[2:]):  # past their count
                    merged = MergedRange(top + 1, left + 1, bottom + 1, right + 1)
                    markup.merged_ranges.append(merged)
        # A program that writes formulas without calculating them stores empty text for every one.
        if len(suspect_formulas) == sum(map(len, markup.formulas.values())):
            markup.formulas.clear()
            for row, column in suspect_formulas:
                markup.add_formula(row, column, FORMULA_PLACEHOLDER, stored_result=None)
        return markup

    def _measure_shared_text(self) -> int:
        """Return the bytes of shared text in all the cells of all the sheets."""
        sheet_offsets = []
        text_records = []
        is_in_texts = False
        for record_type, record in self._records(_WORKBOOK_SUBSTREAM):
            continues_texts = is_in_texts and record_type == _CONTINUATION
            is_in_texts = record_type == _SHARED_TEXTS or continues_texts
            if is_in_texts:
                text_records.append(record)
            elif record_type == _SHEET:
                sheet_offsets.append(unpack_from("<I", record)[0])
        size_by_index = dict(enumerate(_shared_text_sizes(text_records)))
        return sum(
            size_by_index.get(unpack_from("<I", record, _VALUE)[0], 0)
            for offset in sheet_offsets
            for record_type, record in self._records(offset)
            if record_type == _SHARED_TEXT_CELL
        )

    def _add_cell(
        self, markup: SheetMarkup, record_type: int, record: bytes, row: int, column: int
    ) -> None:
        """Add a cell's record to the markup, with any number, formula or error that it holds."""
        markup.add_cell(row, column)
        is_formula = record_type == _FORMULA_CELL
        result_kind = _non_number_result_kind(record) if is_formula else None
        if record_type in (_RK_CELL, _RK_CELLS):
            end = None if record_type == _RK_CELL else -2  # several end with their last column
            styled_numbers = iter_unpack("<Hi", record[_STYLE_AND_VALUE:end])
            for rk_column, (style, stored) in enumerate(styled_numbers, column):
                meaning = self._format_meanings.get(style, ORDINARY)
                add_number_cell(markup, row, rk_column, decode_rk_number(stored), meaning)
        elif record_type == _NUMBER_CELL or (is_formula and result_kind is None):
            style, number = unpack_from("<Hd", record, _STYLE_AND_VALUE)
            meaning = self._format_meanings.get(style, ORDINARY)
            add_number_cell(markup, row, column, number, meaning, is_formula=is_formula)
        elif is_formula:
            markup.add_formula(row, column, FORMULA_PLACEHOLDER, stored_result="")
            if result_kind == _ERROR_RESULT:
                add_error_cell(markup, row, column, record[_FORMULA_ERROR_CODE])
        elif record_type == _BOOLEAN_OR_ERROR_CELL and record[_IS_ERROR]:
            add_error_cell(markup, row, column, record[_VALUE])

    def _records(self, offset: int) -> Iterator[tuple[int, bytes]]:
        """Yield the type and body of each record of the substream that starts at `offset`.

        The records of a substream within it, such as a chart's, are skipped.
        """
        depth = 0
        while True:
            record_type, size = unpack_from("<HH", self._stream, offset)
            offset += 4
            if record_type == _BEGIN_SUBSTREAM:
                depth += 1
            elif record_type == _END_SUBSTREAM:
                depth -= 1
            if depth <= 0:
                return
            if depth == 1:
                yield record_type, self._stream[offset : offset + size]
            offset += size


def _shared_text_sizes(records: list[bytes]) -> Iterator[int]:
    """Yield the stored size in bytes of each shared text, from the SST record and its sequels.

    A text is its number of characters, its flags, the sizes of any extras, its characters, and then
    those extras. The texts run on through several records. Where a record ends within a text's
    characters, the next starts with a byte that says again whether they take one byte or two.
    """
    data = b"".join(records)
    record_ends = list(accumulate(map(len, records)))
    offset = 8  # past two counts
    while offset + 3 <= len(data):
        characters_left, flags = unpack_from("<HB", data, offset)
        offset += 3
        extra_bytes = 0
        if flags & _HAS_FONT_RUNS:
            extra_bytes += _FONT_RUN_BYTES * unpack_from("<H", data, offset)[0]
            offset += 2
        if flags & _HAS_PHONETICS:
            extra_bytes += unpack_from("<I", data, offset)[0]
            offset += 4
        text_start = offset
        while characters_left and offset < len(data):
            record_end = record_ends[bisect_left(record_ends, offset)]
            if offset == record_end:
                flags = data[offset]
                offset += 1
                record_end = record_ends[bisect_left(record_ends, offset)]
            character_bytes = 2 if flags & _HAS_WIDE_CHARACTERS else 1
            bytes_in_record = min(characters_left * character_bytes, record_end - offset)
            characters_left -= math.ceil(bytes_in_record / character_bytes)
            offset += bytes_in_record
        yield offset - text_start
        offset += extra_bytes


def _non_number_result_kind(formula_record: bytes) -> int | None:
    """Return the kind of a formula's stored result, such as an error, or None if it is a number."""
    if formula_record[_FORMULA_RESULT_MARK] == _NOT_A_NUMBER_MARK:
        return formula_record[_VALUE]
    return None


def _stores_unexplained_empty_text(formula_record: bytes) -> bool:
    """Return whether a formula's stored result is "", though it has no "" that could give that."""
    return (
        _non_number_result_kind(formula_record) == _EMPTY_TEXT_RESULT
        and _EMPTY_TEXT_TOKEN not in formula_record[_COMPILED_FORMULA:]
    )


def _decode_text(stored: bytes, length: int) -> str:
    """Return a text of `length` characters, which are stored after one byte of flags."""
    flags = stored[0]
    if flags & _HAS_WIDE_CHARACTERS:
        return stored[1 : 1 + 2 * length].decode("utf-16-le")
    return stored[1 : 1 + length].decode("latin-1")
