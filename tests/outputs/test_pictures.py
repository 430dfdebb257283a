"""What `urpm plot` draws: maps, curves, journeys, loads and sweeps, in each file format."""

import itertools
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import PAPER, ROOT, random_roads, random_table, run
from study_helpers import valley, wards

import urpm
from urpm.outputs.answers.view import view_of
from urpm.outputs.pictures.figure import CHART_SIZE, compose_figure
from urpm.outputs.pictures.style import styled

CLINICS = ROOT / "samples" / "clinics" / "clinics.yaml"


def draw_axes(result, kind):
    """Draw this kind of picture, and return the axes of its first panel."""
    with styled():
        figure = compose_figure(view_of(result).picture_panels(kind, CHART_SIZE))
        figure.draw_without_rendering()
        return figure.axes[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("extension", "signature"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")]
)
def test_each_format_from_the_artifact_alone(tmp_path, extension, signature):
    run("solve", PAPER, "-o", tmp_path / "result.npz")
    assert run("plot", tmp_path / "result.npz", "-o", tmp_path / f"a.{extension}").exit_code == 0
    assert (tmp_path / f"a.{extension}").read_bytes().startswith(signature)


def test_the_shaded_area_is_the_area():
    result = urpm.solve(CLINICS, samples=256)
    x, y = draw_axes(result, "curves").collections[0].get_paths()[0].vertices.T
    assert abs(np.trapezoid(y, x)) == pytest.approx(result.plans[0].area)


def test_names_on_a_crowded_map_do_not_overlap():
    points = np.random.default_rng(0).normal(size=(200, 2))
    network = urpm.from_arrays(points=points, clients=[f"Long town name {k}" for k in range(200)])
    boxes = [
        text.get_window_extent() for text in draw_axes(urpm.solve(network, 30, top=1), "map").texts
    ]
    assert len(boxes) > 10
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_a_bare_matrix_shows_loads():
    result = urpm.solve(urpm.from_arrays(distances=[[1, 9], [2, 9], [9, 1]], weights=[1, 2, 4]), 2)
    assert [bar.get_width() for bar in draw_axes(result, "map").patches] == [4, 3]


def test_names_are_never_math_or_markup(tmp_path):
    names = [r"$\frac$", "_x<b>&", "東京"]
    network = urpm.from_arrays(edges=[(names[0], names[1], "U(1, 2)"), (names[1], names[2], 1)])
    urpm.plot(urpm.solve(network, 1), tmp_path / "a.svg")
    assert set(names) <= {node.text for node in ElementTree.parse(tmp_path / "a.svg").iter()}


@pytest.mark.slow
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
def test_odd_networks_can_be_shown(tmp_path, network):
    result = urpm.solve(network, 1, samples=16, ideal=False)
    urpm.plot(result, tmp_path / "a.png")
    for name in ("a.html", "a.xlsx", "a.gpkg"):
        (urpm.report if name == "a.html" else urpm.export)(result, tmp_path / name)
    assert (tmp_path / "a.png").stat().st_size > 5000


def test_a_sweep_has_its_curve(tmp_path):
    run("sweep", PAPER, "-p", "1..4", "-o", tmp_path / "sweep.npz", "--plot", tmp_path / "a.svg")
    run("plot", tmp_path / "sweep.npz", "-o", tmp_path / "b.svg")
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()
    line = draw_axes(urpm.read(tmp_path / "sweep.npz"), "both").lines[0]
    assert line.get_xydata()[1] == pytest.approx([2, 26.75], abs=0.01)


@pytest.mark.parametrize("command", ["plot", "report", "export"])
def test_a_bad_target_is_refused_before_the_result_is_read(tmp_path, command):
    wrong_extension = run(command, tmp_path / "absent.npz", "-o", tmp_path / "a.docx")
    assert (wrong_extension.exit_code, "End the name in" in wrong_extension.stderr) == (2, True)
    name = {"plot": "a.png", "report": "a.html", "export": "a.csv"}[command]
    no_folder = run(command, tmp_path / "absent.npz", "-o", tmp_path / "no" / name)
    assert "cannot be written" in no_folder.stderr


def test_curves_stay_readable_beside_a_huge_cost(tmp_path):
    distances = [["U(1, 900)", "U(300, 800)"], [1e9, 1e9]]
    result = urpm.solve(urpm.from_arrays(distances=distances, weights=[1, 1e5]), 1, samples=64)
    axes = draw_axes(result, "curves")
    assert axes.get_xlabel().split()[-2:] == ["above", "100,000,000,000,000"]
    assert np.ptp(axes.get_xlim()) < 1100
    urpm.save(result, tmp_path / "result.npz")
    stored = np.load(tmp_path / "result.npz")
    z = stored["z"]
    between = stored["ideal_cdf"] - stored["cdf"][0]
    assert np.ptp(z) < 1000
    assert np.trapezoid(between, z) == pytest.approx(result.plans[0].area, abs=0.05)


def test_journeys_are_counted_before_and_after(tmp_path):
    """A journey of exactly `within` would count as within it, so bands are closed above."""
    axes = draw_axes(urpm.solve(valley(tmp_path), within=3), "journeys")
    today, plan = ([(bar.get_x(), bar.get_height()) for bar in bars] for bars in axes.containers)
    assert sum(share for x, share in today if x < 3) == pytest.approx(1)
    assert sum(share for x, share in plan if x < 3) == pytest.approx(0.9)
    assert [share for x, share in plan if x > 18 and share] == [pytest.approx(0.1)]


@pytest.mark.slow
def test_loads_are_drawn_against_capacities(tmp_path):
    result = urpm.solve(wards(tmp_path, "Hall {}".format), samples=4, ideal=False)
    axes = draw_axes(result, "loads")
    loads, capacities = ([bar.get_width() for bar in bars] for bars in axes.containers)
    assert sorted(loads) == sorted(load["expected"] for load in result.loads.values())
    assert capacities == [2500] * 4
    urpm.plot(result, tmp_path / "a.png")


def test_an_inset_covers_no_curve():
    axes = draw_axes(urpm.solve(ROOT / "samples/warehouses/leases.yaml", samples=16), "curves")
    box = axes.child_axes[0].get_tightbbox()
    assert not any(
        box.count_contains(axes.transData.transform(line.get_xydata())) for line in axes.lines
    )
