"""A result with sites anywhere is stored, shown and exported with just the points that matter."""

import json

import numpy as np
import pytest
from anywhere_helpers import points_of, scattered, solve, spec_of
from helpers import run, run_json, write

import urpm
from urpm.outputs.maps.plane import project_onto_page

SQUARE = [[0, 0], [10, 0], [0, 10], [10, 10]]


@pytest.fixture(scope="module")
def result():
    xy, weights = scattered(0, 12, "haversine")
    xy[:, 0] = (xy[:, 0] + 349.2) % 360 - 180  # astride the date line
    beliefs = [f"U(0, {weight})" for weight in weights]
    return solve(xy, beliefs, "haversine", p=2, current=["c0"])


def test_an_artifact_keeps_everything(result, tmp_path):
    urpm.save(result, tmp_path / "result.npz")
    assert urpm.read(tmp_path / "result.npz").to_dict() == result.to_dict()


def test_exports_have_the_best_plans_points_and_todays_but_no_runner_ups(result, tmp_path):
    shown = {site: result.site_coordinates[site] for site in (*result.plans[0].sites, "c0")}
    assert len(shown) < len(result.site_coordinates)
    urpm.export(result, tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    sites = [feature for feature in features if feature["properties"]["role"] == "site"]
    assert {site["properties"]["site"]: site["geometry"]["coordinates"] for site in sites} == shown
    table = result.to_frames()["sites"]
    assert dict(zip(table["site"], table[["lon", "lat"]].values.tolist(), strict=True)) == shown


def test_the_terminal_gives_coordinates_and_says_what_is_not_known(result, tmp_path):
    urpm.save(result, tmp_path / "result.npz")
    printed = " ".join(run("rank", tmp_path / "result.npz", tmp_path / "result.npz").stdout.split())
    longitude, latitude = points_of(result)[0]
    assert f"{latitude:.4f} {longitude:.4f}" in printed
    assert "There is no bound" in printed and "would save at least" in printed


def lines_on_page(result):
    plane = project_onto_page(result)
    return plane.clients - plane.sites[result.best.assignment]


def test_a_map_round_a_pole_keeps_its_distances():
    ring = solve([[lon, 80] for lon in range(-180, 180, 45)], metric="haversine", p=1)
    lengths = np.linalg.norm(lines_on_page(ring), axis=1) * project_onto_page(ring).scale.length
    assert lengths == pytest.approx(1_112_000, rel=0.01)


def test_a_map_of_the_world_is_not_cut_open_across_a_journey():
    xy = [[172, 0], [-170, 9], [-175, -9], [-8, 0], [9, 5], [5, -9], [80, 0]]
    assert abs(lines_on_page(solve(xy, metric="haversine", p=3))).max() < 100


def printed_by(*arguments):
    return " ".join(run(*arguments).stdout.split())


def test_an_opening_cost_is_for_each_new_site_and_not_for_so_many_sites(tmp_path):
    spec = spec_of(SQUARE, p=2, opening_cost=12, existing=["c0"], units={"cost": "£"})
    path = write(tmp_path, json.dumps(spec))
    assert run_json("check", path)["opening_costs"]["constant"] == 1
    assert "Opening cost for each new site 1 0 0 12 12" in printed_by("check", path)
    urpm.report(urpm.solve(path), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The opening cost is £12 for each new site." in page
    assert "Opening costs: the same for each new site" in page


def test_a_sweep_says_where_its_featured_sites_stand_and_which_plans_are_proven(tmp_path):
    path = write(tmp_path, json.dumps(spec_of(SQUARE, opening_cost=50)))
    printed = printed_by("sweep", path, "-p", "1-2", "-o", tmp_path / "sweep.npz")
    assert "Where the sites stand, with 1 site" in printed and "5.000 5.000" in printed
    assert "The plan is proven optimal with 1 site. Otherwise" in printed
    urpm.report(urpm.read(tmp_path / "sweep.npz"), tmp_path / "report.html")
    assert "Where the sites stand, with 1 site" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_featured_plan_of_a_sweep_has_the_plainest_names():
    xy = [[0, 0], [100, 0], [0, 100]]
    spec = spec_of(xy, [9, 1, 1], cost="max(distance, 10)", opening_cost=1)
    one_site, two_sites = urpm.sweep(urpm.from_spec(spec), [1, 2])
    assert one_site.plans[0].sites == ("10 from c0 (2)",)
    assert "10 from c0" in two_sites.plans[0].sites


@pytest.mark.parametrize(
    ("y", "keys", "is_said"),
    [(2.9, {}, True), (4, {}, False), (2.9, {"max_distance": 5.775}, False)],
)
def test_a_move_that_gains_next_to_nothing_is_said_to(tmp_path, y, keys, is_said):
    spec = spec_of([[0, 0], [10, 0], [5, 6]], p=1, current=[{"id": "Old", "x": 5, "y": y}], **keys)
    printed = printed_by("solve", write(tmp_path, json.dumps(spec)))
    assert "and close Old" in printed
    assert ("today's plan is practically as good" in printed) == is_said
