"""A message names an option as its reader gives it: by keyword in Python, by flag in a shell."""

import pickle
from datetime import timedelta

import pandas as pd
import pytest
from helpers import PAPER, run, write

import urpm

DEGREES = "vertices: [{id: a, lon: 1, lat: 2}, {id: b, lon: 2, lat: 2}]"
POINTS = [(0, 0), (1, 1)]


def has_marks(text):
    """Tell whether a text has the private-use characters that fence an option in."""
    return "\ue000" in text or "\ue001" in text


@pytest.mark.parametrize(
    ("keyword", "value"),
    [
        ("samples", 0),
        ("seed", -1),
        ("grid", 2),
        ("top", 0),
        ("gap", 5),
        ("ideal_gap", 5),
        ("time_limit", -1),
        ("criterion", "cheapest"),
        ("jobs", 0),
        ("max_distance", -1),
        ("within", -1),
    ],
)
def test_one_mistake_is_named_by_keyword_and_by_flag(keyword, value):
    with pytest.raises(urpm.InputError) as raised:
        urpm.solve(PAPER, **{keyword: value})
    message = str(raised.value)
    assert message.startswith(f"`{keyword}`")
    assert "--" not in message
    assert not has_marks(message)
    assert str(pickle.loads(pickle.dumps(raised.value))) == message

    flag = "--" + keyword.replace("_", "-")
    printed = run("solve", PAPER, flag, value).output
    assert printed.startswith(f"Error: {flag} ")
    assert not has_marks(printed)


def test_an_empty_sweep_gives_an_example_that_can_be_typed():
    with pytest.raises(urpm.InputError, match=r"`p=range\(1, 11\)`, or give `max_distance` "):
        urpm.sweep(PAPER, None)
    assert "-p 1..10, or give --max-distance " in run("sweep", PAPER).output


def test_the_advice_on_a_metric_has_the_form_in_which_it_was_given(tmp_path):
    spec = write(tmp_path, DEGREES)
    (note,) = urpm.load(spec, metric="euclidean").notes
    assert 'Use `metric="haversine"`' in note
    for command in ("check", "solve"):
        printed = run(command, spec, "-p", 1, "--metric", "euclidean").output
        assert "Use `--metric haversine`" in printed


@pytest.mark.parametrize("plans", [None, [1, 2], ["v1", "v2"], "v1"])
def test_a_misshapen_list_of_plans_is_named(plans):
    with pytest.raises(urpm.InputError, match="`compare` is a list of plans"):
        urpm.solve(PAPER, compare=plans)


def test_a_list_in_place_of_a_choice_is_named():
    with pytest.raises(urpm.InputError, match="`allocation` is"):
        urpm.solve(PAPER, allocation=["fixed"])


@pytest.mark.parametrize("seconds", [-4, "60"])
def test_a_sweep_over_limits_quotes_the_whole_time_limit(seconds):
    with pytest.raises(urpm.InputError, match=f"`time_limit` is {seconds!r}\\. "):
        urpm.sweep(PAPER, 2, max_distance=[5, 8], time_limit=seconds)


@pytest.mark.parametrize("keyword", ["p", "unserved_cost", "title", "metric"])
def test_from_arrays_names_an_option_of_a_foreign_type(keyword):
    with pytest.raises(urpm.InputError, match=f"^{keyword}: "):
        urpm.from_arrays(points=POINTS, **{keyword: 1j})


@pytest.mark.parametrize("keyword", ["p", "unserved_cost"])
def test_from_arrays_takes_no_duration_for_a_number(keyword):
    with pytest.raises(urpm.InputError, match=rf"{keyword} is datetime\.timedelta"):
        urpm.from_arrays(points=POINTS, **{keyword: timedelta(1)})


@pytest.mark.parametrize(
    ("flag", "number"), [(False, 0), (True, 1), ({"weights": True}, {"weights": 1})]
)
def test_from_arrays_takes_a_flag_for_a_correlation(flag, number):
    def build(correlation):
        return urpm.from_arrays(points=POINTS, weights=["U(1, 2)"] * 2, correlation=correlation)

    assert build(flag).fingerprint == build(number).fingerprint


@pytest.mark.parametrize(
    ("day_first", "first_day"),
    [(True, "2026-03-04"), ("yes", "2026-03-04"), (False, "2026-04-03"), ("no", "2026-04-03")],
)
def test_from_arrays_takes_the_words_that_errors_ask_for_as_day_first(day_first, first_day):
    days = pd.DataFrame([[1, 2], [3, 5]], index=["a", "b"], columns=["04/03/2026", "05/03/2026"])
    history = {"weights": days, "day_first": day_first}
    network = urpm.from_arrays(points=POINTS, clients=["a", "b"], history=history)
    assert any(f"from {first_day}" in fact for fact in network.facts)
