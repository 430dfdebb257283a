"""What the uncertainty costs, and how the plan stands up to it."""

import numpy as np

from urpm.model.errors import count
from urpm.outputs.text.names import called, change
from urpm.outputs.text.numbers import NumberFormat, estimate, percent
from urpm.outputs.text.quantities import COST_DIGITS, ResultFormatter
from urpm.results.records import Ideal

_MOST_NAMES = 6
_VISIBLE_SLACK = 0.01  # of an area: less doubt than this is not worth a sentence
_LEAST_SURE = 3  # of the chosen sites, to give shares for


def describe_uncertainty(figures: ResultFormatter) -> list[str]:
    if not figures.varies:
        return []
    parts = (_foresight, _doubt_of_ideal, _mean_values, _named, _frequency, _fresh, _days, _holdout)
    return [*filter(None, (part(figures) for part in parts)), *figures.result.remarks]


def _foresight(figures: ResultFormatter) -> str:
    best, ideal = figures.result.plans[0], figures.result.ideal
    setup = figures.result.setup
    if best.area is None or (ideal and ideal.cut_short):
        return ""
    if best.area == 0:
        if _doubt_of_ideal(figures):
            return ""
        if setup.days:
            return (
                f"In the {count(setup.days, setup.period)} of the history, perfect foresight would "
                f"have saved nothing: this plan was best in each. Other {setup.period}s may differ."
            )
        scenarios = "scenario" if best.area_se == 0 else "one of these scenarios"
        return f"Perfect foresight would save nothing: this plan is best in every {scenarios}."
    share = percent(best.area / best.expected_cost)
    if figures.result.proof is None:
        saving = estimate(best.area, None)
        return f"The best of all plans, chosen with foresight, would save {saving} ({share})."
    return f"Perfect foresight would save {estimate(best.area, None)} on average ({share})."


def _doubt_of_ideal(figures: ResultFormatter) -> str:
    """Where the gap that each scenario was solved to leaves more doubt than sampling does."""
    best, ideal = figures.result.plans[0], figures.result.ideal
    if not ideal or not figures.varies or best.area is None:
        return ""
    if ideal.cut_short:
        return cut_short(ideal, figures.money) + " Areas may be that much too small."
    if ideal.slack <= max(best.area_se or 0, _VISIBLE_SLACK * best.area):
        return ""
    slack = estimate(ideal.slack, None, 2)
    if figures.result.loads is not None:
        return (
            "With capacities each scenario gets a bounded effort, so areas may be up to "
            f"{slack} too small."
        )
    return (
        f"Each scenario was solved only to an --ideal-gap of {ideal.gap:g}, so areas may be "
        f"up to {slack} too small. --ideal-gap 0 settles that."
    )


def cut_short(ideal: Ideal, money: NumberFormat) -> str:
    return (
        f"The time limit cut short {ideal.cut_short:,} of {len(ideal.costs):,} scenario solves, so "
        f"the ideal's expected cost of {money(ideal.expected_cost)} may be up to "
        f"{estimate(ideal.slack, None)} too high."
    )


def _mean_values(figures: ResultFormatter) -> str:
    result, money = figures.result, figures.money
    naive, best, shown = (
        result.evidence["mean_value_plan"],
        result.plans[0],
        result.layout.labels_of_sites,
    )
    if naive is None:
        return ""
    if tuple(naive["sites"]) == best.sites:
        promise = money(naive["cost_at_means"])
        return f"Plugging in mean values picks the same plan, and puts its cost at {promise}."
    extra = naive["expected_cost"] - best.expected_cost
    sentence = (
        f"Plugging in mean values would pick {change(shown(best.sites), shown(naive['sites']))}, "
        f"at an expected cost of {money(naive['expected_cost'])} "
        f"({estimate(abs(extra), None)} {'more' if extra >= 0 else 'less'})"
    )
    if result.criterion.is_expected_cost:
        return sentence + "."
    return f"{sentence}; its {result.criterion.measure} is {figures.objective(naive['objective'])}."


def _named(figures: ResultFormatter) -> str:
    """The best of the named plans that a search did not come upon."""
    result = figures.result
    plan = next((own for own in result.plans if not own.placed), None)
    if plan is None or plan.rank > result.ranked_count:
        return ""
    sites = called("site", result.layout.labels_of_sites(plan.sites), _MOST_NAMES)
    return (
        f"The {result.criterion.measure} of the named plan ({sites}) is "
        f"{figures.objective(plan.objective)}, against "
        f"{figures.objective(result.plans[0].objective)}; other plans may lie between."
    )


def _frequency(figures: ResultFormatter) -> str:
    result, layout = figures.result, figures.result.layout
    by_id, chosen = (
        result.evidence["site_frequency"],
        set(layout.labels_of_sites(result.plans[0].sites)),
    )
    new = chosen - {layout.site_labels[j] for j in layout.existing}
    if by_id is None or not new or result.plans[0].area == 0 or result.any_huge_cost:
        return ""
    shares = dict(zip(layout.labels_of_sites(by_id), by_id.values(), strict=True))
    unsure = [site for site in shares if site in new and shares[site] < 1]
    if not unsure:
        return ""
    parts = [
        f"{called('site', [site])} in {percent(shares[site])}" for site in unsure[-_LEAST_SURE:]
    ]
    parts[0] += " of the scenarios"
    sentence = f"With foresight you would choose {', '.join(parts)}"
    if others := len(new) - len(parts):
        often = "more often" if len(unsure) > len(parts) else "in all of them"
        sentence += f", and the other {count(others, 'site').removeprefix('1 ')} {often}"
    if rival := next((site for site in shares if site not in chosen), None):
        sentence += (
            f". Of the sites left out, {called('site', [rival])} comes up most, in "
            f"{percent(shares[rival])}"
        )
    return sentence + "."


def _days(figures: ResultFormatter) -> str:
    best, result = figures.result.plans[0], figures.result
    if not (days := result.setup.days) or not best.expected_cost_se:
        return ""
    if not np.ptp(result.plan_costs[0]):
        period = result.setup.period
        return f"This plan costs the same in all {days:,} {period}s, though a rarer one may differ."
    cost = estimate(best.expected_cost, best.expected_cost_se, COST_DIGITS)
    error = " (one standard error)" if "±" in cost else ""
    recorded = count(days, result.setup.period)
    return f"As an estimate from {recorded}, the expected cost is {cost}{error}."


def _holdout(figures: ResultFormatter) -> str:
    result, shown = figures.result, figures.result.layout.labels_of_sites
    held, best = result.evidence["holdout"], result.plans[0]
    if held is None:
        return ""
    last = count(held["days"], result.setup.period).removeprefix("1 ")
    start = f"Chosen without the last {last}, the plan would"
    score = figures.objective(held["objective"])
    figure = f"over that time its {result.criterion.measure} is {score}"
    if tuple(held["sites"]) == best.sites:
        return f"{start} be the same; {figure}."
    other = change(shown(best.sites), shown(held["sites"]))
    own = figures.objective(held["best_plan_objective"])
    return f"{start} differ ({other}); {figure}, against this plan's {own}."


def _fresh(figures: ResultFormatter) -> str:
    result, fresh = figures.result, figures.result.evidence["fresh"]
    if fresh is None or result.is_ranked_exactly or result.setup.days:
        return ""
    cost = figures.money.with_error(fresh["expected_cost"], fresh["expected_cost_se"])
    parts = [] if result.is_exact else [f"expected cost is {cost}"]
    if not result.criterion.is_expected_cost:
        parts.append(f"{result.criterion.measure} is {figures.objective(fresh['objective'])}")
    return (
        f"On {count(fresh['samples'], 'fresh scenario')}, which had no part in choosing it, "
        f"the plan's {' and its '.join(parts)}."
    )
