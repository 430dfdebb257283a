"""Weights and lengths from a table: a column, a constant, or a call on columns."""

from array import array
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from urpm.inputs import notation
from urpm.inputs.notation import NUMBER, NotationError
from urpm.inputs.numerals import Numerals
from urpm.inputs.oddities import check_sentinel
from urpm.inputs.table import Cells, each
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.errors import InputError, quote
from urpm.model.families import CONSTANT, FAMILIES
from urpm.model.values import Group, Values

_BLANKS = ["", "null", "nan", "na", "n/a", "#n/a", "none", "<na>", "\\n", "-"]


class Term(NamedTuple):
    """`factor` times a column, or the factor alone."""

    factor: float
    cells: Cells | None


class Reading(NamedTuple):
    values: Values
    rows: Ints
    """The rows that have a value."""
    blocked: Ints
    """The rows marked as having no route."""


@dataclass(frozen=True)
class Formula:
    text: str
    where: str
    family: str | None
    """None for a bare column, whose cells may hold calls."""
    terms: tuple[Term, ...]

    @classmethod
    def parse(
        cls, text: str, where: str, has: Callable[[str], bool], column: Callable[[str], Cells]
    ) -> "Formula":
        def term(part: str) -> Term:
            part = part.strip()
            if not has(part):
                if NUMBER.fullmatch(part):
                    return Term(float(part), None)
                for factor, name in (part.partition("*")[::2], part.rpartition("*")[::-2]):
                    if NUMBER.fullmatch(factor.strip()) and name:
                        return Term(float(factor), column(name.strip()))
            return Term(1.0, column(part))

        if has(text):
            return cls(text, where, None, (term(text),))
        try:
            parsed = notation.call(text)
        except NotationError as error:
            raise InputError(f"{where}: {quote(text)} {notation.sentence(error)}") from None
        family, parts = parsed or (FAMILIES[CONSTANT], [text])
        return cls(text, where, family.name, tuple(map(term, parts)))

    def read(
        self,
        size: int,
        numerals: Numerals,
        *,
        is_length: bool = False,
        optional: bool = False,
        no_route: str | None = None,
    ) -> Reading:
        """The values of `size` rows. With `optional`, a blank row has none and is no error."""
        columns = [term.cells for term in self.terms if term.cells is not None]
        numbers = [numerals.read(cells) for cells in columns]
        blank, blocked = np.full(size, optional and bool(columns)), np.zeros(size, bool)
        for cells, own in zip(columns, numbers, strict=True):
            blank &= is_blank(cells, own)
            if no_route is not None:
                blocked |= own == float(no_route) if NUMBER.fullmatch(no_route) else False
                blocked |= np.strings.lower(cells.text) == no_route.lower()
        rows = np.flatnonzero(~blank & ~blocked)
        for cells, own in zip(columns * optional, numbers, strict=False):
            for k in rows[own[rows] == np.inf][:1]:
                raise InputError(
                    f"{cells.show(k)} is not a finite number. If it means 'no route', add "
                    f"`unreachable: {cells.text[k]}` to this table in the spec."
                )
        columns, numbers = [cells.take(rows) for cells in columns], [own[rows] for own in numbers]
        if is_length and numbers and not numerals.table.typed:
            check_sentinel(numerals.journal, numerals.table.name, numbers[-1])
        if self.family is None:
            values = Values.checked(
                len(rows), _cell_groups(columns[0], numbers[0]), columns[0].show
            )
        else:
            values = self._called(self.family, len(rows), columns, numbers)
        return Reading(values, rows, np.flatnonzero(blocked))

    def _called(
        self, family: str, size: int, columns: list[Cells], numbers: list[Floats]
    ) -> Values:
        for cells, own in zip(columns, numbers, strict=True):
            require_numbers(cells, own, f"{self.text} needs one in every row")
        found = iter(numbers)
        with np.errstate(over="ignore", invalid="ignore"):
            params = np.array(
                [
                    factor * (np.ones(size) if cells is None else next(found))
                    for factor, cells in self.terms
                ]
            )

        def show(k: int) -> str:
            place = columns[0].where(k) if columns else self.where
            given = ", ".join(f"{number:g}" for number in params[:, k])
            return f"{place}: {quote(self.text)}, which is ({given}) here,"

        return Values.checked(size, [Group(family, np.arange(size), params)], show)


def require_numbers(cells: Cells, numbers: Floats, reason: str) -> None:
    for k in np.flatnonzero(~np.isfinite(numbers))[:1]:
        fault = "is not a finite number" if cells.text[k] else "is empty"
        raise InputError(f"{cells.show(k)} {fault}, and {reason}. Write a number like 1234.5.")


def is_blank(cells: Cells, numbers: Floats) -> Flags:
    blank = np.isnan(numbers)
    lowered = np.strings.lower(cells.text[blank])
    blank[blank] = np.logical_or.reduce([lowered == word for word in _BLANKS])
    return blank


def _cell_groups(cells: Cells, numbers: Floats) -> list[Group]:
    """The cells' values by family: the numbers as read, and the rest parsed one by one."""
    plain = ~np.isnan(numbers)
    found: dict[tuple[str, int], tuple[array[int], array[float]]]
    found = defaultdict(lambda: (array("q"), array("d")))
    for k, text in zip(map(int, np.flatnonzero(~plain)), each(cells.text[~plain]), strict=True):
        try:
            name, params = notation.value(text)
        except NotationError as error:
            raise InputError(f"{cells.show(k)} {notation.sentence(error)}") from None
        places, flat = found[name, len(params)]
        places.append(k)
        flat.extend(params)
    return [Group(CONSTANT, np.flatnonzero(plain), numbers[None, plain])] + [
        Group(name, np.array(places), np.array(flat).reshape(-1, arity).T)
        for (name, arity), (places, flat) in found.items()
    ]
