"""The markup of an .xlsx workbook: its formats, formulas, errors, merged and hidden cells.

The calamine library reads the values, and this module scans for the rest. An .xlsx file is a zip of
XML files, which are called *parts*. Each part's .rels file lists the other parts that it refers to.
Cells do not hold their text, but an index into one part of *shared texts*.
"""

import posixpath
import re
from typing import IO, Any, NamedTuple
from xml.parsers import expat
from zipfile import ZipFile

from defusedxml.ElementTree import fromstring

from urpm.inputs.formats.workbooks.number_formats import ORDINARY, meanings_by_style
from urpm.inputs.formats.workbooks.sheet_markup import MergedRange, SheetMarkup, refuse_doctype

_TRUE = ("1", "true")


class RelatedPart(NamedTuple):
    """A part that another part refers to."""

    id: str  # how the other part names it
    kind: str  # such as "worksheet" or "styles"
    path: str  # within the zip


class XlsxMarkup:
    """The `BookMarkup` of an .xlsx workbook. Each sheet is scanned when it is asked for."""

    format_name = "XLSX"
    repeated_bytes = 0

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        root_parts = related_parts(archive, "")
        book_path = next(part.path for part in root_parts if part.kind == "officeDocument")
        book = fromstring(archive.read(book_path))
        book_parts = related_parts(archive, book_path)
        self._sheet_paths = _sheet_paths_by_title(book, book_parts)
        self.titles = list(self._sheet_paths)
        self.awaits_calculation = any(
            settings.get("fullCalcOnLoad") in _TRUE for settings in book.iterfind("{*}calcPr")
        )
        self._format_meanings = _read_format_meanings(archive, book_parts)
        self._shared_text_sizes = _shared_text_sizes(archive)

    def sheet(self, title: str) -> SheetMarkup:
        """Scan the worksheet with this title, and return its markup."""
        with self._archive.open(self._sheet_paths[title]) as file:
            return _SheetScan(self._format_meanings, self._shared_text_sizes).read(file)


def related_parts(archive: ZipFile, part_path: str) -> list[RelatedPart]:
    """Return the parts that a part's .rels file lists. The path "" stands for the whole zip."""
    folder, name = posixpath.split(part_path)
    relationships = fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    parts = []
    for relationship in relationships:
        kind = relationship.get("Type", "").rpartition("/")[2]
        target = posixpath.normpath(posixpath.join("/", folder, relationship.get("Target", "")))
        parts.append(RelatedPart(relationship.get("Id", ""), kind, target.lstrip("/")))
    return parts


def shared_texts_part(archive: ZipFile, extension: str) -> str | None:
    """Return the path of the workbook's shared texts. Like calamine, go by its name."""
    ending = f"sharedstrings{extension}"
    paths = [path for path in archive.namelist() if path.lower().endswith(ending)]
    usual_paths = [path for path in paths if path.lower() == f"xl/{ending}"]
    return next(iter(usual_paths or paths), None)


def _sheet_paths_by_title(book: Any, book_parts: list[RelatedPart]) -> dict[str, str]:
    """Return the path of each worksheet in the workbook's <sheets>, which lists charts too."""
    paths_by_id = {part.id: part.path for part in book_parts if part.kind == "worksheet"}
    paths_by_title = {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        for attribute, part_id in sheet.items():
            if attribute.endswith("}id") and part_id in paths_by_id:  # r:id, in any namespace
                paths_by_title[sheet.get("name", "")] = paths_by_id[part_id]
    return paths_by_title


def _read_format_meanings(archive: ZipFile, book_parts: list[RelatedPart]) -> dict[str, str]:
    """Return what each style's number format means, by the text of a cell's `s` attribute."""
    style_paths = [
        part.path
        for part in book_parts
        if part.kind == "styles" and part.path in archive.NameToInfo
    ]
    if not style_paths:
        return {}
    stylesheet = fromstring(archive.read(style_paths[0]))
    custom_formats = {
        int(number_format.get("numFmtId", -1)): number_format.get("formatCode", "")
        for number_format in stylesheet.iterfind("{*}numFmts/{*}numFmt")
    }
    cell_styles = stylesheet.iterfind("{*}cellXfs/{*}xf")
    format_ids = (int(style.get("numFmtId", 0)) for style in cell_styles)
    meanings = meanings_by_style(format_ids, custom_formats)
    return {str(style): meaning for style, meaning in meanings.items()}


def _shared_text_sizes(archive: ZipFile) -> list[int]:
    """Return the size in bytes of each text that cells may share, in order."""
    sizes: list[int] = []

    def start_element(tag: str, _: dict[str, str]) -> None:
        if tag.rpartition(":")[2] == "si":  # a "string item"
            sizes.append(0)

    def add_text(text: str) -> None:
        if sizes:
            sizes[-1] += len(text.encode())

    path = shared_texts_part(archive, ".xml")
    if path is not None:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = start_element
        parser.CharacterDataHandler = add_text
        parser.StartDoctypeDeclHandler = refuse_doctype
        with archive.open(path) as file:
            parser.ParseFile(file)
    return sizes


class _SheetScan:
    """One pass over a worksheet's XML, which collects its markup.

    It streams through expat, since a tree of a million rows would be slow and large.

    A cell is a <c> with the attributes `r` (its reference, such as B7), `s` (its style) and `t`
    (its type). Its children are <v> (its value), <f> (its formula) and <is> (its inline text).
    """

    def __init__(self, format_meanings: dict[str, str], shared_text_sizes: list[int]) -> None:
        self._format_meanings = format_meanings
        self._shared_text_sizes = shared_text_sizes  # to foresee the memory that the sheet needs
        self._markup = SheetMarkup()
        self._row = 0
        self._column = 0
        self._cell_attributes: dict[str, str] = {}
        self._cell_children: dict[str, str] = {}  # the text of each, by its tag
        self._text_pieces: list[str] = []  # since the last opening tag

    def read(self, file: IO[bytes]) -> SheetMarkup:
        """Parse a worksheet, and return its markup."""
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start_element
        parser.EndElementHandler = self._end_element
        parser.CharacterDataHandler = self._text_pieces.append
        parser.StartDoctypeDeclHandler = refuse_doctype
        parser.ParseFile(file)
        return self._markup

    def _start_element(self, tag: str, attributes: dict[str, str]) -> None:
        """Move on to a new cell or row, or record hidden columns or a merged range."""
        self._text_pieces.clear()
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._cell_attributes = attributes
            self._cell_children = {}
            if "r" in attributes:
                self._column = _column_number(attributes["r"])
            else:
                self._column += 1
        elif tag == "row":
            self._row = int(attributes.get("r", self._row + 1))
            self._column = 0
            if _is_hidden(attributes, size_attribute="ht"):
                self._markup.hidden_rows.append(self._row)
        elif tag == "col" and _is_hidden(attributes, size_attribute="width"):
            columns = range(int(attributes["min"]), int(attributes["max"]) + 1)
            self._markup.hidden_columns.append(columns)
        elif tag == "mergeCell" and ":" in attributes.get("ref", ""):
            top_left, bottom_right, *_ = map(_row_and_column, attributes["ref"].split(":"))
            self._markup.merged_ranges.append(MergedRange(*top_left, *bottom_right))

    def _end_element(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("v", "f", "is"):
            self._cell_children[tag] = "".join(self._text_pieces)
        elif tag == "c" and self._cell_children:
            self._record_cell()

    def _record_cell(self) -> None:
        """Add the cell that has just ended to the markup."""
        markup = self._markup
        row = self._row
        column = self._column
        markup.add_cell(row, column)
        cell_type = self._cell_attributes.get("t", "n")
        value = self._cell_children.get("v")
        if "f" in self._cell_children:
            gives_empty_text = cell_type == "str" and value == ""
            has_result = bool(value) or cell_type == "inlineStr" or gives_empty_text
            stored_result = (value or "") if has_result else None
            markup.add_formula(row, column, "=" + self._cell_children["f"], stored_result)
        if not value:
            return
        if cell_type == "e":  # an error, such as #N/A
            markup.corrections[row][column] = value
        elif cell_type == "s":  # a shared text, by its index
            markup.repeated_bytes += self._shared_text_sizes[int(value)]
        elif cell_type == "n":  # a number
            style = self._cell_attributes.get("s", "0")
            markup.add_number(row, column, value, self._format_meanings.get(style, ORDINARY))


def _is_hidden(attributes: dict[str, str], size_attribute: str) -> bool:
    """Return whether a row or a column is marked as hidden, or has no height or width."""
    return attributes.get("hidden") in _TRUE or float(attributes.get(size_attribute, 1)) == 0


def _row_and_column(reference: str) -> tuple[int, int]:
    """Return (7, 2) for the cell reference B7."""
    return int(re.sub(r"\D", "", reference)), _column_number(reference)


def _column_number(reference: str) -> int:
    """Return the column of a cell reference: 1 for A7, and 27 for AA7."""
    number = 0
    for letter in reference.rstrip("0123456789").upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
