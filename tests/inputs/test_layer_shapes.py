"""Points, polygons and lines mean the same in every format of layers."""

import json
import struct
import sys

import numpy as np
import pytest
import shapely
from layer_helpers import FORMATS, STREET, TWO_POINTS, column, points, read, save

import urpm
from urpm.inputs.formats.layers.gis_layers import list_layers
from urpm.inputs.log import ReadLog

every_format = pytest.mark.parametrize("ending", [*FORMATS, "geojson"])
mixed_formats = pytest.mark.parametrize("ending", ["gpkg", "fgb", "geojson"])
SQUARE = "((0 0, 0 2, 2 2, 2 0, 0 0))"


def collection(folder, *geometries, **members):
    features = [
        {"type": "Feature", "properties": {"id": number}, "geometry": geometry}
        for number, geometry in enumerate(geometries)
    ]
    path = folder / "a.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))
    return path


@every_format
@pytest.mark.parametrize(
    ("shape", "kind", "expected"),
    [
        ("POINT (8.123456789012 47.25)", "Point", (8.123456789012, 47.25)),
        ("POINT Z (8 47 400)", "Point Z", (8, 47)),
        ("MULTIPOINT (8 47)", "MultiPoint", (8, 47)),
        ("MULTIPOINT (0 0, 1 0, 5 0)", "MultiPoint", (1, 0)),
        ("POLYGON ((0 0, 0 3, 6 0, 0 0))", "Polygon", (2, 1)),
        ("POLYGON Z ((0 0 1, 0 3 5, 6 0 9, 0 0 1))", "Polygon Z", (2, 1)),
        (  # (16 * 2 - 1 * 3) / 15
            "POLYGON ((0 0, 0 4, 4 4, 4 0, 0 0), (2.5 1.5, 3.5 1.5, 3.5 2.5, 2.5 2.5, 2.5 1.5))",
            "Polygon",
            (29 / 15, 2),
        ),
        (
            f"MULTIPOLYGON ({SQUARE}, ((3 0.5, 3 1.5, 4 1.5, 4 0.5, 3 0.5)))",
            "MultiPolygon",
            (1.5, 1),
        ),
        ("POLYGON ((179 -17, 179 -16, -177 -16, -177 -17, 179 -17))", "Polygon", (-179, -16.5)),
        (
            "MULTIPOLYGON (((177 0, 177 2, 180 2, 180 0, 177 0)),"
            " ((-180 0, -180 2, -179 2, -179 0, -180 0)))",
            "MultiPolygon",
            (179, 1),
        ),
    ],
)
def test_where_a_place_stands(tmp_path, ending, shape, kind, expected):
    xy = points(read(save(tmp_path / f"a.{ending}", [shape], kind=kind)))
    assert xy[0] == pytest.approx(expected, abs=1e-12)


@every_format
@pytest.mark.parametrize(
    "shape",
    [
        "POLYGON ((0 0, 0 9, 1 9, 1 1, 8 1, 8 9, 9 9, 9 0, 0 0))",
        "POLYGON ((0 0, 0 9, 9 9, 9 0, 0 0), (1 1, 8 1, 8 8, 1 8, 1 1))",
        f"MULTIPOLYGON ({SQUARE}, ((7 0, 7 2, 9 2, 9 0, 7 0)))",
        "POLYGON ((0 0, 5 4, 5 0, 0 3, 0 0))",  # a bow tie, whose signed areas nearly cancel
    ],
)
def test_a_polygon_stands_inside_itself(tmp_path, ending, shape):
    xy = points(read(save(tmp_path / f"a.{ending}", [shape])))[0]
    assert shapely.make_valid(shapely.from_wkt(shape)).contains(shapely.Point(xy))


@mixed_formats
def test_odd_and_mixed_shapes(tmp_path, ending):
    expected = {
        f"MULTIPOLYGON ({SQUARE}, {SQUARE})": (1, 1),
        "POLYGON EMPTY": (np.nan, np.nan),
        "POINT (3 4)": (3, 4),
        None: (np.nan, np.nan),
        "POLYGON ((5 5, 5 5, 5 5, 5 5))": (5, 5),
        f"GEOMETRYCOLLECTION (LINESTRING (7 7, 9 9), MULTIPOLYGON ({SQUARE}))": (1, 1),
    }
    xy = points(read(save(tmp_path / f"a.{ending}", list(expected))))
    np.testing.assert_allclose(xy, list(expected.values()))


def test_a_wide_projected_polygon_is_not_taken_to_cross_the_antimeridian(tmp_path):
    shape = "POLYGON ((-170 0, -170 2, 150 2, 150 0, -170 0))"
    assert points(read(save(tmp_path / "a.gpkg", [shape], crs="EPSG:3857"))).tolist() == [[-10, 1]]


@pytest.mark.parametrize("ending", FORMATS)
def test_measures_are_dropped(tmp_path, ending):
    line = struct.pack("<BII8d", 1, 3002, 2, 8, 47, 400, 0, 9, 48, 410, 1500)
    path = save(tmp_path / f"a.{ending}", [line], kind="Measured 3D LineString")
    assert read(path, "edges").lines.xy.tolist() == [[8, 47], [9, 48]]


def test_curves_are_followed(tmp_path):
    """ArcGIS exports circular arcs, and calls every polygon of such a layer a surface."""
    arc = struct.pack("<BII6d", 1, 8, 3, 0, 0, 1, 1, 2, 0)
    xy = read(save(tmp_path / "a.gpkg", [arc]), "edges").lines.xy
    assert np.hypot(*np.diff(xy, axis=0).T).sum() == pytest.approx(np.pi, rel=1e-3)
    circle = struct.pack("<BIIBII10d", 1, 10, 1, 1, 8, 5, 2, 3, 3, 4, 4, 3, 3, 2, 2, 3)
    path = save(tmp_path / "b.gpkg", [struct.pack("<BII", 1, 12, 1) + circle])
    assert list_layers(path) == [("b", "polygons")]
    assert points(read(path))[0] == pytest.approx((3, 3), abs=1e-3)


@every_format
def test_several_points_in_one_feature_get_a_note(tmp_path, ending):
    read(save(tmp_path / f"a.{ending}", ["MULTIPOINT (0 0, 1 0)"]), log=(log := ReadLog()))
    assert "split the features into single parts" in log.notes[0]


@every_format
def test_streets(tmp_path, ending):
    shapes = [
        "LINESTRING (500000 0, 500003 4, 500003 9)",
        None,
        "MULTILINESTRING ((500003 9, 500010 9), (500020 9, 500021 9))",
    ]
    path = save(tmp_path / f"a.{ending}", shapes, {"x": [7, 8, 9]}, crs="EPSG:32632")
    contents = read(path, "edges", log := ReadLog())
    lines = contents.lines
    assert (lines.start.tolist(), lines.row.tolist()) == ([0, 3, 5, 7], [0, 2, 2])
    assert lines.step_metres() * 0.9996 == pytest.approx([5, 5, 7, 1])
    assert column(contents, "x") == ["7", "8", "9"]
    assert contents.table.find_column("length") is None
    assert "has no line" in log.notes[0]


@every_format
def test_shapes_in_the_wrong_section(tmp_path, ending):
    with pytest.raises(urpm.InputError, match=r"not a point or a polygon.*under `edges`"):
        read(save(tmp_path / f"a.{ending}", [STREET]))
    for name, shape in (("b", TWO_POINTS[0]), ("c", f"POLYGON {SQUARE}")):
        with pytest.raises(urpm.InputError, match=r"not a line.*`vertices` or `sites`"):
            read(save(tmp_path / f"{name}.{ending}", [shape]), "edges")


@mixed_formats
def test_a_stray_shape_is_named(tmp_path, ending):
    with pytest.raises(urpm.InputError, match=r"feature [23]: its geometry is not a line"):
        read(save(tmp_path / f"a.{ending}", [STREET, STREET, TWO_POINTS[0]]), "edges")
    with pytest.raises(urpm.InputError, match=r"feature [23]: its geometry is not a point"):
        read(save(tmp_path / f"b.{ending}", [*TWO_POINTS, STREET]))


@pytest.mark.parametrize("ending", FORMATS)
def test_no_declared_system(tmp_path, ending):
    line = "LINESTRING (500000 0, 500003 4)"
    path = save(tmp_path / f"a.{ending}", [line], crs=None)
    with pytest.raises(urpm.InputError, match=r"cannot be measured.*`crs: EPSG"):
        read(path, "edges")
    assert read(path, "edges", crs="EPSG:32632").lines.system.name == "EPSG:32632"
    path = save(tmp_path / f"b.{ending}", [line], {"from": [1], "to": [2]}, crs=None)
    assert read(path, "edges").lines is None
    path = save(tmp_path / f"c.{ending}", TWO_POINTS, crs=None)
    assert read(path, log=(log := ReadLog())).table.system is None
    assert "`crs: EPSG:4326`" in log.notes[0]
    assert read(path, crs="EPSG:4326").table.geometry[:2] == ("lon", "lat")


@every_format
def test_streets_in_metres_that_claim_degrees(tmp_path, ending):
    path = save(tmp_path / f"a.{ending}", ["LINESTRING (500000 0, 500003 4)"])
    with pytest.raises(urpm.InputError, match=r"500000, 0 is not a longitude.*`crs:`"):
        read(path, "edges")


@every_format
def test_the_geometry_replaces_stale_columns(tmp_path, ending):
    path = save(tmp_path / f"a.{ending}", TWO_POINTS, {"LON": [1, 2], "Lat": [3, 4]})
    assert points(read(path)).tolist() == [[8.5, 47.25], [8.75, 47.5]]


@every_format
def test_a_polygons_own_coordinates_are_not_replaced_silently(tmp_path, ending):
    path = save(tmp_path / f"a.{ending}", [f"POLYGON {SQUARE}"], {"lon": [0.5], "lat": [0.5]})
    assert points(read(path, log=(log := ReadLog()))).tolist() == [[1, 1]]
    assert "replace its columns 'lon', 'lat'" in log.notes[0]


def test_geojson_needs_the_extra_only_for_polygons(tmp_path, monkeypatch):
    for library in ("shapely", "pyogrio"):
        monkeypatch.setitem(sys.modules, library, None)
    ring = [[0, 0], [0, 3], [6, 0]]
    assert len(read(collection(tmp_path, {"type": "MultiPoint", "coordinates": ring})).table) == 1
    line = {"type": "LineString", "coordinates": ring}
    assert read(collection(tmp_path, line), "edges").lines.xy.tolist() == ring
    with pytest.raises(urpm.InputError, match=r"urpm\[gis\]"):
        read(collection(tmp_path, {"type": "Polygon", "coordinates": [ring]}))
    (tmp_path / "a.shp").touch()
    with pytest.raises(urpm.InputError, match=r"urpm\[gis\]"):
        read(tmp_path / "a.shp")


def test_geojson_rings_may_be_open_or_empty(tmp_path):
    polygons = ([[[0, 0], [0, 3], [6, 0]]], [[]], [[[4, 5]]])
    path = collection(tmp_path, *({"type": "Polygon", "coordinates": rings} for rings in polygons))
    np.testing.assert_allclose(points(read(path)), [[2, 1], [np.nan, np.nan], [4, 5]])


@pytest.mark.parametrize(
    "coordinates",
    [[1], ["12", "34"], [[1], [2]], [[1, None], [2, 3]], [[1, float("nan")], [2, 3]], [[[{}]]], 7],
)
@pytest.mark.parametrize("kind", ["LineString", "MultiLineString", "Polygon", "MultiPolygon"])
def test_broken_geojson_coordinates(tmp_path, kind, coordinates):
    path = collection(tmp_path, {"type": kind, "coordinates": coordinates})
    with pytest.raises(urpm.InputError, match="feature 1: its geometry"):
        read(path, "edges" if "Line" in kind else "sites")


def test_geojson_streets_in_an_unknown_system(tmp_path):
    line = {"type": "LineString", "coordinates": [[0, 0], [5, 5]]}
    with pytest.raises(urpm.InputError, match=r"'mine' is unknown.*`crs:"):
        read(collection(tmp_path, line, crs="mine"), "edges")
