"""Today's figures if everyone goes to the nearest site, which capacities may not allow."""

from typing import Any

import numpy as np

from urpm.model.arrays import Flags
from urpm.results.changes import reallocated_clients
from urpm.results.journeys import journeys
from urpm.results.records import Cdfs, NearestToday
from urpm.results.site_use import site_use
from urpm.solvers.flows import LOAD_ROUNDING


def nearest_today(allocated: Cdfs, at_nearest: Cdfs) -> NearestToday:
    """Sum up today's sites without their capacities, given their records with and without."""
    travel = journeys(at_nearest, 0)
    moved = reallocated_clients(allocated, at_nearest)
    distances = allocated.distance[0, moved], at_nearest.distance[0, moved]
    is_as_near = np.isclose(*distances, rtol=LOAD_ROUNDING, atol=0) & _is_whole(allocated, moved)
    return NearestToday(
        moved_clients=int((~is_as_near).sum()),
        expected_cost=float(at_nearest.means.total[0]),
        mean_distance=travel.mean_distance,
        worst_distance=travel.worst_distance,
        share_within=travel.share_within,
        usage=at_nearest.usage[0],
    )


def nearest_today_as_json(cdfs: Cdfs) -> dict[str, Any] | None:
    if (nearest := cdfs.nearest_today) is None:
        return None
    uses = site_use(cdfs.aside[0], nearest.usage)
    return {
        "moved_clients": nearest.moved_clients,
        "expected_cost": nearest.expected_cost,
        "mean_distance": nearest.mean_distance,
        "worst_distance": nearest.worst_distance,
        "share_within": nearest.share_within,
        "loads": {cdfs.layout.sites[site]: use._asdict() for site, use in uses.items()},
    }


def _is_whole(cdfs: Cdfs, clients: list[int]) -> Flags:
    """A split client's distance leaves out any part that goes unserved, so it proves nothing."""
    split_client, _, share, _ = cdfs.parts[0].T
    return ~np.isin(clients, split_client[share > 0])
