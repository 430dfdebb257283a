"""A table whose cells are ready to show."""

from collections.abc import Collection
from typing import NamedTuple

Columns = list[tuple[str, list[str]]]
"""Each header, with its cells. A user's unit is a header too, so headers may repeat."""


class TextTable(NamedTuple):
    title: str
    headers: list[str]
    rows: list[list[str]]
    text_columns: Collection[int]
    caption: str = ""

    @classmethod
    def of(
        cls, title: str, columns: Columns, text: Collection[int], notes: list[str]
    ) -> "TextTable":
        rows = [list(row) for row in zip(*(cells for _, cells in columns), strict=True)]
        return cls(title, [header for header, _ in columns], rows, text, " ".join(notes))
