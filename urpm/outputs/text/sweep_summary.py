"""What a reader sees first of a sweep: the choice to make, and what hangs on it.

A sweep is a list of results, for rising numbers of sites or for rising limits on distance. Its
*featured* result is the one to look at first: that of the tightest limit, or the cheapest where
sites have opening costs, or else the smallest that brings most of the gain.
"""

from collections.abc import Callable, Sequence

from urpm.model.errors import count, list_some
from urpm.model.rules import format_limit
from urpm.outputs.text.certainty import NO_PROOF_ANYWHERE, describe_cost_range, describe_proof_scope
from urpm.outputs.text.effects import (
    describe_costs_left_out,
    describe_effects,
    describe_nearest_sites_today,
    state_change,
    state_saving,
)
from urpm.outputs.text.numbers import format_fine_percent, format_percent
from urpm.outputs.text.quantities import (
    ResultFormatter,
    choose_amount_format,
    choose_mean_format,
    format_mean,
)
from urpm.outputs.text.rule_costs import (
    describe_cost_of_rules,
    describe_rules,
    describe_todays_breaks,
)
from urpm.outputs.text.summary import SiteGroup, Summary
from urpm.results.ranked_plan import RankedPlan
from urpm.results.result import Result
from urpm.results.sweeps import featured_result, is_sweep_of_limits
from urpm.solvers.solution import proves


def summarise_sweep(results: Sequence[Result]) -> Summary:
    """Return the summary of a sweep, which lists the sites of its featured result."""
    formatter = ResultFormatter(results[0])
    featured = featured_result(results)
    if is_sweep_of_limits(results):
        headline, advice = _advise_on_limits(formatter, results)
    else:
        headline, advice = _advise_on_sizes(results)
    if len(results) == 1:
        effects = describe_effects(formatter)
    else:
        effects = [
            _describe_featured_cost(results),
            *advice,
            *_compare_ends(formatter, results),
            *_describe_today(formatter, results),
            describe_nearest_sites_today(ResultFormatter(results[-1])),
            describe_costs_left_out(formatter),
        ]
    sites = list(featured.layout.labels_of_sites(featured.plans[0].sites))
    return Summary(
        title=featured.layout.title_and_units.title,
        headline=headline,
        groups=[SiteGroup(f"With {name_choice(results, featured)}", sites)] if sites else [],
        effects=[sentence for sentence in effects if sentence],
        certainty=_describe_certainty(results),
        rules=_describe_rules(results),
    )


def name_choice(results: Sequence[Result], result: Result) -> str:
    """Return what sets one result of a sweep apart, as '3 sites' or as 'a limit of 40 minutes'."""
    if is_sweep_of_limits(results):
        limit = format_limit(result.setup.max_distance or 0)
        return f"a limit of {ResultFormatter(result).with_distance_unit(limit)}"
    return count(len(result.plans[0].sites), "site")


def _describe_featured_cost(results: Sequence[Result]) -> str:
    """Give the featured plan's cost, and what that saves from today's, if costs are in money."""
    featured = featured_result(results)
    formatter = ResultFormatter(featured)
    if not formatter.money_unit:
        return ""
    cost = featured.plans[0].expected_cost
    choice = name_choice(results, featured)
    sentence = f"With {choice}, the {formatter.cost_name} is {formatter.state_cost(cost)}"
    today = results[-1].current  # as in the tables; a tighter limit may be lifted for it
    if today is None or formatter.cost_format(today.expected_cost) == formatter.cost_format(cost):
        return f"{sentence}."
    return f"{sentence}, {state_saving(formatter, today.expected_cost, cost)} on today's."


def _advise_on_limits(
    formatter: ResultFormatter, results: Sequence[Result]
) -> tuple[str, list[str]]:
    """Return the headline of a sweep over limits, and a sentence on what the tightest one costs."""
    tightest = format_limit(results[0].setup.max_distance or 0)
    loosest = format_limit(results[-1].setup.max_distance or 0)
    headline = f"Choose a limit from {tightest} to {formatter.with_distance_unit(loosest)}"
    tight_cost = results[0].plans[0].expected_cost
    loose_cost = results[-1].plans[0].expected_cost
    if tight_cost < loose_cost:  # as when the tight limit opens more sites
        return headline, []
    if tight_cost == loose_cost:
        price = "nothing"
    elif loose_cost > 0:
        added = format_percent(tight_cost / loose_cost - 1)
        if formatter.money_unit:
            amount = formatter.money(formatter.format_difference(tight_cost - loose_cost))
            added = f"{amount} ({added})"
        price = f"{added} to the {formatter.cost_name}"
    else:
        price = f"{formatter.state_cost(tight_cost)} to the {formatter.cost_name}"
    return headline, [f"The tightest limit adds {price}."]


def _advise_on_sizes(results: Sequence[Result]) -> tuple[str, list[str]]:
    """Return the headline of a sweep over numbers of sites, and any advice on how to choose."""
    featured = featured_result(results)
    featured_size = name_choice(results, featured)
    if len(results) == 1:
        return f"The best plan with {featured_size}", []
    smallest = results[0].plans[0]
    largest = results[-1].plans[0]
    sizes = f"{len(smallest.sites):,} to {len(largest.sites):,}"
    if featured.setup.has_opening_costs:
        return f"Of {sizes} sites, {len(featured.plans[0].sites):,} is the best number", []
    advice = "Add a site while its saving, in the table of costs, is worth more than it costs."
    is_between = featured is not results[0] and featured is not results[-1]
    if is_between and smallest.objective != largest.objective:
        featured_gain = smallest.objective - featured.plans[0].objective
        share = format_percent(featured_gain / (smallest.objective - largest.objective))
        advice = (
            f"With {featured_size} you have {share} of what going from {sizes} would save. {advice}"
        )
    return f"Choose from {sizes} sites", [advice]


def _compare_ends(formatter: ResultFormatter, results: Sequence[Result]) -> list[str]:
    """Return a sentence on how each figure changes from one end of the sweep to the other.

    That is from the fewest sites to the most, or from the loosest limit to the tightest.
    """
    in_order = results[::-1] if is_sweep_of_limits(results) else results
    start = in_order[0]
    end = in_order[-1]
    first, *others = _list_changes(formatter, [result.plans[0] for result in in_order])
    opening = f"From {name_choice(results, start)} to {name_choice(results, end)}"
    return [f"{opening}, the {first}.", *(f"The {change}." for change in others)]


def _list_changes(formatter: ResultFormatter, plans: list[RankedPlan]) -> list[str]:
    """Return a clause for each figure of some plans, such as 'mean journey falls from 9 to 7'."""
    old = plans[0]
    new = plans[-1]
    clauses = []
    whose = ""
    if old.unserved_demand or new.unserved_demand:
        whose = " of those served"
        change = _state_course([_unserved_share(formatter, plan) for plan in plans], format_percent)
        clauses.append(f"share of {formatter.demand_unit} unserved {change}")
    if old.mean_distance is not None and new.mean_distance is not None:
        format_distance = choose_mean_format([old.mean_distance, new.mean_distance])
        change = _state_course([plan.mean_distance for plan in plans], format_distance)
        clauses.append(f"mean journey{whose} {formatter.with_distance_unit(change)}")
    within = formatter.result.setup.within
    if within is not None and old.share_within is not None and new.share_within is not None:
        change = _state_course([plan.share_within for plan in plans], format_fine_percent)
        threshold = formatter.format_threshold(within)
        clauses.append(f"share of {formatter.demand_unit} within {threshold} {change}")
    if old.worst_distance is not None and new.worst_distance is not None:
        format_distance = choose_amount_format([old.worst_distance, new.worst_distance])
        change = _state_course([plan.worst_distance for plan in plans], format_distance)
        clauses.append(f"longest journey{whose} {formatter.with_distance_unit(change)}")
    format_cost = formatter.cost_format_for([old.expected_cost, new.expected_cost])
    costs = [plan.expected_cost for plan in plans]
    change = _state_course(costs, lambda cost: formatter.money.signed(format_cost(cost)))
    if formatter.money_unit:
        return [f"{formatter.cost_name} {change}{formatter.money.ending}", *clauses]
    return [*clauses, f"{formatter.cost_name} {change} ({formatter.cost_unit})"]


def _state_course(figures: Sequence[float | None], format_figure: Callable[[float], str]) -> str:
    """Say how a figure goes from the first plan to the last. It *stays* only if it never moves."""
    known = [figure for figure in figures if figure is not None]
    texts = [format_figure(figure) for figure in known]
    if texts[0] == texts[-1] and len(set(texts)) > 1:
        return f"varies, but starts and ends at {texts[0]}"
    return state_change(known[0], known[-1], format_figure)


def _unserved_share(formatter: ResultFormatter, plan: RankedPlan) -> float:
    return (plan.unserved_demand or 0) / float(formatter.result.layout.demand.sum())


def _describe_today(formatter: ResultFormatter, results: Sequence[Result]) -> list[str]:
    """Give the figures of today's plan, if there is one, and say so if it beats all the others."""
    today = results[-1].current
    if today is None:
        return []
    figures = f"the {formatter.cost_name} is {formatter.state_cost(today.expected_cost)}"
    if today.mean_distance is not None:
        mean = formatter.with_distance_unit(format_mean(today.mean_distance))
        figures = f"the mean journey is {mean}, and {figures}"
    if today.unserved_demand:
        share = format_percent(_unserved_share(formatter, today))
        figures = f"the plan leaves {share} of {formatter.demand_unit} unserved, {figures}"
    sentences = [f"With today's {count(len(today.sites), 'site')}, {figures}."]

    criterion = results[0].criterion
    least_loss = min(criterion.loss(result.plans[0].objective) for result in results)
    today_is_no_better = proves(criterion.loss(today.objective), least_loss)  # beyond rounding
    if not today_is_no_better:
        measure = criterion.measure if formatter.varies else "cost"
        caveat = ", but it breaks the rules" if results[-1].has_rules and today.breaks else ""
        sentences.append(
            f"By the {measure}, today's plan is better than every plan of this sweep{caveat}."
        )
    return sentences


def _describe_rules(results: Sequence[Result]) -> list[str]:
    """Say what the rules add to the featured plan's cost, and which of them today's plan breaks."""
    featured = featured_result(results)
    if len(results) == 1 or not featured.has_rules:
        return describe_rules(ResultFormatter(featured))
    cost = describe_cost_of_rules(ResultFormatter(featured))
    if is_sweep_of_limits(results) or not featured.rule_costs:  # or it gives the number of sites
        cost = f"With {name_choice(results, featured)}, {cost[0].lower()}{cost[1:]}"
    sentences = [
        cost,
        _describe_best_size_without_rules(results),
        describe_todays_breaks(results[-1]),
    ]
    return [sentence for sentence in sentences if sentence]


def _describe_best_size_without_rules(results: Sequence[Result]) -> str:
    """Say so if the rules change which number of sites is cheapest, as with opening costs."""
    featured = featured_result(results)
    chooses_size = featured.setup.has_opening_costs and not is_sweep_of_limits(results)
    free_plans = [result.rule_costs for result in results if result.rule_costs]
    if not (chooses_size and free_plans and featured.criterion.is_expected_cost):
        return ""
    cheapest = min(free_plans, key=lambda free_plan: free_plan.expected_cost)
    cost = featured.plans[0].expected_cost
    if cheapest is featured.rule_costs or proves(cheapest.expected_cost, cost):
        return ""
    formatter = ResultFormatter(featured)
    saving = formatter.money(formatter.format_difference(cost - cheapest.expected_cost))
    sites = count(len(cheapest.plan), "site")
    return f"But the rules change the best number: without them, {sites} would cost {saving} less."


def _describe_certainty(results: Sequence[Result]) -> list[str]:
    """Return sentences on the proofs, on what was left out, on one cost's range, and warnings."""
    sentences = [_describe_proofs(results)]
    input_summary = results[0].layout.input_summary
    if input_summary:
        sentences += input_summary.left_out

    featured = featured_result(results)
    cost_range = describe_cost_range(ResultFormatter(featured))
    if cost_range:
        choice = name_choice(results, featured)
        sentences.append(f"With {choice}, {cost_range[0].lower()}{cost_range[1:]}")

    # The table of journeys has columns for the chances of overload and of a shortfall.
    on_loads = {warning for result in results for warning in result.load_warnings}
    warnings = dict.fromkeys(warning for result in results for warning in result.warnings)
    return sentences + [warning for warning in warnings if warning not in on_loads]


def _describe_proofs(results: Sequence[Result]) -> str:
    """Say how many of the sweep's plans are proven optimal, and whether time ran out."""
    unproven = [result for result in results if result.status != "optimal"]
    if unproven:
        proven_count = len(results) - len(unproven)
        text = f"{proven_count:,} of the {count(len(results), 'plan')} are proven optimal."
        greatest_gap = max(result.gap or 0 for result in unproven)
        if results[0].setup.sites_anywhere:
            text = _describe_proofs_anywhere(results)
        if greatest_gap:
            text += f" The greatest gap is {format_percent(greatest_gap)}."
    else:
        under_rules = " under the rules" if results[0].has_rules else ""
        text = f"Each plan is proven optimal{under_rules}{describe_proof_scope(results[0])}."
    if any(result.samples < result.setup.samples for result in results):
        text += " Time ran out before all the scenarios were used."
    return text


def _describe_proofs_anywhere(results: Sequence[Result]) -> str:
    """Say which plans of sites anywhere are proven optimal, where some are not."""
    proven = [name_choice(results, result) for result in results if result.status == "optimal"]
    if not proven:
        return NO_PROOF_ANYWHERE
    return (
        f"The plan is proven optimal with {list_some(proven)}. Otherwise it has the best points "
        "that a search found, and there is no bound on how much better others could be."
    )
