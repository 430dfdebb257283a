"""Branch and bound under capacities, which can be paused and resumed.

A node is bounded by a Lagrangian *relaxation*, shrunk by its reduced costs, and then split: on
whether a site opens, and after that on whether a site takes a client. The tree takes the node of
least bound next. At first, though, it *plunges* into each node's best child, to find plans sooner.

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
from urpm.solvers.capacitated.bound.ascent import Relaxation, ascend, clients_of_pairs
from urpm.solvers.capacitated.bound.reduced_cost_fixing import fix_by_reduced_cost
from urpm.solvers.capacitated.heuristics import most_open_sites, offer_sites
from urpm.solvers.capacitated.incumbents import Incumbents, full_plan
from urpm.solvers.capacitated.subproblem import (
    UNDECIDED,
    Decisions,
    Subproblem,
    apply_decisions,
    is_infeasible,
)
from urpm.solvers.lagrangian.tree.node import CLOSED, FREE, OPEN
from urpm.solvers.solution import Plan

_ARRAY_BYTES = 200  # what even an empty array takes
_PAIR_BYTES = 12  # a site and a cost


class _WaitingNode(NamedTuple):
    """A node that is yet to be visited. As tuples, these sort by bound."""

    bound: float  # its parent's
    serial: int  # counts down, so that the newest wins a tie
    node: Subproblem
    memory: int  # in pairs


class KnapsackTree:
    """A search under one root, which offers the plans that it finds to `incumbents`."""

    def __init__(self, root: Subproblem, bound: float, incumbents: Incumbents, stop: Stop) -> None:
        self._incumbents = incumbents
        self._stop = stop
        self._serials = itertools.count(0, -1)
        self._heap: list[_WaitingNode] = []  # these wait by bound,
        self._stack: list[_WaitingNode] = []  # and these go first, depth first
        self._heap_memory = 0  # in pairs
        self._memory = 0  # of the heap and the stack together
        self._allocated_plans: set[Plan] = set()
        self.work = 0
        self._push(root, bound)

    @property
    def is_done(self) -> bool:
        return not self._heap and not self._stack

    @property
    def bound(self) -> float:
        """A lower bound on every plan that the incumbents do not hold."""
        waiting_bounds = [waiting.bound for waiting in self._heap[:1] + self._stack]
        return min([self._incumbents.cutoff(), *waiting_bounds])

    def explore(self, work: float) -> None:
        """Visit nodes for this much more work, or until they hold more memory than it warrants."""
        memory_budget = params.WAITING_PAIRS + params.STACK_PAIRS_PER_WORK * work
        most_work = work + self.work
        while not self.is_done and self.work < most_work and not self._stop:
            if self._is_heap_full and self._memory > memory_budget:
                return
            if not self._stack:
                self._stack.append(heapq.heappop(self._heap))
                self._heap_memory -= self._stack[0].memory
            waiting = self._stack.pop()
            bound, children = self._visit(waiting.node, waiting.bound)
            if self._stop:  # which may have cut its allocation short, so it must wait again
                self._stack.append(waiting._replace(bound=bound))
                return
            self._memory -= waiting.memory
            for child in children:
                self._push(child, bound)
            self._move_stack_to_heap()

    @property
    def _is_heap_full(self) -> bool:
        return self._heap_memory >= params.WAITING_PAIRS

    def _push(self, node: Subproblem, bound: float) -> None:
        memory = _memory_in_pairs(node)
        self._stack.append(_WaitingNode(bound, next(self._serials), node, memory))
        self._memory += memory

    def _move_stack_to_heap(self) -> None:
        """Make the stacked nodes wait by bound, except for the newest while the tree plunges.

        Once the heap is full they all stay, and a search depth first needs little more memory.
        """
        lacks_plans = self._incumbents.cost_to_beat() == math.inf
        staying = 1 if self.work < params.PLUNGING_WORK or lacks_plans else 0
        while len(self._stack) > staying and not self._is_heap_full:
            self._heap_memory += self._stack[0].memory
            heapq.heappush(self._heap, self._stack.pop(0))

    def _visit(self, node: Subproblem, bound: float) -> tuple[float, list[Subproblem]]:
        """Raise a node's bound and seek a plan in it. Return the bound and the node's children.

        The most promising child comes last. A node that is closed has none.
        """
        incumbents, stop = self._incumbents, self._stop
        settled_sites = _settled_sites(node)
        plan = None if settled_sites is None else full_plan(node, settled_sites)
        if is_infeasible(node) or bound >= incumbents.cutoff(plan):
            return bound, []
        self.work += params.NODE_WORK
        if settled_sites is not None and (node.is_split or not len(node.clients)):
            self.work += offer_sites(node, settled_sites, incumbents, stop)  # which is exact here
            return bound, []

        relaxed = ascend(node, bound, incumbents.cutoff(plan), params.NODE, stop.flag)
        bound = max(bound, relaxed.bound)
        self.work += relaxed.work
        if bound >= incumbents.cutoff(plan):
            return bound, []

        decisions, chosen, first_choice, work = fix_by_reduced_cost(node, incumbents.cutoff(plan))
        self.work += work
        if node.is_split:
            self._offer_once(node, most_open_sites(node, relaxed.opening))
        else:
            self.work += offer_sites(
                node, chosen, incumbents, stop, first_choice=first_choice, rounds=params.NODE_ROUNDS
            )
        if bound >= incumbents.cutoff(plan):
            return bound, []

        has_site_choice = settled_sites is None
        sites_first = has_site_choice and (node.is_split or incumbents.top > 1)
        branches = _branch(node, decisions, relaxed, has_site_choice, sites_first)
        return bound, [apply_decisions(node, branch) for branch in branches]

    def _offer_once(self, node: Subproblem, chosen: Ints) -> None:
        """Offer these sites unless that has been done. With split demand, once is enough."""
        plan = full_plan(node, chosen)
        if plan not in self._allocated_plans:
            self._allocated_plans.add(plan)
            self.work += offer_sites(node, chosen, self._incumbents, self._stop)


def _settled_sites(node: Subproblem) -> Ints | None:
    """Return flags for the node's open sites if only one choice of them is left, or else None."""
    if node.most_new == 0:
        return node.is_open
    if node.fewest_new == len(node.sites) - int(node.is_open.sum()):
        return np.ones(len(node.sites), np.uint8)
    return None


def _memory_in_pairs(node: Subproblem) -> int:
    """Return about how much memory the node takes, in units of one pair's."""
    arrays = [field for field in node if isinstance(field, np.ndarray)]
    return sum(array.nbytes + _ARRAY_BYTES for array in arrays) // _PAIR_BYTES


def _branch(
    node: Subproblem,
    decided: Decisions,
    relaxed: Relaxation,
    has_site_choice: bool,
    sites_first: bool,
) -> list[Decisions]:
    """Return the decisions of the node's children, each of which adds one to those `decided`.

    It splits on a site while any is in doubt, and otherwise on a pair of client and site. With
    `sites_first`, it never splits on a pair. The child that opens or assigns comes last.
    """
    client = clients_of_pairs(node)
    free_sites = np.flatnonzero((decided.fixing == FREE) & (node.is_open == 0))
    if has_site_choice and len(free_sites):
        opening = relaxed.opening[free_sites]
        is_in_doubt = (opening * (1 - opening)).max() > params.LEAST_DOUBT
        if is_in_doubt or sites_first or not len(node.site):
            # A site's stake is its profit in the relaxation, times how far it is closed.
            profit = relaxed.share * np.maximum(node.multiplier[client] - node.cost, 0.0)
            stake = np.bincount(node.site, profit, len(node.sites))[free_sites] * (1 - opening)
            merit = stake if is_in_doubt and stake.any() else opening
            site = free_sites[merit.argmax()]
            closed = decided._replace(fixing=_copy_with(decided.fixing, site, CLOSED))
            opened = decided._replace(fixing=_copy_with(decided.fixing, site, OPEN))
            return [closed, opened]

    pairs = np.flatnonzero(decided.is_allowed & (decided.assigned_pair[client] == UNDECIDED))
    if sites_first or not len(pairs):  # the fixings have settled all that could be asked
        return [decided]
    share = relaxed.share[pairs]
    load = node.load[client[pairs]]
    weight = load + (params.LOAD_FLOOR * load.mean() or 1.0)
    pair = pairs[(weight * share * (params.SHARE_LEAN - share)).argmax()]  # heavy, and half used
    refused = decided._replace(is_allowed=_copy_with(decided.is_allowed, pair, 0))
    assigned = decided._replace(assigned_pair=_copy_with(decided.assigned_pair, client[pair], pair))
    return [refused, assigned]


def _copy_with(array: Ints, index: int, value: int) -> Ints:
    """Return a copy of the array that has `value` at `index`."""
    changed = array.copy()
    changed[index] = value
    return changed
