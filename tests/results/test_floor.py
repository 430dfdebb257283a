"""A cost that no plan can change changes no plan."""

import numpy as np
import pytest
from helpers import random_value
from hypothesis import given
from hypothesis import strategies as st

import urpm
from urpm.outputs.tables.ranking import build_ranking_table
from urpm.pipeline.search import risk


def with_island(seed, kinds, weight, distance):
    """Return a random table, and that table with one more client at `distance` from every site."""
    random = np.random.default_rng(seed)

    def untied_value():
        """Return a random value, scaled so that there are no ties for rounding to decide."""
        name, _, arguments = random_value(random, kinds).rstrip(")").rpartition("(")
        factor = random.uniform(1, 2)
        numbers = ", ".join(str(factor * (1 + float(number))) for number in arguments.split(","))
        return f"{name}({numbers})" if name else numbers

    cells = [[untied_value() for _ in range(13)] for _ in range(15)]
    weights = [untied_value() for _ in range(15)]
    return (
        urpm.from_arrays(distances=cells, weights=weights),
        urpm.from_arrays(distances=[*cells, [distance] * 13], weights=[*weights, weight]),
    )


def figures(result, *names):
    """Return these attributes of the ranked plans, as [plan, attribute]."""
    return np.array([[getattr(plan, name) for name in names] for plan in result.plans])


@pytest.mark.slow
@given(
    st.integers(0, 10**6),
    st.sampled_from(["LUZC", "LZC", "C"]),
    st.floats(1e-3, 1e5) | st.just(1e5),
    st.floats(0, 1e9) | st.just(1e9),
    st.sampled_from([2, 4]),
    st.sampled_from(["area", "area", "tail:0.75", "quantile:0.75"]),
    st.sampled_from(["fixed", "fixed", "adaptive"]),
    st.sampled_from([0, 1e12]),
)
@pytest.mark.usefixtures("either_path")
def test_a_constant_client_changes_no_plan_area_or_share(
    monkeypatch, seed, kinds, weight, distance, p, criterion, allocation, enumerated
):
    monkeypatch.setattr(risk, "ENUMERATED_TERMS", enumerated)
    options = {"samples": 16, "top": 3, "criterion": criterion, "allocation": allocation}
    networks = with_island(seed, kinds, weight, distance)
    plain, remote = (urpm.solve(network, p, ideal_gap=0, **options) for network in networks)
    assert [plan.sites for plan in remote.plans] == [plan.sites for plan in plain.plans]
    assert (remote.status, remote.proven_ranks) == (plain.status, plain.proven_ranks)
    names = "area", "area_se", "area_max"
    assert figures(remote, *names) == pytest.approx(figures(plain, *names), rel=1e-8, abs=1e-9)
    assert remote.evidence["site_frequency"] == plain.evidence["site_frequency"]
    names = "objective", "expected_cost"
    assert figures(remote, *names) == pytest.approx(
        figures(plain, *names) + weight * distance, rel=1e-13
    )


@pytest.mark.usefixtures("either_path")
def test_a_budget_is_met_beside_a_huge_cost():
    plain, remote = with_island(0, "LUZC", 1e5, 1e9)
    budget = round(urpm.solve(plain, 4, samples=16).plans[0].expected_cost)
    plain_result = urpm.solve(plain, 4, samples=16, criterion=f"chance:{budget}")
    remote_result = urpm.solve(remote, 4, samples=16, criterion=f"chance:{budget + 10**14}")
    names = "objective", "area"
    assert figures(remote_result, *names) == pytest.approx(figures(plain_result, *names))


@pytest.mark.usefixtures("either_path")
def test_a_huge_cost_that_varies_changes_no_area():
    plain, remote = (
        urpm.solve(network, 4, samples=32) for network in with_island(1, "LZC", "L(1e4, 1e5)", 1e9)
    )
    assert (remote.status, figures(remote, "area")) == (
        "optimal",
        pytest.approx(figures(plain, "area")),
    )


@pytest.mark.parametrize("size", [12, 40])
@pytest.mark.parametrize("length", ["{}", "U({}, 30)"])
@pytest.mark.usefixtures("either_path")
def test_a_huge_link_changes_no_plan(size, length):
    """The client x hangs on a ring by one link, whose length every plan pays for alike."""
    random = np.random.default_rng(size)
    ends = [(k, (k + 1) % size) for k in range(size)] + random.integers(0, size, (size, 2)).tolist()
    edges = [(a, b, length.format(random.uniform(1, 9))) for a, b in ends]

    def solve(link_length):
        network = urpm.from_arrays(
            edges=[*edges, ("x", 0, link_length)],
            clients=[*range(size), "x"],
            weights=[*[1e4] * size, 1e5],
            sites=range(1, size),
        )
        return urpm.solve(network, 4, samples=16)

    plain = solve(1)
    remote = solve(1e9)
    assert (remote.status, remote.plans[0].sites) == ("optimal", plain.plans[0].sites)
    assert figures(remote, "area") == pytest.approx(figures(plain, "area"), abs=1, rel=1e-3)


@pytest.mark.usefixtures("compiled")
def test_a_gap_is_a_share_of_what_a_plan_can_change():
    plain, remote = with_island(2, "C", 1e5, 1e9)
    rough = urpm.solve(remote, 4, gap=0.05)
    best = urpm.solve(plain, 4).plans[0].objective
    assert rough.plans[0].objective - 1e14 <= 1.05 * best


@pytest.mark.usefixtures("either_path")
def test_the_table_tells_plans_apart_beside_a_huge_cost():
    table = build_ranking_table(urpm.solve(with_island(2, "C", 1e5, 1e9)[1], 4))
    assert len({row[3] for row in table.rows}) > 3
