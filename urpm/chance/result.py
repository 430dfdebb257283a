"""Ranked plans, and how far they can be trusted."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from urpm.chance.curves import QUANTILES, quantiles, standard_error
from urpm.chance.records import Cdfs, Ideal
from urpm.median.solution import proves


@dataclass(frozen=True)
class RankedPlan:
    rank: int
    sites: tuple[str, ...]
    objective: float
    """The criterion's value; for `area`, the expected cost."""
    area: float | None
    """Between the plan's chance distribution and the ideal one; None without the ideal."""
    area_se: float | None
    expected_cost: float
    expected_cost_se: float | None
    quantiles: dict[str, float]
    named: bool


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    ideal: Ideal | None
    cdfs: Cdfs
    """The plans' costs in each scenario, best plan first."""

    def __repr__(self) -> str:
        best = self.plans[0]
        return f"<Result {self.status}: {', '.join(best.sites)}; objective {best.objective:g}>"

    @cached_property
    def plans(self) -> list[RankedPlan]:
        cdfs, random, ranked = self.cdfs, self.cdfs.setup.random, []
        for k, costs in enumerate(cdfs.costs):
            regret = None if self.ideal is None else costs - self.ideal.costs
            ranked.append(
                RankedPlan(
                    rank=k + 1,
                    sites=tuple(cdfs.layout.sites[j] for j in cdfs.plans[k]),
                    objective=float(costs.mean()),
                    area=None if regret is None else float(regret.mean()),
                    area_se=None if regret is None else standard_error(regret, random),
                    expected_cost=float(costs.mean()),
                    expected_cost_se=standard_error(costs, random),
                    quantiles=dict(
                        zip(map(str, QUANTILES), quantiles(costs).tolist(), strict=True)
                    ),
                    named=bool(cdfs.named[k]),
                )
            )
        return ranked

    @property
    def samples(self) -> int:
        """The scenarios used: fewer than were asked for if time ran out."""
        return int(self.cdfs.costs.shape[1])

    @property
    def bound(self) -> float | None:
        """No plan's objective is better than this, on these scenarios. None without a search."""
        if self.cdfs.proof is None:
            return None
        bound, best = self.cdfs.proof.bound, self.plans[0].objective
        return best if proves(bound, best) else bound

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
        return (
            "optimal" if self.gap == 0 and self.samples == self.cdfs.setup.samples else "feasible"
        )

    @property
    def proven_ranks(self) -> int:
        """How many of the listed plans are proven to hold their place among all plans."""
        if self.cdfs.proof is None or self.status != "optimal":
            return 0
        rest = self.cdfs.proof.rest
        return max(1, sum(rest is None or proves(rest, plan.objective) for plan in self.plans))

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
            "assignment": self.assignment,
        }
