"""How `from_arrays` matches pandas objects by their labels, and when it goes by position."""

import pytest

import urpm

pd = pytest.importorskip("pandas")
ROWS = [[1, 9], [8, 2], [5, 6]]
CLIENTS = ["b", "c", "a"]
SITES = ["Y", "X"]
OD = pd.DataFrame(ROWS, CLIENTS, SITES)
POP = pd.Series({"a": 30, "b": 10, "c": 20})
PLAIN = {"distances": ROWS, "clients": CLIENTS, "sites": SITES, "weights": [10, 20, 30]}


def is_same_network(labelled, **plain):
    """Return whether the labelled arguments give the network that the plain ones do."""
    return urpm.from_arrays(**labelled).fingerprint == urpm.from_arrays(**plain).fingerprint


@pytest.mark.parametrize(
    "labelled",
    [
        {"distances": OD, "weights": POP},
        {"distances": OD.astype("Int64"), "weights": POP.astype("Float64")},
        {"distances": OD, "weights": POP, "clients": ["c", "a", "b"], "sites": ["X", "Y"]},
        {"distances": OD, "weights": [30, 10, 20], "clients": POP.index},
        PLAIN | {"weights": POP},
        PLAIN | {"weights": pd.Series([10, 20, 30])},
        PLAIN | {"distances": pd.DataFrame(ROWS)},
        PLAIN | {"clients": pd.Series(CLIENTS, [7, 2, 4]), "weights": POP.set_axis([4, 7, 2])},
    ],
)
def test_labels_count_in_any_order(labelled, caplog):
    assert is_same_network(labelled, **PLAIN)
    assert not caplog.text


@pytest.mark.parametrize(
    ("labelled", "message"),
    [
        ({"weights": POP.drop("a")}, "`weights.index` lacks 'a'"),
        ({"weights": pd.concat([POP, pd.Series({"d": 1})])}, "has 'd', which `distances.index`"),
        ({"weights": POP.set_axis(list("aab"))}, "repeats 'a'"),
        ({"weights": POP.set_axis(list("pqr"))}, "lacks 'b', 'c', 'a'"),
        ({"distances": OD.set_axis(list("aab"))}, "`distances.index` repeats 'a'"),
        ({"sites": ["X", "Z"]}, "`distances.columns` lacks 'Z'"),
        ({"clients": list("ABC")}, "Did you mean"),
        ({"clients": SITES, "sites": CLIENTS}, "distances.T"),
        ({"existing": pd.Series({"X": True})}, "lacks 'Y'"),
        ({"distances": OD.set_axis([1, 2], axis=1), "existing": [1]}, "also the position"),
    ],
)
def test_labels_that_do_not_fit(labelled, message):
    with pytest.raises(urpm.InputError, match=message):
        urpm.from_arrays(**{"distances": OD} | labelled)


@pytest.mark.parametrize(
    ("labelled", "plain"),
    [
        ({"distances": OD, "weights": pd.Series([10, 20, 30])}, PLAIN),
        (PLAIN | {"distances": OD.set_axis(list("pqr"))}, PLAIN),
        (PLAIN | {"weights": pd.Series([10, 20, 30], [7, 2, 4])}, PLAIN),
        ({"distances": ROWS, "weights": POP}, {"distances": ROWS, "weights": [30, 10, 20]}),
        ({"distances": pd.DataFrame(ROWS, [2, 0, 1])}, {"distances": ROWS}),
        (
            PLAIN | {"clients": [2, 0, 1], "weights": pd.Series([10, 20, 30])},
            PLAIN | {"clients": [2, 0, 1]},
        ),
        (
            PLAIN | {"clients": [1, 2, 3], "weights": pd.Series([10, 20, 30], [2, 0, 1])},
            PLAIN | {"clients": [1, 2, 3]},
        ),
        ({"distances": OD, "weights": POP, "existing": [1]}, PLAIN | {"existing": ["X"]}),
    ],
)
def test_position_counts_with_a_warning_where_labels_cannot(labelled, plain, caplog):
    assert is_same_network(labelled, **plain)
    assert "position" in caplog.text


def test_new_names_keep_weights_with_their_rows():
    names = {"clients": list("pqr")}
    assert is_same_network({"distances": OD, "weights": POP} | names, **PLAIN | names)


@pytest.mark.parametrize(
    "existing",
    [
        pd.Series({"X": True, "Y": False}),
        pd.Series({"X": 1, "Y": 0}),
        pd.Series({"X": "yes", "Y": "no"}),
        pd.Series({"X": True, "Y": pd.NA}, dtype="boolean"),
        pd.Series(["X"], [5]),
    ],
)
def test_existing_as_flags_or_ids(existing):
    assert is_same_network(
        {"distances": OD, "weights": POP, "existing": existing}, **PLAIN, existing=["X"]
    )


def test_a_series_of_small_ids_is_not_flags():
    assert urpm.from_arrays(distances=ROWS, existing=pd.Series([1, 0])).existing == (0, 1)


def test_gaps_and_timedeltas():
    gaps = [[None, 9], *ROWS[1:]]
    times = OD.apply(pd.to_timedelta, unit="m").where(OD > 1)
    for frame in (OD.astype("Int64").where(OD > 1), OD.astype(object).where(OD > 1, pd.NA), times):
        assert is_same_network({"distances": frame, "weights": POP}, **PLAIN | {"distances": gaps})


def test_points():
    frame = pd.DataFrame({"LAT": [47.1, 47.5, 46.2], "n": "x", "Longitude": [8, 9, 7]}, CLIENTS)
    plain = {"points": [(8, 47.1), (9, 47.5), (7, 46.2)], "weights": [10, 20, 30]}
    metric = {"metric": "haversine"}
    for client_ids in ({}, {"clients": POP.index}):
        labelled = {"points": frame, "weights": POP} | metric | client_ids
        assert is_same_network(labelled, **plain, **metric, clients=CLIENTS)
    filtered = frame.set_axis([7, 2, 4]).assign(pop=[10, 20, 30])
    assert is_same_network(
        {"points": filtered, "weights": filtered["pop"].sort_index()} | metric, **plain, **metric
    )
    with pytest.raises(urpm.InputError, match="Name two"):
        urpm.from_arrays(points=frame.set_axis(list("pqr"), axis=1))


@pytest.mark.parametrize("names", [("length", "to", "from"), ("minutes", "target", "source")])
def test_edges(names):
    """A frame's columns are found by name, and its lengths may be numbers or durations."""
    big_id = 2**60 + 1  # a float cannot hold it
    times = pd.to_timedelta([90, 30], unit="s")
    plain = {
        "edges": [(big_id, 2, 1.5), (2, 3, 0.5)],
        "clients": [3, big_id, 2],
        "weights": [1, 2, 3],
    }
    for lengths in ([1.5, 0.5], times):
        frame = pd.DataFrame(dict(zip(names, (lengths, [2, 3], [big_id, 2]), strict=True)))
        weights = pd.Series([1, 2, 3], pd.Index(plain["clients"], name="id"))
        assert is_same_network(
            {"edges": frame, "weights": weights, "directed": True}, **plain, directed=True
        )
    with pytest.raises(urpm.InputError, match="Name three"):
        urpm.from_arrays(edges=frame.set_axis(list("pqr"), axis=1))
    with pytest.raises(urpm.InputError, match=r"edges\[1\].* missing"):
        urpm.from_arrays(edges=frame.assign(**{names[1]: [2, None]}))


def test_ids_that_look_like_row_numbers(caplog):
    towns = pd.DataFrame({"id": [2, 0, 1], "pop": [30, 10, 20]})
    frame = OD.set_axis(pd.Index([0, 1, 2], name="town"))
    labelled = {"distances": frame, "clients": towns["id"], "weights": towns["pop"]}
    assert is_same_network(labelled, **PLAIN | {"clients": [0, 1, 2]})
    assert not caplog.text
    labelled = PLAIN | {"clients": [0, 1, 2], "weights": pd.Series({2: 30, 0: 10, 1: 20})}
    assert is_same_network(labelled, **PLAIN | {"clients": [0, 1, 2]})
    assert "matched by label" in caplog.text


def test_a_column_of_one_way_marks_is_not_ignored_in_silence():
    frame = pd.DataFrame({"from": ["a"], "to": ["b"], "length": [1], "oneway": [True]})
    assert "'oneway' is not read" in urpm.from_arrays(edges=frame).notes[0]
    assert not urpm.from_arrays(edges=frame, directed=True).notes
