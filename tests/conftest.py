"""Settings and fixtures for all the tests.

Property tests are seeded, and URPM_EXAMPLES sets how many examples each one tries.
"""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from urpm.distances import choice
from urpm.solvers.screening import solver

settings.register_profile(
    "urpm",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("URPM_EXAMPLES", "60")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("urpm")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def data():
    """Return the folder of the public benchmark data, or skip the test if it is absent."""
    folder = Path(os.environ.get("URPM_DATA", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip(f"no benchmark data in {folder}; set URPM_DATA")
    return folder.resolve()


@pytest.fixture
def compiled(monkeypatch):
    """Send to the kernels the small problems that NumPy would screen or tabulate."""
    monkeypatch.setattr(solver, "_MOST_SLOTS", -1)
    monkeypatch.setattr(choice, "_MOST_TABULATED_PAIRS", -1)


@pytest.fixture(params=["numpy", "compiled"])
def either_path(request):
    """Run a test twice: as small problems are solved, and with the kernels of large ones."""
    if request.param == "compiled":
        request.getfixturevalue("compiled")
