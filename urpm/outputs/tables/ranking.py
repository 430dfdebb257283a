"""The best plans, one to a row."""

from urpm.model.errors import count
from urpm.outputs.sections import Columns, TextTable
from urpm.outputs.text.names import change, listed
from urpm.outputs.text.numbers import NumberFormat, estimate
from urpm.outputs.text.quantities import COST_DIGITS, DIGITS, ResultFormatter, means
from urpm.results.result import RankedPlan, Result

_MOST_PLANS = 20
_SHORT_NAMES = 30  # letters: with more, a row says only how its plan differs from the best
_NAMES_BESIDE_RANGES = 16  # the letters that a terminal has left beside a column of ranges


def build_ranking_table(result: Result, *, is_narrow: bool = False) -> TextTable:
    figures = ResultFormatter(result)
    plans = [plan for plan in result.plans if plan.rank <= _MOST_PLANS or plan.named]
    header, sites = _sites(result, plans)
    mean = means(plan.mean_distance for plan in plans)
    columns: Columns = [
        ("#", [str(plan.rank) if plan.placed else "-" for plan in plans]),
        (header, sites),
        ("Mean journey", [mean.or_dash(plan.mean_distance) for plan in plans]),
    ]
    notes = []
    if not result.criterion.is_expected_cost:
        columns.append(("Score", [figures.objective(plan.objective) for plan in plans]))
        notes.append(f"Score: the {result.criterion.measure}.")
    costs = [figures.money(plan.expected_cost) for plan in plans]
    columns.append((figures.cost_name.capitalize(), costs))
    if result.setup.has_opening_costs and not figures.varies:  # or there would be no room
        columns.append(("Of which opening", [figures.money(p.opening_cost or 0) for p in plans]))
    is_crowded = is_narrow and max(map(len, sites)) > _NAMES_BESIDE_RANGES
    if figures.varies and result.criterion.is_expected_cost and not is_crowded:
        columns.append(("90% range", list(map(figures.span, plans))))
    if figures.varies and result.ideal:
        areas, doubts = _areas(result, plans)
        columns.append(("Lost without foresight", areas))
        notes.append(
            "Lost without foresight: the expected extra cost over choosing sites with every value "
            "known. It is the area between the two chance distributions"
            + (", ± one standard error." if any("±" in cell for cell in areas) else ".")
        )
        notes += doubts
    elif len(plans) > 1 and result.criterion.is_expected_cost:
        extra = [plan.expected_cost - plans[0].expected_cost for plan in plans[1:]]
        columns.append(("Above plan 1", ["", *_differences(figures, extra)]))
    return TextTable.from_columns("Ranking", columns, [1], notes + _caveats(result, plans))


def _sites(result: Result, plans: list[RankedPlan]) -> tuple[str, list[str]]:
    layout = result.layout
    named, kept = (
        [layout.labels_of_sites(own.sites) for own in plans],
        {layout.site_labels[j] for j in layout.existing},
    )
    header, nothing = ("New sites", "no new site") if kept else ("Sites", "no site")
    cells = [listed([s for s in sites if s not in kept]) or nothing for sites in named]
    if len(cells[0]) > _SHORT_NAMES and len(named[0]) - len(kept) > 1:
        header, cells = "Plan", ["as recommended", *(change(named[0], own) for own in named[1:])]
    today = result.current and result.current.sites
    marks = (" (today)" if own.sites == today else " (named)" if own.named else "" for own in plans)
    return header, [cell + mark for cell, mark in zip(cells, marks, strict=True)]


def _areas(result: Result, plans: list[RankedPlan]) -> tuple[list[str], list[str]]:
    """Return the column of areas, and any note that it needs.

    An area of about 0 is usually shown by its upper limit. But a history's areas are what really
    happened, and a limit above another plan's area would read as if the order were wrong. There
    the cell has the measured figure, and the note says what it leaves open.
    """
    shown = _area_format(plans)
    cells = []
    limits = []
    for plan in plans:
        if plan.area is None:
            cells.append("-")
            continue
        own_format = shown.within(plan.area, COST_DIGITS)  # it may dwarf the leader's
        if result.ideal and result.ideal.cut_short:
            cells.append(f"≥ {own_format(plan.area)}")
            continue
        limit = own_format.upper_limit(plan.area, plan.area_se)
        is_confusing = any(plan.area < (other.area or 0) < (limit or 0) for other in plans)
        if limit and (result.setup.days or is_confusing):
            cells.append(estimate(plan.area, None, 2))
            limits.append(limit)
        else:
            cells.append(own_format.with_error(plan.area, plan.area_se))
    if not limits:
        return cells, []
    setup = result.setup
    if setup.days:
        recorded = count(setup.days, setup.period)
        return cells, [f"It rests on {recorded}; in others, even the best plan may lose more."]
    most = estimate(max(limits), None, 2)
    return cells, [f"With rarer scenarios, a plan that loses nothing here may lose up to {most}."]


def _area_format(plans: list[RankedPlan]) -> NumberFormat:
    """Return digits that suit the leading areas, and the error of the first that is not 0."""
    leading = [plan for plan in plans[:2] if plan.area]
    areas = [plan.area or 0 for plan in leading]
    error = (leading or plans)[0].area_se or 0
    shown = NumberFormat.to_digits(min(areas, default=error), DIGITS if leading else 1)
    return shown.telling(areas, 1).limited_by(error)


def _differences(figures: ResultFormatter, extra: list[float]) -> list[str]:
    """As fine as the costs, or finer if it takes that to show them."""
    money = figures.money
    return [
        money(own) if round(own, money.decimals - 1) else estimate(own, None, 2) for own in extra
    ]


def _caveats(result: Result, plans: list[RankedPlan]) -> list[str]:
    notes = []
    if 0 < result.proven_ranks < sum(not plan.named for plan in plans):
        notes.append(f"Below rank {result.proven_ranks}, better plans may exist than those listed.")
    is_aside = {plan.rank > result.ranked_count for plan in plans if not plan.placed}
    if True in is_aside:
        notes.append("A plan with another number of sites is priced, but not ranked.")
    if False in is_aside:
        notes.append("A named plan with no number may rank below many that are not listed.")
    if len(plans) < len(result.plans):
        notes.append(f"--format csv lists all {len(result.plans):,} plans.")
    return notes
