"""The passes over an OpenStreetMap extract that collect the ways that one mode of travel may use.

The osmium library does the parsing. A *way* is a list of nodes, and its `Passage` says how the mode
travels along it. A *square* is a paved area that is mapped as a relation of ways, along whose edges
people may walk. A *point array* here is [point, 3], with each node's id, x and y as osmium's
integers.
"""

from array import array
from collections.abc import Iterator
from itertools import chain, pairwise
from pathlib import Path
from sys import intern
from typing import Any, NamedTuple

import numpy as np

from urpm.inputs.cells.tables.typed_columns import TEXT, CodedColumn
from urpm.inputs.formats.openstreetmap.access import (
    CLASSES_WITHOUT_HIGHWAY,
    DRIVE,
    TravelMode,
    is_private_gate,
    is_private_way,
    node_stops_mode,
)
from urpm.inputs.formats.openstreetmap.cutting import NO_ENTRANCE, WayPoints
from urpm.inputs.formats.openstreetmap.extract import SHRINK_REMEDY, Extract, not_a_snapshot_error
from urpm.inputs.formats.openstreetmap.speeds import Passage, find_passage
from urpm.model.arrays import Floats, Ints
from urpm.model.connectivity import part_numbers
from urpm.model.errors import InputError
from urpm.model.memory import require_memory

_UNITS_PER_DEGREE = 10_000_000  # osmium keeps coordinates as whole numbers
_NO_COORDINATE = 2**31 - 1  # what osmium gives for a coordinate that it lacks
_POINT_BYTES = 400  # about what a point of a street takes until it has been measured

# These are the columns of a point array.
_ID = 0
_X = 1
_XY = slice(1, 3)
_POINT_COLUMNS = 3


class UsableWays(NamedTuple):
    """The ways that a mode may use, in the order of their ids, and all their nodes."""

    ids: Ints
    passages: list[Passage]
    points: WayPoints
    names: CodedColumn
    highways: CodedColumn
    """Each way's tag `highway`, or the class of its passage if it has none, as a ferry has not."""


class _Way(NamedTuple):
    id: int
    passage: Passage
    points: "array[int]"  # a point array, flattened
    name: str
    highway: str


class ExtractScanner:
    """The passes over one extract, for one mode.

    Nodes and ways are read in separate passes, so their order in the file does not matter.
    """

    def __init__(
        self, osmium: Any, path: Path, extract: Extract, file: Any, mode: TravelMode
    ) -> None:
        self._osmium = osmium
        self._path = path  # as the user gave it, for messages
        self._extract = extract
        self._file = file  # the extract, opened for osmium
        self._mode = mode
        self._private_steps = array("q")  # the ids of each two successive nodes of a private way

    def find_usable_ways(self) -> UsableWays:
        """Return the ways that the mode may use, with their nodes' coordinates and barriers."""
        osmium = self._osmium
        header = self._read_header()
        if header.has_multiple_object_versions:
            raise not_a_snapshot_error(self._path, "the map's history")
        # This handler remembers each node that it is shown, and then locates the nodes of ways.
        locator = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        locator.ignore_errors()
        barrier_ids, gate_ids = self._find_barriers(locator)
        square_edges = {} if self._mode is DRIVE else self._find_square_edges()
        ways = self._collect_ways(square_edges, locator)
        way_of_point, points = _join_points(ways)
        if _declares_located_ways(header) or self._extract.has_located_ways:
            # The locator replaced the coordinates that the ways carry, so they are read again.
            _, carried_points = _join_points(self._collect_ways(square_edges))
            _fill_missing_coordinates(points, carried_points)
        if (points[:, _ID] < 0).any():  # an editor's new nodes, which osmium's index leaves out
            _fill_missing_coordinates(points, self._find_new_nodes())

        node_ids = points[:, _ID]
        xy = self._checked_degrees(points)
        is_blocked = np.isin(node_ids, barrier_ids)
        private_steps = np.frombuffer(self._private_steps, np.int64).reshape(-1, 2)
        entrance = _number_entrances(node_ids, private_steps, gate_ids)
        entrance[is_blocked & ~np.isin(node_ids, gate_ids)] = NO_ENTRANCE
        return UsableWays(
            ids=np.array([way.id for way in ways], np.int64),
            passages=[way.passage for way in ways],
            points=WayPoints(way_of_point, node_ids, xy, is_blocked, entrance),
            names=_coded_column([way.name for way in ways]),
            highways=_coded_column([way.highway for way in ways]),
        )

    def _read_header(self) -> Any:
        with self._osmium.io.Reader(self._file, self._osmium.osm.NOTHING) as reader:
            return reader.header()

    def _read_objects(self, object_type: Any, *filters: Any) -> Iterator[Any]:
        """Start a pass over the nodes, ways or relations that get through these filters, in order.

        An object is valid only until the next is asked for.
        """
        processor = self._osmium.FileProcessor(self._file, object_type)
        for object_filter in filters:
            processor.with_filter(object_filter)
        return iter(processor)

    def _find_barriers(self, locator: Any) -> tuple[list[int], list[int]]:
        """Return the ids of the nodes that stop the mode, and of the private gates among them.

        This pass also shows every node to `locator`.
        """
        mode = self._mode
        may_block = self._osmium.filter.KeyFilter("barrier", *mode.all_access_keys)
        barrier_ids = []
        gate_ids = []
        for node in self._read_objects(self._osmium.osm.NODE, locator, may_block):
            tags = dict(node.tags)
            if node_stops_mode(tags, mode):
                barrier_ids.append(node.id)
                if is_private_gate(tags, mode):
                    gate_ids.append(node.id)
        return barrier_ids, gate_ids

    def _find_square_edges(self) -> dict[int, Passage]:
        """Return, by way id, how the mode goes along the edges of squares that are multipolygons.

        Such a square's tags are on a relation, and its ways often have none.
        """
        edges: dict[int, Passage] = {}
        is_area = self._osmium.filter.TagFilter(("type", "multipolygon"))
        is_paved = self._osmium.filter.KeyFilter("highway")
        for relation in self._read_objects(self._osmium.osm.RELATION, is_area, is_paved):
            passage = find_passage(dict(relation.tags), self._mode)
            if passage and relation.id not in self._extract.deleted_ids["relation"]:
                edges |= {member.ref: passage for member in relation.members if member.type == "w"}
        return edges

    def _candidate_ways(
        self, square_edges: dict[int, Passage], handlers: tuple[Any, ...]
    ) -> Iterator[tuple[Any, dict[str, str], Passage | None]]:
        """Yield each way that might be of use, its tags, and how the mode travels on it, if it may.

        A way may come twice, the second time as the edge of a square. The steps of private ways are
        recorded meanwhile.
        """
        osmium = self._osmium
        mode = self._mode
        keys = {"highway", "route", *(key for key, _ in CLASSES_WITHOUT_HIGHWAY)}
        for way in self._read_objects(osmium.osm.WAY, osmium.filter.KeyFilter(*keys), *handlers):
            tags = dict(way.tags)
            passage = find_passage(tags, mode)
            if passage is None and is_private_way(tags, mode):
                self._private_steps.extend(chain(*pairwise(node.ref for node in way.nodes)))
            yield way, tags, passage
        if square_edges:
            # osmium's filter refuses the negative ids that an editor gives to new ways.
            filters = [osmium.filter.IdFilter(square_edges)] if min(square_edges) >= 0 else []
            for way in self._read_objects(osmium.osm.WAY, *filters, *handlers):
                yield way, dict(way.tags), square_edges.get(way.id)

    def _collect_ways(self, square_edges: dict[int, Passage], *handlers: Any) -> list[_Way]:
        """Return the ways that the mode may use, once each, in the order of their ids.

        Each way goes through osmium's `handlers` first, which may locate its nodes.
        """
        ways_by_id: dict[int, _Way] = {}
        version_by_id: dict[int, int] = {}
        needed_bytes = 0
        activity = f"{self._path}: reading its streets"
        for way, tags, passage in self._candidate_ways(square_edges, handlers):
            way_id = way.id
            version = way.version
            if version and version_by_id.setdefault(way_id, version) != version:
                raise not_a_snapshot_error(self._path, f"several versions of way {way_id}")
            if passage is None or way_id in self._extract.deleted_ids["way"]:
                continue
            nodes = way.nodes
            needed_bytes += _POINT_BYTES * len(nodes)
            require_memory(needed_bytes, activity, SHRINK_REMEDY)
            points = array("q")
            for node in nodes:
                points.extend((node.ref, node.x, node.y))
            # Extracts that were joined may each hold the way, one of them cut short.
            if way_id not in ways_by_id or len(points) > len(ways_by_id[way_id].points):
                # Many ways share these texts, so each is held only once.
                name = intern(tags.get("name", ""))
                highway = intern(tags.get("highway", passage.way_class))
                ways_by_id[way_id] = _Way(way_id, passage, points, name, highway)
        return [ways_by_id[way_id] for way_id in sorted(ways_by_id)]

    def _find_new_nodes(self) -> Ints:
        """Return the point array of the nodes with negative ids, which an editor has added."""
        points = array("q")
        for node in self._read_objects(self._osmium.osm.NODE):
            if node.id < 0:
                points.extend((node.id, node.location.x, node.location.y))
        return np.frombuffer(points, np.int64).reshape(-1, _POINT_COLUMNS)

    def _checked_degrees(self, points: Ints) -> Floats:
        """Return a point array's longitudes and latitudes, or NaN for missing or deleted nodes."""
        node_ids = points[:, _ID]
        xy = points[:, _XY] / _UNITS_PER_DEGREE
        is_missing = (points[:, _XY] == _NO_COORDINATE).any(axis=1)
        is_deleted = np.isin(node_ids, list(self._extract.deleted_ids["node"]))
        xy[is_missing | is_deleted] = np.nan
        is_out_of_range = (np.abs(xy) > (180, 90)).any(axis=1)
        if is_out_of_range.any():
            raise InputError(
                f"{self._path}, node {node_ids[is_out_of_range.argmax()]}: its coordinates are not "
                "a longitude and a latitude. Export the file in WGS 84."
            )
        return xy


def _declares_located_ways(header: Any) -> bool:
    """Return whether a .pbf file's header says that its ways carry their nodes' coordinates."""
    number = 0
    while feature := header.get(f"pbf_optional_feature_{number}"):
        if feature == "LocationsOnWays":
            return True
        number += 1
    return False


def _coded_column(texts: list[str]) -> CodedColumn:
    code_of_text = {text: code for code, text in enumerate(dict.fromkeys(texts))}
    codes = np.fromiter(map(code_of_text.__getitem__, texts), int, len(texts))
    return CodedColumn(np.array([text.strip() for text in code_of_text], TEXT), codes)


def _join_points(ways: list[_Way]) -> tuple[Ints, Ints]:
    """Return each point's position in `ways`, and the point array of all the ways in turn.

    A node that a way names twice running counts once.
    """
    joined = bytearray().join(way.points for way in ways)
    points = np.frombuffer(joined, np.int64).reshape(-1, _POINT_COLUMNS)
    point_counts = [len(way.points) // _POINT_COLUMNS for way in ways]
    way_of_point = np.repeat(np.arange(len(ways)), point_counts)
    is_new = np.ones(len(points), bool)
    is_new[1:] = (way_of_point[1:] != way_of_point[:-1]) | (points[1:, _ID] != points[:-1, _ID])
    return way_of_point[is_new], points[is_new]


def _fill_missing_coordinates(points: Ints, source_points: Ints) -> None:
    """Give the `points` that have no coordinates those of the same nodes in `source_points`."""
    located = source_points[source_points[:, _X] != _NO_COORDINATE]
    located_ids, first_with_id = np.unique(located[:, _ID], return_index=True)
    can_fill = (points[:, _X] == _NO_COORDINATE) & np.isin(points[:, _ID], located_ids)
    points[can_fill] = located[first_with_id[np.searchsorted(located_ids, points[can_fill, _ID])]]


def _number_entrances(node_ids: Ints, private_steps: Ints, gate_ids: list[int]) -> Ints:
    """Number the private entrances, and return the one that each node is at, or NO_ENTRANCE.

    An entrance is a gate, or some private ways that meet, with any gates on them. `private_steps`
    is [step, 2], with the ids of each two successive nodes of a private way.
    """
    private_ids = np.union1d(private_steps, np.array(gate_ids, np.int64))
    tail, head = np.searchsorted(private_ids, private_steps).T
    entrance_numbers = part_numbers(tail, head, len(private_ids))
    entrance = np.full(len(node_ids), NO_ENTRANCE)
    is_private = np.isin(node_ids, private_ids)
    entrance[is_private] = entrance_numbers[np.searchsorted(private_ids, node_ids[is_private])]
    return entrance
