"""XLSX workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from urpm.inputs import limits
from urpm.inputs.formats.decoding import read_bytes, require_size
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.tables.sheet import HEADER_ROWS, HeaderHint, Sheet
from urpm.inputs.text import fold
from urpm.model.errors import InputError, quote, some, suggest


def read(request: ReadRequest) -> FileContents:
    """True numbers are written with the `decimal` mark that the numbers stored as text use."""
    path, keys, hint = request.path, request.keys, request.hint
    data = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
        require_size(path, size, limits.UNZIPPED_BYTES, limits.MEMORY_PER_UNZIPPED_BYTE)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            title = _title(path, values, keys.get("sheet"), hint)
            rows = _rows(values[title], formulas[title], keys.get("decimal", "."))
            sheet = Sheet.of(f"{path}, sheet {quote(title)}", rows)
            return FileContents(sheet.table(hint, "XLSX"))
    except InputError:
        raise
    except Exception as error:  # zip, XML and openpyxl each fail in ways of their own
        raise InputError(
            f"{path}: this is not a readable workbook ({quote(error)}). "
            "Save it again as .xlsx without a password, or as CSV."
        ) from None


def _title(path: Path, book: Any, sheet: str | None, hint: HeaderHint) -> str:
    titles = [own.title for own in book.worksheets]
    if sheet is not None:
        for title in titles:
            if fold(title) == fold(sheet):
                return title
        advice = suggest(sheet, titles, f"The sheets are {some(titles, 12)}.")
        raise InputError(f"{path}: there is no sheet {quote(sheet)}. {advice}")
    heads = {own: Sheet.of(own, islice(_rows(book[own], None), HEADER_ROWS)) for own in titles}
    filled = [title for title in titles if len(heads[title].cells)] or titles[:1]
    fitting = [title for title in filled if heads[title].header(hint) is not None] or filled
    if len(fitting) > 1:
        raise InputError(
            f"{path}: the table could be on any of the sheets {some(fitting, 12)}. "
            "Name one with `sheet:` in the spec."
        )
    return fitting[0]


def _rows(values: Any, formulas: Any, decimal: str = ".") -> Iterator[tuple[int, list[str]]]:
    """A formula with no stored result shows as itself, so that it is not taken for a blank."""
    for sheet in filter(None, (values, formulas)):
        sheet.reset_dimensions()  # some writers state them wrongly
    written = enumerate(formulas.iter_rows(values_only=True) if formulas else (), 1)
    for number, row in enumerate(values.iter_rows(), 1):
        cells = [_text(cell, decimal) for cell in row]
        holes = [k for k, cell in enumerate(row) if cell.value is None and cell.data_type == "n"]
        if holes:
            as_written = next((own for at, own in written if at == number), ())
            for k in holes:
                cells[k] = str(as_written[k] or "") if k < len(as_written) else ""
        while cells and not cells[-1]:
            cells.pop()
        yield number, cells


def _text(cell: Any, decimal: str) -> str:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool) and value % 1 == 0:
        padded = re.fullmatch("0+", cell.number_format or "")  # an id such as 007
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    if isinstance(value, float):
        return str(value).replace(".", decimal)
    return "" if value is None else str(value)
