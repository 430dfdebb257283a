"""The keys of a section's table, each declared once, with its description for the manual.

A section that names a `file` has *table keys* beside it, which say how to read that file. Some of
them name a column, and those are also the fields of an entry that is typed into the spec.

To add a column of places, list it in `TABLE_KEYS`. The code that assembles the network then finds
it in the `columns` of the clients or the sites.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from urpm.inputs.cells.columns import LIST_SEPARATOR, ColumnReader
from urpm.inputs.cells.formulas.reading import read_limits, read_optional_values
from urpm.inputs.cells.tables.cell_range import RANGE_PATTERN
from urpm.inputs.cells.tables.sheet import NO_HEADER
from urpm.inputs.rows.footers import read_values_above_footer
from urpm.inputs.rows.places import read_existing, read_names, read_nodes
from urpm.inputs.spec.items import Item
from urpm.inputs.spec.keys import CONNECTIONS, HISTORIES, PLACES, SECTIONS, SpecKey
from urpm.inputs.spec.long_form import value_text
from urpm.model.coordinate_systems import system_named
from urpm.model.errors import quote

_WITH_SITES = (*PLACES, "existing")  # the sections whose rows may be sites
_LOCATED = (*_WITH_SITES, "supply")  # those whose rows may have coordinates
_ANY_TEXT = f"[^{LIST_SEPARATOR}]+"
_ANY_TEXT_OR_NONE = f"[^{LIST_SEPARATOR}]*"  # pandas and R leave the header of their ids empty
_BLANK_SEPARATORS = {"tab": "\t", "\\t": "\t", "\t": "\t", "space": " ", " ": " "}


@dataclass(frozen=True)
class TableKey(SpecKey):
    """A key beside `file`, which says how to read the table."""

    sections: tuple[str, ...] = SECTIONS
    """The sections that take this key."""
    pattern: str = _ANY_TEXT
    """A regular expression that its text must match."""
    advice: str = "a name"
    """What an error asks for, if the text does not match."""
    refusal: str = ""
    """What to say of a file whose format does not take this key. If empty, it is ignored there."""

    def parse(self, item: Item) -> str:
        """Return the key's text, checked against its pattern."""
        text = item.text(f"`{self.name}`")
        if self.name == "separator" and text in _BLANK_SEPARATORS:
            text = _BLANK_SEPARATORS[text]
        else:
            text = text.strip()
        if not re.fullmatch(self.pattern, text):
            raise item.error(f"`{self.name}` is {quote(text)}. Give {self.advice}.")
        return text


@dataclass(frozen=True)
class ColumnKey(TableKey):
    """A key that names a table's column, and is also a field of an entry typed into the spec."""

    read: Callable[[ColumnReader, str], object] | None = None
    """Reads this column for a list of places. Ids, coordinates and lengths have no such function,
    since they are read with the rows."""
    is_value: bool = False
    """Whether it may hold distributions. Typed entries must then all give it, or none, unless it
    `may_be_blank`."""
    may_be_blank: bool = False
    implicit: bool = False
    """Whether `read` takes a file's column of this name unasked. Never set this for a new key,
    since it would change the meaning of released specs."""

    def parse(self, item: Item) -> str:
        return self.cell_text(item) if self.is_value else super().parse(item)

    def cell_text(self, item: Item) -> str:
        """Return this field of a typed entry, as a cell of a table would hold it."""
        what = f"`{self.name}`"
        return value_text(item, what) if self.is_value else item.text(what)


class PointKey(ColumnKey):
    """The key of a column of points. A typed entry may give its point as a list of two numbers."""

    def cell_text(self, item: Item) -> str:
        if not isinstance(item.value, list):
            return super().cell_text(item)
        return f"[{', '.join(ColumnKey.cell_text(self, number) for number in item.value)}]"


class ListKey(TableKey):
    """A table key that takes one value or a list of them."""

    def parse(self, item: Item) -> str:
        """Return the values as one text, which `ColumnReader.listed_values` splits again."""
        elements = item.value if isinstance(item.value, list) and item.value else [item]
        return LIST_SEPARATOR.join(TableKey.parse(self, element) for element in elements)


class ShapingKey(TableKey):
    """A table key that takes a list or a mapping, which `shaping.py` parses."""


class SystemKey(TableKey):
    """A table key that names a coordinate system."""

    def parse(self, item: Item) -> str:
        text = super().parse(item)
        if not system_named(text):
            raise item.error(
                f"`{self.name}` is {quote(text)}, which is not a known coordinate system. "
                "Give a code such as EPSG:27700."
            )
        return text


TABLE_KEYS = (
    TableKey(
        "file",
        "The path of the table, relative to the spec. A pattern such as `od_*.csv` puts the rows "
        "of several files together.",
    ),
    TableKey(
        "sheet",
        "The name of the workbook's sheet, by default the one that has the columns. A pattern such "
        'as `"*"` stacks the sheets that match, and the column `sheet` holds the name of each.',
        refusal="has no sheets",
    ),
    TableKey(
        "range",
        "The cells of the sheet or the text file that hold the table, as `E:G` or `E3:G40`. By "
        "default all of them are read.",
        pattern=RANGE_PATTERN,
        advice="columns such as E:G, or cells such as E3:G40",
        refusal="has no lettered columns",
    ),
    TableKey(
        "layer",
        "The name of the GeoPackage's layer. By default it is the one layer that fits.",
        refusal="has no layers",
    ),
    TableKey(
        "mode",
        "Who travels on an OpenStreetMap extract: `drive`, the default, `walk` or `bike`. It "
        "decides which ways are open, which are one-way, and their speeds.",
        ("edges",),
        pattern="drive|walk|bike",
        advice="drive, walk or bike",
        refusal="is not OpenStreetMap",
    ),
    TableKey(
        "header",
        "The number of the header's row, counted from 1. By default it is the first row that has "
        "the columns, among the first 100. With `no`, a matrix of distances has none, and its "
        "columns are numbered from 1.",
        pattern="|".join(["[1-9][0-9]{0,8}", *NO_HEADER]),
        advice="the number of the header's row",
    ),
    TableKey(
        "separator",
        "What separates the cells of a text file: one character in quotes, `tab` or `space`. By "
        "default it is worked out from the file.",
        pattern=r'[^"\w\s]|[\t ]',
        advice="one character in quotes, tab or space",
    ),
    TableKey(
        "decimal",
        'The decimal mark, `"."` or `","`. By default it is worked out from numbers that can be '
        "read in only one way.",
        pattern="[.,]",
        advice='"." or "," in quotes',
        refusal="has only decimal points",
    ),
    TableKey(
        "encoding",
        "The encoding of the file's text, such as `cp1250`. By default it is UTF-8 or UTF-16 if "
        "the file fits one, and otherwise cp1252, with a note.",
    ),
    SystemKey(
        "crs",
        "The system that the coordinates are in: a code such as `EPSG:27700`, WKT or a PROJ "
        "string. By default it is what the file declares, or WGS 84 for GeoJSON and for `lon` and "
        "`lat`.",
    ),
    ShapingKey(
        "join",
        "More tables, whose columns are added by id. Each takes a table's usual keys, and "
        "`rename`. By default there are none.",
        (*_LOCATED, "current"),
    ),
    ShapingKey(
        "rename",
        "Within a `join`, new names for some of that table's columns, as in `{Total: people}`.",
        (*_LOCATED, "current"),
    ),
    ShapingKey(
        "only",
        "The rows to keep: a list of ids, or a mapping from a column to one value or several. By "
        "default every row counts.",
    ),
    ShapingKey(
        "without",
        "The rows to leave out, in any form that `only` takes. In a matrix, an id also drops its "
        "column. An empty list confirms that no client is a row of totals.",
    ),
    TableKey(
        "repeats",
        "With `sum`, the rows of one id are parts of one place, whose weights and loads add up; in "
        "a history, so are those of one id and one day. By default they are an error, unless the "
        "table has a row for each pair.",
        (*_WITH_SITES, "weights"),
        pattern="sum",
        advice="sum",
    ),
    ColumnKey(
        "id",
        "The column of the places' ids, which are text and by which tables are joined, or `row` "
        "for the rows' numbers. By default it is the column `id`.",
        (*_LOCATED, "current", "weights"),
        pattern=_ANY_TEXT_OR_NONE,
    ),
    ColumnKey("x", "The column of eastward coordinates. By default it is `x`, if any.", _LOCATED),
    ColumnKey("y", "The column of northward coordinates. By default it is `y`, if any.", _LOCATED),
    ColumnKey(
        "lon",
        "The column of longitudes in degrees, in place of `x`. By default it is `lon`, "
        "`longitude`, `long` or `lng`, if any.",
        _LOCATED,
    ),
    ColumnKey(
        "lat",
        "The column of latitudes in degrees, in place of `y`. By default it is `lat` or "
        "`latitude`, if any.",
        _LOCATED,
    ),
    PointKey(
        "point",
        "One column with both coordinates: `POINT (x y)`, or a pair such as `(44.58, 11.26)`, "
        "which is latitude first unless the header or `crs: OGC:CRS84` says otherwise. By default "
        "it is a column of `POINT` texts, where the table has no other coordinates.",
        _LOCATED,
    ),
    ColumnKey(
        "name",
        "The column of the names that results show to people. By default they show the ids.",
        _LOCATED,
        read=read_names,
    ),
    ColumnKey(
        "node",
        "The column that gives the id of each place's node in `edges`. By default a place is the "
        "node with its own id, or snaps to the nearest node. With `distances`, it gives the id "
        "under which a site is found there, which "
        "[several may share](spec.md#several-sites-on-one-plot).",
        _LOCATED,
        read=read_nodes,
    ),
    TableKey(
        "snap",
        "With `yes`, each place goes to the nearest node of `edges`, and with `no` to the node "
        "with its id. By default places with coordinates snap, unless they lie at the nodes with "
        "their ids.",
        (*PLACES, "supply"),
    ),
    TableKey(
        "snap_limit",
        "How far a place may be from the node that it snaps to, in metres, or in the coordinates' "
        "own unit if they have no system. A place beyond it is an error, and the default is 2,000.",
        (*PLACES, "supply"),
        pattern=r"(\d+\.?\d*|\.\d+)([eE]\+?\d\d?)?",
        advice="a number of metres",
    ),
    ColumnKey(
        "existing",
        "The yes/no column that marks the sites that must stay open. By default it is the column "
        "`existing`, if any, and `existing: no` ignores that column.",
        PLACES,
        read=read_existing,
        implicit=True,
    ),
    ColumnKey(
        "current",
        "The yes/no column that marks the sites that are open today but may close. It has no "
        "default.",
        PLACES,
        read=ColumnReader.flags,
    ),
    TableKey(
        "existing",
        "The yes/no column that picks the rows that are existing sites. By default it is the "
        "column `existing`, and without one every row counts.",
        ("existing",),
    ),
    TableKey(
        "current",
        "The yes/no column that picks the rows that are open today. By default it is the column "
        "`current`, and without one every row counts.",
        ("current",),
    ),
    ColumnKey(
        "weight",
        "Each client's demand: a column, a constant or a [formula](formulas.md), "
        "such as `Z(0.8*pop, pop, 1.5*pop)`. By default it is the column `weight`, or else 1.",
        ("vertices",),
        read=read_values_above_footer,
        is_value=True,
        implicit=True,
    ),
    ColumnKey(
        "opening_cost",
        "What it costs to open each site, in the unit of weight × `cost` and in any form that "
        "`weight` takes. By default sites are free, and only an existing one may be left blank.",
        PLACES,
        read=read_optional_values,
        is_value=True,
        may_be_blank=True,
    ),
    ColumnKey(
        "unit_cost",
        "What each unit of demand costs at each site, on top of `cost`: a column of numbers, a "
        "constant or a formula of those. By default it is 0, and no site may be left blank.",
        _WITH_SITES,
        read=read_optional_values,
        is_value=True,
        may_be_blank=True,
    ),
    ColumnKey(
        "closing_cost",
        "What a plan pays for each `current` site that it closes, in any form that `unit_cost` "
        "takes. By default closing is free, and only a site that cannot close may be left blank.",
        PLACES,
        read=read_optional_values,
        is_value=True,
        may_be_blank=True,
    ),
    ColumnKey(
        "capacity",
        "The most load that each site can take: a column of numbers, a constant or a formula "
        "of those. A blank is no limit, which is also the default.",
        _WITH_SITES,
        read=read_limits,
        is_value=True,
        may_be_blank=True,
    ),
    ColumnKey(
        "min_load",
        "The least expected load that each site must have if it is open, in any form that "
        "`capacity` takes. A blank is no bound, which is also the default.",
        _WITH_SITES,
        read=read_limits,
        is_value=True,
        may_be_blank=True,
    ),
    ColumnKey(
        "max_load",
        "The most expected load that each site may have, in any form that `capacity` takes. Unlike "
        "a capacity it sends no client elsewhere, and a spec cannot have both. A blank is no "
        "bound, which is also the default.",
        _WITH_SITES,
        read=read_limits,
        is_value=True,
        may_be_blank=True,
    ),
    ColumnKey(
        "load",
        "What each client takes of a site's capacity, or adds to a load that is bounded, in any "
        "form that `weight` takes. By default it is the client's weight.",
        ("vertices",),
        read=read_values_above_footer,
        is_value=True,
    ),
    ColumnKey(
        "from",
        "The column of the ids at which links or pairs start, by default `from`. In a matrix it is "
        "the column of the rows' ids, or `row` for their numbers, and by default the first unless "
        "another plainly holds them.",
        (*CONNECTIONS, "lengths"),
        pattern=_ANY_TEXT_OR_NONE,
    ),
    ColumnKey(
        "to",
        "The column of the ids at which links or pairs end, by default `to`.",
        (*CONNECTIONS, "lengths"),
    ),
    ColumnKey(
        "length",
        "The length of each link or pair: a column, a constant or a [formula](formulas.md), "
        "such as `U(minutes, 1.4*minutes)`. By default it is the column `length`, or in "
        "a matrix `value`, which stands for each cell.",
        CONNECTIONS,
        is_value=True,
    ),
    ColumnKey(
        "reverse_length",
        "The length of each link from `to` back to `from`, in any form that `length` takes. With "
        "it, a negative length closes that direction; by default a link has one length.",
        ("edges",),
        is_value=True,
    ),
    ColumnKey(
        "oneway",
        "The column that says which way each link runs, in answers such as `yes`, `no` and `-1` or "
        "in street codes such as `FT`, `TF` and `B`. By default `directed` or the format decides.",
        ("edges",),
    ),
    ListKey(
        "unreachable",
        "The value that means that there is no route, or a list such as `[-1, 9999]`. It must "
        "match exactly, and by default no value has that meaning.",
        CONNECTIONS,
    ),
    TableKey(
        "when",
        "The column of the days, which may be dates, times or any other labels. By default it is "
        "the column `when`.",
        HISTORIES,
    ),
    TableKey("weight", "The column of the recorded weights, by default `weight`.", ("weights",)),
    TableKey("length", "The column of the recorded lengths, by default `length`.", ("lengths",)),
    TableKey(
        "missing",
        "What stands in for a value that some day lacks: `zero`, or the `mean` of its other days. "
        "By default a gap is an error.",
        HISTORIES,
        pattern="zero|mean",
        advice="zero or mean",
    ),
    TableKey(
        "day_first",
        "Whether dates such as 04/03/2026 have the day first: `yes` or `no`. It is needed only "
        "where it decides how two tables join.",
        HISTORIES,
    ),
    TableKey(
        "layout",
        "The table's shape: `long`, the default, has a row for each value. A `matrix` has a row "
        "for each client and a column for each site, or in a history a column for each day.",
        ("distances", *HISTORIES),
        pattern="long|matrix",
        advice="long or matrix",
    ),
    TableKey(
        "transpose",
        "With `true`, journeys run from the matrix's columns to its rows. Its rows are then the "
        "sites, or under `travel: from_site` the clients. By default it is turned, with a note, "
        "only if it fits no other way.",
        ("distances",),
    ),
)
"""The keys of tables, in the order in which messages list them and columns are read."""


def table_keys(section: str) -> dict[str, TableKey]:
    """Return the keys that this section's table takes, by name."""
    return {key.name: key for key in TABLE_KEYS if section in key.sections}


def column_keys(section: str) -> dict[str, ColumnKey]:
    """Return those of this section's table keys that name a column, by name."""
    return {name: key for name, key in table_keys(section).items() if isinstance(key, ColumnKey)}
