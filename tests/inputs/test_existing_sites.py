"""Existing sites that come in a file of their own, and need not be among the candidates."""

import json
from dataclasses import replace

import numpy as np
import pyproj
import pytest

import urpm
from urpm.inputs.join.existing_sites import with_existing_sites
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.places import PlaceList
from urpm.model.distributions.values import Values

LISTS = "vertices: {file: v.csv}\nsites: {file: s.csv}\nexisting: {file: o.csv}\n"
FLAT_FILES = {"v_csv": "id,x,y\na,0,0\nb,10,0", "s_csv": "id,x,y\n1,1,0\n2,7,0"}
DEGREE_FILES = {"v_csv": "id,lon,lat\na,8.5,47.3", "s_csv": "id,lon,lat\n1,8.6,47.4"}
FLAT_SPEC = LISTS + "metric: euclidean"
GLOBE_SPEC = LISTS + "metric: haversine"


def existing_ids(network):
    return [network.sites.ids[k] for k in network.existing]


def test_existing_sites_join_the_candidates(load):
    network = load(FLAT_SPEC, **FLAT_FILES, o_csv="id,x,y,existing\nOld,10,4,Y\nShut,0,0,N")
    assert (network.sites.ids, existing_ids(network)) == (("1", "2", "Old"), ["Old"])
    assert urpm.solve(network, 2).plans[0].expected_cost == pytest.approx(1 + 4)
    assert any("1 existing site joined" in note for note in network.notes)


@pytest.mark.parametrize(("sites", "ids"), [("", ("a", "b", "Old")), ("sites: [b]", ("b", "Old"))])
def test_beside_sites_that_are_vertices(load, sites, ids):
    network = load(
        FLAT_SPEC.replace("sites: {file: s.csv}", sites), **FLAT_FILES, o_csv="id,x,y\nOld,3,4"
    )
    assert (network.sites.ids, network.clients.ids) == (ids, ("a", "b"))
    assert network.sites.xy[-2:].tolist() == [[10, 0], [3, 4]]


@pytest.mark.parametrize("table", ["id\nOld", "id,x,y\nOld,,"])
def test_an_unknown_id_with_no_place_stays_an_error(load, table):
    with pytest.raises(urpm.InputError, match="'Old' is not a candidate site"):
        load(FLAT_SPEC, **FLAT_FILES, o_csv=table)


def test_coordinates_that_are_not_needed_may_be_bad(load):
    assert existing_ids(load(FLAT_SPEC, **FLAT_FILES, o_csv="id,x,y\n2,here,there\n2,,")) == ["2"]
    with pytest.raises(urpm.InputError, match="not a coordinate"):
        load(FLAT_SPEC, o_csv="id,x,y\nOld,here,there")
    with pytest.raises(urpm.InputError, match="differs"):
        load(FLAT_SPEC, o_csv="id,x,y\nOld,1,2\nOld,3,4")


def test_two_files_that_both_number_from_one(load):
    with pytest.raises(urpm.InputError, match=r"'2' has the id of the site .* other coordinates"):
        load(FLAT_SPEC, **FLAT_FILES, o_csv="id,x,y\n2,5,5\n3,6,6")
    assert any("other coordinates" in note for note in load(FLAT_SPEC, o_csv="id,x,y\n2,5,5").notes)
    assert existing_ids(load(FLAT_SPEC, o_csv="id,x,y\n2,7,0\n3,6,6")) == ["2", "3"]


def test_systems_may_differ(load):
    bern = "id,x,y\nOld,2600000,1200000"  # the origin of the Swiss grid
    network = load(GLOBE_SPEC.replace("o.csv", "o.csv, crs: EPSG:2056"), **DEGREE_FILES, o_csv=bern)
    assert network.sites.xy[1] == pytest.approx([7.43863, 46.95108], abs=1e-4)
    with pytest.raises(urpm.InputError, match="crs"):
        load(GLOBE_SPEC)
    assert any(
        "swapped" in note for note in load(GLOBE_SPEC, o_csv="id,lon,lat\nOld,47.3,8.5").notes
    )
    with pytest.raises(urpm.InputError, match="one kind for both"):
        load(FLAT_SPEC, **FLAT_FILES, o_csv="id,lon,lat\nOld,8.5,47.3")


@pytest.mark.parametrize(
    ("keys", "table"),
    [
        ("", "from,to,length\na,1,1\na,2,2\na,Old,3\nb,1,4\nb,2,5\nb,Old,6"),
        (", layout: matrix", "id,1,Other,Old,2\na,1,9,3,2\nb,4,9,6,5"),
        (", layout: matrix", "id,a,b\n1,1,4\nOld,3,6\n2,2,5"),
    ],
)
def test_with_distances_of_their_own(load, keys, table):
    spec = LISTS + f"distances: {{file: d.csv{keys}}}"
    network = load(spec, **FLAT_FILES, o_csv="id\nOld", d_csv=table)
    assert (existing_ids(network), network.distance.lengths.mean().tolist()) == (
        ["Old"],
        [*range(1, 7)],
    )
    with pytest.raises(urpm.InputError, match=r"'(Old|Odl)' is not a"):
        load(spec, o_csv="id,x,y\nOdl,1,1")


def test_other_columns_are_joined():
    links = Connections(
        *[PlaceList.from_ids(["n1"], "e").ids] * 2, Values.constant(np.ones(1)), [0], str
    )
    sites = replace(PlaceList.from_ids(["n1"], "s"), columns={"existing": np.array([True])})
    columns = {"node": PlaceList.from_ids(["n1"], "o").ids, "name": np.array(["Mill"], object)}
    listed = replace(PlaceList.from_ids(["Old"], "o"), columns=columns)
    raw_network = RawNetwork(
        "spec", ReadLog(), {}, sites=sites, existing_places=listed, edges=links
    )
    joined = with_existing_sites(raw_network).sites.columns
    assert (joined["node"].names, joined["node"].codes.tolist()) == (["n1"], [0, 0])
    assert (joined["name"].tolist(), joined["existing"].tolist()) == (["n1", "Mill"], [True, False])


def test_a_sparse_table_of_pairs_is_known_by_its_file(load):
    spec = "vertices: {file: od.csv, id: from, weight: pop}\ndistances: {file: od.csv}"
    network = load(spec, od_csv="from,to,length,pop\na,X,1,2\na,Y,2,2\nb,X,3,4\nc,Y,4,8")
    assert network.weights.mean().tolist() == [2, 4, 8]


def write_open_site(path, site_id, code, *, as_polygon=False):
    """Save a layer in this system, with one site at 500100, 5200000 of UTM zone 32N."""
    shapely = pytest.importorskip("shapely")
    conversion = pyproj.Transformer.from_crs(32632, code, always_xy=True)
    point = shapely.Point(conversion.transform(500_100, 5_200_000))
    shape = point.buffer(20) if as_polygon else point
    if path.suffix == ".parquet":
        arrow = pytest.importorskip("pyarrow")
        column = {"encoding": "WKB", "crs": pyproj.CRS(code).to_json_dict()}
        geo = json.dumps({"primary_column": "shape", "columns": {"shape": column}})
        table = arrow.table({"id": [site_id], "shape": [shape.wkb]}, metadata={"geo": geo})
        pytest.importorskip("pyarrow.parquet").write_table(table, path)
        return
    pytest.importorskip("pyogrio.raw").write(
        str(path),
        shapely.to_wkb([shape]),
        [np.array([site_id], object)],
        ["id"],
        geometry_type=shape.geom_type,
        crs=f"EPSG:{code}",
    )


UTM_SPEC = """
metric: euclidean
vertices: {file: homes.csv, crs: 'EPSG:32632'}
sites: {file: sites.csv, crs: 'EPSG:32632'}
existing: {file: %s}
"""
UTM_FILES = {
    "homes_csv": "id,weight,x,y\nElm,30,500100,5200000\nOak,20,505000,5200000",
    "sites_csv": "id,x,y\nMill,500300,5200000\nSchool,504600,5200000",
}


@pytest.mark.parametrize("name", ["open.gpkg", "open.shp", "open.fgb", "open.parquet"])
@pytest.mark.parametrize("code", [32632, 32633, 4326])
def test_a_layer_s_geometry_says_where_they_are(load, tmp_path, name, code):
    write_open_site(tmp_path / name, "Infirmary", code)
    network = load(UTM_SPEC % name, **UTM_FILES)
    assert existing_ids(network) == ["Infirmary"]
    assert network.sites.xy[0] == pytest.approx([500_100, 5_200_000], abs=1e-3)


def test_a_polygon_stands_at_its_centre(load, tmp_path):
    write_open_site(tmp_path / "open.gpkg", "Infirmary", 32632, as_polygon=True)
    network = load(UTM_SPEC % "open.gpkg", **UTM_FILES)
    assert network.sites.xy[0] == pytest.approx([500_100, 5_200_000], abs=1e-3)


def test_a_layer_s_site_is_not_silently_a_candidate_that_lies_elsewhere(load, tmp_path):
    write_open_site(tmp_path / "open.gpkg", "School", 32632)
    (note,) = load(UTM_SPEC % "open.gpkg", **UTM_FILES).notes
    assert "but other coordinates" in note


def test_a_capacity_that_the_candidates_override_gets_a_note():
    places = [{"id": "a", "x": 0, "y": 0}, {"id": "b", "x": 1, "y": 0}]
    spec = {"metric": "euclidean", "vertices": places, "existing": [{"id": "a", "capacity": 1}]}
    assert any("`capacity` here is not used" in note for note in urpm.from_spec(spec).notes)
    apart = {"id": "c", "x": 5, "y": 0, "capacity": 1}
    network = urpm.from_spec(spec | {"existing": [apart]})
    assert not any("not used" in note for note in network.notes)
