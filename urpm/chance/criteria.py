"""The criteria, which are ways to score the distribution of a plan's cost.

A distribution is given as the plan's cost in each of some equally likely scenarios. A *score* is
the criterion's own figure, and a *loss* is that figure as something to minimise. To add a
criterion, write a class and list it in `CRITERIA`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from urpm.chance.quantiles import quantiles
from urpm.model.arrays import Floats
from urpm.model.errors import InputError, option, quote, suggest_nearest

_SUM_ROUNDING = 2e-15  # the share by which a sum of costs may be off
_BUDGET_ROUNDING = 1e-12  # a cost that passes a budget by this share still meets it
_SHOWN_IN_FULL = 1e5  # a message writes a cost from here up with all its whole digits


@dataclass(frozen=True)
class Criterion(ABC):
    """A way to score a plan by its costs in the scenarios.

    A plan's loss must not fall when its cost rises in any scenario: every bound rests on that.
    `example`, `measure` and `score` are all that a criterion needs. The rest let a search do
    better than swap sites against the ideal's bound.
    """

    parameter: float = 0.0  # what follows the colon, as in tail:0.9
    is_smooth: bool = False  # whether a plan may cost anything between two scenarios' costs
    example: ClassVar[str]  # how a user writes it
    is_cost: ClassVar[bool] = True  # whether adding to every cost adds as much to the score
    is_expected_cost: ClassVar[bool] = False
    reads_one_point: ClassVar[bool] = False  # whether only the cost at `ignored_share` counts

    def __str__(self) -> str:
        return f"{self.name()}:{self.parameter:.15g}" if self.has_parameter() else self.name()

    @classmethod
    def name(cls) -> str:
        return cls.example.partition(":")[0]

    @classmethod
    def has_parameter(cls) -> bool:
        return ":" in cls.example

    @property
    @abstractmethod
    def measure(self) -> str:
        """Return what the score is, in words that follow 'the'."""

    @abstractmethod
    def score(self, costs: Floats) -> Floats:
        """Return the score of each row of `costs`, whose last axis is the scenario."""

    def loss(self, score: Any) -> Any:
        """Return a score as something to minimise. Given a loss, it returns the score."""
        return score if self.is_cost else 1 - score

    def above(self, base: float) -> "Criterion":
        """Return the criterion that ranks plans alike once `base` is taken off all their costs."""
        return self

    def fault(self) -> str | None:
        """Return the end of a message on what is wrong with the parameter, or None if nothing is.

        By default the parameter is a level β of the distribution.
        """
        if 0 < self.parameter < 1:
            return None
        return f": β must be above 0 and below 1, as in {self.example}."

    def ignored_share(self, loss: float) -> float:
        """Return the share of a plan's scenarios, from the cheapest, that its loss ignores."""
        return 0.0

    def rank_weights(self, count: int) -> Floats | None:
        """Return the weights that make the score a weighted mean of `count` sorted costs.

        They must never fall. None means that the score has no such form.
        """
        return None

    @property
    def level(self) -> float | None:
        """Return β if the score is the cost at that level of the distribution, or else None."""
        return None

    @property
    def budget(self) -> float | None:
        """Return the budget if the score is the chance of meeting one, or else None."""
        return None


class Area(Criterion):
    """The paper's criterion. The least area to the ideal is the least expected cost."""

    example = "area"
    measure = "expected cost"
    is_expected_cost = True

    def score(self, costs: Floats) -> Floats:
        return costs.mean(axis=-1)

    def rank_weights(self, count: int) -> Floats:
        return np.ones(count) / count


class Quantile(Criterion):
    """The cost that a plan stays within with a chance of β, which is its value at risk."""

    example = "quantile:0.9"
    reads_one_point = True

    @property
    def measure(self) -> str:
        return f"cost at {100 * self.parameter:.6g}% chance"

    def score(self, costs: Floats) -> Floats:
        return quantiles(costs, self.parameter, is_smooth=self.is_smooth)

    def ignored_share(self, loss: float) -> float:
        return self.parameter

    @property
    def level(self) -> float:
        return self.parameter


class Tail(Criterion):
    """The mean cost of the scenarios above the level β, which is the conditional value at risk."""

    example = "tail:0.9"

    @property
    def measure(self) -> str:
        return f"mean cost of the worst {100 * (1 - self.parameter):.6g}%"

    def score(self, costs: Floats) -> Floats:
        return (np.sort(costs, axis=-1) * self.rank_weights(costs.shape[-1])).sum(axis=-1)

    def ignored_share(self, loss: float) -> float:
        return self.parameter

    def rank_weights(self, count: int) -> Floats:
        share_in_tail = np.clip(np.arange(1, count + 1) - self.parameter * count, 0, 1)
        return share_in_tail / share_in_tail.sum()


class Chance(Criterion):
    """The chance that the cost stays within a budget. Unlike the others, more is better."""

    example = "chance:BUDGET"
    is_cost = False
    reads_one_point = True

    @property
    def measure(self) -> str:
        return f"chance of costing at most {self.parameter:,.15g}"

    def score(self, costs: Floats) -> Floats:
        return (costs <= self.budget).mean(axis=-1)

    def above(self, base: float) -> "Chance":
        return Chance(self.parameter - base * (1 - _SUM_ROUNDING))

    def fault(self) -> str | None:
        if math.isfinite(self.parameter):
            return None
        return " needs a budget. Give a cost, as in chance:50000."

    def ignored_share(self, loss: float) -> float:
        return 1 - loss

    @property
    def budget(self) -> float:
        return self.parameter + _BUDGET_ROUNDING * abs(self.parameter)


CRITERIA: dict[str, type[Criterion]] = {
    kind.name(): kind for kind in (Area, Quantile, Tail, Chance)
}


def criterion_examples() -> str:
    """Return how each criterion is written, as a list for a sentence."""
    *earlier, last = (kind.example for kind in CRITERIA.values())
    return f"{', '.join(earlier)} or {last}"


def parse_criterion(text: str, *, is_smooth: bool = False) -> Criterion:
    """Return the criterion that a text such as 'tail:0.9' names, or refuse the text."""
    name, colon, parameter_text = (part.strip() for part in str(text).lower().partition(":"))
    where = f"{option('criterion')} {quote(text)}"
    kind = CRITERIA.get(name)
    if kind is None or (colon and not kind.has_parameter()):
        advice = f"{suggest_nearest(name, CRITERIA)} Use {criterion_examples()}."
        raise InputError(f"{where} is not a criterion. {advice.strip()}")
    if not kind.has_parameter():
        return kind()
    try:
        parameter = float(parameter_text)
    except ValueError:
        parameter = math.nan  # every criterion refuses this, in its own words
    criterion = kind(parameter, is_smooth)
    fault = criterion.fault()
    if fault:
        raise InputError(where + fault)
    return criterion


def useless_budget_error(criterion: Criterion, costs: Floats, fault: str) -> InputError:
    """Return the error for a budget that cannot tell plans apart, with a range that would.

    `costs` are those of a good plan in each scenario, and `fault` says what is wrong.
    """
    low, middle, high = map(_format_cost, np.quantile(costs, [0, 0.5, 1]))
    if low == high:
        advice = f"The best plan costs {low} for certain, so use {option('criterion', 'area')}."
    else:
        advice = f"Choose one from about {low} to {high}; at {middle} the chance is about a half."
    return InputError(f"{option('criterion', str(criterion))}: {fault}. {advice}")


def _format_cost(cost: float) -> str:
    return f"{cost:.6g}" if cost < _SHOWN_IN_FULL else f"{cost:.0f}"
