"""Tests of the best plans under rules, with each feature and on each path, against brute force."""

import numpy as np
import pytest

import urpm
from black_box.brute_force import is_standard
from black_box.checks import about, check_result, check_solve, network_of
from black_box.seeds import with_random
from black_box.studies import CAPACITY_FEATURES, FEATURES, KINDS, feasible_study, random_study
from black_box.tables import SAMPLES

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("kind", KINDS)
@with_random(1)
def test_each_kind_of_rule(solver, kind, random):
    check_solve(random_study(random, [kind]), solver=solver)


@with_random(4)
def test_pairs_of_rules(solver, random):
    kinds = random.choice(KINDS, 2, replace=False).tolist()
    top = int(random.choice([1, 2, 5, 12]))
    check_solve(random_study(random, kinds), solver=solver, top=top)


@pytest.mark.parametrize("feature", [*FEATURES, *CAPACITY_FEATURES])
@with_random(1)
def test_rules_with_each_feature(solver, feature, random):
    check_solve(random_study(random, features=[feature]), solver=solver)


@pytest.mark.usefixtures("either_path")
@with_random(2)
def test_thousands_of_plans(random):
    check_solve(random_study(random, features=["large"]))


@with_random(2)
def test_the_cheapest_number_of_sites(solver, random):
    features = ["opening_cost", *random.choice(CAPACITY_FEATURES, int(random.random() < 0.2))]
    judge = random_study(random, features=features).with_keys(p="auto")
    fewest = 0 if "unserved_cost" in judge.spec else 1
    check_solve(judge, range(fewest, len(judge.tables.sites) + 1), solver=solver)


@with_random(2)
def test_the_fewest_sites(solver, random):
    """More sites may break a rule that fewer keep, so every number is tried in turn."""
    features = random.choice(CAPACITY_FEATURES, int(random.random() < 0.2)).tolist()
    has_limit = random.random() < 0.5
    kinds = [] if has_limit else [random.choice(["share", "share in each", "mean", "mean_rise"])]
    features += ["max_distance"] * has_limit
    judge = random_study(random, kinds, features, never=["unserved_cost", "coverage"])
    judge = judge.with_keys(p="least")
    assert has_limit or any(map(is_standard, judge.rules))
    sizes = range(1, len(judge.tables.sites) + 1)
    fewest = next(([size] for size in sizes if judge.allowed([size])), sizes)
    check_solve(judge, fewest, solver=solver)


@with_random(2)
def test_the_least_limit(solver, random):
    """A limit also changes who goes where, so every distance is tried in turn."""
    features = random.choice(CAPACITY_FEATURES, int(random.random() < 0.2)).tolist()
    judge = random_study(random, features=features, never=["unserved_cost", "max_distance"])
    sizes = [judge.spec["p"]]
    distances = judge.tables.distance_at_means
    limited = (
        judge.with_keys(max_distance=d) for d in np.unique(distances[np.isfinite(distances)])
    )
    tightest = next((judge for judge in limited if judge.allowed(sizes)), None)
    network = network_of(judge.with_keys(max_distance="least"))
    options = {"samples": SAMPLES, "top": 3, "ideal_gap": 0, "solver": solver}
    if tightest is None:
        with pytest.raises(urpm.InfeasibleError):
            urpm.solve(network, **options)
        return
    result = urpm.solve(network, **options)
    answer = result.to_dict()
    assert answer["max_distance"] == about(tightest.spec["max_distance"])
    assert answer["max_distance_bound"] == answer["max_distance"]
    check_result(tightest, sizes, result, top=3)


@with_random(3)
def test_rules_that_conflict(solver, random):
    features = random.choice(CAPACITY_FEATURES, int(random.random() < 0.2)).tolist()
    judge = random_study(random, features=features)
    while judge.allowed([judge.spec["p"]]):
        judge = random_study(random, features=features)
    check_solve(judge, solver=solver)


@with_random(8)
def test_a_standard_bounds_the_figure_that_results_report(random):
    features = random.choice(CAPACITY_FEATURES, int(random.random() < 0.2)).tolist()
    judge = feasible_study(random, ["share", "mean"], features, never=["coverage"])
    within = judge.rules[0]["within"]
    answer = urpm.solve(network_of(judge), within=within, samples=SAMPLES, ideal=False).to_dict()
    best = answer["plans"][0]
    share_line, mean_line, *_ = answer["rules"]
    assert share_line["value"] == about(best["share_within"])
    assert mean_line["value"] == about(best["mean_distance"])
