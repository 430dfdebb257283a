"""Enough of a network to describe a result without it."""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.distributions.correlation import Correlation
from urpm.model.distributions.families import CONSTANT, RANDOM, RECORDED, UNCERTAIN
from urpm.model.network import Links, Network, Outlines
from urpm.model.units import TitleAndUnits

# What a result rests on, kept so that its report can say so without the network.


@dataclass(frozen=True)
class InputSummary:
    distance: str  # where it comes from, in words
    from_site: bool
    kinds: dict[str, dict[str, int]]
    """For weights, lengths, opening costs and loads, how many there are of each kind."""
    correlation: Correlation
    facts: tuple[str, ...]
    notes: tuple[str, ...]  # as in `Network`, but without folders
    left_out: tuple[str, ...] = ()  # why a sweep lacks some of the results that it was asked for


def premises_of(network: Network) -> InputSummary:
    values, limits = network.values, network.capacities
    if limits and limits.loads is not network.weights:
        values = values | {"load": limits.loads}
    kinds = {
        name: {kind: own.count(kind) for kind in (CONSTANT, UNCERTAIN, RANDOM, RECORDED)}
        for name, own in values.items()
        if own.size
    }
    return InputSummary(
        distance=network.distance.in_words,
        from_site=network.from_site,
        kinds=kinds,
        correlation=network.correlation,
        facts=_without_folders(network, network.facts),
        notes=_without_folders(network, network.notes),
    )


def _without_folders(network: Network, lines: tuple[str, ...]) -> tuple[str, ...]:
    """A report is handed on, and its reader has no use for the folders of this machine."""
    own = PurePath(network.name).parent
    others = {PurePath(name).parent for name in network.tables if PurePath(name).is_absolute()}
    others = {folder for folder in others if not folder.is_relative_to(own)}
    for folder in sorted({own, *others}, key=lambda folder: -len(folder.parts)):
        if folder.name:
            lines = tuple(line.replace(f"{folder}{os.sep}", "") for line in lines)
    return lines


@dataclass(frozen=True, eq=False)
class GraphLayout:
    size: int
    xy: Floats | None
    ends: Ints  # each link's two nodes
    lengths: Floats
    client_node: Ints
    site_node: Ints
    shapes: Floats | None = None  # as in `Links`


@dataclass(frozen=True, eq=False)
class Layout:
    clients: tuple[str, ...]
    sites: tuple[str, ...]
    demand: Floats  # each client's expected weight
    existing: Ints
    client_xy: Floats | None
    site_xy: Floats | None
    geographic: bool
    graph: GraphLayout | None
    system: str | None  # the coordinates' projection or datum, if it is known and is not WGS 84
    client_names: tuple[str, ...] | None
    site_names: tuple[str, ...] | None
    capacity: Floats | None  # of each site; infinite for no limit
    load: Floats | None  # each client's expected one, where there are capacities
    outlines: Outlines | None
    lists_sites: bool  # as in `Network`
    terms: TitleAndUnits
    input_summary: InputSummary | None  # formats 1 and 2 have none

    @cached_property
    def client_labels(self) -> tuple[str, ...]:
        return labels_of(self.clients, self.client_names)

    @cached_property
    def site_labels(self) -> tuple[str, ...]:
        return labels_of(self.sites, self.site_names)

    @cached_property
    def has_need(self) -> Flags:
        """For each client, whether it has any demand or load."""
        return self.demand > 0 if self.load is None else self.demand + self.load > 0

    @cached_property
    def _site_label(self) -> dict[str, str]:
        return dict(zip(self.sites, self.site_labels, strict=True))

    def labels_of_sites(self, sites: Iterable[str]) -> tuple[str, ...]:
        """The labels of the sites with these ids."""
        return tuple(self._site_label[site] for site in sites)


def layout_of(network: Network) -> Layout:
    clients, sites, way = network.clients, network.sites, network.distance
    return Layout(
        clients=clients.ids,
        sites=sites.ids,
        demand=network.weights.mean(),
        existing=np.array(network.existing, int),
        client_xy=clients.xy,
        site_xy=sites.xy,
        geographic=network.geographic,
        graph=_graph_layout(way) if isinstance(way, Links) else None,
        system=network.system,
        client_names=clients.names,
        site_names=sites.names,
        capacity=network.capacities.capacity if network.capacities else None,
        load=network.capacities.loads.mean() if network.capacities else None,
        outlines=network.outlines,
        lists_sites=network.lists_sites,
        terms=network.terms,
        input_summary=premises_of(network),
    )


def _graph_layout(links: Links) -> GraphLayout:
    nodes, ends = links.nodes, np.column_stack([links.tail, links.head])
    places = links.client_node, links.site_node
    return GraphLayout(len(nodes), nodes.xy, ends, links.lengths.mean(), *places, links.shapes)


def labels_of(ids: tuple[str, ...], names: tuple[str, ...] | None) -> tuple[str, ...]:
    """What people are shown: the name, with the id where several places have that name."""
    if names is None:
        return ids
    uses, pairs = Counter(names), zip(names, ids, strict=True)
    return tuple(name if uses[name] == 1 else f"{name} ({own})" for name, own in pairs)
