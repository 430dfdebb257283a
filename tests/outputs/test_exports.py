"""What an export holds in each format: CSV, GeoJSON, a workbook and a GeoPackage."""

import csv
import json
import sys

import openpyxl
import pyogrio
import pytest
import shapely
from helpers import ROOT, write
from study_helpers import valley

import urpm


def test_the_allocation_adds_up_to_the_cost_and_runs_no_formula(tmp_path):
    """A name that a spreadsheet would run as a formula gets a leading apostrophe."""
    names = ["=1+1", "@x", "-7", "+a,b"]
    network = urpm.from_arrays(
        points=[(0, 0), (3, 4), (0, 9), (0, 1)], clients=names, weights=[9, 2, 1, 0]
    )
    urpm.export(urpm.solve(network, 1), tmp_path / "a.csv")
    rows = {
        row["client"]: row for row in csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    }
    assert set(rows) == {"'=1+1", "'@x", "-7", "'+a,b"}
    assert rows["'@x"] == {
        "client": "'@x",
        "site": "'=1+1",
        "demand": "2.0",
        "expected_distance": "5.0",
        "x": "3.0",
        "y": "4.0",
    }
    assert rows["'+a,b"]["expected_distance"] == ""


def test_geojson_has_sites_clients_and_lines(tmp_path):
    result = urpm.solve(ROOT / "samples" / "clinics" / "clinics.yaml", samples=32)
    urpm.export(result, tmp_path / "a.geojson")
    collection = json.loads((tmp_path / "a.geojson").read_text())
    roles = [feature["properties"]["role"] for feature in collection["features"]]
    assert [roles.count(role) for role in ("site", "client", "allocation")] == [8, 40, 40]
    first = collection["features"][0]
    assert first["geometry"]["coordinates"] == [-4.02, 52.27]
    assert first["properties"]["status"] == "existing"
    assert set(collection) == {"type", "features"}


def test_a_line_is_cut_at_the_antimeridian(tmp_path):
    network = urpm.from_arrays(points=[(179, 0), (-179, 2)], metric="haversine", weights=[1, 2])
    urpm.export(urpm.solve(network, 1), tmp_path / "a.geojson")
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    shapes = [feature["geometry"]["coordinates"] for feature in features]
    assert [[[179, 0], [180, 1]], [[-180, 1], [-179, 2]]] in shapes


def test_x_and_y_are_never_passed_off_as_degrees(tmp_path):
    with pytest.raises(urpm.InputError, match="needs longitude and latitude"):
        urpm.export(
            urpm.solve(urpm.from_arrays(points=[(1, 2), (3, 4)]), 1), tmp_path / "a.geojson"
        )
    assert list(tmp_path.iterdir()) == []


def export_workbook(result, folder):
    urpm.export(result, folder / "a.xlsx")
    return openpyxl.load_workbook(folder / "a.xlsx")


def rows_of(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


def read_layer(path, name):
    """Return a GeoPackage layer's columns by name, along with its "crs" and its "shapes"."""
    metadata, _, wkb, arrays = pyogrio.raw.read(path, layer=name)
    columns = dict(zip(metadata["fields"], (array.tolist() for array in arrays), strict=True))
    shapes = None if wkb is None else shapely.from_wkb(wkb)
    return columns | {"crs": metadata["crs"], "shapes": shapes}


def test_a_workbook_has_the_summary_the_sites_the_clients_and_the_ranking(tmp_path):
    book = export_workbook(urpm.solve(valley(tmp_path)), tmp_path)
    assert book.sheetnames == ["summary", "sites", "clients", "ranking"]
    assert ("What to do", "Open Cedar, and close Damson and Elm") in book["summary"].values
    assert [(row["site"], row["status"], row["demand"]) for row in rows_of(book["sites"])] == [
        ("Cedar", "open", 60),
        ("Ash", "kept", 40),
        ("Damson", "closed", 0),
        ("Elm", "closed", 0),
        ("Birch", "unused", 0),
    ]
    assert [row["change"] for row in rows_of(book["clients"])] == [0, 0, -3, 3, 20]
    best, *_, today = rows_of(book["ranking"])
    assert (best["expected_cost"], today["rank"], today["expected_cost"]) == (250, "today", 140)


def test_text_in_a_workbook_stays_text(tmp_path):
    names = ["=1+1", "{=A1}", "007", "http://a.example", "<r><t>x</t></r>", "<r>&</r>", "TRUE"]
    points = [(k, 0) for k in range(len(names))]
    network = urpm.from_arrays(points=points, clients=names, title="=cmd|x", units={"demand": "=1"})
    book = export_workbook(urpm.solve(network, 2), tmp_path)
    assert {row["client"] for row in rows_of(book["clients"])} == set(names)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    assert book["summary"]["B1"].value == "=cmd|x"


def test_mere_junctions_stay_only_in_the_csv(tmp_path):
    edges = [("a", "bend", 1), ("bend", "b", 1), ("b", "c", 5)]
    network = urpm.from_arrays(edges=edges, clients=["a", "bend", "b", "c"], weights=[1, 0, 3, 1])
    result = urpm.solve(network, 1)
    book = export_workbook(result, tmp_path)
    urpm.export(result, tmp_path / "a.gpkg")
    urpm.export(result, tmp_path / "a.csv")
    assert [row["client"] for row in rows_of(book["clients"])] == ["a", "b", "c"]
    assert [row["site"] for row in rows_of(book["sites"])] == ["b", "a", "c"]
    assert read_layer(tmp_path / "a.gpkg", "clients")["client"] == ["a", "b", "c"]
    assert "\nbend,b," in (tmp_path / "a.csv").read_text()


def test_a_geopackage_keeps_the_system_and_every_part_of_a_split_client(tmp_path):
    write(tmp_path, "id,x,y,w,room\n007,430000,300000,10,6\nb,430300,300400,0,9\n", "a.csv")
    table = "file: a.csv, crs: 'EPSG:27700'"
    spec = f"p: 2\nsplit: yes\nmetric: euclidean\nvertices: {{{table}, weight: w, capacity: room}}"
    path = tmp_path / "a.gpkg"
    urpm.export(urpm.solve(write(tmp_path, spec)), path)
    sites, clients, lines = (read_layer(path, name) for name in ("sites", "clients", "allocation"))
    assert (sites["crs"], sites["site"], sites["load"]) == ("EPSG:27700", ["007", "b"], [6, 4])
    assert (clients["demand"][0], clients["expected_distance"][0]) == pytest.approx((10, 200))
    assert lines["share"] == pytest.approx([0.6, 0.4])
    assert shapely.length(lines["shapes"]).tolist() == [0, 500]


def test_a_geopackage_without_the_extra_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "shapely", None)
    with pytest.raises(urpm.InputError, match=r"writing it needs shapely.*urpm\[gis\]"):
        urpm.export(urpm.solve(urpm.from_arrays(distances=[[1]]), 1), tmp_path / "a.gpkg")
    assert list(tmp_path.iterdir()) == []
