"""Join a draft's rows by id, and hand its options and columns to a `Network`."""

from dataclasses import replace

import numpy as np

from urpm.inputs import limits
from urpm.inputs.network.coordinates import borrow_coordinates, check_coordinates
from urpm.inputs.network.draft import Draft
from urpm.inputs.network.id_matching import IdIndex
from urpm.inputs.network.links import join_links
from urpm.inputs.network.notes import note_likely_mistakes
from urpm.inputs.network.pairs import join_pairs
from urpm.inputs.tables.places import PlaceList
from urpm.model.errors import InputError
from urpm.model.network import Links, Metric, Network, Pairs, Places
from urpm.model.values import Values


def assemble(draft: Draft) -> Network:
    clients, sites, distance = join(draft)
    if (pairs := len(clients) * len(sites)) > limits.CLIENT_SITE_PAIRS:
        raise InputError(
            f"{draft.name}: {len(clients):,} clients × {len(sites):,} sites make {pairs:,} pairs, "
            f"and the limit is {limits.CLIENT_SITE_PAIRS:,}. List fewer candidates under `sites`."
        )
    clients, sites, geographic = check_coordinates(draft, clients, sites)
    network = Network(
        clients=Places(tuple(clients.ids.names), clients.xy),
        weights=clients.columns.get("weight") or Values.constant(np.ones(len(clients))),
        sites=Places(tuple(sites.ids.names), sites.xy),
        existing=_existing(draft, sites),
        distance=distance,
        p=draft.options.get("p"),
        geographic=geographic,
        name=draft.name,
        p_where=draft.where.get("p", draft.name),
    )
    note_likely_mistakes(network, draft.log)
    return replace(network, facts=tuple(draft.log.facts), notes=tuple(draft.log.notes))


def join(draft: Draft) -> tuple[PlaceList, PlaceList, Links | Pairs | Metric]:
    if draft.edges:
        return join_links(draft, draft.edges)
    if draft.distances:
        return join_pairs(draft, draft.distances)
    if not draft.vertices or not draft.options.get("metric"):
        raise InputError(f"{draft.name}: `metric` needs `vertices` with coordinates. Add them.")
    clients = draft.vertices.sorted()
    sites = borrow_coordinates(draft, clients, (draft.sites or clients).sorted())
    return clients, sites, Metric(draft.options["metric"])


def _existing(draft: Draft, sites: PlaceList) -> tuple[int, ...]:
    index = IdIndex(sites, "candidate site", draft.log)
    found = set(np.flatnonzero(sites.columns.get("existing", [])).tolist())
    remedy = "An existing site must be among the sites."
    if draft.existing:
        found.update(index.locate(draft.existing, remedy).tolist())
    if draft.vertices:
        marked = np.flatnonzero(draft.vertices.columns.get("existing", []))
        found.update(index.locate(draft.vertices.ids.only(marked), remedy).tolist())
    return tuple(sorted(found))
