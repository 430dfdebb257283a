"""The stored networks with uncertain and random values, and their scenarios as plain arrays.

A *scenario* is one draw of all the clients' weights and all the links' lengths. Other solvers know
nothing of distributions, so they are given one scenario at a time.
"""

import json

import numpy as np

import urpm
from benchmarks.harness.peer import cost_matrix
from benchmarks.harness.processes import DATA
from urpm.scenarios.choice import choose_source
from urpm.scenarios.scenarios import Scenarios

NETWORKS = {
    "mixed-100": DATA / "networks" / "mixed-100.yaml",
    "mixed-300": DATA / "networks" / "mixed-300.yaml",
    "mixed-900": DATA / "networks" / "mixed-900.yaml",
    "region": DATA / "networks" / "region" / "region.yaml",
}
"""The path of each network's spec, from the smallest to the largest.

The `mixed` ones are OR-Library graphs of that many vertices, given generated values. `region` is a
generated road network.
"""

_DEFAULT_SEED = 0  # of `urpm.ideal`, so that the scenarios here are the ones that it solves


def write_with_capacities(spec, even_shares, folder):
    """Write a copy of a spec that lists no sites, with a capacity on each, and return its path.

    The capacity is a multiple of an *even share*, which is the expected demand divided by p.
    """
    network = urpm.load(spec)
    capacity = even_shares * network.weights.mean().sum() / network.p
    sites = [{"id": site, "capacity": capacity} for site in network.sites.ids]
    path = folder / f"{spec.stem}-{even_shares}.yaml"
    path.write_text(f"{spec.read_text()}\nsites: {json.dumps(sites)}\n")
    return path


def scenario_arrays(network, samples, index):
    """Return one of a graph's `samples` scenarios as a problem that `harness/peer.py` can solve.

    Of parallel links only the shortest is kept, since SciPy's sparse matrix would add them up.
    """
    links = network.distance
    source = choose_source(network, samples, _DEFAULT_SEED, None)
    scenarios = Scenarios(network, source, samples)
    [(weights, lengths)] = scenarios.draw(np.array([index])).one_by_one()

    shortest_first = np.argsort(lengths)
    node_pair_codes = links.tail * len(links.nodes) + links.head
    _, first_of_each_pair = np.unique(node_pair_codes[shortest_first], return_index=True)
    shortest_links = shortest_first[first_of_each_pair]
    return {
        "p": network.p,
        "nodes": len(links.nodes),
        "tail": links.tail[shortest_links],
        "head": links.head[shortest_links],
        "lengths": lengths[shortest_links],
        "sites": links.site_node,
        "clients": links.client_node[network.demanding],
        "weights": weights,
    }


def constant_costs(network):
    """Return weight × distance as [site, client], for a graph whose values are all constants."""
    only_scenario = scenario_arrays(network, samples=1, index=0)
    return np.ascontiguousarray(cost_matrix(only_scenario))
