import json
import re

import numpy as np
import pytest

import urpm
from urpm.inputs.log import ReadLog
from urpm.inputs.spec import yaml_tree
from urpm.inputs.spec.sections.section import SpecSection

CLIENTS = ["Oak", "Elm", "Ash"]
SITES = ["West", "East"]
SECONDS = [[None, 51], [15, 0], [10.5, 40]]
METRES = [[None, 700], [200, 0], [150, 600]]
HOMES = [(8.5012, 47.3011), (8.5523, 47.3122), (8.5234, 47.3533)]
SHOPS = [(8.4845, 47.3244), (8.5856, 47.3355)]
SPEC = "vertices: [Oak, Elm, Ash]\nsites: [West, East]\ndistances: {file: r.json%s}\n"
PLACED = "vertices: {file: v.csv}\nsites: {file: s.csv}\ndistances: {file: r.json}\n"
PAIRS = [(i, j, SECONDS[i][j], METRES[i][j]) for i in range(3) for j in range(2)]


def routes():
    """Yield the elements of a reply of Google's Routes, last pair first and without zeros."""
    for origin, destination, seconds, metres in PAIRS[::-1]:
        fields = {"originIndex": origin, "destinationIndex": destination, "distanceMeters": metres}
        element = {key: value for key, value in fields.items() if value} | {"status": {}}
        if seconds is None:
            yield element | {"condition": "ROUTE_NOT_FOUND", "duration": "0s"}
        else:
            yield element | {"condition": "ROUTE_EXISTS", "duration": f"{seconds}s"}


def element(seconds, metres):
    if seconds is None:
        return {"status": "ZERO_RESULTS"}
    return {"status": "OK", "duration": {"value": seconds}, "distance": {"value": metres}}


GRIDS = {"durations": SECONDS, "distances": METRES}
VERBOSE = [{"from_index": i, "to_index": j, "time": t, "distance": d} for i, j, t, d in PAIRS]
GOOGLE = [{"elements": list(map(element, *row))} for row in zip(SECONDS, METRES, strict=True)]
GRAPHHOPPER = {"times": SECONDS, "distances": METRES, "weights": [[None, 6], [2, 0], [1, 5]]}
REPLIES = {
    "GraphHopper.*metres": GRAPHHOPPER | {"hints": [{"point_pairs": [[0, 0]]}]},
    "GraphHopper.*seconds": {"status": "finished", "solution": GRAPHHOPPER},
    "Valhalla.* metres": {
        "sources_to_targets": GRIDS,
        "units": "metric",
        "distance_units": "meters",
    },
    "OSRM.*metres": {"code": "Ok", **GRIDS},
    "openrouteservice.*kilometres": {**GRIDS, "metadata": {"query": {"units": "km"}}},
    "Valhalla.*miles": {"sources_to_targets": GRIDS, "units": "miles"},
    "Valhalla.*kilometres": {"sources_to_targets": [VERBOSE[:2], VERBOSE[2:4], VERBOSE[4:]]},
    "Distance Matrix.*metres": {"status": "OK", "rows": GOOGLE},
    "Routes.*metres": list(routes()),
}


def same_as(network, matrix, clients=CLIENTS, sites=SITES):
    twin = urpm.from_arrays(distances=matrix, clients=clients, sites=sites)
    return network.fingerprint == twin.fingerprint


def places(ids, points):
    return "id,lon,lat\n" + "".join(f"{n},{x},{y}\n" for n, (x, y) in zip(ids, points, strict=True))


def echoing(sources=HOMES, destinations=SHOPS, grid=SECONDS, **more):
    def snapped(points):
        return [{"location": [x + 0.001, y - 0.001], **more} for x, y in points]

    points = {"sources": snapped(sources), "destinations": snapped(destinations)}
    return json.dumps({"code": "Ok", "durations": grid, **points})


@pytest.fixture
def placed(load):
    def loaded(reply, homes=HOMES, shops=SHOPS):
        clients = places(CLIENTS[: len(homes)], homes)
        return load(PLACED, r_json=reply, v_csv=clients, s_csv=places(SITES, shops))

    return loaded


@pytest.mark.parametrize("how", REPLIES)
def test_each_router_in_the_order_written(load, how):
    reply = json.dumps(REPLIES[how])
    network = load(SPEC % ", length: duration", r_json=reply)
    assert same_as(network, SECONDS)
    assert re.search(how, " ".join(network.facts))
    assert same_as(load(SPEC % ", length: distance"), METRES)
    varied = [[t and f"U({t}, {2 * t})" for t in row] for row in SECONDS]
    assert same_as(load(SPEC % ', length: "U(duration, 2*duration)"'), varied)
    with pytest.raises(urpm.InputError, match="`length: duration` or `length: distance`"):
        load(SPEC % "")


def test_the_only_column_needs_no_key(load):
    assert same_as(load(SPEC % "", r_json=json.dumps({"distances": METRES})), METRES)
    network = load(SPEC % "", r_json=json.dumps({"times": SECONDS}))
    assert same_as(network, SECONDS)
    assert not any("not read" in note for note in network.notes)


def test_times_under_an_unknown_name_are_not_passed_over_in_silence(load):
    reply = json.dumps({"distances": METRES, "travelTimes": SECONDS})
    assert "'travelTimes' was not read" in load(SPEC % "", r_json=reply).notes[0]
    renamed = reply.replace("travelTimes", "durations")
    assert same_as(load(SPEC % ", length: duration", r_json=renamed), SECONDS)


def test_shared_ids_replace_nothing(load):
    grid = [[None, 3, None], [7, 0, 2], [9, None, 0]]
    for sites in ("", "sites: [c, a, b]\n"):
        for corner in (None, 5):
            grid[0][0] = corner
            spec = f"vertices: [c, a, b]\n{sites}distances: {{file: r.json}}"
            network = load(spec, r_json=json.dumps({"durations": grid}))
            assert same_as(network, grid, list("cab"), list("cab"))


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ({"code": "TooBig", "message": "Too many"}, "error, 'TooBig: Too many'"),
        ({"error": {"code": 6004, "message": "Too many"}}, "error, 'Too many'"),
        ({"error_code": 171, "error": "No edges", "status": "Bad Request"}, "error, 'No edges'"),
        ({"status": "REQUEST_DENIED", "error_message": "Key", "rows": []}, "REQUEST_DENIED: Key"),
        ({"message": "No point 0", "hints": [{"point_index": 0}]}, "error, 'No point 0'"),
        ({"status": "processing"}, "had not finished"),
        ({"weights": METRES}, "Ask the router for times or distances"),
        ([*routes(), {"error": {"message": "Quota"}}], "error, 'Quota'"),
        (list(routes())[:-1], "originIndex 0 and destinationIndex 0 is absent"),
        ([{"originIndex": 10**15, "duration": "1s"}], "is absent"),
        ([{"distanceMeters": 5}] * 6, "is repeated"),
        ({"durations": [[1, 2], [3]]}, "source 2 has 1 durations"),
        ({"durations": [[1, True]]}, "destination 2 is 'True'"),
        ({"durations": [[1, 2], [3, -4], [5, 6]]}, "source 2, destination 2.* is negative"),
        ({"durations": [[None, None]] * 3}, "no duration or distance"),
        ({"durations": [[1, 2, 3]] * 2}, "only the other way round.*travel: from_site"),
        ({"durations": [[1] * 5] * 5}, "5 sources and 5 destinations, but .* 3 vertices and 2 s"),
        ({"type": "FeatureCollection", "features": []}, "not a matrix reply"),
    ],
)
def test_bad_replies(load, reply, message):
    with pytest.raises(urpm.InputError, match=message):
        load(SPEC % "", r_json=json.dumps(reply))


@pytest.mark.slow
def test_damaged_replies_never_crash(load):
    """Each value of each reply is replaced in turn by values of the wrong type."""

    def damaged(value):
        yield from (None, [], {}, "x", -1, [[]], [{}])
        keys = value if isinstance(value, dict) else []
        for key in range(min(2, len(value))) if isinstance(value, list) else keys:
            for part in damaged(value[key]):
                copy = value.copy()
                copy[key] = part
                yield copy

    refused = 0
    for reply in (*REPLIES.values(), json.loads(echoing())):
        for damaged_reply in damaged(reply):
            try:
                load(SPEC % ", length: duration", r_json=json.dumps(damaged_reply))
            except urpm.InputError:
                refused += 1
    assert refused > 300


def test_a_reply_needs_lists_and_no_columns_of_ids(load):
    with pytest.raises(urpm.InputError, match="has no ids"):
        load("distances: {file: r.json}", r_json=echoing())
    with pytest.raises(urpm.InputError, match="Remove `layout`"):
        load(SPEC % ", layout: matrix")


def test_failures_and_estimates_are_noted(load):
    failed = list(routes())
    failed[0] |= {"status": {"code": 13}}
    network = load(SPEC % ", length: duration", r_json=json.dumps(failed))
    assert same_as(network, [*SECONDS[:2], [10.5, None]])
    assert "failed on 1 pair" in network.notes[0]
    reply = {"code": "Ok", "durations": SECONDS, "fallback_speed_cells": [[0, 1]]}
    assert "crow flies" in load(SPEC % "", r_json=json.dumps(reply)).notes[0]


def with_metres(value, **more):
    """Return a reply in which this value stands for the distance of 0."""
    return json.dumps({"distances": [[None, 700], [200, value], [150, 600]], **more})


@pytest.mark.parametrize(
    ("value", "more"), [(-0.1, {}), (-0.1, {"code": "Ok"}), (-86.8, {"code": "Ok"})]
)
def test_a_slightly_negative_value_is_zero(load, value, more):
    network = load(SPEC % "", r_json=with_metres(value, **more))
    assert same_as(network, METRES)
    assert f"down to {value}, and was read as 0" in network.notes[0]


@pytest.mark.parametrize(("value", "may_be_code"), [(-1, True), (-9999, True), (-512.3, False)])
def test_other_negative_values_are_refused_unless_they_are_named(load, value, may_be_code):
    with pytest.raises(urpm.InputError, match=f"destination 2.*{value} is negative") as refusal:
        load(SPEC % "", r_json=with_metres(value, code="Ok"))
    assert (f"`unreachable: {value}`" in str(refusal.value)) == may_be_code
    network = load(SPEC % f", unreachable: {value}")
    assert same_as(network, [[None, 700], [200, None], [150, 600]])


@pytest.mark.parametrize("value", [-0.1, -9999])
def test_negative_values_in_an_unused_column_do_not_matter(load, value):
    network = load(SPEC % ", length: duration", r_json=with_metres(value, durations=SECONDS))
    assert same_as(network, SECONDS)
    assert not any("below zero" in note for note in network.notes)


def masked_routes(grid, field="distanceMeters", **in_every_element):
    """Return the reply to a request for one field alone. None stands for a value left out."""
    return json.dumps(
        [
            {"originIndex": origin, "destinationIndex": destination, **in_every_element}
            | ({} if value is None else {field: value})
            for origin, row in enumerate(grid)
            for destination, value in enumerate(row)
        ]
    )


@pytest.mark.parametrize("fillers", [{}, {"status": {}}, {"condition": 0, "distanceMeters": 0}])
def test_a_missing_distance_with_no_condition_may_be_zero_or_no_route(load, fillers):
    reply = masked_routes([[None, 700], [200, 5], [150, 600]], **fillers)
    with pytest.raises(urpm.InputError, match=r"originIndex 0 and destinationIndex 0.*`condition`"):
        load(SPEC % "", r_json=reply)


def test_the_remedies_for_a_missing_distance(load):
    zero = [[0, 700], [200, 5], [150, 600]]
    assert same_as(load(SPEC % "", r_json=masked_routes(zero)), zero)
    with_null = masked_routes(METRES, distanceMeters=None)
    assert same_as(load(SPEC % "", r_json=with_null), METRES)


def test_a_missing_diagonal_is_zero(load):
    reply = masked_routes([[None, 7], [9, None]])
    network = load("vertices: [a, b]\ndistances: {file: r.json}", r_json=reply)
    assert same_as(network, [[0, 7], [9, 0]], ["a", "b"], ["a", "b"])
    assert "at a distance of 0" in network.notes[0]


@pytest.mark.parametrize("field", ["duration", "staticDuration"])
@pytest.mark.parametrize("zero", ["0s", {}, {"seconds": "0"}])
def test_a_missing_duration_with_no_condition_is_no_route(load, field, zero):
    reply = masked_routes([[None, "51s"], ["15s", zero], ["10.5s", "40s"]], field)
    network = load(SPEC % "", r_json=reply)
    assert same_as(network, SECONDS)
    assert "no `condition` for 1 pair" in network.notes[0]


def test_a_route_with_no_traffic_data_keeps_its_usual_duration(load):
    reply = json.loads(json.dumps({"status": "OK", "rows": GOOGLE}))
    reply["rows"][0]["elements"][1]["duration_in_traffic"] = {"value": 80}
    network = load(SPEC % ", length: duration_in_traffic", r_json=json.dumps(reply))
    assert same_as(network, [[None, 80], *SECONDS[1:]])
    assert "no `duration_in_traffic` for 4 pairs" in network.notes[0]


@pytest.mark.parametrize("more", [{}, {"distance": 134.2}])
def test_echoes(placed, more):
    network = placed(echoing(**more))
    assert same_as(network, SECONDS)
    assert [note for note in network.notes if "like this" in note] == []
    with pytest.raises(urpm.InputError, match=r"source 1, .* 'Oak'.* order of the request"):
        placed(echoing([HOMES[1], HOMES[0], HOMES[2]], **more))
    with pytest.raises(urpm.InputError, match=r"destination 1, .* order of the request"):
        placed(echoing(destinations=SHOPS[::-1], **more))
    with pytest.raises(urpm.InputError, match="swapped"):
        placed(echoing(**more), homes=np.fliplr(HOMES))
    with pytest.raises(urpm.InputError, match="other way round"):
        placed(echoing(SHOPS, HOMES[:2], SECONDS[:2], **more), homes=HOMES[:2])
    with pytest.raises(urpm.InputError, match="source"):
        placed(echoing(np.add(HOMES, 3).tolist(), **more))
    moved = placed(echoing([*HOMES[:2], (8.52, 47.4)], **more))
    assert any("from 'Ash'" in note for note in moved.notes)


def test_a_swapped_request_is_snapped_to_the_edge_of_the_map(placed):
    reply = echoing([(10.4, 46.5)] * 3, [(10.4, 46.5)] * 2, distance=5_500_000)
    with pytest.raises(urpm.InputError, match="swapped"):
        placed(reply)


def test_echoes_of_projected_places(load):
    from pyproj import Transformer

    swiss = [Transformer.from_crs(4326, 2056, always_xy=True).transform(*home) for home in HOMES]
    spec = PLACED.replace("v.csv", "v.csv, crs: EPSG:2056").replace("{file: s.csv}", "[West, East]")
    clients = places(CLIENTS, swiss).replace("lon,lat", "x,y")
    assert same_as(load(spec, v_csv=clients, r_json=echoing()), SECONDS)
    with pytest.raises(urpm.InputError, match="order of the request"):
        load(spec, r_json=echoing(HOMES[::-1]))


@pytest.mark.parametrize("table", ["r.json", "m.csv, layout: matrix"])
def test_from_site_leaves_the_sites_as_tails(tmp_path, table):
    (tmp_path / "r.json").write_text(json.dumps({"durations": [[1, 2, 3], [4, 5, 6]]}))
    (tmp_path / "m.csv").write_text("id,Oak,Elm,Ash,note\nWest,1,2,3,a\nEast,4,5,6,b")
    sections = yaml_tree.parse((SPEC % "").replace("r.json", table), "spec").value
    clients, sites, pairs = (
        SpecSection(*section, tmp_path, ReadLog()) for section in sections.items()
    )
    connections = pairs.read_distances(clients.read_places(), sites.read_places(), from_site=True)
    assert (connections.tail.names, connections.head.names) == (SITES, CLIENTS)
    assert connections.lengths.mean().tolist() == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("decimals", [2, 3, 6])
def test_snapping_and_rounding_are_no_wrong_order(load, decimals):
    random = np.random.default_rng(decimals)
    homes, streets = (random.random((size, 2)) * 0.1 + (8.5, 47.3) for size in (300, 150))
    apart = np.linalg.norm((homes[:, None] - streets) * (np.cos(np.radians(47.35)), 1), axis=2)
    sources = [{"lon": x, "lat": y} for x, y in streets[apart.argmin(axis=1)].tolist()]
    reply = {"sources_to_targets": {"durations": [[1, 2]] * 300}, "sources": sources}
    clients = places(range(300), homes.round(decimals))
    spec = PLACED.replace("{file: s.csv}", "[West, East]")
    assert len(load(spec, v_csv=clients, r_json=json.dumps(reply)).clients) == 300
    with pytest.raises(urpm.InputError, match="order of the request"):
        load(spec, r_json=json.dumps(reply | {"sources": sources[1:] + sources[:1]}))


def test_neighbours_on_a_coarse_grid_may_not_change_places(placed):
    homes = [(8.5, 47.3), (8.51, 47.3), (8.52, 47.35)]
    with pytest.raises(urpm.InputError, match="order of the request"):
        placed(echoing([homes[1], homes[0], homes[2]]), homes=homes)
