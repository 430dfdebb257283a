"""Read the column that marks existing sites, which must stay open.

It holds yes and no, or else ArcGIS's types of facility: Candidate, Required, Competitor and Chosen.
"""

import numpy as np

from urpm.inputs.cells.columns import NO, YES, ColumnReader
from urpm.inputs.cells.meanings import FACILITY_TYPE
from urpm.inputs.cells.tables.table import Cells, first_true
from urpm.model.arrays import Flags
from urpm.model.errors import InputError, count

EXISTING_WORDS = (*YES, "required")
CANDIDATE_WORDS = (*NO, "candidate", "chosen", "")
_ARCGIS_CODES = {"2": "competitor", "2.0": "competitor", "3": "chosen", "3.0": "chosen"}
"""ArcGIS's 0 and 1 are Candidate and Required. Under another header, a 2 could be anything."""


def read_existing_flags(reader: ColumnReader, key: str) -> Flags:
    """Return which rows are existing sites, by the column that the spec's `key` reads.

    The key may also say yes or no itself, for every row. Chosen counts as no, and gets a note.
    """
    if reader.constant_flag(key) is not None:
        return reader.flags(key)
    cells = reader.cells(key)
    words = np.strings.lower(cells.text).tolist()
    if FACILITY_TYPE.fits(reader.table.key_columns[key]):
        words = [_ARCGIS_CODES.get(word, word) for word in words]
    _require_known_words(cells, words)
    chosen_count = words.count("chosen")
    if chosen_count:
        reader.log.note(
            f"{cells.where(words.index('chosen'))}: Chosen is a candidate that an earlier analysis "
            f"picked, so it is not kept open ({count(chosen_count, 'site')} like this). Make it "
            "Required to keep it open, or Candidate to silence this note."
        )
    return np.array([word in EXISTING_WORDS for word in words], bool)


def _require_known_words(cells: Cells, words: list[str]) -> None:
    """Refuse the first cell whose word marks neither an existing site nor a candidate."""
    known_words = EXISTING_WORDS + CANDIDATE_WORDS
    row = first_true(np.array([word not in known_words for word in words]))
    if row is None:
        return
    if words[row] == "competitor":
        raise InputError(
            f"{cells.show(row)} marks a competitor, and urpm has no competitors. Delete the "
            "row, or make it Required if clients may be served there."
        )
    raise InputError(
        f"{cells.show(row)} says neither yes nor no. Use Y/N, yes/no, true/false or 1/0, "
        "or Required/Candidate."
    )
