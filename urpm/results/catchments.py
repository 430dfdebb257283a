"""What each open site of the best plan serves."""

from typing import NamedTuple

from urpm.results.records import Cdfs
from urpm.results.served import served


class Catchment(NamedTuple):
    site: int
    clients: int
    demand: float
    mean_distance: float  # weighted by demand
    worst_distance: float  # among the clients whose site of least expected cost it is


def catchments(cdfs: Cdfs) -> list[Catchment]:
    """Of the first plan, the busiest site first."""
    client, site, share, distance = served(cdfs, 0)
    demand = cdfs.layout.demand[client] * share
    found = []
    for place, j in enumerate(cdfs.sites(0).tolist()):
        own = (site == j) & (demand > 0)
        load, cost = demand[own].sum(), demand[own] @ distance[own]
        if cdfs.loads.size:
            load, cost = cdfs.loads[0, :, place]
        mean, worst = cost / load if load else 0.0, distance[own].max(initial=0.0)
        found.append(Catchment(j, int(own.sum()), float(load), float(mean), float(worst)))
    return sorted(found, key=lambda catchment: -catchment.demand)
