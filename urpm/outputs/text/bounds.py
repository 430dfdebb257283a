"""Write the rules' names, their bounds, and the values that are set against those bounds.

A bound is written with every digit that the spec gave it. A value gets as many digits as show on
which side of its bound it lies, so a rule that is kept never looks broken, nor a broken one kept.
"""

from collections.abc import Callable, Sequence

from urpm.model.plan_rules import APART, MAX_LOAD, MEAN, MEAN_RISE, MIN_LOAD, SHARE
from urpm.outputs.text.numbers import NumberFormat
from urpm.outputs.text.quantities import DIGITS
from urpm.results.plan_table import CAPACITIES, DISTANCE_LIMIT
from urpm.results.rule_records import RuleLine
from urpm.results.rule_standing import RuleStanding

DISTANCE_FIGURES = (APART, MEAN, MEAN_RISE)

_MOST_EXTRA_DIGITS = 10  # past these, a value differs from its bound only by rounding
_BOUND_DIGITS = 13  # all that a user types, but not the noise of turning 0.07 into 7%
_MOST_MENTIONED_RULES = 4

_WORDS_FOR_KEY = {
    DISTANCE_LIMIT: "the distance limit",
    CAPACITIES: "the capacities",
    MIN_LOAD: f"`{MIN_LOAD}`",
    MAX_LOAD: f"`{MAX_LOAD}`",
}


def mention_rule(name: str) -> str:
    """Return a rule's name as it stands in a sentence: in quotes, unless it is a spec's key."""
    return _WORDS_FOR_KEY.get(name, f'"{name}"')


def mention_rules(names: Sequence[str], most: int | None = _MOST_MENTIONED_RULES) -> str:
    """Return a phrase that lists the first `most` rules, and says how many more there are."""
    mentions = [mention_rule(name) for name in names[:most]]
    if len(names) > len(mentions):
        mentions.append(f"{len(names) - len(mentions):,} more")
    return join_with_and(mentions)


def join_with_and(phrases: Sequence[str]) -> str:
    """Return one or more phrases as a list in a sentence, such as 'a, b and c'."""
    *leading, last = phrases
    return f"{', '.join(leading)} and {last}" if leading else last


def format_bound(bound: float, figure: str) -> str:
    """Return the text of one bound on a figure, such as '90%' or '5,000,000'."""
    return f"{_scale_of(figure) * bound + 0.0:,.{_BOUND_DIGITS}g}{_sign_of(figure)}"


def describe_bounds(line: RuleLine) -> str:
    """Return what a line allows, such as 'at least 90%', 'exactly 1' or '2 to 4'."""
    least = "" if line.at_least is None else format_bound(line.at_least, line.figure)
    most = "" if line.at_most is None else format_bound(line.at_most, line.figure)
    if not most:
        return f"at least {least}"
    if not least:
        return f"at most {most}"
    return f"exactly {least}" if least == most else f"{least} to {most}"


def choose_value_format(standings: Sequence[RuleStanding]) -> Callable[[float | None], str]:
    """Return a function that writes the values of these standings, which bound one kind of figure.

    It writes a dash for None.
    """
    figure = standings[0].line.figure
    scale = _scale_of(figure)
    number_format = _choose_digits(standings, scale)

    def format_value(value: float | None) -> str:
        return "-" if value is None else number_format(scale * value) + _sign_of(figure)

    return format_value


def _choose_digits(standings: Sequence[RuleStanding], scale: int) -> NumberFormat:
    """Return a format for the values times `scale` that leaves each on its side of its bound."""
    values = [scale * standing.value for standing in standings if standing.value is not None]
    typical = max(map(abs, values), default=0)
    line = standings[0].line
    if line.figure == MEAN_RISE:  # a difference, so a tiny one may be only rounding
        typical = max(typical, abs(line.at_most or 0))
    if line.figure == SHARE:
        coarsest = NumberFormat(decimals=1)
    else:
        coarsest = NumberFormat.with_at_least_digits(typical, DIGITS).without_zero_decimals(values)
    for extra_digits in range(_MOST_EXTRA_DIGITS + 1):
        number_format = coarsest.with_more_digits(extra_digits)
        if all(_rounds_truly(standing, number_format, scale) for standing in standings):
            break
    return number_format


def _rounds_truly(standing: RuleStanding, number_format: NumberFormat, scale: int) -> bool:
    """Return whether the value, as it would be written, keeps its bounds just if it really does."""
    if standing.value is None:
        return True
    rounded = round(scale * standing.value, number_format.decimals) / scale
    as_written = standing._replace(value=float(f"{rounded:.{_BOUND_DIGITS}g}"))
    return as_written.is_kept == standing.is_kept


def _scale_of(figure: str) -> int:
    return 100 if figure == SHARE else 1


def _sign_of(figure: str) -> str:
    return "%" if figure == SHARE else ""
