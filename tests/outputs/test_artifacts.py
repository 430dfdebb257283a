"""Artifacts: what they store, how older formats are migrated, and which files are refused."""

import numpy as np
import pytest
from helpers import PAPER, networks, random_roads
from hypothesis import given, settings

import urpm
from urpm.outputs.artifacts import migrations, npz, schema


@pytest.mark.slow
@settings(max_examples=20)
@given(networks())
def test_the_area_is_the_integral_between_the_stored_curves(tmp_path, case):
    result = urpm.solve(*case, samples=24)
    urpm.save(result, tmp_path / "result.npz")
    with np.load(tmp_path / "result.npz") as stored:
        between = stored["ideal_cdf"] - stored["cdf"]
        assert (between >= -1e-12).all()
        areas = [plan.area for plan in result.plans]
        corrections = stored["area_correction"]
        assert np.trapezoid(between, stored["z"]) + corrections == pytest.approx(areas, abs=1e-8)
        assert corrections[0] == pytest.approx(0, abs=1e-8)
        assert result.cdfs.is_exact or corrections == pytest.approx(0 * corrections, abs=1e-8)
        assert stored["cdf"][:, [0, -1]] == pytest.approx(np.tile([0, 1], (len(areas), 1)))
    assert urpm.read(tmp_path / "result.npz").to_dict() == result.to_dict()


def test_the_schema_stores_every_field_of_every_record():
    stored_by_hand = {"Cdfs": {"table", "current", "unranked"}, "PlanTable": {"figures"}}
    records = [schema.IDEAL, schema.CDFS, schema.PLAN_TABLE]
    for record in records:
        declared = list(record.kind.__annotations__)
        by_hand = stored_by_hand.get(record.kind.__name__, set())
        assert by_hand <= set(declared)
        assert list(record.fields) == [name for name in declared if name not in by_hand]
        records += [field for field in record.fields.values() if isinstance(field, schema.Record)]


def test_an_older_format_is_migrated_and_the_present_one_is_not(tmp_path, monkeypatch):
    def double(stored):
        stored.entries["costs"] = 2 * stored.entries["costs"]

    sweep = urpm.sweep(PAPER, [1, 2], samples=16, ideal=True)
    urpm.save(sweep, tmp_path / "old.npz")
    monkeypatch.setattr(migrations, "MIGRATIONS", [*migrations.MIGRATIONS, double])
    monkeypatch.setattr(npz, "FORMAT_VERSION", npz.FORMAT_VERSION + 1)
    urpm.save(sweep, tmp_path / "new.npz")
    for name, factor in (("old.npz", 2), ("new.npz", 1)):
        for reread, original in zip(urpm.read(tmp_path / name), sweep, strict=True):
            assert (reread.cdfs.costs == factor * original.cdfs.costs).all()
            assert (reread.ideal.costs == factor * original.ideal.costs).all()


@pytest.fixture
def stored(tmp_path):
    """Return the paths of the example's stored ideal and of its stored cdfs."""
    urpm.save(urpm.ideal(PAPER, samples=32), tmp_path / "ideal.npz")
    urpm.save(urpm.cdf(PAPER, samples=32), tmp_path / "cdfs.npz")
    return tmp_path / "ideal.npz", tmp_path / "cdfs.npz"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"format_version": 99}, "newer .* Upgrade"),
        ({"format_version": None}, "urpm did not write"),
        ({"costs": None}, "damaged"),
        ({"costs": np.full((15, 32), np.nan)}, "damaged"),
        ({"plans": np.zeros((2, 2), int)}, "damaged"),
        ({"settings": "{"}, "damaged"),
        ({"costs": np.array([None])}, "damaged"),
    ],
)
def test_altered_artifacts_are_refused(stored, changes, words):
    with np.load(stored[1]) as entries:
        altered = {
            name: value for name, value in (dict(entries) | changes).items() if value is not None
        }
    np.savez(stored[1], **altered)
    with pytest.raises(urpm.InputError, match=f"cdfs.npz: .*{words}"):
        urpm.rank(*stored)


def test_broken_bytes_are_refused(stored):
    intact = stored[1].read_bytes()
    for broken in (
        b"",
        b"text",
        intact[: len(intact) // 2],
        intact[:-5000] + bytes(3000) + intact[-2000:],
    ):
        stored[1].write_bytes(broken)
        with pytest.raises(urpm.InputError, match=r"cdfs\.npz: this"):
            urpm.rank(*stored)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"network": random_roads(0, 6), "p": 2}, "different networks"),
        ({"p": 3}, "p = 3"),
        ({"seed": 1}, "seed = 1"),
        ({"samples": 64}, "samples = 64"),
    ],
)
def test_a_mismatch_is_named(stored, changes, words):
    with pytest.raises(urpm.InputError, match=words):
        urpm.rank(stored[0], urpm.cdf(**{"network": PAPER, "samples": 32} | changes))


def test_artifacts_in_the_wrong_order_are_refused(stored):
    with pytest.raises(urpm.InputError, match="kind is cdfs, where ideal is needed"):
        urpm.rank(*stored[::-1])
