"""Find how near a plan can get to one rule of a conflict while it keeps the others, and say so.

A rule's bound is treated as a *dial*, which is turned from what some plan reaches toward what was
asked. Each setting is one search for any plan, so the same method serves every kind of rule. A
setting that is proven to allow no plan bounds what can be reached.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.plan_rules import MEAN, MIN_LOAD, SHARE, SiteRule, Spacing, Standard
from urpm.pipeline.conflicts.least_set import Conflict, name_of
from urpm.pipeline.rules.attempts import Attempt
from urpm.pipeline.rules.rulebook import Rule
from urpm.pipeline.rules.service_rules import LoadBound

_RISING = 1  # the direction of a lower bound, which is harder to keep the higher it is
_FALLING = -1
_FINEST_STEP = 1e-7  # of a figure: far below the digits shown, and far above rounding
_NOISE = 1e-10  # of the bound that was asked: a smaller figure is what rounding left of 0
_MOST_SETTINGS = 60  # every other one halves the range, so this passes the finest step
_DIGITS = 4  # that a figure is shown to, unless it takes more to tell it from what was asked
_ALL_DIGITS = 12
_ROUNDINGS = (ROUND_FLOOR, ROUND_CEILING)  # that loosen a lower bound, and that tighten it
_FIGURE = "\0"  # marks the figure's place in a wording, and is in no rule's name

_NUMBER_WORDS = ["one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]


class _Dial(NamedTuple):
    """One bound of a rule, which can be set to other figures."""

    asked: float
    direction: int  # _RISING or _FALLING
    set_to: Callable[[float], Rule]  # what gives the rule with that bound, and with no other
    subject: str | None  # the rule's name in a sentence; None for a share of demand
    wording: str  # what the rule would have to do, with `_FIGURE` in place of the figure
    is_percent: bool = False
    is_whole: bool = False  # whether every plan's figure is a whole number
    figures: Callable[[Floats, Attempt], Floats] = lambda values, attempt: values
    """What turns a plan's values under the rule into figures on the dial."""


def describe_near_miss(conflict: Conflict, rule: Rule, sites: str) -> str | None:
    """Return a clause on how near `sites`, such as "five sites", can get to one conflicting rule.

    It is None if that is not known, as when the rule's two bounds only conflict together. So it is
    if a rule asks for one site and can have none, which goes without saying.
    """
    dials = _dials_of(rule)
    if len(dials) > 1:
        dials = [
            dial for dial in dials if _attempt_at(dial.asked, dial, conflict, rule).is_impossible
        ]
    without_rule = conflict.attempt(conflict.replacing(rule, None))
    if not dials or not without_rule.plan:
        return None
    dial = dials[0]
    reached, impossible = _turn(dial, conflict, rule, without_rule)
    goes_without_saying = dial.is_whole and (dial.asked, reached) == (1, 0)
    if goes_without_saying or not math.isfinite(reached):
        return None
    return _describe(dial, sites, reached, impossible)


def count_in_words(number: int, noun: str) -> str:
    """Return a number with its noun, as in "five sites". One above ten stays in figures."""
    word = _NUMBER_WORDS[number - 1] if 1 <= number <= len(_NUMBER_WORDS) else f"{number:,}"
    return f"{word} {noun}" if number == 1 else f"{word} {noun}s"


def _attempt_at(figure: float, dial: _Dial, conflict: Conflict, rule: Rule) -> Attempt:
    return conflict.attempt(conflict.replacing(rule, dial.set_to(figure)))


def _turn(dial: _Dial, conflict: Conflict, rule: Rule, attempt: Attempt) -> tuple[float, float]:
    """Return the best figure that a plan was found to reach, and one that no plan reaches."""

    def level_of(success: Attempt) -> float:
        """Return a plan's worst figure, with the sign that makes a higher one better."""
        values = conflict.problem.rulebook.values(rule, success.plan, success.flows)
        levels = dial.direction * dial.figures(values, success)
        return float(np.min(levels, initial=np.inf, where=~np.isnan(levels)))

    reached = level_of(attempt)
    impossible = dial.direction * dial.asked
    unreached = impossible  # no search at this level has found a plan
    for turn in range(_MOST_SETTINGS):
        next_level = reached + _step(dial, reached)
        if not next_level < unreached or conflict.context.stop:
            break
        level = next_level if turn % 2 else max(next_level, (reached + unreached) / 2)
        level = math.floor(level) if dial.is_whole else level
        attempt = _attempt_at(dial.direction * level, dial, conflict, rule)
        if attempt.plan:
            reached = max(level, level_of(attempt))
        else:
            unreached = level
            impossible = level if attempt.is_impossible else impossible
    return dial.direction * reached, dial.direction * impossible


def _step(dial: _Dial, figure: float) -> float:
    """Return the least difference between two figures that counts."""
    return 1.0 if dial.is_whole else _FINEST_STEP * max(abs(figure), abs(dial.asked))


def _describe(dial: _Dial, sites: str, reached: float, impossible: float) -> str:
    """Say what a bound must become. The figure is rounded to one that a plan can keep."""
    is_proven = dial.direction * reached + _step(dial, reached) >= dial.direction * impossible
    looser, tighter = _ROUNDINGS if dial.direction == _RISING else reversed(_ROUNDINGS)
    figure = _format(dial, reached, looser)
    if dial.subject is None:  # a share, which is told as what the sites reach
        reach = "reaches" if sites == count_in_words(1, "site") else "reach"
        if is_proven:
            figure = f"at most {_format(dial, reached, ROUND_HALF_EVEN)}"
        clause = f"{sites} {reach} {dial.wording.replace(_FIGURE, figure)}"
        clause = clause if is_proven else f"in the best plan that was found, {clause}"
    elif is_proven:
        clause = f"{dial.subject} would have to {dial.wording.replace(_FIGURE, figure)}"
    else:
        clause = f"it would do for {dial.subject} to {dial.wording.replace(_FIGURE, figure)}"
    if is_proven or impossible == dial.asked:
        return clause
    return f"{clause}, and no plan gets to {_format(dial, impossible, tighter)}"


def _format(dial: _Dial, figure: float, rounding: str) -> str:
    """Return a figure with all its whole digits, and enough to tell it from what was asked."""
    if abs(figure) < _NOISE * abs(dial.asked):
        figure = 0.0
    scale, sign = (100, "%") if dial.is_percent else (1, "")
    exact, asked = (Decimal(f"{scale * number:.{_ALL_DIGITS}g}") for number in (figure, dial.asked))
    shown = exact
    for digits in range(max(_DIGITS, exact.adjusted() + 1), _ALL_DIGITS + 1):
        shown = Context(digits, rounding).create_decimal(exact)
        if dial.direction * (asked - shown) > 0:
            break
    return f"{float(shown) + 0.0:,.{_ALL_DIGITS}g}{sign}"


def _dials_of(rule: Rule) -> list[_Dial]:
    if isinstance(rule, SiteRule):
        return _dials_of_sum(rule)
    if isinstance(rule, Standard):
        return [_dial_of_standard(rule)]
    if isinstance(rule, LoadBound):
        return [_dial_of_loads(rule)]
    spacing: Spacing = rule

    def set_to(distance: float) -> Rule:
        return replace(spacing, distance=distance)

    return [_Dial(spacing.distance, _RISING, set_to, name_of(rule), f"settle for {_FIGURE}")]


def _dials_of_sum(rule: SiteRule) -> list[_Dial]:
    """Return a dial for each bound of a count or a total."""
    is_whole = not any((np.append(part.amounts, part.base) % 1).any() for part in rule.sums)
    figure = f"{_FIGURE}{_in_worst_group(len(rule.sums))}"

    def at_least(bound: float) -> Rule:
        return replace(rule, at_least=bound, at_most=None)

    def at_most(bound: float) -> Rule:
        return replace(rule, at_least=None, at_most=bound)

    sides = [
        (rule.at_least, _RISING, at_least, "settle for"),
        (rule.at_most, _FALLING, at_most, "allow"),
    ]
    return [
        _Dial(asked, direction, set_to, name_of(rule), f"{verb} {figure}", is_whole=is_whole)
        for asked, direction, set_to, verb in sides
        if asked is not None
    ]


def _dial_of_standard(rule: Standard) -> _Dial:
    def set_to(bound: float) -> Rule:
        return replace(rule, bound=bound)

    where = _in_worst_group(len(rule.groups))
    if rule.figure == SHARE:
        wording = f"{_FIGURE} within {rule.within:g}{where}"
        return _Dial(rule.bound, _RISING, set_to, None, wording, is_percent=True)
    figure = "a mean" if rule.figure == MEAN else "a rise"
    return _Dial(rule.bound, _FALLING, set_to, name_of(rule), f"allow {figure} of {_FIGURE}{where}")


def _dial_of_loads(rule: LoadBound) -> _Dial:
    """Return the dial of a bound on loads: the load itself, or a share where sites differ."""
    is_least = rule.name == MIN_LOAD
    has_bound = rule.bounds > 0 if is_least else np.isfinite(rule.bounds)
    distinct = np.unique(rule.bounds[has_bound])
    is_uniform = len(distinct) == 1
    unit = np.ones(len(has_bound)) if is_uniform else np.where(has_bound, rule.bounds, 1.0)

    def set_to(figure: float) -> Rule:
        return replace(rule, bounds=np.where(has_bound, figure * unit, rule.bounds))

    def figures(loads: Floats, attempt: Attempt) -> Floats:
        sites = np.array(attempt.plan[: len(loads)], int)  # any fallback comes last
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(has_bound[sites], loads / unit[sites], np.nan)

    verb = "fall" if is_least else "rise"
    return _Dial(
        asked=float(distinct[0]) if is_uniform else 1.0,
        direction=_RISING if is_least else _FALLING,
        set_to=set_to,
        subject=f"`{rule.name}`" if is_uniform else f"each `{rule.name}`",
        wording=f"{verb} to {_FIGURE}" if is_uniform else f"{verb} to {_FIGURE} of what it is",
        is_percent=not is_uniform,
        figures=figures,
    )


def _in_worst_group(group_count: int) -> str:
    return " in the worst group" if group_count > 1 else ""
