"""Tell the further fields of typed places from keys that were mistyped.

A place that is typed into the spec may have any field, as a table may have any column. But unless
a rule reads it, such a field has no effect, which would hide a slip such as `wieght`, or
`distrct` on one entry where the others have `district`.
"""

from difflib import get_close_matches

from urpm.inputs.cells import meanings
from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.tables.table import Table, first_true
from urpm.inputs.spec.keys import PLACES
from urpm.inputs.spec.table_keys import column_keys
from urpm.inputs.text import fold_header
from urpm.model.arrays import Flags
from urpm.model.errors import InputError, quote, suggest_nearest

_LIKENESS_OF_SLIP = 0.8  # `wieght` is this like `weight`, but `plot` is less like `point`
_LIKENESS_TO_MISSING = 0.75  # `zoen` is this like `zone`; that its entry lacks `zone` says the rest


def review_further_fields(section: str, reader: ColumnReader, rule_columns: list[str]) -> None:
    """Refuse each unused field of typed entries that seems a slip, and note the others.

    `rule_columns` are the columns that rules look for in these entries.
    """
    table = reader.table
    keys = list(column_keys(section))
    for column, name in enumerate(table.headers):
        if name in keys or name in table.used_columns:
            continue
        is_given = table.cells_of(column).text != ""
        _refuse_misspelt_rule_column(name, is_given, table, rule_columns)
        row = first_true(is_given)
        where = table.where_row(row or 0)
        advice = suggest_nearest(name, keys, f"The keys are {', '.join(keys)}.")
        fault = f"{quote(name)} is not a key of an entry of `{section}`, and no rule reads it"
        if row is None or _seems_meant_as_key(name, section, reader):
            raise InputError(f"{where}: {fault}. {advice}")
        reader.log.note(f"{where}: {fault}, so it has no effect. {advice}")


def _refuse_misspelt_rule_column(
    name: str, is_given: Flags, table: Table, rule_columns: list[str]
) -> None:
    """Refuse a field that is nearly a rule's column, in an entry that lacks that column."""
    for meant in rule_columns:
        if not get_close_matches(fold_header(name), [fold_header(meant)], 1, _LIKENESS_TO_MISSING):
            continue
        column = table.find_column(meant)
        lacks_meant = True if column is None else table.cells_of(column).text == ""
        row = first_true(is_given & lacks_meant)
        if row is not None:
            raise InputError(
                f"{table.where_row(row)}: no rule reads {quote(name)}, and this entry has no "
                f"{quote(meant)}, which a rule does read. Did you mean {quote(meant)}? If not, "
                "give the field a name that is less like it."
            )


def _seems_meant_as_key(name: str, section: str, reader: ColumnReader) -> bool:
    """Tell whether a name is nearly a key of some places, or stands for a weight or coordinate."""
    keys = {key for places in PLACES for key in column_keys(places)}
    lacks_weights = section == "vertices" and not reader.has_column("weight")
    return (
        bool(get_close_matches(name.casefold(), keys, cutoff=_LIKENESS_OF_SLIP))
        or meanings.COORDINATE.fits(name)
        or (lacks_weights and meanings.WEIGHT.fits(name))
    )
