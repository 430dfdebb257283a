"""Branch and bound that can be paused. It takes the node of least bound, at first plunging."""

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
from urpm.solvers.capacitated.heuristics import allocate, most_open
from urpm.solvers.capacitated.incumbents import Incumbents, plan_of
from urpm.solvers.capacitated.subproblem import UNDECIDED, Decisions, Subproblem, restricted
from urpm.solvers.lagrangian.tree.node import CLOSED, FREE, OPEN
from urpm.solvers.solution import Plan

# How a node is divided: on whether a site opens, and after that on whether it takes a client.


def branches(
    node: Subproblem, decided: Decisions, relaxed: Relaxation, has_choice: bool, sites_first: bool
) -> list[Decisions]:
    """Each adds to what is `decided`. The one that opens or assigns comes last, to be tried first.

    `has_choice` says whether the sites are still in question at all.
    """
    client = clients_of_pairs(node)
    sites = np.flatnonzero((decided.fixing == FREE) & (node.is_open == 0) & has_choice)
    if len(sites):
        opening = relaxed.opening[sites]
        is_in_doubt = (opening * (1 - opening)).max() > params.LEAST_DOUBT
        if is_in_doubt or sites_first or not len(node.site):
            profit = relaxed.share * np.maximum(node.multiplier[client] - node.cost, 0.0)
            stake = np.bincount(node.site, profit, len(node.sites))[sites] * (1 - opening)
            site = sites[(stake if is_in_doubt and stake.any() else opening).argmax()]
            return [
                decided._replace(fixing=_with(decided.fixing, site, own)) for own in (CLOSED, OPEN)
            ]
    pairs = np.flatnonzero(decided.is_kept & (decided.pair[client] == UNDECIDED))
    if sites_first or not len(pairs):  # the fixings have settled all that could be asked
        return [decided]
    share, load = relaxed.share[pairs], node.load[client[pairs]]
    weight = load + (params.LOAD_FLOOR * load.mean() or 1.0)
    pair = pairs[(weight * share * (params.SHARE_LEAN - share)).argmax()]
    refused = decided._replace(is_kept=_with(decided.is_kept, pair, 0))
    return [refused, decided._replace(pair=_with(decided.pair, client[pair], pair))]


def _with(array: Ints, place: int, value: int) -> Ints:
    changed = array.copy()
    changed[place] = value
    return changed


_ARRAY_BYTES, _PAIR_BYTES = 200, 12  # what even an empty array takes; a site and a cost


class _Waiting(NamedTuple):
    bound: float
    number: int  # breaks ties, the newest first
    node: Subproblem
    size: int


class KnapsackTree:
    def __init__(self, root: Subproblem, bound: float, kept: Incumbents, stop: Stop) -> None:
        self._kept, self._stop, self._numbers = kept, stop, itertools.count(0, -1)
        self._heap: list[_Waiting] = []
        self._stack: list[_Waiting] = []
        self._tried: set[Plan] = set()
        self.work = self._pairs = self._heap_pairs = 0
        self._add(root, bound)

    @property
    def is_done(self) -> bool:
        return not self._heap and not self._stack

    @property
    def bound(self) -> float:
        """On all that the incumbents do not hold."""
        return min([self._kept.cutoff(), *(own.bound for own in self._heap[:1] + self._stack)])

    def explore(self, work: float) -> None:
        """Goes on for that much work, or until it holds more memory than that work warrants."""
        room, work = params.WAITING_PAIRS + params.STACK_PAIRS_PER_WORK * work, work + self.work
        while not self.is_done and self.work < work and not self._stop:
            if self._heap_pairs >= params.WAITING_PAIRS and self._pairs > room:
                return
            if not self._stack:
                self._stack.append(heapq.heappop(self._heap))
                self._heap_pairs -= self._stack[0].size
            bound, _, node, size = waiting = self._stack.pop()
            bound, children = self._visit(node, bound)
            if self._stop:  # which may have cut its allocation short
                self._stack.append(waiting._replace(bound=bound))
                return
            self._pairs -= size
            for child in children:
                self._add(child, bound)
            # Once the heap is full the search is depth first, which needs little more memory.
            plunges = self.work < params.PLUNGING_WORK or self._kept.to_beat() == math.inf
            while len(self._stack) > int(plunges) and self._heap_pairs < params.WAITING_PAIRS:
                self._heap_pairs += self._stack[0].size
                heapq.heappush(self._heap, self._stack.pop(0))

    def _add(self, node: Subproblem, bound: float) -> None:
        self._stack.append(_Waiting(bound, next(self._numbers), node, _size(node)))
        self._pairs += self._stack[-1].size

    def _visit(self, node: Subproblem, bound: float) -> tuple[float, list[Subproblem]]:
        """The node's bound, and its children, the most promising last."""
        kept, stop, free = self._kept, self._stop, len(node.sites) - int(node.is_open.sum())
        only = None  # the one choice of sites that is left
        if node.most == 0 or node.fewest == free:
            only = node.is_open if node.most == 0 else np.ones(len(node.sites), np.uint8)
        plan = None if only is None else plan_of(node, only)
        if node.most < node.fewest or bound >= kept.cutoff(plan):
            return bound, []
        self.work += params.NODE_WORK
        if only is not None and (node.is_split or not len(node.clients)):
            self.work += allocate(node, only, None, 0, kept, stop)
            return bound, []
        relaxed = ascend(node, bound, kept.cutoff(plan), params.NODE, stop.flag)
        bound, self.work = max(bound, relaxed.bound), self.work + relaxed.work
        if bound >= kept.cutoff(plan):
            return bound, []
        decisions, chosen, first_choice, work = fix_by_reduced_cost(node, kept.cutoff(plan))
        self.work += work
        if not node.is_split:
            self.work += allocate(node, chosen, first_choice, params.NODE_ROUNDS, kept, stop)
        else:
            self._try_once(node, most_open(node, relaxed.opening))
        if bound >= kept.cutoff(plan):
            return bound, []
        sites_first = only is None and (node.is_split or kept.top > 1)
        children = branches(node, decisions, relaxed, only is None, sites_first)
        return bound, [restricted(node, own) for own in children]

    def _try_once(self, node: Subproblem, chosen: Ints) -> None:
        """With split demand, sites have one best allocation."""
        if (plan := plan_of(node, chosen)) not in self._tried:
            self._tried.add(plan)
            self.work += allocate(node, chosen, None, 0, self._kept, self._stop)


def _size(node: Subproblem) -> int:
    """About its memory, in pairs."""
    arrays = [own for own in node if isinstance(own, np.ndarray)]
    return sum(own.nbytes + _ARRAY_BYTES for own in arrays) // _PAIR_BYTES
