"""Clients with weights, candidate sites, and one of three ways to give distance."""

import hashlib
import json
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.capacities import SiteLimits
from urpm.model.distributions.correlation import Correlation
from urpm.model.distributions.values import Values
from urpm.model.errors import count
from urpm.model.rules import Rules
from urpm.model.study_files import StudyFiles
from urpm.model.units import ANY_PERIOD, TitleAndUnits

METRICS = ("euclidean", "manhattan", "haversine", "floor")


@dataclass(frozen=True, eq=False)
class Places:
    ids: tuple[str, ...]
    xy: Floats | None = None  # one row for each place: x and y, or longitude and latitude
    names: tuple[str, ...] | None = None  # to show people, where they are not the ids

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, wanted: Ints) -> "Places":
        xy = None if self.xy is None else self.xy[wanted]
        names = self.names and tuple(self.names[k] for k in wanted)
        return Places(tuple(self.ids[k] for k in wanted), xy, names)


class Outlines(NamedTuple):
    """Of the clients that are polygons, for a map."""

    xy: Floats  # with a row of NaN after each ring
    client: Ints  # of each of those points


@dataclass(frozen=True, eq=False)
class Links:
    """A graph; distance is the shortest path from a client's node to a site's node."""

    nodes: Places
    tail: Ints
    head: Ints
    lengths: Values
    directed: bool
    client_node: Ints
    site_node: Ints
    two_way: Flags | None = None
    """In a `directed` graph that has both kinds, the links that also run from head to tail."""
    shapes: Floats | None = None
    """The streets' points for a map, with a row of NaN after each line, where links bend."""

    @property
    def in_words(self) -> str:
        # A zone is two nodes of one name, and the link between them is not the user's.
        size = len(self.tail) - (len(self.nodes) - len(set(self.nodes.ids)))
        links = count(size, "one-way link" if self.directed else "two-way link")
        if self.two_way is not None:
            both = int(self.two_way.sum())
            links = f"{count(size - both, 'one-way link')} and {count(both, 'two-way link')}"
        return f"shortest paths over {links}"

    def arcs(self) -> tuple[Ints, Ints, Ints]:
        """Each way that a link can be travelled: from where, to where, and by which link."""
        link = np.arange(len(self.tail))
        if self.directed and self.two_way is None:
            return self.tail, self.head, link
        back = link[self.two_way] if self.directed else link
        tail, head = np.append(self.tail, self.head[back]), np.append(self.head, self.tail[back])
        return tail, head, np.append(link, back)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Distances used as given, sorted by client and site. Mirrored pairs share one length."""

    client: Ints
    site: Ints
    value: Ints
    lengths: Values

    @property
    def in_words(self) -> str:
        return f"{count(len(self.client), 'client-site pair')}, used as given"


@dataclass(frozen=True, eq=False)
class Metric:
    """Distance from coordinates: one of `METRICS`, or a TSPLIB type such as EUC_2D."""

    name: str
    lengths = Values(0, ())

    @property
    def in_words(self) -> str:
        return f"{self.name}, from coordinates"


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """An uncertain random network. Get one from `load` or `from_arrays`; treat it as opaque.

    Places and links are sorted by id, so nothing depends on the order in which they were listed.
    """

    clients: Places
    weights: Values
    sites: Places
    existing: tuple[int, ...]
    distance: Links | Pairs | Metric
    p: int | None = None
    rules: Rules = Rules()  # noqa: RUF009, it is frozen
    opening_costs: Values | None = None  # of each site; 0 for an existing one
    existing_opening_cost: float = 0.0  # the expected sum that was given for those, to report
    capacities: SiteLimits | None = None
    correlation: Correlation = Correlation()  # noqa: RUF009
    current: tuple[int, ...] | None = None  # the sites that are open today, existing ones included
    geographic: bool = False  # whether coordinates are longitude and latitude
    system: str | None = None  # their projection or datum, if it is known and is not WGS 84
    from_site: bool = False  # whether travel is from sites; `distance` has then been turned round
    outlines: Outlines | None = None
    lists_sites: bool = True  # False where every vertex or junction is a candidate by default
    terms: TitleAndUnits = TitleAndUnits()  # noqa: RUF009
    period: str = ANY_PERIOD  # what one "day" of its history is: a day, a week, a year
    name: str = "network"
    p_where: str = ""  # where p was given
    tables: tuple[str, ...] = ()  # the files that were read, each with any sheet or layer
    inputs: tuple[StudyFiles, ...] = ()  # the files themselves, which no output may replace
    facts: tuple[str, ...] = ()  # how each file was read
    notes: tuple[str, ...] = ()  # what the user should know or check
    unused_columns: tuple[tuple[str, tuple[str, ...]], ...] = ()  # by table

    def __repr__(self) -> str:
        return f"<Network {self.name}: {len(self.clients)} clients, {len(self.sites)} sites>"

    @property
    def values(self) -> dict[str, Values]:
        """All that costs depend on, by what each is called, in the order that they are drawn."""
        found = {"weight": self.weights, "length": self.distance.lengths}
        return found | ({"opening cost": self.opening_costs} if self.opening_costs else {})

    def count(self, kind: str) -> int:
        """How many values are constant, uncertain, random or recorded."""
        return sum(own.count(kind) for own in self.values.values())

    @property
    def days(self) -> int:
        """Of its history; 0 without one."""
        return max(own.days for own in self.values.values())

    @property
    def varies(self) -> bool:
        return any(own.varies for own in self.values.values())

    @cached_property
    def demanding(self) -> Ints:
        """The clients that need a site: those whose weight, or load, is not always zero."""
        has_load = self.capacities is not None and self.capacities.loads.mean() > 0
        return np.flatnonzero((self.weights.mean() > 0) | has_load)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all that decides costs, the same whichever files it came from."""
        labels: list[object] = [self.clients.ids, self.sites.ids, self.existing]
        arrays: list[Floats | Ints | None]
        match way := self.distance:
            case Links():
                labels += ["links", way.directed]
                arrays = [way.tail, way.head, way.client_node, way.site_node]
                if way.two_way is not None:
                    labels.append(np.flatnonzero(way.two_way).tolist())
            case Pairs():
                labels.append("pairs")
                arrays = [way.client, way.site, way.value]
            case Metric():
                labels.append(way.name)
                arrays = [self.clients.xy, self.sites.xy]
        for values in self.values.values():
            labels.append([(group.name, group.params.shape) for group in values.groups])
            arrays += [array for group in values.groups for array in group[1:]]
        labels += self.rules.cost_settings.items()
        if self.correlation:
            labels.append(["correlation", *astuple(self.correlation)])
        if limits := self.capacities:
            labels.append(["capacities", limits.is_split])
            arrays += [limits.capacity, limits.planned_loads]
        digest = hashlib.sha256(json.dumps(labels).encode())
        for array in arrays:
            digest.update(np.ascontiguousarray(array, "<f8").tobytes())
        return digest.hexdigest()[:32]
