"""The long form of a value, which writes a distribution as a mapping.

`{type: random, distribution: uniform, params: [2, 3]}` is the long form of `uniform(2, 3)`. It is
turned into that short form, so that one parser reads both.
"""

from urpm.inputs.cells.notation import NotationError, family_named
from urpm.inputs.spec.items import Item
from urpm.model.distributions.families import FAMILIES, RANDOM, UNCERTAIN
from urpm.model.errors import quote

LONG_FORM_KEYS = ("type", "distribution", "params")


def value_text(item: Item, what: str) -> str:
    """Return a value in its short form, however it was written. An error calls it `what`."""
    if not isinstance(item.value, dict):
        return item.text(what).strip()
    fields = item.mapping(LONG_FORM_KEYS, "a distribution")
    if "distribution" not in fields or "params" not in fields:
        raise item.error(
            "this needs `distribution` and `params`, as in "
            "{type: random, distribution: uniform, params: [2, 3]}."
        )
    name = fields["distribution"].text("`distribution`").strip()
    kind = fields["type"].text("`type`").strip().lower() if "type" in fields else None
    if kind not in (None, RANDOM, UNCERTAIN):
        raise item.error(f"{quote(kind)} is not a type. Use random or uncertain.")
    can_be_either_kind = f"uncertain_{name.lower()}" in FAMILIES
    if can_be_either_kind and kind is None:
        raise item.error(
            f"{quote(name)} can be either kind. Add `type: random` or `type: uncertain`."
        )
    if can_be_either_kind and kind == UNCERTAIN:
        name = f"uncertain_{name}"
    try:
        family = family_named(name)
    except NotationError as error:
        raise item.error(f"this value {error}") from None
    if kind not in (None, family.kind):
        raise item.error(
            f"{quote(name)} is {family.kind}, but the type says {kind}. Change one of them."
        )
    return f"{family.name}({', '.join(_argument_texts(fields['params']))})"


def _argument_texts(params: Item) -> list[str]:
    """Return each parameter as a call writes it: a number, or a pair such as `10=0.2`."""
    if isinstance(params.value, dict):
        return [f"{number}={_number_text(level)}" for number, level in params.value.items()]
    parameters = params.value if isinstance(params.value, list) else [params]
    texts = []
    for parameter in parameters:
        numbers = parameter.value if isinstance(parameter.value, list) else [parameter]
        texts.append("=".join(map(_number_text, numbers)))
    return texts


def _number_text(item: Item) -> str:
    text = item.text("a parameter")
    if "," in text:
        raise item.error(f"the parameter {quote(text)} is not one number. Write [2, 3.5].")
    return text
