"""Make a `Network` of a `RawNetwork`, by joining its lists by id and applying its options.

`assemble_network` names the steps. From `join_places` on, the clients and the sites are sorted by
id, and everything else refers to them by position.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from urpm.inputs.join.anywhere import prepare_for_anywhere
from urpm.inputs.join.checks.matrix_checks import review_matrix
from urpm.inputs.join.checks.value_checks import (
    checked_correlation,
    note_client_of_totals,
    note_likely_mistakes,
)
from urpm.inputs.join.common_system import unify_systems
from urpm.inputs.join.coordinates import borrow_coordinates, check_coordinates, system_definition
from urpm.inputs.join.existing_sites import with_existing_sites
from urpm.inputs.join.graphs.links import join_links
from urpm.inputs.join.history.calendar import align_days
from urpm.inputs.join.history.recorded_values import (
    with_recorded_links,
    with_recorded_pairs,
    with_recorded_weights,
)
from urpm.inputs.join.history.series import Series
from urpm.inputs.join.joined_places import JoinedPlaces
from urpm.inputs.join.map_shapes import client_outlines
from urpm.inputs.join.pairs import join_pairs, with_distances_from_clients
from urpm.inputs.join.plots import has_plots, plots_of, spread_over_sites
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.join.rules.resolving import with_plan_rules
from urpm.inputs.join.site_values import (
    closing_costs,
    current_sites,
    existing_sites,
    opening_costs,
    site_limits,
    unit_costs,
    with_vertex_columns,
    with_vertex_names,
)
from urpm.inputs.rows.places import PlaceList
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError
from urpm.model.network import Metric, Network, Pairs, Places
from urpm.model.rules import AUTO, LEAST, Rules
from urpm.model.site_costs import SiteCosts
from urpm.model.units import ANY_PERIOD, TitleAndUnits


def assemble_network(raw: RawNetwork) -> Network:
    """Return the network that these lists and options describe, with all that was logged of it."""
    if raw.sites_anywhere:
        raw = prepare_for_anywhere(raw)
    raw = _with_sources_apart(raw)
    raw = with_distances_from_clients(raw)
    raw = with_existing_sites(raw)
    raw = unify_systems(raw)
    history = align_days(raw.history, raw.log)
    joined = _join_by_plots(raw, history.get("lengths"))
    distance = joined.distance
    clients, sites, geographic = check_coordinates(raw, joined.clients, joined.sites)
    sites = with_vertex_names(raw, clients, sites)
    existing = existing_sites(raw, clients, sites)
    sites = with_vertex_columns(raw, clients, sites, existing)

    rules = _rules_of(raw.options)
    weights = clients.columns.get("weight") or Values.constant(np.ones(len(clients)))
    if "weights" in history:
        weights = with_recorded_weights(history["weights"], clients, weights, raw.log)
    site_costs, existing_cost = opening_costs(raw, clients, sites, existing)
    network = Network(
        clients=_as_places(clients),
        weights=weights,
        sites=_as_places(sites),
        existing=existing,
        distance=distance,
        p=None if rules.finds_p or rules.frees_p else raw.options.get("p"),
        rules=rules,
        opening_costs=site_costs,
        existing_opening_cost=existing_cost,
        capacities=site_limits(raw, clients, sites, weights),
        correlation=checked_correlation(raw, weights, distance.lengths),
        current=current_sites(raw, clients, sites, existing),
        geographic=geographic,
        system=system_definition(clients, sites, geographic=geographic),
        from_site=raw.from_site,
        outlines=client_outlines(clients),
        lists_sites=bool(raw.sites or raw.distances) and not raw.sites_anywhere,
        sites_anywhere=raw.sites_anywhere,
        title_and_units=TitleAndUnits(raw.options.get("title"), **raw.options.get("units", {})),
        period=next((series.period for series in history.values()), ANY_PERIOD),
        name=raw.name,
        tables=tuple(raw.log.used_columns),
        parameters=raw.parameters,
        formulas=tuple(raw.log.formulas.values()),
        p_where=raw.where.get("p", raw.name),
        unused_columns=tuple(
            (table, tuple(headers)) for table, headers in raw.unused_columns.items()
        ),
    )
    network = _with_money(network, raw, joined._replace(clients=clients, sites=sites))
    network = with_plan_rules(network, raw, clients, sites)
    note_client_of_totals(clients, raw.log)
    note_likely_mistakes(network, raw.log)
    return replace(network, facts=tuple(raw.log.facts), notes=tuple(raw.log.notes))


def join_places(raw: RawNetwork) -> JoinedPlaces:
    """Return the sorted clients and sites, joined to the links, the pairs or the metric."""
    if raw.edges:
        return JoinedPlaces(*join_links(raw, raw.edges))
    _refuse_keys_for_graphs(raw)
    if raw.distances:
        return JoinedPlaces(*join_pairs(raw, raw.distances))
    if not raw.vertices or not raw.options.get("metric"):
        raise InputError(f"{raw.name}: `metric` needs `vertices` with coordinates. Add them.")
    clients = raw.vertices.sorted()
    sites = raw.sites.sorted() if raw.sites else clients
    sites = borrow_coordinates(raw, clients, sites)
    return JoinedPlaces(clients, sites, Metric(raw.options["metric"]))


def _join_by_plots(raw: RawNetwork, recorded_lengths: Series | None) -> JoinedPlaces:
    """Return the joined places. A table of distances knows a site that has a `node` by that."""
    by_plots = raw
    if raw.distances and raw.sites:
        by_plots = replace(raw, sites=plots_of(raw.sites))
    joined = _join_with_history(by_plots, recorded_lengths)
    review_matrix(by_plots, joined.clients, joined.sites)
    if isinstance(joined.distance, Pairs) and has_plots(raw.sites):
        sites, pairs = spread_over_sites(raw, joined.clients, joined.sites, joined.distance)
        return JoinedPlaces(joined.clients, sites, pairs)
    return joined


def _join_with_history(raw: RawNetwork, recorded_lengths: Series | None) -> JoinedPlaces:
    """Return what `join_places` does, with any recorded lengths in place of the given ones.

    Links take their records first, since joining merges some links. Pairs take theirs afterwards,
    once their table is the right way round.
    """
    if recorded_lengths is None:
        return join_places(raw)
    if raw.edges:
        edges = with_recorded_links(recorded_lengths, raw, raw.edges)
        return join_places(replace(raw, edges=edges))
    clients, sites, distance, _ = join_places(raw)
    if not isinstance(distance, Pairs):
        raise InputError(
            f"{raw.where.get('history', raw.name)}: there is a history of lengths, but "
            "distance comes from coordinates. Give the pairs under `distances` or `edges`, or "
            "remove it."
        )
    pairs = with_recorded_pairs(recorded_lengths, raw, clients, sites, distance)
    return JoinedPlaces(clients, sites, pairs)


def _with_sources_apart(raw: RawNetwork) -> RawNetwork:
    """Return the network with its sources of supply by id, and their rows out of its distances."""
    if raw.supply is None:
        return raw
    from urpm.inputs.join.money.sources import with_sources_by_id
    from urpm.inputs.join.money.table_legs import without_rows_of_sources

    raw = with_sources_by_id(raw)
    return without_rows_of_sources(raw) if raw.distances else raw


def _with_money(network: Network, raw: RawNetwork, joined: JoinedPlaces) -> Network:
    """Return the network with its tariff, and with what sites cost besides opening them."""
    handling = unit_costs(raw, joined.clients, joined.sites)
    closing = closing_costs(raw, joined.clients, joined.sites, network.existing, network.current)
    if raw.cost:
        from urpm.inputs.join.money.tariff import with_tariff

        network = with_tariff(network, raw.cost)
    supply = None
    if raw.supply:
        from urpm.inputs.join.money.supply import supply_of_sites

        supply = supply_of_sites(raw, raw.supply, joined)
    return replace(network, site_costs=SiteCosts(handling, supply, closing))


def _refuse_keys_for_graphs(raw: RawNetwork) -> None:
    for places in (raw.vertices, raw.sites):
        if places and ("node" in places.columns or places.snap):
            key = "node" if "node" in places.columns else "snap"
            remedy = "Remove it, or give the streets."
            if key == "node" and raw.distances:
                remedy += " With `distances`, only a `node` under `sites` has a meaning."
            raise InputError(
                f"{raw.source_of(places)}: `{key}` puts places on a graph, but the spec has no "
                f"`edges`. {remedy}"
            )


def _as_places(places: PlaceList) -> Places:
    """Return what a `Network` keeps of a list. A place with a blank name is shown by its id."""
    ids = tuple(places.ids.names)
    names = None
    if "name" in places.columns:
        named_ids = zip(places.columns["name"], ids, strict=True)
        names = tuple(name or place_id for name, place_id in named_ids)
    columns = places.kept_columns if places.kept_columns.tables else None
    return Places(ids, places.xy, names, columns)


def _rules_of(options: dict[str, Any]) -> Rules:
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
