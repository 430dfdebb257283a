"""Tests that time limits, gaps, threads and checkpoints never make a result under rules untrue."""

import itertools

import pytest
from processes import blocks

import urpm
from black_box.checks import TOLERANCE, about, check_best_plan, check_result, network_of
from black_box.seeds import with_random
from black_box.studies import CAPACITY_FEATURES, feasible_study
from black_box.tables import SAMPLES
from black_box.tariffs import BELIEVED_SHAPES
from urpm.runs.clock import RUN_CLOCK
from urpm.runs.stop import Stop

pytestmark = pytest.mark.slow

TICK = 1e5  # seconds; so long that the libraries, which go by real time, never run out of it


@pytest.fixture
def ticking_clock(monkeypatch):
    """Move the run's clock on by one tick each time that it is read, and let no timer read it.

    Time then runs out at the same step on any machine.
    """
    monkeypatch.setattr(RUN_CLOCK, "now", itertools.count(step=TICK).__next__)
    monkeypatch.setattr(Stop, "_set_at_deadline", lambda stop, ended: None)


def check_unproven_result(judge, result):
    """Check that the plans are allowed and rightly priced, and that the bound is true."""
    allowed = judge.allowed([judge.spec["p"]])
    least_cost = min(allowed.values())
    assert {plan.sites for plan in result.plans} <= allowed.keys()
    assert result.bound <= least_cost + TOLERANCE
    assert result.status != "optimal" or result.plans[0].expected_cost == about(least_cost)
    check_best_plan(judge, result.to_dict())


def solve_in_a_hurry(judge, solver, random):
    """Return the result of a study that has a plan, or None if it is said that time ran out."""
    time_limit = TICK * 10 ** random.uniform(0, 2)
    try:
        return urpm.solve(network_of(judge), time_limit=time_limit, solver=solver, jobs=1)
    except urpm.UrpmError as error:
        assert not isinstance(error, urpm.InfeasibleError | urpm.InputError)
        assert "Raise `time_limit`" in str(error)
        return None


@with_random(4)
def test_running_out_of_time_is_never_called_a_lack_of_plans(ticking_clock, solver, random):
    """Values are constant, since a time limit would also cut the sample short."""
    feature = random.choice(["large", "large", "capacity", "split"])
    judge = feasible_study(random, features=[feature], never=BELIEVED_SHAPES, vary=False)
    result = solve_in_a_hurry(judge, solver, random)
    if result is not None:
        check_unproven_result(judge, result)


@with_random(2)
def test_a_least_limit_that_is_found_in_a_hurry_is_kept(ticking_clock, solver, random):
    features = random.choice(CAPACITY_FEATURES, int(random.random() < 0.3)).tolist()
    never = [*BELIEVED_SHAPES, "unserved_cost", "max_distance"]
    judge = feasible_study(random, features=features, never=never, vary=False)
    result = solve_in_a_hurry(judge.with_keys(max_distance="least"), solver, random)
    if result is not None:
        limited = judge.with_keys(max_distance=result.to_dict()["max_distance"])
        assert result.plans[0].sites in limited.allowed([judge.spec["p"]])


@with_random(1)
def test_a_gap_leaves_a_true_bound(solver, random):
    judge = feasible_study(random, features=["large"])
    result = urpm.solve(network_of(judge), samples=SAMPLES, gap=0.1, ideal=False, solver=solver)
    check_unproven_result(judge, result)
    assert result.gap <= 0.1


@with_random(1)
def test_results_are_identical_for_any_number_of_jobs(solver, random):
    feature = random.choice(["current", "capacity", "current" if solver == "mip" else "large"])
    network = network_of(feasible_study(random, features=[feature], vary=True))
    serial, threaded = (urpm.solve(network, samples=SAMPLES, jobs=n, solver=solver) for n in (1, 3))
    assert serial.to_dict() == threaded.to_dict()
    assert serial.ideal.costs.tolist() == threaded.ideal.costs.tolist()


@with_random(1)
def test_a_checkpoint_resumes_only_under_the_same_rules(tmp_path_factory, solver, random):
    judge = feasible_study(random, vary=True)
    folder = tmp_path_factory.mktemp("checkpoint")
    options = {"samples": SAMPLES, "top": 3, "ideal_gap": 0, "solver": solver, "checkpoint": folder}
    first = urpm.solve(network_of(judge), **options)
    for block in blocks(folder)[::2]:
        block.unlink()
    resumed = urpm.solve(network_of(judge), **options)
    assert resumed.to_dict() == first.to_dict()
    check_result(judge, [judge.spec["p"]], resumed, top=3)
    with pytest.raises(urpm.InputError, match="another network"):
        urpm.solve(network_of(judge.with_only(judge.rule_names[1:])), **options)
