import pytest
from processes import busy_spec

import urpm


@pytest.fixture(scope="session")
def busy(tmp_path_factory):
    """A spec, and its result from one thread."""
    folder = tmp_path_factory.mktemp("busy")
    spec = busy_spec(folder)
    urpm.save(urpm.solve(spec, jobs=1), folder / "expected.npz")
    return spec, folder / "expected.npz"
