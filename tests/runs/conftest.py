"""A solved study, for the tests that interrupt or distribute a run to compare with."""

from pathlib import Path
from typing import NamedTuple

import pytest
from processes import busy_spec

import urpm


class SolvedStudy(NamedTuple):
    spec: Path
    expected: Path  # the artifact of an undisturbed run on one thread


@pytest.fixture(scope="session")
def busy(tmp_path_factory):
    """Return a study that takes long enough to interrupt, with its result."""
    folder = tmp_path_factory.mktemp("busy")
    study = SolvedStudy(busy_spec(folder), folder / "expected.npz")
    urpm.save(urpm.solve(study.spec, jobs=1), study.expected)
    return study
