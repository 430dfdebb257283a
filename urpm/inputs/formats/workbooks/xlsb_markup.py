"""The markup of an .xlsb workbook: its formats, formulas, errors, merged and hidden cells.

The calamine library reads the values, and this module scans for the rest. Like .xlsx, the file is a
zip of *parts*. Each part is a run of binary *records* ([MS-XLSB]): a type, a size and a body.
Records count rows and columns from 0, and the markup counts them from 1.
"""

from collections.abc import Iterator
from struct import unpack_from
from zipfile import ZipFile

from urpm.inputs.formats.workbooks.binary_cells import (
    FORMULA_PLACEHOLDER,
    add_error_cell,
    add_number_cell,
    decode_rk_number,
)
from urpm.inputs.formats.workbooks.number_formats import ORDINARY, meanings_by_style
from urpm.inputs.formats.workbooks.sheet_markup import MergedRange, SheetMarkup
from urpm.inputs.formats.workbooks.xlsx_markup import RelatedPart, related_parts, shared_texts_part

WORKBOOK_PART = "xl/workbook.bin"

# These are the types of records, with their names in [MS-XLSB].
_SHEET = 156  # BrtBundleSh
_NUMBER_FORMAT = 44  # BrtFmt
_STYLE = 47  # BrtXF
_BEGIN_CELL_STYLES = 617  # BrtBeginCellXFs
_SHARED_TEXT = 19  # BrtSSTItem, a text that cells refer to by index
_ROW = 0  # BrtRowHdr, which the row's cells follow
_COLUMNS = 60  # BrtColInfo
_MERGED_RANGE = 176  # BrtMergeCell
_RK_CELL = 2  # BrtCellRk, a number in four bytes
_SHARED_TEXT_CELL = 7  # BrtCellIsst
_NUMBER_CELLS = (5, 9)  # BrtCellReal and BrtFmlaNum
_ERROR_CELLS = (3, 11)  # BrtCellError and BrtFmlaError
_FORMULA_CELLS = range(8, 12)  # one for each type of result
_CELLS = range(2, 12)  # all the cells that hold something
_CELLS_WITHOUT_COLUMN = range(13, 19)  # a short form, which calamine would pass over

# These are offsets in the bodies of records.
_SHEET_PART_ID = 8  # a text, which the sheet's title follows
_ROW_FLAGS = 11
_CELL_VALUE = 8  # after the cell's column and style

_ROW_IS_HIDDEN = 0x10
_COLUMNS_ARE_HIDDEN = 0x01
_STYLE_BITS = 0xFFFFFF  # the top byte of a cell's style holds flags
_TEXT_LENGTH_BYTES = 4


class XlsbMarkup:
    """The `BookMarkup` of an .xlsb workbook. Each sheet is scanned when it is asked for."""

    format_name = "XLSB"
    awaits_calculation = False
    repeated_bytes = 0

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        book_parts = related_parts(archive, WORKBOOK_PART)
        self._sheet_paths = self._read_sheet_paths(book_parts)
        self.titles = list(self._sheet_paths)
        self._format_meanings = self._read_format_meanings(book_parts)
        self._shared_text_sizes = self._read_shared_text_sizes()

    def sheet(self, title: str) -> SheetMarkup:
        """Scan the worksheet with this title, and return its markup."""
        markup = SheetMarkup()
        row = 0
        for record_type, record in self._records(self._sheet_paths[title]):
            if record_type in _CELLS:
                self._add_cell(markup, record_type, record, row)
            elif record_type in _CELLS_WITHOUT_COLUMN:
                raise ValueError("its cells are in a short form that is not read")
            elif record_type == _ROW:
                row = unpack_from("<I", record)[0] + 1
                if record[_ROW_FLAGS] & _ROW_IS_HIDDEN:
                    markup.hidden_rows.append(row)
            elif record_type == _COLUMNS:
                first, last, width, _style, flags = unpack_from("<4IH", record)
                if flags & _COLUMNS_ARE_HIDDEN or not width:
                    markup.hidden_columns.append(range(first + 1, last + 2))
            elif record_type == _MERGED_RANGE:
                top, bottom, left, right = unpack_from("<4I", record)
                markup.merged_ranges.append(MergedRange(top + 1, left + 1, bottom + 1, right + 1))
        return markup

    def _read_sheet_paths(self, book_parts: list[RelatedPart]) -> dict[str, str]:
        """Return the path of each worksheet's part, by its title."""
        paths_by_id = {part.id: part.path for part in book_parts if part.kind == "worksheet"}
        paths_by_title = {}
        for record_type, record in self._records(WORKBOOK_PART):
            if record_type != _SHEET:
                continue
            part_id = _decode_text(record[_SHEET_PART_ID:])
            if part_id in paths_by_id:
                title_offset = _SHEET_PART_ID + _TEXT_LENGTH_BYTES + 2 * len(part_id)
                paths_by_title[_decode_text(record[title_offset:])] = paths_by_id[part_id]
        return paths_by_title

    def _read_format_meanings(self, book_parts: list[RelatedPart]) -> dict[int, str]:
        """Return what each cell style's number format means, by the style's index."""
        custom_formats = {}
        format_ids: list[int] = []  # of each style
        for path in (part.path for part in book_parts if part.kind == "styles"):
            for record_type, record in self._records(path):
                if record_type == _NUMBER_FORMAT:
                    (format_id,) = unpack_from("<H", record)
                    custom_formats[format_id] = _decode_text(record[2:])
                elif record_type == _BEGIN_CELL_STYLES:  # those before were named styles
                    format_ids.clear()
                elif record_type == _STYLE:
                    _parent_style, format_id = unpack_from("<HH", record)
                    format_ids.append(format_id)
        return meanings_by_style(format_ids, custom_formats)

    def _read_shared_text_sizes(self) -> list[int]:
        """Return the stored size in bytes of each text that cells may share, in order."""
        path = shared_texts_part(self._archive, ".bin")
        records = self._records(path) if path else ()
        return [len(record) for record_type, record in records if record_type == _SHARED_TEXT]

    def _add_cell(self, markup: SheetMarkup, record_type: int, record: bytes, row: int) -> None:
        """Add a cell's record to the markup, with any number, formula or error that it holds."""
        column, style = unpack_from("<II", record)
        column += 1
        meaning = self._format_meanings.get(style & _STYLE_BITS, ORDINARY)
        markup.add_cell(row, column)
        if record_type == _RK_CELL:
            (stored,) = unpack_from("<i", record, _CELL_VALUE)
            add_number_cell(markup, row, column, decode_rk_number(stored), meaning)
        elif record_type in _NUMBER_CELLS:
            (number,) = unpack_from("<d", record, _CELL_VALUE)
            is_formula = record_type in _FORMULA_CELLS
            add_number_cell(markup, row, column, number, meaning, is_formula=is_formula)
        elif record_type == _SHARED_TEXT_CELL:
            (text_index,) = unpack_from("<I", record, _CELL_VALUE)
            markup.repeated_bytes += self._shared_text_sizes[text_index]
        elif record_type in _ERROR_CELLS:
            add_error_cell(markup, row, column, record[_CELL_VALUE])
        elif record_type in _FORMULA_CELLS:
            markup.add_formula(row, column, FORMULA_PLACEHOLDER, stored_result="")

    def _records(self, part_path: str) -> Iterator[tuple[int, bytes]]:
        """Yield the type and the body of each record of a part."""
        data = self._archive.read(part_path)
        offset = 0
        while offset < len(data):
            record_type, offset = _read_varint(data, offset)
            size, offset = _read_varint(data, offset)
            yield record_type, data[offset : offset + size]
            offset += size


def _read_varint(data: bytes, offset: int) -> tuple[int, int]:
    """Return the number that starts at `offset`, and the offset after it.

    It has seven bits to a byte, lowest first, in up to four bytes. A byte's top bit says that
    another follows.
    """
    number = 0
    for place in range(4):
        byte = data[offset + place]
        number |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            break
    return number, offset + place + 1


def _decode_text(stored: bytes) -> str:
    """Return the text at the start of these bytes, which is a length and then UTF-16."""
    (length,) = unpack_from("<i", stored)  # -1 for no text
    return stored[_TEXT_LENGTH_BYTES : _TEXT_LENGTH_BYTES + 2 * length].decode("utf-16-le")
