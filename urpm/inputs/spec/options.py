"""The parsers of the spec's options, which are the top-level keys that hold no table.

Each takes the item under a key and that key's name, and returns the checked value. `keys.py`
says which key has which parser.
"""

import re

from urpm.inputs.cells.notation import NUMBER
from urpm.inputs.spec.items import Item
from urpm.model.errors import quote, suggest_nearest
from urpm.model.network import METRICS
from urpm.model.rules import AUTO, FARTHEST, LEAST, OBJECTIVES
from urpm.model.units import UNIT_KEYS, checked_label

_CORRELATION_KEYS = ("weights", "lengths", "between")
_WHOLE_NUMBER_FROM_1 = re.compile(r"\+?0*[1-9][0-9]{0,9}(\.0*)?")


def parse_site_count(item: Item, key: str) -> int | str:
    """Return a number of sites, or one of the words `least` and `auto`."""
    text = item.text(f"`{key}`").strip()
    if text.lower() in (LEAST, AUTO):
        return text.lower()
    if not _WHOLE_NUMBER_FROM_1.fullmatch(text):
        raise item.error(
            f"{key} is {item.shown}. Give a whole number of sites, 1 or more; or {AUTO} or {LEAST}."
        )
    return int(float(text))


def parse_distance(item: Item, key: str, alternative: str = "") -> float:
    """Return a finite distance of 0 or more. An error also offers the `alternative`."""
    text = item.text(f"`{key}`").strip()
    if not (NUMBER.fullmatch(text) and 0 <= float(text) < FARTHEST):
        raise item.error(
            f"{key} is {item.shown}. Give a finite distance of 0 or more{alternative}."
        )
    return float(text)


def parse_distance_limit(item: Item, key: str) -> float | str:
    """Return a distance, or the word `least`."""
    if item.text(f"`{key}`").strip().lower() == LEAST:
        return LEAST
    return parse_distance(item, key, f", or {LEAST}")


def parse_objective(item: Item, key: str) -> str:
    name = item.text(f"`{key}`").strip().lower()
    if name not in OBJECTIVES:
        raise item.error(f"{key} is {quote(name)}. Use {' or '.join(OBJECTIVES)}.")
    return name


def parse_level(item: Item, key: str) -> float:
    """Return the level of a quantile, strictly between 0 and 1."""
    text = item.text(f"`{key}`").strip()
    if not (NUMBER.fullmatch(text) and 0 < float(text) < 1):
        raise item.error(f"{key} is {item.shown}. Give a level above 0 and below 1, such as 0.9.")
    return float(text)


def parse_correlation(item: Item, key: str) -> float | dict[str, float]:
    """Return one correlation for all random values, or the given ones by their keys."""
    if not isinstance(item.value, dict):
        return _parse_fraction(item, f"`{key}`")
    correlations = item.mapping(_CORRELATION_KEYS, f"`{key}`")
    return {
        name: _parse_fraction(correlation, f"`{name}` of `{key}`")
        for name, correlation in correlations.items()
    }


def _parse_fraction(item: Item, what: str) -> float:
    text = item.text(what).strip()
    if not (NUMBER.fullmatch(text) and 0 <= float(text) <= 1):
        raise item.error(f"{what} is {item.shown}. Give a number from 0 to 1, such as 0.6.")
    return float(text)


def parse_metric(item: Item, key: str) -> str:
    name = item.text(f"`{key}`").strip().lower()
    if name not in METRICS:
        advice = suggest_nearest(name, METRICS, f"Use one of {', '.join(METRICS)}.")
        raise item.error(f"{quote(name)} is not a metric. {advice}")
    return name


def parse_travel(item: Item, key: str) -> str:
    direction = item.text(f"`{key}`").strip().lower()
    if direction not in ("to_site", "from_site"):
        raise item.error(
            f"{key} is {quote(direction)}. Use to_site if clients travel, or from_site for "
            "deliveries."
        )
    return direction


def parse_title(item: Item, key: str) -> str | None:
    """Return the title on one line, or None if it is blank."""
    return checked_label(item.text(f"`{key}`"), "title", f"{item.where}: `{key}`")


def parse_units(item: Item, key: str) -> dict[str, str | None]:
    """Return the name of each unit that is given, by the quantity that it measures."""
    units = {}
    for quantity, unit in item.mapping(UNIT_KEYS, f"`{key}`").items():
        if not unit.is_null:
            text = unit.text(f"`{quantity}` of `{key}`")
            units[quantity] = checked_label(text, "unit", f"{unit.where}: `{quantity}`")
    return units
