"""A value written as a mapping: `{type: random, distribution: uniform, params: [2, 3]}`."""

from urpm.inputs.cells.notation import NotationError, family_named
from urpm.inputs.spec.items import Item
from urpm.model.distributions.families import FAMILIES, RANDOM, UNCERTAIN
from urpm.model.errors import quote

LONG_FORM_KEYS = ("type", "distribution", "params")


def value_text(item: Item, what: str) -> str:
    """A value in short form, however it was written."""
    if not isinstance(item.value, dict):
        return item.text(what).strip()
    given = item.keys(LONG_FORM_KEYS, "a distribution")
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
        family = family_named(name)
    except NotationError as error:
        raise item.error(f"this value {error}") from None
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
