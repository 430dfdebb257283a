"""Sentences on what the uncertainty costs, and on how the best plan stands up to it.

The *ideal* is what each scenario would cost with its own best sites, as if it could be foreseen. A
plan's *area* is how much more than that it costs on average. Each private `describe` function
returns one finding, or an empty text if it has nothing to say.
"""

from collections.abc import Sequence

import numpy as np

from urpm.model.errors import count
from urpm.outputs.text.currency import Currency
from urpm.outputs.text.names import describe_change, mention_changed_sites, mention_names
from urpm.outputs.text.numbers import NumberFormat, format_estimate, format_percent
from urpm.outputs.text.quantities import COST_DIGITS, ResultFormatter
from urpm.results.records import Ideal
from urpm.results.result import Result

_MOST_NAMES = 6  # of a named plan's sites
_VISIBLE_SLACK = 0.01  # of an area: less doubt than this is not worth a sentence
_MOST_SHARES = 3  # only the chosen sites that foresight picks least often get their shares given


def describe_uncertainty(formatter: ResultFormatter) -> list[str]:
    """Return the sentences under 'More on the uncertainty'. If nothing varies, there are none."""
    if not formatter.varies:
        return []
    result = formatter.result
    sentences = [
        _describe_foresight(formatter),
        _describe_doubt_of_ideal(formatter),
        _describe_mean_value_plan(formatter),
        _describe_named_plan(formatter),
        _describe_site_frequency(result),
        _describe_fresh_sample(formatter),
        _describe_error_over_days(formatter),
        _describe_holdout(formatter),
    ]
    return [*(sentence for sentence in sentences if sentence), *result.remarks]


def _describe_foresight(formatter: ResultFormatter) -> str:
    """Say what choosing sites with perfect foresight would save, which is the best plan's area."""
    result = formatter.result
    best = result.plans[0]
    setup = result.setup
    if best.area is None or (result.ideal and result.ideal.cut_short):
        return ""
    if setup.sites_anywhere:
        return _describe_foresight_anywhere(formatter, best.area)
    under_rules = " under the same rules" if result.has_rules else ""
    if best.area == 0:
        if _describe_doubt_of_ideal(formatter):
            return ""
        if setup.days:
            return (
                f"In the {count(setup.days, setup.period)} of the history, perfect foresight"
                f"{under_rules} would have saved nothing: this plan was best in each. Other "
                f"{setup.period}s may differ."
            )
        scenarios = "scenario" if best.area_se == 0 else "one of these scenarios"
        return (
            f"Perfect foresight{under_rules} would save nothing: this plan is best in every "
            f"{scenarios}."
        )
    saving = formatter.state_estimate(best.area)
    share = format_percent(best.area / best.expected_cost)
    if result.proof is None:  # there was no search, so a better plan would save some of it too
        return (
            f"The best of all plans{under_rules}, chosen with foresight, would save {saving} "
            f"({share})."
        )
    return f"Perfect foresight{under_rules} would save {saving} on average ({share})."


def _describe_foresight_anywhere(formatter: ResultFormatter, area: float) -> str:
    """Say what foresight would save at least, since no search for points is sure of the best."""
    if area == 0:
        return "A search of each scenario found no better points for it than this plan's."
    share = format_percent(area / formatter.result.plans[0].expected_cost)
    return (
        f"Perfect foresight would save at least {formatter.state_estimate(area)} on average "
        f"({share}), as a search of each scenario for its own best points shows."
    )


def _describe_doubt_of_ideal(formatter: ResultFormatter) -> str:
    """Say by how much areas may be too small, because the ideal's scenarios were not all proven.

    That is the ideal's `slack`. It is worth saying if time ran out, or if it exceeds the error of
    sampling.
    """
    result = formatter.result
    best = result.plans[0]
    ideal = result.ideal
    if not ideal or not formatter.varies or best.area is None:
        return ""
    if ideal.cut_short:
        sentence = describe_cut_short_ideal(ideal, formatter.cost_format, formatter.money)
        return f"{sentence} Areas may be that much too small."
    is_slack_small = ideal.slack <= max(best.area_se or 0, _VISIBLE_SLACK * best.area)
    if is_slack_small or result.setup.sites_anywhere:  # whose areas are given as the least
        return ""
    slack = formatter.state_estimate(ideal.slack, digits=2)
    if result.layout.capacity is not None:
        return (
            "With capacities each scenario gets a bounded effort, so areas may be up to "
            f"{slack} too small."
        )
    return (
        f"Each scenario was solved only to an --ideal-gap of {ideal.gap:g}, so areas may be "
        f"up to {slack} too small. --ideal-gap 0 settles that."
    )


def describe_cut_short_ideal(ideal: Ideal, format_cost: NumberFormat, money: Currency) -> str:
    """Say how many of the ideal's scenarios the time limit stopped, and what that leaves open."""
    slack = format_estimate(ideal.slack, is_money=bool(ideal.setup.money_unit))
    return (
        f"The time limit cut short {ideal.cut_short:,} of {len(ideal.costs):,} scenario solves, so "
        f"the ideal's expected cost of {money(format_cost(ideal.expected_cost))} may be up to "
        f"{money.without_period(slack)} too high."
    )


def _describe_mean_value_plan(formatter: ResultFormatter) -> str:
    """Compare the best plan with the one that putting every value at its mean would pick."""
    result = formatter.result
    best = result.plans[0]
    mean_value_plan = result.evidence["mean_value_plan"]
    if mean_value_plan is None:
        return ""
    if tuple(mean_value_plan["sites"]) == best.sites:
        promised_cost = formatter.state_cost(mean_value_plan["cost_at_means"])
        return f"Plugging in mean values picks the same plan, and puts its cost at {promised_cost}."
    cost = mean_value_plan["expected_cost"]
    extra_cost = cost - best.expected_cost
    difference = formatter.money.without_period(formatter.format_estimate(abs(extra_cost)))
    change = mention_changed_sites(*_labels_with_best(result, mean_value_plan["sites"]))
    sentence = (
        f"Plugging in mean values would pick {change}, "
        f"at an expected cost of {formatter.state_cost(cost)} "
        f"({difference} {'more' if extra_cost >= 0 else 'less'})"
    )
    if result.criterion.is_expected_cost:
        return f"{sentence}."
    score = formatter.state_score(mean_value_plan["objective"])
    return f"{sentence}; its {result.criterion.measure} is {score}."


def _labels_with_best(result: Result, site_ids: list[str]) -> tuple[Sequence[str], Sequence[str]]:
    """Return the labels of the best plan's sites, and those of these sites."""
    best_sites = result.layout.labels_of_sites(result.plans[0].sites)
    return best_sites, result.layout.labels_of_sites(site_ids)


def _describe_named_plan(formatter: ResultFormatter) -> str:
    """Give the score of the best plan that the user named and whose true rank is not known."""
    result = formatter.result
    plan = next((plan for plan in result.plans if not plan.placed), None)
    if plan is None or plan.rank > result.ranked_count:  # an unranked one is not comparable
        return ""
    sites = mention_names("site", result.layout.labels_of_sites(plan.sites), _MOST_NAMES)
    return (
        f"The {result.criterion.measure} of the named plan ({sites}) is "
        f"{formatter.state_score(plan.objective)}, against "
        f"{formatter.state_score(result.plans[0].objective)}; other plans may lie between."
    )


def _describe_site_frequency(result: Result) -> str:
    """Say how often foresight would pick the best plan's least sure sites, and their main rival."""
    layout = result.layout
    best = result.plans[0]
    share_by_id = result.evidence["site_frequency"]  # the most frequent first
    chosen_sites = set(layout.labels_of_sites(best.sites))
    new_sites = chosen_sites - {layout.site_labels[site] for site in layout.existing}
    if share_by_id is None or not new_sites or best.area == 0 or result.any_huge_cost:
        return ""
    shares = dict(zip(layout.labels_of_sites(share_by_id), share_by_id.values(), strict=True))
    unsure_sites = [site for site in shares if site in new_sites and shares[site] < 1]
    if not unsure_sites:
        return ""

    clauses = [
        f"{mention_names('site', [site])} in {format_percent(shares[site])}"
        for site in unsure_sites[-_MOST_SHARES:]
    ]
    clauses[0] += " of the scenarios"
    sentence = f"With foresight you would choose {', '.join(clauses)}"
    unnamed_count = len(new_sites) - len(clauses)
    if unnamed_count:
        how_often = "more often" if len(unsure_sites) > len(clauses) else "in all of them"
        sentence += f", and the other {count(unnamed_count, 'site').removeprefix('1 ')} {how_often}"
    rival = next((site for site in shares if site not in chosen_sites), None)
    if rival:
        sentence += (
            f". Of the sites left out, {mention_names('site', [rival])} comes up most, in "
            f"{format_percent(shares[rival])}"
        )
    return f"{sentence}."


def _describe_fresh_sample(formatter: ResultFormatter) -> str:
    """Give the best plan's figures on an independent sample, if it was chosen on a sample."""
    result = formatter.result
    fresh = result.evidence["fresh"]
    if fresh is None or result.is_ranked_exactly or result.setup.days:
        return ""
    clauses = []
    if not result.is_exact:
        cost = formatter.cost_format.with_error(fresh["expected_cost"], fresh["expected_cost_se"])
        clauses.append(f"expected cost is {formatter.money(cost)}")
    if not result.criterion.is_expected_cost:
        score = formatter.state_score(fresh["objective"])
        clauses.append(f"{result.criterion.measure} is {score}")
    return (
        f"On {count(fresh['samples'], 'fresh scenario')}, which had no part in choosing it, "
        f"the plan's {' and its '.join(clauses)}."
    )


def _describe_error_over_days(formatter: ResultFormatter) -> str:
    """Give the expected cost with its standard error, where it rests on the days of a history."""
    result = formatter.result
    best = result.plans[0]
    days = result.setup.days
    period = result.setup.period
    if not days or not best.expected_cost_se:
        return ""
    if np.ptp(result.plan_costs[0]) == 0:
        return f"This plan costs the same in all {days:,} {period}s, though a rarer one may differ."
    cost = formatter.state_estimate(best.expected_cost, best.expected_cost_se, COST_DIGITS)
    explanation = " (one standard error)" if "±" in cost else ""
    return f"As an estimate from {count(days, period)}, the expected cost is {cost}{explanation}."


def _describe_holdout(formatter: ResultFormatter) -> str:
    """Say which plan a history without its latest days would give, and how it does on those."""
    result = formatter.result
    holdout = result.evidence["holdout"]
    if holdout is None:
        return ""
    latest_days = count(holdout["days"], result.setup.period).removeprefix("1 ")
    opening = f"Chosen without the last {latest_days}, the plan would"
    score = formatter.state_score(holdout["objective"])
    outcome = f"over that time its {result.criterion.measure} is {score}"
    if tuple(holdout["sites"]) == result.plans[0].sites:
        return f"{opening} be the same; {outcome}."
    change = describe_change(*_labels_with_best(result, holdout["sites"]))
    best_plan_score = formatter.state_score(holdout["best_plan_objective"])
    return f"{opening} differ ({change}); {outcome}, against this plan's {best_plan_score}."
