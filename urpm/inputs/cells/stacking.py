"""Make one table of several files' rows, with columns matched by header."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from urpm.inputs.cells.numerals import parse_numbers
from urpm.inputs.cells.table import CELL_BYTES, TEXT, Table, Texts, stacked
from urpm.inputs.cells.typed_columns import NumberColumn, TypedGrid, concatenate_columns
from urpm.inputs.text import fold_header, tidy_name
from urpm.model.errors import InputError, list_some, quote
from urpm.model.memory import require_memory

_Homes = dict[int, int]  # for each column of the whole that a part has, its position there


def stack_tables(name: str, parts: Sequence[Table]) -> Table:
    """A column that some part lacks is an error, but only once it is used."""
    headers, homes = _match_columns(parts)
    filled = [(part, own) for part, own in zip(parts, homes, strict=True) if len(part)]

    def on_use(key: str, columns: Sequence[int]) -> None:
        for part, own in filled:
            if (k := next((k for k in columns if k not in own), None)) is not None:
                other = next(other for other, has in zip(parts, homes, strict=True) if k in has)
                raise InputError(
                    f"{part.name}: there is no column {quote(headers[k])}, which {other.name} has. "
                    f"Its columns are {list_some([own for own in part.headers if own], 15)}. Give "
                    "all "
                    "the files the same columns, or narrow the pattern."
                )
            part.mark_used(key, [own[k] for k in columns])
            if key.endswith("length"):
                _require_one_unit(part, [own[k] for k in columns if k not in shown_whole])

    shown_whole = frozenset(
        k
        for k in range(len(headers))
        if all(own.get(k) in part.rounded_columns for part, own in filled)
    )
    return replace(
        parts[0],
        name=name,
        headers=headers,
        cells=_cells(name, parts, homes, len(headers)),
        row_numbers=np.concatenate([np.asarray(part.row_numbers, int) for part in parts]),
        column_numbers=np.arange(1, len(headers) + 1),
        key_columns={},
        used_columns=set(),
        rounded_columns=shown_whole,
        on_use=on_use,
        shapes=stacked([part.shapes for part in parts], list(map(len, parts))),
        rows_per_file=tuple((part.name, len(part)) for part in parts),
    )


def _match_columns(parts: Sequence[Table]) -> tuple[list[str], list[_Homes]]:
    """In any case and spacing, unless those tell two columns of one file apart."""
    counts = (Counter(map(fold_header, part.headers)) for part in parts)
    alike = {header for own in counts for header, number in own.items() if number > 1}
    positions: dict[tuple[str, int], int] = {}
    headers, homes = [], []
    for part in parts:
        seen, own = Counter[str](), _Homes()
        for k, header in enumerate(part.headers):
            label = tidy_name(header) if fold_header(header) in alike else fold_header(header)
            seen[label] += 1
            if (label, seen[label]) not in positions:
                headers.append(header)
            own[positions.setdefault((label, seen[label]), len(positions))] = k
        homes.append(own)
    return headers, homes


def _cells(name: str, parts: Sequence[Table], homes: list[_Homes], width: int) -> Texts | TypedGrid:
    height = sum(map(len, parts))
    size = f"{name}: {height:,} rows × {width:,} columns"
    require_memory(CELL_BYTES * height * width, size, "Keep only the columns that matter.")
    grids = [part.cells for part in parts if isinstance(part.cells, TypedGrid)]
    if len(grids) == len(parts):
        blanks = [NumberColumn(np.full(len(grid), np.nan)) for grid in grids]
        pieces = list(zip(grids, homes, blanks, strict=True))
        return TypedGrid(
            [
                concatenate_columns(
                    [grid.columns[own[k]] if k in own else blank for grid, own, blank in pieces]
                )
                for k in range(width)
            ]
        )
    cells, at = np.empty((height, width), TEXT), 0
    for part, own in zip(parts, homes, strict=True):
        for k, column in own.items():
            cells[at : at + len(part), k] = part.cells[:, column]
        at += len(part)
    return cells


def _require_one_unit(part: Table, columns: list[int]) -> None:
    """Of columns that other parts format differently. In this part they may be pandas' days."""
    for k in part.rounded_columns.intersection(columns):
        numbers = parse_numbers(part.cells_of(k), ".", inline=False)
        if (numbers[np.isfinite(numbers)] % 1).any():
            raise InputError(
                f"{part.name}: the column {quote(part.headers[k])} has the format 0, in which "
                "pandas saves durations as days, but not every file's has. Give all the files one "
                "unit and one format."
            )
