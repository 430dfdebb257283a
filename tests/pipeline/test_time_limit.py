"""A stop at any moment leaves a plan and honest bounds. Stops here are by count, not by clock."""

from contextlib import contextmanager

import pytest
from helpers import random_roads

import urpm
from urpm.outputs.text.findings import describe_uncertainty
from urpm.outputs.text.quantities import ResultFormatter
from urpm.pipeline import steps
from urpm.pipeline.context import Context
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.settings import Settings
from urpm.runs.passes import Executor
from urpm.runs.progress import Progress
from urpm.runs.stop import Stop
from urpm.runs.threads import Threads

NETWORK = random_roads(2, 120)


class Alarm(Progress):
    """A progress display that stops the run in the step whose title starts with `title`.

    The stop comes at the step's start if it has no blocks, and otherwise after the first block.
    """

    def __init__(self, title):
        self.title = title
        self.stop = Stop()

    @contextmanager
    def step(self, title, total=None):
        if title.startswith(self.title) and total is None:
            self.stop.set()
        yield lambda done: title.startswith(self.title) and self.stop.set()


def solve_until(title):
    """Return the result of a run whose time runs out in the step with this title."""
    alarm = Alarm(title)
    problem = Problem.from_network(NETWORK, 8, Settings(samples=256, time_limit=1e6))
    context = Context(Executor(Threads(1), alarm), alarm.stop, Stop())
    return steps.solve(problem, context, with_ideal=True)


@pytest.fixture(scope="module")
def exact():
    return urpm.solve(NETWORK, 8, samples=256, ideal_gap=0)


@pytest.mark.slow
@pytest.mark.parametrize("title", ["Finding", "Averaging", "Searching", "Evaluating", "Solving"])
def test_bounds_hold_wherever_time_runs_out(exact, title):
    result = solve_until(title)
    truth = exact.ideal.costs[: result.samples]
    assert (result.ideal.bounds <= truth * (1 + 1e-9)).all()
    assert (truth <= result.ideal.costs * (1 + 1e-9)).all()
    assert result.ideal.cut_short > 0
    assert "too high" in " ".join(describe_uncertainty(ResultFormatter(result)))
    assert (result.status == "optimal") == (title not in ("Finding", "Averaging"))
    assert (result.samples < 256) == (title in ("Finding", "Averaging"))
    if result.samples == 256:
        assert result.bound <= exact.bound <= result.plans[0].objective


def test_a_search_with_no_time_is_not_called_optimal(exact):
    result = urpm.solve(NETWORK, 8, samples=32, time_limit=1e-9)
    assert (result.status, result.bound, result.gap) == ("feasible", 0, 1)
    assert result.samples == 1


@pytest.mark.slow
def test_a_generous_limit_changes_nothing(exact):
    limited = urpm.solve(NETWORK, 8, samples=256, ideal_gap=0, time_limit=1e5)
    assert limited.to_dict() == exact.to_dict()
