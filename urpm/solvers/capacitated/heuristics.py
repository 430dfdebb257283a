"""Turn a set of sites into a plan with an allocation."""

import math

import numpy as np

from urpm.model.arrays import Floats, Ints, offsets
from urpm.runs.stop import Stop
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.allocation.packing import pack
from urpm.solvers.capacitated.allocation.transport import transport
from urpm.solvers.capacitated.bound.ascent import Relaxation, ascend, clients_of_pairs
from urpm.solvers.capacitated.bound.reduced_cost_fixing import fix_by_reduced_cost
from urpm.solvers.capacitated.incumbents import Candidate, Incumbents, flows_of, plan_of
from urpm.solvers.capacitated.subproblem import Subproblem, no_decisions, restricted, whole_problem
from urpm.solvers.costs import Costs, MatrixCosts, cost_table
from urpm.solvers.flows import Flows
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian.tree.node import OPEN
from urpm.solvers.solution import Plan


def allocate(
    node: Subproblem, chosen: Ints, start: Ints | None, rounds: int, kept: Incumbents, stop: Stop
) -> int:
    """Offer the chosen sites with the best allocation found, and return the work.

    With split demand that is the best there is. Whole clients start from the pairs `start`, or else
    from the transportation problem's.
    """
    work = 0
    if node.is_split or start is None:
        cost, client, pair, share, start, work = transport(node, chosen, stop.flag)
        if cost >= kept.to_beat():
            return work
    if not node.is_split:
        cost, pair, more = pack(node, chosen, start, rounds, stop.flag)
        client, share, work = np.arange(len(pair)), np.ones(len(pair)), work + more
    if cost < kept.to_beat() and cost < kept.to_beat(plan := plan_of(node, chosen)):
        kept.add(Candidate(cost, plan, flows_of(node, client, pair, share)))
    return work


def most_open(node: Subproblem, opening: Floats) -> Ints:
    """Flags for as many sites as the relaxation opens, and for more if the loads need them."""
    order = np.argsort(-np.where(node.is_open, np.inf, opening), kind="stable")
    needed = int(np.searchsorted(np.cumsum(node.room[order]), node.load.sum())) + 1
    wanted, already = max(round(opening.sum()), needed), int(node.is_open.sum())
    chosen = np.zeros(len(order), np.uint8)
    chosen[order[: min(max(wanted, already + node.fewest), already + node.most)]] = 1
    return chosen


# A good plan from the relaxation: open the surest sites and relax again, until all are chosen.


def round_off(node: Subproblem, relaxed: Relaxation, kept: Incumbents, stop: Stop) -> int:
    """Offer the most open sites, and those that the multipliers choose. Returns the work."""
    work = allocate(node, most_open(node, relaxed.opening), None, params.ROOT_ROUNDS, kept, stop)
    _, chosen, first_choice, more = fix_by_reduced_cost(node, math.inf)
    return work + more + allocate(node, chosen, first_choice, params.ROOT_ROUNDS, kept, stop)


def dive(node: Subproblem, relaxed: Relaxation, kept: Incumbents, stop: Stop) -> int:
    """Returns the work."""
    work = 0
    while not stop and relaxed.bound < kept.cutoff():
        opening = np.where(node.is_open, 0.0, relaxed.opening)
        wanted = min(node.most, round(opening.sum()))
        if not wanted:
            return work + round_off(node, relaxed, kept, stop)
        sure, decisions = int((opening > params.DIVE_SURE).sum()), no_decisions(node)
        count = min(wanted, sure + 1 + (wanted - sure) // params.DIVE_DIVISOR)
        decisions.fixing[_surest(node, opening, relaxed.share, count)] = OPEN
        node = restricted(node, decisions)
        if node.most < node.fewest:
            break
        relaxed = ascend(node, relaxed.bound, kept.cutoff(), params.DIVE, stop.flag)
        work += relaxed.work + params.NODE_WORK
    return work


def _surest(node: Subproblem, opening: Floats, share: Floats, count: int) -> list[int]:
    """Up to that many of the most open sites. Of two that vie for a client, only the first."""
    pairs = np.flatnonzero(share > params.DIVE_RIVAL_SHARE)
    pairs = pairs[np.argsort(node.site[pairs], kind="stable")]
    start, client = offsets(node.site[pairs], len(opening)), clients_of_pairs(node)[pairs]
    is_claimed, found = np.zeros(len(node.clients), bool), []
    for j in np.argsort(-opening, kind="stable")[:count].tolist():
        own = client[start[j] : start[j + 1]]
        if opening[j] > params.DIVE_SURE:
            found.append(j)
        elif not is_claimed[own].any():
            found.append(j)
            is_claimed[own] = True
    return found


# Some plan that fits, soon: before there is a bound, or where the packing is too tight for one.


def first_fit(
    costs: Costs, goal: Goal, liked: Ints, work: float, stop: Stop
) -> tuple[Plan, Flows] | None:
    """Takes the `liked` sites, or as many of them as leaves room enough.

    The first try starts from the transportation problem; until `work` is spent, others at random.
    """
    assert goal.capacities is not None
    sites = _roomy(
        goal, liked.tolist(), goal.capacities.usable_capacity, goal.capacities.load.sum(), work > 0
    )
    clients, count = costs.shape[0], len(sites)
    if clients * count > params.FIRST_FIT_PAIRS:
        return None
    table = MatrixCosts(cost_table(costs, sites))
    given = goal.for_allocation(sites)
    node = whole_problem(table, given, np.full(clients, np.inf), np.zeros(clients))
    kept, random = Incumbents(1, 0.0, np.inf, False), np.random.default_rng(int(work))
    spent = allocate(node, node.is_open, None, params.ROOT_ROUNDS, kept, stop)
    lengths = np.minimum(np.diff(node.start), params.PACKING_ROW)
    while not kept.best and not node.is_split and lengths.all() and spent < work and not stop:
        start = node.start[:-1] + random.integers(lengths.astype(np.int64))
        spent += (
            allocate(node, node.is_open, start, params.ROOT_ROUNDS, kept, stop) + params.NODE_WORK
        )
    if not kept.best:
        return None
    flows = kept.best[0].flows
    return tuple(sites.tolist()), flows._replace(site=sites[flows.site])


def _roomy(goal: Goal, plan: list[int], room: Floats, load: float, wants_most: bool) -> Ints:
    """Brings in the largest sites, in place of the smallest where p is given."""
    plan = sorted({*plan, *goal.existing}, key=lambda j: (j not in goal.existing, -room[j]))[
        : goal.p
    ]
    for j in np.argsort(-room, kind="stable").tolist():
        is_short = goal.p is not None and len(plan) < goal.p
        if room[plan].sum() >= load and not is_short and not wants_most:
            break
        if j in plan:
            continue
        if goal.p is None or is_short:
            plan.insert(len(goal.existing), j)
        elif plan[-1] not in goal.existing and room[plan[-1]] < room[j]:
            plan = [*plan[: len(goal.existing)], j, *plan[len(goal.existing) : -1]]
    return np.sort(plan)
