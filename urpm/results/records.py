"""What the first two stages produce. A field is stored once `artifacts/schema` lists it."""

from dataclasses import dataclass
from functools import cached_property

from urpm.chance.floor import Floor, FloorAndExcess
from urpm.chance.quantiles import named_quantiles
from urpm.model.arrays import Flags, Floats, Ints
from urpm.results.certainty.standard_errors import standard_error
from urpm.results.layout import Layout
from urpm.results.setup import Setup

PART_COLUMNS = 4


@dataclass(frozen=True, eq=False)
class Ideal:
    """The ideal chance distribution Φ: the least cost of each scenario, had it been foreseen."""

    setup: Setup
    floor: Floor
    excess: Floats  # of the best plan found for each scenario
    excess_bounds: Floats  # no plan has less in that scenario
    open_share: Floats  # for each site, the share of the scenarios whose best plan opens it
    gap: float
    cut_short: int  # the scenarios that a time limit stopped before `gap` was reached
    correction: float = 0.0  # to the mean of the scenarios, from a plan whose mean is known

    @property
    def costs(self) -> Floats:
        return self.floor.costs(self.excess)

    @property
    def bounds(self) -> Floats:
        return self.floor.costs(self.excess_bounds)

    @property
    def slack(self) -> float:
        """The most by which the expected cost is too high, for want of proof in the scenarios."""
        return float((self.excess - self.excess_bounds).mean())

    @property
    def expected_cost(self) -> float:
        return float(self.costs.mean()) + self.correction

    @property
    def quantiles(self) -> dict[str, float]:
        return named_quantiles(self.costs, is_smooth=self.setup.is_smooth)

    def to_dict(self) -> dict[str, object]:
        return {
            "expected_cost": self.expected_cost,
            "quantiles": self.quantiles,
            "expected_cost_se": cost_error(self.setup, self.floor, self.excess),
            "bound": self.expected_cost - self.slack,
            "cut_short": self.cut_short,
        }


@dataclass(frozen=True)
class Proof:
    """What a search established, in the units of its criterion and above the scores' floor."""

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
    expected_cost: float


@dataclass(frozen=True, eq=False)
class Holdout:
    """The plan that the earlier days of a history would give, and its costs on the latest."""

    plan: Ints
    days: int
    scenarios: Ints  # those of the latest days
    costs: Floats


@dataclass(frozen=True, eq=False)
class NearestToday:
    """Today's sites if every client went to its nearest one, whatever their capacities."""

    moved_clients: int  # whom the cheapest allocation that fits sends farther than that
    expected_cost: float
    mean_distance: float | None
    worst_distance: float | None
    share_within: float | None
    usage: Floats  # each site's expected load and chance of overload, as [2, site]


@dataclass(frozen=True, eq=False)
class Cdfs:
    """The chance distributions Ψ of some plans. Arrays have a row for each plan."""

    setup: Setup
    layout: Layout
    allocation: str
    criterion: str
    plans: Ints  # their sites; under `p: auto`, a short plan's row ends in -1
    floor: Floor
    excess: Floats  # as [plan, scenario]
    means: FloorAndExcess  # the expected costs
    is_exact: bool  # whether those owe nothing to the scenarios
    scores: FloorAndExcess  # under the criterion
    fresh: Floats  # the costs on an independent sample; no columns where nothing is sampled
    assignment: Ints
    """Each client's site of least expected cost; -1 if it is unserved, or idle with no route."""
    distance: Floats  # each client's expected distance; NaN if it is idle or unserved
    parts: Floats
    """Of the clients that are split, as [plan, part, (client, site, share, distance)]. A share of 0
    is no part, and a site of -1 is none. Such a client's `assignment` is its largest part."""
    share_within: Floats  # of demand, within `setup.within`; NaN without that
    opening_cost: Floats  # expected, and part of every cost; NaN where sites have none
    loads: Floats
    """Each open site's expected demand and its cost, as [plan, 2, site], where clients change
    site between scenarios. Otherwise it has no rows, since `assignment` tells."""
    usage: Floats
    """Each open site's expected load and its chance of overload, as [plan, 2, site]. It has no rows
    where there are no capacities."""
    named: Flags  # whether the user named the plan
    found: Flags  # whether a search found it
    proof: Proof | None  # None if there was no search
    mean_value: MeanValue | None
    aside: tuple["Cdfs", ...] = ()
    """Plans that are priced but not ranked, one to each: today's, and named ones of other sizes."""
    has_current: bool = False  # whether the first of those is today's
    holdout: Holdout | None = None
    nearest_today: NearestToday | None = None  # only where capacities steer today's allocation

    @property
    def is_certain(self) -> bool:
        """Whether the expected costs have no error: exact, and not only for some recorded days."""
        return self.is_exact and not self.setup.days

    def sites(self, plan: int) -> Ints:
        row: Ints = self.plans[plan]
        return row[row >= 0]

    @cached_property
    def costs(self) -> Floats:
        """As [plan, scenario]."""
        return self.floor.costs(self.excess)

    @property
    def objective(self) -> Floats:
        return self.scores.total


def cost_error(setup: Setup, floor: Floor, excess: Floats) -> float | None:
    """The standard error of the mean of these costs."""
    return standard_error(floor.drift + excess, setup, floor.base)
