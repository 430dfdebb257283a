"""Split text into rows of cells, at a separator and outside quotation marks."""

import csv
import re
from collections.abc import Iterator

from urpm.inputs import limits
from urpm.model.errors import InputError

Row = tuple[int, list[str]]  # the number of its first line, and its cells


def csv_rows(
    text: str, name: str, separator: str, *, strict: bool, runs: bool = True
) -> Iterator[Row]:
    """With `runs`, any spaces after a separator belong to it."""
    csv.field_size_limit(max(csv.field_size_limit(), limits.FILE_BYTES))
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    reader, first = csv.reader(lines, delimiter=separator, skipinitialspace=runs, strict=strict), 1
    try:
        for row in reader:
            yield first, row
            first = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, row {first}: a quotation mark opens a cell and does not close it properly. "
            'Remove it, or write a quotation mark inside a cell as "".'
        ) from None
