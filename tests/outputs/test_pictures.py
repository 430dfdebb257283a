import itertools
import math
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import PAPER, ROOT, random_roads, random_table, run
from scipy.spatial.distance import pdist

import urpm
from urpm.outputs.pictures.figure import compose
from urpm.outputs.pictures.graph_layout import lay_out
from urpm.outputs.pictures.style import styled
from urpm.results.layout import GraphLayout

CLINICS = ROOT / "samples" / "clinics" / "clinics.yaml"


def drawn(result, kind):
    with styled():
        return compose(result, kind).axes[0]


@pytest.mark.parametrize(
    ("extension", "mark"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")]
)
def test_each_format_from_the_artifact_alone(tmp_path, extension, mark):
    run("solve", PAPER, "-o", tmp_path / "result.npz")
    assert run("plot", tmp_path / "result.npz", "-o", tmp_path / f"a.{extension}").exit_code == 0
    assert (tmp_path / f"a.{extension}").read_bytes().startswith(mark)


def test_the_shaded_area_is_the_area():
    result = urpm.solve(CLINICS, samples=256)
    x, y = drawn(result, "curves").collections[0].get_paths()[0].vertices.T
    assert abs(np.trapezoid(y, x)) == pytest.approx(result.plans[0].area)


def test_degrees_keep_a_true_aspect():
    axes = drawn(urpm.solve(CLINICS, samples=16), "map")
    (left, low), (right, high) = axes.transData.transform([(-4, 52.3), (-3.9, 52.4)])
    assert (right - left) / (high - low) == pytest.approx(math.cos(math.radians(52.37)), rel=0.01)


def test_names_on_a_crowded_map_do_not_overlap():
    points = np.random.default_rng(0).normal(size=(200, 2))
    network = urpm.from_arrays(points=points, clients=[f"Long town name {k}" for k in range(200)])
    boxes = [
        text.get_window_extent() for text in drawn(urpm.solve(network, 30, top=1), "map").texts
    ]
    assert len(boxes) > 10
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_a_bare_matrix_shows_loads():
    result = urpm.solve(urpm.from_arrays(distances=[[1, 9], [2, 9], [9, 1]], weights=[1, 2, 4]), 2)
    assert [bar.get_width() for bar in drawn(result, "map").patches] == [4, 3]


def test_a_path_is_laid_out_straight():
    ends, nodes = np.array([(k, k + 1) for k in range(5)]), np.arange(6)
    xy = lay_out(GraphLayout(6, None, ends, np.ones(5), nodes, nodes))
    assert pdist(xy) == pytest.approx(pdist(nodes[:, None]) / 5, abs=0.02)


def test_names_are_never_math_or_markup(tmp_path):
    names = [r"$\frac$", "_x<b>&", "東京"]
    network = urpm.from_arrays(edges=[(names[0], names[1], "U(1, 2)"), (names[1], names[2], 1)])
    urpm.plot(urpm.solve(network, 1), tmp_path / "a.svg")
    assert set(names) <= {node.text for node in ElementTree.parse(tmp_path / "a.svg").iter()}


@pytest.mark.parametrize(
    "network",
    [
        urpm.from_arrays(edges=[], clients=["only"]),
        urpm.from_arrays(edges=[], clients=list("abc"), weights=[0, 0, 0]),
        urpm.from_arrays(
            edges=[("a", "b", 0), ("c", "d", 0)], clients=list("abcd"), weights=[1, 1, 0, 0]
        ),
        urpm.from_arrays(points=[(1, 1), (1, 1)], metric="haversine"),
        random_roads(0, 1100, sites=3, kinds="C"),
        random_table(0, 4, 3),
    ],
)
def test_odd_networks_can_be_drawn(tmp_path, network):
    urpm.plot(urpm.solve(network, 1, samples=16, ideal=False), tmp_path / "a.png")
    assert (tmp_path / "a.png").stat().st_size > 5000


def test_a_sweep_has_its_curve(tmp_path):
    run("sweep", PAPER, "-p", "1..4", "-o", tmp_path / "sweep.npz", "--plot", tmp_path / "a.svg")
    run("plot", tmp_path / "sweep.npz", "-o", tmp_path / "b.svg")
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()
    line = drawn(urpm.read(tmp_path / "sweep.npz"), "both").lines[0]
    assert line.get_xydata()[1] == pytest.approx([2, 26.75], abs=0.01)


@pytest.mark.parametrize("command", ["plot", "report", "export"])
def test_a_bad_target_is_refused_before_the_result_is_read(tmp_path, command):
    wrong = run(command, tmp_path / "absent.npz", "-o", tmp_path / "a.docx")
    assert (wrong.exit_code, "End the name in" in wrong.stderr) == (2, True)
    name = {"plot": "a.png", "report": "a.html", "export": "a.csv"}[command]
    assert (
        "cannot be written"
        in run(command, tmp_path / "absent.npz", "-o", tmp_path / "no" / name).stderr
    )


def test_curves_stay_readable_beside_a_huge_cost(tmp_path):
    distances = [["U(1, 900)", "U(300, 800)"], [1e9, 1e9]]
    result = urpm.solve(urpm.from_arrays(distances=distances, weights=[1, 1e5]), 1, samples=64)
    axes = drawn(result, "curves")
    assert axes.get_xlabel().endswith("above 100,000,000,000,000")
    assert np.ptp(axes.get_xlim()) < 1100
    urpm.save(result, tmp_path / "result.npz")
    stored = np.load(tmp_path / "result.npz")
    z, between = stored["z"], stored["ideal_cdf"] - stored["cdf"][0]
    assert np.ptp(z) < 1000
    assert np.trapezoid(between, z) == pytest.approx(result.plans[0].area, abs=0.05)
