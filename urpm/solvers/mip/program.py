"""A mixed-integer program that opens sites, and its solution by SCIP through OR-Tools."""

import math
from dataclasses import dataclass, field
from itertools import pairwise, starmap
from typing import Any

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp
from scipy import sparse

from urpm.model.arrays import Floats, Ints
from urpm.model.errors import UrpmError
from urpm.runs.stop import Stop
from urpm.solvers.flows import TRACE_COST

_SETTINGS = "misc/catchctrlc = FALSE\nseparating/maxroundsroot = 15"
"""Left unlimited, SCIP can spend seconds on cuts for a dozen sites."""
_TYPICAL_COST = 1e4  # SCIP's tolerances are absolute, so costs are scaled to a size that suits them
_TRACES = (1e-18, TRACE_COST, 0.0)
"""A client with no demand keeps a trace of cost, so that it still gets a site. Such costs set the
scale only if there are no others, which would otherwise grow past what SCIP takes for infinite."""
_STRICT_TOLERANCE = 1e-9  # the least that SCIP's linear solver keeps to
MIP_TOLERANCE = 1e-7
"""A bound from SCIP that is this close to a cost, relatively, counts as reaching it."""


@dataclass
class Program:
    """Least `cost`·x + `offset` for x in [0, 1]. The first `sites` are 0 or 1."""

    sites: int
    p: int | None  # how many of those are 1, if that is given
    cost: Floats
    offset: float = 0.0
    is_whole: bool = False  # whether all the others are 0 or 1 too
    is_strict: bool = False  # whether constraints must hold more exactly than SCIP's usual 1e-6
    constraints: list[tuple[Any, Floats, Floats]] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.p is not None:
            self.require_sum(np.arange(self.sites), self.p, self.p)

    def require(self, rows: Ints, columns: Ints, factors: Any, low: Any, high: Any) -> None:
        """Add the constraints low ≤ Ax ≤ high, with A given entry by entry."""
        count = max(np.size(low), int(rows.max(initial=-1)) + 1)
        entries = (np.broadcast_to(factors, rows.shape).astype(float), (rows, columns))
        matrix = sparse.csr_array(entries, shape=(count, len(self.cost)))
        self.constraints.append((matrix, np.full(count, low, float), np.full(count, high, float)))

    def require_sum(self, columns: Ints, low: float, high: float, factors: Any = 1.0) -> None:
        self.require(np.zeros(len(columns), int), columns, factors, low, high)

    def require_cost_below(self, level: float) -> None:
        paid, scale = np.flatnonzero(self.cost), self._scale
        self.require_sum(paid, -math.inf, (level - self.offset) * scale, self.cost[paid] * scale)

    @property
    def _scale(self) -> float:
        """The power of two that brings a typical cost to the size that suits SCIP."""
        for trace in _TRACES:
            if (self.cost > trace).any():
                typical = np.median(self.cost[self.cost > trace])
                return 2.0 ** round(math.log2(_TYPICAL_COST / typical))
        return 1.0

    def exclude(self, plan: Ints) -> None:
        if self.p is not None:
            self.require_sum(plan, -math.inf, self.p - 1)
        else:  # a plan that has these sites and more is another plan
            sites = np.arange(self.sites)
            self.require_sum(sites, -math.inf, len(plan) - 1, np.where(np.isin(sites, plan), 1, -1))

    def solve(self, gap: float, stop: Stop, nodes: int = -1) -> tuple[Ints | None, float]:
        """The best plan found within `nodes` nodes, if any, and a bound on all plans."""
        x, bound = self.optimise(gap, stop, nodes)
        return None if x is None else np.flatnonzero(x[: self.sites] > 0.5), bound

    def optimise(self, gap: float, stop: Stop, nodes: int = -1) -> tuple[Floats | None, float]:
        """The same with the value of every variable."""
        if stop:
            return None, -math.inf
        scale = self._scale
        solver = pywraplp.Solver.CreateSolver("SCIP")
        if fault := solver.LoadModelFromProto(self._proto(scale)):
            raise UrpmError(f"OR-Tools refused the model: {fault}")
        solver.SetSolverSpecificParametersAsString(f"limits/totalnodes = {nodes}\n{_SETTINGS}")
        if stop.remaining < 1e9:
            solver.SetTimeLimit(1 + int(1000 * stop.remaining))
        parameters = pywraplp.MPSolverParameters()
        parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, gap)
        if self.is_strict:
            parameters.SetDoubleParam(parameters.PRIMAL_TOLERANCE, _STRICT_TOLERANCE)
        with stop.calling_repeatedly(
            solver.InterruptSolve
        ):  # SCIP forgets one that comes as it starts
            status = solver.NOT_SOLVED if stop else solver.Solve(parameters)
        if status not in (solver.OPTIMAL, solver.FEASIBLE):
            return None, math.inf if status == solver.INFEASIBLE else -math.inf
        answer = linear_solver_pb2.MPSolutionResponse()
        solver.FillSolutionResponseProto(answer)
        return np.array(answer.variable_value), solver.Objective().BestBound() / scale

    def _proto(self, scale: float) -> Any:
        proto = linear_solver_pb2.MPModelProto(objective_offset=self.offset * scale)
        for k, cost in enumerate((self.cost * scale).tolist()):
            proto.variable.add(
                lower_bound=0,
                upper_bound=1,
                objective_coefficient=cost,
                is_integer=self.is_whole or k < self.sites,
            )
        for matrix, lows, highs in self.constraints:
            columns, factors = matrix.indices.tolist(), matrix.data.tolist()
            rows = starmap(slice, pairwise(matrix.indptr.tolist()))
            for row, low, high in zip(rows, lows.tolist(), highs.tolist(), strict=True):
                proto.constraint.add(
                    lower_bound=low,
                    upper_bound=high,
                    var_index=columns[row],
                    coefficient=factors[row],
                )
        return proto
