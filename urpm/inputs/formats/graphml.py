"""GraphML, as OSMnx and NetworkX save it: a table of nodes and a table of links."""

import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from urpm.inputs import limits
from urpm.inputs.formats.decoding import marked_encoding, read_bytes
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.tables.table import records_table
from urpm.model.errors import InputError, quote

_DIRECTED = ""  # where a record keeps its direction, clear of the file's own attributes


def read(request: ReadRequest) -> FileContents:
    """Under `edges`, the links and their nodes; elsewhere, the nodes."""
    path = request.path
    names: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    records: dict[str, list[dict[str, str]]] = {"node": [], "edge": [], "graph": []}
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
            record.pop("geometry", None)
            ends = {"from": given.get("source", ""), "to": given.get("target", "")}
            own = {"node": {"id": given.get("id", "")}, "edge": ends, "graph": {}}[tag]
            if way := given.get("directed") or given.get("edgedefault"):
                own[_DIRECTED] = str(way in ("true", "directed"))
            records[tag].append(defaults.get(tag, {}) | record | own)
            element.clear()
    if len(records["graph"]) != 1 or not records["node"]:
        raise InputError(f"{path}: it must hold exactly one graph, with nodes. Export it again.")
    graph = records["graph"][0]
    ways = {link.pop(_DIRECTED, graph.get(_DIRECTED, "False")) for link in records["edge"]}
    if len(ways) > 1:
        raise InputError(f"{path}: it mixes directed and undirected links. Make them all directed.")
    if re.search(r"\b4326\b|longlat|CRS84", graph.get("crs", "")):
        for node in records["node"]:
            node |= {"lon": node.get("x", ""), "lat": node.get("y", "")}
    directed = ways == {"True"}
    how = f"GraphML, {'directed' if directed else 'undirected'}"
    nodes = records_table(str(path), records["node"], "node", how)
    links = records_table(str(path), records["edge"], "link", how)
    if request.section == "edges":
        return FileContents(links, nodes, directed)
    return FileContents(nodes)


def _elements(path: Path) -> Iterator[tuple[str, Any]]:
    """Each element as it ends."""
    data, depth = read_bytes(path), 0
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
