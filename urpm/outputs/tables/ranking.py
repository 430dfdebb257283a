"""The table of the best plans, one to a row.

A plan's *area* is what it loses without foresight: how much more it costs, on average, than sites
chosen for each scenario would. A plan that the user named is *placed* only if its rank among all
plans is known.
"""

from urpm.model.errors import count
from urpm.outputs.sections import Columns, TextTable
from urpm.outputs.text.names import describe_change, list_names
from urpm.outputs.text.numbers import NumberFormat, format_estimate
from urpm.outputs.text.quantities import COST_DIGITS, DIGITS, ResultFormatter, choose_mean_format
from urpm.results.plan_table import CAPACITIES, DISTANCE_LIMIT
from urpm.results.ranked_plan import RankedPlan
from urpm.results.result import Result

_MOST_PLANS = 20  # besides those that the user named
_MOST_SITE_LETTERS = 30  # with more, a row says only how its plan differs from the best
_MOST_LETTERS_BESIDE_RANGES = 16  # that a terminal has left for sites beside a column of ranges


def build_ranking_table(
    result: Result,
    *,
    is_narrow: bool = False,
    most_plans: int = _MOST_PLANS,
    full_list: str = "--format csv",
) -> TextTable:
    """Return the table of a result's plans, with the columns that suit its criterion.

    If it `is_narrow`, as in a terminal, long names take the place of the costs' ranges. If there
    are more than `most_plans`, a note says that `full_list` has them all.
    """
    formatter = ResultFormatter(result)
    is_ranked_by_mean = result.criterion.is_expected_cost
    plans = [plan for plan in result.plans if plan.rank <= most_plans or plan.named]
    sites_header, site_cells = _make_sites_column(result, plans)
    mean_format = choose_mean_format(plan.mean_distance for plan in plans)
    columns: Columns = [
        ("#", [str(plan.rank) if plan.placed else "-" for plan in plans]),
        (sites_header, site_cells),
    ]
    journeys = ("Mean journey", [mean_format.or_dash(plan.mean_distance) for plan in plans])
    if formatter.money_unit:
        notes = formatter.unit_notes()
    else:  # the journeys lead
        notes = []
        columns.append(journeys)
    if not is_ranked_by_mean:
        columns.append(("Score", [formatter.format_score(plan.objective) for plan in plans]))
        notes.append(f"Score: the {result.criterion.measure}.")

    costs = [formatter.cost_format(plan.expected_cost) for plan in plans]
    columns.append((formatter.cost_name.capitalize(), costs))
    if result.setup.has_opening_costs and not formatter.varies:  # otherwise too wide
        opening_costs = [formatter.cost_format(plan.opening_cost or 0) for plan in plans]
        columns.append(("Of which opening", opening_costs))
    is_crowded = is_narrow and max(map(len, site_cells)) > _MOST_LETTERS_BESIDE_RANGES
    if formatter.varies and is_ranked_by_mean and not is_crowded:
        columns.append(("90% range", [formatter.format_range(plan) for plan in plans]))

    if formatter.varies and result.ideal:
        area_cells, area_notes = _make_area_column(result, plans)
        columns.append(("Lost without foresight", area_cells))
        notes += area_notes
    elif len(plans) > 1 and is_ranked_by_mean:
        extra_costs = [plan.expected_cost - plans[0].expected_cost for plan in plans[1:]]
        extra_cells = [formatter.format_difference(extra_cost) for extra_cost in extra_costs]
        columns.append(("Above plan 1", ["", *extra_cells]))
    if formatter.money_unit:
        columns.append(journeys)
    notes += _list_caveats(result, plans)
    if len(plans) < len(result.plans):
        notes.append(f"{full_list} lists all {len(result.plans):,} plans.")
    return TextTable.from_columns("Ranking", columns, notes, text_columns=[1])


def _make_sites_column(result: Result, plans: list[RankedPlan]) -> tuple[str, list[str]]:
    """Return the header and the cells of the column that says which plan each row is.

    It lists each plan's sites, less the existing ones that all plans share. Where those lists would
    be long, it says how each plan differs from the best.
    """
    layout = result.layout
    sites_of_plans = [layout.labels_of_sites(plan.sites) for plan in plans]
    best_sites = sites_of_plans[0]
    existing_sites = {layout.site_labels[site] for site in layout.existing}
    header = "New sites" if existing_sites else "Sites"
    if_none = "no new site" if existing_sites else "no site"
    cells = []
    for sites in sites_of_plans:
        new_sites = [site for site in sites if site not in existing_sites]
        cells.append(list_names(new_sites) or if_none)
    if len(cells[0]) > _MOST_SITE_LETTERS and len(best_sites) - len(existing_sites) > 1:
        header = "Plan"
        changes = [describe_change(best_sites, sites) for sites in sites_of_plans[1:]]
        cells = ["as recommended", *changes]
    return header, [
        cell + _origin_mark(result, plan) for cell, plan in zip(cells, plans, strict=True)
    ]


def _origin_mark(result: Result, plan: RankedPlan) -> str:
    limits = [name for name in plan.breaks if name in (DISTANCE_LIMIT, CAPACITIES)]
    rules = ["a rule"] if len(limits) < len(plan.breaks) else []  # which a table of its own names
    breach = f"; breaks {' and '.join(limits + rules)}" if plan.breaks else ""
    if result.current and plan.sites == result.current.sites:
        return f" (today{breach})"
    return f" (named{breach})" if plan.named else ""


def _make_area_column(result: Result, plans: list[RankedPlan]) -> tuple[list[str], list[str]]:
    """Return the cells of the column of areas, and the notes that explain them.

    An area of about 0 is usually shown by its upper limit. But a history's areas are what really
    happened, and a limit above another plan's area would read as if the order were wrong. There
    the cell has the measured figure, and a note says what it leaves open.
    """
    is_money = bool(ResultFormatter(result).money_unit)
    column_format = _choose_area_format(plans)
    cells = []
    unshown_limits = []
    for plan in plans:
        if plan.area is None:
            cells.append("-")
            continue
        # An area that dwarfs the leader's needs fewer decimals.
        format_area = column_format.limited_to_digits(plan.area, COST_DIGITS)
        if is_money:
            format_area = format_area.for_money()
        if result.ideal and result.ideal.cut_short:
            cells.append(f"≥ {format_area(plan.area)}")
            continue
        limit = format_area.upper_limit(plan.area, plan.area_se)
        is_confusing = any(plan.area < (rival.area or 0) < (limit or 0) for rival in plans)
        if limit and (result.setup.days or is_confusing):
            cells.append(format_estimate(plan.area, digits=2, is_money=is_money))
            unshown_limits.append(limit)
        else:
            cells.append(format_area.with_error(plan.area, plan.area_se))
    has_errors = any("±" in cell for cell in cells)
    return cells, _explain_areas(result, has_errors, unshown_limits)


def _explain_areas(result: Result, has_errors: bool, unshown_limits: list[float]) -> list[str]:
    """Return a note on what an area is, and one on any upper limits that the cells leave out."""
    ending = ", ± one standard error." if has_errors else "."
    under_rules = ", under the same rules" if result.has_rules else ""
    notes = [
        "Lost without foresight: the expected extra cost over choosing sites with every value "
        f"known{under_rules}. It is the area between the two chance distributions{ending}"
    ]
    if unshown_limits and result.setup.days:
        days = count(result.setup.days, result.setup.period)
        notes.append(f"It rests on {days}; in others, even the best plan may lose more.")
    elif unshown_limits:
        most = ResultFormatter(result).state_estimate(max(unshown_limits), digits=2)
        notes.append(f"With rarer scenarios, a plan that loses nothing here may lose up to {most}.")
    return notes


def _choose_area_format(plans: list[RankedPlan]) -> NumberFormat:
    """Return digits that suit the first two areas, and the error of the first that is not 0."""
    leading_plans = [plan for plan in plans[:2] if plan.area]
    areas = [plan.area or 0 for plan in leading_plans]
    if leading_plans:
        error = leading_plans[0].area_se or 0
        number_format = NumberFormat.with_digits(min(areas), DIGITS)
    else:
        error = plans[0].area_se or 0
        number_format = NumberFormat.with_digits(error, 1)
    return number_format.telling_apart(areas, most_extra_digits=1).limited_by_error(error)


def _list_caveats(result: Result, shown_plans: list[RankedPlan]) -> list[str]:
    """Return notes on the ranks that are not proven or not known."""
    notes = []
    if 0 < result.proven_ranks < sum(not plan.named for plan in shown_plans):
        notes.append(f"Below rank {result.proven_ranks}, better plans may exist than those listed.")
    unplaced_plans = [plan for plan in shown_plans if not plan.placed]
    if any(plan.rank > result.ranked_count and not plan.breaks for plan in unplaced_plans):
        notes.append("A plan with another number of sites is priced, but not ranked.")
    if any(plan.breaks for plan in unplaced_plans):
        notes.append("A plan that breaks a rule or a limit is priced, but not ranked.")
    if any(plan.rank <= result.ranked_count for plan in unplaced_plans):
        notes.append("A named plan with no number may rank below many that are not listed.")
    return notes
