"""Tests of `cost`, `unit_cost`, `supply` and `closing_cost` in small studies, against brute force.

About a third of the studies in this folder's other tests have money too. Those take it through
`p: auto`, `least`, sweeps, the criteria, named plans and the three stages.
"""

import pytest

import urpm
from black_box.checks import about, check_ideal, check_losses, check_result, check_solve, network_of
from black_box.money_checks import check_adaptive_money
from black_box.money_studies import MONEY, SITE_MONEY
from black_box.seeds import pick, some, with_random
from black_box.studies import (
    CAPACITY_FEATURES,
    FEATURES,
    KINDS,
    SERVICE_KINDS,
    feasible_study,
    random_study,
)
from black_box.tables import SAMPLES
from black_box.tariffs import BELIEVED_SHAPES, TARIFFS
from urpm.pipeline.problem import time_budget
from urpm.pipeline.search import risk

pytestmark = pytest.mark.slow

FEATURES_WITH_MONEY = [*(f for f in FEATURES if f != "coverage"), *CAPACITY_FEATURES, "history"]


@pytest.mark.parametrize("feature", MONEY)
@with_random(1)
def test_each_kind_of_money_alone(feature, random):
    check_solve(random_study(random, features=[feature], money=False, rules=False))


@pytest.mark.parametrize("shape", TARIFFS)
@with_random(1)
def test_each_tariff_with_the_costs_of_sites(solver, shape, random):
    features = [shape, *some(random, SITE_MONEY, 2)]
    check_solve(
        random_study(random, features=features, money=False, rules=False, vary=True), solver=solver
    )


@pytest.mark.usefixtures("either_path")
@pytest.mark.parametrize("feature", FEATURES_WITH_MONEY)
@with_random(1)
def test_money_with_each_feature(feature, random):
    judge = random_study(random, features=[feature], money=True, rules=random.random() < 0.3)
    check_solve(judge)


@pytest.mark.parametrize("kind", KINDS)
@with_random(1)
def test_money_with_each_kind_of_rule(kind, random):
    check_solve(random_study(random, [kind], money=True))


@with_random(2)
def test_adaptive_allocation(monkeypatch, solver, random):
    """Clients may change sites even if no length varies, where the tariff holds a belief."""
    monkeypatch.setattr(risk, "ENUMERATED_TERMS", 1e12 * (random.random() < 0.3))
    features = ["history"] * (random.random() < 0.15)
    has_rules = random.random() < 0.3
    judge = feasible_study(
        random, (), features, never=[*SERVICE_KINDS, "coverage"], money=True, rules=has_rules
    )
    sizes = [judge.spec["p"]]
    options = {"samples": SAMPLES, "top": 3, "allocation": "adaptive", "solver": solver}
    result = urpm.solve(network_of(judge), ideal_gap=0, **options)
    answer = result.to_dict()
    allowed = judge.allowed(sizes)
    check_ideal(judge, sizes, result.ideal)

    listed = judge.flags_of(plan["sites"] for plan in answer["plans"])
    assert result.cdfs.costs == about(judge.least_scenario_costs(listed))
    if answer["expected_costs"] == "exact" and not judge.tables.lengths_vary:
        check_result(judge, sizes, result, top=3)  # which passes only if nobody changes site
        return
    means = judge.least_scenario_costs(judge.flags_of(allowed)).mean(axis=1)
    check_losses(dict(zip(allowed, means, strict=True)), result)
    for plan, reported in zip(listed, answer["plans"], strict=True):
        check_adaptive_money(judge, plan, reported)


@with_random(3)
def test_adaptive_allocation_refuses_rules_on_service_where_the_tariff_varies(random):
    """Beliefs and unit costs can move a client between sites, so the rule must be refused."""
    features = [pick(random, BELIEVED_SHAPES), "unit_cost"]
    judge = feasible_study(random, [pick(random, SERVICE_KINDS)], features, vary=False, money=False)
    with pytest.raises(urpm.InputError, match="adaptive"):
        urpm.solve(network_of(judge), samples=SAMPLES, allocation="adaptive")


def test_a_tied_client_pays_the_nearer_site_in_every_scenario():
    spec = {
        "vertices": {"a": 1},
        "sites": [{"id": "far", "unit_cost": 0}, {"id": "near", "unit_cost": 6}],
        "distances": [["a", "far", 4], ["a", "near", 0]],
        "cost": "L(0.5, 2.5) * distance",
    }
    result = urpm.solve(urpm.from_spec(spec), 2, samples=SAMPLES)
    assert result.to_dict()["assignment"] == {"a": "near"}
    assert result.cdfs.costs[0] == about([6] * SAMPLES)


def with_a_cheap_far_site(mean_journey):
    """Return a network whose client goes 4 to a cheap site, unless a limit makes it go 1."""
    spec = {
        "vertices": {"a": 1},
        "sites": [{"id": "far", "unit_cost": 0}, {"id": "near", "unit_cost": 9}],
        "distances": [["a", "far", 4], ["a", "near", 1]],
        "max_distance": "least",
        "rules": [{"mean": mean_journey}],
    }
    return urpm.from_spec(spec)


def test_the_least_limit_may_be_what_keeps_a_standard():
    answer = urpm.solve(with_a_cheap_far_site(mean_journey=2), 2).to_dict()
    assert (answer["max_distance"], answer["status"]) == (1, "optimal")
    assert answer["assignment"] == {"a": "near"}


def test_a_standard_that_no_limit_keeps_has_no_plan():
    with pytest.raises(urpm.InfeasibleError):
        urpm.solve(with_a_cheap_far_site(mean_journey=0.5), 2)


def test_a_limit_that_there_was_no_time_to_try_is_not_ruled_out(monkeypatch):
    """The try at each limit runs out of its share of the time, while the run has plenty left."""
    monkeypatch.setattr(time_budget, "FURTHER_ATTEMPT", time_budget.Share(1e-12))
    with pytest.raises(urpm.UrpmError, match="in the time, though there may be one"):
        urpm.solve(with_a_cheap_far_site(mean_journey=2), 2, solver="mip", time_limit=1e6)


@pytest.mark.parametrize("seed", range(3))
def test_the_sampling_error_of_rents_is_not_called_travel(seed):
    spec = {
        "vertices": {"a": 1, "b": 1},
        "sites": [{"id": site, "opening_cost": "lognormal(8, 1)"} for site in "ab"],
        "distances": [["a", "b", "U(1, 2)"]],
        "cost": "1 + distance",
    }
    result = urpm.solve(urpm.from_spec(spec), 2, samples=64, seed=seed, allocation="adaptive")
    assert result.plans[0].cost_parts["travel"] == about(2)
