"""How far a plan makes people travel."""

from typing import NamedTuple

import numpy as np

from urpm.results.records import Cdfs


class Journeys(NamedTuple):
    """Expected values. Distances are those of served demand, and None if there is none."""

    mean_distance: float | None
    worst_distance: float | None
    worst_client: int | None
    share_within: float | None
    unserved_demand: float | None


def journeys(cdfs: Cdfs, plan: int) -> Journeys:
    demand, distance = cdfs.layout.demand, cdfs.distance[plan]
    served = np.flatnonzero((demand > 0) & np.isfinite(distance))
    load, cost = demand[served].sum(), demand[served] @ distance[served]
    unserved = np.delete(demand, served).sum()
    if cdfs.loads.size and cdfs.setup.unserved_cost is not None:  # it changes between scenarios
        load, cost = cdfs.loads[plan].sum(axis=1)
        unserved = max(0.0, demand.sum() - load)
    worst = int(served[distance[served].argmax()]) if len(served) else None
    share = float(cdfs.share_within[plan])
    return Journeys(
        mean_distance=float(cost / load) if load else None,
        worst_distance=None if worst is None else float(distance[worst]),
        worst_client=worst,
        share_within=None if np.isnan(share) else share,
        unserved_demand=None if cdfs.setup.unserved_cost is None else float(unserved),
    )
