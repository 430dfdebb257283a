"""Read the spec's `cost`, and its `supply` with the sources that it lists."""

from collections.abc import Callable

from urpm.inputs.cells.formulas.cost_formula import GivenCost, parse_cost
from urpm.inputs.cells.formulas.parameters import Parameters
from urpm.inputs.join.raw_network import GivenSupply
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.places import PlaceList
from urpm.inputs.spec.items import Item
from urpm.inputs.spec.keys import SUPPLY_KEY
from urpm.inputs.spec.long_form import value_text
from urpm.inputs.spec.table_keys import table_keys
from urpm.model.errors import quote
from urpm.model.tariffs import DISTANCE, parts_of

_SUPPLY_EXAMPLE = "`supply: {from: [Harbour, Factory]}`"


def read_cost(item: Item, parameters: Parameters, log: ReadLog, key: str = "cost") -> GivenCost:
    """Return the formula under `cost`. Messages call it `key`."""
    remedy = f'Give a formula such as "12 + 0.9 * {DISTANCE}".'
    if isinstance(item.value, dict) and "distribution" not in item.value:
        raise item.error(f"`{key}` has no keys of its own. {remedy}")
    text = value_text(item, f"`{key}`")
    if not text:
        raise item.error(f"`{key}` is empty. {remedy}")
    cost = parse_cost(text, item.where, parameters)
    if DISTANCE not in parts_of(cost.tariff.formula):
        log.note(
            f"{item.where}: `{key}` is {quote(text)}, however long the journey is. If that is a "
            f"rate, multiply it by `{DISTANCE}`; if not, `+ 0 * {DISTANCE}` silences this note."
        )
    return cost


def read_supply(
    item: Item,
    parameters: Parameters,
    log: ReadLog,
    default_cost: GivenCost | None,
    read_places: Callable[[Item], PlaceList],
) -> GivenSupply:
    """Return the sources and the cost of a leg from one, which by default is the spec's `cost`.

    `read_places` reads a list of places, or the table that an item names.
    """
    if not isinstance(item.value, dict):
        raise item.error(f"`supply` lists its sources under `from`, as in {_SUPPLY_EXAMPLE}.")
    inside_from = "A table of sources goes within `from`, as in `from: {file: sources.csv}`."
    hints = dict.fromkeys(["data", *table_keys(SUPPLY_KEY.name)], inside_from)
    children = item.mapping([key.name for key in SUPPLY_KEY.subkeys], "`supply`", hints)
    fields = {key: field for key, field in children.items() if not field.is_null}
    if "from" not in fields or fields["from"].value == []:
        raise item.error(f"`supply` has no sources. List them, as in {_SUPPLY_EXAMPLE}.")
    if "cost" in fields:
        cost = read_cost(fields["cost"], parameters, log, "supply.cost")
    else:
        cost = default_cost or parse_cost(DISTANCE, item.where, parameters)
    _refuse_bare_coordinates(fields["from"])
    return GivenSupply(read_places(_as_list_or_table(fields["from"])), cost, item.where)


def _refuse_bare_coordinates(sources: Item) -> None:
    for source in sources.value if isinstance(sources.value, list) else []:
        if isinstance(source.value, list) and len(source.value) > 1:
            raise source.error(
                "a source is an id, or an entry such as {id: Harbour, x: 3, y: 4}, and not a list."
            )


def _as_list_or_table(sources: Item) -> Item:
    """Return the item under `from`, with a single id or entry as a list of one."""
    is_entry = isinstance(sources.value, dict) and "id" in sources.value
    if isinstance(sources.value, str) or (is_entry and not sources.names_table):
        return Item(sources.source, sources.line, [sources])
    return sources
