"""Whole runs with a least limit or p, or a tight limit, on the paths that large problems take."""

import itertools
import math

import numpy as np
import pytest
from helpers import distance_table, networks, run
from hypothesis import given
from hypothesis import strategies as st

import urpm
from urpm.pipeline.problem import time_budget
from urpm.runs.progress import Progress
from urpm.solvers.covering import covers, limits, most_demand, search
from urpm.solvers.lagrangian import parameters
from urpm.solvers.lagrangian.solver import Lagrangian
from urpm.solvers.solution import Solution

pytestmark = pytest.mark.slow

POINTS = np.random.default_rng(0).random((150, 2)) * 100
DISTANCES = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)
P = 14


@pytest.fixture(scope="module")
def network():
    return urpm.from_arrays(points=POINTS)


@pytest.fixture(scope="module")
def least_limit(network):
    return urpm.solve(network, P, max_distance="least", top=1).to_dict()["max_distance"]


@pytest.fixture
def no_time_to_settle(monkeypatch):
    monkeypatch.setattr(time_budget, "seconds_for_settling", lambda *_: 0.0)


def longest_journey(result):
    return DISTANCES[:, list(map(int, result.plans[0].sites))].min(axis=1).max()


@st.composite
def point_sets(draw):
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    metric = draw(st.sampled_from(["euclidean", "manhattan", "haversine", "floor"]))
    existing = random.permutation(11)[: draw(st.integers(0, 2))]
    points = random.random((11, 2)) * 20
    return urpm.from_arrays(points=points, metric=metric, existing=existing), 4


def pair_distances(network):
    """Return the distances as [client, site], from a plain formula for coordinates."""
    metric = getattr(network.distance, "name", None)
    if metric is None:
        return distance_table(network, network.distance.lengths.mean())
    xy = network.clients.xy
    if metric == "haversine":
        lon, lat = np.radians(xy).T
        half_sines = np.sin((lat[:, None] - lat) / 2) ** 2
        half_sines += np.cos(lat[:, None]) * np.cos(lat) * np.sin((lon[:, None] - lon) / 2) ** 2
        return 2 * 6371.0088 * np.arcsin(np.sqrt(half_sines))
    lines = np.linalg.norm(xy[:, None] - xy, ord=1 if metric == "manhattan" else 2, axis=2)
    return np.floor(lines) if metric == "floor" else lines


@given(networks(kinds=("LUZC", "C")) | point_sets(), st.booleans())
def test_the_local_search_agrees_with_brute_force_on_every_geometry(case, lists_rows_on_demand):
    network, p = case
    distances = pair_distances(network)
    plans = itertools.combinations(range(len(network.sites)), p)
    plans = [list(plan) for plan in plans if set(network.existing) <= set(plan)]
    least = min(distances[:, plan].min(axis=1).max(initial=0) for plan in plans)
    if not 0 < least < math.inf:
        return
    options = {"samples": 2, "ideal": False, "top": 1}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "_FEW_PLANS", 0)
        if lists_rows_on_demand:
            patch.setattr(covers, "_PAIRS_LISTED_AT_ONCE", 0)
        answer = urpm.solve(network, p, max_distance="least", **options).to_dict()
        limit = answer["max_distance"]
        given_limit = urpm.solve(network, p, max_distance=limit, **options).to_dict()
        fewest = urpm.solve(network, "least", max_distance=limit, **options).to_dict()
        with pytest.raises(urpm.InfeasibleError):
            urpm.solve(network, p, max_distance=0.9999 * limit, **options)
    assert answer["max_distance_bound"] == limit == pytest.approx(least)
    assert answer["status"] == fewest["status"] == "optimal"
    assert given_limit["max_distance_bound"] is None
    assert given_limit["bound"] == pytest.approx(answer["bound"])
    assert fewest["p"] <= p


@pytest.mark.parametrize(("p", "limit"), [(P, "least"), ("least", 15)])
def test_results_are_identical_for_any_jobs(network, p, limit):
    one, two = (urpm.solve(network, p, max_distance=limit, jobs=jobs) for jobs in (1, 2))
    assert one.status == "optimal"
    assert one.to_dict() == two.to_dict()


def test_a_limit_that_time_ran_out_on_is_not_called_least(
    network, least_limit, no_time_to_settle, tmp_path
):
    result = urpm.solve(network, P, max_distance="least", time_limit=1000)
    answer = result.to_dict()
    assert answer["max_distance_bound"] <= least_limit < answer["max_distance"]
    assert longest_journey(result) <= answer["max_distance"]
    assert (answer["status"], answer["proven_ranks"]) == ("feasible", 0)
    assert "is not proven least" in answer["warnings"][0]
    urpm.save(result, tmp_path / "result.npz")
    assert urpm.read(tmp_path / "result.npz").to_dict() == answer


@pytest.mark.parametrize(
    ("options", "doubt", "condition"),
    [
        (["-p", P, "--max-distance", "least"], "The limit of", "Within that limit"),
        (
            ["-p", "least", "--max-distance", 15],
            "proven the fewest",
            "With that taken as given",
        ),
    ],
)
def test_the_text_leads_with_the_doubt(tmp_path, no_time_to_settle, options, doubt, condition):
    table = tmp_path / "places.csv"
    table.write_text("id,x,y\n" + "".join(f"{k},{x},{y}\n" for k, (x, y) in enumerate(POINTS)))
    spec = tmp_path / "net.yaml"
    spec.write_text("vertices: {file: places.csv, id: id, x: x, y: y}\nmetric: euclidean\n")
    printed = " ".join(run("solve", spec, *options, "--time-limit", 1000).stdout.split())
    first, second, *_ = printed.split("How sure this is - ")[1].split(" - ")
    assert first.startswith("Not proven optimal.")
    assert doubt in first
    assert printed.count(doubt) == 1
    assert second == f"{condition}, no plan does better."


@pytest.mark.parametrize("is_given", [False, True])
def test_the_plan_that_met_the_limit_stands_if_the_search_finds_none(
    network, least_limit, monkeypatch, is_given
):
    monkeypatch.setattr(Lagrangian, "best_plans", lambda *_: Solution([], [], 0.0, 0.0))
    result = urpm.solve(network, P, max_distance=least_limit if is_given else "least")
    assert result.status == "feasible"
    assert longest_journey(result) == pytest.approx(least_limit)


def test_an_interrupted_search_names_its_best_plan(network, monkeypatch):
    class Listener(Progress):
        def watch(self, standing, figure="cost"):
            self.figure = figure
            self.limit, self.gap = standing()

        def interrupted(self, sites):
            self.sites = sites

    def interrupt(*_):
        raise KeyboardInterrupt

    listener = Listener()
    monkeypatch.setattr(limits.CoverSearch, "run", interrupt)
    with pytest.raises(KeyboardInterrupt):
        urpm.solve(network, P, max_distance="least", _progress=listener)
    worst = DISTANCES[:, list(map(int, listener.sites))].min(axis=1).max()
    assert (listener.figure, listener.limit, listener.gap) == ("limit", pytest.approx(worst), 1)


def test_coverage_turns_to_the_search_for_covers_when_branching_stalls(monkeypatch):
    """Everyone can just be covered, so the bound is 0, and only a plan can end the search."""
    points = np.random.default_rng(0).random((300, 2)) * 100
    network = urpm.from_arrays(points=points)
    limit = urpm.solve(network, P, max_distance="least", top=1).to_dict()["max_distance"]
    plans_found = []
    cover_most_demand = most_demand.cover_most_demand

    def spy(*arguments):
        plans_found.append(cover_most_demand(*arguments))
        return plans_found[-1]

    monkeypatch.setattr(most_demand, "cover_most_demand", spy)
    monkeypatch.setattr(parameters, "BRANCHING_WORK", 1.0)
    monkeypatch.setattr(parameters, "WEIGHTING_SHARE", 1e8)
    result = urpm.solve(network, P, objective="coverage", within=limit, top=1)
    assert (result.status, result.plans[0].expected_cost) == ("optimal", 0)
    sites = points[[int(network.sites.ids[site]) for site in plans_found[0]]]
    distances = np.linalg.norm(points[:, None] - sites, axis=2)
    assert distances.min(axis=1).max() == pytest.approx(limit)
