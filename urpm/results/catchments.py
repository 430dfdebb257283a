"""What each open site of the best plan serves."""

from typing import NamedTuple

import numpy as np

from urpm.results.records import Cdfs


class Catchment(NamedTuple):
    site: int
    clients: int
    demand: float
    mean_distance: float  # weighted by demand
    worst_distance: float


def catchments(cdfs: Cdfs) -> list[Catchment]:
    """Of the first plan, the busiest site first."""
    needy = np.flatnonzero(cdfs.layout.demand > 0)
    site, distance = cdfs.assignment[0, needy], cdfs.distance[0, needy]
    found = []
    for j in cdfs.plans[0].tolist():
        own = site == j
        demand = cdfs.layout.demand[needy[own]]
        mean = float(np.average(distance[own], weights=demand)) if own.any() else 0.0
        worst = float(distance[own].max(initial=0.0))
        found.append(Catchment(j, int(own.sum()), float(demand.sum()), mean, worst))
    return sorted(found, key=lambda catchment: -catchment.demand)
