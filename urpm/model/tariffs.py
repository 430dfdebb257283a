"""Tariffs, which are the cost functions that a spec gives as a formula of `distance`.

A formula is held as a tree of plain tuples, so that it can be compared, pickled and put into a
fingerprint. It may hold *beliefs*, such as an uncertain price of fuel. Those share the belief level
α with every other uncertain value, so the tariff then differs from scenario to scenario.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.cost_functions import SEARCH_RADII, CostFunction
from urpm.model.distributions.arithmetic import affine
from urpm.model.distributions.families import RECORDED
from urpm.model.distributions.values import Values
from urpm.model.rules import farthest_within

DISTANCE = "distance"  # the name of a formula's variable, and its leaf in the tree

_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_MOST_TERMS = 16  # a product of sums that multiplies out to more is not worth separating

OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negation": np.negative,
    "min": lambda *operands: reduce(np.minimum, operands),
    "max": lambda *operands: reduce(np.maximum, operands),
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "==": lambda left, right: np.equal(left, right).astype(float),
    "!=": lambda left, right: np.not_equal(left, right).astype(float),
    "<": lambda left, right: np.less(left, right).astype(float),
    "<=": lambda left, right: np.less_equal(left, right).astype(float),
    ">": lambda left, right: np.greater(left, right).astype(float),
    ">=": lambda left, right: np.greater_equal(left, right).astype(float),
}


class Belief(NamedTuple):
    """A leaf of a formula that stands for one of its tariff's `beliefs`."""

    position: int


class Step(NamedTuple):
    """One of the `OPERATIONS`, with what it is applied to."""

    operator: str
    operands: tuple["Formula", ...]


Formula = float | str | Belief | Step
"""A number, the text `DISTANCE`, a belief, or an operation on further formulas."""


def evaluate(formula: Formula, distance: Floats, beliefs: Floats) -> Any:
    """Return a formula's value. Each of the `beliefs` must broadcast with `distance`."""
    if isinstance(formula, Step):
        operands = [evaluate(operand, distance, beliefs) for operand in formula.operands]
        return OPERATIONS[formula.operator](*operands)
    if isinstance(formula, Belief):
        return beliefs[formula.position]
    return distance if formula == DISTANCE else formula


@dataclass(frozen=True)
class Tariff(CostFunction):
    """What one unit of demand costs at a distance, by a formula.

    The formula was checked only for the distances that its network can have, which run from
    `shortest` to `longest`. A search may ask about others, which cost what the nearer end does.
    """

    formula: Formula
    beliefs: Values = field(default=Values(0, ()), repr=False)
    """The uncertain values that the formula holds. None is random, and none is a constant."""
    text: str = field(default="", repr=False)  # as the user wrote it
    shortest: float = field(default=0.0, repr=False)
    longest: float = field(default=np.inf, repr=False)
    believed: Floats | None = field(default=None, repr=False, compare=False)
    """The numbers that stand for the beliefs, as [belief] or [belief, scenario]. None for means."""

    def given(self, believed: Floats) -> "Tariff":
        """Return this tariff with these numbers for its beliefs.

        If they are [belief, scenario], it prices distances whose last axis is the scenario.
        """
        return replace(self, believed=believed)

    def unit_cost(self, distance: Floats) -> Floats:
        in_range = distance.clip(self.shortest, self.longest)
        for threshold in self._thresholds:
            is_at_threshold = abs(in_range - threshold) <= farthest_within(threshold) - threshold
            in_range = np.where(is_at_threshold, threshold, in_range)
        believed = self._mean_beliefs if self.believed is None else self.believed
        with np.errstate(all="ignore"):
            cost = evaluate(self.formula, in_range, believed)
        shape = np.broadcast_shapes(distance.shape, believed.shape[1:])
        return cost if np.shape(cost) == shape else np.broadcast_to(cost, shape).copy()

    def at_levels(self, levels: Floats) -> "Tariff":
        """Return this tariff with its beliefs at these levels, for distances of the same shape."""
        if not self.beliefs.size:
            return self
        return self.given(self.beliefs.at(levels.ravel()).reshape(-1, *levels.shape))

    def search_radius(self, unit_cost: Floats) -> Floats:
        return SEARCH_RADII[np.searchsorted(self._costs_by_radius, unit_cost)]

    @property
    def has_steps(self) -> bool:
        steps = (part for part in parts_of(self.formula) if isinstance(part, Step))
        return any(step.operator in _COMPARISONS and _has_distance(step) for step in steps)

    @property
    def is_straight_line(self) -> bool:
        """Whether the formula plainly is a + b × distance, for two numbers of 0 or more."""
        line = _straight_line(self.formula)
        return line is not None and min(line) >= 0

    def cost_distributions(self, distances: Values) -> Values | None:
        """Return the costs' distributions if the tariff is a straight line with no beliefs."""
        line = _straight_line(self.formula)
        if line is None or min(line) < 0 or distances.count(RECORDED):
            return None
        offset, slope = (np.full(distances.size, number) for number in line)
        return affine(distances, offset, slope)

    @cached_property
    def terms(self) -> tuple[tuple["Tariff", "Tariff"], ...] | None:
        """The formula as a sum of products, or None if beliefs and distance do not come apart.

        Each product has a factor that is free of distance, and then one that is free of beliefs.
        """
        products = _separate(self.formula)
        if products is None:
            return None
        no_beliefs = Values(0, ())
        return tuple(
            (replace(self, formula=factor), replace(self, formula=function, beliefs=no_beliefs))
            for factor, function in products
        )

    @cached_property
    def _thresholds(self) -> set[float]:
        """The numbers that the distance is compared with, which a sum of links may just miss."""
        return {
            operand
            for part in parts_of(self.formula)
            if isinstance(part, Step)
            and part.operator in _COMPARISONS
            and DISTANCE in part.operands
            for operand in part.operands
            if isinstance(operand, float)
        }

    @cached_property
    def _mean_beliefs(self) -> Floats:
        return self.beliefs.mean()

    @cached_property
    def _costs_by_radius(self) -> Floats:
        """The cost at each finite one of `SEARCH_RADII`, lowered where rounding made it fall."""
        costs = self.unit_cost(SEARCH_RADII[:-1])
        return np.minimum.accumulate(costs[::-1])[::-1].copy()


def parts_of(formula: Formula) -> Iterator[Formula]:
    """Yield a formula and every formula within it."""
    yield formula
    if isinstance(formula, Step):
        for operand in formula.operands:
            yield from parts_of(operand)


def _has_distance(formula: Formula) -> bool:
    return any(isinstance(part, str) for part in parts_of(formula))


def _has_beliefs(formula: Formula) -> bool:
    return any(isinstance(part, Belief) for part in parts_of(formula))


def _straight_line(formula: Formula) -> tuple[float, float] | None:
    """Return a and b if the formula plainly is a + b × distance for two numbers, or else None."""
    if isinstance(formula, Belief):
        return None
    if not isinstance(formula, Step):
        return (0.0, 1.0) if isinstance(formula, str) else (formula, 0.0)
    match formula.operator, [_straight_line(operand) for operand in formula.operands]:
        case "+", [(a, b), (c, d)]:
            return a + c, b + d
        case "-", [(a, b), (c, d)]:
            return a - c, b - d
        case "*", [(a, b), (c, d)] if not (b and d):
            return a * c, a * d + b * c
        case "/", [(a, b), (c, 0)] if c:
            return a / c, b / c
    return None


def _separate(formula: Formula) -> list[tuple[Formula, Formula]] | None:
    """Return pairs of a formula of beliefs and one of distance, whose products add up to this."""
    if not _has_beliefs(formula):
        return [(1.0, formula)]
    if not _has_distance(formula):
        return [(formula, 1.0)]
    assert isinstance(formula, Step)
    match formula.operator, [_separate(operand) for operand in formula.operands]:
        case "+", [list(left), list(right)]:
            products = left + right
        case "-", [list(left), list(right)]:
            products = left + [(Step("negation", (factor,)), rest) for factor, rest in right]
        case "*" | "/" as operator, [list(left), list(right)] if operator == "*" or len(right) == 1:
            products = [
                (
                    Step(operator, (left_factor, right_factor)),
                    Step(operator, (left_rest, right_rest)),
                )
                for left_factor, left_rest in left
                for right_factor, right_rest in right
            ]
        case _:
            return None
    return products if len(products) <= _MOST_TERMS else None
