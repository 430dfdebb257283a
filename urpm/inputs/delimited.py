"""CSV and its relatives."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from urpm.inputs import limits
from urpm.inputs.journal import Journal
from urpm.inputs.sheet import HEAD, Sheet, Wanted
from urpm.inputs.table import Table
from urpm.inputs.text import read_text
from urpm.model.errors import InputError, quote

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}


def read_delimited(path: Path, keys: dict[str, str], wanted: Wanted, journal: Journal) -> Table:
    text, encoding = read_text(path, journal, keys.get("encoding"))
    return parse_delimited(text, str(path), wanted, keys.get("separator"), encoding)


def parse_delimited(
    text: str, name: str, wanted: Wanted, separator: str | None, encoding: str
) -> Table:
    if declared := re.match(r'"?sep=([^"\n])"?[,;\t ]*(?=\n|$)', text, re.IGNORECASE):
        text, separator = text[declared.end() :], separator or declared[1]
    csv.field_size_limit(max(csv.field_size_limit(), limits.FILE_BYTES))
    separator = separator or _separator(text, name, wanted)
    if '" ' in text:  # the reader accepts spaces before an opening quote, not after a closing one
        text = re.sub(
            rf'(?<=")(?<![{re.escape(separator)}\n]") +(?=[{re.escape(separator)}\n]|$)', "", text
        )
    sheet = Sheet.of(name, _rows(text, name, separator, strict=True))
    how = f"{encoding}, separated by {_SEPARATORS.get(separator, quote(separator))}"
    return sheet.table(wanted, how, separator)


def _rows(text: str, name: str, separator: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    reader, first = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict), 1
    try:
        for row in reader:
            yield first, row
            first = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, row {first}: a quotation mark opens a cell and does not close it properly. "
            'Remove it, or write a quotation mark inside a cell as "".'
        ) from None


def _separator(text: str, name: str, wanted: Wanted) -> str:
    """The one that shows the header, and splits the rows under it alike. Commas come last,
    since they also occur inside cells."""

    def fit(separator: str) -> tuple[bool, bool, int]:
        sheet = Sheet.of(name, islice(_rows(text, name, separator, strict=False), 2 * HEAD))
        top = sheet.header(wanted)
        widths = sheet.widths[top or 0 :]
        splits = bool(len(widths) and np.median(widths) > 1 and (top is None or widths[0] > 1))
        return top is not None, splits, -(top or 0) if splits else separator == ","

    present = [separator for separator in _SEPARATORS if separator in text[:1_000_000]]
    return max(dict.fromkeys([*present, ","]), key=fit)
