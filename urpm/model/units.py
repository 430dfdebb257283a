"""What the planner calls the study and its quantities. None of it changes a result."""

from collections.abc import Mapping
from typing import NamedTuple

from urpm.model.errors import InputError, quote

UNIT_KEYS = ("demand", "distance")
ANY_PERIOD = "period"  # for the entries of a history, if nothing shows them to be days or years
_LONGEST = {"title": 200, "unit": 40}  # a title is a heading, and a unit follows every figure


class TitleAndUnits(NamedTuple):
    title: str | None = None
    demand: str | None = None  # its unit, such as patients
    distance: str | None = None


def checked_label(text: object, kind: str, where: str) -> str | None:
    """A title or a unit, without its line breaks. None if it is blank."""
    if not isinstance(text, str):
        raise InputError(f"{where} is {quote(text)}. Give text.")
    if len(line := " ".join(text.split())) > _LONGEST[kind]:
        raise InputError(
            f"{where} has {len(line):,} characters. Shorten it to {_LONGEST[kind]} or fewer."
        )
    return line or None


def checked_units(units: object) -> dict[str, str | None]:
    if not isinstance(units, Mapping) or not set(units) <= set(UNIT_KEYS):
        raise InputError(
            f"units is {quote(units)}. Give a dict with `demand`, `distance` or both, such as "
            "{'demand': 'patients', 'distance': 'minutes'}."
        )
    return {key: checked_label(unit, "unit", f"`{key}` of units") for key, unit in units.items()}
