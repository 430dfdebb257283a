"""Settings and fixtures for all the tests.

Property tests are seeded, and URPM_EXAMPLES sets how many examples each one tries.
"""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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
