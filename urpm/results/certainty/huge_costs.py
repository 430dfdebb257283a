"""A huge cost that some client pays under every plan, though each client could escape it.

It arises where a huge length stands for 'no route', and p sites cannot reach everyone. It is not
part of the floor, so a tolerance on the excess can hide what plans do for all other clients.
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
    clients: list[str]
    tolerance: float  # to which the plans were told apart
    others: float  # what all the other clients pay

    @property
    def warning(self) -> str:
        return (
            f"The ranking cannot be trusted to better than {self.tolerance:.2g}: even the best "
            f"plan leaves a huge cost to {list_some(self.clients, 3)}, which drowns the others. If "
            "that length means 'no route', mark it `unreachable` and raise p; if it is a penalty, "
            "make it smaller."
        )


def huge_cost(cdfs: Cdfs) -> HugeCost | None:
    """Of the plan with the least expected cost."""
    best = int(cdfs.means.excess.argmin())
    costs = np.nan_to_num(cdfs.layout.demand * cdfs.distance[best])
    if not costs.any() or cdfs.setup.objective == "coverage":
        return None
    is_huge = costs > _HUGE * np.quantile(costs[costs > 0], 0.5, method="lower")
    tolerance = 2 * TOLERANCE * float(cdfs.means.excess[best])
    others = float(costs[~is_huge].sum())
    if not is_huge.any() or tolerance <= _VISIBLE * others:
        return None
    return HugeCost(
        [cdfs.layout.client_labels[i] for i in np.flatnonzero(is_huge)], tolerance, others
    )


def telling_digits(cdfs: Cdfs) -> int:
    """The digits of a score that tell plans apart."""
    return ALL_DIGITS if huge_cost(cdfs) else SAFE_DIGITS


def drowned_search(cdfs: Cdfs) -> HugeCost | None:
    """The same, if the search had a tolerance. One that tried every plan has none."""
    proof, layout = cdfs.proof, cdfs.layout
    if proof is None or proof.rest is None:
        return None
    goal = Goal(cdfs.setup.p, tuple(layout.existing), proof.top)
    tried_all = layout.capacity is None and is_enumerated(proof.solver, len(layout.sites), goal)
    return None if tried_all else huge_cost(cdfs)
