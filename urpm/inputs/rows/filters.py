"""Pick a table's rows by the keys `only` and `without`.

Each is a *filter*, which lists ids, conditions or both. A *condition* gives some values for each of
some columns, and a row meets it if every one of those columns holds one of its values. A row
*matches* the filter if it has a listed id or meets any condition.

A link or a pair has an id at each of its two *ends*. So has a cell of a matrix: its row's id, and
its column's header. `without` drops it if either end is listed. `only` keeps it if both are, but
passes over an end at which none of the ids occurs, so that a list of sites keeps every client.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from urpm.inputs.cells.matching import CellSearch
from urpm.inputs.cells.tables.table import TEXT, Cells, Table
from urpm.inputs.log import ReadLog
from urpm.inputs.text import as_spec_text
from urpm.model.arrays import Flags, Ints
from urpm.model.errors import InputError, list_some, quote

ONLY = "only"
WITHOUT = "without"

Condition = dict[str, tuple[str, ...]]
"""The values that each of some columns may hold, by the column's name."""


@dataclass(frozen=True)
class RowFilter:
    """What the spec gives under `only` or `without`."""

    key: str  # ONLY or WITHOUT
    where: str  # its place in the spec
    log: ReadLog
    ids: tuple[str, ...] = ()
    conditions: tuple[Condition, ...] = ()

    @property
    def in_words(self) -> str:
        """The filter as a short phrase, such as "only region = South, West"."""
        phrases = [list_some(self.ids)] if self.ids else []
        for condition in self.conditions:
            parts = [f"{name} = {list_some(values)}" for name, values in condition.items()]
            phrases.append(" and ".join(parts))
        return f"{self.key} {' or '.join(phrases)}"

    def passes(
        self, table: Table, ends: Sequence[Cells], unknown: Mapping[int, Flags] | None = None
    ) -> Flags:
        """Return which of the table's rows this filter keeps. `ends` are the columns of their ids.

        `unknown` marks, by column, the cells that a joined table did not have. No row is dropped
        for one of those.
        """
        matches = self._meet_conditions(table, unknown or {})
        if self.ids:
            is_listed = self._find_ids(table, ends)
            matches |= np.all(is_listed, axis=0) if self.key == ONLY else np.any(is_listed, axis=0)
        return matches if self.key == ONLY else ~matches

    def passes_in_matrix(self, table: Table, ends: Sequence[Cells]) -> tuple[Flags, Flags]:
        """Return which of a matrix's rows this filter keeps, and which of its columns."""
        row_matches = self._meet_conditions(table, {})
        if not self.ids:
            keeps_row = row_matches if self.key == ONLY else ~row_matches
            return keeps_row, np.ones(len(table.headers), bool)
        headers = Cells.from_texts(np.array(table.headers, TEXT))
        *is_row_listed, is_header_listed = self._find_ids(table, [*ends, headers])
        if self.key == ONLY:
            return row_matches | np.all(is_row_listed, axis=0), is_header_listed
        return ~(row_matches | np.any(is_row_listed, axis=0)), ~is_header_listed

    def columns(self, table: Table) -> list[int]:
        """Return the columns that its conditions read, which must all be in the table."""
        names = [name for condition in self.conditions for name in condition]
        return [table.require_column(name, self.key) for name in names]

    def _find_ids(self, table: Table, ends: Sequence[Cells]) -> list[Flags]:
        """Return, for each end, which of its cells hold a listed id."""
        if not ends:
            raise InputError(
                f"{self.where}: the rows of {table.name} have no ids. Name a column and its "
                f"values, as in `{self.key}: {{name: High Street}}`."
            )
        searches = [CellSearch(cells, are_ids=True) for cells in ends]
        for place_id in self.ids:
            if not any(search.has(place_id) for search in searches):
                self._refuse_comparison(place_id)
                raise InputError(
                    f"{self.where}: `{self.key}` lists {quote(place_id)}, which is no id in "
                    f"{table.name}. {searches[0].advice_for(place_id)} Correct it, or name its "
                    f"column, as in `{self.key}: {{region: {as_spec_text(place_id)}}}`."
                )
        is_listed = [search.find(self.ids) for search in searches]
        if self.key == ONLY:
            return [flags if flags.any() else ~flags for flags in is_listed]
        return is_listed

    def _refuse_comparison(self, value: str) -> None:
        if "<" in value or ">" in value:
            raise InputError(
                f"{self.where}: `{self.key}` takes exact values, and {quote(value)} is none of "
                f"them. Compare in a formula instead, as in `weight: tonnes * (tonnes > 10)`."
            )

    def _meet_conditions(self, table: Table, unknown: Mapping[int, Flags]) -> Flags:
        """Return which rows meet any condition. One that no row meets is refused."""
        meets_any = np.zeros(len(table), bool)
        for condition in self.conditions:
            meets_all = np.ones(len(table), bool)
            for name, values in condition.items():
                column = table.require_column(name, self.key)
                has_value = self._find_values(table, column, values)
                if column in unknown:
                    has_value[unknown[column]] = self.key == ONLY
                meets_all &= has_value
            if not meets_all.any():
                raise InputError(
                    f"{self.where}: `{self.key}` matches no row of {table.name}, since a row must "
                    f"fit all of {', '.join(map(quote, condition))} at once. If any one will do, "
                    f"list them apart, as in `{self.key}: [{{region: South}}, {{kind: depot}}]`."
                )
            meets_any |= meets_all
        return meets_any

    def _find_values(self, table: Table, column: int, values: tuple[str, ...]) -> Flags:
        """Return which rows hold one of the values. One that no row holds is refused."""
        if table.on_use:
            table.on_use(self.key, [column])
        search = CellSearch(table.cells_of(column))
        for value in values:
            if not search.has(value):
                self._refuse_comparison(value)
                raise InputError(
                    f"{self.where}: `{self.key}` matches no row, since {quote(value)} is not in "
                    f"the column {quote(table.headers[column])} of {table.name}. "
                    f"{search.advice_for(value)} Correct it, or remove it."
                )
        near_miss = search.describe_near_miss(values)
        if near_miss:
            self.log.note(near_miss)
        return search.find(values)


def passing_rows(
    filters: Sequence[RowFilter],
    table: Table,
    ends: Sequence[Cells],
    unknown: Mapping[int, Flags] | None = None,
) -> Ints:
    """Return the rows that pass all the filters. The arguments are as for `RowFilter.passes`."""
    is_kept = np.ones(len(table), bool)
    for row_filter in filters:
        is_kept &= row_filter.passes(table, ends, unknown)
        _require_some_left(row_filter, table, is_kept, "row")
    return np.flatnonzero(is_kept)


def passing_part_of_matrix(
    filters: Sequence[RowFilter], table: Table, id_columns: Sequence[int], columns: list[int]
) -> tuple[Ints, list[int]]:
    """Return the rows of a matrix that pass all the filters, and those of its `columns` that do."""
    ends = [table.cells_of(column) for column in id_columns]
    is_row_kept = np.ones(len(table), bool)
    is_column_kept = np.ones(len(table.headers), bool)
    for row_filter in filters:
        keeps_row, keeps_column = row_filter.passes_in_matrix(table, ends)
        is_row_kept &= keeps_row
        is_column_kept &= keeps_column
        _require_some_left(row_filter, table, is_row_kept, "row")
        _require_some_left(row_filter, table, is_column_kept[columns], "column")
    return np.flatnonzero(is_row_kept), [column for column in columns if is_column_kept[column]]


def _require_some_left(row_filter: RowFilter, table: Table, is_kept: Flags, noun: str) -> None:
    if len(is_kept) and not is_kept.any():
        raise InputError(
            f"{row_filter.where}: `{row_filter.key}` leaves no {noun} of {table.name}. Loosen it, "
            "or remove it."
        )
