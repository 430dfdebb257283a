"""Bound a formula's value and its slope over ranges of one variable, by interval arithmetic.

An *interval* is a lower and an upper bound, each an array with an entry for each range. The bounds
may be too wide, but they tighten as a range shrinks. A jump counts as an infinite slope. A value
that may be undefined has NaN for a bound.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Flags, Floats
from urpm.model.tariffs import Belief, Formula, Step


class Interval(NamedTuple):
    """The least and the most that something can be, on each range."""

    low: Floats
    high: Floats

    @classmethod
    def exactly(cls, number: Floats | float) -> "Interval":
        return cls(np.asarray(number), np.asarray(number))

    @classmethod
    def around(cls, *numbers: Floats) -> "Interval":
        return cls(reduce(np.minimum, numbers), reduce(np.maximum, numbers))

    @property
    def has_zero(self) -> Flags:
        return (self.low <= 0) & (self.high >= 0)

    @property
    def has_infinity(self) -> Flags:
        return np.asarray(np.isinf(self.low) | np.isinf(self.high))

    def plus(self, term: "Interval") -> "Interval":
        return Interval(self.low + term.low, self.high + term.high)

    def negated(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def times(self, factor: "Interval") -> "Interval":
        """Return the interval of the product, in which 0 times infinity is 0."""
        products = [
            np.where(_cancel(a, b) | _cancel(b, a), 0.0, a * b) for a in self for b in factor
        ]
        return Interval.around(*products)

    def unless(self, condition: Flags, instead: "Interval") -> "Interval":
        """Return this interval, but `instead` on the ranges where the condition holds."""
        return Interval(
            np.where(condition, instead.low, self.low), np.where(condition, instead.high, self.high)
        )


def _cancel(first: Floats, second: Floats) -> Flags:
    return np.asarray((first == 0) & np.isinf(second))


_ZERO = Interval.exactly(0.0)
_UNDEFINED = Interval.exactly(np.nan)
_ANYTHING = Interval(np.array(-np.inf), np.array(np.inf))


class Bounds(NamedTuple):
    """What a part of a formula can be on each range, and how fast it can change there."""

    value: Interval
    slope: Interval = _ZERO

    @classmethod
    def of_variable(cls, starts: Floats, ends: Floats) -> "Bounds":
        return cls(Interval(starts, ends), Interval.exactly(1.0))


def bound(formula: Formula, leaves: Mapping[str | Belief, Bounds]) -> Bounds:
    """Return the bounds of a formula, given those of the distance and of each belief."""
    if isinstance(formula, Step):
        return _RULES[formula.operator](*(bound(operand, leaves) for operand in formula.operands))
    if isinstance(formula, str | Belief):
        return leaves[formula]
    return Bounds(Interval.exactly(formula))


def _add(left: Bounds, right: Bounds) -> Bounds:
    return Bounds(left.value.plus(right.value), left.slope.plus(right.slope))


def _negate(operand: Bounds) -> Bounds:
    return Bounds(operand.value.negated(), operand.slope.negated())


def _subtract(left: Bounds, right: Bounds) -> Bounds:
    return _add(left, _negate(right))


def _multiply(left: Bounds, right: Bounds) -> Bounds:
    slope = left.slope.times(right.value).plus(left.value.times(right.slope))
    is_undefined = left.value.has_zero & right.value.has_infinity
    is_undefined = is_undefined | (right.value.has_zero & left.value.has_infinity)
    return Bounds(left.value.times(right.value).unless(is_undefined, _UNDEFINED), slope)


def _divide(left: Bounds, right: Bounds) -> Bounds:
    return _multiply(left, _fixed_power(right, np.array(-1.0)))


def _exp(operand: Bounds) -> Bounds:
    value = Interval(np.exp(operand.value.low), np.exp(operand.value.high))
    return Bounds(value, value.times(operand.slope))


def _log(operand: Bounds) -> Bounds:
    value = Interval.around(np.log(operand.value.low), np.log(operand.value.high))
    return Bounds(value, _interval_of_power(operand.value, np.array(-1.0)).times(operand.slope))


def _power(base: Bounds, exponent: Bounds) -> Bounds:
    is_fixed = (exponent.slope.low == 0) & (exponent.slope.high == 0)
    fixed = _fixed_power(base, exponent.value.low)
    varying = _exp(_multiply(exponent, _log(base)))
    return Bounds(
        varying.value.unless(is_fixed, fixed.value), varying.slope.unless(is_fixed, fixed.slope)
    )


def _fixed_power(base: Bounds, exponent: Floats) -> Bounds:
    derivative = Interval.exactly(exponent).times(_interval_of_power(base.value, exponent - 1))
    has_pole = (exponent < 0) & (base.value.low < 0) & (base.value.high >= 0)
    slope = derivative.unless(has_pole, _ANYTHING).times(base.slope)
    return Bounds(_interval_of_power(base.value, exponent), slope)


def _interval_of_power(base: Interval, exponent: Floats) -> Interval:
    """Return the interval of a power, whose extremes lie at the ends or on either side of 0."""
    at_low = np.power(base.low + 0.0, exponent)
    at_high = np.power(base.high, exponent)
    meets_zero = (base.low < 0) & (base.high >= 0)
    beside_zero = [np.where(meets_zero, np.power(zero, exponent), at_low) for zero in (-0.0, 0.0)]
    return Interval.around(at_low, at_high, *beside_zero)


def _greater_of(left: Bounds, right: Bounds) -> Bounds:
    value = Interval(*map(np.maximum, left.value, right.value))
    slope = Interval.around(*left.slope, *right.slope)
    slope = slope.unless(left.value.low > right.value.high, left.slope)
    slope = slope.unless(right.value.low > left.value.high, right.slope)
    return Bounds(value, slope)


def _max(*operands: Bounds) -> Bounds:
    return reduce(_greater_of, operands)


def _min(*operands: Bounds) -> Bounds:
    return _negate(_max(*map(_negate, operands)))


def _exceeds(left: Bounds, right: Bounds) -> Bounds:
    """Return the bounds of `left > right`, which jumps the way that their difference moves."""
    always = left.value.low > right.value.high
    never = left.value.high <= right.value.low
    drift = _subtract(left, right).slope
    jump = Interval(np.where(drift.low >= 0, 0.0, -np.inf), np.where(drift.high <= 0, 0.0, np.inf))
    truth = Interval(always.astype(float), (~never).astype(float))
    is_undefined = np.isnan(left.value.low) | np.isnan(right.value.low)
    return Bounds(truth.unless(is_undefined, _UNDEFINED), jump.unless(always | never, _ZERO))


def _differs(left: Bounds, right: Bounds) -> Bounds:
    return _max(_exceeds(left, right), _exceeds(right, left))


def _not(truth: Bounds) -> Bounds:
    return _subtract(Bounds(Interval.exactly(1.0)), truth)


_RULES: dict[str, Callable[..., Bounds]] = {
    "+": _add,
    "-": _subtract,
    "*": _multiply,
    "/": _divide,
    "^": _power,
    "negation": _negate,
    "min": _min,
    "max": _max,
    "exp": _exp,
    "log": _log,
    "sqrt": lambda operand: _fixed_power(operand, np.array(0.5)),
    "==": lambda left, right: _not(_differs(left, right)),
    "!=": _differs,
    "<": lambda left, right: _exceeds(right, left),
    "<=": lambda left, right: _not(_exceeds(left, right)),
    ">": _exceeds,
    ">=": lambda left, right: _not(_exceeds(right, left)),
}
"""The rule for each of the `OPERATIONS` of a tariff."""
