"""Better plans: keep most of the best, and solve for a few neighbouring sites and their clients.

This is the method of Stefanello, de Araújo and Müller (2015), with our own tree in place of a MIP.
"""

import numpy as np

from urpm.model.arrays import Flags, Ints
from urpm.runs.stop import Stop
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.bound.ascent import ascend, clients_of_pairs
from urpm.solvers.capacitated.incumbents import Candidate, Incumbents
from urpm.solvers.capacitated.subproblem import (
    AT_LIMIT,
    UNDECIDED,
    Subproblem,
    no_decisions,
    restricted,
)
from urpm.solvers.capacitated.tree import KnapsackTree
from urpm.solvers.lagrangian.tree.node import CLOSED, FREE, OPEN
from urpm.solvers.solution import TOLERANCE


class NeighbourhoodSearch:
    def __init__(self, root: Subproblem, stop: Stop) -> None:
        """`root` is the whole problem, with nothing decided but the sites that must stay."""
        self._root, self._stop, self._random = root, stop, np.random.default_rng(0)
        self._client = clients_of_pairs(root)
        self._failures = np.zeros(len(root.clients))  # since each client's last improvement
        self.size = float(params.FIRST_NEIGHBOURHOOD)

    def improve(self, kept: Incumbents, patience: float, most_work: float) -> int:
        """Goes on until the work `patience` has brought no better plan. Returns all the work."""
        work = idle = 0
        while kept.best and idle < patience and work < most_work and not self._stop:
            best, own = kept.best[0], Incumbents(1, 0.0, kept.no_plan, kept.is_integral)
            own.add(best)
            node, freed = self._around(best)
            spent, is_solved = self._solve(node, own)
            self.size *= params.GROWTH if is_solved else params.SHRINK
            self.size = max(2, min(self.size, len(best.plan) - 1))
            work, idle = work + spent, idle + spent
            self._failures[freed] += 1
            if own.best[0].cost < best.cost * (1 - TOLERANCE):
                kept.add(own.best[0])
                self._failures[freed], idle = 0, 0
        return work

    def _solve(self, node: Subproblem, own: Incumbents) -> tuple[int, bool]:
        work = params.NODE_WORK + len(self._root.site)  # of cutting it out
        if node.most < node.fewest:
            return work, True
        relaxed = ascend(node, node.offset, own.cutoff(), params.NEIGHBOURHOOD, self._stop.flag)
        tree = KnapsackTree(node, relaxed.bound, own, self._stop)
        tree.explore(params.NEIGHBOURHOOD_WORK)
        return work + relaxed.work + tree.work, tree.is_done

    def _around(self, best: Candidate) -> tuple[Subproblem, Flags]:
        """Clients that are split, or that pay their row limit, are always free."""
        root, client, site = self._root, self._client, best.flows.main_sites
        is_freed = self._grown(site, best)
        is_free = is_freed[site] | (site == AT_LIMIT) | (np.bincount(best.flows.client) > 1)
        decisions = no_decisions(root)
        is_own = root.site == np.where(is_free, UNDECIDED, site)[client]
        decisions.pair[client[is_own]] = np.flatnonzero(is_own)
        decisions.fixing[:] = CLOSED
        decisions.fixing[root.site[is_free[client] & (root.cost <= root.multiplier[client])]] = FREE
        decisions.fixing[list(best.plan)] = OPEN
        decisions.fixing[is_freed[:-1] & (root.is_open == 0)] = FREE
        return restricted(root, decisions), is_free

    def _grown(self, site: Ints, best: Candidate) -> Flags:
        """Some open sites: that of a client seldom tried, and then in turn the one that the freed
        clients would like best. One more flag, the last, stands for the row limit."""
        root, random = self._root, self._random
        is_open, is_freed = np.zeros((2, len(root.sites) + 1), bool)
        is_open[list(best.plan)] = True
        pairs = np.flatnonzero(is_open[root.site])
        client = self._client[pairs]
        place = np.arange(len(pairs)) - np.searchsorted(client, client)
        is_liked = place < params.LIKED_SITES
        home, liked = site[client[is_liked]] % len(is_open), root.site[pairs[is_liked]]
        liking = 1.0 / (1 + place[is_liked]) ** 2
        pull = np.where(is_open, np.finfo(float).eps, -np.inf)
        noise = 1 + params.NOISE * random.random(len(pull))
        turn = self._failures + random.random(len(site)) - (site == AT_LIMIT)
        pull[site[turn.argmin()]] = np.inf
        for _ in range(min(round(self.size), len(best.plan))):
            j = (pull * noise).argmax()
            is_freed[j], pull[j], own = True, -np.inf, np.flatnonzero(home == j)
            np.add.at(pull, liked[own], liking[own])
        return is_freed
