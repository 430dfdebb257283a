"""OR-Library p-median files: a line `vertices edges p`, then `from to length` for each edge."""

import re

from urpm.inputs import limits
from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.table import table_from_lines
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.connections import read_connections
from urpm.inputs.rows.places import PlaceList
from urpm.model.errors import InputError, quote

_HEADER = re.compile(r"\s*([0-9]{1,9})[ \t]+([0-9]{1,9})[ \t]+([0-9]{1,9})[ \t]*(\n|$)")


def is_orlib(text: str) -> bool:
    return bool(_HEADER.match(text))


def read_orlib(text: str, name: str, log: ReadLog) -> RawNetwork:
    (first, header), *rows = [
        (k, line.split()) for k, line in enumerate(text.split("\n"), 1) if line.strip()
    ]
    vertices, edges, p = map(int, header)
    if not 0 < vertices <= (most := 2 * len(rows) + limits.UNLINKED_VERTICES):
        raise InputError(
            f"{name}, line {first}: there are {vertices:,} vertices. Give from 1 to {most:,}."
        )
    last = {}
    for line, parts in rows:
        if len(parts) != 3:
            row = quote(" ".join(parts))
            raise InputError(f"{name}, line {line}: {row} is not an edge. Write `from to length`.")
        last[frozenset(parts[:2])] = line, parts  # of repeated edges, the format keeps the last
    if len(rows) != edges:
        raise InputError(
            f"{name}, line {first}: it promises {edges:,} edges, but {len(rows):,} follow. "
            "Correct the count, or fetch the whole file."
        )
    table = table_from_lines(name, ["from", "to", "length"], list(last.values()))
    log.facts.append(f"{name}: OR-Library format; of repeated edges the last counts")
    where = f"{name}, line {first}"
    nodes = PlaceList.from_ids([str(k + 1) for k in range(vertices)], where)
    links = read_connections(ColumnReader(table, {}, where, log))
    return RawNetwork(name, log, {"p": p}, {"p": where}, vertices=nodes, edges=links)
