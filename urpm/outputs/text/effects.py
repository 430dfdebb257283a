"""What the best plan does for people: their journeys first, and the total last."""

import numpy as np

from urpm.model.errors import count, list_some
from urpm.outputs.text.names import called
from urpm.outputs.text.numbers import fine_percent, limit_text, percent
from urpm.outputs.text.quantities import ResultFormatter, amounts, means

_MOST_UNSERVED = 6  # places to name


def effects(figures: ResultFormatter) -> list[str]:
    on_journeys = (_mean, _within, _worst, _unserved, _moved)
    parts = (*on_journeys, _total, _opening, left_out_of_costs, _criterion, nearest_sites_today)
    return [sentence for part in parts if (sentence := part(figures))]


def movement(old: float, new: float, old_text: str, new_text: str) -> str:
    """Words to follow a figure's name."""
    if old_text == new_text:
        return f"stays at {new_text}"
    return f"{'rises' if new > old else 'falls'} from {old_text} to {new_text}"


def _mean(figures: ResultFormatter) -> str:
    best, today = figures.result.plans[0], figures.result.current
    new, old = best.mean_distance, today.mean_distance if today else None
    if new is None:
        return ""
    shown = means([old, new])
    verb = f"is {shown(new)}" if old is None else movement(old, new, shown(old), shown(new))
    whose = " of those served" if best.unserved_demand or (today and today.unserved_demand) else ""
    return f"The mean journey{whose} {figures.in_units(verb)}."


def _within(figures: ResultFormatter) -> str:
    result = figures.result
    new, old = result.plans[0].share_within, result.current.share_within if result.current else None
    if new is None or result.setup.within is None:
        return ""
    verb = f"is {fine_percent(new)}"
    if old is not None:
        verb = movement(old, new, fine_percent(old), fine_percent(new))
    within = figures.threshold(result.setup.within)
    return f"The share of {figures.demand} within {within} {verb}."


def _worst(figures: ResultFormatter) -> str:
    result, today = figures.result, figures.result.current
    found, old = result.best.journeys, today.worst_distance if today else None
    if found.worst_client is None or not (new := found.worst_distance):
        return ""
    name = called("Place", [label := result.layout.client_labels[found.worst_client]])
    equals = int(((result.best.distance == new) & (result.layout.demand > 0)).sum()) - 1
    if result.best.distance[found.worst_client] < new:
        name, equals = f"Part of {called('place', [label])}", 0
    who = f"{name} is" if equals < 1 else f"{name} and {count(equals, 'other place')} are"
    shown, limit = amounts([new, old or new]), result.setup.max_distance
    sentence = f"{who} worst off, at {figures.in_units(shown(new))}"
    sentence += " on average" if figures.lengths_vary else ""
    if today and old is not None:
        whose = " of those served" if today.unserved_demand else ""
        also = "also " if shown(old) == shown(new) else ""
        sentence += f"; today's worst{whose} is {also}{shown(old)}"
    return sentence + ("." if limit is None else f". The limit is {limit_text(limit)}.")


def _unserved(figures: ResultFormatter) -> str:
    result = figures.result
    layout, setup, unserved = result.layout, result.setup, result.plans[0].unserved_demand
    if unserved is None:
        return ""
    client, site, _, _ = result.best.parts
    names = [layout.client_labels[i] for i in client[(site < 0) & layout.has_need[client]]]
    places, today = called("place", names, _MOST_UNSERVED), ""
    if result.current and (old := result.current.unserved_demand or 0) != unserved:
        today = f" Today's plan leaves {percent(old / layout.demand.sum())}."
    if not unserved:
        loads = f", but there is no site for all the load of {places}" if names else ""
        return f"No demand is left unserved{loads}.{today}"
    price = f"Each unit counts as {figures.threshold(setup.unserved_cost or 0)}."
    if setup.objective == "coverage":
        price = f"It counts as beyond {figures.threshold(setup.within or 0)}."
    share, where = percent(unserved / layout.demand.sum()), f", at {places}" if names else ""
    return f"The plan leaves {share} of {figures.demand} unserved{where}. {price}{today}"


def _moved(figures: ResultFormatter) -> str:
    demand, found = figures.result.layout.demand, figures.result.journey_changes
    if found is None or not (len(found.losers) or len(found.gainers)):
        return ""
    parts: list[str] = []
    for word, clients in (("longer", found.losers), ("shorter", found.gainers)):
        clients = clients[np.isfinite(found.change[clients])]
        if len(clients):
            mean = abs(float(np.average(found.change[clients], weights=demand[clients])))
            share, by = percent(demand[clients].sum() / demand.sum()), amounts([mean])(mean)
            whom = share if parts else f"{share} of {figures.demand}"
            parts.append(f"{word} for {whom}, by {figures.in_units(by)} on average")
    return f"Journeys get {', and '.join(parts)}." if parts else ""


def _total(figures: ResultFormatter) -> str:
    money, today = figures.money, figures.result.current
    new = figures.result.plans[0].expected_cost
    verb = f"is {money(new)}"
    if today:
        verb = movement(today.expected_cost, new, money(today.expected_cost), money(new))
    return f"In total, the {figures.cost_name} {verb} ({figures.cost_unit})."


def _opening(figures: ResultFormatter) -> str:
    result, best = figures.result, figures.result.plans[0]
    if best.opening_cost is None or not best.sites:
        return ""
    cost = figures.money.trimmed([best.opening_cost])(best.opening_cost)
    sentence = f"Opening costs are {cost} of that"
    if result.setup.p is not None or not result.is_searched:
        return f"{sentence}."
    return f"{sentence}; any number of sites was allowed, and this plan has {len(best.sites):,}."


def left_out_of_costs(figures: ResultFormatter) -> str:
    """Say that no total holds the opening costs of existing sites, if any were given."""
    layout = figures.result.layout
    cost = figures.result.setup.existing_opening_cost
    if cost == 0 or not figures.result.setup.has_opening_costs or not len(layout.existing):
        return ""
    names = list_some([layout.site_labels[site] for site in layout.existing])
    what = "any opening cost" if cost is None else f"{amounts([cost])(cost)} in opening costs"
    sites = "site" if len(layout.existing) == 1 else "sites"
    return f"Every total leaves out {what} for the existing {sites} {names}."


def _criterion(figures: ResultFormatter) -> str:
    result = figures.result
    if result.criterion.is_expected_cost:
        return ""
    score = figures.objective(result.plans[0].objective)
    return f"Ranked by the {result.criterion.measure}: {score}."


def nearest_sites_today(figures: ResultFormatter) -> str:
    """Give today's figures at the nearest sites, if the capacities send some people elsewhere."""
    result = figures.result
    nearest = result.nearest_today
    if not nearest or not nearest.moved_clients:
        return ""
    facts = []
    if nearest.mean_distance is not None and nearest.worst_distance is not None:
        mean = means([nearest.mean_distance])(nearest.mean_distance)
        worst = amounts([nearest.worst_distance])(nearest.worst_distance)
        facts.append(f"the mean journey is {figures.in_units(mean)}, the longest {worst}")
    facts.append(f"the {figures.cost_name} {figures.money(nearest.expected_cost)}")
    overfull = []
    for site, use in result.nearest_today_use.items():
        if use.capacity is not None and use.expected > use.capacity:
            shown = amounts([use.expected, use.capacity])
            name = result.layout.site_labels[site]
            overfull.append(f"{name} ({shown(use.expected)} against {shown(use.capacity)})")
    loads = f" The load then exceeds the capacity at {list_some(overfull)}." if overfull else ""
    return f"If everyone goes to the nearest site today, {', and '.join(facts)}.{loads}"
