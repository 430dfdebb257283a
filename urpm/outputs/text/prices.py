"""Sentences on the prices that a priced study assumes: its tariff, and what its sites charge."""

from urpm.model.arrays import Floats
from urpm.model.errors import count
from urpm.outputs.text.names import mention_names
from urpm.outputs.text.quantities import ResultFormatter, choose_rate_format

_MOST_SOURCE_NAMES = 6


def describe_prices(formatter: ResultFormatter) -> list[str]:
    """Return a sentence on each kind of cost that the spec gives; none unless it is priced."""
    result = formatter.result
    if not result.is_priced:
        return []
    prices = result.layout.site_costs
    lines = _describe_tariff(formatter)
    if prices.handling is not None:
        span = _state_span(formatter, prices.handling)
        lines.append(f"Handling costs {span} for each unit that a site serves.")
    if prices.supply:
        sources = prices.supply.sources
        origin = mention_names("source", sources, _MOST_SOURCE_NAMES)
        if len(sources) > 1:
            origin = f"the cheapest of {origin}"
        span = _state_span(formatter, prices.supply.cost)
        at_means = ", with every value at its mean" if formatter.varies else ""
        lines.append(
            f"Each site is supplied from {origin}, without limit. For each unit, that leg costs "
            f"{prices.supply.formula}{at_means}, which is {span}."
        )
    opening_costs = result.layout.opening_costs
    if opening_costs is not None and opening_costs.any():
        span = _state_span(formatter, opening_costs[opening_costs > 0])
        lines.append(f"An open site costs {span}, where it has an opening cost.")
    if prices.closing is not None and prices.closing.any():
        closing_costs = prices.closing[prices.closing > 0]
        lines.append(
            f"Closing costs {_state_span(formatter, closing_costs)}, at "
            f"{count(len(closing_costs), 'site')} of today's. It is added to the other costs as "
            "given, so it must be for the same period as they are."
        )
    return lines


def _describe_tariff(formatter: ResultFormatter) -> list[str]:
    setup = formatter.result.setup
    if setup.objective == "coverage":
        return []
    sentence = f"The journey of each unit costs {setup.tariff or 'its distance'}"
    if formatter.distance_unit:
        sentence += f", with distance in {formatter.distance_unit}"
    if setup.tariff and formatter.lengths_vary:
        return [f"{sentence}. That is worked out before any average is taken."]
    return [f"{sentence}."]


def _state_span(formatter: ResultFormatter, costs: Floats) -> str:
    """Return the range of some sites' costs, as '£4 to £9', or one figure if they are all equal."""
    format_cost = choose_rate_format([costs.min(), costs.max()])
    least = format_cost(costs.min())
    greatest = format_cost(costs.max())
    money = formatter.money
    return money(greatest) if least == greatest else f"{money.signed(least)} to {money(greatest)}"
