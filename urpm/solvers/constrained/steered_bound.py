"""A second bound under `min_load` and `max_load`, for a search that has stalled.

Those bounds steer nobody: each client goes to the open site that it prefers. If clients could be
steered to any open site instead, the problem would be one with capacities, and would allow more. So
the capacitated search gives a bound. It knows what loads cost, which the search under rules learns
only by branching.

That holds only if each client's preferred site is always one of its cheapest, so that no plan costs
less than its own allocation does. In a scenario whose lengths are not the expected ones, it is not.
"""

from dataclasses import replace

import numpy as np

from urpm.model.arrays import Floats
from urpm.runs.stop import Stop
from urpm.solvers.constrained.tree.admission import ServiceArrays
from urpm.solvers.costs import Costs, full_cost_table
from urpm.solvers.flows import Capacities
from urpm.solvers.goal import Goal
from urpm.solvers.solution import Solution, WarmStart

_MOST_PAIRS = 10**7  # whose costs are tabulated, to compare them with the orders of preference
_TIE = 1e-11  # costs that differ by this share may be preferred in either order


def suits_steering(costs: Costs, service: ServiceArrays) -> bool:
    """Return whether there are bounds on loads, and steering clients gives a bound under them."""
    client_count, site_count = costs.shape
    has_all_preferences = len(service.load) == client_count and not service.is_cut.any()
    if not (service.bounds_loads and has_all_preferences):
        return False
    if client_count * site_count > _MOST_PAIRS:
        return False
    return _prefers_cheaper_sites(full_cost_table(costs), service)


def solve_with_steering(
    costs: Costs, goal: Goal, start: WarmStart, work: float, stop: Stop
) -> Solution:
    """Return the best plan that so much `work` finds if clients can be steered, with its bound."""
    from urpm.solvers.capacitated.search import CapacitatedSearch

    service = goal.service
    assert service is not None
    least_load, most_load = service.allowed_loads
    on_flows = replace(service, max_load=np.full(len(most_load), np.inf))
    has_rules_on_flows = least_load.any() or len(service.cap)
    steered_goal = replace(
        goal,
        top=1,
        capacities=Capacities(service.load, most_load, is_split=False),
        service=on_flows if has_rules_on_flows else None,
    )
    return CapacitatedSearch(costs, steered_goal, start).run(1, 0.0, stop, work)


def _prefers_cheaper_sites(table: Floats, service: ServiceArrays) -> bool:
    """Return whether each client's order of preference lists its sites by their rising costs."""
    client = np.repeat(np.arange(table.shape[1]), np.diff(service.start))
    cost = table[service.site, client]
    lists_all_sites = np.isfinite(cost).sum() == np.isfinite(table).sum()
    falls = (cost[1:] < cost[:-1] * (1 - _TIE)) & (client[1:] == client[:-1])
    return bool(lists_all_sites and not falls.any())
