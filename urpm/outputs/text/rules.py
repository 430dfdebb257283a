"""Sentences on the plan's rules, its journeys, and what it changes from today."""

from urpm.model.errors import count, some
from urpm.outputs.text.numbers import NumberFormat, limit_text, percent
from urpm.results.journeys import journeys
from urpm.results.result import RankedPlan, Result
from urpm.results.served import all_parts

_MOST_NAMES = 12


def rule_sentences(result: Result, money: NumberFormat) -> list[str]:
    """None for a question that has no rules and no plan of today."""
    setup, best = result.cdfs.setup, result.plans[0]
    rules = (setup.max_distance, setup.unserved_cost, setup.within, result.current)
    if all(rule is None for rule in rules) and not setup.has_opening_costs:
        return []
    lines = [_opening(result, money), _journeys(result), _unserved(result)]
    if setup.within is not None and best.share_within is not None:
        lines.append(f"{_share(best.share_within)} of demand is within {setup.within:,g}.")
    if result.current:
        lines += _against_today(result, result.current, money)
    return list(filter(None, lines))


def _length(distance: float) -> str:
    return NumberFormat.like(distance, 3)(distance)


def _share(share: float) -> str:
    return percent(share) if not 0.0995 <= share < 0.9995 else f"{share:.1%}"


def _opening(result: Result, money: NumberFormat) -> str:
    best = result.plans[0]
    if best.opening_cost is None:
        return ""
    sentence = f"Opening costs are {money(best.opening_cost)} of that"
    if result.cdfs.setup.p is not None or not result.is_searched:
        return f"{sentence}."
    return f"{sentence}; any number of sites was allowed, and this plan has {len(best.sites):,}."


def _journeys(result: Result) -> str:
    setup, found = result.cdfs.setup, journeys(result.cdfs, 0)
    if found.worst_client is None:
        return ""
    name = result.cdfs.layout.client_labels[found.worst_client]
    limit = "" if setup.max_distance is None else f"; the limit is {limit_text(setup.max_distance)}"
    return (
        f"The mean distance is {_length(found.mean_distance or 0)}. {name} is worst off, at "
        f"{_length(found.worst_distance or 0)}{limit}."
    )


def _unserved(result: Result) -> str:
    layout, unserved = result.cdfs.layout, result.plans[0].unserved_demand
    if unserved is None:
        return ""
    client, site, _, _ = all_parts(result.cdfs, 0)
    need = layout.demand if layout.load is None else layout.demand + layout.load
    names = [layout.client_labels[i] for i in client[(site < 0) & (need[client] > 0)]]
    if not unserved:
        loads = f", but there is no site for all the load of {some(names)}" if names else ""
        return f"No demand is left unserved{loads}."
    who = f" ({count(len(names), 'client')}: {some(names)})" if names else ""
    setup, share = result.cdfs.setup, percent(unserved / layout.demand.sum())
    if setup.objective == "coverage":
        return f"{share} of demand is left unserved{who}, and counts as beyond {setup.within:,g}."
    return (
        f"{share} of demand is left unserved{who}, at a cost of {setup.unserved_cost:,g} for each "
        "unit."
    )


def _against_today(result: Result, today: RankedPlan, money: NumberFormat) -> list[str]:
    best, shown = result.plans[0], result.cdfs.layout.shown
    changes = [
        f"{verb} {some(shown(sites), _MOST_NAMES)}"
        for verb, sites in (("opens", result.opens), ("closes", result.closes))
        if sites
    ]
    if not changes:
        return ["This is today's plan."]
    effects = [f"the cost goes from {money(today.expected_cost)} to {money(best.expected_cost)}"]
    if today.mean_distance is not None and best.mean_distance is not None:
        means = f"from {_length(today.mean_distance)} to {_length(best.mean_distance)}"
        effects.append(f"the mean distance {means}")
    if today.share_within is not None and best.share_within is not None:
        shares = f"from {_share(today.share_within)} to {_share(best.share_within)}"
        effects.append(f"the share within {result.cdfs.setup.within:g} {shares}")
    if today.unserved_demand or best.unserved_demand:
        old, new = (
            (own.unserved_demand or 0) / result.cdfs.layout.demand.sum() for own in (today, best)
        )
        effects.append(f"the share left unserved from {_share(old)} to {_share(new)}")
    return [f"Against today, this {' and '.join(changes)}: {', '.join(effects)}."]
