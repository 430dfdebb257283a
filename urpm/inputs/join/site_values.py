"""Gather what the spec says of each site: whether it is open, its costs, capacity and columns.

Any of these may stand under `sites`, or under `vertices` where the sites are vertices. Each
function takes the `clients` and the `sites` as they are once joined, sorted by id.
"""

from dataclasses import replace

import numpy as np

from urpm.inputs.cells.columns import NO, YES
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.tables.table import first_true
from urpm.inputs.cells.value_columns import OptionalValues
from urpm.inputs.join.id_matching import NOT_FOUND, IdIndex
from urpm.inputs.join.plots import refuse_plots_as_sites
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.capacities import SiteLimits
from urpm.model.distributions.families import CONSTANT
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, count, list_some, quote
from urpm.model.plan_rules import MAX_LOAD, MIN_LOAD


def existing_sites(raw: RawNetwork, clients: PlaceList, sites: PlaceList) -> tuple[int, ...]:
    """Return the positions of the sites that must stay open."""
    remedy = "An existing site must be among the sites, or say where it is."
    return tuple(sorted(_marked_sites("existing", raw.existing, remedy, raw, clients, sites)))


def current_sites(
    raw: RawNetwork, clients: PlaceList, sites: PlaceList, existing: tuple[int, ...]
) -> tuple[int, ...] | None:
    """Return the positions of today's sites, `existing` ones included; None without `current`."""
    if raw.current is None and "current" not in clients.columns | sites.columns:
        return None
    remedy = "Each of `current` must be among the sites."
    if raw.sites_anywhere:
        remedy = "Each of `current` must be a vertex, or have coordinates of its own."
    open_today = _marked_sites("current", raw.current, remedy, raw, clients, sites) | set(existing)
    if not open_today:
        raise InputError(
            f"{raw.where.get('current', raw.name)}: `current` marks no site. Give those that "
            "are open today, or remove it."
        )
    return tuple(sorted(open_today))


def opening_costs(
    raw: RawNetwork, clients: PlaceList, sites: PlaceList, existing: tuple[int, ...]
) -> tuple[Values | None, float]:
    """Return what each site costs to open, and the expected sum that is given for existing ones.

    No plan pays that sum, so an existing site's own cost is 0.
    """
    column = _site_column("opening_cost", raw, clients, sites)
    if column is None:
        return None, 0.0
    is_new = ~np.isin(np.arange(len(sites)), existing)
    remedy = "Give one, or 0 if it is free. Only an existing site needs none."
    _refuse_missing_costs("opening_cost", sites, is_new & ~column.is_given, remedy)
    expected_costs = np.where(column.is_given, column.values.mean(), 0.0)
    cost_of_existing = float(expected_costs[list(existing)].sum())
    return column.values.scaled(is_new.astype(float)), cost_of_existing


def unit_costs(raw: RawNetwork, clients: PlaceList, sites: PlaceList) -> Floats | None:
    """Return what each site charges for a unit of demand, or None without `unit_cost`."""
    costs = _site_numbers("unit_cost", raw, clients, sites, if_blank=np.nan)
    if costs is not None:
        remedy = "Give one, or 0 if it is free."
        if raw.existing_places:
            remedy += " An existing site needs one too, which may stand under `existing`."
        _refuse_missing_costs("unit_cost", sites, np.isnan(costs), remedy)
    return costs


def closing_costs(
    raw: RawNetwork,
    clients: PlaceList,
    sites: PlaceList,
    existing: tuple[int, ...],
    current: tuple[int, ...] | None,
) -> Floats | None:
    """Return what it costs to close each site, or None without `closing_cost`.

    Only a `current` site that is not `existing` can close, so any other's cost is 0.
    """
    costs = _site_numbers("closing_cost", raw, clients, sites, if_blank=np.nan)
    if costs is None:
        return None
    if current is None:
        raise InputError(
            f"{raw.where.get('sites') or raw.where.get('vertices', raw.name)}: `closing_cost` is "
            "given, but there is no `current`, so no site can close. List today's sites that may "
            "close under `current`, or remove it."
        )
    may_close = np.isin(np.arange(len(sites)), np.setdiff1d(current, existing))
    remedy = "Give one, or 0 if it is free to close. Only a `current` site needs one."
    _refuse_missing_costs("closing_cost", sites, may_close & np.isnan(costs), remedy)
    return np.where(may_close, costs, 0.0)


def _refuse_missing_costs(key: str, sites: PlaceList, lacks_cost: Flags, remedy: str) -> None:
    site = first_true(lacks_cost)
    if site is not None:
        raise InputError(
            f"{sites.ids.where(site)}: the site {quote(sites.ids.names[site])} has no `{key}` "
            f"({count(int(lacks_cost.sum()), 'site')} like this). {remedy}"
        )


def site_limits(
    raw: RawNetwork, clients: PlaceList, sites: PlaceList, weights: Values
) -> SiteLimits | None:
    """Return the sites' capacities and bounds on loads, with the loads, or None without any.

    A client's load is its weight, unless the spec gives `load`.
    """
    loads = clients.columns.get("load")
    capacity = _site_numbers("capacity", raw, clients, sites, if_blank=np.inf)
    min_load = _site_numbers(MIN_LOAD, raw, clients, sites, if_blank=0.0)
    max_load = _site_numbers(MAX_LOAD, raw, clients, sites, if_blank=np.inf)
    has_load_bounds = min_load is not None or max_load is not None
    if capacity is None:
        _refuse_keys_for_capacities(raw, has_unused_loads=bool(loads) and not has_load_bounds)
        if not has_load_bounds:
            return None
    elif max_load is not None:
        raise InputError(
            f"{raw.where.get('sites') or raw.where.get('vertices', raw.name)}: `capacity` and "
            "`max_load` are both given. Keep `capacity` if clients can be sent on from a full "
            "site, or `max_load` if each goes to its cheapest site in any case."
        )
    for key, most in (("capacity", capacity), (MAX_LOAD, max_load)):
        if min_load is not None and most is not None:
            _require_room_for_min_load(sites, min_load, key, most)
    return SiteLimits(
        capacity=np.full(len(sites), np.inf) if capacity is None else capacity,
        loads=loads or weights,
        is_split=bool(raw.options.get("split")),
        level=raw.options.get("capacity_level"),
        has_capacity=capacity is not None,
        min_load=min_load,
        max_load=max_load,
    )


def with_vertex_names(raw: RawNetwork, clients: PlaceList, sites: PlaceList) -> PlaceList:
    """Return the sites, named after the vertices that they are if they have no names of their own.

    Without coordinates to compare, equal ids count only if every site has a vertex's id and the
    sites are not in a file of their own.
    """
    if "name" in sites.columns or "name" not in clients.columns:
        return sites
    vertex = _vertex_of_each_site(raw, clients, sites)
    is_vertex = vertex != NOT_FOUND
    if clients.xy is None or sites.xy is None:
        has_own_file = raw.sites is not None and raw.sites.file not in ("", clients.file)
        if has_own_file or not is_vertex.all():
            return sites
    if not is_vertex.any():
        return sites
    names = np.where(is_vertex, clients.columns["name"][vertex], "")
    return replace(sites, columns=sites.columns | {"name": names})


def with_vertex_columns(
    raw: RawNetwork, clients: PlaceList, sites: PlaceList, existing: tuple[int, ...]
) -> PlaceList:
    """Return the sites with the columns of the vertices' table, if they merely pick among those.

    That is so if they have no file of their own, and all but the `existing` ones are vertices.
    """
    has_own_file = raw.sites is not None and bool(raw.sites.file)
    are_too_many = len(sites) - len(existing) > len(clients)
    if has_own_file or are_too_many or sites.kept_columns.includes(clients.kept_columns):
        return sites
    vertex = _vertex_of_each_site(raw, clients, sites)
    if not np.isin(np.flatnonzero(vertex == NOT_FOUND), existing).all():
        return sites
    vertex_columns = clients.kept_columns.take(vertex)
    return replace(sites, kept_columns=sites.kept_columns.or_else(vertex_columns))


def _vertex_of_each_site(raw: RawNetwork, clients: PlaceList, sites: PlaceList) -> Ints:
    """Return the client with each site's id and with any same coordinates, or `NOT_FOUND`."""
    vertex = IdIndex(clients, "vertex", raw.log).find(sites.ids)
    if clients.xy is None or sites.xy is None:
        return vertex
    return np.where((clients.xy[vertex] == sites.xy).all(axis=1), vertex, NOT_FOUND)


def _refuse_keys_for_capacities(raw: RawNetwork, *, has_unused_loads: bool) -> None:
    """Refuse the keys that mean nothing, given that no site has a capacity."""
    keys = [key for key in ("split", "capacity_level") if raw.options.get(key)]
    if keys or has_unused_loads:
        key = keys[0] if keys else "load"
        alternatives = "" if keys else " A `min_load` or a `max_load` would use it too."
        raise InputError(
            f"{raw.where.get(key, raw.name)}: `{key}` is given, but no site has a capacity. Give "
            f"`capacity` under `sites`, or remove it.{alternatives}"
        )


def _site_numbers(
    key: str, raw: RawNetwork, clients: PlaceList, sites: PlaceList, *, if_blank: float
) -> Floats | None:
    """Return each site's constant under `key`, or None if the spec does not have that key."""
    column = _site_column(key, raw, clients, sites)
    if key == "capacity":  # released specs must keep their meaning
        _note_unused_capacities(column, raw, sites)
    else:
        column = _with_values_of_existing(key, column, raw, sites)
    if column is None:
        return None
    site = first_true(~column.values.of_kind(CONSTANT))
    if site is not None:
        what_varies = "the clients' `load`"
        if key.endswith("_cost"):
            what_varies = "`opening_cost` and the formula of `cost`"
        raise InputError(
            f"{sites.ids.where(site)}: the {key} of {quote(sites.ids.names[site])} is a "
            f"distribution. Give one number; it is {what_varies} that may vary."
        )
    return np.where(column.is_given, column.values.mean(), if_blank)


def _note_unused_capacities(
    column: OptionalValues | None, raw: RawNetwork, sites: PlaceList
) -> None:
    """Note a capacity under `existing` that is not used, since its site is a candidate too."""
    existing = raw.existing_places
    if not existing or "capacity" not in existing.columns:
        return
    listed = existing.columns["capacity"]
    column = column or OptionalValues.blank(len(sites))
    their_sites = IdIndex(sites, "candidate site", raw.log).locate(existing.ids)
    used = np.where(column.is_given, column.values.mean(), np.inf)[their_sites]
    row = first_true(listed.is_given & (listed.values.mean() != used))
    if row is not None:
        raw.log.note(
            f"{existing.describe(row)} is a candidate site too, so its `capacity` here is not "
            "used. Give it under `sites`."
        )


def _with_values_of_existing(
    key: str, column: OptionalValues | None, raw: RawNetwork, sites: PlaceList
) -> OptionalValues | None:
    """Return a column of the sites, with whatever the table of existing ones gives for `key`."""
    existing = raw.existing_places
    if not existing or key not in existing.columns:
        return column
    column = column or OptionalValues.blank(len(sites))
    rows = np.flatnonzero(existing.columns[key].is_given)
    values = existing.columns[key].values
    their_sites = IdIndex(sites, "candidate site", raw.log).locate(existing.ids)[rows]
    differs = column.values.mean()[their_sites] != values.mean()[rows]
    clash = first_true(differs & column.is_given[their_sites])
    if clash is not None:
        raise InputError(
            f"{existing.describe(int(rows[clash]))} has another `{key}` here than among the sites, "
            f"at {sites.ids.where(int(their_sites[clash]))}. Keep one."
        )
    is_given = column.is_given | np.isin(np.arange(len(sites)), their_sites)
    return OptionalValues(column.values.replaced(their_sites, values, rows), is_given)


def _require_room_for_min_load(sites: PlaceList, min_load: Floats, key: str, most: Floats) -> None:
    """Refuse a site whose `min_load` is above the `most` that it may take under `key`."""
    site = first_true(min_load > most)
    if site is not None:
        raise InputError(
            f"{sites.describe(site)} has a `min_load` of {min_load[site]:,.14g}, but a `{key}` of "
            f"only {most[site]:,.14g}, so it could never open. Correct one, or leave the site out."
        )


def _site_column(
    key: str, raw: RawNetwork, clients: PlaceList, sites: PlaceList
) -> OptionalValues | None:
    """Return each site's value under `key`, which the spec may give for `sites` or `vertices`."""
    if not raw.vertices or key not in raw.vertices.columns:
        return sites.columns.get(key)
    where = raw.where.get("vertices", raw.name)
    if raw.sites and key in raw.sites.columns and raw.sites.file != raw.vertices.file:
        raise InputError(f"{where}: `{key}` is given for `vertices` and for `sites`. Keep one.")
    if key in sites.columns:
        return sites.columns[key]
    vertex = _vertex_of_each_site(raw, clients, sites)
    site = first_true(vertex == NOT_FOUND)
    if site is not None:
        raise InputError(
            f"{where}: `{key}` is given for `vertices`, but the site "
            f"{quote(sites.ids.names[site])} is not one of them. List the candidates under "
            f"`sites`, and give `{key}` there."
        )
    return clients.columns[key].take(vertex)


def _marked_sites(
    key: str,
    listed: Ids | None,
    remedy: str,
    raw: RawNetwork,
    clients: PlaceList,
    sites: PlaceList,
) -> set[int]:
    """Return the sites that are `listed` under `key`, or marked in a column of that key.

    The column may be the sites' or the vertices'. An id that is no site is an error with `remedy`.
    """
    site_index = IdIndex(sites, "candidate site", raw.log)
    marked = set(np.flatnonzero(sites.columns.get(key, [])).tolist())
    if listed:
        refuse_flags_as_ids(key, listed, site_index)
        refuse_plots_as_sites(key, listed, sites, site_index)
        marked.update(site_index.locate(listed, remedy).tolist())
    if raw.vertices:
        marked_clients = np.flatnonzero(clients.columns.get(key, []))
        marked.update(site_index.locate(clients.ids.subset(marked_clients), remedy).tolist())
    return marked


def refuse_flags_as_ids(key: str, ids: Ids, site_index: IdIndex) -> None:
    """Refuse a list of yes and no where a list of sites belongs.

    Flags of 0 and 1 would match sites that are numbered from 0, but a true list of ids has no
    reason to repeat any.
    """
    look_like_flags = bool(ids.names) and all(name.lower() in YES + NO for name in ids.names)
    has_repeats = len(ids.codes) > len(ids.names)
    are_unknown_words = any(map(str.isalpha, ids.names)) and not site_index.has_all(ids)
    if look_like_flags and (has_repeats or are_unknown_words):
        listed = list_some([ids.names[code] for code in ids.codes])
        raise InputError(
            f"{ids.where(0)}: `{key}` holds {listed}, which look like yes and no flags. List the "
            "ids of those sites instead, each once."
        )
