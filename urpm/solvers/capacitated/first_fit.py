"""Some plan that fits, soon: before there is a bound, or where the packing is too tight for one."""

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.stop import Stop
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.heuristics import allocate
from urpm.solvers.capacitated.incumbents import Incumbents
from urpm.solvers.capacitated.subproblem import whole_problem
from urpm.solvers.costs import Costs, Matrix, by_site
from urpm.solvers.flows import Flows
from urpm.solvers.solution import Goal, Plan


def first_fit(
    costs: Costs, goal: Goal, liked: Ints, work: float, stop: Stop
) -> tuple[Plan, Flows] | None:
    """Takes the `liked` sites, or as many of them as leaves room enough.

    The first try starts from the transportation problem; until `work` is spent, others at random.
    """
    assert goal.capacities is not None
    sites = _roomy(goal, liked.tolist(), goal.capacities.room, goal.capacities.load.sum(), work > 0)
    clients, count = costs.shape[0], len(sites)
    if clients * count > params.FIRST_FIT_PAIRS:
        return None
    table = Matrix(by_site(costs, sites))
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
