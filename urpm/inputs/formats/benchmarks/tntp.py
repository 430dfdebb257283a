"""The reader of TNTP, the format of the Transportation Networks collection.

Lines of `<KEY> value` come first. A line that starts with `~` is a comment, and the last of them
before the rows names the columns. A *heading* here is any line that may do so. Each row ends with a
semicolon. Tabs or spaces separate the cells, and only tabs can show that one is blank.

Links are one-way. The nodes numbered below FIRST THRU NODE are *zones*: a route may start or end at
one, but not pass through it.
"""

import re
from dataclasses import replace

import numpy as np

from urpm.inputs.cells.notation import NUMBER
from urpm.inputs.cells.tables.table import Table, text_grid
from urpm.inputs.formats.decoding import read_text
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.rows.links.directions import FORWARD
from urpm.model.errors import InputError, count, quote

_FORMAT_NAME = "TNTP"  # with which the `how_read` of each of its tables begins
_METADATA_LINE = re.compile(r"\s*<([^>]*)>(.*)")
_FILE_START = re.compile(r"(\s*~.*\n)*\s*<(NUMBER OF|FIRST THRU|END OF META)", re.IGNORECASE)
_STANDARD_HEADERS = (
    "init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power", "speed",
    "toll", "link_type",
)  # fmt: skip
_TABS = r"\s*\t\s*"
_HEADER_GAPS = (_TABS, r"\s{2,}", r"\s+")
"""What may lie between the names of columns, in the order tried. A name may hold single spaces."""
_SAMPLE_CHARACTERS = 10_000  # more than any comments above the metadata

_RowTexts = dict[int, str]  # each row's text before its semicolon, by its line's number
_Rows = dict[int, list[str]]  # each row's cells, by its line's number


def is_tntp(text: str) -> bool:
    """Return whether a text starts with TNTP's metadata, after any comments."""
    return bool(_FILE_START.match(text[:_SAMPLE_CHARACTERS]))


def was_read_as_tntp(table: Table) -> bool:
    """Return whether a table came from a TNTP file, which may have any extension."""
    return table.how_read.startswith(_FORMAT_NAME)


def read(request: ReadRequest) -> FileContents:
    """Return the links or the nodes in a TNTP file."""
    text, _ = read_text(request.path, request.log, request.keys.get("encoding"))
    return parse(text, request)


def parse(text: str, request: ReadRequest) -> FileContents:
    """Return the rows of a TNTP text: as links under `edges` or `distances`, and else as nodes."""
    file_name = str(request.path)
    metadata, headings, row_texts = _split_file(text)
    is_trip_table = any(heading.lower().startswith("origin ") for heading in headings)
    if not row_texts or is_trip_table:
        raise InputError(
            f"{file_name}: it lists no links or nodes. Give the network's _net.tntp file."
        )
    rows = _split_rows(row_texts, headings)
    width = _first_row_width(rows)
    for line, cells in rows.items():
        if len(cells) != width:
            raise InputError(
                f"{file_name}, line {line}: {quote(' '.join(cells))} has "
                f"{count(len(cells), 'value')}, but the first row has {width}. Complete it, or "
                "fetch the whole file."
            )
    headers = _stated_headers(headings, width)
    if not headers:
        headers = _standard_headers(width)
        _note_double_tabs(request, row_texts, rows)
    grid = text_grid(list(rows.values()), width, file_name)
    table = Table(file_name, headers, grid, list(rows), "line")
    if request.section in ("edges", "distances") and width >= 2:
        return _as_links(table, metadata, request)
    return FileContents(replace(table, how_read=_FORMAT_NAME, default_keys={"id": headers[0]}))


def _as_links(table: Table, metadata: dict[str, str], request: ReadRequest) -> FileContents:
    """Return a table as one-way links from its first column to its second, with their zones."""
    promised = metadata.get("NUMBER OF LINKS", "")
    if promised.isdecimal() and int(promised) != len(table):
        request.log.note(
            f"{table.name} promises {int(promised):,} links, but {len(table):,} follow. "
            "Fetch the whole file, or correct its NUMBER OF LINKS."
        )
    zones = _find_zones(table, metadata.get("FIRST THRU NODE", "1"))
    how_read = f"{_FORMAT_NAME}, directed"
    if zones:
        how_read += f", with {count(len(zones), 'zone')} that no route passes through"
    default_keys = {"from": table.headers[0], "to": table.headers[1]}
    table = replace(table, how_read=how_read, default_keys=default_keys)
    return FileContents(table, directions=np.full(len(table), FORWARD), zones=zones)


def _split_file(text: str) -> tuple[dict[str, str], list[str], _RowTexts]:
    """Return the metadata, the lines that may name the columns, and each row's text by its line."""
    metadata: dict[str, str] = {}
    headings: list[str] = []
    row_texts: _RowTexts = {}
    for line, content in enumerate(text.split("\n"), 1):
        row_text = _without_comment(content).partition(";")[0].lstrip()
        metadata_line = _METADATA_LINE.match(content)
        if metadata_line:
            key = " ".join(metadata_line[1].upper().split())
            metadata[key] = _without_comment(metadata_line[2]).strip()
        elif row_text:
            if row_texts or NUMBER.fullmatch(row_text.split()[0]):
                row_texts[line] = row_text
            else:  # words above the first row are a heading, even without a ~
                headings.append(content.strip(" \t;"))
        elif not row_texts and content.strip():
            headings.append(content.strip(" \t;~"))
    return metadata, headings, row_texts


def _without_comment(text: str) -> str:
    return text.partition("~")[0]


def _split_rows(row_texts: _RowTexts, headings: list[str]) -> _Rows:
    """Split the rows into cells, at any white space or else at each tab.

    Two tabs together may enclose a blank cell, or only line up the columns. They enclose one if
    every row has as many tabs, and the rows then fit the names of the columns or each other better.
    """
    by_spaces = {line: text.split() for line, text in row_texts.items()}
    by_tabs = _split_at_tabs(row_texts, headings)
    width_by_tabs = _first_row_width(by_tabs)
    if by_tabs == by_spaces or not _are_equally_wide(by_tabs) or width_by_tabs < 2:
        return by_spaces
    if not _are_equally_wide(by_spaces):
        return by_tabs
    if _stated_headers(headings, width_by_tabs, gaps=(_TABS,)):
        return by_tabs
    if _stated_headers(headings, _first_row_width(by_spaces)):
        return by_spaces
    if _is_expected_width(width_by_tabs, headings):
        return by_tabs
    patterns_of_blanks = {tuple(map(bool, cells)) for cells in by_tabs.values()}
    return by_tabs if len(patterns_of_blanks) > 1 else by_spaces


def _split_at_tabs(row_texts: _RowTexts, headings: list[str]) -> _Rows:
    """Split the rows at each tab, and cut them to one width if only their last tabs differ.

    A tab at the end of a row may lead to a blank cell, or to nothing.
    """
    rows = {line: [cell.strip() for cell in text.split("\t")] for line, text in row_texts.items()}
    least_width = max(len(text.rstrip().split("\t")) for text in row_texts.values())
    greatest_width = min(map(len, rows.values()))
    if least_width > greatest_width:
        return rows
    for width in range(least_width, greatest_width + 1):
        if _is_expected_width(width, headings):
            return {line: cells[:width] for line, cells in rows.items()}
    if not any(cells[-1] for cells in rows.values()):  # every row ends with a tab
        return {line: cells[:-1] for line, cells in rows.items()}
    return {line: cells[:least_width] for line, cells in rows.items()}


def _is_expected_width(width: int, headings: list[str]) -> bool:
    """Return whether a heading names so many columns, or the format's standard has so many."""
    return bool(_stated_headers(headings, width)) or width == len(_STANDARD_HEADERS)


def _note_double_tabs(request: ReadRequest, row_texts: _RowTexts, rows: _Rows) -> None:
    """Tell the user if two tabs together were read as one separator.

    With no header, a blank column looks just like tabs that line the columns up.
    """
    has_double_tabs = any(re.search(r"\t *\t", text.rstrip()) for text in row_texts.values())
    if has_double_tabs and all(all(cells) for cells in rows.values()):
        request.log.note(
            f"{request.path}: two tabs together were taken to line up the columns, and not to "
            "enclose a blank one. If they do enclose one, name all the columns in a `~` line."
        )


def _first_row_width(rows: _Rows) -> int:
    return len(next(iter(rows.values())))


def _are_equally_wide(rows: _Rows) -> bool:
    return len(set(map(len, rows.values()))) == 1


def _stated_headers(
    headings: list[str], width: int, gaps: tuple[str, ...] = _HEADER_GAPS
) -> list[str]:
    """Return the names in the last heading that has `width` of them, or none if no heading has."""
    for heading in reversed(headings):
        for gap in gaps:
            names = re.split(gap, heading)
            if len(names) == width:
                return names
    return []


def _standard_headers(width: int) -> list[str]:
    """Return the format's usual names for so many columns, and then column_11 and so on."""
    further_numbers = range(len(_STANDARD_HEADERS) + 1, width + 1)
    return [*_STANDARD_HEADERS[:width], *(f"column_{number}" for number in further_numbers)]


def _find_zones(links: Table, first_thru_node: str) -> frozenset[str]:
    """Return the ids of the links' ends that are numbered from 1 to below FIRST THRU NODE."""
    if not re.fullmatch("[0-9]{1,18}", first_thru_node):
        raise InputError(
            f"{links.name}: its FIRST THRU NODE is {quote(first_thru_node)}. Give a whole number."
        )
    nodes = set(links.cells[:, :2].ravel().tolist())
    return frozenset(
        node for node in nodes if NUMBER.fullmatch(node) and 1 <= float(node) < int(first_thru_node)
    )
