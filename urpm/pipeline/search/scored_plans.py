"""The plans that a risk search has scored, and what it has proven of all the others.

A *risk search* is the search for a criterion or an allocation that is not one plain p-median. To
*score* a plan is to evaluate it on every scenario. Its *loss* is the criterion's value as something
to minimise. Losses and costs are measured as an *excess* over a *floor* that no plan can change.
Under capacities a plan also has *flows*, which say what share of each client goes to each site.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from urpm.chance.allocation import allocate
from urpm.chance.expected_costs import MeanCosts
from urpm.chance.floor import Floor
from urpm.chance.ranking import rounded
from urpm.model.arrays import Floats, Ints
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.evaluation import evaluate
from urpm.pipeline.sampling.sample import Sample, weighted_costs
from urpm.pipeline.sampling.scoring import expected_costs_of, scores_of
from urpm.pipeline.search.cheapest_flows import solve_allocation
from urpm.pipeline.search.coverage_ties import TravelMeter
from urpm.solvers.costs import Costs
from urpm.solvers.flows import Flows
from urpm.solvers.solution import Plan, Solution, WarmStart, plans_as_array, proves
from urpm.solvers.solver import Guidance

SEARCH_TITLE = "Searching for the best plans"
ROUGH_GAP = 1e-4  # for a solve that only suggests plans, and whose bound is of no use
_RESTARTS = 2  # for each solve when there is no time limit, so that even the largest search ends
_BATCH_NUMBERS = 10**7  # plans are scored in batches of about this many costs
_LEAST_BATCH = 16  # plans, since a batch shares its shortest paths


class _Score(NamedTuple):
    """The figures that order plans, in that order. They are rounded, so that ties are exact."""

    loss: float
    mean: float  # the expected cost


_UNSCORED = _Score(math.inf, math.inf)


class ScoredPlans:
    """The state that all risk searches share. They propose plans, and it keeps the best.

    A search sets `unscored_bound` itself, as it proves more.
    """

    def __init__(self, problem: Problem, sample: Sample, context: Context) -> None:
        self.problem = problem
        self.sample = sample
        self.context = context
        self.goal = problem.goal
        self.criterion = problem.criterion
        self.scenarios = sample.scenarios
        self.stop = context.stop
        self.unscored_bound = 0.0  # no plan that has not been scored has less loss
        self.worst_loss = 0.0  # the greatest so far, of any plan with any allocation
        self.floor = Floor(0.0, np.empty(0))  # known once any plan has been scored
        self.best_excess = np.empty(0)  # [scenario] of the best plan
        self._scores: dict[Plan, _Score] = {}
        self._tried: set[Plan] = set()  # the plans that were scored, or were found to have no score
        self._leaders: list[Plan] = []  # the best plans in order: those to list, and one more
        self._flows: dict[Plan, Flows] = {}  # where capacities can bind
        self._travel_meter = TravelMeter(sample)

    @property
    def best(self) -> Plan:
        return self._leaders[0]

    @property
    def cost_ranks(self) -> Ints:
        """Each scenario's rank by what the best plan costs in it, from 0 for the cheapest."""
        return np.argsort(np.argsort(self.floor.drift + self.best_excess))

    def loss_at(self, rank: int) -> float:
        """Return the loss of the plan of that rank, from 0. It is infinite if there is none yet."""
        return self._score_at(rank).loss

    def mean_at(self, rank: int) -> float:
        """Return the expected excess of the plan of that rank, which breaks ties in loss."""
        return self._score_at(rank).mean

    @property
    def longest_list(self) -> int:
        """The most plans that it is worth asking a solver for at once."""
        return max(self.goal.top, self.problem.solver(self.goal).longest_list)

    @property
    def is_done(self) -> bool:
        """Whether time is up, or all the plans to list are proven to within the gap."""
        needed_bound = self.loss_at(self.goal.top - 1) * (1 - self.goal.gap)
        return bool(self.stop or proves(self.unscored_bound, needed_bound))

    def site_counts(self) -> Ints:
        """Return, for each site, how many of the scored plans open it."""
        return np.bincount(np.concatenate(list(self._scores)), minlength=self.scenarios.shape[1])

    def consider(
        self, plans: Iterable[Plan], flows: list[Flows] | None = None, *, are_allowed: bool = False
    ) -> bool:
        """Score the plans that are new and keep any rules. Return False if time ran out.

        Until some plan has a score, time cannot run out. Plans that come with `flows` count as new
        each time, and keep whichever flows score best. `are_allowed` spares testing the rules.
        """
        numbers_per_plan = max(self.scenarios.count, self.scenarios.shape[0])
        batch_size = max(_LEAST_BATCH, _BATCH_NUMBERS // numbers_per_plan)
        known_flows = dict(zip(plans, flows, strict=True)) if flows else {}
        new_plans = (plan for plan in plans if flows or plan not in self._tried)
        if self.goal.has_rules and not are_allowed:
            keeps_rules = self.goal.keeps_rules
            new_plans = (plan for plan in new_plans if keeps_rules(plan, known_flows.get(plan)))
        while batch := list(dict.fromkeys(islice(new_plans, batch_size))):
            if self.stop and self._scores:
                return False
            batch_flows = None
            if self.goal.capacities:
                flows_by_plan = self._fit_loads(batch, known_flows)
                batch = list(flows_by_plan)
                batch_flows = list(flows_by_plan.values())
            if batch and not self._score_batch(batch, batch_flows):
                return False
        return True

    def consider_cheapest(
        self, costs: Costs, top: int, start: WarmStart | None = None, gap: float = 0.0
    ) -> Solution:
        """Solve the p-median on `costs`, score its `top` plans, and return its solution.

        The solution's `unlisted_bound` holds for every plan that this has not scored.
        """
        if self.stop:
            return Solution([], [], 0.0, 0.0)
        restarts = None if self.stop.remaining < math.inf else _RESTARTS
        goal = replace(self.goal, top=top, gap=max(gap, self.goal.gap), restarts=restarts)
        solver = self.problem.solver(goal, shape=costs.shape)
        with (
            self.context.executor.progress.step(SEARCH_TITLE),
            time_budget.RISK_SOLVE.of(self.stop) as stop,
            time_budget.BEST_PLAN.of(stop) as move_on,
        ):
            solution = solver.best_plans(costs, goal, stop, Guidance(start, move_on))
        has_scored_all = self.consider(solution.plans, solution.flows, are_allowed=True)
        # Under capacities, the listed sites may have other allocations that score better.
        if has_scored_all and not goal.capacities:
            return solution
        return replace(solution, unlisted_bound=solution.bound)

    def weighted_costs(self, emphasis: Floats) -> MeanCosts:
        """Return each pair's mean cost, with a weight in `emphasis` for each scenario.

        They are incomplete if time runs out, but `consider_cheapest` then makes no use of them.
        """
        return weighted_costs(self.context, self.scenarios, emphasis)

    def solution(self) -> Solution:
        """Return the best plans so far, with their losses for values."""
        plans = self._leaders[: self.goal.top]
        losses = [self._scores[plan].loss for plan in plans]
        return Solution(
            plans=plans,
            values=losses,
            bound=min(self.unscored_bound, losses[0]),
            unlisted_bound=min(self.unscored_bound, self.loss_at(self.goal.top)),
            flows=[self._flows[plan] for plan in plans] if self._flows else None,
        )

    def _score_at(self, rank: int) -> _Score:
        return self._scores[self._leaders[rank]] if rank < len(self._leaders) else _UNSCORED

    def _fit_loads(self, plans: list[Plan], known_flows: dict[Plan, Flows]) -> dict[Plan, Flows]:
        """Return each plan's known flows, or else its cheapest. A plan with none is left out."""
        flows_by_plan = {}
        for plan in plans:
            if plan in known_flows:
                flows_by_plan[plan] = known_flows[plan]
                continue
            fitted = solve_allocation(self.problem, self.sample.mean.costs, plan, self.stop)
            if fitted.flows:
                flows_by_plan[plan] = fitted.flows[0]
        self._tried.update(plans)
        return flows_by_plan

    def _score_batch(self, batch: list[Plan], flows: list[Flows] | None) -> bool:
        """Evaluate the plans on every scenario and record them. Return False if time ran out."""
        problem = self.problem
        scenarios = self.scenarios
        plans = plans_as_array(batch)
        rule = problem.settings.allocation
        allocation = allocate(rule, scenarios, plans, self.sample.assigner, flows)
        enough = self.stop if self._scores else None
        costs = evaluate(self.context, scenarios, allocation, enough)
        if costs.excess.shape[1] < scenarios.count:
            return False
        self._tried.update(batch)
        self.floor = costs.floor
        means = expected_costs_of(problem, self.sample, plans, flows, costs)
        losses = self.criterion.loss(scores_of(problem, allocation, costs, means).excess)
        improved = self._keep_better_scores(batch, losses, means.excess)
        if flows:
            self._flows |= {plan: flows[row] for plan, row in improved.items()}
        self._update_leaders(improved)
        if self._leaders and self.best in improved:
            self.best_excess = costs.excess[improved[self.best]].copy()
            self.context.incumbent.update(self.best)
        return True

    def _keep_better_scores(
        self, batch: list[Plan], losses: Floats, means: Floats
    ) -> dict[Plan, int]:
        """Keep the scores that are new or better than before. Return those plans' rows."""
        rows = np.flatnonzero(np.isfinite(means))  # of the plans that serve every client
        self.worst_loss = float(losses[rows].max(initial=self.worst_loss))
        scores = map(_Score, rounded(losses[rows]).tolist(), rounded(means[rows]).tolist())
        improved = {}
        for row, score in zip(rows.tolist(), scores, strict=True):
            plan = batch[row]
            if score < self._scores.get(plan, _UNSCORED):
                self._scores[plan] = score
                improved[plan] = row
        return improved

    def _update_leaders(self, improved: Iterable[Plan]) -> None:
        """Sort the improved plans in among the leaders, and keep as many as are needed."""
        leader_count = self.goal.top + 1
        in_order = sorted({*self._leaders, *improved}, key=lambda plan: (self._scores[plan], plan))
        # A plan can seem to serve everyone just because a client drew no demand.
        serve = self.scenarios.costs_at_means.serve
        feasible = (plan for plan in in_order if np.isfinite(serve(np.array(plan))).all())
        self._leaders = list(islice(feasible, leader_count))
        if self._leaders and self.problem.network.rules.objective == "coverage":
            last_score = self._scores[self._leaders[-1]]
            tied_with_last = takewhile(lambda plan: self._scores[plan] == last_score, feasible)
            self._leaders = self._sort_by_travel([*self._leaders, *tied_with_last])[:leader_count]

    def _sort_by_travel(self, plans: list[Plan]) -> list[Plan]:
        """Sort plans for coverage by their scores. Ties go to today's, and then by travel."""
        today = self.problem.todays_plan
        travel = {plan: self._travel_meter.travel_of(plan, self._flows.get(plan)) for plan in plans}
        return sorted(plans, key=lambda plan: (self._scores[plan], plan != today, travel[plan]))
