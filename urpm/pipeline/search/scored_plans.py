"""The plans that a risk search has scored, and what it has proven of the others."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice, takewhile

import numpy as np

from urpm.chance.allocation import allocate
from urpm.chance.expected_costs import MeanCosts
from urpm.chance.floor import Floor
from urpm.chance.ranking import rounded
from urpm.model.arrays import Floats, Ints
from urpm.pipeline.context import Context
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.time_budget import BEST_PLAN, RISK_SOLVE
from urpm.pipeline.sampling.evaluation import evaluate
from urpm.pipeline.sampling.sample import Sample, weighted_costs
from urpm.pipeline.sampling.scoring import means_and_scores
from urpm.pipeline.search.cheapest_flows import allocation_of
from urpm.pipeline.search.coverage_ties import Travel
from urpm.solvers.choice import choose_solver
from urpm.solvers.costs import Costs
from urpm.solvers.flows import Flows
from urpm.solvers.solution import Plan, Solution, WarmStart, plans_as_array, proves
from urpm.solvers.solver import Guidance

STEP = "Searching for the best plans"
ROUGH_GAP = 1e-4  # for a solve that only suggests plans, and whose bound is of no use
_RESTARTS = 2  # for each solve when there is no time limit, so that even the largest search ends
_NONE = math.inf, math.inf  # the loss and the mean of a plan that has not been scored
_BATCH_NUMBERS, _LEAST_BATCH = 10**7, 16
"""Plans are scored in batches of about this many costs, which share their shortest paths."""


class ScoredPlans:
    """Every figure here is a loss (see `Criterion.loss`), above the floor of the scores."""

    def __init__(self, problem: Problem, sample: Sample, context: Context) -> None:
        self.problem, self.sample, self.context = problem, sample, context
        self.goal, self.criterion = problem.goal, problem.criterion
        self.scenarios, self.stop = sample.scenarios, context.stop
        self.unscored_bound = 0.0  # no plan that has not been scored does better
        self.worst = 0.0  # the greatest loss so far, of any plan with any allocation
        self.floor = Floor(0.0, np.empty(0))
        self.best_excess = np.empty(0)  # the best plan's, in each scenario
        self._scores: dict[Plan, tuple[float, float]] = {}
        self._seen: set[Plan] = set()
        self._order: list[Plan] = []
        self._flows: dict[Plan, Flows] = {}  # where capacities can bind
        self._travel = Travel(sample)

    @property
    def best(self) -> Plan:
        return self._order[0]

    @property
    def cost_ranks(self) -> Ints:
        """Each scenario's place among the best plan's costs, from the cheapest."""
        return np.argsort(np.argsort(self.floor.drift + self.best_excess))

    def loss(self, rank: int) -> float:
        """Of the plan at that place, counting from 0; infinite if there is none yet."""
        return self._scores[self._order[rank]][0] if rank < len(self._order) else math.inf

    def mean(self, rank: int) -> float:
        """The expected excess of the plan at that place, which breaks ties."""
        return self._scores[self._order[rank]][1] if rank < len(self._order) else math.inf

    @property
    def longest_list(self) -> int:
        return max(self.goal.top, self.problem.solver(self.goal).longest_list)

    @property
    def done(self) -> bool:
        wanted = self.loss(self.goal.top - 1) * (1 - self.goal.gap)
        return bool(self.stop or proves(self.unscored_bound, wanted))

    def site_counts(self) -> Ints:
        return np.bincount(np.concatenate(list(self._scores)), minlength=self.scenarios.shape[1])

    def consider(self, plans: Iterable[Plan], flows: list[Flows] | None = None) -> bool:
        """Score the plans that are new. False if time ran out first; the first call always ends.

        Sites that come with `flows` are new each time, and keep the flows that score best.
        """
        problem, scenarios, expected = self.problem, self.scenarios, self.sample.mean.costs
        size = max(_LEAST_BATCH, _BATCH_NUMBERS // max(scenarios.count, scenarios.shape[0]))
        new = (plan for plan in plans if flows or plan not in self._seen)
        given = dict(zip(plans, flows, strict=True)) if flows else {}
        while batch := list(dict.fromkeys(islice(new, size))):
            if self.stop and self._scores:
                return False
            own = None
            if self.goal.capacities:
                fitting = {plan: given.get(plan) or self._cheapest_flows(plan) for plan in batch}
                self._seen.update(batch)
                batch, own = (
                    [plan for plan in batch if fitting[plan]],
                    [*filter(None, fitting.values())],
                )
                if not batch:
                    continue
            listed, enough = plans_as_array(batch), self.stop if self._scores else None
            allocation = allocate(problem.settings.allocation, scenarios, listed, expected, own)
            evaluated = evaluate(self.context, scenarios, allocation, enough)
            if evaluated.excess.shape[1] < scenarios.count:
                return False
            self._seen.update(batch)
            self.floor = evaluated.floor
            means, scores = means_and_scores(
                problem, self.sample, listed, allocation, evaluated, own
            )
            losses = self.criterion.loss(scores.excess)
            self._record(batch, own, evaluated.excess, losses, means.excess)
        return True

    def _cheapest_flows(self, plan: Plan) -> Flows | None:
        found = allocation_of(self.problem, self.sample.mean.costs, plan, self.stop).flows
        return found[0] if found else None

    def consider_best(
        self, costs: Costs, top: int, start: WarmStart | None = None, gap: float = 0.0
    ) -> Solution:
        """Solve a deterministic p-median, and score its best plans."""
        if self.stop:
            return Solution([], [], 0.0, 0.0)
        restarts = None if self.stop.remaining < math.inf else _RESTARTS
        goal = replace(self.goal, top=top, gap=max(gap, self.goal.gap), restarts=restarts)
        solver = choose_solver(self.problem.settings.solver, costs.shape, goal)
        step = self.context.executor.progress.step
        with step(STEP), RISK_SOLVE.of(self.stop) as own, BEST_PLAN.of(own) as move_on:
            found = solver.best_plans(costs, goal, own, Guidance(start, move_on))
        # Under capacities, the listed sites may have other allocations that score better.
        is_whole = self.consider(found.plans, found.flows) and not goal.capacities
        return found if is_whole else replace(found, unlisted_bound=found.bound)

    def weighted_costs(self, emphasis: Floats) -> MeanCosts:
        """Incomplete if time runs out, but then `consider_best` makes no use of them."""
        return weighted_costs(self.context, self.scenarios, emphasis)

    def _record(
        self,
        batch: list[Plan],
        flows: list[Flows] | None,
        excess: Floats,
        losses: Floats,
        means: Floats,
    ) -> None:
        """Keep the scores that are new or better than before, with their flows."""
        serving = np.flatnonzero(np.isfinite(means))
        figures = zip(
            rounded(losses[serving]).tolist(), rounded(means[serving]).tolist(), strict=True
        )
        self.worst = float(losses[serving].max(initial=self.worst))
        found = dict(zip((batch[k] for k in serving), figures, strict=True))
        found = {plan: own for plan, own in found.items() if own < self._scores.get(plan, _NONE)}
        self._scores |= found
        self._flows |= {plan: flows[batch.index(plan)] for plan in found} if flows else {}
        order = sorted({*self._order, *found}, key=lambda plan: (self._scores[plan], plan))
        # A plan can seem to serve everyone just because a client drew no demand.
        serve = self.scenarios.costs_at_means.serve
        feasible = (plan for plan in order if np.isfinite(serve(np.array(plan))).all())
        self._order = list(islice(feasible, self.goal.top + 1))
        if self._order and self.problem.network.rules.objective == "coverage":
            last = self._scores[self._order[-1]]
            tied = takewhile(lambda plan: self._scores[plan] == last, feasible)
            self._order = self._by_travel([*self._order, *tied])[: self.goal.top + 1]
        if self._order and self.best in found:
            self.best_excess = excess[batch.index(self.best)].copy()
            self.context.incumbent.update(self.best)

    def _by_travel(self, plans: list[Plan]) -> list[Plan]:
        """Sort plans for coverage by their scores. Ties go to today's, and then by travel."""
        today = self.problem.todays_plan
        travel = {plan: self._travel.of(plan, self._flows.get(plan)) for plan in plans}
        return sorted(plans, key=lambda plan: (self._scores[plan], plan != today, travel[plan]))

    def solution(self) -> Solution:
        plans = self._order[: self.goal.top]
        losses, rest = [self._scores[plan][0] for plan in plans], self.unscored_bound
        flows = [self._flows[plan] for plan in plans] if self._flows else None
        return Solution(
            plans, losses, min(rest, losses[0]), min(rest, self.loss(self.goal.top)), flows
        )
