"""Layers that a server sent in pages."""

import json

import pytest

SPEC = 'vertices: {file: "*.geojson"}\nmetric: haversine'
NEXT = {"rel": "next", "href": "items?offset=2"}
PREVIOUS = {"rel": "prev", "href": "items"}
OVER_LIMIT = {"exceededTransferLimit": True}


def page(ids, marks):
    points = [{"id": name, "geometry": {"type": "Point", "coordinates": [8, 47]}} for name in ids]
    return json.dumps({"type": "FeatureCollection", "features": points, **marks})


def notes_on_pages(network):
    return [note for note in network.notes if "the rest are left out" in note]


@pytest.mark.parametrize(
    "marks",
    [
        OVER_LIMIT,
        {"properties": OVER_LIMIT},
        {"numberMatched": 3, "numberReturned": 2},
        {"totalFeatures": "3"},
        {"context": {"matched": 3}},
        {"numberMatched": "unknown", "links": [NEXT]},
        {"links": [PREVIOUS]},
        {"links": {"next": "items?page=2"}},
        {"next": "items?page=2"},
    ],
)
def test_one_page_of_several_gets_a_note(load, marks):
    (note,) = notes_on_pages(load(SPEC, homes_geojson=page("ab", marks)))
    assert "homes.geojson" in note


@pytest.mark.parametrize(
    "marks",
    [
        {"properties": {"exceededTransferLimit": False}},
        {"numberMatched": 2, "links": [NEXT]},  # some servers link to an empty page
        {"totalFeatures": "unknown", "links": [{"rel": "self"}, None]},
        {"next": None, "properties": None, "links": {"next": None}},
    ],
)
def test_a_whole_layer_gets_no_note(load, marks):
    assert not notes_on_pages(load(SPEC, homes_geojson=page("ab", marks)))


def test_a_page_of_streets_gets_a_note(load):
    line = {"geometry": {"type": "LineString", "coordinates": [[8, 47], [8.1, 47]]}}
    streets = json.dumps({"features": [line], **OVER_LIMIT})
    assert notes_on_pages(load("edges: {file: streets.geojson}", streets_geojson=streets))


@pytest.mark.parametrize(
    ("first", "middle", "last"),
    [
        (OVER_LIMIT, OVER_LIMIT, {}),
        ({"numberMatched": 5},) * 3,
        ({"links": [NEXT]}, {"links": [PREVIOUS, NEXT]}, {"links": [PREVIOUS]}),
    ],
)
def test_the_note_goes_once_all_the_pages_are_named(load, first, middle, last):
    network = load(SPEC, page9_geojson=page("ab", first), page10_geojson=page("cd", middle))
    assert "page9.geojson and 1 other file" in notes_on_pages(network)[0]
    network = load(SPEC, page11_geojson=page("e", last))
    assert network.clients.ids == tuple("abcde")
    assert not notes_on_pages(network)


@pytest.mark.parametrize("marks", [OVER_LIMIT, {"numberMatched": 3}])
def test_another_layer_does_not_complete_a_page(load, marks):
    network = load(SPEC, north_geojson=page("ab", marks), south_geojson=page("c", {}))
    assert "north.geojson" in notes_on_pages(network)[0]
