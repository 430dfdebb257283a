"""Which column holds the clients' demand."""

from urpm.drafting import vocabulary
from urpm.drafting.column import Column
from urpm.drafting.settings import Setting, choice
from urpm.drafting.vocabulary import weight_rank
from urpm.inputs.cells.meanings import EXISTING
from urpm.model.errors import quote

_OFFERED = 5  # more lines than this would bury the choice


def named_weights(columns: list[Column]) -> list[Column]:
    """The plainest first, and of those the largest, since a total exceeds its parts."""
    found = [own for own in columns if weight_rank(own.header) is not None and own.is_quantity]
    return sorted(found, key=lambda own: (weight_rank(own.header), -own.numbers.clip(0).sum()))


def weight_setting(columns: list[Column]) -> Setting:
    """From the columns that have no other use."""
    named = [own.header for own in named_weights(columns)]
    unnamed = [own.header for own in columns if own.header not in named and _may_be_weight(own)]
    if spread := _three_points(named + unnamed):
        doubt = f"Is demand uncertain, between {quote(spread[0])} and {quote(spread[2])}?"
        points = ", ".join(spread)
        return choice("weight", f"Z({points})", doubt, [spread[1], *named[:_OFFERED]])
    if len(named) == 1:
        return Setting("weight", named[0], f"{quote(named[0])} is each client's demand.")
    if named:
        return choice("weight", named[0], "Which column is the demand?", named[1 : _OFFERED + 1])
    if unnamed:
        doubt = "No column is named as demand. Which is it, or does each client count as 1?"
        return choice("weight", unnamed[0], doubt, [*unnamed[1:_OFFERED], "1"])
    return Setting("weight", None, "No column looks like demand, so each client counts as 1.")


def _may_be_weight(column: Column) -> bool:
    header = column.header
    meanings = (vocabulary.NOT_WEIGHT, vocabulary.ID, vocabulary.NAME, vocabulary.NODE, EXISTING)
    if not header or any(own.fits(header) for own in meanings) or column.is_row_number:
        return False
    is_plain = column.is_numeric and column.is_full and not column.is_measure
    return is_plain and not column.is_flags and not (column.numbers < 0).any()


def _three_points(headers: list[str]) -> list[str] | None:
    """Columns of low, likely and high demand, if a call can name them."""
    plain = [own for own in headers if own.isidentifier()]
    found = [own.among(plain) for own in (vocabulary.LOW, vocabulary.LIKELY, vocabulary.HIGH)]
    return [own[0] for own in found] if all(len(own) == 1 for own in found) else None
