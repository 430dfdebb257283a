"""Note the bounds in a spec that are valid as they stand, but were likely meant as other numbers.

`1.500` is 1,500 in much of the world, and `0.9%` is more often a slip for 90% than a true share.
"""

from collections.abc import Iterator, Mapping

from urpm.inputs.cells.notation import NUMBER
from urpm.inputs.cells.numerals import POINT_AS_THOUSANDS
from urpm.inputs.log import ReadLog
from urpm.inputs.spec.items import Item
from urpm.inputs.spec.keys import PLACES
from urpm.inputs.spec.rule_items import NUMERIC_RULE_KEYS
from urpm.model.plan_rules import MAX_LOAD, MIN_LOAD


def note_doubtful_bounds(
    items: Mapping[str, Item], overrides: Mapping[str, Item], log: ReadLog
) -> None:
    """Note each doubtful bound of a rule or of a load, among a spec's top-level `items`.

    A bound that is just a parameter's name is judged by the parameter, or by its override.
    """
    parameters = _fields_of(items.get("parameters")) | dict(overrides)
    for key, bound in _bounds(items):
        written = parameters.get(str(bound.value).strip(), bound)
        if not isinstance(written.value, str) or written.python_repr:
            continue
        text = written.value.strip()
        doubt = _doubt_of_share(text) if key == "share" else _doubt_of_point(text)
        if doubt:
            log.note(f"{written.where}: `{key}` is {written.shown}, which {doubt}")


def _bounds(items: Mapping[str, Item]) -> Iterator[tuple[str, Item]]:
    """Yield the key and the item of each bound in the rules, and in the sections of places."""
    for section in ("rules", *PLACES, "existing"):
        item = items.get(section)
        entries = item.value if item and isinstance(item.value, list) else [item]
        keys = NUMERIC_RULE_KEYS if section == "rules" else (MIN_LOAD, MAX_LOAD)
        for entry in entries:
            yield from ((key, field) for key, field in _fields_of(entry).items() if key in keys)


def _fields_of(item: Item | None) -> dict[str, Item]:
    return item.value if item and isinstance(item.value, dict) else {}


def _doubt_of_share(text: str) -> str:
    digits = text.removesuffix("%").rstrip()
    if digits == text or not NUMBER.fullmatch(digits) or not 0 < float(digits) < 1:
        return ""
    return (
        f"is less than a hundredth of the demand. For {100 * float(digits):g}%, drop the sign. If "
        f"it is right, write {float(digits) / 100:g} to silence this note."
    )


def _doubt_of_point(text: str) -> str:
    if not POINT_AS_THOUSANDS.fullmatch(text.lstrip("+-")):
        return ""
    plain_decimal = f"{float(text):g}" if text.endswith("0") else f"{text}0"
    return (
        f"was read with a decimal point. If the point marks thousands, write "
        f"{text.replace('.', '')}; if not, {plain_decimal} silences this note."
    )
