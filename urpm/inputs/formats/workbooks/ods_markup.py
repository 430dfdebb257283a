"""The markup of an OpenDocument spreadsheet: formats, formulas, errors, merged and hidden cells.

The calamine library reads the values, and this module scans for the rest. An .ods file is a zip
whose content.xml holds all the sheets. A cell stores its value in attributes, and the text that it
shows in paragraphs. One element may stand for many equal rows or cells, so the position of the scan
is a range of rows and a range of columns, counted from 1.
"""

import re
from itertools import product
from pathlib import Path
from xml.parsers import expat
from zipfile import ZipFile

from urpm.inputs.cells.tables.table import CELL_BYTES
from urpm.inputs.cells.times.durations import clock_text
from urpm.inputs.formats.compression import require_repeated_size
from urpm.inputs.formats.workbooks.number_formats import ORDINARY, WHOLE
from urpm.inputs.formats.workbooks.sheet_markup import MergedRange, SheetMarkup, refuse_doctype
from urpm.model.errors import quote
from urpm.model.memory import require_memory

MANIFEST = "META-INF/manifest.xml"
_CELL_TAGS = ("table:table-cell", "table:covered-table-cell")
_ISO_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_ERROR_TEXT = re.compile(r"#[A-Z].*|Err:\d+")
_CONTENT_ATTRIBUTES = {
    "office:value-type", "office:value", "office:string-value", "office:date-value",
    "office:time-value", "office:boolean-value", "table:formula",
}  # fmt: skip
"""The attributes that show a cell not to be empty."""
_HIDDEN_VISIBILITIES = ("collapse", "filter")
_BEFORE_FIRST = range(1, 1)  # the position before a sheet's first row, or a row's first cell


class OdsMarkup:
    """The `BookMarkup` of an .ods workbook, all of whose sheets are scanned when it is made.

    It streams through expat. Like calamine, it knows XML names by their usual prefixes.
    """

    format_name = "ODS"
    awaits_calculation = False

    def __init__(self, archive: ZipFile, path: Path) -> None:
        if b"encryption-data" in archive.read(MANIFEST):
            raise ValueError("it has a password")
        self._path = path
        self._sheets: dict[str, SheetMarkup] = {}
        has_metadata = "meta.xml" in archive.NameToInfo
        self._is_from_odfpy = has_metadata and b"ODFPY" in archive.read("meta.xml")  # as by pandas
        self._open_tags: list[str] = []
        self._earlier_cells = 0  # in the sheets before the present one
        self.repeated_bytes = 0

        # These describe the present cell.
        self._cell_attributes: dict[str, str] = {}
        self._cell_depth = 0  # how many tags are open at the cell, or 0 outside any cell
        self._paragraphs: list[str] = []
        self._text_bytes = 0  # with its comment
        self._space_bytes = 0  # of runs of spaces that are stored as counts

        self._begin_sheet("")  # an untitled sheet takes any cell that lies outside the real ones
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start_element
        parser.EndElementHandler = self._end_element
        parser.CharacterDataHandler = self._add_text
        parser.StartDoctypeDeclHandler = refuse_doctype
        with archive.open("content.xml") as file:
            parser.ParseFile(file)
        self.titles = [title for title in self._sheets if title]

    def sheet(self, title: str) -> SheetMarkup:
        """Return the markup of the sheet with this title."""
        return self._sheets[title]

    def _begin_sheet(self, title: str) -> None:
        self._title = title
        self._markup = self._sheets.setdefault(title, SheetMarkup())
        self._rows = _BEFORE_FIRST  # those that the present row element stands for
        self._columns = _BEFORE_FIRST  # those that the present cell element stands for
        self._declared_columns = _BEFORE_FIRST  # those of the latest column element
        self._hidden_rows: list[range] = []

    def _start_element(self, tag: str, attributes: dict[str, str]) -> None:
        """Move on to a new cell, row, column or sheet. Within a cell, count the text it adds."""
        self._open_tags.append(tag)
        if self._cell_depth:
            is_child = len(self._open_tags) == self._cell_depth + 1
            if tag == "text:p" and is_child:  # deeper paragraphs are a comment's
                self._paragraphs.append("")
            if tag == "text:s":  # a run of spaces
                self._space_bytes += max(int(attributes.get("text:c", 1)), 0)
            else:  # a paragraph, a tab or a line break adds a character
                self._text_bytes += 1
        elif tag in _CELL_TAGS:
            self._cell_attributes = attributes
            self._cell_depth = len(self._open_tags)
            self._paragraphs = []
            self._text_bytes = 0
            self._space_bytes = 0
            self._columns = _next_span(self._columns, attributes, "columns")
        elif tag == "table:table-row":
            self._rows = _next_span(self._rows, attributes, "rows")
            self._columns = _BEFORE_FIRST
            if _is_hidden(attributes):
                self._hidden_rows.append(self._rows)
        elif tag == "table:table-column":
            self._declared_columns = _next_span(self._declared_columns, attributes, "columns")
            if _is_hidden(attributes):
                self._markup.hidden_columns.append(self._declared_columns)
        elif tag == "table:table":
            self._begin_sheet(attributes.get("table:name", ""))

    def _add_text(self, text: str) -> None:
        """Count a piece of text, and keep it if it lies in one of the cell's own paragraphs."""
        self._text_bytes += len(text.encode())
        depth = self._cell_depth
        if 0 < depth < len(self._open_tags) and self._open_tags[depth] == "text:p":
            self._paragraphs[-1] += text

    def _end_element(self, tag: str) -> None:
        if len(self._open_tags) == self._cell_depth:
            self._cell_depth = 0
            self._record_cell()
        elif tag == "table:table" and not self._cell_depth:
            self._end_sheet()
        self._open_tags.pop()

    def _end_sheet(self) -> None:
        """Finish the markup that depends on the whole sheet, which is its hidden rows."""
        markup = self._markup
        self._earlier_cells += markup.height * markup.width
        for rows in self._hidden_rows:
            markup.hidden_rows += range(rows.start, min(rows.stop, markup.height + 1))

    def _record_cell(self) -> None:
        """Add the cell element that has just ended to the markup, once for each of its copies."""
        attributes = self._cell_attributes
        if not (self._paragraphs or attributes.keys() & _CONTENT_ATTRIBUTES):
            return
        self._markup.add_cell(self._rows[-1], self._columns[-1])
        self._require_memory_for_copies()
        height = int(attributes.get("table:number-rows-spanned", 1))
        width = int(attributes.get("table:number-columns-spanned", 1))
        for row, column in product(self._rows, self._columns):
            self._record_value(row, column)
            if height > 1 or width > 1:
                merged = MergedRange(row, column, row + height - 1, column + width - 1)
                self._markup.merged_ranges.append(merged)

    def _require_memory_for_copies(self) -> None:
        """Count the present cell's copies, and refuse a workbook that would fill the memory.

        A few bytes can repeat a cell or a space without end, and calamine builds every sheet.
        """
        markup = self._markup
        markup.require_memory_for_cells(self._path, self._title)
        if self._earlier_cells:
            cells = self._earlier_cells + markup.height * markup.width
            remedy = "Delete stray cells far from the tables, or save the table as CSV."
            require_memory(CELL_BYTES * cells, f"{self._path}: its sheets together", remedy)
        copies = len(self._rows) * len(self._columns)
        if copies > 1 or self._space_bytes:
            contents = (self._cell_attributes.get(name, "") for name in _CONTENT_ATTRIBUTES)
            attribute_bytes = sum(len(text.encode()) for text in contents)
            self.repeated_bytes += (copies - 1) * (self._text_bytes + attribute_bytes)
            self.repeated_bytes += copies * self._space_bytes
            where = f"{self._path}, sheet {quote(self._title)}, row {self._rows.start}"
            require_repeated_size(where, self.repeated_bytes)

    def _record_value(self, row: int, column: int) -> None:
        """Add the present cell's formula, and its error, time, number or untyped text."""
        markup = self._markup
        attributes = self._cell_attributes
        shown_text = "\n".join(self._paragraphs)
        value = attributes.get("office:value")
        formula = attributes.get("table:formula")
        if formula:
            has_result = value or self._paragraphs
            stored_result = (value or shown_text) if has_result else None
            without_namespace = re.sub(r"^\w+:", "", formula)  # such as of:=SUM(...)
            markup.add_formula(row, column, without_namespace, stored_result)
        is_marked_as_error = attributes.get("calcext:value-type") == "error"
        if is_marked_as_error or (formula and _ERROR_TEXT.fullmatch(shown_text)):
            markup.corrections[row][column] = shown_text or "#ERROR!"
        elif "office:time-value" in attributes:
            markup.corrections[row][column] = _duration_as_clock(attributes["office:time-value"])
        elif value and attributes.get("office:value-type") != "string":
            markup.add_number(row, column, value, _infer_format_meaning(shown_text))
            if self._is_from_odfpy:
                markup.unformatted_numbers[column][row] = float(value)
        elif shown_text and "office:value-type" not in attributes:
            markup.corrections[row][column] = shown_text


def _next_span(previous: range, attributes: dict[str, str], axis: str) -> range:
    """Return the rows or columns that an element stands for, given those of the one before it."""
    repeats = int(attributes.get(f"table:number-{axis}-repeated", 1))
    return range(previous.stop, previous.stop + repeats)


def _is_hidden(attributes: dict[str, str]) -> bool:
    return attributes.get("table:visibility") in _HIDDEN_VISIBILITIES


def _infer_format_meaning(shown_text: str) -> str:
    """Return the format that a number seems to have: `000` if it is shown as 007, and so on."""
    if not shown_text.isdecimal():
        return ORDINARY
    return "0" * len(shown_text) if shown_text.startswith("0") else WHOLE


def _duration_as_clock(duration: str) -> str:
    """Return an ISO 8601 duration such as PT1H30M as a clock's text. Other text is kept."""
    match = _ISO_DURATION.fullmatch(duration)
    if not match:
        return duration
    sign, *amounts = match.groups("0")
    days, hours, minutes, seconds = map(float, amounts)
    milliseconds = round((((days * 24 + hours) * 60 + minutes) * 60 + seconds) * 1000)
    return clock_text(-milliseconds if sign == "-" else milliseconds, 1000)
