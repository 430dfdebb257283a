"""A GeoDataFrame is read as the same layer in a GeoPackage is."""

import json
import warnings

import numpy as np
import pytest

import urpm

geopandas = pytest.importorskip("geopandas")
pd = pytest.importorskip("pandas")

POINTS = [
    "POINT (8.125 47.25)",
    "POINT Z (8.25 47.25 400)",
    "MULTIPOINT (8.25 47.375, 8.25 47.375)",
]
AREAS = [
    "POLYGON ((8.1 47.2, 8.15 47.2, 8.15 47.3, 8.1 47.3, 8.1 47.2))",
    "POLYGON ((8.2 47.2, 8.3 47.3, 8.3 47.2, 8.2 47.3, 8.2 47.2))",  # it crosses itself
    "MULTIPOLYGON (((8.2 47.35, 8.3 47.35, 8.3 47.4, 8.2 47.35)))",
]
STREETS = [
    "LINESTRING (8.125 47.25, 8.2 47.24, 8.25 47.25)",
    "MULTILINESTRING ((8.25 47.25, 8.25 47.3), (8.25 47.3, 8.25 47.375))",
]
OWN_PROJECTION = "+proj=tmerc +lat_0=47 +lon_0=8 +ellps=GRS80 +units=ft"


def layer(shapes, crs="EPSG:4326", **columns):
    geometry = geopandas.GeoSeries.from_wkt(shapes, crs=crs and "EPSG:4326")
    return geopandas.GeoDataFrame(columns, geometry=geometry.to_crs(crs) if crs else geometry)


def places(shapes=POINTS, crs="EPSG:4326"):
    return layer(shapes, crs, id=["a", "b", "c"], weight=[3, 1.5, 2])


def from_files(spec, folder):
    """Load the spec with each of its GeoDataFrames saved as a GeoPackage."""
    saved = {}
    for name, section in spec.items():
        if isinstance(section, dict):
            with warnings.catch_warnings(action="ignore"):
                section["data"].to_file(folder / f"{name}.gpkg")
            keys = {key: value for key, value in section.items() if key != "data"}
            section = {"file": f"{name}.gpkg", **keys}
        saved[name] = section
    (folder / "net.yaml").write_text(json.dumps(saved))
    return urpm.load(folder / "net.yaml")


def assert_read_like_files(spec, folder):
    """Compare the networks, their results and all that a map draws of them."""
    networks = [urpm.from_spec(spec), from_files(spec, folder)]
    assert networks[0].fingerprint == networks[1].fingerprint
    assert len(networks[0].notes) == len(networks[1].notes)
    results = [urpm.solve(network, 1) for network in networks]
    assert results[0].to_dict() == results[1].to_dict()
    stored = []
    for result in results:
        urpm.save(result, folder / "result.npz")
        with np.load(folder / "result.npz") as entries:
            stored.append({name: entries[name] for name in entries.files if name != "settings"})
    np.testing.assert_equal(*stored)
    return networks[0]


@pytest.mark.slow
@pytest.mark.parametrize("shapes", [POINTS, AREAS], ids=["points", "polygons"])
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:2056", OWN_PROJECTION, None])
def test_places(tmp_path, shapes, crs):
    metric = "haversine" if crs == "EPSG:4326" else "euclidean"
    assert_read_like_files({"vertices": {"data": places(shapes, crs)}, "metric": metric}, tmp_path)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:2056"])
def test_lines_under_edges_are_streets(tmp_path, crs):
    streets = layer(STREETS, crs, oneway=[False, False])
    spec = {"vertices": {"data": places()}, "sites": {"data": places(crs=crs)}}
    assert_read_like_files(spec | {"edges": {"data": streets}}, tmp_path)


def test_streets_need_nothing_but_their_lines():
    grid = "EPSG:27700"
    lines = geopandas.GeoSeries.from_wkt(["LINESTRING (400000 100000, 400300 100400)"], crs=grid)
    ends = geopandas.points_from_xy([400000, 400300], [100000, 100400], crs=grid)
    homes = geopandas.GeoDataFrame(geometry=ends, index=["a", "b"])
    streets = geopandas.GeoDataFrame(geometry=lines)
    network = urpm.from_spec({"vertices": {"data": homes}, "edges": {"data": streets}})
    assert urpm.solve(network, 1).plans[0].worst_distance == pytest.approx(500, rel=1e-3)


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.rename_geometry("where"),
        lambda frame: frame.assign(outline=places(AREAS).geometry),
        lambda frame: frame.assign(lon=0.0, lat=0.0),
        lambda frame: frame.set_index("id").iloc[::-1],
        pd.DataFrame,
    ],
)
def test_the_active_geometry_gives_the_coordinates(change):
    frame = change(places())
    before = frame.copy()
    network = urpm.from_spec({"vertices": {"data": frame, "decimal": ","}, "metric": "haversine"})
    assert frame.equals(before)
    assert network.geographic
    assert network.clients.xy.tolist() == [[8.125, 47.25], [8.25, 47.25], [8.25, 47.375]]
    assert network.weights.mean().tolist() == [3, 1.5, 2]


@pytest.mark.parametrize("header", ["geometry", "door"])
def test_point_may_name_a_column_of_shapes(header):
    doors = layer([POINTS[0], "POINT (8.5 47.5)", "POINT (9 47)"], "EPSG:2056").geometry
    frame = places(AREAS, "EPSG:2056").assign(**{header: doors})
    network = urpm.from_spec({"vertices": {"data": frame, "point": header}, "metric": "euclidean"})
    assert network.clients.xy == pytest.approx(doors.get_coordinates().to_numpy())


def test_a_matrix_leaves_the_geometry_to_the_places():
    frame = places().assign(N=[1, 2, 3], S=[3, 2, 1])
    distances = {"data": frame, "layout": "matrix"}
    network = urpm.from_spec({"vertices": {"data": frame}, "distances": distances})
    assert network.sites.ids == ("N", "S")
    assert network.clients.xy[0].tolist() == [8.125, 47.25]


def test_crs_names_the_system_of_a_frame_that_has_none():
    vertices = {"data": places(crs=None), "crs": "EPSG:4326"}
    network = urpm.from_spec({"vertices": vertices, "metric": "haversine"})
    assert network.geographic
    assert not network.notes


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"sites": {"data": layer(STREETS, id=[1, 2])}}, "row 0: its geometry is not a point"),
        ({"edges": {"data": places()}}, "row 0: its geometry is not a line"),
        ({"edges": {"data": layer(STREETS, None)}}, "declares no coordinate system"),
        ({"sites": {"data": places([*POINTS[:2], None])}}, "'c'"),
        ({"sites": {"data": places().geometry}}, r"GeoSeries.*`\.to_frame\(\)`"),
        ({"sites": {"data": places(), "layer": "a"}}, "`layer` is for a file"),
        (
            {"sites": {"data": pd.DataFrame(places().assign(other=places().geometry))}},
            "Choose one with `set_geometry`",
        ),
    ],
)
def test_a_slip_gets_one_message(spec, words):
    with pytest.raises(urpm.InputError, match=words):
        urpm.from_spec({"vertices": {"data": places()}, "edges": {"data": layer(STREETS)}} | spec)
