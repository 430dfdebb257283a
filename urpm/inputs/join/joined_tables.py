"""Add the columns of another table to a table of places, by id, as the key `join` asks.

The places' own table is the *main* one. Every place needs exactly one row in the *joined* table,
which may have other rows too. A joined cell is still read by the rules of its own file, so the two
may differ in format, separator and decimal mark.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.ids import Ids, first_of_each
from urpm.inputs.cells.matching import MOST_IDS_TO_SUGGEST
from urpm.inputs.cells.numerals import is_blank
from urpm.inputs.cells.tables.reshaping import append_columns, origins_of_rows
from urpm.inputs.cells.tables.table import RowShapes, Table, first_true
from urpm.inputs.cells.tables.typed_columns import NumberColumn, TypedColumn
from urpm.inputs.join.id_matching import NOT_FOUND, IdIndex
from urpm.inputs.rows.places import PlaceList
from urpm.inputs.rows.repeats import first_disagreement
from urpm.model.arrays import Flags, Floats, Ints, places_in_runs
from urpm.model.errors import InputError, count, list_some, quote, suggest_nearest


@dataclass(frozen=True)
class JoinedTable:
    """A table under `join`, and the row that it has for each row of the main table."""

    reader: ColumnReader
    ids: Ids  # of its own rows, some of which may be blank
    place_codes: Ints  # [main row] the code among `ids` of that row's place, or `NOT_FOUND`
    headers: dict[int, str]  # of the columns that it adds, after any `rename`, by their position

    @classmethod
    def match(cls, reader: ColumnReader, main_ids: Ids, new_names: dict[int, str]) -> "JoinedTable":
        """Look the main table's ids up in the reader's table. `new_names` renames some columns."""
        table = reader.table
        ids = Ids.read(reader.cells("id"), inline=False, allow_blank=True)
        reader.require_rows()
        index = IdIndex(PlaceList.from_ids(ids.names, reader.where, table.name), "", reader.log)
        codes = index.find_and_note(main_ids)
        if "" in main_ids.names:
            codes[main_ids.names.index("")] = NOT_FOUND
        id_column = table.find_column(table.key_columns["id"])
        headers = {
            column: header
            for column, header in enumerate(table.headers)
            if header and column != id_column
        }
        return cls(reader, ids, codes[main_ids.codes], headers | new_names)

    @property
    def is_missing(self) -> Flags:
        """Which rows of the main table have no row here."""
        return self.place_codes == NOT_FOUND

    @property
    def adds_repeats(self) -> bool:
        return "repeats" in self.reader.keys

    def only_for(self, kept_rows: Ints) -> "JoinedTable":
        """Return this join for some rows of the main table. No other row's cells are checked."""
        place_codes = np.full(len(self.place_codes), NOT_FOUND)
        place_codes[kept_rows] = self.place_codes[kept_rows]
        return replace(self, place_codes=place_codes)

    def add_to(self, main: Table, summed_positions: Collection[int] = ()) -> Table:
        """Return the main table with these columns after its own, from each place's first row.

        The columns at the `summed_positions` of the new table hold the sum over a place's rows
        instead. A row that is missing here gets another's cells, so refuse or drop it.
        """
        table = self.reader.table
        _, first_rows = first_of_each(self.ids.codes, len(self.ids.names))
        rows = first_rows[self.place_codes]
        column_at = dict(enumerate(self._columns_to_add(main), start=len(main.headers)))
        stored = [
            self._sums(column)
            if self.adds_repeats and position in summed_positions
            else table.cells_of(column).stored[rows]
            for position, column in column_at.items()
        ]
        widened = append_columns(main, [self.headers[k] for k in column_at.values()], stored)
        origins = origins_of_rows(table, rows, self.reader.keys.get("decimal", ""))
        new_origins = {new: origins[k]._replace(is_joined=True) for new, k in column_at.items()}
        rounded = {new for new, column in column_at.items() if column in table.rounded_columns}
        joined = replace(
            widened,
            origins=main.origins | new_origins,
            rounded_columns=main.rounded_columns | rounded,
            added_columns=main.added_columns + table.added_columns,
            on_use=partial(self._check_columns, widened, column_at, summed_positions),
        )
        if not self._gives_points_to(main):
            return joined
        shapes = _shapes_of_rows(table.shapes, rows, len(table)) if table.shapes else None
        return replace(joined, system=table.system, geometry=table.geometry, shapes=shapes)

    def require_fit(self, main_ids: Ids, kept_rows: Ints) -> None:
        """Refuse a place with no row here, or with several. Only the main's `kept_rows` count."""
        self._require_no_missing(main_ids, kept_rows)
        is_used = np.isin(self.ids.codes, self.place_codes[kept_rows])
        if not self.adds_repeats:
            self._require_no_repeats(np.flatnonzero(is_used))
        self._note_stray_rows()

    def _require_no_missing(self, main_ids: Ids, kept_rows: Ints) -> None:
        rows = kept_rows[self.is_missing[kept_rows]]
        names = list(dict.fromkeys(main_ids.names[code] for code in main_ids.codes[rows]))
        if not names or "" in names:  # a blank id is refused when the places are read
            return
        spare_codes = np.setdiff1d(np.arange(len(self.ids.names)), self.place_codes)
        spare_ids = [self.ids.names[code] for code in spare_codes[:MOST_IDS_TO_SUGGEST]]
        remedy = "Add its row, spell the ids alike, or leave the place out with `without`."
        if self.is_missing.all():
            remedy = (
                f"No id matches those under {quote(self.reader.table.key_columns['id'])}, such as "
                f"{list_some([*map(quote, spare_ids)], 3)}. Name the right column with `id:`."
            )
        advice = f"{suggest_nearest(names[0], spare_ids)} {remedy}".lstrip()
        raise InputError(
            f"{main_ids.where(int(rows[0]))}: {quote(names[0])} has no row in {self.reader.file}, "
            f"which `join` names ({count(len(names), 'place')} like this). {advice}"
        )

    def _require_no_repeats(self, used_rows: Ints) -> None:
        codes = self.ids.codes[used_rows]
        _, first_positions = first_of_each(codes, len(self.ids.names))
        repeated_rows = np.delete(used_rows, first_positions)
        if len(repeated_rows):
            row = int(repeated_rows[0])
            code = self.ids.codes[row]
            raise InputError(
                f"{self.ids.where(row)}: the id {quote(self.ids.names[code])} is repeated from "
                f"{self.ids.where_first(code)}, and `join` needs one row for each place. Pick the "
                "right rows with `only`, or add `repeats: sum` to this join if they add up."
            )

    def _note_stray_rows(self) -> None:
        """Note rows that may hold demand which no place gets: those with no id, or other parts."""
        ids = self.ids
        is_stray = ~np.isin(np.arange(len(ids.names)), self.place_codes)
        if not self.adds_repeats:  # a census has many other places, and that is no fault
            is_stray &= np.array(ids.names, object) == ""
        rows = np.flatnonzero(is_stray[ids.codes])
        if len(rows):
            name = ids.names[ids.codes[rows[0]]]
            self.reader.log.note(
                f"{ids.where(int(rows[0]))}: {quote(name) if name else 'the blank id'} is none of "
                f"the places, so `join` left out its row ({count(len(rows), 'row')} like this). If "
                "it belongs to one, give it that id."
            )

    def _sums(self, column: int) -> TypedColumn:
        """Return, for each row of the main table, the sum of a column over its place's rows."""
        cells = self.reader.table.cells_of(column)
        numbers: Floats = self.reader.numbers(cells)
        is_used = np.isin(self.ids.codes, self.place_codes)
        row = first_true(is_used & ~np.isfinite(numbers))
        if row is not None:
            fault = "is empty" if is_blank(cells, numbers)[row] else "is not a number"
            raise InputError(
                f"{cells.show(row)} {fault}, so `repeats: sum` cannot add it up. Write a number "
                "like 1234.5, or leave its row out with `without`."
            )
        sums = np.bincount(self.ids.codes[is_used], numbers[is_used], len(self.ids.names))
        return NumberColumn(sums[self.place_codes].astype(float))

    def _gives_points_to(self, main: Table) -> bool:
        """Tell whether this is a layer, and the main table has no coordinates of its own."""
        geometry = set(self.reader.table.geometry)
        return (
            bool(geometry)
            and not main.geometry
            and geometry.isdisjoint(map(str.lower, main.headers))
        )

    def _columns_to_add(self, main: Table) -> list[int]:
        """Return its columns, less those that its format supplies and the main table has too."""
        table = self.reader.table
        skipped_headers = set(table.added_columns) & set(main.headers)
        if not self._gives_points_to(main):
            skipped_headers.update(table.geometry)
        return [column for column, header in self.headers.items() if header not in skipped_headers]

    def _check_columns(
        self,
        widened: Table,
        column_at: dict[int, int],
        summed_positions: Collection[int],
        key: str,
        positions: Sequence[int],
    ) -> None:
        """Check the columns of the `widened` table that `key` reads, each in its own file.

        Under `repeats: sum`, a column that is not summed must agree among a place's rows.
        """
        table = self.reader.table
        if widened.on_use:
            widened.on_use(key, positions)
        for position in column_at.keys() & set(positions):
            if table.on_use:
                table.on_use(key, [column_at[position]])
            if self.adds_repeats and position not in summed_positions:
                is_used = np.isin(self.ids.codes, self.place_codes)
                disagreement = first_disagreement(table, column_at[position], self.ids, is_used)
                if disagreement:
                    raise InputError(
                        f"{disagreement} Only weights and loads add up. To pick among these rows, "
                        "put `only` within the join."
                    )


def _shapes_of_rows(shapes: RowShapes, rows: Ints, row_count: int) -> RowShapes:
    """Return the shape of each of these rows, numbered by its position. A row may repeat."""
    by_row = np.argsort(shapes.row, kind="stable")
    sizes = np.bincount(shapes.row, minlength=row_count)
    starts = np.cumsum(sizes) - sizes
    new_row, place_in_shape = places_in_runs(sizes[rows])
    points = by_row[starts[rows][new_row] + place_in_shape]
    return RowShapes(shapes.xy[points], new_row, shapes.system)
