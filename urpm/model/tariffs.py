"""Tariffs, which are the cost functions that a spec gives as a formula of `distance`.

A formula is held as a tree of plain tuples, so that it can be compared, pickled and put into a
fingerprint. It may hold *beliefs*, such as an uncertain price of fuel. Those share the belief level
α with every other uncertain value, so the tariff then differs from scenario to scenario.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.cost_functions import CostFunction
from urpm.model.distributions.values import Values

DISTANCE = "distance"  # the name of a formula's variable, and its leaf in the tree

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
        in_range = np.clip(distance, self.shortest, self.longest)
        believed = self._mean_beliefs if self.believed is None else self.believed
        with np.errstate(all="ignore"):
            cost = evaluate(self.formula, in_range, believed)
        shape = np.broadcast_shapes(distance.shape, believed.shape[1:])
        return cost if np.shape(cost) == shape else np.broadcast_to(cost, shape).copy()

    @cached_property
    def _mean_beliefs(self) -> Floats:
        return self.beliefs.mean()
