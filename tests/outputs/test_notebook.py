"""What a notebook shows of a result, a sweep and a figure."""

import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from helpers import PAPER, ROOT
from matplotlib.figure import Figure
from matplotlib.image import imread

import urpm

LINE = {"vertices": {"a": 1, "b": 1, "c": 3}, "edges": [("a", "b", 2), ("b", "c", 3)]}


def parsed(answer):
    return ElementTree.fromstring(answer._repr_html_().replace("<br>", "<br/>"))


def rows_of(answer):
    return [[cell.text or "" for cell in row] for row in parsed(answer).iter("tr")]


def text_of(answer):
    return " ".join(parsed(answer).itertext())


def test_a_result_shows_what_to_do_and_its_ranking():
    result = urpm.solve(urpm.from_spec(LINE | {"units": {"distance": "km"}}), 1)
    assert [row[:4] for row in rows_of(result)] == [
        ["#", "Sites", "Mean journey", "Cost"],
        ["1", "c", "1.60", "8"],
        ["2", "b", "2.20", "11"],
        ["3", "a", "3.40", "17"],
    ]
    for words in ("Open c", "Proven optimal", "Journeys are in km"):
        assert words in text_of(result)


def test_a_long_ranking_is_cut_short_but_keeps_named_plans():
    result = urpm.solve(PAPER, 2, samples=16, compare=[["v1"]])
    assert [row[0] for row in rows_of(result)] == ["#", "1", "2", "3", "4", "5", "-"]
    assert 'to_frames()["plans"] lists all 16 plans' in text_of(result)


def test_a_sweep_shows_a_row_for_each_plan_and_for_today(tmp_path):
    sweep = urpm.sweep(urpm.from_spec(LINE | {"current": ["a"]}), [1, 3])
    assert rows_of(sweep) == [
        ["Sites", "Open", "Mean journey", "Cost", "Proven"],
        ["1", "c", "1.60", "8", "yes"],
        ["3", "a, b, c", "0.00", "0", "yes"],
        ["today: 1", "a", "3.40", "17", ""],
    ]
    urpm.save(sweep, tmp_path / "sweep.npz")
    assert rows_of(urpm.read(tmp_path / "sweep.npz")) == rows_of(sweep)
    sweep.clear()
    assert sweep._repr_html_() is None


def test_a_sweep_over_limits_or_under_another_criterion_says_so():
    over_limits = urpm.sweep(urpm.from_spec(LINE), 1, max_distance=[3, 5])
    assert [row[:3] for row in rows_of(over_limits)[1:]] == [["3", "1", "b"], ["5", "1", "c"]]
    assert "Score" in rows_of(urpm.sweep(PAPER, [1, 2], samples=16, criterion="tail:0.9"))[0]


@pytest.mark.slow
def test_a_long_sweep_loses_its_middle():
    network = urpm.from_arrays(points=[[k * k, 0] for k in range(22)])
    sizes = [row[0] for row in rows_of(urpm.sweep(network, range(1, 23), top=1))[1:]]
    assert sizes == [*map(str, range(1, 11)), "…", *map(str, range(13, 23))]


def test_the_users_text_is_never_markup():
    name = "<i>A&B</i>"
    spec = {"title": "<u>T</u>", "units": {"distance": "<s>km</s>"}, "existing": ["<q>"]}
    network = urpm.from_spec(spec | {"edges": [(name, "<q>", 1)]})
    for answer in (urpm.solve(network, 2), urpm.sweep(network, [1, 2])):
        assert not {"i", "u", "s", "q"} & {element.tag for element in parsed(answer).iter()}
        for words in (name, "<u>T</u>", "<s>km</s>", "<q>"):
            assert words in text_of(answer)


@pytest.mark.parametrize(
    "path",
    [*(ROOT / "tests/fixtures").glob("v*/result.npz"), *ROOT.glob("tests/fixtures/v*/sweep.npz")],
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_released_artifacts_show_themselves(path):
    assert len(rows_of(urpm.read(path))) > 1


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["both", "map", "curves", "journeys", "loads"])
def test_a_figure_is_the_whole_picture_of_the_file(tmp_path, kind):
    result = urpm.solve(ROOT / "samples/clinics/clinics.yaml", samples=16)
    assert urpm.plot(result, tmp_path / "a.png", kind=kind) is None
    settings = {"font.size": 30, "axes.facecolor": "red"}
    with matplotlib.rc_context(settings):
        figure = urpm.plot(result, kind=kind)
        png, _ = figure._repr_png_()
        assert matplotlib.rcParams["font.size"] == 30
    assert isinstance(figure, Figure)
    shown = imread(io.BytesIO(png))
    written = imread(tmp_path / "a.png")
    assert shown.shape == pytest.approx(written.shape, rel=0.02)
    assert shown.mean() == pytest.approx(written.mean(), abs=0.003)
    edges = np.concatenate([shown[0], shown[-1], shown[:, 0], shown[:, -1]])
    assert (edges == 1).all()  # nothing is cut off


def test_a_figure_has_the_checks_of_a_file():
    sweep = urpm.sweep(urpm.from_spec(LINE), [1, 2])
    with pytest.raises(urpm.InputError, match="`kind` is 'pie'"):
        urpm.plot(sweep, kind="pie")
    with pytest.raises(urpm.InputError, match="draws one plan"):
        urpm.plot(sweep, kind="loads")
