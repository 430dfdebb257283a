"""Sentences on what the best plan does for people: their journeys, and the total cost.

The cost comes last, unless it is in money. Where the spec lists the sites that are open today, each
figure is set against today's. Every `describe` function but the first returns one sentence, or an
empty text if it has nothing to say.
"""

from collections.abc import Callable

import numpy as np

from urpm.model.errors import count, list_some
from urpm.model.rules import farthest_within, format_limit
from urpm.outputs.text.names import mention_names
from urpm.outputs.text.numbers import format_fine_percent, format_percent
from urpm.outputs.text.quantities import (
    ResultFormatter,
    choose_amount_format,
    choose_mean_format,
    choose_rate_format,
    format_amount,
    format_mean,
)
from urpm.results.plan_table import NO_SITE
from urpm.results.result import Result

_MOST_UNSERVED_NAMES = 6
_NEGLIGIBLE_SAVING = 1e-4  # of today's cost, and far less than any study's data are sure of


def describe_effects(formatter: ResultFormatter) -> list[str]:
    """Return the sentences under 'What it means', in the order in which they are read."""
    on_journeys = [
        _describe_mean_journey(formatter),
        _describe_share_within(formatter),
        _describe_worst_off(formatter),
        _describe_unserved(formatter),
        _describe_changed_journeys(formatter),
    ]
    on_costs = [
        _describe_money(formatter) if formatter.money_unit else _describe_total_cost(formatter),
        _describe_opening_costs(formatter),
        describe_costs_left_out(formatter),
        _describe_score(formatter),
    ]
    sentences = on_costs + on_journeys if formatter.money_unit else on_journeys + on_costs
    sentences = [_describe_negligible_saving(formatter), *sentences]
    sentences.append(describe_nearest_sites_today(formatter))
    return [sentence for sentence in sentences if sentence]


def state_change(old: float | None, new: float, format_figure: Callable[[float], str]) -> str:
    """Return the words that follow a figure's name: 'falls from 9 to 7', or 'stays at 7'.

    With no `old` figure to compare with, they are 'is 7'.
    """
    new_text = format_figure(new)
    if old is None:
        return f"is {new_text}"
    old_text = format_figure(old)
    if old_text == new_text:
        return f"stays at {new_text}"
    return f"{'rises' if new > old else 'falls'} from {old_text} to {new_text}"


def _describe_negligible_saving(formatter: ResultFormatter) -> str:
    """Say so if moving today's sites gains next to nothing.

    Where sites may stand anywhere, some small move nearly always gains a little.
    """
    result = formatter.result
    today = result.current
    if not (result.setup.sites_anywhere and today and result.closes):
        return ""
    limit = result.setup.max_distance
    if limit is not None and (today.worst_distance or 0) > farthest_within(limit):
        return ""
    saving = today.expected_cost - result.plans[0].expected_cost
    if not 0 < saving < _NEGLIGIBLE_SAVING * today.expected_cost:
        return ""
    return (
        f"This saves less than {100 * _NEGLIGIBLE_SAVING:g}% of the {formatter.cost_name}, so "
        "today's plan is practically as good."
    )


def _describe_mean_journey(formatter: ResultFormatter) -> str:
    best = formatter.result.plans[0]
    today = formatter.result.current
    new = best.mean_distance
    if new is None:
        return ""
    old = today.mean_distance if today else None
    change = state_change(old, new, choose_mean_format([old, new]))
    has_unserved = best.unserved_demand or (today and today.unserved_demand)
    whose = " of those served" if has_unserved else ""
    return f"The mean journey{whose} {formatter.with_distance_unit(change)}."


def _describe_share_within(formatter: ResultFormatter) -> str:
    result = formatter.result
    new = result.plans[0].share_within
    if new is None or result.setup.within is None:
        return ""
    old = result.current.share_within if result.current else None
    change = state_change(old, new, format_fine_percent)
    within = formatter.format_threshold(result.setup.within)
    return f"The share of {formatter.demand_unit} within {within} {change}."


def _describe_worst_off(formatter: ResultFormatter) -> str:
    """Say which place has the longest journey, beside today's longest and any limit."""
    result = formatter.result
    today = result.current
    journeys = result.best.journeys
    new = journeys.worst_distance
    if journeys.worst_client is None or not new:
        return ""
    old = today.worst_distance if today else None
    format_distance = choose_amount_format([new, old or new])
    subject = _name_worst_off(result, journeys.worst_client, new)
    sentence = f"{subject} worst off, at {formatter.with_distance_unit(format_distance(new))}"
    if formatter.lengths_vary:
        sentence += " on average"
    if today and old is not None:
        whose = " of those served" if today.unserved_demand else ""
        also = "also " if format_distance(old) == format_distance(new) else ""
        sentence += f"; today's worst{whose} is {also}{format_distance(old)}"
    limit = result.setup.max_distance
    if limit is None:
        return f"{sentence}."
    doubt = ", and may not be the least" if result.limit_gap else ""
    return f"{sentence}. The limit is {format_limit(limit)}{doubt}."


def _name_worst_off(result: Result, client: int, longest_journey: float) -> str:
    """Return the subject and verb for who has the longest journey: 'Ash and 2 other places are'."""
    label = result.layout.client_labels[client]
    distance = result.best.distance
    if distance[client] < longest_journey:  # it is split among sites, and this is its mean
        return f"Part of {mention_names('place', [label])} is"
    name = mention_names("Place", [label])
    is_as_far = (distance == longest_journey) & (result.layout.demand > 0)
    others_as_far = int(is_as_far.sum()) - 1
    if others_as_far < 1:
        return f"{name} is"
    return f"{name} and {count(others_as_far, 'other place')} are"


def _describe_unserved(formatter: ResultFormatter) -> str:
    """Say how much demand gets no site, where, and how it is counted, if the rules allow any."""
    result = formatter.result
    layout = result.layout
    setup = result.setup
    unserved = result.plans[0].unserved_demand
    if unserved is None:
        return ""
    parts = result.best.parts
    unserved_clients = parts.client[(parts.site == NO_SITE) & layout.has_need[parts.client]]
    names = [layout.client_labels[client] for client in unserved_clients]
    places = mention_names("place", names, _MOST_UNSERVED_NAMES)

    today_remark = ""
    if result.current:
        unserved_today = result.current.unserved_demand or 0
        if unserved_today != unserved:
            share_today = format_percent(unserved_today / layout.demand.sum())
            today_remark = f" Today's plan leaves {share_today}."

    if not unserved:  # a place with no demand may still have a load
        loads = f", but there is no site for all the load of {places}" if names else ""
        return f"No demand is left unserved{loads}.{today_remark}"
    if setup.objective == "coverage":
        price = f"It counts as beyond {formatter.format_threshold(setup.within or 0)}."
    elif formatter.costs_are_journeys:
        price = f"Each unit counts as {formatter.format_threshold(setup.unserved_cost or 0)}."
    else:
        price = f"Each unit costs {formatter.state_rate(setup.unserved_cost or 0)}."
    share = format_percent(unserved / layout.demand.sum())
    where = f", at {places}" if names else ""
    return (
        f"The plan leaves {share} of {formatter.demand_unit} unserved{where}. {price}{today_remark}"
    )


def _describe_changed_journeys(formatter: ResultFormatter) -> str:
    """Say for what share of the demand journeys get longer than today, or shorter, and how much."""
    changes = formatter.result.journey_changes
    if changes is None:
        return ""
    demand = formatter.result.layout.demand
    clauses: list[str] = []
    for direction, clients in (("longer", changes.losers), ("shorter", changes.gainers)):
        served_clients = clients[np.isfinite(changes.change[clients])]  # both today and in the plan
        if not len(served_clients):
            continue
        mean_change = np.average(changes.change[served_clients], weights=demand[served_clients])
        amount = formatter.with_distance_unit(format_amount(abs(float(mean_change))))
        share = format_percent(demand[served_clients].sum() / demand.sum())
        whom = share if clauses else f"{share} of {formatter.demand_unit}"
        clauses.append(f"{direction} for {whom}, by {amount} on average")
    return f"Journeys get {', and '.join(clauses)}." if clauses else ""


def _describe_total_cost(formatter: ResultFormatter) -> str:
    result = formatter.result
    old = result.current.expected_cost if result.current else None
    change = state_change(old, result.plans[0].expected_cost, formatter.cost_format)
    return f"In total, the {formatter.cost_name} {change} ({formatter.cost_unit})."


def _describe_money(formatter: ResultFormatter) -> str:
    """Give the total as money, with what the plan saves or adds compared with today."""
    result = formatter.result
    old = result.current.expected_cost if result.current else None
    new = result.plans[0].expected_cost
    change = state_change(old, new, formatter.signed_cost)
    sentence = f"The {formatter.cost_name} {change}{formatter.money.ending}"
    if old is None or formatter.cost_format(old) == formatter.cost_format(new):
        return f"{sentence}."
    return f"{sentence}, {state_saving(formatter, old, new)}."


def state_saving(formatter: ResultFormatter, old: float, new: float) -> str:
    """Return the words for a change in cost: 'a saving of £900 (12%)', or 'a rise of £40 (2%)'."""
    difference = abs(new - old)
    amount = formatter.money.without_period(formatter.format_difference(difference))
    share = f" ({format_percent(difference / old)})" if old else ""
    return f"a {'saving' if new < old else 'rise'} of {amount}{share}"


def _describe_opening_costs(formatter: ResultFormatter) -> str:
    """Say how much of the total is opening costs, and the number of sites if that was free."""
    result = formatter.result
    best = result.plans[0]
    if best.opening_cost is None or not best.sites:
        return ""
    was_size_free = result.setup.p is None and result.is_searched
    free_size = f"number of sites was allowed, and this plan has {len(best.sites):,}"
    if result.itemised_parts:  # a table gives the opening costs
        return f"Any {free_size}." if was_size_free else ""
    format_cost = formatter.cost_format.without_zero_decimals([best.opening_cost])
    sentence = f"Opening costs are {format_cost(best.opening_cost)} of that"
    return f"{sentence}; any {free_size}." if was_size_free else f"{sentence}."


def describe_costs_left_out(formatter: ResultFormatter) -> str:
    """Say that no total holds the opening costs of existing sites, if any were given."""
    layout = formatter.result.layout
    setup = formatter.result.setup
    cost = setup.existing_opening_cost  # None in an old artifact, which did not store it
    if cost == 0 or not setup.has_opening_costs or not len(layout.existing):
        return ""
    names = list_some([layout.site_labels[site] for site in layout.existing])
    amount = "any opening cost"
    if cost is not None:
        figure = choose_rate_format([cost])(cost) if formatter.money_unit else format_amount(cost)
        amount = f"{formatter.money(figure)} in opening costs"
    sites = "site" if len(layout.existing) == 1 else "sites"
    return f"Every total leaves out {amount} for the existing {sites} {names}."


def _describe_score(formatter: ResultFormatter) -> str:
    """Give the best plan's score, if plans are ranked by anything but their expected cost."""
    result = formatter.result
    if result.criterion.is_expected_cost:
        return ""
    score = formatter.state_score(result.plans[0].objective)
    return f"Ranked by the {result.criterion.measure}: {score}."


def describe_nearest_sites_today(formatter: ResultFormatter) -> str:
    """Give today's figures at the nearest sites, if the capacities send some people elsewhere."""
    result = formatter.result
    nearest = result.nearest_today
    if not nearest or not nearest.moved_clients:
        return ""
    clauses = []
    if nearest.mean_distance is not None and nearest.worst_distance is not None:
        mean = formatter.with_distance_unit(format_mean(nearest.mean_distance))
        longest = format_amount(nearest.worst_distance)
        clauses.append(f"the mean journey is {mean}, the longest {longest}")
    clauses.append(f"the {formatter.cost_name} {formatter.state_cost(nearest.expected_cost)}")
    sentence = (
        f"If everyone goes to the {formatter.usual_site} site today, {', and '.join(clauses)}."
    )

    overfull_sites = []
    for site, use in result.nearest_today_use.items():
        if use.capacity is not None and use.expected > use.capacity:
            format_load = choose_amount_format([use.expected, use.capacity])
            loads = f"{format_load(use.expected)} against {format_load(use.capacity)}"
            overfull_sites.append(f"{result.layout.site_labels[site]} ({loads})")
    if overfull_sites:
        sentence += f" The load then exceeds the capacity at {list_some(overfull_sites)}."
    return sentence
