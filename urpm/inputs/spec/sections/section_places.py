"""Read a section's table as places, with the columns that its keys name.

A table usually has a row for each place. It may have several, if it lists pairs, or if the spec
says that its rows are parts which add up.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.formulas.reading import preview_formulas, read_values
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.tables.reshaping import take_rows
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.kept_columns import KeptColumns
from urpm.inputs.rows.places import PlaceList, read_nodes, read_places
from urpm.inputs.rows.repeats import (
    ADDED_KEYS,
    first_rows,
    is_table_of_pairs,
    note_repeats,
    require_repeats_agree,
)
from urpm.inputs.spec.table_keys import column_keys
from urpm.model.arrays import Ints
from urpm.model.distributions.arithmetic import FormError, add_parts
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, count, quote

_FEWEST_ROWS_WITH_TOTAL = 3  # of two rows, each would be the total if they were merely equal
_FEWEST_PLACES_WITH_TOTALS = 2  # in one place, a row may be the sum of the others by chance


def read_distinct_places(reader: ColumnReader, section: str) -> PlaceList:
    """Return a place for each row or, where ids may repeat, for all the rows of one id."""
    ids = reader.ids("id")
    if len(ids.names) == len(ids.codes) or not reader.file:
        return _read_place_per_row(reader, section)
    if "repeats" in reader.keys:
        return _read_parts(reader, ids, section)
    if not is_table_of_pairs(reader, ids):
        ids.require_distinct(
            "Give each place once. If the rows are parts that add up, add `repeats: sum` to this "
            "table in the spec; if they are different places, `id: row`."
        )
    places = read_first_rows(reader, ids, first_rows(ids), section)
    note_repeats(reader, ids)
    return places


def read_first_rows(
    reader: ColumnReader, ids: Ids, rows: Ints, section: str, skipped_keys: tuple[str, ...] = ()
) -> PlaceList:
    """Return the places in `rows`, each of which is the first of the rows with its id."""
    places = _read_place_per_row(_reader_of_rows(reader, rows), section, skipped_keys)
    require_repeats_agree(reader, ids)
    return replace(places, kept_columns=places.kept_columns.without_varying(reader.table, ids))


def read_unfiltered_places(reader: ColumnReader) -> PlaceList:
    """Return every id of a table once, with any plots, and coordinates if all can be read.

    The rows that a filter leaves out may hold anything, so nothing is refused, noted or recorded.
    """
    table = replace(reader.table, key_columns={}, used_columns=set(), on_use=None, shapes=None)
    reader = replace(reader, table=table, log=ReadLog())
    ids = Ids.read(reader.cells("id"), inline=False, allow_blank=True)
    rows = first_rows(ids)[np.array(ids.names, object) != ""]
    reader = _reader_of_rows(reader, rows)
    places = PlaceList.from_ids([name for name in ids.names if name], reader.where, reader.file)
    with suppress(InputError):
        places = read_places(reader)
    if reader.nodes_are_plots and "node" in reader.keys:
        places = replace(places, columns={"node": read_nodes(reader, "node")})
    return places


def _read_parts(reader: ColumnReader, ids: Ids, section: str) -> PlaceList:
    """Return the places whose rows are parts, with their weights and loads added up."""
    added_keys = tuple(
        key
        for key in ADDED_KEYS
        if key in column_keys(section) and not _reads_only_joined_columns(reader, key)
    )
    places = read_first_rows(reader, ids, first_rows(ids), section, skipped_keys=added_keys)
    sums = {}
    for key in added_keys:
        if _is_given(reader, section, key):
            parts = read_values(reader, key)
            sums[key] = _add_parts(parts, ids, key)
            if key == "weight":
                _note_totals_among_parts(reader, parts, ids)
        elif key == "weight":
            sums[key] = Values.constant(np.bincount(ids.codes).astype(float))
    reader.log.facts.append(
        f"{reader.file}: its {len(ids.codes):,} rows are the parts of {count(len(places), 'place')}"
    )
    return replace(places, columns=places.columns | sums)


def _reads_only_joined_columns(reader: ColumnReader, key: str) -> bool:
    """Tell whether a key's value is the whole place's, since it has no column of the parts."""
    columns = [k for formula in preview_formulas(reader, [key]) for k in formula.table_columns]
    return bool(columns) and all(map(reader.table.is_joined, columns))


def _note_totals_among_parts(reader: ColumnReader, parts: Values, ids: Ids) -> None:
    """Note it if every place that has three rows or more has one that is the sum of its others."""
    weights = parts.mean()
    sums = np.bincount(ids.codes, weights)
    is_total = np.isclose(2 * weights, sums[ids.codes]) & (weights > 0)
    has_several = np.bincount(ids.codes, weights > 0) >= _FEWEST_ROWS_WITH_TOTAL
    has_total = np.bincount(ids.codes, is_total) > 0
    if has_several.sum() >= _FEWEST_PLACES_WITH_TOTALS and has_total[has_several].all():
        row = int((is_total & has_several[ids.codes]).argmax())
        reader.log.note(
            f"{reader.table.where_row(row)}: its weight is the sum of the other rows of "
            f"{quote(ids.names[ids.codes[row]])}, and each place has such a row. If they are "
            "totals, they were counted twice: leave them out, as in `without: {Sex: Total}`."
        )


def _add_parts(parts: Values, ids: Ids, key: str) -> Values:
    try:
        return add_parts(parts, ids.codes, len(ids.names))
    except FormError as error:
        raise InputError(
            f"{ids.where_first(error.position)}: to add up the `{key}` of "
            f"{quote(ids.names[error.position])}, `repeats: sum` {error.fault}. {error.remedy} "
            "Random parts add up only if they are uniform, Poisson, or multiples of one "
            "distribution, and are multiplied by the same beliefs."
        ) from None


def _read_place_per_row(
    reader: ColumnReader, section: str, skipped_keys: tuple[str, ...] = ()
) -> PlaceList:
    places = read_places(reader)
    columns = {}
    for name, key in column_keys(section).items():
        if key.read and name not in skipped_keys and _is_given(reader, section, name):
            columns[name] = key.read(reader, name)
    return replace(places, columns=columns, kept_columns=KeptColumns.from_reader(reader))


def _is_given(reader: ColumnReader, section: str, key: str) -> bool:
    """Tell whether the spec has a key, or the table a column that the key reads unasked."""
    is_implicit = column_keys(section)[key].implicit
    return reader.spec_has_key(key) or (is_implicit and reader.has_column(key))


def _reader_of_rows(reader: ColumnReader, rows: Ints) -> ColumnReader:
    return replace(reader, table=take_rows(reader.table, rows))
