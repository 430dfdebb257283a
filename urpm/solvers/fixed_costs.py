"""The part of the fixed costs that every plan pays, which is kept from a solver's tolerances."""

from typing import NamedTuple

import numpy as np

from urpm.solvers.costs import Costs, WithFixedCosts
from urpm.solvers.solution import Goal


class Discounted(NamedTuple):
    costs: Costs
    common: float  # what each plan's cost has lost


def less_common_cost(costs: Costs, goal: Goal) -> Discounted:
    """With p given, each new site costs at least as much as the cheapest."""
    if not isinstance(costs, WithFixedCosts) or goal.p in (None, len(goal.existing)):
        return Discounted(costs, 0.0)
    assert goal.p is not None
    free, fixed = goal.free_sites(costs.shape[1]), np.array(costs.fixed)
    least = float(fixed[free].min())
    fixed[free] -= least
    return Discounted(WithFixedCosts(costs.inner, fixed), least * (goal.p - len(goal.existing)))
