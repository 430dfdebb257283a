"""A made-up region's roads, with towns, fast roads and a random time on every link."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

SEED = 0
SIDE_KM, TOWNS, TOWN_KM, RURAL_SHARE = 100, 30, 3.0, 0.4
FAST_SHARE, FAST_KMH, SLOW_KMH = 0.2, 90, 40


def write_roads(folder, nodes=12_982, links=39_018, clients=1_790, sites=400, p=20):
    """Writes the tables and their spec, and returns its path. `links` counts each direction.

    With `sites` of None, every node is a candidate.
    """
    random = np.random.default_rng(SEED)
    centres = SIDE_KM * random.random((TOWNS, 2))
    xy = centres[random.integers(TOWNS, size=nodes)] + random.normal(0, TOWN_KM, (nodes, 2))
    is_rural = random.random(nodes) < RURAL_SHARE
    xy[is_rural] = SIDE_KM * random.random((is_rural.sum(), 2))
    ends = _streets(xy, links // 2, random)
    speed = np.where(random.random(len(ends)) < FAST_SHARE, FAST_KMH, SLOW_KMH)
    minutes = 60 * np.linalg.norm(xy[ends[:, 0]] - xy[ends[:, 1]], axis=1) / speed
    roads = (
        f"n{a},n{b},{t:.6f}\nn{b},n{a},{t:.6f}\n" for (a, b), t in zip(ends, minutes, strict=True)
    )
    people = np.zeros(nodes)
    people[random.choice(nodes, clients, replace=False)] = random.lognormal(7, 0.5, clients)
    weights = (f'"Z({0.8 * w:.0f}, {w:.0f}, {1.3 * w:.0f})"' if w else 0 for w in people)
    places = "".join(f"n{i},{weight}\n" for i, weight in enumerate(weights))
    folder.mkdir(exist_ok=True)
    (folder / "roads.csv").write_text("from,to,minutes\n" + "".join(roads))
    (folder / "nodes.csv").write_text("id,people\n" + places)
    spec = [
        f"p: {p}",
        "directed: true",
        'edges: {file: roads.csv, from: from, to: to, length: "U(0.8*minutes, 1.6*minutes)"}',
        "vertices: {file: nodes.csv, id: id, weight: people}",
    ]
    if sites:
        chosen = random.choice(nodes, sites, replace=False)
        (folder / "sites.csv").write_text("id\n" + "".join(f"n{j}\n" for j in chosen))
        spec.append("sites: {file: sites.csv, id: id}")
    (folder / "roads.yaml").write_text("\n".join(spec))
    return folder / "roads.yaml"


def _streets(xy, count, random):
    """A tree that joins all the nodes, and then mostly short sides of their triangulation."""
    triangles = Delaunay(xy).simplices
    sides = np.unique(np.sort(np.vstack([triangles[:, [k, k - 1]] for k in range(3)])), axis=0)
    key = np.linalg.norm(xy[sides[:, 0]] - xy[sides[:, 1]], axis=1)
    tree = minimum_spanning_tree(coo_array((key, sides.T), shape=(len(xy), len(xy)))).tocsr()
    in_tree = np.ravel(tree[sides[:, 0], sides[:, 1]]) > 0
    rank = np.where(in_tree, 0.0, random.random(len(sides)) * key**0.25)
    return sides[np.argsort(rank)[:count]]
