"""Ways to run the command line, small random networks, and slow but obvious twins of urpm.

Where a function takes `kinds`, each letter allows one kind of value: L (linear) and Z (zigzag) are
uncertain, U (uniform) is random, and C is constant. Where it takes `tables`, those are the costs
that `scenario_costs` returns.
"""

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
    """Run the command line in this process, and return click's result."""
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


def run_json(*arguments):
    """Run a command that must succeed, and return its parsed JSON output."""
    result = run(*arguments, "--format", "json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def write(folder, text, name="net.yaml"):
    """Write text or bytes to a file in `folder`, and return its path."""
    path = folder / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def random_value(random, kinds="LUZC"):
    """Return the text of a value of one of these kinds, such as "L(2, 7)"."""
    low = int(random.integers(0, 9))
    kind = random.choice(list(kinds))
    middle = low + int(random.integers(0, 6))
    high = middle + int(random.integers(1, 9))
    texts = {"L": f"L({low}, {high})", "U": f"U({low}, {high})", "C": str(low)}
    return texts.get(kind, f"Z({low}, {middle}, {high})")


def random_roads(seed, size, *, sites=None, kinds="LUZC", degree=1, existing=0, directed=False):
    """Return a ring of `size` nodes, with `degree` random chords for each node.

    The ring keeps it connected even when its links are one-way. Every node is a client. `sites`
    says how many nodes are sites (all by default), and `existing` how many of those must stay open.
    """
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
    """Return a network whose distances are a table, with about the share `missing` infinite.

    The first site can serve every client.
    """
    random = np.random.default_rng(seed)
    cells = np.array([random_value(random, kinds) for _ in range(clients * sites)], object)
    cells = cells.reshape(clients, sites)
    cells[:, 1:][random.random((clients, sites - 1)) < missing] = np.inf
    weights = [random_value(random, kinds) for _ in range(clients)]
    return urpm.from_arrays(distances=cells, weights=weights)


def with_rents(network, seed, scale=5.0, kinds="LUZC"):
    """Return the network with a random opening cost for each site that does not exist yet."""
    random = np.random.default_rng(seed)
    sites = len(network.sites)
    rents = [random_value(random, kinds) for _ in range(sites)]
    values = urpm.from_arrays(distances=np.ones((1, sites)), opening_cost=rents).opening_costs
    is_new = ~np.isin(np.arange(sites), network.existing)
    return replace(network, opening_costs=values.scaled(scale * is_new))


@st.composite
def networks(draw, kinds=("LUZC", "LUZC", "LZC", "UC", "C")):
    """Draw a table or a graph and a p, with few enough plans to enumerate or with too many."""
    seed = draw(st.integers(0, 10**6))
    value_kinds = draw(st.sampled_from(kinds))
    random = np.random.default_rng(seed)
    sites, p = [(5, 2), (7, 3), (11, 4), (12, 4)][random.integers(4)]
    if random.random() < 0.3:
        clients = int(random.integers(1, 15))
        return random_table(seed, clients, sites, value_kinds), p
    roads = random_roads(
        seed,
        int(random.choice([sites, 18, 22])),
        sites=sites,
        kinds=value_kinds,
        degree=int(random.choice([1, 5])),
        existing=int(random.random() < 0.3),
        directed=bool(random.random() < 0.4),
    )
    return roads, p


def scenarios_of(network, samples, seed=0):
    """Return the scenarios that a run with this many samples and this seed would use."""
    source = choose_source(network, samples, seed, None)
    return Scenarios(network, source, source.count)


def distance_table(network, lengths):
    """Return the distances at these lengths as [client with demand, site].

    On a graph, they are SciPy's shortest paths.
    """
    if isinstance(network.distance, Links):
        distance = _shortest_paths(network.distance, lengths)
    else:
        pairs = network.distance
        assert isinstance(pairs, Pairs)
        distance = np.full((len(network.clients), len(network.sites)), np.inf)
        distance[pairs.client, pairs.site] = lengths[pairs.value]
    return distance[network.demanding]


def _shortest_paths(links, lengths):
    direct = np.full((len(links.nodes),) * 2, np.inf)
    np.minimum.at(direct, (links.tail, links.head), lengths)
    two_way = links.two_way
    if two_way is not None:
        np.minimum.at(direct, (links.head[two_way], links.tail[two_way]), lengths[two_way])
    paths = shortest_path(csgraph_from_dense(direct, np.inf), directed=links.directed)
    return paths[np.ix_(links.client_node, links.site_node)]


def scenario_costs(network, samples, seed=0):
    """Return weight × distance as [scenario, client with demand, site]."""
    scenarios = scenarios_of(network, samples, seed)
    tables = []
    for weights, lengths in scenarios.draw(np.arange(scenarios.count)).one_by_one():
        distance = distance_table(network, lengths)
        tables.append(weights[:, None] * np.where(weights[:, None] > 0, distance, 0))
    return np.array(tables)


def expected_costs(network, tables):
    """Return the expected weight × distance as [client with demand, site].

    On a graph whose lengths vary, it is the mean of `tables`. Elsewhere it is exact, provided that
    every uncertain value is linear on each half of the belief level α, since each half is
    integrated by the two-point Gauss rule.
    """
    lengths = network.distance.lengths
    if isinstance(network.distance, Links) and lengths.varies:
        return tables.mean(axis=0)
    gauss_levels = (np.array([1, 1, 3, 3]) + np.array([-1, 1, -1, 1]) / np.sqrt(3)) / 4
    total = 0
    for alpha in gauss_levels:
        weights = _at_belief_level(network.weights, alpha)
        distance = distance_table(network, _at_belief_level(lengths, alpha))
        is_missing = np.isinf(distance)
        total += weights[network.demanding, None] * np.where(is_missing, 0, distance) / 4
    return np.where(is_missing, np.inf, total)


def _at_belief_level(values, alpha):
    """Return the uncertain values at the level `alpha`, and the rest at their means."""
    return np.where(values.of_kind("uncertain"), values.at(np.array([alpha]))[:, 0], values.mean())


def feasible_plans(network, p, expected):
    """Yield each plan that keeps the existing sites and serves every client, as (indices, ids)."""
    for plan in itertools.combinations(range(len(network.sites)), p):
        if set(network.existing) <= set(plan) and np.isfinite(expected[:, plan].min(axis=1)).all():
            yield plan, tuple(network.sites.ids[site] for site in plan)


def plan_costs(network, p, tables, allocation="fixed"):
    """Return every feasible plan's cost in each scenario, by the ids of its sites."""
    expected = expected_costs(network, tables)
    costs_of = {}
    for plan, ids in feasible_plans(network, p, expected):
        open_costs = tables[:, :, plan]
        if allocation == "fixed":
            assigned_site = expected[:, plan].argmin(axis=1)
            client_costs = open_costs[:, np.arange(len(assigned_site)), assigned_site]
        else:
            client_costs = open_costs.min(axis=2)
        costs_of[ids] = client_costs.sum(axis=1)
    return costs_of


def plan_means(network, p, tables, allocation="fixed"):
    """Return every feasible plan's expected cost, by the ids of its sites."""
    if allocation == "adaptive" and network.distance.lengths.varies:
        costs_of = plan_costs(network, p, tables, allocation)
        return {ids: costs.mean() for ids, costs in costs_of.items()}
    expected = expected_costs(network, tables)
    plans = feasible_plans(network, p, expected)
    return {ids: expected[:, plan].min(axis=1).sum() for plan, ids in plans}
