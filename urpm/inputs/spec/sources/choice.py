"""Get a section's table from whichever source the spec gives for it.

A section is `{file: towns.csv, ...}`, `{data: frame, ...}`, or a list of typed entries. The keys
beside `file` or `data` are its table keys. Whoever reads the table need not know its source.
"""

from pathlib import Path
from typing import NamedTuple

from urpm.inputs.formats.reader import FileContents
from urpm.inputs.log import ReadLog
from urpm.inputs.spec.items import Frame, Item
from urpm.inputs.spec.keys import HISTORIES
from urpm.inputs.spec.sources.files import read_files
from urpm.inputs.spec.sources.frames import read_frame
from urpm.inputs.spec.sources.inline import read_inline
from urpm.inputs.spec.table_keys import ShapingKey, table_keys

# The advice for keys that a section's table lacks, but that people try there.
_HINTS = {
    "closing_cost": "Give it under `sites`, or under `vertices` if those are the sites.",
    "cost": "The formula of `cost` stands at the top level of the spec. A site's own costs are "
    "`opening_cost` and `unit_cost`, and a link's or a pair's is its `length`.",
}


class SectionTable(NamedTuple):
    """A section's table, with the keys that say how to read its columns."""

    contents: FileContents
    keys: dict[str, str]
    """The checked text of each table key that the spec gives, other than the shaping keys.

    Of those, only `without: []` is here, as empty text. It confirms that every row counts.
    """
    key_items: dict[str, Item]
    """The item under every key, `data` included."""


def read_section_table(
    section: str, item: Item, folder: Path, log: ReadLog, *, is_joined: bool = False
) -> SectionTable:
    """Return the table of `section`, whose value in the spec is `item`.

    The path of a file is relative to `folder`. With `is_joined`, the item is one of the tables
    under the section's `join`.
    """
    if not item.names_table:
        return SectionTable(FileContents(read_inline(section, item)), {}, {})
    declared = table_keys(section)
    declared.pop("join" if is_joined else "rename", None)
    frame = _frame_of(item)
    allowed = ["data", *declared] if frame else list(declared)
    what = "a table under `join`" if is_joined else f"the table of `{section}`"
    key_items = item.mapping(allowed, what, _HINTS)
    keys = {
        name: declared[name].parse(key_item)
        for name, key_item in key_items.items()
        if name != "data" and not isinstance(declared[name], ShapingKey)
    }
    if "without" in key_items and key_items["without"].value == []:
        keys["without"] = ""
    if section not in HISTORIES:
        _check_layout_keys(keys, key_items)
    if frame:
        contents = read_frame(section, frame, keys, key_items, log)
    else:
        contents = read_files(section, keys, key_items, folder, log)
    return SectionTable(contents, keys, key_items)


def are_same_table(first: Item, second: Item) -> bool:
    """Tell whether two sections name the same data frame, or the same part of one file."""
    return first.names_table and _table_identity(first) == _table_identity(second)


def _table_identity(item: Item) -> dict[str, object]:
    children = item.value if isinstance(item.value, dict) else {}
    identifying_keys = ("data", "file", "sheet", "range", "layer")
    return {key: children[key].value for key in identifying_keys if key in children}


def _frame_of(item: Item) -> Frame | None:
    data = _table_identity(item).get("data")
    return data if isinstance(data, Frame) else None


def _check_layout_keys(keys: dict[str, str], key_items: dict[str, Item]) -> None:
    """Refuse `to` for a matrix, and `transpose` for any other table."""
    remedy = "Remove one or add the other."
    is_matrix = keys.get("layout") == "matrix"
    if is_matrix and "to" in keys:
        raise key_items["to"].error(f"`to` does not go with `layout: matrix`. {remedy}")
    if not is_matrix and "transpose" in keys:
        raise key_items["transpose"].error(f"`transpose` needs `layout: matrix`. {remedy}")
