"""Files that a released urpm stored must open in every later one. Never regenerate these."""

import json
import shutil

import pytest
from helpers import ROOT

import urpm
from urpm.outputs.artifacts.migrations import FORMAT_VERSION
from urpm.pipeline import ideal_stage, sample

FOLDERS = sorted((ROOT / "tests" / "fixtures").iterdir())


def assert_holds(found, promised):
    """Later releases may add keys, and may differ in the last digits."""
    if isinstance(promised, dict):
        for key, value in promised.items():
            assert_holds(found[key], value)
    elif isinstance(promised, list):
        for pair in zip(found, promised, strict=True):
            assert_holds(*pair)
    elif isinstance(promised, float):
        assert found == pytest.approx(promised, rel=1e-9, abs=1e-9)
    else:
        assert found == promised


def promise(folder):
    return json.loads((folder / "result.json").read_text())


def test_the_present_format_has_a_fixture():
    assert f"v{FORMAT_VERSION}" in [folder.name for folder in FOLDERS]


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
class TestStoredFiles:
    def test_artifacts(self, folder, tmp_path):
        assert_holds(urpm.read(folder / "result.npz").to_dict(), promise(folder))
        assert_holds(
            urpm.rank(folder / "ideal.npz", folder / "cdfs.npz").to_dict(), promise(folder)
        )
        assert_holds(urpm.read(folder / "sweep.npz")[1].to_dict(), promise(folder))
        urpm.report(folder / "result.npz", tmp_path / "report.html")

    def test_the_spec_and_its_checkpoint(self, folder, tmp_path, monkeypatch):
        shutil.copytree(folder / "checkpoint", tmp_path / "checkpoint")
        monkeypatch.setattr(ideal_stage, "_enumerate_block", None)
        monkeypatch.setattr(sample, "_sum_block", None)
        result = urpm.solve(folder / "net.yaml", samples=32, checkpoint=tmp_path / "checkpoint")
        assert_holds(result.to_dict(), promise(folder))
