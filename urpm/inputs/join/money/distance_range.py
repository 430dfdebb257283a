"""Bound the distances between a network's clients and its sites, over all scenarios.

Every finite distance lies within a range, but for rounding. A *loose* range takes next to no time.
A *tight* one is the true range, unless the network is so large that finding that would take more
than a few seconds. Neither needs a matrix of all clients and sites. Sites that may stand anywhere
stand within the box round the places, so their range is the loose one.
"""

from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.connectivity import weighted_adjacency
from urpm.model.distributions.families import EXTREME_LEVEL
from urpm.model.distributions.values import Values
from urpm.model.metrics import LINE_METRICS, LineMetric
from urpm.model.network import Links, Network, Pairs

_MARGIN = 1 + 1e-9  # keeps a bound true, in whichever order its terms are added
_QUARTER_CHORD = np.sqrt(2)  # the straight line across a quarter of the unit globe's girth
_MOST_PAIRS = 100_000_000  # of points that are measured for a tight range, in about a second
_PAIRS_AT_ONCE = 1_000_000
_MOST_SCANNED_ARCS = 30_000_000  # in the searches for a tight range, which take a few seconds
_FEWEST_HUBS = 4  # are searched from, however large the graph is


class DistanceRange(NamedTuple):
    """The least and the most that some distances can be."""

    shortest: float
    longest: float


def loose_range(network: Network) -> DistanceRange:
    """Return a range that holds every distance. For a table, it is the true one."""
    distance = network.distance
    if isinstance(distance, Pairs):
        least, most = _extremes(distance.lengths)
        longest = float(most.max(initial=0.0))
        return DistanceRange(float(least.min(initial=longest)), longest)
    if isinstance(distance, Links):
        _, most = _extremes(distance.lengths)
        return DistanceRange(0.0, float(most.sum()) * _MARGIN)
    metric = LINE_METRICS[distance.name]
    points = np.hstack([metric.to_3d_points(xy) for xy in _coordinates(network)])
    diagonal = _line_lengths(metric, np.ptp(points, axis=1, keepdims=True))
    if network.sites_anywhere and metric.radians_per_degree and diagonal[0] > _QUARTER_CHORD:
        diagonal[0] = np.inf  # a site between points that are so far apart may be farther still
    return DistanceRange(0.0, float(metric.distance(diagonal * _MARGIN)[0]))


def tight_range(network: Network) -> DistanceRange:
    """Return the true range of the distances, or for a very large network one that holds it."""
    distance = network.distance
    if isinstance(distance, Pairs) or network.sites_anywhere:
        return loose_range(network)
    if isinstance(distance, Links):
        return _range_on_graph(distance, loose_range(network).longest)
    return _range_of_points(LINE_METRICS[distance.name], *_coordinates(network))


def _extremes(lengths: Values) -> tuple[Floats, Floats]:
    """Return the least and the most that each length is in any scenario, or on average."""
    means = lengths.mean()
    if not lengths.varies:
        return means, means
    least, most = lengths.at(np.array([EXTREME_LEVEL, 1 - EXTREME_LEVEL])).T
    return np.minimum(least, means), np.maximum(most, means)


def _coordinates(network: Network) -> tuple[Floats, Floats]:
    assert network.clients.xy is not None and network.sites.xy is not None
    return network.clients.xy, network.sites.xy


def _line_lengths(metric: LineMetric, offsets: Floats) -> Floats:
    """Return the length of the metric's line along each of the offsets, [axis, offset]."""
    return np.asarray(np.linalg.norm(offsets, ord=1 if metric.manhattan else 2, axis=0))


def _range_of_points(metric: LineMetric, client_xy: Floats, site_xy: Floats) -> DistanceRange:
    from scipy.spatial import KDTree

    sites = KDTree(metric.to_3d_points(site_xy).T)
    lines, nearest = sites.query(metric.to_3d_points(client_xy).T, p=1 if metric.manhattan else 2)
    client = lines.argmin()
    shortest = metric.table(client_xy[[client]], site_xy[[nearest[client]]])
    return DistanceRange(float(shortest[0, 0]), _longest_between(metric, client_xy, site_xy))


def _longest_between(metric: LineMetric, client_xy: Floats, site_xy: Floats) -> float:
    """Return the greatest distance between a client and a site, or else a bound on it.

    No line is longer than the way through the middle of the points. So once a long one is known,
    only the points that lie far from the middle can make a longer one.
    """
    client_points = metric.to_3d_points(client_xy)
    site_points = metric.to_3d_points(site_xy)
    points = np.hstack([client_points, site_points])
    middle = (points.min(axis=1, keepdims=True) + points.max(axis=1, keepdims=True)) / 2
    client_radius = _line_lengths(metric, client_points - middle) * _MARGIN
    site_radius = _line_lengths(metric, site_points - middle) * _MARGIN
    outermost_client = client_points[:, [client_radius.argmax()]]
    long_line = _line_lengths(metric, site_points - outermost_client).max()
    far_clients = client_xy[client_radius + site_radius.max() >= long_line]
    far_sites = site_xy[site_radius + client_radius.max() >= long_line]

    pair_count = len(far_clients) * len(far_sites)
    if pair_count > _MOST_PAIRS:
        return float(metric.distance(np.array([client_radius.max() + site_radius.max()]))[0])
    chunks = np.array_split(far_sites, min(len(far_sites), 1 + pair_count // _PAIRS_AT_ONCE))
    return max(float(metric.table(far_clients, chunk).max()) for chunk in chunks)


def _range_on_graph(links: Links, loose_longest: float) -> DistanceRange:
    """Return the range of shortest paths, which are extreme where all the links are."""
    from scipy.sparse.csgraph import dijkstra

    tail, head, link = links.arcs()
    least, most = _extremes(links.lengths)
    clients = np.unique(links.client_node)
    sites = np.unique(links.site_node)
    at_best = weighted_adjacency(tail, head, least[link], len(links.nodes))
    at_worst = weighted_adjacency(tail, head, most[link], len(links.nodes))
    if len(sites) < len(clients):  # the search below may have to start from each of its origins
        longest = _longest_path(at_worst.T.tocsr(), sites, clients, loose_longest)
    else:
        longest = _longest_path(at_worst, clients, sites, loose_longest)
    shortest = dijkstra(at_best, indices=clients, min_only=True)[sites].min()
    return DistanceRange(min(float(shortest), longest), longest)


def _longest_path(arcs: Any, origins: Ints, destinations: Ints, loose_longest: float) -> float:
    """Return the longest finite shortest path from an origin to a destination, or a bound on it.

    An origin's *reach* is its distance to the farthest destination that it has a way to. A search
    from one origin, the *hub*, bounds the reach of each other that has a way to the hub and back.
    The hubs are by turns the origin that may reach farthest, and one that looks central.
    """
    from scipy.sparse.csgraph import dijkstra

    reversed_arcs = arcs.T.tocsr()
    most_reach = np.full(len(origins), loose_longest)
    remoteness = np.zeros(len(origins))  # the distance to the farthest hub so far
    longest = 0.0
    search_size = arcs.nnz + arcs.shape[0]
    for turn in range(max(_FEWEST_HUBS, _MOST_SCANNED_ARCS // (2 * search_size))):
        in_doubt = np.flatnonzero(most_reach > longest)
        if not len(in_doubt):
            break
        preference = -remoteness if turn % 2 else most_reach
        hub = in_doubt[preference[in_doubt].argmax()]
        from_hub = dijkstra(arcs, indices=origins[hub])
        to_hub = dijkstra(reversed_arcs, indices=origins[hub])[origins]
        reach = from_hub[destinations].max(initial=0.0, where=np.isfinite(from_hub[destinations]))
        longest = max(longest, float(reach))
        is_joined = np.isfinite(to_hub) & np.isfinite(from_hub[origins])
        most_reach[is_joined] = np.minimum(most_reach, to_hub + reach)[is_joined]
        remoteness[is_joined] = np.maximum(remoteness, to_hub)[is_joined]
    return max(longest, float(most_reach.max()))
