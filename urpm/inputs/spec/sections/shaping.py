"""Shape a section's table before its rows are read: number them, join others, and filter them.

The steps come in that order, and work on the one form of table, so they are alike for every format.
A row's number therefore never changes with a filter, and a filter may read a joined column.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.formulas.reading import preview_formulas
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.tables.reshaping import (
    ROW_HEADER,
    origins_of_rows,
    take_rows,
    with_row_numbers,
)
from urpm.inputs.cells.tables.table import Cells, Table
from urpm.inputs.join.joined_tables import JoinedTable
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.filters import ONLY, WITHOUT, Condition, RowFilter, passing_rows
from urpm.inputs.rows.repeats import ADDED_KEYS
from urpm.inputs.spec.items import Item
from urpm.inputs.spec.sources.choice import SectionTable, read_section_table
from urpm.inputs.spec.table_keys import column_keys
from urpm.inputs.text import fold_header
from urpm.model.arrays import Flags, Ints
from urpm.model.errors import InputError, count, quote


@dataclass(frozen=True)
class ShapedTable:
    """A table of places after its joins and filters."""

    reader: ColumnReader
    unfiltered: ColumnReader | None = None
    """The reader of all the rows, if a filter has left some out."""
    joined: list[ColumnReader] = field(default_factory=list)
    """The readers of the tables under `join`."""


def parse_filters(key_items: dict[str, Item], log: ReadLog) -> list[RowFilter]:
    """Return the filters among a table's keys, with `only` before `without`."""
    keys = [key for key in (ONLY, WITHOUT) if key in key_items and not key_items[key].is_null]
    filters = [_parse_filter(key, key_items[key], log) for key in keys]
    return [row_filter for row_filter in filters if row_filter.ids or row_filter.conditions]


def number_rows_if_asked(reader: ColumnReader) -> ColumnReader:
    """Return the reader with a column `row`, if the spec takes its ids from one that it lacks."""
    id_headers = [fold_header(reader.keys.get(key, "")) for key in ("id", "from")]
    if ROW_HEADER not in id_headers or reader.has_column(ROW_HEADER):
        return reader
    return replace(reader, table=with_row_numbers(reader.table))


def keep_rows(reader: ColumnReader, rows: Ints) -> ColumnReader:
    """Return a reader of the rows that a filter keeps, whose cells read as they did among all."""
    origins = origins_of_rows(reader.table, rows, reader.keys.get("decimal", ""))
    return replace(reader, table=replace(take_rows(reader.table, rows), origins=origins))


def id_cells(reader: ColumnReader, keys: Sequence[str]) -> list[Cells]:
    """Return the columns of ids under these keys, as far as the table or the spec has them."""
    present = [
        key for key in keys if reader.has_key_or_column(key) or key in reader.table.default_keys
    ]
    return [reader.cells(key) for key in present]


def shape_places(
    section: str,
    reader: ColumnReader,
    filters: list[RowFilter],
    join_item: Item | None,
    folder: Path,
) -> ShapedTable:
    """Return a table of places with the columns of its joins, and the rows that pass its filters.

    `join_item` is what the section has under `join`, whose paths are relative to `folder`.
    """
    entries = _join_entries(join_item)
    if not filters and not entries:
        return ShapedTable(reader)
    ids = Ids.read(reader.cells("id"), inline=False, allow_blank=True)
    joins = []
    for entry in entries:
        source = read_section_table(section, entry, folder, reader.log, is_joined=True)
        reader = _with_keys_of_join(section, reader, source)
        joins.append(_match_join(reader, ids, source, entry))

    main = reader.table
    table, unknown = _add_joins(main, joins)
    reader = replace(reader, table=table)
    rows = passing_rows(filters, table, [reader.cells("id")], unknown)
    for join in joins:
        join.require_fit(ids, rows)
    if any(join.adds_repeats for join in joins):
        summed_positions = _find_summed_columns(reader, joins)
        table, _ = _add_joins(main, [join.only_for(rows) for join in joins], summed_positions)
        reader = replace(reader, table=table)
    joined = [join.reader for join in joins]
    if len(rows) == len(table):
        return ShapedTable(reader, None, joined)
    return ShapedTable(keep_rows(reader, rows), reader, joined)


def describe_size(table: Table) -> str:
    """Return a table's number of rows in words: "8 rows", or after a filter "5 of 8 rows"."""
    whole_table = table.source_of(0)
    size = count(len(whole_table), table.row_word)
    return size if len(table) == len(whole_table) else f"{len(table):,} of {size}"


def log_join(section: str, main: Table, joined: ColumnReader) -> None:
    """Log how a table under `join` was read, and which of its columns the `main` table used."""
    table = joined.table
    used_headers = [
        origin.table.headers[origin.column]
        for column, origin in main.origins.items()
        if origin.table.name == table.name and main.headers[column] in main.used_columns
    ]
    joined.log.used_columns.setdefault(table.name, set()).update(table.used_columns, used_headers)
    joined.log.facts.append(
        f"{section}, joined: {table.name}: {describe_size(table)}; {table.how_read}; "
        f"id = {table.key_columns['id'] or 'the column with no header'}"
    )


def _parse_filter(key: str, item: Item, log: ReadLog) -> RowFilter:
    """Return the filter that is one id, one condition, or a list of either."""
    elements = item.value if isinstance(item.value, list) else [item]
    ids = []
    conditions = []
    for element in elements:
        if not isinstance(element.value, dict):
            ids.append(element.text(f"an id under `{key}`"))
        elif element.value:
            conditions.append(_parse_condition(key, element.value))
    if key == ONLY and not ids and not conditions:
        raise item.error(f"`{key}` is empty, so it matches no row. List some ids, or remove it.")
    return RowFilter(key, item.where, log, tuple(ids), tuple(conditions))


def _parse_condition(key: str, values_by_column: dict[str, Item]) -> Condition:
    condition = {}
    for name, item in values_by_column.items():
        elements = item.value if isinstance(item.value, list) else [item]
        what = f"a value of {quote(name)} under `{key}`"
        if not elements:
            raise item.error(f"`{key}` gives no value for {quote(name)}. Give one, or remove it.")
        condition[name] = tuple("" if value.is_null else value.text(what) for value in elements)
    return condition


def _join_entries(item: Item | None) -> list[Item]:
    """Return the item of each table under `join`, which is one table or a list of them."""
    if item is None or item.is_null:
        return []
    entries = item.value if isinstance(item.value, list) else [item]
    for entry in entries:
        if not entry.names_table:
            raise entry.error(
                "each entry of `join` must name a table, as in `join: [{file: census.csv, "
                "id: code}]`."
            )
    return entries


def _with_keys_of_join(section: str, reader: ColumnReader, source: SectionTable) -> ColumnReader:
    """Return the reader with those keys of a joined table that are about the places.

    A key such as `weight` means the same inside the join as beside it. So does `crs`, unless the
    joined table is a layer, which has already taken it for its own system.
    """
    lifted = [key for key in column_keys(section) if key != "id"]
    if not source.contents.table.geometry:
        lifted.append("crs")
    keys = {key: source.keys[key] for key in lifted if key in source.keys}
    for key in keys.keys() & reader.keys.keys():
        raise source.key_items[key].key_error(
            f"`{key}` is given twice for `{section}`, once within `join`. Keep one."
        )
    return replace(reader, keys=reader.keys | keys)


def _match_join(main: ColumnReader, main_ids: Ids, source: SectionTable, item: Item) -> JoinedTable:
    """Return a table under `join`, filtered by its own keys and matched to the main table's ids."""
    reader = replace(
        main, table=source.contents.table, keys=source.keys, where=item.where, gives_pairs=False
    )
    reader = number_rows_if_asked(reader)
    filters = parse_filters(source.key_items, reader.log)
    if filters:
        reader = keep_rows(reader, passing_rows(filters, reader.table, [reader.cells("id")]))
    new_names = _parse_renames(reader.table, source.key_items.get("rename"))
    return JoinedTable.match(reader, main_ids, new_names)


def _parse_renames(table: Table, item: Item | None) -> dict[int, str]:
    """Return the new name of each column that `rename` lists, by the column's position."""
    if item is None or item.is_null:
        return {}
    if not isinstance(item.value, dict):
        raise item.error("`rename` must map old names to new ones, as in {Total: people}.")
    new_names = {}
    for old_name, new_item in item.value.items():
        new_name = new_item.text(f"the new name of {quote(old_name)}").strip()
        if not new_name:
            raise new_item.error(f"the new name of {quote(old_name)} is empty. Give one.")
        new_names[table.require_column(old_name, "rename")] = new_name
    return new_names


def _find_summed_columns(reader: ColumnReader, joins: list[JoinedTable]) -> set[int]:
    """Return the columns that weights and loads read, which a join with `repeats: sum` adds up.

    A product of two of them is refused, since that of their sums is not the sum of the products.
    """
    table = reader.table
    formulas = preview_formulas(reader, ADDED_KEYS)
    for join in joins:
        file = join.reader.file
        columns = [
            k for k in table.origins if table.is_joined(k) and table.source_of(k).name == file
        ]
        if join.adds_repeats and any(formula.multiplies(columns) for formula in formulas):
            raise InputError(
                f"{join.reader.where}: `repeats: sum` in a join adds up each column by itself, so "
                f"a formula cannot multiply or divide two columns of {file}. Make that the "
                "section's own `file`, with `repeats: sum` beside it, and join the places to it."
            )
    return {column for formula in formulas for column in formula.table_columns}


def _add_joins(
    table: Table, joins: list[JoinedTable], summed_positions: Collection[int] = ()
) -> tuple[Table, dict[int, Flags]]:
    """Return the table with every joined column, and by column, which cells had no row to join."""
    unknown: dict[int, Flags] = {}
    for join in joins:
        first_new = len(table.headers)
        table = join.add_to(table, summed_positions)
        unknown |= dict.fromkeys(np.arange(first_new, len(table.headers)).tolist(), join.is_missing)
    return table, unknown
