"""Tests of every criterion and allocation against brute force, by enumeration and by search.

The last tests cover sweeps, compared plans, and the evidence that comes with a result.
"""

import numpy as np
import pytest
from helpers import (
    PAPER,
    expected_costs,
    networks,
    plan_costs,
    plan_means,
    random_roads,
    run,
    run_json,
    scenario_costs,
)
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import urpm
from urpm.chance import criteria
from urpm.pipeline.search import risk
from urpm.scenarios.grid import Beliefs
from urpm.scenarios.scenarios import Scenarios

SAMPLES = 24
# The plans of the paper's example whose area differs under adaptive allocation.
ADAPTIVE_AREAS = {
    ("v3", "v4"): 18.1094,
    ("v1", "v2"): 20.4792,
    ("v5", "v6"): 20.5417,
    ("v1", "v5"): 25.9792,
}


def loss(kind, level, costs):
    """Return a criterion's score from its definition, with a sign such that less is better."""
    ordered = np.sort(costs)
    if kind == "quantile":
        return np.interp(level, (np.arange(len(costs)) + 0.5) / len(costs), ordered)
    if kind == "tail":
        fine = np.repeat(ordered, 20)
        return fine[round(level * len(fine)) :].mean()
    return -np.mean(costs <= level) if kind == "chance" else costs.mean()


def has_rival_sites(network, tables):
    """Return whether a client has two sites of equal expected cost that differ in some scenario.

    Fixed allocation may take either, so a plan's spread is not defined.
    """
    expected = np.minimum(expected_costs(network, tables), 1e9)
    tables = np.minimum(tables, 1e9)
    is_tied = abs(expected[..., None] - expected[:, None]) < 1e-9  # [client, site, site]
    ever_differs = abs(tables[..., None] - tables[:, :, None]).max(axis=0) > 1e-9
    return (is_tied & ever_differs).any()


@pytest.mark.slow
@settings(max_examples=2 * settings().max_examples)
@given(
    networks(("LUZC", "UC", "LZC")),
    st.sampled_from(["area", "quantile", "tail", "chance"]),
    st.sampled_from(["fixed", "adaptive"]),
    st.sampled_from([0.25, 0.5, 0.9]),
    st.booleans(),
)
@pytest.mark.usefixtures("either_path")
def test_against_brute_force(monkeypatch, case, kind, allocation, level, enumerated):
    """Every reported figure is right, and so is every bound and rank that is called proven."""
    network, p = case
    monkeypatch.setattr(risk, "ENUMERATED_TERMS", 1e12 * enumerated)
    tables = scenario_costs(network, SAMPLES)
    assume(allocation == "adaptive" or kind == "area" or not has_rival_sites(network, tables))
    costs_of = plan_costs(network, p, tables, allocation)
    means = plan_means(network, p, tables, allocation)
    cheapest_plan = min(means, key=means.get)
    if kind == "quantile" and not network.count("random"):
        level = (round(level * SAMPLES) + 0.5) / SAMPLES  # a level that is among the scenarios
    if kind == "chance":  # the level becomes a budget, within the cheapest plan's range of costs
        costs = costs_of[cheapest_plan]
        assume(np.ptp(costs) > 1e-3)
        level = float(f"{costs.min() + level * np.ptp(costs) + 1e-5:.9f}")
    if kind == "area":
        criterion = kind
        losses = means
    else:
        criterion = f"{kind}:{level!r}"
        losses = {sites: loss(kind, level, costs) for sites, costs in costs_of.items()}

    result = urpm.solve(
        network, p, samples=SAMPLES, top=3, criterion=criterion, allocation=allocation
    )
    sign = -1 if kind == "chance" else 1
    reported = [sign * plan.objective for plan in result.plans]
    ranked = sorted(losses.values())
    assert reported == pytest.approx([losses[plan.sites] for plan in result.plans])
    reported_means = [plan.expected_cost for plan in result.plans]
    assert reported_means == pytest.approx([means[plan.sites] for plan in result.plans])
    assert sign * result.bound <= ranked[0] + 1e-7
    assert reported[: result.proven_ranks] == pytest.approx(ranked[: result.proven_ranks])
    if allocation == "fixed":
        assert reported[0] <= losses[cheapest_plan] + 1e-7
    if enumerated or kind in ("area", "tail") or not network.count("random"):
        assert (result.status, result.proven_ranks) == ("optimal", len(reported))


@pytest.mark.parametrize("enumerated", [True, False])
@pytest.mark.usefixtures("either_path")
def test_a_new_criterion_is_one_class(monkeypatch, tmp_path, enumerated):
    """A class with only a `score` is enough to solve by, to store and to rank again."""

    class Worst(criteria.Criterion):
        example = "worst"
        measure = "greatest cost"

        def score(self, costs):
            return costs.max(axis=-1)

    monkeypatch.setitem(criteria.CRITERIA, "worst", Worst)
    monkeypatch.setattr(risk, "ENUMERATED_TERMS", 1e12 * enumerated)
    network = random_roads(3, 12)
    plans = plan_costs(network, 4, scenario_costs(network, SAMPLES), "adaptive")
    least = min(costs.max() for costs in plans.values())
    result = urpm.solve(network, 4, samples=SAMPLES, criterion="worst", allocation="adaptive")
    assert result.bound - 1e-9 <= least <= result.plans[0].objective + 1e-9
    assert result.status == "optimal" or not enumerated
    path = tmp_path / "result.npz"
    urpm.save(result, path)
    assert "Ranked by the greatest cost" in run("rank", path, path).stdout


@pytest.mark.usefixtures("either_path")
def test_a_problem_too_large_to_stack_still_has_a_valid_bound(monkeypatch):
    network = random_roads(3, 20)
    options = {"samples": 32, "allocation": "adaptive"}
    exact = urpm.solve(network, 4, **options)
    monkeypatch.setattr(risk, "ENUMERATED_TERMS", 0)
    monkeypatch.setattr(risk, "can_stack", lambda *_: False)
    rough = urpm.solve(network, 4, **options)
    assert rough.status == "feasible"
    assert 0 < rough.bound <= exact.plans[0].objective <= rough.plans[0].objective


def test_the_papers_example_with_adaptive_allocation():
    fixed = {plan.sites: plan.area for plan in urpm.solve(PAPER).plans}
    adaptive = {plan.sites: plan.area for plan in urpm.solve(PAPER, allocation="adaptive").plans}
    assert adaptive == pytest.approx(fixed | ADAPTIVE_AREAS, abs=0.003)


@pytest.mark.parametrize(("size", "level"), [(8, 0.5), (60, 0.5), (60, 0.83)])
def test_without_random_values_a_quantile_is_one_deterministic_solve(size, level):
    network = random_roads(size, size, kinds="LZC")
    scenario = Scenarios(network, Beliefs(np.array([level])), 1).costs_in(0)
    matrix = np.array([scenario.serve(np.array([site])) for site in range(size)])
    optimum = urpm.solve(urpm.from_arrays(distances=matrix.T), 5).plans[0].objective
    result = urpm.solve(
        network, 5, criterion=f"quantile:{level}", allocation="adaptive", ideal=False
    )
    assert result.status == "optimal"
    assert result.plans[0].objective == pytest.approx(optimum, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("criterion", ["tail:0.8", "quantile:0.9", "chance:28"])
def test_rank_scores_anew_and_claims_no_more_than_was_searched(criterion):
    ideal = urpm.ideal(PAPER)
    solved = urpm.solve(PAPER, criterion=criterion)
    rescored = urpm.rank(ideal, urpm.cdf(PAPER), criterion=criterion)
    assert (rescored.status, rescored.plans) == ("feasible", solved.plans)
    assert urpm.rank(ideal, urpm.cdf(PAPER, criterion=criterion)).to_dict() == solved.to_dict()


def test_rank_refuses_mixed_allocations():
    with pytest.raises(urpm.InputError, match="same `allocation`"):
        urpm.rank(urpm.ideal(PAPER), urpm.cdf(PAPER), urpm.cdf(PAPER, allocation="adaptive"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "--criterion", "quantile:90"], "above 0 and below 1"),
        (["solve", "--criterion", "tail"], "above 0 and below 1"),
        (["solve", "--criterion", "tale:0.9"], "Did you mean 'tail'"),
        (["solve", "--criterion", "chance:lots"], "needs a budget"),
        (
            ["solve", "--criterion", "chance:5"],
            "no plan meets this budget in any scenario. Choose one from about 20",
        ),
        (["solve", "--criterion", "chance:500"], "every plan meets this budget"),
        (["solve", "--compare", "v1,v9"], "'v9' is not a site"),
        (["sweep", "-p", "1..2", "--criterion", "chance:1"], "no p meets this budget"),
        (["sweep", "-p", "4..2"], "least p first"),
        (["sweep", "-p", "0..3"], "Choose p from 1 to 6"),
        (["sweep", "-p", "1..9"], "Choose p from 1 to 6"),
    ],
)
def test_bad_values_give_the_useful_range(arguments, words):
    result = run(*arguments, PAPER)
    assert result.exit_code == 2
    assert words in result.stderr


@pytest.mark.slow
def test_a_sweep_is_a_solve_for_each_p(tmp_path):
    summaries = run_json("sweep", PAPER, "-p", "1..6", "-o", tmp_path / "sweep.npz")
    costs = [summary["plans"][0]["expected_cost"] for summary in summaries]
    savings = [summary.pop("saving") for summary in summaries]
    assert savings == [None, *-np.diff(costs)]
    assert summaries == [urpm.solve(PAPER, p, ideal=False).to_dict() for p in range(1, 7)]
    assert summaries == [result.to_dict() for result in urpm.read(tmp_path / "sweep.npz")]
    assert "26.75" in run("sweep", PAPER, "-p", "1,2").stdout


def test_a_sweep_skips_a_p_that_cannot_serve_everyone():
    parts = urpm.from_arrays(edges=[("a", "b", 1), ("c", "d", 2)])
    assert [result.plans[0].objective for result in urpm.sweep(parts, range(1, 4))] == [3, 1]


def test_a_compared_plan_joins_the_ranking():
    summary = run_json("solve", PAPER, "--top", 1, "--compare", "v5, v2")
    assert [(plan["sites"], plan["named"]) for plan in summary["plans"]] == [
        (["v2", "v4"], False),
        (["v2", "v5"], True),
    ]
    assert (summary["status"], summary["proven_ranks"]) == ("optimal", 1)


def test_the_evidence_against_closed_forms():
    """Site 0 costs 12α², whose mean is 4 but which is 3 at the mean α. Site 1 costs 7α."""
    network = urpm.from_arrays(distances=[["L(0, 6)", "U(3, 4)"]], weights=["L(0, 2)"])
    summary = urpm.solve(network, 1).to_dict()
    assert summary["mean_value_plan"].pop("sites") == ["0"]
    figures = {"cost_at_means": 3, "expected_cost": 4, "objective": 4}
    assert summary["mean_value_plan"] == pytest.approx(figures, abs=1e-3)
    assert summary["site_frequency"] == pytest.approx({"0": 3.5 / 6, "1": 2.5 / 6}, abs=0.005)
    assert summary["runner_up"]["verdict"] == "worse"
    assert summary["runner_up"]["difference"] == pytest.approx(0.5, abs=1e-3)
    assert summary["fresh"]["expected_cost"] == pytest.approx(3.5, abs=1e-3)
    assert summary["fresh"]["expected_cost"] != summary["plans"][0]["expected_cost"]
    assert summary["foresight_saving"] == summary["plans"][0]["area"] > 0


def test_a_close_runner_up_says_how_many_samples_would_settle_it():
    edges = [("home", 0, "U(0, 2)"), ("home", 1, "U(0.01, 2.01)")]
    network = urpm.from_arrays(edges=edges, clients=["home", 0, 1], weights=[1, 0, 0], sites=[0, 1])
    close = urpm.solve(network, 1, samples=32).to_dict()["runner_up"]
    assert close["verdict"] == "unclear"
    settled = urpm.solve(network, 1, samples=close["samples_needed"])
    assert (settled.plans[0].sites, settled.to_dict()["runner_up"]["verdict"]) == (("0",), "worse")
