"""Python's one way into the compiled search: an attempt on one problem, or on many of one shape.

An *attempt* is a branch and bound that may end at a limit on its work. It puts the best plans that
it finds into the problem's *pool*. Many small problems go in one call, so that threads seldom meet
at the interpreter's lock.

A client's *row* lists its *pairs* (a site and its cost), cheapest first, up to its *row limit*.
Another thread may set `halt[0]` to end an attempt early.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from urpm.compiling.jit import inner, kernel
from urpm.model.arrays import Floats, Ints
from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs, MatrixCosts, fixed_costs
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian.tree.branch_and_bound import (
    STATS_SIZE,
    TREE_BOUND,
    AttemptLimits,
    Tree,
    explore,
    make_dives,
    relax_root,
)
from urpm.solvers.lagrangian.tree.node import ANY_P, BOUND, OPEN, Node, first_state
from urpm.solvers.lagrangian.tree.pool import Pool, cutoff, empty_pools, offer
from urpm.solvers.rows import Rows
from urpm.solvers.solution import WarmStart

# Empty arguments of the right types. Passing None instead would compile the search twice.
NO_PLANS = np.zeros((0, 0), np.uint32)
_NO_INTS = np.zeros(0, np.uint32)
_NO_FLOATS = np.zeros(0)
NO_NODE = Node(
    start=_NO_INTS,
    site=_NO_INTS,
    cost=_NO_FLOATS,
    row_limit=_NO_FLOATS,
    p=0,
    fixed_cost=_NO_FLOATS,
    free_sites=_NO_INTS,
    open_sites=_NO_INTS,
    clients=_NO_INTS,
    multiplier=_NO_FLOATS,
    opening=_NO_FLOATS,
    state=_NO_FLOATS,
)


class Batch(NamedTuple):
    """The arrays of each problem's root `Node`, `Pool` and `Tree`, stacked."""

    start: Ints  # [problem, client + 1] where each row starts, among the problem's own pairs
    first_pair: Ints  # [problem + 1] where those pairs start in `site` and `cost`
    site: Ints  # [pair]
    cost: Floats  # [pair]
    row_limit: Floats  # [problem, client]
    p: int  # or ANY_P
    fixed_cost: Floats  # [problem, site]
    multiplier: Floats  # [problem, client] its Lagrange multiplier
    opening: Floats  # [problem, site] how far it is open in the relaxation
    pools: Pool  # each of its arrays has the problem as a first axis
    stats: Floats  # [problem, STATS_SIZE]
    fixing: Ints  # [site] OPEN for one that every plan must have, in all the problems


def new_batch(
    problems: Sequence[Costs],
    rows: Sequence[Rows],
    goal: Goal,
    warm: WarmStart,
    big_m: float,
    *,
    is_integral: bool = False,
) -> Batch:
    """Return a batch of problems, each with its rows and an empty pool.

    An attempt on it changes the warm start's multipliers and openings in place. `big_m` is more
    than any plan can cost, and `is_integral` says that every cost is an integer.
    """
    multiplier, opening = np.atleast_2d(warm.multiplier, warm.opening)
    if len(rows) == 1:  # which spares a copy
        start, site, cost, row_limit = rows[0]
    else:
        start, site, cost, row_limit = map(np.concatenate, zip(*rows, strict=True))
    fixing = np.zeros(opening.shape[1], np.uint8)
    fixing[list(goal.existing)] = OPEN
    return Batch(
        start=start.reshape(len(rows), -1),
        first_pair=np.cumsum([0, *(len(problem_rows.cost) for problem_rows in rows)]),
        site=site,
        cost=cost,
        row_limit=row_limit.reshape(len(rows), -1),
        p=goal.p or ANY_P,
        fixed_cost=np.array([fixed_costs(costs) for costs in problems]),
        multiplier=multiplier,
        opening=opening,
        pools=empty_pools(problems, goal, big_m, is_integral),
        stats=np.zeros((len(rows), STATS_SIZE)),
        fixing=fixing,
    )


class Outcome(NamedTuple):
    """The state in which an attempt left its one problem, or the last of many."""

    tree: Tree  # its pool and stats are views of the batch's
    relaxed_root: Any  # as it was before any branching; a node of the kernel's own kind
    waiting: list[Any]  # the nodes that are still to be explored, the most promising last


class Kernel(Protocol):
    """A compiled branch and bound. Its nodes have a `Node`'s `state` and `site`."""

    def attempt(
        self, batch: Batch, start_plans: Ints, limits: AttemptLimits, halt: Ints
    ) -> Outcome:
        """Search each problem of the batch, from `start_plans`, which has a row for each plan.

        Afterwards, a problem's stats[TREE_BOUND] bounds every plan outside its pool.
        """

    def resume(self, batch: Batch, node: Any, limits: AttemptLimits, halt: Ints) -> Outcome:
        """Dive from, or search under, a node that an attempt on one problem has left."""

    def copy(self) -> "Kernel":
        """Return a kernel whose attempts leave this one as it is, for another thread."""


class PlainKernel:
    """The `Kernel` for goals without rules."""

    def attempt(
        self, batch: Batch, start_plans: Ints, limits: AttemptLimits, halt: Ints
    ) -> Outcome:
        return Outcome(*_search(batch, start_plans, NO_NODE, limits, halt))

    def resume(self, batch: Batch, node: Node, limits: AttemptLimits, halt: Ints) -> Outcome:
        return Outcome(*_search(batch, NO_PLANS, node, limits, halt))

    def copy(self) -> "PlainKernel":
        return self


def load_search() -> None:
    """Load or compile the search ahead of its use, by a tiny problem that needs no other kernel."""
    is_loaded = getattr(_search, "signatures", True)  # a plain function, if numba is switched off
    if not is_loaded:
        attempt_miniature(PlainKernel())


def load_offer() -> None:
    """Load or compile `offer` for calls from Python, which only the radius MIP makes."""
    tree, node, _ = attempt_miniature(PlainKernel())
    offer(tree.pool, tree.root, node, np.zeros(len(node.free_sites), np.uint8))


def miniature_start() -> WarmStart:
    """Return a start for a problem of one client and one site."""
    return WarmStart(
        plan=np.zeros(1, np.uint32),
        opening=np.ones(1),
        client_costs=np.ones(1),
        multiplier=np.ones(1),
        row_limit=np.ones(1),
    )


def attempt_miniature(search: Kernel) -> Outcome:
    """Make an attempt on one client and one site, with arguments of the types of any other."""
    empty_row = Rows(np.zeros(2, np.uint32), _NO_INTS, _NO_FLOATS, np.ones(1))
    warm = miniature_start()
    batch = new_batch([MatrixCosts(np.ones((1, 1)))], [empty_row], Goal(1), warm, big_m=2.0)
    no_effort = AttemptLimits(patience=0.0, first_dive=0, dives=0, work=0.0, waiting_pairs=0.0)
    return search.attempt(batch, NO_PLANS, no_effort, Stop().flag)


@kernel
def _search(
    batch: Batch, start_plans: Ints, resumed: Node, limits: AttemptLimits, halt: Ints
) -> tuple[Tree, Node, list[Node]]:
    """Search each problem from its root or, if `resumed` is not empty, from that node.

    It returns the fields of an `Outcome`. One kernel does both jobs, since a second would take half
    as long again to compile.
    """
    k = 0
    while True:
        tree = tree_of(batch, np.intp(k), halt)  # a literal 0 would compile it twice
        _, pool, _, stats = tree
        is_resumed = len(resumed.state) > 0
        node = resumed if is_resumed else relax_root(tree, batch.fixing, start_plans, limits)
        node = make_dives(tree, node, limits)
        stats[TREE_BOUND] = node.state[BOUND]
        waiting = explore(tree, node, limits)
        stats[TREE_BOUND] = min(stats[TREE_BOUND], cutoff(pool))
        k += 1
        if k == len(batch.stats):
            return tree, node, waiting


@inner
def tree_of(batch: Batch, k: int | np.intp, halt: Ints) -> Tree:
    """Return the tree of the batch's problem k, whose arrays are views of the batch's."""
    values, plans, sizes, pays_limit, ceiling, big_m, gap, is_integral = batch.pools
    sites = _arange(len(batch.fixing))
    pairs = slice(batch.first_pair[k], batch.first_pair[k + 1])
    stats = batch.stats[k]
    state = first_state()
    state[BOUND] = stats[TREE_BOUND]
    root = Node(
        batch.start[k],
        batch.site[pairs],
        batch.cost[pairs],
        batch.row_limit[k],
        batch.p,
        batch.fixed_cost[k],
        sites,  # all are free,
        sites[:0],  # and none is open
        _arange(batch.row_limit.shape[1]),
        batch.multiplier[k],
        batch.opening[k],
        state,
    )
    pool = Pool(values[k], plans[k], sizes[k], pays_limit[k], ceiling[k], big_m, gap, is_integral)
    return Tree(root, pool, halt, stats)


@inner
def _arange(count: int) -> Ints:
    indices = np.empty(count, np.uint32)
    for k in range(count):
        indices[k] = k
    return indices
