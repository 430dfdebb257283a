"""Put the spec's sections together, once each file has its role."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from urpm.drafting.column import Column
from urpm.drafting.coordinates import Points, axes_of
from urpm.drafting.distance_keys import metric_setting, route_settings
from urpm.drafting.distance_sources import Routes
from urpm.drafting.lengths import length_columns
from urpm.drafting.place_keys import place_settings
from urpm.drafting.reading import read_contents
from urpm.drafting.roles import Cast, PlaceTable, by_own_id, existing_in, is_named_as_open
from urpm.drafting.settings import Setting
from urpm.drafting.source import DataSource
from urpm.drafting.weights import named_weights, weight_setting
from urpm.model.errors import count, quote


@dataclass
class Sections:
    routes: Routes | None
    cast: Cast
    tables: list[DataSource]
    folder: Path
    twins: list[DataSource]  # that could be read in place of the routes' source, with the same keys

    def settings(self) -> list[Setting]:
        places = [self._clients(), self._sites(), self._existing()]
        if self.routes:
            file = self._file_or_twins(self.routes.source)
            ways = route_settings(self.routes, file, is_turned=self.cast.is_turned)
        else:
            ways = [metric_setting(self._points())]
        return [*filter(None, places), *ways]

    def used(self) -> list[DataSource]:
        clients = None if self._takes_demand_from_routes else self.cast.clients
        return [own.source for own in (clients, self.cast.sites, self.existing, self.routes) if own]

    @cached_property
    def existing(self) -> PlaceTable | None:
        taken = [own.source for own in (self.cast.clients, self.cast.sites) if own]
        spare = [own for own in self.tables if own not in taken]
        implied = self.routes.nodes() if self.routes and self.routes.is_graph else self._sides[1]
        if implied and not self.cast.sites:
            return existing_in(spare, implied, None)
        holder = self.cast.sites or self.cast.clients
        among_sites = existing_in(spare, holder.id, holder.source) if holder else None
        return among_sites or self._existing_apart(list(filter(is_named_as_open, spare)))

    def _existing_apart(self, named: list[DataSource]) -> PlaceTable | None:
        """Those that are not among the candidates, but have distances or coordinates."""
        sites, far = self.cast.sites, self._sides[1]
        if far:
            return existing_in(named, far, None)
        is_reply = self.routes and self.routes.form == "reply"
        if not sites or sites.node or not axes_of(sites.source) or is_reply:
            return None
        located = filter(None, (by_own_id(own) for own in named if axes_of(own)))
        return next((own for own in located if not own.id.share_in(sites.id)), None)

    @property
    def _sides(self) -> tuple[Column | None, Column | None]:
        """The clients' ids and the sites', in a table of distances."""
        if not self.routes or self.routes.is_graph:
            return None, None
        tail, head = self.routes.tail, self.routes.head
        return (head, tail) if self.cast.is_turned else (tail, head)

    @cached_property
    def _demand_in_routes(self) -> list[Column]:
        """Columns of a table of distances that give each client one weight."""
        near = self._sides[0]
        if not self.routes or not near or near not in self.routes.source.columns:
            return []
        taken = length_columns(self.routes)[:1] if self.routes.form == "pairs" else []
        sites = (
            self._sides[1].text.tolist() if self.routes.form == "matrix" and self._sides[1] else []
        )
        found = named_weights(self.routes.source.columns)
        return [
            own
            for own in found
            if own not in (near, *taken) and own.header not in sites and own.follows(near)
        ]

    @property
    def _takes_demand_from_routes(self) -> bool:
        clients = self.cast.clients
        spare = [own for own in clients.source.columns if own is not clients.id] if clients else []
        return bool(self._demand_in_routes) and not named_weights(spare)

    def _file_or_twins(self, source: DataSource) -> list[Setting]:
        settings = []
        for own in source.settings(self.folder):
            theirs = [key for twin in self.twins for key in twin.settings(self.folder)]
            others = [key for key in theirs if key.key == own.key and key != own]
            doubt = "Which of these gives the distances?" if others else ""
            settings.append(replace(own, doubt=doubt, others=others))
        return settings

    def _clients(self) -> Setting | None:
        clients, routes, near = self.cast.clients, self.routes, self._sides[0]
        if routes and near and self._takes_demand_from_routes:
            keys = [Setting("id", near.header), weight_setting(self._demand_in_routes)]
            guess = f"{routes.source.label} also gives the {count(near.size, 'client')}."
            return Setting("vertices", routes.source.settings(self.folder) + keys, guess)
        if clients:
            return self._listed("vertices", clients, "client", near)
        if routes and (nodes := routes.source.nodes) and (weights := named_weights(nodes.columns)):
            keys = [*routes.source.settings(self.folder), weight_setting(weights)]
            return Setting("vertices", keys, f"The nodes of {routes.source.label} are the clients.")
        who = f"each of the {near.size:,} in the distances" if near else "each junction"
        return Setting("vertices", None, f"No file lists clients, so {who} is one, of weight 1.")

    def _sites(self) -> Setting | None:
        clients, routes, far = self.cast.clients, self.routes, self._sides[1]
        if self.cast.sites:
            return self._listed("sites", self.cast.sites, "site", far)
        if routes and far and routes.form == "matrix" and not self.cast.is_turned:
            taken = far.size + 1 + self._takes_demand_from_routes
            if len(routes.source.columns) > taken:
                guess = "No file lists sites, so they are the matrix's columns of distances."
                return Setting("sites", tuple(far.ids.names), guess)
        if routes and routes.form == "reply" and len(set(routes.reply_shape)) > 1:
            size = routes.reply_shape[not self.cast.is_turned]
            doubt = f"What are the reply's {count(size, 'site')} called? List them in its order."
            return Setting("sites", tuple(f"site {k + 1}" for k in range(size)), doubt=doubt)
        if routes and clients and self._needs_sites(routes, clients):
            keys = place_settings(
                clients, "sites", self.folder, self._beside(clients), holds_sites=False
            )
            plain = [Setting(own.key, own.value) for own in keys]
            doubt = "Where may a site open? No file lists sites, so at any client's place."
            return Setting("sites", plain, doubt=doubt)
        who = (
            f"each of the {far.size:,} in the distances"
            if far
            else "each junction"
            if routes and routes.is_graph
            else "each client"
        )
        return Setting("sites", None, f"No file lists sites, so {who} is one.")

    def _needs_sites(self, routes: Routes, clients: PlaceTable) -> bool:
        """Streets have too many points to try, and links may name junctions that no file lists."""
        if routes.form == "links":
            nodes = routes.nodes()
            return nodes is not None and not clients.node and nodes.share_in(clients.id) < 1
        return routes.form in ("lines", "extract")

    def _existing(self) -> Setting | None:
        if not (listed := self.existing):
            return None
        source = listed.source
        keys = [*source.settings(self.folder), Setting("id", listed.id.header)]
        said = f"{source.label} lists {listed.id.size:,} of the sites"
        if self.cast.sites and listed.id.share_in(self.cast.sites.id) < 1:
            keys = place_settings(
                listed, "existing", self.folder, self._beside(listed), holds_sites=False
            )
            keys = [own for own in keys if own.key != "existing"]  # here it would pick rows
            said = f"{source.label} lists {count(listed.id.size, 'site')} beside the candidates"
        if is_named_as_open(source):
            return Setting("existing", keys, f"{said}, which exist and stay open.")
        doubt = f"Do these exist, and must they stay open? {said}. If not, delete this section."
        return Setting("existing", keys, doubt=doubt)

    def _listed(self, key: str, listed: PlaceTable, noun: str, side: Column | None) -> Setting:
        holds_sites = key == "sites" or not self.cast.sites
        keys = place_settings(
            listed, key, self.folder, self._beside(listed), holds_sites=holds_sites
        )
        guess = f"{listed.source.label} gives the {count(listed.id.size, noun)}"
        if side and self.routes:
            where = quote(side.header) if side.header else "the labels"
            guess += (
                f": its {quote(listed.id.header)} matches {where} in {self.routes.source.label}"
            )
        elif self.routes and self.routes.is_graph and not listed.node:
            snaps = axes_of(listed.source) and self.routes.is_located
            guess += ", each at its nearest node" if snaps else ", whose ids are junctions"
        return Setting(key, keys, guess + ".")

    def _points(self) -> list[Points]:
        found = (axes_of(own.source) for own in (self.cast.clients, self.cast.sites) if own)
        return [own.points for own in found if own]

    def _beside(self, listed: PlaceTable) -> Points | None:
        """Where the other files lie, for places whose system is unknown."""
        if not (axes := axes_of(listed.source)) or axes.points.system:
            return None
        known = self._points()
        if self.routes and (nodes := self.routes.source.nodes) and (node_axes := axes_of(nodes)):
            known.insert(0, node_axes.points)
        elif self.routes and self.routes.form in ("lines", "extract"):
            source = self.routes.source
            contents = source.contents or read_contents(source.path, "edges", {"mode": "drive"})
            known[:0] = [Points(contents.lines.xy, contents.lines.system)] if contents.lines else []
        return next((own for own in known if own.system), None)
