"""How far a plan is from keeping the rules, kept up while a local search opens and closes sites.

A *figure* is a sum with two bounds. They are numbered together: the constraints on sites, the caps
of the standards, each site's load less its `min_load` if it is open, and each site's load. A plan
pays a *penalty* for each unit by which a figure is out of bounds.

Each client goes to the first open site in its order of preference. Only the start of that order is
followed here, so the figures can be too kind to a plan that has strayed far from the first one.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inlined, inner, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.constrained import parameters as params
from urpm.solvers.constrained.tree.admission import FullRules, ServiceArrays, preferred_pair
from urpm.solvers.constrained.tree.node import RuledNode
from urpm.solvers.service import NO_CAP

# The places in `Tally.totals`
PENALTY = 0  # what the plan pays for all its figures
BROKEN = 1  # how many figures are out of bounds


class Tally(NamedTuple):
    """A plan and its figures, with the sites numbered as in the full problem."""

    is_open: Ints  # [site]
    value: Floats  # [figure]
    low: Floats  # [figure]
    high: Floats  # [figure]
    penalty: Floats  # [figure] for each unit out of bounds
    totals: Floats  # indexed by PENALTY and BROKEN
    used_pair: Ints  # [client] the pair that it uses, or the end of those that are followed
    followed_end: Ints  # [client] that end
    first_user: Ints  # [site + 1] where each free site's followed pairs start in the next two
    user: Ints  # [followed pair, by site] its client
    user_pair: Ints  # [followed pair, by site] its number in the rules' `service`


@inner
def new_tally(rules: FullRules, ruled: RuledNode, is_open: Ints, cost: float) -> Tally:
    """Return the tally of a plan of the node, with first penalties that suit its `cost`."""
    service = rules.service
    client_count = len(service.load)
    site_count = len(is_open)
    figure_count = len(rules.constraints.low) + len(service.cap)
    figure_count += 2 * site_count if service.bounds_loads else 0
    followed_end, first_user, user, user_pair = _followed_pairs(service, ruled, is_open)
    tally = Tally(
        is_open,
        np.zeros(figure_count),
        np.full(figure_count, -np.inf),
        np.full(figure_count, np.inf),
        np.zeros(figure_count),
        np.zeros(2),
        np.empty(client_count, np.int64),
        followed_end,
        first_user,
        user,
        user_pair,
    )
    open_count = 1  # one too many, so that it can be divided by
    for j in range(site_count):
        if is_open[j]:
            open_count += 1
            _count_site(rules, tally, j, 1.0)
    for i in range(client_count):
        tally.used_pair[i] = preferred_pair(service, i, is_open)
        _count_client(rules, tally, i, 1.0)
    _set_bounds(rules, tally, np.intp(open_count), (cost if cost > 0.0 else 1.0) / open_count)

    conditions = ruled.conditions
    for r in range(len(conditions.low)):
        figure = conditions.number[r]
        if figure < len(rules.constraints.low) + len(service.cap):
            by_price = params.PENALTY_OVER_PRICE * abs(conditions.price[r])
            tally.penalty[figure] = max(tally.penalty[figure], by_price)
    scale_penalties(tally, 1.0, 1.0)
    return tally


@no_alloc
def scale_penalties(tally: Tally, if_broken: float, if_kept: float) -> None:
    """Multiply each figure's penalty by one of two factors, and add the totals up anew."""
    tally.totals[:] = 0.0
    for figure in range(len(tally.value)):
        miss = _miss(tally, figure)
        tally.penalty[figure] *= if_broken if miss > 0.0 else if_kept
        tally.totals[PENALTY] += miss * tally.penalty[figure]
        tally.totals[BROKEN] += np.sign(miss)


@no_alloc
def penalty_at(rules: FullRules, tally: Tally, j: int) -> float:
    """Return the penalty on site j's own figures: its constraints, and its load."""
    total = 0.0
    for k in range(rules.first_term[j], rules.first_term[j + 1]):
        figure = rules.term_constraint[k]
        total += _miss(tally, figure) * tally.penalty[figure]
    if rules.service.bounds_loads:
        first_load = len(rules.constraints.low) + len(rules.service.cap)
        for figure in (first_load + j, first_load + len(tally.is_open) + j):
            total += _miss(tally, figure) * tally.penalty[figure]
    return total


@no_alloc
def toggle(rules: FullRules, tally: Tally, j: int) -> None:
    """Open site j if it is closed, or close it if it is open, and update the figures."""
    tally.is_open[j] ^= 1
    _count_site(rules, tally, j, 1.0 if tally.is_open[j] else -1.0)
    for place in range(tally.first_user[j], tally.first_user[j + 1]):
        i = tally.user[place]
        k = tally.user_pair[place]
        if k > tally.used_pair[i]:
            continue
        _count_client(rules, tally, i, -1.0)
        while k < tally.followed_end[i] and not tally.is_open[rules.service.site[k]]:
            k += 1
        tally.used_pair[i] = k
        _count_client(rules, tally, i, 1.0)


@inlined
def _miss(tally: Tally, figure: int) -> float:
    value = tally.value[figure]
    return float(max(0.0, value - tally.high[figure], tally.low[figure] - value))


@inlined
def _add(tally: Tally, figure: int, amount: float) -> None:
    old_miss = _miss(tally, figure)
    tally.value[figure] += amount
    miss = _miss(tally, figure)
    tally.totals[PENALTY] += (miss - old_miss) * tally.penalty[figure]
    tally.totals[BROKEN] += np.sign(miss) - np.sign(old_miss)


@inlined
def _count_site(rules: FullRules, tally: Tally, j: int, sign: float) -> None:
    """Add site j's own part to the figures, or with a `sign` of −1 take it off."""
    for k in range(rules.first_term[j], rules.first_term[j + 1]):
        _add(tally, rules.term_constraint[k], sign * rules.term_coefficient[k])
    if rules.service.bounds_loads:
        first_load = len(rules.constraints.low) + len(rules.service.cap)
        _add(tally, first_load + j, -sign * rules.service.min_load[j])


@inlined
def _count_client(rules: FullRules, tally: Tally, i: int, sign: float) -> None:
    """Add the part of client i's pair to the figures, or with a `sign` of −1 take it off."""
    service = rules.service
    first_cap = len(rules.constraints.low)
    k = tally.used_pair[i]
    for s in range(len(service.amount)):
        if service.cap_of_client[s, i] == NO_CAP:
            continue
        amount = service.least_beyond[s, i]
        if k < service.start[i + 1]:
            amount = service.amount[s, k]
        elif k > service.start[i]:
            amount = max(amount, service.amount[s, k - 1])
        _add(tally, first_cap + service.cap_of_client[s, i], sign * amount)
    if service.bounds_loads and k < tally.followed_end[i]:
        figure = first_cap + len(service.cap) + service.site[k]
        _add(tally, figure, sign * service.load[i])
        _add(tally, figure + len(tally.is_open), sign * service.load[i])


@no_alloc
def _set_bounds(
    rules: FullRules, tally: Tally, open_count: int | np.intp, site_share: float
) -> None:
    """Give each figure its bounds, and a penalty to suit about what one site adds to it.

    `site_share` is an open site's share of the plan's cost.
    """
    constraints = rules.constraints
    service = rules.service
    total_load = 0.0
    for load in service.load:
        total_load += load
    first_cap = len(constraints.low)
    first_load = first_cap + len(service.cap)
    for figure in range(len(tally.value)):
        low = -np.inf
        high = np.inf
        worth = total_load / open_count  # about what one site adds to the figure
        if figure < first_cap:
            low = constraints.low[figure]
            high = constraints.high[figure]
            first = constraints.start[figure]
            end = constraints.start[figure + 1]
            worth = 0.0
            for k in range(first, end):
                worth += abs(constraints.coefficient[k]) / (end - first)
        elif figure < first_load:
            high = service.cap[figure - first_cap]
            worth = max(high, tally.value[figure]) / open_count
        elif figure < first_load + len(tally.is_open):
            low = 0.0
        else:
            high = service.max_load[figure - first_load - len(tally.is_open)]
        worth = worth if worth > 0.0 else 1.0
        tally.low[figure] = low - params.TALLY_ROUNDING * worth
        tally.high[figure] = high + params.TALLY_ROUNDING * worth
        tally.penalty[figure] = params.FIRST_PENALTY * site_share / worth


@inner
def _followed_pairs(
    service: ServiceArrays, ruled: RuledNode, is_open: Ints
) -> tuple[Ints, Ints, Ints, Ints]:
    """Return the last four fields of a `Tally`, by a counting sort of the free sites' pairs."""
    is_free = np.zeros(len(is_open), np.uint8)
    for j in ruled.plain.free_sites:
        is_free[j] = 1
    # Counts are stored two places on. Then first_user[j + 1] is site j's next free slot while the
    # pairs are placed, and ends up as the start of site j + 1.
    first_user = np.zeros(len(is_open) + 2, np.int64)
    followed_end = np.empty(len(service.load), np.int64)
    for i in range(len(followed_end)):
        open_count = 0
        k = service.start[i] + 0  # adding 0 gives a signed integer
        while k < service.start[i + 1] and open_count < params.FOLLOWED_SITES:
            j = service.site[k]
            first_user[j + 2] += is_free[j]
            open_count += is_open[j] * (1 if is_free[j] else params.FOLLOWED_SITES)
            k += 1
        followed_end[i] = k
    for j in range(len(is_open)):
        first_user[j + 2] += first_user[j + 1]
    user = np.empty(first_user[-1], np.int64)
    user_pair = np.empty(first_user[-1], np.int64)
    for i in range(len(followed_end)):
        for k in range(service.start[i], followed_end[i]):
            j = service.site[k]
            if is_free[j]:
                user[first_user[j + 1]] = i
                user_pair[first_user[j + 1]] = k
                first_user[j + 1] += 1
    return followed_end, first_user, user, user_pair
