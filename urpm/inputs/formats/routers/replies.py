"""The saved JSON reply of a router's matrix service, as a table of its pairs."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from urpm.inputs import limits
from urpm.inputs.cells.table import CELL_BYTES, TEXT
from urpm.inputs.formats.decoding import read_text
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.formats.routers.layouts import Grid, Reply, ReplyError, parse_reply
from urpm.inputs.rows.router_reply import ReplyTable
from urpm.model.arrays import Floats
from urpm.model.errors import InputError, quote
from urpm.model.memory import require_memory

_SAVE_AGAIN = "Save one whole reply, exactly as the router sent it."


def read(request: ReadRequest) -> FileContents:
    path = request.path
    text, encoding = read_text(path, request.log, request.keys.get("encoding"))
    try:
        reply = parse_reply(_parsed(path, text))
        table = _table(str(path), reply, encoding)
    except ReplyError as error:
        raise InputError(f"{path}: {error.fault}. {error.remedy or _SAVE_AGAIN}") from None
    for caveat in filter(None, reply.caveats):
        request.log.note(f"{path}: {caveat}")
    return FileContents(table)


def _parsed(path: Path, text: str) -> Any:
    try:
        return json.loads(text, parse_int=float, object_pairs_hook=_distinct)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: this is not valid JSON "
            f"({error.msg}). {_SAVE_AGAIN}"
        ) from None
    except RecursionError:
        raise ReplyError(f"it is nested far more than {limits.NESTING} deep") from None


def _distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name in found:
            raise ReplyError(f"the key {quote(name)} is repeated in one object")
        found[name] = value
    return found


def _table(name: str, reply: Reply, encoding: str) -> ReplyTable:
    matrices = {key: _matrix(key, grid) for key, grid in reply.grids.items() if grid is not None}
    if len({own.shape for own in matrices.values()}) > 1:
        raise ReplyError("its durations and its distances differ in number")
    matrices = {key: own for key, own in matrices.items() if not np.isnan(own).all()}
    if not matrices:
        raise ReplyError(
            "it has no duration or distance for any pair",
            "Ask the router for times or distances, and check the order of longitude and latitude.",
        )
    shape = next(iter(matrices.values())).shape
    for echo, size, noun in zip(reply.echoes, shape, ("sources", "destinations"), strict=True):
        if echo and len(echo.moved_metres) != size:
            raise ReplyError(
                f"it lists {len(echo.moved_metres):,} {noun}, but has values for {size:,}"
            )
    size = shape[0] * shape[1]
    require_memory(CELL_BYTES * size * len(matrices), f"{name}: its table", "Keep fewer sites.")
    numbers = np.column_stack([own.ravel() for own in matrices.values()])
    cells = numbers.astype(TEXT)
    cells[np.isnan(numbers)] = ""
    units = (f"{key} in {reply.unit if key == 'distance' else 'seconds'}" for key in matrices)
    return ReplyTable(
        name,
        list(matrices),
        cells,
        range(1, size + 1),
        "pair",
        how_read=f"a reply of {reply.router} in {encoding}, with {' and '.join(units)}",
        default_keys={"length": next(iter(matrices))},
        shape=(shape[0], shape[1]),
        reported_points=reply.echoes,
        is_from_osrm=reply.router == "OSRM",
    )


def _matrix(key: str, grid: Grid) -> Floats:
    if not isinstance(grid, list) or not grid or not all(isinstance(row, list) for row in grid):
        raise ReplyError(f"its {key}s are not a list with a row for each source")
    for source, row in enumerate(grid, 1):
        if len(row) != len(grid[0]):
            raise ReplyError(
                f"source {source} has {len(row):,} {key}s, but the first has {len(grid[0]):,}"
            )
        if not set(map(type, row)) <= {float, type(None)}:
            k = next(k for k, own in enumerate(row) if not isinstance(own, float | None))
            raise ReplyError(
                f"the {key} from source {source} to destination {k + 1} is {quote(row[k])}, "
                "which is neither a number nor null"
            )
    return np.array(grid, float)
