"""Many weights or lengths, kept as arrays by family."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.distributions.families import (
    BY_DAY,
    CONSTANT,
    FAMILIES,
    RANDOM,
    RECORDED,
    Family,
    faults,
    in_order,
)
from urpm.model.errors import InputError, list_some


class Group(NamedTuple):
    """The values at `places`, which share a family and a number of parameters."""

    name: str
    positions: Ints
    params: Floats

    @property
    def family(self) -> Family:
        return BY_DAY if self.name == RECORDED else FAMILIES[self.name]

    def written(self, column: int) -> str:
        """One of the values, as a spec would give it."""
        numbers = [f"{number:g}" for number in self.params[:, column]]
        if self.family.paired:
            half = len(numbers) // 2
            numbers = list(map("=".join, zip(numbers[:half], numbers[half:], strict=True)))
        return f"{self.name}({list_some(numbers, 4)})"


@dataclass(frozen=True, eq=False)
class Values:
    """Build with `of` or `checked`, which put the groups in a form fixed by their content."""

    size: int
    groups: tuple[Group, ...]

    @classmethod
    def of(cls, size: int, groups: Iterable[Group]) -> "Values":
        alike: dict[tuple[str, int], list[Group]] = defaultdict(list)
        for group in groups:
            if len(group.positions):
                alike[group.name, len(group.params)].append(group)
        merged = []
        for (name, _), parts in sorted(alike.items()):
            places = np.concatenate([part.positions for part in parts]).astype(np.int64)
            order = np.argsort(places, kind="stable")
            params = np.concatenate([part.params for part in parts], axis=1).take(order, axis=1)
            merged.append(Group(name, places[order], params + 0.0))  # adding turns -0 into 0
        return cls(size, tuple(merged))

    @classmethod
    def constant(cls, numbers: Floats) -> "Values":
        return cls.of(len(numbers), [Group(CONSTANT, np.arange(len(numbers)), numbers[None])])

    @classmethod
    def checked(cls, size: int, groups: Iterable[Group], show: Callable[[int], str]) -> "Values":
        """Refuse bad parameters, and make constants of values with no spread.

        `show` names a value and its place, to open an error message.
        """
        return cls.of(size, (part for group in groups for part in _checked(group, show)))

    @classmethod
    def recorded(cls, by_day: Floats) -> "Values":
        """From an array of [day, value]. One that never changes is a constant."""
        fixed, places = BY_DAY.is_fixed(by_day), np.arange(by_day.shape[1])
        varying = Group(RECORDED, places[~fixed], by_day[:, ~fixed] if fixed.any() else by_day)
        return cls.of(len(places), [Group(CONSTANT, places[fixed], by_day[:1, fixed]), varying])

    @property
    def days(self) -> int:
        """How many its recorded values have; 0 if there are none."""
        return next((len(own.params) for own in self.groups if own.name == RECORDED), 0)

    def replaced(self, places: Ints, others: "Values", which: Ints) -> "Values":
        """With the values at `places` taken from `others`, at `which`."""
        wanted = np.arange(self.size)
        wanted[places] = self.size + which
        return self.followed_by(others).take(wanted)

    def count(self, kind: str) -> int:
        return sum(len(group.positions) for group in self.groups if group.family.kind == kind)

    @property
    def varies(self) -> bool:
        return self.count(CONSTANT) < self.size

    def of_kind(self, kind: str) -> Flags:
        flags = np.zeros(self.size, bool)
        for group in self.groups:
            flags[group.positions] = group.family.kind == kind
        return flags

    def mean(self) -> Floats:
        means = np.empty(self.size)
        with np.errstate(over="ignore"):
            for group in self.groups:
                means[group.positions] = group.family.mean(group.params)
        return means

    def at(
        self, alpha: Floats, draw: Callable[[Ints], Floats] | None = None, days: Ints | None = None
    ) -> Floats:
        """The values at belief levels `alpha`, as [value, level].

        `draw` gives the random values their own levels, and `days` picks the recorded ones.
        Without them, those follow `alpha` too.
        """
        values = np.empty((self.size, len(alpha)))
        for group in self.groups:
            if days is not None and group.name == RECORDED:
                values[group.positions] = group.params[days].T
                continue
            levels = draw(group.positions) if draw and group.family.kind == RANDOM else alpha[None]
            own = group.family.inverse(group.params[..., None], levels)
            if own.shape == values.shape:
                return own.copy() if group.name == CONSTANT else own
            values[group.positions] = own
        return values

    def take(self, wanted: Ints) -> "Values":
        """The values at `wanted`, in that order."""
        member, column = self._homes
        order = np.argsort(member[wanted], kind="stable")
        ends = np.searchsorted(member[wanted[order]], np.arange(1, len(self.groups)))
        parts = (
            Group(group.name, places, group.params[:, column[wanted[places]]])
            for group, places in zip(self.groups, np.split(order, ends), strict=False)
        )
        return Values.of(len(wanted), parts)

    @cached_property
    def _homes(self) -> tuple[Ints, Ints]:
        """Each value's group, and its place in that group."""
        member, column = np.empty(self.size, np.int32), np.empty(self.size, np.int32)
        for k, group in enumerate(self.groups):
            member[group.positions], column[group.positions] = k, np.arange(len(group.positions))
        return member, column

    def followed_by(self, other: "Values") -> "Values":
        moved = (group._replace(positions=group.positions + self.size) for group in other.groups)
        return Values.of(self.size + other.size, [*self.groups, *moved])

    def scaled(self, share: Floats) -> "Values":
        if (share == 1).all():
            return self
        nothing = np.flatnonzero(share == 0)
        groups = [Group(CONSTANT, nothing, np.zeros((1, len(nothing))))]
        for group in self.groups:
            places = group.positions[kept := share[group.positions] > 0]
            scaled = group.family.scaled(group.params[:, kept], share[places])
            groups.append(Group(group.name, places, scaled))
        return Values.of(self.size, groups)

    def addable_kinds(self) -> Ints:
        """A number for each value, equal for those that `added` can sum."""
        kinds = np.arange(self.size)
        for k, group in enumerate(self.groups):
            if group.family.adds_up:
                kinds[group.positions] = self.size + k
        return kinds

    def summed_into(self, into: Ints, size: int) -> "Values":
        """The sums of the values that go `into` each of `size` places."""
        groups = []
        for group in self.groups:
            places, which = np.unique(into[group.positions], return_inverse=True)
            sums = np.array([np.bincount(which, row) for row in group.params], float)
            groups.append(Group(group.name, places, sums))
        return Values.of(size, groups)

    def identities(self) -> Ints:
        """A number for each value: equal for equal distributions, and ordered by content."""
        key, used = np.empty(self.size, np.int64), 0
        for group in self.groups:
            order = np.lexsort(group.params)
            differs = np.diff(group.params[:, order], axis=1).any(axis=0)
            key[group.positions[order]] = used + np.append(0, np.cumsum(differs))
            used += len(group.positions)
        return key


def _checked(group: Group, show: Callable[[int], str]) -> Iterator[Group]:
    family = group.family
    params = in_order(family, group.params)
    broken, message = faults(family, params)
    if message:
        raise InputError(f"{show(int(group.positions[broken][0]))} {message}.")
    fixed = family.is_fixed(params)
    middle = family.inverse(params[:, fixed, None], np.array([[0.5]]))
    yield Group(CONSTANT, group.positions[fixed], middle.T)
    yield Group(group.name, group.positions[~fixed], params[:, ~fixed])
