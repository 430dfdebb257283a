"""Under capacities: where people go today, and allocations that tie in their score."""

import itertools

import numpy as np
import pytest
from helpers import run, run_json, write
from hypothesis import assume, given
from hypothesis import strategies as st

import urpm
from urpm.outputs.text.summary import summarise_result

CROWDED = """
p: 2
current: [Mill, Quay]
vertices: {Ash: 6, Elm: 4}
sites: [{id: Mill, capacity: CAPACITY}, {id: Quay, capacity: 8}]
distances: [[Ash, Mill, 1], [Ash, Quay, 9], [Elm, Mill, 2], [Elm, Quay, 7]]
"""


def test_todays_nearest_sites_stand_beside_its_cheapest_allocation(tmp_path):
    """Both places are nearest to Mill, at 6 + 8. It holds only one, so Elm goes on: 6 + 28."""
    spec = write(tmp_path, CROWDED.replace("CAPACITY", "7"))
    today = run_json("solve", spec, "-o", tmp_path / "result.npz")["current"]
    assert (today["expected_cost"], today["nearest"]["expected_cost"]) == (34, 14)
    loads = {site: use["expected"] for site, use in today["nearest"]["loads"].items()}
    assert loads == {"Mill": 10, "Quay": 0}
    assert urpm.read(tmp_path / "result.npz").to_dict()["current"] == today
    printed = " ".join(run("solve", spec, "--report", tmp_path / "plan.html").stdout.split())
    for text in (printed, (tmp_path / "plan.html").read_text("utf-8")):
        assert "may not be where people go today" in text
        assert "the mean journey is 1.40, the longest 2, and the cost 14" in text
        assert "Mill (10 against 7)" in text
        assert "If nearest, everyone goes to the nearest open site" in text
    assert "Mill 7 6 10 Quay 8 4 0" in printed


def test_nothing_is_said_where_the_nearest_sites_have_spare_capacity(tmp_path):
    spec = write(tmp_path, CROWDED.replace("CAPACITY", "10"))
    assert "nearest" not in run("solve", spec).stdout


def test_todays_loads_that_fit_only_beyond_the_limit_are_priced_without_it(tmp_path):
    """Within 5, both places have only Mill today. A new Hall has room for them."""
    spec = CROWDED.replace("CAPACITY", "7").replace("8}]", "8}, {id: Hall}]")
    spec = spec.replace("7]]", "7], [Ash, Hall, 3], [Elm, Hall, 3]]")
    result = run_json("solve", write(tmp_path, spec), "--max-distance", 5)
    assert result["current"]["expected_cost"] == 34
    assert "does not meet the limit of 5" in result["warnings"][0]
    assert "could not be fitted" not in " ".join(result["warnings"])


def test_the_headline_says_when_only_the_allocation_changes():
    """The second client is cheaper at site 1 on average, but that way floods one day in four."""
    lengths = [[[1] * 4, [9] * 4], [[5] * 4, [1, 1, 1, 13]], [[9] * 4, [1] * 4]]
    network = urpm.from_arrays(
        distances=np.ones((3, 2)), history={"lengths": lengths}, capacity=2, current=["0", "1"]
    )
    assert (
        summarise_result(urpm.solve(network, 2)).headline == "Change nothing: keep today's 2 sites"
    )
    safest = urpm.solve(network, 2, criterion="tail:0.75")
    assert safest.assignment["1"] == "0"
    headline = "Keep today's 2 sites, and change only the allocation, for 1 place"
    assert summarise_result(safest).headline == headline


@pytest.mark.slow
@given(
    st.integers(0, 10**6),
    st.sampled_from(["area", "quantile:0.5", "quantile:0.8", "tail:0.8", "chance"]),
    st.sampled_from(["distance", "coverage"]),
)
def test_no_client_goes_farther_for_no_gain(seed, criterion, objective):
    """Check that no client could move to a nearer site without a worse score or expected cost.

    The allocation must also stay today's, unless another has a better score.
    """
    random = np.random.default_rng(seed)
    clients, sites, days = 5, 3, 5
    weights = random.integers(1, 5, (clients, days)) * (random.random((clients, days)) < 0.6)
    lengths = random.integers(1, 9, (clients, sites, days))
    load = random.integers(1, 4, clients)
    capacity = int(load.sum() * 0.6) + 1
    network = urpm.from_arrays(
        distances=lengths[..., 0],
        history={"weights": weights, "lengths": lengths},
        load=load,
        capacity=capacity,
        current=["0", "1", "2"],
    )
    costs = weights[:, None] * (lengths > 4 if objective == "coverage" else lengths)

    def sorted_daily_costs(allocation):
        return np.sort(costs[np.arange(clients), allocation].sum(axis=0))

    def fits(allocation):
        return np.bincount(allocation, load).max() <= capacity

    fitting_costs = list(
        map(sorted_daily_costs, filter(fits, itertools.product(range(sites), repeat=clients)))
    )
    cheapest = min(fitting_costs, key=sum)
    budget = cheapest[2]
    assume(criterion != "chance" or cheapest[0] < budget < min(map(max, fitting_costs)))
    loss_by_criterion = {
        "area": lambda by_day: by_day.sum(),
        "quantile:0.5": lambda by_day: by_day[2],
        "quantile:0.8": lambda by_day: by_day[3],
        "tail:0.8": lambda by_day: by_day[4],
        "chance": lambda by_day: (by_day > budget).sum(),
    }

    def loss(allocation):
        return loss_by_criterion[criterion](sorted_daily_costs(allocation))

    name = f"chance:{budget}" if criterion == "chance" else criterion
    options = {"criterion": name, "objective": objective, "within": 4, "ideal": False}
    result = urpm.solve(network, sites, **options)
    chosen = [int(site) for site in result.assignment.values()]
    assert fits(chosen)
    mean_lengths = lengths.mean(axis=2)
    for client, site in itertools.product(range(clients), range(sites)):
        moved = [*chosen[:client], site, *chosen[client + 1 :]]
        is_nearer = mean_lengths[client, site] < mean_lengths[client, chosen[client]]
        if (
            fits(moved)
            and is_nearer
            and sorted_daily_costs(moved).sum() <= sorted_daily_costs(chosen).sum()
        ):
            assert loss(moved) > loss(chosen)
    is_unchanged = summarise_result(result).headline.startswith("Change nothing")
    today = [int(site) for site in result.today.assignment]
    assert is_unchanged == (chosen == today)
    assert is_unchanged or loss(chosen) < loss(today)
    assert sorted_daily_costs(today).sum() == pytest.approx(cheapest.sum())
