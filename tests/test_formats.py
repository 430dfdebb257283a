"""Files that a released urpm stored must open in every later one. Never regenerate these."""

import json
import shutil

import pytest
from helpers import ROOT

import urpm
from urpm.outputs.artifacts.migrations import FORMAT_VERSION
from urpm.pipeline.sampling import sample
from urpm.pipeline.stages import ideal_stage

FIXTURES = ROOT / "tests" / "fixtures"
FOLDERS = sorted(FIXTURES.glob("v[0-9]"))


def assert_holds(actual, promised):
    """Assert that `actual` has all that was promised.

    Later releases may add keys, and may differ in the last digits.
    """
    if isinstance(promised, dict):
        for key, value in promised.items():
            assert_holds(actual[key], value)
    elif isinstance(promised, list):
        for pair in zip(actual, promised, strict=True):
            assert_holds(*pair)
    elif isinstance(promised, float):
        assert actual == pytest.approx(promised, rel=1e-9, abs=1e-9)
    else:
        assert actual == promised


def promised_json(folder):
    """Return the JSON that the release which wrote this folder gave for its result."""
    return json.loads((folder / "result.json").read_text())


def test_the_present_format_has_a_fixture():
    assert f"v{FORMAT_VERSION}" in [folder.name for folder in FOLDERS]


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
class TestStoredFiles:
    """Files that a release stored still open, and give what that release promised."""

    @pytest.mark.slow
    def test_artifacts(self, folder, tmp_path):
        assert_holds(urpm.read(folder / "result.npz").to_dict(), promised_json(folder))
        assert_holds(
            urpm.rank(folder / "ideal.npz", folder / "cdfs.npz").to_dict(), promised_json(folder)
        )
        sweep = {result.to_dict()["p"]: result for result in urpm.read(folder / "sweep.npz")}
        assert_holds(sweep[2].to_dict(), promised_json(folder))
        urpm.report(folder / "result.npz", tmp_path / "report.html")

    def test_the_spec_and_its_checkpoint(self, folder, tmp_path, monkeypatch):
        shutil.copytree(folder / "checkpoint", tmp_path / "checkpoint")
        monkeypatch.setattr(ideal_stage, "_enumerate_block", None)
        monkeypatch.setattr(sample, "_sum_block", None)
        result = urpm.solve(folder / "net.yaml", samples=32, checkpoint=tmp_path / "checkpoint")
        assert_holds(result.to_dict(), promised_json(folder))


class TestFormatOneOfATable:
    """A study on a table of distances, stored in format 1.

    That format sampled the expected costs, which are now exact. It also stored each cost as one
    number, where there is now a floor and an excess.
    """

    FOLDER = FIXTURES / "v1-table"
    SPEC = FOLDER / "net.yaml"

    def test_it_opens_as_it_was(self):
        ranked = urpm.rank(self.FOLDER / "ideal.npz", self.FOLDER / "cdfs.npz").to_dict()
        assert_holds(ranked, promised_json(self.FOLDER))
        assert ranked["expected_costs"] == "sampled"

    def test_its_ideal_ranks_with_new_plans(self):
        mixed = urpm.rank(self.FOLDER / "ideal.npz", urpm.cdf(self.SPEC, samples=32))
        assert_holds(mixed.to_dict(), urpm.solve(self.SPEC, samples=32).to_dict())

    def test_its_plans_rank_with_a_new_ideal_and_new_plans(self):
        old_cdfs = self.FOLDER / "cdfs.npz"
        ideal = urpm.ideal(self.SPEC, samples=32)
        named = urpm.cdf(
            self.SPEC, samples=32, sites=[promised_json(self.FOLDER)["plans"][-1]["sites"]]
        )
        for parts in ([old_cdfs], [named, old_cdfs]):
            plans = urpm.rank(ideal, *parts).to_dict()["plans"]
            for plan, promised in zip(plans, promised_json(self.FOLDER)["plans"], strict=True):
                assert_holds(plan, {key: promised[key] for key in ("sites", "area", "objective")})

    def test_its_checkpoint_spares_every_solve(self, tmp_path, monkeypatch):
        fresh = urpm.solve(self.SPEC, samples=32).to_dict()
        shutil.copytree(self.FOLDER / "checkpoint", tmp_path / "checkpoint")
        monkeypatch.setattr(ideal_stage, "_enumerate_block", None)
        resumed = urpm.solve(self.SPEC, samples=32, checkpoint=tmp_path / "checkpoint")
        assert_holds(resumed.to_dict(), fresh)
