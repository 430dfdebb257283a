"""What tags mean. The answers are OSRM's, except where docs/openstreetmap.md gives a reason."""

import pytest

from urpm.inputs.formats.openstreetmap.access import MODES, node_stops_mode
from urpm.inputs.formats.openstreetmap.quantities import (
    parse_metres,
    parse_minutes,
    parse_speed_limit,
    parse_tonnes,
)
from urpm.inputs.formats.openstreetmap.speeds import find_passage


def tags_of(text):
    return dict(pair.split("=") for pair in text.split(", "))


def users(tags):
    return " ".join(name for name, mode in MODES.items() if find_passage(tags, mode))


def speeds(text, mode):
    """Return the speeds forward and backward, on a residential street unless the text differs."""
    use = find_passage({"highway": "residential"} | tags_of(text), MODES[mode])
    return (use.forward_speed, use.backward_speed) if use else (0, 0)


WHO_USES_A_WAY = {
    "drive walk bike": [
        "highway=residential", "highway=track, motor_vehicle=yes", "highway=track, access=yes",
        "route=ferry, access=yes", "route=ferry, ferry=primary", "route=ferry, highway=tertiary",
        "route=shuttle_train, access=yes", "man_made=pier, motorcar=yes",
    ],
    "walk bike": [
        "highway=track", "highway=footway", "highway=footway, access=yes", "highway=steps",
        "highway=steps, motorcar=yes", "highway=pedestrian, area=yes", "highway=service, area=yes",
        "highway=pedestrian, motor_vehicle=destination", "highway=cycleway, access=yes",
        "highway=bridleway, foot=yes", "man_made=pier", "railway=platform", "amenity=parking",
        "public_transport=platform", "route=ferry", "route=ferry, ferry=footway, access=yes",
    ],
    "drive": [
        "highway=motorway_link", "highway=trunk, motorroad=yes", "highway=ice_road",
        "route=shuttle_train",
    ],
    "drive bike": ["highway=motorway, bicycle=yes", "highway=primary, foot=no"],
    "drive walk": ["route=ferry, motorcar=yes, bicycle=no"],
    "walk": ["highway=footway, bicycle=no", "highway=footway, access=no, foot=yes"],
    "bike": ["highway=cycleway"],
    "": [
        "highway=construction, access=yes, foot=yes", "highway=proposed", "route=bus, foot=yes",
        "route=ferry, proposed=yes", "highway=footway, foot=no", "man_made=pier, access=private",
        "railway=tram, bicycle=yes", "highway=construction, amenity=parking",
    ],
}  # fmt: skip

WHO_USES_A_STREET = {
    "drive walk bike": [
        "access=destination", "access=customers", "access=unknown", "access=hov", "proposed=yes",
        "motor_vehicle=no, motorcar=yes", "motor_vehicle=delivery; destination", "maxheight=2",
        "bicycle=use_sidepath", "construction=minor", "service=driveway", "maxheight=default",
        "maxwidth=2", "maxweight=2", "maxlength=5", "maxheight=7'", "hov:lanes=designated|",
        "maxwidth=2.2, width=1.5", "narrow=yes", "maxweight:hgv=1", "smoothness=horrible",
    ],
    "walk bike": [
        *(f"access={who}" for who in ("psv", "taxi", "minibus", "restricted", "official", "foot")),
        "motor_vehicle=agricultural;forestry", "oneway=reversible", "service=emergency_access",
        "smoothness=impassable", "hov=designated", "hov:lanes=designated|designated",
        "maxwidth=1.9", "width=1.5", "est_width=1,5", "maxwidth:physical=6'", "maxheight=6'6\"",
        "maxheight:physical=1.8", "maxlength=4", "maxweight=1500 kg", "maxweightrating=1.5",
    ],
    "walk": ["access=no, foot=yes", "vehicle=no", "construction=yes"],
    "": ["access=private", "access=no, motorcar=what", "impassable=yes", "status=impassable"],
}  # fmt: skip

WHOM_A_NODE_STOPS = {
    "": [
        "barrier=gate", "barrier=lift_gate", "barrier=toll_booth", "barrier=cattle_grid",
        "barrier=bollard, motor_vehicle=yes", "barrier=bollard, bollard=rising",
        "barrier=kerb, kerb=lowered", "barrier=kerb, highway=crossing", "barrier=wall, access=yes",
        "barrier=fence, sensory=audible", "barrier=height_restrictor, maxheight=2.1",
        "barrier=gate, width=1", "highway=crossing, bicycle=no",
    ],
    "drive": [
        "barrier=bollard", "barrier=tank_trap", "barrier=swing_gate", "barrier=kerb",
        "barrier=height_restrictor, maxheight=1.9, access=yes", "barrier=gate, maxwidth=1.5",
        "motor_vehicle=no", "access=psv",
    ],
    "walk": ["foot=no"],
    "bike": ["bicycle=no", "barrier=gate, highway=crossing, bicycle=no"],
    "walk bike": ["amenity=parking_entrance, access=private"],
    "drive bike": ["barrier=stile", "barrier=gate, access=private, foot=yes"],
    "drive walk bike": ["barrier=yes", "barrier=fence", "barrier=gate, locked=yes", "access=no"],
}  # fmt: skip


def examples(table):
    return [(text, modes) for modes, texts in table.items() for text in texts]


@pytest.mark.parametrize(("text", "modes"), examples(WHO_USES_A_WAY))
def test_who_may_use_a_class_of_way(text, modes):
    assert users(tags_of(text)) == modes


@pytest.mark.parametrize(("text", "modes"), examples(WHO_USES_A_STREET))
def test_who_may_use_a_street(text, modes):
    assert users(tags_of(f"highway=residential, {text}")) == modes


@pytest.mark.parametrize(("text", "modes"), examples(WHOM_A_NODE_STOPS))
def test_whom_a_node_stops(text, modes):
    assert [
        name for name, mode in MODES.items() if node_stops_mode(tags_of(text), mode)
    ] == modes.split()


@pytest.mark.parametrize(
    ("text", "drive", "walk", "bike"),
    [
        *((f"oneway={word}", (30, 0), (5, 5), (15, 5)) for word in ("yes", "true", "1")),
        *((f"oneway={word}", (0, 30), (5, 5), (5, 15)) for word in ("-1", "reverse")),
        *((f"oneway={word}", (30, 30), (5, 5), (15, 15)) for word in ("no", "alternating", "what")),
        ("oneway=yes, foot=no", (30, 0), (0, 0), (15, 0)),
        ("junction=roundabout", (30, 0), (5, 5), (15, 0)),
        ("junction=circular", (30, 0), (5, 5), (15, 0)),
        ("junction=roundabout, oneway=no", (30, 30), (5, 5), (15, 15)),
        ("highway=motorway, foot=yes, bicycle=yes", (110, 0), (5, 5), (15, 0)),
        ("highway=cycleway, oneway=yes", (0, 0), (0, 0), (15, 5)),
        ("oneway=yes, oneway:bicycle=no", (30, 0), (5, 5), (15, 15)),
        ("oneway:bicycle=-1", (30, 30), (5, 5), (5, 15)),
        ("oneway:foot=yes", (30, 30), (5, 0), (15, 15)),
        ("oneway:foot=-1", (30, 30), (0, 5), (15, 15)),
        ("foot:backward=no", (30, 30), (5, 0), (15, 15)),
        ("highway=steps, conveying=backward", (0, 0), (0, 5), (0, 2)),
        ("highway=steps, conveying=reversible", (0, 0), (5, 5), (2, 2)),
        ("oneway=yes, cycleway=opposite", (30, 0), (5, 5), (15, 15)),
        ("oneway=-1, cycleway:left=opposite_lane", (0, 30), (5, 5), (15, 15)),
        ("oneway=yes, cycleway:left=lane", (30, 0), (5, 5), (15, 5)),
        ("oneway=yes, cycleway:left=lane, cycleway:left:oneway=-1", (30, 0), (5, 5), (15, 15)),
        ("motor_vehicle:backward=no", (30, 0), (5, 5), (15, 15)),
        ("vehicle:forward=no", (0, 30), (5, 5), (0, 15)),
        ("vehicle:forward=no, bicycle=yes", (0, 30), (5, 5), (15, 15)),
        ("motorcar=no, motorcar:backward=yes", (0, 30), (5, 5), (15, 15)),
        ("maxheight:forward=1.8", (0, 30), (5, 5), (15, 15)),
        ("hov:lanes:backward=designated", (30, 0), (5, 5), (15, 15)),
        ("maxspeed=50, maxspeed:backward=10", (50, 10), (5, 5), (15, 10)),
    ],
)
def test_each_direction(text, drive, walk, bike):
    assert [speeds(text, mode) for mode in MODES] == [drive, walk, bike]


@pytest.mark.parametrize(
    ("text", "mode", "speed"),
    [
        ("highway=motorway, maxspeed=signals", "drive", 110),
        ("highway=motorway, maxspeed=none", "drive", 130),
        ("highway=motorway_link, maxspeed=none", "drive", 60),
        ("maxspeed=none", "drive", 30),
        ("maxspeed=50, maxspeed:forward=none", "drive", 30),
        ("source:maxspeed=DE:urban", "drive", 50),
        ("maxspeed=20, maxspeed:type=DE:urban", "drive", 20),
        ("maxspeed=80, maxspeed:advisory=50", "drive", 50),
        ("maxspeed=100, surface=gravel", "drive", 40),
        ("surface=compacted", "drive", 30),
        ("tracktype=grade5, smoothness=horrible", "drive", 10),
        ("bridge=movable", "drive", 5),
        ("bridge=movable, maxspeed=50", "drive", 50),
        ("route=ferry, maxspeed=50, surface=mud", "drive", 20),
        ("maxspeed=80", "bike", 15),
        ("surface=cobblestone", "bike", 7),
        ("bicycle=dismount", "bike", 5),
        ("highway=footway", "bike", 5),
        ("highway=footway, bicycle=yes", "bike", 15),
        ("surface=sand", "walk", 2.5),
    ],
)
def test_speeds(text, mode, speed):
    assert speeds(text, mode)[0] == pytest.approx(speed)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("route=ferry, highway=primary", 25),
        ("route=shuttle_train", 25),
        ("highway=primary, bridge=movable", 25),
        ("highway=primary", None),
    ],
)
def test_which_ways_take_their_duration(text, expected):
    assert find_passage(tags_of(f"{text}, duration=00:25"), MODES["drive"]).minutes == expected


@pytest.mark.parametrize(
    ("value", "speed"),
    [
        ("50", 50), ("50 km/h", 50), ("7,5", 7.5), ("30 mph", 48.28032), ("30mph", 48.28032),
        ("10 knots", 18.52), ("walk", 5), ("DE:urban", 50), ("RU:urban", 60), ("PL:motorway", 140),
        ("DE:rural", 100), ("DE:zone30", 30), ("DE:zone:20", 20), ("GB:zone20", 32.18688),
        ("GB:nsl_single", 96.56064), ("70; 50", 50), ("80|60|", 60), ("signals;80", 80),
        ("IT:trunk", 110), ("DE:living_street", 7), ("none;60", 60),
        *((junk, None) for junk in ("", "signals", "0", "-30", "nan", "5000", "30 m/s", "XX:what")),
        ("none", None), ("30 50", None),
    ],
)  # fmt: skip
def test_speed_limits(value, speed):
    assert parse_speed_limit(value) == pytest.approx(speed)


def test_sizes_and_weights():
    for value in ("1.9812", "1,9812 m", "198.12cm", "6'6\"", "6' 6''", "6'6", "6 ft 6 in", "6.5'"):
        assert parse_metres(value) == pytest.approx(1.9812), value
    for value in ("1.8144", "1.8144 t", "1814.4 kg", "4000 lbs", "4,000 lbs", "2 st"):
        assert parse_tonnes(value) == pytest.approx(1.8144, rel=1e-4), value
    for value in ("", "default", "none", "-1", "2 furlongs"):
        assert parse_metres(value) is None
        assert parse_tonnes(value) is None


def test_durations():
    spellings = (
        "90", "1:30", "01:30:00", "00:90", "PT1H30M", "PT90M", "pt5400s", "PT1.5H", "P0DT1H30M",
        "PT01:30:00", "PT013000", "90 min", "1h30", "1 hour 30 minutes", "1,5 h", "1:30 h",
    )  # fmt: skip
    for value in spellings:
        assert parse_minutes(value) == pytest.approx(90), value
    assert parse_minutes("P1DT2H") == parse_minutes("26:00") == 1560
    for value in ("", "0", "00:00", "1.30", "P1M", "PT", "20-25", "soon"):
        assert parse_minutes(value) is None, value
