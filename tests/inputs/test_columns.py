"""Columns that are not what they are taken for, and columns that go unused."""

import pytest
from helpers import run, run_json

import urpm

TOWNS = ["Elm", "Fir", "Oak", "Yew", "Ash"]
ROWS = [[44, 51], [15, 31], [10, 40], [66, 8], [2, 15]]
MATRIX = "distances: {file: m.csv, layout: matrix%s}\n"


def matrix(headers, ids=TOWNS, **others):
    columns = {"town": ids, "A": [row[0] for row in ROWS], "B": [row[1] for row in ROWS]}
    cells = [columns.get(name) or others.get(name, range(1, 6)) for name in headers]
    return "\n".join(",".join(map(str, row)) for row in [headers, *zip(*cells, strict=True)])


def clean(ids=TOWNS):
    return urpm.from_arrays(distances=ROWS, clients=ids, sites=["A", "B"]).fingerprint


@pytest.mark.parametrize("name", ["fid", "OBJECTID", "OID_", "index", "No.", "#", "Unnamed: 0.1"])
@pytest.mark.parametrize("place", [0, 1, 3])
@pytest.mark.parametrize("keys", ["", ", from: town"])
@pytest.mark.parametrize("vertices", ["", f"vertices: [{', '.join(TOWNS)}]\n"])
def test_row_numbers_are_not_a_site(load, name, place, keys, vertices):
    headers = ["town", "A", "B"]
    headers.insert(place, name)
    network = load(MATRIX % keys + vertices, m_csv=matrix(headers))
    (note,) = network.notes
    assert (network.fingerprint, f"{name!r} numbers the rows" in note) == (clean(), True)
    listed = load(MATRIX % keys + vertices + "sites: [A, B]")
    assert (listed.fingerprint, listed.notes) == (clean(), ())


@pytest.mark.parametrize("cells", [[1.0, 2.0, 3.0, 4.0, 5.0], [17, 4, "", 90, 2]])
def test_row_numbers_may_have_been_respelled_or_sorted(load, cells):
    text = matrix(["fid", "town", "A", "B"], fid=cells)
    assert load(MATRIX % "", m_csv=text).fingerprint == clean()


def test_ends_of_links_that_differ_only_by_a_decimal_point(load):
    (note,) = load("edges: {file: w.csv}", w_csv="from,to,length\n1,2.0,5\n2,3.0,5").notes
    assert "'2' and '2.0' were taken for two" in note


def test_row_numbers_are_not_the_ids_of_numbered_clients(load):
    ids = [3, 1, 5, 2, 4]
    spec = MATRIX % "" + "vertices: [1, 2, 3, 4, 5]"
    assert load(spec, m_csv=matrix(["fid", "town", "A", "B"], ids)).fingerprint == clean(ids)
    assert load(spec, m_csv=matrix(["A", "B", "town"], ids)).fingerprint == clean(ids)


def test_a_doubtful_column_stays_a_site_aloud(load):
    for name, cells in (("lfd", range(5)), ("pop", [9, 3, 9, 4, 1]), ("lat", [50.1] * 5)):
        network = load(MATRIX % "", m_csv=matrix(["town", name, "A", "B"], **{name: cells}))
        assert (len(network.sites), f"{name!r} may hold" in network.notes[0]) == (3, True)
        assert load(MATRIX % "" + "sites: [A, B]").fingerprint == clean()


def test_sites_that_only_sound_like_row_numbers(load):
    text = matrix(["town", "ID", "NO", "Row 1"], ID=[9, 3, 7, 4, 1], NO=[1, 2, 3, 5, 4])
    assert len(load(MATRIX % "", m_csv=text).sites) == 3
    assert not load(MATRIX % "", m_csv="id,N,S\na,1,4\nb,2,3").notes
    assert len(load(MATRIX % "" + "sites: [fid, A]", m_csv=matrix(["town", "fid", "A"])).sites) == 2


@pytest.mark.parametrize("headers", [["A", "B", "town"], ["A", "town", "B"]])
@pytest.mark.parametrize("more", ["", "sites: [A, B]", f"vertices: [{', '.join(TOWNS)}]"])
def test_the_ids_need_not_come_first(load, headers, more):
    network = load(MATRIX % "" + more, m_csv=matrix(headers))
    assert (network.fingerprint, network.notes) == (clean(), ())


def test_a_matrix_may_hold_more_than_the_listed_sites(load):
    text = matrix(
        ["town", "county", "A", "C", "B"], county=["Kent", "Avon", "Fife", "Bute", "Down"]
    )
    with pytest.raises(urpm.InputError, match=r"'county' holds words.*under `sites`"):
        load(MATRIX % "", m_csv=text)
    for sites in ("[A, B]", "{file: s.csv}"):
        network = load(MATRIX % "" + f"sites: {sites}", s_csv="id\nB\nA")
        assert (network.fingerprint, network.notes) == (clean(), ())
        assert network.unused_columns[0][1] == ("county", "C")
    with pytest.raises(urpm.InputError, match="'Bb' is not a site"):
        load(MATRIX % "" + "sites: [A, B]", m_csv=matrix(["town", "A", "Bb"]))


def test_a_transposed_matrix_may_hold_more_than_the_listed_sites(load):
    rows = [line.split(",") for line in matrix(["town", "A", "C", "B"]).split("\n")]
    turned = "\n".join(map(",".join, zip(*rows, strict=True)))
    for keys in ("", ", transpose: true"):
        spec = MATRIX % keys + f"sites: [A, B]\nvertices: [{', '.join(TOWNS)}]"
        assert load(spec, m_csv=turned).fingerprint == clean()


def test_some_of_the_places_of_a_square_matrix_may_be_sites(load, costs):
    triangle = ",a,b,c\na,,1,4\nb,,,2\nc,,,\n"
    assert costs(load(MATRIX % "" + "sites: [a]", m_csv=triangle)) == {"a": 5}
    square = ",1,2,3\n1,5,1,4\n2,6,7,2\n3,8,9,3\n"
    assert costs(load(MATRIX % "" + "sites: {file: s.csv}", m_csv=square, s_csv="id\n2")) == {
        "2": 17
    }


@pytest.mark.parametrize("flags", ["[0, 0, 1]", "[1, 1, 0]", "[no, yes, no]", "[0.0, 1.0, 0.0]"])
def test_flags_are_not_the_ids_of_existing_sites(load, flags):
    with pytest.raises(urpm.InputError, match=r"line 2: `existing` holds .* flags"):
        load(MATRIX % "" + f"existing: {flags}", m_csv=",0,1,2\na,4,5,6")
    assert load(MATRIX % "" + "existing: [0, 1]").existing == (0, 1)


def test_flags_in_arrays_and_files_are_not_ids(load):
    for flags in ([0, 0, 1], [False, True, False]):
        with pytest.raises(urpm.InputError, match="flags"):
            urpm.from_arrays(distances=[[4, 5, 6]], existing=flags)
    files = {"m_csv": ",0,1,2\na,4,5,6", "s_csv": "id,is_open\n0,0\n1,0\n2,1"}
    with pytest.raises(urpm.InputError, match="flags"):
        load(MATRIX % "" + "existing: {file: s.csv, id: is_open}", **files)
    for section in ("existing", "sites"):
        assert "`existing: is_open`" in load(MATRIX % "" + f"{section}: {{file: s.csv}}").notes[0]
        network = load(MATRIX % "" + f"{section}: {{file: s.csv, existing: is_open}}")
        assert (network.existing, network.notes) == ((2,), ())


@pytest.mark.parametrize("name", ["capacity", "Max Capacity (t)", "CAP", "beds", "Kapazität"])
def test_capacities_are_said_not_to_count(load, name):
    files = {"m_csv": matrix(["town", "A", "B"]), "s_csv": f"id,{name},owner\nA,5,x\nB,,y"}
    network = load(MATRIX % "" + "sites: {file: s.csv}", **files)
    (note,) = network.notes
    assert f"{name!r} is not used, so a site may be given any" in note
    assert network.fingerprint == clean()


def test_check_lists_every_unused_column(load, tmp_path):
    spare = [f"extra{k}" for k in range(20)]
    towns = f"id,pop,open_now,{','.join(spare)}\na,1,y{',0' * 20}\nb,2,n{',0' * 20}"
    spec = "vertices: {file: t.csv, weight: pop}\nsites: {file: t.csv, existing: open_now}\n"
    network = load(
        spec + "edges: {file: w.csv}", t_csv=towns, w_csv="from,to,length,road\na,b,1,M4"
    )
    assert not network.notes
    path = tmp_path / "net.yaml"
    assert run_json("check", path)["unused_columns"] == [
        {"file": str(tmp_path / "t.csv"), "columns": spare},
        {"file": str(tmp_path / "w.csv"), "columns": ["road"]},
    ]
    for style in ((), ("--format", "csv")):
        shown = run("check", path, *style).stdout
        assert [name for name in [*spare, "road"] if name not in shown] == []
