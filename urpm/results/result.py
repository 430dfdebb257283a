"""Ranked plans, what is proven of them, and the keys of the JSON."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from urpm.chance.criteria import Criterion, parse_criterion
from urpm.chance.ranking import regrets
from urpm.results.evidence import fresh_scenarios, mean_value_plan, runner_up, site_frequency
from urpm.results.records import Cdfs, Ideal, named_quantiles
from urpm.results.standard_errors import critical_value, standard_error
from urpm.solvers.solution import proves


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


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    ideal: Ideal | None
    cdfs: Cdfs  # the plans' costs in each scenario, best plan first

    def __repr__(self) -> str:
        best = self.plans[0]
        return f"<Result {self.status}: {', '.join(best.sites)}; objective {best.objective:g}>"

    @cached_property
    def plans(self) -> list[RankedPlan]:
        return [self._ranked(k) for k in range(len(self.cdfs.plans))]

    def _ranked(self, k: int) -> RankedPlan:
        cdfs, costs, random = self.cdfs, self.cdfs.costs[k], self.cdfs.setup.random
        area = error = interval = None
        if self.ideal is not None:
            regret = regrets(costs, self.ideal.costs)
            area, error = float(regret.mean()), standard_error(regret, random)
            if error is not None:
                margin = error and critical_value(len(costs)) * error
                interval = [max(0.0, area - margin), area + margin]
        return RankedPlan(
            rank=k + 1,
            sites=tuple(cdfs.layout.sites[j] for j in cdfs.plans[k]),
            objective=float(cdfs.objective[k]),
            area=area,
            area_se=error,
            area_ci=interval,
            expected_cost=float(costs.mean()),
            expected_cost_se=standard_error(costs, random),
            quantiles=named_quantiles(costs),
            named=bool(cdfs.named[k]),
        )

    @property
    def samples(self) -> int:
        """The scenarios used: fewer than were asked for if time ran out."""
        return int(self.cdfs.costs.shape[1])

    @property
    def criterion(self) -> Criterion:
        return parse_criterion(self.cdfs.criterion)

    @property
    def is_searched(self) -> bool:
        """Whether the plans come from a search under the criterion that now ranks them."""
        return self.cdfs.proof is not None and self.cdfs.proof.criterion == self.cdfs.criterion

    @cached_property
    def bound(self) -> float | None:
        """No plan's objective is better than this, on these scenarios. None without a search."""
        if self.cdfs.proof is None:
            return None
        loss, bound, best = self.criterion.loss, self.cdfs.proof.bound, self.plans[0].objective
        if not self.is_searched:  # Ψ ≤ Φ bounds every criterion
            floor = self.ideal.bounds if self.ideal else np.zeros(1)
            bound = float(self.criterion.score(floor))
        return best if proves(loss(bound), loss(best)) else bound

    @property
    def gap(self) -> float | None:
        """The distance from the best objective to the bound, as a share of the larger."""
        if (bound := self.bound) is None:
            return None
        best = self.plans[0].objective
        return abs(best - bound) / max(best, bound) if best != bound else 0.0

    @property
    def status(self) -> str:
        """`optimal` when proven, `evaluated` when no search was made, and otherwise `feasible`."""
        if self.gap is None:
            return "evaluated"
        is_whole = self.is_searched and self.samples == self.cdfs.setup.samples
        return "optimal" if self.gap == 0 and is_whole else "feasible"

    @property
    def proven_ranks(self) -> int:
        """How many of the listed plans are proven to hold their place among all plans."""
        if self.cdfs.proof is None or self.status != "optimal":
            return 0
        if (rest := self.cdfs.proof.rest) is None:
            return len(self.plans)
        loss = self.criterion.loss
        return max(1, int(proves(loss(rest), loss(self.cdfs.objective)).sum()))

    @cached_property
    def evidence(self) -> dict[str, Any]:
        cdfs, criterion = self.cdfs, self.criterion
        return {
            "foresight_saving": self.plans[0].area,
            "mean_value_plan": mean_value_plan(cdfs, criterion),
            "runner_up": runner_up(cdfs, criterion),
            "site_frequency": site_frequency(self.ideal, cdfs),
            "fresh": fresh_scenarios(cdfs, criterion),
        }

    @property
    def assignment(self) -> dict[str, str | None]:
        """Each client's site in the best plan. None for a client with no demand and no route."""
        layout = self.cdfs.layout
        sites = (layout.sites[j] if j >= 0 else None for j in self.cdfs.assignment[0])
        return dict(zip(layout.clients, sites, strict=True))

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` prints."""
        setup = self.cdfs.setup
        return {
            "status": self.status,
            "gap": self.gap,
            "bound": self.bound,
            "p": setup.p,
            "criterion": self.cdfs.criterion,
            "allocation": self.cdfs.allocation,
            "samples": self.samples,
            "seed": setup.seed,
            "samples_requested": setup.samples,
            "proven_ranks": self.proven_ranks,
            "ideal": self.ideal and self.ideal.to_dict(),
            "plans": [asdict(plan) | {"sites": list(plan.sites)} for plan in self.plans],
            **self.evidence,
            "assignment": self.assignment,
        }


def savings(results: Sequence[Result]) -> list[float | None]:
    """For each result of a sweep, the fall in expected cost per site added since the one before."""
    best = [result.plans[0] for result in results]
    return [None] + [
        (old.expected_cost - new.expected_cost) / (len(new.sites) - len(old.sites))
        for old, new in pairwise(best)
    ]
