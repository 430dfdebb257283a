"""Write a result's costs, distances and demands in its planner's units, to digits that matter.

Units are only the words that the spec gives, such as 'patients', 'minutes' and '£'. Nothing is
converted. A figure in a sentence carries its unit, and a table leaves that to a note.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urpm.model.distributions.families import CONSTANT
from urpm.model.rules import format_limit
from urpm.outputs.text.currency import Currency
from urpm.outputs.text.numbers import NumberFormat, format_estimate
from urpm.results.ranked_plan import RankedPlan
from urpm.results.result import Result
from urpm.results.spending import parts_that_apply, usual_site

DIGITS = 3  # of a distance, a range or a difference: inputs are seldom better than 1 in 1,000
COST_DIGITS = 4  # one more, since good plans lie close together
_BENCHMARK_DIGITS = 7  # as optima are published
_RANGE_WIDTH_DIGITS = 2  # with fewer digits of its width, a range would mislead

# Where a cost is this many times the part that a plan can change, that part sets the digits.
_MOSTLY_UNCHANGEABLE = 100
_ROUNDING = 1e-14  # of a cost: a range as narrow as this is only rounding
_LONGEST_SYMBOL = 3  # letters: a unit this short, such as kg, is a symbol and not a word
_LEAST_IN_MILLIONS = 1e6  # a board takes in "22.55 million" better than all the digits


@dataclass(frozen=True)
class ResultFormatter:
    """A result, with the words and the number formats in which all its outputs speak of it."""

    result: Result

    @property
    def varies(self) -> bool:
        """Whether any value is uncertain, random or recorded, so that costs are distributions."""
        return self.result.setup.varies

    @property
    def lengths_vary(self) -> bool:
        """Whether any length varies, so that a place's journey is an average."""
        input_summary = self.result.layout.input_summary
        if input_summary is None:  # an old artifact does not say
            return self.varies
        count_by_kind = input_summary.kinds.get("length", {})
        return sum(count_by_kind.values()) > count_by_kind.get(CONSTANT, 0)

    @cached_property
    def cost_format(self) -> NumberFormat:
        """The format of the result's costs.

        It tells apart all the plans if their costs are certain, and otherwise the best two and
        today's.
        """
        result = self.result
        plans = result.plans
        if self.varies:
            plans = [*plans[:2], result.current] if result.current else plans[:2]
        return self.cost_format_for(plan.expected_cost for plan in plans)

    def cost_format_for(self, costs: Iterable[float]) -> NumberFormat:
        """Return a format that suits this result's costs and shows the given ones to differ.

        A certain cost with no units may be a benchmark's, so it keeps all its digits.
        """
        result = self.result
        costs = list(costs)
        typical = float(result.means.total[0] or result.plan_costs.max())
        units = result.layout.title_and_units
        has_units = units.demand or units.distance or units.cost
        huge_cost = result.any_huge_cost
        changeable = huge_cost.others if huge_cost else float(result.means.excess.max())
        if huge_cost or 0 < _MOSTLY_UNCHANGEABLE * changeable < typical:
            number_format = NumberFormat.with_at_least_digits(changeable, DIGITS)
        elif self.varies or (has_units and typical >= _LEAST_IN_MILLIONS):
            number_format = NumberFormat.with_digits(typical, COST_DIGITS).telling_apart(costs)
        else:
            digits = COST_DIGITS if has_units else _BENCHMARK_DIGITS
            number_format = NumberFormat.with_at_least_digits(typical, digits).telling_apart(costs)
        if not self.varies:
            number_format = number_format.without_zero_decimals(costs)
        return number_format.for_money() if self.money_unit else number_format

    @property
    def money_unit(self) -> str | None:
        """The spec's unit of cost, such as '£ a week'. With one, outputs lead with the money."""
        return self.result.setup.money_unit

    @cached_property
    def money(self) -> Currency:
        """What makes money of the text of a cost. Without a unit of cost, it changes nothing."""
        return Currency.from_unit(self.money_unit)

    def state_cost(self, cost: float) -> str:
        """Return a cost as it stands in a sentence, such as '£12,400'."""
        return self.money(self.cost_format(cost))

    def signed_cost(self, cost: float) -> str:
        """Return a cost with only its sign, for a phrase that puts the unit's ending last."""
        return self.money.signed(self.cost_format(cost))

    def state_estimate(self, cost: float, error: float | None = None, digits: int = DIGITS) -> str:
        """Return a cost for a sentence, with digits of its own and any standard error."""
        return self.money(self.format_estimate(cost, error, digits))

    def state_rate(self, rate: float) -> str:
        """Return what one unit of demand costs, for a sentence."""
        return self.money.without_period(choose_rate_format([rate])(rate))

    def state_score(self, score: float) -> str:
        """Return a plan's score for a sentence: as money if it is a cost, and not a chance."""
        text = self.format_score(score)
        return self.money(text) if self.result.criterion.is_cost else text

    def format_estimate(self, cost: float, error: float | None = None, digits: int = DIGITS) -> str:
        """Return the bare figure of a cost with digits of its own, and any standard error."""
        return format_estimate(cost, error, digits, is_money=bool(self.money_unit))

    def format_part(self, cost: float) -> str:
        """Return a table's cell for part of a total: as fine as that, but with two digits."""
        if not cost:
            return "0"
        if abs(cost) >= 10 * 10.0**-self.cost_format.decimals:
            return self.cost_format.in_full(cost)
        return self.format_estimate(cost, digits=2)

    def format_difference(self, difference: float) -> str:
        """Write a difference as finely as the costs, or more so if only one digit would show."""
        if round(difference, self.cost_format.decimals - 1):
            return self.cost_format(difference)
        return self.format_estimate(difference, digits=2)

    def format_score(self, score: float) -> str:
        """Return the text of a plan's score under the criterion, which is a cost or a chance."""
        if not self.result.criterion.is_cost:
            return f"{score:.1%}"
        leading_scores = [plan.objective for plan in self.result.plans[:2]]
        number_format = self.cost_format.telling_apart(leading_scores)
        return (number_format.for_money() if self.money_unit else number_format)(score)

    def format_range(self, plan: RankedPlan) -> str:
        """Return the 5–95% range of a plan's cost as 'low to high', or one figure if they agree."""
        low = plan.quantiles["0.05"]
        high = plan.quantiles["0.95"]
        number_format = NumberFormat.with_digits(high, DIGITS)
        if high - low > _ROUNDING * high:
            width_format = NumberFormat.with_digits(high - low, _RANGE_WIDTH_DIGITS)
            missing_digits = max(0, width_format.decimals - number_format.decimals)
            number_format = number_format.with_more_digits(missing_digits)
        if self.money_unit:
            number_format = number_format.for_money()
        low_text = number_format(low)
        high_text = number_format(high)
        if low_text == high_text:
            return high_text
        _, _, word = high_text.partition(" ")  # a word such as 'million' need stand only once
        return f"{low_text.removesuffix(f' {word}')} to {high_text}"

    @property
    def cost_name(self) -> str:
        return "expected cost" if self.varies else "cost"

    @property
    def cost_unit(self) -> str:
        """What a cost counts: the spec's unit, or else such words as 'patients × minutes'."""
        if self.money_unit:
            return self.money_unit
        setup = self.result.setup
        if setup.objective == "coverage":
            travel = f"{self.demand_unit} beyond {self.format_threshold(setup.within or 0)}"
        elif setup.tariff:
            travel = f"{self.demand_unit} × tariff"
        else:
            travel = f"{self.demand_unit} × {self.distance_unit or 'distance'}"
        parts = parts_that_apply(setup, self.result.layout)
        return " + ".join([travel, *(name for name in parts if name not in ("travel", "unserved"))])

    @property
    def cost_unit_note(self) -> str:
        """The note under a table of costs that says what they count."""
        if self.money_unit:
            return f"Costs are in {self.money_unit}."
        return f"Cost is {self.cost_unit}."

    @property
    def costs_are_journeys(self) -> bool:
        """Whether what a unit of demand costs is a distance, and can be spoken of as one."""
        return self.usual_site == "nearest" and not self.money_unit

    @property
    def usual_site(self) -> str:
        """The word for the site that a place prefers: 'nearest', or else 'cheapest'."""
        return usual_site(self.result.setup, self.result.layout)

    def part_heading(self, name: str) -> str:
        """Return the heading of one of a plan's `cost_parts`."""
        if name == "travel" and self.result.setup.objective == "coverage":
            return f"Beyond {self.format_threshold(self.result.setup.within or 0)}"
        return name.capitalize()

    @property
    def demand_unit(self) -> str:
        """The spec's word for demand, such as 'patients', or else 'demand'."""
        return self.result.layout.title_and_units.demand or "demand"

    @property
    def demand_heading(self) -> str:
        """The unit of demand with a capital, unless it is a symbol such as kg or kWh."""
        unit = self.demand_unit
        is_word = unit.islower() and len(unit) > _LONGEST_SYMBOL
        return unit.capitalize() if is_word else unit

    @cached_property
    def demand_format(self) -> NumberFormat:
        """The format of one client's demand, which suits the median of those that have any."""
        demand = self.result.layout.demand
        typical = [float(np.median(demand[demand > 0]))] if demand.any() else []
        return choose_amount_format(typical, demand)

    @property
    def distance_unit(self) -> str | None:
        return self.result.layout.title_and_units.distance

    def with_distance_unit(self, text: str) -> str:
        """Return a text that ends in a distance, with the unit after it if there is one."""
        return f"{text} {self.distance_unit}" if self.distance_unit else text

    def format_threshold(self, distance: float) -> str:
        """Return a distance that a rule sets, as '30 minutes' or else as 'a distance of 30'."""
        text = format_limit(distance)
        return self.with_distance_unit(text) if self.distance_unit else f"a distance of {text}"

    def distance_heading(self, name: str) -> str:
        """Return the heading of a column or an axis of distances, such as 'Journey (minutes)'."""
        return f"{name} ({self.distance_unit})" if self.distance_unit else name

    def unit_notes(self) -> list[str]:
        """Return the sentences that give the units of a table of both journeys and costs."""
        return [*self.distance_unit_notes(), self.cost_unit_note]

    def distance_unit_notes(self) -> list[str]:
        """Return the note under a table that names the unit of its journeys, if there is a unit."""
        return [f"Journeys are in {self.distance_unit}."] if self.distance_unit else []


def choose_amount_format(typical: Iterable[float], others: Iterable[float] = ()) -> NumberFormat:
    """Return a format for distances or demands, with three digits of the greatest `typical` one.

    It drops the decimals that are zeros in all of those amounts, and in the `others` too.
    """
    amounts = list(typical)
    number_format = NumberFormat.with_at_least_digits(max(amounts, default=0), DIGITS)
    return number_format.without_zero_decimals([*amounts, *others])


def choose_rate_format(rates: Iterable[float]) -> NumberFormat:
    """Return a format for costs of one unit of demand, with cents if they have any."""
    rates = list(rates)
    greatest = max(rates, default=0)
    number_format = NumberFormat.with_at_least_digits(greatest, COST_DIGITS)
    if greatest >= 1:
        number_format = number_format.limited_to_cents()
    return number_format.without_zero_decimals(rates).for_money()


def format_amount(amount: float) -> str:
    """Return the text of a distance or a demand that stands alone."""
    return choose_amount_format([amount])(amount)


def choose_mean_format(mean_distances: Iterable[float | None]) -> NumberFormat:
    """Return a format for mean journeys, with a fourth digit if that shows them to differ."""
    distances = [distance for distance in mean_distances if distance is not None]
    number_format = NumberFormat.with_at_least_digits(max(distances, default=0), DIGITS)
    return number_format.telling_apart(distances, most_extra_digits=1)


def format_mean(mean_distance: float) -> str:
    """Return the text of a mean journey that stands alone."""
    return choose_mean_format([mean_distance])(mean_distance)
