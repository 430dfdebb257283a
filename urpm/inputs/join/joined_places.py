"""The clients and the sites of a network, once they are joined to whatever gives distance."""

from typing import NamedTuple

from urpm.inputs.join.graphs.links import PlacedGraph
from urpm.inputs.rows.places import PlaceList
from urpm.model.network import Links, Metric, Pairs


class JoinedPlaces(NamedTuple):
    """The clients and the sites, each sorted by id, and the distance between them."""

    clients: PlaceList
    sites: PlaceList
    distance: Links | Pairs | Metric
    graph: PlacedGraph | None = None  # the whole graph, of which `Links` may keep only a part
