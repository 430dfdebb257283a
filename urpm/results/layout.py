"""Enough of a network to describe a result without it: its places, its map and what was read."""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.distributions.correlation import Correlation
from urpm.model.formula_records import ParameterRecord
from urpm.model.network import Links, Network, Outlines
from urpm.model.site_costs import SiteCosts
from urpm.model.units import TitleAndUnits


@dataclass(frozen=True, eq=False)
class GraphLayout:
    """The nodes and links of a network whose distances are shortest paths, for drawing it."""

    size: int  # the number of nodes
    xy: Floats | None  # [node, 2]
    ends: Ints  # [link, 2] each link's two nodes
    lengths: Floats  # [link] at their means
    client_node: Ints  # [client] the node at which it stands
    site_node: Ints  # [site]
    shapes: Floats | None = None  # the course of the links on a map, in the form of `Links.shapes`


@dataclass(frozen=True)
class InputSummary:
    """What was read to make the network, kept so that a report can say what a result rests on."""

    distance: str  # where distances come from, in words
    from_site: bool  # whether journeys run from the site to the client, and not the other way

    kinds: dict[str, dict[str, int]]
    """For weights, lengths, opening costs and loads, how many values there are of each kind."""

    correlation: Correlation
    facts: tuple[str, ...]  # sentences on which files and columns were read
    notes: tuple[str, ...]  # what the reader of those files had to remark on
    left_out: tuple[str, ...] = ()  # why a sweep lacks some of the results that it was asked for
    parameters: tuple[ParameterRecord, ...] = ()


@dataclass(frozen=True, eq=False)
class Layout:
    """The clients and candidate sites of a network. A result refers to them by their index here."""

    clients: tuple[str, ...]  # their ids
    sites: tuple[str, ...]  # their ids
    demand: Floats  # [client] its expected weight
    existing: Ints  # the sites that are open in every plan
    client_xy: Floats | None  # [client, 2]
    site_xy: Floats | None  # [site, 2]
    geographic: bool  # whether the coordinates are longitude and latitude
    graph: GraphLayout | None
    system: str | None  # the coordinates' projection or datum, if it is known and is not WGS 84
    client_names: tuple[str, ...] | None
    site_names: tuple[str, ...] | None
    capacity: Floats | None  # [site] infinite for no limit; None if no site has a capacity
    min_load: Floats | None  # [site] 0 for none; None if the sites have no such key
    max_load: Floats | None  # [site] infinite for none; None if the sites have no such key
    load: Floats | None  # [client] what it is expected to put on its site; None without those three
    outlines: Outlines | None  # the borders of clients that are areas
    lists_sites: bool  # whether the candidates were listed apart, and are not just the clients
    title_and_units: TitleAndUnits
    input_summary: InputSummary | None  # artifacts of formats 1 and 2 have none
    site_costs: SiteCosts  # of handling, supply and closing
    opening_costs: Floats | None  # [site] at their means; None without any, and before format 4

    @cached_property
    def client_labels(self) -> tuple[str, ...]:
        """The label of each client: its name for people to read, or else its id."""
        return labels_of(self.clients, self.client_names)

    @cached_property
    def site_labels(self) -> tuple[str, ...]:
        """The label of each site: its name for people to read, or else its id."""
        return labels_of(self.sites, self.site_names)

    @property
    def bounds_loads(self) -> bool:
        """Whether the sites have a `min_load` or a `max_load`."""
        return self.min_load is not None or self.max_load is not None

    @property
    def measures_loads(self) -> bool:
        """Whether the sites' loads are measured, as they are against capacities or other bounds."""
        return self.capacity is not None or self.bounds_loads

    @cached_property
    def has_need(self) -> Flags:
        """A flag for each client, which says whether it has any demand or load."""
        if self.load is None:
            return self.demand > 0
        return self.demand + self.load > 0

    def labels_of_sites(self, sites: Iterable[str]) -> tuple[str, ...]:
        """Return the labels of the sites with these ids."""
        return tuple(self._label_by_site_id[site] for site in sites)

    @cached_property
    def _label_by_site_id(self) -> dict[str, str]:
        return dict(zip(self.sites, self.site_labels, strict=True))


def layout_of(network: Network) -> Layout:
    """Return the part of a network that its results keep."""
    capacities = network.capacities
    return Layout(
        clients=network.clients.ids,
        sites=network.sites.ids,
        demand=network.weights.mean(),
        existing=np.array(network.existing, int),
        client_xy=network.clients.xy,
        site_xy=network.sites.xy,
        geographic=network.geographic,
        graph=_graph_layout(network.distance) if isinstance(network.distance, Links) else None,
        system=network.system,
        client_names=network.clients.names,
        site_names=network.sites.names,
        capacity=capacities.capacity if capacities and capacities.has_capacity else None,
        min_load=capacities.min_load if capacities else None,
        max_load=capacities.max_load if capacities else None,
        load=capacities.loads.mean() if capacities else None,
        outlines=network.outlines,
        lists_sites=network.lists_sites,
        title_and_units=network.title_and_units,
        input_summary=_summarise_inputs(network),
        site_costs=network.site_costs,
        opening_costs=network.opening_costs.mean() if network.opening_costs else None,
    )


def labels_of(ids: tuple[str, ...], names: tuple[str, ...] | None) -> tuple[str, ...]:
    """Return what to call each place: its name, with the id too if several share that name.

    Places that have no names go by their ids.
    """
    if names is None:
        return ids
    uses = Counter(names)
    return tuple(
        name if uses[name] == 1 else f"{name} ({place_id})"
        for name, place_id in zip(names, ids, strict=True)
    )


def _graph_layout(links: Links) -> GraphLayout:
    return GraphLayout(
        size=len(links.nodes),
        xy=links.nodes.xy,
        ends=np.column_stack([links.tail, links.head]),
        lengths=links.lengths.mean(),
        client_node=links.client_node,
        site_node=links.site_node,
        shapes=links.shapes,
    )


def _summarise_inputs(network: Network) -> InputSummary:
    values_by_role = network.values
    if network.capacities and network.capacities.loads is not network.weights:
        values_by_role = values_by_role | {"load": network.capacities.loads}
    kinds = {role: values.count_by_kind() for role, values in values_by_role.items() if values.size}
    return InputSummary(
        distance=network.distance.in_words,
        from_site=network.from_site,
        kinds=kinds,
        correlation=network.correlation,
        facts=_without_folders(network, network.facts),
        notes=_without_folders(network, network.notes),
        parameters=network.parameters,
    )


def _without_folders(network: Network, lines: tuple[str, ...]) -> tuple[str, ...]:
    """Return the lines with the folders of the network's files cut from the paths in them.

    A report is handed on, and its reader has no use for the folders of this machine.
    """
    spec_folder = PurePath(network.name).parent
    folders = {spec_folder}
    for table in map(PurePath, network.tables):
        if table.is_absolute() and not table.parent.is_relative_to(spec_folder):
            folders.add(table.parent)
    deepest_first = sorted(folders, key=lambda folder: -len(folder.parts))
    for folder in deepest_first:
        if folder.name:
            lines = tuple(line.replace(f"{folder}{os.sep}", "") for line in lines)
    return lines
