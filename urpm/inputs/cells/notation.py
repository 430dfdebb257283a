"""How a value is written: as a number, or as a *call* such as `Z(2, 3, 5)`.

A call names a family of distributions, and gives its parameters. The text is only parsed, and is
never evaluated as code.
"""

import functools
import re

from urpm.model.distributions.families import FAMILIES, Family
from urpm.model.errors import quote, suggest_nearest

NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_CALL = re.compile(r"([^\W\d]\w*) *\((.*)\)", re.DOTALL)
_NOT_FINITE_WORDS = ("nan", "inf", "infinity")
_FAMILY_INITIALS = {"l": "linear", "z": "zigzag", "u": "uniform"}


class NotationError(Exception):
    """What is wrong with a value and how to fix it, worded to follow the value itself."""


def parse_value(text: str) -> tuple[str, list[float]]:
    """Return the family's name and the parameters of a number, or of a call on numbers."""
    call = parse_call(text)
    if call:
        family, arguments = call
        return family.name, [_parse_number(argument) for argument in arguments]
    if not text:
        raise NotationError("is empty. Give a number, or a distribution such as L(2, 4).")
    if not NUMBER.fullmatch(text) and not _is_nan_or_infinity(text):
        raise NotationError("is not a value. Give a number like 1234.5, or a call like L(2, 4).")
    return "constant", [_parse_number(text)]


def parse_call(text: str) -> tuple[Family, list[str]] | None:
    """Return the family of a call and the texts of its arguments, or None if it is no call.

    Where the arguments are pairs `x=level`, all the x come first, and then all the levels.
    """
    match = _CALL.fullmatch(text)
    if not match:
        if text.count("(") > text.count(")"):
            raise NotationError("lacks its closing bracket. Add `)`, or put the value in quotes.")
        return None
    name, inside = match.groups()
    family = family_named(name)
    arguments = _split_arguments(inside) if inside.strip() else []
    if family.paired:
        pairs = [argument.split("=") for argument in arguments]
        if not pairs or any(len(pair) != 2 for pair in pairs):
            raise NotationError(f"needs pairs. Write {family.usage}.")
        return family, [x for x, _ in pairs] + [level for _, level in pairs]
    has_right_count = len(arguments) == family.arity if family.arity else len(arguments) > 0
    if not has_right_count:
        raise NotationError(f"has the wrong number of parameters. Write {family.usage}.")
    # With any number of parameters allowed, the count cannot expose "1,5, 2,5" as decimal commas.
    if not family.arity and re.search(r"\d,\d", inside) and ", " in inside and ";" not in inside:
        raise NotationError("mixes two uses of the comma. Write decimals with a point.")
    return family, arguments


@functools.lru_cache  # a table names the same few families in every row
def family_named(name: str) -> Family:
    """Return the family of distributions with this name or initial, in any case."""
    lowered = name.strip().lower()
    if lowered == "n":
        raise NotationError(
            "is ambiguous: N means two things in the literature. Write normal(mean, sd) for the "
            "random one or uncertain_normal(e, σ) for the uncertain one."
        )
    full_name = _FAMILY_INITIALS.get(lowered, lowered)
    known = [family_name for family_name in FAMILIES if family_name != "constant"]
    if full_name not in known:
        advice = suggest_nearest(full_name, known, f"Use one of {', '.join(known)}.")
        raise NotationError(f"names the unknown distribution {quote(name)}. {advice}")
    return FAMILIES[full_name]


def _parse_number(text: str) -> float:
    text = text.strip()
    if NUMBER.fullmatch(text):
        return float(text)
    if _is_nan_or_infinity(text):
        raise NotationError("is not a finite number. Give a finite number of 0 or more.")
    raise NotationError(f"holds {quote(text)} where a number belongs. Write numbers like 1234.5.")


def _is_nan_or_infinity(text: str) -> bool:
    return text.lower().lstrip("+-.") in _NOT_FINITE_WORDS


def _split_arguments(inside: str) -> list[str]:
    """Split the text between a call's brackets at its commas, or at its semicolons if it has any.

    Spreadsheets write semicolons where the comma is the decimal mark, so those commas become
    points. A comma within inner brackets, as in a column's name, separates nothing.
    """
    if ";" in inside:
        return [re.sub(r"(?<=\d),(?=\d)", ".", argument) for argument in inside.split(";")]
    return re.split(r",(?![^(]*\))", inside) if "(" in inside else inside.split(",")
