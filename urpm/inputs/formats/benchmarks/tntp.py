"""TNTP, the format of the Transportation Networks collection: one-way links, and zones.

Lines of `<KEY> value` come first. A line that starts with `~` is a comment, and the last of them
before the rows names the columns. Each row ends with a semicolon. Tabs or spaces separate the
cells, and only tabs can show that one is blank.
"""

import re
from dataclasses import replace

import numpy as np

from urpm.inputs.cells.notation import NUMBER
from urpm.inputs.cells.table import Table, text_grid
from urpm.inputs.formats.decoding import read_text
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.rows.directions import FORWARD
from urpm.model.errors import InputError, count, quote

_METADATA = re.compile(r"\s*<([^>]*)>(.*)")
_START = re.compile(r"(\s*~.*\n)*\s*<(NUMBER OF|FIRST THRU|END OF META)", re.IGNORECASE)
_COLUMNS = (
    "init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power", "speed",
    "toll", "link_type",
)  # fmt: skip
_TABS = r"\s*\t\s*"
_GAPS = (_TABS, r"\s{2,}", r"\s+")  # between the names of columns, which may hold single spaces
_SAMPLE_CHARACTERS = 10_000  # more than any comments above the metadata

_Rows = dict[int, list[str]]  # each row's cells, by its line's number


def is_tntp(text: str) -> bool:
    return bool(_START.match(text[:_SAMPLE_CHARACTERS]))


def read(request: ReadRequest) -> FileContents:
    return parse(read_text(request.path, request.log, request.keys.get("encoding"))[0], request)


def parse(text: str, request: ReadRequest) -> FileContents:
    name = str(request.path)
    metadata, headings, lines = _parts(text)
    if not lines or any(heading.lower().startswith("origin ") for heading in headings):
        raise InputError(f"{name}: it lists no links or nodes. Give the network's _net.tntp file.")
    rows = _split_rows(lines, headings)
    width = _width(rows)
    for line, cells in rows.items():
        if len(cells) != width:
            raise InputError(
                f"{name}, line {line}: {quote(' '.join(cells))} has {count(len(cells), 'value')}, "
                f"but the first row has {width}. Complete it, or fetch the whole file."
            )
    headers = _stated_headers(headings, width)
    if not headers:
        headers = _usual_headers(width)
        _note_double_tabs(request, lines, rows)
    table = Table(name, headers, text_grid(list(rows.values()), width, name), list(rows), "line")
    if request.section not in ("edges", "distances") or width < 2:
        return FileContents(replace(table, how_read="TNTP", default_keys={"id": headers[0]}))
    promised = metadata.get("NUMBER OF LINKS", "")
    if promised.isdecimal() and int(promised) != len(rows):
        request.log.note(
            f"{name} promises {int(promised):,} links, but {len(rows):,} follow. "
            "Fetch the whole file, or correct its NUMBER OF LINKS."
        )
    zones = _zones(table, metadata.get("FIRST THRU NODE", "1"))
    defaults = {"from": headers[0], "to": headers[1]}
    how = f"TNTP, directed, with {count(len(zones), 'zone')} that no route passes through"
    table = replace(table, how_read=how if zones else "TNTP, directed", default_keys=defaults)
    return FileContents(table, directions=np.full(len(table), FORWARD), zones=zones)


def _parts(text: str) -> tuple[dict[str, str], list[str], dict[int, str]]:
    """Return the metadata, the lines that may name the columns, and each row's text by its line."""
    metadata: dict[str, str] = {}
    headings: list[str] = []
    lines: dict[int, str] = {}
    for line, content in enumerate(text.split("\n"), 1):
        row = content.partition("~")[0].partition(";")[0].lstrip()
        if entry := _METADATA.match(content):
            metadata[" ".join(entry[1].upper().split())] = entry[2].partition("~")[0].strip()
        elif row:
            if lines or NUMBER.fullmatch(row.split()[0]):
                lines[line] = row
            else:
                headings.append(content.strip(" \t;"))
        elif not lines and content.strip():
            headings.append(content.strip(" \t;~"))
    return metadata, headings, lines


def _split_rows(lines: dict[int, str], headings: list[str]) -> _Rows:
    """Split the rows into cells.

    Two tabs together may enclose a blank cell, or only line up the columns. They enclose one if
    every row has as many tabs, and the rows then fit the names of the columns or each other better.
    """
    by_spaces = {line: row.split() for line, row in lines.items()}
    by_tabs = _split_at_tabs(lines, headings)
    if by_tabs == by_spaces or not _are_equally_wide(by_tabs) or _width(by_tabs) < 2:
        return by_spaces
    if not _are_equally_wide(by_spaces):
        return by_tabs
    if _stated_headers(headings, _width(by_tabs), gaps=(_TABS,)):
        return by_tabs
    if _stated_headers(headings, _width(by_spaces)):
        return by_spaces
    if _stated_headers(headings, _width(by_tabs)) or _width(by_tabs) == len(_COLUMNS):
        return by_tabs
    patterns_of_blanks = {tuple(map(bool, cells)) for cells in by_tabs.values()}
    return by_tabs if len(patterns_of_blanks) > 1 else by_spaces


def _split_at_tabs(lines: dict[int, str], headings: list[str]) -> _Rows:
    """Split the rows at each tab. One that ends a row may lead to a blank cell, or to nothing."""
    rows = {line: [cell.strip() for cell in row.split("\t")] for line, row in lines.items()}
    least = max(len(row.rstrip().split("\t")) for row in lines.values())
    most = min(map(len, rows.values()))
    if least > most:
        return rows
    usual = (
        width
        for width in range(least, most + 1)
        if _stated_headers(headings, width) or width == len(_COLUMNS)
    )
    width = next(usual, None)
    if width is None and not any(cells[-1] for cells in rows.values()):
        return {line: cells[:-1] for line, cells in rows.items()}
    width = width or least
    return {line: cells[:width] for line, cells in rows.items()}


def _note_double_tabs(request: ReadRequest, lines: dict[int, str], rows: _Rows) -> None:
    """Note tabs in a row: with no header, a blank column looks like tabs that line columns up."""
    has_double_tabs = any(re.search(r"\t *\t", row.rstrip()) for row in lines.values())
    if has_double_tabs and all(map(all, rows.values())):
        request.log.note(
            f"{request.path}: two tabs together were taken to line up the columns, and not to "
            "enclose a blank one. If they do enclose one, name all the columns in a `~` line."
        )


def _width(rows: _Rows) -> int:
    return len(next(iter(rows.values())))


def _are_equally_wide(rows: _Rows) -> bool:
    return len(set(map(len, rows.values()))) == 1


def _stated_headers(headings: list[str], width: int, gaps: tuple[str, ...] = _GAPS) -> list[str]:
    """Return the names in the last line that has one for each column, or none if no line has."""
    for heading in reversed(headings):
        for gap in gaps:
            names = re.split(gap, heading)
            if len(names) == width:
                return names
    return []


def _usual_headers(width: int) -> list[str]:
    return [*_COLUMNS, *(f"column_{k + 1}" for k in range(len(_COLUMNS), width))][:width]


def _zones(table: Table, first_thru: str) -> frozenset[str]:
    if not re.fullmatch("[0-9]{1,18}", first_thru):
        raise InputError(
            f"{table.name}: its FIRST THRU NODE is {quote(first_thru)}. Give a whole number."
        )
    nodes = set(table.cells[:, :2].ravel().tolist())
    numbers = {node: float(node) for node in nodes if NUMBER.fullmatch(node)}
    return frozenset(node for node, number in numbers.items() if 1 <= number < int(first_thru))
