"""Parse the items of the spec's `rules`, and check each in itself.

The keys of an item say which kind of rule it is. Its ids and columns are looked for later, in
`urpm.inputs.join.rules`, once the places are known.
"""

from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

import numpy as np

from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.notation import NUMBER
from urpm.inputs.cells.tables.table import TEXT, Cells
from urpm.inputs.join.rules.given import (
    AMONG_WORDS,
    Among,
    GivenName,
    GivenRule,
    advice_on_one_group,
)
from urpm.inputs.spec.items import Item, advice_on_colon
from urpm.inputs.spec.keys import RULES_KEY
from urpm.inputs.spec.options import parse_distance
from urpm.inputs.text import tidy_name
from urpm.model.distributions.families import LARGEST_VALUE
from urpm.model.errors import InputError, quote
from urpm.model.plan_rules import (
    APART,
    COUNT,
    MAX_LOAD,
    MEAN,
    MEAN_RISE,
    MIN_LOAD,
    SHARE,
    TOTAL,
)
from urpm.model.units import checked_label

_BOUND_KEYS = ("at_least", "at_most", "exactly")
NUMERIC_RULE_KEYS = (*_BOUND_KEYS, "apart", "within", "share", "mean", "mean_rise")
_RULE_KEYS = [key.name for key in RULES_KEY.subkeys]
_LIMIT_NAMES = (MIN_LOAD, MAX_LOAD, "capacity", "max_distance")  # which a plan's `breaks` also has

# The advice for words that people try as bounds, which are too unlike the keys to be suggested.
_HINTS = {
    word: f"Did you mean {quote(key)}?"
    for key, words in {
        "at_most": ("max", "maximum", "most", "limit", "up_to"),
        "at_least": ("min", "minimum", "least"),
        "exactly": ("equals", "count", "number"),
    }.items()
    for word in words
}

# For each kind of rule: the keys that show it to be of that kind, and an example.
_KINDS = {
    APART: (("apart",), "{apart: 15}"),
    SHARE: (("within", "share"), "{within: 30, share: 0.9}"),
    MEAN: (("mean",), "{mean: 20}"),
    MEAN_RISE: (("mean_rise",), "{mean_rise: 2.5}"),
    COUNT: ((*_BOUND_KEYS, "among", "total"), "{among: new, at_most: 2}"),
}


def parse_rules(item: Item | None, outer_within: Item | None = None) -> tuple[GivenRule, ...]:
    """Return the rules under `rules`, which is a list of them or just one.

    `outer_within` is the spec's own `within`, which may be a rule's that has lost its indent.
    """
    if item is None:
        return ()
    entries = item.value if isinstance(item.value, list) else [item]
    rules = tuple(_parse_rule(entry, outer_within) for entry in entries)
    first_with_name: dict[str, GivenRule] = {}
    for rule in rules:
        if rule.name and first_with_name.setdefault(rule.name.casefold(), rule) is not rule:
            raise InputError(
                f"{rule.where}: the name {quote(rule.name)} is repeated from "
                f"{first_with_name[rule.name.casefold()].where}. Give each rule its own."
            )
    return rules


def _parse_rule(entry: Item, outer_within: Item | None) -> GivenRule:
    fields = _given_fields(entry)
    kind = _kind_of(entry, fields)
    rule = GivenRule(
        entry.where,
        kind,
        name=_parse_name(fields.get("name")),
        each=_parse_column(fields, "each"),
    )
    if kind == COUNT:
        return _with_count_or_total(rule, entry, fields)
    if kind == SHARE:
        _refuse_outdented_within(entry, fields, outer_within)
        return _with_share(rule, entry, fields)
    if kind == APART:
        return replace(rule, at_least=parse_distance(fields["apart"], "apart"))
    if kind == MEAN:
        return replace(rule, at_most=parse_distance(fields["mean"], "mean"))
    return replace(rule, at_most=_parse_number(fields["mean_rise"], "mean_rise"))


def _given_fields(entry: Item) -> dict[str, Item]:
    """Return a rule's items by their keys, without those that are null."""
    if not isinstance(entry.value, dict) or entry.names_table:
        advice = advice_on_colon(entry.value) if isinstance(entry.value, str) else ""
        raise entry.error(
            "`rules` must be a list, in which each rule is a mapping such as "
            f"`- {{among: new, at_most: 2}}`. {advice}".rstrip()
        )
    _refuse_ids_without_brackets(entry.value)
    for key, field in entry.value.items():
        if key in _LIMIT_NAMES:
            place = "at the top of the spec" if key == "max_distance" else "under `sites`"
            raise field.key_error(f"`{key}` is not a key of a rule. Give it {place}.")
    fields = entry.mapping(_RULE_KEYS, "a rule", _HINTS)
    for key, field in fields.items():
        if field.value == "" and not field.python_repr:
            raise field.key_error(f"`{key}` is empty. Give it a value, or remove it.")
    return {key: field for key, field in fields.items() if not field.is_null}


def _refuse_ids_without_brackets(fields: dict[str, Item]) -> None:
    """Refuse `{among: Elm, Yew}`, in which YAML takes the second id for a key with no value."""
    for key, next_key in pairwise(fields):
        first_id = fields[key].value
        first_word, _, _ = next_key.replace(":", " ").partition(" ")  # as of `at_most:1`
        seems_id = fields[next_key].is_null and first_word not in _RULE_KEYS
        if key == "among" and isinstance(first_id, str) and seems_id:
            raise fields[next_key].key_error(
                f"{quote(next_key)} is not a key of a rule. For several sites, put their ids in "
                f"[ ], as in `among: [{first_id}, {next_key}]`."
            )


def _kind_of(entry: Item, fields: dict[str, Item]) -> str:
    """Return the one kind of rule that these keys belong to, with COUNT for a total too."""
    key_of_kind = {
        kind: key for kind, (keys, _) in _KINDS.items() for key in reversed(keys) if key in fields
    }
    if not key_of_kind:
        raise entry.error(
            "this rule bounds nothing. Give `at_least`, `at_most` or `exactly` for a number of "
            "sites; `apart`; `within` and `share`; `mean`; or `mean_rise`."
        )
    kind, *other_kinds = key_of_kind
    stray_keys = [key_of_kind[other_kind] for other_kind in other_kinds]
    if kind == APART and "each" in fields:
        stray_keys.append("each")
    if stray_keys:
        _, example = _KINDS[kind]
        raise fields[stray_keys[0]].key_error(
            f"`{stray_keys[0]}` does not go with `{key_of_kind[kind]}`, whose rule is written like "
            f"{example}. Remove it, or if it belongs to another rule, start that with its own `-`."
        )
    return kind


def _with_count_or_total(rule: GivenRule, entry: Item, fields: dict[str, Item]) -> GivenRule:
    total = _parse_column(fields, "total")
    parse_bound = _parse_number if total else _parse_count
    bounds = {key: parse_bound(fields[key], key) for key in _BOUND_KEYS if key in fields}
    if not bounds:
        raise entry.error("this rule has no bound. Add `at_least`, `at_most` or `exactly`.")
    if "exactly" in bounds and len(bounds) > 1:
        raise fields["exactly"].key_error(
            f"`exactly` and `{next(iter(bounds))}` are both given. Keep one."
        )
    at_least = bounds.get("at_least", bounds.get("exactly"))
    at_most = bounds.get("at_most", bounds.get("exactly"))
    if at_least is not None and at_most is not None and at_least > at_most:
        raise fields["at_least"].error(
            f"`at_least` is {fields['at_least'].shown}, and `at_most` is only "
            f"{fields['at_most'].shown}. Exchange them, or correct one."
        )
    return replace(
        rule,
        figure=TOTAL if total else COUNT,
        at_least=at_least,
        at_most=at_most,
        among=_parse_among(fields.get("among")),
        total=total,
    )


def _refuse_outdented_within(
    entry: Item, fields: dict[str, Item], outer_within: Item | None
) -> None:
    if outer_within and "within" not in fields:
        raise entry.error(
            f"this rule has no `within`. The one at {outer_within.where} is outside `rules`, so it "
            "belongs to the whole spec. Indent it to line up with `share`, or give the rule its "
            "own, as in {within: 30, share: 0.9}."
        )


def _with_share(rule: GivenRule, entry: Item, fields: dict[str, Item]) -> GivenRule:
    for key in ("within", "share"):
        if key not in fields:
            raise entry.error(
                f"this rule has no `{key}`. Give both, as in {{within: 30, share: 0.9}} for 90% of "
                "demand within 30."
            )
    within = parse_distance(fields["within"], "within")
    return replace(rule, at_least=_parse_share(fields["share"]), within=within)


def _parse_share(item: Item) -> float:
    """Return a share from 0 to 1, which may be written as a percentage with its sign."""
    text = item.text("`share`").strip()
    digits = text.removesuffix("%").rstrip()
    remedy = "Give a share from 0 to 1, such as 0.9 or 90%."
    if NUMBER.fullmatch(digits) and 0 <= float(digits) <= 100:
        as_percentage = float(Decimal(repr(float(digits))) / 100)  # 99.9 / 100 is not 0.999
        if digits != text:
            return as_percentage
        if float(digits) <= 1:
            return float(digits)
        remedy = f"A share is at most 1, so for {digits}% write {as_percentage:g}."
    raise item.error(f"`share` is {item.shown}. {remedy}")


def _parse_number(item: Item, key: str) -> float:
    text = item.text(f"`{key}`").strip()
    if not (NUMBER.fullmatch(text) and abs(float(text)) < LARGEST_VALUE):
        raise item.error(
            f"`{key}` is {item.shown}. Give a plain number such as 2.5 or 5e6, or the name of one "
            "under `parameters`."
        )
    return float(text) + 0.0  # which turns −0 into 0


def _parse_count(item: Item, key: str) -> float:
    is_percentage = item.text(f"`{key}`").strip().endswith("%")
    if is_percentage:
        raise item.error(
            f"`{key}` is {item.shown}. Give a whole number of sites, such as 2. A rule cannot "
            "bound a share of them."
        )
    number = _parse_number(item, key)
    if number < 0 or not number.is_integer():
        raise item.error(
            f"`{key}` is {item.shown}. Give a whole number of sites, 0 or more; or to bound a sum, "
            "name its column with `total`."
        )
    return number


def _parse_name(item: Item | None) -> str | None:
    if item is None:
        return None
    name = checked_label(item.text("`name`"), "title", f"{item.where}: `name`")
    if name and name.casefold() in _LIMIT_NAMES:
        raise item.error(
            f"results call the spec's own `{name.casefold()}` by that name. Give the rule another."
        )
    return name


def _parse_column(fields: dict[str, Item], key: str) -> GivenName | None:
    """Return the name of the column under a key, without any backticks around it."""
    if key not in fields:
        return None
    item = fields[key]
    if not isinstance(item.value, str):
        raise item.error(f"`{key}` must be the name of one column. For several, give a rule each.")
    return GivenName(_without_backticks(tidy_name(item.value)), item.where)


def _parse_among(item: Item | None) -> Among:
    """Return what `among` counts. A list holds ids, and a name in backticks is a column."""
    if item is None:
        return Among()
    if isinstance(item.value, list):
        if not item.value:
            raise item.error("`among` is empty, so it counts no site. List some, or remove it.")
        return Among(ids=_parse_ids(item.value))
    if not isinstance(item.value, str):
        headers = list(item.value) if isinstance(item.value, dict) else []
        advice = f" {advice_on_one_group(headers[0])}" if headers else ""
        raise item.error(
            f"`among` must be a list of ids, a yes/no column, or one of {', '.join(AMONG_WORDS)}."
            + advice
        )
    text = tidy_name(item.value)
    if text.lower() in AMONG_WORDS:
        return Among(word=GivenName(text.lower(), item.where))
    column = GivenName(_without_backticks(text), item.where)
    return Among(column=column, ids=_parse_ids([item]) if column.text == text else None)


def _parse_ids(items: list[Item]) -> Ids:
    texts = np.array([item.text("an id under `among`") for item in items], TEXT)
    return Ids.read(Cells(texts, lambda position: items[position].where), inline=True)


def _without_backticks(text: str) -> str:
    is_quoted = len(text) > len("``") and text.startswith("`") and text.endswith("`")
    return text[1:-1] if is_quoted else text
