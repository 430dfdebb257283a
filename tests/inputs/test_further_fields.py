"""Fields of typed places that no key declares."""

import pytest

LINKS = "edges: [[a, b, 1]]\n"


@pytest.mark.parametrize(
    "places",
    [
        "sites: [{id: b, type: Hub}, {id: a, type: ~}]",
        "vertices: [{id: b, type: Hub}, a]",
        "vertices: {b: {weight: 2, type: Hub}, a: 3}",
    ],
)
def test_typed_places_carry_any_column(load, places):
    network = load(f"{LINKS}{places}\nrules: {{each: type, at_most: 1}}")
    assert network.sites.text_column("type") == ("", "Hub")
    assert not network.notes


def test_a_field_that_no_rule_reads_gets_a_note(load):
    network = load(LINKS + "sites:\n- a\n- {id: b, plot: 7}")
    (note,) = network.notes
    assert "line 4: 'plot' is not a key of an entry of `sites`, and no rule reads it" in note
    assert network.fingerprint == load(LINKS).fingerprint


@pytest.mark.parametrize(
    ("places", "advice"),
    [
        ("vertices: [{id: a, wieght: 2}, b]", "Did you mean 'weight'?"),
        ("vertices: [{id: a, Weight: 2}, b]", "Did you mean 'weight'?"),
        ("vertices: {a: {population: 2}, b: {}}", "The keys are"),
        ("sites: [{id: a, minload: 2}]", "Did you mean 'min_load'?"),
        ("sites: [{id: a, weight: 2}]", "not a key"),
        ("sites: [{id: a, easting: 2, northing: 3}]", "not a key"),
        ("sites: [{idd: a}]", "Did you mean 'id'?"),
        ("sites: [{id: Newton, Abbot}]", "'Abbot' is not a key"),
        ("sites: [{id: a, capacity: 1,500}]", "never 1,500"),
        ("sites: [{id: a, wards: [1, 2]}]", "single value"),
    ],
)
def test_a_field_that_seems_meant_as_a_key_is_refused(refusal, places, advice):
    assert advice in refusal(LINKS + places)
