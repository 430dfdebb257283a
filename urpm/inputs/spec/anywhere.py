"""Read `sites: anywhere`, which says that new sites may stand at any point.

Its long form is `sites: {anywhere: true, opening_cost: 500}`. Beside the short form, that cost may
stand at the top level.
"""

from typing import NamedTuple

from urpm.inputs.cells.formulas.parameters import Parameters
from urpm.inputs.cells.notation import NUMBER
from urpm.inputs.spec.items import Item
from urpm.inputs.spec.parameters import with_number_filled_in
from urpm.inputs.spec.table_keys import table_keys
from urpm.model.rules import ANYWHERE, FARTHEST

OPENING_COST = "opening_cost"
_ADVICE_ON_TABLE_KEY = (
    "Sites anywhere have no table, and all are alike. Remove it, or list candidates under `sites` "
    "in place of `anywhere`."
)


class Anywhere(NamedTuple):
    """What a spec says of sites that may stand anywhere."""

    opening_cost: float | None = None  # of each


def asks_for_anywhere(sites: Item | None) -> bool:
    """Return whether the item under `sites` is either form of `anywhere`."""
    if sites is None:
        return False
    if isinstance(sites.value, str):
        return sites.value.strip().lower() == ANYWHERE
    return isinstance(sites.value, dict) and ANYWHERE in sites.value


def parse_anywhere(sites: Item, top_level_cost: Item | None, parameters: Parameters) -> Anywhere:
    """Return what an item that `asks_for_anywhere` says, with any top-level `opening_cost`."""
    own_cost = None if isinstance(sites.value, str) else _long_form_keys(sites).get(OPENING_COST)
    if own_cost and top_level_cost:
        raise top_level_cost.key_error("`opening_cost` is given here and under `sites`. Keep one.")
    cost = own_cost or top_level_cost
    if cost is None:
        return Anywhere()
    cost = with_number_filled_in(cost, OPENING_COST, parameters)
    text = cost.text(f"`{OPENING_COST}`").strip()
    if not (NUMBER.fullmatch(text) and 0 <= float(text) < FARTHEST):
        raise cost.error(
            f"{OPENING_COST} is {cost.shown}. Sites anywhere all cost the same to open, so give "
            "one number of 0 or more."
        )
    return Anywhere(float(text))


def _long_form_keys(sites: Item) -> dict[str, Item]:
    hints = dict.fromkeys([*table_keys("sites"), "data"], _ADVICE_ON_TABLE_KEY)
    keys = sites.mapping((ANYWHERE, OPENING_COST), "sites anywhere", hints)
    if not keys[ANYWHERE].flag(ANYWHERE):
        raise keys[ANYWHERE].error(
            "`anywhere` is false, but no candidates are listed. List them under `sites`, or "
            "remove `sites` to choose among the vertices."
        )
    return keys


def may_give_coordinates(current: Item) -> bool:
    """Return whether `current` is a table or a list of entries, and not just a list of ids."""
    if isinstance(current.value, list):
        return any(isinstance(entry.value, dict) for entry in current.value)
    return current.names_table
