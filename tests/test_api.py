"""Arguments as Python callers really give them."""

import inspect
import re
import subprocess
import sys

import numpy as np
import pytest
from helpers import PAPER

import urpm
from urpm.api.options import Options


def test_numpy_arguments(tmp_path):
    network = urpm.from_arrays(edges=np.array([[0, 1, 1.5], [1, 2, 2.5]]), existing=[0])
    result = urpm.solve(
        network, np.int64(2), time_limit=np.float32(1e5), top=np.int32(2), gap=np.float32(0)
    )
    urpm.save(result, tmp_path / "result.npz")
    assert urpm.read(tmp_path / "result.npz").plans[0].sites == ("0", "2")


def test_a_masked_distance_cannot_serve():
    network = urpm.from_arrays(distances=np.ma.masked_equal([[0, 5], [1, 2]], 0))
    assert [plan.sites for plan in urpm.solve(network, 1).plans] == [("1",)]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: urpm.from_arrays(distances=np.eye(11), existing="10"), "a list of ids"),
        (lambda: urpm.from_arrays(distances=[[1, 2], [3]]), "rectangular"),
        (lambda: urpm.from_arrays(distances=[[1, -2]]), r"distances\[0, 1\]: -2 is negative"),
        (lambda: urpm.from_arrays(edges=[(0, 1, 1)], directed="false"), "True or False"),
        (lambda: urpm.solve(PAPER, "2"), "p is '2'"),
        (lambda: urpm.solve(PAPER, gap="0.1"), "`gap` is '0.1'"),
        (lambda: urpm.solve(PAPER, seed=None), "`seed` is None"),
        (lambda: urpm.solve(PAPER, compare=["v1", "v2"]), "a list of plans"),
        (lambda: urpm.sweep(PAPER, 3), r"range\(1, 11\)"),
        (lambda: urpm.save(urpm.load(PAPER), "x.npz"), "is not a result"),
    ],
)
def test_wrong_arguments_are_explained(call, words):
    with pytest.raises(urpm.InputError, match=words):
        call()


@pytest.mark.parametrize("function", [urpm.solve, urpm.sweep, urpm.ideal, urpm.cdf])
def test_help_explains_every_option_with_its_default(function):
    explained = re.findall(r"^(\w+) : .*default", inspect.getdoc(function), re.MULTILINE)
    assert set(Options.__annotations__) - set(explained) == {"_progress"}


@pytest.mark.slow
def test_python_callers_do_not_wait_for_the_libraries_that_show_answers():
    code = f"import sys, urpm; urpm.solve({str(PAPER)!r}, samples=8); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"rich", "jinja2", "click", "xlsxwriter"} & set(loaded)
