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


def study(folder, streets, homes, shops):
    """A spec of four lines."""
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
    root = ElementTree.parse(path).getroot()
    keys = {key.get("id"): key.get("attr.name") for key in root.iterfind("{*}key")}

    def data(element):
        return {keys[own.get("key")]: own.text for own in element.iterfind("{*}data")}

    nodes = {node.get("id"): data(node) for node in root.iterfind(".//{*}node")}
    number, matrix = {name: k for k, name in enumerate(nodes)}, np.full([len(nodes)] * 2, np.inf)
    for edge in root.iterfind(".//{*}edge"):
        ends = number[edge.get("source")], number[edge.get("target")]
        matrix[ends] = min(matrix[ends], float(data(edge)["length"]))
    xy = np.array([[float(own["x"]), float(own["y"])] for own in nodes.values()])
    system = data(root.find("{*}graph"))["crs"]
    degrees = pyproj.Transformer.from_crs(system, 4326, always_xy=True).transform(*xy.T)
    return np.column_stack(degrees), csgraph_from_dense(matrix, np.inf)


def test_adliswil_against_brute_force(data, tmp_path):
    streets, random = data / "data/osm" / "Adliswil.graphml", np.random.default_rng(0)
    xy, graph = read_graph(streets)
    homes, shops = (random.choice(xy, n) + random.normal(0, 5e-4, (n, 2)) for n in (400, 14))
    part = connected_components(graph, connection="strong")[1]
    main = np.flatnonzero(part == np.bincount(part).argmax())

    def nodes(points):
        far = [GEOD.inv(*np.tile(own, (len(main), 1)).T, *xy[main].T)[2] for own in points]
        return main[np.argmin(far, axis=1)]

    distances = shortest_path(graph)[np.ix_(nodes(homes), nodes(shops))]
    weights = np.arange(len(homes)) % 7 + 1
    plans = itertools.combinations(range(len(shops)), 3)
    cost, plan = min((weights @ distances[:, own].min(axis=1), own) for own in plans)
    best = urpm.solve(study(tmp_path, streets, homes, shops)).plans[0]
    assert (best.sites, best.expected_cost) == (tuple(f"s{j}" for j in plan), pytest.approx(cost))


def test_helsinki_gives_a_named_answer_a_map_and_geojson(data, tmp_path):
    random, saved = np.random.default_rng(0), tmp_path / "result.npz"
    homes, shops = (random.uniform([24.936, 60.165], [24.952, 60.178], (n, 2)) for n in (300, 12))
    spec = study(tmp_path, data / "data/osm" / "Helsinki.osm.pbf", homes, shops)
    assert run("solve", spec, "-o", saved).stdout.startswith("Open Shop ")
    assert run("plot", saved, "-o", tmp_path / "map.svg").exit_code == 0
    assert "Shop " in (tmp_path / "map.svg").read_text("utf-8")
    assert run("export", saved, "-o", tmp_path / "plan.geojson").exit_code == 0
    features = json.loads((tmp_path / "plan.geojson").read_text("utf-8"))["features"]
    clients = [own for own in features if own["properties"]["role"] == "client"]
    assert [own["geometry"]["coordinates"] for own in clients] == homes.tolist()
