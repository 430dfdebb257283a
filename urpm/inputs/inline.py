"""Lists typed into the spec, brought to the form of tables."""

from urpm.inputs import notation
from urpm.inputs.document import Item
from urpm.inputs.notation import NotationError
from urpm.inputs.table import Table, texts
from urpm.model.errors import quote
from urpm.model.families import FAMILIES, RANDOM, UNCERTAIN

_COORDINATES = ("x", "y", "lon", "lat")
_KEYS = {
    "vertices": ("id", "weight", *_COORDINATES, "existing"),
    "sites": ("id", *_COORDINATES, "existing"),
    "existing": ("id",),
    "edges": ("from", "to", "length"),
    "distances": ("from", "to", "length"),
}
_LONG_FORM = ("type", "distribution", "params")

Row = tuple[int, dict[str, Item]]


def inline_table(section: str, item: Item) -> Table:
    keys = _KEYS[section]
    if isinstance(item.value, dict) and section == "vertices":
        rows = [_named_vertex(name, inner) for name, inner in item.value.items()]
    elif isinstance(item.value, list):
        rows = [(inner.line, _fields(section, inner)) for inner in item.value]
    else:
        example = "[a, b]" if len(keys) != 3 else "- [a, b, 5]"
        raise item.error(
            f"`{section}` must be a list, such as `{example}`, or name a table: {{file: name.csv}}."
        )
    required = keys if len(keys) == 3 else keys[:1]
    headers = [key for key in keys if key in required or any(key in row for _, row in rows)]
    for line, row in rows:
        for key in headers:
            if key not in row and key in (*required, "weight"):
                raise Item(item.file, line, "").error(f"this entry has no `{key}`. Add one.")
    cells = [[_cell(key, row[key]) if key in row else "" for key in headers] for _, row in rows]
    lines = [line for line, _ in rows]
    return Table(item.file, headers, texts(cells, len(headers), item.file), lines, "line", True)


def value_text(item: Item, what: str) -> str:
    """A weight or a length in short form, however it was written."""
    if not isinstance(item.value, dict):
        return item.text(what).strip()
    given = item.keys(_LONG_FORM, "a distribution")
    if "distribution" not in given or "params" not in given:
        raise item.error(
            "this needs `distribution` and `params`, as in "
            "{type: random, distribution: uniform, params: [2, 3]}."
        )
    name = given["distribution"].text("`distribution`").strip()
    kind = given["type"].text("`type`").strip().lower() if "type" in given else None
    if kind not in (None, RANDOM, UNCERTAIN):
        raise item.error(f"{quote(kind)} is not a type. Use random or uncertain.")
    if f"uncertain_{name.lower()}" in FAMILIES:
        if kind is None:
            raise item.error(
                f"{quote(name)} can be either kind. Add `type: random` or `type: uncertain`."
            )
        name = f"uncertain_{name}" if kind == UNCERTAIN else name
    try:
        family = notation.family_named(name)
    except NotationError as error:
        raise item.error(f"this value {notation.sentence(error)}") from None
    if kind not in (None, family.kind):
        raise item.error(
            f"{quote(name)} is {family.kind}, but the type says {kind}. Change one of them."
        )
    return f"{family.name}({', '.join(_parameters(given['params']))})"


def _parameters(item: Item) -> list[str]:
    def single(inner: Item) -> str:
        if "," in (text := inner.text("a parameter")):
            raise inner.error(f"the parameter {quote(text)} is not one number. Write [2, 3.5].")
        return text

    if isinstance(item.value, dict):
        return [f"{x}={single(level)}" for x, level in item.value.items()]
    entries = item.value if isinstance(item.value, list) else [item]
    return [
        "=".join(map(single, entry.value)) if isinstance(entry.value, list) else single(entry)
        for entry in entries
    ]


def _named_vertex(name: str, item: Item) -> Row:
    own = {"id": Item(item.file, item.key_line, name)}
    if isinstance(item.value, dict) and not item.value.keys() & set(_LONG_FORM):
        return item.key_line, own | item.keys(_KEYS["vertices"][1:], "a vertex")
    if item.value == "":
        raise Item(item.file, item.key_line, "").error(
            f"the weight of {quote(name)} is empty. Give one; and write 1500 or 1.5, never 1,500."
        )
    return item.key_line, own | {"weight": item}


def _fields(section: str, item: Item) -> dict[str, Item]:
    keys = _KEYS[section]
    if isinstance(item.value, dict):
        return item.keys(keys, f"an entry of `{section}`")
    parts = item.value if isinstance(item.value, list) else [item]
    sizes = {"vertices": (1, 2), "edges": (3,), "distances": (3,)}.get(section, (1,))
    if len(parts) not in sizes:
        shown = ", ".join(part.value if isinstance(part.value, str) else "..." for part in parts)
        raise item.error(
            f"{quote(shown)} has {len(parts)} parts. Write [{', '.join(keys[: sizes[-1]])}], "
            "with a decimal point in numbers and with every bracket closed."
        )
    return dict(zip(keys, parts, strict=False))


def _cell(key: str, item: Item) -> str:
    return value_text(item, f"`{key}`") if key in ("weight", "length") else item.text(f"`{key}`")
