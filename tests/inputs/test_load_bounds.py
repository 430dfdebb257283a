"""The sites' `min_load` and `max_load`, as a spec or arrays give them."""

import numpy as np
import pytest
from helpers import run_json

import urpm

LINKS = "edges: [[a, b, 1], [b, c, 1]]\n"
SITES = "id,fewest,most\nc,3,\na,,9\nb,2,8\n"


@pytest.mark.parametrize("section", ["sites", "vertices"])
def test_bounds_are_columns_numbers_or_formulas(load, section):
    spec = f"{LINKS}{section}: {{file: s.csv, min_load: fewest * k, max_load: most}}\n"
    limits = load(spec + "parameters: {k: 2}", s_csv=SITES).capacities
    assert limits.min_load.tolist() == [0, 4, 6]
    assert limits.max_load.tolist() == [9, 8, np.inf]
    assert not limits.has_capacity and not limits.can_bind
    limits = load(f"{LINKS}{section}: {{file: s.csv, min_load: 1, capacity: 2}}").capacities
    assert limits.min_load.tolist() == [1, 1, 1]
    assert limits.has_capacity and limits.max_load is None


def test_loads_need_no_capacity_if_they_are_bounded(load):
    vertices = "vertices: {a: {load: 4, min_load: 2}, b: {load: 5, min_load: ~}, c: {load: 6}}"
    limits = load(LINKS + vertices).capacities
    assert limits.loads.mean().tolist() == [4, 5, 6]
    assert limits.min_load.tolist() == [2, 0, 0]


def test_an_existing_site_may_have_its_bound_in_its_own_entry(load, refusal):
    existing = "existing: [{id: b, min_load: 2}]\n"
    assert load(LINKS + existing).capacities.min_load.tolist() == [0, 2, 0]
    assert "another `min_load`" in refusal(LINKS + existing + "sites: [a, {id: b, min_load: 3}]")


@pytest.mark.parametrize(
    ("lines", "advice"),
    [
        ("sites: [{id: a, min_load: 5, max_load: 4}]", "line 2: 'a' has a `min_load` of 5, but"),
        ("sites: [{id: a, min_load: 5, capacity: 4}]", "a `capacity` of only 4"),
        ("sites: [{id: a, max_load: 5}, {id: b, capacity: 4}]", "line 2: `capacity` and `max_"),
        ("sites: [{id: a, min_load: 'U(1, 2)'}]", "is not a min_load"),
        ("sites: {file: s.csv, max_load: 'L(1, 2)'}", "the max_load of 'a' is a distribution"),
        ("sites: [{id: a, min_load: -1}]", "negative"),
        ("existing: [{id: a, min_load: lots}]", "is not a min_load"),
        ("sites: [{id: a, min_load: 1}]\nsplit: true", "no site has a capacity"),
        ("sites: [{id: a, max_load: 1}]\ncapacity_level: 0.9", "no site has a capacity"),
    ],
)
def test_faulty_bounds_are_refused(refusal, lines, advice):
    assert advice in refusal(LINKS + lines, s_csv=SITES)


@pytest.mark.parametrize("key", ["min_load", "max_load"])
def test_a_column_of_the_keys_name_counts_only_once_it_is_named(load, key):
    table = f"id,{key}\na,1\nb,2\n"
    network = load(LINKS + "sites: {file: s.csv}", s_csv=table)
    assert network.capacities is None
    assert [f"add `{key}: {key}`" in note for note in network.notes] == [True]
    assert not load(f"{LINKS}sites: {{file: s.csv, {key}: {key}}}").notes


def test_the_fingerprint_covers_bounds_and_their_loads():
    def fingerprint(**arguments):
        return urpm.from_arrays(distances=[[1, 2], [3, 4]], **arguments).fingerprint

    at_level = {"capacity": 9, "capacity_level": 0.5, "min_load": 1}
    fingerprints = [
        fingerprint(),
        fingerprint(min_load=1),
        fingerprint(min_load=[1, None]),
        fingerprint(max_load=1),
        fingerprint(max_load=[1, np.inf]),
        fingerprint(capacity=1),
        fingerprint(min_load=1, load=[1, 2]),
        fingerprint(load=[1, "Z(1, 2, 3)"], **at_level),
        fingerprint(load=[1, "Z(1, 2, 9)"], **at_level),
    ]
    assert len(set(fingerprints)) == len(fingerprints)


def test_check_lists_the_bounds(load, tmp_path):
    load(LINKS + "sites: {file: s.csv, min_load: fewest, max_load: 9}", s_csv=SITES)
    assert run_json("check", tmp_path / "net.yaml")["rules"] == [
        "min_load of 2 to 3 at 2 sites",
        "max_load of 9 at 3 sites",
        "loads of 3 at their means",
    ]
