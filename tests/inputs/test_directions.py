"""One-way links: the keys that read them, the notes on columns that go unread, and zones."""

import re

import numpy as np
import pytest
from helpers import run_json, scenario_costs
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

import urpm
from urpm.distances import choice
from urpm.model.feasibility import unreachable_clients

RING = {"a": 4 + 2, "b": 1 + 3, "c": 2 + 2}  # of a → b (1), b → c (2) and c – a (2), by hand


def ring(header, cells):
    rows = ("a,b,1", "b,c,2", "c,a,2")
    return f"from,to,length,{header}\n" + "".join(
        f"{row},{cell}\n" for row, cell in zip(rows, cells, strict=True)
    )


def remedy(note):
    return re.findall(r"`([^`]*)`", note)[-1]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("oneway", ["True", "True", "False"]),
        ("ONE_WAY", ["1", "1", "0"]),
        ("IsOneWay", ["yes", "Y", ""]),
        ("one way?", ["t", "t", "f"]),
        ("oneway", ["F", "F", "B"]),
        ("Direction", ["FT", "FT", "B"]),
        ("reverse_cost", ["-1", "-2", "2"]),
        ("rcost", ["-1", "-1", "2.0"]),
        ("Length back", ["-1", "-1", "2"]),
    ],
)
def test_a_column_of_directions_counts_once_its_note_is_followed(load, costs, header, cells):
    before = load("edges: {file: w.csv}", w_csv=ring(header, cells))
    (note,) = before.notes
    assert header in note
    assert costs(before) == {"a": 3, "b": 3, "c": 4}
    after = load(f"edges: {{file: w.csv, {remedy(note)}}}")
    assert (costs(after), after.notes) == (RING, ())


@pytest.mark.parametrize(
    ("header", "cells", "more"),
    [
        ("oneway", ["no", "no", ""], ""),
        ("oneway", ["yes", "yes", "yes"], "directed: true"),
        ("reverse_cost", ["1", "2", "2"], ""),
        ("direction", ["north", "east", "south"], ""),
        ("reversed", ["True", "False", "True"], ""),
        ("capacity", ["900", "900", "1800"], ""),
    ],
)
def test_a_column_that_would_change_nothing_gets_no_note(load, header, cells, more):
    assert not load(f"edges: {{file: w.csv}}\n{more}", w_csv=ring(header, cells)).notes


def test_a_column_that_oneway_would_misread_is_not_offered(load):
    for header, cells in (("two_way", ["no", "no", "yes"]), ("oneway", ["1", "1", "2"])):
        (note,) = load("edges: {file: w.csv}", w_csv=ring(header, cells)).notes
        assert remedy(note) == "oneway:"
    with pytest.raises(urpm.InputError, match=r"row 4.*'2' does not say which way"):
        load("edges: {file: w.csv, oneway: oneway}")


def test_streets_with_a_row_for_each_direction_are_told_to_be_directed(load, costs):
    ways = ring("oneway", ["True", "True", "False"]) + "a,c,2,False\n"
    assert {remedy(note) for note in load("edges: {file: w.csv}", w_csv=ways).notes} == {
        "directed: true"
    }
    network = load("edges: {file: w.csv}\ndirected: true")
    assert (costs(network), network.notes) == (RING, ())
    (note,) = load("edges: {file: w.csv, oneway: oneway}\ndirected: true").notes
    assert "remove `oneway` if" in note


def test_the_length_back_is_offered_in_the_unit_and_form_of_the_length(load):
    ways = "from,to,metres,cost,reverse_cost,cost_s,reverse_cost_s\na,b,9,1,-1,60,-1\nb,c,9,2,3,7,8"
    for length, offered in (
        ("cost_s", "reverse_length: reverse_cost_s"),
        ("'U(cost, 2*cost)'", 'reverse_length: "U(reverse_cost, 2*reverse_cost)"'),
        ("metres", "length: cost, reverse_length: reverse_cost"),
    ):
        (note,) = load(f"edges: {{file: w.csv, length: {length}}}", w_csv=ways).notes
        assert remedy(note) == offered


def test_links_may_run_backward_only(load, costs):
    ways = "from,to,length,back,ow\nb,a,-1,1,-1\nb,c,2,-1,yes\nc,a,2,2,no\n"
    with pytest.raises(urpm.InputError, match="'-1' is negative") as error:
        load("edges: {file: w.csv}", w_csv=ways)
    assert costs(load(f"edges: {{file: w.csv, {remedy(str(error.value))}}}")) == RING
    ways = ways.replace("b,a,-1,1", "b,a,1,1").replace("2,-1", "2,")
    assert costs(load("edges: {file: w.csv, oneway: ow}", w_csv=ways)) == RING
    assert costs(load("edges: {file: w.csv, oneway: ow, reverse_length: back}")) == RING
    with pytest.raises(urpm.InputError, match=r"row 3.*is empty.*-1 to close"):
        load("edges: {file: w.csv, reverse_length: back}")


def test_typed_links_take_the_same_keys(load, costs):
    one_way = "{from: a, to: b, length: 1, oneway: yes}, {from: b, to: c, length: 2, oneway: yes}"
    assert costs(load(f"edges: [{one_way}, [c, a, 2]]")) == RING
    assert costs(load("edges: [{from: a, to: b, length: 1, reverse_length: 4}]")) == {
        "a": 4,
        "b": 1,
    }


def test_links_of_one_kind_are_the_network_that_directed_gives(load):
    for cell, directed in (("yes", "true"), ("no", "false")):
        by_column = load("edges: {file: w.csv, oneway: ow}", w_csv=ring("ow", [cell] * 3))
        by_option = load(f"edges: {{file: w.csv}}\ndirected: {directed}")
        assert by_column.fingerprint == by_option.fingerprint
    prints = {
        load("edges: {file: w.csv, oneway: ow}", w_csv=ring("ow", cells)).fingerprint
        for cells in ("110", "101", "011", "111")
    }
    assert len(prints) == 4


@pytest.mark.parametrize("most_nodes", [16, 0], ids=["Floyd-Warshall", "Dijkstra"])
def test_a_two_way_link_has_one_draw_for_both_directions(load, tmp_path, monkeypatch, most_nodes):
    monkeypatch.setattr(choice, "TINY_GRAPH_NODES", most_nodes)
    spec = "vertices: {a: 1, b: 1, c: 0}\nedges: {file: w.csv, oneway: ow}"
    network = load(spec, w_csv='from,to,length,ow\nb,a,"U(1, 2)",no\nc,a,1,yes\n')
    assert (network.count("random"), unreachable_clients(network)) == (1, [])
    first, second = urpm.solve(network, 1, samples=64).cdfs.costs
    assert np.ptp(first) > 0.9
    assert first == pytest.approx(second)
    tables = scenario_costs(network, 64)
    assert tables[:, 0, 1] == pytest.approx(tables[:, 1, 0])
    distance = run_json("check", tmp_path / "net.yaml")["distance"]
    assert distance.endswith("1 one-way link and 1 two-way link")


def graphml(default, ways, nodes=("", "", "")):
    links = "".join(
        f'<edge source="{a}" target="{b}" {way}><data key="length">{length}</data></edge>'
        for (a, b, length), way in zip(("ab1", "bc2", "ca2"), ways, strict=True)
    )
    listed = "".join(f'<node id="{n}">{data}</node>' for n, data in zip("abc", nodes, strict=True))
    return f'<graphml><graph edgedefault="{default}">{listed}{links}</graph></graphml>'


@pytest.mark.parametrize(
    ("default", "ways"),
    [
        ("undirected", ['directed="1"', 'directed=" true "', ""]),
        ("directed", ["", "", 'directed="0"']),
        ("Directed", ['directed="True"', 'directed="1"', 'directed="false"']),
    ],
)
def test_graphml_spells_direction_in_several_ways(load, costs, default, ways):
    assert costs(load("edges: {file: g.graphml}", g_graphml=graphml(default, ways))) == RING
    assert costs(load("edges: {file: g.graphml}\ndirected: no")) == {"a": 3, "b": 3, "c": 4}


def test_graphml_with_an_unknown_direction_is_refused(load):
    with pytest.raises(urpm.InputError, match="'2' does not say whether"):
        load("edges: {file: g.graphml}", g_graphml=graphml("directed", ['directed="2"', "", ""]))


@pytest.mark.parametrize("name", ["weight", "Population 2020", "einwohner"])
def test_graphml_node_weights_count_once_their_note_is_followed(load, costs, name):
    nodes = [f'<data key="{name}">{w}</data><data key="street_count">2</data>' for w in (1, 0, 5)]
    text = graphml("undirected", [""] * 3, nodes)
    (note,) = load("edges: {file: g.graphml}", g_graphml=text).notes
    assert "street_count" not in note
    network = load(f"edges: {{file: g.graphml}}\n{remedy(note)}")
    assert (costs(network), network.notes) == ({"a": 10, "b": 11, "c": 2}, ())


def tntp(links, first_thru, gap="\t", header="init_node term_node capacity length"):
    rows = "".join(f"{gap}{a}{gap}{b}{gap}900{gap}{length}{gap};\n" for a, b, length in links)
    names = f"~{gap}{gap.join(header.split())}{gap};\n" if header else ""
    return (
        f"<NUMBER OF ZONES> 3\n<FIRST THRU NODE> {first_thru}\t\n<NUMBER OF LINKS> {len(links)}\n"
        f"<ORIGINAL HEADER>~ a b ;\n<END OF METADATA>\n\n~ a comment\n{names}{rows}"
    )


@pytest.mark.slow
@given(st.integers(0, 10**6), st.integers(1, 5), st.booleans())
def test_no_route_passes_through_a_zone(load, seed, first_thru, directed):
    random = np.random.default_rng(seed)
    size = 7
    ends = [(k, (k + 1) % size) for k in range(size)] + random.integers(0, size, (12, 2)).tolist()
    links = [(a + 1, b + 1, int(random.integers(1, 9))) for a, b in ends]
    spec = "edges: {file: n.tntp}\n" + ("" if directed else "directed: false")
    costs = scenario_costs(load(spec, n_tntp=tntp(links, first_thru)), 1)[0]
    ways_back = [] if directed else [(b, a, length) for a, b, length in links]
    for origin in range(size):
        direct = np.full((size, size), np.inf)
        for a, b, length in links + ways_back:
            if a >= first_thru or a == origin + 1:
                direct[a - 1, b - 1] = min(direct[a - 1, b - 1], length)
        expected = shortest_path(csgraph_from_dense(direct, np.inf), indices=origin)
        assert costs[origin].tolist() == expected.tolist()


SHORTCUT = [(1, 3, 1), (3, 2, 1), (2, 4, 1), (3, 4, 9), (4, 1, 1)]


@pytest.mark.parametrize("name", ["n_tntp", "n_txt"])
@pytest.mark.parametrize(
    "form", [{}, {"gap": "  "}, {"gap": " "}, {"header": ""}, {"header": "Tail Head Cap Length"}]
)
def test_saved_forms_of_tntp(load, costs, tmp_path, name, form):
    spec = f"vertices: {{1: 1, 2: 2}}\nsites: [2, 4]\nedges: {{file: {name.replace('_', '.')}}}"
    network = load(spec, **{name: tntp(SHORTCUT, 3, **form)})
    assert (costs(network), network.notes) == ({"2": 2, "4": 10 + 2}, ())
    assert run_json("check", tmp_path / "net.yaml")["distance"].endswith(" 5 one-way links")


def test_tntp_nodes_give_coordinates(load):
    nodes = "Node\tX\tY\t;\n" + "".join(f"{k}\t{k}0\t5\t;\n" for k in range(1, 5))
    spec = "vertices: {file: v.tntp}\nedges: {file: n.tntp}"
    network = load(spec, v_tntp=nodes, n_tntp=tntp(SHORTCUT, 3))
    assert network.clients.xy[:, 0].tolist() == [10, 20, 30, 40]


def test_bad_tntp(load):
    text = tntp(SHORTCUT, 3)
    for bad, words in (
        (text[:-7], "line 13: .* has 3 values"),
        (tntp(SHORTCUT, "x"), "FIRST THRU NODE is 'x'"),
        ("<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n 2 : 5.0;\n", "_net.tntp"),
    ):
        with pytest.raises(urpm.InputError, match=words):
            load("edges: {file: n.tntp}", n_tntp=bad)
    short = text[: text.rindex("\t4\t1")]
    assert "promises 5 links, but 4" in load("edges: {file: n.tntp}", n_tntp=short).notes[0]


def test_a_one_way_street_is_not_the_way_back_of_a_two_way_one(load):
    network = load("edges: {file: r.csv}", r_csv="from,to,length,oneway\na,b,1,no\nb,a,3,yes")
    assert any("`oneway: oneway`" in note for note in network.notes)


def star(cells, header="oneway"):
    """Return a table of links from a hub to the leaves 0, 1 and so on, with these marks."""
    rows = "".join(f"\nhub,{leaf},1,{cell}" for leaf, cell in enumerate(cells.split(",")))
    return f"from,to,length,{header}{rows}"


def arrows(network):
    """Return, for each leaf of a star, > if its link runs out, < in, = both ways and x neither."""
    links = network.distance
    two_way = (
        np.full(len(links.tail), not links.directed) if links.two_way is None else links.two_way
    )
    ways = dict.fromkeys(links.nodes.ids, "x")
    for tail, head, is_two_way in zip(links.tail, links.head, two_way, strict=True):
        ways[links.nodes.ids[head]] = "=" if is_two_way else ">"
        ways[links.nodes.ids[tail]] = "=" if is_two_way else "<"
    return "".join(way for node, way in ways.items() if node != "hub")


@pytest.mark.parametrize(
    ("header", "cells", "ways", "says"),
    [
        ("oneway", "F,T,B", "><=", ""),
        ("oneway", "FT,TF,", "><=", ""),
        ("oneway", "Forward,Backward,Both,Closed", "><=x", ""),
        ("oneway", "yes,-1,no", "><=", ""),
        ("oneway", "1,-1,0", "><=", ""),
        ("oneway", "Y,N,", ">==", ""),
        ("oneway", "N,N", "==", ""),
        ("oneway", "t,f", ">=", ""),
        ("oneway", "TRUE,F", ">=", ""),
        ("oneway", "FT,TF,N,", "><x=", "N was read as closed"),
        ("oneway", "ft,n,b", ">x=", "N was read as closed"),
        ("oneway", "F,T,N,", "><x=", "N was read as closed"),
        ("oneway", "F,N,", ">x=", "N was read as closed"),
        ("DIR_TRAVEL", "F,T", "><", "F was read as forward"),
        ("oneway", "T,F", ">=", "T was read as true"),
        ("oneway", "T,F,", ">==", "T was read as true"),
        ("oneway", "F,", "==", "T was read as true"),
        ("oneway", "N,", "==", "N was read as no"),
        ("oneway", "T,N", ">=", "N was read as no"),
        ("oneway", "-1,0", "<=", "Access"),
    ],
)
def test_a_column_s_convention_is_judged_as_a_whole(load, header, cells, ways, says):
    network = load(f"edges: {{file: w.csv, oneway: {header}}}", w_csv=star(cells, header))
    assert arrows(network) == ways
    assert [says in note for note in network.notes] == ([True] if says else [])


@pytest.mark.parametrize("cells", ["FT,Y,N", "B,1", "yes,reversible"])
def test_mixed_or_unknown_codes_are_refused(load, cells):
    with pytest.raises(urpm.InputError, match=r"row 3.*does not say which way"):
        load("edges: {file: w.csv, oneway: oneway}", w_csv=star(cells))


@pytest.mark.parametrize("keys", ["", ", reverse_length: back"])
def test_a_closed_link_needs_no_length(load, keys):
    ways = "from,to,length,back,ow\nhub,0,1,,FT\nhub,1,,,N\nhub,2,1,1,TF"
    assert arrows(load(f"edges: {{file: w.csv, oneway: ow{keys}}}", w_csv=ways)) == ">x<"


@pytest.mark.parametrize("cells", ["FT,N,", "F,", "N,"])
def test_street_codes_that_go_unread_get_a_note(load, cells):
    (note,) = load("edges: {file: w.csv}", w_csv=star(cells)).notes
    assert remedy(note) == "oneway: oneway"


def test_a_draft_follows_street_codes(load, costs, tmp_path):
    (tmp_path / "w.csv").write_text(ring("oneway", ["FT", "FT", ""]) + "b,a,1,N\n")
    assert costs(load(urpm.draft([tmp_path / "w.csv"], folder=tmp_path))) == RING
