"""Coordinates, GeoJSON, GraphML and TSPLIB."""

import json

import numpy as np
import pytest
from helpers import run_json, write
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import urpm
from urpm.inputs import limits

GRAPH = """<?xml version='1.0' encoding='utf-8'?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="d0" for="graph" attr.name="crs" attr.type="string"/>
  <key id="d1" for="node" attr.name="x" attr.type="string"/>
  <key id="d2" for="node" attr.name="y" attr.type="string"/>
  <key id="d3" for="edge" attr.name="length" attr.type="string"><default>10</default></key>
  <graph edgedefault="directed">
    <node id="1"><data key="d1">8.5</data><data key="d2">47.3</data></node>
    <node id="2"><data key="d1">8.6</data><data key="d2">47.4</data></node>
    <edge source="1" target="2" id="0"><data key="d3">4.5</data></edge>
    <edge source="1" target="2" id="1"><data key="d3">3.5</data></edge>
    <edge source="2" target="2" id="0"><data key="d3">1</data></edge>
    <edge source="2" target="1" id="0"/>
    <data key="d0">epsg:4326</data>
  </graph>
</graphml>"""
TSP = "NAME: t\nDIMENSION : 2\nEDGE_WEIGHT_TYPE : {}\nNODE_COORD_SECTION\n1 0 0\n2 2.0e0 3.3\nEOF\n"


def haversine(first, second):
    """Return the kilometres between two (lon, lat) points on a sphere."""
    lon1, lat1 = np.radians(first)
    lon2, lat2 = np.radians(second)
    half_chord_squared = (
        np.sin((lat2 - lat1) / 2) ** 2
        + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    )
    return 2 * 6371.0088 * np.arcsin(np.sqrt(half_chord_squared))


@pytest.mark.slow
@given(st.integers(0, 10**6), st.sampled_from(["euclidean", "manhattan", "floor", "haversine"]))
def test_each_metric_solves_like_its_matrix(seed, metric):
    random = np.random.default_rng(seed)
    points = np.round(random.uniform(-1, 1, (25, 2)) * random.choice([3, 90]) * (2, 1))
    weights = random.integers(0, 4, 25)
    matrix = cdist(
        points, points, {"manhattan": "cityblock", "haversine": haversine}.get(metric, "euclidean")
    )
    matrix = np.floor(matrix) if metric == "floor" else matrix
    by_metric, by_matrix = (
        urpm.solve(urpm.from_arrays(weights=weights, **arrays), 4, top=3)
        for arrays in ({"points": points, "metric": metric}, {"distances": matrix})
    )
    assert by_metric.status == "optimal"
    matrix_objectives = [plan.objective for plan in by_matrix.plans]
    assert [plan.objective for plan in by_metric.plans] == pytest.approx(matrix_objectives)


def test_graphml_keeps_one_way_parallel_and_loop_links_apart(tmp_path):
    write(tmp_path, GRAPH, "town.graphml")
    network = urpm.load(write(tmp_path, "edges: {file: town.graphml, length: 2*length}"))
    ranking = [(plan.sites, plan.objective) for plan in urpm.solve(network, 1).plans]
    assert ranking == [(("2",), 7), (("1",), 20)]
    assert (network.geographic, network.clients.xy.tolist()) == (True, [[8.5, 47.3], [8.6, 47.4]])
    write(tmp_path, GRAPH.replace("4326", "32632").encode("utf-16"), "town.graphml")
    assert not urpm.load(tmp_path / "net.yaml").geographic


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GRAPH[:-20], "not valid XML"),
        (GRAPH.replace('target="1"', 'target="3"'), "link 4, column 'to': '3' is not a vertex"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "XML entities"),
        ("<a>" * 99, "nested"),
    ],
)
def test_bad_graphml(tmp_path, text, words):
    write(tmp_path, text, "town.graphml")
    with pytest.raises(urpm.InputError, match=words):
        urpm.load(write(tmp_path, "edges: {file: town.graphml}"))


def load_geojson_sites(folder, *points, kind="Point"):
    """Load a network of one client, whose sites are GeoJSON features. The second one exists."""
    features = [
        {
            "type": "Feature",
            "id": k,
            "properties": {"open": k == 1},
            "geometry": {"type": kind, "coordinates": xy},
        }
        for k, xy in enumerate(points)
    ]
    write(folder, json.dumps({"type": "FeatureCollection", "features": features}), "sites.geojson")
    clients = "vertices: [{id: 0, lon: 8.5, lat: 47}]\n"
    return urpm.load(
        write(folder, clients + "sites: {file: sites.geojson, existing: open}\nmetric: haversine")
    )


def test_geojson_sites_are_places_of_their_own(tmp_path):
    best = urpm.solve(load_geojson_sites(tmp_path, [8.5, 48], [8.5, 49, 410]), 2).plans[0]
    assert best.objective == pytest.approx(111.195, abs=1e-3)
    assert load_geojson_sites(tmp_path, [8.5, 48], [8.5, 49]).existing == (1,)


def test_swapped_coordinates_are_noticed(tmp_path):
    assert "swapped" in load_geojson_sites(tmp_path, [47, 8.5]).notes[0]
    with pytest.raises(urpm.InputError, match=r"feature 1.*swapped"):
        load_geojson_sites(tmp_path, [37.7, -122.4])
    with pytest.raises(urpm.InputError, match="feature 1: its geometry is not a point"):
        load_geojson_sites(tmp_path, [[0, 0], [1, 1]], kind="LineString")


def test_a_metric_needs_every_coordinate(tmp_path):
    with pytest.raises(urpm.InputError, match="line 3: 'b' has no coordinates"):
        urpm.load(write(tmp_path, "vertices:\n- {id: a, x: 1, y: 2}\n- {id: b}\nmetric: floor"))


@pytest.mark.parametrize(
    ("kind", "flags", "cost"),
    [
        ("EUC_2D", [], 4),
        ("EUC_2D", ["--metric", "floor"], 3),
        ("CEIL_2D", [], 4),
        ("MAN_2D", [], 5),
        ("ATT", [], 2),
    ],
)
def test_tsplib_rounding(tmp_path, kind, flags, cost):
    path = write(tmp_path, TSP.format(kind), "t.tsp")
    assert run_json("solve", path, "-p", 1, *flags)["plans"][0]["objective"] == cost


def test_tsplib_on_the_globe(tmp_path):
    text = TSP.format("GEO").replace("1 0 0", "1 16.47 96.10").replace("2.0e0 3.3", "16.47 94.44")
    assert urpm.solve(write(tmp_path, text), 1).plans[0].objective == 153  # burma14's first pair


def test_bad_tsplib(tmp_path):
    for text, words in (
        (TSP.format("EXPLICIT"), "EXPLICIT"),
        (TSP.format("ATT").replace(": 2", ": 3"), "2 nodes"),
    ):
        with pytest.raises(urpm.InputError, match=words):
            urpm.load(write(tmp_path, text))


def test_a_default_of_graphml_counts_for_every_node(load, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 20_000)
    key = f'<key id="name" for="node"><default>{"x" * 1000}</default></key>'
    nodes = "".join(f'<node id="{node}"/>' for node in range(30))
    graph = f"<graphml>{key}<graph>{nodes}</graph></graphml>"
    with pytest.raises(urpm.InputError, match="with its repeated text written out"):
        load("vertices: {file: g.graphml}\nedges: []", g_graphml=graph)
