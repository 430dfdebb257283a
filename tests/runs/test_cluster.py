"""Tests of runs on a real Dask cluster on loopback, and of addresses where none answers."""

import json
import math
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from types import SimpleNamespace

import numpy as np
import pytest
from black_box.checks import check_solve
from black_box.studies import feasible_study
from distributed import Client
from helpers import PAPER, random_roads, run, with_rents, write
from pipeline_rule_helpers import random_study
from processes import PIPES, assert_same_arrays, environment, paused, wait_for

import urpm
from urpm.model.capacities import SiteLimits
from urpm.model.rules import Rules
from urpm.runs import cluster as cluster_module
from urpm.runs import cluster_greeting, cluster_worker
from urpm.runs.cluster_worker import halt, pack, run_block


class Cluster:
    """A scheduler, a client and any workers, all of which end when `stack` closes."""

    def __init__(self, folder, stack):
        self._folder = folder
        self._stack = stack
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().strip().endswith("}"), self.scheduler)
        identity = json.loads(file.read_text())
        self.address = identity["address"]
        self.dashboard_port = identity["services"]["dashboard"]
        self.client = stack.enter_context(Client(self.address, timeout=300, set_as_default=False))

    def add_workers(self, count, **variables):
        """Start workers with these environment variables, and return them once they have joined."""
        before = len(self.client.nthreads())
        workers = [
            self._start("worker", self.address, "--nthreads", "1", "--no-nanny", **variables)
            for _ in range(count)
        ]
        self.client.wait_for_workers(before + count, timeout=300)
        return workers

    def _start(self, *arguments, **variables):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *local]
        process = subprocess.Popen(
            command, cwd=self._folder, env=environment(**variables), stderr=subprocess.DEVNULL
        )
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 300)
    with ExitStack() as stack:
        yield Cluster(tmp_path, stack)


@pytest.mark.slow
def test_two_workers_give_the_arrays_of_one_thread_even_if_one_is_killed(busy, cluster, tmp_path):
    """The worker that is left then solves other kinds of study, which saves starting a cluster."""
    workers = cluster.add_workers(2)
    result = tmp_path / "result.npz"
    urpm.save(urpm.solve(busy.spec, scheduler=cluster.address), result)
    assert_same_arrays(result, busy.expected)
    result.unlink()

    command = ["solve", busy.spec, "--scheduler", cluster.address]
    with paused(1, *command, "--checkpoint", tmp_path / "saved", "-o", result) as process:
        workers[0].kill()
        assert not result.exists()
        process.communicate()
    assert_same_arrays(result, busy.expected)

    def solve_both_ways(*arguments, **options):
        remote = urpm.solve(*arguments, scheduler=cluster.address, **options)
        local = urpm.solve(*arguments, scheduler=None, **options)
        return remote, local

    remote, local = solve_both_ways(PAPER, criterion="tail:0.9", allocation="adaptive")
    assert remote.plans == local.plans

    rules = Rules(max_distance=9, unserved_cost=20, within=5)
    with_rules = with_rents(replace(random_roads(1, 14), rules=rules, current=(0, 1)), 0)
    remote, local = solve_both_ways(with_rules, "auto", samples=32)
    assert remote.to_dict() == local.to_dict()

    history = {"weights": np.random.default_rng(0).random((5, 9))}
    correlated = urpm.from_arrays(distances=[["U(1, 5)"] * 4] * 5, history=history, correlation=0.5)
    remote, local = solve_both_ways(correlated, 2, samples=32)
    assert remote.to_dict() == local.to_dict()
    assert remote.cdfs.costs.tolist() == local.cdfs.costs.tolist()

    remote, local = solve_both_ways(random_roads(2, 20), 4, samples=64)  # tabulated and screened
    assert remote.to_dict() == local.to_dict()

    capacitated = replace(with_rules, capacities=SiteLimits(np.full(14, 20.0), with_rules.weights))
    remote, local = solve_both_ways(capacitated, 4, samples=16)
    assert remote.to_dict() == local.to_dict()

    for seed, feature in enumerate(["current", "coverage", "capacity"]):
        judge = feasible_study(np.random.default_rng(seed), features=[feature], vary=True)
        check_solve(judge, scheduler=cluster.address)

    with_standards, p = random_study(4)
    remote, local = solve_both_ways(with_standards, p, samples=32)
    assert remote.to_dict() == local.to_dict()


@pytest.mark.slow
def test_a_worker_whose_clock_is_ahead_changes_no_result(cluster, monkeypatch):
    """By the worker's clock, time is up before any block starts."""
    cluster.add_workers(1)
    lagging = SimpleNamespace(time=lambda: time.time() - 2e6, monotonic=time.monotonic)
    monkeypatch.setattr(cluster_module, "time", lagging)
    options = {"samples": 32, "ideal_gap": 0, "time_limit": 1e6}
    network = random_roads(2, 120)
    remote = urpm.solve(network, 8, scheduler=cluster.address, **options)
    local = urpm.solve(network, 8, **options)
    assert remote.to_dict() == local.to_dict()


@pytest.mark.slow
def test_workers_that_cannot_help_are_named(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "WORKER_SECONDS", 0.1)
    assert "has no workers" in run("solve", PAPER, "--scheduler", cluster.address).stderr
    for name, source, words in (
        ("old", "__version__ = '0.0'", "has urpm 0.0"),
        ("none", "raise ImportError", "has no urpm"),
    ):
        (tmp_path / name).mkdir()
        write(tmp_path / name, source, "urpm.py")
        (worker,) = cluster.add_workers(1, PYTHONPATH=tmp_path / name)
        refused = run("solve", PAPER, "--scheduler", cluster.address)
        assert refused.exit_code == 1
        assert words in refused.stderr
        cluster.client.retire_workers(list(cluster.client.nthreads()))
        worker.kill()


@pytest.mark.slow
def test_an_absent_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        refused = run("solve", PAPER, "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert refused.exit_code == 1
    assert "No Dask scheduler answered" in refused.stderr


def refusal(address):
    """Return the one line of error with which a run on this scheduler must fail."""
    refused = run("solve", PAPER, "--scheduler", address)
    assert (refused.exit_code, refused.stdout, refused.stderr.count("\n")) == (1, "", 1)
    return refused.stderr


@pytest.mark.parametrize("address", ["http://127.0.0.1:8787", "127.0.0.1", "127.0.0.1:port"])
def test_what_is_no_address_is_bad_input(address):
    refused = run("solve", PAPER, "--scheduler", address)
    assert refused.exit_code == 2
    assert "is not an address" in refused.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "reply", [b"", b"SSH-2.0-OpenSSH\r\n", b"\xff" * 64, bytes(64), b"\x10" + bytes(7) + b"x" * 16]
)
def test_a_port_that_says_nothing_or_nonsense(monkeypatch, reply):
    def answer():
        with suppress(OSError), server.accept()[0] as caller:
            caller.sendall(reply)
            while caller.recv(4096):
                pass

    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.5)
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=answer, daemon=True).start()
        assert "No Dask scheduler answered" in refusal(f"127.0.0.1:{server.getsockname()[1]}")


@pytest.mark.slow
def test_ctrl_c_while_waiting_for_an_answer():
    script = "from urpm.runs import cluster; cluster.CONNECT_SECONDS = 1e6; import urpm.__main__"
    restore_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        command = [sys.executable, "-c", script, "solve", PAPER, "--scheduler", address]
        server.settimeout(300)
        with (
            subprocess.Popen(command, preexec_fn=restore_ctrl_c, **PIPES) as process,
            server.accept()[0],
        ):
            process.send_signal(signal.SIGINT)
            errors = process.communicate()[1]
    assert (process.returncode, errors) == (130, "Interrupted before any plan was found.\n")


@pytest.mark.slow
def test_the_other_ports_of_a_cluster(cluster, monkeypatch):
    cluster.add_workers(1)
    (worker,) = cluster.client.nthreads()
    assert "is a Dask worker, not a scheduler" in refusal(worker)
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.5)
    assert "not its dashboard's" in refusal(f"tcp://127.0.0.1:{cluster.dashboard_port}")


@pytest.mark.slow
def test_another_version_of_dask_is_named(cluster, tmp_path, monkeypatch):
    """First a worker's version differs, and then this machine's differs from the scheduler's."""
    installed = version("distributed")
    claim_another_version = f"""import distributed.versions as v
v.get_package_info = lambda names: {{"distributed": "{installed}.1"}}"""
    preload = write(tmp_path, claim_another_version, "v.py")
    cluster.add_workers(1, DASK_DISTRIBUTED__WORKER__PRELOAD=[str(preload)])
    (worker,) = cluster.client.nthreads()
    assert f"worker at {worker} has Dask {installed}.1, but" in refusal(cluster.address)
    monkeypatch.setattr(cluster_greeting, "version", lambda name: "1.0")
    message = refusal(cluster.address)
    assert f"at {cluster.address} has Dask {installed}, but this machine has 1.0" in message


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["-q"]])
def test_a_scheduler_that_dies_gives_one_message(busy, cluster, tmp_path, flags):
    cluster.add_workers(1)
    checkpoint = tmp_path / "saved"
    command = ["solve", busy.spec, "--scheduler", cluster.address, "--checkpoint", checkpoint]
    with paused(0, *command, *flags) as process:
        cluster.client.close()
        cluster.scheduler.kill()
        cluster.scheduler.wait()
        errors = process.communicate()[1].splitlines()
    (error,) = (line for line in errors if flags or not line.startswith(("Note:", "Compiling")))
    assert process.returncode == 1
    assert error.startswith("Error: The cluster at")


def is_stopped(shared, block, stop):
    """Stand in for the work on a block, and return whether it was told to stop."""
    return bool(stop)


def test_a_halt_reaches_a_block_that_is_only_starting(monkeypatch):
    monkeypatch.setattr(cluster_worker, "_unpack", lambda *packed: (is_stopped, None))
    halt("halted")
    for token, stopped in (("halted", True), ("other", False)):
        packed = run_block(urpm.__version__, token, b"", b"", pack(0), math.inf)
        assert packed == pack((stopped, stopped))
