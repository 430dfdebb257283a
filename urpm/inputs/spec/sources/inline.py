"""Read the entries that are typed into a section of the spec, as if they were a table.

An entry is a mapping of *fields*, such as `{from: a, to: b, length: 5}`, or a list of the first few
fields in order, such as `[a, b, 5]`. `vertices` may also map each id to its weight or its fields.

A place may also have *further* fields, which no key declares, such as a `district` for rules to
read. `urpm.inputs.spec.sections.further_fields` tells those from mistyped keys.
"""

from dataclasses import replace
from typing import NamedTuple

from urpm.inputs.cells.tables.table import Table, table_from_lines
from urpm.inputs.spec.items import NO_LINE, Item
from urpm.inputs.spec.keys import CONNECTIONS, PLACES
from urpm.inputs.spec.long_form import LONG_FORM_KEYS
from urpm.inputs.spec.table_keys import ColumnKey, column_keys
from urpm.inputs.text import fold_header
from urpm.model.distributions.families import RANDOM, UNCERTAIN
from urpm.model.errors import quote


class _FieldNames(NamedTuple):
    """The fields that the entries of one section have."""

    required: list[str]
    positional: list[str]  # those that an entry gives when it is a list, in order
    allowed: list[str]
    takes_further: bool  # whether an entry may have other fields too


class _Entry(NamedTuple):
    start: Item  # the item at whose place the entry is reported
    fields: dict[str, Item]


def read_inline(section: str, item: Item) -> Table:
    """Return a section's typed entries as a table, with a column for each field that any gives."""
    columns = column_keys(section)
    names = _field_names(section, columns)
    entries = _with_one_spelling(_read_entries(section, item, names))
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
    further = (name for entry in entries for name in entry.fields if name not in columns)
    headers += dict.fromkeys(further)
    rows = []
    for start, fields in entries:
        cells = [_cell_text(name, fields.get(name), columns.get(name)) for name in headers]
        rows.append((start.line, cells))
    table = table_from_lines(item.source, headers, rows)
    if any(entry.start.line == NO_LINE for entry in entries):
        return replace(table, row_word="entry", row_numbers=range(len(entries)))
    return table


def _with_one_spelling(entries: list[_Entry]) -> list[_Entry]:
    """Return the entries with each field spelt as it first is, whatever its case and spacing."""
    names = dict.fromkeys(name for entry in entries for name in entry.fields)
    first_of_form: dict[str, str] = {}
    spelling = {name: first_of_form.setdefault(fold_header(name), name) for name in names}
    if len(first_of_form) == len(names):
        return entries
    respelt = []
    for start, fields in entries:
        respelt_fields: dict[str, Item] = {}
        for name, field in fields.items():
            if respelt_fields.setdefault(spelling[name], field) is not field:
                raise field.key_error(
                    f"this entry has {quote(name)} twice, in another case or spacing. Keep one."
                )
        respelt.append(_Entry(start, respelt_fields))
    return respelt


def _cell_text(name: str, field: Item | None, column: ColumnKey | None) -> str:
    """Return an entry's field as a cell. `column` is its key, or None if it is a further field."""
    may_be_blank = column is None or column.may_be_blank
    if field is None or (field.is_null and may_be_blank):
        return ""
    return column.cell_text(field) if column else field.text(f"`{name}`")


def _field_names(section: str, columns: dict[str, ColumnKey]) -> _FieldNames:
    required = ["from", "to", "length"] if section in CONNECTIONS else ["id"]
    positional = [*required, "weight"] if section == "vertices" else required
    others = [name for name in columns if name not in positional]
    return _FieldNames(required, positional, positional + others, section in (*PLACES, "existing"))


def _is_all_or_none(column: ColumnKey) -> bool:
    """Tell whether every entry must give this field once any does."""
    return column.is_value and not column.may_be_blank


def _read_entries(section: str, item: Item, names: _FieldNames) -> list[_Entry]:
    if isinstance(item.value, dict) and section == "vertices":
        return [_vertex_entry(vertex, child, names) for vertex, child in item.value.items()]
    if isinstance(item.value, list):
        return [_Entry(child, _entry_fields(section, child, names)) for child in item.value]
    example = "- [a, b, 5]" if section in CONNECTIONS else "[a, b]"
    alternative = " Or write `anywhere`." if section == "sites" else ""
    raise item.error(
        f"`{section}` must be a list, such as `{example}`, or name a table: {{file: name.csv}}."
        f"{alternative}"
    )


def _vertex_entry(vertex_id: str, item: Item, names: _FieldNames) -> _Entry:
    """Return the entry that is written `id: weight`, or `id: {...}` with its other fields."""
    id_item = Item(item.source, item.key_line, vertex_id)
    if isinstance(item.value, dict) and not _is_long_form(item.value):
        declared = [name for name in names.allowed if name != "id"]
        fields = item.mapping(declared + _further_fields(item.value, names), "a vertex")
        return _Entry(id_item, {"id": id_item} | fields)
    if item.value == "":
        raise id_item.error(
            f"the weight of {quote(vertex_id)} is empty. Give one; and write 1500 or 1.5, never "
            "1,500."
        )
    return _Entry(id_item, {"id": id_item, "weight": item})


def _is_long_form(fields: dict[str, Item]) -> bool:
    """Tell whether a vertex's mapping is a distribution. A `type` alone may be a further field."""
    keys = fields.keys() & set(LONG_FORM_KEYS)
    if keys == {"type"}:
        return str(fields["type"].value).lower() in (RANDOM, UNCERTAIN)
    return bool(keys)


def _further_fields(fields: dict[str, Item], names: _FieldNames) -> list[str]:
    """Return the names of those of an entry's fields that may be further ones.

    A key in another case is not among them, nor is what a stray comma leaves, as in `x: 1,5`, or a
    missing space, as in `x:1`.
    """
    if not names.takes_further:
        return []
    return [
        name
        for name, field in fields.items()
        if name
        and fold_header(name) not in names.allowed
        and not (field.is_null and (name[0].isdigit() or ":" in name))
    ]


def _entry_fields(section: str, entry: Item, names: _FieldNames) -> dict[str, Item]:
    """Return the fields of an entry that is a mapping, a list, or a bare id."""
    if isinstance(entry.value, dict):
        # Where the id is missing, an unknown key is likely to be that one mistyped.
        further = _further_fields(entry.value, names) if "id" in entry.value else []
        return entry.mapping(names.allowed + further, f"an entry of `{section}`")
    parts = entry.value if isinstance(entry.value, list) else [entry]
    if not len(names.required) <= len(parts) <= len(names.positional):
        shown = ", ".join(part.value if isinstance(part.value, str) else "..." for part in parts)
        raise entry.error(
            f"{quote(shown)} has {len(parts)} parts. Write [{', '.join(names.positional)}], "
            "with a decimal point in numbers and with every bracket closed."
        )
    return dict(zip(names.positional, parts, strict=False))
