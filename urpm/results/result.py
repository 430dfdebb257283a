"""Ranked plans and what is reported of them, as attributes and as the keys of the JSON."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from urpm.chance.floor import FloorAndExcess
from urpm.chance.quantiles import named_quantiles
from urpm.model.arrays import Floats
from urpm.model.errors import count
from urpm.results.cautions import caution
from urpm.results.certainty.areas import AreaEstimate, areas
from urpm.results.certainty.certificate import Certificate
from urpm.results.certainty.evidence import (
    fresh_scenarios,
    held_out_days,
    mean_value_plan,
    runner_up,
    site_frequency,
)
from urpm.results.certainty.huge_costs import HugeCost, huge_cost
from urpm.results.certainty.standard_errors import critical_value
from urpm.results.changes import JourneyChanges, reallocated_clients, shifts, site_statuses
from urpm.results.journeys import journeys
from urpm.results.layout import Layout
from urpm.results.nearest_today import nearest_today_as_json
from urpm.results.plan_details import PlanDetails
from urpm.results.records import Cdfs, NearestToday, Proof, cost_error
from urpm.results.remarks import remarks
from urpm.results.served import served
from urpm.results.setup import OVERFULL, Setup
from urpm.results.site_use import SiteUse, overload_warning, site_use


@dataclass(frozen=True)
class RankedPlan:
    rank: int
    sites: tuple[str, ...]
    objective: float  # the criterion's value; for `area`, the expected cost
    area: float | None
    """Between the plan's chance distribution and the ideal one; None without the ideal."""
    area_se: float | None
    area_ci: list[float] | None  # the 95% interval of the area
    expected_cost: float
    expected_cost_se: float | None
    quantiles: dict[str, float]
    named: bool
    area_max: float | None = None  # the most that the area can be, given the ideal's bounds
    placed: bool = True  # False for a named plan that unlisted plans may beat
    mean_distance: float | None = None  # of served demand, as is the worst client's
    worst_distance: float | None = None
    share_within: float | None = None
    unserved_demand: float | None = None
    opening_cost: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Result(Certificate):
    def __repr__(self) -> str:
        best = self.plans[0]
        return f"<Result {self.status}: {', '.join(best.sites)}; objective {best.objective:g}>"

    @property
    def setup(self) -> Setup:
        return self.cdfs.setup

    @property
    def layout(self) -> Layout:
        return self.cdfs.layout

    @property
    def proof(self) -> Proof | None:
        return self.cdfs.proof

    @property
    def allocation(self) -> str:
        return self.cdfs.allocation

    @property
    def criterion_text(self) -> str:
        return self.cdfs.criterion

    @property
    def is_exact(self) -> bool:
        return self.cdfs.is_exact

    @property
    def means(self) -> FloorAndExcess:
        return self.cdfs.means

    @property
    def plan_costs(self) -> Floats:
        return self.cdfs.costs

    @property
    def ranked_count(self) -> int:
        return len(self.cdfs.plans)

    @property
    def clients_switch_sites(self) -> bool:
        return bool(self.cdfs.loads.size)

    @cached_property
    def best(self) -> PlanDetails:
        return PlanDetails(self.cdfs)

    @cached_property
    def today(self) -> PlanDetails | None:
        return PlanDetails(self.cdfs.aside[0]) if self.cdfs.has_current else None

    @cached_property
    def site_statuses(self) -> list[str]:
        return site_statuses(self.cdfs)

    @cached_property
    def journey_changes(self) -> JourneyChanges | None:
        return shifts(self.cdfs)

    @property
    def reallocated_clients(self) -> list[int]:
        return reallocated_clients(self.cdfs.aside[0], self.cdfs) if self.cdfs.has_current else []

    @property
    def nearest_today(self) -> NearestToday | None:
        return self.cdfs.nearest_today

    @property
    def nearest_today_use(self) -> dict[int, SiteUse]:
        return site_use(self.cdfs.aside[0], self.nearest_today.usage) if self.nearest_today else {}

    @property
    def remarks(self) -> list[str]:
        return remarks(self.cdfs)

    @property
    def overload_warnings(self) -> list[str]:
        return overload_warning(self.cdfs)

    @cached_property
    def any_huge_cost(self) -> HugeCost | None:
        return huge_cost(self.cdfs)

    @cached_property
    def plans(self) -> list[RankedPlan]:
        listed = len(self.cdfs.plans)
        estimates = areas(self.ideal, self.cdfs) if self.ideal else [None] * listed
        ranked = [self._with_area(self._ranked(k), own) for k, own in enumerate(estimates)]
        others = enumerate(self.cdfs.aside[self.cdfs.has_current :], listed + 1)
        return ranked + [replace(_beside(own), rank=rank) for rank, own in others]

    @cached_property
    def current(self) -> RankedPlan | None:
        """Today's plan, on the same scenarios. It has no rank, so that is 0."""
        if not self.cdfs.has_current:
            return None
        setup, today = self.cdfs.setup, self.cdfs.aside[0]
        competes = setup.p in (None, today.setup.p) and setup.fingerprint == today.setup.fingerprint
        plan = replace(_beside(today), rank=0, named=False)
        if not (self.ideal and competes and today.excess.shape[1] == self.samples):
            return plan
        error = areas(self.ideal, today)[0].error if not today.is_certain else self.plans[0].area_se
        extra = float(
            today.means.above(self.cdfs.means.floor).excess[0] - self.cdfs.means.excess[0]
        )
        estimate = AreaEstimate(max(0.0, (self.plans[0].area or 0.0) + extra), error)
        return self._with_area(plan, estimate)

    @property
    def opens(self) -> list[str]:
        """The sites of the best plan that are not open today."""
        today = set(self.current.sites) if self.current else None
        return [] if today is None else [own for own in self.plans[0].sites if own not in today]

    @property
    def closes(self) -> list[str]:
        kept = set(self.plans[0].sites)
        return [own for own in self.current.sites if own not in kept] if self.current else []

    def _with_area(self, plan: RankedPlan, estimate: AreaEstimate | None) -> RankedPlan:
        if estimate is None:
            return plan
        (area, error), interval = estimate, None
        if error is not None:
            margin = error and critical_value(self.samples, self.cdfs.setup.days) * error
            interval = [max(0.0, area - margin), area + margin]
        return replace(
            plan, area=area, area_se=error, area_ci=interval, area_max=area + self._slack
        )

    def _ranked(self, k: int) -> RankedPlan:
        cdfs = self.cdfs
        cost_se = 0.0 if cdfs.is_certain else cost_error(cdfs.setup, cdfs.floor, cdfs.excess[k])
        travel = journeys(cdfs, k)
        return RankedPlan(
            rank=k + 1,
            sites=tuple(cdfs.layout.sites[j] for j in cdfs.sites(k)),
            objective=float(cdfs.scores.floor + cdfs.scores.excess[k]),
            area=None,
            area_se=None,
            area_ci=None,
            expected_cost=float(cdfs.means.floor + cdfs.means.excess[k]),
            expected_cost_se=cost_se,
            quantiles=named_quantiles(cdfs.costs[k], is_smooth=cdfs.setup.is_smooth),
            named=bool(cdfs.named[k]),
            placed=bool(cdfs.found[k]) or k < self._placed,
            mean_distance=travel.mean_distance,
            worst_distance=travel.worst_distance,
            share_within=travel.share_within,
            unserved_demand=travel.unserved_demand,
            opening_cost=float(cdfs.opening_cost[k]) if cdfs.setup.has_opening_costs else None,
        )

    @cached_property
    def _slack(self) -> float:
        return self.ideal.slack if self.ideal else 0.0

    @cached_property
    def _placed(self) -> int:
        """How far down the list a named plan's place is one among all plans that are known."""
        if self.cdfs.proof is None:
            return len(self.cdfs.plans)
        return max(int(self.cdfs.found.sum()), self.proven_ranks)

    @property
    def warnings(self) -> list[str]:
        doubts = {
            "the ranking": self.is_in_doubt,
            "the expected costs": not self.cdfs.is_exact,
            "the areas": self.ideal is not None,
            "their errors": self.ideal is not None or not self.cdfs.is_exact,
        }
        figures = [name for name, is_doubted in doubts.items() if is_doubted]
        exact = "The ranking and the expected costs are exact. " if self.is_ranked_exactly else ""
        huge = [self.huge_cost.warning] if self.huge_cost else []
        tails = caution(self.cdfs.setup, figures, "" if huge else exact)
        return [
            *filter(None, [self.cdfs.setup.unproven_least]),
            *huge,
            *tails,
            *overload_warning(self.cdfs),
            *self._of_today,
        ]

    @property
    def today_breaks_limit(self) -> bool:
        cdfs = self.cdfs
        return cdfs.has_current and cdfs.aside[0].setup.max_distance != cdfs.setup.max_distance

    @property
    def _of_today(self) -> list[str]:
        if not self.cdfs.has_current:
            return []
        today, found = self.cdfs.aside[0].setup, []
        if self.today_breaks_limit:
            found.append(
                f"Today's plan does not meet the limit of {self.cdfs.setup.max_distance:g}, and "
                "was priced without it."
            )
        if today.fingerprint == OVERFULL:
            found.append(
                "The loads could not be fitted into today's sites, which were priced as if they "
                "had no capacities."
            )
        if (nearest := self.cdfs.nearest_today) and nearest.moved_clients:
            found.append(
                "Today's plan was priced with the cheapest allocation that fits the capacities, "
                "which may not be where people go today. It does not use the nearest site for "
                f"{count(nearest.moved_clients, 'place')}."
            )
        return found

    @cached_property
    def evidence(self) -> dict[str, Any]:
        cdfs, criterion = self.cdfs, self.criterion
        has_second = len(self.plans) > 1 and self.plans[1].placed
        return {
            "foresight_saving": self.plans[0].area,
            "mean_value_plan": mean_value_plan(cdfs, criterion),
            "runner_up": runner_up(cdfs, criterion, self.is_in_doubt) if has_second else None,
            "site_frequency": site_frequency(self.ideal, cdfs),
            "fresh": fresh_scenarios(cdfs, criterion),
            "holdout": held_out_days(cdfs, criterion),
        }

    @property
    def assignment(self) -> dict[str, str | None]:
        """Each client's site in the best plan. None for a client with no demand and no route."""
        layout = self.cdfs.layout
        sites = (layout.sites[j] if j >= 0 else None for j in self.cdfs.assignment[0])
        return dict(zip(layout.clients, sites, strict=True))

    @property
    def loads(self) -> dict[str, dict[str, float | None]] | None:
        """For each site of the best plan: `expected`, `capacity` and `overload_chance`."""
        layout = self.cdfs.layout
        found = {layout.sites[j]: own._asdict() for j, own in site_use(self.cdfs).items()}
        return None if layout.capacity is None else found

    @property
    def flows(self) -> dict[str, dict[str, float]] | None:
        """With `split`, each client's share at each site that serves it in the best plan."""
        if not self.cdfs.setup.is_split:
            return None
        layout, (client, site, share, _) = self.cdfs.layout, served(self.cdfs, 0)
        found: dict[str, dict[str, float]] = {name: {} for name in layout.clients}
        for i, j, own in zip(client.tolist(), site.tolist(), share.tolist(), strict=True):
            found[layout.clients[i]][layout.sites[j]] = own
        return found

    @property
    def _site_names(self) -> dict[str, str] | None:
        layout = self.cdfs.layout
        listed = sorted({j for own in (self.cdfs, *self.cdfs.aside) for j in own.plans.flat} - {-1})
        names = layout.site_names
        return None if names is None else {layout.sites[j]: names[j] for j in listed}

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` prints."""
        setup, ideal = self.cdfs.setup, self.ideal.to_dict() if self.ideal else None
        if ideal and self.cdfs.is_certain:  # its mean is then an exact one less an area
            ideal["expected_cost_se"] = self.plans[0].area_se
        changes: dict[str, Any] = {"opens": self.opens, "closes": self.closes}
        changes = changes if self.current else dict.fromkeys(changes)
        today = {"rank": None, "nearest": nearest_today_as_json(self.cdfs)}
        return {
            "status": self.status,
            "gap": self.gap,
            "bound": self.bound,
            "p": len(self.plans[0].sites),
            "criterion": self.cdfs.criterion,
            "allocation": self.cdfs.allocation,
            "samples": self.samples,
            "seed": setup.seed,
            "samples_requested": setup.samples,
            "expected_costs": "exact" if self.cdfs.is_exact else "sampled",
            "days": setup.days or None,
            "warnings": self.warnings,
            "remarks": remarks(self.cdfs),
            "proven_ranks": self.proven_ranks,
            "ideal": ideal,
            "plans": list(map(_as_json, self.plans)),
            "max_distance": setup.max_distance,
            "existing_opening_cost": setup.existing_opening_cost or None,
            "current": self.current and _as_json(self.current) | today | changes,
            **changes,
            **self.evidence,
            "assignment": self.assignment,
            "loads": self.loads,
            "flows": self.flows,
            "site_names": self._site_names,
        }


def _as_json(plan: RankedPlan) -> dict[str, Any]:
    """`asdict` would copy the sites one by one, which is slow where there are thousands."""
    return asdict(replace(plan, sites=())) | {"sites": list(plan.sites)}


def _beside(cdfs: Cdfs) -> RankedPlan:
    """A plan that is not ranked, with no area."""
    return replace(Result(None, cdfs).plans[0], placed=False)
