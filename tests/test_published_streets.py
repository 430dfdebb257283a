"""Customers and shops by longitude and latitude, on real streets."""

import itertools
import json
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest
from helpers import run, write
from scipy.sparse.csgraph import connected_components, csgraph_from_dense, shortest_path

import urpm

GEOD = pyproj.Geod(ellps="WGS84")


def write_study(folder, streets, homes, shops):
    """Write the homes, the shops and a spec of four lines, and return the spec's path."""
    rows = (f"h{k},{k % 7 + 1},{x},{y}" for k, (x, y) in enumerate(homes))
    write(folder, "\n".join(["id,weight,lon,lat", *rows]), "homes.csv")
    rows = (f"s{k},Shop {k},{x},{y}" for k, (x, y) in enumerate(shops))
    write(folder, "\n".join(["id,label,lon,lat", *rows]), "shops.csv")
    return write(
        folder,
        "p: 3\nvertices: {file: homes.csv}\nsites: {file: shops.csv, name: label}\n"
        f"edges: {{file: {json.dumps(str(streets))}}}\n",
    )


def read_graph(path):
    """Read GraphML without urpm. Return the nodes' (lon, lat), and the graph for SciPy."""
    root = ElementTree.parse(path).getroot()
    keys = {key.get("id"): key.get("attr.name") for key in root.iterfind("{*}key")}

    def attributes(element):
        return {keys[entry.get("key")]: entry.text for entry in element.iterfind("{*}data")}

    nodes = {node.get("id"): attributes(node) for node in root.iterfind(".//{*}node")}
    node_numbers = {name: k for k, name in enumerate(nodes)}
    matrix = np.full([len(nodes)] * 2, np.inf)
    for edge in root.iterfind(".//{*}edge"):
        ends = node_numbers[edge.get("source")], node_numbers[edge.get("target")]
        matrix[ends] = min(matrix[ends], float(attributes(edge)["length"]))
    xy = np.array([[float(node["x"]), float(node["y"])] for node in nodes.values()])
    system = attributes(root.find("{*}graph"))["crs"]
    degrees = pyproj.Transformer.from_crs(system, 4326, always_xy=True).transform(*xy.T)
    return np.column_stack(degrees), csgraph_from_dense(matrix, np.inf)


def test_adliswil_against_brute_force(data, tmp_path):
    """Snap each place to the largest strongly connected part, and try every plan of 3 shops."""
    streets = data / "data/osm" / "Adliswil.graphml"
    random = np.random.default_rng(0)
    xy, graph = read_graph(streets)
    homes, shops = (random.choice(xy, n) + random.normal(0, 5e-4, (n, 2)) for n in (400, 14))
    part_of_node = connected_components(graph, connection="strong")[1]
    main_part = np.flatnonzero(part_of_node == np.bincount(part_of_node).argmax())

    def nearest_nodes(points):
        metres = [
            GEOD.inv(*np.tile(point, (len(main_part), 1)).T, *xy[main_part].T)[2]
            for point in points
        ]
        return main_part[np.argmin(metres, axis=1)]

    distances = shortest_path(graph)[np.ix_(nearest_nodes(homes), nearest_nodes(shops))]
    weights = np.arange(len(homes)) % 7 + 1
    plans = itertools.combinations(range(len(shops)), 3)
    cost, plan = min((weights @ distances[:, sites].min(axis=1), sites) for sites in plans)
    best = urpm.solve(write_study(tmp_path, streets, homes, shops)).plans[0]
    assert (best.sites, best.expected_cost) == (tuple(f"s{j}" for j in plan), pytest.approx(cost))


@pytest.mark.slow
def test_helsinki_gives_a_named_answer_a_map_and_geojson(data, tmp_path):
    random = np.random.default_rng(0)
    saved = tmp_path / "result.npz"
    homes, shops = (random.uniform([24.936, 60.165], [24.952, 60.178], (n, 2)) for n in (300, 12))
    spec = write_study(tmp_path, data / "data/osm" / "Helsinki.osm.pbf", homes, shops)
    assert run("solve", spec, "-o", saved).stdout.startswith("Open Shop ")
    assert run("plot", saved, "-o", tmp_path / "map.svg").exit_code == 0
    assert "Shop " in (tmp_path / "map.svg").read_text("utf-8")
    assert run("export", saved, "-o", tmp_path / "plan.geojson").exit_code == 0
    features = json.loads((tmp_path / "plan.geojson").read_text("utf-8"))["features"]
    clients = [feature for feature in features if feature["properties"]["role"] == "client"]
    assert [feature["geometry"]["coordinates"] for feature in clients] == homes.tolist()
