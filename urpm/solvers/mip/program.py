"""A mixed-integer program that opens sites, and its solution by SCIP through OR-Tools."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp
from scipy import sparse

from urpm.model.arrays import Floats, Ints
from urpm.model.errors import UrpmError
from urpm.runs.stop import Stop
from urpm.solvers.flows import TRACE_COST

_SCIP_SETTINGS = "misc/catchctrlc = FALSE\nseparating/maxroundsroot = 15"
"""Left unlimited, SCIP can spend seconds on cuts for a dozen sites."""
_TYPICAL_COST = 1e4  # SCIP's tolerances are absolute, so costs are scaled to a size that suits them
_NEGLIGIBLE_COSTS = (1e-18, TRACE_COST, 0.0)
"""Costs up to the first of these thresholds that leaves any are ignored in choosing the scale.

A client with no demand keeps a trace of cost, so that it still gets a site. If such traces set the
scale, the real costs would grow past what SCIP takes for infinite.
"""
_STRICT_TOLERANCE = 1e-9  # the least that SCIP's linear solver keeps to
_LONGEST_TIME_LIMIT = 1e9  # seconds; any longer limit is taken for none
_NO_NODE_LIMIT = -1
MIP_TOLERANCE = 1e-7
"""A bound from SCIP that is this close to a cost, relatively, counts as reaching it."""


class BlockLabel(NamedTuple):
    """What a block of variables or of constraints stands for, so that a file can name them."""

    kind: str = "unnamed"
    client: Ints | None = None  # that each one belongs to, if they belong to clients
    site: Ints | None = None


class ConstraintBlock(NamedTuple):
    """The constraints low ≤ Ax ≤ high."""

    matrix: Any  # A, in compressed sparse rows, without the variables that were added later
    low: Floats
    high: Floats
    label: BlockLabel


class MipOutcome(NamedTuple):
    """What SCIP found for a program."""

    x: Floats | None  # [variable] the best solution, if there is one
    bound: float  # on the objective; without an x, +∞ if there is none to find, and otherwise −∞
    is_cut_short: bool = False  # whether a limit or a stop came before any x, and not a failure


_UNNAMED = BlockLabel()


@dataclass
class Program:
    """The problem of minimising `cost`·x + `offset` for x in [0, 1], under linear constraints.

    The first `site_count` variables are 0 or 1, and say which sites are open.
    """

    site_count: int
    p: int | None  # how many sites open, or None for any number
    cost: Floats  # [variable]
    offset: float = 0.0
    is_all_binary: bool = False  # whether the other variables are 0 or 1 too
    is_strict: bool = False  # whether constraints must hold more exactly than SCIP's usual 1e-6
    settings: tuple[str, ...] = ()  # further lines for SCIP, each of the form `name = value`
    constraints: list[ConstraintBlock] = field(default_factory=list)
    variable_labels: list[BlockLabel] = field(default_factory=list)
    """A label for each block that `add_variables` added, in order."""

    def __post_init__(self) -> None:
        if self.p is not None:
            self.require_sum(np.arange(self.site_count), self.p, self.p, label=BlockLabel("sites"))

    def add_variables(self, cost: Floats, label: BlockLabel) -> Ints:
        """Add a variable for each of these costs, and return their numbers."""
        self.cost = np.append(self.cost, cost)
        self.variable_labels.append(label)
        return np.arange(len(self.cost) - len(cost), len(self.cost))

    def require(
        self,
        rows: Ints,
        columns: Ints,
        factors: Any,
        low: Any,
        high: Any,
        label: BlockLabel = _UNNAMED,
    ) -> None:
        """Add the constraints low ≤ Ax ≤ high, where A[rows[k], columns[k]] is factors[k].

        `factors`, `low` and `high` may each be a single number.
        """
        count = max(np.size(low), int(rows.max(initial=-1)) + 1)
        entries = np.broadcast_to(factors, rows.shape).astype(float)
        matrix = sparse.csr_array((entries, (rows, columns)), shape=(count, len(self.cost)))
        bounds = np.full(count, low, float), np.full(count, high, float)
        self.constraints.append(ConstraintBlock(matrix, *bounds, label))

    def require_sum(
        self,
        columns: Ints,
        low: float,
        high: float,
        factors: Any = 1.0,
        label: BlockLabel = _UNNAMED,
    ) -> None:
        """Add the one constraint low ≤ Σ factors[k] · x[columns[k]] ≤ high."""
        self.require(np.zeros(len(columns), int), columns, factors, low, high, label)

    def require_at_most(self, smaller: Ints, larger: Ints, label: BlockLabel = _UNNAMED) -> None:
        """Add the constraints x[smaller[k]] ≤ x[larger[k]]."""
        rows = np.tile(np.arange(len(smaller)), 2)
        signs = np.repeat([1.0, -1.0], len(smaller))
        self.require(rows, np.append(smaller, larger), signs, -math.inf, 0.0, label)

    def require_cost_below(self, level: float) -> None:
        """Add the constraint that the objective is at most `level`."""
        columns = np.flatnonzero(self.cost)
        scale = self._cost_scale
        high = (level - self.offset) * scale
        self.require_sum(columns, -math.inf, high, self.cost[columns] * scale)

    def exclude(self, plan: Ints) -> None:
        """Add the constraint that the open sites are not exactly those of `plan`."""
        if self.p is not None:
            self.require_sum(plan, -math.inf, self.p - 1)
        else:  # a plan that has these sites and more is another plan
            sites = np.arange(self.site_count)
            signs = np.where(np.isin(sites, plan), 1, -1)
            self.require_sum(sites, -math.inf, len(plan) - 1, signs)

    def solve(
        self, gap: float, stop: Stop, node_limit: int = _NO_NODE_LIMIT
    ) -> tuple[Ints | None, float]:
        """Return the open sites of the best solution found, if any, and the bound of `optimise`."""
        x, bound, _ = self.optimise(gap, stop, node_limit)
        if x is None:
            return None, bound
        return np.flatnonzero(x[: self.site_count] > 0.5), bound

    def optimise(self, gap: float, stop: Stop, node_limit: int = _NO_NODE_LIMIT) -> MipOutcome:
        """Return the best x that SCIP finds, and a lower bound on the objective.

        SCIP ends at the relative `gap`, at `stop`, or after `node_limit` nodes. It keeps time by a
        clock of its own, which never pauses, so it may run out of time before `stop` does.
        """
        if stop:
            return MipOutcome(None, -math.inf, is_cut_short=True)
        scale = self._cost_scale
        solver = pywraplp.Solver.CreateSolver("SCIP")
        fault = solver.LoadModelFromProto(self._to_proto(scale))
        if fault:
            raise UrpmError(f"OR-Tools refused the model: {fault}")
        settings = f"limits/totalnodes = {node_limit}", _SCIP_SETTINGS, *self.settings
        solver.SetSolverSpecificParametersAsString("\n".join(settings))
        if stop.remaining < _LONGEST_TIME_LIMIT:
            solver.SetTimeLimit(1 + int(1000 * stop.remaining))
        parameters = pywraplp.MPSolverParameters()
        parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, gap)
        if self.is_strict:
            parameters.SetDoubleParam(parameters.PRIMAL_TOLERANCE, _STRICT_TOLERANCE)
        # SCIP forgets an interruption that comes just as it starts, so one is not enough.
        with stop.calling_repeatedly(solver.InterruptSolve):
            status = solver.NOT_SOLVED if stop else solver.Solve(parameters)
        if status == solver.INFEASIBLE:
            return MipOutcome(None, math.inf)
        if status not in (solver.OPTIMAL, solver.FEASIBLE):
            has_met_limit = status == solver.NOT_SOLVED
            return MipOutcome(None, -math.inf, is_cut_short=has_met_limit or bool(stop))
        response = linear_solver_pb2.MPSolutionResponse()
        solver.FillSolutionResponseProto(response)
        bound = solver.Objective().BestBound() / scale
        return MipOutcome(np.array(response.variable_value), bound)

    @property
    def _cost_scale(self) -> float:
        """The power of two that brings a typical cost to the size that suits SCIP."""
        for negligible in _NEGLIGIBLE_COSTS:
            if (self.cost > negligible).any():
                typical = np.median(self.cost[self.cost > negligible])
                return 2.0 ** round(math.log2(_TYPICAL_COST / typical))
        return 1.0

    def _to_proto(self, scale: float) -> Any:
        """Return the program as OR-Tools' model message, with its objective times `scale`."""
        proto = linear_solver_pb2.MPModelProto(objective_offset=self.offset * scale)
        for k, cost in enumerate((self.cost * scale).tolist()):
            proto.variable.add(
                lower_bound=0,
                upper_bound=1,
                objective_coefficient=cost,
                is_integer=self.is_all_binary or k < self.site_count,
            )
        for matrix, lows, highs, _ in self.constraints:
            columns = matrix.indices.tolist()
            factors = matrix.data.tolist()
            spans = pairwise(matrix.indptr.tolist())
            for (first, end), low, high in zip(spans, lows.tolist(), highs.tolist(), strict=True):
                proto.constraint.add(
                    lower_bound=low,
                    upper_bound=high,
                    var_index=columns[first:end],
                    coefficient=factors[first:end],
                )
        return proto
