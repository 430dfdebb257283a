"""TSPLIB coordinate files (Reinelt, 1991). Every node is a client of weight 1 and a site."""

import re
from dataclasses import replace

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.table import table_from_lines
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.places import read_places
from urpm.model.coordinate_systems import WGS84
from urpm.model.errors import InputError, list_some, quote

_METRICS = ("EUC_2D", "CEIL_2D", "MAN_2D", "ATT", "GEO")
_SECTION = re.compile(r"([A-Z_]+_SECTION|EOF)[ \t:]*", re.IGNORECASE)
_ACCOUNTED_FOR = (
    "NAME", "TYPE", "COMMENT", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT",
    "NODE_COORD_TYPE", "NODE_COORD_SECTION", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION", "EOF",
)  # fmt: skip
"""The keys and sections that are read, or that only describe the file or say how to draw it."""


def is_tsplib(text: str) -> bool:
    return bool(re.search(r"^[ \t]*(NODE_COORD|EDGE_WEIGHT)_SECTION[ \t:]*$", text, re.MULTILINE))


def read_tsplib(text: str, name: str, log: ReadLog) -> RawNetwork:
    header: dict[str, str] = {}
    rows, section = {}, ""
    keywords = []  # of every key and section, in order
    for line, content in enumerate(map(str.strip, text.split("\n")), 1):
        if heading := _SECTION.fullmatch(content):
            section = heading[1].upper()
            keywords.append(section)
        elif not section:
            key, colon, value = content.upper().partition(":")
            header[key.strip()] = value.strip()
            if colon:
                keywords.append(key.strip())
        elif content and section == "NODE_COORD_SECTION":
            rows[line] = content.split()
    kind = header.get("EDGE_WEIGHT_TYPE", "")
    if kind not in _METRICS:
        raise InputError(
            f"{name}: its EDGE_WEIGHT_TYPE is {quote(kind)}. Give a file of type "
            f"{', '.join(_METRICS)}, or put its distances in a table."
        )
    for line, parts in rows.items():
        if len(parts) != 3:
            row = quote(" ".join(parts))
            raise InputError(f"{name}, line {line}: {row} is not a node. Write `id x y`.")
    if header.get("DIMENSION", str(len(rows))) != str(len(rows)):
        raise InputError(
            f"{name}: its DIMENSION is {quote(header['DIMENSION'])}, but {len(rows):,} nodes "
            "follow. Correct it, or fetch the whole file."
        )
    table = table_from_lines(name, ["id", "x", "y"], list(rows.items()))
    vertices = read_places(ColumnReader(table, {}, name, log))
    if kind == "GEO" and vertices.xy is not None:  # latitude first, in degrees.minutes
        degrees = np.trunc(vertices.xy)
        xy = (degrees + (vertices.xy - degrees) * 5 / 3)[:, ::-1].copy()
        vertices = replace(vertices, xy=xy, system=WGS84)
    _note_unused(name, keywords, log)
    log.facts.append(f"{name}: TSPLIB format, of type {kind}")
    return RawNetwork(name, log, {"metric": kind}, vertices=vertices)


def _note_unused(name: str, keywords: list[str], log: ReadLog) -> None:
    """Tell of the demands, depots, capacities and so on that a file of a routing problem has."""
    unused = [keyword for keyword in dict.fromkeys(keywords) if keyword not in _ACCOUNTED_FOR]
    if not unused:
        return
    note = (
        f"{name}: urpm does not use its {list_some(unused)}. Only the coordinates count, and every "
        "node is both a site and a client of weight 1."
    )
    if "DEMAND_SECTION" in unused:
        note += (
            " To count the demands, save the nodes as a table with the columns id, x, y and "
            "weight, and draft a spec for it with `urpm init net.yaml --from FILE`."
        )
    log.note(note)
