"""A study's title, and the units of its demand, distance and cost.

They only label the output, and change no result.
"""

from typing import NamedTuple

from urpm.model.errors import InputError

UNIT_KEYS = ("demand", "distance", "cost")
ANY_PERIOD = "period"  # for the entries of a history, if nothing shows them to be days or years
_MOST_CHARACTERS = {"title": 200, "unit": 40}  # a title is a heading; a unit follows every figure


class TitleAndUnits(NamedTuple):
    """The planner's own words for a study. Each is None if it was not given."""

    title: str | None = None
    demand: str | None = None  # the unit of demand, such as patients
    distance: str | None = None  # the unit of distance, such as minutes
    cost: str | None = None  # the unit of cost, such as £ or EUR


def checked_label(text: str, kind: str, where: str) -> str | None:
    """Return a title or a unit on one line, or None if it is blank. Refuse one that is too long.

    `kind` is "title" or "unit". `where` says where the text was given, to open a message.
    """
    line = " ".join(text.split())
    most_characters = _MOST_CHARACTERS[kind]
    if len(line) > most_characters:
        raise InputError(
            f"{where} has {len(line):,} characters. Shorten it to {most_characters} or fewer."
        )
    return line or None
