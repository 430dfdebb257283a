"""A result in plain sentences."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urpm.model.errors import count, some
from urpm.outputs.text.numbers import NumberFormat, percent
from urpm.results.records import Ideal
from urpm.results.result import RankedPlan, Result


@dataclass(frozen=True)
class Narrative:
    result: Result

    @cached_property
    def money(self) -> NumberFormat:
        costs = self.result.cdfs.costs
        whole = not self.varies and bool((costs == np.round(costs)).all())
        digits = 5 if self.varies else 7
        return NumberFormat.like(float(costs[0].mean() or costs.max()), digits, whole)

    @property
    def varies(self) -> bool:
        return self.result.cdfs.setup.samples > 1 or self.result.cdfs.setup.random

    def objective(self, value: float) -> str:
        return self.money(value) if self.result.criterion.is_cost else f"{value:.1%}"

    def span(self, plan: RankedPlan) -> str:
        return f"{self.money(plan.quantiles['0.05'])} to {self.money(plan.quantiles['0.95'])}"

    def headline(self, room: int = 200) -> str:
        sites = self.result.plans[0].sites
        fitting = (np.cumsum([len(site) + 2 for site in sites]) <= room).sum()
        return f"Open {some(sites, max(2, int(fitting)))}"

    def summary(self) -> list[str]:
        """What the best plan costs, and whether it is proven best."""
        result, best = self.result, self.result.plans[0]
        cost = f"(demand × distance): {self.money(best.expected_cost)}"
        lines = [f"Cost {cost}."]
        if self.varies:
            lines = [f"Expected cost {cost}, 5–95% range {self.span(best)}."]
        if not result.criterion.is_expected_cost:
            lines.append(f"Ranked by the {self._measure}: {self.objective(best.objective)}.")
        if result.cdfs.allocation == "adaptive":
            lines.append("Clients use the nearest open site in each scenario.")
        return lines + self._proof()

    def findings(self) -> list[str]:
        """How sure the answer is, and what the uncertainty costs."""
        parts = (self._foresight, self._mean_values, self._runner_up, self._frequency, self._fresh)
        return [sentence for part in parts if self.varies and (sentence := part())]

    @property
    def _measure(self) -> str:
        return self.result.criterion.measure

    def _proof(self) -> list[str]:
        result, setup = self.result, self.result.cdfs.setup
        scenarios = count(result.samples, "sampled scenario" if setup.random else "scenario")
        scope = f" on the {scenarios}" if self.varies else ""
        if result.bound is None or result.gap is None:
            lines = [f"These plans were evaluated{scope}; there was no search for a better one."]
        elif result.status == "optimal":
            lines = [f"Proven optimal{scope}: no other plan does better."]
        elif result.gap == 0 and result.is_searched:
            lines = [f"Feasible: no plan does better{scope}, but more were asked for."]
        else:
            lines = [
                f"Feasible, not proven optimal: no plan does better than "
                f"{self.objective(result.bound)}{scope}, a gap of {percent(result.gap)}."
            ]
            if not result.is_searched:
                lines.append(
                    "The stored plans were scored anew; there was no search on these terms."
                )
        if result.samples < setup.samples:
            lines.append(f"Time ran out after {result.samples:,} of {setup.samples:,} scenarios.")
        if result.ideal and result.ideal.cut_short and self.varies:
            lines.append(cut_short(result.ideal, self.money) + " Areas may be that much too small.")
        return lines

    def _foresight(self) -> str:
        best = self.result.plans[0]
        if best.area is None or (self.result.ideal and self.result.ideal.cut_short):
            return ""
        if best.area == 0:
            return "Perfect foresight would save nothing: this plan is the best in every scenario."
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
            f"{change(best.sites, tuple(naive['sites']), 'in place of')}, "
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
        if second["verdict"] == "tied":
            return "The runner-up ties with this plan."
        error, is_cost = second["difference_se"], self.result.criterion.is_cost
        scale, unit = (1, "") if is_cost else (100, " points")
        figures = NumberFormat.like(scale * (second["difference"] or error or 0), 2)
        margin = figures.with_error(scale * second["difference"], error and scale * error)
        margin += unit
        if second["verdict"] == "worse":
            return f"The runner-up is really worse, by {margin}."
        if error is None:
            return f"The runner-up trails by {margin}, but it takes more --samples to judge that."
        needed = second["samples_needed"]
        remedy = f"--samples {needed} should settle it" if needed else "treat the two as equal"
        return f"The runner-up is within sampling error ({margin}); {remedy}."

    def _frequency(self) -> str:
        shares, sites = self.result.evidence["site_frequency"], self.result.plans[0].sites
        layout = self.result.cdfs.layout
        new = set(sites) - {layout.sites[j] for j in layout.existing}
        if shares is None or not new:
            return ""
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

    def _fresh(self) -> str:
        fresh = self.result.evidence["fresh"]
        if fresh is None:
            return ""
        cost = self.money.with_error(fresh["expected_cost"], fresh["expected_cost_se"])
        sentence = (
            f"On {count(fresh['samples'], 'fresh scenario')}, which had no part in choosing it, "
            f"the plan's expected cost is {cost}"
        )
        if self.result.criterion.is_expected_cost:
            return sentence + "."
        return f"{sentence} and its {self._measure} is {self.objective(fresh['objective'])}."


def change(old: tuple[str, ...], new: tuple[str, ...], link: str = "for") -> str:
    """How one plan differs from another."""
    before, after = set(old), set(new)
    added, dropped = [s for s in new if s not in before], [s for s in old if s not in after]
    return f"{some(added, 3)} {link} {some(dropped, 3)}" if added else "none"


def cut_short(ideal: Ideal, money: NumberFormat) -> str:
    return (
        f"The time limit cut short {ideal.cut_short:,} of {len(ideal.costs):,} scenario solves, so "
        f"the ideal's expected cost of {money(ideal.expected_cost)} may be up to "
        f"{money(float((ideal.costs - ideal.bounds).mean()))} too high."
    )
