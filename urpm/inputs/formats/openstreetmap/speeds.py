"""What a way's tags mean to a driver, a walker or a cyclist: how fast they go in each direction.

`access` says where each may go at all. Speeds are in km/h. Rules that hold only at some times
(`*:conditional`), and restrictions on turns, are not read.
"""

from functools import lru_cache
from math import inf
from typing import NamedTuple

from urpm.inputs.formats.openstreetmap import quantities
from urpm.inputs.formats.openstreetmap.access import (
    BIKE,
    DRIVE,
    MODES,
    WALK,
    Tags,
    TravelMode,
    directed_values,
    may_push_bicycle,
    may_travel,
    way_class,
)
from urpm.inputs.formats.openstreetmap.quantities import WALKING, speed_limit
from urpm.inputs.rows.directions import BACKWARD, FORWARD
from urpm.inputs.rows.unsnappable import CARRIED_ROUTES, UNSNAPPABLE_TAG_KEYS, is_unsnappable

FERRY = 20.0  # of a ferry or a car train that has no `duration`
_CYCLING = 15.0
_CARRYING = 2.0  # of a cyclist on steps
_CRAWLING = 10.0  # of a car that a tag lets onto a track or a path, and of a bicycle in a car park
_MOVABLE_BRIDGE = 5.0  # this allows for the times when the bridge is up
_UNLIMITED = 130.0  # the speed that is advised on a motorway with `maxspeed=none`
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
_LIMIT_KEYS = ("maxspeed", "source:maxspeed", "maxspeed:type", "zone:maxspeed")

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
    "surface", "tracktype", "smoothness", "bridge", "duration", *_LIMIT_KEYS, *UNSNAPPABLE_TAG_KEYS,
}  # fmt: skip
"""The rules see only these keys, and those that extend one of them after a colon."""
_REMEMBERED_WAYS = 1 << 14  # most ways share a few thousand combinations of those keys


class Passage(NamedTuple):
    """How a mode travels along a way. The speed in a direction that is closed to it is 0."""

    forward_speed: float
    backward_speed: float
    kind: str  # the way's class
    is_off_ground: bool
    minutes: float | None  # from end to end, where a ferry or a movable bridge has a `duration`


def passage(tags: Tags, mode: TravelMode) -> Passage | None:
    """Return how the mode travels along a way, or None if it may not use it."""
    relevant = [
        (key, value)
        for key, value in tags.items()
        if key in _KEYS_THAT_MATTER or key.partition(":")[0] in _KEYS_THAT_MATTER
    ]
    return _passage(frozenset(relevant), mode.name)


@lru_cache(_REMEMBERED_WAYS)
def _passage(relevant_tags: frozenset[tuple[str, str]], mode_name: str) -> Passage | None:
    tags = dict(relevant_tags)
    mode = MODES[mode_name]
    forward_speed = _speed(tags, mode, FORWARD)
    backward_speed = _speed(tags, mode, BACKWARD)
    if not (forward_speed or backward_speed):
        return None
    kind = way_class(tags)
    is_timed = kind in CARRIED_ROUTES or (tags.get("bridge") == "movable" and mode is not WALK)
    minutes = quantities.minutes(tags.get("duration", "")) if is_timed else None
    return Passage(forward_speed, backward_speed, kind, is_unsnappable(tags), minutes)


def _speed(tags: Tags, mode: TravelMode, direction: int) -> float:
    kind = way_class(tags)
    if not may_travel(tags, mode, direction):
        if mode is not BIKE or not may_push_bicycle(tags, direction):
            return 0.0
        speed = _CARRYING if kind == "steps" else WALKING
    elif kind in CARRIED_ROUTES:
        return FERRY
    elif mode is DRIVE:
        speed = _driving_speed(tags, direction)
    elif mode is BIKE:
        speed = _cycling_speed(tags, direction)
    else:
        speed = WALKING
    return min(speed, *(_TOP_SPEEDS.get((mode.name, *tag), inf) for tag in tags.items()))


def _driving_speed(tags: Tags, direction: int) -> float:
    kind = way_class(tags)
    if tags.get("bridge") == "movable":
        usual = _MOVABLE_BRIDGE
    elif kind == "motorway" and directed_values(tags, ["maxspeed"], direction)[:1] == ["none"]:
        usual = _UNLIMITED
    else:
        usual = _ROAD_SPEEDS.get(kind, _CRAWLING)
    legal = _limit(tags, _LIMIT_KEYS, direction)
    advised = _limit(tags, ("maxspeed:advisory",), direction)
    return min(filter(None, (legal, advised)), default=usual)


def _cycling_speed(tags: Tags, direction: int) -> float:
    if tags.get("bicycle") == "dismount":
        return WALKING
    if tags.get("bridge") == "movable":
        return _MOVABLE_BRIDGE
    usual = _CRAWLING if way_class(tags) == "parking" else _CYCLING
    return min(usual, _limit(tags, ("maxspeed",), direction) or inf)


def _limit(tags: Tags, keys: tuple[str, ...], direction: int) -> float | None:
    """Return the first speed limit that the keys give for a direction, if any."""
    for value in directed_values(tags, keys, direction):
        if value == "none":
            return None
        if limit := speed_limit(value):
            return limit
    return None
