"""A node of the tree under rules: a plain `Node`, and what is left of the rules on its free sites.

A *condition* keeps one sum between two bounds, and has a *price* in the Lagrangian bound. For a
rule on sites, the sum is of *terms*: a coefficient for each open site. For a standard of service it
is of *shadows*. A shadow is a second copy of a client, whose costs are its *amounts* under that
standard. It takes its least amount among the open sites, or else its *limit*. That relaxes the
standard, since the client itself may go to another site.

A *fixing* gives FREE, OPEN or CLOSED for each of a node's free sites.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inlined, inner
from urpm.model.arrays import Floats, Ints
from urpm.solvers.lagrangian.tree.node import CLOSED, FREE, OPEN, Node

CUT = 2**32 - 1  # the number of a condition that the search has added, and the full problem lacks


class Conditions(NamedTuple):
    """The conditions that a node's plans could still break. Each has terms or shadows, not both."""

    start: Ints  # [condition + 1] condition r has the terms from start[r] up to start[r + 1]
    site: Ints  # [term]
    coefficient: Floats  # [term]
    first_shadow: Ints  # [condition + 1] where its shadows start, in the same way
    low: Floats  # [condition] less the part of the sum that is settled; −∞ for none
    high: Floats  # [condition] likewise; +∞ for none
    price: Floats  # [condition] above 0 where it is `high` that binds, and below 0 for `low`
    number: Ints  # [condition] in the full problem, or CUT


class Shadows(NamedTuple):
    """The shadows that still have a choice, each with a row of pairs in order of their amounts."""

    start: Ints  # [shadow + 1]
    site: Ints  # [pair]
    amount: Floats  # [pair] below the shadow's limit
    limit: Floats  # [shadow]
    multiplier: Floats  # [shadow] its Lagrange multiplier, for each unit of its condition's price
    number: Ints  # [shadow] in the full problem


class RuledNode(NamedTuple):
    """What is left to decide. The conditions and shadows number the free sites as `plain` does."""

    plain: Node
    conditions: Conditions
    shadows: Shadows

    @property
    def state(self) -> Floats:
        return self.plain.state

    @property
    def site(self) -> Ints:
        """The site of each pair of the clients' rows."""
        return self.plain.site


class Range(NamedTuple):
    """What a sum can come to under a fixing."""

    settled: float  # the part that no free site can change
    lowest: float
    highest: float


@inlined
def range_of(conditions: Conditions, shadows: Shadows, r: int, fixing: Ints) -> Range:
    """Return the range of condition r's sum, over all choices of the sites that stay free."""
    settled, below, above = 0.0, 0.0, 0.0
    for k in range(conditions.start[r], conditions.start[r + 1]):
        status = fixing[conditions.site[k]]
        if status == OPEN:
            settled += conditions.coefficient[k]
        elif status == FREE:
            below += min(0.0, conditions.coefficient[k])
            above += max(0.0, conditions.coefficient[k])
    for i in range(conditions.first_shadow[r], conditions.first_shadow[r + 1]):
        least, most = _shadow_range(shadows, i, fixing)
        if least < most:
            below += least
            above += most
        else:
            settled += most
    return Range(settled, settled + below, settled + above)


@inlined
def _shadow_range(shadows: Shadows, i: int, fixing: Ints) -> tuple[float, float]:
    """Return shadow i's amount if all free sites opened, and its amount if none did."""
    least = shadows.limit[i]
    for k in range(shadows.start[i], shadows.start[i + 1]):
        status = fixing[shadows.site[k]]
        if status != CLOSED:
            least = min(least, shadows.amount[k])
        if status == OPEN:
            return least, shadows.amount[k]
    return least, shadows.limit[i]


@inner
def restrict_rules(ruled: RuledNode, fixing: Ints, plain: Node) -> RuledNode:
    """Return the node whose sites are fixed as `fixing` says, given its `plain` part.

    A condition that can no longer be broken is dropped.
    """
    _, conditions, shadows = ruled
    new_number = np.empty(len(fixing), np.uint32)
    free_count = 0
    for j in range(len(fixing)):
        new_number[j] = free_count
        free_count += fixing[j] == FREE

    count = len(conditions.low)
    kept = Conditions(
        np.zeros(count + 1, np.uint32),
        np.empty(len(conditions.site), np.uint32),
        np.empty(len(conditions.site)),
        np.zeros(count + 1, np.uint32),
        np.empty(count),
        np.empty(count),
        np.empty(count),
        np.empty(count, np.uint32),
    )
    shadow_count = len(shadows.limit)
    kept_shadows = Shadows(
        np.zeros(shadow_count + 1, np.uint32),
        np.empty(len(shadows.site), np.uint32),
        np.empty(len(shadows.site)),
        np.empty(shadow_count),
        np.empty(shadow_count),
        np.empty(shadow_count, np.uint32),
    )
    kept_count, term_count, shadow_count = 0, 0, 0
    for r in range(count):
        settled, lowest, highest = range_of(conditions, shadows, r, fixing)
        if conditions.low[r] <= lowest and highest <= conditions.high[r]:
            continue
        for k in range(conditions.start[r], conditions.start[r + 1]):
            if fixing[conditions.site[k]] == FREE:
                kept.site[term_count] = new_number[conditions.site[k]]
                kept.coefficient[term_count] = conditions.coefficient[k]
                term_count += 1
        for i in range(conditions.first_shadow[r], conditions.first_shadow[r + 1]):
            shadow_count += _copy_shadow(
                shadows, i, fixing, new_number, kept_shadows, np.intp(shadow_count)
            )
        kept.low[kept_count] = conditions.low[r] - settled
        kept.high[kept_count] = conditions.high[r] - settled
        kept.price[kept_count] = conditions.price[r]
        kept.number[kept_count] = conditions.number[r]
        kept_count += 1
        kept.start[kept_count] = term_count
        kept.first_shadow[kept_count] = shadow_count

    pair_count = kept_shadows.start[shadow_count]
    return RuledNode(
        plain,
        Conditions(
            kept.start[: kept_count + 1],
            kept.site[:term_count],
            kept.coefficient[:term_count],
            kept.first_shadow[: kept_count + 1],
            kept.low[:kept_count],
            kept.high[:kept_count],
            kept.price[:kept_count],
            kept.number[:kept_count],
        ),
        Shadows(
            kept_shadows.start[: shadow_count + 1],
            kept_shadows.site[:pair_count],
            kept_shadows.amount[:pair_count],
            kept_shadows.limit[:shadow_count],
            kept_shadows.multiplier[:shadow_count],
            kept_shadows.number[:shadow_count],
        ),
    )


@inlined
def _copy_shadow(
    shadows: Shadows, i: int, fixing: Ints, new_number: Ints, kept: Shadows, place: int | np.intp
) -> bool:
    """Copy shadow i to that place in `kept` if it still has a choice, and return whether it has."""
    least, limit = _shadow_range(shadows, i, fixing)
    if least >= limit:
        return False
    end = kept.start[place]
    for k in range(shadows.start[i], shadows.start[i + 1]):
        if shadows.amount[k] >= limit:
            break
        if fixing[shadows.site[k]] == FREE:
            kept.site[end] = new_number[shadows.site[k]]
            kept.amount[end] = shadows.amount[k]
            end = np.uint32(end + 1)
    kept.start[place + 1] = end
    kept.limit[place] = limit
    kept.multiplier[place] = min(limit, max(least, shadows.multiplier[i]))
    kept.number[place] = shadows.number[i]
    return True
