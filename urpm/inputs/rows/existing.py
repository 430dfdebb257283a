"""The column that marks existing sites: yes and no, or ArcGIS's types of facility."""

import numpy as np

from urpm.inputs.cells.columns import NO, YES, ColumnReader
from urpm.inputs.cells.meanings import FACILITY_TYPE
from urpm.inputs.cells.table import first_true
from urpm.model.arrays import Flags
from urpm.model.errors import InputError, count

EXISTING_WORDS, CANDIDATE_WORDS = (*YES, "required"), (*NO, "candidate", "chosen", "")
_CODES = {"2": "competitor", "2.0": "competitor", "3": "chosen", "3.0": "chosen"}
"""ArcGIS's 0 and 1 are Candidate and Required. Under another header, a 2 could be anything."""


def read_existing_flags(reader: ColumnReader, key: str) -> Flags:
    if reader.constant_flag(key) is not None:
        return reader.flags(key)
    cells = reader.cells(key)
    words = np.strings.lower(cells.text).tolist()
    if FACILITY_TYPE.fits(reader.table.key_columns[key]):
        words = [_CODES.get(word, word) for word in words]
    if (
        row := first_true(
            np.array([word not in EXISTING_WORDS + CANDIDATE_WORDS for word in words])
        )
    ) is not None:
        if words[row] == "competitor":
            raise InputError(
                f"{cells.show(row)} marks a competitor, and urpm has no competitors. Delete the "
                "row, or make it Required if clients may be served there."
            )
        raise InputError(
            f"{cells.show(row)} says neither yes nor no. Use Y/N, yes/no, true/false or 1/0, "
            "or Required/Candidate."
        )
    if chosen := words.count("chosen"):
        reader.log.note(
            f"{cells.where(words.index('chosen'))}: Chosen is a candidate that an earlier analysis "
            f"picked, so it is not kept open ({count(chosen, 'site')} like this). Make it Required "
            "to keep it open, or Candidate to silence this note."
        )
    return np.array([word in EXISTING_WORDS for word in words], bool)
