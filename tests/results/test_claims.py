"""A result claims no more than its numbers support."""

import math

import numpy as np
import pytest
from helpers import (
    PAPER,
    plan_costs,
    plan_means,
    random_roads,
    run,
    run_json,
    scenario_costs,
    write,
)

import urpm
from benchmarks.sections.interval_coverage import CASES, measure_coverage
from urpm.outputs.text.findings import describe_uncertainty
from urpm.outputs.text.quantities import ResultFormatter
from urpm.pipeline.search import risk
from urpm.solvers.lagrangian.solver import Lagrangian

SURGE = "discrete(1=0.999, 10000=0.001)"


def two_towns(weight_of_b, length=10, weight_of_a=5):
    weights = [weight_of_a, weight_of_b]
    return urpm.from_arrays(edges=[("a", "b", length)], clients=["a", "b"], weights=weights)


@pytest.mark.parametrize("seed", range(4))
def test_a_rare_surge_decides_the_plan(seed):
    result = urpm.solve(two_towns(SURGE), 1, samples=256, seed=seed)
    assert [(plan.sites, plan.expected_cost_se) for plan in result.plans] == [
        (("b",), 0),
        (("a",), 0),
    ]
    assert [plan.expected_cost for plan in result.plans] == pytest.approx([50, 109.99])
    assert (result.status, result.to_dict()["expected_costs"]) == ("optimal", "exact")
    low, high = result.plans[0].area_ci
    assert low < 39.96 < high
    assert result.ideal.expected_cost + result.plans[0].area == pytest.approx(50)


def test_a_heavy_belief_decides_the_plan():
    result = urpm.solve(two_towns("uncertain_lognormal(0, 1.5)", weight_of_a=4.5), 1)
    angle = 1.5 * math.sqrt(3)
    assert [plan.expected_cost for plan in result.plans] == pytest.approx(
        [45, 10 * angle / math.sin(angle)]
    )


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.usefixtures("either_path")
def test_rare_closures_never_change_the_plan(seed):
    random = np.random.default_rng(0)
    minutes = random.integers(5, 60, (20, 12))
    chance = random.choice([0.001, 0.0003], (20, 12))
    cells = np.vectorize("discrete({}={}, 9999={})".format)(minutes, 1 - chance, chance)
    true_plans = urpm.solve(
        urpm.from_arrays(distances=minutes + chance * (9999 - minutes)), 4
    ).plans
    result = urpm.solve(urpm.from_arrays(distances=cells), 4, samples=64, seed=seed, ideal=False)
    assert [plan.sites for plan in result.plans] == [plan.sites for plan in true_plans]
    assert [plan.expected_cost for plan in result.plans] == pytest.approx(
        [plan.objective for plan in true_plans]
    )
    assert (result.status, result.warnings) == ("optimal", [])


def test_a_heavy_weight_is_put_at_its_mean_where_paths_are_sampled():
    best, runner_up = urpm.solve(two_towns(SURGE, "U(9, 11)"), 1, samples=256).plans
    assert (best.sites, runner_up.expected_cost) == (("b",), pytest.approx(109.99, rel=1e-3))


def test_a_sample_that_cannot_weigh_a_closure_says_so(tmp_path, caplog):
    spec = write(tmp_path, "p: 1\nedges: [[a, b, 'discrete(9=0.999, 9999=0.001)'], [b, c, 4]]")
    printed = " ".join(run("solve", spec).stdout.split())
    assert "cannot be trusted: for the length discrete(9=0.999, 9999=0.001)," in printed
    assert "Proven" not in printed
    assert "cannot be trusted" in run("solve", spec, "--format", "csv").stderr
    ideal_run = run("ideal", spec, "-o", tmp_path / "i.npz")
    assert "cannot be trusted" in " ".join(ideal_run.stdout.split())
    answer = run_json("solve", spec)
    assert (answer["status"], answer["expected_costs"]) == ("feasible", "sampled")
    assert len(answer["warnings"]) == 1
    assert run_json("solve", spec, "--samples", 32768)["status"] == "optimal"


@pytest.mark.parametrize("options", [{}, {"samples": 16}, {"grid": 0.05}])
def test_belief_levels_have_an_error_that_covers_the_truth(options):
    """Site a costs (1 + 2α)·(2 + 6α), whose mean is 11, and site b 5·(2 + 6α)."""
    plan = urpm.solve(two_towns("L(1, 3)", "L(2, 8)"), 1, **options).plans[0]
    assert 0 < abs(plan.expected_cost - 11) < 2 * plan.expected_cost_se
    assert plan.area == 0 < plan.area_se


def test_one_belief_level_has_an_unknown_error():
    assert urpm.solve(two_towns("L(1, 3)", "L(2, 8)"), 1, samples=1).plans[0].area_se is None


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_intervals_cover_the_truth_or_come_with_a_warning(name):
    coverage = measure_coverage(name, seeds=30, samples=256)
    assert coverage.warned == ("ordinary" not in name)
    assert coverage.warned or min(coverage.cost, coverage.area) >= 0.8


def test_a_loose_ideal_is_reported():
    network = random_roads(5, 60, sites=40)
    exact = urpm.solve(network, 6, samples=32, ideal_gap=0)
    loose = urpm.solve(network, 6, samples=32, ideal_gap=0.2)
    assert loose.plans[0].area < exact.plans[0].area < loose.plans[0].area_max
    assert exact.plans[0].area_max == exact.plans[0].area
    assert "--ideal-gap" in " ".join(describe_uncertainty(ResultFormatter(loose)))
    assert "--ideal-gap" not in " ".join(describe_uncertainty(ResultFormatter(exact)))


def test_a_named_plan_is_given_no_place_that_it_may_not_hold():
    arguments = ["solve", PAPER, "--compare", "v2,v5", "--top"]
    printed = run(*arguments, 1).stdout
    assert ("runner-up" in printed, "\n-  v2, v5 (named)" in printed) == (False, True)
    answer = run_json(*arguments, 1)
    assert answer["runner_up"] is None
    assert [plan["placed"] for plan in answer["plans"]] == [True, False]
    assert "15  v2, v5 (named)" in run(*arguments, 15).stdout


def test_adaptive_loads_follow_the_nearest_site():
    """The large client is nearer to site 0 in two scenarios out of five."""
    network = urpm.from_arrays(distances=[["U(0, 10)", 4], [0, 9], [9, 0]], weights=[100, 1, 1])
    result = urpm.solve(network, 2, allocation="adaptive")
    figures = [
        (catchment.site, catchment.demand, catchment.mean_distance)
        for catchment in result.best.catchments
    ]
    assert np.array(figures) == pytest.approx(
        np.array([(1, 61, 240 / 61), (0, 41, 80 / 41)]), rel=1e-2
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kinds", ["LZC", "LUZC"])
@pytest.mark.usefixtures("either_path")
def test_ties_under_chance_go_to_the_lower_expected_cost(monkeypatch, seed, kinds):
    monkeypatch.setattr(risk, "ENUMERATED_TERMS", 0)
    network = random_roads(seed, 14, kinds=kinds)
    tables = scenario_costs(network, 4)
    costs = plan_costs(network, 4, tables, "adaptive")
    means = plan_means(network, 4, tables, "adaptive")
    budget = 1.001 * np.sort([np.sort(by_scenario)[2] for by_scenario in costs.values()])[30]
    sort_keys = {sites: (-np.mean(costs[sites] <= budget), means[sites]) for sites in costs}
    result = urpm.solve(
        network, 4, samples=4, top=1, criterion=f"chance:{budget}", allocation="adaptive"
    )
    assert sort_keys[result.plans[0].sites] == pytest.approx(min(sort_keys.values())) or (
        result.status == "feasible" and kinds == "LUZC"
    )


@pytest.mark.parametrize("criterion", ["tail:0.7", "quantile:0.7"])
@pytest.mark.usefixtures("either_path")
def test_the_risk_search_uses_the_solver_that_was_asked_for(monkeypatch, criterion):
    monkeypatch.setattr(risk, "ENUMERATED_TERMS", 0)
    network = random_roads(1, 12, kinds="LZC")
    options = {"samples": 8, "top": 1, "ideal": False}
    default = urpm.solve(network, 4, criterion=criterion, **options)
    monkeypatch.setattr(Lagrangian, "best_plans", None)
    mip = urpm.solve(network, 4, criterion=criterion, solver="mip", **options)
    assert mip.plans[0].objective == pytest.approx(default.plans[0].objective)


def test_two_roads_that_must_both_close_leave_the_ranking_in_doubt():
    road = "discrete(10=0.995, 4000000=0.005)"  # so A costs 110 on average
    edges = [("c", "A", road), ("c", "m", road), ("m", "A", 0), ("c", "B", 50)]
    network = urpm.from_arrays(
        edges=edges, clients=list("cmAB"), weights=[1, 0, 0, 0], sites=["A", "B"], directed=True
    )
    result = urpm.solve(network, 1)
    assert (result.status, result.evidence["runner_up"]["verdict"]) == ("feasible", "unclear")
    assert "at once" in result.warnings[0]
    assert result.plans[0].area_se > 0


@pytest.mark.parametrize(("level", "status"), [(0.9, "optimal"), (0.99995, "feasible")])
def test_a_quantile_is_proven_only_within_the_reach_of_the_sample(level, status):
    network = urpm.from_arrays(distances=[["discrete(10=0.9999, 1000000=0.0001)", 50]])
    assert urpm.solve(network, 1, criterion=f"quantile:{level}").status == status


def test_a_constant_far_client_leaves_the_fresh_error_alone():
    rows = [["U(1, 9)", "U(3, 8)"], [4, "U(2, 9)"]]
    errors = []
    for distance in (0, 1e9):
        network = urpm.from_arrays(distances=[*rows, [distance, distance]], weights=[1, 2, 1e5])
        result = urpm.solve(network, 1, criterion="tail:0.9", samples=256)
        errors.append(result.evidence["fresh"]["expected_cost_se"])
    assert errors[1] < errors[0] + 0.01  # floats near 1e14 are 1/64 apart
