"""Reduced-cost fixing, which rules out the sites and pairs that no better plan can use.

With a multiplier λ_i on each client, the Lagrangian bound opens the p sites of least reduced cost
ρ. Opening another site instead raises it by that site's ρ less the largest that was chosen. Closing
a chosen site raises it by the least ρ that was not chosen, less its own. Using the *pair* of client
i and site j raises it by a further c_ij − λ_i, where that is positive. Whatever lifts the bound
past the *cutoff*, the cost that a plan has to beat, can go.
"""

import numpy as np

from urpm.compiling.jit import inner
from urpm.model.arrays import Floats, Ints
from urpm.solvers.lagrangian.tree.node import ANY_P, CLOSED, OPEN, Node, restrict


@inner
def fix_by_reduced_cost(
    node: Node, multiplier: Floats, reduced_cost: Floats, chosen: Ints, slack: float
) -> Node:
    """Return the node without every choice that would raise its bound by more than `slack`.

    `multiplier` holds the clients' λ, `reduced_cost` the sites' ρ at those, and `chosen` flags the
    sites that the bound opens. `slack` is the cutoff less that bound.
    """
    site_count = len(reduced_cost)
    dearest_chosen = -np.inf
    cheapest_unchosen = np.inf
    for j in range(site_count):
        if chosen[j]:
            dearest_chosen = max(dearest_chosen, reduced_cost[j])
        else:
            cheapest_unchosen = min(cheapest_unchosen, reduced_cost[j])
    if node.p == ANY_P:  # no other site has to make way, or to stand in
        dearest_chosen = 0.0
        cheapest_unchosen = 0.0

    fixing = np.zeros(site_count, np.uint8)
    opening_penalty = np.zeros(site_count)
    for j in range(site_count):
        if not chosen[j]:
            opening_penalty[j] = reduced_cost[j] - dearest_chosen
            if opening_penalty[j] > slack:
                fixing[j] = CLOSED
        elif cheapest_unchosen - reduced_cost[j] > slack:
            fixing[j] = OPEN

    max_cost = np.empty(len(multiplier))
    for i in range(len(multiplier)):
        max_cost[i] = multiplier[i] + slack
    return restrict(node, fixing, max_cost, opening_penalty)
