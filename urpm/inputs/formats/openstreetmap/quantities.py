"""Read the values of OpenStreetMap's tags that are quantities: speeds, sizes and durations."""

import re

_NUMBER = r"[0-9]{1,9}(?:[.,][0-9]{1,9})?"

# Speeds are in km/h.
WALKING = 5.0
_MPH = 1.609344
_CREDIBLE_SPEEDS = (1.0, 200.0)  # a limit outside these is a slip of the mapper's
_SPEED_UNITS = {
    **dict.fromkeys(("", "km/h", "km/hr", "kmh", "kph", "kmph", "km"), 1.0),
    **dict.fromkeys(("mph", "mp/h"), _MPH),
    "knots": 1.852,
}
_LIMITS_BY_NAME = {
    "walk": WALKING,
    "urban": 50.0,
    "rural": 90.0,
    "trunk": 110.0,
    "motorway": 130.0,
    "bicycle_road": 30.0,
    "nsl_restricted": 30 * _MPH,
    "nsl_single": 60 * _MPH,
    "nsl_dual": 70 * _MPH,
}
_COUNTRIES_WITH_OTHER_LIMITS = {
    "living_street": {7.0: "de", 20.0: "lv ru"},
    "urban": {30.0: "be-bru", 40.0: "ar ph", 60.0: "by ru za"},
    "rural": {
        70.0: "be-bru be-vlg",
        80.0: "ca-on ch dk fi fr nl no ph",
        100.0: "at de pl za",
        110.0: "ar",
    },
    "trunk": {90.0: "es", 100.0: "at ch nl ro"},
    "expressway": {120.0: "pl"},
    "motorway": {
        100.0: "ph",
        110.0: "by no ru",
        70 * _MPH: "gb uk",
        120.0: "be ch es pt za",
        140.0: "bg pl",
    },
}
_NATIONAL_LIMITS = {
    f"{country}:{name}": speed
    for name, by_speed in _COUNTRIES_WITH_OTHER_LIMITS.items()
    for speed, countries in by_speed.items()
    for country in countries.split()
}

_FOOT = 0.3048
_INCH = 0.0254
_METRES_PER_UNIT = {
    **dict.fromkeys(("", "m", "meter", "meters", "metre", "metres"), 1.0),
    "cm": 0.01,
    "mm": 0.001,
    **dict.fromkeys(("'", "\N{PRIME}", "\N{RIGHT SINGLE QUOTATION MARK}", "ft", "feet"), _FOOT),
    **dict.fromkeys(('"', "''", "\N{DOUBLE PRIME}", "\N{RIGHT DOUBLE QUOTATION MARK}"), _INCH),
    "in": _INCH,
}
_TONNES_PER_UNIT = {
    **dict.fromkeys(("", "t", "ton", "tons", "tonne", "tonnes"), 1.0),
    "kg": 0.001,
    **dict.fromkeys(("lb", "lbs"), 0.00045359237),
    "st": 0.90718474,  # the short ton of the United States
}
_MINUTES_PER_UNIT = {
    **dict.fromkeys(("d", "day", "days"), 1440.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 60.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 1.0),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 60),
}


def speed_limit(value: str) -> float | None:
    """Return the lowest of the limits in a `maxspeed`, in km/h, or None if it gives none."""
    speeds = (_one_limit(part.strip()) for part in re.split("[;|]", value.lower()))
    lowest, highest = _CREDIBLE_SPEEDS
    return min((speed for speed in speeds if speed and lowest <= speed <= highest), default=None)


def _one_limit(text: str) -> float | None:
    if zone := re.fullmatch(r"([a-z]{2})(?:-\w+)?:(?:zone:?)?([0-9]+)", text):  # DE:zone30
        return float(zone[2]) * (_MPH if zone[1] in ("gb", "uk", "us") else 1.0)
    name = text.rpartition(":")[2]
    return _NATIONAL_LIMITS.get(text) or _LIMITS_BY_NAME.get(name) or _total(text, _SPEED_UNITS)


def metres(value: str) -> float | None:
    """Return a size such as `2.1`, `180 cm` or `6'6"` in metres, or None if it is not one."""
    first = value.lower().partition(";")[0].strip()
    with_inch_mark = re.sub(r"(' ?[0-9]+)$", r'\1"', first)
    return _total(with_inch_mark, _METRES_PER_UNIT)


def tonnes(value: str) -> float | None:
    """Return a weight such as `3.5` or `4,000 lbs` in tonnes, or None if it is not one."""
    first = value.lower().partition(";")[0].strip()
    without_grouping = re.sub(r",(?=[0-9]{3} ?(?:kg|lb))", "", first)
    return _total(without_grouping, _TONNES_PER_UNIT)


def minutes(value: str) -> float | None:
    """Return a `duration` in minutes, or None if it is zero or cannot be read.

    It may be whole minutes, h:mm, h:mm:ss, ISO 8601's P1DT2H30M, or words like `1 h 30 min`.
    A bare `1.30` is not read, since it is as likely to mean hours as minutes.
    """
    text = value.strip().lower()
    if re.fullmatch("[0-9]{1,4}", text):
        text += "m"
    elif clock := re.fullmatch(r"(?:pt)?([0-9]+):([0-9]+)(?::([0-9]+))? ?h?", text):
        text = "{}h{}m{}s".format(*clock.groups("0"))
    elif compact := re.fullmatch(r"pt([0-9]{2})([0-9]{2})([0-9]{2})", text):
        text = "{}h{}m{}s".format(*compact.groups())
    elif iso := re.fullmatch(r"p([0-9.,]+d)?(?:t(.+))?", text):
        text = "".join(iso.groups(""))
    elif re.fullmatch(r"[0-9]+ ?h ?[0-9]{2}", text):  # 1h30
        text += "m"
    return _total(text, _MINUTES_PER_UNIT) or None


def _total(text: str, units: dict[str, float]) -> float | None:
    """Return the sum of terms like `1 h 30 min`, or None unless each is a number and a unit."""
    before, *rest = re.split(f"({_NUMBER})", text)
    numbers = [float(number.replace(",", ".")) for number in rest[::2]]
    names = [name.strip() for name in rest[1::2]]
    if before or not names or not all(name in units for name in names):
        return None
    if len(names) > 1 and "" in names:
        return None
    return sum(number * units[name] for number, name in zip(numbers, names, strict=True))
