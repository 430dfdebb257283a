"""Better plans under capacities: keep most of the best plan, and solve for the rest.

A *neighbourhood* is a few open sites that lie close together, with their clients. Those are set
free while all else stays as it is. This is the method of Stefanello, de Araújo and Müller (2015),
with urpm's branch and bound in place of a MIP. *Work* counts the pairs of client and site read.

The *incumbents* are the best plans so far, and their *cutoff* is the cost to beat. A client's *row*
lists its cheapest sites, and if that was cut short, the client may pay its *row limit* and use no
site. Its Lagrange *multiplier* is about the most that it would pay for one.
"""

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.runs.stop import Stop
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.bound.ascent import clients_of_pairs
from urpm.solvers.capacitated.incumbents import Candidate, Incumbents
from urpm.solvers.capacitated.steps import NodeSteps
from urpm.solvers.capacitated.subproblem import (
    AT_LIMIT,
    UNDECIDED,
    Subproblem,
    is_infeasible,
    no_decisions,
)
from urpm.solvers.capacitated.tree import KnapsackTree
from urpm.solvers.lagrangian.tree.node import CLOSED, FREE, OPEN
from urpm.solvers.solution import TOLERANCE, Plan


class NeighbourhoodSearch:
    """A search of one problem's neighbourhoods, whose size adapts to what can be solved.

    Its `root` is the full problem, with nothing decided but the sites that must stay. The bound
    of each neighbourhood starts from the root's multipliers, and from `rule_price` on any rules.
    """

    def __init__(self, steps: NodeSteps, root: Subproblem, rule_price: Floats, stop: Stop) -> None:
        self._steps = steps
        self._rule_price = rule_price
        self._root = root
        self._stop = stop
        self._random = np.random.default_rng(0)
        self._client_of_pair = clients_of_pairs(root)
        # How often each client has been set free in vain, since the last time that it helped.
        self._failures = np.zeros(len(root.clients))
        self.size = float(params.FIRST_NEIGHBOURHOOD)  # how many sites to set free

    def improve(self, incumbents: Incumbents, patience: float, most_work: float) -> int:
        """Offer the incumbents better plans from around their best one, and return the work.

        It ends once the work `patience` has brought no better plan, or at `most_work` in all.
        """
        work = 0
        idle_work = 0
        while incumbents.best and idle_work < patience and work < most_work and not self._stop:
            best = incumbents.best[0]
            local = Incumbents(incumbents.goal, 1, 0.0, incumbents.big_m, incumbents.is_integral)
            local.add(best)
            node, is_client_free = self._cut_out_neighbourhood(best)
            spent, is_solved = self._solve(node, local)
            self.size *= params.NEIGHBOURHOOD_GROWTH if is_solved else params.NEIGHBOURHOOD_SHRINK
            self.size = max(2, min(self.size, len(best.plan) - 1))
            work += spent
            idle_work += spent
            self._failures[is_client_free] += 1
            if local.best[0].cost < best.cost * (1 - TOLERANCE):
                incumbents.add(local.best[0])
                self._failures[is_client_free] = 0
                idle_work = 0
        return work

    def _solve(self, node: Subproblem, incumbents: Incumbents) -> tuple[int, bool]:
        """Search a neighbourhood for a while. Return the work, and whether the search finished."""
        set_up_work = params.NODE_WORK + len(self._root.site)
        if is_infeasible(node):
            return set_up_work, True
        cutoff = incumbents.cutoff()
        effort = params.NEIGHBOURHOOD
        relaxed = self._steps.relax(node, self._rule_price, node.offset, cutoff, effort, self._stop)
        tree = KnapsackTree(self._steps, node, relaxed, relaxed.bound, incumbents, self._stop)
        tree.explore(params.NEIGHBOURHOOD_WORK)
        return set_up_work + relaxed.work + tree.work, tree.is_done

    def _cut_out_neighbourhood(self, best: Candidate) -> tuple[Subproblem, Flags]:
        """Return the subproblem of a random neighbourhood of `best`, and flags for its clients.

        Clients that are split, or that pay their row limit and use no site, are always free.
        """
        root, client = self._root, self._client_of_pair
        main_site = best.flows.main_sites
        is_site_free = self._pick_sites(main_site, best.plan)
        is_split = np.bincount(best.flows.client) > 1
        is_client_free = is_site_free[main_site] | (main_site == AT_LIMIT) | is_split

        decisions = no_decisions(root)
        is_staying_pair = root.site == np.where(is_client_free, UNDECIDED, main_site)[client]
        decisions.assigned_pair[client[is_staying_pair]] = np.flatnonzero(is_staying_pair)
        # A closed site may open only if it costs some free client no more than its multiplier.
        is_tempting_pair = is_client_free[client] & (root.cost <= root.multiplier[client])
        decisions.fixing[:] = CLOSED
        decisions.fixing[root.site[is_tempting_pair]] = FREE
        decisions.fixing[list(best.plan)] = OPEN
        decisions.fixing[is_site_free[:-1] & (root.is_open == 0)] = FREE
        return self._steps.restrict(root, decisions), is_client_free

    def _pick_sites(self, main_site: Ints, plan: Plan) -> Flags:
        """Return flags for the open sites to set free, given each client's `main_site`.

        The first is that of a client who has seldom been freed in vain. Each further one is the
        site that the freed clients would like best. An extra flag at the end, which AT_LIMIT
        indexes, stands for the clients that use no site.
        """
        root, random = self._root, self._random
        flag_count = len(root.sites) + 1
        is_open = np.zeros(flag_count, bool)
        is_open[list(plan)] = True

        # Each client likes its few nearest open sites, and the nearest most.
        pairs = np.flatnonzero(is_open[root.site])
        client = self._client_of_pair[pairs]
        place_in_row = np.arange(len(pairs)) - np.searchsorted(client, client)
        is_liked = place_in_row < params.LIKED_SITES
        home_site = main_site[client[is_liked]] % flag_count  # AT_LIMIT becomes the extra flag
        liked_site = root.site[pairs[is_liked]]
        liking = 1.0 / (1 + place_in_row[is_liked]) ** 2

        # A site's pull is how much the freed clients like it. The first site is that of the client
        # at the head of a queue, where those who use no site go a place forward.
        pull = np.where(is_open, np.finfo(float).eps, -np.inf)
        noise = 1 + params.NEIGHBOURHOOD_NOISE * random.random(flag_count)
        queue_position = self._failures + random.random(len(main_site)) - (main_site == AT_LIMIT)
        pull[main_site[queue_position.argmin()]] = np.inf
        is_free = np.zeros(flag_count, bool)
        for _ in range(min(round(self.size), len(plan))):
            site = (pull * noise).argmax()
            is_free[site] = True
            pull[site] = -np.inf
            likes = np.flatnonzero(home_site == site)
            np.add.at(pull, liked_site[likes], liking[likes])
        return is_free
