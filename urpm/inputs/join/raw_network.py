"""A network as its files list it, before ids are joined."""

from dataclasses import dataclass, field
from typing import Any

from urpm.inputs.cells.ids import Ids
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.history import HistoryTable
from urpm.inputs.rows.places import PlaceList

METRIC_KEYWORD = "metric="  # in `Draft.where`, for a metric that was given to `from_arrays`


@dataclass(frozen=True)
class RawNetwork:
    name: str
    log: ReadLog
    options: dict[str, Any]
    """The top-level keys that were given, such as `p`, other than the sections below."""
    where: dict[str, str] = field(default_factory=dict)
    """Where each of them was given, if in a file."""
    vertices: PlaceList | None = None
    sites: PlaceList | None = None
    existing: Ids | None = None
    existing_places: PlaceList | None = None
    """The same with their coordinates and columns, for those that are not among `sites`."""
    current: Ids | None = None
    edges: Connections | None = None
    distances: Connections | None = None
    history: dict[str, HistoryTable] = field(
        default_factory=dict
    )  # of the weights, the lengths or both
    unused_columns: dict[str, list[str]] = field(default_factory=dict)  # by table

    @property
    def from_site(self) -> bool:
        return self.options.get("travel") == "from_site"

    @property
    def use_haversine(self) -> str:
        """The remedy, given wherever the metric in force was."""
        if self.where.get("metric") == METRIC_KEYWORD:
            return 'Use `metric="haversine"`'
        by_flag = self.where.get("metric") == "--metric"
        return f"Use `{'--metric ' if by_flag else 'metric: '}haversine`"
