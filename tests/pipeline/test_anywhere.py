"""Sites anywhere are where closed forms and brute force put them, and claim only what is true."""

import subprocess
import sys

import numpy as np
import pytest
from anywhere_helpers import (
    best_by_partition,
    distances,
    points_of,
    scattered,
    solve,
    spec_of,
)
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from scipy.spatial.transform import Rotation

import urpm
from urpm.pipeline.anywhere import placing
from urpm.runs.progress import Progress
from urpm.solvers.anywhere import territory
from urpm.solvers.anywhere.search import PointSearch

TRIANGLE = np.array([[0, 0], [10, 0], [5, 6]])
METRICS = ("euclidean", "manhattan", "haversine")
COSTS = {
    "distance": lambda d: d,
    "distance^3": lambda d: d**3,
    "sqrt(distance)": np.sqrt,
    "12 + 0.9 * max(distance, 25)": lambda d: 12 + 0.9 * np.maximum(d, 25),
    "min(distance, 30)": lambda d: np.minimum(d, 30),
    "5 * (distance > 15) + 9 * (distance > 30)": lambda d: 5.0 * (d > 15) + 9.0 * (d > 30),
    "distance + 40 * (distance >= 20)": lambda d: d + 40.0 * (d >= 20),
}


def best_cost(result):
    return result.plans[0].expected_cost


# Closed forms


def test_one_site_in_a_triangle_is_at_the_fermat_point_and_is_proven():
    result = solve(TRIANGLE, p=1)
    assert points_of(result)[0] == pytest.approx([5, 5 / np.sqrt(3)], abs=1e-6)
    assert (result.status, result.gap, result.bound) == ("optimal", 0, best_cost(result))
    assert best_cost(result) == pytest.approx(6 + 5 * np.sqrt(3), rel=1e-12)
    assert len(result.plans) == 1


@pytest.mark.parametrize("metric", METRICS)
def test_a_client_with_half_the_demand_gets_the_site_and_lends_its_id(metric):
    xy, weights = scattered(0, 9, metric)
    weights[4] = sum(weights) - weights[4] + 0.01
    result = solve(xy, weights, metric, p=1)
    assert (result.status, result.site_coordinates) == ("optimal", {"c4": xy[4].tolist()})


def test_a_site_leaves_a_client_that_only_just_fails_to_hold_it():
    result = solve([[0, 0], [10, 10], [10, -10]], [1.41, 1, 1], p=1)
    cosine = 1.41 / 2  # of the angle at which the two light clients balance the heavy one
    assert points_of(result)[0] == pytest.approx([10 - 10 / np.tan(np.arccos(cosine)), 0], abs=1e-4)


@pytest.mark.slow
def test_squared_distance_gives_the_centroid_of_the_mean_weights():
    xy, weights = scattered(1, 12)
    beliefs = [f"L(0, {2 * weight})" if weight % 2 else f"U(0, {2 * weight})" for weight in weights]
    result = solve(xy, beliefs, p=1, cost="distance^2")
    assert points_of(result)[0] == pytest.approx(np.average(xy, 0, weights), abs=1e-4)


def test_manhattan_distance_gives_the_weighted_medians():
    xy, weights = scattered(2, 15)
    weights[0] += 1 - sum(weights) % 2  # an odd total has one median
    result = solve(xy, weights, "manhattan", p=1)
    assert points_of(result)[0] == pytest.approx(np.median(np.repeat(xy, weights, 0), 0))
    assert result.status == "optimal"


@pytest.mark.slow
@pytest.mark.parametrize("metric", METRICS)
def test_one_site_is_proven_under_a_straight_tariff_and_no_other(metric):
    xy, weights = scattered(2, 9, metric)
    result = solve(xy, weights, metric, p=1, cost="5 + 2*distance")
    least_travel = best_cost(solve(xy, weights, metric, p=1))
    assert result.status == "optimal"
    assert best_cost(result) == pytest.approx(5 * sum(weights) + 2 * least_travel, rel=1e-9)
    for keys in ({"cost": "5 + sqrt(distance)"}, {"cost": "5 + distance", "unserved_cost": 999}):
        assert solve(xy, weights, metric, p=1, **keys).status == "feasible"


def test_a_limit_that_only_one_point_meets_is_met():
    result = solve([[0, 0], [6, 8]], [9, 1], p=1, max_distance=5)
    assert points_of(result)[0] == pytest.approx([3, 4])


@pytest.mark.parametrize(
    ("metric", "xy", "limit"),
    [
        ("manhattan", [[0, 0], [10, 0], [0, 10], [10, 10]], 10),
        ("euclidean", [[10, 5], [2, 9], [2, 1]], 5),
    ],
)
def test_a_point_where_several_circles_just_meet_is_found(metric, xy, limit):
    weights = range(1, len(xy) + 1)
    limited = solve(xy, weights, metric, p=1, max_distance=limit)
    assert points_of(limited)[0] == pytest.approx([5, 5])
    assert best_cost(solve(xy, weights, metric, p=1, objective="coverage", within=limit)) == 0


@pytest.mark.slow
def test_a_belief_in_the_cost_is_averaged_with_the_weight_that_shares_its_level():
    def cost_at(level, x):
        power = 1.5 + 2 * level
        return (1 + 8 * level) * (1 + x) ** power + 2 * (10 - x) ** power

    best = minimize_scalar(lambda x: quad(cost_at, 0, 1, x)[0], bounds=(0, 9))
    result = solve([[0, 0], [9, 0]], ["L(1, 9)", 2], p=1, cost="(1 + distance)^L(1.5, 3.5)")
    assert points_of(result)[0] == pytest.approx([best.x, 0], abs=1e-4)
    assert best_cost(result) == pytest.approx(best.fun, rel=1e-7)


def test_a_history_places_sites_by_its_mean_day():
    days = np.array([[1, 9, 2, 4], [5, 5, 6, 8], [3, 3, 3, 7]])
    network = urpm.from_arrays(points=TRIANGLE, sites="anywhere", history={"weights": days})
    result = urpm.solve(network, 1)
    assert best_cost(result) == pytest.approx(best_cost(solve(TRIANGLE, days.mean(axis=1), p=1)))
    each_day = [best_cost(solve(TRIANGLE, day.tolist(), p=1)) for day in days.T]
    assert sorted(result.ideal.costs) == pytest.approx(sorted(each_day), rel=1e-4)


# The globe


def turned(lon_lat, rotation):
    lon, lat = np.radians(lon_lat).T
    points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    x, y, z = rotation.apply(points).T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))


@pytest.mark.parametrize("angles", [(169.3, 0), (-10.8, -34.6), (-10.8, 145.4)])
def test_turning_the_globe_onto_the_date_line_or_a_pole_turns_the_plan(angles):
    xy, weights = scattered(3, 14, "haversine")
    rotation = Rotation.from_euler("zy", angles, degrees=True)
    assert np.ptp(turned(xy, rotation)[:, 0]) > 180
    before = solve(xy, weights, "haversine", p=3)
    after = solve(turned(xy, rotation), weights, "haversine", p=3)
    assert best_cost(after) == pytest.approx(best_cost(before), rel=1e-9)
    gaps = distances("haversine", turned(points_of(before), rotation), points_of(after))
    assert gaps.min(axis=1) == pytest.approx(0, abs=1e-3)


def test_a_ring_of_clients_gets_the_pole():
    result = solve([[lon, -80] for lon in range(-180, 180, 60)], metric="haversine", p=1)
    assert points_of(result)[0, 1] == pytest.approx(-90, abs=1e-5)


def test_one_site_for_the_whole_globe_is_not_called_proven():
    xy = np.array([[0, 0], [180, 0], [100, 30], [-100, -40], [20, 90]])
    result = solve(xy, [3, 2, 2, 2, 1], "haversine", p=1)
    grid = np.stack(np.meshgrid(np.arange(-180, 180), np.arange(-90, 91)), axis=2)
    assert best_cost(result) <= (distances("haversine", grid, xy) @ [3, 2, 2, 2, 1]).min() + 1e-6
    assert result.status == "feasible"


# Brute force


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(14))
def test_no_partition_of_the_clients_does_better(seed):
    metric = METRICS[seed % 3]
    formula, unit_cost = list(COSTS.items())[seed % len(COSTS)]
    xy, weights = scattered(seed, 7, metric)
    random = np.random.default_rng(seed)
    existing = ["c0"] if random.random() < 0.4 else []
    limit = 45 if random.random() < 0.4 else None
    unserved_cost = float(unit_cost(np.array(40))) if random.random() < 0.3 else None
    opening_cost = float(5 * unit_cost(np.array(35))) if random.random() < 0.3 else 0
    new_counts = range(7) if opening_cost else [2 + seed % 2]

    def client_costs(distance):
        within_limit = np.where(distance <= (limit or np.inf) + 1e-10, unit_cost(distance), np.inf)
        return np.multiply(weights, np.minimum(within_limit, unserved_cost or np.inf))

    keys = {"cost": formula, "max_distance": limit, "unserved_cost": unserved_cost}
    keys["sites"] = {"anywhere": True, "opening_cost": opening_cost}
    keys["p"] = "auto" if opening_cost else new_counts[0] + len(existing)
    result = solve(xy, weights, metric, existing=existing or None, **keys)
    for rank, plan in enumerate(result.plans):
        points = points_of(result, rank)
        travel = client_costs(distances(metric, points, xy).min(axis=0, initial=1e9)).sum()
        opening = opening_cost * (len(points) - len(existing))
        assert plan.expected_cost == pytest.approx(travel + opening, rel=1e-9)
    with np.errstate(invalid="ignore"):
        fixed = xy[: len(existing)]
        least = best_by_partition(metric, xy, client_costs, new_counts, fixed, opening_cost)
    assert best_cost(result) <= least * (1 + 1e-7)


@pytest.mark.slow
def test_the_ideal_is_each_scenarios_own_optimum():
    xy, _ = scattered(4, 6)
    days = np.random.default_rng(4).integers(0, 20, (6, 8))
    network = urpm.from_arrays(
        points=xy, sites="anywhere", history={"weights": days}, opening_cost=7
    )
    least = [best_by_partition("euclidean", xy, day.__mul__, [2], opening_cost=7) for day in days.T]
    assert sorted(urpm.solve(network, 2).ideal.costs) == pytest.approx(sorted(least), rel=1e-3)


def test_the_ideal_keeps_the_limit_on_a_day_when_a_client_has_no_demand():
    history = {"weights": [[1, 1, 1, 1], [0, 3, 0, 3]]}
    network = urpm.from_arrays(points=[[0, 0], [10, 0]], sites="anywhere", history=history)
    ideal = urpm.solve(network, 1, max_distance=7).ideal
    assert sorted(ideal.costs) == pytest.approx([3, 3, 16, 16], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"p": 4}, {"p": 5, "max_distance": 33, "existing": ["c1"]}])
def test_the_means_of_a_large_study_find_the_same_plan(monkeypatch, compiled, keys):
    xy, weights = scattered(5, 40)
    small = solve(xy, weights, **keys)
    monkeypatch.setattr(placing, "_MOST_CLIENTS_FOR_SWAPS", 0)
    monkeypatch.setattr(territory, "_MOST_SITES_COMPARED", 0)
    assert best_cost(solve(xy, weights, **keys)) == pytest.approx(best_cost(small))


# What is claimed


def test_an_unproven_plan_has_no_bound_of_any_kind():
    xy, weights = scattered(6, 12)
    answer = solve(xy, [f"U(0, {weight})" for weight in weights], p=3).to_dict()
    assert answer["status"] == "feasible" and answer["proven_ranks"] == 0
    bounds = (
        answer["bound"],
        answer["gap"],
        answer["ideal"]["bound"],
        answer["plans"][0]["area_max"],
    )
    assert bounds == (None, None, None, None)
    assert answer["foresight_saving"] > 0


def test_plans_differ_by_more_than_a_hair_and_beat_the_best_on_the_clients():
    xy, weights = scattered(7, 30)
    result = solve(xy, weights, p=3)
    assert best_cost(result) < best_cost(solve(xy, weights, p=3, sites=None))
    assert len(result.plans) == 5
    for rank in range(1, 5):
        moves = distances("euclidean", points_of(result, rank), points_of(result)).min(axis=1)
        assert moves.max() > result.plans[0].mean_distance / 5
    assert len(result.layout.sites) <= 15


def test_a_limit_that_is_not_met_is_not_called_impossible():
    with pytest.raises(urpm.UrpmError, match="No plan of 1 site was found") as caught:
        solve(TRIANGLE, p=1, max_distance=4)
    assert not isinstance(caught.value, urpm.InfeasibleError)


@pytest.mark.parametrize(
    ("xy", "weights", "keys"),
    [
        ([[3, 4]], [1], {"p": 1}),
        ([[3, 4], [3, 4], [5, 5]], [1, 1, 1], {"p": 3}),
        (TRIANGLE, [1, 0, 0], {"p": 3, "existing": ["c1"]}),
        (TRIANGLE, [0, 0, 0], {"p": 2, "existing": ["c0"]}),
        (TRIANGLE, [1, 1, 1], {"p": 2, "objective": "coverage", "within": 6}),
    ],
)
def test_more_sites_than_are_needed_are_still_distinct_and_optimal(xy, weights, keys):
    result = solve(xy, weights, **keys)
    assert (len(set(result.plans[0].sites)), best_cost(result)) == (keys["p"], 0)
    assert result.status == "optimal"


def test_today_is_kept_if_no_move_gains():
    today = [{"id": "Depot", "x": 4, "y": 1}]
    result = solve(TRIANGLE, p=1, cost="max(distance, 8)", current=today)
    assert (result.plans[0].sites, result.opens, result.closes) == (("Depot",), [], [])
    assert solve(TRIANGLE, p=1, current=today).closes == ["Depot"]


@pytest.mark.slow
def test_a_sweep_never_gets_dearer_and_each_name_means_one_point():
    xy, weights = scattered(8, 12)
    network = urpm.from_spec(spec_of(xy, weights, max_distance=45))
    results = urpm.sweep(network, range(1, 5))
    assert [len(result.plans[0].sites) for result in results] == [2, 3, 4]
    assert list(map(best_cost, results)) == sorted(map(best_cost, results), reverse=True)
    assert best_cost(results[1]) == pytest.approx(best_cost(urpm.solve(network, 3)))
    points = {}
    for result in results:
        for site, point in result.site_coordinates.items():
            assert points.setdefault(site, point) == point


def test_a_sweep_over_limits_leaves_out_one_that_is_not_met():
    results = urpm.sweep(urpm.from_spec(spec_of(TRIANGLE)), 1, max_distance=[4, 5.2])
    assert [result.plans[0].worst_distance for result in results] == pytest.approx([5.2])


@pytest.mark.slow
@pytest.mark.parametrize("key", ["current", "existing"])
def test_with_any_number_of_sites_no_plan_has_two_on_a_point(key):
    keys = {key: [{"id": "Old", "x": 50, "y": 50}]}
    options = {"seed": 1, "top": 10}
    xy = [*TRIANGLE, [50, 50]]
    result = solve(xy, [3, 3, 3, 2], p="auto", opening_cost=5, options=options, **keys)
    for rank, plan in enumerate(result.plans):
        assert len(np.unique(points_of(result, rank), axis=0)) == len(plan.sites)


def test_no_site_opens_if_none_pays_for_itself():
    result = solve(TRIANGLE, p="auto", opening_cost=50, unserved_cost=10)
    assert (result.plans[0].sites, best_cost(result)) == ((), 30)
    assert set(result.to_frames()["sites"]["status"]) == {"unused"}


# Running


@pytest.fixture(scope="module")
def varying():
    xy, weights = scattered(9, 15)
    return urpm.from_spec(spec_of(xy, [f"U(0, {weight})" for weight in weights], p=3))


@pytest.mark.slow
def test_threads_and_checkpoints_change_nothing(varying, tmp_path):
    runs = [{"jobs": 1}, {"jobs": 3, "checkpoint": tmp_path}, {"checkpoint": tmp_path}]
    first, *others = (urpm.solve(varying, samples=300, **run).to_dict() for run in runs)
    assert others == [first, first]


@pytest.mark.slow
def test_the_stages_give_what_solve_does_and_refuse_to_merge_other_sites(varying):
    ideal = urpm.ideal(varying, samples=32)
    cdfs = urpm.cdf(varying, samples=32)
    assert urpm.rank(ideal, cdfs).to_dict() == urpm.solve(varying, samples=32).to_dict()
    named = urpm.cdf(varying, samples=32, sites=[["c0", "c1", "c2"]])
    assert urpm.rank(ideal, named).status == "evaluated"
    assert urpm.rank(ideal, cdfs, criterion="tail:0.9").bound is None
    with pytest.raises(urpm.InputError, match="have different sites"):
        urpm.rank(ideal, cdfs, named)


def test_a_plan_comes_however_short_the_time(varying):
    result = urpm.solve(varying, time_limit=1e-6, compare=[["c0", "c1", "c2"], ["c0"]])
    assert (result.status, len(result.plans[0].sites)) == ("feasible", 3)
    assert [plan.sites for plan in result.plans if plan.named] == [("c0", "c1", "c2"), ("c0",)]


def test_an_interrupt_names_the_best_points_so_far(varying, monkeypatch):
    class Listener(Progress):
        def interrupted(self, sites):
            self.sites = sites

    def place_and_abort(problem, context, *arguments):
        monkeypatch.setattr(PointSearch, "_recombine", lambda *_: context.abort.set())
        return placing.place_sites(problem, context, *arguments)

    monkeypatch.setattr("urpm.pipeline.anywhere.steps.place_sites", place_and_abort)
    listener = Listener()
    with pytest.raises(KeyboardInterrupt):
        urpm.solve(varying, _progress=listener)
    assert len(listener.sites) == 3


@pytest.mark.slow
def test_a_small_study_needs_no_kernel():
    xy, weights = scattered(10, 60)
    spec = spec_of(xy, [f"U(0, {weight})" for weight in weights], p=6, cost="5 + distance")
    script = (
        f"import sys, urpm; urpm.solve(urpm.from_spec({spec}), samples=8); "
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
