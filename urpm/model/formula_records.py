"""What a network keeps of its spec's parameters and formulas, so that they can be shown.

No cost or fingerprint depends on these, since the values that they came to are in the network.
"""

from typing import NamedTuple


class ParameterRecord(NamedTuple):
    """A named number or belief of the spec."""

    name: str
    text: str  # as it was given, such as "percentiles(0.95, 1.1, 1.4)"
    mean: float
    is_belief: bool
    is_overridden: bool  # whether it was set for this run, in place of the spec's own value


class FormulaRecord(NamedTuple):
    """What the formula of one key of one table came to."""

    table: str
    key: str
    formula: str
    rows: int  # how many it was worked out for
    least_mean: float
    greatest_mean: float
    first_row: str  # where the first of the rows is in its file, such as "row 2"
    first_value: str  # that row's value, as a spec would write it
