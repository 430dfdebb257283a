"""The sentences with which a result warns its reader, or explains a surprising figure.

Each function returns a list of them, which is empty if there is nothing to say.
"""

from collections.abc import Callable
from operator import attrgetter

from urpm.chance.quantiles import quantiles
from urpm.model.errors import count, list_some
from urpm.results.plan_details import PlanDetails, SiteUse
from urpm.results.plan_table import CAPACITIES, DISTANCE_LIMIT
from urpm.results.records import Cdfs
from urpm.results.rule_standing import group_by_rule, rule_standings
from urpm.results.setup import Setup
from urpm.results.spending import usual_site

_HIGH_CHANCE = 0.1  # of missing a bound: what `capacity_level: 0.9` allows, which is the advice
_CHANCE_SLACK = 1e-6  # so that a site which that level just fills draws no warning
_MUCH_NARROWER = 3  # the factor by which ten independent values narrow a range
_FEWEST_SCENARIOS = 8  # with fewer, a range means little


def heavy_tail_warnings(setup: Setup, figures: list[str], reassurance: str = "") -> list[str]:
    """Warn that `figures`, which are named in words, are in doubt if some values have heavy tails.

    `reassurance` is a sentence on what can still be trusted, with a space at its end.
    """
    if not setup.heavy_tails or not figures:
        return []
    *leading, last = figures
    listed = f"{', '.join(leading)} and {last}" if leading else last
    remedy = "a smaller --grid" if setup.grid else "more --samples"
    return [
        f"{listed.capitalize()} cannot be trusted: for {setup.heavy_tails}, too much of the mean "
        f"lies in events too rare for {count(setup.samples, 'scenario')} to weigh. "
        f"{reassurance}Try {remedy}, or distributions with lighter tails."
    ]


def ideal_warnings(setup: Setup) -> list[str]:
    """Return the warnings of an ideal that is shown alone, without any plans."""
    return heavy_tail_warnings(setup, ["the ideal's expected cost", "its error"])


def overload_warnings(plan: PlanDetails) -> list[str]:
    """Warn of the plan's sites that are likely to get more than they hold, the likeliest first."""
    risky_sites = _list_risky_sites(plan, attrgetter("overload_chance"))
    if not risky_sites:
        return []
    if plan.layout.capacity is None:
        return [
            f"There is a high chance of a load above `max_load` at {risky_sites}. That bounds "
            "only the expected load; a lower one leaves more room."
        ]
    level = plan.setup.capacity_level
    if level is None:
        advice = "at their means; a `capacity_level` such as 0.9"
    else:
        advice = f"at level {level:g}; a higher `capacity_level`"
    return [
        f"There is a high chance of overload at {risky_sites}. Loads were planned "
        f"{advice} leaves more room."
    ]


def shortfall_warnings(plan: PlanDetails) -> list[str]:
    """Warn of the plan's sites that are likely to get less than their `min_load`."""
    risky_sites = _list_risky_sites(plan, attrgetter("shortfall_chance"))
    if not risky_sites:
        return []
    return [
        f"There is a high chance of a load below `min_load` at {risky_sites}. That bounds only "
        "the expected load; a higher one leaves more room."
    ]


def _list_risky_sites(plan: PlanDetails, chance_of: Callable[[SiteUse], float]) -> str:
    """Return a list of the sites at which some chance is high, with the highest first."""
    chance_by_site = {site: chance_of(use) for site, use in plan.site_use.items()}
    likeliest_first = sorted(chance_by_site, key=lambda site: (-chance_by_site[site], site))
    risky_sites = [
        f"{plan.layout.site_labels[site]} ({chance_by_site[site]:.0%})"
        for site in likeliest_first
        if chance_by_site[site] > _HIGH_CHANCE + _CHANCE_SLACK
    ]
    return list_some(risky_sites)


def unserved_warnings(plan: PlanDetails) -> list[str]:
    """Warn of each standard on the mean that leaves out some demand, because that is unserved."""
    if not any(line.clients for line in plan.setup.rules):
        return []
    is_left_out = (plan.unserved_share > 0) & (plan.layout.demand > 0)
    warnings = []
    for name, standings in group_by_rule(rule_standings(plan)).items():
        affected = [
            standing for standing in standings if is_left_out[list(standing.line.clients)].any()
        ]
        if not affected:
            continue
        unserved = [standing.line.group for standing in affected if standing.value is None]
        which = "some demand unserved"
        if unserved == [None]:
            which = "all demand unserved"
        elif unserved:
            which = f"all the demand of {list_some(unserved)} unserved"
        warnings.append(
            f'"{name}" bounds only the journeys of those who are served, and the plan leaves '
            f"{which}. A standard with `within` and `share` counts unserved demand too."
        )
    return warnings


def current_plan_warnings(cdfs: Cdfs) -> list[str]:
    """Warn of any rule that was lifted, or allocation that was assumed, to price today's sites."""
    if cdfs.current is None:
        return []
    warnings = []
    if DISTANCE_LIMIT in cdfs.current.broken_rules:
        warnings.append(
            f"Today's plan does not meet the limit of {cdfs.setup.max_distance:g}, and "
            "was priced without it."
        )
    if CAPACITIES in cdfs.current.broken_rules:
        warnings.append(
            "The loads could not be fitted into today's sites, which were priced as if they "
            "had no capacities."
        )
    if cdfs.nearest_today and cdfs.nearest_today.moved_clients:
        warnings.append(
            "Today's plan was priced with the cheapest allocation that fits the capacities, "
            "which may not be where people go today. It does not use the "
            f"{usual_site(cdfs.setup, cdfs.layout)} site for "
            f"{count(cdfs.nearest_today.moved_clients, 'place')}."
        )
    return warnings


def correlation_remarks(cdfs: Cdfs) -> list[str]:
    """Explain two surprises that come of how values move together, where they arise.

    Independent values cancel out, which makes the best plan's range of cost narrow. Demands that
    all scale together make one plan best in every scenario.
    """
    setup = cdfs.setup
    remarks = []
    low, high = quantiles(cdfs.costs[0], (0.05, 0.95), is_smooth=setup.is_smooth)
    width = (high - low) / (cdfs.table.means.total[0] or 1.0)  # as a share of the mean
    is_narrowed = _MUCH_NARROWER * width < setup.range_if_together
    if is_narrowed and cdfs.table.scenario_count >= _FEWEST_SCENARIOS:
        remarks.append(
            f"The cost's range is only ±{100 * width / 2:.2g}%, where a single random value's is "
            f"about ±{setup.range_if_together / 2:.0%}, because they are drawn independently and "
            "cancel out. If they rise and fall together, give a `correlation` or a `history`."
        )
    if setup.scales_together:
        remarks.append(
            "Every demand rises and falls in the same proportion, and distances are fixed. That is "
            "why one plan is best in every scenario."
        )
    return remarks
