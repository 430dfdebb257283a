"""What OpenStreetMap's tags mean to a driver, a walker or a cyclist.

The defaults are the worldwide ones of the wiki's "OSM tags for routing/Access restrictions".
Rules that hold only at some times (`*:conditional`), and restrictions on turns, are not read.
"""

import re
from collections.abc import Iterable, Mapping
from statistics import harmonic_mean
from typing import NamedTuple

from urpm.inputs.tables.directions import BACKWARD, BOTH, FORWARD

Tags = Mapping[str, str]

# Speeds are in km/h.
WALKING = 5.0
CYCLING = 15.0
FERRY = 20.0  # where a crossing has no `duration`
CRAWLING = 10.0  # of a car that a tag lets onto a track or a path
UNLIMITED = 130.0  # for `maxspeed=none`: the speed that is advised on such motorways
ROAD_SPEEDS = {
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
    "living_street": 10.0,
}
"""The classes that cars use, each with its speed where no limit is mapped."""
_CREDIBLE_SPEEDS = (1.0, 200.0)  # a limit outside these is a slip of the mapper's
_UNITS = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_NAMED_LIMITS = {
    "none": UNLIMITED,
    "walk": WALKING,
    "urban": 50.0,
    "rural": 90.0,
    "bicycle_road": 30.0,
    "nsl_restricted": 30 * _UNITS["mph"],
    "nsl_single": 60 * _UNITS["mph"],
    "nsl_dual": 70 * _UNITS["mph"],
    "gb:motorway": 70 * _UNITS["mph"],
    "be-bru:urban": 30.0,
    **dict.fromkeys(("by:urban", "ru:urban", "za:urban"), 60.0),
    "be-vlg:rural": 70.0,
    **{f"{land}:rural": 80.0 for land in ("ch", "dk", "fi", "fr", "nl", "no")},
    **{f"{land}:rural": 100.0 for land in ("at", "de", "za")},
    **{f"{land}:motorway": 120.0 for land in ("be", "ch", "es", "pt", "za")},
    **{f"{land}:motorway": 130.0 for land in ("at", "cz", "de", "dk", "fr", "it", "ro", "ua")},
}
"""A country's own entry counts before the plain word. Any other name leaves the class's speed."""

_MOTORWAYS = frozenset(("motorway", "motorway_link"))
_STREETS = ROAD_SPEEDS.keys() - _MOTORWAYS
_PATHS = {"track", "path", "footway", "pedestrian", "cycleway", "bridleway", "busway"}
_ON_FOOT = {"steps", "corridor", "platform", "elevator"}
_WALLS = {"wall", "fence", "hedge", "retaining_wall", "ditch"}
_STILES = {"stile", "turnstile", "full-height_turnstile", "kissing_gate"}
_POSTS = {
    "bollard", "block", "chain", "rope", "log", "planter", "debris", "jersey_barrier",
    "guard_rail", "cycle_barrier", "motorcycle_barrier", "bus_trap", "sump_buster",
}  # fmt: skip
_OPEN = {
    "yes", "designated", "official", "permissive", "destination", "customers", "discouraged",
    "dismount",
}  # fmt: skip
_CLOSED = {
    "no", "private", "permit", "residents", "delivery", "agricultural", "forestry", "military",
    "emergency", "psv", "bus",
}  # fmt: skip
"""`use_sidepath` is not here: the path is as long as its road, and is often poorly joined up."""
_ONEWAY = {
    **dict.fromkeys(("yes", "true", "1"), FORWARD),
    **dict.fromkeys(("-1", "reverse"), BACKWARD),
    **dict.fromkeys(("no", "false", "0", "alternating"), BOTH),
    "reversible": None,  # it changes by the hour, so neither direction can be counted on
}
_CYCLE_LANES = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")


class TravelMode(NamedTuple):
    name: str
    access_keys: tuple[str, ...]  # the most specific first; `access` itself comes after them
    classes: set[str]  # of `highway`, that it uses unless a tag forbids it
    by_leave: set[str]  # those that it uses only where a tag lets it
    barriers: set[str]  # those that stop it unless a tag lets it through


_VEHICLES = ("motorcar", "motor_vehicle", "vehicle")
DRIVE = TravelMode("drive", _VEHICLES, set(ROAD_SPEEDS), _PATHS, _WALLS | _STILES | _POSTS)
WALK = TravelMode(
    "walk",
    ("foot",),
    _STREETS | _ON_FOOT | {"track", "path", "footway", "pedestrian"},
    _PATHS | _MOTORWAYS,
    _WALLS,
)
BIKE = TravelMode(
    "bike",
    ("bicycle", "vehicle"),
    _STREETS | {"track", "path", "cycleway"},
    _PATHS | _MOTORWAYS | _ON_FOOT,
    _WALLS | _STILES,
)
MODES = {mode.name: mode for mode in (DRIVE, WALK, BIKE)}


class Passage(NamedTuple):
    """How a mode travels along a way."""

    direction: int
    speed: float
    is_ferry: bool = False
    minutes: float | None = None  # from end to end, where a ferry's tags say


def passage(tags: Tags, mode: TravelMode) -> Passage | None:
    """None if the mode may not use the way."""
    is_ferry = tags.get("route") == "ferry" and "highway" not in tags
    if tags.get("area") == "yes" or not _may_use(tags, mode, is_ferry):
        return None
    direction = BOTH if mode is WALK else _direction(tags, mode)
    if direction is None:
        return None
    if is_ferry:
        return Passage(direction, FERRY, True, _duration(tags.get("duration", "")))
    if mode is DRIVE:
        return Passage(direction, _driving_speed(tags, direction))
    on_foot = mode is WALK or tags.get("bicycle") == "dismount" or tags["highway"] in _ON_FOOT
    return Passage(direction, WALKING if on_foot else CYCLING)


def blocks(tags: Tags, mode: TravelMode) -> bool:
    """Whether a node with a `barrier` stops the mode. A gate is open unless its tags close it."""
    if (allowed := _allowed(tags, (*mode.access_keys, "access"))) is not None:
        return not allowed
    return tags["barrier"] in mode.barriers or tags.get("locked") == "yes"


def _may_use(tags: Tags, mode: TravelMode, is_ferry: bool) -> bool:
    kind = tags.get("highway")
    if not (is_ferry or kind in mode.classes or kind in mode.by_leave):
        return False
    if (allowed := _allowed(tags, mode.access_keys)) is not None:
        return allowed
    # `access=yes` opens a way only to those whom its class is for: not a footway to cars.
    if _allowed(tags, ("access",)) is False:
        return False
    if is_ferry:
        return mode is not DRIVE
    return kind in mode.classes and (mode is DRIVE or tags.get("motorroad") != "yes")


def _allowed(tags: Tags, keys: Iterable[str]) -> bool | None:
    """By the first of the keys that has a known value."""
    for key in keys:
        if key in tags:
            values = {value.strip() for value in tags[key].split(";")}
            if values & _OPEN or values & _CLOSED:
                return bool(values & _OPEN)
    return None


def _direction(tags: Tags, mode: TravelMode) -> int | None:
    """None if neither direction is open."""
    direction = _oneway(tags, mode)
    for closed, side in ((FORWARD, "forward"), (BACKWARD, "backward")):
        keys = (own for key in (*mode.access_keys, "access") for own in (f"{key}:{side}", key))
        if _allowed(tags, keys) is False:
            direction = -closed if direction in (BOTH, -closed) else None
    return direction


def _oneway(tags: Tags, mode: TravelMode) -> int | None:
    for key in mode.access_keys:
        if (value := tags.get(f"oneway:{key}")) in _ONEWAY:
            return _ONEWAY[value]
    is_implied = tags.get("junction") in ("roundabout", "circular")
    is_implied = is_implied or tags.get("highway") == "motorway"
    direction = _ONEWAY.get(tags.get("oneway", ""), FORWARD if is_implied else BOTH)
    if mode is BIKE and direction and _has_contraflow(tags, direction):
        return BOTH
    return direction


def _has_contraflow(tags: Tags, direction: int) -> bool:
    return any(
        tags.get(lane, "").startswith("opposite")
        or (
            tags.get(lane) not in ("no", "separate")
            and _ONEWAY.get(tags.get(f"{lane}:oneway", "")) in (BOTH, -direction)
        )
        for lane in _CYCLE_LANES
    )


def _driving_speed(tags: Tags, direction: int) -> float:
    """A way has one time, so where its two directions differ it gets the mean of theirs."""
    usual = speed_limit(tags.get("maxspeed", "")) or ROAD_SPEEDS.get(tags["highway"], CRAWLING)
    forward = speed_limit(tags.get("maxspeed:forward", "")) or usual
    backward = speed_limit(tags.get("maxspeed:backward", "")) or usual
    if direction == BOTH and forward != backward:
        return harmonic_mean((forward, backward))
    return backward if direction == BACKWARD else forward


def speed_limit(value: str) -> float | None:
    """The lowest of the limits in a `maxspeed`, or None if it gives none."""
    if not value:
        return None
    speeds = (_one_limit(part.strip()) for part in re.split("[;|]", value.lower()))
    lowest, highest = _CREDIBLE_SPEEDS
    return min((speed for speed in speeds if speed and lowest <= speed <= highest), default=None)


def _one_limit(text: str) -> float | None:
    if number := re.fullmatch(r"([0-9]+(?:[.,][0-9]+)?) *(\D*)", text):
        return float(number[1].replace(",", ".")) * _UNITS.get(number[2], 0.0)
    if zone := re.fullmatch(r"([a-z]{2})(?:-\w+)?:(?:zone:?)?([0-9]+)", text):  # DE:zone30
        return float(zone[2]) * _UNITS["mph" if zone[1] in ("gb", "uk", "us") else ""]
    return _NAMED_LIMITS.get(text) or _NAMED_LIMITS.get(text.partition(":")[2])


def _duration(text: str) -> float | None:
    """Minutes, from mm, hh:mm, hh:mm:ss or ISO 8601's PT1H30M."""
    number = "([0-9]{1,4})"
    for form in (
        f"(){number}()",
        f"{number}:{number}(?::{number})?",
        f"PT(?:{number}H)?(?:{number}M)?(?:{number}S)?",
    ):
        if found := re.fullmatch(form, text.strip()):
            hours, minutes, seconds = (int(part or 0) for part in found.groups())
            return 60 * hours + minutes + seconds / 60 or None
    return None
