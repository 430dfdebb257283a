"""A program written against a released urpm keeps working. Never remove a line of surface.txt."""

import pytest
from surface import recorded, surface


@pytest.fixture(scope="module")
def present(tmp_path_factory):
    return surface(tmp_path_factory.mktemp("surface"))


def test_nothing_that_was_released_is_gone(present):
    assert sorted(recorded() - present) == []


def test_all_that_is_public_is_on_record(present):
    assert sorted(present - recorded()) == [], "if it is meant to last, run tests/surface.py"
