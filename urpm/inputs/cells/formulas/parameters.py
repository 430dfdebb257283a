"""The spec's parameters: named numbers and beliefs, which formulas and numeric keys may use.

A parameter is itself a formula, of numbers and other parameters. All beliefs share one level, so a
parameter that is a belief is the same wherever it is used. A random value has a draw of its own in
each row, so a parameter cannot be one.
"""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.formulas.evaluation import (
    Operand,
    Varying,
    as_operand,
    checked_values,
    evaluate,
)
from urpm.inputs.cells.formulas.syntax import (
    DATE_OR_RANGE,
    Expression,
    FormulaError,
    parse_formula,
)
from urpm.model.distributions.families import LARGEST_VALUE, RANDOM
from urpm.model.errors import InputError, list_some, quote, suggest_nearest
from urpm.model.formula_records import ParameterRecord


class Definition(NamedTuple):
    """A parameter as it was given."""

    text: str
    where: str  # its place in the spec, or the flag that set it
    is_overridden: bool = False  # whether it was set in place of the spec's own value


class Parameters:
    """The checked value of each parameter, with a record of those that have been used."""

    def __init__(self, definitions: Mapping[str, Definition]) -> None:
        self._definitions = dict(definitions)
        self._operands: dict[str, Operand] = {}
        self._used_names: set[str] = set()
        trees = {name: _parse(definition) for name, definition in definitions.items()}
        for name in self._in_working_order(trees):
            self._operands[name] = self._work_out(name, trees[name])

    def __contains__(self, name: str) -> bool:
        return name in self._definitions

    @property
    def names(self) -> list[str]:
        return list(self._definitions)

    def use(self, name: str) -> Operand:
        """Return a parameter's value, and record that it is used."""
        self._used_names.add(name)
        return self._operands[name]

    def evaluate(self, tree: Expression) -> Operand:
        """Return what a formula comes to whose names must all be parameters."""
        names = tree.names()
        for node in names:
            if node.is_column or node.name not in self:
                raise FormulaError(
                    f"names {quote(node.name)}, which is no parameter", self.advice_for(node.name)
                )
        return evaluate(tree, {node: self.use(node.name) for node in names})

    def has_name_like(self, name: str) -> bool:
        """Tell whether a name is a parameter's, or is near enough to be one misspelt."""
        return bool(suggest_nearest(name, self.names))

    def advice_for(self, unknown_name: str) -> str:
        """Return a sentence for a name that is no parameter: the nearest, or those that are."""
        if not self._definitions:
            return "Give a number, or define it under `parameters`."
        listed = f"The parameters are {list_some(self.names)}."
        return suggest_nearest(unknown_name, self.names, listed)

    def notes_on_unused(self) -> list[str]:
        """Return a note on each parameter that nothing has used so far."""
        return [
            f"{definition.where}: nothing uses the parameter {quote(name)}, so it has no effect. "
            "Name it in a formula, or remove it."
            for name, definition in self._definitions.items()
            if name not in self._used_names
        ]

    def records(self) -> tuple[ParameterRecord, ...]:
        """Return what a network keeps of each parameter, in the spec's order."""
        records = []
        for name, (text, _, is_overridden) in self._definitions.items():
            operand = self._operands[name]
            means = operand.base.mean() if isinstance(operand, Varying) else operand
            is_belief = isinstance(operand, Varying)
            records.append(ParameterRecord(name, text, float(means[0]), is_belief, is_overridden))
        return tuple(records)

    def _in_working_order(self, trees: dict[str, Expression]) -> list[str]:
        """Return the names with each after those that it uses, or refuse a circle of them."""
        used_names = {
            name: [node.name for node in tree.names() if node.name in self]
            for name, tree in trees.items()
        }
        try:
            return list(TopologicalSorter(used_names).static_order())
        except CycleError as error:
            first, *others = reversed(error.args[1])
            definition = self._definitions[first]
            raise InputError(
                f"{definition.where}: the parameter {quote(first)} is {quote(definition.text)}, "
                f"and so names itself: {first} needs {', which needs '.join(others)}. Where "
                "parameters name each other, give one of them as a number."
            ) from None

    def _work_out(self, name: str, tree: Expression) -> Operand:
        text, where, _ = self._definitions[name]
        try:
            operand = self.evaluate(tree)
            if not isinstance(operand, Varying):  # a number may be negative, as a slope may
                if not np.abs(operand[0]) <= LARGEST_VALUE:
                    raise FormulaError("is too large", "Use numbers below 1e100.")
                return operand
            values = checked_values(operand, 1)
        except FormulaError as error:
            raise InputError(error.message(where, text)) from None
        if values.count(RANDOM):
            raise InputError(
                f"{where}: the parameter {quote(name)} is {quote(text)}, which is random. A "
                "parameter is a number or a belief such as L(0.9, 1.2). Write a random value into "
                "the formula itself, where each row has a draw of its own."
            )
        return as_operand(values)


def _parse(definition: Definition) -> Expression:
    try:
        if DATE_OR_RANGE.fullmatch(definition.text):
            remedy = "Write a range as a belief, such as L(1.1, 1.3), or give one number."
            raise FormulaError("looks like a range or a date", remedy)
        return parse_formula(definition.text)
    except FormulaError as error:
        raise InputError(error.message(definition.where, definition.text)) from None
