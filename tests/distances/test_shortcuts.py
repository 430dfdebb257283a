"""Distances along shortcuts, against SciPy's shortest paths."""

import numpy as np
import pytest
from helpers import distance_table, random_roads, scenarios_of
from hypothesis import given
from hypothesis import strategies as st

import urpm
from urpm.distances.graph import shortcuts
from urpm.distances.graph.geometry import GraphDistances
from urpm.runs.stop import Stop


@pytest.fixture
def always(monkeypatch):
    monkeypatch.setattr(shortcuts, "_FEWEST_NODES", 0)
    monkeypatch.setattr(shortcuts, "_FEWEST_SOURCES", 0)


def scattered(random, clients, sites, directed):
    """In pieces, with loops and parallel links. Every client is joined to some site."""
    site = random.permutation(60)[:sites]
    client = random.permutation(60)[:clients]
    ends = [*random.integers(60, size=(50, 2)), *((i, random.choice(site)) for i in client)]
    ends += [(node, node) for node in range(60)]
    edges = [(int(a), int(b), "U(1, 2)") for a, b in ends]
    places = {"clients": range(60), "weights": np.isin(range(60), client) * 1.0, "sites": site}
    return urpm.from_arrays(edges=edges, **places, directed=directed)


@given(st.integers(0, 10**6), st.sampled_from([(40, 12), (12, 40)]), st.booleans())
def test_sums_and_pairs_are_those_of_each_scenario(always, seed, shape, directed):
    random = np.random.default_rng(seed)
    network = scattered(random, *shape, directed)
    graph = GraphDistances(network.distance, network.demanding)
    lengths = 1 + random.random((network.distance.lengths.size, 5))
    weights = random.random((shape[0], 5))
    tables = np.stack([distance_table(network, own) for own in lengths.T], axis=2)
    sums = graph.sum_costs(weights, lambda _: lengths, Stop().flag)
    assert graph._shortcuts
    assert pytest.approx((weights[:, None] * tables).sum(axis=2)) == sums.T
    client, site = random.integers(shape, size=(30, 2)).T
    assert graph.between(lambda _: lengths, client, site) == pytest.approx(tables[client, site])


@pytest.mark.parametrize("sites", [20, None])
def test_the_result_is_the_same_with_them_and_for_any_jobs(request, sites):
    network = random_roads(0, 80, sites=sites)
    plain = urpm.solve(network, 4, samples=70)
    request.getfixturevalue("always")
    one, two = (urpm.solve(network, 4, samples=70, jobs=jobs) for jobs in (1, 2))
    assert one.to_dict() == two.to_dict()
    assert [plan.sites for plan in one.plans] == [plan.sites for plan in plain.plans]
    assert one.plans[0].area == pytest.approx(plain.plans[0].area)


def test_a_tangled_graph_or_a_halt_gives_none():
    def made(degree, stop):
        graph = scenarios_of(random_roads(0, 600, degree=degree), 2).geometry
        return shortcuts.make_shortcuts(
            graph.inward, graph.sites.node, graph.clients.node, stop.flag
        )

    halted = Stop()
    halted.set()
    assert made(0, Stop())
    assert made(3, Stop()) is None
    assert made(0, halted) is None
