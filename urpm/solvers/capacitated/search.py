"""Drive the search: bound the root, then give neighbourhoods and the tree ever more work in turn.

Large problems have their rows cut, as without capacities. A client may pay its row limit in place
of using a site, so bounds hold; and where a best plan does so, the rows are widened.
"""

import math

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.stop import Stop
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.bound.ascent import ascend
from urpm.solvers.capacitated.bound.reduced_cost_fixing import fix_by_reduced_cost
from urpm.solvers.capacitated.heuristics import dive, first_fit, round_off
from urpm.solvers.capacitated.incumbents import Candidate, Incumbents
from urpm.solvers.capacitated.neighbourhoods import NeighbourhoodSearch
from urpm.solvers.capacitated.subproblem import (
    AT_LIMIT,
    Subproblem,
    no_decisions,
    restricted,
    steps_for,
    whole_problem,
)
from urpm.solvers.capacitated.tree import KnapsackTree
from urpm.solvers.costs import Costs
from urpm.solvers.flows import Flows, allocated_cost
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian.parameters import INTEGRAL_MARGIN
from urpm.solvers.lagrangian.starts import big_m_of
from urpm.solvers.mip.availability import has_or_tools
from urpm.solvers.solution import Plan, Solution, WarmStart
from urpm.solvers.solver import Standing


class CapacitatedSearch:
    """One problem. Each `run` builds on the plans and multipliers of those before it."""

    def __init__(self, costs: Costs, goal: Goal, start: WarmStart, bound: float = 0.0) -> None:
        goal.require_no_constraints("The capacitated search")
        self._costs, self._goal = costs, goal
        self._start, self._multiplier, self._bound = start, start.multiplier.copy(), float(bound)
        self._no_plan, (clients, sites) = big_m_of(costs), costs.shape
        self._limit = np.full(clients, np.inf)
        if clients * sites > params.WHOLE_PAIRS and (mean := start.row_limit.mean()):
            self._limit = self._capped(params.ROW_MARGIN * np.maximum(start.row_limit, mean))
        self._kept = Incumbents(1, 0.0, self._no_plan, False)
        self._known: dict[Plan, Candidate] = {}  # those that pay no row limit
        self._has_good_plan = start.flows is not None and start.capacities_bind
        if start.flows is not None:
            self.offer(tuple(start.plan.tolist()), start.flows)

    @property
    def standing(self) -> Standing:
        return Standing(min((own.cost for own in self._real()), default=math.inf), self._bound)

    @property
    def best(self) -> Plan:
        return min(((own.cost, own.plan) for own in self._real()), default=(0, ()))[1]

    def offer(self, plan: Plan, flows: Flows) -> None:
        """A plan whose allocation fits."""
        self._remember(Candidate(allocated_cost(self._costs, plan, flows), plan, flows))

    def run(self, top: int, gap: float, stop: Stop, work: float = math.inf) -> Solution:
        rest, relaxed_plans = 0.0, list[Candidate]()
        self._fit_any(0.0, stop)
        while not stop:
            if gap >= 1 and self._known:  # any plan will do
                break
            root = whole_problem(self._costs, self._goal, self._limit, self._multiplier)
            self._kept = kept = Incumbents(top, gap, self._no_plan, _is_integral(root))
            for own in (*self._known.values(), *relaxed_plans):
                kept.add(own)
            bound, spent = self._attempt(root, stop, work)
            best = kept.cutoff(kept.best[0].plan) if kept.best else math.inf
            unreal = [own.cost for own in kept.best if len(own.at_limit)]
            rest, work = max(rest, min([self._raised(bound), *unreal])), work - spent
            self._bound = max(self._bound, self._raised(min(bound, best)))
            for own in kept.best:
                self._remember(own)
            short = [np.flatnonzero(self._multiplier >= self._limit)]
            short += [own.at_limit for own in kept.best]
            if not any(map(len, short)) or work <= 0 or self._bound == math.inf:
                break
            relaxed_plans = self._widen(np.concatenate(short))
        return self._solution(top, rest)

    def warm_start(self, found: Solution) -> WarmStart:
        """A start for similar problems, from a solution that has a plan."""
        assert found.flows is not None
        plan, multiplier = np.array(found.plans[0]), self._multiplier
        limit = np.where(self._limit < np.inf, self._limit / params.ROW_MARGIN, multiplier)
        served = self._costs.serve(plan)
        return WarmStart(plan, self._start.opening, served, multiplier, limit, found.flows[0], True)

    def _attempt(self, root: Subproblem, stop: Stop, work: float) -> tuple[float, float]:
        """A bound on all that is not kept, and the work. It ends early if rows are too short."""
        kept, whole = self._kept, restricted(root, no_decisions(root))
        if whole.most < whole.fewest:
            return math.inf, 0
        relaxed = ascend(whole, self._bound, kept.cutoff(), params.ROOT, stop.flag)
        self._multiplier[whole.clients] = whole.multiplier
        bound, spent = max(self._bound, relaxed.bound), relaxed.work + params.NODE_WORK
        self._bound = min(bound, kept.best[0].cost if kept.best else math.inf)
        if (whole.multiplier >= whole.row_limit).any() and not stop:
            return bound, 0
        root.step[:] = steps_for(self._multiplier)
        whole.step[:] = root.step[whole.clients]
        spent += round_off(whole, relaxed, kept, stop)
        is_many = relaxed.opening.sum() - whole.is_open.sum() >= params.DIVE_SITES
        if is_many and not self._has_good_plan:
            spent += dive(whole, relaxed, kept, stop)
        self._has_good_plan = True
        bound, more = self._take_turns(root, whole, bound, stop, work - spent)
        return bound, spent + more

    def _take_turns(
        self, root: Subproblem, whole: Subproblem, bound: float, stop: Stop, work: float
    ) -> tuple[float, float]:
        kept, turn, spent = self._kept, params.FIRST_WORK, 0.0
        tree, around = KnapsackTree(whole, bound, kept, stop), NeighbourhoodSearch(root, stop)
        while not tree.is_done and bound < kept.cutoff() and not stop and spent < work:
            turn = min(turn, work - spent)
            if tree.work and kept.best and bound < kept.cutoff(kept.best[0].plan):
                is_large = len(kept.best[0].plan) >= params.LARGE * around.size
                share = params.LARGE_IDLE_SHARE if is_large else params.IDLE_SHARE
                if is_large or spent > params.SMALL_WORK:
                    spent += around.improve(kept, share * turn, min(1.0, share) * (work - spent))
            if tree.work and any(len(own.at_limit) for own in kept.best):
                break
            before = tree.work
            tree.explore(min(turn, work - spent))
            if not tree.is_done:
                self._fit_any(turn, stop)
                bound = max(bound, self._try_mip(whole, turn, stop))
            spent, turn = spent + tree.work - before, turn * params.WORK_GROWTH
            if kept.top == 1:
                self._bound = max(self._bound, tree.bound)
        return max(tree.bound, min(bound, kept.cutoff())), spent

    def _fit_any(self, work: float, stop: Stop) -> None:
        if self._real() or stop:
            return
        if found := first_fit(self._costs, self._goal, self._start.plan, work, stop):
            self.offer(*found)
            self._kept.add(self._known[found[0]])

    def _try_mip(self, node: Subproblem, turn: float, stop: Stop) -> float:
        """A bound from OR-Tools, if the tree has stalled on a problem that suits it."""
        kept = self._kept
        if turn < params.MIP_WORK or node.is_split or (kept.top > 1 and kept.best) or stop:
            return 0.0
        core = restricted(node, fix_by_reduced_cost(node, kept.cutoff()).decisions)
        is_small = 0 < len(core.site) <= params.MIP_PAIRS and core.fewest <= core.most
        if not is_small or np.isfinite(core.row_limit).any() or not has_or_tools():
            return 0.0
        from urpm.solvers.capacitated.core_mip import solve_by_mip

        return solve_by_mip(core, kept, int(turn / params.MIP_WORK_PER_NODE), stop)

    def _widen(self, clients: Ints) -> list[Candidate]:
        """Returns the kept plans at the new limits, for neighbourhoods to repair."""
        old, self._limit = self._limit, self._limit.copy()
        self._limit[clients] = self._capped(params.WIDENING * old[clients])
        repriced = []
        for own in self._kept.best:
            share = own.flows.share[own.flows.site == AT_LIMIT]
            rise = share @ (self._limit[own.at_limit] - old[own.at_limit])
            repriced.append(own._replace(cost=own.cost + rise))
        return repriced

    def _capped(self, limit: Floats) -> Floats:
        return np.where(limit < self._no_plan, limit, np.inf)

    def _real(self) -> list[Candidate]:
        return [
            own for own in (*list(self._known.values()), *self._kept.best) if not len(own.at_limit)
        ]

    def _remember(self, new: Candidate) -> None:
        old = self._known.get(new.plan)
        if not len(new.at_limit) and new.cost < (old.cost if old else math.inf):
            self._known[new.plan] = new

    def _raised(self, bound: float) -> float:
        """To the least that a plan can cost."""
        if bound >= self._no_plan:
            return math.inf
        return math.ceil(bound - INTEGRAL_MARGIN / 2) if self._kept.is_integral else bound

    def _solution(self, top: int, rest: float) -> Solution:
        order = sorted(self._known.values(), key=lambda own: (own.cost, own.plan))
        best, bound = order[:top], min([self._bound, *(own.cost for own in order[:1])])
        rest = min([max(rest, bound), *(own.cost for own in order[top : top + 1])])
        plans, costs = [own.plan for own in best], [own.cost for own in best]
        return Solution(plans, costs, float(bound), float(rest), [own.flows for own in best])


def _is_integral(root: Subproblem) -> bool:
    limits = root.row_limit[root.row_limit < np.inf]
    return not root.is_split and all(
        (own % 1 == 0).all() for own in (root.cost, root.fixed_cost, limits)
    )
