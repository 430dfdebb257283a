"""Which way round a matrix is read, and what its rows and columns are called."""

import pandas as pd
import pytest

MATRIX = "distances: {file: m.csv, layout: matrix%s}\n"
RATES = "id,A,B,C\nA,0,1,1\nB,100,0,50\nC,100,50,0\n"
DELIVERIES = "travel: from_site\n"


@pytest.mark.parametrize(
    ("travel", "keys", "rows", "cost_of_a"),
    [
        ("", "", "clients", 200),
        ("", ", transpose: true", "sites", 2),
        (DELIVERIES, "", "sites", 2),
        (DELIVERIES, ", transpose: false", "sites", 2),
        (DELIVERIES, ", transpose: true", "clients", 200),
    ],
)
def test_the_facts_say_what_the_rows_were_read_as(load, costs, travel, keys, rows, cost_of_a):
    network = load(travel + MATRIX % keys, m_csv=RATES)
    assert costs(network)["A"] == cost_of_a
    assert f"rows are {rows}" in network.facts[0]
    is_turned_twice = bool(travel) and "true" in keys
    assert ["remove `transpose`" in note for note in network.notes] == [True] * is_turned_twice


@pytest.mark.parametrize("matrix", ["id,B,A\nA,3,0\nB,0,3\n", "id,P,Q\nA,0,1\nB,5,0\n"])
def test_turning_twice_gets_no_note_where_it_cannot_mislead(load, matrix):
    assert load(DELIVERIES + MATRIX % ", transpose: true", m_csv=matrix).notes == ()


@pytest.mark.parametrize("travel", ["", DELIVERIES])
@pytest.mark.parametrize(
    ("matrix", "rows"), [("id,A,B\nP,1,2\n", "sites"), ("id,P\nA,1\nB,2\n", "clients")]
)
def test_the_facts_follow_a_matrix_that_fits_only_one_way(load, travel, matrix, rows):
    network = load(travel + "vertices: {A: 1, B: 1}\n" + MATRIX % "", m_csv=matrix)
    assert f"rows are {rows}" in network.facts[0]


@pytest.mark.parametrize("first_row", ["1.5,90.5", "7,7", "0:30,1:30"])
def test_distances_are_refused_as_a_header(refusal, first_row):
    assert "`header: no`" in refusal(MATRIX % ", from: row", m_csv=f"{first_row}\n20,10\n")


def test_whole_numbers_as_a_header_get_a_note_until_they_are_confirmed(load):
    (note,) = load(MATRIX % ", from: row", m_csv="65,77\n20,10\n").notes
    assert "`header: no`" in note
    assert load(MATRIX % ", from: row, header: 1").notes == ()
    assert load("sites: [65, 77]\n" + MATRIX % ", from: row").notes == ()


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ("header: no, from: row", "1.5,90.5\n20.5,10.5\n21.5,11.5\n"),
        ("header: 0, from: row", "1,5;90,5\n20,5;10,5\n21,5;11,5\n"),
        ("header: false, from: row", "1.5 90.5\n20.5 10.5\n21.5 11.5\n"),
        ("header: no", "a,1.5,90.5\nb,20.5,10.5\nc,21.5,11.5\n"),
        ('header: no, from: ""', "7,1.5,90.5\n8,20.5,10.5\n9,21.5,11.5\n"),
    ],
)
def test_a_matrix_with_no_header_has_its_sites_numbered(load, costs, keys, text):
    network = load(MATRIX % f", {keys}", m_csv=text)
    assert costs(network) == {"1": 43.5, "2": 112.5}
    assert network.notes == ()


def test_a_sheet_may_have_no_header(load, costs, tmp_path):
    pd.DataFrame([[1.5, 9], [2, 3]]).to_excel(tmp_path / "m.xlsx", header=False, index=False)
    network = load("distances: {file: m.xlsx, layout: matrix, from: row, header: no}")
    assert costs(network) == {"1": 3.5, "2": 12}


def test_no_header_is_refused_where_it_leaves_a_doubt(refusal):
    assert "`from: row`" in refusal(MATRIX % ", header: no", m_csv="1,2\n3,4\n")
    assert "only a matrix" in refusal("distances: {file: m.csv, header: no}")


ARRAY = "0,1,2\n0,1,9\n1,0,2\n9,2,0\n"
BY_ROW = "vertices: {file: t.csv, id: row}\n"
BY_INDEX = 'vertices: {file: t.csv, id: ""}\n'
INDEXED = ",weight\n0,10\n1,20\n2,40\n"


def test_a_square_matrix_that_counts_from_both_0_and_1_gets_a_note(load, costs):
    (note,) = load(BY_ROW + MATRIX % ", from: row", m_csv=ARRAY, t_csv=INDEXED).notes
    assert '`header: no` and `range: "A2:C4"`' in note
    network = load(BY_ROW + MATRIX % ', from: row, header: no, range: "A2:C4"')
    assert costs(network) == {"1": 380, "2": 90, "3": 130}
    assert "different places" in load(MATRIX % ", from: row").notes[0]
    assert load("sites: [0, 1, 2]\n" + BY_ROW + MATRIX % ", from: row").notes == ()


@pytest.mark.parametrize(
    ("text", "expected"),
    [(ARRAY, {"0": 380, "1": 90, "2": 130}), ("0,1\n3,1\n1,4\n9,2\n", {"0": 410, "1": 170})],
)
def test_rows_count_from_zero_if_the_clients_do(load, costs, text, expected):
    network = load(BY_INDEX + MATRIX % ", from: row", m_csv=text, t_csv=INDEXED)
    assert costs(network) == expected
    assert network.notes == ()
