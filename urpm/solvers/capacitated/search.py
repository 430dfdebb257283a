"""The driver of the capacitated search, which bounds the root and then branches.

The tree and a search of neighbourhoods take turns, each with ever more *work*, which counts the
pairs of client and site read. A small problem that stalls is also handed to a MIP.

In a large problem, each client's *row* of sites is cut at a *row limit*, which it may pay in place
of using a site. That relaxes the problem, so bounds hold. Where a best plan or a multiplier reaches
a limit, those rows are widened and a new *attempt* begins.

The *incumbents* are an attempt's best plans, and they are proven once the bound reaches their
*cutoff*. A *multiplier* is a client's price in the Lagrangian bound, in which any rules have
prices too.
"""

import math
from dataclasses import dataclass

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.stop import Stop
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.bound.ascent import Relaxation
from urpm.solvers.capacitated.heuristics import dive, first_fit, offer_roundings, without_costs
from urpm.solvers.capacitated.incumbents import Candidate, Incumbents, cost_then_plan
from urpm.solvers.capacitated.neighbourhoods import NeighbourhoodSearch
from urpm.solvers.capacitated.steps import NodeSteps
from urpm.solvers.capacitated.subproblem import (
    AT_LIMIT,
    Subproblem,
    full_problem,
    is_infeasible,
    no_decisions,
    step_scales,
)
from urpm.solvers.capacitated.tree import KnapsackTree
from urpm.solvers.costs import Costs, MatrixCosts, fixed_costs, full_cost_table, with_fixed_costs
from urpm.solvers.flows import Flows, allocated_cost
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian.parameters import INTEGRAL_MARGIN
from urpm.solvers.lagrangian.starts import big_m_of
from urpm.solvers.mip.availability import has_or_tools
from urpm.solvers.solution import Plan, Solution, WarmStart
from urpm.solvers.solver import Standing


@dataclass
class _Turns:
    """An attempt whose root has been bounded, as it stands between two turns."""

    root: Subproblem
    relaxed: Relaxation  # of the root
    tree: KnapsackTree
    neighbourhoods: NeighbourhoodSearch
    bound: float  # on all but the incumbents, from the root or the MIP
    next_work: float  # of the tree's next turn
    spent: float = 0.0  # the work of all the turns so far


class CapacitatedSearch:
    """The search of one problem. Each `run` builds on the plans and multipliers of those before.

    It starts from any `bound` that is known. Another thread may read `standing` and `best`. A
    search that `is_brief` will get little work, so it may leave the root sooner.
    """

    def __init__(
        self, costs: Costs, goal: Goal, start: WarmStart, bound: float = 0.0, is_brief: bool = False
    ) -> None:
        if goal.service is not None:
            # Other costs may leave out the sites that are dearer than going unserved, but a rule on
            # flows can send a client to one.
            costs = with_fixed_costs(MatrixCosts(full_cost_table(costs)), fixed_costs(costs))
        self._steps = _steps_for(costs, goal)
        self._costs = costs
        leaves_root_soon = is_brief and len(start.plan) < params.BRIEF_ROOT_SITES
        full_effort = params.RULED_ROOT if goal.has_rules else params.ROOT
        self._root_effort = params.BRIEF_ROOT if leaves_root_soon else full_effort
        self._goal = goal
        self._start = start
        self._multiplier = start.multiplier.copy()
        self._rule_price = self._first_rule_price()
        self._bound = float(bound)
        self._big_m = big_m_of(costs)  # no plan costs as much
        self._row_limit = self._first_row_limit()
        self.work = 0.0  # of all the runs so far
        self.is_finished = False  # whether the last run ended with work to spare
        self._turns: _Turns | None = None  # of the present attempt, once it has got that far
        self._costless: CapacitatedSearch | None = None  # for any plan, once one is hard to find
        self._unseen_bound = 0.0  # on the plans that this run has not seen as feasible
        # The best of the present attempt, which may pay row limits.
        self._incumbents = Incumbents(goal, top=1, gap=0.0, big_m=self._big_m, is_integral=False)
        # The best allocation of each plan so far that pays none.
        self._feasible: dict[Plan, Candidate] = {}
        # A dive finds a good plan slowly, so it is skipped if a capacitated search gave the start.
        self._should_dive = start.flows is None or not start.capacities_bind
        if start.flows is not None:
            self.offer(tuple(start.plan.tolist()), start.flows)

    @property
    def standing(self) -> Standing:
        """The best cost and the bound so far."""
        costs = (candidate.cost for candidate in self._feasible_candidates())
        return Standing(min(costs, default=math.inf), self._bound)

    @property
    def best(self) -> Plan:
        """The best plan so far, which is empty if there is none."""
        candidates = self._feasible_candidates()
        return min(candidates, key=cost_then_plan).plan if candidates else ()

    def offer(self, plan: Plan, flows: Flows) -> None:
        """Record a plan with flows that are known to fit, if they keep the rules."""
        if self._goal.keeps_rules(plan, flows):
            self._record(Candidate(allocated_cost(self._costs, plan, flows), plan, flows))

    def run(self, top: int, gap: float, stop: Stop, work: float = math.inf) -> Solution:
        """Return the `top` best plans to a relative `gap`, or the best found within `work`."""
        self._turns = None
        self._unseen_bound = 0.0
        self._try_first_fit(0.0, stop)
        return self.resume(top, gap, stop, work)

    def resume(self, top: int, gap: float, stop: Stop, work: float) -> Solution:
        """Go on with the last run for this much more work. The other arguments must be its own."""
        most_work = self.work + work
        carried_over: list[Candidate] = []  # from the attempt before the rows were widened
        while not stop:
            if gap >= 1 and self._feasible:  # any plan will do
                break
            if self._turns is None:
                bound = self._start_attempt(top, gap, carried_over, stop)
            if self._turns is not None:
                bound = self._take_turns(self._turns, stop, most_work)
            self._unseen_bound = max(self._unseen_bound, self._record_attempt(bound))
            cut_short = self._clients_at_limit()
            if not len(cut_short) or self.work >= most_work or self._bound == math.inf:
                break
            carried_over = self._widen_rows(cut_short)
            self._turns = None
        self.is_finished = self.work < most_work
        return self._solution(top)

    def warm_start(self, solution: Solution) -> WarmStart:
        """Return a start for similar problems, from a solution that has a plan."""
        assert solution.flows is not None
        plan = np.array(solution.plans[0])
        is_cut = self._row_limit < np.inf
        payments = np.maximum(self._multiplier, 0.0)
        return WarmStart(
            plan=plan,
            opening=self._start.opening,
            client_costs=self._costs.serve(plan),
            multiplier=self._multiplier,
            row_limit=np.where(is_cut, self._row_limit / params.ROW_MARGIN, payments),
            flows=solution.flows[0],
            capacities_bind=True,
            capacitated_prices=self._rule_price / _typical(self._multiplier),
        )

    def _start_attempt(
        self, top: int, gap: float, carried_over: list[Candidate], stop: Stop
    ) -> float:
        """Bound the root at the present row limits, seek plans there, and return the bound.

        It sets up the turns that follow, unless there is no plan or the rows prove too short.
        """
        problem = full_problem(self._costs, self._goal, self._row_limit, self._multiplier)
        incumbents = Incumbents(self._goal, top, gap, self._big_m, _has_integer_costs(problem))
        for candidate in (*self._feasible.values(), *carried_over):
            incumbents.add(candidate)
        self._incumbents = incumbents
        steps = self._steps
        steps.unsettled_bound = math.inf  # the new tree takes up all plans again
        root = steps.restrict(problem, no_decisions(problem))  # drops what cannot be used
        if is_infeasible(root):
            return math.inf
        cutoff = incumbents.cutoff()
        relaxed = steps.relax(root, self._rule_price, self._bound, cutoff, self._root_effort, stop)
        self._rule_price = relaxed.rule_price
        self._multiplier[root.clients] = root.multiplier
        bound = max(self._bound, relaxed.bound)
        self._bound = min(bound, incumbents.best[0].cost if incumbents.best else math.inf)
        if (root.multiplier >= root.row_limit).any() and not stop:
            return bound

        problem.step[:] = step_scales(self._multiplier)
        root.step[:] = problem.step[root.clients]
        self.work += relaxed.work + params.NODE_WORK
        self.work += offer_roundings(steps, root, relaxed, incumbents, stop)
        opens_many = relaxed.opening.sum() - root.is_open.sum() >= params.DIVE_SITES
        if opens_many and self._should_dive:
            self.work += dive(steps, root, relaxed, incumbents, stop)
        self._should_dive = False
        tree = KnapsackTree(steps, root, relaxed, bound, incumbents, stop)
        neighbourhoods = NeighbourhoodSearch(steps, problem, self._rule_price, stop)
        self._turns = _Turns(root, relaxed, tree, neighbourhoods, bound, params.FIRST_WORK)
        return bound

    def _take_turns(self, turns: _Turns, stop: Stop, most_work: float) -> float:
        """Alternate the tree with neighbourhoods, and return a bound on all but the incumbents.

        It ends once the search's work reaches `most_work`, or an incumbent pays a row limit.
        """
        incumbents = self._incumbents
        tree = turns.tree
        while not tree.is_done and turns.bound < incumbents.cutoff():
            if stop or self.work >= most_work:
                break
            earlier_work = self.work
            turn_work = min(turns.next_work, most_work - self.work)
            if tree.work:
                self.work += self._try_neighbourhoods(turns, turn_work, most_work - self.work)
                if any(candidate.pays_limit for candidate in incumbents.best):
                    break
            self.work += tree.explore(min(turn_work, most_work - self.work))
            if not tree.is_done:
                self._try_first_fit(turn_work, stop)
                if self._is_shown_impossible(turn_work, stop):
                    self._bound = turns.bound = math.inf
                    break
                turns.bound = max(turns.bound, self._try_mip(turns, turn_work, stop))
            turns.spent += self.work - earlier_work
            turns.next_work = params.WORK_GROWTH * turn_work
            if incumbents.top == 1:
                self._bound = max(self._bound, tree.bound)
        return max(tree.bound, min(turns.bound, incumbents.cutoff()))

    def _try_neighbourhoods(self, turns: _Turns, turn_work: float, work_left: float) -> int:
        """Seek a better plan around the best, if the tree may not find one. Return the work."""
        incumbents = self._incumbents
        if not incumbents.best or turns.bound >= incumbents.cutoff(incumbents.best[0].plan):
            return 0
        is_large = len(incumbents.best[0].plan) >= params.LARGE_PLAN * turns.neighbourhoods.size
        if not is_large and turns.spent <= params.SMALL_WORK:
            return 0
        share = params.LARGE_IDLE_SHARE if is_large else params.IDLE_SHARE
        most_work = min(1.0, share) * work_left
        return turns.neighbourhoods.improve(incumbents, share * turn_work, most_work)

    def _try_first_fit(self, work: float, stop: Stop) -> None:
        """Look for any plan that fits, unless one is known."""
        if self._feasible_candidates() or stop:
            return
        fitting = first_fit(self._steps, self._start.plan, work, stop)
        if fitting is None and self._goal.known_plan:
            fitting = first_fit(self._steps, np.array(self._goal.known_plan), 0.0, stop)
        if fitting:
            self._offer_first(*fitting)

    def _is_shown_impossible(self, work: float, stop: Stop) -> bool:
        """Return whether no plan keeps the rules, by a search in which nothing costs anything.

        With costs, a node that has no plan stays open until its bound passes the dearest plan.
        Without them any positive bound closes it. A plan that turns up instead is offered.
        """
        most_pairs = min(params.COSTLESS_PAIRS, work / params.COSTLESS_WORK_PER_PAIR)
        is_due = math.prod(self._costs.shape) <= most_pairs
        if not self._goal.has_rules or not is_due or self._feasible_candidates() or stop:
            return False
        if not self._costs.cost_upper_bound:  # this is such a search
            return False
        if self._costless is None:
            self._costless = CapacitatedSearch(*without_costs(self._costs, self._goal, self._start))
        earlier_work = self._costless.work
        solution = self._costless.resume(1, 0.0, stop, work)
        self.work += self._costless.work - earlier_work
        if solution.flows:
            self._offer_first(solution.plans[0], solution.flows[0])
            cheaper = first_fit(self._steps, np.array(solution.plans[0]), 0.0, stop)
            if cheaper:
                self._offer_first(*cheaper)
        return solution.bound == math.inf

    def _offer_first(self, plan: Plan, flows: Flows) -> None:
        """Record a plan that was found outside the attempt, and tell the incumbents too."""
        self.offer(plan, flows)
        if plan in self._feasible:
            self._incumbents.add(self._feasible[plan])

    def _try_mip(self, turns: _Turns, turn_work: float, stop: Stop) -> float:
        """Return OR-Tools' bound on the root's plans, or 0 if it is not worth asking.

        It is asked once the tree's turns are long, for one plan of unsplit clients, and only if
        reduced costs leave a small problem, the *core*, in which no client may pay its row limit.
        """
        incumbents = self._incumbents
        root = turns.root
        seeks_runners_up = incumbents.top > 1 and incumbents.best
        if turn_work < params.MIP_WORK or root.is_split or seeks_runners_up or stop:
            return 0.0
        fixings = self._steps.fix(root, turns.relaxed, incumbents.cutoff())
        core = self._steps.restrict(root, fixings.decisions)
        is_small = 0 < len(core.site) <= params.MIP_PAIRS and not is_infeasible(core)
        if not is_small or np.isfinite(core.row_limit).any() or not has_or_tools():
            return 0.0
        from urpm.solvers.capacitated.core_mip import solve_by_mip

        node_limit = int(turn_work / params.MIP_WORK_PER_NODE)
        return solve_by_mip(self._steps, core, incumbents, node_limit, stop)

    def _record_attempt(self, attempt_bound: float) -> float:
        """Record an attempt's feasible plans, and raise the search's bound on the best plan.

        Return a second bound, on the cost of any plan that the search has not seen as feasible.
        """
        incumbents = self._incumbents
        best_cutoff = incumbents.cutoff(incumbents.best[0].plan) if incumbents.best else math.inf
        self._bound = max(self._bound, self._round_up(min(attempt_bound, best_cutoff)))
        for candidate in incumbents.all_held:
            self._record(candidate)
        relaxed_costs = [candidate.cost for candidate in incumbents.best if candidate.pays_limit]
        return min([self._round_up(attempt_bound), *relaxed_costs])

    def _record(self, candidate: Candidate) -> None:
        """Keep a candidate if real sites serve all its clients, at its plan's least cost so far."""
        previous = self._feasible.get(candidate.plan)
        if not candidate.pays_limit and candidate.cost < (previous.cost if previous else math.inf):
            self._feasible[candidate.plan] = candidate

    def _feasible_candidates(self) -> list[Candidate]:
        """Return the recorded candidates, and the incumbents that pay no row limit."""
        recorded = list(self._feasible.values())  # a copy, since the search may add to them
        candidates = (*recorded, *self._incumbents.all_held)
        return [candidate for candidate in candidates if not candidate.pays_limit]

    def _first_rule_price(self) -> Floats:
        """Return the warm start's prices on the rules, or zeros if it has none for them."""
        prices = self._start.capacitated_prices
        if prices is None or len(prices) != self._steps.rule_count:
            return np.zeros(self._steps.rule_count)
        return prices * _typical(self._multiplier)

    def _first_row_limit(self) -> Floats:
        """Return no limits for a small problem, and otherwise a margin over the warm start's.

        Rules on service get none either, since a client at its limit would escape them.
        """
        client_count, site_count = self._costs.shape
        if client_count * site_count > params.UNCUT_PAIRS and self._goal.service is None:
            mean_limit = self._start.row_limit.mean()
            if mean_limit:
                limit = params.ROW_MARGIN * np.maximum(self._start.row_limit, mean_limit)
                return self._lift_huge_limits(limit)
        return np.full(client_count, np.inf)

    def _clients_at_limit(self) -> Ints:
        """Return the clients whose multiplier has reached their row limit, or who pay it."""
        by_multiplier = np.flatnonzero(self._multiplier >= self._row_limit)
        by_payment = [candidate.clients_at_limit for candidate in self._incumbents.best]
        return np.concatenate([by_multiplier, *by_payment])

    def _widen_rows(self, clients: Ints) -> list[Candidate]:
        """Raise these clients' row limits, and return the incumbents priced at the new limits.

        Neighbourhoods can repair those, which is quicker than starting afresh. With rules, all
        rows widen: a budget makes all capacity scarce, so that another client would only pay next.
        """
        if self._goal.has_rules:
            clients = np.arange(len(self._row_limit))
        old_limit = self._row_limit
        self._row_limit = old_limit.copy()
        self._row_limit[clients] = self._lift_huge_limits(params.WIDENING * old_limit[clients])
        repriced = []
        for candidate in self._incumbents.best:
            payers = candidate.clients_at_limit
            share = candidate.flows.share[candidate.flows.site == AT_LIMIT]
            rise = share @ (self._row_limit[payers] - old_limit[payers])
            repriced.append(candidate._replace(cost=candidate.cost + rise))
        return repriced

    def _lift_huge_limits(self, limit: Floats) -> Floats:
        """Return the row limits with any that no plan's cost reaches made infinite."""
        return np.where(limit < self._big_m, limit, np.inf)

    def _round_up(self, bound: float) -> float:
        """Return the bound raised to an integer if costs are, or to ∞ if it rules out all plans."""
        if bound >= self._big_m:
            return math.inf
        if not self._incumbents.is_integral:
            return bound
        return float(math.ceil(bound - INTEGRAL_MARGIN / 2))  # an int would compile kernels anew

    def _solution(self, top: int) -> Solution:
        """Return the `top` best recorded plans, with the bounds on all the others."""
        ranked = sorted(self._feasible.values(), key=cost_then_plan)
        bound = min(self._bound, ranked[0].cost) if ranked else self._bound
        unlisted_bound = max(self._unseen_bound, bound)
        if len(ranked) > top:
            unlisted_bound = min(unlisted_bound, ranked[top].cost)
        return Solution(
            plans=[candidate.plan for candidate in ranked[:top]],
            values=[candidate.cost for candidate in ranked[:top]],
            bound=float(bound),
            unlisted_bound=float(unlisted_bound),
            flows=[candidate.flows for candidate in ranked[:top]],
        )


def _steps_for(costs: Costs, goal: Goal) -> NodeSteps:
    if not goal.has_rules:
        return NodeSteps(costs, goal)
    from urpm.solvers.capacitated.rules.ruled_steps import RuledSteps

    return RuledSteps(costs, goal)


def _typical(multiplier: Floats) -> float:
    """Return the size of a typical multiplier, which is the unit of a warm start's prices."""
    return float(np.abs(multiplier).mean()) or 1.0


def _has_integer_costs(problem: Subproblem) -> bool:
    """Return whether every plan must cost an integer, which split demand never ensures."""
    if problem.is_split:
        return False
    finite_limits = problem.row_limit[problem.row_limit < np.inf]
    all_costs = (problem.cost, problem.fixed_cost, finite_limits)
    return all((costs == np.floor(costs)).all() for costs in all_costs)
