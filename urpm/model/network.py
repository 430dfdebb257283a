"""The network: clients with weights, candidate sites, and one of three ways to give distance.

Distance is the shortest path over the `Links` of a graph, a table of client-site `Pairs`, or a
`Metric` on coordinates. Weights and lengths are `Values`, each of which may be a constant, an
uncertain belief, a random variable or a record of days.
"""

import hashlib
import json
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.capacities import SiteLimits
from urpm.model.distributions.correlation import Correlation
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, count, quote
from urpm.model.formula_records import FormulaRecord, ParameterRecord
from urpm.model.plan_rules import PlanRule, digest_of_rule
from urpm.model.rules import FARTHEST, Rules
from urpm.model.site_costs import SiteCosts
from urpm.model.study_files import StudyFiles
from urpm.model.units import ANY_PERIOD, TitleAndUnits

METRICS = ("euclidean", "manhattan", "haversine", "floor")
_FINGERPRINT_DIGITS = 32


class PlaceColumns(Protocol):
    """The columns of the table that listed some places, with a cell for each place in order."""

    @property
    def headers(self) -> tuple[str, ...]: ...

    def texts(self, name: str) -> tuple[str, ...]: ...

    def numbers(self, name: str) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Places:
    """The clients, the candidate sites, or the nodes of a graph."""

    ids: tuple[str, ...]
    xy: Floats | None = None
    """The coordinates, as (places, 2): x and y, or longitude and latitude."""
    names: tuple[str, ...] | None = None
    """What people are shown, if that is not the ids."""
    columns: PlaceColumns | None = None
    """The columns of their table, if they came from one. Only those that rules read count."""

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def column_names(self) -> tuple[str, ...]:
        """The names that `text_column` and `number_column` accept."""
        return self.columns.headers if self.columns else ()

    def text_column(self, name: str) -> tuple[str, ...]:
        """Return each place's cell in any column of their table, in the order of `ids`.

        The name matches in any case and spacing. An unknown one raises `InputError`.
        """
        return self._require_columns(name).texts(name)

    def number_column(self, name: str) -> Floats:
        """Return each place's number in any column of their table, in the order of `ids`.

        A blank cell is NaN. An unknown name, or a cell that is no number, raises `InputError`.
        """
        return self._require_columns(name).numbers(name)

    def _require_columns(self, name: str) -> PlaceColumns:
        if self.columns is None:
            raise InputError(
                f"There is no column {quote(name)}, since these places have no table of their own. "
                "List them in one, under `vertices` or `sites`."
            )
        return self.columns


class Outlines(NamedTuple):
    """The outlines of the clients that are polygons, for a map."""

    xy: Floats  # (points, 2), with a row of NaN after each ring
    client: Ints  # the client that each of those points belongs to


@dataclass(frozen=True, eq=False)
class Links:
    """A graph, on which distance is the shortest path from a client's node to a site's node."""

    nodes: Places
    tail: Ints
    """The node at which each link starts."""
    head: Ints
    """The node at which each link ends."""
    lengths: Values
    """The length of each link. A two-way link has one, which both directions share."""
    directed: bool
    """Whether links run only from tail to head, other than those in `two_way`."""
    client_node: Ints
    site_node: Ints
    two_way: Flags | None = None
    """Which links also run from head to tail, in a `directed` graph that has both kinds."""
    shapes: Floats | None = None
    """The streets' points for a map, with a row of NaN after each line. None if the links, drawn
    straight, are all that there is to show."""

    @property
    def in_words(self) -> str:
        """How distance is measured, as a phrase for the user."""
        # A zone, which no route may pass through, is two nodes with one id. The link between them
        # is not the user's.
        zone_count = len(self.nodes) - len(set(self.nodes.ids))
        link_count = len(self.tail) - zone_count
        if self.two_way is None:
            links = count(link_count, "one-way link" if self.directed else "two-way link")
        else:
            two_way_count = int(self.two_way.sum())
            one_way_links = count(link_count - two_way_count, "one-way link")
            links = f"{one_way_links} and {count(two_way_count, 'two-way link')}"
        return f"shortest paths over {links}"

    def arcs(self) -> tuple[Ints, Ints, Ints]:
        """Return the tail, the head and the link of each way that a link can be travelled."""
        link = np.arange(len(self.tail))
        if self.directed and self.two_way is None:
            return self.tail, self.head, link
        reversible = link[self.two_way] if self.directed else link
        tail = np.append(self.tail, self.head[reversible])
        head = np.append(self.head, self.tail[reversible])
        return tail, head, np.append(link, reversible)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Distances that are used as given. A client and a site that form no pair cannot be joined."""

    client: Ints
    """The client of each pair. Pairs are sorted by client, and then by site."""
    site: Ints
    value: Ints
    """The position of each pair's length in `lengths`. A pair and its mirror image share one."""
    lengths: Values

    @property
    def in_words(self) -> str:
        """How distance is measured, as a phrase for the user."""
        return f"{count(len(self.client), 'client-site pair')}, used as given"


@dataclass(frozen=True, eq=False)
class Metric:
    """Distance from coordinates, by one of `METRICS` or by a TSPLIB type such as EUC_2D."""

    name: str
    lengths = Values(0, ())  # none, since no such distance varies

    @property
    def in_words(self) -> str:
        """How distance is measured, as a phrase for the user."""
        return f"{self.name}, from coordinates"


NO_DISTANCE = Metric("none")
"""The distance of a network that is used only to draw its clients' values. It has no lengths to
draw, and nothing can be measured by it."""


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """An uncertain random network: clients, candidate sites, and the distances between them.

    Get one from `load` or `from_arrays`, and pass it to `solve`, `sweep`, `ideal` or `cdf`. It
    never changes, so one network can serve many calls. Places and links are sorted by id, so
    nothing depends on the order in which they were listed.

    Attributes
    ----------
    name : str
        The path of the file that it was loaded from, or "network".
    clients
        The places that have demand. `len(clients)` counts them, and `clients.ids` is a tuple of
        their ids in natural order, so that "v2" comes before "v10".
    sites
        The candidate sites, in the same form as `clients`. With sites anywhere, they are only the
        places that have ids: the clients, and any further `existing` or `current` sites.
    p : int or None
        The number of sites to open when a call gives none. It is None if no number was given.
    notes : tuple of str
        What was assumed while reading it, and what looks like a mistake.
    facts : tuple of str
        How each of its files was read.
    fingerprint : str
        A digest of all that decides costs, and of the rules. It is the same whichever files or
        arrays the network came from, and stored results carry it.

    Notes
    -----
    Its other attributes and methods are internal, and may change from one release to the next.

    Examples
    --------
    >>> network = urpm.from_arrays(edges=[("a", "b", 2), ("b", "c", "U(1, 3)")], p=1)
    >>> network
    <Network network: 3 clients, 3 sites>
    >>> network.sites.ids
    ('a', 'b', 'c')
    >>> urpm.solve(network).plans[0].sites
    ('b',)
    """

    clients: Places
    weights: Values
    """The demand of each client."""
    sites: Places
    existing: tuple[int, ...]
    """The positions of the sites that every plan must keep open."""
    distance: Links | Pairs | Metric
    p: int | None = None
    rules: Rules = Rules()  # noqa: RUF009, it is frozen
    opening_costs: Values | None = None
    """What each site costs to open, which is 0 for an existing one."""
    existing_opening_cost: float = 0.0
    """The expected sum of the opening costs that were given for existing sites, to be reported."""
    site_costs: SiteCosts = SiteCosts()  # noqa: RUF009
    capacities: SiteLimits | None = None
    plan_rules: tuple[PlanRule, ...] = ()
    """The spec's `rules`, in the order given. No two have the same name."""
    rules_in_words: tuple[str, ...] = ()
    """Each of those as a phrase, which is also its name unless the spec gave it one."""
    correlation: Correlation = Correlation()  # noqa: RUF009
    current: tuple[int, ...] | None = None
    """The positions of the sites that are open today, existing ones included."""
    geographic: bool = False
    """Whether coordinates are longitude and latitude."""
    system: str | None = None
    """The coordinates' projection or datum, if it is known and is not WGS 84."""
    from_site: bool = False
    """Whether journeys start at the sites. If so, `distance` has already been turned round."""
    outlines: Outlines | None = None
    lists_sites: bool = True
    """False where no sites were listed, so that every vertex or junction is a candidate."""
    sites_anywhere: bool = False
    """Whether new sites may stand at any point. `sites` are then only the places that have ids."""
    title_and_units: TitleAndUnits = TitleAndUnits()  # noqa: RUF009
    """The study's title and the names of its units, which only label the output."""
    period: str = ANY_PERIOD
    """What one "day" of its history is, such as a day, a week or a year."""
    name: str = "network"
    p_where: str = ""
    """Where p was given, for a message."""
    tables: tuple[str, ...] = ()
    """The names of the tables that were read, each a file with any sheet or layer."""
    inputs: tuple[StudyFiles, ...] = ()
    """The files themselves, which no output may replace."""
    facts: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    unused_columns: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """Each table's name, with the headers of its columns that no key reads."""
    parameters: tuple[ParameterRecord, ...] = ()
    formulas: tuple[FormulaRecord, ...] = ()

    def __repr__(self) -> str:
        sites = "sites anywhere" if self.sites_anywhere else f"{len(self.sites)} sites"
        return f"<Network {self.name}: {len(self.clients)} clients, {sites}>"

    @property
    def values(self) -> dict[str, Values]:
        """All the values that costs depend on, by their noun, in the order that they are drawn."""
        by_noun = {"weight": self.weights, "length": self.distance.lengths}
        if self.opening_costs:
            by_noun["opening cost"] = self.opening_costs
        if self.cost_beliefs.size:
            by_noun["cost parameter"] = self.cost_beliefs
        return by_noun

    @property
    def cost_beliefs(self) -> Values:
        """The uncertain values in the formula of `cost`, of which there are usually none."""
        return self.rules.cost_function.beliefs

    @property
    def is_in_money(self) -> bool:
        """Whether a unit of demand pays a tariff or a site's unit cost."""
        return self.rules.tariff is not None or self.site_costs.per_unit is not None

    @property
    def costs_are_distances(self) -> bool:
        """Whether a unit of demand pays just its distance, as in the plain p-median."""
        return self.rules.objective != "coverage" and not self.is_in_money

    @property
    def unit_costs_vary(self) -> bool:
        """Whether what a unit of demand pays at a site differs between scenarios."""
        return self.distance.lengths.varies or self.cost_beliefs.varies

    @property
    def cheapest_site_varies(self) -> bool:
        """Whether a client's cheapest site, or its going unserved, can differ between scenarios."""
        has_rivals = self.site_costs.per_unit is not None or self.rules.unserved_cost is not None
        return self.distance.lengths.varies or (self.cost_beliefs.varies and has_rivals)

    @property
    def nearest_is_cheapest(self) -> bool:
        """Whether each client is best served from its nearest open site, if that is near enough."""
        return not self.cheapest_site_varies and self.site_costs.per_unit is None

    def in_distance(self, rules: Rules) -> "Network":
        """Return the network under other rules, without any of the costs of its sites."""
        return replace(self, rules=rules, opening_costs=None, site_costs=SiteCosts())

    def for_journeys(self) -> "Network":
        """Return the network whose cost is plain distance, to measure how far clients travel."""
        rules = self.rules.for_journeys()
        if self.is_in_money and rules.unserved_cost is not None and not self.nearest_is_cheapest:
            rules = replace(rules, unserved_cost=FARTHEST)  # no distance says who goes unserved
        return replace(self, rules=rules, site_costs=SiteCosts(closing=self.site_costs.closing))

    def count(self, kind: str) -> int:
        """Return how many values are of one `kind`: constant, uncertain, random or recorded."""
        return sum(values.count(kind) for values in self.values.values())

    @property
    def days(self) -> int:
        """The number of days in its history, or 0 without one."""
        return max(values.days for values in self.values.values())

    @property
    def varies(self) -> bool:
        """Whether any weight, length or opening cost is not a constant."""
        return any(values.varies for values in self.values.values())

    @cached_property
    def demanding(self) -> Ints:
        """The clients that need a site, which are those whose weight or load is not always zero."""
        has_load = self.capacities is not None and self.capacities.loads.mean() > 0
        return np.flatnonzero((self.weights.mean() > 0) | has_load)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all that decides plans and costs, the same whichever files it came from."""
        # Stored results carry this, so a part is added only if the network has it.
        labels: list[object] = [self.clients.ids, self.sites.ids, self.existing]
        arrays: list[Floats | Ints | None]
        distance = self.distance
        match distance:
            case Links():
                labels += ["links", distance.directed]
                arrays = [distance.tail, distance.head, distance.client_node, distance.site_node]
                if distance.two_way is not None:
                    labels.append(np.flatnonzero(distance.two_way).tolist())
            case Pairs():
                labels.append("pairs")
                arrays = [distance.client, distance.site, distance.value]
            case Metric():
                labels.append(distance.name)
                arrays = [self.clients.xy, self.sites.xy]
        for values in self.values.values():
            labels.append([(group.name, group.params.shape) for group in values.groups])
            for group in values.groups:
                arrays += [group.positions, group.params]
        labels += self.rules.cost_settings.items()
        for name, costs in self.site_costs.by_name.items():
            labels.append(name)
            arrays.append(costs)
        if self.sites_anywhere:
            labels.append("anywhere")
        if self.correlation:
            labels.append(["correlation", *astuple(self.correlation)])
        if self.capacities:
            labels.append(["capacities", self.capacities.is_split])
            arrays += [self.capacities.capacity, self.capacities.planned_loads]
            for key, bounds in self.capacities.load_bounds.items():
                labels.append(key)
                arrays += [bounds, self.capacities.loads.mean()]
        if self.plan_rules:
            labels.append(sorted(digest_of_rule(rule, self.current) for rule in self.plan_rules))
        digest = hashlib.sha256(json.dumps(labels).encode())
        for array in arrays:
            digest.update(np.ascontiguousarray(array, "<f8").tobytes())
        return digest.hexdigest()[:_FINGERPRINT_DIGITS]
