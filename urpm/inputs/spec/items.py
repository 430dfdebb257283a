"""A spec as a tree of items, each of which knows where it came from.

An item holds text, a list of items, a mapping of them, or a data frame. Numbers and flags are kept
as text until a key's parser reads them, so the same checks serve a spec that was parsed from YAML
and one that was given as Python values.
"""

import os
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from urpm.inputs import limits
from urpm.inputs.cells.typed_columns import EXACT_INTEGER_LIMIT
from urpm.inputs.text import tidy_name
from urpm.model.errors import InputError, quote, suggest_nearest

NO_LINE = 0  # the line of an item that was given in Python
_NULL_WORDS = ("", "~", "null", "Null", "NULL")
_TRUE_WORDS = ("true", "yes", "on", "1")
_FALSE_WORDS = ("false", "no", "off", "0")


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
    """How Python writes it, if it was given as a number or a flag."""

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

    def mapping(self, allowed: Collection[str], what: str) -> "dict[str, Item]":
        """Return its mapping, which may hold only the `allowed` keys. An error calls it `what`."""
        listed = f"The keys are {', '.join(allowed)}."
        if not isinstance(self.value, dict):
            raise self.error(f"{what} must be a mapping, written `key: value`. {listed}")
        for key, child in self.value.items():
            if key not in allowed:
                advice = suggest_nearest(key, allowed, listed)
                raise child.key_error(f"{quote(key)} is not a key of {what}. {advice}")
        return self.value

    def frames(self) -> Iterator[Frame]:
        """Yield the data frames that it holds, directly or in nested mappings."""
        if isinstance(self.value, Frame):
            yield self.value
        elif isinstance(self.value, dict):
            for child in self.value.values():
                yield from child.frames()

    def _at_line(self, line: int) -> str:
        return self.source if line == NO_LINE else f"{self.source}, line {line}"


def item_from_python(value: object, source: str, known_frames: Collection[Frame] = ()) -> Item:
    """Return the tree that stands for a Python value, which messages call `source`.

    None is YAML's null. A data frame that is among the `known_frames` keeps its name, so that it
    still counts as one table.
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
    is_array = isinstance(value, np.ndarray) and value.ndim > 0
    if not (is_array or isinstance(value, Mapping | list | tuple | range)):
        return _single_value(value, source)
    if depth >= limits.NESTING:
        raise InputError(f"{source}: this is nested more than {limits.NESTING} deep. Flatten it.")
    if not isinstance(value, Mapping):
        elements = [
            _convert(element, f"{source}[{position}]", frame_of_id, depth + 1)
            for position, element in enumerate(value)
        ]
        return Item(source, NO_LINE, elements)
    children = {}
    for key, child in value.items():
        name = tidy_name(_single_value(key, source).text("a key"))
        if name in children:
            raise InputError(f"{source}: the key {quote(name)} is repeated. Keep one.")
        children[name] = _convert(child, f"{source}[{name!r}]", frame_of_id, depth + 1)
    return Item(source, NO_LINE, children)


def _single_value(value: object, source: str) -> Item:
    if value is None:
        return Item(source, NO_LINE, "", plain=True, python_repr="None")
    if isinstance(value, str | os.PathLike):
        return Item(source, NO_LINE, str(os.fspath(value)))
    if isinstance(value, bool | np.bool_):
        text = str(value).lower()
    elif isinstance(value, Real) and not isinstance(value, np.timedelta64):
        text = _number_text(value)
    else:
        raise InputError(
            f"{source}: {quote(value)} is of the type {type(value).__name__}. Give text, a number, "
            "a list or a dict."
        )
    return Item(source, NO_LINE, text, plain=True, python_repr=repr(value))


def _number_text(number: Real) -> str:
    """Return text that reads back as the same number. A whole one has no point, as befits an id."""
    if isinstance(number, Integral):
        return str(int(number))
    as_float = float(number)
    is_whole = as_float.is_integer() and abs(as_float) < EXACT_INTEGER_LIMIT
    return str(int(as_float)) if is_whole else repr(as_float)
