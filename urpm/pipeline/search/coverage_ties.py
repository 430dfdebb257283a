"""Of the plans that cover equally well, find the one with the shortest journeys.

Under coverage a plan's cost is the demand that it leaves uncovered. That ignores how far people go,
so many plans can tie. A plan's *travel* is its demand × distance. If that is added to the cost with
a small enough weight, the cheapest plan is the one of those ties with the least travel.

`proves(a, b)` tells whether `b` is no more than `a`, but for rounding.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from urpm.model.arrays import Floats
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.sample import MOST_WHOLE_PAIRS, Sample
from urpm.pipeline.sampling.true_distances import with_true_distances
from urpm.pipeline.search.cheapest_flows import solve_allocation
from urpm.runs.stop import Stop
from urpm.solvers.costs import MatrixCosts, closing_costs, cost_table, fixed_costs, with_fixed_costs
from urpm.solvers.flows import Flows, costs_as_served, pair_costs
from urpm.solvers.solution import Plan, Solution, proves
from urpm.solvers.solver import Guidance

_FIRST_SHARE = 1e-3  # of the best plan's cost: what its travel counts for in the first try
_SHRINKING = 0.1  # of the weight at which a plan that covers less would just lose its lead
_MOST_TRIES = 5  # each has a weight ten times smaller, at least
_RESTARTS = 1  # the cost is settled already, so the effort for each try is capped


@dataclass(frozen=True)
class _PlanWithTravel:
    plan: Plan
    flows: Flows | None  # its allocation, where capacities can bind
    cost: float  # the demand that it leaves uncovered, with any opening and closing costs
    travel: float


@dataclass(frozen=True)
class TravelMeter:
    """A way to measure the travel of plans that were chosen for coverage, at mean lengths."""

    sample: Sample

    @cached_property
    def _journey_sample(self) -> Sample:
        return with_true_distances(self.sample)

    def travel_of(self, plan: Plan, flows: Flows | None = None) -> float:
        """Return a plan's demand × distance, less a part that all plans share.

        Clients follow `flows` if there are any, and otherwise go to the site that covers them best.
        """
        journeys = self._journey_sample.scenarios.costs_at_means
        if flows is None:
            if not self.sample.scenarios.network.distance.lengths.varies:
                return float(journeys.serve(np.array(plan)).sum())  # the nearest covers best
            flows = Flows.unsplit(self._journey_sample.assigner.assign(np.array(plan)))
        return float(flows.share @ pair_costs(journeys, flows.client, flows.site))

    def travel_table(self) -> Floats:
        """Return the travel of every pair, as [site, client]."""
        scenarios = self._journey_sample.scenarios
        return cost_table(scenarios.costs_at_means, range(scenarios.shape[1]))


def break_coverage_ties(problem: Problem, sample: Sample, best: Solution, stop: Stop) -> Solution:
    """Return the best plans for coverage, with those that tie in the order of their travel.

    Today's plan comes before all that tie with it, as no site should close for the same coverage.
    Under any other objective, `best` is returned as it is.
    """
    clients, sites = sample.scenarios.shape
    if problem.network.rules.objective != "coverage" or not clients:
        return best
    meter = TravelMeter(sample)
    evaluated_plans = _evaluate_with_travel(best.plans, best.flows, meter)
    leader = evaluated_plans[0]
    least_cost = best.values[0]
    is_proven = proves(best.bound, least_cost)
    may_have_unlisted_ties = is_proven and proves(least_cost, best.unlisted_bound)
    is_worth_searching = may_have_unlisted_ties and clients * sites <= MOST_WHOLE_PAIRS
    if is_worth_searching and leader.travel and _has_a_tie(problem, sample, best, stop):
        evaluated_plans += _find_shorter_ties(problem, meter, leader, stop)

    contenders = evaluated_plans + _evaluate_todays_plan(problem, meter, stop)
    ties = [contender for contender in contenders if proves(leader.cost, contender.cost)]
    worse = [evaluated for evaluated in evaluated_plans if not proves(leader.cost, evaluated.cost)]
    todays_plan = problem.todays_plan
    ties.sort(key=lambda tie: (tie.plan != todays_plan, tie.travel))
    first_by_plan: dict[Plan, _PlanWithTravel] = {}
    for evaluated in ties + worse:
        first_by_plan.setdefault(evaluated.plan, evaluated)
    listed = list(first_by_plan.values())[: problem.goal.top]
    listed_flows = [evaluated.flows for evaluated in listed if evaluated.flows]
    return replace(
        best,
        plans=[evaluated.plan for evaluated in listed],
        values=[evaluated.cost for evaluated in listed],
        flows=listed_flows if best.flows else best.flows,
    )


def _evaluate_todays_plan(
    problem: Problem, meter: TravelMeter, stop: Stop
) -> list[_PlanWithTravel]:
    """Return a list of today's plan, which is empty if there is none or it breaks a rule."""
    plan = problem.todays_plan
    if problem.network.current is None:
        return []
    if not problem.may_rank(plan) or problem.unreachable_clients(plan):
        return []
    if not problem.goal.capacities:
        return _evaluate_with_travel([plan], None, meter)
    fitted = solve_allocation(problem, meter.sample.mean.costs, plan, stop)
    return _evaluate_with_travel(fitted.plans, fitted.flows, meter)


def _has_a_tie(problem: Problem, sample: Sample, best: Solution, stop: Stop) -> bool:
    """Return whether a second plan is as good. That is far quicker to tell than the shortest."""
    values = best.values
    if len(values) < 2:
        goal = replace(problem.goal, top=2, restarts=_RESTARTS)
        values = problem.solver(goal).best_plans(sample.mean.costs, goal, stop, Guidance()).values
    return len(values) > 1 and bool(proves(best.values[0], values[1]))


def _find_shorter_ties(
    problem: Problem, meter: TravelMeter, leader: _PlanWithTravel, stop: Stop
) -> list[_PlanWithTravel]:
    """Return plans that cost no more than `leader`, and that may have less travel.

    It solves for cost plus ever less of the travel, until the answer's cost ties with the leader's.
    """
    costs = meter.sample.mean.costs
    uncovered = cost_table(costs, range(costs.shape[1]))
    travel = meter.travel_table()
    goal = replace(problem.goal, restarts=_RESTARTS)
    typical_demand = float(meter.sample.scenarios.mean_weights.mean())
    weight = _FIRST_SHARE * max(leader.cost, typical_demand) / leader.travel
    ties = []
    for _ in range(_MOST_TRIES):
        pair_totals = MatrixCosts(uncovered + weight * travel)
        combined = with_fixed_costs(pair_totals, fixed_costs(costs), closing_costs(costs))
        solution = problem.solver(goal).best_plans(combined, goal, stop, Guidance())
        evaluated_plans = _evaluate_with_travel(solution.plans, solution.flows, meter)
        ties += [evaluated for evaluated in evaluated_plans if proves(leader.cost, evaluated.cost)]
        if stop or not evaluated_plans or proves(leader.cost, evaluated_plans[0].cost):
            break
        extra_cost = evaluated_plans[0].cost - leader.cost
        travel_saved = leader.travel - evaluated_plans[0].travel
        if extra_cost > weight * travel_saved:
            break  # the search did not even match the leader, so no weight would help
        weight = _SHRINKING * extra_cost / travel_saved
    return ties


def _evaluate_with_travel(
    plans: list[Plan], flows: list[Flows] | None, meter: TravelMeter
) -> list[_PlanWithTravel]:
    """Return a record for each plan, with its cost under coverage and its demand × distance."""
    costs = costs_as_served(meter.sample.mean.costs, plans, flows)
    evaluated_plans = []
    for number, plan in enumerate(plans):
        plan_flows = flows[number] if flows else None
        travel = meter.travel_of(plan, plan_flows)
        evaluated_plans.append(_PlanWithTravel(plan, plan_flows, costs[number], travel))
    return evaluated_plans
