"""Which coordinate of a pair comes first, and how the spec says so."""

import pytest

SPEC = "metric: haversine\nvertices: {file: a.csv, point: where%s}\n"
LON_LAT = [[10.5, 50.75], [8.25, 51.5]]


def towns(form, header="where", points=LON_LAT):
    rows = [f'{k},1,"{form.format(x=x, y=y)}"' for k, (x, y) in enumerate(points)]
    return "\n".join([f"id,weight,{header}", *rows])


@pytest.mark.parametrize(
    ("form", "keys"),
    [
        ("[{x}, {y}]", ", crs: OGC:CRS84"),
        ("{x} {y}", ', crs: "urn:ogc:def:crs:OGC:1.3:CRS84"'),
        ("POINT ({x} {y})", ", crs: OGC:CRS84"),
        ("[{y}, {x}]", ", crs: EPSG:4326"),
        ("({y}, {x})", ""),
        ("{y} {x} 312.0 4.5", ""),
        ("{y} {x} -3 0", ""),
    ],
)
def test_pairs_are_read_in_the_order_of_their_system(load, form, keys):
    network = load(SPEC % keys, a_csv=towns(form))
    assert network.clients.xy.tolist() == LON_LAT
    assert network.notes == ()


def test_pairs_like_geojson_get_a_note_only_if_they_fit_both_orders(load):
    (note,) = load(SPEC % "", a_csv=towns("[{x}, {y}]")).notes
    assert "`crs: OGC:CRS84`" in note
    assert "`crs: EPSG:4326`" in note
    assert load(SPEC % "", a_csv=towns("[{y}, {x}]", points=[[120.5, 30.5]])).notes == ()


def test_a_header_outranks_the_system_with_a_note(load):
    spec = (SPEC % ", crs: OGC:CRS84").replace("where", "latlon")
    network = load(spec, a_csv=towns("{y}, {x}", "latlon"))
    assert network.clients.xy.tolist() == LON_LAT
    assert "as the header 'latlon' says" in network.notes[0]


def test_messages_on_swapped_pairs_offer_the_system(load, refusal):
    far_east = towns("({x}, {y})", points=[[120.5, 30.5]])
    assert "`crs: OGC:CRS84`" in refusal(SPEC % "", a_csv=far_east)
    sites = "sites: [{id: s, lon: 9, lat: 51}]"
    (note,) = load(SPEC % "" + sites, a_csv=towns("({x}, {y})")).notes
    assert "a.csv have the longitude first, add `crs: OGC:CRS84`" in note
    assert load(SPEC % ", crs: OGC:CRS84" + sites).notes == ()


def test_pairs_named_as_one_coordinate_lead_to_point(refusal):
    spec = "metric: haversine\nvertices: {file: a.csv, lon: where, lat: where}"
    assert "`point: where`" in refusal(spec, a_csv=towns("({y}, {x})"))
