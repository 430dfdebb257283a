"""Tests of distances along shortcuts (a contraction hierarchy), against SciPy's shortest paths."""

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
def forced_shortcuts(monkeypatch):
    """Make even the smallest graph use shortcuts."""
    monkeypatch.setattr(shortcuts, "_FEWEST_NODES", 0)
    monkeypatch.setattr(shortcuts, "_FEWEST_SOURCES", 0)


def fragmented_graph(random, clients, sites, directed):
    """Return a graph in pieces, with loops and parallel links, where each client reaches a site."""
    site_nodes = random.permutation(60)[:sites]
    client_nodes = random.permutation(60)[:clients]
    ends = list(random.integers(60, size=(50, 2)))
    ends += [(node, random.choice(site_nodes)) for node in client_nodes]
    ends += [(node, node) for node in range(60)]
    return urpm.from_arrays(
        edges=[(int(a), int(b), "U(1, 2)") for a, b in ends],
        clients=range(60),
        weights=np.isin(range(60), client_nodes) * 1.0,
        sites=site_nodes,
        directed=directed,
    )


@pytest.mark.slow
@given(st.integers(0, 10**6), st.sampled_from([(40, 12), (12, 40)]), st.booleans())
def test_sums_and_pairs_are_those_of_each_scenario(forced_shortcuts, seed, shape, directed):
    random = np.random.default_rng(seed)
    network = fragmented_graph(random, *shape, directed)
    graph = GraphDistances(network.distance, network.demanding)
    lengths = 1 + random.random((network.distance.lengths.size, 5))
    weights = random.random((shape[0], 5))
    tables = np.stack([distance_table(network, column) for column in lengths.T], axis=2)
    sums = graph.sum_costs(weights, lambda _: lengths, Stop().flag)
    assert graph._shortcuts
    assert pytest.approx((weights[:, None] * tables).sum(axis=2)) == sums.T
    client, site = random.integers(shape, size=(30, 2)).T
    assert graph.between(lambda _: lengths, client, site) == pytest.approx(tables[client, site])


@pytest.mark.parametrize("sites", [20, None])
@pytest.mark.usefixtures("compiled")
def test_the_result_is_the_same_with_them_and_for_any_jobs(request, sites):
    network = random_roads(0, 80, sites=sites)
    plain = urpm.solve(network, 4, samples=70)
    request.getfixturevalue("forced_shortcuts")
    one_thread = urpm.solve(network, 4, samples=70, jobs=1)
    two_threads = urpm.solve(network, 4, samples=70, jobs=2)
    assert one_thread.to_dict() == two_threads.to_dict()
    assert [plan.sites for plan in one_thread.plans] == [plan.sites for plan in plain.plans]
    assert one_thread.plans[0].area == pytest.approx(plain.plans[0].area)


def test_a_tangled_graph_or_a_halt_gives_none():
    def shortcuts_of(degree, stop):
        graph = scenarios_of(random_roads(0, 600, degree=degree), 2).geometry
        return shortcuts.make_shortcuts(
            graph.inward, graph.sites.node, graph.clients.node, stop.flag
        )

    halted = Stop()
    halted.set()
    assert shortcuts_of(degree=0, stop=Stop())
    assert shortcuts_of(degree=3, stop=Stop()) is None
    assert shortcuts_of(degree=0, stop=halted) is None
