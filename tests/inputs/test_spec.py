"""The YAML spec: what it accepts, and what it says when it does not."""

import pytest
from helpers import PAPER, ROOT, write

import urpm

EDGES = "edges:\n  - [a, b, 1]\n"


def load(folder, text):
    return urpm.load(write(folder, text))


def test_the_sample_is_what_init_writes():
    assert PAPER.read_bytes() == (ROOT / "urpm" / "inputs" / "example.yaml").read_bytes()


def test_every_way_of_writing_the_example_gives_one_network(tmp_path):
    """Short and long forms, anchors, merges and any order of rows give one fingerprint."""
    text = """
vertices:
  - {id: v6, weight: {type: uncertain, distribution: linear, params: [2, 3]}}
  - {id: v1, weight: 2e0}
  - {weight: l(2, 4), id: v2}
  - [v3, {type: random, distribution: uniform, params: [2, 3]}]
  - [v4, Z(3, 3, 3)]
  - {id: v5, weight: Linear(1,2)}
edges:
  - [v2, v1, &short L(2, 3)]
  - {from: v1, to: v4, length: L(3, 4)}
  - &road {from: v2, length: U(4, 6), to: v3}
  - {<<: *road, to: v5, length: 2}
  - [v3, v4, *short]
  - from: v4
    to: v6
    length: 5.0
"""
    assert load(tmp_path, text).fingerprint == urpm.load(PAPER).fingerprint


def test_ids_are_text_exactly_as_typed(tmp_path):
    text = "vertices: {NO: 1, 010: 1, 10: 1, 1:30: 1, null: 1, 1e3: 1e3}\nedges: [[NO, 010, 1]]"
    network = load(tmp_path, text)
    assert set(network.clients.ids) == {"NO", "010", "10", "1:30", "null", "1e3"}
    assert network.weights.mean().sum() == 1005


@pytest.mark.parametrize(
    ("long", "short"),
    [
        ("{type: uncertain, distribution: normal, params: [9, 1]}", "uncertain_normal(9, 1)"),
        ("{type: random, distribution: Normal, params: [9, 1]}", "normal(9, 1)"),
        ("{type: uncertain, distribution: lognormal, params: [1, 1]}", "uncertain_lognormal(1, 1)"),
        ("{distribution: belief, params: {1: 0.2, 3: 0.9}}", "belief(1=0.2, 3=0.9)"),
        ("{distribution: discrete, params: [[1, 0.2], [3, 0.8]]}", "discrete(1=0.2, 3=0.8)"),
        ("{distribution: poisson, params: 3}", "poisson(3)"),
        ("{distribution: observed, params: [2, 2, 2, 5]}", "observed(2, 2, 5, 2)"),
    ],
)
def test_long_and_short_forms_agree(tmp_path, long, short):
    first, second = (load(tmp_path, f"vertices: {{a: {v}, b: 1}}\n{EDGES}") for v in (long, short))
    assert first.fingerprint == second.fingerprint


def test_distances_are_used_as_given_and_mirrored(tmp_path):
    rows = "distances: [[a, b, 1], [b, c, 1], [a, c, 9], [c, d, 2], [d, c, 3]]\n"
    network = load(tmp_path, rows)
    assert "4 of 16 client-site pairs are missing" in network.notes[0]
    assert "`edges`" in network.notes[0]
    assert [(plan.sites, plan.objective) for plan in urpm.solve(network, 1).plans] == [(("c",), 13)]
    assert "7 of 16" in load(tmp_path, rows + "directed: true").notes[0]


def test_a_clipped_normal_is_noted(tmp_path):
    assert "15.9%" in load(tmp_path, "edges: [[a, b, normal(1, 1)]]").notes[0]
    assert not load(tmp_path, "edges: [[a, b, normal(4, 1)]]").notes


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("-1", "'-1' is negative"),
        (".nan", "not a finite number"),
        ("inf", "not a finite number"),
        ("1e999", "not a finite number"),
        ("", "is empty"),
        ("ten", "'ten' is not a value"),
        ("1,5", "'1,5' is not a value"),
        ("1_000", "is not a value"),
        ("L(-1, 2)", "negative"),
        ("L(3, 2)", "out of order"),
        ("L(1)", r"Write L\(a, b\)"),
        ("L(1, 2", "closing bracket"),
        ("L(1, x)", "'x' where a number belongs"),
        ("N(1, 2)", "normal.*uncertain_normal"),
        ("unifrom(1, 2)", "Did you mean 'uniform'"),
        ("normal(1, -2)", "negative spread"),
        ("uncertain_lognormal(0, 1.82)", "infinite mean"),
        ("lognormal(900, 1)", "of the logarithm"),
        ("discrete(1=0.5, 2=0.4)", "add up to 1"),
        ("belief(1=0.5, 2=0.4)", "belief that falls"),
        ("belief(1, 2)", "needs pairs"),
        ("[1, 2]", "is a list"),
        ("{distribution: normal, params: [1, 2]}", "Add `type"),
        ("{type: uncertain, distribution: uniform, params: [1, 2]}", "is random"),
        ("{type: random, distribution: uniform}", "needs `distribution` and `params`"),
        ("!!python/object:os.system x", "tag"),
    ],
)
def test_bad_values(tmp_path, value, words):
    with pytest.raises(urpm.InputError, match=f"net.yaml, line 3: .*{words}"):
        load(tmp_path, f"vertices:\n  a: 1\n  b: {value}\n{EDGES}")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "the file is empty"),
        ("- 1", "line 1: this is not a spec"),
        ("p: 2\nedges: [[a, b, 1]\nsites: [a]", "line 3: this is not valid YAML"),
        ("edges:\n\t- [a, b, 1]", "line 2: .*not tabs"),
        ("p: 2\n\x07", "line 2: .*control character"),
        ("p: 1\nvertexes: []\n" + EDGES, "line 2: 'vertexes' .* Did you mean 'vertices'"),
        ("vertices:\n  a: 1\n  a: 2\n" + EDGES, "line 3: the key 'a' is repeated from line 2"),
        ("vertices: [a, b, a]\n" + EDGES, "the id 'a' is repeated"),
        ("vertices: [{id: a, weight: 2}, {id: b}]\n" + EDGES, "has no `weight`"),
        (
            "vertices: [north, b]\nedges:\n  - [nort, b, 1]",
            "line 3: 'nort' .* Did you mean 'north'",
        ),
        ("vertices: [010, b]\nedges: [[10, b, 1]]", "'10' is not a vertex"),
        ("vertices: [a]\ndistances: [[a, b, 1]]", "'b' is not a vertex"),
        ("distances:\n  - [a, b, 1]\n  - [a, b, 2]", "line 3: .*another length than at .*line 2"),
        ("edges: [[a, b, 1,5]]", "has 4 parts"),
        ("edges: [{from: a, to: b}]", "has no `length`"),
        (EDGES + "sites: [c]", "line 3: 'c' is not a vertex"),
        (EDGES + "sites: []", "line 3: there are no places"),
        (EDGES + "sites: [a]\nexisting: [b]", "line 4: 'b' is not a candidate site"),
        (EDGES + "distances: []", "line 3: edges and distances are both given"),
        ("p: 1", "nothing gives distance"),
        (EDGES + "p: 1.5", "line 3: p is '1.5'"),
        (EDGES + "p: 0", "line 3: p is '0'"),
        (EDGES + "directed: maybe", "line 3: .*true or false"),
        (EDGES + "---\np: 1", "second YAML document"),
        ("2 2 1\n1 2 3\n", "promises 2 edges, but 1 follow"),
        ("2 1 1\n1 3 3\n", "line 2: '3' is not a vertex"),
        ("2 1 1\n1 2 -3\n", "line 2: '-3' is negative"),
    ],
)
def test_bad_files(tmp_path, text, words):
    with pytest.raises(urpm.InputError, match=f"net.yaml.*{words}"):
        load(tmp_path, text)


def test_of_repeated_or_library_edges_the_last_counts(tmp_path):
    assert urpm.solve(load(tmp_path, " 2 2 1\r\n1 2 3\r\n2 1 8\r\n")).plans[0].objective == 8


def test_an_alias_of_a_long_text_counts_for_its_length(load):
    copies = "".join(f"- {{id: b{row}, name: *text}}\n" for row in range(2100))
    with pytest.raises(urpm.InputError, match="aliases expand to"):
        load(f"edges: []\nvertices:\n- {{id: a, name: &text {'x' * 100_000}}}\n{copies}")
