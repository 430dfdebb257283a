"""What a way's tags mean to a driver, a walker or a cyclist: how fast they go in each direction.

A *way* is OpenStreetMap's line of nodes, and its *class* is its `highway` tag or the like. A
direction is FORWARD or BACKWARD, by the order of those nodes. `access` says where each mode may go
at all. Speeds are in km/h. Rules that hold only at some times (`*:conditional`), and restrictions
on turns, are not read.
"""

from functools import lru_cache
from math import inf
from typing import NamedTuple

from urpm.inputs.formats.openstreetmap.access import (
    BIKE,
    DRIVE,
    MODES,
    WALK,
    Tags,
    TravelMode,
    classify_way,
    directed_values,
    may_push_bicycle,
    may_travel,
)
from urpm.inputs.formats.openstreetmap.quantities import (
    WALKING_SPEED,
    parse_minutes,
    parse_speed_limit,
)
from urpm.inputs.rows.links.directions import BACKWARD, FORWARD
from urpm.inputs.rows.links.unsnappable import CARRIED_ROUTES, UNSNAPPABLE_TAG_KEYS, is_unsnappable

FERRY_SPEED = 20.0  # of a ferry or a car train that has no `duration`
_CYCLING_SPEED = 15.0
_CARRYING_SPEED = 2.0  # of a cyclist on steps
_CRAWLING_SPEED = 10.0  # of a car that is let onto a track or path, and of a bicycle in a car park
_MOVABLE_BRIDGE_SPEED = 5.0  # this allows for the times when the bridge is up
_UNLIMITED_SPEED = 130.0  # the speed that is advised on a motorway with `maxspeed=none`
_ROAD_SPEEDS = {
    "motorway": 110.0,
    "motorway_link": 60.0,
    "trunk": 80.0,
    "trunk_link": 50.0,
    "primary": 60.0,
    "primary_link": 40.0,
    "secondary": 50.0,
    "secondary_link": 40.0,
    "tertiary": 40.0,
    "tertiary_link": 30.0,
    "unclassified": 40.0,
    "residential": 30.0,
    "road": 30.0,
    "service": 20.0,
    "winter_road": 20.0,
    "ice_road": 15.0,
    "living_street": 10.0,
}
"""A car's speed on each class of road, where no limit is mapped."""
_SPEED_LIMIT_KEYS = ("maxspeed", "source:maxspeed", "maxspeed:type", "zone:maxspeed")

_ROUGH_GROUND = {
    (DRIVE.name, "surface"): {
        80.0: "cement compacted fine_gravel",
        60.0: "bricks metal paving_stones",
        40.0: "dirt grass grass_paver gravel ground pebblestone sett tartan unpaved wood",
        30.0: "clay cobblestone snow",
        20.0: "earth ice rocky sand stone",
        15.0: "laterite",
        10.0: "mud",
    },
    (DRIVE.name, "tracktype"): {
        60.0: "grade1", 40.0: "grade2", 30.0: "grade3", 25.0: "grade4", 20.0: "grade5",
    },
    (DRIVE.name, "smoothness"): {
        80.0: "intermediate", 40.0: "bad", 20.0: "very_bad", 10.0: "horrible", 5.0: "very_horrible",
    },
    (BIKE.name, "surface"): {
        10.0: "cobblestone:flattened compacted fine_gravel ground metal paving_stones wood",
        9.0: "sett",
        8.0: "dirt",
        7.0: "cobblestone",
        6.0: "earth grass grass_paver gravel pebblestone unpaved",
        5.0: "laterite",
        3.0: "mud sand woodchips",
    },
    (WALK.name, "surface"): {3.75: "fine_gravel gravel pebblestone", 2.5: "mud sand"},
}  # fmt: skip
"""For a mode and a key, each top speed with the values that impose it. The figures are OSRM's."""
_TOP_SPEEDS = {
    (mode, key, value): speed
    for (mode, key), by_speed in _ROUGH_GROUND.items()
    for speed, values in by_speed.items()
    for value in values.split()
}

_KEYS_THAT_MATTER = {
    "highway", "route", "ferry", "man_made", "railway", "public_transport", "amenity", "area",
    "access", "foot", "bicycle", "vehicle", "motor_vehicle", "motorcar", "motorroad", "hov",
    "service", "impassable", "status", "construction", "proposed",
    "oneway", "junction", "cycleway", "conveying",
    "maxheight", "maxwidth", "width", "est_width", "maxlength", "maxweight", "maxweightrating",
    "surface", "tracktype", "smoothness", "bridge", "duration",
    *_SPEED_LIMIT_KEYS, *UNSNAPPABLE_TAG_KEYS,
}  # fmt: skip
"""The rules see only these keys, and those that extend one of them after a colon."""
_CACHED_PASSAGES = 1 << 14  # most ways share a few thousand combinations of those keys


class Passage(NamedTuple):
    """How a mode travels along a way. The speed in a direction that is closed to it is 0."""

    forward_speed: float
    backward_speed: float
    way_class: str  # such as "residential" or "ferry"
    is_unsnappable: bool  # whether it is a tunnel, a ferry or the like, to which no place snaps
    minutes: float | None  # from end to end, where a ferry or a movable bridge has a `duration`


def find_passage(tags: Tags, mode: TravelMode) -> Passage | None:
    """Return how the mode travels along a way, or None if it may not use it."""
    relevant = [
        (key, value)
        for key, value in tags.items()
        if key in _KEYS_THAT_MATTER or key.partition(":")[0] in _KEYS_THAT_MATTER
    ]
    return _cached_passage(frozenset(relevant), mode.name)


@lru_cache(_CACHED_PASSAGES)
def _cached_passage(relevant_tags: frozenset[tuple[str, str]], mode_name: str) -> Passage | None:
    """Return how a mode travels along a way with these tags, or None if it may not use it."""
    tags = dict(relevant_tags)
    mode = MODES[mode_name]
    forward_speed = _speed_in_direction(tags, mode, FORWARD)
    backward_speed = _speed_in_direction(tags, mode, BACKWARD)
    if not (forward_speed or backward_speed):
        return None
    way_class = classify_way(tags)
    is_timed = way_class in CARRIED_ROUTES or (tags.get("bridge") == "movable" and mode is not WALK)
    minutes = parse_minutes(tags.get("duration", "")) if is_timed else None
    return Passage(forward_speed, backward_speed, way_class, is_unsnappable(tags), minutes)


def _speed_in_direction(tags: Tags, mode: TravelMode, direction: int) -> float:
    """Return the mode's speed along a way in one direction, or 0 if that is closed to it.

    A cyclist who may not ride there may still be allowed to push. Rough ground caps any speed.
    """
    way_class = classify_way(tags)
    if not may_travel(tags, mode, direction):
        if mode is not BIKE or not may_push_bicycle(tags, direction):
            return 0.0
        speed = _CARRYING_SPEED if way_class == "steps" else WALKING_SPEED
    elif way_class in CARRIED_ROUTES:
        return FERRY_SPEED
    elif mode is DRIVE:
        speed = _driving_speed(tags, direction)
    elif mode is BIKE:
        speed = _cycling_speed(tags, direction)
    else:
        speed = WALKING_SPEED
    top_speeds = (_TOP_SPEEDS.get((mode.name, key, value), inf) for key, value in tags.items())
    return min(speed, *top_speeds)


def _driving_speed(tags: Tags, direction: int) -> float:
    """Return the lower of the legal and the advised limit, or else such a way's usual speed."""
    way_class = classify_way(tags)
    maxspeeds = directed_values(tags, ["maxspeed"], direction)
    if tags.get("bridge") == "movable":
        usual = _MOVABLE_BRIDGE_SPEED
    elif way_class == "motorway" and maxspeeds and maxspeeds[0] == "none":
        usual = _UNLIMITED_SPEED
    else:
        usual = _ROAD_SPEEDS.get(way_class, _CRAWLING_SPEED)
    legal = _speed_limit(tags, _SPEED_LIMIT_KEYS, direction)
    advised = _speed_limit(tags, ("maxspeed:advisory",), direction)
    limits = [limit for limit in (legal, advised) if limit is not None]
    return min(limits, default=usual)


def _cycling_speed(tags: Tags, direction: int) -> float:
    """Return a cyclist's speed on a way that is open to bicycles, within any speed limit."""
    if tags.get("bicycle") == "dismount":
        return WALKING_SPEED
    if tags.get("bridge") == "movable":
        return _MOVABLE_BRIDGE_SPEED
    usual = _CRAWLING_SPEED if classify_way(tags) == "parking" else _CYCLING_SPEED
    return min(usual, _speed_limit(tags, ("maxspeed",), direction) or inf)


def _speed_limit(tags: Tags, keys: tuple[str, ...], direction: int) -> float | None:
    """Return the first speed limit that the keys give for a direction, if any."""
    for value in directed_values(tags, keys, direction):
        if value == "none":
            return None
        limit = parse_speed_limit(value)
        if limit is not None:
            return limit
    return None
