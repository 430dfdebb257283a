"""Every plan leaves one remote client a huge cost, though each of them could be served cheaply."""

import itertools

import numpy as np
import pytest

import urpm
from urpm.outputs.text.summary import summarise_result


def with_remote_clients(seed, distance, weight):
    """Return distances and weights with four remote clients, no two of which share a near site."""
    random = np.random.default_rng(seed)
    remote = np.full((4, 24), distance)
    for k in range(4):
        remote[k, k::4] = 0
    distances = np.vstack([random.integers(1, 100, (30, 24)), remote])
    return distances, np.append(random.integers(1, 9, 30), [weight] * 4)


def test_trying_every_plan_finds_the_best():
    distances = [[0, 0, 1e9], [1e9, 1e9, 0], [300, 10, 500]]
    network = urpm.from_arrays(distances=distances, weights=[1e5, 1e5, 1], sites=list("ABC"))
    result = urpm.solve(network, 1)
    assert [plan.sites for plan in result.plans] == [("B",), ("A",), ("C",)]
    assert (result.status, result.evidence["runner_up"]["difference"]) == ("optimal", 290)
    assert "100,000,000,000,010" in summarise_result(result).effects[-1]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("distance", "weight", "is_proven"), [(10**4, 1, True), (10**9, 10**5, False)]
)
@pytest.mark.usefixtures("either_path")
def test_a_search_is_right_or_says_that_it_cannot_tell(seed, distance, weight, is_proven):
    distances, weights = with_remote_clients(seed, distance, weight)
    result = urpm.solve(urpm.from_arrays(distances=distances, weights=weights), 3, top=1)
    costs = distances * weights[:, None]
    plans = itertools.combinations(range(24), 3)
    least_cost = min(costs[:, plan].min(axis=1).sum() for plan in plans)
    assert (result.status == "optimal") == is_proven == (not result.warnings)
    if is_proven:
        assert result.plans[0].expected_cost == least_cost
    else:
        assert "unreachable" in result.warnings[0]
