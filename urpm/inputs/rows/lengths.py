"""A column of lengths, whose cells may be blank, mean 'no route', or hold durations."""

import re
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.durations import in_minutes
from urpm.inputs.cells.formula import Formula
from urpm.inputs.cells.meanings import REVERSE_LENGTH
from urpm.inputs.cells.notation import NUMBER
from urpm.inputs.cells.numerals import is_blank
from urpm.inputs.cells.table import Cells, first_true
from urpm.inputs.cells.typed_columns import NumberColumn
from urpm.inputs.text import as_spec_text, split_words
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, count

# A largest length looks like a code for 'no route' if it is all nines and somewhat above the next
# largest, or if it is large and far above it.
_NINES_RATIO, _OUTLIER_LENGTH, _OUTLIER_RATIO = 1.2, 1000, 100
_LIMIT = re.compile(r"([<>≥≤]=?|(over|above|more than) ) *[\d.]+.*|[\d.]+ *\+", re.IGNORECASE)
_FORWARD = ("forward", "fwd", "ft", "ab")  # what the partner of a reverse column may be called


class ReadLengths(NamedTuple):
    values: Values
    rows: Ints  # the rows that `values` belong to
    unreachable: Ints  # the rows that the spec's `unreachable` marks


def read_lengths(
    reader: ColumnReader,
    key: str = "length",
    *,
    allow_blank: bool = False,
    body: Cells | None = None,
    wanted: Flags | None = None,
    negative_closes: bool = False,
) -> ReadLengths:
    """From the `wanted` rows of the table, by default all, or from a matrix's `body`."""
    formula = Formula(reader, key, body)
    size = len(reader.table if body is None else body)
    blank = np.full(size, allow_blank and bool(formula.columns))
    unreachable, negative = np.zeros_like(blank), np.zeros_like(blank)
    for cells, numbers in formula.columns:
        blank &= is_blank(cells, numbers)
        negative |= (numbers < 0) & (not formula.takes_negatives)
        for code in _codes(reader):
            unreachable |= numbers == float(code) if NUMBER.fullmatch(code) else False
            unreachable |= _is_written_as(code, cells, numbers)
    kept = ~blank & ~unreachable & ~(negative & negative_closes)
    if wanted is not None:
        kept &= wanted
    if formula.columns and reader.file:
        _note_no_route_code(reader, formula.columns[-1][1][kept])
    formula.columns = in_minutes(formula.columns, kept, formula.greatest_factor, reader.log)
    for cells, numbers in formula.columns:
        if (k := first_true(kept & negative & (numbers < 0))) is not None:
            remedy = _if_negative(reader, cells.text[k], of_links=not allow_blank)
            raise InputError(f"{cells.show(k)} is negative. {remedy}")
        if reader.file and (k := first_true(kept & (numbers == np.inf))) is not None:
            remedy = _if_no_route(reader, cells.text[k])
            raise InputError(f"{cells.show(k)} is not a finite number. {remedy}")
        if reader.file and (k := _first_word(cells, kept & np.isnan(numbers))) is not None:
            remedy = _if_no_route(reader, cells.text[k])
            raise InputError(f"{cells.show(k)} is not a value. Give a number like 1234.5. {remedy}")
        if (
            negative_closes
            and (k := first_true(kept & _is_written_as("", cells, numbers))) is not None
        ):
            raise InputError(f"{cells.show(k)} is empty. Give a length, or -1 to close that way.")
    rows = np.flatnonzero(kept)
    return ReadLengths(formula.values(rows), rows, np.flatnonzero(unreachable))


def check_unreachable(reader: ColumnReader, lengths: Values, marked: int) -> None:
    """Tell of an `unreachable` that marked nothing, or that seems to be meant as a limit."""
    codes = _codes(reader)
    if not codes:
        return
    shown, exact = _unreachable_key(codes), "It names one exact value, not a limit."
    if not marked and any(map(_LIMIT.fullmatch, codes)):
        raise InputError(
            f"{reader.where}: {shown} matches no cell of {reader.file}. {exact} "
            "Remove it, and delete from the table the lengths that are too long."
        )
    if not marked:
        reader.log.note(
            f"{reader.where}: {shown} matches no cell of {reader.file}, so it had no effect. "
            f"{exact} Give the value as the table has it, or remove the key."
        )
        return
    highest = max((float(code) for code in codes if NUMBER.fullmatch(code)), default=0.0)
    is_bare = reader.table.key_columns["length"] in (*reader.table.headers, "value", "length")
    is_code = highest <= 0 or _is_nines(highest)
    if is_bare and not is_code and (longer := int((lengths.mean() > highest).sum())):
        reader.log.note(
            f"{reader.where}: {shown} leaves in {count(longer, 'greater length')}. {exact} "
            "Delete from the table any that are too long."
        )


def reverse_length_remedy(reader: ColumnReader, candidates: list[str]) -> str:
    """The keys that would read one of these columns as the length back, in `length`'s unit."""
    table = reader.table
    partners = {
        forth: back
        for back in candidates
        for forth in table.headers
        if forth not in candidates and _quantity(forth) == _quantity(back) != []
    }
    used = [forth for forth in partners if forth in table.used_columns]
    if partners and not used:
        forth, back = next(iter(partners.items()))
        keys = f"length: {as_spec_text(forth)}, reverse_length: {as_spec_text(back)}"
        return f"write `{keys}` for this table in the spec."
    value = table.key_columns["length"] if used else candidates[0]
    for forth in used:  # the same call as `length`, on the columns for the way back
        back = partners[forth].replace("\\", r"\\")
        value = re.sub(rf"(?i)(?<!\w){re.escape(forth)}(?!\w)", back, value)
    return f"add `reverse_length: {as_spec_text(value)}` to this table in the spec."


def _quantity(header: str) -> list[str]:
    return [
        own for own in split_words(header) if own not in _FORWARD and not REVERSE_LENGTH.fits(own)
    ]


def _codes(reader: ColumnReader) -> list[str]:
    return reader.keys["unreachable"].split("\0") if "unreachable" in reader.keys else []


def _is_written_as(word: str, cells: Cells, numbers: Floats) -> Flags:
    if not isinstance(cells.stored, NumberColumn):
        return np.strings.lower(cells.text) == word.lower()
    fits, rows = np.zeros(len(cells), bool), np.flatnonzero(~np.isfinite(numbers))
    fits[rows] = cells.text_at(rows) == word.lower()
    return fits


def _unreachable_key(codes: list[str]) -> str:
    listed = ", ".join(map(as_spec_text, codes))
    return f"`unreachable: {listed if len(codes) == 1 else f'[{listed}]'}`"


def _if_no_route(reader: ColumnReader, code: str) -> str:
    if codes := _codes(reader):
        return f"If it too means 'no route', write {_unreachable_key([*codes, code])} in the spec."
    return f"If it means 'no route', add {_unreachable_key([code])} to this table in the spec."


def _if_negative(reader: ColumnReader, code: str, of_links: bool) -> str:
    if not reader.file:
        return "Use 0 or more, or leave the entry out if there is no route."
    if of_links and (back := REVERSE_LENGTH.among(reader.table.headers)):
        return f"If it closes one way of a link, {reverse_length_remedy(reader, back)}"
    return _if_no_route(reader, code)


def _first_word(cells: Cells, not_numbers: Flags) -> int | None:
    """The first cell with no digit, which therefore is no attempt at a number or a call."""
    rows = np.flatnonzero(not_numbers)
    if len(rows):
        rows = rows[~np.strings.endswith(cells.text, ")")[rows]]
    if len(rows) and re.fullmatch(r"[^\d(]+|#.*", cells.text[rows[0]]):
        return int(rows[0])
    return None


def _is_nines(length: float) -> bool:
    return bool(re.fullmatch(r"9{3,}(\.9+)?", f"{length:.15g}"))


def _note_no_route_code(reader: ColumnReader, lengths: Floats) -> None:
    finite = lengths[np.isfinite(lengths)]
    top = finite.max(initial=0.0)
    below = finite[finite < top].max(initial=0.0)
    nines = _is_nines(top) and top > _NINES_RATIO * below
    if nines or (top >= _OUTLIER_LENGTH and top > _OUTLIER_RATIO * below > 0):
        reader.log.note(
            f"{reader.file}: the length {top:.15g} appears "
            f"{count(int((finite == top).sum()), 'time')}, and the next largest is {below:g}. "
            f"It was used as a real length. {_if_no_route(reader, _exactly(top))}"
        )


def _exactly(number: float) -> str:
    """Text that reads back as this very number, as 3.4028234663852886e+38 must."""
    return repr(float(number)).removesuffix(".0")
