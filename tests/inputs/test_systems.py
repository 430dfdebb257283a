"""Coordinate systems, and places whose coordinates contradict their ids."""

import json
import subprocess
import sys

import numpy as np
import pyproj
import pytest
from helpers import PAPER, write

import urpm

HOMES = np.array([[10.019635, 50.017178], [9.999345, 50.011049], [10.000678, 50.005933]])
SHOPS = np.array([[10.011, 50.001], [10.03, 50.02]])
SPEC = "vertices: {file: h.geojson, weight: 1}\nsites: {file: s.geojson}\nmetric: "


def projected(points, code):
    conversion = pyproj.Transformer.from_crs(4326, code, always_xy=True)
    return np.column_stack(conversion.transform(*points.T))


def layer(points, code, crs=None, properties=None):
    """Return GeoJSON of these (lon, lat) in the system `code`, which `crs` may misstate."""
    features = [
        {
            "properties": {"id": k + 1, **(properties[k] if properties else {})},
            "geometry": {"type": "Point", "coordinates": xy},
        }
        for k, xy in enumerate(projected(points, code).tolist())
    ]
    crs = {"properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}} if crs is None else crs
    return json.dumps({"crs": crs, "features": features})


def table(points, header="id,lon,lat", ids=None):
    rows = zip(ids or range(1, len(points) + 1), points.tolist(), strict=True)
    return header + "".join(f"\n{name},{x},{y}" for name, (x, y) in rows)


def metres(network):
    """Return the straight distances between the network's coordinates, as [client, site]."""
    return np.linalg.norm(network.clients.xy[:, None] - network.sites.xy, axis=2)


GEODESIC = np.array(
    [[pyproj.Geod(ellps="WGS84").inv(*home, *shop)[2] for shop in SHOPS] for home in HOMES]
)


@pytest.mark.slow
@pytest.mark.parametrize(
    "codes", [(32632, 32633), (25832, 4326), (4326, 31467), (3857, 32632), (3035, 4807)]
)
def test_layers_are_brought_into_one_system(load, codes):
    files = {"h_geojson": layer(HOMES, codes[0]), "s_geojson": layer(SHOPS, codes[1])}
    flat = load(SPEC + "euclidean", **files)
    assert (metres(flat), flat.notes) == (pytest.approx(GEODESIC, rel=2e-3), ())
    round_earth = load(SPEC + "haversine")
    assert (round_earth.geographic, round_earth.notes) == (True, ())
    assert round_earth.clients.xy == pytest.approx(HOMES, abs=1e-6)
    assert round_earth.sites.xy == pytest.approx(SHOPS, abs=1e-6)


@pytest.mark.parametrize(
    "crs",
    [
        {"type": "name", "properties": {"name": "EPSG:4674"}},
        {"type": "name", "properties": {"name": "http://www.opengis.net/def/crs/EPSG/0/6668"}},
        {"type": "EPSG", "properties": {"code": 4490}},
        {"type": "name", "properties": {"name": pyproj.CRS(7844).to_wkt()}},
        "+proj=longlat +ellps=GRS80",
    ],
)
def test_a_national_system_in_degrees_is_not_flat(load, tmp_path, crs):
    files = {"h_geojson": layer(HOMES, 4326, crs), "s_geojson": layer(SHOPS, 4326, crs)}
    (note,) = load(SPEC + "euclidean", **files).notes
    assert "degrees as flat. Use `metric: haversine`" in note
    network = load(SPEC + "haversine")
    assert (network.clients.xy.tolist(), network.notes) == (HOMES.tolist(), ())
    (note,) = urpm.load(tmp_path / "net.yaml", metric="manhattan").notes
    assert 'Use `metric="haversine"`' in note


def test_a_projection_that_stretches_distances_is_noticed(load):
    files = {"h_geojson": layer(HOMES, 3857), "s_geojson": layer(SHOPS, 3857)}
    (note,) = load(SPEC + "euclidean", **files).notes
    assert f"{1 / np.cos(np.radians(50.01)):.2f} times" in note
    assert not load(SPEC + "haversine").notes


@pytest.mark.parametrize("names", [("lon", "lat"), ("Longitude", "Latitude")])
def test_a_projected_geometry_counts_before_columns_of_degrees(load, names):
    """Columns that contradict the geometry get a note, and count only if the spec names them."""

    def files(homes):
        return {
            f"{stem}_geojson": layer(
                points, 32632, None, [dict(zip(names, xy, strict=True)) for xy in degrees.tolist()]
            )
            for stem, points, degrees in (("h", HOMES, homes), ("s", SHOPS, SHOPS))
        }

    flat = load(SPEC + "euclidean", **files(HOMES))
    assert (metres(flat), flat.notes) == (pytest.approx(GEODESIC, rel=1e-3), ())
    agreeing = load(SPEC + "haversine")
    assert (agreeing.clients.xy.tolist(), agreeing.notes) == (HOMES.tolist(), ())
    stale = load(SPEC + "haversine", **files(HOMES[::-1]))
    assert stale.clients.xy == pytest.approx(HOMES, abs=1e-7)
    assert "name them with `lon:` and `lat:`" in stale.notes[0]
    named = load(
        SPEC.replace("weight: 1", "weight: 1, lon: {}, lat: {}".format(*names)) + "haversine"
    )
    assert (named.clients.xy.tolist(), named.notes) == (HOMES[::-1].tolist(), ())


@pytest.mark.slow
def test_crs_gives_the_system_that_a_file_does_not(load):
    """`crs:` supplies a missing system, and overrides one that is wrong or unknown."""
    spec = "vertices: {file: h.csv%s}\nsites: {file: s.csv}\nmetric: haversine"
    files = {"h_csv": table(projected(HOMES, 25832), "id,x,y"), "s_csv": table(SHOPS)}
    with pytest.raises(urpm.InputError, match="`crs:`"):
        load(spec % "", **files)
    for crs in ("EPSG:25832", "25832", "ETRS89 / UTM zone 32N"):
        assert load(spec % f", crs: {crs}").clients.xy == pytest.approx(HOMES, abs=1e-7)
    files = {"h_geojson": layer(HOMES, 25832, {}), "s_geojson": layer(SHOPS, 4326)}
    with pytest.raises(urpm.InputError, match=r"not on the globe.*`crs:`"):
        load(SPEC + "haversine", **files)
    declared = SPEC.replace("weight: 1", "weight: 1, crs: EPSG:25832") + "haversine"
    assert load(declared).clients.xy == pytest.approx(HOMES, abs=1e-7)
    wrong = layer(HOMES, 25832, "EPSG:25833")
    assert "declares EPSG:25833, but" in load(declared, h_geojson=wrong).notes[0]
    unknown = {"h_geojson": layer(HOMES, 25832, "local"), "s_geojson": layer(SHOPS, 25832)}
    assert "'local' is unknown" in load(SPEC + "euclidean", **unknown).notes[0]
    assert not load(declared).notes


@pytest.mark.parametrize(
    ("crs", "homes", "words"),
    [
        ("EPSG:0", table(HOMES), "not a known coordinate system"),
        ("British", table(HOMES), "not a known coordinate system"),
        ("EPSG:25832", table(HOMES), "look like degrees.*`crs: EPSG:4326`"),
        ("EPSG:25832", table(HOMES, "id,e,n"), "no columns x and y"),
        ("EPSG:25832", table(HOMES * 1e12, "id,x,y"), "row 2.*cannot be converted"),
    ],
)
def test_a_wrong_crs(load, crs, homes, words):
    with pytest.raises(urpm.InputError, match=words):
        load(f"vertices: {{file: h.csv, crs: {crs}}}\nmetric: haversine", h_csv=homes)


@pytest.mark.slow
def test_plain_inputs_do_not_load_pyproj(tmp_path):
    write(tmp_path, layer(HOMES, 4326), "h.geojson")
    spec = write(tmp_path, "vertices: {file: h.geojson}\nmetric: haversine")
    code = "import sys, urpm; [*map(urpm.load, sys.argv[1:])]; sys.exit('pyproj' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, PAPER, spec]).returncode == 0


def town(code):
    """Return GraphML of a path through the homes. Without a `code`, it declares no system."""
    nodes = "".join(
        f'<node id="{k}"><data key="x">{x}</data><data key="y">{y}</data></node>'
        for k, (x, y) in enumerate(projected(HOMES, code or 4326).tolist(), 1)
    )
    links = "".join(
        f'<edge source="{k}" target="{k + 1}"><data key="length">5</data></edge>' for k in (1, 2)
    )
    crs = f'<data key="crs">epsg:{code}</data>' if code else ""
    return f"<graphml><graph>{crs}{nodes}{links}</graph></graphml>"


@pytest.mark.parametrize("code", [4326, 32632, None])
@pytest.mark.parametrize("section", ["vertices", "sites"])
def test_places_are_not_the_nodes_whose_ids_they_happen_to_have(load, code, section):
    spec = f"edges: {{file: t.graphml}}\n{section}: {{file: h.csv%s}}"
    for near in (HOMES, HOMES.round(3), HOMES + 5e-4):
        on_nodes = load(spec % "", t_graphml=town(code), h_csv=table(near))
        assert not on_nodes.notes
    moved = load(spec % "", h_csv=table(HOMES[::-1]))
    graph = moved.distance
    node = graph.client_node if section == "vertices" else graph.site_node
    assert [graph.nodes.ids[k] for k in node] == ["3", "2", "1"]
    assert "lie elsewhere" in moved.notes[0]
    joined = load(spec % ", snap: no")
    assert (joined.fingerprint, joined.notes) == (on_nodes.fingerprint, ())
    confirmed = load(spec % ", snap: yes")
    assert (confirmed.fingerprint, confirmed.notes) == (moved.fingerprint, ())


def test_places_far_from_the_whole_graph(load):
    spec = "edges: {file: t.graphml}\nvertices: {file: h.csv%s}"
    with pytest.raises(urpm.InputError, match="m from the streets"):
        load(spec % "", t_graphml=town(4326), h_csv=table(HOMES + 1))
    (note,) = load(spec % "", h_csv=table(projected(HOMES, 32632), "id,x,y")).notes
    assert "`crs:`" in note
    assert not load(spec % ", crs: EPSG:32632").notes


def test_sites_are_not_the_listed_vertices_whose_ids_they_happen_to_have(load):
    spec = "vertices: {file: v.csv}\nedges: [[1, 2, 5], [2, 3, 5]]\nsites: "
    moved = load(spec + "[{id: 1, x: 0, y: 2}]", v_csv="id,x,y\n1,0,0\n2,0,1\n3,0,2").distance
    assert moved.nodes.ids[moved.site_node[0]] == "3"
    assert load(spec + "[1]").sites.xy.tolist() == [[0, 0]]


def local_grid(false_easting, name="unnamed"):
    """Return the WKT of a projection that no authority lists."""
    grid = pyproj.CRS(f"+proj=tmerc +lat_0=50 +lon_0=10 +x_0={false_easting} +datum=WGS84")
    return grid.to_wkt("WKT1_GDAL").replace('PROJCS["unknown"', f'PROJCS["{name}"')


def layer_in(points, definition):
    return layer(points, definition, {"properties": {"name": definition}})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["unnamed", "WGS 84 / UTM zone 32N", "EPSG:32632"])
def test_different_systems_of_one_name_are_converted(load, name):
    network = load(
        SPEC + "euclidean",
        h_geojson=layer_in(HOMES, local_grid(0, name)),
        s_geojson=layer_in(SHOPS, local_grid(4000, name)),
    )
    assert metres(network) == pytest.approx(GEODESIC, rel=1e-5)
    assert any("to another system of that name" in fact for fact in network.facts)


@pytest.mark.slow
def test_crs_is_compared_with_the_file_s_system_by_meaning(load):
    spec = "metric: euclidean\nvertices: {file: h.geojson, crs: '%s'}"
    homes = layer_in(HOMES, local_grid(0))
    assert not load(spec % local_grid(0, "Town grid"), h_geojson=homes).notes
    (note,) = load(spec % local_grid(4000)).notes
    assert "declares unnamed, but was read as another system of that name" in note


@pytest.mark.slow
@pytest.mark.parametrize("code", [32632, 31467, 3035, 4326])
@pytest.mark.parametrize("dialect", ["WKT1_ESRI", "WKT1_GDAL"])
def test_one_system_in_two_spellings_is_one(load, code, dialect):
    respelled = layer(SHOPS, code, pyproj.CRS(code).to_wkt(dialect))
    apart = load(SPEC + "euclidean", h_geojson=layer(HOMES, code), s_geojson=respelled)
    assert apart.sites.xy.tolist() == projected(SHOPS, code).tolist()
    assert not any("converted" in fact for fact in apart.facts)
    stacked = load(
        "metric: haversine\nvertices: {file: '*.geojson'}",
        s_geojson=respelled.replace('"id": ', '"id": 1'),
    )
    assert stacked.clients.xy == pytest.approx(np.vstack([HOMES, SHOPS]), abs=1e-6)
