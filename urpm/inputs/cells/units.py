"""Numbers that are written with a currency sign or a unit, such as `$3,000` or `58.5 km`.

An *amount* is such a cell. What stands before its digits is its *prefix*, and what follows them is
its *suffix*.
"""

import re

_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₦₱]|USD|EUR|GBP|CHF|CAD|AUD|INR|JPY|CNY)"
_AMOUNT = re.compile(
    rf"(?P<prefix>{_CURRENCY}?)\s*(?P<digits>\d(?:[\d.,'’\s]*\d)?)\s*"
    rf"(?P<suffix>{_CURRENCY}|[^\W\d_]*\.?)"
)


def is_amount(text: str) -> bool:
    """Tell whether a cell is a number with a currency sign or a word."""
    match = _AMOUNT.fullmatch(text)
    return bool(match and (match["prefix"] or match["suffix"].rstrip(".")))
