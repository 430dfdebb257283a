"""A spec as a tree of items, each of which knows where it came from.

An item holds text, a list of items, a mapping of them, or a data frame. Numbers and flags are kept
as text until a key's parser reads them, so the same checks serve a spec that was parsed from YAML
and one that was given as Python values.
"""

import math
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Set, ValuesView
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np

from urpm.inputs import limits
from urpm.inputs.cells.python_values import is_number, python_text
from urpm.inputs.text import tidy_name
from urpm.model.errors import InputError, quote, suggest_nearest

NO_LINE = 0  # the line of an item that was given in Python
_NULL_WORDS = ("", "~", "null", "Null", "NULL")
_TRUE_WORDS = ("true", "yes", "on", "1")
_FALSE_WORDS = ("false", "no", "off", "0")
_REST_OF_NUMBER = re.compile(r"\d[\d.]*%?")
_KEY_WITHOUT_SPACE = re.compile(r"[ -]*([A-Za-z_]\w+):(\S+)")
_TYPES_WITH_TEXT = (date, timedelta, np.datetime64, np.timedelta64, Decimal, UUID)


@dataclass(frozen=True, eq=False)
class Frame:
    """A pandas DataFrame in a spec. Sections that are given the same one share one `Frame`."""

    name: str
    """What messages call it, which is its first place in the spec."""
    data: Any


@dataclass(slots=True)
class Item:
    """One value of a spec, with the place that its errors name."""

    source: str
    """The file that it is in. If it was given in Python, the way to it, such as `spec['p']`."""
    line: int
    value: "str | list[Item] | dict[str, Item] | Frame"
    plain: bool = False
    """Whether it was written without quotes, or was given in Python as anything but text."""
    size: int = 1
    """How many items it holds, itself included. This limits what YAML aliases may expand to."""
    key_line: int = NO_LINE
    """The line of its key, if it is a value of a mapping."""
    python_repr: str = ""
    """How Python writes it, if it was given as anything but text."""

    @property
    def where(self) -> str:
        """The place that an error names, such as "net.yaml, line 3"."""
        return self._at_line(self.line)

    @property
    def is_null(self) -> bool:
        return self.plain and self.value in _NULL_WORDS

    @property
    def shown(self) -> str:
        """The item's single value, written as a message shows it."""
        return self.python_repr or quote(str(self.value).strip())

    @property
    def names_table(self) -> bool:
        """Whether it is a mapping with a `file`, or with a data frame under `data`."""
        if not isinstance(self.value, dict):
            return False
        # A typed vertex may have the id `data`, so that key alone says nothing.
        has_frame = "data" in self.value and isinstance(self.value["data"].value, Frame)
        return has_frame or "file" in self.value

    def error(self, message: str) -> InputError:
        """Return an error that starts with this item's place."""
        return InputError(f"{self.where}: {message}")

    def key_error(self, message: str) -> InputError:
        """Return an error that starts with the place of the key that this item is under."""
        return InputError(f"{self._at_line(self.key_line or self.line)}: {message}")

    def text(self, what: str) -> str:
        """Return its single value. An error calls the item `what`."""
        if isinstance(self.value, str):
            return self.value
        shapes = {list: "a list", dict: "a mapping", Frame: "a data frame"}
        raise self.error(f"{what} is {shapes[type(self.value)]}. Give a single value.")

    def flag(self, key: str) -> bool:
        """Return its value as true or false. An error names the `key` that it is under."""
        word = self.text(f"`{key}`").strip().lower()
        is_flag = word in _TRUE_WORDS + _FALSE_WORDS
        # To Python the text "false" is true, so it is refused and not guessed at.
        if self.line == NO_LINE and not (is_flag and self.plain):
            raise self.error(f"{key} is {self.shown}. Give True or False.")
        if not is_flag:
            raise self.error(f"`{key}` is {quote(self.value)}. Use true or false.")
        return word in _TRUE_WORDS

    def mapping(
        self, allowed: Collection[str], what: str, hints: Mapping[str, str] | None = None
    ) -> "dict[str, Item]":
        """Return its mapping, which may hold only the `allowed` keys. An error calls it `what`.

        `hints` has the advice for some keys that are not allowed, but that people often try.
        """
        listed = f"The keys are {', '.join(allowed)}."
        if not isinstance(self.value, dict):
            raise self.error(f"{what} must be a mapping, written `key: value`. {listed}")
        for key, child in self.value.items():
            if key not in allowed:
                child.refuse_slip_in_punctuation(key)
                advice = (hints or {}).get(key.lower()) or suggest_nearest(key, allowed, listed)
                raise child.key_error(f"{quote(key)} is not a key of {what}. {advice}")
        return self.value

    def refuse_slip_in_punctuation(self, key: str) -> None:
        """Refuse the item if only a slip made its `key` a key, as in `{a: 1,500}` or `{a:1}`."""
        if not self.is_null or self.line == NO_LINE:
            return
        if _REST_OF_NUMBER.fullmatch(key):
            raise self.key_error(
                f"a comma has cut a number before {quote(key)}. Write 1500 or 1.5, never 1,500."
            )
        advice = advice_on_colon(key)
        if advice:
            raise self.key_error(f"{quote(key)} was read as one word. {advice}")

    def frames(self) -> Iterator[Frame]:
        """Yield the data frames that it holds, directly or in nested mappings and lists."""
        if isinstance(self.value, Frame):
            yield self.value
        elif not isinstance(self.value, str):
            children = self.value.values() if isinstance(self.value, dict) else self.value
            for child in children:
                yield from child.frames()

    def _at_line(self, line: int) -> str:
        return self.source if line == NO_LINE else f"{self.source}, line {line}"


def advice_on_colon(text: str) -> str:
    """Return what to write in place of a text such as `at_most:1`, or "" for any other text."""
    match = _KEY_WITHOUT_SPACE.match(text)
    return f"Add a space after the colon, as in `{match[1]}: {match[2]}`." if match else ""


def item_from_python(value: object, source: str, known_frames: Collection[Frame] = ()) -> Item:
    """Return the tree that stands for a Python value, which messages call `source`.

    None is YAML's null, and a tuple, a set, an array, a Series or an index is a list. A data frame
    that is among the `known_frames` keeps its name, so that it still counts as one table.
    """
    frame_of_id = {id(frame.data): frame for frame in known_frames}
    return _convert(value, source, frame_of_id, depth=0)


def is_pandas(value: Any) -> bool:
    """Tell whether a value is a Series or a DataFrame, without importing pandas."""
    return hasattr(value, "iloc") and hasattr(value, "index")


def is_frame(value: Any) -> bool:
    return is_pandas(value) and value.ndim == 2


def _convert(value: Any, source: str, frame_of_id: dict[int, Frame], depth: int) -> Item:
    if is_frame(value):
        return Item(source, NO_LINE, frame_of_id.setdefault(id(value), Frame(source, value)))
    elements = _elements_of(value)
    if elements is None and not isinstance(value, Mapping):
        return _single_value(value, source)
    if depth >= limits.NESTING:
        raise InputError(f"{source}: this is nested more than {limits.NESTING} deep. Flatten it.")
    if elements is not None:
        items = []
        for position, element in enumerate(elements):
            element_source = f"{source}[{position}]"
            _require_order(element, element_source)  # an entry's fields go by their places
            if isinstance(element, float | np.floating) and math.isnan(element):
                raise InputError(f"{element_source}: this is missing. Fill it in, or drop it.")
            items.append(_convert(element, element_source, frame_of_id, depth + 1))
        return Item(source, NO_LINE, items)
    children = {}
    for key, child in value.items():
        name = tidy_name(_single_value(key, source).text("a key"))
        child_source = f"{source}[{name!r}]"
        if name in children:
            raise InputError(f"{source}: the key {quote(name)} is repeated. Keep one.")
        if name == "params":  # those of a distribution
            _require_order(child, child_source)
        children[name] = _convert(child, child_source, frame_of_id, depth + 1)
    return Item(source, NO_LINE, children)


def _elements_of(value: Any) -> list[Any] | None:
    """Return the elements of a value that stands for a list, or None for any other value.

    Those of a set are sorted, since its own order differs from run to run.
    """
    if isinstance(value, set | frozenset):
        return sorted(value, key=python_text)
    if isinstance(value, list | tuple | range | Set | ValuesView | Iterator):
        return list(value)
    if isinstance(value, np.matrix):  # whose rows are matrices in their turn
        return value.tolist()
    is_array = bool(getattr(value, "shape", ())) and not hasattr(type(value), "columns")
    return list(value) if is_array and isinstance(value, Iterable) else None


def _require_order(value: object, source: str) -> None:
    if isinstance(value, set | frozenset):
        raise InputError(f"{source}: a set has no order, and order matters here. Give a list.")


def _single_value(value: object, source: str) -> Item:
    if value is None:
        return Item(source, NO_LINE, "", plain=True, python_repr="None")
    if isinstance(value, os.PathLike):
        return Item(source, NO_LINE, os.fsdecode(value))
    if isinstance(value, str):
        return Item(source, NO_LINE, python_text(value))
    if isinstance(value, bool | np.bool_):
        text = str(value).lower()
    elif is_number(value) or (isinstance(value, _TYPES_WITH_TEXT) and not _is_no_time(value)):
        text = python_text(value)
    else:
        raise InputError(
            f"{source}: {quote(value)} is of the type {type(value).__name__}. Give text, a number, "
            "a list or a dict."
        )
    return Item(source, NO_LINE, text, plain=True, python_repr=repr(value))


def _is_no_time(value: object) -> bool:
    """Tell whether a date or a duration is NaT, which marks a missing one."""
    return str(value) == "NaT"
