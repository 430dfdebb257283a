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
    folder = Path(os.environ.get("URPM_DATA", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip(f"no benchmark data in {folder}; set URPM_DATA")
    return folder.resolve()
