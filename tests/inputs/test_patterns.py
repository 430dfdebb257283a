"""Several files by a pattern."""

import json

import pytest
from helpers import write

import urpm

CLEAN = urpm.from_arrays(distances=[[44, 90.5], [7, 13]], clients=["a", "b"], sites=["X", "Y"])
SPEC = 'distances: {file: "to*.csv"}'
X, Y = "from,to,length\na,X,44\nb,X,7", "Title\nLength,note,TO,from\n90.5,,Y,a\n13,ok,Y,b"


def test_columns_match_by_header(tmp_path, load):
    for litter in ("~$to1.csv", ".to1.csv"):
        write(tmp_path, b"\0\1", litter)
    network = load('distances: {file: "*.csv"}', to1_csv=X, to2_CSV=Y, to3_csv="from,to")
    assert (network.fingerprint, network.notes) == (CLEAN.fingerprint, ())
    assert "3 files (to1.csv, to2.CSV, to3.csv)" in network.facts[0]


def test_messages_name_the_file_and_row_in_natural_order(load):
    with pytest.raises(urpm.InputError, match=r"to10\.csv, row 4, column 'length': '-13'"):
        load(SPEC, to2_csv=X, to10_csv=Y.replace("13", "-13"))
    with pytest.raises(urpm.InputError, match=r"to10\.csv, row 3: .* than at .*to2\.csv, row 2"):
        load(SPEC, to2_csv=X, to10_csv=Y.replace("Y", "X"))


def test_matrices(load):
    spec = 'distances: {file: "to*.csv", layout: matrix}'
    network = load(spec, to1_csv=",X,Y\na,44,90.5", to2_csv=",Y,X\nb,13,7")
    assert (network.fingerprint, network.notes) == (CLEAN.fingerprint, ())
    with pytest.raises(urpm.InputError, match=r"to1\.csv: there is no column 'Y', which .*to2"):
        load(spec, to1_csv="id,X\na,44\nb,7", to2_csv="id,Y\na,90.5\nb,13")


def test_names_that_look_like_patterns(tmp_path, load):
    write(tmp_path, X, "to[1].csv")
    assert load('distances: {file: "to[1].csv"}', to1_csv=Y).sites.ids == ("X",)
    assert load('distances: {file: "to[12].csv"}', to2_csv=X).fingerprint == CLEAN.fingerprint
    (folder := tmp_path / "run [2]").mkdir()
    write(folder, X, "a.csv")
    write(folder, Y, "b.csv")
    assert load(r"distances: {file: 'run [2]\*.csv'}").fingerprint == CLEAN.fingerprint
    assert urpm.load(write(folder, 'distances: {file: "?.csv"}')).fingerprint == CLEAN.fingerprint
    write(tmp_path, X, "to*.csv")
    assert load(SPEC).sites.ids == ("X",)


def points(name, **more):
    point = {"id": name, "geometry": {"type": "Point", "coordinates": [500_000, 200_000]}}
    return json.dumps({"features": [point], **more})


def test_layers_of_places(load):
    spec = 'vertices: {file: "*.geojson"}\nmetric: euclidean'
    a, b = (points(name, crs="EPSG:27700") for name in "ab")
    assert load(spec, a_geojson=a, b_geojson=b).clients.ids == ("a", "b")
    with pytest.raises(urpm.InputError, match="coordinate system is not that of"):
        load(spec, b_geojson=points("b", crs="EPSG:2056"))


@pytest.mark.parametrize(
    ("spec", "files", "message"),
    [
        (SPEC, {}, r"no file matches 'to\*\.csv'"),
        (SPEC, {"to1_csv": X, "to2_csv": Y.replace("Length", "km")}, r"to2\.csv: .* 'length'"),
        (SPEC, {"to1_csv": X, "to2_csv": Y.replace(",", ";")}, "decimal marks may differ"),
        ('edges: {file: "to*"}', {"to1_csv": X, "to2_xlsx": ""}, "different kinds"),
        ('edges: {file: "to*"}', {"to1_graphml": "", "to2_graphml": ""}, "Name one file"),
        (
            'vertices: {file: "t*.csv"}\nedges: []',
            {"t1_csv": "id\na", "t2_csv": "id,weight\nb,2"},
            r"t1\.csv: there is no column 'weight'",
        ),
        ('edges: {file: "https://example.invalid/od.csv?a=1"}', {}, "only local files are read"),
    ],
)
def test_refusals(load, spec, files, message):
    with pytest.raises(urpm.InputError, match=message):
        load(spec, **files)
