"""The parsing of OpenStreetMap's tag values that are quantities: speeds, sizes and durations."""

import re

_NUMBER = r"[0-9]{1,9}(?:[.,][0-9]{1,9})?"

# Speeds are in km/h.
WALKING_SPEED = 5.0
_KMH_PER_MPH = 1.609344
_CREDIBLE_SPEEDS = (1.0, 200.0)  # a limit outside these is a slip of the mapper's
_KMH_PER_UNIT = {
    **dict.fromkeys(("", "km/h", "km/hr", "kmh", "kph", "kmph", "km"), 1.0),
    **dict.fromkeys(("mph", "mp/h"), _KMH_PER_MPH),
    "knots": 1.852,
}
_LIMITS_BY_NAME = {
    "walk": WALKING_SPEED,
    "urban": 50.0,
    "rural": 90.0,
    "trunk": 110.0,
    "motorway": 130.0,
    "bicycle_road": 30.0,
    "nsl_restricted": 30 * _KMH_PER_MPH,
    "nsl_single": 60 * _KMH_PER_MPH,
    "nsl_dual": 70 * _KMH_PER_MPH,
}
"""The limit that a value such as `DE:urban` stands for, by its last word, in most countries."""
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
        70 * _KMH_PER_MPH: "gb uk",
        120.0: "be ch es pt za",
        140.0: "bg pl",
    },
}
"""For such a word, each other limit, with the codes of the countries or regions that have it."""
_NATIONAL_LIMITS = {
    f"{country}:{name}": speed
    for name, by_speed in _COUNTRIES_WITH_OTHER_LIMITS.items()
    for speed, countries in by_speed.items()
    for country in countries.split()
}

_FOOT = 0.3048  # metres
_INCH = 0.0254  # metres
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


def parse_speed_limit(value: str) -> float | None:
    """Return the lowest of the limits in a `maxspeed`, in km/h, or None if it gives none."""
    speeds = (_parse_one_limit(part.strip()) for part in re.split("[;|]", value.lower()))
    lowest, highest = _CREDIBLE_SPEEDS
    return min((speed for speed in speeds if speed and lowest <= speed <= highest), default=None)


def _parse_one_limit(text: str) -> float | None:
    """Return a limit such as `50`, `30 mph`, `de:zone30` or `fr:rural` in km/h, or else None."""
    zone = re.fullmatch(r"([a-z]{2})(?:-\w+)?:(?:zone:?)?([0-9]+)", text)
    if zone:
        country, limit = zone.groups()
        return float(limit) * (_KMH_PER_MPH if country in ("gb", "uk", "us") else 1.0)
    last_word = text.rpartition(":")[2]
    named_limit = _NATIONAL_LIMITS.get(text) or _LIMITS_BY_NAME.get(last_word)
    return named_limit or _sum_terms(text, _KMH_PER_UNIT)


def parse_metres(value: str) -> float | None:
    """Return a size such as `2.1`, `180 cm` or `6'6"` in metres, or None if it is not one."""
    with_inch_mark = re.sub(r"(' ?[0-9]+)$", r'\1"', _first_listed(value))  # 6'6 is 6'6"
    return _sum_terms(with_inch_mark, _METRES_PER_UNIT)


def parse_tonnes(value: str) -> float | None:
    """Return a weight such as `3.5` or `4,000 lbs` in tonnes, or None if it is not one."""
    without_grouping = re.sub(r",(?=[0-9]{3} ?(?:kg|lb))", "", _first_listed(value))
    return _sum_terms(without_grouping, _TONNES_PER_UNIT)


def _first_listed(value: str) -> str:
    """Return the first of a tag's values, which semicolons separate, in lower case."""
    return value.lower().partition(";")[0].strip()


def parse_minutes(value: str) -> float | None:
    """Return a `duration` in minutes, or None if it is zero or cannot be read.

    It may be whole minutes, h:mm, h:mm:ss, ISO 8601's P1DT2H30M, or words like `1 h 30 min`.
    A bare `1.30` is not read, since it is as likely to mean hours as minutes.
    """
    text = value.strip().lower()
    # Each other form is first rewritten as words.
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
    return _sum_terms(text, _MINUTES_PER_UNIT) or None


def _sum_terms(text: str, unit_sizes: dict[str, float]) -> float | None:
    """Return the sum of terms like `1 h 30 min`, or None unless each is a number and a unit."""
    prefix, *numbers_and_units = re.split(f"({_NUMBER})", text)
    numbers = [float(number.replace(",", ".")) for number in numbers_and_units[::2]]
    units = [unit.strip() for unit in numbers_and_units[1::2]]
    if prefix or not units or not all(unit in unit_sizes for unit in units):
        return None
    if len(units) > 1 and "" in units:  # only a lone number may go without its unit
        return None
    return sum(number * unit_sizes[unit] for number, unit in zip(numbers, units, strict=True))
