"""Cells that carry a currency sign or a unit, and the notes on columns that are not used."""

import pytest

SPEC = "metric: euclidean\nvertices: {file: a.csv%s}\n"


def towns(header, cells):
    rows = [f't{k},{k},0,"{cell}"' for k, cell in enumerate(cells)]
    return "\n".join([f"id,x,y,{header}", *rows])


def test_a_single_unused_column_is_offered_as_the_weight(load):
    (note,) = load(SPEC % "", a_csv=towns("Demand", [1, 2])).notes
    assert "To use 'Demand', add `weight: Demand`;" in note


@pytest.mark.parametrize("header", ["Fixed cost", "Annual rent"])
@pytest.mark.parametrize("cell", ["3000", "$3,000", "€ 900", "900 €", "CHF 1'200"])
def test_unused_costs_get_a_note_with_or_without_a_currency(load, header, cell):
    (note,) = load(SPEC % ", weight: 1", a_csv=towns(header, [cell, cell])).notes
    assert f"`opening_cost: {header}`" in note


@pytest.mark.parametrize(
    "cells",
    [["5 m", "6 m"], ["1.5k", "2k"], ["3 M", "4 M"], ["$3M", "$4M"], ["$3", "€4"], ["3 t", "4"]],
)
def test_doubtful_amounts_are_refused_with_a_remedy(refusal, cells):
    assert "remove the signs and units" in refusal(SPEC % "", a_csv=towns("weight", cells))


@pytest.mark.parametrize("header", ["Time (mm:ss)", "min:sec"])
def test_minutes_and_seconds_are_offered_a_formula_that_works(load, header):
    spec = "distances: {file: a.csv, length: %s}"
    (note,) = load(spec % header, a_csv=f"from,to,{header}\na,P,12:30\n").notes
    formula = f'"`{header}` / 60"'
    assert f"length: {formula}" in note
    network = load(spec % formula)
    assert network.distance.lengths.mean().tolist() == [12.5]
    assert "750 seconds" in network.notes[0]


@pytest.mark.parametrize(("cell", "is_doubted"), [("32:30", True), ("1:30", False)])
def test_clocks_of_over_a_day_are_doubted_in_a_matrix(load, cell, is_doubted):
    (note,) = load("distances: {file: a.csv, layout: matrix}", a_csv=f"id,P\na,{cell}\n").notes
    assert ("divide `length` by 60" in note) == is_doubted
