"""CSV and its relatives."""

import re
from itertools import islice

import numpy as np

from urpm.inputs.cells.sheet import HEADER_ROWS, HeaderHint, Sheet
from urpm.inputs.formats.benchmarks import tntp
from urpm.inputs.formats.decoding import read_text
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.formats.text.separated import csv_rows
from urpm.inputs.formats.text.spaced import is_spaced, spaced_table
from urpm.model.errors import quote

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_SAMPLE_CHARACTERS = 1_000_000  # a separator that is not among these is not worth trying


def read(request: ReadRequest) -> FileContents:
    text, encoding = read_text(request.path, request.log, request.keys.get("encoding"))
    if tntp.is_tntp(text):  # older copies are called .txt or .dat
        return tntp.parse(text, request)
    name, hint, separator = str(request.path), request.hint, request.keys.get("separator")
    if declared := re.match(r'"?sep=([^"\n])"?[,;\t ]*(?=\n|$)', text, re.IGNORECASE):
        text, separator = text[declared.end() :], separator or declared[1]
    if not separator:
        separator = _separator(text, name, hint)
        separator = " " if is_spaced(text, name, separator, hint) else separator
    if separator == " ":
        how = f"{encoding}, separated by spaces"
        return FileContents(spaced_table(text, name, hint, how, request.log))
    if '" ' in text:  # the reader accepts spaces before an opening quote, not after a closing one
        edge = rf"[{re.escape(separator)}\n]"
        text = re.sub(rf'(?<=")(?<!{edge}") +(?={edge}|$)', "", text)
    sheet = Sheet.from_rows(name, csv_rows(text, name, separator, strict=True))
    how = f"{encoding}, separated by {_SEPARATORS.get(separator, quote(separator))}"
    return FileContents(sheet.to_table(hint, how, separator))


def _separator(text: str, name: str, hint: HeaderHint) -> str:
    """The one that shows the header, and splits the rows under it alike. Commas come last,
    since they also occur inside cells."""

    def fit(separator: str) -> tuple[bool, bool, int]:
        sheet = Sheet.from_rows(
            name, islice(csv_rows(text, name, separator, strict=False), 2 * HEADER_ROWS)
        )
        top = sheet.find_header(hint)
        widths = sheet.widths[top or 0 :]
        splits = bool(len(widths) and np.median(widths) > 1 and (top is None or widths[0] > 1))
        return top is not None, splits, -(top or 0) if splits else separator == ","

    present = [separator for separator in _SEPARATORS if separator in text[:_SAMPLE_CHARACTERS]]
    return max(dict.fromkeys([*present, ","]), key=fit)
