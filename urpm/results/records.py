"""What the paper's first two algorithms produce: the `Ideal`, and the plans' `Cdfs`.

A *plan* is a set of open sites, and a *scenario* is one outcome of all the values that vary. A cost
is kept in two parts, for precision: the *floor*, which the clients would pay even with every site
open, and the *excess* over that. A *score* is the value of the criterion that ranks the plans.

A field of these records is stored in artifacts once `outputs/artifacts/schema.py` lists it. A new
figure of each plan needs no field: see `pipeline/measures/`.
"""

from dataclasses import dataclass

from urpm.chance.floor import Floor
from urpm.chance.quantiles import named_quantiles
from urpm.model.arrays import Floats, Ints
from urpm.results.certainty.standard_errors import cost_error
from urpm.results.layout import Layout
from urpm.results.plan_details import PlanDetails
from urpm.results.plan_table import PlanTable, PricedPlan
from urpm.results.rule_records import RuleCosts
from urpm.results.setup import Setup


@dataclass(frozen=True, eq=False)
class Ideal:
    """The ideal chance distribution Φ: the least cost of each scenario, had it been foreseen.

    Each scenario is solved as a p-median of its own, so no single plan can do better than this in
    any of them. `urpm.ideal` returns one, and `Result.ideal` holds one.

    Attributes
    ----------
    costs : numpy.ndarray
        The least cost that was found in each scenario, with shape (scenarios,).
    expected_cost : float
        The mean of the ideal's cost.
    quantiles : dict of str to float
        The costs that are not exceeded with a chance of 5%, 50% and 95%, under the keys
        ``"0.05"``, ``"0.5"`` and ``"0.95"``.

    See Also
    --------
    ideal : Compute the ideal chance distribution.
    rank : Measure plans against it.

    Examples
    --------
    >>> ideal = urpm.ideal("samples/paper.yaml", p=2, samples=256)
    >>> ideal.costs.shape
    (256,)
    >>> round(ideal.expected_cost, 1)
    26.8
    >>> list(ideal.quantiles)
    ['0.05', '0.5', '0.95']
    """

    setup: Setup
    floor: Floor
    excess: Floats  # [scenario] of the best plan that was found for it
    excess_bounds: Floats  # [scenario] no plan has less excess in it
    open_share: Floats  # [site] the share of the scenarios whose best plan opens it
    gap: float  # the relative gap to which each scenario was to be solved
    cut_short: int  # how many scenarios a time limit stopped before `gap` was reached

    correction: float = 0.0
    """What to add to the mean of the scenarios, as learnt from a plan whose true mean is known."""

    @property
    def costs(self) -> Floats:
        """The least cost that was found in each scenario."""
        return self.floor.costs(self.excess)

    @property
    def bounds(self) -> Floats:
        """A lower bound on the cost of any plan, in each scenario."""
        return self.floor.costs(self.excess_bounds)

    @property
    def slack(self) -> float:
        """The most by which the expected cost is too high, for want of proof in the scenarios."""
        return float((self.excess - self.excess_bounds).mean())

    @property
    def expected_cost(self) -> float:
        """The mean of the ideal's cost."""
        return float(self.costs.mean()) + self.correction

    @property
    def quantiles(self) -> dict[str, float]:
        """The costs at the levels 0.05, 0.5 and 0.95, with those levels as text for keys."""
        return named_quantiles(self.costs, is_smooth=self.setup.is_smooth)

    def to_dict(self) -> dict[str, object]:
        """Return the ideal's figures as plain data, as under the key ``ideal`` of the JSON.

        Returns
        -------
        dict
            ``expected_cost`` and ``quantiles``; ``expected_cost_se``, the standard error of that
            mean; ``bound``, a lower bound on it, or None for sites anywhere; and ``cut_short``, the
            number of scenarios whose solves a time limit stopped.

        Examples
        --------
        >>> urpm.ideal("samples/paper.yaml", p=2, samples=256).to_dict()["cut_short"]
        0
        """
        return {
            "expected_cost": self.expected_cost,
            "quantiles": self.quantiles,
            "expected_cost_se": cost_error(self.setup, self.floor, self.excess),
            "bound": None if self.setup.sites_anywhere else self.expected_cost - self.slack,
            "cut_short": self.cut_short,
        }


@dataclass(frozen=True)
class Proof:
    """What a search established, and how it was run.

    The bounds are scores under `criterion`, less the floor that all scores share.
    """

    criterion: str | None  # None once the plans have lost scenarios, so that it proves nothing
    bound: float  # no plan does better
    unlisted_bound: float | None  # no plan that is not listed does better; None if all are listed
    top: int  # how many plans the search was to list
    gap: float  # the relative gap at which it was allowed to stop
    solver: str
    time_limit: float | None  # in seconds


@dataclass(frozen=True, eq=False)
class MeanValue:
    """The plan that is best when every value is put at its mean, and what it really costs."""

    plan: Ints  # its open sites
    cost_at_means: float  # what it seems to cost with every value at its mean
    costs: Floats  # [scenario]
    expected_cost: float


@dataclass(frozen=True, eq=False)
class Holdout:
    """The plan that the earlier days of a history would give, and its costs on the latest days."""

    plan: Ints  # its open sites
    days: int  # how many of the latest days were held out
    scenarios: Ints  # the numbers of the scenarios that fall on those days
    costs: Floats  # in each of those scenarios


@dataclass(frozen=True, eq=False)
class NearestToday:
    """The figures of today's sites if every client went to its nearest, whatever the capacities."""

    moved_clients: int  # how many the cheapest allocation that fits sends farther than that
    expected_cost: float
    mean_distance: float | None
    worst_distance: float | None
    share_within: float | None
    usage: Floats  # the loads and the chances of missing their bounds, as in the figure `usage`


@dataclass(frozen=True, eq=False)
class Cdfs:
    """The chance distributions Ψ of some plans: the cost of each plan in each scenario.

    `urpm.cdf` returns one, and `Result.cdfs` holds one whose plans are in ranked order. Pass it to
    `urpm.rank` to learn the plans' sites, areas and other figures, or to `urpm.save` to keep it.

    Attributes
    ----------
    costs : numpy.ndarray
        The cost of each plan in each scenario, with shape (plans, scenarios). The scenarios are
        equally likely, and are those of an `Ideal` that was computed with the same options.

    See Also
    --------
    cdf : Compute the chance distributions of the best plans, or of given ones.
    rank : Rank them against the ideal.

    Examples
    --------
    >>> plans = [["v2", "v4"], ["v1", "v6"]]
    >>> cdfs = urpm.cdf("samples/paper.yaml", sites=plans, samples=256)
    >>> cdfs.costs.shape
    (2, 256)
    >>> round(float(cdfs.costs[0].mean()), 1)
    26.8
    """

    setup: Setup
    layout: Layout
    allocation: str  # "fixed" if a client keeps one site in all scenarios, or else "adaptive"
    table: PlanTable  # the plans that compete for a rank
    proof: Proof | None  # None if there was no search
    mean_value: MeanValue | None  # None if nothing varies, or there was no search or no time
    holdout: Holdout | None = None  # only where the network has a history
    current: PricedPlan | None = None  # today's sites, if the spec gives them
    nearest_today: NearestToday | None = None  # only where capacities steer today's allocation
    unranked: tuple[PricedPlan, ...] = ()  # named plans of another size, or that break a rule
    rule_costs: RuleCosts | None = None  # None without rules, or without a search or time for it

    @property
    def costs(self) -> Floats:
        """The cost of each plan in each scenario, as [plan, scenario]."""
        return self.table.costs

    @property
    def is_exact(self) -> bool:
        """Whether the expected costs owe nothing to the choice of scenarios."""
        return self.table.is_exact

    @property
    def priced_plans(self) -> tuple[PricedPlan, ...]:
        """All the plans that are outside the table: today's, and the unranked ones."""
        return (self.current, *self.unranked) if self.current else self.unranked

    @property
    def all_costs(self) -> list[Floats]:
        """The cost in each scenario of each plan in the table, and then of each unranked one."""
        return [*self.table.costs, *(plan.table.costs[0] for plan in self.unranked)]

    def details(self, row: int) -> PlanDetails:
        """Return the allocation and journeys of the plan in that row of the table."""
        return PlanDetails(self.setup, self.layout, self.table, row)

    def details_of(self, plan: PricedPlan) -> PlanDetails:
        """Return the allocation and journeys of a plan that is outside the table."""
        return PlanDetails(self.setup, self.layout, plan.table, broken_rules=plan.broken_rules)


def has_certain_means(setup: Setup, table: PlanTable) -> bool:
    """Return whether the plans' expected costs have no error at all.

    Those of a history always have some, since other days could have been recorded.
    """
    return table.is_exact and not setup.days
