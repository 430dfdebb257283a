"""Put a drafted spec's sections together, once each source has its role.

The sections are `vertices` (the clients), `sites`, `existing`, and one that gives distances. A
`Setting` is one key of the spec, with the guess or the question that is written above it. An *end*
is the column of a table of distances that holds the clients' ids, or the sites'.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from urpm.drafting.column import Column, named_weights
from urpm.drafting.coordinates import Points, find_axes
from urpm.drafting.distance_keys import distance_settings, length_columns, metric_setting
from urpm.drafting.distance_sources import DistanceSource
from urpm.drafting.place_keys import place_settings, weight_setting
from urpm.drafting.reading import read_contents
from urpm.drafting.roles import (
    PlaceTable,
    Roles,
    find_existing_sites,
    is_named_as_existing,
    value_columns,
    with_likeliest_ids,
)
from urpm.drafting.settings import Setting, on_role
from urpm.drafting.source import DataSource
from urpm.model.errors import count, quote


@dataclass
class SectionDrafter:
    """The decisions about the user's files, from which the spec's sections are written."""

    distances: DistanceSource | None  # None where distance is a straight line
    roles: Roles
    tables: list[DataSource]  # all that may list places, whether or not they have a role
    spec_folder: Path
    interchangeable: list[DataSource]
    """The distances' source, and any that could be read in its place with the same other keys."""

    def __post_init__(self) -> None:
        """Find the clients' end and the sites'. Both are None unless distances are a table."""
        ends = self.distances.end_columns if self.distances and not self.distances.is_graph else []
        if self.roles.is_transposed:
            ends.reverse()
        self._client_end = ends[0] if ends else None
        self._site_end = ends[1] if ends else None

    def settings(self) -> list[Setting]:
        """Return the spec's top-level settings, other than `p`, in the order of writing."""
        settings = [self._clients_section(), self._sites_section()]
        if self._existing_sites:
            settings.append(self._existing_section(self._existing_sites))
        if not self.distances:
            return [*settings, metric_setting(self._place_points())]
        file_keys = self._file_settings_with_alternatives(self.distances)
        return settings + distance_settings(self.distances, file_keys, self.roles)

    def used_sources(self) -> list[DataSource]:
        """Return the sources that the settings read or offer."""
        clients = None if self._takes_weights_from_distances else self.roles.clients
        lists = filter(None, (clients, self.roles.sites, self._existing_sites))
        return [table.source for places in lists for table in places.parts] + self.interchangeable

    @cached_property
    def _existing_sites(self) -> PlaceTable | None:
        """Return the table that lists the existing sites, from those that have no other role."""
        lists = filter(None, (self.roles.clients, self.roles.sites))
        taken = [table.source for places in lists for table in places.parts]
        unused = [table for table in self.tables if table not in taken]
        if self.distances and self.distances.is_graph:
            implied_sites = self.distances.junction_ids()
        else:
            implied_sites = self._site_end
        if implied_sites and not self.roles.sites:
            return find_existing_sites(unused, implied_sites, None)
        sites = self.roles.sites or self.roles.clients
        among_sites = find_existing_sites(unused, sites.id, sites.source) if sites else None
        if among_sites:
            return among_sites
        named = [table for table in unused if is_named_as_existing(table)]
        return self._existing_beside_candidates(named)

    def _existing_beside_candidates(self, named: list[DataSource]) -> PlaceTable | None:
        """Return a table of existing sites that are no candidates, but have their own places.

        They need distances, or else coordinates. `named` are the tables whose titles suit.
        """
        if self._site_end:
            return find_existing_sites(named, self._site_end, None)
        sites = self.roles.sites
        is_reply = self.distances and self.distances.form == "reply"
        if not sites or sites.node or not find_axes(sites.source) or is_reply:
            return None
        for source in named:
            places = with_likeliest_ids(source) if find_axes(source) else None
            if places and places.id.share_in(sites.id) == 0:
                return places
        return None

    @cached_property
    def _weights_in_distances(self) -> list[Column]:
        """Return the columns of a table of distances that give each client one weight."""
        distances = self.distances
        client_end = self._client_end
        if not distances or not client_end or client_end not in distances.source.columns:
            return []
        used_headers = [client_end.header]
        if distances.form == "pairs":
            used_headers += [column.header for column in length_columns(distances)[:1]]
        elif distances.form == "matrix" and self._site_end:
            used_headers += self._site_end.text.tolist()
        weights = named_weights(distances.source.columns)
        unused = [column for column in weights if column.header not in used_headers]
        return [column for column in unused if column.is_determined_by(client_end)]

    @property
    def _takes_weights_from_distances(self) -> bool:
        """Tell whether the table of distances has weights, and no list of clients has any."""
        lists = self.roles.clients.parts if self.roles.clients else ()
        list_has_weights = any(named_weights(value_columns(table.source)) for table in lists)
        return bool(self._weights_in_distances) and not list_has_weights

    def _file_settings_with_alternatives(self, distances: DistanceSource) -> list[Setting]:
        """Return the keys that name the distances' file, offering the interchangeable sources."""
        folder = self.spec_folder
        keys = distances.source.file_settings(folder, distances.summaries)
        rivals = [key for rival in self.interchangeable for key in rival.file_settings(folder)]
        question = on_role("Which of these gives the distances?")
        for position, key in enumerate(keys):
            offered = [rival for rival in rivals if rival.key == key.key and rival != key]
            if offered and key.key != "without":
                keys[position] = replace(key, question=question, alternatives=offered)
        return keys

    def _clients_section(self) -> Setting:
        """Return `vertices`: from the distances' table, a list or a graph's nodes, or left out."""
        distances = self.distances
        client_end = self._client_end
        if distances and client_end and self._takes_weights_from_distances:
            keys = distances.source.file_settings(self.spec_folder)
            keys += [Setting("id", client_end.header), weight_setting(self._weights_in_distances)]
            clients = count(client_end.id_count, "client")
            return Setting("vertices", keys, f"{distances.source.label} also gives the {clients}.")
        if self.roles.clients:
            return self._list_section("vertices", self.roles.clients, "client", client_end)
        nodes = distances.source.nodes if distances else None
        node_weights = named_weights(nodes.columns) if nodes else []
        if distances and node_weights:
            keys = [*distances.source.file_settings(self.spec_folder), weight_setting(node_weights)]
            guess = f"The nodes of {distances.source.label} are the clients."
            return Setting("vertices", keys, guess)
        who = (
            f"each of the {client_end.id_count:,} in the distances"
            if client_end
            else "each junction"
        )
        return Setting("vertices", None, f"No file lists clients, so {who} is one, of weight 1.")

    def _sites_section(self) -> Setting:
        """Return `sites`: from their list, or else spelled out if the default would not do."""
        distances = self.distances
        site_end = self._site_end
        if self.roles.sites:
            return self._list_section("sites", self.roles.sites, "site", site_end)
        spelled_out = self._spelled_out_sites(distances) if distances else None
        if spelled_out:
            return spelled_out
        if site_end:
            who = f"each of the {site_end.id_count:,} in the distances"
        else:
            who = "each junction" if distances and distances.is_graph else "each client"
        return Setting("sites", None, f"No file lists sites, so {who} is one.")

    def _spelled_out_sites(self, distances: DistanceSource) -> Setting | None:
        """Return `sites` where no file lists them and yet the key is needed, or else None.

        It is needed by a matrix with columns that are not sites, by a reply that is not square,
        and by a graph whose junctions would be poor sites.
        """
        clients = self.roles.clients
        site_end = self._site_end
        if site_end and distances.form == "matrix" and not self.roles.is_transposed:
            client_column_count = 2 if self._takes_weights_from_distances else 1  # ids, weights
            column_count = len(distances.source.columns) - len(distances.summaries)
            if column_count > site_end.id_count + client_column_count:
                guess = "No file lists sites, so they are the matrix's columns of distances."
                return Setting("sites", tuple(site_end.ids.names), guess)
        if distances.form == "reply":
            source_count, destination_count = distances.reply_shape
            if source_count != destination_count:
                size = source_count if self.roles.is_transposed else destination_count
                names = tuple(f"site {k + 1}" for k in range(size))
                sites = count(size, "site")
                question = f"What are the reply's {sites} called? List them in its order."
                return Setting("sites", names, question=question)
        if clients and _junctions_are_poor_sites(distances, clients):
            keys = self._place_settings(clients, "sites", holds_sites=False)
            without_comments = [Setting(setting.key, setting.value) for setting in keys]
            question = "Where may a site open? No file lists sites, so at any client's place."
            return Setting("sites", without_comments, question=question)
        return None

    def _existing_section(self, existing: PlaceTable) -> Setting:
        """Return `existing`, as a question unless both its title and its ids say what it is."""
        source = existing.source
        size = existing.id.id_count
        if self.roles.sites and existing.id.share_in(self.roles.sites.id) < 1:
            keys = self._place_settings(existing, "existing", holds_sites=False)
            # In this section, a key `existing` would pick rows.
            keys = [setting for setting in keys if setting.key != "existing"]
            finding = f"{source.label} lists {count(size, 'site')} beside the candidates"
        else:
            keys = [*source.file_settings(self.spec_folder), Setting("id", existing.id.header)]
            finding = f"{source.label} lists {size:,} of the sites"
        known_ids = self._site_end or (self.roles.sites or self.roles.clients or existing).id
        is_bare_list = existing.id.matches(known_ids) and not value_columns(source)
        if is_named_as_existing(source) and is_bare_list:
            return Setting("existing", keys, f"{finding}, which exist and stay open.")
        question = f"Do these exist, and must they stay open? {finding}. If not, delete this key."
        return Setting("existing", keys, question=on_role(question))

    def _list_section(
        self, section: str, places: PlaceTable, noun: str, end: Column | None
    ) -> Setting:
        """Return a section that reads a list of places, with a guess that says how it joins.

        `end` is the column of the distances that has these places' ids, if there is one.
        """
        holds_sites = section == "sites" or not self.roles.sites
        keys = self._place_settings(places, section, holds_sites=holds_sites)
        guess = f"{places.source.label} gives the {count(places.id.id_count, noun)}"
        distances = self.distances
        if end and distances:
            end_name = quote(end.header) if end.header else "the labels"
            id_name = quote(places.id.header)
            guess += f": its {id_name} matches {end_name} in {distances.source.label}"
        elif distances and distances.is_graph and not places.node:
            snaps = places.axes and distances.is_located
            guess += ", each at its nearest node" if snaps else ", whose ids are junctions"
        return Setting(section, keys, guess + ".")

    def _place_settings(
        self, places: PlaceTable, section: str, *, holds_sites: bool
    ) -> list[Setting]:
        other_points = self._reference_points(places)
        folder = self.spec_folder
        keys = place_settings(places, section, folder, other_points, holds_sites=holds_sites)
        is_unread = self._client_end and places.axes and not len(places.axes.xy)
        return [key for key in keys if not (is_unread and key.key in ("point", "crs"))]

    def _place_points(self) -> list[Points]:
        """Return the points of the clients and of the sites, where their tables have any."""
        all_axes = (places.axes for places in (self.roles.clients, self.roles.sites) if places)
        return [axes.points for axes in all_axes if axes]

    def _reference_points(self, places: PlaceTable) -> Points | None:
        """Return another file's points in a known system, if these places' own system is unknown.

        The streets are preferred to other places. A projection is guessed from where they lie.
        """
        axes = places.axes
        if not axes or axes.points.system:
            return None
        point_sets = self._place_points()
        graph_points = _graph_points(self.distances) if self.distances else None
        if graph_points:
            point_sets.insert(0, graph_points)
        return next((points for points in point_sets if points.system), None)


def _junctions_are_poor_sites(distances: DistanceSource, clients: PlaceTable) -> bool:
    """Tell whether sites should open at the clients' places, and not at every junction.

    Streets have too many points to try, and links may name junctions that no file lists.
    """
    if distances.form == "links":
        junctions = distances.junction_ids()
        return junctions is not None and not clients.node and junctions.share_in(clients.id) < 1
    return distances.is_streets


def _graph_points(distances: DistanceSource) -> Points | None:
    """Return the points of a graph's nodes or of its streets, reading an extract if need be."""
    source = distances.source
    node_axes = find_axes(source.nodes) if source.nodes else None
    if node_axes:
        return node_axes.points
    if not distances.is_streets:
        return None
    contents = source.contents or read_contents(source.path, "edges", {"mode": "drive"})
    return Points(contents.lines.xy, contents.lines.system) if contents.lines else None
