"""Read which way each link runs, from a `oneway` column.

A link runs `FORWARD` from its `from` to its `to`, or `BACKWARD`, or `BOTH` ways, or is `CLOSED`.

A column holds either answers (yes, no) or the codes of a street layer (FT, TF). The letters F, T
and N occur in both with different meanings, so the column is judged as a whole.
"""

from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.columns import NO, YES, ColumnReader
from urpm.inputs.cells.meanings import Meaning
from urpm.inputs.cells.tables.table import Cells, first_true, iter_texts
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, count

BOTH = 0
FORWARD = 1
BACKWARD = -1
UNKNOWN = 2  # for a cell that gives no direction
CLOSED = 3

_ANSWERS = {
    **dict.fromkeys(YES, FORWARD),
    **dict.fromkeys((*NO, ""), BOTH),
    **dict.fromkeys(("-1", "-1.0", "reverse", "reversed"), BACKWARD),  # as in OpenStreetMap
}
# HERE and Geofabrik write F, T and B. TomTom and ArcGIS write FT, TF, N and blank.
_STREET_CODES = {
    **dict.fromkeys(("f", "ft", "forward"), FORWARD),
    **dict.fromkeys(("t", "tf", "backward"), BACKWARD),
    **dict.fromkeys(("b", "", "both"), BOTH),
    **dict.fromkeys(("n", "closed"), CLOSED),
}
_ASKS_WHICH_WAY = Meaning("dir|direction")  # such a header is not answered by true or false
_HOW_TO_SETTLE = (
    "To settle it, write yes and no, or else FT (forward), TF (backward), B (both) and closed."
)


class DirectionConvention(NamedTuple):
    """How the cells of one column are read as directions."""

    directions: dict[str, int]  # by the cell's text, in lower case
    ambiguity: str = ""  # for a note: what else the column could mean, if anything


def choose_convention(cells: Cells, header: str) -> DirectionConvention:
    """Return how to read a column, as answers or as street codes, by its cells and its header."""
    written = set(iter_texts(cells.text)) - {""}
    words = {word.lower() for word in written}
    only_in_street_codes = _STREET_CODES.keys() - _ANSWERS.keys()
    if words & only_in_street_codes:
        return DirectionConvention(_STREET_CODES)
    if words in ({"f", "n"}, {"f", "t", "n"}):  # answers would not spell no in two ways
        return DirectionConvention(_STREET_CODES)
    if words and words <= {"f", "t"} and _ASKS_WHICH_WAY.fits(header):
        return DirectionConvention(
            _STREET_CODES, "F was read as forward and T as backward, by its name"
        )
    return DirectionConvention(
        _ANSWERS, _ambiguity_of_answers(written, has_blanks=(cells.text == "").any())
    )


def _ambiguity_of_answers(written: set[str], *, has_blanks: bool) -> str:
    """Return what else a column with these distinct answers could mean, or "" if nothing.

    Street layers write capitals, so PostgreSQL's t and f are in no doubt.
    """
    if written and written <= {"F", "T"}:
        return (
            "T was read as true (one-way) and F as false (two-way), but in street layers F is "
            "forward and T is backward"
        )
    if written == {"T", "N"} or (written == {"N"} and has_blanks):
        return "N was read as no (two-way), but in street layers it closes a link"
    if written in ({"-1", "0"}, {"-1.0", "0.0"}):
        return "-1 was read as backward only, but Microsoft Access writes it for yes"
    return ""


def directions_in(cells: Cells, convention: DirectionConvention) -> Ints:
    """Return each cell's direction, or `UNKNOWN` where the convention has no such word."""
    words = iter_texts(np.strings.lower(cells.text))
    directions = (convention.directions.get(word, UNKNOWN) for word in words)
    return np.fromiter(directions, int, len(cells))


def read_directions(reader: ColumnReader, key: str) -> Ints:
    """Return `FORWARD`, `BACKWARD`, `BOTH` or `CLOSED` for each row, by the spec's `key`.

    The key names a column, or says yes or no itself. A column that could be misread gets a note.
    """
    all_one_way = reader.constant_flag(key)
    if all_one_way is not None:
        return np.full(len(reader.table), FORWARD if all_one_way else BOTH)
    cells = reader.cells(key)
    convention = choose_convention(cells, reader.table.key_columns[key])
    directions = directions_in(cells, convention)
    row = first_true(directions == UNKNOWN)
    if row is not None:
        raise InputError(
            f"{cells.show(row)} does not say which way the link runs. Use yes, no and -1 "
            "(backward only) throughout, or else FT (forward), TF (backward), B (both) and closed."
        )
    where = reader.file or reader.where
    if convention.ambiguity:
        reader.log.note(
            f"{where}: in the column of `{key}`, {convention.ambiguity}. {_HOW_TO_SETTLE}"
        )
    closed_by_n = int((np.strings.lower(cells.text[directions == CLOSED]) == "n").sum())
    if closed_by_n:
        reader.log.note(
            f"{where}: in the column of `{key}`, N was read as closed both ways, as in street "
            f"layers, which leaves out {count(closed_by_n, 'link')}. If it means two-way, write B."
        )
    return directions
