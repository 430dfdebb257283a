"""The reader of GraphML, as OSMnx and NetworkX save it: a table of nodes and a table of links.

A <key> element declares an attribute: its id, its name and any default. Each <node> and <edge>,
and the <graph> itself, then has a <data> child for each attribute. A *record* here is one
element's attributes by name, which becomes a row of a table.
"""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from urpm.inputs import limits
from urpm.inputs.cells.tables.table import RowShapes, Table, table_from_records
from urpm.inputs.formats.compression import refuse_compressed_bytes, require_repeated_size
from urpm.inputs.formats.decoding import encoding_from_byte_order_mark, read_bytes
from urpm.inputs.formats.reader import FileContents, ReadRequest, choose_coordinate_system
from urpm.inputs.rows.links.directions import BOTH, FORWARD
from urpm.model.coordinate_systems import CoordinateSystem
from urpm.model.errors import InputError, quote

_LINESTRING = re.compile(r"\s*LINESTRING[ Z]*\(([^()]+)\)\s*", re.IGNORECASE)
_DIRECTION_BY_WORD = {
    **dict.fromkeys(("directed", "true", "1"), FORWARD),
    **dict.fromkeys(("undirected", "false", "0"), BOTH),
}
_DIRECTION_NAMES = {FORWARD: "directed", BOTH: "undirected"}

_Record = dict[str, str]


def read(request: ReadRequest) -> FileContents:
    """Return the graph's links and nodes for the section `edges`, and its nodes for any other."""
    path = request.path
    graph = _GraphScan()
    for tag, element in _parse_elements(path):
        graph.add_element(tag, element)
    require_repeated_size(path, graph.default_bytes)
    if graph.graph_count != 1 or not graph.nodes:
        raise InputError(f"{path}: it must hold exactly one graph, with nodes. Export it again.")

    directions = [
        _parse_direction(path, word or graph.default_direction_word)
        for word in graph.direction_words
    ]
    for row in graph.reversed_links:
        if directions[row] == BOTH:
            link = graph.links[row]
            link["from"], link["to"] = link["to"], link["from"]
    direction_names = [_DIRECTION_NAMES[code] for code in sorted(set(directions) or {BOTH})]
    how_read = f"GraphML, {' and '.join(direction_names)}"

    system = choose_coordinate_system(request, graph.declared_crs, default=None)
    nodes = _node_table(path, graph.nodes, system, how_read)
    if request.section != "edges":
        return FileContents(nodes)
    links = table_from_records(str(path), graph.links, "link", how_read)
    links = replace(links, shapes=_link_shapes(graph.link_geometries, system))
    return FileContents(links, nodes, np.array(directions, int))


class _GraphScan:
    """The contents of a GraphML file, collected element by element."""

    def __init__(self) -> None:
        self.nodes: list[_Record] = []
        self.links: list[_Record] = []
        self.link_geometries: list[str] = []  # each link's `geometry`, or ""
        self.direction_words: list[str | None] = []  # each link's `directed`, if it has one
        self.reversed_links: list[int] = []
        """The links whose attributes `from` and `to` name their source and target the other way.

        OSMnx saves the ends of an undirected link in any order, and the street's own order in those
        two attributes.
        """
        self.graph_count = 0
        self.default_direction_word = "undirected"
        self.declared_crs = ""
        self.default_bytes = 0  # of all the defaults that stand in for values
        self._attribute_names: dict[str, str] = {}  # by the id of their <key>
        self._defaults: dict[str, _Record] = {"node": {}, "edge": {}}

    def add_element(self, tag: str, element: Any) -> None:
        """Take in an element that has just ended, and free its memory if it is done with."""
        if tag == "key":
            self._add_key(element)
        elif tag == "node":
            self._add_node(element)
            element.clear()
        elif tag == "edge":
            self._add_link(element)
            element.clear()
        elif tag == "graph":
            self.graph_count += 1
            self.default_direction_word = _direction_word(element) or "undirected"
            self.declared_crs = self._read_record(element).get("crs", "")
            element.clear()

    def _add_key(self, element: Any) -> None:
        key_id = element.get("id", "")
        name = element.get("attr.name", key_id)
        self._attribute_names[key_id] = name
        for tag, defaults in self._defaults.items():
            if element.get("for", "all") in (tag, "all"):
                for default in element.findall("{*}default"):
                    defaults[name] = default.text or ""

    def _add_node(self, element: Any) -> None:
        record = self._read_record(element)
        record.pop("geometry", None)
        node = self._with_defaults(record, "node")
        node["id"] = element.get("id", "")
        self.nodes.append(node)

    def _add_link(self, element: Any) -> None:
        record = self._read_record(element)
        self.link_geometries.append(record.pop("geometry", ""))
        self.direction_words.append(_direction_word(element))
        source = element.get("source", "")
        target = element.get("target", "")
        if record.get("to") == source and record.get("from") == target:
            self.reversed_links.append(len(self.links))
        link = self._with_defaults(record, "edge")
        link["from"] = source
        link["to"] = target
        self.links.append(link)

    def _read_record(self, element: Any) -> _Record:
        """Return the text of an element's <data> children, by the names of their attributes."""
        names = self._attribute_names
        return {
            names.get(child.get("key"), child.get("key", "")): child.text or ""
            for child in element.findall("{*}data")
        }

    def _with_defaults(self, record: _Record, tag: str) -> _Record:
        """Return a copy of a record with defaults for what it lacks, and count their bytes."""
        defaults = self._defaults[tag]
        for name, default in defaults.items():
            if name not in record:
                self.default_bytes += len(default.encode())
        return defaults | record


def _direction_word(element: Any) -> str | None:
    return element.get("directed") or element.get("edgedefault")


def _parse_direction(path: Path, word: str) -> int:
    """Return FORWARD for a word such as `directed`, and BOTH for one such as `undirected`."""
    direction = _DIRECTION_BY_WORD.get(word.strip().lower())
    if direction is None:
        raise InputError(
            f"{path}: {quote(word)} does not say whether links are one-way. Write "
            'edgedefault="directed" or "undirected", and on a link directed="true" or "false".'
        )
    return direction


def _node_table(
    path: Path, nodes: list[_Record], system: CoordinateSystem | None, how_read: str
) -> Table:
    """Return the nodes as a table. In a geographic system, x and y are copied to lon and lat."""
    has_coordinates = any("x" in node for node in nodes)
    coordinate_headers: tuple[str, ...] = ("x", "y") if has_coordinates else ()
    if system and system.geographic:
        coordinate_headers += ("lon", "lat")
        if has_coordinates:
            for node in nodes:
                node["lon"] = node.get("x", "")
                node["lat"] = node.get("y", "")
    table = table_from_records(str(path), nodes, "node", how_read)
    return replace(table, system=system, geometry=coordinate_headers)


def _link_shapes(geometries: list[str], system: CoordinateSystem | None) -> RowShapes | None:
    """Return the shapes of the links whose `geometry` is a LINESTRING, or None if none is.

    OSMnx gives one to each link that is not straight. Only maps use it, so any other text there is
    no fault.
    """
    lines_by_row = {}
    for row, geometry in enumerate(geometries):
        linestring = _LINESTRING.fullmatch(geometry)
        if linestring:
            with suppress(ValueError):
                points = [point.split()[:2] for point in linestring[1].split(",")]
                lines_by_row[row] = np.array(points, float).reshape(len(points), 2)
    if not lines_by_row:
        return None
    lines = list(lines_by_row.values())
    point_counts = np.array([len(line) for line in lines])
    rows = np.array(list(lines_by_row))
    return RowShapes.from_lines(np.concatenate(lines), point_counts, rows, system)


def _parse_elements(path: Path) -> Iterator[tuple[str, Any]]:
    """Yield each element of an XML file as it ends, with its tag less any namespace."""
    data = read_bytes(path)
    refuse_compressed_bytes(path, data)
    depth = 0
    try:
        # A byte order mark overrules the XML declaration, which an editor may have left as it was.
        encoding = encoding_from_byte_order_mark(data)
        source = io.StringIO(data.decode(encoding)) if encoding else io.BytesIO(data.lstrip())
        for event, element in iterparse(source, ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > limits.NESTING:
                break
            if event == "end":
                yield element.tag.rpartition("}")[2], element
    except DefusedXmlException:
        raise InputError(
            f"{path}: it defines XML entities, which are not read. Remove them."
        ) from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(
            f"{path}: this is not valid XML ({quote(error)}). Export it again as GraphML in UTF-8."
        ) from None
    if depth > limits.NESTING:
        raise InputError(f"{path}: it is nested more than {limits.NESTING} deep. Flatten it.")
