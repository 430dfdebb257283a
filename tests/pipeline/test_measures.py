"""A new figure of a plan needs only its class, and a line in the registry."""

import numpy as np
import pytest

import urpm
from urpm.pipeline.measures import registry

DISTANCES = [[1, 4, 9], [6, 2, 5], [8, 7, 3]]  # as [client, site]
LONGEST_BY_SITES = {"0": 8, "1": 7, "2": 9, "01": 7, "02": 5, "12": 4}
OPTIONS = {"samples": 8}


class LongestJourney:
    name = "longest_journey"

    def compute(self, plans):
        return np.nanmax(plans.service.distance, axis=1)


class JourneyRange:
    """A figure with named fields."""

    name = "journey_range"

    def compute(self, plans):
        distance = plans.service.distance
        return np.rec.fromarrays([distance.min(axis=1), distance.max(axis=1)], names="low,high")


class ClientsBySite:
    """A figure with a further axis, whose length depends on the plans."""

    name = "clients_by_site"

    def compute(self, plans):
        return (plans.service.assignment[:, None, :] == plans.sites[:, :, None]).sum(axis=2)


def make_network(**arrays):
    return urpm.from_arrays(distances=DISTANCES, weights=["L(1, 3)", 2, 3], **arrays)


@pytest.fixture
def add_measure(monkeypatch):
    """Return a function that registers a measure for the length of one test."""
    return lambda measure: monkeypatch.setattr(registry, "MEASURES", [*registry.MEASURES, measure])


def assert_has_longest_journeys(plans):
    assert plans
    for plan in plans:
        assert plan["longest_journey"] == LONGEST_BY_SITES["".join(plan["sites"])]


def test_a_new_figure_is_computed_saved_and_shown_for_every_kind_of_plan(add_measure, tmp_path):
    add_measure(LongestJourney())
    result = urpm.solve(make_network(current=["2"]), 2, compare=[["0"]], **OPTIONS)
    answer = result.to_dict()
    assert len(answer["plans"]) == 4
    assert_has_longest_journeys([*answer["plans"], answer["current"]])
    urpm.save(result, tmp_path / "result.npz")
    assert urpm.read(tmp_path / "result.npz").to_dict() == answer


def test_a_new_figure_follows_its_plan_through_rank(add_measure, tmp_path):
    add_measure(LongestJourney())
    files = [tmp_path / "first.npz", tmp_path / "second.npz"]
    urpm.save(urpm.cdf(make_network(), sites=[["0", "1"], ["1", "2"]], **OPTIONS), files[0])
    urpm.save(urpm.cdf(make_network(), sites=[["0", "2"], ["0", "1"]], **OPTIONS), files[1])
    plans = urpm.rank(urpm.ideal(make_network(), 2, **OPTIONS), *files).to_dict()["plans"]
    assert len(plans) == 3
    assert_has_longest_journeys(plans)


def test_an_artifact_without_the_figure_opens_and_ranks_with_one_that_has_it(add_measure, tmp_path):
    urpm.save(urpm.cdf(make_network(), sites=[["0", "1"]], **OPTIONS), tmp_path / "older.npz")
    add_measure(LongestJourney())
    newer = urpm.cdf(make_network(), sites=[["0", "2"]], **OPTIONS)
    ranked = urpm.rank(urpm.ideal(make_network(), 2, **OPTIONS), newer, tmp_path / "older.npz")
    assert ["longest_journey" in plan for plan in ranked.to_dict()["plans"]] == [False, False]


def test_a_figure_with_named_fields_is_a_dict_in_the_json(add_measure, tmp_path):
    add_measure(JourneyRange())
    urpm.save(urpm.solve(make_network(), 1, **OPTIONS), tmp_path / "result.npz")
    best = urpm.read(tmp_path / "result.npz").to_dict()["plans"][0]
    assert (best["sites"], best["journey_range"]) == (["1"], {"low": 2, "high": 7})


def test_a_figure_is_padded_with_zeros_when_plans_of_other_sizes_join_it(add_measure):
    add_measure(ClientsBySite())
    leases = make_network(opening_cost=[1, 1, 1])
    parts = [urpm.cdf(leases, "auto", sites=[sites], **OPTIONS) for sites in (["1"], ["0", "2"])]
    ranked = urpm.rank(urpm.ideal(leases, "auto", **OPTIONS), *parts)
    assert [plan.sites for plan in ranked.plans] == [("0", "2"), ("1",)]
    assert ranked.cdfs.table.figures["clients_by_site"].tolist() == [[1, 2], [3, 0]]
    assert "clients_by_site" not in ranked.to_dict()["plans"][0]
