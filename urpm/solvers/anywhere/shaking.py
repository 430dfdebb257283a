"""Shake plans out of their local optima, by putting a few of their sites on other clients.

Every function takes a batch, [axis, row, site], and shakes each row in its own random way.
"""

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.solvers.anywhere.territory import Territory

_LEAST_ODDS = 1e-300  # so that there are always enough clients to draw


def move_far(
    territory: Territory, batch: Floats, count: int, random: np.random.Generator
) -> Floats:
    """Move `count` random sites to clients anywhere, which are drawn by what they now pay.

    That changes how many sites each region has.
    """
    moving = np.argsort(random.random(batch.shape[1:]), axis=1)[:, :count]
    odds = territory.client_costs(territory.allocate(batch).distance)
    return _with_sites_at(territory, batch, moving, _draw(odds, count, random))


def redraw_neighbours(
    territory: Territory, batch: Floats, count: int, random: np.random.Generator
) -> Floats:
    """Move `count` neighbouring sites to random clients of theirs, to share those out anew."""
    _, row_count, site_count = batch.shape
    rows = np.arange(row_count)
    centres = batch[:, rows, random.integers(site_count, size=row_count)]
    separation = territory.space.separation(batch, centres[..., None])
    moving = np.argsort(separation, axis=1, kind="stable")[:, :count]
    is_moving = np.zeros((row_count, site_count), bool)
    is_moving[rows[:, None], moving] = True
    allocation = territory.allocate(batch)
    is_theirs = np.take_along_axis(is_moving, allocation.site, axis=1)
    is_theirs &= allocation.distance < territory.fixed_distance
    odds = territory.weights * is_theirs
    return _with_sites_at(territory, batch, moving, _draw(odds, count, random))


def move_between(territory: Territory, batch: Floats, random: np.random.Generator) -> Floats:
    """Move a site to a point between a client that pays much and one that is near it.

    Where a cost is concave or flat, a site that starts on a client may never leave it. The site
    that moves is as likely to be the second client's as a random one.
    """
    space = territory.space
    _, row_count, site_count = batch.shape
    rows = np.arange(row_count)
    allocation = territory.allocate(batch)
    first = territory.clients[:, _draw(territory.client_costs(allocation.distance), 1, random)]
    distance = space.distance(first, territory.clients[:, None])
    nearness = np.divide(1.0, distance**2, np.zeros(distance.shape), where=distance > 0)
    neighbour = _draw(nearness, 1, random)
    way = space.scale * (territory.clients[:, neighbour] - first)
    between = space.shifted(first, way * random.random((row_count, 1)))
    any_site = random.integers(site_count, size=row_count)
    neighbours_site = allocation.site[rows, neighbour[:, 0]]
    moving = np.where(random.integers(2, size=row_count), any_site, neighbours_site)
    shaken = batch.copy()
    shaken[:, rows, moving] = between[..., 0]
    return shaken


def add_site(territory: Territory, batch: Floats, random: np.random.Generator) -> Floats:
    """Add a site at a client, which is drawn by what it now pays."""
    odds = territory.client_costs(territory.allocate(batch).distance)
    return np.concatenate([batch, territory.clients[:, _draw(odds, 1, random)]], axis=2)


def drop_site(batch: Floats, random: np.random.Generator) -> Floats:
    """Remove a random site."""
    kept = np.argsort(random.random(batch.shape[1:]), axis=1)[:, 1:]
    return np.take_along_axis(batch, kept[None], axis=2)


def _draw(odds: Floats, count: int, random: np.random.Generator) -> Ints:
    """Draw `count` distinct clients for each row, with chances in proportion to their odds."""
    waiting_times = random.exponential(size=odds.shape) / np.maximum(odds, _LEAST_ODDS)
    return np.argsort(waiting_times, axis=1, kind="stable")[:, :count]


def _with_sites_at(territory: Territory, batch: Floats, moving: Ints, clients: Ints) -> Floats:
    shaken = batch.copy()
    rows = np.arange(len(clients))[:, None]
    shaken[:, rows, moving[:, : clients.shape[1]]] = territory.clients[:, clients]
    return shaken
