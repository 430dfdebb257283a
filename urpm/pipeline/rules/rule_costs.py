"""Find what the rules cost: the best plan without them, and what dropping each alone would save.

The *free plan* is the best one without `rules`, `min_load` and `max_load`. Any distance limit and
any capacities stay. A rule *binds* if a plan that breaks only it beats all that keep every rule.
Under `p: auto` that plan may have any size, but the reported free plan has the best plan's size.

Plans are compared by their *loss*, which is the criterion's value as something to minimise, and
then by their expected cost. `proves(a, b)` tells whether `b` is no more than `a`, but for rounding.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from urpm.chance.allocation import allocate
from urpm.model.errors import UrpmError
from urpm.pipeline.context import Context, Incumbent
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.rules.rulebook import Rule, Rulebook
from urpm.pipeline.sampling.evaluation import evaluate
from urpm.pipeline.sampling.sample import Sample
from urpm.pipeline.sampling.scoring import expected_costs_of, scores_of
from urpm.pipeline.search.best_plans import ChosenPlans, find_best_plans
from urpm.pipeline.search.first_plan import find_first_plan
from urpm.results.rule_records import RuleCosts, RuleSaving
from urpm.runs.stop import Stop
from urpm.solvers.flows import Flows, costs_as_served
from urpm.solvers.solution import Plan, WarmStart, proves
from urpm.solvers.solver import Guidance

_TITLE = "Finding what the rules cost"
_RESTARTS = 2  # these plans are only comparisons, so the effort for each is capped


class _Scored(NamedTuple):
    """A plan with its figures, which are measured above the floor that all plans share."""

    plan: Plan
    flows: Flows | None  # its allocation, where there are capacities
    loss: float
    mean: float  # its expected cost

    def beats(self, rival: "_Scored") -> bool:
        if not proves(self.loss, rival.loss):
            return True
        return bool(proves(rival.loss, self.loss) and not proves(self.mean, rival.mean))


class _Relaxed(NamedTuple):
    """What a search without some of the rules found."""

    best: _Scored
    bound: float  # no plan that keeps the other rules has less loss
    broken_rules: tuple[str, ...]  # those that its best plan breaks


def find_rule_costs(
    problem: Problem, sample: Sample, context: Context, chosen: ChosenPlans, start: WarmStart | None
) -> tuple[ChosenPlans, RuleCosts | None]:
    """Return the chosen plans, and what the rules cost them if there was time to learn that.

    If the run's own search was cut short, these searches may meet a better plan that keeps every
    rule. It then joins the chosen ones. They may also give a better bound.
    """
    rules = problem.rulebook.rules
    with time_budget.RULE_COSTS.of(context.stop) as stop:
        side_context = replace(context.without_checkpoint(), stop=stop, incumbent=Incumbent())
        searches = _Searches(problem, sample, side_context, start, chosen.plans[0])
        best = searches.score(chosen.plans[0], chosen.flows[0] if chosen.flows else None)
        with time_budget.FREE_PLAN.of(stop) as free_stop:
            free = searches.best_under(problem.rulebook.with_rules(()), free_stop)
        if free is None:
            return chosen, None
        with time_budget.EACH_RULE.of(stop) as each_stop:
            without_each = searches.without_each(rules, free, best, each_stop)
        all_found = [free, *filter(None, without_each)]
        for relaxed in all_found:
            has_flows_alike = (relaxed.best.flows is None) == (chosen.flows is None)
            if not relaxed.broken_rules and has_flows_alike and relaxed.best.beats(best):
                best = relaxed.best
                chosen = _led_by(best, chosen, problem.goal.top)
        cheapest = searches.best_of_same_size(best, all_found, stop)
    context.check_abort()
    chosen = _with_bound_raised(chosen, problem, min(free.bound, best.loss))
    bound = float(problem.criterion.loss(chosen.proof.bound)) if chosen.proof else -math.inf
    return chosen, RuleCosts(
        plan=np.array(problem.real_sites(cheapest.best.plan), int),
        expected_cost=searches.floor + cheapest.best.mean,
        is_proven=bool(proves(cheapest.bound, cheapest.best.loss)),
        broken_rules=cheapest.broken_rules,
        savings=tuple(
            _saving(rule, relaxed, best, bound)
            for rule, relaxed in zip(rules, without_each, strict=True)
        ),
    )


@dataclass(eq=False)
class _Searches:
    """The means to search one problem under fewer rules, and to score what that finds."""

    problem: Problem
    sample: Sample
    context: Context
    start: WarmStart | None
    best_plan: Plan  # which keeps all the rules, and so any of them
    floor: float = 0.0  # of the expected costs; known once a plan has been scored

    def without_each(
        self, rules: tuple[Rule, ...], free: _Relaxed, best: _Scored, stop: Stop
    ) -> list[_Relaxed | None]:
        """Return the best plan without each rule in turn, or None where there was no time."""
        relaxations: list[_Relaxed | None] = []
        for done, rule in enumerate(rules):
            if not free.best.beats(best) or set(free.broken_rules) <= {rule.name}:
                relaxations.append(free)  # a search under more rules could do no better
                continue
            with time_budget.one_of_sweep(stop, len(rules) - done) as rule_stop:
                relaxed = self.best_under(self.problem.rulebook.without(rule), rule_stop)
            relaxations.append(relaxed and relaxed._replace(bound=max(relaxed.bound, free.bound)))
        return relaxations

    def best_of_same_size(self, best: _Scored, all_found: list[_Relaxed], stop: Stop) -> _Relaxed:
        """Return the best plan without rules that has as many sites as `best`, with its bound.

        `all_found` starts with the free plan, whose search may have missed one of the others.
        """
        size = len(best.plan)
        free = all_found[0]
        bound = free.bound
        if len(free.best.plan) != size and free.best.beats(best):
            problem = self.problem.with_size(len(self.problem.real_sites(best.plan)))
            sized = replace(self, problem=problem, start=None, best_plan=best.plan)
            relaxed = sized.best_under(problem.rulebook.with_rules(()), stop)
            if relaxed:
                all_found = [*all_found, relaxed]
                bound = max(bound, relaxed.bound)
        cheapest = _Relaxed(best, bound, ())
        for relaxed in all_found:
            if len(relaxed.best.plan) == size and relaxed.best.beats(cheapest.best):
                cheapest = relaxed._replace(bound=bound)
        return cheapest

    def best_under(self, rulebook: Rulebook, stop: Stop) -> _Relaxed | None:
        """Search briefly for the best plan that keeps just these rules."""
        if stop:
            return None
        problem = self.problem.with_rulebook(rulebook)
        known_plan = () if problem.goal.capacities else self.best_plan
        goal = replace(problem.goal, top=1, restarts=_RESTARTS, known_plan=known_plan)
        problem = replace(problem, goal=goal)
        context = replace(self.context, stop=stop)
        search = self._cheapest if problem.goes_by_expected_costs else self._least_risky
        with suppress(UrpmError):  # which here can only be for want of time or of memory
            plans, all_flows, bound = search(problem, context)
            if plans:
                flows = all_flows[0] if all_flows else None
                broken_rules = self.problem.rulebook.broken_by(plans[0], flows)
                return _Relaxed(self.score(plans[0], flows), bound, broken_rules)
        return None

    def score(self, plan: Plan, flows: Flows | None) -> _Scored:
        """Return a plan's loss and expected cost, as the ranking would have them."""
        problem = self.problem
        sample = self.sample
        all_flows = None if flows is None else [flows]
        if problem.goes_by_expected_costs:
            self.floor = float(sample.mean.least.sum())
            (mean,) = costs_as_served(sample.mean.costs, [plan], all_flows)
            return _Scored(plan, flows, mean, mean)
        plans = np.array([plan])
        rule = problem.settings.allocation
        allocation = allocate(rule, sample.scenarios, plans, sample.assigner, all_flows)
        costs = evaluate(self.context, sample.scenarios, allocation)
        means = expected_costs_of(problem, sample, plans, all_flows, costs)
        losses = problem.criterion.loss(scores_of(problem, allocation, costs, means).excess)
        self.floor = float(means.floor)
        return _Scored(plan, flows, float(losses[0]), float(means.excess[0]))

    def _cheapest(
        self, problem: Problem, context: Context
    ) -> tuple[list[Plan], list[Flows] | None, float]:
        context.search_loader.load(problem)
        goal = problem.goal
        guidance = Guidance(self.start if problem.scenarios.count > 1 else None)
        with context.executor.progress.step(_TITLE):
            solver = problem.solver(goal)
            solution = solver.best_plans(self.sample.mean.costs, goal, context.stop, guidance)
        return solution.plans, solution.flows, solution.bound

    def _least_risky(
        self, problem: Problem, context: Context
    ) -> tuple[list[Plan], list[Flows] | None, float]:
        # With a time limit, the search would claim a least share of it and outlast `context.stop`.
        settings = replace(problem.settings, time_limit=None)
        problem = replace(problem, settings=settings, is_one_of_many=True)
        _, start = find_first_plan(problem, context)
        chosen = find_best_plans(
            problem, self.sample, context, start, ideal_follows=False, with_mean_value_plan=False
        )
        assert chosen.proof is not None
        return chosen.plans, chosen.flows, float(problem.criterion.loss(chosen.proof.bound))


def _saving(rule: Rule, relaxed: _Relaxed | None, best: _Scored, bound: float) -> RuleSaving:
    """Return what the search without a rule shows of it.

    No plan that keeps all the rules has less loss than `bound`. Unless the plan without the rule
    does, one that was missed might match it, and then the rule would not bind.
    """
    if relaxed is None:
        return RuleSaving(rule.name, saving=None, binds=None, is_proven=False)
    if relaxed.best.beats(best) and relaxed.broken_rules == (rule.name,):
        is_proven = bool(proves(relaxed.bound, relaxed.best.loss))
        surely_binds = proves(bound, best.loss) or not proves(relaxed.best.loss, bound)
        binds = True if surely_binds else None
        return RuleSaving(rule.name, best.mean - relaxed.best.mean, binds, is_proven)
    is_proven = bool(proves(relaxed.bound, best.loss))
    return RuleSaving(rule.name, 0.0, False if is_proven else None, is_proven)


def _with_bound_raised(chosen: ChosenPlans, problem: Problem, least_loss: float) -> ChosenPlans:
    """Return the chosen plans with a proof that knows that no plan has less than this loss."""
    proof = chosen.proof
    as_score = problem.criterion.loss  # which is its own inverse
    if proof is None or proves(as_score(proof.bound), least_loss):
        return chosen
    return chosen._replace(proof=replace(proof, bound=float(as_score(least_loss))))


def _led_by(leader: _Scored, chosen: ChosenPlans, top: int) -> ChosenPlans:
    """Return the chosen plans with a better one in front. Their bounds allowed for such a plan."""
    rows = [row for row, plan in enumerate(chosen.plans) if plan != leader.plan][: top - 1]
    flows = None
    if chosen.flows and leader.flows:
        flows = [leader.flows, *(chosen.flows[row] for row in rows)]
    return chosen._replace(plans=[leader.plan, *(chosen.plans[row] for row in rows)], flows=flows)
