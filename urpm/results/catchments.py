"""What each open site of the best plan serves."""

from typing import NamedTuple

import numpy as np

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
    sites, is_counted = cdfs.sites(0), demand > 0
    place = np.searchsorted(sites, site[is_counted])
    demand, distance = demand[is_counted], distance[is_counted]
    load, cost = (np.bincount(place, own, len(sites)) for own in (demand, demand * distance))
    if cdfs.loads.size:
        load, cost = cdfs.loads[0, :, : len(sites)]
    mean, worst = np.zeros((2, len(sites)))
    np.divide(cost, load, out=mean, where=load != 0)
    np.maximum.at(worst, place, distance)
    columns = sites, np.bincount(place, minlength=len(sites)), load.astype(float), mean, worst
    found = map(Catchment, *(column.tolist() for column in columns))
    return sorted(found, key=lambda catchment: -catchment.demand)
