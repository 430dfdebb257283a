"""Small networks, and slow but obvious twins of what urpm computes."""

import itertools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from click.testing import CliRunner
from hypothesis import strategies as st
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

import urpm
from urpm.cli.commands import urpm as command
from urpm.model.network import Links, Pairs
from urpm.scenarios.choice import choose_source
from urpm.scenarios.scenarios import Scenarios

ROOT = Path(__file__).parent.parent
PAPER = ROOT / "samples" / "paper.yaml"


def run(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


def run_json(*arguments):
    result = run(*arguments, "--format", "json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def write(folder, text, name="net.yaml"):
    path = folder / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def random_value(random, kinds="LUZC"):
    low, kind = int(random.integers(0, 9)), random.choice(list(kinds))
    middle = low + int(random.integers(0, 6))
    high = middle + int(random.integers(1, 9))
    calls = {"L": f"L({low}, {high})", "U": f"U({low}, {high})", "C": str(low)}
    return calls.get(kind, f"Z({low}, {middle}, {high})")


def random_roads(seed, size, *, sites=None, kinds="LUZC", degree=1, existing=0, directed=False):
    """A ring with chords, which stays connected even when its links are one-way."""
    random = np.random.default_rng(seed)
    ends = [(k, (k + 1) % size) for k in range(size)]
    ends += random.integers(0, size, (degree * size, 2)).tolist()
    candidates = random.permutation(size)[: sites or size]
    return urpm.from_arrays(
        edges=[(a, b, random_value(random, kinds)) for a, b in ends],
        clients=range(size),
        weights=[random_value(random, kinds) for _ in range(size)],
        sites=candidates,
        existing=candidates[:existing],
        directed=directed,
    )


def random_table(seed, clients, sites, kinds="LUZC", missing=0.1):
    random = np.random.default_rng(seed)
    cells = np.array([random_value(random, kinds) for _ in range(clients * sites)], object)
    cells = cells.reshape(clients, sites)
    cells[:, 1:][random.random((clients, sites - 1)) < missing] = np.inf
    weights = [random_value(random, kinds) for _ in range(clients)]
    return urpm.from_arrays(distances=cells, weights=weights)


def with_rents(network, seed, scale=5.0, kinds="LUZC"):
    random, sites = np.random.default_rng(seed), len(network.sites)
    rents = [random_value(random, kinds) for _ in range(sites)]
    values = urpm.from_arrays(distances=np.ones((1, sites)), opening_cost=rents).opening_costs
    is_new = ~np.isin(np.arange(sites), network.existing)
    return replace(network, opening_costs=values.scaled(scale * is_new))


@st.composite
def networks(draw, kinds=("LUZC", "LUZC", "LZC", "UC", "C")):
    """A network and a p, spread over every kind of distance and both routes of the solver."""
    seed, kind = draw(st.integers(0, 10**6)), draw(st.sampled_from(kinds))
    random = np.random.default_rng(seed)
    sites, p = [(5, 2), (7, 3), (11, 4), (12, 4)][random.integers(4)]
    if random.random() < 0.3:
        return random_table(seed, int(random.integers(1, 15)), sites, kind), p
    return random_roads(
        seed,
        int(random.choice([sites, 18, 22])),
        sites=sites,
        kinds=kind,
        degree=int(random.choice([1, 5])),
        existing=int(random.random() < 0.3),
        directed=bool(random.random() < 0.4),
    ), p


def scenarios_of(network, samples, seed=0):
    source = choose_source(network, samples, seed, None)
    return Scenarios(network, source, source.count)


def distance_table(network, lengths):
    """As [client, site] for the clients with demand, by SciPy's shortest paths."""
    way = network.distance
    if isinstance(way, Links):
        direct = np.full((len(way.nodes),) * 2, np.inf)
        np.minimum.at(direct, (way.tail, way.head), lengths)
        if (both := way.two_way) is not None:
            np.minimum.at(direct, (way.head[both], way.tail[both]), lengths[both])
        paths = shortest_path(csgraph_from_dense(direct, np.inf), directed=way.directed)
        distance = paths[np.ix_(way.client_node, way.site_node)]
    else:
        assert isinstance(way, Pairs)
        distance = np.full((len(network.clients), len(network.sites)), np.inf)
        distance[way.client, way.site] = lengths[way.value]
    return distance[network.demanding]


def scenario_costs(network, samples, seed=0):
    """w·d as [scenario, client, site] for the clients with demand."""
    scenarios, tables = scenarios_of(network, samples, seed), []
    for weights, lengths in scenarios.draw(np.arange(scenarios.count)).one_by_one():
        distance = distance_table(network, lengths)
        tables.append(weights[:, None] * np.where(weights[:, None] > 0, distance, 0))
    return np.array(tables)


def expected_costs(network, tables):
    """E[w·d] as [client, site]. Where it has a closed form, the values must be straight on each
    half of α, so that the two-point Gauss rule is exact; elsewhere it is the mean of `tables`."""
    lengths = network.distance.lengths
    if isinstance(network.distance, Links) and lengths.varies:
        return tables.mean(axis=0)
    total = 0
    for alpha in (np.array([1, 1, 3, 3]) + np.array([-1, 1, -1, 1]) / np.sqrt(3)) / 4:
        weight, length = (
            np.where(own.of_kind("uncertain"), own.at(np.array([alpha]))[:, 0], own.mean())
            for own in (network.weights, lengths)
        )
        distance = distance_table(network, length)
        is_missing = np.isinf(distance)
        total += weight[network.demanding, None] * np.where(is_missing, 0, distance) / 4
    return np.where(is_missing, np.inf, total)


def feasible_plans(network, p, expected):
    for plan in itertools.combinations(range(len(network.sites)), p):
        if set(network.existing) <= set(plan) and np.isfinite(expected[:, plan].min(axis=1)).all():
            yield plan, tuple(network.sites.ids[j] for j in plan)


def plan_costs(network, p, tables, allocation="fixed"):
    """Every feasible plan's cost in each scenario, by the names of its sites."""
    found, expected = {}, expected_costs(network, tables)
    for plan, names in feasible_plans(network, p, expected):
        own, chosen = tables[:, :, plan], expected[:, plan].argmin(axis=1)
        fixed = own[:, np.arange(own.shape[1]), chosen]
        found[names] = (fixed if allocation == "fixed" else own.min(axis=2)).sum(axis=1)
    return found


def plan_means(network, p, tables, allocation="fixed"):
    """Every feasible plan's expected cost."""
    if allocation == "adaptive" and network.distance.lengths.varies:
        costs = plan_costs(network, p, tables, allocation)
        return {names: own.mean() for names, own in costs.items()}
    expected = expected_costs(network, tables)
    plans = feasible_plans(network, p, expected)
    return {names: expected[:, plan].min(axis=1).sum() for plan, names in plans}
