"""What is reported of one plan, as attributes and as the keys of the JSON.

A *plan* is a set of open sites. Its *area* is the area between its chance distribution and the
ideal one, which the `Result` that holds it fills in.
"""

from dataclasses import asdict, dataclass, replace
from typing import Any

from urpm.chance.quantiles import named_quantiles
from urpm.results import rule_standing
from urpm.results.certainty.standard_errors import cost_error
from urpm.results.plan_details import PlanDetails
from urpm.results.records import has_certain_means


@dataclass(frozen=True)
class RankedPlan:
    """One plan of a `Result`: its open sites, what it costs and how far clients travel.

    Costs are demand × distance, or what the spec's ``cost`` makes of that distance, plus any costs
    of the sites. Under coverage they count the demand beyond ``within`` instead. The attributes are
    the keys of a plan in the JSON.

    Attributes
    ----------
    rank : int
        The plan's place in `Result.plans`, from 1. It is 0 for `Result.current`.
    sites : tuple of str
        The ids of the open sites, existing ones included.
    objective : float
        The value of the criterion that ranks the plans. For ``area`` it is the expected cost.
    area : float or None
        The area between the plan's chance distribution and the ideal one, which is what perfect
        foresight would save on average. None without the ideal, and for a plan that is of another
        size or breaks a rule.
    area_se : float or None
        The standard error of `area`. None where it is unknown.
    area_ci : list of float or None
        The low and high ends of the 95% confidence interval of `area`.
    expected_cost : float
        The mean of the plan's cost.
    expected_cost_se : float or None
        The standard error of `expected_cost`: 0 if that is exact, and None if it is unknown.
    quantiles : dict of str to float
        The costs that are not exceeded with a chance of 5%, 50% and 95%, under the keys
        ``"0.05"``, ``"0.5"`` and ``"0.95"``.
    named : bool
        Whether the user named the plan, in ``compare`` or ``sites``.
    area_max : float or None
        The most that `area` can be, given that the ideal's scenarios were solved only to a gap.
    placed : bool
        Whether `rank` is a place among all the plans that are known. It is False for a named plan
        that unlisted plans may beat, for one of another size or that breaks a rule, and for
        today's.
    mean_distance : float or None
        The expected distance of a unit of served demand. None if no demand is served.
    worst_distance : float or None
        The greatest expected distance of any served client.
    share_within : float or None
        The expected share of demand within the distance ``within``. None without that option.
    unserved_demand : float or None
        The expected demand that no site serves. None without an ``unserved_cost``.
    opening_cost : float or None
        The expected cost of opening the sites, which `expected_cost` includes. None if sites have
        no opening costs.
    breaks : tuple of str
        The names of the rules that the plan breaks, and any of ``"max_distance"``, ``"capacity"``,
        ``"min_load"`` and ``"max_load"``. It is empty for a ranked plan.
    cost_parts : dict of str to float, or None
        The parts of `expected_cost`, under the keys ``"travel"``, ``"handling"``, ``"supply"``,
        ``"opening"``, ``"closing"`` and ``"unserved"``. A part that does not apply is 0. None in
        a result that an earlier release stored.

    Examples
    --------
    >>> best, second = urpm.solve("samples/paper.yaml", p=2, samples=256).plans[:2]
    >>> best.rank, best.sites
    (1, ('v2', 'v4'))
    >>> round(best.expected_cost, 1), best.worst_distance
    (26.8, 5.0)
    >>> best.area < second.area
    True
    """

    rank: int
    sites: tuple[str, ...]
    objective: float
    area: float | None
    area_se: float | None
    area_ci: list[float] | None
    expected_cost: float
    expected_cost_se: float | None
    quantiles: dict[str, float]
    named: bool
    area_max: float | None = None
    placed: bool = True
    mean_distance: float | None = None
    worst_distance: float | None = None
    share_within: float | None = None
    unserved_demand: float | None = None
    opening_cost: float | None = None
    breaks: tuple[str, ...] = ()
    cost_parts: dict[str, float] | None = None


def describe_plan(plan: PlanDetails, rank: int, is_placed: bool) -> RankedPlan:
    """Return a plan's public record, as yet without an area."""
    setup = plan.setup
    table = plan.table
    row = plan.row
    if has_certain_means(setup, table):
        expected_cost_se: float | None = 0.0
    else:
        expected_cost_se = cost_error(setup, table.floor, table.excess[row])
    return RankedPlan(
        rank=rank,
        sites=tuple(plan.layout.sites[site] for site in plan.sites),
        objective=float(table.scores.floor + table.scores.excess[row]),
        area=None,
        area_se=None,
        area_ci=None,
        expected_cost=float(table.means.floor + table.means.excess[row]),
        expected_cost_se=expected_cost_se,
        quantiles=named_quantiles(table.costs[row], is_smooth=setup.is_smooth),
        named=bool(table.is_named[row]),
        placed=is_placed,
        mean_distance=plan.journeys.mean_distance,
        worst_distance=plan.journeys.worst_distance,
        share_within=plan.journeys.share_within,
        unserved_demand=plan.journeys.unserved_demand,
        opening_cost=plan.opening_cost,
        breaks=plan.broken_rules,
        cost_parts=plan.cost_parts,
    )


def plan_as_json(plan: RankedPlan, details: PlanDetails) -> dict[str, Any]:
    """Return a plan's attributes, followed by the bounds that it misses and its other figures."""
    # `asdict` would copy the sites one by one, which is slow where there are thousands.
    attributes = asdict(replace(plan, sites=()))
    attributes["sites"] = list(plan.sites)
    attributes["breaks"] = list(plan.breaks)
    attributes["breaches"] = [breach.to_dict() for breach in rule_standing.breaches(details)]
    return attributes | details.table.summary_figures(details.row)
