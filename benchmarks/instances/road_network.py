"""A made-up region's roads, with towns, fast roads and a random time on every link."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

SEED = 0
SIDE_KM = 100  # of the square region
TOWNS = 30
TOWN_RADIUS_KM = 3.0  # the standard deviation of a town's nodes about its centre
RURAL_SHARE = 0.4  # of the nodes, which are spread evenly over the region
FAST_SHARE = 0.2  # of the roads
FAST_KMH = 90
SLOW_KMH = 40
SHORT_ROAD_BIAS = 0.25  # the higher this power of the length, the more short roads are favoured


def write_roads(folder, nodes=12_982, links=39_018, clients=1_790, sites=400, p=20):
    """Write a road network's tables and their spec in a folder, and return the spec's path.

    Every road runs both ways, and `links` counts each direction. `clients` of the nodes get an
    uncertain number of people, and `sites` of them are candidates. If `sites` is None, all are.
    """
    random = np.random.default_rng(SEED)
    folder.mkdir(exist_ok=True)
    xy = _scatter_nodes(nodes, random)
    road_ends = _choose_roads(xy, links // 2, random)
    _write_links(folder / "roads.csv", xy, road_ends, random)
    _write_people(folder / "nodes.csv", nodes, clients, random)
    spec_lines = [
        f"p: {p}",
        "directed: true",
        'edges: {file: roads.csv, from: from, to: to, length: "U(0.8*minutes, 1.6*minutes)"}',
        "vertices: {file: nodes.csv, id: id, weight: people}",
    ]
    if sites:
        candidates = random.choice(nodes, sites, replace=False)
        (folder / "sites.csv").write_text("id\n" + "".join(f"n{node}\n" for node in candidates))
        spec_lines.append("sites: {file: sites.csv, id: id}")
    spec_path = folder / "roads.yaml"
    spec_path.write_text("\n".join(spec_lines))
    return spec_path


def _scatter_nodes(count, random):
    """Return the nodes' coordinates in km, as [node, xy]: some in towns and the rest anywhere."""
    town_centres = SIDE_KM * random.random((TOWNS, 2))
    town_of_node = random.integers(TOWNS, size=count)
    xy = town_centres[town_of_node] + random.normal(0, TOWN_RADIUS_KM, (count, 2))
    is_rural = random.random(count) < RURAL_SHARE
    xy[is_rural] = SIDE_KM * random.random((is_rural.sum(), 2))
    return xy


def _choose_roads(xy, count, random):
    """Return the two end nodes of each of `count` roads, as [road, end].

    The roads are sides of the nodes' Delaunay triangulation, so none cross. A spanning tree comes
    first, to join all the nodes. The rest are drawn at random, with short sides favoured.
    """
    triangles = Delaunay(xy).simplices
    sides_with_repeats = np.vstack([triangles[:, [corner, corner - 1]] for corner in range(3)])
    sides = np.unique(np.sort(sides_with_repeats), axis=0)
    side_km = _straight_km(xy, sides)
    tree = minimum_spanning_tree(coo_array((side_km, sides.T), shape=(len(xy), len(xy)))).tocsr()
    is_in_tree = np.ravel(tree[sides[:, 0], sides[:, 1]]) > 0
    rank = np.where(is_in_tree, 0.0, random.random(len(sides)) * side_km**SHORT_ROAD_BIAS)
    return sides[np.argsort(rank)[:count]]


def _straight_km(xy, ends):
    return np.linalg.norm(xy[ends[:, 0]] - xy[ends[:, 1]], axis=1)


def _write_links(path, xy, road_ends, random):
    """Make each road fast or slow, and write a row with its minutes for each direction."""
    kmh = np.where(random.random(len(road_ends)) < FAST_SHARE, FAST_KMH, SLOW_KMH)
    road_minutes = 60 * _straight_km(xy, road_ends) / kmh
    rows = (
        f"n{start},n{end},{minutes:.6f}\nn{end},n{start},{minutes:.6f}\n"
        for (start, end), minutes in zip(road_ends, road_minutes, strict=True)
    )
    path.write_text("from,to,minutes\n" + "".join(rows))


def _write_people(path, nodes, clients, random):
    """Write a row for each node, with a zigzag belief about its people if it is a client, or 0."""
    client_people = random.lognormal(7, 0.5, clients)  # about 1,100 each
    client_nodes = random.choice(nodes, clients, replace=False)
    node_people = np.zeros(nodes)
    node_people[client_nodes] = client_people
    weights = (
        f'"Z({0.8 * people:.0f}, {people:.0f}, {1.3 * people:.0f})"' if people else 0
        for people in node_people
    )
    rows = (f"n{node},{weight}\n" for node, weight in enumerate(weights))
    path.write_text("id,people\n" + "".join(rows))
