"""Work out a formula's tree for all the rows of a table at once.

An *operand* is what a part of the formula comes to: an array of numbers, or a `Varying` value that
holds distributions. Either has an entry for each row, or a single one that stands for every row.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from urpm.inputs.cells.formulas.syntax import (
    NEGATION,
    DistributionCall,
    Expression,
    FormulaError,
    Number,
    Operation,
)
from urpm.model.arrays import Flags, Floats
from urpm.model.distributions import arithmetic
from urpm.model.distributions.compound import is_compound
from urpm.model.distributions.families import CONSTANT, LARGEST_VALUE, find_fault, sort_points
from urpm.model.distributions.values import Group, Values
from urpm.model.errors import quote

_ZERO = np.zeros(1)
_ONE = np.ones(1)
_ROUNDING = 1e-12  # 1 - 0.9 - 0.1 is below 0 by a smaller share of its terms, and counts as 0
_COMPARISONS = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "min": lambda *arguments: reduce(np.minimum, arguments),
    "max": lambda *arguments: reduce(np.maximum, arguments),
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "^": np.power,
}


class Varying(NamedTuple):
    """The values offset + scale × base.

    Numbers only change the offset and the scale, so the distributions of a large table are made
    once, at the end.
    """

    base: Values
    offset: Floats = _ZERO
    scale: Floats = _ONE

    @property
    def size(self) -> int:
        return _common_size(self.base.size, len(self.offset), len(self.scale))

    def as_values(self, size: int) -> Values:
        """Return the values of `size` rows. A single value is repeated for every row."""
        base = self.base
        if base.size != size:
            ((name, _, params),) = base.groups
            repeated = np.broadcast_to(params, (len(params), size))
            base = Values(size, (Group(name, np.arange(size), repeated),))
        elif self.offset is _ZERO and self.scale is _ONE:
            return base
        offset = np.broadcast_to(self.offset, size)
        return arithmetic.affine(base, offset, np.broadcast_to(self.scale, size))


Operand = Floats | Varying


def as_operand(values: Values) -> Operand:
    return Varying(values) if values.varies else values.mean()


def evaluate(node: Expression, known: Mapping[Expression, Operand]) -> Operand:
    """Return what a part of a formula comes to. `known` has the operand of every name in it."""
    try:
        with np.errstate(all="ignore"):  # each result that is not finite is refused, with its row
            return _evaluate(node, known)
    except arithmetic.FormError as error:
        raise FormulaError(error.fault, error.remedy, error.position) from None


def checked_values(operand: Operand, size: int) -> Values:
    """Return a formula's result as the values of `size` rows, which are finite and not negative."""
    if not size:
        return Values(0, ())
    try:
        with np.errstate(all="ignore"):
            if isinstance(operand, Varying):
                values = operand.as_values(size)
            else:
                values = Values.constant(np.broadcast_to(operand, size))
            is_too_large = _find_too_large(values)
            is_negative = arithmetic.least_of(values) < 0
    except arithmetic.FormError as error:
        raise FormulaError(error.fault, error.remedy, error.position) from None
    _refuse(
        is_too_large,
        "is not a finite number, or is too large",
        "Keep it below 1e100, and the σ of any uncertain_lognormal factors below 1.8138 in all.",
    )
    if is_negative.any():
        row = int(is_negative.argmax())
        fault = "is negative" if values.of_kind(CONSTANT)[row] else "can be negative"
        raise FormulaError(
            f"{fault}, since it comes to {values.notation(row)}",
            "Use 0 or more; max(..., 0) keeps a number from falling below 0.",
            row,
        )
    return values


def _find_too_large(values: Values) -> Flags:
    is_too_large = np.zeros(values.size, bool)
    for group in values.groups:
        is_sound = np.ones(len(group.positions), bool)
        for parameter in group.params:
            is_sound &= abs(parameter) <= LARGEST_VALUE
        if is_compound(group.name) or group.name.endswith("lognormal"):
            is_sound &= group.family.mean(group.params) <= LARGEST_VALUE
        is_too_large[group.positions] = ~is_sound
    return is_too_large


def _evaluate(node: Expression, known: Mapping[Expression, Operand]) -> Operand:
    if node in known:
        return known[node]
    if isinstance(node, Number):
        return np.array([node.value])
    if not isinstance(node, Operation | DistributionCall):
        raise FormulaError(
            f"holds the text {node.source} where a number belongs",
            "Compare a text with a column, as in (kind == 'ferry'). A column's name goes in "
            "backticks, as in `car share`.",
        )
    operands = [_evaluate(argument, known) for argument in node.arguments]
    if isinstance(node, DistributionCall):
        return _distribution(node, _require_numbers(node, operands))
    match node.operator, operands:
        case "+", [left, right]:
            return _add(left, right)
        case "-", [left, right]:
            return _subtract(left, right)
        case "*", [left, right]:
            return _multiply(left, right)
        case "/", [left, right]:
            return _divide(left, right, divisor_source=node.arguments[1].source)
        case "^", [Varying() as base, np.ndarray() as exponent]:
            return _power_of_beliefs(base, exponent)
        case operator, [operand] if operator == NEGATION:
            return _multiply(operand, -_ONE)
    numbers = _require_numbers(node, operands)
    if node.operator in _COMPARISONS:
        return _COMPARISONS[node.operator](*numbers).astype(float)
    return _apply_function(node, numbers)


def _add(left: Operand, right: Operand) -> Operand:
    if not isinstance(left, Varying):
        return _add(right, left) if isinstance(right, Varying) else _add_numbers(left, right)
    if not isinstance(right, Varying):
        return left._replace(offset=_add_numbers(left.offset, right))
    size = _common_size(left.size, right.size)
    return as_operand(arithmetic.add(left.as_values(size), right.as_values(size)))


def _add_numbers(left: Floats, right: Floats) -> Floats:
    sums = left + right
    is_negative = sums < 0
    if is_negative.any():
        sums[is_negative & (sums > -_ROUNDING * abs(left))] = 0.0
    return sums


def _subtract(left: Operand, right: Operand) -> Operand:
    return _add(left, _multiply(right, -_ONE))


def _multiply(left: Operand, right: Operand) -> Operand:
    if not isinstance(left, Varying):
        return _multiply(right, left) if isinstance(right, Varying) else left * right
    if not isinstance(right, Varying):
        offset = left.offset * right if left.offset.any() else _ZERO
        return Varying(left.base, offset, left.scale * right)
    # A scale that stays outside the product leaves one distribution for all the rows to share.
    scale = _ONE
    factors = []
    for factor in (left, right):
        if factor.offset.any():
            factors.append(factor)
        else:
            factors.append(Varying(factor.base))
            scale = scale * factor.scale
    size = _common_size(*(factor.size for factor in factors))
    product = arithmetic.multiply(*(factor.as_values(size) for factor in factors))
    return _multiply(as_operand(product), scale)


def _divide(left: Operand, right: Operand, divisor_source: str) -> Operand:
    if isinstance(right, Varying):
        raise FormulaError(
            f"would fall as {quote(divisor_source)} rises, since it divides by a value that varies",
            "Multiply instead: for an uncertain speed, give an uncertain pace, such as minutes "
            "per km.",
            _first_varying(right),
        )
    remedy = f"Correct it, or set a floor, as in max({divisor_source}, 1)."
    _refuse(right == 0, "divides by zero", remedy)
    if not isinstance(left, Varying):
        return left / right
    offset = left.offset / right if left.offset.any() else _ZERO
    return Varying(left.base, offset, left.scale / right)


def _power_of_beliefs(base: Varying, exponent: Floats) -> Operand:
    """Return a value that varies to a whole power, which is a product of so many copies."""
    is_whole = np.isin(exponent, np.arange(arithmetic.MOST_BELIEFS + 1))
    if not is_whole.all() or len(exponent) != 1:
        raise FormulaError(
            "raises a value that varies to a power that is not one whole number from 0 to "
            f"{arithmetic.MOST_BELIEFS}",
            "Put the power inside the distribution, as in L(1.01^years, 1.03^years).",
            _first_varying(base),
        )
    power: Operand = _ONE
    for _ in range(int(exponent[0])):
        power = _multiply(power, base)
    return power


def _require_numbers(node: Operation | DistributionCall, operands: list[Operand]) -> list[Floats]:
    """Return the operands of a function, a comparison or a distribution, none of which may vary."""
    numbers = []
    for argument, operand in zip(node.arguments, operands, strict=True):
        if isinstance(operand, Varying):
            raise FormulaError(
                f"uses {quote(argument.source)}, which varies, where only a number can stand",
                "Values that vary can only be added and multiplied. Multiply by it, as in "
                "growth * U(8, 12), or work inside the distribution, as in L(sqrt(a), sqrt(b)).",
                _first_varying(operand),
            )
        numbers.append(operand)
    return numbers


def _apply_function(node: Operation, arguments: list[Floats]) -> Floats:
    results: Floats = _FUNCTIONS[node.operator](*arguments)
    remedy = "Correct it, or keep its arguments in range with min(...) or max(...)."
    _refuse(~np.isfinite(results), f"has no finite number for {quote(node.source)}", remedy)
    return results


def _distribution(node: DistributionCall, arguments: list[Floats]) -> Operand:
    family = node.family
    params = np.array(np.broadcast_arrays(*arguments))
    group = Group(family.name, np.arange(params.shape[1]), params)
    fault = find_fault(family, sort_points(family, params))
    if fault:
        complaint, _, remedy = fault.complaint.partition(". ")
        if complaint.startswith("is negative"):
            remedy += ", so write 1 + L(-0.1, 0.1) as L(0.9, 1.1)"
        raise FormulaError(
            f"comes to {group.notation(fault.column)}, which {complaint}",
            f"{remedy}.",
            fault.column,
        )
    return as_operand(Values.of_sound_groups(params.shape[1], [group]))


def _first_varying(operand: Varying) -> int:
    return int(operand.base.of_kind(CONSTANT).argmin())


def _common_size(*sizes: int) -> int:
    """Return the number of rows of operands that each have that many entries, or a single one."""
    return next((size for size in sizes if size != 1), 1)


def _refuse(is_faulty: Flags, fault: str, remedy: str) -> None:
    if is_faulty.any():
        raise FormulaError(fault, remedy, int(is_faulty.argmax()))
