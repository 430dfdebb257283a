"""Numbers as spreadsheets write them, with a decimal point or comma and thousands marks.

`1,234` may be a little over one or over a thousand. So a column's *decimal mark* is first decided
from the cells that can be read in only one way, and then all its cells are parsed with that mark.
"""

import re
from contextlib import suppress

import numpy as np

from urpm.inputs.cells.tables.table import Cells, Table, Texts, iter_texts
from urpm.inputs.cells.tables.typed_columns import NumberColumn
from urpm.inputs.log import ReadLog
from urpm.model.arrays import Flags, Floats
from urpm.model.errors import InputError

_GROUP_MARKS = " \u00a0\u202f\u2009'’"  # these mark thousands with either decimal mark


def _number_pattern(mark: str, thousands_mark: str) -> re.Pattern[str]:
    """Return the pattern of a number that has this decimal mark, with or without grouped digits."""
    in_threes = rf"[1-9]\d{{0,2}}(?:[{thousands_mark}{_GROUP_MARKS}]\d{{3}})+"
    in_lakhs = r"[1-9]\d?(?:,\d\d)+,\d{3}"  # as in India: 12,34,567
    digits = rf"(?:\d+|{in_threes}|{in_lakhs})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[-+−]?(?:{digits})(?:[eE][-+]?\d+)?", re.ASCII)


_PATTERN_BY_MARK = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TRANSLATION_BY_MARK = {  # to what `float` reads: no grouping, a decimal point and a plain minus
    mark: str.maketrans({**dict.fromkeys(_GROUP_MARKS + ".,"), mark: ".", "−": "-"})
    for mark in _PATTERN_BY_MARK
}
_BLANK_WORDS = ["", "null", "nan", "nat", "na", "n/a", "#n/a", "none", "<na>", "\\n", "-"]
r"""What programs write for a blank, in lower case. Databases export a null as \N."""
# A table is searched cell by cell for its decimal mark, so only this much of it is.
_SAMPLE_ROWS = 5000
_SAMPLE_COLUMNS = 50
_GLANCE_ROWS = 200  # enough to rule out thousands marks in nearly any column of decimals
POINT_AS_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_GROUP_DIGITS = 3
_WHOLE_SIZE_RATIO = 5  # whole numbers so much larger than a column's decimals are not their like
_LONG_COLUMN = 2000  # cells; fewer are as quickly converted one by one
_EXACT_DIGITS = 15  # a float holds every whole number of so many digits
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_EXACT_DIGITS + 1)])


def parse_numbers(cells: Cells, mark: str, *, inline: bool) -> Floats:
    """Return each cell's number with this decimal mark, or NaN where it holds anything else.

    `inline` cells were typed into the spec, where numbers have no commas.
    """
    if isinstance(cells.stored, NumberColumn):
        return cells.stored.numbers.copy()
    short_decimals = _parse_short_decimals(cells.text, mark)
    if short_decimals is not None:
        return short_decimals
    numbers = np.full(len(cells), np.nan)
    is_filled = cells.text != ""
    # NumPy converts a column of plain numbers at once, but it would take 1_000 for a thousand.
    if mark == "." and not (np.strings.find(cells.text, "_") >= 0).any():
        with suppress(ValueError), np.errstate(over="ignore"):
            numbers[is_filled] = cells.text[is_filled].astype(np.float64)
            return numbers
    pattern = _PATTERN_BY_MARK[mark]
    translation = _TRANSLATION_BY_MARK[mark]
    for row, text in enumerate(iter_texts(cells.text)):
        # A bracket rules out a call such as L(2, 4) more quickly than the pattern would.
        if "(" not in text and pattern.fullmatch(text) and not (inline and "," in text):
            try:
                numbers[row] = float(text.translate(translation))
            except ValueError:
                continue
    return numbers


def _parse_short_decimals(texts: Texts, mark: str) -> Floats | None:
    """Return the numbers of a long column that has only blanks and short decimals like 12.5.

    Any other column gives None. Most large tables are of this kind, and taking their characters
    position by position is several times quicker than NumPy's conversion. The digits and the power
    of ten are both exact, so their quotient is the very number that `float` gives.
    """
    if len(texts) < _LONG_COLUMN:
        return None
    lengths = np.strings.str_len(texts)
    width = int(lengths.max())
    if not 0 < width <= _EXACT_DIGITS:
        return None
    try:
        characters = texts.astype(f"S{width}").view(np.uint8).reshape(-1, width)
    except UnicodeError:
        return None
    digits = np.zeros(len(texts))
    digit_count, decimal_count, mark_count = np.zeros((3, len(texts)), np.uint8)
    for position in range(width):
        character = characters[:, position].copy()
        digit = character - np.uint8(ord("0"))
        is_digit = digit < 10
        digits = np.where(is_digit, digits * 10 + digit, digits)
        digit_count += is_digit
        decimal_count += is_digit & (mark_count > 0)
        mark_count += character == ord(mark)
    is_number = (digit_count > 0) & (mark_count <= 1)
    if not ((is_number & (digit_count + mark_count == lengths)) | (lengths == 0)).all():
        return None
    return np.where(is_number, digits / _POWERS_OF_TEN[decimal_count], np.nan)


def is_blank(cells: Cells, numbers: Floats) -> Flags:
    """Return which cells are empty, or hold a word for nothing such as `n/a`.

    `numbers` are the parsed cells. Only those that are NaN there are looked at.
    """
    blank = np.isnan(numbers)
    if isinstance(cells.stored, NumberColumn):
        return blank & np.isnan(cells.stored.numbers)
    lowered = np.strings.lower(cells.text[blank])
    blank[blank] = np.logical_or.reduce([lowered == word for word in _BLANK_WORDS])
    return blank


def decimal_mark(cells: Cells, table: Table, log: ReadLog) -> str:
    """Return a column's decimal mark, "." or ",", by its cells that can be read in only one way.

    A column with both kinds is refused. If it has neither, and yet the mark matters, the rest of
    the table decides.
    """
    if isinstance(cells.stored, NumberColumn):
        return "."
    has_comma = np.strings.find(cells.text, ",") >= 0
    if not has_comma.any() and table.separator != ";":
        if table.separator is not None:
            _note_points_like_thousands(cells, table, log)
        return "."
    has_point = np.strings.find(cells.text, ".") >= 0
    is_text_file = table.separator is not None
    rows = np.flatnonzero(has_comma | has_point if is_text_file else has_comma)
    proofs, ambiguous = _find_proofs(cells.text[rows])
    proof_rows = {mark: rows[position] for mark, position in proofs.items()}
    if not is_text_file and "," in proof_rows:
        # A workbook's true numbers always have a point, so even 1.234 is no thousand there.
        has_only_point = has_point & ~has_comma
        if has_only_point.any():
            proof_rows["."] = has_only_point.argmax()
    if len(proof_rows) > 1:
        raise InputError(
            f"{cells.show(proof_rows[','])} has a decimal comma, but "
            f"{cells.show(proof_rows['.'])} has a decimal point. Use one kind throughout."
        )
    if proof_rows or ambiguous is None:
        return next(iter(proof_rows), ".")
    row = rows[ambiguous]
    return _mark_by_table(table, cells.show(row), log, example_has_comma=has_comma[row])


def _mark_by_table(table: Table, example: str, log: ReadLog, *, example_has_comma: bool) -> str:
    """Return the decimal mark for a column that reads both ways, as the cell `example` does.

    A text file's other columns decide, or failing that its separator, with a note. Otherwise the
    user must say.
    """
    marks = _marks_proven_by(table, _SAMPLE_ROWS)
    if len(marks) == 1 and table.separator is not None:
        return marks[0]
    if "decimal" not in table.format_keys:
        raise InputError(f"{example} may have decimals or a thousands mark. Write it like 1234.5.")
    remedy = '`decimal: ","` or `decimal: "."` to this table in the spec'
    if example_has_comma and table.separator in (",", ";"):
        mark = "." if table.separator == "," else ","
        meaning = "a thousands mark" if mark == "." else "a decimal comma"
        log.note(f"{example} was read with {meaning}. To be sure, add {remedy}.")
        return mark
    raise InputError(f"{example} may have decimals or a thousands mark. Add {remedy}.")


def _marks_proven_by(table: Table, row_count: int) -> list[str]:
    """Return the decimal marks that have a proof in a table's first rows, apart from its ids."""
    id_columns = [table.find_column(table.key_columns.get(key, "")) for key in ("id", "from", "to")]
    value_columns = [column for column in range(len(table.headers)) if column not in id_columns]
    proofs, _ = _find_proofs(table.cells[:row_count, value_columns[:_SAMPLE_COLUMNS]].ravel())
    return list(proofs)


def _note_points_like_thousands(cells: Cells, table: Table, log: ReadLog) -> None:
    """Note a column that is read with decimal points, though they all may mark thousands.

    That alone is common. So the table must also have decimal commas, or the column whole numbers
    as in 1.200, 450, 800.
    """
    first_texts = cells.text[:_GLANCE_ROWS].tolist()
    if any("." in text and not POINT_AS_THOUSANDS.fullmatch(text) for text in first_texts):
        return
    has_point = np.strings.find(cells.text, ".") >= 0
    if not has_point.any():
        return
    marks = _marks_proven_by(table, _GLANCE_ROWS)
    if "." in marks:
        return
    dotted = cells.text[has_point]
    is_suspect = bool(marks) or _mix_like_thousands(dotted, cells.text[~has_point])
    if is_suspect and all(map(POINT_AS_THOUSANDS.fullmatch, iter_texts(dotted))):
        log.note(
            f"{cells.show(int(has_point.argmax()))} was read with a decimal point, but its points "
            'may all mark thousands. If they do, add `decimal: ","` to this table in the spec; if '
            'not, `decimal: "."`.'
        )


def _mix_like_thousands(dotted: Texts, others: Texts) -> bool:
    """Tell whether a column's cells without a point are what a thousands mark would leave so.

    They are then whole and below 1000. But a program that trims 7.000 to 7 writes such numbers too.
    It would also trim 1.200, and its whole numbers would be no larger than the rest.
    """
    whole_numbers = others[np.strings.isdecimal(others) & (others != "0")]
    if not len(whole_numbers) or np.strings.str_len(whole_numbers).max() > _GROUP_DIGITS:
        return False
    if np.strings.endswith(dotted, "0").any():
        return True
    whole_size, dotted_size = (
        np.median(parse_numbers(Cells.from_texts(texts[:_GLANCE_ROWS]), ".", inline=False))
        for texts in (whole_numbers, dotted)
    )
    return bool(whole_size > _WHOLE_SIZE_RATIO * dotted_size)


def _find_proofs(texts: Texts) -> tuple[dict[str, int], int | None]:
    """Return the position of a proof for each decimal mark, and of the first ambiguous cell.

    A mark's *proof* is the first cell that reads only with that mark, as 1,5 does with a comma. An
    ambiguous cell, such as 1,234, reads with either. A mark without a proof is left out.
    """
    proofs: dict[str, int] = {}
    ambiguous = None
    for position, text in enumerate(iter_texts(texts)):
        if "(" not in text and ("," in text or "." in text):
            marks = [mark for mark, pattern in _PATTERN_BY_MARK.items() if pattern.fullmatch(text)]
            if len(marks) == 1:
                proofs.setdefault(marks[0], position)
            elif marks and ambiguous is None:
                ambiguous = position
    return proofs, ambiguous
