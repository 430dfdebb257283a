"""A result's quantities, in its planner's units and to the digits that mean something."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urpm.model.distributions.families import CONSTANT
from urpm.outputs.text.numbers import NumberFormat, limit_text
from urpm.results.result import RankedPlan, Result

DIGITS = 3  # of a distance, a range or a difference: inputs are seldom better than 1 in 1,000
COST_DIGITS = 4  # one more, since good plans lie close together
_EXACT_DIGITS = 7  # as optima are published
_HUGE_FLOOR = (
    100  # where the cost is this many times its changeable part, that part sets the digits
)
_SAME_COST = 1e-14  # a range as narrow as this is rounding
_SYMBOL_LETTERS = 3
_UNREADABLE = 1e6  # from here on, a board takes in "22.55 million" better than all the digits


@dataclass(frozen=True)
class ResultFormatter:
    result: Result

    @property
    def varies(self) -> bool:
        return self.result.setup.varies

    @property
    def lengths_vary(self) -> bool:
        """Whether a place's journey is an average."""
        if (premises := self.result.layout.input_summary) is None:
            return self.varies
        kinds = premises.kinds.get("length", {})
        return sum(kinds.values()) > kinds.get(CONSTANT, 0)

    @cached_property
    def money(self) -> NumberFormat:
        result = self.result
        compared = filter(None, [*result.plans[:2], result.current])
        shown = self.money_for(plan.expected_cost for plan in compared)
        return shown if self.varies else self.money_for(p.expected_cost for p in result.plans)

    def money_for(self, costs: Iterable[float]) -> NumberFormat:
        """A certain cost with no units may be a benchmark's, so it keeps all its digits."""
        result, given = self.result, list(costs)
        typical = float(result.means.total[0] or result.plan_costs.max())
        has_units = result.layout.terms.demand or result.layout.terms.distance
        huge = result.any_huge_cost
        changeable = huge.others if huge else float(result.means.excess.max())
        if huge or 0 < _HUGE_FLOOR * changeable < typical:
            shown = NumberFormat.like(changeable, DIGITS)
        elif self.varies or (has_units and typical >= _UNREADABLE):
            shown = NumberFormat.to_digits(typical, COST_DIGITS).telling(given)
        else:
            shown = NumberFormat.like(typical, COST_DIGITS if has_units else _EXACT_DIGITS)
            shown = shown.telling(given)
        return shown if self.varies else shown.trimmed(given)

    def objective(self, value: float) -> str:
        if not self.result.criterion.is_cost:
            return f"{value:.1%}"
        return self.money.telling(plan.objective for plan in self.result.plans[:2])(value)

    def span(self, plan: RankedPlan) -> str:
        """Its 5–95% range; or one figure, if that has no width."""
        low, high = plan.quantiles["0.05"], plan.quantiles["0.95"]
        shown = NumberFormat.to_digits(high, DIGITS)
        if high - low > _SAME_COST * high:  # two digits of its width, or it would mislead
            shown = shown.finer(
                max(0, NumberFormat.to_digits(high - low, 2).decimals - shown.decimals)
            )
        start, end = shown(low), shown(high)
        word = " " + end.partition(" ")[2]  # 'million' need stand only once
        return end if start == end else f"{start.removesuffix(word)} to {end}"

    @property
    def cost_name(self) -> str:
        return "expected cost" if self.varies else "cost"

    @property
    def cost_unit(self) -> str:
        setup = self.result.setup
        unit = f"{self.demand} × {self.distance_unit or 'distance'}"
        if setup.objective == "coverage":
            unit = f"{self.demand} beyond {self.threshold(setup.within or 0)}"
        return f"{unit} + opening" if setup.has_opening_costs else unit

    @property
    def demand(self) -> str:
        return self.result.layout.terms.demand or "demand"

    @property
    def demand_heading(self) -> str:
        """A unit's symbol, such as kg or kWh, keeps its case."""
        is_word = self.demand.islower() and len(self.demand) > _SYMBOL_LETTERS
        return self.demand.capitalize() if is_word else self.demand

    @property
    def distance_unit(self) -> str | None:
        return self.result.layout.terms.distance

    def in_units(self, distance: str) -> str:
        return f"{distance} {self.distance_unit}" if self.distance_unit else distance

    def threshold(self, distance: float) -> str:
        """A distance that a rule sets."""
        text = limit_text(distance)
        return self.in_units(text) if self.distance_unit else f"a distance of {text}"

    def headed(self, name: str) -> str:
        """The heading of a column or an axis of distances."""
        return f"{name} ({self.distance_unit})" if self.distance_unit else name

    @cached_property
    def amount(self) -> NumberFormat:
        """For one client's demand."""
        demand = self.result.layout.demand
        return amounts([float(np.median(demand[demand > 0]))] if demand.any() else [], demand)


def amounts(typical: Iterable[float], every: Iterable[float] = ()) -> NumberFormat:
    """For a column of distances or demands. Decimals that are 0 in `every` one are dropped."""
    given = list(typical)
    return NumberFormat.like(max(given, default=0), DIGITS).trimmed([*given, *every])


def means(distances: Iterable[float | None]) -> NumberFormat:
    """For mean journeys that are to be compared."""
    given = [own for own in distances if own is not None]
    return NumberFormat.like(max(given, default=0), DIGITS).telling(given, 1)
