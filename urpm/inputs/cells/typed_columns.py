"""Columns whose file knows their type. They become text only where someone asks for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from urpm.model.arrays import Floats, Ints

Texts = NDArray[Any]
TEXT = np.dtypes.StringDType()
"""Short strings are stored in the array itself, with no object for each cell."""
EXACT_INTEGER_LIMIT = 2**53  # a float holds every whole number below this


@dataclass(frozen=True)
class NumberColumn:
    numbers: Floats  # NaN where blank

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: Ints | slice) -> "NumberColumn":
        return NumberColumn(self.numbers[rows])

    def texts(self) -> Texts:
        """Each reads back as the very same number. Whole ones have no point, as befits ids."""
        numbers, texts = self.numbers, np.full(len(self), "", TEXT)
        whole = (abs(numbers) < EXACT_INTEGER_LIMIT) & (numbers == np.trunc(numbers))
        other = ~whole & ~np.isnan(numbers)
        texts[whole], texts[other] = numbers[whole].astype(np.int64), numbers[other]
        return texts

    def coded(self) -> "CodedColumn":
        distinct, codes = np.unique(self.numbers, return_inverse=True)
        return CodedColumn(NumberColumn(distinct).texts(), codes)


@dataclass(frozen=True)
class CodedColumn:
    names: Texts  # some may be repeated, or unused
    codes: Ints  # each row's position among them

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Ints | slice) -> "CodedColumn":
        return CodedColumn(self.names, self.codes[rows])

    @classmethod
    def filled(cls, text: str, size: int) -> "CodedColumn":
        return cls(np.array([text], TEXT), np.zeros(size, int))

    def texts(self) -> Texts:
        return self.names[self.codes]

    def coded(self) -> "CodedColumn":
        return self


TypedColumn = NumberColumn | CodedColumn


@dataclass(frozen=True)
class TypedGrid:
    """Indexed by [row, column], it gives the same text as an array of the cells would."""

    columns: Sequence[TypedColumn]

    def __len__(self) -> int:
        return len(self.columns[0])

    def __getitem__(self, at: Any) -> Any:
        rows, columns = at if isinstance(at, tuple) else (at, slice(None))
        is_one_row = isinstance(rows, int | np.integer)
        rows = np.array([rows]) if is_one_row else rows
        picked = np.arange(len(self.columns))[columns]
        grid = np.empty((len(self.columns[0][rows]), picked.size), TEXT)
        for k, column in enumerate(picked.ravel().tolist()):
            grid[:, k] = self.columns[column][rows].texts()
        return grid[0 if is_one_row else slice(None), slice(None) if picked.ndim else 0]


def concatenate_columns(parts: Sequence[TypedColumn]) -> TypedColumn:
    numbers = [part.numbers for part in parts if isinstance(part, NumberColumn)]
    if len(numbers) == len(parts):
        return NumberColumn(np.concatenate(numbers))
    coded = [part.coded() for part in parts]
    starts = np.cumsum([0, *(len(part.names) for part in coded)])
    codes = [part.codes + start for part, start in zip(coded, starts, strict=False)]
    return CodedColumn(np.concatenate([part.names for part in coded]), np.concatenate(codes))
