"""Who may go where, by OpenStreetMap's tags: access, one-way rules, size limits and barriers.

A *way* is OpenStreetMap's line of nodes, and its *class* is its `highway` tag or the like. A
direction is FORWARD or BACKWARD, by the order of those nodes, or BOTH. The rules follow the car,
bicycle and foot profiles of the OSRM router, and docs/openstreetmap.md lists where they differ.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from urpm.inputs.formats.openstreetmap.quantities import parse_metres, parse_tonnes
from urpm.inputs.rows.links.directions import BACKWARD, BOTH, FORWARD
from urpm.inputs.rows.links.unsnappable import CARRIED_ROUTES

Tags = Mapping[str, str]

# These are the classes of `highway`.
_MOTORWAYS = {"motorway", "motorway_link"}
_STREETS = {
    "trunk", "trunk_link", "primary", "primary_link", "secondary", "secondary_link", "tertiary",
    "tertiary_link", "unclassified", "residential", "road", "service", "living_street",
}  # fmt: skip
_WINTER_ROADS = {"winter_road", "ice_road"}
_PATHS = {"track", "path", "footway", "pedestrian", "cycleway", "bridleway", "busway"}
_ON_FOOT = {"steps", "corridor", "platform", "elevator", "pier"}  # nobody rides on these
CLASSES_WITHOUT_HIGHWAY = {
    ("man_made", "pier"): "pier",
    ("railway", "platform"): "platform",
    ("public_transport", "platform"): "platform",
    ("amenity", "parking"): "parking",
    ("amenity", "parking_entrance"): "parking",
}
"""The other tags that make a way one to walk along, each with the class that it is given here."""

# These are the values of the access tags.
_LOCAL_TRAFFIC = {"destination", "customers"}
_OPEN = {"yes", "designated", "permissive", "discouraged", "dismount"} | _LOCAL_TRAFFIC
_PRIVATE = {"private", "permit", "residents", "delivery"}
_CLOSED = {"no", "agricultural", "forestry", "military"} | _PRIVATE
_CLOSED_TO_CARS = {
    "psv", "bus", "minibus", "taxi", "share_taxi", "emergency", "emergency_vehicle", "official",
    "restricted", "foot",
}  # fmt: skip

# These are the values of `barrier`. Cars pass only the few named, and others pass all but a few.
_PASSED_BY_CARS = {
    "gate", "lift_gate", "toll_booth", "border_control", "cattle_grid", "sally_port", "entrance",
    "arch", "height_restrictor", "no",
}  # fmt: skip
_WALLS = {"yes", "wall", "fence", "hedge", "retaining_wall", "ditch"}
_STILES = {"stile", "turnstile", "full-height_turnstile", "kissing_gate"}

# This is the car that must fit, a large family one.
_CAR_HEIGHT = 2.0  # metres
_CAR_WIDTH = 1.9  # metres
_CAR_LENGTH = 4.8  # metres
_CAR_WEIGHT = 2.0  # tonnes

_DIRECTION_SUFFIXES = {FORWARD: "forward", BACKWARD: "backward"}
_ONEWAY_DIRECTIONS = {
    **dict.fromkeys(("yes", "true", "1"), FORWARD),
    **dict.fromkeys(("-1", "reverse"), BACKWARD),
    **dict.fromkeys(("no", "false", "0", "alternating"), BOTH),
    "reversible": None,  # it changes by the hour, so neither direction can be counted on
}
_CYCLE_LANE_KEYS = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")


class TravelMode(NamedTuple):
    """Driving, walking or cycling: the tags that speak of it, and the classes of ways it uses."""

    name: str  # as the spec's `mode` gives it
    access_keys: tuple[str, ...]  # the keys that may admit or ban it, the most specific first
    open_values: set[str]  # the values of those keys that admit it
    closed_values: set[str]  # the values that ban it
    classes: set[str]  # those that it uses unless a tag forbids it
    classes_if_open_to_all: set[str]  # those that it also uses where `access` admits it
    classes_if_open_to_mode: set[str]  # those that it also uses where its own keys admit it

    @property
    def all_access_keys(self) -> tuple[str, ...]:
        """The mode's own access keys, and then `access`, which speaks for every mode."""
        return (*self.access_keys, "access")


DRIVE = TravelMode(
    "drive",
    access_keys=("motorcar", "motor_vehicle", "vehicle"),
    open_values=_OPEN | {"motorcar", "motor_vehicle", "vehicle", "hov"},
    closed_values=_CLOSED | _CLOSED_TO_CARS,
    classes=_MOTORWAYS | _STREETS | _WINTER_ROADS | {"shuttle_train"},
    classes_if_open_to_all={"track", "ferry"},
    classes_if_open_to_mode=_PATHS | {"ferry", "pier"},
)
WALK = TravelMode(
    "walk",
    access_keys=("foot",),
    open_values=_OPEN | {"official", "foot"},
    closed_values=_CLOSED,
    classes=_STREETS | _ON_FOOT | {"track", "path", "footway", "pedestrian", "parking", "ferry"},
    classes_if_open_to_all={"cycleway", "bridleway", "shuttle_train"},
    classes_if_open_to_mode=_PATHS | _MOTORWAYS | _WINTER_ROADS | {"shuttle_train"},
)
BIKE = TravelMode(
    "bike",
    access_keys=("bicycle", "vehicle"),
    open_values=_OPEN | {"official"},
    closed_values=_CLOSED,
    classes=_STREETS | {"track", "path", "cycleway", "parking", "ferry"},
    classes_if_open_to_all={"bridleway", "shuttle_train"},
    classes_if_open_to_mode=_PATHS | _MOTORWAYS | _WINTER_ROADS | {"shuttle_train"},
)
MODES = {mode.name: mode for mode in (DRIVE, WALK, BIKE)}


def classify_way(tags: Tags) -> str:
    """Return what a way is: a ferry or a car train, else its `highway`, else a pier or the like."""
    if tags.get("route") in CARRIED_ROUTES:
        return tags["route"]
    if "highway" in tags:
        return tags["highway"]
    classes = (name for tag, name in CLASSES_WITHOUT_HIGHWAY.items() if tag in tags.items())
    return next(classes, "")


def may_travel(tags: Tags, mode: TravelMode, direction: int) -> bool:
    """Return whether the mode may go along a way in a direction. For a bicycle, that is to ride."""
    if _is_out_of_use(tags, mode) or not _is_open_to(tags, mode, direction):
        return False
    if mode is DRIVE and _shuts_out_cars(tags, direction):
        return False
    return _open_direction(tags, mode) in (BOTH, direction)


def may_push_bicycle(tags: Tags, direction: int) -> bool:
    """Return whether a cyclist may walk the bicycle along a way in a direction."""
    way_class = classify_way(tags)
    if way_class in CARRIED_ROUTES or way_class in _MOTORWAYS or _is_out_of_use(tags, BIKE):
        return False
    if _is_banned(tags, BIKE, direction):
        return False
    if _is_roundabout(tags) and _open_direction(tags, DRIVE) == -direction:
        return False
    if _is_open_to(tags, BIKE, direction):
        # A cyclist may push against a one-way cycleway, say, though walkers do not use it.
        return _permission(tags, WALK, _directed_keys(WALK.access_keys, direction)) is not False
    return may_travel(tags, WALK, direction)


def node_stops_mode(tags: Tags, mode: TravelMode) -> bool:
    """Return whether a node stops the mode, by its `barrier` or by its access tags."""
    barrier = tags.get("barrier")
    keys = mode.all_access_keys
    if barrier is None:
        if mode is BIKE and tags.get("highway") == "crossing":
            return False  # its tags are about crossing the road, and not about riding along it
        if mode is DRIVE and _first_value(tags, keys) in _PRIVATE:
            return False  # such a node is usually the entrance to a car park beside the road
        return _permission(tags, mode, keys) is False
    if mode is DRIVE and _is_too_small_for_cars(tags, BOTH):
        return True
    permission = _permission(tags, mode, keys)
    if permission is not None:
        return not permission
    if tags.get("locked") == "yes":
        return True
    if _is_no_obstacle(tags):
        return False
    if mode is DRIVE:
        return barrier not in _PASSED_BY_CARS
    return barrier in _WALLS or (mode is BIKE and barrier in _STILES)


def is_private_gate(tags: Tags, mode: TravelMode) -> bool:
    """Return whether a node that stops the mode still lets in those who belong behind it."""
    access = _first_value(tags, mode.all_access_keys)
    if access:
        return access in _PRIVATE
    barrier = tags.get("barrier", "")
    return barrier.endswith("gate") and barrier not in _STILES


def is_private_way(tags: Tags, mode: TravelMode) -> bool:
    """Return whether a way is one for the mode, but only for those who belong there."""
    if _first_value(tags, mode.all_access_keys) not in _PRIVATE:
        return False
    way_class = classify_way(tags)
    return way_class in mode.classes and way_class not in CARRIED_ROUTES


def directed_values(tags: Tags, keys: Iterable[str], direction: int) -> list[str]:
    """Return the values of those keys that hold in a direction, the most specific first."""
    return [tags[key] for key in _directed_keys(keys, direction) if key in tags]


def _directed_keys(keys: Iterable[str], direction: int) -> list[str]:
    """Return each key with its `:forward` or `:backward` form before it."""
    if direction == BOTH:
        return list(keys)
    return [form for key in keys for form in (f"{key}:{_DIRECTION_SUFFIXES[direction]}", key)]


def _first_value(tags: Tags, keys: Iterable[str], direction: int = BOTH) -> str:
    """Return the value of the first of the keys that holds in a direction, or "" if none does."""
    return next(iter(directed_values(tags, keys, direction)), "")


def _permission(tags: Tags, mode: TravelMode, keys: Iterable[str]) -> bool | None:
    """Return whether the first key with a known value lets the mode in, or None if none has one."""
    for key in keys:
        if key in tags:
            values = {value.strip() for value in tags[key].split(";")}
            if values & mode.open_values:
                return True
            if values & mode.closed_values:
                return False
    return None


def _is_banned(tags: Tags, mode: TravelMode, direction: int) -> bool:
    return _permission(tags, mode, _directed_keys(mode.all_access_keys, direction)) is False


def _is_open_to(tags: Tags, mode: TravelMode, direction: int) -> bool:
    """Return whether a way's class and its access tags admit the mode."""
    way_class = classify_way(tags)
    if _is_banned(tags, mode, direction):
        return False
    is_local = _first_value(tags, mode.all_access_keys, direction) in _LOCAL_TRAFFIC
    if mode is DRIVE and way_class in _PATHS and is_local:
        return False  # through traffic cannot be told apart, and must not get a short cut here
    if _permission(tags, mode, _directed_keys(mode.access_keys, direction)):
        return way_class in mode.classes or way_class in mode.classes_if_open_to_mode
    if mode is not DRIVE and tags.get("motorroad") == "yes":
        return False
    if mode is DRIVE and way_class == "ferry":
        continued_class = _first_value(tags, ("ferry", "highway"))  # of the way that it is part of
        if continued_class in DRIVE.classes | _PATHS:
            return continued_class in DRIVE.classes
    if way_class in mode.classes_if_open_to_all:
        return bool(_permission(tags, mode, _directed_keys(["access"], direction)))
    return way_class in mode.classes


def _is_out_of_use(tags: Tags, mode: TravelMode) -> bool:
    """Return whether a way is impassable, only proposed, or closed to the mode by building work."""
    if tags.get("impassable") == "yes" or tags.get("status") == "impassable":
        return True
    if classify_way(tags) in CARRIED_ROUTES and tags.get("highway") in ("proposed", "construction"):
        return True
    if "highway" not in tags and tags.get("proposed", "no") != "no":
        return True
    if mode is WALK:  # walkers can usually get past road works
        return False
    has_works = tags.get("construction", "no") not in ("no", "minor", "widening")
    return has_works or tags.get("railway") == "construction"


def _shuts_out_cars(tags: Tags, direction: int) -> bool:
    """Return whether tags other than access keep an ordinary car off a way, such as its size."""
    if tags.get("area") == "yes" or tags.get("service") == "emergency_access":
        return True
    if tags.get("smoothness") == "impassable" or tags.get("hov") == "designated":
        return True
    if set(_first_value(tags, ["hov:lanes"], direction).split("|")) == {"designated"}:
        return True  # every lane is kept for shared cars
    return _is_too_small_for_cars(tags, direction)


def _is_too_small_for_cars(tags: Tags, direction: int) -> bool:
    """Return whether a way's or a barrier's limits on size or weight rule out a large car."""
    width_keys = ["maxwidth:physical", "maxwidth"]
    if "barrier" not in tags:  # a barrier's own width says nothing of the gap that it leaves
        width_keys += ["width", "est_width"]
    width = parse_metres(_first_value(tags, width_keys, direction))
    height = parse_metres(_first_value(tags, ["maxheight:physical", "maxheight"], direction))
    length = parse_metres(_first_value(tags, ["maxlength"], direction))
    weight = parse_tonnes(_first_value(tags, ["maxweightrating", "maxweight"], direction))
    return (
        (width is not None and width <= _CAR_WIDTH)
        or (height is not None and height < _CAR_HEIGHT)
        or (length is not None and length < _CAR_LENGTH)
        or (weight is not None and weight < _CAR_WEIGHT)
    )


def _is_no_obstacle(tags: Tags) -> bool:
    """Return whether a barrier's other tags say that anyone can simply go over or through it."""
    if tags.get("bollard") == "rising" or tags.get("kerb") in ("lowered", "flush", "no"):
        return True
    if tags["barrier"] == "kerb":  # at a crossing, the kerbs are beside the road
        return tags.get("highway") == "crossing"
    # A fence of sound holds only cattle that wear a collar.
    return tags["barrier"] == "fence" and tags.get("sensory") in ("audible", "audio")


def _is_roundabout(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular")


def _open_direction(tags: Tags, mode: TravelMode) -> int | None:
    """Return the direction that one-way rules leave to the mode, or BOTH, or None for neither."""
    for key in mode.access_keys:
        value = tags.get(f"oneway:{key}")
        if value in _ONEWAY_DIRECTIONS:
            return _ONEWAY_DIRECTIONS[value]
    if mode is WALK:
        return _escalator_direction(tags)
    is_implied = _is_roundabout(tags) or tags.get("highway") == "motorway"
    direction = _ONEWAY_DIRECTIONS.get(tags.get("oneway", ""), FORWARD if is_implied else BOTH)
    if mode is BIKE and (direction is None or _has_contraflow(tags, direction)):
        return BOTH
    return direction


def _escalator_direction(tags: Tags) -> int:
    """Return the direction of an escalator or a moving walkway, and BOTH for any other way."""
    if tags.get("highway") not in ("steps", "footway") or tags.get("oneway") == "no":
        return BOTH
    return {"forward": FORWARD, "backward": BACKWARD}.get(tags.get("conveying", ""), BOTH)


def _has_contraflow(tags: Tags, direction: int) -> bool:
    """Return whether a cycle lane lets bicycles go against a street's one-way `direction`."""
    for key in _CYCLE_LANE_KEYS:
        lane = tags.get(key, "")
        if lane.startswith("opposite"):
            return True
        lane_direction = _ONEWAY_DIRECTIONS.get(tags.get(f"{key}:oneway", ""))
        if lane not in ("no", "separate") and lane_direction in (BOTH, -direction):
            return True
    return False
