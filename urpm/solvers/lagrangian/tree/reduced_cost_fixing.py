"""Rule out the sites and pairs that no plan under the cutoff can use."""

import numpy as np

from urpm.compiling.jit import inner
from urpm.model.arrays import Floats, Ints
from urpm.solvers.lagrangian.tree.node import ANY, CLOSED, OPEN, Node, restrict


@inner
def fix_by_reduced_cost(
    node: Node, multiplier: Floats, reduced_cost: Floats, chosen: Ints, slack: float
) -> Node:
    """Fix or drop each site and pair that would raise the bound by more than `slack`."""
    sites = len(reduced_cost)
    last_in, first_out = -np.inf, np.inf
    for j in range(sites):
        if chosen[j]:
            last_in = max(last_in, reduced_cost[j])
        else:
            first_out = min(first_out, reduced_cost[j])
    if node.p == ANY:  # no other site has to make room, or to stand in
        last_in, first_out = 0.0, 0.0
    fixing, penalty = np.zeros(sites, np.uint8), np.zeros(sites)
    for j in range(sites):
        if not chosen[j]:
            penalty[j] = reduced_cost[j] - last_in
            if penalty[j] > slack:
                fixing[j] = CLOSED
        elif first_out - reduced_cost[j] > slack:
            fixing[j] = OPEN
    max_cost = np.empty(len(multiplier))
    for i in range(len(multiplier)):
        max_cost[i] = multiplier[i] + slack
    return restrict(node, fixing, max_cost, penalty)
