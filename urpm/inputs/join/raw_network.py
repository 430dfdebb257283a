"""A network as its files or arrays list it, before its rows are joined by id."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from urpm.inputs.cells.ids import Ids
from urpm.inputs.join.rules.given import GivenRule
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.history import HistoryTable
from urpm.inputs.rows.places import PlaceList
from urpm.model.formula_records import ParameterRecord

if TYPE_CHECKING:
    from urpm.inputs.cells.formulas.cost_formula import GivenCost

# What `RawNetwork.where` says of a metric that was not given in a spec.
METRIC_KEYWORD = "metric="  # it was an argument of `load` or `from_arrays`
METRIC_FLAG = "--metric"  # it was given on the command line


class GivenSupply(NamedTuple):
    """The spec's `supply`, before its sources are found."""

    sources: PlaceList
    cost: "GivenCost"  # of a leg from a source to a site
    where: str
    table: Connections | None = None  # all the `distances`, once the sources' rows are set aside


@dataclass(frozen=True)
class RawNetwork:
    """The options and the lists of a network, in the order and the spelling that they were given.

    Each list is None if it was not given.
    """

    name: str
    """What messages call it, which is usually the path of its spec."""
    log: ReadLog
    options: dict[str, Any]
    """The checked value of each top-level key that was given and holds no rows, such as `p`."""
    where: dict[str, str] = field(default_factory=dict)
    """The place of each top-level key, such as a file and a line, if it is known."""
    vertices: PlaceList | None = None
    """The clients."""
    sites: PlaceList | None = None
    """The candidate sites."""
    existing: Ids | None = None
    """The sites that must stay open."""
    existing_places: PlaceList | None = None
    """The existing sites with their coordinates and columns, in case `sites` lacks some."""
    current: Ids | None = None
    """The sites that are open today, but may close."""
    current_places: PlaceList | None = None
    """Those with their coordinates, which only a spec with sites anywhere may give."""
    sites_anywhere: bool = False
    """Whether new sites may stand at any point, in which case no `sites` are given."""
    opening_cost_anywhere: float | None = None
    """What each of those costs to open, if that was given under `sites`."""
    edges: Connections | None = None
    distances: Connections | None = None
    history: dict[str, HistoryTable] = field(default_factory=dict)
    """The recorded days, under `weights`, `lengths` or both."""
    unused_columns: dict[str, list[str]] = field(default_factory=dict)
    """The headers of the columns that no key reads, by the table's name."""
    parameters: tuple[ParameterRecord, ...] = ()
    plan_rules: tuple[GivenRule, ...] = ()
    """The items of `rules`."""
    cost: "GivenCost | None" = None
    supply: GivenSupply | None = None

    @property
    def from_site(self) -> bool:
        """Whether journeys run from the sites to the clients."""
        return self.options.get("travel") == "from_site"

    @property
    def haversine_remedy(self) -> str:
        """The advice to use the haversine metric, in the form in which the metric was given."""
        if self.where.get("metric") == METRIC_KEYWORD:
            return 'Use `metric="haversine"`'
        if self.where.get("metric") == METRIC_FLAG:
            return "Use `--metric haversine`"
        return "Use `metric: haversine`"

    def source_of(self, rows: PlaceList | Connections) -> str:
        """Return what a message calls a list: its file, or the spec that it was typed into."""
        return rows.file or self.name
