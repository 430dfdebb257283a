"""Read a column of lengths, whose cells may be blank, mean 'no route', or hold durations.

A *code* is a value that a table writes for 'no route', such as 99999 or `none`. The spec lists the
codes under `unreachable`. Where a cell looks like a code that is not listed, a message offers it.
"""

import re
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.formulas.reading import Formula
from urpm.inputs.cells.meanings import REVERSE_LENGTH
from urpm.inputs.cells.notation import NUMBER
from urpm.inputs.cells.numerals import is_blank
from urpm.inputs.cells.tables.table import Cells, first_true
from urpm.inputs.cells.tables.typed_columns import NumberColumn
from urpm.inputs.cells.times.durations import convert_to_minutes
from urpm.inputs.cells.value_columns import OptionalValues
from urpm.inputs.text import as_spec_text, split_words
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, count

# A largest length looks like a code if it is all nines and somewhat above the next largest, or if
# it is large and far above it.
_NINES_RATIO = 1.2
_OUTLIER_LENGTH = 1000
_OUTLIER_RATIO = 100
_LIMIT = re.compile(r"([<>≥≤]=?|(over|above|more than) ) *[\d.]+.*|[\d.]+ *\+", re.IGNORECASE)
_WORD_OR_ERROR = re.compile(r"[^\d(]+|#.*")  # such as `none`, or Excel's #DIV/0!
_NEGATIVE_CODE = re.compile(r"-(1|9+)")
_FORWARD_WORDS = ("forward", "fwd", "ft", "ab")  # in the header of a reverse column's partner


class ReadLengths(NamedTuple):
    """The lengths of those rows of a table that have one."""

    values: Values
    rows: Ints  # the row to which each value belongs
    unreachable: Ints  # the rows that hold one of the spec's codes
    zero_cells: tuple[Flags, ...]  # for each column of a longer formula, the values with a 0 there


def read_lengths(
    reader: ColumnReader,
    key: str = "length",
    *,
    allow_blank: bool = False,
    body: Cells | None = None,
    wanted: Flags | None = None,
    negative_closes: bool = False,
) -> ReadLengths:
    """Return the lengths that the spec's `key` gives, with durations in minutes.

    They come from the table's `wanted` rows, by default all, or from the `body` of a matrix. A row
    that holds a code has no length. Nor has a blank one with `allow_blank`, or a negative one with
    `negative_closes`; otherwise those are refused. The reader's closed rows are not checked, and
    have a length of 0.
    """
    formula = Formula(reader, key, body)
    size = len(reader.table if body is None else body)
    is_left_blank = np.full(size, allow_blank and bool(formula.columns))
    is_unreachable = np.zeros(size, bool)
    is_negative = np.zeros(size, bool)
    signed_columns = formula.signed_columns
    for column, (cells, numbers) in enumerate(formula.columns):
        is_left_blank &= is_blank(cells, numbers)
        if column not in signed_columns:
            is_negative |= numbers < 0
        for code in reader.listed_values("unreachable"):
            if NUMBER.fullmatch(code):
                is_unreachable |= numbers == float(code)
            is_unreachable |= _is_written_as(code, cells, numbers)
    is_used = ~is_left_blank & ~is_unreachable
    if negative_closes:
        is_used &= ~is_negative
    if wanted is not None:
        is_used &= wanted
    rows = np.flatnonzero(is_used)
    if reader.closed_rows is not None:
        is_used &= ~reader.closed_rows

    if reader.file:
        _note_unlisted_codes(reader, formula, is_used)
    formula.columns = convert_to_minutes(
        formula.columns, is_used, formula.greatest_factor, reader.log
    )
    for column, (cells, numbers) in enumerate(formula.columns):
        row = None if column in signed_columns else first_true(is_used & (numbers < 0))
        if row is not None:
            remedy = _negative_remedy(reader, cells.text[row], of_links=not allow_blank)
            raise InputError(f"{cells.show(row)} is negative. {remedy}")
        if reader.file:
            _refuse_infinity_and_words(reader, cells, numbers, is_used)
        if negative_closes:
            _refuse_empty_cells(cells, numbers, is_used)
    values = formula.values(np.flatnonzero(is_used))
    if values.size < len(rows):
        values = OptionalValues.from_given(values, is_used[rows]).values
    zero_cells = [
        (numbers == 0)[rows] for _, numbers in formula.columns if not formula.is_short_form
    ]
    return ReadLengths(values, rows, np.flatnonzero(is_unreachable), tuple(zero_cells))


def check_unreachable(reader: ColumnReader, lengths: Values, marked_count: int) -> None:
    """Tell the user of an `unreachable` that marked nothing, or that seems meant as a limit.

    `marked_count` rows held one of its codes, and `lengths` are those of the other rows. A code
    such as `> 60` that marked nothing is an error, and the other cases get a note.
    """
    codes = reader.listed_values("unreachable")
    if not codes:
        return
    key = _unreachable_key(codes)
    reminder = "It names one exact value, not a limit."
    if not marked_count and any(map(_LIMIT.fullmatch, codes)):
        raise InputError(
            f"{reader.where}: {key} matches no cell of {reader.file}. {reminder} "
            "Remove it, and delete from the table the lengths that are too long."
        )
    if not marked_count:
        reader.log.note(
            f"{reader.where}: {key} matches no cell of {reader.file}, so it had no effect. "
            f"{reminder} Give the value as the table has it, or remove the key."
        )
        return
    highest = max((float(code) for code in codes if NUMBER.fullmatch(code)), default=0.0)
    is_plainly_a_code = highest <= 0 or _is_nines(highest)
    # Under a formula, the lengths are not the cells, and cannot be compared with the code.
    lengths_are_cells = reader.table.key_columns["length"] in (
        *reader.table.headers,
        "value",
        "length",
    )
    if is_plainly_a_code or not lengths_are_cells:
        return
    longer_count = int((lengths.mean() > highest).sum())
    if longer_count:
        reader.log.note(
            f"{reader.where}: {key} leaves in {count(longer_count, 'greater length')}. {reminder} "
            "Delete from the table any that are too long."
        )


def reverse_length_remedy(reader: ColumnReader, reverse_headers: list[str]) -> str:
    """Return the end of a sentence that says how to read one of these columns as the length back.

    It must be in the unit of `length`, so each is paired with the forward column of the same
    quantity, as `time_back` is with `time`.
    """
    table = reader.table
    reverse_of = {}
    for reverse in reverse_headers:
        quantity = _quantity_words(reverse)
        for forward in table.headers:
            if quantity and forward not in reverse_headers and _quantity_words(forward) == quantity:
                reverse_of[forward] = reverse
    in_use = [forward for forward in reverse_of if forward in table.used_columns]
    if reverse_of and not in_use:
        forward, reverse = next(iter(reverse_of.items()))
        keys = f"length: {as_spec_text(forward)}, reverse_length: {as_spec_text(reverse)}"
        return f"write `{keys}` for this table in the spec."
    formula = table.key_columns["length"] if in_use else reverse_headers[0]
    for forward in in_use:  # the same formula as `length`, on the columns for the way back
        replacement = reverse_of[forward].replace("\\", r"\\")
        formula = re.sub(rf"(?i)(?<!\w){re.escape(forward)}(?!\w)", replacement, formula)
    return f"add `reverse_length: {as_spec_text(formula)}` to this table in the spec."


def _quantity_words(header: str) -> list[str]:
    """Return the words of a header, without those that say which way it runs."""
    words = split_words(header)
    return [word for word in words if word not in _FORWARD_WORDS and not REVERSE_LENGTH.fits(word)]


def _is_written_as(word: str, cells: Cells, numbers: Floats) -> Flags:
    """Return which cells hold this word, in any case."""
    if not isinstance(cells.stored, NumberColumn):
        return np.strings.lower(cells.text) == word.lower()
    # In a column of numbers only these can be words, so the rest need not become text.
    rows = np.flatnonzero(~np.isfinite(numbers))
    is_word = np.zeros(len(cells), bool)
    is_word[rows] = cells.text_at(rows) == word.lower()
    return is_word


def _refuse_infinity_and_words(
    reader: ColumnReader, cells: Cells, numbers: Floats, is_used: Flags
) -> None:
    """Refuse a used cell that is infinite or a word, and offer to list it as a code."""
    row = first_true(is_used & (numbers == np.inf))
    if row is not None:
        remedy = _code_remedy(reader, cells.text[row])
        raise InputError(f"{cells.show(row)} is not a finite number. {remedy}")
    row = _first_word(cells, is_used & np.isnan(numbers))
    if row is not None:
        remedy = _code_remedy(reader, cells.text[row])
        raise InputError(f"{cells.show(row)} is not a value. Give a number like 1234.5. {remedy}")


def _refuse_empty_cells(cells: Cells, numbers: Floats, is_used: Flags) -> None:
    row = first_true(is_used & _is_written_as("", cells, numbers))
    if row is not None:
        raise InputError(f"{cells.show(row)} is empty. Give a length, or -1 to close that way.")


def _first_word(cells: Cells, is_not_number: Flags) -> int | None:
    """Return the first marked cell that is no call, if it is a word and not a mistyped number."""
    rows = np.flatnonzero(is_not_number)
    if len(rows):
        is_call = np.strings.endswith(cells.text, ")")
        rows = rows[~is_call[rows]]
    if len(rows) and _WORD_OR_ERROR.fullmatch(cells.text[rows[0]]):
        return int(rows[0])
    return None


def _unreachable_key(codes: list[str]) -> str:
    """Return the key `unreachable` with these codes, as a message shows it."""
    listed = ", ".join(map(as_spec_text, codes))
    value = listed if len(codes) == 1 else f"[{listed}]"
    return f"`unreachable: {value}`"


def _code_remedy(reader: ColumnReader, code: str) -> str:
    """Return a sentence that says how to list this value as a code, beside any that are listed."""
    codes = reader.listed_values("unreachable")
    if codes:
        return f"If it too means 'no route', write {_unreachable_key([*codes, code])} in the spec."
    return f"If it means 'no route', add {_unreachable_key([code])} to this table in the spec."


def _negative_remedy(reader: ColumnReader, cell: str, of_links: bool) -> str:
    """Return what to do about a negative length, which may be a code or close one way of a link."""
    if not reader.file:
        return "Use 0 or more, or leave the entry out if there is no route."
    reverse_headers = REVERSE_LENGTH.among(reader.table.headers) if of_links else []
    if reverse_headers:
        return f"If it closes one way of a link, {reverse_length_remedy(reader, reverse_headers)}"
    return _code_remedy(reader, cell)


def _is_nines(length: float) -> bool:
    return bool(re.fullmatch(r"9{3,}(\.9+)?", f"{length:.15g}"))


def _note_unlisted_codes(reader: ColumnReader, formula: Formula, is_used: Flags) -> None:
    """Note what looks like a code in a formula's columns. A short form's last one is enough."""
    if formula.is_short_form:
        for _, numbers in formula.columns[-1:]:
            _note_large_code(reader, numbers[is_used])
        return
    for column, (cells, numbers) in enumerate(formula.columns):
        _note_large_code(reader, numbers[is_used])
        if column in formula.signed_columns:
            _note_negative_code(reader, cells, numbers, is_used)


def _note_large_code(reader: ColumnReader, lengths: Floats) -> None:
    """Add a note if the largest of these lengths stands so far apart that it looks like a code."""
    finite = lengths[np.isfinite(lengths)]
    largest = finite.max(initial=0.0)
    next_largest = finite[finite < largest].max(initial=0.0)
    is_row_of_nines = _is_nines(largest) and largest > _NINES_RATIO * next_largest
    is_outlier = largest >= _OUTLIER_LENGTH and largest > _OUTLIER_RATIO * next_largest > 0
    if is_row_of_nines or is_outlier:
        times = count(int((finite == largest).sum()), "time")
        remedy = _code_remedy(reader, _exact_text(largest))
        reader.log.note(
            f"{reader.file}: the length {largest:.15g} appears {times}, and the next largest is "
            f"{next_largest:g}. It was used as a real length. {remedy}"
        )


def _note_negative_code(
    reader: ColumnReader, cells: Cells, numbers: Floats, is_used: Flags
) -> None:
    """Add a note if a column that a formula lets be negative has one such number, like -1."""
    rows = np.flatnonzero(is_used & (numbers < 0))
    if not len(rows) or np.ptp(numbers[rows]):
        return
    code = _exact_text(numbers[rows[0]])
    if _NEGATIVE_CODE.fullmatch(code):
        remedy = _code_remedy(reader, code)
        reader.log.note(f"{cells.show(int(rows[0]))} was used as a real number. {remedy}")


def _exact_text(number: float) -> str:
    """Return text that reads back as this very number, as 3.4028234663852886e+38 must."""
    return repr(float(number)).removesuffix(".0")
