"""The reader of TSPLIB's coordinate files (Reinelt, 1991), each of which is a whole problem.

Lines of `KEY : value` come first. Sections follow, each under a line such as NODE_COORD_SECTION.
Every node is both a site and a client of weight 1. A spec may also read just the nodes, as a table.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.tables.table import table_from_lines
from urpm.inputs.formats.decoding import read_text
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.places import read_places
from urpm.model.arrays import Floats
from urpm.model.coordinate_systems import WGS84
from urpm.model.errors import InputError, list_some, quote

_METRICS = ("EUC_2D", "CEIL_2D", "MAN_2D", "ATT", "GEO")
_SECTION_HEADING = re.compile(r"([A-Z_]+_SECTION|EOF)[ \t:]*", re.IGNORECASE)
_EXPECTED_KEYWORDS = (
    "NAME", "TYPE", "COMMENT", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT",
    "NODE_COORD_TYPE", "NODE_COORD_SECTION", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION", "EOF",
)  # fmt: skip
"""The keys and sections that are read, or that only describe the file or say how to draw it."""


class _TsplibParts(NamedTuple):
    """The parts of a TSPLIB file that are of use."""

    header: dict[str, str]  # the `KEY : value` lines, in upper case
    node_rows: list[tuple[int, list[str]]]  # each line of NODE_COORD_SECTION: its number and words
    keywords: list[str]  # of every key and section, in order


def is_tsplib(text: str) -> bool:
    """Return whether a text has the heading of a TSPLIB section of nodes or of distances."""
    return bool(re.search(r"^[ \t]*(NODE_COORD|EDGE_WEIGHT)_SECTION[ \t:]*$", text, re.MULTILINE))


def read_tsplib(text: str, file_name: str, log: ReadLog) -> RawNetwork:
    """Return the nodes of a TSPLIB file, with the metric that its EDGE_WEIGHT_TYPE names."""
    header, node_rows, keywords = _split_file(text)
    metric = header.get("EDGE_WEIGHT_TYPE", "")
    if metric not in _METRICS:
        raise InputError(
            f"{file_name}: its EDGE_WEIGHT_TYPE is {quote(metric)}. Give a file of type "
            f"{', '.join(_METRICS)}, or put its distances in a table."
        )
    _require_whole_nodes(file_name, header, node_rows)
    table = table_from_lines(file_name, ["id", "x", "y"], node_rows)
    vertices = read_places(ColumnReader(table, {}, file_name, log))
    if metric == "GEO" and vertices.xy is not None:
        vertices = replace(vertices, xy=_geo_to_lon_lat(vertices.xy), system=WGS84)
    _note_unused_keywords(file_name, keywords, log)
    log.facts.append(f"{file_name}: TSPLIB format, of type {metric}")
    return RawNetwork(file_name, log, {"metric": metric}, vertices=vertices)


def read(request: ReadRequest) -> FileContents:
    """Return the nodes of a TSPLIB file as a table of places. The spec gives the metric."""
    file_name = str(request.path)
    text, _ = read_text(request.path, request.log)
    header, node_rows, _ = _split_file(text)
    if not node_rows:
        raise InputError(
            f"{file_name}: it has no NODE_COORD_SECTION. Give a TSPLIB file that has coordinates."
        )
    _require_whole_nodes(file_name, header, node_rows)
    table = table_from_lines(file_name, ["id", "x", "y"], node_rows)
    if header.get("EDGE_WEIGHT_TYPE") == "GEO":
        nodes = read_places(ColumnReader(table, {}, file_name, request.log))
        assert nodes.xy is not None
        rows = zip(node_rows, _geo_to_lon_lat(nodes.xy).tolist(), strict=True)
        node_rows = [(line, [words[0], *map(repr, point)]) for (line, words), point in rows]
        table = table_from_lines(file_name, ["id", "lon", "lat"], node_rows)
    return FileContents(replace(table, inline=False, how_read="TSPLIB format, only its nodes"))


def _require_whole_nodes(
    file_name: str, header: dict[str, str], node_rows: list[tuple[int, list[str]]]
) -> None:
    for line, words in node_rows:
        if len(words) != 3:
            raise InputError(
                f"{file_name}, line {line}: {quote(' '.join(words))} is not a node. Write `id x y`."
            )
    if "DIMENSION" in header and header["DIMENSION"] != str(len(node_rows)):
        raise InputError(
            f"{file_name}: its DIMENSION is {quote(header['DIMENSION'])}, but {len(node_rows):,} "
            "nodes follow. Correct it, or fetch the whole file."
        )


def _split_file(text: str) -> _TsplibParts:
    parts = _TsplibParts({}, [], [])
    section = None
    for line, content in enumerate(map(str.strip, text.split("\n")), 1):
        heading = _SECTION_HEADING.fullmatch(content)
        if heading:
            section = heading[1].upper()
            parts.keywords.append(section)
        elif section is None:
            key, colon, value = content.upper().partition(":")
            parts.header[key.strip()] = value.strip()
            if colon:
                parts.keywords.append(key.strip())
        elif content and section == "NODE_COORD_SECTION":
            parts.node_rows.append((line, content.split()))
    return parts


def _geo_to_lon_lat(lat_lon: Floats) -> Floats:
    """Return longitudes and latitudes in degrees, from GEO's latitude-first degrees.minutes."""
    whole_degrees = np.trunc(lat_lon)
    degrees = whole_degrees + (lat_lon - whole_degrees) * 5 / 3  # .30 is 30 minutes, or 0.5 degrees
    return degrees[:, ::-1].copy()


def _note_unused_keywords(file_name: str, keywords: list[str], log: ReadLog) -> None:
    """Tell of the demands, depots, capacities and so on that a file of a routing problem has."""
    unused = [keyword for keyword in dict.fromkeys(keywords) if keyword not in _EXPECTED_KEYWORDS]
    if not unused:
        return
    note = (
        f"{file_name}: urpm does not use its {list_some(unused)}. Only the coordinates count, and "
        "every node is both a site and a client of weight 1."
    )
    if "DEMAND_SECTION" in unused:
        note += (
            " To count the demands, save the nodes as a table with the columns id, x, y and "
            "weight, and draft a spec for it with `urpm init net.yaml --from FILE`."
        )
    log.note(note)
