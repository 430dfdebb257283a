"""A real Dask cluster on loopback, which each test starts and stops."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest
from distributed import Client
from helpers import PAPER, run, write
from processes import assert_same_arrays, environment, paused, wait_for

import urpm
from urpm.runs import cluster as cluster_module


class Cluster:
    def __init__(self, folder, stack):
        self._folder, self._stack, file = folder, stack, folder / "scheduler.json"
        scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().strip().endswith("}"), scheduler)
        self.address = json.loads(file.read_text())["address"]
        self.client = stack.enter_context(Client(self.address, timeout=300, set_as_default=False))

    def add_workers(self, count, **changes):
        before = len(self.client.nthreads())
        workers = [
            self._start("worker", self.address, "--nthreads", "1", "--no-nanny", **changes)
            for _ in range(count)
        ]
        self.client.wait_for_workers(before + count, timeout=300)
        return workers

    def _start(self, *arguments, **changes):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *local]
        process = subprocess.Popen(
            command, cwd=self._folder, env=environment(**changes), stderr=subprocess.DEVNULL
        )
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 300)
    with ExitStack() as stack:
        yield Cluster(tmp_path, stack)


def test_two_workers_give_the_arrays_of_one_thread_even_if_one_is_killed(busy, cluster, tmp_path):
    workers, result, saved = cluster.add_workers(2), tmp_path / "result.npz", tmp_path / "saved"
    urpm.save(urpm.solve(busy[0], scheduler=cluster.address), result)
    assert_same_arrays(result, busy[1])
    result.unlink()
    with paused(
        1, "solve", busy[0], "--scheduler", cluster.address, "--checkpoint", saved, "-o", result
    ) as process:
        workers[0].kill()
        assert not result.exists()
        process.communicate()
    assert_same_arrays(result, busy[1])
    safest = {"criterion": "tail:0.9", "allocation": "adaptive"}
    assert (
        urpm.solve(PAPER, scheduler=cluster.address, **safest).plans
        == urpm.solve(PAPER, **safest).plans
    )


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
        assert (refused.exit_code, words in refused.stderr) == (1, True)
        cluster.client.retire_workers(list(cluster.client.nthreads()))
        worker.kill()


def test_an_absent_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        refused = run("solve", PAPER, "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert (refused.exit_code, "No Dask scheduler answered" in refused.stderr) == (1, True)
