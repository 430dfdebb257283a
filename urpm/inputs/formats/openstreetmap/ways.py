"""OpenStreetMap extracts: the ways that a mode of travel may use, as rows with their lines."""

from array import array
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from urpm.inputs.cells.table import TEXT, Table
from urpm.inputs.extras import import_gis_library
from urpm.inputs.formats.openstreetmap.access import (
    CLASSES_WITHOUT_HIGHWAY,
    DRIVE,
    MODES,
    TravelMode,
    blocks,
    is_private_way,
    opens_for_some,
)
from urpm.inputs.formats.openstreetmap.cutting import WayPoints, cut_into_lines, with_rows
from urpm.inputs.formats.openstreetmap.extract import (
    SMALLER,
    Extract,
    damaged,
    not_a_snapshot,
    open_extract,
    osmium_file,
)
from urpm.inputs.formats.openstreetmap.speeds import FERRY, Passage, passage
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.rows.directions import BACKWARD, BOTH, FORWARD
from urpm.inputs.rows.unsnappable import CARRIED_ROUTES
from urpm.model.arrays import Floats, Ints
from urpm.model.connectivity import part_numbers
from urpm.model.coordinate_systems import WGS84
from urpm.model.errors import InputError
from urpm.model.memory import require_memory

_PER_DEGREE = 10_000_000  # osmium keeps coordinates as whole numbers
_NO_COORDINATE = 2**31 - 1  # and gives this for one that it lacks
_POINT_BYTES = 400  # about what a point of a street takes until it has been measured


class _Way(NamedTuple):
    id: int
    passage: Passage
    points: "array[int]"  # each node's id, x and y in turn


class _Streets(NamedTuple):
    """The usable ways in the order of their ids, and all their nodes."""

    ids: Ints
    passages: list[Passage]
    points: WayPoints


def read(request: ReadRequest) -> FileContents:
    """Return the streets of an extract for the spec's `mode`, with their metres and minutes."""
    path = request.path
    mode = MODES[request.keys.get("mode", DRIVE.name)]
    osmium = import_gis_library("osmium", path)
    with open_extract(path) as extract, osmium_file(osmium, extract) as file:
        try:
            streets = _Reader(osmium, path, extract, file).streets(mode)
        except InputError:
            raise
        except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
            raise damaged(path, error) from None
    points = _without_lone_outlines(streets)
    missing = np.isnan(points.xy[:, 0])
    lines, ways = cut_into_lines(points)
    if not len(ways):
        raise _no_streets(path, mode, lacks_nodes=bool(missing.any()))
    passages = [streets.passages[way] for way in ways.tolist()]
    is_clipped = np.isin(ways, points.way[missing])
    # A timetable's time is for the whole crossing, so it is no use for a part of one.
    durations = np.where(is_clipped, 0.0, [passage.minutes or 0.0 for passage in passages])
    _note_ferries(request, passages, durations)

    rows, directions, speeds = _rows(passages)
    metres = np.bincount(lines.steps()[1], lines.step_metres())[rows]
    minutes = np.where(durations[rows] > 0, durations[rows], metres * 60 / 1000 / speeds)
    counts = {
        "ways cut where nodes are missing": int(is_clipped.sum()),
        "barriers that close a way": len(np.unique(points.node_ids[points.blocked])),
    }
    how = f"OpenStreetMap, mode {mode.name}"
    how += "".join(f"; {what}: {count:,}" for what, count in counts.items() if count)
    cells = np.column_stack((metres, minutes)).astype(TEXT)
    way_ids = streets.ids[ways[rows]]
    table = Table(
        str(path), ["length", "minutes"], cells, way_ids, "way", how_read=how, system=WGS84
    )
    off_ground = np.array([passage.is_off_ground for passage in passages])[rows]
    lines = with_rows(lines, rows) if len(rows) > len(ways) else lines
    return FileContents(table, directions=directions, lines=lines, unsnappable=off_ground)


def _rows(passages: list[Passage]) -> tuple[Ints, Ints, Floats]:
    """Return each row's position among the passages, its direction and its speed.

    A way has one row, unless its two directions have different speeds. Then each has a row.
    """
    speeds = np.array([(passage.forward_speed, passage.backward_speed) for passage in passages])
    is_symmetric = speeds[:, 0] == speeds[:, 1]
    speeds[is_symmetric, 1] = 0.0
    rows, is_backward = np.nonzero(speeds)
    directions = np.where(is_symmetric[rows], BOTH, np.where(is_backward, BACKWARD, FORWARD))
    return rows, directions, speeds[rows, is_backward]


def _without_lone_outlines(streets: _Streets) -> WayPoints:
    """Leave out the car parks, platforms and piers that touch no other way.

    A town has many of them, and they would look like streets that fail to connect.
    """
    points = streets.points
    kinds = set(CLASSES_WITHOUT_HIGHWAY.values())
    is_outline = np.array([passage.kind in kinds for passage in streets.passages], bool)
    if not is_outline.any():
        return points
    order = np.argsort(points.node_ids)
    way = points.way[order]
    is_meeting = (np.diff(points.node_ids[order]) == 0) & (np.diff(way) != 0)
    is_kept = ~is_outline
    is_kept[way[:-1][is_meeting]] = is_kept[way[1:][is_meeting]] = True
    return points.take(np.flatnonzero(is_kept[points.way]))


def _note_ferries(request: ReadRequest, passages: list[Passage], durations: Floats) -> None:
    is_ferry = np.array([passage.kind in CARRIED_ROUTES for passage in passages])
    if not is_ferry.any():
        return
    has_trains = any(passage.kind == "shuttle_train" for passage in passages)
    what = "ferries and car trains" if has_trains else "ferries"
    ferries = int(is_ferry.sum())
    note = f"{request.path}: routes may use its {what} ({ferries:,}), with no time for waiting."
    if untimed := int((durations[is_ferry] == 0).sum()):
        note += f" For {untimed:,} with no usable `duration`, `minutes` assumes {FERRY:g} km/h."
    request.log.note(note)


def _no_streets(path: Path, mode: TravelMode, lacks_nodes: bool) -> InputError:
    if lacks_nodes:
        return InputError(
            f"{path}: it lacks the nodes of its streets. Export the ways with their nodes; in "
            "Overpass, end the query with `(._;>;); out;` or `out geom;`."
        )
    others = " or ".join(f"`mode: {name}`" for name in MODES if name != mode.name)
    return InputError(
        f"{path}: it has no streets for `mode: {mode.name}`. Try {others}, or use an extract "
        "that has the ways tagged `highway`, with their nodes."
    )


class _Reader:
    """Reads nodes and ways in separate passes, so their order in the file does not matter."""

    def __init__(self, osmium: Any, path: Path, extract: Extract, file: Any) -> None:
        self.osmium, self.path, self.extract = osmium, path, extract
        self.file = file
        self._private_steps = array("q")  # the two nodes' ids of each step of a private way

    def streets(self, mode: TravelMode) -> _Streets:
        """Return the ways that the mode may use, with their nodes' coordinates and barriers."""
        osmium = self.osmium
        has_located_ways = self._check_header()
        locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        locations.ignore_errors()
        tagged = osmium.filter.KeyFilter("barrier", *mode.all_access_keys)
        barriers = self._each(osmium.osm.NODE, locations, tagged)
        closed = []
        gates = []
        for node in barriers:
            tags = dict(node.tags)
            if blocks(tags, mode):
                closed.append(node.id)
                if opens_for_some(tags, mode):
                    gates.append(node.id)
        squares = {} if mode is DRIVE else self._square_edges(mode)
        ways = self._ways(mode, squares, locations)
        way, points = _points(ways)
        if has_located_ways:  # the pass above replaced their own coordinates
            _fill(points, _points(self._ways(mode, squares))[1])
        if (points[:, 0] < 0).any():  # an editor's new nodes, which osmium's index leaves out
            _fill(points, _as_rows(self._new_nodes()))
        node_ids, xy = points[:, 0], points[:, 1:] / _PER_DEGREE
        missing = (points[:, 1:] == _NO_COORDINATE).any(axis=1)
        xy[missing | np.isin(node_ids, list(self.extract.deleted["node"]))] = np.nan
        if (outside := (np.abs(xy) > (180, 90)).any(axis=1)).any():
            raise InputError(
                f"{self.path}, node {node_ids[outside.argmax()]}: its coordinates are not a "
                "longitude and a latitude. Export the file in WGS 84."
            )
        ids, passages = np.array([own.id for own in ways], np.int64), [own.passage for own in ways]
        blocked = np.isin(node_ids, closed)
        private_steps = np.frombuffer(self._private_steps, np.int64).reshape(-1, 2)
        entrance = _entrances(node_ids, private_steps, gates)
        entrance[blocked & ~np.isin(node_ids, gates)] = -1
        return _Streets(ids, passages, WayPoints(way, node_ids, xy, blocked, entrance))

    def _check_header(self) -> bool:
        """Returns whether ways carry their nodes' coordinates."""
        with self.osmium.io.Reader(self.file, self.osmium.osm.NOTHING) as reader:
            header = reader.header()
        if header.has_multiple_object_versions:
            raise not_a_snapshot(self.path, "the map's history")
        k = 0
        while feature := header.get(f"pbf_optional_feature_{k}"):
            if feature == "LocationsOnWays":
                return True
            k += 1
        return self.extract.has_located_ways

    def _each(self, kind: Any, *filters: Any) -> Iterator[Any]:
        """An object is valid only until the next is asked for."""
        processor = self.osmium.FileProcessor(self.file, kind)
        for own in filters:
            processor.with_filter(own)
        return iter(processor)

    def _square_edges(self, mode: TravelMode) -> dict[int, Passage]:
        """Return, by way id, how the mode goes along the edges of squares that are multipolygons.

        Such a square's tags are on a relation, and its ways often have none.
        """
        edges: dict[int, Passage] = {}
        is_area = self.osmium.filter.TagFilter(("type", "multipolygon"))
        is_paved = self.osmium.filter.KeyFilter("highway")
        for relation in self._each(self.osmium.osm.RELATION, is_area, is_paved):
            use = passage(dict(relation.tags), mode)
            if use and relation.id not in self.extract.deleted["relation"]:
                edges |= {member.ref: use for member in relation.members if member.type == "w"}
        return edges

    def _candidates(
        self, mode: TravelMode, squares: dict[int, Passage], handlers: tuple[Any, ...]
    ) -> Iterator[tuple[Any, Passage | None]]:
        """Yield the ways that might be of use, each with how the mode travels along it, if it may.

        A way may come twice, the second time as the edge of a square.
        """
        osmium = self.osmium
        keys = {"highway", "route", *(key for key, _ in CLASSES_WITHOUT_HIGHWAY)}
        for way in self._each(osmium.osm.WAY, osmium.filter.KeyFilter(*keys), *handlers):
            tags = dict(way.tags)
            use = passage(tags, mode)
            if use is None and is_private_way(tags, mode):
                self._private_steps.extend(chain(*pairwise(node.ref for node in way.nodes)))
            yield way, use
        if squares:
            # osmium's filter refuses the negative ids that an editor gives to new ways.
            filters = [osmium.filter.IdFilter(squares)] if min(squares) >= 0 else []
            for way in self._each(osmium.osm.WAY, *filters, *handlers):
                yield way, squares.get(way.id)

    def _ways(self, mode: TravelMode, squares: dict[int, Passage], *handlers: Any) -> list[_Way]:
        """Return the ways that the mode may use, once each, in the order of their ids."""
        ways: dict[int, _Way] = {}
        versions: dict[int, int] = {}
        size, what = 0, f"{self.path}: reading its streets"
        for way, use in self._candidates(mode, squares, handlers):
            number, version = way.id, way.version
            if version and versions.setdefault(number, version) != version:
                raise not_a_snapshot(self.path, f"several versions of way {number}")
            if use is None or number in self.extract.deleted["way"]:
                continue
            nodes = way.nodes
            size += _POINT_BYTES * len(nodes)
            require_memory(size, what, SMALLER)
            points = array("q")
            for node in nodes:
                points.extend((node.ref, node.x, node.y))
            # Extracts that were joined may each hold the way, one of them cut short.
            if number not in ways or len(points) > len(ways[number].points):
                ways[number] = _Way(number, use, points)
        return [ways[number] for number in sorted(ways)]

    def _new_nodes(self) -> Iterator[int]:
        for node in self._each(self.osmium.osm.NODE):
            if node.id < 0:
                yield from (node.id, node.location.x, node.location.y)


def _entrances(node_ids: Ints, private_steps: Ints, gates: list[int]) -> Ints:
    """Number the private entrances, and return the one that each node is at, or else -1.

    An entrance is a gate, or some private ways that meet, with any gates on them.
    """
    members = np.union1d(private_steps, np.array(gates, np.int64))
    tail, head = np.searchsorted(members, private_steps).T
    number = part_numbers(tail, head, len(members))
    entrance = np.full(len(node_ids), -1)
    is_member = np.isin(node_ids, members)
    entrance[is_member] = number[np.searchsorted(members, node_ids[is_member])]
    return entrance


def _as_rows(numbers: Iterable[int]) -> Ints:
    return np.fromiter(numbers, np.int64).reshape(-1, 3)


def _points(ways: list[_Way]) -> tuple[Ints, Ints]:
    """Each point's way, and its id, x and y. A node that a way names twice running counts once."""
    joined = bytearray().join(own.points for own in ways)
    points = np.frombuffer(joined, np.int64).reshape(-1, 3)
    way = np.repeat(np.arange(len(ways)), [len(own.points) // 3 for own in ways])
    is_new = np.ones(len(way), bool)
    is_new[1:] = (way[1:] != way[:-1]) | (points[1:, 0] != points[:-1, 0])
    return way[is_new], points[is_new]


def _fill(points: Ints, others: Ints) -> None:
    """Gives the points that have no coordinates those of `others` with the same id."""
    others = others[others[:, 1] != _NO_COORDINATE]
    ids, first = np.unique(others[:, 0], return_index=True)
    found = (points[:, 1] == _NO_COORDINATE) & np.isin(points[:, 0], ids)
    points[found] = others[first[np.searchsorted(ids, points[found, 0])]]
