"""A study's title, and the units of its demand and distance.

They only label the output, and change no result.
"""

from collections.abc import Mapping
from typing import NamedTuple

from urpm.model.errors import InputError, quote

UNIT_KEYS = ("demand", "distance")
ANY_PERIOD = "period"  # for the entries of a history, if nothing shows them to be days or years
_MOST_CHARACTERS = {"title": 200, "unit": 40}  # a title is a heading; a unit follows every figure


class TitleAndUnits(NamedTuple):
    """The planner's own words for a study. Each is None if it was not given."""

    title: str | None = None
    demand: str | None = None  # the unit of demand, such as patients
    distance: str | None = None  # the unit of distance, such as minutes


def checked_label(text: object, kind: str, where: str) -> str | None:
    """Return a title or a unit on one line, or None if it is blank. Refuse one that is too long.

    `kind` is "title" or "unit". `where` says where the text was given, to open a message.
    """
    if not isinstance(text, str):
        raise InputError(f"{where} is {quote(text)}. Give text.")
    line = " ".join(text.split())
    most_characters = _MOST_CHARACTERS[kind]
    if len(line) > most_characters:
        raise InputError(
            f"{where} has {len(line):,} characters. Shorten it to {most_characters} or fewer."
        )
    return line or None


def checked_units(units: object) -> dict[str, str | None]:
    """Return the units that a Python caller gave, by quantity, or refuse them."""
    if not isinstance(units, Mapping) or not set(units) <= set(UNIT_KEYS):
        raise InputError(
            f"units is {quote(units)}. Give a dict with `demand`, `distance` or both, such as "
            "{'demand': 'patients', 'distance': 'minutes'}."
        )
    return {key: checked_label(unit, "unit", f"`{key}` of units") for key, unit in units.items()}
