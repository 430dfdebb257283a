"""Which way round a matrix is read, and what its rows and columns are called."""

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
