"""The textbook p-median, which is the paper's model P2, as a cross-check.

min Σ c_ij x_ij + Σ f_j y_j, with Σ_j x_ij = 1, x_ij ≤ y_j and Σ y_j = p.
"""

import math

import numpy as np

from urpm.model.errors import UrpmError
from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs, fixed_costs, total_cost
from urpm.solvers.fixed_costs import less_common_cost
from urpm.solvers.mip.program import MIP_TOLERANCE, Program
from urpm.solvers.solution import Goal, Plan, Solution, best_of
from urpm.solvers.solver import Guidance, Solver


class TextbookMip(Solver):
    longest_list = 64  # each plan takes a solve of its own

    def best_plans(self, costs: Costs, goal: Goal, stop: Stop, guidance: Guidance) -> Solution:
        """Solve once for each plan wanted, each time excluding the plans already found."""
        (clients, sites), (costs, common) = costs.shape, less_common_cost(costs, goal)
        matrix = np.array([costs.serve(np.array([j])) for j in range(sites)])
        site, client = np.nonzero(np.isfinite(matrix))
        pair = np.arange(len(site))
        program = Program(sites, goal.p, np.append(fixed_costs(costs), matrix[site, client]))
        program.require(client, sites + pair, 1.0, np.ones(clients), 1.0)
        signs = np.repeat([1.0, -1.0], len(pair))
        program.require(np.tile(pair, 2), np.append(sites + pair, site), signs, -math.inf, 0.0)
        program.require_sum(np.array(goal.existing, int), len(goal.existing), math.inf)
        known: dict[Plan, float] = {}
        bounds = [0.0]
        for _ in range(goal.top):
            plan, bound = program.solve(goal.gap, stop)
            if plan is not None:
                value = known[tuple(plan.tolist())] = total_cost(costs, plan)
                bound = value if bound >= value * (1 - MIP_TOLERANCE) else bound
                program.exclude(plan)
            bounds.append(bound)
            if plan is None:
                break
        if not known and not stop and bounds[-1] < math.inf:
            raise UrpmError("OR-Tools failed on this model. Try --solver auto.")
        return best_of(known, goal.top, max(bounds[:2]), max(bounds)).plus(common)
