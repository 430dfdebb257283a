"""The geometry of maps: their scale, polygons, streets and marks, and the layout of a graph."""

import math

import numpy as np
import pytest
from helpers import ROOT, write
from scipy.spatial.distance import pdist
from study_helpers import wards

import urpm
from urpm.outputs.maps.graph_layout import lay_out_graph
from urpm.outputs.maps.label_placement import place_labels
from urpm.outputs.maps.scene import build_scene
from urpm.outputs.maps.thinning import MOST_POINTS, thin_streets
from urpm.outputs.text.wrapping import wrap_text
from urpm.results.layout import GraphLayout

KM_PER_DEGREE = 111.2


@pytest.mark.parametrize("west", [10, 179.5])
def test_degrees_keep_a_true_aspect_and_a_true_scale(west):
    points = [(west, 59.5), ((west + 181) % 360 - 180, 59.5), (west, 60.5)]
    scene = build_scene(urpm.solve(urpm.from_arrays(points=points, metric="haversine"), 1))
    corner, east, north = scene.plane.clients
    assert (east - corner)[0] / (corner - north)[1] == pytest.approx(math.cos(math.radians(60)))
    bar = place_labels(scene, 800, is_cropped=False).scale_bar
    assert bar.text == "20 km"
    assert bar.length / (corner - north)[1] == pytest.approx(20 / KM_PER_DEGREE, rel=0.005)


def test_a_stretched_projection_has_the_scale_of_the_ground(tmp_path):
    """At 60° north, Web Mercator doubles every length."""
    write(tmp_path, "id,x,y\na,0,8399000\nb,0,8401000\n", "a.csv")
    spec = "p: 1\nmetric: euclidean\nvertices: {file: a.csv, crs: 'EPSG:3857'}"
    plane = build_scene(urpm.solve(write(tmp_path, spec))).plane
    assert math.dist(*plane.clients) * plane.scale.length == pytest.approx(1000, rel=0.005)


def test_each_polygon_belongs_to_its_client_even_after_storing(tmp_path):
    urpm.save(urpm.solve(wards(tmp_path, str), samples=4, ideal=False), tmp_path / "a.npz")
    result = urpm.read(tmp_path / "a.npz")
    scene = build_scene(result)
    names = result.layout.client_labels
    assert (len(scene.areas), scene.dots) == (36, [])
    for area in scene.areas:
        middle = (np.nanmin(area.rings, axis=0) + np.nanmax(area.rings, axis=0)) / 2
        client = names.index(area.tooltip.splitlines()[0])
        assert middle == pytest.approx(scene.plane.clients[client], abs=0.01)


def test_polygons_follow_their_points_into_another_system_and_across_files(tmp_path):
    for k in range(2):
        x = 430_000 + 1000 * k
        ring = [[x, 3e5], [x + 1000, 3e5], [x + 1000, 301e3], [x, 301e3], [x, 3e5]]
        geometry = f'{{"type": "Polygon", "coordinates": [{ring}]}}'
        feature = f'{{"properties": {{"id": "{9 - k}"}}, "geometry": {geometry}}}'
        write(tmp_path, f'{{"crs": "EPSG:27700", "features": [{feature}]}}', f"w{k}.geojson")
    spec = write(tmp_path, 'p: 1\nmetric: haversine\nvertices: {file: "w*.geojson"}')
    scene = build_scene(urpm.solve(spec))
    middles = [np.nanmean(np.unique(area.rings, axis=0), axis=0) for area in scene.areas]
    assert np.array(middles) == pytest.approx(scene.plane.clients, abs=0.1)


def test_a_graphs_streets_keep_their_bends(tmp_path):
    """A link follows its geometry, and is drawn straight if that cannot be read."""
    keys = "".join(
        f'<key id="{name}" attr.name="{name}"/>' for name in ("x", "y", "length", "geometry")
    )
    nodes = "".join(
        f'<node id="{k}"><data key="x">{10 * k}</data><data key="y">0</data></node>'
        for k in range(3)
    )
    bend = '<data key="geometry">LINESTRING (0 0, 5 4, 10 0)</data>'
    links = "".join(
        f'<edge source="{k}" target="{k + 1}"><data key="length">9</data>{shape}</edge>'
        for k, shape in enumerate([bend, '<data key="geometry">LINESTRING (a)</data>'])
    )
    write(tmp_path, f"<graphml>{keys}<graph>{nodes}{links}</graph></graphml>", "a.graphml")
    result = urpm.solve(write(tmp_path, "p: 1\nedges: {file: a.graphml}"))
    shapes = result.layout.graph.shapes
    assert shapes[~np.isnan(shapes[:, 0])].tolist() == [[0, 0], [5, 4], [10, 0], [10, 0], [20, 0]]


def test_sites_are_drawn_where_only_they_have_coordinates(tmp_path):
    spec = """
p: 1
current: [x, y]
sites: [{id: x, lon: 1, lat: 50}, {id: y, lon: 2, lat: 51}]
distances: [[a, x, 1], [a, y, 2]]
"""
    scene = build_scene(urpm.solve(write(tmp_path, spec)))
    assert [(site.name, site.status) for site in scene.sites] == [("x", "kept"), ("y", "closed")]
    assert len(place_labels(scene, 340, is_cropped=True).marks) == 2


def test_lines_lead_to_sites_once_colours_repeat():
    spec = ROOT / "samples" / "warehouses" / "warehouses.yaml"
    few, many = (build_scene(urpm.solve(spec, p, samples=4, ideal=False, top=1)) for p in (7, 8))
    assert (few.spokes, sum(len(spoke.xy) // 3 for spoke in many.spokes)) == ([], 24)


def test_marks_on_one_spot_are_parted():
    network = urpm.from_arrays(points=[(0, 0)] * 12 + [(9, 9)], existing=range(12))
    marks = place_labels(build_scene(urpm.solve(network, 13)), 340, is_cropped=True).marks
    least_gap = pdist([mark.xy for mark in marks], "chebyshev").min()
    assert least_gap >= 2 * min(mark.radius for mark in marks)


@pytest.mark.slow
def test_the_streets_of_a_country_are_thinned():
    walk = 500 + np.cumsum(np.random.default_rng(0).normal(0, 0.3, (400_000, 2)), axis=0)
    thinned = thin_streets(walk, 1000)
    assert np.isfinite(thinned[:, 0]).sum() <= MOST_POINTS
    assert np.nanmin(thinned, axis=0) == pytest.approx(walk.min(axis=0), abs=5)


def test_a_path_is_laid_out_straight():
    ends = np.array([(k, k + 1) for k in range(5)])
    nodes = np.arange(6)
    xy = lay_out_graph(GraphLayout(6, None, ends, np.ones(5), nodes, nodes))
    assert pdist(xy) == pytest.approx(pdist(nodes[:, None]) / 5, abs=0.02)


def test_a_long_name_is_broken_at_a_hyphen():
    assert wrap_text("Saint-Martin-de-Crau", 13) == ["Saint-Martin-", "de-Crau"]
