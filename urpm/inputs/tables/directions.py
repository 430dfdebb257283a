"""Which way each link runs, by a `oneway` column."""

import numpy as np

from urpm.inputs.tables.columns import NO, YES, ColumnReader
from urpm.inputs.tables.table import Cells, each, first_true
from urpm.model.arrays import Ints
from urpm.model.errors import InputError

BOTH, FORWARD, BACKWARD, UNKNOWN = 0, 1, -1, 2
_YES_AND_NO = {
    **dict.fromkeys(YES, FORWARD),
    **dict.fromkeys((*NO, ""), BOTH),
    **dict.fromkeys(("-1", "-1.0", "reverse", "reversed"), BACKWARD),  # as in OpenStreetMap
}
# Street layers of a GIS: from-to, to-from and both. Here F and T are not false and true.
_LETTERS = {"f": FORWARD, "ft": FORWARD, "t": BACKWARD, "tf": BACKWARD, "b": BOTH, "": BOTH}


def directions_in(cells: Cells) -> Ints:
    lowered = np.strings.lower(cells.text)
    has_letters = any((lowered == letters).any() for letters in ("b", "ft", "tf"))
    meaning = _LETTERS if has_letters else _YES_AND_NO
    return np.fromiter((meaning.get(word, UNKNOWN) for word in each(lowered)), int, len(cells))


def read_directions(reader: ColumnReader, key: str) -> Ints:
    if (answer := reader.answer(key)) is not None:
        return np.full(len(reader.table), FORWARD if answer else BOTH)
    cells = reader.cells(key)
    directions = directions_in(cells)
    if (row := first_true(directions == UNKNOWN)) is not None:
        raise InputError(
            f"{cells.show(row)} does not say which way the link runs. Use yes, no and -1 "
            "(backward only) throughout, or else F, T and B."
        )
    return directions
