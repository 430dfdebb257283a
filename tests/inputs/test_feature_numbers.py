"""The column `fid` of GeoJSON, which numbers its features."""

import json

import pytest

import urpm

SPEC = "metric: haversine\nvertices: {file: a.geojson, id: %s}"


def layer(*properties):
    features = [
        {"type": "Feature", "properties": row, "geometry": {"type": "Point", "coordinates": [k, 0]}}
        for k, row in enumerate(properties)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def test_features_are_numbered_as_gdal_does(load, tmp_path):
    pyogrio = pytest.importorskip("pyogrio")
    network = load(SPEC % "fid", a_geojson=layer({"name": "Ash"}, {"name": "Ash"}, {}))
    _, feature_ids, *_ = pyogrio.raw.read(tmp_path / "a.geojson", return_fids=True)
    assert network.clients.ids == tuple(map(str, feature_ids)) == ("0", "1", "2")
    assert network.clients.xy[:, 0].tolist() == [0, 1, 2]


def test_a_property_called_fid_comes_first(load):
    assert load(SPEC % "fid", a_geojson=layer({"FID": 7}, {"FID": 9})).clients.ids == ("7", "9")


def test_the_numbers_are_not_an_unused_column(load):
    network = load(SPEC % "name", a_geojson=layer({"name": "Ash"}, {"name": "Elm"}))
    assert not network.notes and not network.unused_columns


def test_each_file_of_a_pattern_counts_from_0(load):
    spec = "metric: haversine\nvertices: {file: '*.geojson', id: fid}"
    with pytest.raises(urpm.InputError, match=r"b\.geojson, feature 1, column 'fid'"):
        load(spec, a_geojson=layer({}), b_geojson=layer({}))
