"""What the first two stages produce. A field is stored once `artifacts/schema` lists it."""

from dataclasses import dataclass

from urpm.chance.distributions import QUANTILES, quantiles
from urpm.model.arrays import Flags, Floats, Ints
from urpm.results.layout import Layout
from urpm.results.standard_errors import standard_error


def named_quantiles(costs: Floats) -> dict[str, float]:
    return dict(zip(map(str, QUANTILES), quantiles(costs).tolist(), strict=True))


@dataclass(frozen=True)
class Setup:
    """Which problem was solved, on which scenarios."""

    network: str
    fingerprint: str
    p: int
    samples: int
    """The scenarios asked for. A time limit can leave fewer in the arrays."""
    seed: int
    grid: float | None
    random: bool  # whether the scenarios are a random sample, so that results have a standard error
    metric: str | None


@dataclass(frozen=True, eq=False)
class Ideal:
    """The ideal chance distribution Φ: the least cost of each scenario, had it been foreseen."""

    setup: Setup
    costs: Floats  # the best cost found for each scenario
    bounds: Floats  # no plan costs less in that scenario
    open_share: Floats  # for each site, the share of the scenarios whose best plan opens it
    gap: float
    cut_short: int  # the scenarios that a time limit stopped before `gap` was reached

    @property
    def expected_cost(self) -> float:
        return float(self.costs.mean())

    @property
    def quantiles(self) -> dict[str, float]:
        return named_quantiles(self.costs)

    def to_dict(self) -> dict[str, object]:
        return {
            "expected_cost": self.expected_cost,
            "quantiles": self.quantiles,
            "expected_cost_se": standard_error(self.costs, self.setup.random),
            "bound": float(self.bounds.mean()),
            "cut_short": self.cut_short,
        }


@dataclass(frozen=True)
class Proof:
    """What a search established, in the units of its criterion."""

    criterion: str  # empty once the plans have lost scenarios, so that it matches none
    bound: float  # no plan does better
    rest: float | None  # no plan that is not listed does better; None if all are listed
    top: int
    gap: float
    solver: str
    time_limit: float | None


@dataclass(frozen=True, eq=False)
class MeanValue:
    """The best plan when every value is put at its mean."""

    plan: Ints
    cost_at_means: float
    costs: Floats


@dataclass(frozen=True, eq=False)
class Cdfs:
    """The chance distributions Ψ of some plans. Arrays have a row for each plan."""

    setup: Setup
    layout: Layout
    allocation: str
    criterion: str
    plans: Ints
    costs: Floats  # as [plan, scenario]
    objective: Floats
    fresh: Floats  # the costs on an independent sample; no columns where nothing is sampled
    assignment: Ints
    """Each client's site of least expected cost, or -1 for an idle client out of reach."""
    distance: Floats  # each client's expected distance; NaN for a client with no demand
    named: Flags  # whether the user named the plan
    proof: Proof | None  # None if there was no search
    mean_value: MeanValue | None
