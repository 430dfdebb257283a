"""Links that are lines, where every point is a node."""

import json

import numpy as np
import pyproj
import pytest
from helpers import write
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

import urpm
from urpm.distances.choice import geometry_of

GEOD = pyproj.Geod(ellps="WGS84")
SPEC = "vertices: {file: h.csv}\nsites: {file: s.csv}\nedges: {file: r.geojson%s}\n"


def at(east, north=0):
    """Return the [lon, lat] that lies so many thousandths of a degree from a fixed origin."""
    return [8.5 + east / 1000, 47.3 + north / 1000]


def layer(*lines, crs=None):
    """Return the GeoJSON of these lines, each of which is a pair of points and properties.

    A line whose points are a list of lists of points has several parts.
    """

    def geometry(points):
        kind = "MultiLineString" if points and np.ndim(points[0]) == 2 else "LineString"
        return points and {"type": kind, "coordinates": points}

    features = [{"geometry": geometry(points), "properties": columns} for points, columns in lines]
    return json.dumps({"features": features} | ({"crs": crs} if crs else {}))


def places_csv(*points):
    return "id,lon,lat\n" + "\n".join(f"p{k},{x},{y}" for k, (x, y) in enumerate(points))


def distances(network):
    """Return the network's distances at the mean lengths, as [client, site]."""
    geometry = geometry_of(network, np.arange(len(network.clients)))
    costs = geometry.costs(np.ones(len(network.clients)), network.distance.lengths.mean())
    return np.column_stack([costs.serve(np.array([j])) for j in range(len(network.sites))])


@pytest.mark.slow
@given(st.integers(0, 10**6), st.sampled_from(["", "oneway", "reverse_length"]))
def test_distances_follow_every_point_of_every_line(tmp_path_factory, seed, key):
    """Random walks on a lattice cross, overlap, double back and stop in each other's middles."""
    random = np.random.default_rng(seed)
    folder = tmp_path_factory.mktemp("lines")
    side = 7
    xy = np.array([at(k % side, k // side) for k in range(side**2)])
    walks = [random.integers(side**2, size=random.integers(2, 9)) for _ in range(6)]
    walks = [np.append(walk, (walk[-1] + 1) % side**2) for walk in walks]
    ring = np.unique(np.concatenate(walks))[::2]
    walks.append(np.append(ring, ring[0]))  # so that the places' nodes all reach each other
    matrix = np.full((side**2, side**2), np.inf)
    lines = []
    for walk in walks:
        forth, back = random.integers(1, 99, 2).tolist()
        is_oneway = bool(random.integers(2))
        metres = GEOD.inv(*xy[walk[:-1]].T, *xy[walk[1:]].T)[2]
        share = metres / metres.sum()
        np.minimum.at(matrix, (walk[:-1], walk[1:]), forth * share)
        if not (key and is_oneway):
            way_back = back if key == "reverse_length" else forth
            np.minimum.at(matrix, (walk[1:], walk[:-1]), way_back * share)
        columns = {"t": forth, "oneway": is_oneway, "reverse_length": -1 if is_oneway else back}
        lines.append((xy[walk].tolist(), columns))
    homes = random.choice(ring, 5)
    shops = random.choice(ring, 3)
    write(folder, layer(*lines), "r.geojson")
    write(folder, places_csv(*xy[homes] + 1e-5), "h.csv")
    write(folder, places_csv(*xy[shops]), "s.csv")
    direction_key = f", {key}: {key}" if key else ""
    network = urpm.load(write(folder, SPEC % f", length: t{direction_key}"))
    truth = shortest_path(csgraph_from_dense(matrix, np.inf))[np.ix_(homes, shops)]
    assert distances(network) == pytest.approx(truth)
    write(folder, layer(*lines[::-1]), "r.geojson")
    assert distances(urpm.load(folder / "net.yaml")) == pytest.approx(truth)


def test_the_default_length_is_metres_on_the_ground(load):
    to_mercator = pyproj.Transformer.from_crs(4326, 3857, always_xy=True)
    line = [list(to_mercator.transform(*at(k))) for k in (0, 4, 9)]
    files = {"h_csv": places_csv(at(0)), "s_csv": places_csv(at(9))}
    metres = GEOD.inv(*at(0), *at(9))[2]
    network = load(
        SPEC % "", r_geojson=layer((line, {"length": 0.7, "Metres": 1}), crs="EPSG:3857"), **files
    )
    assert distances(network) == pytest.approx(metres)
    assert "`length: length`" in network.notes[0]
    assert distances(load(SPEC % ", length: length")) == pytest.approx(0.7)
    bare = layer((line, {}), crs="EPSG:3857")
    network = load(SPEC % ', length: "U(metres, 3*metres)"', r_geojson=bare)
    assert distances(network) == pytest.approx(2 * metres)


def test_a_random_line_is_cut_only_where_a_place_or_a_street_meets_it(load):
    line = layer(([at(k) for k in range(9)], {"length": "U(8, 16)"}))
    files = {"r_geojson": line, "h_csv": places_csv(at(0), at(2)), "s_csv": places_csv(at(8))}
    (group,) = load(SPEC % ", length: length", **files).distance.lengths.groups
    assert (group.name, group.params.T) == ("uniform", pytest.approx(np.array([[2, 4], [6, 12]])))


class TestNamedEnds:
    """Lines whose columns `from` and `to` name their junctions, and so say where they meet."""

    KEYS = SPEC % ", from: u, to: v"

    def test_a_bridge_does_not_meet_the_road_under_it(self, load):
        lines = layer(
            ([at(0), at(1), at(2)], {"u": "w", "v": "e", "length": 2}),
            ([at(1, 1), at(1), at(1, -1)], {"u": "n", "v": "s", "length": 2}),
            (None, {"u": "e", "v": "s", "length": 10}),
        )
        files = {"r_geojson": lines, "h_csv": places_csv(at(0)), "s_csv": places_csv(at(1, 1))}
        assert distances(load(self.KEYS, **files)) == pytest.approx(14)
        assert distances(load(SPEC % ", length: length")) == pytest.approx(2)

    def test_a_line_may_be_drawn_backwards(self, load):
        lines = layer(
            ([at(4), at(1), at(0)], {"u": "a", "v": "b", "length": 4}),
            ([at(4), at(9)], {"u": "b", "v": "c", "length": 5}),
        )
        files = {"r_geojson": lines, "h_csv": places_csv(at(0), at(1)), "s_csv": places_csv(at(9))}
        assert distances(load(self.KEYS, **files))[:, 0] == pytest.approx([9, 8])

    @pytest.mark.parametrize(
        "parts", [[(5, 9), (0, 5)], [(0, 5), (9, 5)], [(2, 5), (9, 5), (2, 0)]]
    )
    def test_its_parts_may_come_in_any_order(self, load, parts):
        line = ([[at(a), at(b)] for a, b in parts], {"u": "a", "v": "b", "length": 9})
        files = {
            "r_geojson": layer(line),
            "h_csv": places_csv(at(0), at(5)),
            "s_csv": places_csv(at(9)),
        }
        assert distances(load(self.KEYS, **files))[:, 0] == pytest.approx([9, 4])

    def test_the_two_directions_of_a_street_share_its_points(self, load):
        points = [at(0), at(1), at(4)]
        lines = layer(
            (points, {"u": 1, "v": 2, "length": 4}), (points[::-1], {"u": 2, "v": 1, "length": 8})
        )
        files = {"r_geojson": lines, "h_csv": places_csv(at(1)), "s_csv": places_csv(at(0), at(4))}
        assert distances(load(self.KEYS + "directed: true", **files))[0] == pytest.approx([2, 3])

    def test_house_numbers_are_not_taken_for_junctions(self, load):
        lines = layer(
            ([at(0), at(3)], {"FROM": 1, "TO": 99}), ([at(3), at(9)], {"FROM": 101, "TO": 157})
        )
        network = load(SPEC % "", r_geojson=lines, h_csv=places_csv(at(0)), s_csv=places_csv(at(9)))
        assert distances(network) == pytest.approx(GEOD.inv(*at(0), *at(9))[2])
        assert "share a point" in network.notes[0]


def test_without_sites_the_junctions_and_the_clients_nodes_are_the_sites(load):
    lines = layer(([at(0), at(1), at(2), at(3), at(4)], {}), ([[at(3), at(3, 1), at(3, 2)]], {}))
    spec = "vertices: {file: h.csv}\nedges: {file: r.geojson}"
    network = load(spec, r_geojson=lines, h_csv=places_csv(at(1)))
    truth = [at(0), at(1), at(3), at(3, 2), at(4)]
    assert network.sites.xy == pytest.approx(np.array(truth))


def test_lines_that_only_cross_get_a_note(load):
    lines = layer(*(([at(k, -1), at(k, 1)], {}) for k in range(3)), ([at(-1), at(5)], {}))
    network = load(SPEC % "", r_geojson=lines, h_csv=places_csv(at(0)), s_csv=places_csv(at(1)))
    assert "only 25% of its points" in network.notes[0]


def test_bare_lines_have_no_ids_to_join_by(load):
    with pytest.raises(urpm.InputError, match="'a' has no coordinates"):
        load("vertices: [a]\nedges: {file: r.geojson}", r_geojson=layer(([at(0), at(1)], {})))


@pytest.mark.parametrize(("key", "detour"), [("", 3), ("directed: true", 3), ("directed: no", 1)])
def test_an_extract_keeps_its_own_directions_unless_none_are_wanted(load, key, detour):
    corners = [at(0), at(1), at(1, 1), at(0, 1)]
    nodes = (f'<node id="{k}" lon="{x}" lat="{y}"/>' for k, (x, y) in enumerate(corners, 1))
    tags = '<tag k="highway" v="residential"/><tag k="oneway" v="%s"/>'
    ways = (
        f'<way id="{k}"><nd ref="{k}"/><nd ref="{k % 4 + 1}"/>{tags % oneway}</way>'
        for k, oneway in enumerate(["yes", "no", "no", "no"], 1)
    )
    extract = f'<osm version="0.6">{"".join([*nodes, *ways])}</osm>'
    spec = SPEC.replace("geojson", "osm") % ", length: 1" + key
    network = load(spec, r_osm=extract, h_csv=places_csv(at(1)), s_csv=places_csv(at(0)))
    assert distances(network) == pytest.approx(detour)


@pytest.mark.parametrize(
    "x", [(0, 0.00500004, 0.00500006, 0.01), (179.99, 180, -180, -179.9995)], ids=["2 mm", "180"]
)
def test_lines_meet_where_their_points_are_one_on_the_ground(load, x):
    lines = layer(*(([[a, 0], [b, 0]], {}) for a, b in (x[:2], x[2:])))
    network = load(
        SPEC % "", r_geojson=lines, h_csv=places_csv([x[0], 0]), s_csv=places_csv([x[3], 0])
    )
    assert distances(network) == pytest.approx(GEOD.inv(x[0], 0, x[3], 0)[2], abs=0.01)
