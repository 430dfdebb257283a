"""Numbers as spreadsheets write them, with a decimal point or comma and thousands marks."""

import re
from dataclasses import dataclass

import numpy as np

from urpm.inputs.journal import Journal
from urpm.inputs.table import Cells, Table, Texts, each
from urpm.model.arrays import Floats
from urpm.model.errors import InputError


def _pattern(point: str, thousands: str) -> re.Pattern[str]:
    spaces = " \u00a0\u202f\u2009'’"
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}{spaces}]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    digits = rf"(?:\d+|{grouped})(?:[{point}]\d*)?|[{point}]\d+"
    return re.compile(rf"[-+−]?(?:{digits})(?:[eE][-+]?\d+)?", re.ASCII)


_STYLES = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {
    point: str.maketrans({**dict.fromkeys(" \u00a0\u202f\u2009'’.,"), point: ".", "−": "-"})
    for point in _STYLES
}
_SAMPLE = 5000


@dataclass(frozen=True)
class Numerals:
    """Reads the numbers of one table."""

    table: Table
    journal: Journal
    decimal: str | None = None

    def read(self, cells: Cells) -> Floats:
        """Each cell's number, or NaN where it holds anything else."""
        point = "." if self.table.typed else self.decimal or self._decimal_mark(cells)
        numbers, filled = np.full(len(cells), np.nan), cells.text != ""
        if point == "." and not (np.strings.find(cells.text, "_") >= 0).any():
            try:
                with np.errstate(over="ignore"):
                    numbers[filled] = cells.text[filled].astype(np.float64)
                return numbers
            except ValueError:
                pass
        style, plain = _STYLES[point], _TO_PLAIN[point]
        for k, text in enumerate(each(cells.text)):
            if "(" not in text and style.fullmatch(text) and not (self.table.typed and "," in text):
                try:
                    numbers[k] = float(text.translate(plain))
                except ValueError:
                    continue
        return numbers

    def _decimal_mark(self, cells: Cells) -> str:
        """Decide by cells that read only one way: in this column, or else in the table."""
        comma = np.strings.find(cells.text, ",") >= 0
        if not comma.any() and self.table.separator != ";":
            return "."
        point = np.strings.find(cells.text, ".") >= 0
        is_text = self.table.separator is not None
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
        example, separator = cells.show(marked[doubtful]), self.table.separator
        sure = _evidence(self._other_numbers())[0]
        if len(sure) == 1 and is_text:
            return next(iter(sure))
        remedy = '`decimal: ","` or `decimal: "."` to this table in the spec'
        if comma[marked[doubtful]] and separator in (",", ";"):
            mark = "." if separator == "," else ","
            meaning = "a thousands mark" if mark == "." else "a decimal comma"
            self.journal.note(f"{example} was read with {meaning}. To be sure, add {remedy}.")
            return mark
        raise InputError(f"{example} may have decimals or a thousands mark. Add {remedy}.")

    def _other_numbers(self) -> Texts:
        ids = [self.table.find(self.table.used.get(key, "")) for key in ("id", "from", "to")]
        columns = [k for k in range(len(self.table.headers)) if k not in ids]
        return self.table.cells[:_SAMPLE, columns[:50]].ravel()


def _evidence(texts: Texts) -> tuple[dict[str, int], int | None]:
    """For each decimal mark, a cell that reads only with it; and a cell that reads both ways."""
    sure: dict[str, int] = {}
    doubtful = None
    for k, text in enumerate(each(texts)):
        if "(" not in text and ("," in text or "." in text):
            fits = [point for point, style in _STYLES.items() if style.fullmatch(text)]
            if len(fits) == 1:
                sure.setdefault(fits[0], k)
            elif fits and doubtful is None:
                doubtful = k
    return sure, doubtful
