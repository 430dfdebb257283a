"""The section on how often the 95% intervals are right when the values move together.

The network has six clients and four sites, of which two open, and all its weights and distances
are lognormal and correlated. It is small enough for the true values to be found without urpm.

A *plan* is a set of open sites. The *ideal* is the least cost of a scenario, as if the sites could
be chosen anew for each. A plan's *area* is its expected cost less the ideal's.
"""

import logging

import numpy as np

import urpm
from benchmarks.harness.reporting import print_table
from benchmarks.sections.dependence import CORRELATION
from benchmarks.sections.interval_coverage import STANDARD_ERRORS_FOR_95

_CLIENTS = 6
_SITES = 4
_P = 2
_CLIENT_IDS = [f"c{client}" for client in range(_CLIENTS)]

# The logarithm of each value is normal, with a mean of its own and this standard deviation.
_SIGMA = 0.4
_RANDOM = np.random.default_rng(0)
_WEIGHT_MU = _RANDOM.uniform(0, 1, _CLIENTS)
_DISTANCE_MU = _RANDOM.uniform(0, 1.5, (_CLIENTS, _SITES))

_HISTORY_DAYS = 60
_TRUTH_BATCHES = 10  # the draws for the true ideal are made in batches, to save memory
_TRUTH_BATCH_SIZE = 200_000
_COST_ROUNDING = 1e-6  # relative; it lets an exact cost pass, whose standard error is 0


def check_intervals(options):
    """Print how often, over many seeds, the best plan's intervals cover its true cost and area.

    urpm is told of the dependence in three ways: as a correlation on a table of distances, as a
    correlation on a graph, and as a short history drawn from the same distribution.
    """
    logging.disable()
    seeds = range(30 if options.quick else 200)
    pair_costs = _true_pair_costs()
    ideal_cost = _true_ideal_cost(pair_costs)
    as_table, as_graph = _build_correlated_networks()
    solver_by_case = {
        "correlation (table)": lambda seed: urpm.solve(as_table, _P, samples=1024, seed=seed),
        "correlation (graph)": lambda seed: urpm.solve(as_graph, _P, samples=1024, seed=seed),
        "histories of 60 days": lambda seed: urpm.solve(_draw_network_with_history(seed), _P),
    }

    def rows():
        for name, solve in solver_by_case.items():
            hits = [_intervals_cover(solve(seed), pair_costs, ideal_cost) for seed in seeds]
            yield [name, *(f"{share:.1%}" for share in np.mean(hits, axis=0))]

    headers = ["case", "cost covered", "area covered"]
    print_table(f"Coverage of 95% intervals over {len(seeds)} seeds", headers, rows())


def _build_correlated_networks():
    """Return the network as a table of distances, and as a graph with a link for each pair."""
    as_lognormals = np.vectorize(lambda mu: f"lognormal({mu}, {_SIGMA})")
    weights = as_lognormals(_WEIGHT_MU)
    distances = as_lognormals(_DISTANCE_MU)
    as_table = urpm.from_arrays(
        distances=distances, weights=weights, clients=_CLIENT_IDS, correlation=CORRELATION
    )
    edges = [
        (client_id, site, distances[client, site])
        for client, client_id in enumerate(_CLIENT_IDS)
        for site in range(_SITES)
    ]
    as_graph = urpm.from_arrays(
        edges=edges,
        directed=True,
        clients=[*_CLIENT_IDS, *range(_SITES)],  # the sites are vertices too, with no demand
        weights=[*weights, *[0] * _SITES],
        sites=range(_SITES),
        correlation=CORRELATION,
    )
    return as_table, as_graph


def _draw_network_with_history(seed):
    """Return a network that knows its values only from a history of randomly drawn days."""
    weights, distances = _draw_scenarios(np.random.default_rng(seed), _HISTORY_DAYS)
    return urpm.from_arrays(
        distances=np.ones((_CLIENTS, _SITES)),
        clients=_CLIENT_IDS,
        history={"weights": weights, "lengths": distances},
    )


def _draw_scenarios(random, count):
    """Return weights as [client, scenario] and distances as [client, site, scenario].

    All the weights share one normal factor and all the distances another, and the two factors are
    correlated in their turn.
    """
    weight_factor, independent_factor = random.normal(size=(2, count))
    between = CORRELATION["between"]
    length_factor = between * weight_factor + np.sqrt(1 - between**2) * independent_factor

    def draw_lognormals(mu, factor, correlation):
        noise = random.normal(size=(*mu.shape, count))
        standard_normals = np.sqrt(correlation) * factor + np.sqrt(1 - correlation) * noise
        return np.exp(mu[..., None] + _SIGMA * standard_normals)

    weights = draw_lognormals(_WEIGHT_MU, weight_factor, CORRELATION["weights"])
    distances = draw_lognormals(_DISTANCE_MU, length_factor, CORRELATION["lengths"])
    return weights, distances


def _true_pair_costs():
    """Return the mean of weight × distance as [client, site]. Such a product is lognormal too."""
    weight_with_distance = CORRELATION["between"] * np.sqrt(
        CORRELATION["weights"] * CORRELATION["lengths"]
    )
    return np.exp(_WEIGHT_MU[:, None] + _DISTANCE_MU + _SIGMA**2 * (1 + weight_with_distance))


def _true_ideal_cost(pair_costs):
    """Return the ideal's expected cost, as the best plan's exact one less its mean regret.

    The regret is what that plan costs above the ideal in a scenario. It varies far less than the
    ideal does, so plain Monte Carlo finds its mean well.
    """

    def expected_cost(plan):
        return pair_costs[:, plan].min(axis=1).sum()

    plans = [(first, second) for second in range(_SITES) for first in range(second)]
    best_plan = min(plans, key=expected_cost)
    site_of_client = np.array(best_plan)[pair_costs[:, best_plan].argmin(axis=1)]

    random = np.random.default_rng(1)
    mean_regrets = []
    for _ in range(_TRUTH_BATCHES):
        weights, distances = _draw_scenarios(random, _TRUTH_BATCH_SIZE)
        plan_costs = [(weights * distances[:, plan].min(axis=1)).sum(axis=0) for plan in plans]
        ideal_costs = np.min(plan_costs, axis=0)
        best_plan_costs = (weights * distances[np.arange(_CLIENTS), site_of_client]).sum(axis=0)
        mean_regrets.append((best_plan_costs - ideal_costs).mean())
    return expected_cost(best_plan) - np.mean(mean_regrets)


def _intervals_cover(result, pair_costs, ideal_cost):
    """Say whether the best plan's interval of cost, and that of area, cover the true values.

    The true cost is that of the result's own assignment of clients to sites, since a short history
    may not find the best one.
    """
    plan = result.plans[0]
    site_of_client = [int(result.assignment[client_id]) for client_id in _CLIENT_IDS]
    true_cost = pair_costs[np.arange(_CLIENTS), site_of_client].sum()
    margin = STANDARD_ERRORS_FOR_95 * plan.expected_cost_se + _COST_ROUNDING * true_cost
    is_cost_covered = abs(plan.expected_cost - true_cost) <= margin
    area_low, area_high = plan.area_ci
    is_area_covered = area_low <= true_cost - ideal_cost <= area_high
    return is_cost_covered, is_area_covered
