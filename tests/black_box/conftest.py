"""The fixture that sends small problems down each of the paths that larger ones take."""

import pytest

from urpm.solvers import choice

pytest.register_assert_rewrite("black_box.checks", "black_box.money_checks", "black_box.refusals")


@pytest.fixture(params=["enumerated", "screened", "compiled", "mip"])
def solver(request, monkeypatch):
    """Run a test on every path, and return the option `solver` that goes with each."""
    if request.param != "enumerated":
        monkeypatch.setattr(choice, "FEW_PLANS", 0)
    if request.param == "compiled":
        request.getfixturevalue("compiled")
    return "mip" if request.param == "mip" else "auto"
