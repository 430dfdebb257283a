"""Branch and bound under capacities, which can be paused and resumed.

Each node waits with its *relaxation*, which gave it a Lagrangian bound and, by rounding, a plan.
The tree splits the node of least bound next. While it lacks plans, though, it *plunges* into each
node's best child.

A node is closed once its bound reaches the *cutoff* of the *incumbents*, which are the best plans
so far. A *pair* is a client with a site, and *work* counts the pairs read.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Ints
from urpm.runs.stop import Stop
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.bound.ascent import Relaxation
from urpm.solvers.capacitated.branching import ALWAYS, NEVER, WHILE_IN_DOUBT, Child
from urpm.solvers.capacitated.incumbents import Incumbents, full_plan
from urpm.solvers.capacitated.steps import NodeSteps
from urpm.solvers.capacitated.subproblem import Subproblem
from urpm.solvers.solution import Plan

# A node's memory is counted in pairs, each of which has a site, a cost and a share: 20 bytes.
_PAIRS_PER_PLACE = 2  # a client or a site has about twice as much
_PRICES_PER_PAIR = 2  # the price of a rule has about half as much
_EMPTY_PAIRS = 150  # the arrays themselves, even if they are empty


class _WaitingNode(NamedTuple):
    """A node that is yet to be visited. As tuples, these sort by bound."""

    bound: float
    serial: int  # counts down, so that the newest wins a tie
    node: Subproblem
    relaxed: Relaxation
    memory: int  # in pairs


class KnapsackTree:
    """A search under one root, which offers the plans that it finds to `incumbents`."""

    def __init__(
        self,
        steps: NodeSteps,
        root: Subproblem,
        relaxed: Relaxation,
        bound: float,
        incumbents: Incumbents,
        stop: Stop,
    ) -> None:
        self._steps = steps
        self._incumbents = incumbents
        self._stop = stop
        self._serials = itertools.count(0, -1)
        self._heap: list[_WaitingNode] = []  # these wait by bound,
        self._stack: list[_WaitingNode] = []  # and these go first, depth first
        self._heap_memory = 0  # in pairs
        self._memory = 0  # of the heap and the stack together
        self._rounded_plans: set[Plan] = set()
        self.work = 0
        self._push(root, relaxed, bound)

    @property
    def is_done(self) -> bool:
        return not self._heap and not self._stack

    @property
    def bound(self) -> float:
        """A lower bound on every plan that the incumbents do not hold."""
        waiting_bounds = [waiting.bound for waiting in self._heap[:1] + self._stack]
        return min([self._incumbents.cutoff(), self._steps.unsettled_bound, *waiting_bounds])

    def explore(self, work: float) -> int:
        """Visit nodes for about this much more work, and return how much it was.

        It ends sooner if the nodes hold more memory than that work warrants.
        """
        earlier_work = self.work
        memory_budget = params.WAITING_PAIRS + params.STACK_PAIRS_PER_WORK * work
        most_work = work + self.work
        while not self.is_done and self.work < most_work and not self._stop:
            if self._is_heap_full and self._memory > memory_budget:
                break
            if not self._stack:
                self._stack.append(heapq.heappop(self._heap))
                self._heap_memory -= self._stack[0].memory
            waiting = self._stack.pop()
            self._memory -= waiting.memory
            self._visit(waiting.node, waiting.relaxed, waiting.bound)
            if self._stop:  # which may have cut its allocation short, so it must wait again
                self._push(waiting.node, waiting.relaxed, waiting.bound)
                break
            self._move_stack_to_heap()
        return self.work - earlier_work

    @property
    def _is_heap_full(self) -> bool:
        return self._heap_memory >= params.WAITING_PAIRS

    def _push(self, node: Subproblem, relaxed: Relaxation, bound: float) -> None:
        memory = _memory_in_pairs(node) + len(relaxed.rule_price) // _PRICES_PER_PAIR
        self._stack.append(_WaitingNode(bound, next(self._serials), node, relaxed, memory))
        self._memory += memory

    def _move_stack_to_heap(self) -> None:
        """Make the stacked nodes wait by bound, except for the newest while the tree plunges.

        Once the heap is full they all stay, and a search depth first needs little more memory.
        """
        lacks_plans = self._incumbents.cost_to_beat() == math.inf
        staying = 1 if lacks_plans else 0
        while len(self._stack) > staying and not self._is_heap_full:
            self._heap_memory += self._stack[0].memory
            heapq.heappush(self._heap, self._stack.pop(0))

    def _visit(self, node: Subproblem, relaxed: Relaxation, bound: float) -> None:
        """Stack a node's children, with the more promising on top, and offer their plans.

        Where the sites are no longer in doubt, or many plans are wanted, it also offers the plan of
        the node's own knapsacks, since the best allocation of each plan then matters.
        """
        settled_sites = _settled_sites(node)
        wants_many = self._incumbents.top > 1
        plan = full_plan(node, settled_sites) if wants_many and settled_sites is not None else None
        cutoff = self._incumbents.cutoff(plan)
        if bound >= cutoff:
            return
        if settled_sites is None:
            only_on_sites = node.is_split or wants_many or not len(node.site)
            on_sites = ALWAYS if only_on_sites else WHILE_IN_DOUBT
        elif not self._steps.allows(node, settled_sites):
            return
        elif node.is_split or not len(node.clients):  # the allocation that is offered is exact
            self._offer(node, relaxed, settled_sites)
            return
        else:
            on_sites = NEVER

        branches = self._steps.branch(node, relaxed, bound, cutoff, on_sites, self._stop)
        self.work += branches.work
        if branches.children and not node.is_split and (wants_many or not branches.is_on_site):
            self._offer(node, relaxed, *branches.knapsacks)
        for child in branches.children:
            self._offer_rounding(child)
            self._push(child.node, child.relaxed, max(bound, child.relaxed.bound))

    def _offer_rounding(self, child: Child) -> None:
        """Offer a child's rounding, unless a rounding with the same sites has been offered."""
        plan = full_plan(child.node, child.rounding.chosen)
        if plan not in self._rounded_plans:
            self._rounded_plans.add(plan)
            self._offer(child.node, child.relaxed, *child.rounding)

    def _offer(
        self, node: Subproblem, relaxed: Relaxation, chosen: Ints, first_choice: Ints | None = None
    ) -> None:
        incumbents = self._incumbents
        self.work += self._steps.offer(node, chosen, incumbents, self._stop, first_choice, relaxed)


def _settled_sites(node: Subproblem) -> Ints | None:
    """Return flags for the node's open sites if only one choice of them is left, or else None."""
    if node.most_new == 0:
        return node.is_open
    if node.fewest_new == len(node.sites) - np.count_nonzero(node.is_open):
        return np.ones(len(node.sites), np.uint8)
    return None


def _memory_in_pairs(node: Subproblem) -> int:
    """Return about how much memory a node and its relaxation take, in units of one pair's."""
    places = len(node.clients) + len(node.sites)
    return len(node.site) + _PAIRS_PER_PLACE * places + len(node.full_assignment) + _EMPTY_PAIRS
