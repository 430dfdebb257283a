"""How a value is written: a number, or a call such as `Z(2, 3, 5)`. Nothing is evaluated."""

import functools
import re

from urpm.model.distributions.families import FAMILIES, Family
from urpm.model.errors import quote, suggest_nearest

NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_CALL = re.compile(r"([^\W\d]\w*) *\((.*)\)", re.DOTALL)
_NOT_FINITE = ("nan", "inf", "infinity")
_SHORT = {"l": "linear", "z": "zigzag", "u": "uniform"}


class NotationError(Exception):
    """What is wrong with a value and how to fix it, worded to follow the value itself."""


def number(text: str) -> float:
    text = text.strip()
    if NUMBER.fullmatch(text):
        return float(text)
    if text.lower().lstrip("+-.") in _NOT_FINITE:
        raise NotationError("is not a finite number. Give a finite number of 0 or more.")
    raise NotationError(f"holds {quote(text)} where a number belongs. Write numbers like 1234.5.")


@functools.lru_cache  # a table names the same few families in every row
def family_named(name: str) -> Family:
    folded = name.strip().lower()
    if folded == "n":
        raise NotationError(
            "is ambiguous: N means two things in the literature. Write normal(mean, sd) for the "
            "random one or uncertain_normal(e, σ) for the uncertain one."
        )
    known = [other for other in FAMILIES if other != "constant"]
    if (folded := _SHORT.get(folded, folded)) not in known:
        advice = suggest_nearest(folded, known, f"Use one of {', '.join(known)}.")
        raise NotationError(f"names the unknown distribution {quote(name)}. {advice}")
    return FAMILIES[folded]


def call(text: str) -> tuple[Family, list[str]] | None:
    """The family and the arguments of a call, or None for text that is no call.

    Where there are pairs `x=level`, all the x come first.
    """
    match = _CALL.fullmatch(text)
    if not match:
        if text.count("(") > text.count(")"):
            raise NotationError("lacks its closing bracket. Add `)`, or put the value in quotes.")
        return None
    family, inside = family_named(match[1]), match[2]
    arguments = _arguments(inside) if inside.strip() else []
    if family.paired:
        pairs = [argument.split("=") for argument in arguments]
        if not pairs or any(len(pair) != 2 for pair in pairs):
            raise NotationError(f"needs pairs. Write {family.usage}.")
        return family, [pair[side] for side in (0, 1) for pair in pairs]
    if len(arguments) != (family.arity or max(1, len(arguments))):
        raise NotationError(f"has the wrong number of parameters. Write {family.usage}.")
    if not family.arity and re.search(r"\d,\d", inside) and ", " in inside and ";" not in inside:
        raise NotationError("mixes two uses of the comma. Write decimals with a point.")
    return family, arguments


def value(text: str) -> tuple[str, list[float]]:
    """The family's name and the parameters of a number or a call on numbers."""
    if parsed := call(text):
        return parsed[0].name, [number(argument) for argument in parsed[1]]
    if not text:
        raise NotationError("is empty. Give a number, or a distribution such as L(2, 4).")
    if not NUMBER.fullmatch(text) and text.lower().lstrip("+-.") not in _NOT_FINITE:
        raise NotationError("is not a value. Give a number like 1234.5, or a call like L(2, 4).")
    return "constant", [number(text)]


def _arguments(inside: str) -> list[str]:
    if ";" in inside:  # as spreadsheets write it where the comma is the decimal mark
        return [re.sub(r"(?<=\d),(?=\d)", ".", part) for part in inside.split(";")]
    return re.split(r",(?![^(]*\))", inside) if "(" in inside else inside.split(",")
