"""Reduced-cost fixing under capacities, which rules out what no plan under the cutoff can use.

In the Lagrangian bound, each site packs a knapsack of clients, and those of least reduced cost
(fixed cost less the knapsack's profit) open. Forcing any other choice of a site, or of a *pair* of
client and site, raises the bound. If it rises past the *cutoff*, the cost that a plan has to beat,
that choice can go. So can a client's choice of paying its *row limit* and using no site.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, kernel
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated.bound.pricing import (
    Knapsacks,
    empty_knapsacks,
    price_sites,
    profit_ceiling,
)
from urpm.solvers.capacitated.subproblem import AT_LIMIT, UNDECIDED, Decisions, Subproblem
from urpm.solvers.lagrangian.tree.node import CLOSED, OPEN


class Fixings(NamedTuple):
    """What the reduced costs decide, and the relaxed solution that they come from."""

    decisions: Decisions
    chosen: Ints  # [site] whether the relaxation opens it
    first_choice: Ints  # [client] its cheapest pair that those sites take, AT_LIMIT or UNDECIDED
    work: int  # about how many pairs were read


@kernel
def fix_by_reduced_cost(node: Subproblem, cutoff: float) -> Fixings:
    """Return decisions that forbid whatever would raise the node's bound above `cutoff`.

    The bound is taken at the node's Lagrange multipliers, which price its clients. A client with
    one pair left is assigned to it.
    """
    client_count = len(node.clients)
    site_count = len(node.sites)
    sacks = empty_knapsacks(node)
    bound, work = price_sites(node, node.multiplier, sacks, np.bool_(False))
    slack = cutoff - bound
    fixing, opening_penalty = _fix_sites(node, sacks, slack)

    # Note which pairs the knapsacks took, and prepare for asking what they make with less capacity.
    is_taken = np.zeros(len(node.site), np.uint8)
    ceiling = np.zeros(site_count)
    for j in range(site_count):
        first = sacks.first[j]
        for item in range(first, first + sacks.taken[j]):
            is_taken[sacks.items.pair[item]] = 1
        if fixing[j] != CLOSED:
            ceiling[j] = profit_ceiling(node, node.multiplier, sacks, j)

    assigned_pair = np.full(client_count, UNDECIDED)
    first_choice = np.full(client_count, UNDECIDED)
    is_allowed = np.zeros(len(node.site), np.uint8)
    row_limit = node.row_limit.copy()
    for i in range(client_count):
        allowed_count = 0
        last_allowed = 0
        for k in range(node.start[i], node.start[i + 1]):
            j = node.site[k]
            if is_taken[k] and sacks.chosen[j] and first_choice[i] == UNDECIDED:
                first_choice[i] = k
            if fixing[j] == CLOSED:
                continue
            if not node.is_split and not is_taken[k]:
                # For the pair to be of use, the site must make `needed` from its other items, in
                # the capacity that the client leaves.
                site_profit = node.fixed_cost[j] - sacks.reduced_cost[j]
                pair_loss = node.cost[k] - node.multiplier[i]
                needed = site_profit + pair_loss + opening_penalty[j] - slack
                if needed > ceiling[j] - sacks.capacity_price[j] * node.load[i]:
                    continue
            is_allowed[k] = 1
            allowed_count += 1
            last_allowed = k
        if first_choice[i] == UNDECIDED and node.multiplier[i] >= row_limit[i]:
            first_choice[i] = AT_LIMIT
        if not node.is_split and row_limit[i] - node.multiplier[i] > slack:
            row_limit[i] = np.inf  # paying it is too dear, so the client must use a site
        if allowed_count == 1 and row_limit[i] == np.inf:
            assigned_pair[i] = last_allowed
    decisions = Decisions(fixing, assigned_pair, is_allowed, row_limit)
    return Fixings(decisions, sacks.chosen, first_choice, work + len(node.site))


@inner
def _fix_sites(node: Subproblem, sacks: Knapsacks, slack: float) -> tuple[Ints, Floats]:
    """Return each site's fixing, and by how much opening it would raise the bound.

    A site is fixed OPEN or CLOSED if the opposite would raise the bound by more than `slack`.
    """
    site_count = len(node.sites)
    reduced_cost = sacks.reduced_cost
    dearest_chosen = -np.inf
    cheapest_unchosen = np.inf
    new_count = 0
    for j in range(site_count):
        if not sacks.chosen[j]:
            cheapest_unchosen = min(cheapest_unchosen, reduced_cost[j])
        elif not node.is_open[j]:
            dearest_chosen = max(dearest_chosen, reduced_cost[j])
            new_count += 1
    if new_count < node.most_new:  # no site has to close, for another to open
        dearest_chosen = max(dearest_chosen, 0.0)
    if new_count > node.fewest_new:  # no site has to open, for another to close
        cheapest_unchosen = min(cheapest_unchosen, 0.0)
    fixing = np.zeros(site_count, np.uint8)
    opening_penalty = np.zeros(site_count)
    for j in range(site_count):
        if not sacks.chosen[j]:
            opening_penalty[j] = reduced_cost[j] - dearest_chosen
            if opening_penalty[j] > slack:
                fixing[j] = CLOSED
        elif cheapest_unchosen - reduced_cost[j] > slack:
            fixing[j] = OPEN
    return fixing, opening_penalty
