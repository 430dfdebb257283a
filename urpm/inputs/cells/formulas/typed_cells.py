"""Work out the values typed into a spec that are formulas of its parameters, such as `5 + loading`.

A typed cell may also be a number, a call on numbers, a duration or a slip. Those are left to the
readers of plain cells, which have better messages for them.
"""

import re
from contextlib import suppress

import numpy as np

from urpm.inputs.cells.formulas.evaluation import checked_values
from urpm.inputs.cells.formulas.parameters import Parameters
from urpm.inputs.cells.formulas.syntax import (
    DATE_OR_RANGE,
    Expression,
    FormulaError,
    parse_formula,
)
from urpm.inputs.cells.notation import NotationError, parse_value
from urpm.inputs.cells.tables.table import Cells
from urpm.model.arrays import Floats, Ints
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError

_OPERATOR = re.compile(r"[+*^×÷]|[\d)] */|/ *[\d(]")  # which a mistyped number or `n/a` lacks


def work_out_typed_cells(
    cells: Cells, numbers: Floats, parameters: Parameters
) -> tuple[Ints, Values]:
    """Return the rows whose cells are formulas, and their values. Each is NaN in `numbers`."""
    rows: list[int] = []
    groups = []
    for row in np.flatnonzero(np.isnan(numbers)).tolist():
        text = str(cells.text[row])
        try:
            tree = _parse_if_formula(text, parameters)
            if tree:
                (group,) = checked_values(parameters.evaluate(tree), 1).groups
                groups.append(group._replace(positions=np.array([len(rows)])))
                rows.append(row)
        except FormulaError as error:
            raise InputError(error.message(cells.where(row), text)) from None
    return np.array(rows, int), Values.of(len(rows), groups)


def _parse_if_formula(text: str, parameters: Parameters) -> Expression | None:
    """Return the tree of a text that has an operator or names a parameter, and otherwise None."""
    if _is_plain_value(text) or DATE_OR_RANGE.fullmatch(text):
        return None
    if _OPERATOR.search(text):
        return parse_formula(text)
    with suppress(FormulaError):
        tree = parse_formula(text)
        names = [node.name for node in tree.names()]
        if any(map(parameters.has_name_like, names)):
            return tree
    return None


def _is_plain_value(text: str) -> bool:
    try:
        parse_value(text)
    except NotationError:
        return False
    return True
