"""What each open site of the best plan serves."""

from typing import NamedTuple

import numpy as np

from urpm.results.records import Cdfs


class Catchment(NamedTuple):
    site: int
    clients: int
    demand: float
    mean_distance: float  # weighted by demand
    worst_distance: float  # among the clients whose site of least expected cost it is


def catchments(cdfs: Cdfs) -> list[Catchment]:
    """Of the first plan, the busiest site first."""
    needy = np.flatnonzero(cdfs.layout.demand > 0)
    site, distance = cdfs.assignment[0, needy], cdfs.distance[0, needy]
    found = []
    for place, j in enumerate(cdfs.sites(0).tolist()):
        own = site == j
        demand = cdfs.layout.demand[needy[own]]
        load, cost = demand.sum(), demand @ distance[own]
        if cdfs.loads.size:
            load, cost = cdfs.loads[0, :, place]
        mean, worst = cost / load if load else 0.0, distance[own].max(initial=0.0)
        found.append(Catchment(j, int(own.sum()), float(load), float(mean), float(worst)))
    return sorted(found, key=lambda catchment: -catchment.demand)
