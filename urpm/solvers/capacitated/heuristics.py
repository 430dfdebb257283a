"""Ways to find good plans under capacities: rounding, diving, and a first fit.

A node's *relaxation* gives each site an opening between 0 and 1. Rounding takes the most open sites
at once, while a dive fixes the surest few and relaxes again. A first fit needs no relaxation. All
end by allocating the clients to the sites. *Work* counts the pairs of client and site read.

A plan is *offered* to the *incumbents*, which are the best so far. They keep it if it is cheap
enough, and a node whose bound reaches their *cutoff* has no such plan.
"""

import math

import numpy as np

from urpm.model.arrays import Floats, Ints, offsets
from urpm.runs.stop import Stop
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.bound.ascent import Relaxation, clients_of_pairs
from urpm.solvers.capacitated.incumbents import Incumbents
from urpm.solvers.capacitated.steps import NodeSteps
from urpm.solvers.capacitated.subproblem import Subproblem, full_problem, is_infeasible
from urpm.solvers.costs import Costs, MatrixCosts, cost_table, full_cost_table
from urpm.solvers.flows import Flows
from urpm.solvers.goal import Goal
from urpm.solvers.solution import Plan, WarmStart


def offer_roundings(
    steps: NodeSteps, node: Subproblem, relaxed: Relaxation, incumbents: Incumbents, stop: Stop
) -> int:
    """Offer the most open sites, and those that the best multipliers choose. Return the work."""
    most_open = steps.round(node, relaxed).chosen
    work = steps.offer(node, most_open, incumbents, stop, relaxed=relaxed)
    _, chosen, first_choice, pricing_work = steps.fix(node, relaxed, math.inf)
    work += pricing_work
    work += steps.offer(node, chosen, incumbents, stop, first_choice, relaxed)
    return work


def dive(
    steps: NodeSteps, node: Subproblem, relaxed: Relaxation, incumbents: Incumbents, stop: Stop
) -> int:
    """Open the surest sites and relax again until all are chosen, and offer them. Return the work.

    It gives up once the bound shows that the plan would not be kept.
    """
    work = 0
    while not stop and relaxed.bound < incumbents.cutoff():
        opening = np.where(node.is_open, 0.0, relaxed.opening)
        wanted = min(node.most_new, round(opening.sum()))
        if not wanted:
            return work + offer_roundings(steps, node, relaxed, incumbents, stop)
        sure_count = int((opening > params.DIVE_SURE).sum())
        count = min(wanted, sure_count + 1 + (wanted - sure_count) // params.DIVE_DIVISOR)
        node = steps.open_sites(node, _surest_sites(node, opening, relaxed.share, count))
        if is_infeasible(node):
            break
        cutoff = incumbents.cutoff()
        relaxed = steps.relax(node, relaxed.rule_price, relaxed.bound, cutoff, params.DIVE, stop)
        work += relaxed.work + params.NODE_WORK
        if steps.goal.has_rules:  # the last sites may have no way to keep them
            most_open = steps.round(node, relaxed).chosen
            work += steps.offer(node, most_open, incumbents, stop, relaxed=relaxed)
    return work


def _surest_sites(node: Subproblem, opening: Floats, share: Floats, count: int) -> list[int]:
    """Return the `count` most open sites, less any unsure one that vies with an earlier one.

    Two sites vie if both take some `share` of one client, so that each may stand in for the other.
    """
    pairs = np.flatnonzero(share > params.DIVE_RIVAL_SHARE)
    pairs = pairs[np.argsort(node.site[pairs], kind="stable")]
    site_start = offsets(node.site[pairs], len(opening))
    client = clients_of_pairs(node)[pairs]
    is_claimed = np.zeros(len(node.clients), bool)
    surest = []
    for j in np.argsort(-opening, kind="stable")[:count].tolist():
        site_clients = client[site_start[j] : site_start[j + 1]]
        if opening[j] > params.DIVE_SURE:
            surest.append(j)
        elif not is_claimed[site_clients].any():
            surest.append(j)
            is_claimed[site_clients] = True
    return surest


def first_fit(
    steps: NodeSteps, preferred_sites: Ints, work: float, stop: Stop
) -> tuple[Plan, Flows] | None:
    """Return some plan with flows that fit, or None if it finds none.

    It serves before there is a bound, or where the packing is too tight for the other heuristics.
    If `work` is 0, it makes one try, with as many of the `preferred_sites` as still let the loads
    fit. Otherwise it takes the largest sites, and tries random starts too until that work is spent.
    Either choice of sites is first repaired to keep any rules.
    """
    goal = steps.goal
    assert goal.capacities is not None
    roomy_sites = _sites_with_capacity(
        goal,
        preferred_sites.tolist(),
        goal.capacities.usable_capacity,
        goal.capacities.load.sum(),
        wants_largest=work > 0,
    )
    sites = steps.repaired(roomy_sites, work)
    client_count = steps.costs.shape[0]
    if sites is None or client_count * len(sites) > params.FIRST_FIT_PAIRS:
        return None
    allocating = type(steps)(
        MatrixCosts(cost_table(steps.costs, sites)), goal.for_allocation(sites)
    )
    node = full_problem(
        allocating.costs,
        allocating.goal,
        row_limit=np.full(client_count, np.inf),
        multiplier=np.zeros(client_count),
    )
    incumbents = Incumbents(allocating.goal, top=1, gap=0.0, big_m=np.inf, is_integral=False)
    spent = allocating.offer(node, node.is_open, incumbents, stop)

    random = np.random.default_rng(int(work))  # so that a call with more work tries other starts
    row_lengths = np.minimum(np.diff(node.start), params.PACKING_ROW)
    may_retry = not node.is_split and row_lengths.all()  # split loads were solved exactly
    while may_retry and not incumbents.best and spent < work and not stop:
        random_pair = node.start[:-1] + random.integers(row_lengths.astype(np.int64))
        spent += params.NODE_WORK + allocating.offer(
            node, node.is_open, incumbents, stop, random_pair
        )
    if not incumbents.best:
        return None
    flows = incumbents.best[0].flows
    return tuple(sites.tolist()), flows._replace(site=sites[flows.site])


def without_costs(costs: Costs, goal: Goal, start: WarmStart) -> tuple[Costs, Goal, WarmStart]:
    """Return the problem that has the same plans, all of which cost nothing, and a start for it."""
    free_pairs = MatrixCosts(np.where(np.isfinite(full_cost_table(costs)), 0.0, np.inf))
    zeros = np.zeros(costs.shape[0])
    multiplier = np.full(costs.shape[0], params.COSTLESS_MULTIPLIER)
    return free_pairs, goal, WarmStart(start.plan, start.opening, zeros, multiplier, zeros)


def _sites_with_capacity(
    goal: Goal, preferred: list[int], capacity: Floats, total_load: float, *, wants_largest: bool
) -> Ints:
    """Return the existing and preferred sites, with the largest brought in until the load fits.

    Where p is given, each takes the place of the smallest that may go. With `wants_largest`, that
    goes on even after the load fits.
    """
    existing_count = len(goal.existing)
    plan = sorted(
        {*preferred, *goal.existing}, key=lambda j: (j not in goal.existing, -capacity[j])
    )
    plan = plan[: goal.p]  # the existing sites come first, and the next to go comes last
    for j in np.argsort(-capacity, kind="stable").tolist():
        lacks_sites = goal.p is not None and len(plan) < goal.p
        if capacity[plan].sum() >= total_load and not lacks_sites and not wants_largest:
            break
        if j in plan:
            continue
        if goal.p is None or lacks_sites:
            plan.insert(existing_count, j)
        elif plan[-1] not in goal.existing and capacity[plan[-1]] < capacity[j]:
            plan.pop()
            plan.insert(existing_count, j)
    return np.sort(plan)
