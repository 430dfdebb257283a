"""A rectangle of a sheet's cells, written as a spreadsheet does: `E:G` or `E3:G40`.

Rows and columns count from 1 in this file.
"""

import re
import sys
from string import ascii_uppercase
from typing import NamedTuple

_CORNER = r"\$?([A-Za-z]{1,3})(?:\$?([1-9][0-9]{0,8}))?"
RANGE_PATTERN = rf"{_CORNER} ?: ?{_CORNER}"
_NO_END = sys.maxsize  # the bottom of a range that runs to the end of its sheet


class CellRange(NamedTuple):
    """A rectangle of cells, which includes all four of its edges."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def parse(cls, text: str) -> "CellRange":
        """Return the range that a text stands for, which must match `RANGE_PATTERN`.

        >>> CellRange.parse("$E$3:g40")
        CellRange(top=3, left=5, bottom=40, right=7)
        """
        match = re.fullmatch(RANGE_PATTERN, text)
        assert match
        first_letters, first_row, last_letters, last_row = match.groups()
        left, right = sorted(map(_column_number, (first_letters, last_letters)))
        top, bottom = sorted((int(first_row or 1), int(last_row or _NO_END)))
        return cls(top, left, bottom, right)

    @classmethod
    def of_columns(cls, left: int, right: int) -> "CellRange":
        """Return the range of all the cells in these columns."""
        return cls(1, left, _NO_END, right)

    def __str__(self) -> str:
        is_open = self.bottom == _NO_END
        top = "" if is_open and self.top == 1 else self.top
        bottom = "" if is_open else self.bottom
        return f"{_column_letters(self.left)}{top}:{_column_letters(self.right)}{bottom}"

    def contains(self, row: int, column: int) -> bool:
        return self.top <= row <= self.bottom and self.left <= column <= self.right


WHOLE_SHEET = CellRange(1, 1, _NO_END, _NO_END)


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = number * len(ascii_uppercase) + ascii_uppercase.index(letter) + 1
    return number


def _column_letters(number: int) -> str:
    letters = ""
    while number:
        number, position = divmod(number - 1, len(ascii_uppercase))
        letters = ascii_uppercase[position] + letters
    return letters
