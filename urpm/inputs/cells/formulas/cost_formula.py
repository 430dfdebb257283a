"""Read the formula of a `cost`, which is in `distance` and parameters, as a `Tariff`.

Each part that is made only of numbers is worked out here, once. Each belief, whether a parameter or
written in place, becomes a leaf. Whether the cost is sound depends on how far apart the network's
places are, so `join/money/tariff.py` checks that later.
"""

from typing import NamedTuple

from urpm.inputs.cells.formulas.evaluation import Varying, checked_values
from urpm.inputs.cells.formulas.parameters import Parameters
from urpm.inputs.cells.formulas.syntax import (
    DATE_OR_RANGE,
    DistributionCall,
    Expression,
    FormulaError,
    Name,
    Operation,
    parse_formula,
)
from urpm.inputs.text import tidy_name
from urpm.model.distributions.families import RANDOM
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, list_some, quote, suggest_nearest
from urpm.model.tariffs import DISTANCE, Belief, Formula, Step, Tariff


class GivenCost(NamedTuple):
    """A formula of cost as a spec gives it, before it is checked against the network."""

    tariff: Tariff
    belief_names: tuple[str, ...]  # how the formula writes each of the tariff's beliefs
    where: str  # its place in the spec and its key, as a message starts


def parse_cost(text: str, where: str, parameters: Parameters) -> GivenCost:
    """Return the cost that a formula stands for. An error starts with `where`."""
    maker = _FormulaMaker(parameters)
    try:
        if DATE_OR_RANGE.fullmatch(text):
            remedy = "Write a range as a belief, such as L(1.1, 1.3) * distance."
            raise FormulaError("looks like a range or a date", remedy)
        formula = maker.convert(parse_formula(tidy_name(text)))
    except FormulaError as error:
        raise InputError(error.message(where, text)) from None
    tariff = Tariff(formula, maker.beliefs, text=" ".join(text.split()))
    return GivenCost(tariff, tuple(maker.belief_names), where)


class _FormulaMaker:
    """The maker of a tariff's formula from a parsed one, which collects the beliefs on its way."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self.beliefs = Values(0, ())
        self.belief_names: list[str] = []

    def convert(self, node: Expression) -> Formula:
        """Return a part of the formula, as a number if it holds no distance and no belief."""
        if _is_distance(node):
            return DISTANCE
        if isinstance(node, Operation):
            operands = tuple(map(self.convert, node.operands))
            if not all(isinstance(operand, float) for operand in operands):
                return Step(node.operator, operands)
        self._require_parameters(node)
        operand = self._parameters.evaluate(node)
        if not isinstance(operand, Varying):
            return float(operand[0])
        return self._belief(node, checked_values(operand, 1))

    def _belief(self, node: Expression, value: Values) -> Belief:
        """Return the leaf for a value that varies. A parameter is one belief wherever it stands."""
        if value.count(RANDOM):
            raise FormulaError(
                f"holds the random value {node.source}",
                "A cost may hold beliefs, such as L(0.9, 1.2), but nothing random. Give a belief "
                "or a number, or put the randomness into the lengths or the weights.",
            )
        if isinstance(node, Name) and node.source in self.belief_names:
            return Belief(self.belief_names.index(node.source))
        self.beliefs = self.beliefs.followed_by(value)
        self.belief_names.append(node.source)
        return Belief(self.beliefs.size - 1)

    def _require_parameters(self, node: Expression) -> None:
        """Refuse any name but a parameter's, in a part that must not depend on the distance."""
        for name in node.names():
            if _is_distance(name) and isinstance(node, DistributionCall):
                raise FormulaError(
                    f"has `{DISTANCE}` inside a distribution",
                    f"Multiply by it instead, as in L(0.8, 1.2) * {DISTANCE}.",
                )
            if name.is_column or name.name not in self._parameters:
                raise self._unknown_name_error(name)

    def _unknown_name_error(self, name: Name) -> FormulaError:
        parameters = self._parameters.names
        remedy = (
            f"Write `{DISTANCE}` for the length of a journey, and define other names under "
            "`parameters`. A cost that differs by site is the sites' `unit_cost`."
        )
        if parameters:
            remedy += f" The parameters are {list_some(parameters)}."
        return FormulaError(
            f"names {quote(name.name)}, which is neither `{DISTANCE}` nor a parameter",
            suggest_nearest(name.name, [DISTANCE, *parameters], remedy),
        )


def _is_distance(node: Expression) -> bool:
    return isinstance(node, Name) and node.name.lower() == DISTANCE
