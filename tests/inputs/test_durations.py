"""Durations that are written with their units, as a map site shows them."""

import pytest

import urpm

LONG = "distances: {file: a.csv}"


def times(*cells):
    return "from\tto\tlength\n" + "".join(f"a\ts{k}\t{cell}\n" for k, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cell", "minutes"),
    [
        ("37 min", 37),
        ("37min.", 37),
        ("1h 6 min", 66),
        ("1h6m", 66),
        ("1h06", 66),
        ("1 h 06", 66),
        ("1 hour 6 mins", 66),
        ("1 Hour, 6 Minutes", 66),
        ("1 hr. and 6 min.", 66),
        ("1\u00a0h\u202f6\u00a0min", 66),
        ("2 hr", 120),
        ("1.5 hours", 90),
        ("1,5 h", 90),
        ("0.125 h", 7.5),
        ("45 s", 0.75),
        ("5m 30s", 5.5),
        ("1 day 2 hours", 1560),
        ("1d 1h 1m 30 sec", 1501.5),
        ("PT1.500S", 0.025),
        ("0:00:01.500", 0.025),
    ],
)
def test_a_duration_is_read_as_minutes(load, costs, cell, minutes):
    network = load(LONG, a_csv=times(cell))
    assert costs(network) == {"s0": minutes}
    assert f"was read as {minutes:g} minutes" in network.notes[0]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["5 m"], "'5 m' may be minutes or metres"),
        (["1 h", "7 min", "500m"], "row 4, column 'length': '500m' may be minutes or metres"),
        (["1,200 s", "1.5 s"], "'1,200 s' may have decimals or a thousands mark"),
        (["1.200 min"], "may have decimals or a thousands mark"),
        (["5 min", "7"], "'7' is a plain number among durations"),
        *(
            (["5 min", cell], "row 3, column 'length'")
            for cell in ["5 km", "5 mi", "5 ms", "1h6", "1h75", "6 min 1 h", "5-7 min", "-5 min"]
        ),
    ],
)
def test_what_may_be_something_else_is_refused(load, cells, message):
    with pytest.raises(urpm.InputError, match=message):
        load(LONG, a_csv=times(*cells))


def test_other_cells_settle_a_doubt(load, costs):
    assert costs(load(LONG, a_csv=times("5m", "1h 5m"))) == {"s0": 5, "s1": 65}
    assert costs(load(LONG, a_csv=times("1.125 h", "1.5 h"))) == {"s0": 67.5, "s1": 90}


@pytest.mark.parametrize("header", ["town,N,S", ",N,S"])
def test_a_matrix_of_durations_has_no_column_of_names(load, costs, header):
    text = f"{header}\n0,1h 6 min,2 hr\n1,37 min,45 s\n"
    network = load("distances: {file: a.csv, layout: matrix}", a_csv=text)
    assert network.clients.ids == ("0", "1")
    assert costs(network) == {"N": 103, "S": 120.75}


def test_a_row_of_durations_is_not_a_header(load):
    text = "town,N,,W\na,5 min,6 min,7 min\nb,8 min,9 min,1h\n"
    with pytest.raises(urpm.InputError, match="the site's id is empty"):
        load("distances: {file: a.csv, layout: matrix}", a_csv=text)


def test_ids_that_look_like_durations_stay_ids(load):
    text = ",block,N\n0,1f,5\n1,1g,6\n2,1h,7\n"
    network = load("distances: {file: a.csv, layout: matrix}", a_csv=text)
    assert network.clients.ids == ("1f", "1g", "1h")
