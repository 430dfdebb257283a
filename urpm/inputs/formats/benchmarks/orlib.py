"""The reader of OR-Library's p-median files, each of which is a whole problem.

The first line is `vertices edges p`, and each further line is an edge, `from to length`. Vertices
are numbered from 1, and each is both a site and a client of weight 1.
"""

import re

from urpm.inputs import limits
from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.tables.table import table_from_lines
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.connections import read_connections
from urpm.inputs.rows.places import PlaceList
from urpm.model.errors import InputError, quote

_HEADER = re.compile(r"\s*([0-9]{1,9})[ \t]+([0-9]{1,9})[ \t]+([0-9]{1,9})[ \t]*(\n|$)")

_Row = tuple[int, list[str]]  # a line's number, from 1, and its words


def is_orlib(text: str) -> bool:
    """Return whether a text starts with a line of three whole numbers."""
    return bool(_HEADER.match(text))


def read_orlib(text: str, file_name: str, log: ReadLog) -> RawNetwork:
    """Return the vertices, the edges and p that an OR-Library file gives."""
    numbered_lines = enumerate(text.split("\n"), 1)
    rows = [(line, content.split()) for line, content in numbered_lines if content.strip()]
    (header_line, header), *edge_rows = rows
    vertex_count, edge_count, p = map(int, header)
    where = f"{file_name}, line {header_line}"
    max_vertices = 2 * len(edge_rows) + limits.UNLINKED_VERTICES
    if not 0 < vertex_count <= max_vertices:
        raise InputError(
            f"{where}: there are {vertex_count:,} vertices. Give from 1 to {max_vertices:,}."
        )
    distinct_rows = _last_row_of_each_edge(edge_rows, file_name)
    if len(edge_rows) != edge_count:
        raise InputError(
            f"{where}: it promises {edge_count:,} edges, but {len(edge_rows):,} follow. "
            "Correct the count, or fetch the whole file."
        )
    table = table_from_lines(file_name, ["from", "to", "length"], distinct_rows)
    log.facts.append(f"{file_name}: OR-Library format; of repeated edges the last counts")
    vertices = PlaceList.from_ids([str(number) for number in range(1, vertex_count + 1)], where)
    edges = read_connections(ColumnReader(table, {}, where, log))
    return RawNetwork(file_name, log, {"p": p}, {"p": where}, vertices=vertices, edges=edges)


def _last_row_of_each_edge(rows: list[_Row], file_name: str) -> list[_Row]:
    """Return one row for each pair of vertices. Of repeated edges, the format keeps the last."""
    row_by_ends = {}
    for line, words in rows:
        if len(words) != 3:
            raise InputError(
                f"{file_name}, line {line}: {quote(' '.join(words))} is not an edge. "
                "Write `from to length`."
            )
        row_by_ends[frozenset(words[:2])] = (line, words)
    return list(row_by_ends.values())
