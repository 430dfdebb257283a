"""A result in plain words and small tables, for any medium to lay out."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from urpm.chance.records import Ideal
from urpm.chance.result import RankedPlan, Result
from urpm.model.errors import count, some
from urpm.outputs.figures import Figures, percent


class Grid(NamedTuple):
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

    @cached_property
    def money(self) -> Figures:
        costs = self.result.cdfs.costs
        whole = not self.varies and bool((costs == np.round(costs)).all())
        return Figures.like(float(costs[0].mean() or costs.max()), 5 if self.varies else 7, whole)

    @property
    def varies(self) -> bool:
        return self.result.cdfs.setup.samples > 1 or self.result.cdfs.setup.random

    def headline(self, room: int = 200) -> str:
        sites = self.result.plans[0].sites
        fitting = (np.cumsum([len(site) + 2 for site in sites]) <= room).sum()
        return f"Open {some(sites, max(2, int(fitting)))}"

    def cost(self) -> str:
        best, money = self.result.plans[0], self.money
        if not self.varies:
            return f"Cost (demand × distance): {money(best.expected_cost)}."
        return (
            f"Expected cost (demand × distance): {money(best.expected_cost)}, "
            f"5–95% range {self.span(best)}."
        )

    def span(self, plan: RankedPlan) -> str:
        return f"{self.money(plan.quantiles['0.05'])} to {self.money(plan.quantiles['0.95'])}"

    def certainty(self) -> list[str]:
        result, setup = self.result, self.result.cdfs.setup
        scenarios = count(result.samples, "sampled scenario" if setup.random else "scenario")
        scope = f" on the {scenarios}" if self.varies else ""
        if result.bound is None or result.gap is None:
            lines = [f"These plans were evaluated{scope}; there was no search for a better one."]
        elif result.status == "optimal":
            lines = [f"Proven optimal{scope}: no other plan does better."]
        elif result.gap == 0:
            lines = [f"Feasible: no plan does better{scope}, but those are not all."]
        else:
            lines = [
                f"Feasible, not proven optimal: no plan does better than {self.money(result.bound)}"
                f"{scope}, a gap of {percent(result.gap)}."
            ]
        if result.samples < setup.samples:
            lines.append(f"Time ran out after {result.samples:,} of {setup.samples:,} scenarios.")
        if result.ideal and result.ideal.cut_short and self.varies:
            lines.append(cut_short(result.ideal, self.money) + " Areas may be that much too small.")
        return lines

    def ranking(self, most: int) -> Grid:
        result, money = self.result, self.money
        shown = [plan for plan in result.plans if plan.rank <= most or plan.named]
        best, areas = result.plans[0], result.ideal is not None and self.varies
        kept = {result.cdfs.layout.sites[j] for j in result.cdfs.layout.existing}
        new = {plan.rank: ", ".join(s for s in plan.sites if s not in kept) for plan in shown}
        brief = len(new[1]) > (30 if self.varies else 50) and len(best.sites) - len(kept) > 2
        headers = ["#", "Change from plan 1" if brief else "New sites" if kept else "Sites"]
        headers += ["Expected cost", "5–95% range"] if self.varies else ["Cost"]
        headers += ["Area ± error"] * areas
        rows = []
        for plan in shown:
            sites = change(best.sites, plan.sites) if brief else new[plan.rank] or "none"
            row = [str(plan.rank), sites + " (named)" * plan.named, money(plan.expected_cost)]
            row += [self.span(plan)] * self.varies
            if areas and plan.area is not None:
                error = "" if plan.area_se is None else f" ± {money(plan.area_se)}"
                row.append(money(plan.area) + error)
            rows.append(row)
        notes = [
            "Area: the expected extra cost over choosing sites with perfect foresight, "
            "± one standard error."
        ] * areas
        if 0 < result.proven_ranks < sum(not plan.named for plan in shown):
            notes.append(
                f"Below rank {result.proven_ranks}, better plans may exist than those listed."
            )
        if len(shown) < len(result.plans):
            notes.append(f"--format csv lists all {len(result.plans):,} plans.")
        return Grid("Ranking", headers, rows, (1,), " ".join(notes))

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

    def service(self, most: int) -> Grid:
        layout, loads = self.result.cdfs.layout, self.loads()
        total = sum(load.demand for load in loads)
        amount = Figures.like(loads[0].demand, 3, all(load.demand % 1 == 0 for load in loads))
        length = Figures.like(max(load.worst_distance for load in loads), 3)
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
        return Grid("What each site serves", headers, rows, (0,), caption)

    def _clients(self, load: Load) -> str:
        """Their names where the network is small, and otherwise their number."""
        layout, assignment = self.result.cdfs.layout, self.result.cdfs.assignment[0]
        if len(", ".join(layout.clients[:30])) > 50:
            return f"{load.clients:,}"
        return (
            ", ".join(layout.clients[i] for i in np.flatnonzero(assignment == load.site)) or "none"
        )


def change(old: tuple[str, ...], new: tuple[str, ...]) -> str:
    """How one plan differs from another."""
    before, after = set(old), set(new)
    added, dropped = [s for s in new if s not in before], [s for s in old if s not in after]
    return f"{some(added, 3)} for {some(dropped, 3)}" if added else "none"


def cut_short(ideal: Ideal, money: Figures) -> str:
    return (
        f"The time limit cut short {ideal.cut_short:,} of {len(ideal.costs):,} scenario solves, so "
        f"the ideal's expected cost of {money(ideal.expected_cost)} may be up to "
        f"{money(float((ideal.costs - ideal.bounds).mean()))} too high."
    )
