"""The cheapest split flows to given sites that keep rules on service: a linear program.

Standards and least loads are side constraints on a transportation problem, so shortest paths no
longer solve it. SciPy's HiGHS does. A *pair* is a client with a site that can serve it, and its
variable is the share of the client that goes there.
"""

import math
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.stop import Stop
from urpm.solvers.flows import Flows
from urpm.solvers.goal import Goal
from urpm.solvers.service import NO_CAP, ServiceRules

_TOLERANCE = 1e-9  # by how much HiGHS may miss a constraint,
_MAGNIFICATION = 1e3  # which is first scaled to a bound of this, to stay within `SERVICE_ROUNDING`
_TYPICAL_COST = 1e3  # HiGHS's tolerance on costs is absolute too
_SOLVED, _AT_LIMIT, _INFEASIBLE = 0, 1, 2  # SciPy's statuses


class SplitFlows(NamedTuple):
    """The outcome of the linear program."""

    flows: Flows | None  # None if there are none, or if time or precision ran out
    bound: float  # no flows cost less; infinite if none keep the rules
    is_cut_short: bool = False  # whether it was time that ran out


class CapTerms(NamedTuple):
    """The caps as constraints on some pairs, each divided by its cap so that no unit matters."""

    cap: Ints  # [term]
    pair: Ints  # [term]
    factor: Floats  # [term]
    high: Floats  # [cap] what its terms may add up to: 1, or else 0 or −1 for a cap of that sign


def cap_terms(service: ServiceRules, client: Ints, amount: Floats) -> CapTerms:
    """Return the caps' constraints on the pairs of these clients and amounts [standard, pair]."""
    cap_of_pair = service.cap_of_client[:, client]
    standard, pair = np.nonzero((cap_of_pair != NO_CAP) & (amount > 0))
    cap = cap_of_pair[standard, pair]
    term_amount = amount[standard, pair]
    # Under a cap of 0, any amount is too much, however small.
    unit = np.where(service.cap[cap] > 0, service.cap[cap], term_amount)
    return CapTerms(cap, pair, term_amount / unit, np.sign(service.cap))


def cheapest_split_flows(table: Floats, plan: Ints, goal: Goal, stop: Stop) -> SplitFlows:
    """Return the cheapest flows to a plan's sites that keep the goal's capacities and service.

    `table` has the costs as [site of the plan, client]. The bound leaves out fixed costs.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    assert goal.service is not None
    client, place = np.nonzero(np.isfinite(table.T))
    cost = table[place, client]
    if np.isinf(table).all(axis=0).any():
        return SplitFlows(None, math.inf)
    pair = np.arange(len(cost))
    row, column, factor, high = _inequalities(goal, plan, client, place)
    scale = _TYPICAL_COST / (cost.mean() or 1.0)
    outcome = linprog(
        scale * cost,
        A_ub=sparse.csr_array((_MAGNIFICATION * factor, (row, column)), (len(high), len(pair))),
        b_ub=_MAGNIFICATION * high,
        A_eq=sparse.csr_array((np.ones(len(pair)), (client, pair))),
        b_eq=np.ones(table.shape[1]),
        method="highs-ds",
        options={
            "primal_feasibility_tolerance": _TOLERANCE,
            "presolve": False,  # which finds nothing here, and may misjudge a rule met exactly
            "time_limit": stop.remaining,
        },
    )
    if outcome.status == _INFEASIBLE:
        return SplitFlows(None, math.inf)
    if outcome.status != _SOLVED:
        return SplitFlows(None, 0.0, is_cut_short=outcome.status == _AT_LIMIT)
    flows = Flows.from_parts(client, plan[place], outcome.x)
    is_kept = not goal.service.breaches(plan, flows).any()
    return SplitFlows(flows if is_kept else None, float(outcome.fun / scale))


def _inequalities(
    goal: Goal, plan: Ints, client: Ints, place: Ints
) -> tuple[Ints, Ints, Floats, Floats]:
    """Return the caps and the bounds on loads as Ax ≤ b: A's rows, columns and entries, and b."""
    service = goal.service
    assert service is not None
    assert goal.capacities is not None
    blocks = [tuple(cap_terms(service, client, service.preferences.amounts(client, plan[place])))]
    row_count = len(service.cap)
    least_load = service.min_load[plan]
    for sign, load, limit in (
        (1.0, goal.capacities.load, goal.capacities.capacity[plan]),
        (1.0, service.load, service.max_load[plan]),
        (-1.0, service.load, np.where(least_load > 0, least_load, np.inf)),
    ):
        is_limited = np.isfinite(limit)
        row = row_count + np.cumsum(is_limited) - 1  # [place]
        pair = np.flatnonzero(is_limited[place] & (load[client] > 0))
        pair_load = load[client[pair]]
        unit = np.where(limit[place[pair]] > 0, limit[place[pair]], pair_load)
        high = sign * np.sign(limit[is_limited])
        blocks.append((row[place[pair]], pair, sign * pair_load / unit, high))
        row_count += len(high)
    rows, columns, factors, highs = map(np.concatenate, zip(*blocks, strict=True))
    return rows, columns, factors, highs
