"""The reader of a router's saved JSON reply, which gives a table with a row for each pair.

A router is a service that gives the travel time and distance from each of some sources to each of
some destinations. A *grid* is one such quantity as the JSON has it: lists, as
[source][destination], with None for no route.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np

from urpm.inputs import limits
from urpm.inputs.cells.tables.table import CELL_BYTES, TEXT
from urpm.inputs.formats.decoding import read_text
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.formats.routers.grids import Grid, Reply, ReplyError
from urpm.inputs.formats.routers.layouts import OSRM, parse_reply
from urpm.inputs.rows.router_reply import ReplyTable
from urpm.model.arrays import Floats
from urpm.model.errors import InputError, quote
from urpm.model.memory import require_memory

_SAVE_AGAIN = "Save one whole reply, exactly as the router sent it."


def read(request: ReadRequest) -> FileContents:
    """Return the table of pairs in a router's reply, and note what the user should know of it."""
    path = request.path
    text, encoding = read_text(path, request.log, request.keys.get("encoding"))
    try:
        reply = parse_reply(_parse_json(path, text))
        table = _pair_table(str(path), reply, encoding)
    except ReplyError as error:
        raise InputError(f"{path}: {error.fault}. {error.remedy or _SAVE_AGAIN}") from None
    for caveat in reply.caveats:
        request.log.note(f"{path}: {caveat}")
    return FileContents(table)


def _parse_json(path: Path, text: str) -> Any:
    """Return the parsed JSON, with every number as a float."""
    try:
        return json.loads(text, parse_int=float, object_pairs_hook=_object_with_distinct_keys)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: this is not valid JSON "
            f"({error.msg}). {_SAVE_AGAIN}"
        ) from None
    except RecursionError:
        raise ReplyError(f"it is nested far more than {limits.NESTING} deep") from None


def _object_with_distinct_keys(members: list[tuple[str, Any]]) -> dict[str, Any]:
    json_object: dict[str, Any] = {}
    for key, value in members:
        if key in json_object:
            raise ReplyError(f"the key {quote(key)} is repeated in one object")
        json_object[key] = value
    return json_object


def _pair_table(file_name: str, reply: Reply, encoding: str) -> ReplyTable:
    """Return a table with a row for each pair, source by source, and a column for each quantity.

    A pair with no route has blank cells. The first quantity serves as the length by default.
    """
    matrices = _filled_matrices(reply)
    first_quantity = next(iter(matrices))
    source_count, destination_count = matrices[first_quantity].shape
    counts = {"sources": source_count, "destinations": destination_count}
    for points, (noun, expected) in zip(reply.reported_points, counts.items(), strict=True):
        if points and len(points.moved_metres) != expected:
            raise ReplyError(
                f"it lists {len(points.moved_metres):,} {noun}, but has values for {expected:,}"
            )
    pair_count = source_count * destination_count
    table_bytes = CELL_BYTES * pair_count * len(matrices)
    require_memory(table_bytes, f"{file_name}: its table", "Keep fewer sites.")
    numbers = np.column_stack([matrix.ravel() for matrix in matrices.values()])
    cells = numbers.astype(TEXT)
    cells[np.isnan(numbers)] = ""
    units = [
        f"{quantity} in {reply.distance_unit if quantity == 'distance' else 'seconds'}"
        for quantity in matrices
    ]
    return ReplyTable(
        file_name,
        list(matrices),
        cells,
        range(1, pair_count + 1),
        "pair",
        how_read=f"a reply of {reply.router} in {encoding}, with {' and '.join(units)}",
        default_keys={"length": first_quantity},
        shape=(source_count, destination_count),
        reported_points=reply.reported_points,
        is_from_osrm=reply.router == OSRM,
    )


def _filled_matrices(reply: Reply) -> dict[str, Floats]:
    """Return the grids that hold any value as arrays, by quantity. They must be of one shape."""
    matrices = {
        quantity: _grid_to_matrix(quantity, grid)
        for quantity, grid in reply.grids.items()
        if grid is not None
    }
    if len({matrix.shape for matrix in matrices.values()}) > 1:
        raise ReplyError("its durations and its distances differ in number")
    filled = {
        quantity: matrix for quantity, matrix in matrices.items() if not np.isnan(matrix).all()
    }
    if not filled:
        raise ReplyError(
            "it has no duration or distance for any pair",
            "Ask the router for times or distances, and check the order of longitude and latitude.",
        )
    return filled


def _grid_to_matrix(quantity: str, grid: Grid) -> Floats:
    """Return a grid as an array [source, destination] with NaN for no route, or refuse it."""
    if not isinstance(grid, list) or not grid or not all(isinstance(row, list) for row in grid):
        raise ReplyError(f"its {quantity}s are not a list with a row for each source")
    for source, row in enumerate(grid, 1):
        if len(row) != len(grid[0]):
            raise ReplyError(
                f"source {source} has {len(row):,} {quantity}s, but the first has {len(grid[0]):,}"
            )
        if set(map(type, row)) <= {float, type(None)}:  # much quicker than the loop below
            continue
        for destination, value in enumerate(row, 1):
            if not isinstance(value, float | None):
                raise ReplyError(
                    f"the {quantity} from source {source} to destination {destination} is "
                    f"{quote(value)}, which is neither a number nor null"
                )
    return np.array(grid, float)
