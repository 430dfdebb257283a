"""The errors that urpm raises on purpose, and the wording that they share."""

import difflib
from collections.abc import Collection, Iterable, Sequence


class UrpmError(Exception):
    """A run that cannot give an answer. The message is meant for the user."""


class InputError(UrpmError, ValueError):
    """Bad input. The message says where it is, what is wrong and how to fix it."""


class InfeasibleError(UrpmError):
    """No plan of p sites serves every client."""


def quote(value: object) -> str:
    """A value as typed, cut short, with control characters made visible."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def list_some(names: Sequence[object], most: int = 6) -> str:
    """The first few names, and how many more there are."""
    shown = ", ".join(str(name)[:60] for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def suggest_nearest(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """A sentence that offers the nearest known name, or else `otherwise`."""
    folded = {option.casefold(): option for option in known}
    likeness = 0.6 if len(name) > 3 else 0.5
    near = difflib.get_close_matches(name.casefold()[:100], folded, n=1, cutoff=likeness)
    return f"Did you mean {quote(folded[near[0]])}?" if near else otherwise


def count(number: int, noun: str, plural: str = "") -> str:
    """A number with its noun: '1 site', '2 sites'."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def require_one_of(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {quote(value)}. Choose one of {', '.join(choices)}.")
