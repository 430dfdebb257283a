"""GraphML, as OSMnx and NetworkX save it: a table of nodes and a table of links."""

import io
import itertools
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
from urpm.inputs.cells.table import RowShapes, table_from_records
from urpm.inputs.formats.compression import refuse_unlabelled, require_repeated_size
from urpm.inputs.formats.declared_system import declared_system
from urpm.inputs.formats.decoding import marked_encoding, read_bytes
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.rows.directions import BOTH, FORWARD
from urpm.model.coordinate_systems import CoordinateSystem
from urpm.model.errors import InputError, quote

_DIRECTED = ""  # where a record keeps its direction, clear of the file's own attributes
# OSMnx saves the ends of an undirected link in any order, and the street's own as `from` and `to`.
_REVERSED = "\0"
_LINE = re.compile(r"\s*LINESTRING[ Z]*\(([^()]+)\)\s*", re.IGNORECASE)
_DIRECTIONS = {
    **dict.fromkeys(("directed", "true", "1"), FORWARD),
    **dict.fromkeys(("undirected", "false", "0"), BOTH),
}


def read(request: ReadRequest) -> FileContents:
    """Under `edges`, the links and their nodes; elsewhere, the nodes."""
    path = request.path
    names: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    records: dict[str, list[dict[str, str]]] = {"node": [], "edge": [], "graph": []}
    bends: list[str] = []
    default_bytes = 0  # of the defaults that stand in for values
    for tag, element in _elements(path):
        given = element.attrib
        if tag == "key":
            name = names[given.get("id", "")] = given.get("attr.name", given.get("id", ""))
            for kind, default in itertools.product(defaults, element.findall("{*}default")):
                if given.get("for", "all") in (kind, "all"):
                    defaults[kind][name] = default.text or ""
        elif tag in records:
            data = element.findall("{*}data")
            record = {names.get(own.get("key"), own.get("key", "")): own.text or "" for own in data}
            shape = record.pop("geometry", "")
            bends += [shape] if tag == "edge" else []
            ends = {"from": given.get("source", ""), "to": given.get("target", "")}
            own = {"node": {"id": given.get("id", "")}, "edge": ends, "graph": {}}[tag]
            if way := given.get("directed") or given.get("edgedefault"):
                own[_DIRECTED] = way
            if tag == "edge" and (record.get("to"), record.get("from")) == tuple(ends.values()):
                own[_REVERSED] = "yes"
            for name, default in defaults.get(tag, {}).items():
                default_bytes += 0 if name in record else len(default.encode())
            records[tag].append(defaults.get(tag, {}) | record | own)
            element.clear()
    require_repeated_size(path, default_bytes)
    if len(records["graph"]) != 1 or not records["node"]:
        raise InputError(f"{path}: it must hold exactly one graph, with nodes. Export it again.")
    graph = records["graph"][0]
    directions = [_direction(path, link, graph) for link in records["edge"]]
    system = declared_system(request, graph.get("crs", ""), None)
    axes = ("x", "y") if any("x" in node for node in records["node"]) else ()
    if system and system.geographic and axes:
        for node in records["node"]:
            node |= {"lon": node.get("x", ""), "lat": node.get("y", "")}
    geometry = (*axes, "lon", "lat") if system and system.geographic else axes
    kinds = {FORWARD: "directed", BOTH: "undirected"}
    how = f"GraphML, {' and '.join(kinds[own] for own in sorted(set(directions) or {BOTH}))}"
    nodes = table_from_records(str(path), records["node"], "node", how)
    nodes = replace(nodes, system=system, geometry=geometry)
    if request.section != "edges":
        return FileContents(nodes)
    links = table_from_records(str(path), records["edge"], "link", how)
    links = replace(links, shapes=_shapes(bends, system))
    return FileContents(links, nodes, np.array(directions, int))


def _shapes(bends: list[str], system: CoordinateSystem | None) -> RowShapes | None:
    """OSMnx gives a link that is not straight a LINESTRING. Only maps use it, so any other text
    there is no fault."""
    lines = {}
    for row, text in enumerate(bends):
        if found := _LINE.fullmatch(text):
            with suppress(ValueError):
                points = [point.split()[:2] for point in found[1].split(",")]
                lines[row] = np.array(points, float).reshape(len(points), 2)
    if not lines:
        return None
    sizes = np.array([len(line) for line in lines.values()])
    return RowShapes.from_lines(
        np.concatenate(list(lines.values())), sizes, np.array(list(lines)), system
    )


def _direction(path: Path, link: dict[str, str], graph: dict[str, str]) -> int:
    """Takes the reader's own marks out of the link's record."""
    word = link.pop(_DIRECTED, graph.get(_DIRECTED, "undirected"))
    direction = _DIRECTIONS.get(word.strip().lower())
    if direction is None:
        raise InputError(
            f"{path}: {quote(word)} does not say whether links are one-way. Write "
            'edgedefault="directed" or "undirected", and on a link directed="true" or "false".'
        )
    if link.pop(_REVERSED, "") and direction == BOTH:
        link["from"], link["to"] = link["to"], link["from"]
    return direction


def _elements(path: Path) -> Iterator[tuple[str, Any]]:
    """Each element as it ends."""
    data, depth = read_bytes(path), 0
    refuse_unlabelled(path, data)
    try:
        marked = marked_encoding(data)  # an editor may have changed it and left the declaration
        source = io.StringIO(data.decode(marked)) if marked else io.BytesIO(data.lstrip())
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
