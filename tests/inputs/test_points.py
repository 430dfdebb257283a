"""One column with both coordinates, named by `point` or found unasked."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
import shapely

import urpm
from urpm.inputs.cells.points import holds_point_texts, holds_points
from urpm.inputs.cells.tables.table import TEXT, Cells
from urpm.inputs.load import build_network
from urpm.inputs.spec.document import Spec

LON_LAT = [[11.26, 44.58], [-3.5, 40.125]]
GLOBE = "metric: haversine\n"
NAMED = GLOBE + "vertices: {file: a.csv, point: where}"
POINTS = "id,weight,geometry\na,1,POINT (0 0)\nb,1,POINT (3 4)\n"
ROAD = "edges: [[a, b, 7]]\n"


def table(cells, header="where", separator=","):
    text = io.StringIO()
    rows = [["id", "weight", header], *zip("abc", "111", cells, strict=False)]
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue()


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    "form",
    [
        "POINT ({x} {y})",
        "point({x}  {y})",
        "POINT Z ({x} {y} 120)",
        "PointZM ({x} {y} 120 nan)",
        "POINTM({x} {y} 5)",
        "MULTIPOINT (({x} {y}))",
        "SRID=4326;POINT({x} {y})",
        "SRID=0;POINT({x} {y})",
        "({y}, {x})",
        "{y},{x}",
        "[{y} {x}]",
        "{y}; {x}",
        "{y_comma}; {x_comma}",
        "({y_comma}, {x_comma})",
        "{y_comma} {x_comma}",
        "{y_comma},{x_comma}",
        "(np.float64({y}), np.float64({x}))",
        "('{y}', '{x}')",
    ],
)
def test_every_form_gives_the_same_point(load, form, separator):
    cells = [
        form.format(x=x, y=y, x_comma=str(x).replace(".", ","), y_comma=str(y).replace(".", ","))
        for x, y in LON_LAT
    ]
    network = load(NAMED, a_csv=table(cells, separator=separator))
    assert network.clients.xy.tolist() == LON_LAT
    assert not network.notes


@pytest.mark.parametrize(
    ("header", "xy", "are_degrees"),
    [
        ("lon, lat", [1.5, 2.5], True),
        ("Position (LngLat)", [1.5, 2.5], True),
        ("longitude_latitude", [1.5, 2.5], True),
        ("LONLAT", [1.5, 2.5], True),
        ("lat/long", [2.5, 1.5], True),
        ("Long Island relations", [2.5, 1.5], True),
        ("x,y", [1.5, 2.5], False),
        ("coords_xy", [1.5, 2.5], False),
        ("Northing, Easting", [2.5, 1.5], False),
    ],
)
def test_the_header_gives_the_order_of_a_pair(load, header, xy, are_degrees):
    spec = f"metric: euclidean\nvertices: {{file: a.csv, point: '{header}'}}"
    network = load(spec, a_csv=table(["(1.5, 2.5)"], header))
    assert network.clients.xy.tolist() == [xy]
    assert network.geographic == are_degrees


def test_marks_in_flat_pairs_are_judged_like_those_of_other_numbers(load):
    spec = "metric: euclidean\nvertices: {file: a.csv, point: xy%s}"
    text = table(["530.000; 180.000"], "xy", ";")
    with pytest.raises(urpm.InputError, match="may have decimals or a thousands mark"):
        load(spec % "", a_csv=text)
    assert load(spec % ", decimal: ','", a_csv=text).clients.xy.tolist() == [[530000, 180000]]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("44.58", "'44.58' is not a point"),
        ("44,58", "'44,58' is not a point"),
        ("(44.58, 11.26, 3.5)", "is not a point"),
        ("44,58,11", "is not a point"),
        ("(44.58, 11.26", "is not a point"),
        ("POINT (1e999 2)", "is not a point"),
        ("MULTIPOINT (1 2, 3 4)", "is not a point"),
        ("LINESTRING (0 0, 1 1)", "is not a point"),
        ("(151.2, -33.9)", "is not a latitude and a longitude.* 'lon, lat'"),
        ("SRID=3857;POINT (1 2)", "SRID=3857, but the first has SRID=4326"),
    ],
)
def test_a_faulty_cell_is_refused_with_its_place(load, cell, message):
    with pytest.raises(urpm.InputError, match=f"a.csv, row 3, column 'where': .*{message}"):
        load(NAMED, a_csv=table(["SRID=4326;POINT (1 2)", cell]))


@pytest.mark.parametrize("blank", ["", "POINT EMPTY", "n/a", "(nan, nan)", "(None, None)", ","])
def test_a_blank_point_is_a_place_without_coordinates(load, blank):
    with pytest.raises(urpm.InputError, match="'b' has no coordinates"):
        load(NAMED, a_csv=table(["POINT (1 2)", blank]))


@pytest.mark.parametrize(
    ("keys", "cell"),
    [
        (", crs: 'EPSG:27700'", "POINT (530000 180000)"),
        ("", "SRID=27700;POINT (530000 180000)"),
        (", point: where, crs: 'EPSG:27700'", "(530000, 180000)"),
        (", point: where, crs: 'EPSG:27700'", "SRID=4326;POINT (530000 180000)"),
    ],
)
def test_projected_points_are_converted(load, keys, cell):
    network = load(GLOBE + f"vertices: {{file: a.csv{keys}}}", a_csv=table([cell]))
    assert network.clients.xy[0] == pytest.approx([-0.128, 51.504], abs=1e-3)  # Westminster
    assert bool(network.notes) == ("point" in keys)


def test_point_does_not_go_with_other_coordinates(load):
    with pytest.raises(urpm.InputError, match="both `point` and `x`"):
        load(GLOBE + "vertices: {file: a.csv, point: geometry, x: weight}", a_csv=POINTS)


@pytest.mark.parametrize(
    "point", ["[44.58, 11.26]", "'44.58, 11.26'", "(44.58, 11.26)", "POINT (11.26 44.58)"]
)
def test_typed_entries_take_a_point(load, point):
    network = load(GLOBE + f"vertices: [{{id: a, point: {point}}}]")
    assert network.clients.xy.tolist() == LON_LAT[:1]


@pytest.mark.parametrize(
    "cell", [lambda x, y: (y, x), lambda x, y: [y, x], lambda x, y: np.array([y, x]), shapely.Point]
)
def test_data_frames_hold_points(cell):
    frame = pd.DataFrame({"id": ["a", "b"], "at": [cell(x, y) for x, y in np.array(LON_LAT)]})
    spec = Spec.from_mapping({"metric": "haversine", "vertices": {"data": frame, "point": "at"}})
    assert build_network(spec).clients.xy.tolist() == LON_LAT


def test_point_texts_are_used_unasked(load, costs):
    network = load("metric: euclidean\nvertices: {file: a.csv}", a_csv=POINTS)
    assert costs(network) == {"a": 5, "b": 5}
    assert not network.notes and not network.unused_columns


def test_pairs_and_second_columns_of_points_must_be_named(load):
    spec = GLOBE + "vertices: {file: a.csv}"
    with pytest.raises(urpm.InputError, match=r"has no coordinates.* name it with `point:`"):
        load(spec, a_csv=table(["(1.5, 2.5)"]))
    with pytest.raises(urpm.InputError, match=r"all hold points.*`point: home`"):
        load(spec, a_csv="id,home,work\na,POINT (1 2),POINT (3 4)\n")


def test_other_coordinates_come_first(load):
    network = load(GLOBE + "vertices: {file: a.csv}", a_csv="id,x,y,wkt\na,1,2,POINT (3 4)\n")
    assert network.clients.xy.tolist() == [[1, 2]]


@pytest.mark.parametrize("keys", ["", ", point: geometry"])
def test_point_texts_are_degrees_beside_a_list_in_degrees(load, costs, keys):
    spec = GLOBE + f"vertices: {{file: a.csv{keys}}}\nsites: [{{id: s, lon: 0, lat: 1}}]"
    network = load(spec, a_csv="id,weight,geometry\na,1,POINT (0 0)\n")
    assert costs(network) == {"s": 111.19508}


@pytest.mark.parametrize("distance", [ROAD, "distances: [[a, b, 7], [b, a, 7]]\n"])
def test_spare_points_serve_for_maps_unless_they_are_faulty(load, distance):
    spec = distance + "vertices: {file: a.csv}"
    without = load(spec, a_csv="id,weight\na,1\nb,1\n")
    located = load(spec, a_csv=POINTS)
    assert located.clients.xy.tolist() == [[0, 0], [3, 4]]
    assert located.fingerprint == without.fingerprint

    three = spec.replace("7]]", "7], [a, c, 1]]")
    faulty = load(three, a_csv=POINTS + "c,1,POINT (3)\n")
    assert faulty.clients.xy is None
    assert any("row 4, column 'geometry': 'POINT (3)' is not a" in note for note in faulty.notes)


def test_sites_that_are_vertices_by_id_keep_their_coordinates(load, costs):
    spec = "metric: euclidean\nvertices: [{id: a, x: 0, y: 0}, {id: b, x: 9, y: 0}]\n"
    network = load(spec + "sites: {file: a.csv}", a_csv=POINTS)
    assert costs(network) == {"a": 9, "b": 9}
    assert "add `point: geometry`" in network.notes[-1]
    assert costs(load(spec + "sites: {file: a.csv, point: geometry}"))["b"] == 5 + 52**0.5


def test_spare_points_snap_only_places_that_are_no_nodes(load, costs):
    graph = ROAD + "vertices: [{id: a, x: 0, y: 0, weight: 2}, {id: b, x: 9, y: 0, weight: 1}]\n"
    spec = graph + "sites: {file: a.csv}"
    assert costs(load(spec, a_csv="id,geometry\na,POINT (9 0)\n")) == {"a": 7}
    assert costs(load(spec, a_csv="id,geometry\ns,POINT (9 0)\n")) == {"s": 14}


def test_the_sites_points_in_a_table_of_pairs_are_not_the_clients(load):
    text = "from,to,length,geometry\na,s,1,POINT (0 0)\na,t,2,POINT (3 4)\n"
    spec = (
        "distances: {file: a.csv}\nvertices: {file: a.csv, id: from}\nsites: {file: a.csv, id: to}"
    )
    network = load(spec, a_csv=text)
    assert network.clients.xy is None
    assert network.sites.xy.tolist() == [[0, 0], [3, 4]]


@pytest.mark.parametrize(
    ("texts", "are_points", "are_point_texts"),
    [
        (["", "POINT (1 2)", "POINT (3 4)", "lost"], True, True),
        (["(44.58, 11.26)", "44,58; 11,26"], True, False),
        (["44,58", "11,26"], False, False),
        (["3, 8", "1, 2"], False, False),
        (["1 234,5", "12 345,75"], False, False),
        (["Point Lookout", "L(1.5, 2.5)"], False, False),
        (["", ""], False, False),
    ],
)
def test_columns_of_points_are_recognised(texts, are_points, are_point_texts):
    cells = Cells.from_texts(np.array(texts, TEXT))
    assert holds_points(cells) == are_points
    assert holds_point_texts(cells) == are_point_texts
