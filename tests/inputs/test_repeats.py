"""Places that a table of pairs repeats, and the column that marks existing sites."""

import pytest

import urpm

OD = "from,to,length,pop,open\nb,X,1,12,1\nb,Y,2,12.0,0\na,X,3,5,1\na,Y,4,5,0\n"
SPEC = "vertices: {file: %s, id: from, weight: pop}\ndistances: {file: od.csv}\n"
TYPES = "sites: {file: s.csv, existing: %s}\ndistances: {file: m.csv, layout: matrix}"
MATRIX = ",A,B,C\na,1,2,3"


@pytest.mark.parametrize("file", ["od.csv", "copy.csv"])
def test_demand_on_each_row_counts_once(load, file):
    sites = f"sites: {{file: {file}, id: to, existing: open}}"
    network = load(SPEC % file + sites, od_csv=OD, copy_csv=OD)
    assert (network.clients.ids, network.weights.mean().tolist()) == (("a", "b"), [5, 12])
    assert (network.sites.ids, network.existing) == (("X", "Y"), (0,))
    assert "counts once and is not added up" in network.notes[0]


def test_rows_that_disagree_are_both_named(load):
    with pytest.raises(urpm.InputError, match=r"row 5, column 'pop': '6' differs .* row 4, .*'a'"):
        load(SPEC % "od.csv", od_csv=OD.replace("4,5", "4,6"))
    with pytest.raises(urpm.InputError, match="row 4, column 'pop'"):
        load(SPEC % "od.csv", od_csv=OD.replace(",5,", ",many,"))


@pytest.mark.parametrize(
    "towns",
    [
        "from,pop\na,5\nb,12\na,5",
        "fid,from,pop\n1,a,5\n2,b,12\n3,a,5\n4,b,12",
        "from,pop,state\na,5,IL\nb,12,IL\nc,1,MA\na,5,MA",
    ],
)
def test_a_doubled_town_stays_an_error(load, towns):
    with pytest.raises(urpm.InputError, match="'a' is repeated"):
        load(SPEC % "towns.csv", od_csv=OD, towns_csv=towns)


@pytest.mark.parametrize(
    ("header", "cells"),
    [("kind", "Candidate required Chosen"), ("FacilityType", "0 1 3"), ("FacilityTy", "0 1.0 3.0")],
)
def test_types_of_facility(load, header, cells):
    rows = "".join(f"{name},{cell}\n" for name, cell in zip("ABC", cells.split(), strict=True))
    network = load(TYPES % header, s_csv=f"id,{header}\n{rows}", m_csv=MATRIX)
    assert network.existing == (1,)
    assert any("Chosen" in note for note in network.notes)
    assert load((TYPES % header).replace("sites", "existing")).existing == (1,)


@pytest.mark.parametrize(
    ("header", "cell", "message"),
    [("k", "Competitor", "competitor"), ("FacilityType", 2, "competitor"), ("k", 3, "neither")],
)
def test_other_types_are_refused(load, header, cell, message):
    with pytest.raises(urpm.InputError, match=f"row 2.*{message}"):
        load(TYPES % header, s_csv=f"id,{header}\nA,{cell}", m_csv=MATRIX)


def test_required_is_no_direction(load):
    with pytest.raises(urpm.InputError, match="Required"):
        load("edges: {file: e.csv, oneway: k}", e_csv="from,to,length,k\na,b,1,Required")
