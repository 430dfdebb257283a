"""What a workbook's XML says and calamine does not: formats, formulas, errors, what is hidden."""

import posixpath
import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from xml.parsers import expat
from zipfile import ZipFile

from defusedxml.ElementTree import fromstring

_BUILT_IN = {"1": "0", **dict.fromkeys(("18", "19", "20", "21", "45", "46", "47"), "h:mm:ss")}
_EXACT_DIGITS = 15  # calamine gives numbers as floats, which hold no more
_TRUE = ("1", "true")


class MergedRange(NamedTuple):
    """Rows and columns count from 1, as in the rest of this file, and include both ends."""

    top: int
    left: int
    bottom: int
    right: int


class FormulaCell(NamedTuple):
    row: int
    text: str
    result: str | None  # as stored


@dataclass
class SheetMarkup:
    height: int = 0
    width: int = 0
    texts: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    """By row and column, the cells that calamine would get wrong, as they should read."""
    formulas: dict[int, list[FormulaCell]] = field(default_factory=lambda: defaultdict(list))
    """By column."""
    shown_whole: set[int] = field(default_factory=set)  # columns with numbers in the format 0
    shown_otherwise: dict[int, int] = field(default_factory=dict)
    """For each column, its last row with a number in another format."""
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    merged: list[MergedRange] = field(default_factory=list)


class BookMarkup:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        path = next(to for _, kind, to in self._relations("") if kind == "officeDocument")
        book, relations = fromstring(archive.read(path)), self._relations(path)
        sheets = {key: to for key, kind, to in relations if kind == "worksheet"}
        self.paths = {
            sheet.get("name", ""): sheets[key]
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for name, key in sheet.items()
            if name.endswith("}id") and key in sheets
        }
        """Of each worksheet, by title."""
        settings = book.iterfind("{*}calcPr")
        self.awaits_calculation = any(own.get("fullCalcOnLoad") in _TRUE for own in settings)
        styles = [to for _, kind, to in relations if kind == "styles" and to in archive.NameToInfo]
        self._formats = _number_formats(fromstring(archive.read(styles[0]))) if styles else {}

    def sheet(self, title: str) -> SheetMarkup:
        with self._archive.open(self.paths[title]) as file:
            return _SheetScan(self._formats).read(file)

    def _relations(self, part: str) -> list[tuple[str, str, str]]:
        """The id, kind and path of each part that this one refers to."""
        folder, name = posixpath.split(part)
        listed = fromstring(self._archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
        return [
            (
                own.get("Id", ""),
                own.get("Type", "").rpartition("/")[2],
                posixpath.normpath(posixpath.join("/", folder, own.get("Target", ""))).lstrip("/"),
            )
            for own in listed
        ]


def _number_formats(styles: Any) -> dict[str, str]:
    """By style, those that change how a number reads: a run of zeros, or `time`."""
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = _BUILT_IN | {entry.get("numFmtId"): entry.get("formatCode", "") for entry in own}
    formats = {}
    for k, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        code = codes.get(style.get("numFmtId"), "")
        letters = set(re.sub(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^]]*\]|am/pm', "", code.lower()))
        if re.fullmatch("0+", code):
            formats[str(k)] = code
        elif (letters & set("hs") or "[m" in code.lower()) and not letters & set("dy#"):
            formats[str(k)] = "time"
    return formats


class _SheetScan:
    """Streams through expat, since a tree of a million rows would be slow and large."""

    def __init__(self, formats: dict[str, str]) -> None:
        self._formats, self._found = formats, SheetMarkup()
        self._row = self._column = 0
        self._cell: dict[str, str] = {}
        self._parts: dict[str, str] = {}  # the present cell's formula and value
        self._text: list[str] = []

    def read(self, file: Any) -> SheetMarkup:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        parser.StartDoctypeDeclHandler = _refuse_doctype
        parser.ParseFile(file)
        return self._found

    def _start(self, tag: str, given: dict[str, str]) -> None:
        self._text.clear()
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._cell, self._parts = given, {}
            self._column = _column(given["r"]) if "r" in given else self._column + 1
        elif tag == "row":
            self._row, self._column = int(given.get("r", self._row + 1)), 0
            if _is_hidden(given, "ht"):
                self._found.hidden_rows.append(self._row)
        elif tag == "col" and _is_hidden(given, "width"):
            self._found.hidden_columns.append(range(int(given["min"]), int(given["max"]) + 1))
        elif tag == "mergeCell" and ":" in given.get("ref", ""):
            ends = [(int(re.sub(r"\D", "", at)), _column(at)) for at in given["ref"].split(":")]
            self._found.merged.append(MergedRange(*ends[0], *ends[1]))

    def _end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("v", "f", "is"):
            self._parts[tag] = "".join(self._text)
        elif tag == "c" and self._parts:
            self._record()

    def _record(self) -> None:
        found, row, column = self._found, self._row, self._column
        found.height, found.width = max(found.height, row), max(found.width, column)
        kind, value = self._cell.get("t", "n"), self._parts.get("v")
        if "f" in self._parts:
            is_stored = bool(value) or kind == "inlineStr" or (kind, value) == ("str", "")
            cell = FormulaCell(row, "=" + self._parts["f"], (value or "") if is_stored else None)
            found.formulas[column].append(cell)
            if not is_stored:
                found.texts[row][column] = cell.text
        if kind == "e" and value:
            found.texts[row][column] = value
        elif kind == "n" and value:
            code = self._formats.get(self._cell.get("s", "0"), "")
            if code == "0":
                found.shown_whole.add(column)
            else:
                found.shown_otherwise[column] = row
            if (len(code) > 1 or len(value) > _EXACT_DIGITS) and (text := _shown(value, code)):
                found.texts[row][column] = text


def _shown(value: str, code: str) -> str:
    """A time, an id such as 007, or a long whole number; for any other number, nothing."""
    if code == "time":
        if float(value) < 0:
            return value
        seconds, thousandths = divmod(round(float(value) * 86_400_000), 1000)
        clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        return f"{clock}.{thousandths:03}" if thousandths else clock
    if value.isdecimal():
        return str(int(value)).zfill(len(code))
    return str(int(float(value))).zfill(len(code)) if code and float(value) % 1 == 0 else ""


def _is_hidden(given: dict[str, str], size: str) -> bool:
    return given.get("hidden") in _TRUE or float(given.get(size, 1)) == 0


def _column(reference: str) -> int:
    number = 0
    for letter in reference.rstrip("0123456789").upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _refuse_doctype(*_: object) -> None:
    raise ValueError("a sheet has a DOCTYPE")
