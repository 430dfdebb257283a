"""The sources of `supply` are found, and each site's leg is that of a search by hand."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from helpers import run, run_json, write

import urpm

POINTS = """
vertices: {file: towns.csv, name: town}
sites: {file: plots.csv}
metric: euclidean
"""
POINT_FILES = {
    "towns_csv": "id,town,x,y\nt1,Harbour,0,0\nt2,Hill,30,0\nt3,Hill,30,5\n",
    "plots_csv": "id,x,y\nA,3,4\nB,30,12\n",
}


def legs(network):
    """Return each site's source and the length of its leg, by the site's id."""
    supply = network.site_costs.supply
    found = zip(network.sites.ids, supply.source, supply.distance, strict=True)
    return {site: (supply.sources[source], pytest.approx(length)) for site, source, length in found}


@pytest.mark.parametrize(
    ("sources", "expected"),
    [
        ("t1", {"A": ("Harbour", 5), "B": ("Harbour", math.hypot(30, 12))}),
        ("[harbour, B]", {"A": ("Harbour", 5), "B": ("B", 0)}),
        ("[t1, {id: mill, x: 30, y: 20}]", {"A": ("Harbour", 5), "B": ("mill", 8)}),
        ("{id: m, name: Mill, x: 30, y: 4}", {"A": ("Mill", 27), "B": ("Mill", 8)}),
        ("{file: s.csv, id: key, x: E, y: N}", {"A": ("p", 4), "B": ("q", 2)}),
        (
            "{file: s.csv, id: key, x: E, y: N, without: [p]}",
            {"A": ("q", math.hypot(27, 6)), "B": ("q", 2)},
        ),
        ("{file: wkt.csv}", {"A": ("p", 4), "B": ("p", math.hypot(27, 12))}),
    ],
)
def test_sources_among_points(load, sources, expected):
    files = {"s_csv": "key,E,N\nq,30,10\np,3,0\n", "wkt_csv": "id,geom\np,POINT (3 0)\n"}
    network = load(f"{POINTS}supply: {{from: {sources}}}", **POINT_FILES, **files)
    assert legs(network) == expected


def test_a_vertex_that_is_left_out_can_still_be_a_source(load):
    spec = POINTS.replace("name: town", "without: [t1]") + "supply: {from: t1}"
    network = load(spec, **POINT_FILES)
    assert network.clients.ids == ("t2", "t3")
    assert legs(network)["A"] == ("t1", 5)


def test_sources_are_brought_into_the_system_of_the_sites(load):
    spec = """
    vertices: [{id: a, lon: -2, lat: 53}]
    metric: haversine
    supply: {from: {file: s.csv, crs: EPSG:3857}}
    """
    supply = load(spec, s_csv="id,x,y\ns,-222638.98,6800125.45\n").site_costs.supply
    assert supply.source_xy == pytest.approx(np.array([[-2, 52]]))
    assert supply.distance == pytest.approx([111.195], rel=1e-5)


@pytest.mark.parametrize(
    ("supply", "words"),
    [
        ("[t1]", "lists its sources under `from`"),
        ("{from: []}", "has no sources"),
        ("{cost: distance}", "has no sources"),
        ("{file: s.csv}", "goes within `from`"),
        ("{from: [Harbor]}", "neither a site nor a vertex. Did you mean 'Harbour'?"),
        ("{from: s.csv}", "write `from: {file: s.csv}`"),
        ("{from: [Hill]}", "the name of several places, whose ids are 't2', 't3'"),
        ("{from: [Harbour, t1]}", "is a source twice"),
        ("{from: [t1, t1]}", "is repeated"),
        ("{from: [{id: s, lon: 1, lat: 2}]}", "one of `supply` and the sites has lon and lat"),
        ("{from: [{id: s, node: t1}]}", "the spec has no `edges`"),
        ("{from: {file: s.csv}}", "'s' has only one coordinate"),
        ("{from: t1, cost: 10 - distance}", "The legs of `supply` are from 5 to 32.311 long"),
        ("{from: t1, cost: km}", "neither `distance` nor a parameter"),
    ],
)
def test_faulty_supply_is_refused(refusal, supply, words):
    assert words in refusal(f"{POINTS}supply: {supply}", **POINT_FILES, s_csv="id,x,y\ns,1,\n")


def test_an_id_of_two_places_is_refused(refusal):
    files = POINT_FILES | {"plots_csv": "id,x,y\nt1,3,4\n"}
    assert "both a site and a vertex" in refusal(f"{POINTS}supply: {{from: t1}}", **files)


def test_a_leg_costs_what_a_journey_does_unless_it_has_its_own_cost(load):
    def cost_at_a(lines):
        return load(POINTS + lines, **POINT_FILES).site_costs.supply.cost[0]

    assert cost_at_a("supply: {from: t1}") == 5
    assert cost_at_a("supply: {from: t1}\ncost: 1 + distance^2") == 26
    assert cost_at_a("supply: {from: t1, cost: r * distance}\ncost: 7\nparameters: {r: 3}") == 15
    far_away = "supply: {from: {id: s, x: 3, y: 1004}}\ncost: 2 * distance"
    assert cost_at_a(far_away) == 2000  # which is beyond the range of the journeys


@pytest.mark.parametrize(
    ("cost", "mean"),
    [
        ("fuel * distance", 5 * 2.25),
        ("fuel^2 * distance", 5 * (7 / 3 + 28 / 3) / 2),
        ("max(fuel, 3) + uncertain_normal(2, 0.1) * distance", 3.125 + 10),
    ],
)
def test_beliefs_in_a_leg_are_averaged(load, cost, mean):
    lines = f"parameters: {{fuel: 'Z(1, 2, 4)'}}\nsupply: {{from: t1, cost: '{cost}'}}"
    network = load(POINTS + lines, **POINT_FILES)
    assert network.site_costs.supply.cost[0] == pytest.approx(mean, rel=1e-6)
    assert ["averaged over fuel" in note for note in network.notes] == [True]
    assert not network.varies


def floyd_warshall(size, arcs):
    distance = np.where(np.eye(size), 0.0, np.inf)
    for tail, head, length in arcs:
        distance[tail, head] = min(distance[tail, head], length)
    for middle in range(size):
        distance = np.minimum(distance, distance[:, [middle]] + distance[[middle]])
    return distance


@pytest.mark.parametrize("travel", ["to_site", "from_site"])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_legs_on_a_graph_run_from_the_source(seed, directed, travel):
    random = np.random.default_rng(seed)
    ends = [(k, (k + 1) % 9) for k in range(9)] + random.integers(0, 9, (25, 2)).tolist()
    arcs = [(tail, head, int(random.integers(0, 20))) for tail, head in ends]
    spec = {
        "edges": [[tail, head, f"L(0, {2 * mean})" if mean else 0] for tail, head, mean in arcs],
        "directed": directed,
        "travel": travel,
        "sites": [0, 1, 2, 3, 4],
        "supply": {"from": [4, 7]},
    }
    if not directed:
        arcs += [(head, tail, mean) for tail, head, mean in arcs]
    expected = floyd_warshall(9, arcs)[[4, 7], :5]
    supply = urpm.from_spec(spec).site_costs.supply
    assert supply.distance == pytest.approx(expected.min(axis=0))
    assert supply.source.tolist() == expected.argmin(axis=0).tolist()


STREET = """{"type": "FeatureCollection", "features": [{"type": "Feature",
"properties": {"minutes": 8}, "geometry": {"type": "LineString",
"coordinates": [[0, 0], [0.01, 0], [0.02, 0], [0.03, 0], [0.04, 0]]}}]}"""
ON_STREET = """
edges: {file: street.geojson, length: minutes}
vertices: [{id: home, lon: 0, lat: 0}]
sites: [{id: shop, lon: 0.04, lat: 0}]
"""


def test_a_source_snaps_to_a_street_and_changes_no_link(load):
    network = load(
        ON_STREET + "supply: {from: {id: dock, lon: 0.0101, lat: 0.001}}", street_geojson=STREET
    )
    assert legs(network) == {"shop": ("dock", 6)}
    assert network.site_costs.supply.source_xy.tolist() == [[0.01, 0]]
    assert len(network.distance.tail) == len(load(ON_STREET).distance.tail) == 1
    assert legs(load(ON_STREET + "supply: {from: home}")) == {"shop": ("home", 8)}


def test_a_source_far_from_the_streets_needs_a_wider_limit(load, refusal):
    spec = ON_STREET + "parameters: {far: 9000}\nsupply: {from: {file: s.csv%s}}"
    files = {"street_geojson": STREET, "s_csv": "id,lon,lat\ndock,0.02,0.05\n"}
    assert "allow it with `snap_limit: " in refusal(spec % "", **files)
    assert legs(load(spec % ", snap_limit: far")) == {"shop": ("dock", 4)}


def test_a_source_may_be_a_junction_and_avoids_closed_links(load):
    spec = """
    edges: {file: roads.csv, without: {state: shut}}
    vertices: [a]
    sites: [b]
    supply: {from: [%s]}
    """
    roads = "from,to,length,state\nj,b,1,shut\nj,a,2,open\na,b,3,open\n"
    assert legs(load(spec % "j", roads_csv=roads)) == {"b": ("j", 5)}
    assert legs(load(spec % "{id: dock, node: j}")) == {"b": ("dock", 5)}


def test_an_unused_column_of_nodes_is_noted(load):
    spec = "edges: [[a, b, 1], [b, c, 2]]\nsites: [a]\nsupply: {from: {file: s.csv%s}}"
    network = load(spec % "", s_csv="id,Node\nb,c\n")
    assert legs(network) == {"a": ("b", 1)}
    assert any("add `node: Node`" in note for note in network.notes)
    network = load(spec % ", node: Node")
    assert legs(network) == {"a": ("b", 3)}
    assert not any("Node" in note for note in network.notes)


def test_a_leg_starts_in_a_zone_but_passes_through_none(load):
    links = [(1, 2, 1), (2, 3, 1), (1, 4, 5), (4, 3, 5)]
    tntp = "<NUMBER OF ZONES> 3\n<FIRST THRU NODE> 4\n<END OF METADATA>\n"
    tntp += "~\tinit_node\tterm_node\tlength\t;\n"
    tntp += "".join(f"\t{tail}\t{head}\t{length}\t;\n" for tail, head, length in links)
    spec = "edges: {file: n.tntp, length: length}\nvertices: [1]\nsites: [1, 2, 3]\n"
    network = load(spec + "supply: {from: 1}", n_tntp=tntp)
    assert network.site_costs.supply.distance.tolist() == [0, 1, 10]


def test_sources_and_sites_without_a_route_are_refused(refusal):
    spec = "edges: [[s, a, 1], [a, b, 1], [b, t, 1]]\ndirected: true\nsites: [a, b]\n"
    assert "'t' is a source of `supply`, but no route" in refusal(spec + "supply: {from: [s, t]}")
    assert "has a route to the site 'a' (1 site like" in refusal(spec + "supply: {from: b}")
    assert "nor a node of `edges`" in refusal(spec + "supply: {from: nowhere}")


# The distance from each of the rows' places to each of the columns'.
ALL_PLACES = ["c1", "c2", "c3", "A", "B", "Port"]
SQUARE = pd.DataFrame(np.arange(10, 46).reshape(6, 6) * (1 - np.eye(6)), ALL_PLACES, ALL_PLACES)
OUTWARD = SQUARE.loc["Port", ["A", "B"]].tolist()
INWARD = SQUARE.loc[["A", "B"], "Port"].tolist()
LISTS = "vertices: {file: clients.csv}\nsites: {file: sites.csv}\n"
LIST_FILES = {"clients_csv": "id\nc1\nc2\nc3\n", "sites_csv": "id\nA\nB\n"}


def long_table(*blocks):
    """Return the rows of `SQUARE` for each block, which is some origins and some destinations."""
    pairs = [pair for block in blocks for pair in itertools.product(*map(str.split, block))]
    return "from,to,length\n" + "".join(f"{a},{b},{SQUARE.loc[a, b]}\n" for a, b in pairs)


def matrix(rows, columns):
    return SQUARE.loc[rows.split(), columns.split()].to_csv()


@pytest.mark.parametrize(
    ("table", "settings", "expected"),
    [
        (long_table(("c1 c2 c3 Port", "A B")), "", OUTWARD),
        (long_table(("c1 c2 c3", "A B"), ("A B", "Port")), "", INWARD),
        (long_table(("c1 c2 c3 Port", "A B"), ("A B c1", "Port"), ("Port", "c2")), "", OUTWARD),
        (long_table(("A B", "c1 c2 c3 Port"), ("Port", "A B")), "travel: from_site", OUTWARD),
        (long_table(("A B", "c1 c2 c3 Port")), "travel: from_site", INWARD),
        (matrix("c1 c2 c3 Port", "A B"), "", OUTWARD),
        (matrix("c1 c2 c3 Port", "A B Port"), "directed: true", OUTWARD),
        (matrix("A B", "c1 c2 c3 Port"), "", INWARD),
        (matrix("A B", "c1 c2 c3 Port"), "travel: from_site", INWARD),
        (matrix("A B Port", "c1 c2 c3 A B"), "travel: from_site", OUTWARD),
        (SQUARE.to_csv(), "", OUTWARD),
        (SQUARE.to_csv(), "travel: from_site", OUTWARD),
    ],
)
def test_a_source_need_be_neither_client_nor_site_of_a_table(load, table, settings, expected):
    layout = "long" if table.startswith("from") else "matrix"
    spec = f"{LISTS}distances: {{file: d.csv, layout: {layout}}}\n{settings}\n"
    network = load(spec + "supply: {from: Port}", d_csv=table, **LIST_FILES)
    assert network.site_costs.supply.distance.tolist() == expected
    assert (network.clients.ids, network.sites.ids) == (("c1", "c2", "c3"), ("A", "B"))
    are_rows_clients = "\nc1,A" in table or table.startswith(",A")
    if table == SQUARE.to_csv():
        are_rows_clients = not settings
    journeys = SQUARE if are_rows_clients else SQUARE.T
    pairs = network.distance
    assert pairs.lengths.mean()[pairs.value].tolist() == journeys.iloc[:3, 3:5].stack().tolist()


@pytest.mark.parametrize("travel", ["to_site", "from_site"])
@pytest.mark.parametrize("sites", ["", "sites: [A, B, c1]"])
@pytest.mark.parametrize("without", ["", ", without: [Port]"])
@pytest.mark.parametrize("source", ["Port", "A"])
def test_legs_in_a_square_matrix_are_the_source_s_row(load, source, without, sites, travel):
    spec = (
        f"vertices: {{file: places.csv{without}}}\n{sites}\ntravel: {travel}\n"
        f"distances: {{file: d.csv, layout: matrix}}\nsupply: {{from: {source}}}"
    )
    network = load(spec, d_csv=SQUARE.to_csv(), places_csv="\n".join(["id", *ALL_PLACES]))
    expected = SQUARE.loc[source, list(network.sites.ids)].tolist()
    assert network.site_costs.supply.distance.tolist() == expected


def test_a_source_s_row_does_not_turn_a_matrix_round(load):
    spec = "vertices: [c1, A, B]\ndistances: {file: d.csv, layout: matrix}\nsupply: {from: Port}"
    network = load(spec, d_csv=matrix("c1 A B Port", "A B"))
    assert network.sites.ids == ("A", "B")
    assert network.site_costs.supply.distance.tolist() == OUTWARD


def test_a_site_that_is_a_source_has_no_leg(load, refusal):
    spec = LISTS + "distances: {file: d.csv}\nsupply: {from: A}"
    table = long_table(("c1 c2 c3", "A B"))
    assert "has a route to the site 'B'" in refusal(spec, d_csv=table, **LIST_FILES)
    assert legs(load(spec, d_csv=table + "A,B,7\n")) == {"A": ("A", 0), "B": ("A", 7)}


def test_sites_on_one_plot_share_a_leg(load):
    spec = """
    vertices: [c]
    sites: [{id: small, node: A}, {id: large, node: A}, {id: other, node: B}]
    distances: [[c, A, 1], [c, B, 2], [Port, A, 3], [B, Port, "U(4, 6)"], [A, B, 9]]
    supply: {from: [{id: dock, node: Port}, {id: hub, node: A}]}
    """
    assert legs(load(spec)) == {"large": ("hub", 0), "other": ("dock", 5), "small": ("hub", 0)}


def test_a_leg_takes_the_mean_of_a_recorded_length(load):
    spec = """
    distances: [[a, b, 1], [a, c, 2], [b, c, 3]]
    history: {lengths: {file: days.csv}}
    supply: {from: a}
    """
    network = load(spec, days_csv="when,from,to,length\n1,a,b,10\n2,a,b,20\n")
    assert network.site_costs.supply.distance.tolist() == [0, 15, 2]


@pytest.mark.parametrize(
    ("rows", "settings", "words"),
    [
        ("", "", "neither a site nor in `distances`"),
        ("Port,A,1\n", "", "has a route to the site 'B'"),
        ("Port,A,1\nPort,B,\n", "", "has a route to the site 'B'"),
        ("Port,c1,1\n", "", "no route leads from it to any site"),
        ("A,Port,1\nB,Port,1\n", "directed: true", "as it runs from the source to the site"),
        ("Port,A,1\nPort,B,1\nPort,Bb,1\n", "", "'Bb' is not a site"),
        ("Port,A,1\nPort,B,1\nPort,A,2\n", "", "is repeated below with another length"),
    ],
)
def test_faulty_legs_in_a_table_are_refused(refusal, rows, settings, words):
    spec = f"{LISTS}distances: {{file: d.csv}}\nsupply: {{from: Port}}\n{settings}"
    assert words in refusal(spec, d_csv=long_table(("c1 c2 c3", "A B")) + rows, **LIST_FILES)


def test_clients_and_sites_that_are_numbered_alike_are_not_confused(refusal):
    spec = LISTS + "distances: {file: d.csv, layout: matrix}\nsupply: {from: %s}"
    files = {"clients_csv": "id\n1\n2\n", "sites_csv": "id\n1\n2\n"}
    table = "id,1,2,Port\n1,9,4,5\n2,3,8,6\n"
    assert "both a client and a site" in refusal(spec % 1, d_csv=table, **files)
    assert "no route leads from it to any site" in refusal(spec % "Port")


def test_zones_with_a_distance_to_themselves_are_still_one_place(load):
    spec = "vertices: [1, 2, 3]\nsites: {file: s.csv}\ndistances: {file: d.csv, layout: matrix}\n"
    files = {"s_csv": "id\n1\n2\n3\n", "d_csv": "id,1,2,3\n1,6,5,8\n2,5,1,4\n3,8,4,2\n"}
    network = load(spec + "supply: {from: 1}", **files)
    assert network.site_costs.supply.distance.tolist() == [0, 5, 8]


def test_a_source_that_becomes_a_client_gets_a_note(load):
    spec = "distances: {file: d.csv}\nsupply: {from: Port}"
    network = load(spec, d_csv=long_table(("c1 Port", "A B")))
    assert network.clients.ids == ("c1", "Port")
    assert ["counts as a client too: 'Port'" in note for note in network.notes] == [True]


def test_supply_from_python():
    from_arrays = urpm.from_arrays(
        points=[(0, 0), (3, 4)],
        clients=["a", "b"],
        supply={"from": [{"id": "s", "x": 3, "y": 0}], "cost": "2 * distance"},
    )
    sources = pd.DataFrame({"id": ["s"], "x": [3], "y": [0]})
    spec = {
        "vertices": [{"id": "a", "x": 0, "y": 0}, {"id": "b", "x": 3, "y": 4}],
        "metric": "euclidean",
        "supply": {"from": {"data": sources}, "cost": "2 * distance"},
    }
    assert from_arrays.site_costs.supply.cost.tolist() == [6, 8]
    assert urpm.from_spec(spec).fingerprint == from_arrays.fingerprint
    with pytest.raises(urpm.InputError, match="goes under the key `data`"):
        urpm.from_spec(spec | {"supply": {"from": sources}})


def test_check_shows_the_supply(tmp_path):
    spec = write(
        tmp_path, "edges: [[a, b, 4], [b, c, 6]]\nsupply: {from: [a, c], cost: distance/2}"
    )
    assert run_json("check", spec)["costs"]["supply"] == {
        "formula": "distance/2",
        "sources": [{"name": "a", "sites": 2}, {"name": "c", "sites": 1}],
        "distance": {"least": 0, "greatest": 4},
        "cost": {"least": 0, "greatest": 2},
    }
    assert "from a (2 sites), c (1 site)" in run("check", spec).stdout
