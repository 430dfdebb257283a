import csv
import json

import pytest
from helpers import ROOT

import urpm


def test_the_allocation_adds_up_to_the_cost_and_runs_no_formula(tmp_path):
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
    assert (first["geometry"]["coordinates"], first["properties"]["status"]) == (
        [-4.02, 52.27],
        "existing",
    )
    assert set(collection) == {"type", "features"}


def test_a_line_is_cut_at_the_antimeridian(tmp_path):
    network = urpm.from_arrays(points=[(179, 0), (-179, 2)], metric="haversine", weights=[1, 2])
    urpm.export(urpm.solve(network, 1), tmp_path / "a.geojson")
    shapes = [
        f["geometry"]["coordinates"]
        for f in json.loads((tmp_path / "a.geojson").read_text())["features"]
    ]
    assert [[[179, 0], [180, 1]], [[-180, 1], [-179, 2]]] in shapes


def test_x_and_y_are_never_passed_off_as_degrees(tmp_path):
    with pytest.raises(urpm.InputError, match="needs longitude and latitude"):
        urpm.export(
            urpm.solve(urpm.from_arrays(points=[(1, 2), (3, 4)]), 1), tmp_path / "a.geojson"
        )
    assert list(tmp_path.iterdir()) == []
