"""Tell the further fields of typed places from keys that were mistyped.

A place that is typed into the spec may have any field, as a table may have any column. But unless
a rule reads it, such a field has no effect, which would hide a slip such as `wieght`.
"""

from difflib import get_close_matches

from urpm.inputs.cells import meanings
from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.tables.table import first_true
from urpm.inputs.spec.keys import PLACES
from urpm.inputs.spec.table_keys import column_keys
from urpm.model.errors import InputError, quote, suggest_nearest

_LIKENESS_OF_SLIP = 0.8  # `wieght` is this like `weight`, but `plot` is less like `point`


def review_further_fields(section: str, reader: ColumnReader) -> None:
    """Refuse each unused field of typed entries that seems meant as a key, and note the others."""
    table = reader.table
    keys = list(column_keys(section))
    for column, name in enumerate(table.headers):
        if name in keys or name in table.used_columns:
            continue
        row = first_true(table.cells_of(column).text != "")
        where = table.where_row(row or 0)
        advice = suggest_nearest(name, keys, f"The keys are {', '.join(keys)}.")
        fault = f"{quote(name)} is not a key of an entry of `{section}`, and no rule reads it"
        if row is None or _seems_meant_as_key(name, section, reader):
            raise InputError(f"{where}: {fault}. {advice}")
        reader.log.note(f"{where}: {fault}, so it has no effect. {advice}")


def _seems_meant_as_key(name: str, section: str, reader: ColumnReader) -> bool:
    """Tell whether a name is nearly a key of some places, or stands for a weight or coordinate."""
    keys = {key for places in PLACES for key in column_keys(places)}
    lacks_weights = section == "vertices" and not reader.has_column("weight")
    return (
        bool(get_close_matches(name.casefold(), keys, cutoff=_LIKENESS_OF_SLIP))
        or meanings.COORDINATE.fits(name)
        or (lacks_weights and meanings.WEIGHT.fits(name))
    )
