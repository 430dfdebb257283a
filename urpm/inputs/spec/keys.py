"""Every key of the spec, declared once. Inline lists and files both follow these declarations.

To add a top-level key, list it in `OPTIONS`; to add a column of places, in `TABLE_KEYS`. Then
`network/assemble.py` finds it in `draft.options`, or in the `columns` of the clients or sites.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from urpm.inputs.network.correlation import KEYS as CORRELATION_KEYS
from urpm.inputs.spec.long_form import value_text
from urpm.inputs.spec.yaml_tree import Item
from urpm.inputs.tables.columns import ColumnReader
from urpm.inputs.tables.formula import read_values
from urpm.inputs.tables.notation import NUMBER
from urpm.inputs.tables.optional_values import read_capacities, read_optional_values
from urpm.inputs.tables.places import read_existing, read_names
from urpm.inputs.tables.systems import system_named
from urpm.model.errors import quote, suggest_nearest
from urpm.model.network import METRICS
from urpm.model.rules import AUTO, FARTHEST, LEAST, OBJECTIVES
from urpm.model.terms import UNIT_KEYS, one_line


def _site_count(item: Item, key: str) -> int | str:
    text = item.text(f"`{key}`").strip()
    if text.lower() in (LEAST, AUTO):
        return text.lower()
    if not re.fullmatch(r"\+?0*[1-9][0-9]{0,9}(\.0*)?", text):
        raise item.error(
            f"{key} is {quote(text)}. "
            f"Give a whole number of sites, 1 or more; or {AUTO} or {LEAST}."
        )
    return int(float(text))


def _distance(item: Item, key: str, other: str = "") -> float:
    text = item.text(f"`{key}`").strip()
    if not (NUMBER.fullmatch(text) and 0 <= float(text) < FARTHEST):
        raise item.error(f"{key} is {quote(text)}. Give a finite distance of 0 or more{other}.")
    return float(text)


def _limit(item: Item, key: str) -> float | str:
    is_least = item.text(f"`{key}`").strip().lower() == LEAST
    return LEAST if is_least else _distance(item, key, f", or {LEAST}")


def _objective(item: Item, key: str) -> str:
    name = item.text(f"`{key}`").strip().lower()
    if name not in OBJECTIVES:
        raise item.error(f"{key} is {quote(name)}. Use {' or '.join(OBJECTIVES)}.")
    return name


def _level(item: Item, key: str) -> float:
    text = item.text(f"`{key}`").strip()
    if not (NUMBER.fullmatch(text) and 0 < float(text) < 1):
        raise item.error(f"{key} is {quote(text)}. Give a level above 0 and below 1, such as 0.9.")
    return float(text)


def _correlation(item: Item, key: str) -> float | dict[str, float]:
    if isinstance(item.value, dict):
        given = item.keys(CORRELATION_KEYS, f"`{key}`")
        return {name: _share(own, f"`{name}` of `{key}`") for name, own in given.items()}
    return _share(item, f"`{key}`")


def _share(item: Item, what: str) -> float:
    text = item.text(what).strip()
    if not (NUMBER.fullmatch(text) and 0 <= float(text) <= 1):
        raise item.error(f"{what} is {quote(text)}. Give a number from 0 to 1, such as 0.6.")
    return float(text)


def _metric(item: Item, key: str) -> str:
    name = item.text(f"`{key}`").strip().lower()
    if name not in METRICS:
        advice = suggest_nearest(name, METRICS, f"Use one of {', '.join(METRICS)}.")
        raise item.error(f"{quote(name)} is not a metric. {advice}")
    return name


def _travel(item: Item, key: str) -> str:
    way = item.text(f"`{key}`").strip().lower()
    if way not in ("to_site", "from_site"):
        raise item.error(
            f"{key} is {quote(way)}. Use to_site if clients travel, or from_site for deliveries."
        )
    return way


def _title(item: Item, key: str) -> str | None:
    return one_line(item.text(f"`{key}`"), "title", f"{item.where}: `{key}`")


def _units(item: Item, key: str) -> dict[str, str | None]:
    given = item.keys(UNIT_KEYS, f"`{key}`").items()
    return {
        name: one_line(own.text(f"`{name}` of `{key}`"), "unit", f"{own.where}: `{name}`")
        for name, own in given
        if not own.is_null
    }


OPTIONS: dict[str, Callable[[Item, str], object]] = {
    "p": _site_count,
    "directed": Item.flag,
    "metric": _metric,
    "travel": _travel,
    "max_distance": _limit,
    "unserved_cost": _distance,
    "within": _distance,
    "objective": _objective,
    "split": Item.flag,
    "capacity_level": _level,
    "correlation": _correlation,
    "title": _title,
    "units": _units,
}
"""The top-level keys other than sections, each with the function that reads it."""

PLACES, CONNECTIONS = ("vertices", "sites"), ("edges", "distances")
_LISTS = (*PLACES, "existing", "current", *CONNECTIONS)
"""The top-level keys that hold rows, inline or in a file."""
HISTORIES = ("weights", "lengths")  # the keys under `history`, each of which names a file
SECTIONS = (*_LISTS, *HISTORIES)
DISTANCE_KEYS = (*CONNECTIONS, "metric")
TOP_KEYS = tuple(dict.fromkeys(("p", "vertices", *DISTANCE_KEYS, *_LISTS, *OPTIONS, "history")))


_BLANKS = {"tab": "\t", "\\t": "\t", "\t": "\t", "space": " ", " ": " "}  # as separators


@dataclass(frozen=True)
class TableKey:
    """A key beside `file`, which says how to read it."""

    name: str
    sections: tuple[str, ...] = SECTIONS
    pattern: str = "[^\0]+"
    advice: str = "a name"
    refusal: str = ""
    """What to say of a file whose format does not take this key. If empty, it is ignored there."""

    def parse(self, item: Item) -> str:
        text = item.text(f"`{self.name}`")
        text = _BLANKS[text] if self.name == "separator" and text in _BLANKS else text.strip()
        if not re.fullmatch(self.pattern, text):
            raise item.error(f"`{self.name}` is {quote(text)}. Give {self.advice}.")
        return text


@dataclass(frozen=True)
class ColumnKey(TableKey):
    """A key that names a file's column, and is a field of an inline entry."""

    read: Callable[[ColumnReader, str], object] | None = None
    """Gives a list of places this column. Ids, coordinates and lengths are read with the rows."""
    is_value: bool = False
    """Whether it may hold distributions. Inline, all entries then give it or none do, unless
    it may be blank."""
    may_be_blank: bool = False
    implicit: bool = False
    """Whether `read` takes a file's column of this name unasked. Never so for a new key, which
    would change the meaning of released specs."""

    def parse(self, item: Item) -> str:
        return self.cell(item) if self.is_value else super().parse(item)

    def cell(self, item: Item) -> str:
        return value_text(item, f"`{self.name}`") if self.is_value else item.text(f"`{self.name}`")


class ListKey(TableKey):
    """Takes one value or a list. They are kept apart by the one character that none may hold."""

    def parse(self, item: Item) -> str:
        items = item.value if isinstance(item.value, list) and item.value else [item]
        return "\0".join(TableKey.parse(self, own) for own in items)


class SystemKey(TableKey):
    def parse(self, item: Item) -> str:
        if not system_named(text := super().parse(item)):
            raise item.error(
                f"`{self.name}` is {quote(text)}, which is not a known coordinate system. "
                "Give a code such as EPSG:27700."
            )
        return text


_ANY_PLACES = (*PLACES, "existing")
_MAY_BE_EMPTY = "[^\0]*"  # pandas and R leave the header of their ids empty
TABLE_KEYS = (
    TableKey("file"),
    TableKey("sheet", refusal="has no sheets"),
    TableKey("layer", refusal="has no layers"),
    TableKey("mode", ("edges",), "drive|walk|bike", "drive, walk or bike", "is not OpenStreetMap"),
    TableKey("header", SECTIONS, "[1-9][0-9]{0,8}", "the number of the header's row"),
    TableKey("separator", SECTIONS, r'[^"\w\s]|[\t ]', "one character in quotes, tab or space"),
    TableKey("decimal", SECTIONS, "[.,]", '"." or "," in quotes', "has only decimal points"),
    TableKey("encoding"),
    SystemKey("crs"),
    ColumnKey("id", (*_ANY_PLACES, "current", "weights"), _MAY_BE_EMPTY),
    *(ColumnKey(axis, _ANY_PLACES) for axis in ("x", "y", "lon", "lat")),
    ColumnKey("name", _ANY_PLACES, read=read_names),
    ColumnKey("node", _ANY_PLACES, read=ColumnReader.ids),
    TableKey("snap", PLACES),
    TableKey("snap_limit", PLACES, r"(\d+\.?\d*|\.\d+)([eE]\+?\d\d?)?", "a number of metres"),
    ColumnKey("existing", PLACES, read=read_existing, implicit=True),
    ColumnKey("current", PLACES, read=ColumnReader.flags),
    TableKey("existing", ("existing",)),  # picks the rows that count
    TableKey("current", ("current",)),  # so does this
    ColumnKey("weight", ("vertices",), read=read_values, is_value=True, implicit=True),
    ColumnKey("opening_cost", PLACES, read=read_optional_values, is_value=True, may_be_blank=True),
    ColumnKey("capacity", _ANY_PLACES, read=read_capacities, is_value=True, may_be_blank=True),
    ColumnKey("load", ("vertices",), read=read_values, is_value=True),
    ColumnKey("from", (*CONNECTIONS, "lengths"), _MAY_BE_EMPTY),
    ColumnKey("to", (*CONNECTIONS, "lengths")),
    ColumnKey("length", CONNECTIONS, is_value=True),
    ColumnKey("reverse_length", ("edges",), is_value=True),
    ColumnKey("oneway", ("edges",)),
    ListKey("unreachable", CONNECTIONS),
    TableKey("when", HISTORIES),
    TableKey("weight", ("weights",)),
    TableKey("length", ("lengths",)),
    TableKey("missing", HISTORIES, "zero|mean", "zero or mean"),
    TableKey("day_first", HISTORIES),
    TableKey("layout", ("distances", *HISTORIES), "long|matrix", "long or matrix"),
    TableKey("transpose", ("distances",)),
)
"""In the order in which messages list them, and columns are read."""


def table_keys(section: str) -> dict[str, TableKey]:
    return {key.name: key for key in TABLE_KEYS if section in key.sections}


def column_keys(section: str) -> dict[str, ColumnKey]:
    return {name: key for name, key in table_keys(section).items() if isinstance(key, ColumnKey)}
