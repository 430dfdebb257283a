"""OR-Tools when it is stopped as it starts, and when it does not load."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import PAPER, write
from ortools.linear_solver import pywraplp
from processes import PIPES, environment, finish

from urpm.runs.stop import Stop
from urpm.solvers.mip.program import Program

STALLING = """
import itertools, json
import numpy as np
import urpm
from urpm.solvers.lagrangian import parameters
parameters.BRANCHING_WORK, parameters.MIP_WORK_PER_PAIR = 1e3, 0.0
costs = np.random.default_rng(0).random((45, 32))
result = urpm.solve(urpm.from_arrays(distances=costs), 3, top=1)
least = min(costs[:, plan].min(axis=1).sum() for plan in itertools.combinations(range(32), 3))
print(json.dumps([result.status, result.plans[0].expected_cost, least]))
"""


def test_a_stop_just_as_scip_starts_is_heard(monkeypatch, capfd):
    """This market split problem (Cornuéjols and Dawande) would keep SCIP busy for days."""
    factors = np.random.default_rng(0).integers(0, 100, (8, 70))
    program, stop, solve = Program(70, 35, np.zeros(70)), Stop(), pywraplp.Solver.Solve
    for row in factors:
        program.require_sum(np.arange(70), row.sum() // 2, row.sum() // 2, row)
    searched, most = [], 500_000  # the limit only ends a search that missed the stop

    def stop_and_solve(solver, *arguments):
        stop.set()
        status = solve(solver, *arguments)
        searched.append(solver.nodes())
        return status

    monkeypatch.setattr(pywraplp.Solver, "Solve", stop_and_solve)
    assert program.solve(0.0, stop, most) == (None, -np.inf)
    assert searched[0] < most / 2
    assert capfd.readouterr() == ("", "")


@pytest.fixture(params=["ImportError", "OSError"])
def broken(request, tmp_path):
    """An environment in which OR-Tools does not load."""
    write(tmp_path, f"raise {request.param}('undefined symbol:\\n  setLocalOption')", "ortools.py")
    own = environment()
    return own | {"PYTHONPATH": os.pathsep.join([str(tmp_path), own.get("PYTHONPATH", "")])}


def test_the_default_search_carries_on_without_or_tools(broken):
    ended = subprocess.run([sys.executable, "-c", STALLING], env=broken, check=True, **PIPES)
    status, cost, least = json.loads(ended.stdout)
    assert (status, cost) == ("optimal", pytest.approx(least))
    assert ended.stderr.count("OR-Tools cannot be loaded") == 1


def test_the_mip_solver_says_that_it_needs_or_tools(broken):
    ended = finish("solve", PAPER, "--solver", "mip", env=broken)
    assert (ended.returncode, ended.stderr.count("\n")) == (1, 1)
    assert "undefined symbol: setLocalOption). Use --solver auto" in ended.stderr
    assert "Open v2, v4" in finish("solve", PAPER, "--solver", "auto", env=broken).stdout
