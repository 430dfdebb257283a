"""A result in plain sentences."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urpm.model.errors import count, some
from urpm.outputs.text.numbers import NumberFormat, percent
from urpm.outputs.text.rules import rule_sentences
from urpm.results.huge_costs import huge_cost
from urpm.results.records import Ideal
from urpm.results.remarks import remarks
from urpm.results.result import RankedPlan, Result
from urpm.scenarios.source import DAYS

_MUCH_FLOOR = 10  # where the cost is this many times its changeable part, a gap is of that part
_HUGE_FLOOR = 100  # where it is this many times, the usual digits would not show that part
_ROUNDING = 1e-14  # of a sum of shares of whole costs
_VISIBLE_SLACK = 0.01  # of an area: less doubt than this is not worth a sentence


@dataclass(frozen=True)
class Narrative:
    result: Result

    @cached_property
    def money(self) -> NumberFormat:
        cdfs = self.result.cdfs
        whole = not self.varies and np.allclose(cdfs.costs, np.round(cdfs.costs), _ROUNDING, 0)
        typical = float(cdfs.means.total[0] or cdfs.costs.max())
        # Beside a huge floor, as many digits are needed as it takes to tell the plans apart.
        changeable = float(cdfs.means.excess.max())
        if huge := huge_cost(cdfs):
            return NumberFormat.like(huge.others, 3, whole)
        if 0 < _HUGE_FLOOR * changeable < typical:
            return NumberFormat.like(changeable, 3, whole)
        return NumberFormat.like(typical, 5 if self.varies else 7, whole)

    @property
    def varies(self) -> bool:
        return self.result.cdfs.setup.varies

    def names(self, sites: Iterable[str]) -> tuple[str, ...]:
        return self.result.cdfs.layout.shown(sites)

    def objective(self, value: float) -> str:
        return self.money(value) if self.result.criterion.is_cost else f"{value:.1%}"

    def span(self, plan: RankedPlan) -> str:
        return f"{self.money(plan.quantiles['0.05'])} to {self.money(plan.quantiles['0.95'])}"

    def headline(self, room: int = 200) -> str:
        sites = self.names(self.result.plans[0].sites)
        fitting = (np.cumsum([len(site) + 2 for site in sites]) <= room).sum()
        return f"Open {some(sites, max(2, int(fitting))) or 'no site'}"

    def summary(self) -> list[str]:
        """What the best plan costs, and whether it is proven best."""
        result, best = self.result, self.result.plans[0]
        cost = f"({result.cdfs.setup.cost_unit}): {self.money(best.expected_cost)}"
        lines = [f"Cost {cost}."]
        if self.varies:
            lines = [f"Expected cost {cost}, 5–95% range {self.span(best)}."]
        if not result.criterion.is_expected_cost:
            lines.append(f"Ranked by the {self._measure}: {self.objective(best.objective)}.")
        if result.cdfs.allocation == "adaptive":
            lines.append("Clients use the nearest open site in each scenario.")
        return lines + rule_sentences(result, self.money) + self._proof() + result.warnings

    def findings(self) -> list[str]:
        """How sure the answer is, and what the uncertainty costs."""
        parts = [self._foresight(), self._mean_values(), self._runner_up(), self._named()]
        parts += [self._frequency(), self._fresh(), self._days(), self._holdout()]
        parts += remarks(self.result.cdfs)
        return [sentence for sentence in parts if sentence and self.varies]

    @property
    def _measure(self) -> str:
        return self.result.criterion.measure

    def _proof(self) -> list[str]:
        result, setup = self.result, self.result.cdfs.setup
        scenarios = count(result.samples, "sampled scenario" if setup.random else "scenario")
        scope = f" on the {scenarios}" if self.varies else ""
        if self.varies and result.is_ranked_exactly:
            scope = " on exact expected costs"
        if setup.source == DAYS and result.samples == setup.days:
            scope = f" for the {count(setup.days, 'day')} of the history"
        if result.bound is None or result.gap is None:
            lines = [f"These plans were evaluated{scope}; there was no search for a better one."]
        elif result.status == "optimal":
            lines = [f"Proven optimal{scope}: no other plan does better."]
        elif result.gap == 0 and (result.huge_cost or setup.doubt):
            lines = ["Not proven optimal."]
        elif result.gap == 0 and result.is_searched and result.is_in_doubt:
            lines = [f"Not proven optimal, though no plan does better{scope}."]
        elif result.gap == 0 and result.is_searched:
            lines = [f"Feasible: no plan does better{scope}, but more were asked for."]
        else:
            lines = [
                f"Feasible, not proven optimal: no plan does better than "
                f"{self.objective(result.bound)}{scope}, a gap of {self._gap()}."
            ]
            if not result.is_searched:
                lines.append(
                    "The stored plans were scored anew; there was no search on these terms."
                )
        if result.samples < setup.samples:
            lines.append(f"Time ran out after {result.samples:,} of {setup.samples:,} scenarios.")
        return lines + self._ideal_gap()

    def _gap(self) -> str:
        whole, changeable = self.result.gap or 0, self.result.excess_gap or 0
        if changeable > _MUCH_FLOOR * whole:
            return f"{percent(changeable)} of the part that a plan can change"
        return percent(whole)

    def _ideal_gap(self) -> list[str]:
        """Where the gap that each scenario was solved to leaves more doubt than sampling does."""
        best, ideal = self.result.plans[0], self.result.ideal
        if not ideal or not self.varies or best.area is None:
            return []
        if ideal.cut_short:
            return [cut_short(ideal, self.money) + " Areas may be that much too small."]
        if ideal.slack <= max(best.area_se or 0, _VISIBLE_SLACK * best.area):
            return []
        slack = NumberFormat.like(ideal.slack, 2)(ideal.slack)
        if self.result.loads is not None:
            return [
                "With capacities each scenario gets a bounded effort, so areas may be up to "
                f"{slack} too small."
            ]
        return [
            f"Each scenario was solved only to an --ideal-gap of {ideal.gap:g}, so areas may be "
            f"up to {slack} too small. --ideal-gap 0 settles that."
        ]

    def _foresight(self) -> str:
        best = self.result.plans[0]
        if best.area is None or (self.result.ideal and self.result.ideal.cut_short):
            return ""
        if best.area == 0:
            if self._ideal_gap():
                return ""
            scenarios = "scenario" if best.area_se == 0 else "one of these scenarios"
            return f"Perfect foresight would save nothing: this plan is best in every {scenarios}."
        share = percent(best.area / best.expected_cost)
        return f"Perfect foresight would save {self.money(best.area)} on average ({share})."

    def _mean_values(self) -> str:
        naive, best = self.result.evidence["mean_value_plan"], self.result.plans[0]
        if naive is None:
            return ""
        if tuple(naive["sites"]) == best.sites:
            promise = self.money(naive["cost_at_means"])
            return f"Plugging in mean values picks the same plan, and puts its cost at {promise}."
        extra = naive["expected_cost"] - best.expected_cost
        sentence = (
            "Plugging in mean values would pick "
            f"{change(self.names(best.sites), self.names(naive['sites']), 'in place of')}, "
            f"at an expected cost of {self.money(naive['expected_cost'])} "
            f"({self.money(abs(extra))} {'more' if extra >= 0 else 'less'})"
        )
        if self.result.criterion.is_expected_cost:
            return sentence + "."
        return f"{sentence}; its {self._measure} is {self.objective(naive['objective'])}."

    def _runner_up(self) -> str:
        second = self.result.evidence["runner_up"]
        if second is None:
            return ""
        who = "The runner-up" if self.result.cdfs.proof else "The next of these plans"
        if second["verdict"] == "tied":
            return f"{who} ties with this plan."
        error, is_cost = second["difference_se"], self.result.criterion.is_cost
        scale, unit = (1, "") if is_cost else (100, " points")
        figures = NumberFormat.like(scale * (second["difference"] or error or 0), 2)
        margin = figures.with_error(scale * second["difference"], error and scale * error)
        margin += unit
        if second["verdict"] == "worse":
            return f"{who} is really worse, by {margin}."
        if self.result.is_in_doubt:
            return f"{who} trails by {margin} on these scenarios, but rarer ones may reverse that."
        if error is None:
            return f"{who} trails by {margin}, but it takes more --samples to judge that."
        needed = second["samples_needed"]
        remedy = f"--samples {needed} should settle it" if needed else "treat the two as equal"
        if self.result.cdfs.setup.days:
            return f"{who} trails by {margin}, which other days could reverse."
        return f"{who} is within sampling error ({margin}); {remedy}."

    def _named(self) -> str:
        """The best of the named plans that a search did not come upon."""
        best, plan = (
            self.result.plans[0],
            next((p for p in self.result.plans if not p.placed), None),
        )
        if plan is None or plan.rank > len(self.result.cdfs.plans):
            return ""
        return (
            f"The {self._measure} of the named plan {some(self.names(plan.sites), 6)} is "
            f"{self.objective(plan.objective)}, against {self.objective(best.objective)}; other "
            "plans may lie between."
        )

    def _frequency(self) -> str:
        by_id, layout = self.result.evidence["site_frequency"], self.result.cdfs.layout
        sites = self.names(self.result.plans[0].sites)
        new = set(sites) - {layout.site_labels[j] for j in layout.existing}
        if by_id is None or not new or huge_cost(self.result.cdfs):
            return ""
        shares = dict(zip(self.names(by_id), by_id.values(), strict=True))
        own = [site for site in shares if site in new]
        shown = own if len(own) <= 6 else [*own[:3], *own[-2:]]
        parts = [f"{site} in {percent(shares[site])}" for site in shown]
        if shown != own:
            parts.insert(3, "...")
        rival = next((site for site in shares if site not in sites), None)
        outside = ""
        if rival:
            outside = f"; of the other sites, {rival} leads with {percent(shares[rival])}"
        return f"The scenarios' own best plans open {', '.join(parts)} of cases{outside}."

    def _days(self) -> str:
        best, days = self.result.plans[0], self.result.cdfs.setup.days
        if not days or not best.expected_cost_se:
            return ""
        if not np.ptp(self.result.cdfs.costs[0]):
            return f"This plan costs the same on all {days:,} days, though a rarer day may differ."
        cost = self.money.with_error(best.expected_cost, best.expected_cost_se)
        return (
            f"As an estimate from {count(days, 'day')}, the expected cost is {cost} (one standard "
            "error)."
        )

    def _holdout(self) -> str:
        held, best = self.result.evidence["holdout"], self.result.plans[0]
        if held is None:
            return ""
        start = f"Chosen without the last {count(held['days'], 'day')}, the plan would"
        figure = f"over that time its {self._measure} is {self.objective(held['objective'])}"
        if tuple(held["sites"]) == best.sites:
            return f"{start} be the same; {figure}."
        other = change(self.names(best.sites), self.names(held["sites"]), "in place of")
        own = self.objective(held["best_plan_objective"])
        return f"{start} differ ({other}); {figure}, against this plan's {own}."

    def _fresh(self) -> str:
        fresh = self.result.evidence["fresh"]
        if fresh is None or self.result.is_ranked_exactly or self.result.cdfs.setup.days:
            return ""
        cost = self.money.with_error(fresh["expected_cost"], fresh["expected_cost_se"])
        figures = [] if self.result.cdfs.is_exact else [f"expected cost is {cost}"]
        if not self.result.criterion.is_expected_cost:
            figures.append(f"{self._measure} is {self.objective(fresh['objective'])}")
        return (
            f"On {count(fresh['samples'], 'fresh scenario')}, which had no part in choosing it, "
            f"the plan's {' and its '.join(figures)}."
        )


def change(old: tuple[str, ...], new: tuple[str, ...], link: str = "for") -> str:
    """How one plan differs from another."""
    before, after = set(old), set(new)
    added, dropped = [s for s in new if s not in before], [s for s in old if s not in after]
    if added and dropped:
        return f"{some(added, 3)} {link} {some(dropped, 3)}"
    if dropped:
        return f"without {some(dropped, 3)}"
    return f"with {some(added, 3)} too" if added else "none"


def cut_short(ideal: Ideal, money: NumberFormat) -> str:
    return (
        f"The time limit cut short {ideal.cut_short:,} of {len(ideal.costs):,} scenario solves, so "
        f"the ideal's expected cost of {money(ideal.expected_cost)} may be up to "
        f"{money(ideal.slack)} too high."
    )
