"""Tests of rules with each criterion and allocation, and in sweeps and the three stages."""

import numpy as np
import pytest

import urpm
from black_box.checks import (
    about,
    check_best_plan,
    check_ideal,
    check_losses,
    check_priced_plan,
    check_ranking,
    check_result,
    network_of,
)
from black_box.seeds import with_random
from black_box.studies import CAPACITY_FEATURES, SERVICE_KINDS, feasible_study
from black_box.tables import SAMPLES
from urpm.pipeline.search import risk

pytestmark = pytest.mark.slow

QUANTILE_RANK = 5  # of the scenarios, from 0, so that the quantile needs no interpolation
TAIL_COUNT = 2  # the number of scenarios in the tail


def criterion_and_losses(random, kind, costs):
    """Return a criterion's text and each plan's loss under it, from costs as [plan, scenario]."""
    in_order = np.sort(costs)
    if kind == "quantile":
        return f"quantile:{(QUANTILE_RANK + 0.5) / SAMPLES}", in_order[:, QUANTILE_RANK]
    if kind == "tail":
        return f"tail:{1 - TAIL_COUNT / SAMPLES}", in_order[:, -TAIL_COUNT:].mean(axis=1)
    budget = round(random.choice(in_order[:, 1:-1].min(axis=0)) + 0.0011, 4)
    return f"chance:{budget}", -np.mean(costs <= budget, axis=1)


@pytest.mark.parametrize("kind", ["quantile", "tail", "chance"])
@with_random(1)
def test_each_criterion(monkeypatch, solver, kind, random):
    """The risk search is made to search in most examples, though it could try every plan."""
    is_enumerated = random.random() < 0.3
    monkeypatch.setattr(risk, "ENUMERATED_TERMS", 1e12 * is_enumerated)
    judge = feasible_study(random, vary=True, never=["coverage"])
    allowed = judge.allowed([judge.spec["p"]])
    plans = judge.flags_of(allowed)
    costs = judge.scenario_costs(plans, judge.flows(plans))
    criterion, losses = criterion_and_losses(random, kind, costs)
    if (
        np.ptp(costs, axis=1).min() < 0.01
    ):  # some plan's cost is certain, so a budget may be refused
        return
    options = {"samples": SAMPLES, "top": 3, "criterion": criterion, "solver": solver}
    result = urpm.solve(network_of(judge), **options)
    check_losses(dict(zip(allowed, losses, strict=True)), result, -1 if kind == "chance" else 1)
    check_best_plan(judge, result.to_dict())
    assert result.status == "optimal" or kind != "tail"


@with_random(1)
def test_a_criterion_under_capacities_keeps_the_rules(solver, random):
    judge = feasible_study(random, features=[random.choice(CAPACITY_FEATURES)], vary=True)
    criterion = str(random.choice(["tail:0.75", "quantile:0.7"]))
    result = urpm.solve(network_of(judge), samples=SAMPLES, criterion=criterion, solver=solver)
    assert {plan.sites for plan in result.plans} <= judge.allowed([judge.spec["p"]]).keys()
    check_best_plan(judge, result.to_dict())


@with_random(1)
def test_adaptive_allocation_keeps_rules_on_sites(monkeypatch, solver, random):
    monkeypatch.setattr(risk, "ENUMERATED_TERMS", 1e12 * (random.random() < 0.3))
    judge = feasible_study(random, vary=True, never=SERVICE_KINDS, money=False)
    allowed = judge.allowed([judge.spec["p"]])
    losses = allowed
    if judge.tables.lengths_vary:
        means = judge.least_scenario_costs(judge.flags_of(allowed)).mean(axis=1)
        losses = dict(zip(allowed, means, strict=True))
    options = {"samples": SAMPLES, "top": 3, "allocation": "adaptive", "solver": solver}
    check_losses(losses, urpm.solve(network_of(judge), **options))


@pytest.mark.parametrize("kind", SERVICE_KINDS)
@with_random(1)
def test_adaptive_allocation_refuses_rules_on_service_where_lengths_vary(kind, random):
    judge = feasible_study(random, [kind], vary=True, money=False)
    options = {"samples": SAMPLES, "top": 3, "allocation": "adaptive", "ideal_gap": 0}
    if judge.tables.lengths_vary:
        with pytest.raises(urpm.InputError, match="adaptive"):
            urpm.solve(network_of(judge), **options)
    else:
        result = urpm.solve(network_of(judge), **options)
        check_ranking(judge.allowed([judge.spec["p"]]), result.to_dict(), top=3)


@with_random(1)
def test_a_sweep_of_sizes_leaves_out_just_those_without_a_plan(solver, random):
    judge = feasible_study(random)
    sizes = range(max(1, judge.is_existing.sum()), 6)
    results = urpm.sweep(network_of(judge), sizes, samples=SAMPLES, top=2, solver=solver)
    possible_sizes = [size for size in sizes if judge.allowed([size])]
    assert [len(result.plans[0].sites) for result in results] == possible_sizes
    for size, result in zip(possible_sizes, results, strict=True):
        check_result(judge, [size], result, top=2)


@with_random(1)
def test_a_sweep_of_limits_leaves_out_just_those_without_a_plan(solver, random):
    judge = feasible_study(random, never=["max_distance"])
    sizes = [judge.spec["p"]]
    limits = [4, 6, 9, 1000]
    options = {"samples": SAMPLES, "top": 2, "solver": solver}
    results = urpm.sweep(network_of(judge), None, max_distance=limits, **options)
    limited = [judge.with_keys(max_distance=limit) for limit in limits]
    possible = [judge for judge in limited if judge.allowed(sizes)]
    for limited_judge, result in zip(possible, results, strict=True):
        assert result.to_dict()["max_distance"] == limited_judge.spec["max_distance"]
        check_result(limited_judge, sizes, result, top=2)


@with_random(1)
def test_the_three_stages_through_their_files(tmp_path, solver, random):
    judge = feasible_study(random)
    sizes = [judge.spec["p"]]
    network = network_of(judge)
    options = {"samples": SAMPLES, "top": 3, "ideal_gap": 0, "solver": solver}
    ideal = urpm.ideal(network, **options)
    check_ideal(judge, sizes, ideal)
    urpm.save(ideal, tmp_path / "ideal.npz")
    urpm.save(urpm.cdf(network, **options), tmp_path / "cdfs.npz")
    check_result(judge, sizes, urpm.rank(tmp_path / "ideal.npz", tmp_path / "cdfs.npz"), top=3)


@with_random(4)
def test_named_plans_say_what_they_break_and_are_then_not_ranked(random):
    judge = feasible_study(random)
    sizes = [judge.spec["p"]]
    servable = list(judge.with_only([]).allowed(sizes))
    named = [servable[k] for k in random.permutation(len(servable))[:4]]
    answer = urpm.solve(network_of(judge), samples=SAMPLES, top=2, compare=named).to_dict()
    allowed = judge.allowed(sizes)
    assert answer["plans"][0]["expected_cost"] == about(min(allowed.values()))
    assert {tuple(plan["sites"]) for plan in answer["plans"] if plan["named"]} == set(named)
    for plan in answer["plans"]:
        check_priced_plan(judge, plan)
        if plan["breaks"]:
            assert (plan["placed"], plan["area"]) == (False, None)
