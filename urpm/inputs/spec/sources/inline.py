"""Lists typed into the spec, brought to the form of tables."""

from urpm.inputs.cells.table import Table, table_from_lines
from urpm.inputs.spec.items import Item
from urpm.inputs.spec.keys import CONNECTIONS, column_keys
from urpm.inputs.spec.long_form import LONG_FORM_KEYS
from urpm.model.errors import quote


def inline_table(section: str, item: Item) -> Table:
    required = ["from", "to", "length"] if section in CONNECTIONS else ["id"]
    positional = [*required, "weight"] if section == "vertices" else required
    columns = column_keys(section)
    keys = positional + [key for key in columns if key not in positional]
    if isinstance(item.value, dict) and section == "vertices":
        rows = [(own.key_line, _named_vertex(name, own, keys)) for name, own in item.value.items()]
    elif isinstance(item.value, list):
        rows = [(own.line, _fields(section, own, keys, required, positional)) for own in item.value]
    else:
        example = "- [a, b, 5]" if section in CONNECTIONS else "[a, b]"
        raise item.error(
            f"`{section}` must be a list, such as `{example}`, or name a table: {{file: name.csv}}."
        )
    headers = [key for key in keys if key in required or any(key in row for _, row in rows)]
    for line, row in rows:
        for key in headers:
            is_needed = key in required or (columns[key].is_value and not columns[key].may_be_blank)
            if is_needed and key not in row:
                raise item.error(f"this entry has no `{key}`. Add one.", line)
    cells = [
        (line, [columns[key].cell_text(row[key]) if key in row else "" for key in headers])
        for line, row in rows
    ]
    return table_from_lines(item.file, headers, cells)


def _named_vertex(name: str, item: Item, keys: list[str]) -> dict[str, Item]:
    """The fields of `id: weight`, or of `id: {...}`."""
    own = {"id": Item(item.file, item.key_line, name)}
    if isinstance(item.value, dict) and item.value.keys().isdisjoint(LONG_FORM_KEYS):
        return own | item.keys([key for key in keys if key != "id"], "a vertex")
    if item.value == "":
        raise own["id"].error(
            f"the weight of {quote(name)} is empty. Give one; and write 1500 or 1.5, never 1,500."
        )
    return own | {"weight": item}


def _fields(
    section: str, item: Item, keys: list[str], required: list[str], positional: list[str]
) -> dict[str, Item]:
    if isinstance(item.value, dict):
        return item.keys(keys, f"an entry of `{section}`")
    parts = item.value if isinstance(item.value, list) else [item]
    if not len(required) <= len(parts) <= len(positional):
        shown = ", ".join(part.value if isinstance(part.value, str) else "..." for part in parts)
        raise item.error(
            f"{quote(shown)} has {len(parts)} parts. Write [{', '.join(positional)}], "
            "with a decimal point in numbers and with every bracket closed."
        )
    return dict(zip(positional, parts, strict=False))
