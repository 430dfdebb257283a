"""Results as small tables of text, for any medium to lay out."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from urpm.model.errors import count, some
from urpm.outputs.text.narrative import Narrative, change
from urpm.outputs.text.numbers import NumberFormat, limit_text, percent
from urpm.results.catchments import Catchment, catchments
from urpm.results.result import RankedPlan, Result
from urpm.results.served import served
from urpm.results.site_use import SiteUse, overload_warning, site_use
from urpm.results.sweeps import is_over_limits, savings

_NAMES_ROOM, _NAMES_ROOM_BESIDE_RANGES = 50, 30
"""The characters of names that fit a cell of a table 80 wide."""


class TextTable(NamedTuple):
    title: str
    headers: list[str]
    rows: list[list[str]]
    text_columns: Collection[int]
    caption: str = ""

    @classmethod
    def of(
        cls, title: str, columns: dict[str, list[str]], text: Collection[int], notes: list[str]
    ) -> "TextTable":
        rows = [list(row) for row in zip(*columns.values(), strict=True)]
        return cls(title, list(columns), rows, text, " ".join(notes))


def ranking_table(result: Result, most: int) -> TextTable:
    words, notes = Narrative(result), []
    shown = [plan for plan in result.plans if plan.rank <= most or plan.named]
    columns = {
        "#": [str(plan.rank) if plan.placed else "-" for plan in shown],
        **_sites_column(words, shown),
    }
    if not result.criterion.is_expected_cost:
        columns["Objective"] = [words.objective(plan.objective) for plan in shown]
        notes.append(f"Objective: the {result.criterion.measure}.")
    columns |= _cost_column(words, shown)
    if result.cdfs.setup.has_opening_costs and not words.varies:  # or there would be no room
        columns["Of which opening"] = [words.money(plan.opening_cost or 0) for plan in shown]
    if words.varies and result.criterion.is_expected_cost:
        columns["5–95% range"] = list(map(words.span, shown))
    if words.varies and result.ideal:
        columns["Area ± error"] = [_area(words, plan) for plan in shown]
        notes.append(
            "Area: the expected extra cost over choosing sites with perfect foresight, "
            "± one standard error."
        )
    if 0 < result.proven_ranks < sum(not plan.named for plan in shown):
        notes.append(f"Below rank {result.proven_ranks}, better plans may exist than those listed.")
    is_aside = {plan.rank > len(result.cdfs.plans) for plan in shown if not plan.placed}
    if True in is_aside:
        notes.append("A plan with another number of sites is priced, but not ranked.")
    if False in is_aside:
        notes.append("A named plan with no number may rank below many that are not listed.")
    if len(shown) < len(result.plans):
        notes.append(f"--format csv lists all {len(result.plans):,} plans.")
    return TextTable.of("Ranking", columns, [1], notes)


def _sites_column(words: Narrative, plans: list[RankedPlan]) -> dict[str, list[str]]:
    layout, named = words.result.cdfs.layout, [words.names(plan.sites) for plan in plans]
    best, kept = named[0], {layout.site_labels[j] for j in layout.existing}
    header = "New sites" if kept else "Sites"
    cells = [", ".join(site for site in sites if site not in kept) for sites in named]
    room = _NAMES_ROOM_BESIDE_RANGES if words.varies else _NAMES_ROOM
    if len(cells[0]) > room and len(best) - len(kept) > 2:
        header, cells = "Change from plan 1", [change(best, sites) for sites in named]
    marks = (" (named)" if plan.named else "" for plan in plans)
    return {header: [(cell or "none") + mark for cell, mark in zip(cells, marks, strict=True)]}


def _cost_column(words: Narrative, plans: list[RankedPlan]) -> dict[str, list[str]]:
    header = "Expected cost" if words.varies else "Cost"
    return {header: [words.money(plan.expected_cost) for plan in plans]}


def _area(words: Narrative, plan: RankedPlan) -> str:
    if plan.area is None:
        return "-"
    if words.result.ideal and words.result.ideal.cut_short:
        return f"≥ {words.money(plan.area or 0)}"
    return words.money.with_error(plan.area or 0, plan.area_se)


def catchment_table(result: Result, most: int) -> TextTable:
    layout, every = result.cdfs.layout, catchments(result.cdfs)
    shown, total = every[:most], sum(own.demand for own in every)
    total += result.plans[0].unserved_demand or 0
    amount = NumberFormat.like(
        max((own.demand for own in every), default=0), 3, all(own.demand % 1 == 0 for own in every)
    )
    length = NumberFormat.like(
        max((max(own.worst_distance, own.mean_distance) for own in every), default=0), 3
    )
    columns = {
        "Site": [
            layout.site_labels[own.site] + (" (existing)" if own.site in layout.existing else "")
            for own in shown
        ],
        "Clients": [_clients(result, own) for own in shown],
        "Demand": [amount(own.demand) for own in shown],
        "Share": [percent(own.demand / total) if total else "" for own in shown],
        "Mean distance": [length(own.mean_distance) for own in shown],
        "Worst distance": [length(own.worst_distance) for own in shown],
    }
    if use := site_use(result.cdfs):
        del columns["Demand"], columns["Share"], columns["Worst distance"]
        columns |= _use_columns([use[own.site] for own in shown])
    rest = len(every) - len(shown)
    notes = [f"And {count(rest, 'smaller site')}; --format json lists all."] if rest else []
    if use:
        notes.insert(
            0, "Load is the expected one, and Overload the chance that it exceeds the capacity."
        )
    if result.cdfs.parts[0].any():
        notes.insert(1, "A client that is split counts at each of its sites.")
    if result.cdfs.loads.size:  # a client has no one site to be counted at
        del columns["Clients"], columns["Worst distance"]
        notes.insert(0, "Averaged over the scenarios, in each of which clients go to the nearest.")
    elif result.cdfs.allocation == "adaptive":
        notes.insert(0, "Each client is counted at its site of least expected cost.")
    return TextTable.of("What each site serves", columns, [0], notes)


def _use_columns(uses: list[SiteUse]) -> dict[str, list[str]]:
    amounts = [figure for own in uses for figure in (own.expected, own.capacity or 0)]
    amount = NumberFormat.like(max(amounts), 3, all(own % 1 == 0 for own in amounts))
    return {
        "Load": [amount(own.expected) for own in uses],
        "Capacity": ["any" if own.capacity is None else amount(own.capacity) for own in uses],
        "Use": ["-" if own.share is None else percent(own.share) for own in uses],
        "Overload": [percent(own.overload_chance) for own in uses],
    }


def _clients(result: Result, catchment: Catchment) -> str:
    """Their names where the network is small, and otherwise their number."""
    names = result.cdfs.layout.client_labels
    if len(", ".join(names[:_NAMES_ROOM])) > _NAMES_ROOM:
        return f"{catchment.clients:,}"
    client, site, _, _ = served(result.cdfs, 0)
    return ", ".join(names[i] for i in client[site == catchment.site]) or "none"


def sweep_table(results: Sequence[Result]) -> TextTable:
    """The best plan of each p, and what it saves over the one before."""
    words, criterion = Narrative(results[0]), results[0].criterion
    best = [result.plans[0] for result in results]
    columns, notes = _swept(results) | _cost_column(words, best), []
    if "Limit" in columns:
        means = [plan.mean_distance or 0 for plan in best]
        columns["Mean distance"] = list(map(NumberFormat.like(max(means), 3), means))
    if words.varies:
        columns["5–95% range"] = list(map(words.span, best))
    if not criterion.is_expected_cost:
        columns["Objective"] = [words.objective(plan.objective) for plan in best]
        notes.append(f"Objective: the {criterion.measure}.")
    if not is_over_limits(results):
        columns["Saving"] = ["" if own is None else words.money(own) for own in savings(results)]
        notes.insert(
            0, "Saving: the fall in expected cost for each site added since the row above."
        )
    if results[0].ideal:
        columns["Area"] = [words.money(plan.area or 0) for plan in best]
    columns["Proven"] = ["yes" if own.status == "optimal" else _unproven(own) for own in results]
    if today := results[-1].current:
        notes.append(
            f"Today's {count(len(today.sites), 'site')}: {words.money(today.expected_cost)}."
        )
    if results[0].loads is not None:
        worst = (
            max((use.overload_chance for use in site_use(own.cdfs).values()), default=0)
            for own in results
        )
        columns["Overload"] = list(map(percent, worst))
        notes.append(
            "Overload: the greatest chance at any one site, which a higher `capacity_level` lowers."
        )
    said = {warning for result in results for warning in overload_warning(result.cdfs)}
    notes += dict.fromkeys(own for result in results for own in result.warnings if own not in said)
    return TextTable.of(sweep_title(results), columns, [], notes)


def _unproven(result: Result) -> str:
    return f"gap {percent(result.gap)}" if result.gap else "no"


def sweep_sites_table(results: Sequence[Result]) -> TextTable:
    best = [own.cdfs.layout.shown(own.plans[0].sites) for own in results]
    columns = _swept(results) | {"Sites": [some(sites, 10) for sites in best]}
    return TextTable.of("The best sites", columns, [len(columns) - 1], [])


def sweep_title(results: Sequence[Result]) -> str:
    return f"Cost against the {'limit' if is_over_limits(results) else 'number of sites'}"


def _swept(results: Sequence[Result]) -> dict[str, list[str]]:
    limits = [own.cdfs.setup.max_distance for own in results]
    columns = {} if None in limits else {"Limit": [limit_text(own or 0) for own in limits]}
    return columns | {"p": [str(len(own.plans[0].sites)) for own in results]}
