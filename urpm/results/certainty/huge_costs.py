"""Detect a huge cost that some client pays under every plan, though each could escape it alone.

It arises where a huge length stands for 'no route', and p sites cannot reach everyone. Solvers work
on the *excess* over the floor that clients would pay with every site open. Such a cost is part of
the excess, so a relative tolerance on that can hide what plans do for all the other clients.
"""

from typing import NamedTuple

import numpy as np

from urpm.chance.ranking import ALL_DIGITS, SAFE_DIGITS
from urpm.model.errors import list_some
from urpm.results.records import Cdfs
from urpm.solvers.choice import is_enumerated
from urpm.solvers.goal import Goal
from urpm.solvers.solution import TOLERANCE

_HUGE = 1e5  # times the median client's cost: beyond any real difference in demand or distance
_VISIBLE = 1e-5  # of what the other clients pay: a tolerance this wide could hide a better plan


class HugeCost(NamedTuple):
    """The clients whose costs dwarf all the others', and what that does to the precision."""

    clients: list[str]  # their labels
    tolerance: float  # the difference in cost below which a search cannot tell plans apart
    others: float  # what all the other clients pay together

    @property
    def warning(self) -> str:
        return (
            f"The ranking cannot be trusted to better than {self.tolerance:.2g}: even the best "
            f"plan leaves a huge cost to {list_some(self.clients, 3)}, which drowns the others. If "
            "that length means 'no route', mark it `unreachable` and raise p; if it is a penalty, "
            "make it smaller."
        )


def find_huge_cost(cdfs: Cdfs) -> HugeCost | None:
    """Return the huge cost in the plan of least expected cost, if it has one that matters."""
    means = cdfs.table.means.excess
    cheapest = int(means.argmin())
    plan = cdfs.details(cheapest)
    client_costs = plan.client_costs
    if client_costs is None:
        client_costs = np.nan_to_num(cdfs.layout.demand * plan.distance)
    if not client_costs.any() or cdfs.setup.objective == "coverage":
        return None
    median_cost = np.quantile(client_costs[client_costs > 0], 0.5, method="lower")
    is_huge = client_costs > _HUGE * median_cost
    tolerance = 2 * TOLERANCE * float(means[cheapest])
    others = float(client_costs[~is_huge].sum())
    if not is_huge.any() or tolerance <= _VISIBLE * others:
        return None
    labels = [cdfs.layout.client_labels[client] for client in np.flatnonzero(is_huge)]
    return HugeCost(labels, tolerance, others)


def huge_cost_in_search(cdfs: Cdfs) -> HugeCost | None:
    """Return the huge cost, if there is one and it may have hidden a better plan from the search.

    A search that tried every plan has no tolerance, so nothing can hide from it.
    """
    proof = cdfs.proof
    layout = cdfs.layout
    if proof is None or proof.unlisted_bound is None:
        return None
    # This goal is never solved. It only tells how many plans the search had to choose from.
    goal = Goal(p=cdfs.setup.p, existing=tuple(layout.existing), top=proof.top)
    if layout.capacity is None and is_enumerated(proof.solver, len(layout.sites), goal):
        return None
    return find_huge_cost(cdfs)


def trusted_digits(cdfs: Cdfs) -> int:
    """Return to how many significant digits two scores must agree to count as equal.

    The last few are usually only rounding, but beside a huge cost they hold real differences.
    """
    return ALL_DIGITS if find_huge_cost(cdfs) else SAFE_DIGITS
