"""Points that may mark thousands, in a file whose separator does not suggest it."""

import pytest

SPEC = "metric: euclidean\nvertices: {file: a.csv%s}\n"


def towns(weights, separator="\t", y="0"):
    rows = [[f"t{k}", str(k), y, weight] for k, weight in enumerate(weights.split())]
    return "\n".join(map(separator.join, [["id", "x", "y", "weight"], *rows]))


@pytest.mark.parametrize("separator", "\t,| ")
@pytest.mark.parametrize("weights", ["1.200 450 800 2.000", "1.234 451 812", "5 " * 300 + "1.200"])
def test_points_among_whole_numbers_get_a_note_that_decimal_settles(load, separator, weights):
    (note,) = load(SPEC % "", a_csv=towns(weights, separator)).notes
    assert '`decimal: ","`' in note
    assert load(SPEC % ', decimal: "."').notes == ()
    network = load(SPEC % ', decimal: ","')
    assert network.notes == ()
    assert network.weights.mean().tolist() == list(map(int, weights.replace(".", "").split()))


def test_other_columns_speak_for_or_against_thousands(load):
    assert load(SPEC % "", a_csv=towns("1.200 2.000", y="3,5")).notes
    assert not load(SPEC % "", a_csv=towns("1.200 450", y="3.5")).notes


@pytest.mark.parametrize(
    "weights",
    ["1.200 2.000", "0 1.200", "1.200 4500", "0.200 450", "1.200 4.5 450", "12.345 7 3.141"],
)
def test_ordinary_decimals_get_no_note(load, weights):
    assert load(SPEC % "", a_csv=towns(weights)).notes == ()
