"""Ways to score a chance distribution. To add one, write a class and list it in `CRITERIA`."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from urpm.chance.quantiles import quantiles
from urpm.model.arrays import Floats
from urpm.model.errors import InputError, quote, suggest_nearest


@dataclass(frozen=True)
class Criterion(ABC):
    """A plan's loss must not fall when its cost rises in any scenario: every bound rests on that.

    `example`, `measure` and `score` are all that a criterion needs. The rest let a search do
    better than swap sites against the ideal's bound.
    """

    parameter: float = 0.0  # what follows the colon
    is_smooth: bool = False  # whether the distributions that it scores are; see `quantiles`
    example: ClassVar[str]  # how it is written after --criterion
    is_cost: ClassVar[bool] = True  # then adding to every cost adds as much to the score
    is_expected_cost: ClassVar[bool] = False
    reads_one_point: ClassVar[bool] = False  # only where `ignored_share` ends, and not beyond

    def __str__(self) -> str:
        return f"{self.name()}:{self.parameter:.15g}" if ":" in self.example else self.name()

    @classmethod
    def name(cls) -> str:
        return cls.example.partition(":")[0]

    @property
    @abstractmethod
    def measure(self) -> str:
        """What the score is, in words that follow 'the'."""

    @abstractmethod
    def score(self, costs: Floats) -> Floats:
        """The objective of each row of per-scenario costs."""

    def loss(self, score: Any) -> Any:
        """A score as something to minimise. It is its own inverse."""
        return score if self.is_cost else 1 - score

    def above(self, base: float) -> "Criterion":
        """The criterion for costs that have had `base` taken off."""
        return self

    def fault(self) -> str:
        """What is wrong with the parameter, if anything. By default it is a level β."""
        advice = f": β must be above 0 and below 1, as in {self.example}."
        return "" if 0 < self.parameter < 1 else advice

    def ignored_share(self, loss: float) -> float:
        """The share of a plan's scenarios, from the cheapest, that have no bearing on its loss."""
        return 0.0

    def rank_weights(self, count: int) -> Floats | None:
        """If the score is a mean of the sorted costs with weights that never fall, those."""
        return None

    @property
    def level(self) -> float | None:
        """β, if the score is the cost at that level of the distribution."""
        return None

    @property
    def budget(self) -> float | None:
        """The budget, if the score is the chance of meeting one."""
        return None


class Area(Criterion):
    example, measure, is_expected_cost = "area", "expected cost", True

    def score(self, costs: Floats) -> Floats:
        return costs.mean(axis=-1)

    def rank_weights(self, count: int) -> Floats:
        return np.ones(count) / count


class Quantile(Criterion):
    example, reads_one_point = "quantile:0.9", True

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
    example = "tail:0.9"

    @property
    def measure(self) -> str:
        return f"mean cost of the worst {100 * (1 - self.parameter):.6g}%"

    def score(self, costs: Floats) -> Floats:
        return (np.sort(costs, axis=-1) * self.rank_weights(costs.shape[-1])).sum(axis=-1)

    def ignored_share(self, loss: float) -> float:
        return self.parameter

    def rank_weights(self, count: int) -> Floats:
        inside = np.clip(np.arange(1, count + 1) - self.parameter * count, 0, 1)
        return inside / inside.sum()


class Chance(Criterion):
    example, is_cost, reads_one_point = "chance:BUDGET", False, True

    @property
    def measure(self) -> str:
        return f"chance of costing at most {self.parameter:,.15g}"

    def score(self, costs: Floats) -> Floats:
        return (costs <= self.budget).mean(axis=-1)

    def above(self, base: float) -> "Chance":
        return Chance(self.parameter - base * (1 - 2e-15))  # but for the rounding of a sum

    def fault(self) -> str:
        advice = " needs a budget. Give a cost, as in chance:50000."
        return "" if math.isfinite(self.parameter) else advice

    def ignored_share(self, loss: float) -> float:
        return 1 - loss

    @property
    def budget(self) -> float:
        return self.parameter + 1e-12 * abs(self.parameter)  # equal but for rounding meets it


CRITERIA: dict[str, type[Criterion]] = {own.name(): own for own in (Area, Quantile, Tail, Chance)}


def criterion_examples() -> str:
    *others, last = (kind.example for kind in CRITERIA.values())
    return f"{', '.join(others)} or {last}"


def parse_criterion(text: str, *, is_smooth: bool = False) -> Criterion:
    name, colon, rest = (part.strip() for part in str(text).lower().partition(":"))
    where, kind = f"--criterion {quote(text)}", CRITERIA.get(name)
    if kind is None or (colon and ":" not in kind.example):
        advice = f"{suggest_nearest(name, CRITERIA)} Use {criterion_examples()}."
        raise InputError(f"{where} is not a criterion. {advice.strip()}")
    if ":" not in kind.example:
        return kind()
    try:
        criterion = kind(float(rest), is_smooth)
    except ValueError:
        criterion = kind(math.nan)
    if fault := criterion.fault():
        raise InputError(where + fault)
    return criterion


def useless_budget_error(criterion: Criterion, costs: Floats, fault: str) -> InputError:
    """`costs` are those of a good plan, whose range is where a budget tells plans apart."""
    points = np.quantile(costs, [0, 0.5, 1])
    low, middle, high = (f"{cost:.6g}" if cost < 1e5 else f"{cost:.0f}" for cost in points)
    advice = f"Choose one from about {low} to {high}; at {middle} the chance is about a half."
    if low == high:
        advice = f"The best plan costs {low} for certain, so use --criterion area."
    return InputError(f"--criterion {criterion}: {fault}. {advice}")
