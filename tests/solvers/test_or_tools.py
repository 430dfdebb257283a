"""Tests of OR-Tools when it is stopped, fails, cannot be loaded, or has clients of no weight."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import PAPER, write
from ortools.linear_solver import pywraplp
from processes import PIPES, environment, finish

import urpm
from urpm.runs.stop import Stop
from urpm.solvers.mip import program as program_module
from urpm.solvers.mip.program import Program

# A script whose search stalls at once, and so turns to OR-Tools.
STALLING_SEARCH = """
import itertools, json
import numpy as np
import urpm
from urpm.solvers.lagrangian import parameters
from urpm.solvers.screening import solver
solver._MOST_SLOTS = -1
parameters.BRANCHING_WORK, parameters.MIP_WORK_PER_PAIR = 1e3, 0.0
costs = np.random.default_rng(0).random((45, 32))
result = urpm.solve(urpm.from_arrays(distances=costs), 3, top=1)
least = min(costs[:, plan].min(axis=1).sum() for plan in itertools.combinations(range(32), 3))
print(json.dumps([result.status, result.plans[0].expected_cost, least]))
"""


def test_a_stop_just_as_scip_starts_is_heard(monkeypatch, capfd):
    """This market split problem (Cornuéjols and Dawande) would keep SCIP busy for days."""
    factors = np.random.default_rng(0).integers(0, 100, (8, 70))
    program = Program(site_count=70, p=35, cost=np.zeros(70))
    for row in factors:
        program.require_sum(np.arange(70), row.sum() // 2, row.sum() // 2, row)
    stop = Stop()
    real_solve = pywraplp.Solver.Solve
    node_counts = []
    node_limit = 500_000  # only ends a search that missed the stop

    def stop_and_solve(solver, *arguments):
        stop.set()
        status = real_solve(solver, *arguments)
        node_counts.append(solver.nodes())
        return status

    monkeypatch.setattr(pywraplp.Solver, "Solve", stop_and_solve)
    assert program.solve(0.0, stop, node_limit) == (None, -np.inf)
    assert node_counts[0] < node_limit / 2
    assert capfd.readouterr() == ("", "")


def test_scip_running_out_of_time_before_the_run_does_is_no_failure(monkeypatch):
    """SCIP has a clock of its own, which runs on while the run's stands still for compiling."""
    monkeypatch.setattr(program_module, "_SCIP_SETTINGS", "limits/time = 0")
    with pytest.raises(urpm.UrpmError, match="Time ran out before any plan was found"):
        urpm.solve(PAPER, solver="mip", time_limit=1e6)


@pytest.mark.parametrize("time_limit", [None, 1e6])
def test_a_failure_of_scip_is_not_blamed_on_time(monkeypatch, time_limit):
    monkeypatch.setattr(pywraplp.Solver, "Solve", lambda solver, *_: solver.ABNORMAL)
    with pytest.raises(urpm.UrpmError, match="OR-Tools failed on this model"):
        urpm.solve(PAPER, solver="mip", time_limit=time_limit)


@pytest.fixture(params=["ImportError", "OSError"])
def without_or_tools(request, tmp_path):
    """Return environment variables under which importing OR-Tools raises an error."""
    write(tmp_path, f"raise {request.param}('undefined symbol:\\n  setLocalOption')", "ortools.py")
    search_path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    return environment(PYTHONPATH=search_path)


@pytest.mark.slow
def test_the_default_search_carries_on_without_or_tools(without_or_tools):
    command = [sys.executable, "-c", STALLING_SEARCH]
    ended = subprocess.run(command, env=without_or_tools, check=True, **PIPES)
    status, cost, least_cost = json.loads(ended.stdout)
    assert (status, cost) == ("optimal", pytest.approx(least_cost))
    assert ended.stderr.count("OR-Tools cannot be loaded") == 1


@pytest.mark.slow
def test_the_mip_solver_says_that_it_needs_or_tools(without_or_tools):
    ended = finish("solve", PAPER, "--solver", "mip", env=without_or_tools)
    assert (ended.returncode, ended.stderr.count("\n")) == (1, 1)
    assert "undefined symbol: setLocalOption). Use --solver auto" in ended.stderr
    by_default = finish("solve", PAPER, "--solver", "auto", env=without_or_tools)
    assert "Open v2, v4" in by_default.stdout


@pytest.mark.parametrize("objective", ["distance", "coverage"])
@pytest.mark.parametrize("weights", [[0, 0, 0, 5], [[0, 0, 0, 1]] * 3 + [[4, 6, 4, 6]]])
def test_the_mip_solver_takes_many_clients_that_have_only_a_load(objective, weights):
    """The one client with demand is nearest to site 1, at a distance of 2."""
    demand = {"weights": weights} if np.ndim(weights) == 1 else {"history": {"weights": weights}}
    distances = [[0, 3, 3], [3, 0, 3], [3, 3, 0], [4, 2, 3]]
    network = urpm.from_arrays(distances=distances, load=[1, 1, 1, 2], capacity=3, **demand)
    options = {"objective": objective, "within": 2}
    by_mip = urpm.solve(network, 2, solver="mip", **options)
    by_default = urpm.solve(network, 2, solver="auto", **options)
    assert (by_mip.status, by_mip.assignment["3"]) == ("optimal", "1")
    assert by_mip.plans[0].expected_cost == pytest.approx(by_default.plans[0].expected_cost)
    assert by_mip.evidence["holdout"] or "weights" in demand
