"""The best plan of each p, or of each limit, one to a row. Today's plan has the last row."""

from collections.abc import Sequence
from itertools import pairwise

from urpm.outputs.sections import Columns, TextTable
from urpm.outputs.text.names import listed
from urpm.outputs.text.numbers import estimate, fine_percent, limit_text, percent
from urpm.outputs.text.quantities import ResultFormatter, amounts, means
from urpm.results.result import RankedPlan, Result
from urpm.results.sweeps import is_over_limits, savings_per_site


def sweep_title(results: Sequence[Result]) -> str:
    return f"Cost against the {'limit' if is_over_limits(results) else 'number of sites'}"


def journey_table(results: Sequence[Result]) -> TextTable:
    figures = ResultFormatter(results[0])
    best = _plans(results)
    mean = means(plan.mean_distance for plan in best)
    worst = amounts(plan.worst_distance or 0 for plan in best)
    columns = _swept(results)
    columns.append(("Mean journey", [mean.or_dash(plan.mean_distance) for plan in best]))
    if (within := results[0].setup.within) is not None:
        shares = [fine_percent(plan.share_within or 0) for plan in best]
        columns.append((f"Within {limit_text(within)}", shares))
    columns.append(("Longest", [worst.or_dash(plan.worst_distance) for plan in best]))
    notes = [f"Journeys are in {figures.distance_unit}."] if figures.distance_unit else []
    if any(plan.unserved_demand for plan in best):
        total = results[0].layout.demand.sum()
        columns.append(("Unserved", [percent((own.unserved_demand or 0) / total) for own in best]))
    if results[0].loads is not None:
        plans = [result.best for result in results]
        plans += [results[-1].today] if results[-1].today else []
        uses = (plan.site_use.values() for plan in plans)
        chances = (max((use.overload_chance for use in own), default=0) for own in uses)
        columns.append(("Overload", list(map(percent, chances))))
        notes.append(
            "Overload: the greatest chance at any one site, which a higher `capacity_level` lowers."
        )
    return TextTable.from_columns("What each plan means for journeys", columns, [], notes)


def cost_table(results: Sequence[Result]) -> TextTable:
    figures, criterion = ResultFormatter(results[0]), results[0].criterion
    best = _plans(results)
    for_today = [""] if results[-1].current else []  # in the columns that do not apply to it
    costs = [plan.expected_cost for plan in best]
    money, notes = figures.money_for(costs), [f"Cost is {figures.cost_unit}."]
    columns = [*_swept(results), (figures.cost_name.capitalize(), list(map(money, costs)))]
    if not criterion.is_expected_cost:
        columns.append(("Score", [figures.objective(plan.objective) for plan in best]))
        notes.append(f"Score: the {criterion.measure}.")
    elif figures.varies:
        columns.append(("90% range", list(map(figures.span, best))))
    if not is_over_limits(results):
        saved = ["" if saving is None else money(saving) for saving in savings_per_site(results)]
        columns.append(("Saving", saved + for_today))
        notes.append(
            f"Saving: the fall in {figures.cost_name} for each site added to the row above."
        )
    if results[0].ideal and figures.varies:
        areas = list(map(_area, results))
        columns.append(("Lost without foresight", areas + for_today))
    columns.append(("Proven", list(map(_proven, results)) + for_today))
    return TextTable.from_columns(sweep_title(results), columns, [], notes)


def sites_table(results: Sequence[Result], most: int | None = None) -> TextTable:
    """A plan of more than `most` sites is told by how it differs from the one above."""
    best = [own.layout.labels_of_sites(own.plans[0].sites) for own in results]
    cells = [listed(best[0], most) or "no site"]
    for old, new in pairwise(best):
        cell = listed(new) or "no site"
        if most and len(new) > most:
            before, after = set(old), set(new)
            added = listed([site for site in new if site not in before], most)
            dropped = listed([site for site in old if site not in after], most)
            parts = [added and f"with {added}", dropped and f"without {dropped}"]
            cell = f"as above, {'; '.join(filter(None, parts))}"
        cells.append("the same as above" if old == new else cell)
    if today := results[-1].current:
        cells.append(listed(results[-1].layout.labels_of_sites(today.sites), most))
    columns = [*_swept(results), ("Open", cells)]
    return TextTable.from_columns("The best sites", columns, [len(columns) - 1], [])


def _area(result: Result) -> str:
    """A plan that was best on every day of a history lost nothing, whatever other days may do."""
    best = result.plans[0]
    if result.setup.days and not best.area:
        return "0"
    return estimate(best.area or 0, best.area_se)


def _proven(result: Result) -> str:
    if result.status == "optimal":
        return "yes"
    return f"gap {percent(result.gap)}" if result.gap else "no"


def _plans(results: Sequence[Result]) -> list[RankedPlan]:
    """Return the plan of each row."""
    return [*(result.plans[0] for result in results), *filter(None, [results[-1].current])]


def _swept(results: Sequence[Result]) -> Columns:
    """Return the columns that tell the rows apart."""
    limits = [result.setup.max_distance for result in results]
    sizes = [f"{len(plan.sites):,}" for plan in _plans(results)]
    has_today = results[-1].current is not None
    if None not in limits:
        cells = [limit_text(limit or 0) for limit in limits]
        return [("Limit", [*cells, "today"] if has_today else cells), ("Sites", sizes)]
    if has_today:
        sizes[-1] = f"today: {sizes[-1]}"
    return [("Sites", sizes)]
