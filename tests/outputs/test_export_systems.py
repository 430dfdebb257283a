"""Every export puts the places where they are, whichever system they were given in."""

import csv
import json

import numpy as np
import openpyxl
import pyogrio
import pyproj
import pytest
import shapely
from helpers import write

import urpm

TOKYO = np.array([[139.70, 35.68], [139.71, 35.69], [139.73, 35.66]])  # in WGS 84
PARIS = np.array([[2.35, 48.85], [2.36, 48.86], [2.38, 48.83]])
TEN_CENTIMETRES = 1e-6  # in degrees


def converted(points, source, target):
    conversion = pyproj.Transformer.from_crs(source, target, always_xy=True)
    return np.column_stack(conversion.transform(*np.transpose(points)))


def write_places(folder, points, code):
    """Save the points in this system: as places in three formats, and as streets in two."""
    xy = converted(points, 4326, code).tolist()
    rows = "".join(f"\n{k},{x},{y}" for k, (x, y) in enumerate(xy))
    write(folder, "id,x,y" + rows, "xy.csv")
    write(folder, "id,lon,lat" + rows, "degrees.csv")
    places = [
        {"properties": {"id": k}, "geometry": {"type": "Point", "coordinates": point}}
        for k, point in enumerate(xy)
    ]
    street = {"properties": {}, "geometry": {"type": "LineString", "coordinates": xy}}
    write(folder, json.dumps({"crs": f"EPSG:{code}", "features": places}), "places.geojson")
    write(folder, json.dumps({"crs": f"EPSG:{code}", "features": [street]}), "streets.geojson")
    nodes = "".join(
        f'<node id="{k}"><data key="x">{x}</data><data key="y">{y}</data></node>'
        for k, (x, y) in enumerate(xy)
    )
    links = "".join(
        f'<edge source="{k}" target="{k + 1}"><data key="length">5</data></edge>' for k in (0, 1)
    )
    graph = f'<graphml><graph><data key="crs">epsg:{code}</data>{nodes}{links}</graph></graphml>'
    write(folder, graph, "town.graphml")


def exported_points(result, folder):
    """Return the points of each export and layer, in WGS 84 by what the export itself says."""
    for extension in ("geojson", "gpkg", "csv", "xlsx"):
        urpm.export(result, folder / f"out.{extension}")
    collection = shapely.from_geojson((folder / "out.geojson").read_text())
    points = {"geojson": shapely.get_coordinates(collection)}
    for layer in ("sites", "clients", "allocation"):
        metadata, _, wkb, _ = pyogrio.raw.read(folder / "out.gpkg", layer=layer)
        xy = shapely.get_coordinates(shapely.from_wkb(wkb))
        points[f"gpkg {layer}"] = converted(xy, metadata["crs"], 4326)
    book = openpyxl.load_workbook(folder / "out.xlsx")
    tables = {name: list(book[name].values) for name in ("sites", "clients")}
    tables["csv"] = list(csv.reader((folder / "out.csv").read_text().splitlines()))
    for name, (header, *rows) in tables.items():
        if "lon" in header:
            columns = [header.index("lon"), header.index("lat")]
            points[name] = np.array(rows, object)[:, columns].astype(float)
    return points


def assert_exports_lie_at(points, result, folder):
    for name, exported in exported_points(result, folder).items():
        to_nearest = abs(exported[:, None] - points).max(axis=2).min(axis=1)
        assert to_nearest.max() < TEN_CENTIMETRES, name


SPECS = {
    "crs": "metric: haversine\nvertices: {file: degrees.csv, crs: CODE}",
    "flat": "metric: euclidean\nvertices: {file: xy.csv, crs: CODE}",
    "layer": "metric: haversine\nvertices: {file: places.geojson}",
    "table": "distances: [[0, 1, 5], [2, 1, 5]]\nvertices: {file: places.geojson}",
    "graph": "edges: {file: town.graphml}",
    "plain on a graph": "edges: {file: town.graphml}\nvertices: {file: xy.csv, snap: yes}",
    "plain on streets": "edges: {file: streets.geojson}\nvertices: {file: xy.csv}",
}


@pytest.mark.slow
@pytest.mark.parametrize("spec", SPECS.values(), ids=SPECS)
@pytest.mark.parametrize(("points", "code"), [(TOKYO, 4301), (PARIS, 4807)], ids=["old", "grads"])
def test_degrees_of_another_datum_are_exported_in_wgs_84(tmp_path, spec, points, code):
    write_places(tmp_path, points, code)
    result = urpm.solve(write(tmp_path, spec.replace("CODE", f"EPSG:{code}")), 1)
    assert_exports_lie_at(points, result, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("code", [4301, 30169])
@pytest.mark.parametrize("plain", ["vertices", "sites"])
def test_a_stored_result_keeps_the_system_that_either_list_declares(tmp_path, code, plain):
    write_places(tmp_path, TOKYO, code)
    files = {"vertices": "places.geojson", "sites": "places.geojson", plain: "xy.csv"}
    spec = "".join(f"{section}: {{file: {name}}}\n" for section, name in files.items())
    spec += "metric: haversine" if code == 4301 else "metric: euclidean"
    urpm.save(urpm.solve(write(tmp_path, spec), 1), tmp_path / "plan.npz")
    assert_exports_lie_at(TOKYO, urpm.read(tmp_path / "plan.npz"), tmp_path)


def test_an_existing_site_with_plain_coordinates_is_in_the_datum_of_the_others(tmp_path):
    write_places(tmp_path, TOKYO, 4301)
    write(tmp_path, (tmp_path / "xy.csv").read_text().replace("\n0,", "\nOld,"), "open.csv")
    result = urpm.solve(write(tmp_path, SPECS["layer"] + "\nexisting: {file: open.csv}"), 3)
    assert_exports_lie_at(TOKYO, result, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "crs", ["30169", "Tokyo / Japan Plane Rectangular CS IX", "+init=epsg:30169"]
)
def test_a_geopackage_declares_a_projection_however_it_was_spelled(tmp_path, crs):
    write_places(tmp_path, TOKYO, 30169)
    result = urpm.solve(write(tmp_path, SPECS["flat"].replace("CODE", f"'{crs}'")), 1)
    assert_exports_lie_at(TOKYO, result, tmp_path)
