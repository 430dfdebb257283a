"""Rows under a table that are no places, such as a total or a line that names the source.

Such a *footer* lacks the values that a place needs, so reading it fails. The error then says how to
leave it out.
"""

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.formulas.reading import read_values
from urpm.inputs.cells.meanings import TOTAL
from urpm.inputs.text import as_spec_text
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError

_MOST_FOOTER_ROWS = 6  # more rows than this without values are a gap in the data


def read_values_above_footer(reader: ColumnReader, key: str) -> Values:
    """Return each place's value under a key. An error in a footer says how to leave that out."""
    try:
        return read_values(reader, key)
    except InputError as error:
        footer = _footer_ids(reader) if reader.file else {}
        if not any(f"{reader.table.where_row(row)}," in str(error) for row in footer):
            raise
        ids = ", ".join(map(as_spec_text, footer.values()))
        or_range = ", or end the table with `range`" if "range" in reader.table.format_keys else ""
        raise InputError(
            f"{error} If this is a footer, add `without: [{ids}]` to this table in the "
            f"spec{or_range}."
        ) from None


def _footer_ids(reader: ColumnReader) -> dict[int, str]:
    """Return, by row, the ids of the last rows that have only one cell or are named as totals."""
    table = reader.table
    ids = reader.cells("id").text
    footer = {}
    for row in reversed(range(1, len(table))[-_MOST_FOOTER_ROWS:]):
        filled_count = (table.cells[row] != "").sum() - len(table.added_columns)
        if filled_count > 1 and not TOTAL.fits(ids[row]):
            break
        footer[row] = str(ids[row])
    return dict(sorted(footer.items()))
