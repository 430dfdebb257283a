"""Join a draft's rows by id, and hand its options and columns to a `Network`."""

from dataclasses import replace
from typing import Any

import numpy as np

from urpm.inputs.cells.columns import NO, YES
from urpm.inputs.cells.ids import Ids
from urpm.inputs.join.common_system import in_one_system
from urpm.inputs.join.coordinates import borrow_coordinates, check_coordinates, system_definition
from urpm.inputs.join.existing_sites import with_existing_sites
from urpm.inputs.join.graphs.links import join_links
from urpm.inputs.join.history.calendar import on_the_same_days
from urpm.inputs.join.history.recorded_values import (
    recorded_links,
    recorded_pairs,
    recorded_weights,
)
from urpm.inputs.join.history.series import Series
from urpm.inputs.join.id_matching import IdIndex
from urpm.inputs.join.map_shapes import client_outlines
from urpm.inputs.join.pairs import from_clients, join_pairs
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.join.site_values import opening_costs, site_limits
from urpm.inputs.join.value_checks import correlation_of, note_likely_mistakes
from urpm.inputs.rows.places import PlaceList
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, list_some
from urpm.model.network import Links, Metric, Network, Pairs, Places
from urpm.model.rules import AUTO, LEAST, Rules
from urpm.model.units import ANY_PERIOD, TitleAndUnits


def assemble_network(draft: RawNetwork) -> Network:
    draft = in_one_system(with_existing_sites(from_clients(draft)))
    history = on_the_same_days(draft.history, draft.log)
    clients, sites, distance = _joined_with(history.get("lengths"), draft)
    clients, sites, geographic = check_coordinates(draft, clients, sites)
    sites = _with_vertices_names(draft, clients, sites)
    existing = _marked("existing", draft.existing, draft, clients, sites)
    rules = _rules(draft.options)
    weights = clients.columns.get("weight") or Values.constant(np.ones(len(clients)))
    if "weights" in history:
        weights = recorded_weights(history["weights"], clients, weights, draft.log)
    where = draft.where.get("correlation", draft.name)
    site_costs, existing_cost = opening_costs(draft, clients, sites, existing)
    network = Network(
        clients=_places(clients),
        weights=weights,
        sites=_places(sites),
        existing=existing,
        distance=distance,
        p=None if rules.finds_p or rules.frees_p else draft.options.get("p"),
        rules=rules,
        opening_costs=site_costs,
        existing_opening_cost=existing_cost,
        capacities=site_limits(draft, clients, sites, weights),
        correlation=correlation_of(
            draft.options.get("correlation"), where, weights, distance.lengths
        ),
        current=_current(draft, clients, sites, existing),
        geographic=geographic,
        system=system_definition(clients, sites, geographic=geographic),
        from_site=draft.from_site,
        outlines=client_outlines(clients),
        lists_sites=bool(draft.sites or draft.distances),
        terms=TitleAndUnits(draft.options.get("title"), **draft.options.get("units", {})),
        period=next((series.period for series in history.values()), ANY_PERIOD),
        name=draft.name,
        tables=tuple(draft.log.used_columns),
        p_where=draft.where.get("p", draft.name),
        unused_columns=tuple((name, tuple(own)) for name, own in draft.unused_columns.items()),
    )
    note_likely_mistakes(network, draft.log)
    return replace(network, facts=tuple(draft.log.facts), notes=tuple(draft.log.notes))


def join(draft: RawNetwork) -> tuple[PlaceList, PlaceList, Links | Pairs | Metric]:
    if draft.edges:
        return join_links(draft, draft.edges)
    _refuse_keys_for_graphs(draft)
    if draft.distances:
        return join_pairs(draft, draft.distances)
    if not draft.vertices or not draft.options.get("metric"):
        raise InputError(f"{draft.name}: `metric` needs `vertices` with coordinates. Add them.")
    clients = draft.vertices.sorted()
    sites = borrow_coordinates(draft, clients, draft.sites.sorted() if draft.sites else clients)
    return clients, sites, Metric(draft.options["metric"])


def _joined_with(
    lengths: Series | None, draft: RawNetwork
) -> tuple[PlaceList, PlaceList, Links | Pairs | Metric]:
    """Links take their records before they merge; pairs, once the table is the right way round."""
    if lengths is not None and draft.edges:
        return join(replace(draft, edges=recorded_links(lengths, draft, draft.edges)))
    clients, sites, distance = join(draft)
    if lengths is None:
        return clients, sites, distance
    if not isinstance(distance, Pairs):
        raise InputError(
            f"{draft.where.get('history', draft.name)}: there is a history of lengths, but "
            "distance comes from coordinates. Give the pairs under `distances` or `edges`, or "
            "remove it."
        )
    return clients, sites, recorded_pairs(lengths, draft, clients, sites, distance)


def _refuse_keys_for_graphs(draft: RawNetwork) -> None:
    for places in filter(None, (draft.vertices, draft.sites)):
        given = {"node": "node" in places.columns, "snap": places.snap}
        for key in filter(given.get, given):
            raise InputError(
                f"{places.file or draft.name}: `{key}` puts places on a graph, but the spec has no "
                "`edges`. Remove it, or give the streets."
            )


def _places(places: PlaceList) -> Places:
    ids, names = tuple(places.ids.names), places.columns.get("name")
    shown = (
        None if names is None else tuple(name or own for name, own in zip(names, ids, strict=True))
    )
    return Places(ids, places.xy, shown)


def _with_vertices_names(draft: RawNetwork, clients: PlaceList, sites: PlaceList) -> PlaceList:
    """Sites with no names of their own take those of the vertices that they are."""
    if "name" in sites.columns or "name" not in clients.columns:
        return sites
    vertex = IdIndex(clients, "vertex", draft.log).find(sites.ids)
    is_same = vertex >= 0
    if clients.xy is not None and sites.xy is not None:
        is_same &= (clients.xy[vertex] == sites.xy).all(axis=1)
    elif not is_same.all() or (draft.sites and draft.sites.file not in ("", clients.file)):
        return sites
    names = np.where(is_same, clients.columns["name"][vertex], "")
    return replace(sites, columns=sites.columns | {"name": names}) if is_same.any() else sites


def _rules(options: dict[str, Any]) -> Rules:
    limit = options.get("max_distance")
    return Rules(
        max_distance=None if limit == LEAST else limit,
        finds_limit=limit == LEAST,
        finds_p=options.get("p") == LEAST,
        frees_p=options.get("p") == AUTO,
        unserved_cost=options.get("unserved_cost"),
        within=options.get("within"),
        objective=options.get("objective", "distance"),
    )


def _marked(
    key: str, listed: Ids | None, draft: RawNetwork, clients: PlaceList, sites: PlaceList
) -> tuple[int, ...]:
    """The sites that are listed under `key`, or marked in a column of that key."""
    index = IdIndex(sites, "candidate site", draft.log)
    found = set(np.flatnonzero(sites.columns.get(key, [])).tolist())
    remedy = "An existing site must be among the sites, or say where it is."
    remedy = remedy if key == "existing" else f"Each of `{key}` must be among the sites."
    if listed:
        _refuse_flags(key, listed, index)
        found.update(index.locate(listed, remedy).tolist())
    if draft.vertices:
        marked = np.flatnonzero(clients.columns.get(key, []))
        found.update(index.locate(clients.ids.subset(marked), remedy).tolist())
    return tuple(sorted(found))


def _current(
    draft: RawNetwork, clients: PlaceList, sites: PlaceList, existing: tuple[int, ...]
) -> tuple[int, ...] | None:
    if draft.current is None and "current" not in clients.columns | sites.columns:
        return None
    if not (found := {*_marked("current", draft.current, draft, clients, sites), *existing}):
        raise InputError(
            f"{draft.where.get('current', draft.name)}: `current` marks no site. Give those that "
            "are open today, or remove it."
        )
    return tuple(sorted(found))


def _refuse_flags(key: str, ids: Ids, sites: IdIndex) -> None:
    """Sites numbered from 0 would match flags, but a list of ids has no reason to repeat them."""
    are_flags = bool(ids.names) and all(name.lower() in YES + NO for name in ids.names)
    are_words = any(map(str.isalpha, ids.names)) and not sites.has_all(ids)
    if are_flags and (len(ids.codes) > len(ids.names) or are_words):
        raise InputError(
            f"{ids.where(0)}: `{key}` holds {list_some([ids.names[k] for k in ids.codes])}, "
            "which look like yes and no flags. List the ids of the open sites instead, each once."
        )
