"""The errors of `urpm.draft` are worded for Python callers, who have no flags."""

import pytest

import urpm


def test_a_missing_yaml_file_is_reported_without_a_flag(tmp_path):
    with pytest.raises(urpm.InputError, match=r"lost\.yaml: there is no such file") as raised:
        urpm.draft([tmp_path / "lost.yaml"], folder=tmp_path)
    assert "--from" not in str(raised.value)
