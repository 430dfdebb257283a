"""Results as small tables of text, for any medium to lay out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from urpm.model.errors import count, some
from urpm.outputs.text.narrative import Narrative, change
from urpm.outputs.text.numbers import NumberFormat, percent
from urpm.results.result import Result, savings


class TextTable(NamedTuple):
    title: str
    headers: list[str]
    rows: list[list[str]]
    text_columns: tuple[int, ...]
    caption: str = ""


class Load(NamedTuple):
    """What one open site of the best plan serves."""

    site: int
    clients: int
    demand: float
    mean_distance: float
    worst_distance: float


@dataclass(frozen=True)
class Digest:
    result: Result

    def ranking(self, most: int) -> TextTable:
        result, words = self.result, Narrative(self.result)
        money, is_area = words.money, result.criterion.kind == "area"
        shown = [plan for plan in result.plans if plan.rank <= most or plan.named]
        best, areas = result.plans[0], result.ideal is not None and words.varies
        kept = {result.cdfs.layout.sites[j] for j in result.cdfs.layout.existing}
        new = {plan.rank: ", ".join(s for s in plan.sites if s not in kept) for plan in shown}
        brief = len(new[1]) > (30 if words.varies else 50) and len(best.sites) - len(kept) > 2
        headers = ["#", "Change from plan 1" if brief else "New sites" if kept else "Sites"]
        headers += ["Objective"] * (not is_area) + ["Expected cost" if words.varies else "Cost"]
        headers += ["5–95% range"] * (words.varies and is_area)
        headers += ["Area ± error"] * areas
        rows = []
        for plan in shown:
            sites = change(best.sites, plan.sites) if brief else new[plan.rank] or "none"
            row = [str(plan.rank), sites + " (named)" * plan.named]
            row += [words.objective(plan.objective)] * (not is_area) + [money(plan.expected_cost)]
            row += [words.span(plan)] * (words.varies and is_area)
            if areas and plan.area is not None:
                error = "" if plan.area_se is None else f" ± {money(plan.area_se)}"
                is_rough = result.ideal and result.ideal.cut_short
                row.append(f"≥ {money(plan.area)}" if is_rough else money(plan.area) + error)
            rows.append(row)
        notes = [f"Objective: the {words.measure}."] * (not is_area) + [
            "Area: the expected extra cost over choosing sites with perfect foresight, "
            "± one standard error."
        ] * areas
        if 0 < result.proven_ranks < sum(not plan.named for plan in shown):
            notes.append(
                f"Below rank {result.proven_ranks}, better plans may exist than those listed."
            )
        if len(shown) < len(result.plans):
            notes.append(f"--format csv lists all {len(result.plans):,} plans.")
        return TextTable("Ranking", headers, rows, (1,), " ".join(notes))

    def loads(self) -> list[Load]:
        """The best plan's sites, the busiest first. Mean distance is weighted by demand."""
        cdfs = self.result.cdfs
        needy = np.flatnonzero(cdfs.layout.demand > 0)
        site, distance = cdfs.assignment[0, needy], cdfs.distance[0, needy]
        loads = []
        for j in cdfs.plans[0].tolist():
            own = site == j
            demand = cdfs.layout.demand[needy[own]]
            mean = float(np.average(distance[own], weights=demand)) if own.any() else 0.0
            worst = float(distance[own].max(initial=0.0))
            loads.append(Load(j, int(own.sum()), float(demand.sum()), mean, worst))
        return sorted(loads, key=lambda load: -load.demand)

    def service(self, most: int) -> TextTable:
        layout, loads = self.result.cdfs.layout, self.loads()
        total = sum(load.demand for load in loads)
        amount = NumberFormat.like(loads[0].demand, 3, all(load.demand % 1 == 0 for load in loads))
        length = NumberFormat.like(max(load.worst_distance for load in loads), 3)
        rows = [
            [
                layout.sites[load.site] + " (existing)" * (load.site in layout.existing),
                self._clients(load),
                amount(load.demand),
                percent(load.demand / total) if total else "",
                length(load.mean_distance),
                length(load.worst_distance),
            ]
            for load in loads[:most]
        ]
        headers = ["Site", "Clients", "Demand", "Share", "Mean distance", "Worst distance"]
        rest = len(loads) - most
        caption = f"And {count(rest, 'smaller site')}; --format json lists all." if rest > 0 else ""
        return TextTable("What each site serves", headers, rows, (0,), caption)

    def _clients(self, load: Load) -> str:
        """Their names where the network is small, and otherwise their number."""
        layout, assignment = self.result.cdfs.layout, self.result.cdfs.assignment[0]
        if len(", ".join(layout.clients[:30])) > 50:
            return f"{load.clients:,}"
        return (
            ", ".join(layout.clients[i] for i in np.flatnonzero(assignment == load.site)) or "none"
        )


def sweep_grid(results: Sequence[Result]) -> TextTable:
    """The best plan of each p, and what it saves over the one before."""
    words = Narrative(results[0])
    money, is_area = words.money, results[0].criterion.kind == "area"
    headers = ["p", "Expected cost" if words.varies else "Cost"]
    headers += ["5–95% range"] * words.varies + ["Objective"] * (not is_area)
    headers += ["Saving", *["Area"] * (results[0].ideal is not None), "Proven"]
    rows = []
    for result, saving in zip(results, savings(results), strict=True):
        best = result.plans[0]
        row = [str(len(best.sites)), money(best.expected_cost), *[words.span(best)] * words.varies]
        row += [words.objective(best.objective)] * (not is_area)
        row += [
            "" if saving is None else money(saving),
            *([] if best.area is None else [money(best.area)]),
        ]
        rows.append(
            [*row, "yes" if result.status == "optimal" else f"gap {percent(result.gap or 0)}"]
        )
    caption = "Saving: the fall in expected cost for each site added since the row above."
    caption += "" if is_area else f" Objective: the {words.measure}."
    return TextTable("Cost against the number of sites", headers, rows, (), caption)


def sweep_sites(results: Sequence[Result]) -> TextTable:
    rows = [[str(len(r.plans[0].sites)), some(r.plans[0].sites, 10)] for r in results]
    return TextTable("The best sites", ["p", "Sites"], rows, (1,))
