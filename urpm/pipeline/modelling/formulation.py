"""Build the program of a problem's expected costs, in the form that a file takes.

It is the textbook model of `solvers/mip/`, on each pair's whole expected cost. A site that costs
something to close has a variable for being closed. So the objective needs no constant, whose sign
the readers of MPS files disagree on, and its least value is the best plan's expected cost.

The *fallback* is a solver's extra site for unserved demand. It is always open, so here its variable
is replaced by 1, and it counts toward no number of sites.
"""

import math
from itertools import compress

import numpy as np
from scipy import sparse

from urpm.chance.expected_costs import MeanCosts
from urpm.model.arrays import Flags, Floats
from urpm.pipeline.context import Context
from urpm.pipeline.modelling.names import Namer
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.goal import fallback_of
from urpm.pipeline.search.first_plan import RulesConflictError
from urpm.solvers.costs import ListedCosts, closing_costs, fixed_costs
from urpm.solvers.flows import TRACE_COST
from urpm.solvers.mip.model_text import NamedProgram
from urpm.solvers.mip.program import BlockLabel, Program
from urpm.solvers.mip.textbook import textbook_program


def formulate(problem: Problem, mean: MeanCosts, namer: Namer, context: Context) -> NamedProgram:
    """Return the program whose optimum is the least expected cost of any allowed plan."""
    pairs = _whole_costs(mean, context)
    program, _ = textbook_program(pairs, fixed_costs(mean.costs), problem.goal)
    closing = closing_costs(mean.costs)
    if closing is not None:
        _charge_for_closing(program, closing)
    named = _with_names(program, namer)
    for fallback in fallback_of(problem.network):
        named = _with_variable_at_one(named, fallback)
    has_terms = np.diff(named.matrix.indptr) > 0
    if (~has_terms & ((named.low > 0) | (named.high < 0))).any():
        raise RulesConflictError(problem)
    return _with_plain_rows(named)


def _whole_costs(mean: MeanCosts, context: Context) -> ListedCosts:
    """Return the expected cost of each pair that may be used, in the order of the clients."""
    client_count, site_count = mean.costs.shape
    clients_by_site = []
    costs_by_site = []
    for site in range(site_count if client_count else 0):
        context.check_abort()
        client_costs = mean.costs.serve(np.array([site])) + mean.least
        clients_by_site.append(np.flatnonzero(np.isfinite(client_costs)))
        costs_by_site.append(client_costs[clients_by_site[-1]])
    client = np.concatenate([np.zeros(0, int), *clients_by_site])
    sites = np.repeat(np.arange(len(clients_by_site)), list(map(len, clients_by_site)))
    cost = np.concatenate([np.zeros(0), *costs_by_site])
    cost[cost < TRACE_COST] = 0.0
    order = np.argsort(client, kind="stable")
    no_demand = np.zeros(client_count, bool)
    return ListedCosts(mean.costs.shape, client[order], sites[order], cost[order], no_demand)


def _charge_for_closing(program: Program, closing: Floats) -> None:
    """Add a variable with each closing cost, which is 1 unless its site is open."""
    sites = np.flatnonzero(closing)
    is_closed = program.add_variables(closing[sites], BlockLabel("close", site=sites))
    rows = np.tile(np.arange(len(sites)), 2)
    label = BlockLabel("open_or_close", site=sites)
    program.require(rows, np.append(sites, is_closed), 1.0, 1.0, 1.0, label)


def _with_names(program: Program, namer: Namer) -> NamedProgram:
    """Return the program with its blocks of constraints joined, and a name for everything."""
    variable_count = len(program.cost)
    variable_labels = [
        BlockLabel("open", site=np.arange(program.site_count)),
        *program.variable_labels,
    ]
    blocks = []
    row_names = []
    for block in program.constraints:
        names = namer.names(block.label)
        if names:  # a block for no pairs or sites still has one row, which is empty
            block.matrix.resize(len(block.low), variable_count)
            blocks.append(block)
            row_names += names
    joined = sparse.vstack([block.matrix for block in blocks], format="csr")
    joined.eliminate_zeros()
    return NamedProgram(
        variable_names=[name for label in variable_labels for name in namer.names(label)],
        cost=program.cost,
        is_binary=program.is_all_binary | (np.arange(variable_count) < program.site_count),
        row_names=row_names,
        matrix=joined,
        low=np.concatenate([block.low for block in blocks]),
        high=np.concatenate([block.high for block in blocks]),
    )


def _with_variable_at_one(program: NamedProgram, variable: int) -> NamedProgram:
    """Return the program in which a variable that costs nothing is replaced by 1.

    A row that it was in goes too, if the other variables can no longer break it.
    """
    stays = np.arange(len(program.cost)) != variable
    terms = program.matrix @ (~stays).astype(float)
    program = program._replace(
        variable_names=list(compress(program.variable_names, stays)),
        cost=program.cost[stays],
        is_binary=program.is_binary[stays],
        matrix=program.matrix[:, np.flatnonzero(stays)],
        low=program.low - terms,
        high=program.high - terms,
    )
    may_be_too_low, may_be_too_high = _bounds_that_matter(program)
    return _only_rows(program, (terms == 0) | may_be_too_low | may_be_too_high)


def _with_plain_rows(program: NamedProgram) -> NamedProgram:
    """Return the program without its empty rows, and with only equations and one-sided rows.

    A row with two bounds that both matter becomes two rows, whose names end in _low and _high.
    """
    is_bounded = np.isfinite(program.low) | np.isfinite(program.high)
    program = _only_rows(program, is_bounded & (np.diff(program.matrix.indptr) > 0))
    is_range = np.isfinite(program.low) & np.isfinite(program.high) & (program.low < program.high)
    may_be_too_low, _ = _bounds_that_matter(program)
    is_split = is_range & may_be_too_low
    low_rows = _only_rows(program, is_split)
    names = [
        f"{name}_high" if has_twin else name
        for name, has_twin in zip(program.row_names, is_split.tolist(), strict=True)
    ]
    return program._replace(
        row_names=names + [f"{name}_low" for name in low_rows.row_names],
        matrix=sparse.vstack([program.matrix, low_rows.matrix], format="csr"),
        low=np.append(np.where(is_range, -math.inf, program.low), low_rows.low),
        high=np.append(program.high, np.full(len(low_rows.low), math.inf)),
    )


def _bounds_that_matter(program: NamedProgram) -> tuple[Flags, Flags]:
    """Flag the rows that values from 0 to 1 can make too low, and then those too high."""
    least_sums = program.matrix.minimum(0).sum(axis=1)
    most_sums = program.matrix.maximum(0).sum(axis=1)
    return least_sums < program.low, most_sums > program.high


def _only_rows(program: NamedProgram, stays: Flags) -> NamedProgram:
    return program._replace(
        row_names=list(compress(program.row_names, stays)),
        matrix=program.matrix[np.flatnonzero(stays)],
        low=program.low[stays],
        high=program.high[stays],
    )
