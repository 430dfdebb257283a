"""The text of a Python value, as a cell of a file would hold it.

The cells of a data frame and the values of a spec that was given in Python both go through this, so
that an id or a date in the one matches that in the other.
"""

from datetime import datetime, time, timedelta
from numbers import Integral, Real

import numpy as np

from urpm.inputs.cells.tables.typed_columns import EXACT_INTEGER_LIMIT
from urpm.inputs.cells.times.durations import clock_text

_SECONDS_PER_DAY = 86_400
_NANOSECONDS_PER_SECOND = 10**9
_NANOSECONDS_PER_MICROSECOND = 1000


def is_number(value: object) -> bool:
    """Tell whether a value is a plain number, and not a flag or a duration that passes for one."""
    return isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)


def number_text(number: Real) -> str:
    """Return text that reads back as the same number. A whole one has no point, as befits an id."""
    if isinstance(number, Integral):
        return str(int(number))
    as_float = float(number)
    is_whole = as_float.is_integer() and abs(as_float) < EXACT_INTEGER_LIMIT
    return str(int(as_float)) if is_whole else repr(as_float)


def python_text(value: object) -> str:
    """Return a value as text: a midnight as its date alone, and a duration as `01:30:00`."""
    if isinstance(value, str):
        return str.__str__(value)  # an Enum of texts would otherwise give its own name
    if isinstance(value, np.datetime64 | np.timedelta64):
        in_microseconds = value.astype(f"{value.dtype.kind}8[us]")  # the unit of Python's own
        return "" if np.isnat(value) else python_text(in_microseconds.item())
    if isinstance(value, Real) and is_number(value):
        return number_text(value)
    if isinstance(value, timedelta):
        return _duration_text(value)
    if isinstance(value, datetime) and value.tzinfo is None and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, tuple):  # such as a point. `str` would write out NumPy's types
        return f"({', '.join(map(python_text, value))})"
    return str(value)


def _duration_text(duration: timedelta) -> str:
    seconds = duration.days * _SECONDS_PER_DAY + duration.seconds
    nanoseconds = seconds * _NANOSECONDS_PER_SECOND
    nanoseconds += duration.microseconds * _NANOSECONDS_PER_MICROSECOND
    nanoseconds += getattr(duration, "nanoseconds", 0)  # which only pandas' durations have
    return clock_text(nanoseconds, _NANOSECONDS_PER_SECOND)
