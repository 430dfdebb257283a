"""A list of values, such as all the weights or all the lengths of a network.

Each value is a constant or a distribution. They are held in groups of one family, as arrays of
parameters, so that millions of them can be drawn at NumPy's speed. A value's *position* is its
index in the list.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.distributions.compound import Form, compound_family, is_compound
from urpm.model.distributions.families import (
    BY_DAY,
    CONSTANT,
    FAMILIES,
    MIXED,
    RANDOM,
    RECORDED,
    UNCERTAIN,
    Family,
    find_fault,
    sort_points,
)
from urpm.model.distributions.formulas import levels_of, percentiles_as_zigzag, points_of
from urpm.model.distributions.quadrature import Factor
from urpm.model.errors import InputError, list_some

_PARAMETERS_SHOWN = 4  # in a message; the others are only counted


class Group(NamedTuple):
    """Some values of a list, which share a family and a number of parameters."""

    name: str  # of the family
    positions: Ints  # of the values, in the list
    params: Floats  # as [parameter, value]

    @property
    def family(self) -> Family:
        if is_compound(self.name):
            return compound_family(self.name)
        return BY_DAY if self.name == RECORDED else FAMILIES[self.name]

    @property
    def form(self) -> Form:
        """The values taken apart as a + b·R·B. Recorded values have no such form."""
        return Form.of(self.name, self.params)

    def select(self, columns: slice | Ints | Flags) -> "Group":
        """Return the group of the values in these columns of `params`, at the same positions."""
        return Group(self.name, self.positions[columns], self.params[:, columns])

    def chunks_of(self, size: int) -> Iterator["Group"]:
        """Yield the values in groups of at most `size`, which keeps temporary arrays small."""
        for first in range(0, len(self.positions), size):
            yield self.select(slice(first, first + size))

    def at(self, levels: Floats) -> Floats:
        """Return the values as [value, level], for levels given as [value, level] or [1, level].

        A mixed value takes the level both for its draw and for its beliefs.
        """
        return self.family.inverse(self.params[..., None], levels)

    def given_level(self, alpha: Floats) -> Floats:
        """Return each value's mean over any draw or days, at belief levels of [value, level]."""
        if self.family.kind == UNCERTAIN:
            return self.at(alpha)
        if self.family.kind != MIXED:
            return np.broadcast_to(self.family.mean(self.params)[:, None], alpha.shape)
        form = self.form
        assert form.draw is not None
        mean_draw = form.draw.family.mean(form.draw.params)
        return form._replace(scale=form.scale * mean_draw, draw=None).at(alpha, alpha)

    def notation(self, column: int) -> str:
        """Return the value in one column of `params` as a spec writes it, such as gamma(2, 3)."""
        params = self.params[:, [column]]
        if is_compound(self.name):
            return _compound_notation(Form.of(self.name, params))
        return _call_notation(Factor(self.family, params))


@dataclass(frozen=True, eq=False)
class Values:
    """A list of `size` values, in groups that together hold each position once.

    Build it with `of`, `checked`, `constant` or `recorded`. They put the groups in a form that
    depends only on their content, so equal lists give equal fingerprints and equal draws.
    """

    size: int
    groups: tuple[Group, ...]

    @classmethod
    def of(cls, size: int, groups: Iterable[Group]) -> "Values":
        """Return the list of these groups, with like groups merged and everything sorted."""
        like_groups: dict[tuple[str, int], list[Group]] = defaultdict(list)
        for group in groups:
            if len(group.positions):
                like_groups[group.name, len(group.params)].append(group)
        merged = []
        for (name, _), parts in sorted(like_groups.items()):
            positions = np.concatenate([part.positions for part in parts]).astype(np.int64)
            params = np.empty((len(parts[0].params), len(positions)))
            np.concatenate([part.params for part in parts], axis=1, out=params)
            params += 0.0  # which turns -0 into 0
            if (positions[1:] < positions[:-1]).any():
                order = np.argsort(positions, kind="stable")
                positions = positions[order]
                params = params.take(order, axis=1)
            merged.append(Group(name, positions, params))
        return cls(size, tuple(merged))

    @classmethod
    def constant(cls, numbers: Floats) -> "Values":
        return cls.of(len(numbers), [Group(CONSTANT, np.arange(len(numbers)), numbers[None])])

    @classmethod
    def checked(cls, size: int, groups: Iterable[Group], show: Callable[[int], str]) -> "Values":
        """Return the list of groups that a user gave, or refuse bad parameters.

        `show` takes a position, and says what the value is and where it was given, to open an
        error message.
        """
        groups = list(groups)
        for group in groups:
            fault = find_fault(group.family, sort_points(group.family, group.params))
            if fault:
                raise InputError(f"{show(int(group.positions[fault.column]))} {fault.complaint}.")
        return cls.of_sound_groups(size, groups)

    @classmethod
    def of_sound_groups(cls, size: int, groups: Iterable[Group]) -> "Values":
        """Return the list of groups that passed their checks. No spread makes a constant."""
        plain_groups: list[Group] = []
        for group in groups:
            in_order = group._replace(params=sort_points(group.family, group.params))
            constants, varying = _split_off_constants(in_order)
            plain_groups += [constants, *_split_off_zigzags(varying)]
        return cls.of(size, plain_groups)

    @classmethod
    def recorded(cls, by_day: Floats) -> "Values":
        """Return the values of a history, given as [day, value]. Unchanging ones are constants."""
        is_fixed = BY_DAY.is_fixed(by_day)
        positions = np.arange(by_day.shape[1])
        constants = Group(CONSTANT, positions[is_fixed], by_day[:1, is_fixed])
        varying = Group(RECORDED, positions, by_day)
        if is_fixed.any():  # otherwise a large history is spared a copy
            varying = varying.select(~is_fixed)
        return cls.of(len(positions), [constants, varying])

    @property
    def days(self) -> int:
        """Return the number of days that the recorded values have, or 0 if there are none."""
        return next((len(group.params) for group in self.groups if group.name == RECORDED), 0)

    @property
    def varies(self) -> bool:
        """Return whether any value is not a constant."""
        return self.count(CONSTANT) < self.size

    def count(self, kind: str) -> int:
        """Return how many values are of a kind. Mixed ones are also random and uncertain."""
        return sum(len(group.positions) for group in self.groups if group.family.is_of(kind))

    def count_by_kind(self) -> dict[str, int]:
        """Return how many values are of each kind, with mixed ones apart if there are any."""
        counts = dict.fromkeys((CONSTANT, UNCERTAIN, RANDOM, RECORDED), 0)
        for group in self.groups:
            counts[group.family.kind] = counts.get(group.family.kind, 0) + len(group.positions)
        return counts

    def of_kind(self, kind: str) -> Flags:
        """Return whether each value is of a kind. Mixed ones are also random and uncertain."""
        flags = np.zeros(self.size, bool)
        for group in self.groups:
            flags[group.positions] = group.family.is_of(kind)
        return flags

    def mean(self) -> Floats:
        """Return each value's expected value."""
        means = np.empty(self.size)
        with np.errstate(over="ignore"):
            for group in self.groups:
                means[group.positions] = group.family.mean(group.params)
        return means

    def at(
        self,
        alpha: Floats,
        random_levels: Callable[[Ints], Floats] | None = None,
        days: Ints | None = None,
    ) -> Floats:
        """Return the values in some scenarios, as a new array of [value, scenario].

        `alpha` has each scenario's belief level, and `days` its day for the recorded values.
        `random_levels` takes the positions of random values, and gives their levels as
        [value, scenario]. Without those two, random and recorded values follow `alpha` as well.
        """
        values = np.empty((self.size, len(alpha)))
        for group in self.groups:
            if days is not None and group.name == RECORDED:
                values[group.positions] = group.params[days].T
                continue
            if random_levels and group.family.kind == MIXED:
                drawn = group.form.at(random_levels(group.positions), alpha[None])
            elif random_levels and group.family.kind == RANDOM:
                drawn = group.at(random_levels(group.positions))
            else:
                drawn = group.at(alpha[None])
            if drawn.shape == values.shape:  # it is the only group, so nothing need be scattered
                return drawn.copy() if group.name == CONSTANT else drawn
            values[group.positions] = drawn
        return values

    def quantiles(self, level: float) -> Floats:
        """Return what each value stays within with this chance."""
        quantiles = self.at(np.array([level]))[:, 0].copy()
        for group in self.groups:
            if group.family.kind == MIXED:
                quantiles[group.positions] = group.form.mixed_quantiles(level)
        return quantiles

    def notation(self, position: int) -> str:
        """Return one value as a spec writes it, such as gamma(2, 3)."""
        for group in self.groups:
            column = int(np.searchsorted(group.positions, position))
            if position in group.positions[column : column + 1]:
                return group.notation(column)
        raise IndexError(position)

    def take(self, wanted: Ints) -> "Values":
        """Return the list of the values at the `wanted` positions, in that order."""
        if len(self.groups) == 1 and len(wanted):  # as in most large tables, so spare the memory
            ((name, _, params),) = self.groups
            only_group = Group(name, np.arange(len(wanted)), params.take(wanted, axis=1))
            return Values(len(wanted), (only_group,))
        group_number, column = self._locations
        by_group = np.argsort(group_number[wanted], kind="stable")
        group_ends = np.searchsorted(group_number[wanted[by_group]], np.arange(1, len(self.groups)))
        taken = []
        for group, new_positions in zip(self.groups, np.split(by_group, group_ends), strict=False):
            if len(new_positions):
                params = group.params.take(column[wanted[new_positions]], axis=1)
                taken.append(Group(group.name, new_positions.astype(np.int64, copy=False), params))
        return Values(len(wanted), tuple(taken))  # they are in the form that `of` gives

    @cached_property
    def _locations(self) -> tuple[Ints, Ints]:
        """Return the number of each value's group, and its column in that group's `params`."""
        group_number = np.empty(self.size, np.int32)
        column = np.empty(self.size, np.int32)
        for number, group in enumerate(self.groups):
            group_number[group.positions] = number
            column[group.positions] = np.arange(len(group.positions))
        return group_number, column

    def followed_by(self, later: "Values") -> "Values":
        """Return one list with these values first, and the `later` ones after them."""
        moved = [group._replace(positions=group.positions + self.size) for group in later.groups]
        return Values.of(self.size + later.size, [*self.groups, *moved])

    def replaced(self, positions: Ints, source: "Values", source_positions: Ints) -> "Values":
        """Return this list with the values at `positions` taken from `source` instead."""
        wanted = np.arange(self.size)
        wanted[positions] = self.size + source_positions
        return self.followed_by(source).take(wanted)

    def scaled(self, share: Floats) -> "Values":
        """Return each value multiplied by its own share. A share of 0 gives the constant 0."""
        if (share == 1).all():
            return self
        zeros = np.flatnonzero(share == 0)
        groups = [Group(CONSTANT, zeros, np.zeros((1, len(zeros))))]
        for group in self.groups:
            _, positions, params = group.select(share[group.positions] > 0)
            groups.append(
                Group(group.name, positions, group.family.scaled(params, share[positions]))
            )
        return Values.of(self.size, groups)

    def addable_kinds(self) -> Ints:
        """Return a label for each value, which is equal for those that `summed_into` can add."""
        labels = np.arange(self.size)
        for number, group in enumerate(self.groups):
            if group.family.adds_up:
                labels[group.positions] = self.size + number
        return labels

    def summed_into(self, target: Ints, size: int) -> "Values":
        """Return a list of `size` sums, where value k is added to the sum at `target[k]`.

        Values that share a target must have the same label in `addable_kinds`.
        """
        groups = []
        for group in self.groups:
            positions, column = np.unique(target[group.positions], return_inverse=True)
            sums = np.array([np.bincount(column, parameter) for parameter in group.params], float)
            groups.append(Group(group.name, positions, sums))
        return Values.of(size, groups)

    def identities(self) -> Ints:
        """Return a number for each value, which is equal just where the distributions are equal.

        The numbers rise with the family and the parameters, whatever the order of the list.
        """
        identities = np.empty(self.size, np.int64)
        first_number = 0
        for group in self.groups:
            order = np.lexsort(group.params)
            differs_from_previous = np.diff(group.params[:, order], axis=1).any(axis=0)
            ranks = np.append(0, np.cumsum(differs_from_previous))
            identities[group.positions[order]] = first_number + ranks
            first_number += len(group.positions)
        return identities


def shared_columns(left: Group, right: Group) -> tuple[Ints, Ints]:
    """Return the columns of each group's `params` that hold the positions which both have."""
    _, left_columns, right_columns = np.intersect1d(
        left.positions, right.positions, assume_unique=True, return_indices=True
    )
    return left_columns, right_columns


def _call_notation(factor: Factor) -> str:
    """Return one value of a named family as a number, or as a call such as gamma(2, 3)."""
    params = factor.params[:, 0]
    if factor.family.paired:
        pairs = zip(points_of(params), levels_of(params), strict=True)
        arguments = [f"{point:g}={level:g}" for point, level in pairs]
    else:
        arguments = [f"{number:g}" for number in params]
    if factor.family.kind == CONSTANT:
        return arguments[0]
    return f"{factor.family.name}({list_some(arguments, _PARAMETERS_SHOWN)})"


def _compound_notation(form: Form) -> str:
    """Return one compound value as a formula, such as 2 + 3 * gamma(2, 3) * linear(1, 2)."""
    factors = [f"{form.scale[0]:g}"] if form.scale[0] != 1 else []
    if form.draw:
        factors.append(_call_notation(form.draw))
    terms = [" * ".join(map(_call_notation, term)) for term in form.terms]
    if terms:
        beliefs = " + ".join(terms)
        factors.append(f"({beliefs})" if factors and len(terms) > 1 else beliefs)
    offset = f"{form.offset[0]:g} + " if form.offset[0] else ""
    return offset + " * ".join(factors)


def _split_off_constants(group: Group) -> tuple[Group, Group]:
    """Return the group's values that have no spread, as constants, and then all the others."""
    is_fixed = group.family.is_fixed(group.params)
    fixed = group.select(is_fixed)
    medians = fixed.at(np.array([[0.5]]))
    return Group(CONSTANT, fixed.positions, medians.T), group.select(~is_fixed)


def _split_off_zigzags(group: Group) -> list[Group]:
    """Return the group, with any percentiles that need no cut at 0 as the zigzags that they are."""
    if group.name != "percentiles":
        return [group]
    zigzags = Group("zigzag", group.positions, percentiles_as_zigzag(group.params))
    is_cut = zigzags.params[0] < 0
    return [zigzags.select(~is_cut), group.select(is_cut)]
