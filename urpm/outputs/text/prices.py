"""Sentences on the prices that an itemised study assumes: its tariff, and what its sites charge."""

from urpm.model.arrays import Floats
from urpm.model.errors import count
from urpm.model.site_costs import Supply
from urpm.outputs.text.currency import Currency
from urpm.outputs.text.names import mention_names
from urpm.outputs.text.quantities import ResultFormatter, choose_rate_format

_MOST_SOURCE_NAMES = 6


def describe_prices(formatter: ResultFormatter) -> list[str]:
    """Return a sentence on each kind of cost that the spec gives; none unless it is itemised."""
    layout = formatter.result.layout
    if not formatter.result.is_itemised:
        return []
    handling = layout.site_costs.handling
    closing = layout.site_costs.closing
    lines = _describe_tariff(formatter)
    if handling is not None:
        span = _state_span(handling, formatter.money.without_period)
        lines.append(f"Handling costs {span} for each unit that a site serves.")
    if layout.site_costs.supply:
        lines.append(_describe_supply(formatter, layout.site_costs.supply))
    if layout.opening_costs is not None and layout.opening_costs.any():
        lines.append(_describe_opening_costs(formatter, layout.opening_costs))
    if closing is not None and closing.any():
        lines.append(
            f"Closing costs are {_state_charges(formatter, closing)}. They are added to the other "
            "costs as given, so they must be for the same period."
        )
    return lines


def _describe_opening_costs(formatter: ResultFormatter, cost_by_site: Floats) -> str:
    if formatter.result.setup.sites_anywhere:
        cost = _state_span(cost_by_site[cost_by_site > 0], formatter.money)
        return f"The opening cost is {cost} for each new site."
    subject = "Expected opening costs" if formatter.varies else "Opening costs"
    return f"{subject} are {_state_charges(formatter, cost_by_site)}."


def _describe_supply(formatter: ResultFormatter, supply: Supply) -> str:
    origin = mention_names("source", supply.sources, _MOST_SOURCE_NAMES)
    if len(supply.sources) > 1:
        origin = f"the cheapest of {origin}"
    at_means = ", with every length at its mean" if formatter.lengths_vary else ""
    span = _state_span(supply.cost, formatter.money.without_period)
    return (
        f"Each site is supplied from {origin}, without limit. For each unit, that leg costs "
        f"{supply.formula}{at_means}, which is {span}."
    )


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


def _state_charges(formatter: ResultFormatter, cost_by_site: Floats) -> str:
    """Return the range and the number of the costs that are not 0, as '£4 to £9, at 3 sites'."""
    costs = cost_by_site[cost_by_site > 0]
    return f"{_state_span(costs, formatter.money)}, at {count(len(costs), 'site')}"


def _state_span(costs: Floats, money: Currency) -> str:
    """Return the range of some sites' costs, as '£4 to £9', or one figure if they are all equal."""
    format_cost = choose_rate_format([costs.min(), costs.max()])
    least = format_cost(costs.min())
    greatest = format_cost(costs.max())
    return money(greatest) if least == greatest else f"{money.signed(least)} to {money(greatest)}"
