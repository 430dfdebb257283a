"""When limits, capacities and existing sites leave no plan, each remedy that is offered works."""

import itertools
import math
import re

import numpy as np
import pytest
from capacity_helpers import every_plan
from helpers import run, write
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import urpm

SITES, CLIENTS = 4, 5


def random_study(seed):
    """Return keywords for `from_arrays`, together with a `p` and a distance `limit`."""
    random = np.random.default_rng(seed)
    return {
        "distances": random.integers(1, 20, (CLIENTS, SITES)).astype(float),
        "weights": random.integers(1, 7, CLIENTS).astype(float),
        "capacity": random.integers(4, 14, SITES).astype(float),
        "existing": [0] if random.random() < 0.3 else [],
        "split": bool(random.random() < 0.2),
        "p": int(random.integers(1, SITES + 1)),
        "limit": float(random.integers(5, 16)) if random.random() < 0.85 else None,
    }


def has_plan(study, **changes):
    """Return whether brute force finds a plan for the study, after these changes to it."""
    study = study | changes
    costs = study["distances"].T.copy()
    costs[costs > (study["limit"] or math.inf)] = math.inf
    loads = study["weights"], study["capacity"], study["split"]
    return bool(every_plan(costs, np.zeros(SITES), *loads, [study["p"]], study["existing"]))


def solve(study, **changes):
    keywords = study | changes
    p = keywords.pop("p")
    limit = keywords.pop("limit")
    keywords["existing"] = [str(site) for site in keywords["existing"]]
    return urpm.solve(urpm.from_arrays(**keywords), p, max_distance=limit, top=1)


def offered_changes(message):
    """Return the changes that a message suggests, as keywords of a study."""
    ample_capacity = np.full(SITES, 1e3)
    offers = {
        r"takes (\d+) sites": lambda figure: {"p": int(figure)},
        r"aise p to (\d+)": lambda figure: {"p": int(figure)},
        r"can meet(?: with these capacities)? is (\d+)": lambda figure: {"limit": float(figure)},
        r"aise the limit to (\d+)": lambda figure: {"limit": float(figure)},
        r"the capacities and p, to (\d+)": lambda figure: {
            "capacity": ample_capacity,
            "p": int(figure),
        },
        r"aise the capacities": lambda _: {"capacity": ample_capacity},
        r"`split: true`": lambda _: {"split": True},
        r"`unserved_cost`": lambda _: {"unserved_cost": 50},
    }
    return [
        change(figure)
        for pattern, change in offers.items()
        for figure in re.findall(pattern, message)
    ]


@pytest.mark.slow
@settings(max_examples=80)
@given(st.integers(0, 10**6))
def test_every_remedy_works_and_its_figure_is_the_least(seed):
    study = random_study(seed)
    assume(not has_plan(study))
    with pytest.raises(urpm.InfeasibleError) as refusal:
        solve(study)
    changes = offered_changes(str(refusal.value))
    for change in changes:
        assert solve(study, **change).plans, change
    sizes = (p for p in range(study["p"], SITES + 1) if has_plan(study, p=p))
    limits = (limit for limit in np.unique(study["distances"]) if has_plan(study, limit=limit))
    for name, values in (("p", sizes), ("limit", limits)):
        least = [{name: value} for value in itertools.islice(values, 1)]
        assert [change for change in changes if set(change) == {name}] == least


@pytest.mark.parametrize("least", [{"p": "least"}, {"limit": "least"}])
def test_an_unserved_cost_is_not_offered_beside_least(least):
    study = random_study(0) | {"capacity": np.ones(SITES), "limit": None} | least
    with pytest.raises(urpm.InfeasibleError, match=r"Raise the capacities, or add sites\.$"):
        solve(study)


def test_check_names_the_least_limit_that_the_capacities_allow(tmp_path):
    spec = write(
        tmp_path,
        "p: 2\nmax_distance: 1\nvertices: {a: 4, b: 4}\n"
        "sites: [{id: x, capacity: 5}, {id: y, capacity: 5}]\n"
        "distances: [[a, x, 1], [a, y, 9], [b, x, 2], [b, y, 7]]",
    )
    assert "can meet with these capacities is 7." in run("check", spec).stderr
    assert run("solve", spec, "--max-distance", 7).exit_code == 0
