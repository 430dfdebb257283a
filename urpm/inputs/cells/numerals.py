"""Numbers as spreadsheets write them, with a decimal point or comma and thousands marks."""

import re
from contextlib import suppress

import numpy as np

from urpm.inputs.cells.table import Cells, Table, Texts, iter_texts
from urpm.inputs.cells.typed_columns import NumberColumn
from urpm.inputs.log import ReadLog
from urpm.model.arrays import Flags, Floats
from urpm.model.errors import InputError

_SPACES = " \u00a0\u202f\u2009'’"  # these mark thousands with either decimal mark


def _pattern(point: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}{_SPACES}]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    digits = rf"(?:\d+|{grouped})(?:[{point}]\d*)?|[{point}]\d+"
    return re.compile(rf"[-+−]?(?:{digits})(?:[eE][-+]?\d+)?", re.ASCII)


_STYLES = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {
    point: str.maketrans({**dict.fromkeys(_SPACES + ".,"), point: ".", "−": "-"})
    for point in _STYLES
}
_BLANKS = ["", "null", "nan", "nat", "na", "n/a", "#n/a", "none", "<na>", "\\n", "-"]
_SAMPLE_ROWS, _SAMPLE_COLUMNS = 5000, 50  # of a table, searched cell by cell for its decimal mark


def parse_numbers(cells: Cells, point: str, *, inline: bool) -> Floats:
    """Each cell's number, or NaN where it holds anything else. Inline numbers have no commas."""
    if isinstance(cells.stored, NumberColumn):
        return cells.stored.numbers.copy()
    numbers, filled = np.full(len(cells), np.nan), cells.text != ""
    if point == "." and not (np.strings.find(cells.text, "_") >= 0).any():
        with suppress(ValueError), np.errstate(over="ignore"):
            numbers[filled] = cells.text[filled].astype(np.float64)
            return numbers
    style, plain = _STYLES[point], _TO_PLAIN[point]
    for k, text in enumerate(iter_texts(cells.text)):
        if "(" not in text and style.fullmatch(text) and not (inline and "," in text):
            try:
                numbers[k] = float(text.translate(plain))
            except ValueError:
                continue
    return numbers


def is_blank(cells: Cells, numbers: Floats) -> Flags:
    blank = np.isnan(numbers)
    if isinstance(cells.stored, NumberColumn):
        return blank & np.isnan(cells.stored.numbers)
    lowered = np.strings.lower(cells.text[blank])
    blank[blank] = np.logical_or.reduce([lowered == word for word in _BLANKS])
    return blank


def decimal_mark(cells: Cells, table: Table, log: ReadLog) -> str:
    """Decide by cells that read only one way: in this column, or else in the table."""
    if isinstance(cells.stored, NumberColumn):
        return "."
    comma = np.strings.find(cells.text, ",") >= 0
    if not comma.any() and table.separator != ";":
        return "."
    point = np.strings.find(cells.text, ".") >= 0
    is_text = table.separator is not None
    marked = np.flatnonzero(comma | point if is_text else comma)
    sure, doubtful = _evidence(cells.text[marked])
    if not is_text and "," in sure and (point & ~comma).any():  # a workbook's true numbers
        marked, sure["."] = np.append(marked, (point & ~comma).argmax()), -1
    if len(sure) > 1:
        raise InputError(
            f"{cells.show(marked[sure[',']])} has a decimal comma, but "
            f"{cells.show(marked[sure['.']])} has a decimal point. Use one kind throughout."
        )
    if sure or doubtful is None:
        return next(iter(sure), ".")
    example, separator = cells.show(marked[doubtful]), table.separator
    ids = [table.find_column(table.key_columns.get(key, "")) for key in ("id", "from", "to")]
    others = [k for k in range(len(table.headers)) if k not in ids]
    sure, _ = _evidence(table.cells[:_SAMPLE_ROWS, others[:_SAMPLE_COLUMNS]].ravel())
    if len(sure) == 1 and is_text:
        return next(iter(sure))
    if "decimal" not in table.format_keys:
        raise InputError(f"{example} may have decimals or a thousands mark. Write it like 1234.5.")
    remedy = '`decimal: ","` or `decimal: "."` to this table in the spec'
    if comma[marked[doubtful]] and separator in (",", ";"):
        mark = "." if separator == "," else ","
        meaning = "a thousands mark" if mark == "." else "a decimal comma"
        log.note(f"{example} was read with {meaning}. To be sure, add {remedy}.")
        return mark
    raise InputError(f"{example} may have decimals or a thousands mark. Add {remedy}.")


def _evidence(texts: Texts) -> tuple[dict[str, int], int | None]:
    """For each decimal mark, a cell that reads only with it; and a cell that reads both ways."""
    sure: dict[str, int] = {}
    doubtful = None
    for k, text in enumerate(iter_texts(texts)):
        if "(" not in text and ("," in text or "." in text):
            fits = [point for point, style in _STYLES.items() if style.fullmatch(text)]
            if len(fits) == 1:
                sure.setdefault(fits[0], k)
            elif fits and doubtful is None:
                doubtful = k
    return sure, doubtful
