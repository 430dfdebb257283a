"""Read the spec's `parameters`, override some for one run, and put them into numeric keys."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from urpm.inputs.cells.formulas.binding import MATRIX_CELL
from urpm.inputs.cells.formulas.evaluation import Varying
from urpm.inputs.cells.formulas.parameters import Definition, Parameters
from urpm.inputs.cells.formulas.syntax import NAME, FormulaError, Name, parse_formula
from urpm.inputs.cells.tables.typed_columns import NumberColumn
from urpm.inputs.spec.items import Item
from urpm.inputs.spec.keys import OPTION_KEYS, PLACES
from urpm.inputs.spec.long_form import value_text
from urpm.inputs.spec.rule_items import NUMERIC_RULE_KEYS
from urpm.model.errors import InputError, list_some, quote, suggest_nearest
from urpm.model.rules import AUTO, LEAST

_RESERVED_NAMES = (MATRIX_CELL, "distance", AUTO, LEAST)  # which mean something else in some key
_SURE_DIGITS = 14  # of a result; without the rest, 10 * (0.1 + 0.2) is a whole number of sites


def read_parameters(item: Item | None, overrides: Mapping[str, Item]) -> Parameters:
    """Return the parameters under the spec's `item`, with `overrides` in place of some values."""
    if item is not None and not isinstance(item.value, dict):
        raise item.error("`parameters` must map names to values, as in {growth: 1.1}.")
    items = item.value if item and isinstance(item.value, dict) else {}
    for name, value in items.items():
        _check_name(name, value)
    require_parameters(overrides, list(items))
    definitions = {}
    for name, value in (items | dict(overrides)).items():
        text = value_text(value, f"the parameter {quote(name)}")
        if not text or value.is_null:
            raise value.error(
                f"the parameter {quote(name)} is empty. Give a number, or a belief such as "
                "L(0.9, 1.2)."
            )
        definitions[name] = Definition(text, value.where, is_overridden=name in overrides)
    return Parameters(definitions)


def require_parameters(overrides: Mapping[str, Item], names: list[str]) -> None:
    """Refuse to override anything but the parameters with these names."""
    for name, value in overrides.items():
        if name in names:
            continue
        remedy = "Define it under `parameters` in a spec first."
        if names:
            remedy = f"{suggest_nearest(name, names)} The parameters are {list_some(names)}."
        raise value.error(f"there is no parameter {quote(name)}. {remedy.lstrip()}")


def with_numbers_filled_in(items: dict[str, Item], parameters: Parameters) -> dict[str, Item]:
    """Return the top-level items with a number in each numeric key that names parameters."""
    filled = dict(items)
    for key in OPTION_KEYS:
        if key.is_numeric and key.name in items:
            filled[key.name] = with_number_filled_in(items[key.name], key.name, parameters)
    for section in PLACES:
        table = items.get(section)
        if table and table.names_table:
            filled[section] = _fill_in_keys(table, ("snap_limit",), parameters)
    supply = items.get("supply")
    if supply and isinstance(supply.value, dict) and "from" in supply.value:
        sources = _fill_in_keys(supply.value["from"], ("snap_limit",), parameters)
        filled["supply"] = replace(supply, value=supply.value | {"from": sources})
    if "rules" in items:
        filled["rules"] = _fill_in_keys(items["rules"], NUMERIC_RULE_KEYS, parameters)
    return filled


def _fill_in_keys(item: Item, keys: tuple[str, ...], parameters: Parameters) -> Item:
    """Return a mapping, or a list of them, with numbers in those `keys` that name parameters."""
    if isinstance(item.value, list):
        return replace(item, value=[_fill_in_keys(entry, keys, parameters) for entry in item.value])
    if not isinstance(item.value, dict):
        return item
    numbers = {
        key: with_number_filled_in(item.value[key], key, parameters)
        for key in keys
        if key in item.value
    }
    return replace(item, value=item.value | numbers)


def _check_name(name: str, value: Item) -> None:
    if name.lower() in _RESERVED_NAMES:
        raise value.key_error(
            f"{quote(name)} has a meaning of its own in a spec. Give the parameter another name."
        )
    if not NAME.fullmatch(name):
        raise value.key_error(
            f"{quote(name)} cannot be a parameter's name. Start it with a letter, and use only "
            "letters, digits and _."
        )


def with_number_filled_in(item: Item, key: str, parameters: Parameters) -> Item:
    """Return the item as a number, if it is a formula that names a parameter or misspells one.

    Anything else is left for the key's own parser to read or refuse.
    """
    if isinstance(item.value, dict):
        children = {
            name: with_number_filled_in(child, name, parameters)
            for name, child in item.value.items()
        }
        return replace(item, value=children)
    text = item.value.strip() if isinstance(item.value, str) else ""
    tree = None
    with suppress(FormulaError):
        tree = parse_formula(text)
    names = [node.name for node in tree.names()] if tree else []
    if not tree or text.lower() in _RESERVED_NAMES or not any(map(parameters.has_name_like, names)):
        return item
    try:
        operand = parameters.evaluate(tree)
    except FormulaError as error:
        raise InputError(error.message(item.where, text)) from None
    if isinstance(operand, Varying):
        raise item.error(f"`{key}` is {quote(text)}, which varies. It needs one number.")
    if not isinstance(tree, Name):
        operand = np.array([float(f"{operand[0]:.{_SURE_DIGITS}g}")])
    number = str(NumberColumn(operand).texts()[0])
    return replace(item, value=number, python_repr=f"{quote(text)}, which is {number}")
