"""Further tables of the same places, which add demand, coordinates, costs or capacities."""

from dataclasses import replace
from pathlib import Path

from urpm.drafting.column import Column, named_weights
from urpm.drafting.coordinates import find_axes
from urpm.drafting.roles import PlaceTable, Roles, is_of_site_values, joined_to, value_columns
from urpm.drafting.settings import Setting, commented_out, on_role, open_choice
from urpm.drafting.source import DataSource
from urpm.drafting.vocabulary import NOT_WEIGHT, SITE_VALUE_KEYS, SITE_VALUES, SITES, site_value_key
from urpm.model.errors import quote


def join_spare_tables(roles: Roles, tables: list[DataSource]) -> Roles:
    """Return the roles, with each other table joined to the clients or sites that it adds to."""
    clients, sites = roles.clients, roles.sites
    for source in (table for table in tables if table not in roles.sources):
        has_demand = clients and any(named_weights(part.source.columns) for part in clients.parts)
        may_be_demand = not has_demand and not is_of_site_values(source)
        if with_clients := _with_table(clients, source, may_be_demand, may_repeat=may_be_demand):
            clients = with_clients
        else:
            sites = _with_table(sites, source, wants_values=True, may_repeat=False) or sites
    return replace(roles, clients=clients, sites=sites)


def _with_table(
    places: PlaceTable | None, source: DataSource, wants_values: bool, *, may_repeat: bool
) -> PlaceTable | None:
    """Return the places with a source joined, or None if it lacks one of them or adds nothing."""
    table = joined_to(source, places.id, may_repeat=may_repeat) if places else None
    if not places or not table or places.id.share_in(table.id) < 1:
        return None
    is_useful = (wants_values and value_columns(source)) or (find_axes(source) and not places.axes)
    if is_useful and places.id.matches(table.id) and (may_repeat or table.id.is_distinct):
        return places._replace(joined=(*places.joined, table))
    return None


def renamed_values(table: PlaceTable, places: PlaceTable) -> dict[str, Column]:
    """Return a table's values by their own headers. Those that clash get its title in front."""
    others = [part.source for part in places.parts if table not in (part, places)]
    return {
        column.header: Column(f"{table.source.title} {column.header}", column.text)
        if any(source.column(column.header) for source in others)
        else column
        for column in value_columns(table.source)
        if column.header and column is not table.id
    }


def join_settings(places: PlaceTable, spec_folder: Path) -> list[Setting]:
    """Return `join` for the places' further tables, or nothing if they have none."""
    entries = []
    for table in places.joined:
        columns = renamed_values(table, places)
        renames = [Setting(old, new.header) for old, new in columns.items() if old != new.header]
        keys = [*table.source.file_settings(spec_folder), Setting("id", table.id.header)]
        if not table.id.is_distinct:
            question = on_role("Do the joined rows of one client add up?")
            keys.append(Setting("repeats", "sum", question=question))
        entries.append([*keys, Setting("rename", renames or None)])
    guess = f"Joined by id: {', '.join(table.source.label for table in places.joined)}."
    question = " ".join(key.question for keys in entries for key in keys if key.question)
    return [Setting("join", tuple(entries), guess, question)] if entries else []


def site_value_settings(sites: PlaceTable) -> list[Setting]:
    """Return the sites' costs and `capacity`, from the tables that seem to be given for them.

    A column's header says which it is, or else its table's name. If neither does, both are offered.
    """
    settings: list[Setting] = []
    for table in sites.parts:
        source = table.source
        titled_key = site_value_key(source.title) or site_value_key(table.id.header)
        if table is sites and not titled_key and (find_axes(source) or SITES.fits(source.title)):
            continue  # loading the spec notes any such column of a plain list of sites
        columns = renamed_values(table, sites)
        count_before = len(settings)
        for key in SITE_VALUE_KEYS:
            named = [old for old in columns if _key_of_column(old, titled_key) == key]
            unnamed = [old for old in columns if key == titled_key and not site_value_key(old)]
            headers = [columns[old].header for old in named or unnamed]
            if headers and all(setting.key != key for setting in settings):
                question = f"Is {quote(headers[0])}, of {source.label}, each site's `{key}`?"
                question = question if named else on_role(f"{question} Only a title says so.")
                settings.append(_value_choice(key, headers, question))
        unknown = [old for old in columns if site_value_key(old) or not NOT_WEIGHT.fits(old)]
        if unknown and len(settings) == count_before:
            offered = [Setting(key, columns[unknown[0]].header) for key in SITE_VALUES]
            question = f"What do the numbers in {source.label} say of the sites? None is used yet."
            settings.append(commented_out(offered, question=on_role(question)))
    return settings


def _key_of_column(header: str, titled_key: str | None) -> str | None:
    """Return the key that a header names. A bare `cost` is of the kind in its table's title."""
    is_bare_cost = header.casefold() in ("cost", "costs")
    if is_bare_cost and titled_key and titled_key.endswith("_cost"):
        return titled_key
    return site_value_key(header)


def _value_choice(key: str, headers: list[str], question: str) -> Setting:
    """Return the choice among these columns for a key, with the first in force if it can be."""
    if key != "closing_cost":
        return open_choice(key, headers[0], question, headers[1:])
    question += " If so, also list the sites that are open today under `current`."
    return open_choice(key, None, question, headers)
