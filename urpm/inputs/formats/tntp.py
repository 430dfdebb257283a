"""TNTP, the format of the Transportation Networks collection: one-way links, and zones.

Lines of `<KEY> value` come first. A line that starts with `~` is a comment, and the last of them
before the rows names the columns. Each row ends with a semicolon.
"""

import re
from dataclasses import replace

import numpy as np

from urpm.inputs.formats.decoding import read_text
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.tables.directions import FORWARD
from urpm.inputs.tables.notation import NUMBER
from urpm.inputs.tables.table import Table, texts
from urpm.model.errors import InputError, count, quote

_METADATA = re.compile(r"\s*<([^>]*)>(.*)")
_START = re.compile(r"(\s*~.*\n)*\s*<(NUMBER OF|FIRST THRU|END OF META)", re.IGNORECASE)
_COLUMNS = (
    "init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power", "speed",
    "toll", "link_type",
)  # fmt: skip
_SAMPLE_CHARACTERS = 10_000  # more than any comments above the metadata


def is_tntp(text: str) -> bool:
    return bool(_START.match(text[:_SAMPLE_CHARACTERS]))


def read(request: ReadRequest) -> FileContents:
    return parse(read_text(request.path, request.log, request.keys.get("encoding"))[0], request)


def parse(text: str, request: ReadRequest) -> FileContents:
    name = str(request.path)
    metadata, headings, rows = _parts(text)
    if not rows or any(heading.lower().startswith("origin ") for heading in headings):
        raise InputError(f"{name}: it lists no links or nodes. Give the network's _net.tntp file.")
    width = len(next(iter(rows.values())))
    for line, cells in rows.items():
        if len(cells) != width:
            raise InputError(
                f"{name}, line {line}: {quote(' '.join(cells))} has {count(len(cells), 'value')}, "
                f"but the first row has {width}. Complete it, or fetch the whole file."
            )
    headers = _headers(headings, width)
    table = Table(name, headers, texts(list(rows.values()), width, name), list(rows), "line")
    if request.section not in ("edges", "distances") or width < 2:
        return FileContents(replace(table, how="TNTP", default_keys={"id": headers[0]}))
    promised = metadata.get("NUMBER OF LINKS", "")
    if promised.isdecimal() and int(promised) != len(rows):
        request.log.note(
            f"{name} promises {int(promised):,} links, but {len(rows):,} follow. "
            "Fetch the whole file, or correct its NUMBER OF LINKS."
        )
    zones = _zones(table, metadata.get("FIRST THRU NODE", "1"))
    defaults = {"from": headers[0], "to": headers[1]}
    how = f"TNTP, directed, with {count(len(zones), 'zone')} that no route passes through"
    table = replace(table, how=how if zones else "TNTP, directed", default_keys=defaults)
    return FileContents(table, directions=np.full(len(table), FORWARD), zones=zones)


def _parts(text: str) -> tuple[dict[str, str], list[str], dict[int, list[str]]]:
    """The metadata, the lines that may name the columns, and each row's cells by its line."""
    metadata, headings, rows = {}, [], dict[int, list[str]]()
    for line, content in enumerate(text.split("\n"), 1):
        if entry := _METADATA.match(content):
            metadata[" ".join(entry[1].upper().split())] = entry[2].partition("~")[0].strip()
        elif cells := content.partition("~")[0].partition(";")[0].split():
            if rows or NUMBER.fullmatch(cells[0]):
                rows[line] = cells
            else:
                headings.append(content.strip(" \t;"))
        elif not rows and content.strip():
            headings.append(content.strip(" \t;~"))
    return metadata, headings, rows


def _headers(headings: list[str], width: int) -> list[str]:
    """Names may hold single spaces. Where no line fits the rows, the usual order holds."""
    for heading in reversed(headings):
        for gap in (r"\s*\t\s*", r"\s{2,}", r"\s+"):
            if len(names := re.split(gap, heading)) == width:
                return names
    return [*_COLUMNS, *(f"column_{k + 1}" for k in range(len(_COLUMNS), width))][:width]


def _zones(table: Table, first_thru: str) -> frozenset[str]:
    if not re.fullmatch("[0-9]{1,18}", first_thru):
        raise InputError(
            f"{table.name}: its FIRST THRU NODE is {quote(first_thru)}. Give a whole number."
        )
    nodes = set(table.cells[:, :2].ravel().tolist())
    numbers = {node: float(node) for node in nodes if NUMBER.fullmatch(node)}
    return frozenset(node for node, number in numbers.items() if 1 <= number < int(first_thru))
