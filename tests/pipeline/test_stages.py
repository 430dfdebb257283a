"""The three algorithms against brute force, and against each other."""

import numpy as np
import pytest
from helpers import PAPER, networks, plan_costs, plan_means, random_roads, scenario_costs
from hypothesis import given

import urpm

PAPER_AREAS = {
    "v2 v4": 0, "v4 v5": 5, "v1 v4": 6.5, "v2 v3": 7.5833, "v2 v6": 8.75,
    "v1 v6": 13.25, "v1 v3": 14.0833, "v3 v5": 14.5833, "v4 v6": 17, "v3 v4": 18.25,
    "v3 v6": 18.25, "v1 v2": 20.5833, "v5 v6": 20.75, "v1 v5": 26.0833, "v2 v5": 36.4167,
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "tolerance"), [({}, 0.03), ({"samples": 65536}, 0.003), ({"grid": 0.01}, 0.06)]
)
def test_the_papers_example(options, tolerance):
    result = urpm.solve(PAPER, **options)
    areas = {" ".join(plan.sites): plan.area for plan in result.plans}
    assert areas == pytest.approx(PAPER_AREAS, abs=tolerance)
    best = result.plans[0]
    assert (result.status, best.sites, best.area) == ("optimal", ("v2", "v4"), 0)
    assert result.ideal.expected_cost == pytest.approx(26.75, abs=tolerance)


@pytest.mark.slow
@given(networks())
@pytest.mark.usefixtures("either_path")
def test_solve_matches_brute_force(case):
    network, p = case
    result = urpm.solve(network, p, samples=20, top=4, ideal_gap=0)
    tables = scenario_costs(network, 20)
    means = sorted(plan_means(network, p, tables).values())
    assert [plan.expected_cost for plan in result.plans] == pytest.approx(means[:4])
    ideal = np.min(list(plan_costs(network, p, tables, "adaptive").values()), axis=0)
    assert result.ideal.costs == pytest.approx(ideal)
    assert (result.status, result.proven_ranks) == ("optimal", len(result.plans))
    assert (result.cdfs.costs >= result.ideal.costs).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.usefixtures("either_path")
def test_the_stages_equal_solve_for_any_number_of_jobs(seed, tmp_path):
    network = random_roads(seed, 40)
    solved = urpm.solve(network, 5, samples=100, jobs=1)
    urpm.save(urpm.ideal(network, 5, samples=100, jobs=3), tmp_path / "ideal.npz")
    urpm.save(urpm.cdf(network, 5, samples=100, jobs=2), tmp_path / "cdfs.npz")
    staged = urpm.rank(tmp_path / "ideal.npz", tmp_path / "cdfs.npz")
    assert staged.to_dict() == solved.to_dict()
    assert (staged.ideal.costs == solved.ideal.costs).all()


@pytest.mark.usefixtures("either_path")
def test_mip_gives_the_same_answer():
    network = random_roads(4, 18)
    default, mip = (
        urpm.solve(network, 3, samples=6, top=3, ideal_gap=0, solver=solver)
        for solver in ("auto", "mip")
    )
    assert mip.status == "optimal"
    assert [plan.area for plan in mip.plans] == pytest.approx([plan.area for plan in default.plans])


def test_named_plans_are_evaluated_and_join_the_ranking():
    named = urpm.cdf(PAPER, sites=[["v4", "v1"]])
    ideal = urpm.ideal(PAPER)
    alone = urpm.rank(ideal, named)
    assert (alone.status, alone.bound) == ("evaluated", None)
    assert alone.plans[0].expected_cost == pytest.approx(
        23 / 3 + 25 / 4 + 41 / 6 + 25 / 2, abs=1e-3
    )
    both = urpm.rank(ideal, urpm.cdf(PAPER, top=2), named, named)
    assert (both.status, both.proven_ranks) == ("optimal", 3)
    assert [plan.named for plan in both.plans] == [False, False, True]


@pytest.mark.usefixtures("compiled")
def test_a_gap_is_not_called_optimal():
    costs = np.random.default_rng(0).random((60, 40))
    network = urpm.from_arrays(distances=costs)
    rough = urpm.solve(network, 5, gap=0.3)
    exact = urpm.solve(network, 5)
    assert rough.status == "feasible"
    assert 0 < rough.gap <= 0.3 + 1e-9
    assert rough.bound <= exact.plans[0].objective <= rough.plans[0].objective


@pytest.mark.parametrize(
    ("arrays", "p", "cost"),
    [
        ({"edges": [], "clients": ["only"]}, 1, 0),
        ({"edges": [("a", "b", 0), ("b", "c", 0)]}, 1, 0),
        ({"edges": [("a", "b", 2), ("b", "c", 2)]}, 3, 0),
        ({"edges": [("a", "b", 2), ("c", "d", 3)]}, 2, 5),
        ({"edges": [("a", "b", 2), ("a", "b", 1), ("a", "a", 0)]}, 1, 1),
        ({"edges": [("a", "b", "U(1, 2)")], "clients": list("ab"), "weights": [0, 0]}, 1, 0),
        (
            {
                "edges": [("a", "b", 2)],
                "clients": list("abc"),
                "weights": [1, 1, 0],
                "sites": ["a"],
            },
            1,
            2,
        ),
        ({"edges": [("a", "b", 1), ("b", "a", 5)], "directed": True, "sites": ["a"]}, 1, 5),
        ({"edges": [(k, k + 1, 1) for k in range(29)], "existing": [0]}, 1, 435),
        ({"distances": np.ones((30, 30)), "weights": ["discrete(0=0.5, 2=0.5)"] * 30}, 5, 30),
        ({"distances": [["L(1, 2)"] * 30] * 2, "weights": [0, 0]}, 9, 0),
    ],
)
@pytest.mark.usefixtures("either_path")
def test_corner_cases(arrays, p, cost):
    result = urpm.solve(urpm.from_arrays(**arrays), p, samples=32)
    assert (result.status, result.plans[0].expected_cost) == ("optimal", pytest.approx(cost))
    assert result.plans[0].area == pytest.approx(0)


@pytest.mark.parametrize(
    ("arrays", "p", "words"),
    [
        ({"edges": [("a", "b", 1), ("c", "d", 1)], "sites": ["a"]}, 1, "2 clients: c, d"),
        ({"edges": [("a", "b", 1), ("c", "d", 1)]}, 1, "2 separate parts .* at least 2 sites"),
        ({"edges": [("a", "b", 1), ("a", "c", 1)], "directed": True}, 1, "No plan of 1 site"),
        ({"edges": [(0, k, "U(1, 2)") for k in range(1, 20)], "directed": True}, 9, "No plan of 9"),
    ],
)
@pytest.mark.usefixtures("either_path")
def test_infeasible_networks_say_why(arrays, p, words):
    for stage in (urpm.solve, urpm.ideal):
        with pytest.raises(urpm.InfeasibleError, match=words):
            stage(urpm.from_arrays(**arrays), p)


@pytest.mark.parametrize("criterion", ["area", "tail:0.5"])
@pytest.mark.parametrize("samples", [1, 32])
def test_a_client_that_draws_no_demand_is_still_served_nearby(criterion, samples):
    def solve(distance, p):
        weights = [5, "discrete(0=0.999999, 9=0.000001)"]
        network = urpm.from_arrays(distances=[[1, 2], [distance, 1]], weights=weights)
        return urpm.solve(network, p, samples=samples, criterion=criterion)

    assert [plan.sites for plan in solve(np.inf, 1).plans] == [("1",)]
    assert solve(500, 2).assignment == {"0": "0", "1": "1"}


@pytest.mark.parametrize("criterion", ["area", "chance:6"])
def test_the_stages_equal_solve_on_constants(criterion):
    network = urpm.from_arrays(distances=[[0, 5, 15], [2, 0, 4], [3, 2, 0]], p=1)
    staged = urpm.rank(urpm.ideal(network), urpm.cdf(network, criterion=criterion))
    assert staged.to_dict() == urpm.solve(network, criterion=criterion).to_dict()
