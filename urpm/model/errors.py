"""The errors that urpm raises on purpose, and the wording that their messages share.

A message that names an option of a run gets the name from `option`. A Python caller then reads the
keyword, such as `time_limit`, and the command line shows the flag in its place.
"""

import difflib
import re
from collections.abc import Callable, Collection, Iterable, Sequence

OptionSpelling = Callable[[str, str], str]
"""A function that writes an option in a message, from its keyword and the repr of its value.

The repr is empty where the message names the option alone.
"""

# Two private-use characters fence an option in. `quote` escapes them in anything that a user typed.
_OPTION_START = "\ue000"
_OPTION_END = "\ue001"
_MARKED_OPTION = re.compile(f"{_OPTION_START}([a-z_]+)=(.*?){_OPTION_END}")

_LONGEST_QUOTE = 60  # characters; enough to recognise a value, while a message stays readable
_LONGEST_COMPARED = 100  # characters; comparing names takes time that grows as their length squared
_SHORT_NAME = 3  # characters; one slip in so short a name leaves little that is alike
_LEAST_LIKENESS = 0.6  # difflib's own default
_LEAST_LIKENESS_IF_SHORT = 0.5


class UrpmError(Exception):
    """A run that cannot give an answer, and the base of every error that urpm raises on purpose.

    The message is meant for the user: it says what went wrong and what to try. The command line
    prints it and exits with status 1.

    Examples
    --------
    >>> try:
    ...     urpm.solve("samples/paper.yaml", p=0)
    ... except urpm.UrpmError as error:
    ...     print(type(error).__name__)
    InputError
    """

    def __init__(self, *args: object) -> None:
        self._marked_message = str(Exception(*args))
        has_options = _OPTION_START in self._marked_message
        super().__init__(*([message_of(self, _as_keyword)] if has_options else args))


class InputError(UrpmError, ValueError):
    """Bad input: a file, a spec or an argument that urpm cannot use.

    The message says where the fault is, what is wrong and how to fix it. The command line prints
    it and exits with status 2.

    Examples
    --------
    >>> try:
    ...     urpm.solve("samples/paper.yaml", p=2, gap=5)
    ... except urpm.InputError as error:
    ...     print(error)
    `gap` is 5. Give a fraction from 0 to below 1; 0.01 is 1%.
    """


class InfeasibleError(UrpmError):
    """No plan of p sites serves every client, within any limit on distance and any capacities.

    The message says what stands in the way, and what would allow a plan. The command line prints
    it and exits with status 1.

    Examples
    --------
    >>> try:
    ...     urpm.solve("samples/clinics/clinics.yaml", max_distance=3)
    ... except urpm.InfeasibleError:
    ...     print("No plan keeps every journey within 3 minutes.")
    No plan keeps every journey within 3 minutes.
    """


class LimitNotMetError(UrpmError):
    """A search found no plan within `max_distance`, though it cannot prove that there is none."""


def option(keyword: str, value: str | float | range | None = None) -> str:
    """Return the text that stands for an option, with its value if any, in an error's message.

    `option("solver", "mip")` reads as `solver='mip'` in Python, and as --solver mip on the command
    line. The text is only a mark until an `UrpmError` holds it, so it suits no note or warning.
    """
    value_repr = "" if value is None else repr(value)
    return f"{_OPTION_START}{keyword}={value_repr}{_OPTION_END}"


def message_of(error: UrpmError, spelling: OptionSpelling) -> str:
    """Return an error's message, with every option in it written by `spelling`."""
    return _MARKED_OPTION.sub(lambda mark: spelling(mark[1], mark[2]), error._marked_message)


def _as_keyword(keyword: str, value_repr: str) -> str:
    return f"`{keyword}={value_repr}`" if value_repr else f"`{keyword}`"


def quote(value: object) -> str:
    """Return a value in quotes as it was typed, cut short, with control characters made visible."""
    text = str(value)
    if len(text) > _LONGEST_QUOTE:
        text = text[: _LONGEST_QUOTE - len("...")] + "..."
    return repr(text)


def list_some(names: Sequence[object], most: int = 6) -> str:
    """Return the first `most` names with commas between, and then how many more there are."""
    listed = ", ".join(str(name)[:_LONGEST_QUOTE] for name in names[:most])
    if len(names) > most:
        return f"{listed} and {len(names) - most:,} more"
    return listed


def suggest_nearest(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """Return a sentence that offers the known name most like `name`, or else `otherwise`."""
    known_by_folded = {known_name.casefold(): known_name for known_name in known}
    likeness = _LEAST_LIKENESS if len(name) > _SHORT_NAME else _LEAST_LIKENESS_IF_SHORT
    folded = name.casefold()[:_LONGEST_COMPARED]
    matches = difflib.get_close_matches(folded, known_by_folded, n=1, cutoff=likeness)
    if not matches:
        return otherwise
    return f"Did you mean {quote(known_by_folded[matches[0]])}?"


def count(number: int, noun: str, plural: str = "") -> str:
    """Return a number with its noun: '1 site', '2 sites'. `plural` is for an irregular noun."""
    if number != 1:
        noun = plural or f"{noun}s"
    return f"{number:,} {noun}"


def require_one_of(name: str, value: object, choices: Collection[str]) -> None:
    """Raise an `InputError` unless `value`, which was given for `name`, is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {quote(value)}. Choose one of {', '.join(choices)}.")
