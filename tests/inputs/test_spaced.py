"""Text whose cells are separated by spaces."""

import pytest

import urpm

CLEAN = urpm.from_arrays(distances=[[44, 90.5], [7, 13]], clients=["a", "b"], sites=["X", "Y"])
ROWS = "a X 44\na Y 90.5\nb X 7\nb Y 13\n"
NAMED = '"1" "a" "X" 44\n"2" "a" "Y" 90.5\n"3" "b" "X" 7\n"4" "b" "Y" 13\n'
LONG = [
    "from to length\n" + ROWS,
    "Minutes by car, 2024\n\nfrom to length\n" + ROWS,
    "from to length\n" + ROWS.replace(".", ","),
    "  from   to  length  \n" + ROWS.replace(" ", "    ").replace("\n", " \r\n  "),
    "from to length\n" + ROWS.replace(" X", " \tX"),
    "# from to length\n" + ROWS,
    '"from" "to" "length"\n' + NAMED,
    '"" "from" "to" "length"\n' + NAMED,
    " from to length\n" + NAMED.replace('"', ""),
]
MATRICES = [
    "town X Y\na 44 90.5\nb 7 13",
    "Travel times\ntown X Y\na 44 90.5\nb 7 13",
    '"X" "Y"\n"a" 44 90.5\n"b" 7 13\n',
    "X Y\na 44,0 90,5\nb 7,0 13,0",
    "      X     Y\na    44  90.5\nb     7    13\n",
]


@pytest.mark.parametrize("key", ["", ', separator: " "'])
@pytest.mark.parametrize(
    ("layout", "text"),
    [*(("long", text) for text in LONG), *(("matrix", text) for text in MATRICES)],
)
def test_ways_of_writing(load, layout, text, key):
    network = load(f"distances: {{file: od.txt, layout: {layout}{key}}}", od_txt=text)
    assert (network.fingerprint, network.notes) == (CLEAN.fingerprint, ())


def test_row_names_without_quotes_are_told_of(load):
    network = load("distances: {file: od.txt}", od_txt="from to length\n" + NAMED.replace('"', ""))
    assert network.fingerprint == CLEAN.fingerprint
    assert "taken for a row name" in network.notes[0]


def test_row_names_as_ids(load):
    text = '"pop"\n"New  York, NY" 5\n"The \\"Elm\\"" 6\n'
    for key in ("", ", separator: space"):
        network = load(
            f'vertices: {{file: t.txt, id: "", weight: pop{key}}}\nedges: []', t_txt=text
        )
        assert network.clients.ids == ("New  York, NY", 'The "Elm"')
        assert network.weights.mean().tolist() == [5, 6]


def test_a_tab_in_quotes_is_part_of_the_cell(load):
    text = 'id weight\n"a\tb"\t2'
    assert load("vertices: {file: t.txt}\nedges: []", t_txt=text).clients.ids == ("a\tb",)


def test_blanks_between_single_spaces(load):
    network = load("distances: {file: od.txt, layout: matrix}", od_txt=" X Y\na  2\nb 3 \n")
    assert network.distance.site.tolist() == [1, 0]
    assert network.distance.lengths.mean().tolist() == [2, 3]


@pytest.mark.parametrize(
    ("layout", "text", "message"),
    [
        ("long", "from to length\nNew York X 4\nLos Angeles X 5", "row 2.* has 4 cells"),
        ("long", "from to length\na X 4\nb X 1 200", "row 3.* has 4 cells"),
        ("matrix", "id  X  Y\na   1  2\nb      4\nc   5  6", "row 3: it has 2 cells"),
        ("matrix", "id  X  Y\na      2\nb   3  4\nc   5  6", "row 2: it has 2 cells"),
        ("matrix", "id  X  Y\na   1  2\nb      4\nc   5  6\nd   7  8", "row 3: it has 2 cells"),
        ("matrix", "    X  Y\na      2\nb   3  4\nc   5  6", "cells"),
    ],
)
def test_rows_that_do_not_fit_the_header(load, layout, text, message):
    with pytest.raises(urpm.InputError, match=message):
        load(f"distances: {{file: od.txt, layout: {layout}}}", od_txt=text)


def test_spaces_do_not_split_what_reads_without(load):
    for key, text in (("id", "id\nNew York\nSt Ives"), ("town id", "town id\nNew York\nSt Ives")):
        network = load(f"vertices: {{file: t.txt, id: {key}}}\nedges: []", t_txt=text)
        assert network.clients.ids == ("New York", "St Ives")
    text = "Travel times matrix\ntown, X, Y\na, 44, 90.5\nb, 7, 13"
    network = load("distances: {file: od.txt, layout: matrix}", od_txt=text)
    assert network.fingerprint == CLEAN.fingerprint
