"""Read the entries that are typed into a section of the spec, as if they were a table.

An entry is a mapping of *fields*, such as `{from: a, to: b, length: 5}`, or a list of the first few
fields in order, such as `[a, b, 5]`. `vertices` may also map each id to its weight or its fields.
"""

from dataclasses import replace
from typing import NamedTuple

from urpm.inputs.cells.tables.table import Table, table_from_lines
from urpm.inputs.spec.items import NO_LINE, Item
from urpm.inputs.spec.keys import CONNECTIONS
from urpm.inputs.spec.long_form import LONG_FORM_KEYS
from urpm.inputs.spec.table_keys import ColumnKey, column_keys
from urpm.model.errors import quote


class _FieldNames(NamedTuple):
    """The fields that the entries of one section have."""

    required: list[str]
    positional: list[str]  # those that an entry gives when it is a list, in order
    allowed: list[str]


class _Entry(NamedTuple):
    start: Item  # the item at whose place the entry is reported
    fields: dict[str, Item]


def read_inline(section: str, item: Item) -> Table:
    """Return a section's typed entries as a table, with a column for each field that any gives."""
    columns = column_keys(section)
    names = _field_names(section, columns)
    entries = _read_entries(section, item, names)
    headers = [
        name
        for name in names.allowed
        if name in names.required or any(name in entry.fields for entry in entries)
    ]
    needed = [name for name in headers if name in names.required or _is_all_or_none(columns[name])]
    for entry in entries:
        for name in needed:
            if name not in entry.fields:
                raise entry.start.error(f"this entry has no `{name}`. Add one.")
    rows = []
    for start, fields in entries:
        cells = [
            columns[name].cell_text(fields[name]) if name in fields else "" for name in headers
        ]
        rows.append((start.line, cells))
    table = table_from_lines(item.source, headers, rows)
    if any(entry.start.line == NO_LINE for entry in entries):
        return replace(table, row_word="entry", row_numbers=range(len(entries)))
    return table


def _field_names(section: str, columns: dict[str, ColumnKey]) -> _FieldNames:
    required = ["from", "to", "length"] if section in CONNECTIONS else ["id"]
    positional = [*required, "weight"] if section == "vertices" else required
    others = [name for name in columns if name not in positional]
    return _FieldNames(required, positional, positional + others)


def _is_all_or_none(column: ColumnKey) -> bool:
    """Tell whether every entry must give this field once any does."""
    return column.is_value and not column.may_be_blank


def _read_entries(section: str, item: Item, names: _FieldNames) -> list[_Entry]:
    if isinstance(item.value, dict) and section == "vertices":
        return [_vertex_entry(vertex, child, names) for vertex, child in item.value.items()]
    if isinstance(item.value, list):
        return [_Entry(child, _entry_fields(section, child, names)) for child in item.value]
    example = "- [a, b, 5]" if section in CONNECTIONS else "[a, b]"
    raise item.error(
        f"`{section}` must be a list, such as `{example}`, or name a table: {{file: name.csv}}."
    )


def _vertex_entry(vertex_id: str, item: Item, names: _FieldNames) -> _Entry:
    """Return the entry that is written `id: weight`, or `id: {...}` with its other fields."""
    id_item = Item(item.source, item.key_line, vertex_id)
    if isinstance(item.value, dict) and item.value.keys().isdisjoint(LONG_FORM_KEYS):
        fields = item.mapping([name for name in names.allowed if name != "id"], "a vertex")
        return _Entry(id_item, {"id": id_item} | fields)
    if item.value == "":
        raise id_item.error(
            f"the weight of {quote(vertex_id)} is empty. Give one; and write 1500 or 1.5, never "
            "1,500."
        )
    return _Entry(id_item, {"id": id_item, "weight": item})


def _entry_fields(section: str, entry: Item, names: _FieldNames) -> dict[str, Item]:
    """Return the fields of an entry that is a mapping, a list, or a bare id."""
    if isinstance(entry.value, dict):
        return entry.mapping(names.allowed, f"an entry of `{section}`")
    parts = entry.value if isinstance(entry.value, list) else [entry]
    if not len(names.required) <= len(parts) <= len(names.positional):
        shown = ", ".join(part.value if isinstance(part.value, str) else "..." for part in parts)
        raise entry.error(
            f"{quote(shown)} has {len(parts)} parts. Write [{', '.join(names.positional)}], "
            "with a decimal point in numbers and with every bracket closed."
        )
    return dict(zip(names.positional, parts, strict=False))
