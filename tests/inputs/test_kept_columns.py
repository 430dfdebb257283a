"""After loading, the clients and the sites give any column of their table."""

import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest

import urpm
from urpm.inputs.load import build_network
from urpm.inputs.spec.document import Spec

TOWNS = "id,x,y,District,beds\nv10,0,0,North,12\nv1,0,1,South,\nv2,1,0,North,2.5\n"
WAYS = [
    "edges: [[v10, v2, 1], [v2, v1, 1]]",
    "distances: [[v10, v2, 1], [v2, v1, 1]]",
    "distances: {file: od.csv}",
    "metric: euclidean",
]
PAIRS = "from,to,length\nv10,v2,1\nv2,v1,1\nv1,v10,3\n"


def as_list(numbers):
    return [None if np.isnan(number) else number for number in numbers]


@pytest.mark.parametrize("way", WAYS)
def test_columns_follow_the_sorted_ids(load, way):
    network = load(f"vertices: {{file: towns.csv}}\n{way}", towns_csv=TOWNS, od_csv=PAIRS)
    for copy in (network, pickle.loads(pickle.dumps(network))):
        for places in (copy.clients, copy.sites):
            assert places.ids == ("v1", "v2", "v10")
            assert places.column_names == ("id", "x", "y", "District", "beds")
            assert places.text_column("district") == ("South", "North", "North")
            assert as_list(places.number_column("beds")) == [None, 2.5, 12]


@pytest.mark.parametrize("way", [WAYS[0], WAYS[1], WAYS[3]])
def test_sites_that_pick_among_the_vertices_have_their_columns(load, way):
    network = load(f"vertices: {{file: towns.csv}}\nsites: [v10, v1]\n{way}", towns_csv=TOWNS)
    assert network.sites.text_column("District") == ("South", "North")


def test_sites_in_a_file_of_their_own_have_only_its_columns(load):
    spec = "vertices: {file: towns.csv}\nsites: {file: plots.csv}\nmetric: euclidean"
    network = load(spec, towns_csv=TOWNS, plots_csv="id,x,y,rent\nv2,1,0,9\nv1,0,1,8")
    assert network.sites.number_column("rent").tolist() == [8, 9]
    with pytest.raises(urpm.InputError, match=r"plots\.csv: there is no column 'beds'"):
        network.sites.number_column("beds")


def test_snapped_places_keep_their_own_columns(load):
    network = load(
        "vertices: {file: towns.csv, node: District}\nedges: [[North, South, 1]]", towns_csv=TOWNS
    )
    assert as_list(network.clients.number_column("beds")) == [None, 2.5, 12]
    assert network.sites.column_names == ()


def test_existing_sites_from_another_table_bring_their_columns(load):
    spec = "vertices: {file: towns.csv}\nexisting: {file: open.csv}\nmetric: euclidean"
    network = load(spec, towns_csv=TOWNS, open_csv="id,x,y,district,built\nv3,5,5,East,1970")
    assert network.sites.ids == ("v1", "v2", "v3", "v10")
    assert network.sites.text_column("district") == ("South", "North", "East", "North")
    assert as_list(network.sites.number_column("built")) == [None, None, 1970, None]
    assert as_list(network.sites.number_column("beds")) == [None, 2.5, None, 12]


def test_typed_entries_and_data_frames_have_columns_too(load):
    typed = load("vertices: [{id: b, name: Bee}, {id: a}]\nedges: [[a, b, 1]]")
    assert typed.clients.text_column("name") == ("", "Bee")
    frame = pd.DataFrame({"id": ["b", "a"], "beds": [3, None], "zone": [7, 8]})
    spec = Spec.from_mapping({"vertices": {"data": frame}, "edges": [["a", "b", 1]]})
    clients = build_network(spec).clients
    frame.loc[0, "beds"] = 99
    assert as_list(clients.number_column("beds")) == [None, 3]
    assert clients.text_column("zone") == ("8", "7")


def test_numbers_are_read_with_the_tables_decimal_mark(load):
    towns = "id;x;y;rent\na;0;0;1.234,5\nb;1;1;2"
    network = load("vertices: {file: towns.csv}\nmetric: euclidean", towns_csv=towns)
    assert network.clients.number_column("rent").tolist() == [1234.5, 2]


def test_an_unknown_column_or_a_bad_number_is_explained(load):
    clients = load("vertices: {file: towns.csv}\nmetric: euclidean", towns_csv=TOWNS).clients
    with pytest.raises(urpm.InputError, match=r"no column 'bed'. Did you mean 'beds'\? .* id, x"):
        clients.text_column("bed")
    with pytest.raises(urpm.InputError, match="row 3, column 'District': 'South' is not a number"):
        clients.number_column("District")
    with pytest.raises(urpm.InputError, match=r"no column 'beds'.* no table of their own"):
        urpm.from_arrays(distances=[[1]]).clients.number_column("beds")


def test_a_table_of_pairs_gives_only_the_columns_of_the_place(load):
    pairs = "from,to,length,zone\na,x,1,N\na,y,2,N\nb,x,3,S\nb,y,4,S\n"
    spec = "vertices: {file: od.csv, id: from}\ndistances: {file: od.csv}"
    clients = load(spec, od_csv=pairs).clients
    assert clients.column_names == ("from", "zone")
    assert clients.text_column("zone") == ("N", "S")
    with pytest.raises(urpm.InputError, match="'length' differs among the rows of one place"):
        clients.number_column("length")


def test_a_matrix_is_not_kept_with_its_places(load):
    header = ",".join(f"s{site}" for site in range(40))
    rows = [f"c{client},N," + ",".join(["12345.678"] * 40) for client in range(50)]
    spec = (
        "vertices: {file: m.csv}\n"
        f"sites: [{header}]\n"
        "distances: {file: m.csv, layout: matrix, from: id}"
    )
    clients = load(spec, m_csv="\n".join([f"id,zone,{header}", *rows])).clients
    assert clients.column_names == ("id", "zone")
    assert clients.text_column("zone") == ("N",) * 50
    assert b"12345.678" not in pickle.dumps(clients)


def test_a_formats_doubts_wait_until_the_column_is_used(load, tmp_path, caplog):
    book = openpyxl.Workbook()
    for row in (["id", "x", "y", "sum", "secret"], ["a", 0, 0, "=1+1", 4]):
        book.active.append(row)
    book.active.column_dimensions["E"].hidden = True
    book.save(tmp_path / "towns.xlsx")
    network = load("vertices: {file: towns.xlsx, weight: 1}\nmetric: euclidean")
    assert not network.notes
    clients = pickle.loads(pickle.dumps(network)).clients
    with pytest.raises(urpm.InputError, match="never calculated"):
        clients.number_column("sum")
    assert clients.number_column("secret").tolist() == [4]
    assert "hidden column" in caplog.text


def test_a_column_that_one_of_several_files_lacks_is_refused(load):
    files = {"t1_csv": "id,x,y,beds\na,0,0,1", "t2_csv": "id,x,y\nb,1,1"}
    network = load("vertices: {file: t*.csv}\nmetric: euclidean", **files)
    with pytest.raises(urpm.InputError, match=r"t2\.csv: there is no column 'beds'"):
        pickle.loads(pickle.dumps(network)).clients.number_column("beds")


def test_columns_change_neither_the_fingerprint_nor_what_counts_as_unused(load):
    spec = "vertices: {file: towns.csv}\nmetric: euclidean"
    network = load(spec, towns_csv=TOWNS)
    network.clients.text_column("District")
    assert network.unused_columns[0][1] == ("District", "beds")
    bare = load(spec, towns_csv="id,x,y\nv10,0,0\nv1,0,1\nv2,1,0")
    assert network.fingerprint == bare.fingerprint
