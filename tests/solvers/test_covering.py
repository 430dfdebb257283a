"""The searches for a least limit, the fewest sites and most coverage, against brute force."""

import itertools
import math
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csr_array

from urpm.runs.stop import Stop
from urpm.runs.thread_team import thread_team
from urpm.solvers.costs import MatrixCosts
from urpm.solvers.covering import covers, search, set_cover
from urpm.solvers.covering.covers import Covers
from urpm.solvers.covering.fractional import FractionalCover
from urpm.solvers.covering.limits import fewest_sites, least_limit, meet_limit
from urpm.solvers.covering.most_demand import cover_most_demand
from urpm.solvers.covering.weighting import WeightingSearch

pytestmark = pytest.mark.slow

SEEDS = st.integers(0, 10**6)
POLLS = st.just(math.inf) | st.integers(0, 150)


@st.composite
def problems(draw):
    """Return distances as [site, client], a p and some existing sites."""
    random = np.random.default_rng(draw(SEEDS))
    shape = random.integers(1, 13), random.integers(1, 40)
    distances = random.random(shape)
    if draw(st.booleans()):  # with many ties, and with zeros
        distances = np.floor(8 * distances)
    distances[random.random(shape) < draw(st.sampled_from([0, 0, 0.3, 0.6]))] = np.inf
    p = int(random.integers(1, min(shape[0], 6) + 1))
    existing = random.permutation(shape[0])[: draw(st.sampled_from([0, 0, 1, p]))]
    return distances, p, tuple(sorted(existing.tolist()))


@contextmanager
def taking_path(uses_kernels, lists_rows_on_demand=False, polls=math.inf):
    """Send a small problem down a large one's paths, and have time run out after so many polls."""
    poll_count = itertools.count()
    with pytest.MonkeyPatch.context() as patch:
        if uses_kernels:
            patch.setattr(search, "_FEW_PLANS", 0)
        if lists_rows_on_demand:
            patch.setattr(covers, "_PAIRS_LISTED_AT_ONCE", 0)
        patch.setattr(Stop, "__bool__", lambda _: next(poll_count) >= polls)
        yield


def plans_of(site_count, p, existing):
    plans = itertools.combinations(range(site_count), p)
    return [plan for plan in plans if set(existing) <= set(plan)]


def worst_distance(distances, plan):
    return distances[list(plan)].min(axis=0).max()


def true_least_limit(distances, p, existing):
    return min(worst_distance(distances, plan) for plan in plans_of(len(distances), p, existing))


def some_limit(distances, quantile):
    finite = np.append(distances[np.isfinite(distances)], 0.0)
    return float(np.quantile(finite, quantile, method="lower"))


def fewest_by_highs(is_covered):
    """Return the size of the least cover of a [client, site] matrix, from another solver."""
    ones = np.ones(is_covered.shape[1])
    every_client = LinearConstraint(is_covered.astype(float), lb=1)
    return round(milp(ones, constraints=every_client, integrality=ones, bounds=Bounds(0, 1)).fun)


def distances_among_points(count, seed):
    points = np.random.default_rng(seed).random((count, 2))
    return np.linalg.norm(points[:, None] - points, axis=2)


@given(problems(), st.booleans(), st.booleans(), POLLS)
def test_the_least_limit_lies_between_the_bound_and_the_plan(problem, kernels, on_demand, polls):
    distances, p, existing = problem
    least = true_least_limit(distances, p, existing)
    with taking_path(kernels, on_demand, polls):
        radius = least_limit(MatrixCosts(distances), p, existing, Stop())
    if radius is None:
        assert least == math.inf
        return
    assert radius.plan in plans_of(len(distances), p, existing)
    assert radius.bound <= least <= radius.limit == worst_distance(distances, radius.plan)
    assert radius.bound < math.inf
    if polls == math.inf:
        assert radius.bound == radius.limit


@given(problems(), st.floats(0.1, 1), st.booleans(), st.booleans(), POLLS)
def test_the_fewest_sites_lie_between_the_bound_and_the_plan(
    problem, quantile, kernels, on_demand, polls
):
    distances, _, existing = problem
    limit = some_limit(distances, quantile)
    with taking_path(kernels, on_demand, polls):
        cover = fewest_sites(MatrixCosts(distances), limit, existing, Stop())
    if distances.min(axis=0).max() > limit:
        assert cover is None
        return
    sizes = range(max(1, len(existing)), len(distances) + 1)
    fewest = next(p for p in sizes if true_least_limit(distances, p, existing) <= limit)
    assert set(existing) <= set(cover.plan)
    assert worst_distance(distances, cover.plan) <= limit
    assert cover.bound <= fewest <= len(set(cover.plan)) == len(cover.plan)
    if polls == math.inf:
        assert cover.bound == len(cover.plan)


@given(problems(), st.sampled_from([0.999, 1, 1.2]), st.booleans(), st.booleans(), POLLS)
def test_a_limit_is_called_impossible_only_if_it_is(problem, factor, kernels, on_demand, polls):
    distances, p, existing = problem
    least = true_least_limit(distances, p, existing)
    limit = factor * min(least, 99)
    with taking_path(kernels, on_demand, polls):
        meeting = meet_limit(MatrixCosts(distances), p, limit, existing, Stop())
    if meeting.plan:
        assert meeting.plan in plans_of(len(distances), p, existing)
        assert worst_distance(distances, meeting.plan) <= limit
    if meeting.is_impossible:
        assert least > limit
    if polls == math.inf:
        assert bool(meeting.plan) != meeting.is_impossible


@pytest.mark.parametrize(("seed", "p"), [(0, 9), (1, 15), (2, 25), (3, 40)])
def test_a_larger_p_center_agrees_with_another_solver_on_any_number_of_cores(seed, p):
    distances = distances_among_points(200, seed)
    answers = []
    for jobs in (1, 2, 3):
        with thread_team(jobs):
            answers.append(least_limit(MatrixCosts(distances), p, (), Stop()))
    radius = answers[0]
    assert answers == [radius] * 3
    assert radius.bound == radius.limit == worst_distance(distances, radius.plan)
    assert fewest_by_highs(distances < radius.limit) > p


@pytest.mark.parametrize(("count", "limit"), [(200, 0.12), (200, 0.2), (700, 0.035)])
def test_a_larger_cover_agrees_with_another_solver_on_any_number_of_cores(count, limit):
    distances = distances_among_points(count, seed=count)
    answers = []
    for jobs in (1, 2):
        with thread_team(jobs):
            answers.append(fewest_sites(MatrixCosts(distances), limit, (), Stop()))
    cover = answers[0]
    assert answers[1] == cover
    assert worst_distance(distances, cover.plan) <= limit
    assert len(cover.plan) == cover.bound == fewest_by_highs(distances <= limit)


def test_without_or_tools_the_search_ends_with_a_valid_bound(monkeypatch):
    """The relaxation alone cannot prove this limit, but the local search still finds it."""
    distances = np.random.default_rng(0).random((50, 60))
    least = least_limit(MatrixCosts(distances), 6, (), Stop()).limit
    monkeypatch.setattr(search, "has_or_tools", lambda: False)
    monkeypatch.setattr(set_cover, "has_or_tools", lambda: False)
    radius = least_limit(MatrixCosts(distances), 6, (), Stop())
    assert 0.5 * least < radius.bound < radius.limit == least


@given(SEEDS)
def test_the_relaxation_rules_out_just_what_a_linear_program_does(seed):
    is_covered = distances_among_points(60, seed) <= 0.22
    fractional = linprog(np.ones(60), A_ub=-1.0 * is_covered, b_ub=-np.ones(60)).fun
    all_covers = Covers(np.arange(60), csr_array(1.0 * is_covered), math.inf)
    too_few = math.floor(0.98 * fractional)
    enough = math.ceil(fractional - 1e-7)
    assert FractionalCover((60, 60)).rules_out(all_covers, too_few, 3000, Stop())
    assert not FractionalCover((60, 60)).rules_out(all_covers, enough, 3000, Stop())


@given(SEEDS, st.integers(1, 6), st.integers(0, 12))
def test_the_local_search_keeps_true_accounts(seed, p, first_count):
    random = np.random.default_rng(seed)
    is_covered = random.random((30, 12)) < 0.25
    first_sites = random.permutation(12)[:first_count]
    local_search = WeightingSearch(csr_array(1.0 * is_covered), p, first_sites, np.ones(30))
    local_search.run(2e4, random, Stop())
    sites = local_search.sites
    assert len(set(sites)) == len(sites) <= p
    cover_counts = is_covered[:, sites].sum(axis=1)
    assert local_search.covers_all == cover_counts.all()
    scores = local_search.weight * (cover_counts == 0) @ is_covered
    scores[sites] = (local_search.weight * (cover_counts == 1) @ is_covered)[sites]
    assert local_search._state.score.tolist() == scores.tolist()


@given(SEEDS, st.integers(2, 4), st.integers(0, 2))
def test_the_search_for_most_demand_finds_the_best_of_few_plans(seed, p, existing_count):
    random = np.random.default_rng(seed)
    is_covered = random.random((25, 9)) < 0.35
    demand = random.integers(0, 9, 25).astype(float)
    existing = tuple(range(existing_count))

    def missed(plan):
        return demand[~is_covered[:, plan].any(axis=1)].sum()

    matrix = csr_array(1.0 * is_covered)
    plan = cover_most_demand(matrix, demand, tuple(range(p)), existing, 1e5, Stop())
    assert plan in plans_of(9, p, existing)
    assert missed(plan) == min(map(missed, plans_of(9, p, existing)))
