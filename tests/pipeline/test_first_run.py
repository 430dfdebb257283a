"""A study of ordinary size needs no kernel, and gets the answers that kernels would give."""

import json
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from helpers import ROOT, networks, random_roads, with_rents, write
from hypothesis import given
from hypothesis import strategies as st
from processes import PIPES

import urpm
from urpm.distances import choice
from urpm.pipeline import search_loader
from urpm.runs.progress import Progress
from urpm.solvers.screening import solver

# It runs in a process of its own, and names the first command that imports numba.
RUN_COMMANDS = """
import json, sys
from urpm.cli.commands import urpm
for command in json.loads(sys.argv[1]):
    urpm(command, standalone_mode=False)
    assert "numba" not in sys.modules, command
"""
SAMPLES = [path for path in ROOT.glob("samples/**/*.yaml") if "capacity" not in path.read_text()]
SITES = 14


def assert_need_no_kernel(*commands):
    listed = json.dumps([list(map(str, command)) for command in commands])
    ended = subprocess.run([sys.executable, "-c", RUN_COMMANDS, listed], check=False, **PIPES)
    assert ended.returncode == 0, ended.stderr


def study(kind):
    """Return the spec of 60 clients and `SITES` sites, whose distances are of this kind."""
    random = np.random.default_rng(0)
    xy = random.random((60, 2)) * 30
    vertices = [
        {"id": f"v{k}", "x": x, "y": y, "weight": f"U({k % 5}, {k % 5 + 3})" if k else 0}
        for k, (x, y) in enumerate(xy.tolist())
    ]
    sites = [f"v{k}" for k in range(SITES)]
    spec = {"p": 5, "vertices": vertices, "sites": sites}
    distance = np.linalg.norm(xy[:, None] - xy, axis=2)

    def links(pairs):
        return [
            [f"v{a}", f"v{b}", f"U({distance[a, b]}, {1 + 1.3 * distance[a, b]})"] for a, b in pairs
        ]

    if kind == "points":
        return spec | {"metric": "euclidean"}
    if kind == "table":
        return spec | {"distances": links(np.ndindex(60, SITES))}
    return spec | {"edges": links(np.argwhere(np.triu(distance < 8, 1)))}


@pytest.mark.slow
def test_no_sample_without_capacities_needs_a_kernel():
    assert len(SAMPLES) >= 7
    assert_need_no_kernel(*(["solve", path] for path in SAMPLES))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["table", "graph", "points"])
def test_nor_does_what_a_planner_asks_next(tmp_path, kind):
    spec = study(kind)
    changes = [
        {"max_distance": 16},
        {"max_distance": 8, "unserved_cost": 30},
        {"within": 6, "objective": "coverage"},
        {"existing": ["v1"], "current": ["v1", "v2", "v3"]},
        {
            "p": "auto",
            "sites": [{"id": site, "opening_cost": "L(60, 90)"} for site in spec["sites"]],
        },
    ]
    variants = [
        write(tmp_path, json.dumps(spec | change), f"{number}.yaml")
        for number, change in enumerate(changes)
    ]
    path = write(tmp_path, json.dumps(spec))
    few = ["--samples", 32]
    assert_need_no_kernel(
        ["check", path],
        ["ideal", path, "-o", tmp_path / "ideal.npz", *few],
        ["cdf", path, "-o", tmp_path / "cdfs.npz", *few],
        ["cdf", path, "-o", tmp_path / "cdfs.npz", "--sites", "v1,v2,v3,v4,v5", *few],
        ["sweep", path, "-p", f"1-{SITES}", *few],
        ["solve", path, "--report", tmp_path / "report.html", *few],
        ["solve", path, "--time-limit", 1000, *few],
        ["solve", path, "--criterion", "tail:0.9", "--allocation", "adaptive", *few],
        *(["solve", variant, *few] for variant in variants),
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["table", "points"])
def test_nor_does_a_plan_under_capacities_that_do_not_bind(tmp_path, kind):
    spec = study(kind)
    spec["sites"] = [{"id": site, "capacity": 1000} for site in spec["sites"]]
    assert_need_no_kernel(["solve", write(tmp_path, json.dumps(spec)), "--no-ideal"])


@contextmanager
def with_kernels():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solver, "_MOST_SLOTS", -1)
        patch.setattr(choice, "_MOST_TABULATED_PAIRS", -1)
        yield


def assert_same_answer(result, expected):
    assert result.status == expected.status == "optimal"
    assert result.bound == pytest.approx(expected.bound)
    objectives = [plan.objective for plan in result.plans]
    assert objectives == pytest.approx([plan.objective for plan in expected.plans])
    assert result.ideal.costs == pytest.approx(expected.ideal.costs)
    assert result.ideal.bounds == pytest.approx(expected.ideal.bounds)


@pytest.mark.slow
@given(networks(), st.booleans())
def test_plans_bounds_and_the_ideal_are_those_of_the_kernels(problem, is_p_free):
    network, p = problem
    if is_p_free and len(network.demanding):
        network = with_rents(network, 0)
        p = "auto"
    result = urpm.solve(network, p, samples=16, ideal_gap=0)
    with with_kernels():
        assert_same_answer(result, urpm.solve(network, p, samples=16, ideal_gap=0))


class Recorder(Progress):
    """A listener that notes when the first result is shown."""

    def __init__(self):
        self.events = []

    def show_first_result(self, result):
        self.events.append("plan")


@pytest.mark.slow
@pytest.mark.parametrize("time_limit", [None, 1e6])
def test_a_search_that_only_the_ideal_needs_is_loaded_after_the_plan(monkeypatch, time_limit):
    network = random_roads(0, 30, sites=14)
    options = {"samples": 32, "ideal_gap": 0, "time_limit": time_limit}
    screened = urpm.solve(network, 5, **options)
    recorder = Recorder()
    monkeypatch.setattr(solver, "_MOST_SLOTS_IN_SAMPLE", 100_000)
    monkeypatch.setattr(
        search_loader, "load_search_beside", lambda *_: recorder.events.append("search")
    )
    assert_same_answer(urpm.solve(network, 5, _progress=recorder, **options), screened)
    assert recorder.events == ["plan", "search"]


@pytest.mark.slow
@pytest.mark.usefixtures("compiled")
def test_averaging_beside_a_compiler_changes_nothing(monkeypatch):
    network = random_roads(0, 30, sites=14)
    expected = urpm.solve(network, 5, samples=32).to_dict()
    monkeypatch.setattr(search_loader.SearchLoader, "begin", lambda *_: True)
    assert urpm.solve(network, 5, samples=32).to_dict() == expected


def test_threads_and_a_resumed_run_give_the_same_bits(tmp_path):
    network = random_roads(1, 30, sites=14)
    expected = urpm.solve(network, 5, samples=300, jobs=1, checkpoint=tmp_path)
    sorted(tmp_path.glob("excess-*.npz"))[1].unlink()
    for options in ({"jobs": 3}, {"checkpoint": tmp_path}):
        result = urpm.solve(network, 5, samples=300, **options)
        assert result.to_dict() == expected.to_dict()
        assert np.array_equal(result.ideal.costs, expected.ideal.costs)


@pytest.mark.slow
def test_a_checkpoint_of_the_compiled_search_is_resumed(tmp_path, monkeypatch):
    network = random_roads(1, 30, sites=14)
    with with_kernels():
        expected = urpm.ideal(network, 5, samples=300, checkpoint=tmp_path)
    monkeypatch.setattr(solver.ScenarioScreening, "solve_each", None)
    resumed = urpm.ideal(network, 5, samples=300, checkpoint=tmp_path)
    assert np.array_equal(resumed.excess, expected.excess)
