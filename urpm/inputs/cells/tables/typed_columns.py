"""Columns whose file knows their type, as Parquet does. They become text only on demand.

A table's cells are otherwise all text, which for millions of numbers is slow to make and to parse.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from urpm.model.arrays import Floats, Ints

Texts = NDArray[Any]
"""An array of cells, of the type `TEXT`."""
TEXT = np.dtypes.StringDType()
"""Short strings are stored in the array itself, with no object for each cell."""
EXACT_INTEGER_LIMIT = 2**53  # a float holds every whole number below this


@dataclass(frozen=True)
class NumberColumn:
    """A column of numbers."""

    numbers: Floats  # NaN where blank

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: Ints | slice) -> "NumberColumn":
        return NumberColumn(self.numbers[rows])

    def texts(self) -> Texts:
        """Return each number as text that reads back as the very same number.

        Whole numbers have no decimal point, as befits ids, and blanks are empty.
        """
        numbers = self.numbers
        is_whole = (abs(numbers) < EXACT_INTEGER_LIMIT) & (numbers == np.trunc(numbers))
        is_float = ~is_whole & ~np.isnan(numbers)
        texts = np.full(len(self), "", TEXT)
        texts[is_whole] = numbers[is_whole].astype(np.int64)
        texts[is_float] = numbers[is_float]
        return texts

    def coded(self) -> "CodedColumn":
        """Return the column as codes, which makes text of each distinct number only once."""
        distinct, codes = np.unique(self.numbers, return_inverse=True)
        return CodedColumn(NumberColumn(distinct).texts(), codes)


@dataclass(frozen=True)
class CodedColumn:
    """A column of text, stored as a list of texts and a code for each row."""

    names: Texts  # some may be repeated, or unused
    codes: Ints  # each row's position among the names

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Ints | slice) -> "CodedColumn":
        return CodedColumn(self.names, self.codes[rows])

    @classmethod
    def filled(cls, text: str, size: int) -> "CodedColumn":
        """Return a column that has this text in each of its `size` rows."""
        return cls(np.array([text], TEXT), np.zeros(size, int))

    def texts(self) -> Texts:
        return self.names[self.codes]

    def coded(self) -> "CodedColumn":
        return self


TypedColumn = NumberColumn | CodedColumn


@dataclass(frozen=True)
class TypedGrid:
    """The typed columns of one table, which stand in for a [row, column] array of its text."""

    columns: Sequence[TypedColumn]

    def __len__(self) -> int:
        return len(self.columns[0])

    def take(self, rows: Ints) -> "TypedGrid":
        """Return these rows, with their columns still typed."""
        return TypedGrid([column[rows] for column in self.columns])

    def __getitem__(self, index: Any) -> Any:
        """Return the text that an array of the cells would give, converting only what is asked."""
        rows, columns = index if isinstance(index, tuple) else (index, slice(None))
        is_one_row = isinstance(rows, int | np.integer)
        if is_one_row:
            rows = np.array([rows])
        positions = np.arange(len(self.columns))[columns]
        is_one_column = positions.ndim == 0
        grid = np.empty((len(self.columns[0][rows]), positions.size), TEXT)
        for k, position in enumerate(positions.ravel().tolist()):
            grid[:, k] = self.columns[position][rows].texts()
        return grid[0 if is_one_row else slice(None), 0 if is_one_column else slice(None)]


def concatenate_columns(parts: Sequence[TypedColumn]) -> TypedColumn:
    """Return the parts' rows as one column: of numbers if every part is, or else of codes."""
    numbers = [part.numbers for part in parts if isinstance(part, NumberColumn)]
    if len(numbers) == len(parts):
        return NumberColumn(np.concatenate(numbers))
    coded = [part.coded() for part in parts]
    first_codes = np.cumsum([0, *(len(part.names) for part in coded[:-1])])
    codes = [part.codes + first for part, first in zip(coded, first_codes, strict=True)]
    return CodedColumn(np.concatenate([part.names for part in coded]), np.concatenate(codes))
