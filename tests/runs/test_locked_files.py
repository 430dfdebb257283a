"""Tests of files and folders that cannot be written, with mocks of how Windows refuses."""

import errno
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import PAPER, run, write

import urpm
from urpm.compiling import kernel_cache
from urpm.runs import file_access


def deny(*arguments, **options):
    raise PermissionError(errno.EACCES, "Access is denied")


def hold(monkeypatch, path, *, from_the_start):
    """Act as another program that has `path` open, so that the file cannot be replaced.

    With `from_the_start`, it cannot be opened for writing either, so a check before the run fails.
    """
    real_open = os.open
    real_replace = os.replace

    def guarded_open(name, flags, *rest, **options):
        if from_the_start and Path(name) == path and flags & (os.O_WRONLY | os.O_RDWR):
            deny()
        return real_open(name, flags, *rest, **options)

    def guarded_replace(source, target):
        return deny() if Path(target) == path else real_replace(source, target)

    monkeypatch.setattr(os, "open", guarded_open)
    monkeypatch.setattr(os, "replace", guarded_replace)


@pytest.fixture(scope="module")
def result():
    return urpm.solve(PAPER, samples=16)


@pytest.fixture
def denied_paths(monkeypatch):
    """Deny every new file, and return a list that gains the path of each attempt."""
    attempts = []

    def record_and_deny(path, *rest):
        attempts.append(path)
        deny()

    monkeypatch.setattr(os, "open", record_and_deny)
    return attempts


def test_a_denied_folder_is_tried_once(tmp_path, denied_paths):
    refused = run("solve", PAPER, "-o", tmp_path / "result.npz")
    assert (refused.exit_code, len(denied_paths)) == (2, 1)
    assert "cannot be written (Access is denied)" in refused.stderr


def test_each_denied_cache_folder_is_tried_once(tmp_path, monkeypatch, denied_paths):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(kernel_cache, "_private_temporary_folder", lambda: tmp_path / "spare")
    assert kernel_cache.cache_folder.__wrapped__() is None
    assert len(denied_paths) == 2


@pytest.mark.parametrize(("flag", "name"), [("-o", "result.npz"), ("--report", "plan.html")])
def test_a_locked_output_is_refused_before_the_run(tmp_path, monkeypatch, flag, name):
    path = write(tmp_path, "earlier", name)
    hold(monkeypatch, path, from_the_start=True)
    monkeypatch.setattr("urpm.api.running.run", None)
    refused = run("solve", PAPER, flag, path)
    assert refused.exit_code == 2
    assert "open in another program" in refused.stderr
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize("marker", ["~$plan.xlsx", ".~lock.plan.xlsx#"])
def test_a_spreadsheet_marker_stands_for_a_lock_except_on_windows(
    tmp_path, monkeypatch, result, marker
):
    path = write(tmp_path, "earlier", "plan.xlsx")
    write(tmp_path, "", marker)
    with pytest.raises(urpm.InputError, match="open in another program") as refusal:
        urpm.export(result, path)
    assert f"delete {tmp_path / marker}" in str(refusal.value)
    monkeypatch.setattr(file_access, "sys", SimpleNamespace(platform="win32"))
    urpm.export(result, path)
    assert path.read_bytes().startswith(b"PK")


def test_an_output_that_is_locked_at_the_end_gets_the_first_free_name(
    tmp_path, monkeypatch, result
):
    path = write(tmp_path, "earlier", "plan.csv")
    taken = write(tmp_path, "another", "plan-2.csv")
    hold(monkeypatch, path, from_the_start=False)
    with pytest.raises(urpm.UrpmError, match=r"saved as .*plan-3\.csv"):
        urpm.export(result, path)
    assert (path.read_text(), taken.read_text()) == ("earlier", "another")
    assert (tmp_path / "plan-3.csv").read_text().startswith("client,site,")
    assert len(list(tmp_path.iterdir())) == 3


def test_a_run_whose_output_is_locked_at_the_end_loses_nothing(tmp_path, monkeypatch):
    stored = write(tmp_path, "earlier", "result.npz")
    hold(monkeypatch, stored, from_the_start=False)
    ended = run("solve", PAPER, "--samples", 16, "-o", stored, "--report", tmp_path / "plan.html")
    assert ended.exit_code == 1
    assert "result-2.npz" in ended.stderr
    assert "Open v2, v4" in ended.stdout
    assert "Open v2, v4" in (tmp_path / "plan.html").read_text("utf-8")
    assert urpm.read(tmp_path / "result-2.npz").plans[0].sites == ("v2", "v4")


def test_a_checkpoint_that_another_run_is_reading_stops_nothing(tmp_path, monkeypatch, result):
    hold(monkeypatch, tmp_path / "average.npz", from_the_start=False)
    assert urpm.solve(PAPER, samples=16, checkpoint=tmp_path).plans == result.plans
    assert not list(tmp_path.glob("average*"))
