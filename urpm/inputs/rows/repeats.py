"""Places that are listed once for each pair that they are in."""

from dataclasses import replace

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.meanings import MAYBE_ROW_NUMBER, ROW_NUMBER
from urpm.inputs.cells.table import TEXT, first_true
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, count, quote


def first_rows(ids: Ids) -> Ints:
    return np.unique(ids.codes, return_index=True)[1]


def reader_of_rows(reader: ColumnReader, rows: Ints) -> ColumnReader:
    """A reader of these rows, whose use of columns is recorded as the whole table's."""
    table = reader.table
    ends = np.searchsorted(rows, np.cumsum([size for _, size in table.rows_per_file]))
    sizes = np.diff(ends, prepend=0).tolist()
    parts = tuple(zip((name for name, _ in table.rows_per_file), sizes, strict=True))
    numbers = np.asarray(table.row_numbers)[rows]
    some = replace(table, cells=table.cells[rows], row_numbers=numbers, rows_per_file=parts)
    return replace(reader, table=replace(some, shapes=table.shapes and table.shapes.take(rows)))


def is_table_of_pairs(reader: ColumnReader, ids: Ids) -> bool:
    """Whether it gives pairs too, or most ids have rows that differ by more than their numbering.

    A list of places with a few rows doubled does neither, and there the demand might add up.
    """
    if reader.gives_pairs:
        return True
    table, first = reader.table, first_rows(ids)[ids.codes]
    for k, header in enumerate(table.headers):
        if header and not ROW_NUMBER.fits(header) and not MAYBE_ROW_NUMBER.fits(header):
            column = table.cells[:, k]
            if 2 * len(np.unique(ids.codes[column != column[first]])) > len(ids.names):
                return True
    return False


def require_repeats_agree(reader: ColumnReader, ids: Ids) -> None:
    """In each column that has been read, the rows of one id must say the same."""
    table, first = reader.table, first_rows(ids)[ids.codes]
    id_column = table.find_column(table.key_columns["id"])
    for k, header in enumerate(table.headers):
        if k == id_column or header not in table.used_columns:
            continue
        cells = table.cells_of(k)
        differs = cells.text != cells.text[first]
        if differs.any():  # 12 and 12.0 agree; 1.000 may be a thousand, so it stays apart from 1
            bare = np.array([cell.removesuffix(".0") for cell in cells.text.tolist()], TEXT)
            differs = bare != bare[first]
        if (row := first_true(differs)) is not None:
            raise InputError(
                f"{cells.show(row)} differs from {quote(cells.text[first[row]])} at "
                f"{table.where_row(first[row])}, though both rows are of "
                f"{quote(ids.names[ids.codes[row]])}. Give the same on all its rows. If they "
                "are different places, give each its own id; if they are parts that add up, list "
                "each place once, with its total, in another file."
            )


def note_repeats(reader: ColumnReader, ids: Ids) -> None:
    table, outcome = reader.table, "one place"
    if "weight" in table.key_columns:
        outcome += ", whose weight counts once and is not added up"
    reader.log.note(
        f"{table.name}: its {len(table):,} rows list {count(len(ids.names), 'id')} under "
        f"{quote(table.key_columns['id'])}. The rows of each were taken as {outcome}."
    )
