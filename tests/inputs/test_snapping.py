"""Places with ids of their own, on a graph: by snapping, or by a `node` column."""

import itertools
import json

import numpy as np
import pyproj
import pytest
from helpers import random_value, run, run_json, write
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

import urpm
from urpm.distances.choice import geometry_of

TO_UTM = pyproj.Transformer.from_crs(4326, 32632, always_xy=True)
GEOD = pyproj.Geod(ellps="WGS84")
LINE = np.array([[8.5 + 0.002 * k, 47.3] for k in range(5)])  # five nodes, 151 m apart
STREET = [(k, k + 1, 10) for k in range(4)]
SPEC = "edges: {file: t.graphml}\nvertices: {file: h.csv%s}\n"


def graphml(xy, links, code=4326, directed=False):
    """Return GraphML with nodes n0, n1, ... at these (lon, lat), written in the system `code`."""
    xy = np.column_stack(TO_UTM.transform(*xy.T.tolist())) if code != 4326 else xy
    nodes = "".join(
        f'<node id="n{k}"><data key="x">{x}</data><data key="y">{y}</data></node>'
        for k, (x, y) in enumerate(xy)
    )
    edges = "".join(
        f'<edge source="n{a}" target="n{b}"><data key="length">{length}</data></edge>'
        for a, b, length in links
    )
    crs = f'<data key="crs">epsg:{code}</data>' if code else ""
    edge_default = "directed" if directed else "undirected"
    return f'<graphml><graph edgedefault="{edge_default}">{crs}{nodes}{edges}</graph></graphml>'


def places_csv(prefix, xy, header="id,lon,lat"):
    """Return a CSV table of places, whose ids are the prefix and a number."""
    return "\n".join([header, *(f"{prefix}{k},{x},{y}" for k, (x, y) in enumerate(xy))])


def nearest_nodes(places, nodes):
    """Return the number of each place's nearest node, by distance on the ellipsoid."""
    return [GEOD.inv(*np.tile(place, (len(nodes), 1)).T, *nodes.T)[2].argmin() for place in places]


@pytest.mark.slow
@given(st.integers(0, 10**6), st.booleans(), st.booleans(), st.sampled_from([4326, 32632]))
def test_distances_are_those_between_the_nearest_nodes(
    tmp_path_factory, seed, directed, from_site, code
):
    """A ring with chords and long chains, at any belief level, and with crowded nodes."""
    random = np.random.default_rng(seed)
    size = 60
    folder = tmp_path_factory.mktemp("town")
    counts = random.integers(2, 30, 2)
    nodes, homes, shops = (random.random((n, 2)) / 80 + LINE[0] for n in (size, *counts))
    ends = [(k, (k + 1) % size) for k in range(size)] + random.integers(size, size=(6, 2)).tolist()
    ends += [(b, a) for a, b in ends[: random.integers(size)]] if directed else []
    links = [(a, b, random_value(random, "LLLZCCU")) for a, b in ends]
    write(folder, graphml(nodes, links, code, directed), "t.graphml")
    write(folder, places_csv("h", homes), "h.csv")
    write(folder, places_csv("s", shops), "s.csv")
    spec = SPEC % "" + "sites: {file: s.csv}\n" + "travel: from_site" * from_site
    network = urpm.load(write(folder, spec))

    # The links' lengths are parsed as the weights of a dummy network, which merges no chains.
    level = random.random(1)
    length_texts = [link[2] for link in links]
    lengths = urpm.from_arrays(distances=[[0]] * len(links), weights=length_texts).weights
    matrix = np.full((size, size), np.inf)
    np.minimum.at(matrix, tuple(np.array(ends).T), lengths.at(level)[:, 0] + 1e-300)
    paths = shortest_path(csgraph_from_dense(matrix, np.inf), directed=directed)
    truth = (paths.T if from_site else paths)[
        np.ix_(nearest_nodes(homes, nodes), nearest_nodes(shops, nodes))
    ]

    geometry = geometry_of(network, np.arange(len(homes)))
    costs = geometry.costs(np.ones(len(homes)), network.distance.lengths.at(level)[:, 0])
    limit = random.random(len(homes)) * truth.max()
    rows = costs.rows(limit)
    for i, (start, end) in enumerate(itertools.pairwise(rows.start)):
        assert rows.cost[start:end] == pytest.approx(truth[i, rows.site[start:end]])
        assert set(np.flatnonzero(truth[i] < limit[i] - 1e-9)) <= set(rows.site[start:end])
    plan = np.sort(random.permutation(len(shops))[:5])
    assert costs.serve(plan) == pytest.approx(truth[:, plan].min(axis=1))
    assert truth[np.arange(len(homes)), costs.assign(plan)] == pytest.approx(costs.serve(plan))


def test_plain_nodes_merge_unless_their_links_are_random(load):
    homes = places_csv("h", LINE[[0, 4]] + 1e-4)
    for length, links in (("10", 1), ("L(1, 2)", 1), ("U(1, 2)", 4)):
        street = graphml(LINE, [(a, b, length) for a, b, _ in STREET])
        network = load(SPEC % "" + "sites: [h0]", t_graphml=street, h_csv=homes)
        assert len(network.distance.tail) == links
        assert network.sites.ids == ("h0",)


def test_places_snap_past_streets_that_lead_nowhere(load):
    nodes = np.vstack([LINE, [[8.5, 47.305], [8.5001, 47.305]]])
    street = graphml(nodes, [*STREET, (5, 6, 1)])
    network = load(SPEC % "", t_graphml=street, h_csv=places_csv("h", nodes[[5, 2]]))
    graph = network.distance
    assert [graph.nodes.ids[k] for k in graph.client_node] == ["n0", "n2"]
    assert "snapped past nearer streets" in network.notes[0]
    assert any("median step is 278 m, and the longest 556 m" in fact for fact in network.facts)


@pytest.mark.parametrize(
    ("homes", "keys", "code", "message", "remedy"),
    [
        ([[8.5, 47.33]], "", 4326, "row 2.*3,335 m from.*snap_limit: 3336", ", snap_limit: 3336"),
        ([[47.3, 8.5]], "", 4326, "look swapped", ", lon: lat, lat: lon"),
        ([[47.3, 98.5]], "", 32632, "not on the globe", None),
        ([[8.5, 47.3]], "", None, "t.graphml: its x and y are not degrees.*`crs: ", None),
        ([["", ""]], ", snap: yes", 4326, "'h0' has no coordinates", None),
        ([[8.5, 47.3]], ", snap: no", 4326, "'h0' is not a vertex", ""),
        ([[8.5, 47.3]], ", snap_limit: far", 4326, "a number of metres", ""),
        ([[8.5, 47.3]], ", snap: yes, node: id", 4326, "Keep one", ""),
    ],
)  # fmt: skip
def test_a_place_that_cannot_be_snapped(load, homes, keys, code, message, remedy):
    with pytest.raises(urpm.InputError, match=message):
        load(SPEC % keys, t_graphml=graphml(LINE, STREET, code), h_csv=places_csv("h", homes))
    if remedy is not None:
        assert load(SPEC % remedy).clients.ids == ("h0",)


def test_projected_places_need_their_system_only_on_streets_in_another(load):
    homes = places_csv("h", [TO_UTM.transform(*LINE[3])], "id,x,y")
    with pytest.raises(urpm.InputError, match=r"h.csv: its x and y are not degrees"):
        load(SPEC % "", t_graphml=graphml(LINE, STREET), h_csv=homes)
    for keys, code in ((", crs: EPSG:32632", 4326), ("", 32632), ("", None)):
        graph = load(SPEC % keys, t_graphml=graphml(LINE, STREET, code)).distance
        assert graph.nodes.ids[graph.client_node[0]] == "n3"


def test_a_node_column_and_unlisted_junctions(load, costs):
    files = {"r_csv": "from,to,length\na,b,1\nb,c,2\nc,d,4", "h_csv": "id,at\n1,a\n2,a\n3,d"}
    spec = "edges: {file: r.csv}\nvertices: {file: h.csv, node: at, weight: 1}\n"
    assert costs(load(spec, **files)) == {"a": 7, "b": 8, "c": 10, "d": 14}
    assert costs(load(spec + "sites: [1, 3]")) == {"1": 7, "3": 14}
    assert costs(load(spec + "sites: [{id: x, node: c}, {id: y, node: c}]")) == {"x": 10, "y": 10}
    assert costs(load("edges: {file: r.csv}\nvertices: {a: 2, d: 1}\nsites: [b]")) == {"b": 8}
    with pytest.raises(urpm.InputError, match=r"'e' is not a vertex in .*r.csv"):
        load("edges: {file: r.csv}\nvertices: {a: 2, e: 1}\nsites: [b]")
    with pytest.raises(urpm.InputError, match="List every vertex"):
        load("edges: [[a, b, 1]]\nvertices: {a: 2}\nsites: [a]")
    with pytest.raises(urpm.InputError, match="has no `edges`"):
        load("distances: [[1, x, 1]]\nvertices: {file: h.csv, node: at}")


def test_an_existing_home_keeps_its_junction_open_and_not_the_one_of_its_id(load):
    files = {"r_csv": "from,to,length\n1,2,1\n2,3,2", "h_csv": "id,at,open\n1,3,yes\n2,2,no"}
    network = load(
        "edges: {file: r.csv}\nvertices: {file: h.csv, node: at, existing: open}", **files
    )
    assert [network.sites.ids[j] for j in network.existing] == ["3"]


@pytest.mark.parametrize("travel", ["to_site", "from_site"])
def test_the_direction_of_travel_in_a_table(load, costs, travel):
    spec = f"travel: {travel}\nvertices: {{a: 1, b: 10}}\ndistances: {{file: d.csv%s}}\n"
    truth = {"a": 30, "b": 2} if travel == "to_site" else {"a": 20, "b": 3}
    assert costs(load(spec % "", d_csv="from,to,length\na,b,2\nb,a,3")) == truth
    assert costs(load(spec % ", layout: matrix", d_csv=",a,b\na,0,2\nb,3,0")) == truth
    one_way = load(spec % "", d_csv="from,to,length\na,x,2\nb,x,3")
    assert costs(one_way) == {"x": 32}
    assert any("way back" in note for note in one_way.notes) == (travel == "from_site")


def test_names_are_shown_and_ids_stay_the_keys(tmp_path):
    """Text for people has the sites' names, with the id added where two share a name."""
    write(tmp_path, graphml(LINE, STREET, 32632), "t.graphml")
    write(tmp_path, places_csv("h", LINE[[0, 0, 4]] + 1e-4), "h.csv")
    shops = "id,label,lon,lat\n7,Café,8.5,47.3\n8,Depot,8.508,47.3\n9,Depot,8.504,47.3"
    write(tmp_path, shops, "s.csv")
    spec = write(tmp_path, SPEC % "" + "sites: {file: s.csv, name: label}")
    saved = tmp_path / "r.npz"
    assert "Open Café, Depot (8)" in run("solve", spec, "-p", 2, "-o", saved).stdout
    answer = run_json("solve", spec, "-p", 2)
    assert (answer["plans"][0]["sites"], answer["site_names"]["7"]) == (["7", "8"], "Café")
    named = urpm.cdf(spec, 2, sites=[["Café", "Depot (9)"]])
    assert named.table.sites.tolist() == [[0, 2]]
    urpm.report(saved, tmp_path / "r.html")
    assert "Open Café" in (tmp_path / "r.html").read_text("utf-8")
    urpm.export(saved, tmp_path / "r.geojson")
    features = json.loads((tmp_path / "r.geojson").read_text("utf-8"))["features"]
    home = next(feature for feature in features if feature["properties"].get("client") == "h2")
    assert home["geometry"]["coordinates"] == pytest.approx(LINE[4] + 1e-4, abs=1e-9)
    assert (home["properties"]["site"], home["properties"]["site_name"]) == ("8", "Depot")


def test_a_projected_graph_reaches_geojson_in_degrees(tmp_path):
    write(tmp_path, graphml(LINE, STREET, 32632), "t.graphml")
    urpm.export(urpm.solve(write(tmp_path, "edges: {file: t.graphml}"), 1), tmp_path / "r.geojson")
    first = json.loads((tmp_path / "r.geojson").read_text())["features"][0]
    assert first["geometry"]["coordinates"] == pytest.approx(LINE[0], abs=1e-6)


def test_existing_sites_of_another_file_snap_too(load):
    spec = SPEC % "" + "sites: {file: s.csv}\nexisting: {file: e.csv, crs: EPSG:32632, name: label}"
    x, y = TO_UTM.transform(*LINE[4])
    files = {"h_csv": places_csv("h", LINE), "s_csv": places_csv("s", LINE[:3])}
    network = load(
        spec, t_graphml=graphml(LINE, STREET), e_csv=f"id,label,x,y\nold,Mill,{x},{y}", **files
    )
    best = urpm.solve(network, 2).plans[0]
    assert (best.sites, best.expected_cost, network.sites.names[0]) == (("old", "s1"), 30, "Mill")


def test_a_lone_unlisted_junction_may_be_a_slip(load):
    spec = "vertices: [1, 2, 3, 4]\nsites: [1]\nedges: {file: r.csv}"
    network = load(spec, r_csv="from,to,length\n1,2,5\n2,33,7\n3,4,1\n1,4,50")
    assert "such as '33'" in network.notes[0]
