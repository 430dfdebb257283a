"""What a reader sees first of a sweep: the choice to make, and what hangs on it."""

from collections.abc import Sequence

from urpm.model.errors import count
from urpm.outputs.text.certainty import cost_range, scope
from urpm.outputs.text.effects import effects, left_out_of_costs, movement, nearest_sites_today
from urpm.outputs.text.numbers import fine_percent, limit_text, percent
from urpm.outputs.text.quantities import ResultFormatter, amounts, means
from urpm.outputs.text.summary import SiteGroup, Summary
from urpm.results.result import RankedPlan, Result
from urpm.results.sweeps import featured_result, is_over_limits
from urpm.solvers.solution import proves


def sweep_brief(results: Sequence[Result]) -> Summary:
    chosen, figures = featured_result(results), ResultFormatter(results[0])
    layout, sites = chosen.layout, chosen.plans[0].sites
    headline, advice = (_on_limits if is_over_limits(results) else _on_sizes)(figures, results)
    group = SiteGroup(f"With {name_choice(results, chosen)}", list(layout.labels_of_sites(sites)))
    lines = [*advice, *_effects(figures, results), *_today(figures, results)]
    remarks = [nearest_sites_today(ResultFormatter(results[-1])), left_out_of_costs(figures)]
    lines += filter(None, remarks)
    lines = lines if len(results) > 1 else effects(figures)
    return Summary(
        layout.terms.title, headline, [group] if sites else [], lines, _certainty(results)
    )


def name_choice(results: Sequence[Result], result: Result) -> str:
    """What sets one result of a sweep apart."""
    if is_over_limits(results):
        limit = limit_text(result.setup.max_distance or 0)
        return f"a limit of {ResultFormatter(result).in_units(limit)}"
    return count(len(result.plans[0].sites), "site")


def _on_limits(figures: ResultFormatter, results: Sequence[Result]) -> tuple[str, list[str]]:
    ends = [limit_text(own.setup.max_distance or 0) for own in (results[0], results[-1])]
    tight, loose = (own.plans[0].expected_cost for own in (results[0], results[-1]))
    price = "nothing"
    if tight > loose > 0:
        price = f"{percent(tight / loose - 1)} to the {figures.cost_name}"
    elif tight > loose:
        price = f"{figures.money(tight)} to the {figures.cost_name}"
    headline = f"Choose a limit from {figures.in_units(' to '.join(ends))}"
    return headline, [f"The tightest limit adds {price}."] if tight >= loose else []


def _on_sizes(figures: ResultFormatter, results: Sequence[Result]) -> tuple[str, list[str]]:
    chosen, sizes = featured_result(results), [len(own.plans[0].sites) for own in results]
    size, span = name_choice(results, chosen), f"{sizes[0]:,} to {sizes[-1]:,}"
    if len(results) == 1:
        return f"The best plan with {size}", []
    if chosen.setup.has_opening_costs:
        return f"Of {span} sites, {len(chosen.plans[0].sites):,} is the best number", []
    first, own, last = (each.plans[0].objective for each in (results[0], chosen, results[-1]))
    advice = "Add a site while its saving, in the table of costs, is worth more than it costs."
    if chosen is not results[-1] and chosen is not results[0] and first != last:
        share = percent((first - own) / (first - last))
        advice = f"With {size} you have {share} of what going from {span} would save. {advice}"
    return f"Choose from {span} sites", [advice]


def _effects(figures: ResultFormatter, results: Sequence[Result]) -> list[str]:
    """From the fewest sites to the most, or from the loosest limit to the tightest."""
    ends = (results[-1], results[0]) if is_over_limits(results) else (results[0], results[-1])
    old, new = (own.plans[0] for own in ends)
    way = f"From {name_choice(results, ends[0])} to {name_choice(results, ends[1])}"
    lines, within = [], results[0].setup.within
    whose = " of those served" if old.unserved_demand or new.unserved_demand else ""
    if whose:
        pair = _unserved(figures, old), _unserved(figures, new)
        lines.append(
            f"the share of {figures.demand} unserved {movement(*pair, *map(percent, pair))}"
        )
    if old.mean_distance is not None and new.mean_distance is not None:
        pair = old.mean_distance, new.mean_distance
        lines.append(
            f"the mean journey{whose} {figures.in_units(movement(*pair, *map(means(pair), pair)))}"
        )
    if within is not None and old.share_within is not None and new.share_within is not None:
        pair = old.share_within, new.share_within
        shares = movement(*pair, *map(fine_percent, pair))
        lines.append(f"the share of {figures.demand} within {figures.threshold(within)} {shares}")
    if old.worst_distance is not None and new.worst_distance is not None:
        pair = old.worst_distance, new.worst_distance
        worst = movement(*pair, *map(amounts(pair), pair))
        lines.append(f"the longest journey{whose} {figures.in_units(worst)}")
    pair = old.expected_cost, new.expected_cost
    costs = movement(*pair, *map(figures.money_for(pair), pair))
    lines.append(f"the {figures.cost_name} {costs} ({figures.cost_unit})")
    return [f"{way}, {lines[0]}.", *(f"The{line.removeprefix('the')}." for line in lines[1:])]


def _unserved(figures: ResultFormatter, plan: RankedPlan) -> float:
    return (plan.unserved_demand or 0) / float(figures.result.layout.demand.sum())


def _today(figures: ResultFormatter, results: Sequence[Result]) -> list[str]:
    if not (today := results[-1].current):
        return []
    cost = f"the {figures.cost_name} is {figures.money(today.expected_cost)}"
    if (mean := today.mean_distance) is not None:
        cost = f"the mean journey is {figures.in_units(means([mean])(mean))}, and {cost}"
    if today.unserved_demand:
        share = percent(_unserved(figures, today))
        cost = f"the plan leaves {share} of {figures.demand} unserved, {cost}"
    lines = [f"With today's {count(len(today.sites), 'site')}, {cost}."]
    criterion = results[0].criterion
    best_loss = min(criterion.loss(result.plans[0].objective) for result in results)
    if not proves(criterion.loss(today.objective), best_loss):
        measure = criterion.measure if figures.varies else "cost"
        lines.append(f"By the {measure}, today's plan is better than every plan of this sweep.")
    return lines


def _certainty(results: Sequence[Result]) -> list[str]:
    unproven = [own for own in results if own.status != "optimal"]
    proof = f"Each plan is proven optimal{scope(results[0])}."
    if unproven:
        gap = max(own.gap or 0 for own in unproven)
        proof = f"{len(results) - len(unproven):,} of the {count(len(results), 'plan')} are proven "
        proof += f"optimal. The greatest gap is {percent(gap)}." if gap else "optimal."
    in_table = {warning for result in results for warning in result.overload_warnings}
    warnings = (own for result in results for own in result.warnings if own not in in_table)
    if any(own.samples < own.setup.samples for own in results):
        proof += " Time ran out before all the scenarios were used."
    chosen, premises = featured_result(results), results[0].layout.input_summary
    left_out = premises.left_out if premises else ()
    spread = cost_range(ResultFormatter(chosen))
    spread = spread and f"With {name_choice(results, chosen)}, {spread[0].lower()}{spread[1:]}"
    return [proof, *left_out, *filter(None, [spread]), *dict.fromkeys(warnings)]
