"""Of the plans that cover equally well, find the one with the shortest journeys.

Coverage ignores how far people go, so many plans can tie. If each client's journey is added to
its cost with a small enough weight, the cheapest plan is the one of them with the least travel.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from urpm.model.arrays import Floats
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.coverage_journeys import as_travelled
from urpm.pipeline.sampling.sample import MOST_WHOLE_PAIRS, Sample
from urpm.pipeline.search.cheapest_flows import allocation_of
from urpm.runs.stop import Stop
from urpm.solvers.costs import MatrixCosts, cost_table, fixed_costs, with_fixed_costs
from urpm.solvers.flows import Flows, costs_as_served, pair_costs
from urpm.solvers.solution import Plan, Solution, proves
from urpm.solvers.solver import Guidance

_FIRST_SHARE = 1e-3  # of the best plan's cost: what its travel counts for in the first try
_SHRINKING = 0.1  # of the weight at which a plan that covers less would just lose its lead
_MOST_TRIES = 5  # each has a weight ten times smaller, at least
_RESTARTS = 1  # the cost is settled already, so the effort for each try is capped


@dataclass(frozen=True)
class _Candidate:
    plan: Plan
    flows: Flows | None
    cost: float  # the demand that it leaves uncovered, with any opening costs
    travel: float


@dataclass(frozen=True)
class Travel:
    """Measures the journeys that plans for coverage stand for, with every length at its mean."""

    sample: Sample

    @cached_property
    def _travelled(self) -> Sample:
        return as_travelled(self.sample)

    def of(self, plan: Plan, flows: Flows | None = None) -> float:
        """Return a plan's demand × distance, less a part that all plans share."""
        journeys = self._travelled.scenarios.costs_at_means
        if flows is None and not self.sample.scenarios.network.distance.lengths.varies:
            return float(journeys.serve(np.array(plan)).sum())
        client, site, share = flows or Flows.unsplit(
            self._travelled.mean.costs.assign(np.array(plan))
        )
        return float(share @ pair_costs(journeys, client, site))

    def by_site(self) -> Floats:
        scenarios = self._travelled.scenarios
        return cost_table(scenarios.costs_at_means, range(scenarios.shape[1]))


def with_shortest_of_equals(
    problem: Problem, sample: Sample, best: Solution, stop: Stop
) -> Solution:
    """Return the best plans for coverage, with those that tie in the order of their travel.

    Today's plan comes before all that tie with it, as no site should close for the same coverage.
    """
    clients, sites = sample.scenarios.shape
    if problem.network.rules.objective != "coverage" or not clients:
        return best
    travel = Travel(sample)
    candidates = _candidates(best, sample, travel)
    least_cost = best.values[0]
    may_have_unlisted_ties = proves(best.bound, least_cost) and proves(
        least_cost, best.unlisted_bound
    )
    is_worth_it = may_have_unlisted_ties and clients * sites <= MOST_WHOLE_PAIRS
    if is_worth_it and candidates[0].travel and _has_a_tie(problem, sample, best, stop):
        candidates += _shorter_ties(problem, sample, travel, candidates[0], stop)
    today = problem.todays_plan
    contenders = candidates + _today(problem, sample, travel, stop)
    ties = [tie for tie in contenders if proves(candidates[0].cost, tie.cost)]
    worse = [rival for rival in candidates if not proves(candidates[0].cost, rival.cost)]
    by_plan: dict[Plan, _Candidate] = {}
    for candidate in sorted(ties, key=lambda tie: (tie.plan != today, tie.travel)) + worse:
        by_plan.setdefault(candidate.plan, candidate)
    listed = list(by_plan.values())[: problem.goal.top]
    return replace(
        best,
        plans=[candidate.plan for candidate in listed],
        values=[candidate.cost for candidate in listed],
        flows=best.flows and [candidate.flows for candidate in listed if candidate.flows],
    )


def _today(problem: Problem, sample: Sample, travel: Travel, stop: Stop) -> list[_Candidate]:
    """Return today's plan, if there is one and it has an allowed size."""
    if problem.network.current is None:
        return []
    plan = problem.todays_plan
    if problem.goal.p not in (None, len(plan)) or problem.left_out(plan):
        return []
    solution = Solution([plan], [], 0.0, 0.0)
    if problem.goal.capacities:
        solution = allocation_of(problem, sample.mean.costs, plan, stop)
    return _candidates(solution, sample, travel)


def _has_a_tie(problem: Problem, sample: Sample, best: Solution, stop: Stop) -> bool:
    """Return whether a second plan is as good. That is far quicker to tell than the shortest."""
    values = best.values
    if len(values) < 2:
        goal = replace(problem.goal, top=2, restarts=_RESTARTS)
        values = problem.solver(goal).best_plans(sample.mean.costs, goal, stop, Guidance()).values
    return len(values) > 1 and bool(proves(best.values[0], values[1]))


def _shorter_ties(
    problem: Problem, sample: Sample, travel: Travel, best: _Candidate, stop: Stop
) -> list[_Candidate]:
    """Solve for cost plus ever less of the travel, until the answer ties with `best`."""
    costs = sample.mean.costs
    uncovered = cost_table(costs, range(costs.shape[1]))
    journeys = travel.by_site()
    goal = replace(problem.goal, restarts=_RESTARTS)
    typical_demand = float(sample.scenarios.mean_weights.mean())
    weight = _FIRST_SHARE * max(best.cost, typical_demand) / best.travel
    ties = []
    for _ in range(_MOST_TRIES):
        combined = with_fixed_costs(MatrixCosts(uncovered + weight * journeys), fixed_costs(costs))
        solution = problem.solver(goal).best_plans(combined, goal, stop, Guidance())
        candidates = _candidates(solution, sample, travel)
        ties += [tie for tie in candidates if proves(best.cost, tie.cost)]
        if stop or not candidates or proves(best.cost, candidates[0].cost):
            break
        loss = candidates[0].cost - best.cost
        saving = best.travel - candidates[0].travel
        if loss > weight * saving:  # the search did not even match `best`, so no weight would help
            break
        weight = _SHRINKING * loss / saving
    return ties


def _candidates(solution: Solution, sample: Sample, travel: Travel) -> list[_Candidate]:
    costs = costs_as_served(sample.mean.costs, solution.plans, solution.flows)
    candidates = []
    for number, plan in enumerate(solution.plans):
        flows = solution.flows[number] if solution.flows else None
        candidates.append(_Candidate(plan, flows, costs[number], travel.of(plan, flows)))
    return candidates
