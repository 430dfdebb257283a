"""Read places from a table that lists each of them several times.

A table of pairs may give a client's weight and coordinates on every row that the client is in. The
first row of each id then stands for the place, and its other rows must agree with that one.

Under `repeats: sum` the rows are *parts* of the place instead, whose weights and loads add up.
"""

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.meanings import MAYBE_ROW_NUMBER, ROW_NUMBER
from urpm.inputs.cells.tables.table import TEXT, Table, first_true
from urpm.model.arrays import Flags, Ints
from urpm.model.errors import InputError, count, quote

ADDED_KEYS = ("weight", "load")  # those whose values add up over the parts of a place


def first_rows(ids: Ids) -> Ints:
    """Return the row in which each distinct id first occurs."""
    _, rows = np.unique(ids.codes, return_index=True)
    return rows


def is_table_of_pairs(reader: ColumnReader, ids: Ids) -> bool:
    """Tell whether a table repeats these ids because it has a row for each pair.

    It does if the spec reads pairs from it too, or if most ids have rows that differ by more than
    their numbering. A list of places with a few rows doubled does neither, and there the demand
    might be meant to add up.
    """
    if reader.gives_pairs:
        return True
    table = reader.table
    first_of_same_id = first_rows(ids)[ids.codes]
    for column, header in enumerate(table.headers):
        if header and not ROW_NUMBER.fits(header) and not MAYBE_ROW_NUMBER.fits(header):
            cells = table.cells[:, column]
            varying_ids = np.unique(ids.codes[cells != cells[first_of_same_id]])
            if 2 * len(varying_ids) > len(ids.names):
                return True
    return False


def require_repeats_agree(reader: ColumnReader, ids: Ids) -> None:
    """Refuse rows of one id that differ in any column that has been read."""
    table = reader.table
    id_column = table.find_column(table.key_columns["id"])
    every_row = np.ones(len(table), bool)
    for column, header in enumerate(table.headers):
        if column == id_column or header not in table.used_columns:
            continue
        disagreement = first_disagreement(table, column, ids, every_row)
        if disagreement:
            remedy = "if they are parts that add up, add `repeats: sum` to this table in the spec"
            if "repeats" in reader.keys:
                remedy = "only weights and loads add up"
            raise InputError(
                f"{disagreement} If they are different places, give each its own id; {remedy}."
            )


def first_disagreement(table: Table, column: int, ids: Ids, among: Flags) -> str:
    """Return two sentences on the first row that differs in a column from the first with its id.

    Only the rows `among` are looked at. The text is empty if they all agree.
    """
    first_of_same_id = first_rows(ids)[ids.codes]
    cells = table.cells_of(column)
    differs = cells.text != cells.text[first_of_same_id]
    if differs.any():  # 12 and 12.0 agree; 1.000 may be a thousand, so it stays apart from 1
        trimmed = np.array([cell.removesuffix(".0") for cell in cells.text.tolist()], TEXT)
        differs = trimmed != trimmed[first_of_same_id]
    row = first_true(differs & among)
    if row is None:
        return ""
    first_row = first_of_same_id[row]
    return (
        f"{cells.show(row)} differs from {quote(cells.text[first_row])} at "
        f"{table.where_row(first_row)}, though both rows are of "
        f"{quote(ids.names[ids.codes[row]])}. Give the same on all its rows."
    )


def note_repeats(reader: ColumnReader, ids: Ids) -> None:
    """Tell the user that the rows of each id were taken as one place."""
    table = reader.table
    outcome = "one place"
    if "weight" in table.key_columns:
        outcome += ", whose weight counts once and is not added up; `repeats: sum` would add it"
    reader.log.note(
        f"{table.name}: its {len(table):,} rows list {count(len(ids.names), 'id')} under "
        f"{quote(table.key_columns['id'])}. The rows of each were taken as {outcome}."
    )
