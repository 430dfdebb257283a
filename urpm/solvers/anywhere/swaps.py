"""Choose a plan among some candidate points by swaps, on a table of every client's cost at each.

This is Teitz and Bart's search (1968), with all the swaps priced at once. It spares a small study
the compiled solver.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats
from urpm.runs.stop import Stop
from urpm.solvers.anywhere.territory import Territory

_WORTHWHILE = 1 - 1e-12  # a change must bring the cost below this share, or it may be rounding
_MOST_PAIRS = 8 * 10**6  # starts × the size of the table, which keeps one call to about a second


class _Change(NamedTuple):
    """A plan that differs from the present one by one site."""

    cost: float
    plan: list[int]


def choose_by_swaps(
    territory: Territory, sizes: range, candidates: Floats, starts: list[Floats], stop: Stop
) -> list[Floats]:
    """Return plans that have one of the `sizes`, and that no change of a single site improves.

    Each comes from one of the `starts`, as far as the work allows, and the first always does.
    """
    points = np.hstack([*starts, candidates])
    distance = territory.space.distance(points[..., None], territory.clients[:, None])
    table = territory.client_costs(distance)  # [point, client]
    (dearest,) = territory.client_costs(np.full((1, 1), np.inf))  # with no new site
    dearest = np.where(dearest < np.inf, dearest, table.max(axis=0))
    ends = np.cumsum([start.shape[1] for start in starts]).tolist()
    plans = []
    for begin, end in list(pairwise([0, *ends]))[: max(1, _MOST_PAIRS // table.size)]:
        plan = _filled_up(table, list(range(begin, end)), sizes[0])
        plans.append(_improved(table, dearest, plan, sizes, territory.opening_cost, stop))
    return [points[:, plan] for plan in plans]


def _filled_up(table: Floats, plan: list[int], size: int) -> list[int]:
    """Return the plan with the points that save most added one by one, until it has this size."""
    paid = table[plan].min(axis=0, initial=np.inf)
    while len(plan) < size:
        added = int(np.minimum(table, paid).sum(axis=1).argmin())
        paid = np.minimum(paid, table[added])
        plan = [*plan, added]
    return plan


def _improved(
    table: Floats, dearest: Floats, plan: list[int], sizes: range, opening_cost: float, stop: Stop
) -> list[int]:
    """Return the plan after making its best change, again and again while that gains."""
    while not stop:
        cost = np.vstack([table[plan], dearest]).min(axis=0).sum() + opening_cost * len(plan)
        changes = [
            _Change(travel + opening_cost * len(changed), changed)
            for travel, changed in _best_changes(table, dearest, plan)
            if len(changed) in sizes
        ]
        if not changes or min(changes).cost >= _WORTHWHILE * cost:
            break
        plan = min(changes).plan
    return plan


def _best_changes(table: Floats, dearest: Floats, plan: list[int]) -> list[_Change]:
    """Return the best addition, and for each open site its removal and its best swap.

    Their costs are those of travel alone.
    """
    choices = np.vstack([table[plan], dearest, dearest])
    nearest = choices.argmin(axis=0)
    paid, second_best = np.partition(choices, 1, axis=0)[:2]
    after_adding = np.minimum(table, paid)
    costs_after_adding = after_adding.sum(axis=1)
    added = int(costs_after_adding.argmin())
    changes = [_Change(costs_after_adding[added], [*plan, added])]
    for place in range(len(plan)):
        its_clients = np.flatnonzero(nearest == place)
        others = plan[:place] + plan[place + 1 :]
        changes.append(_Change(paid.sum() + (second_best - paid)[its_clients].sum(), others))
        rise = (
            np.minimum(table[:, its_clients], second_best[its_clients])
            - after_adding[:, its_clients]
        )
        costs_after_swap = costs_after_adding + rise.sum(axis=1)
        added = int(costs_after_swap.argmin())
        changes.append(_Change(costs_after_swap[added], [*others, added]))
    return changes
