"""The reader of OpenStreetMap extracts, which gives the ways that a mode of travel may use.

A *way* is OpenStreetMap's line of nodes, and a *mode* is driving, walking or cycling. A way's
`Passage` says how the mode travels along it: its speed in each direction, and its class. Each way
becomes a row with its metres, minutes, name, class and id, or two rows if its directions differ in
speed.
"""

from pathlib import Path

import numpy as np

from urpm.inputs.cells.tables.table import Table
from urpm.inputs.cells.tables.typed_columns import NumberColumn, TypedColumn, TypedGrid
from urpm.inputs.extras import import_gis_library
from urpm.inputs.formats.openstreetmap.access import (
    CLASSES_WITHOUT_HIGHWAY,
    DRIVE,
    MODES,
    TravelMode,
)
from urpm.inputs.formats.openstreetmap.cutting import WayPoints, cut_into_lines, repeat_rows
from urpm.inputs.formats.openstreetmap.extract import damaged_error, open_extract, open_for_osmium
from urpm.inputs.formats.openstreetmap.scanning import ExtractScanner, UsableWays
from urpm.inputs.formats.openstreetmap.speeds import FERRY_SPEED, Passage
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.rows.links.directions import BACKWARD, BOTH, FORWARD
from urpm.inputs.rows.links.unsnappable import CARRIED_ROUTES
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.coordinate_systems import WGS84
from urpm.model.errors import InputError


def read(request: ReadRequest) -> FileContents:
    """Return the streets of an extract for the spec's `mode`, with their metres and minutes."""
    path = request.path
    mode = MODES[request.keys.get("mode", DRIVE.name)]
    usable_ways = _scan_extract(path, mode)
    points = _without_lone_outlines(usable_ways)
    is_missing = np.isnan(points.xy[:, 0])
    lines, drawn_ways = cut_into_lines(points)
    if not len(drawn_ways):
        raise _no_streets_error(path, mode, lacks_nodes=bool(is_missing.any()))
    passages = [usable_ways.passages[way] for way in drawn_ways.tolist()]
    is_clipped = np.isin(drawn_ways, points.way[is_missing])
    # A timetable's time is for the whole crossing, so it is no use for a part of one.
    timetabled_minutes = np.where(is_clipped, 0.0, [passage.minutes or 0.0 for passage in passages])
    _note_ferries(request, passages, timetabled_minutes)

    way_of_row, directions, speeds = _split_by_direction(passages)
    _, way_of_step = lines.steps()
    metres = np.bincount(way_of_step, lines.step_metres())[way_of_row].astype(float)
    is_timetabled = timetabled_minutes[way_of_row] > 0
    minutes = np.where(is_timetabled, timetabled_minutes[way_of_row], metres * 60 / 1000 / speeds)
    usable_way_of_row = drawn_ways[way_of_row]
    way_ids = usable_ways.ids[usable_way_of_row]
    details: dict[str, TypedColumn] = {
        "name": usable_ways.names[usable_way_of_row],
        "highway": usable_ways.highways[usable_way_of_row],
        "osm_id": NumberColumn(way_ids.astype(float)),
    }
    table = Table(
        str(path),
        ["length", "minutes", *details],
        TypedGrid([NumberColumn(metres), NumberColumn(minutes), *details.values()]),
        way_ids,
        "way",
        how_read=_describe_reading(mode, points, is_clipped),
        system=WGS84,
        added_columns=tuple(details),
    )
    unsnappable = np.array([passage.is_unsnappable for passage in passages])[way_of_row]
    if len(way_of_row) > len(drawn_ways):
        lines = repeat_rows(lines, way_of_row)
    return FileContents(table, directions=directions, lines=lines, unsnappable=unsnappable)


def _scan_extract(path: Path, mode: TravelMode) -> UsableWays:
    """Return the ways that the mode may use, and report osmium's failures as a damaged file."""
    osmium = import_gis_library("osmium", path)
    with open_extract(path) as extract, open_for_osmium(osmium, extract) as file:
        try:
            return ExtractScanner(osmium, path, extract, file, mode).find_usable_ways()
        except InputError:
            raise
        except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
            raise damaged_error(path, error) from None


def _without_lone_outlines(ways: UsableWays) -> WayPoints:
    """Return the ways' points, less those of car parks, platforms and piers that touch no way.

    A town has many of them, and they would look like streets that fail to connect.
    """
    points = ways.points
    outline_classes = set(CLASSES_WITHOUT_HIGHWAY.values())
    is_outline = np.array([passage.way_class in outline_classes for passage in ways.passages], bool)
    if not is_outline.any():
        return points
    by_node = np.argsort(points.node_ids)
    sorted_ways = points.way[by_node]
    meets_next = (np.diff(points.node_ids[by_node]) == 0) & (np.diff(sorted_ways) != 0)
    is_wanted = ~is_outline
    is_wanted[sorted_ways[:-1][meets_next]] = True
    is_wanted[sorted_ways[1:][meets_next]] = True
    return points.take(np.flatnonzero(is_wanted[points.way]))


def _split_by_direction(passages: list[Passage]) -> tuple[Ints, Ints, Floats]:
    """Return each row's position among the passages, its direction and its speed in km/h.

    A way has one row, unless its two directions differ in speed. Then each open one has a row.
    """
    speeds = np.array([(passage.forward_speed, passage.backward_speed) for passage in passages])
    is_symmetric = speeds[:, 0] == speeds[:, 1]
    speeds[is_symmetric, 1] = 0.0  # the forward row serves both directions
    way_of_row, is_backward = np.nonzero(speeds)
    one_way_directions = np.where(is_backward, BACKWARD, FORWARD)
    directions = np.where(is_symmetric[way_of_row], BOTH, one_way_directions)
    return way_of_row, directions, speeds[way_of_row, is_backward]


def _describe_reading(mode: TravelMode, points: WayPoints, is_clipped: Flags) -> str:
    """Return how the extract was read, in words, with counts of clipped ways and of barriers."""
    counts = {
        "ways cut where nodes are missing": int(is_clipped.sum()),
        "barriers that close a way": len(np.unique(points.node_ids[points.blocked])),
    }
    details = "".join(f"; {label}: {count:,}" for label, count in counts.items() if count)
    return f"OpenStreetMap, mode {mode.name}{details}"


def _note_ferries(
    request: ReadRequest, passages: list[Passage], timetabled_minutes: Floats
) -> None:
    """Tell the user of any ferries and car trains, and how many of them have a guessed time."""
    is_ferry = np.array([passage.way_class in CARRIED_ROUTES for passage in passages])
    if not is_ferry.any():
        return
    has_trains = any(passage.way_class == "shuttle_train" for passage in passages)
    vehicles = "ferries and car trains" if has_trains else "ferries"
    note = (
        f"{request.path}: routes may use its {vehicles} ({int(is_ferry.sum()):,}), with no time "
        "for waiting."
    )
    untimed_count = int((timetabled_minutes[is_ferry] == 0).sum())
    if untimed_count:
        note += (
            f" For {untimed_count:,} with no usable `duration`, `minutes` assumes "
            f"{FERRY_SPEED:g} km/h."
        )
    request.log.note(note)


def _no_streets_error(path: Path, mode: TravelMode, lacks_nodes: bool) -> InputError:
    if lacks_nodes:
        return InputError(
            f"{path}: it lacks the nodes of its streets. Export the ways with their nodes; in "
            "Overpass, end the query with `(._;>;); out;` or `out geom;`."
        )
    other_modes = " or ".join(f"`mode: {name}`" for name in MODES if name != mode.name)
    return InputError(
        f"{path}: it has no streets for `mode: {mode.name}`. Try {other_modes}, or use an extract "
        "that has the ways tagged `highway`, with their nodes."
    )
