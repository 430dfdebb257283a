"""A network as its files list it, before ids are joined."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from urpm.inputs.ids import Ids
from urpm.inputs.journal import Journal
from urpm.model.arrays import Floats, Ints
from urpm.model.values import Values


@dataclass(frozen=True)
class Listing:
    """Places, one to a row."""

    ids: Ids
    file: str = ""
    """The table that they came from; empty for the spec itself."""
    weights: Values | None = None
    xy: Floats | None = None
    geographic: bool = False
    existing: Ints = field(default_factory=lambda: np.empty(0, int))
    """The rows that are marked as existing sites."""

    @classmethod
    def of(cls, names: list[str], where: Callable[[int], str], file: str = "") -> "Listing":
        return cls(Ids(names, np.arange(len(names)), where, typed=not file), file)


@dataclass(frozen=True)
class Connections:
    """Links or distances, one to a row."""

    tail: Ids
    head: Ids
    lengths: Values
    rows: Ints
    """The rows that `lengths` belong to; the others are blank or blocked."""
    where: Callable[[int], str]
    blocked: Ints = field(default_factory=lambda: np.empty(0, int))
    file: str = ""
    is_matrix: bool = False
    oriented: bool = False
    """Whether the spec says which way round the matrix is."""
    nodes: Listing | None = None
    """The nodes, where the file lists them itself."""
    directed: bool = False


@dataclass
class Draft:
    name: str
    journal: Journal
    p: int | None = None
    p_where: str = ""
    vertices: Listing | None = None
    sites: Listing | None = None
    existing: Ids | None = None
    edges: Connections | None = None
    distances: Connections | None = None
    metric: str | None = None
    directed: bool | None = None
    same_places: bool = True
    """Whether a client and a site with one id are one place. Joining a distance table decides."""
