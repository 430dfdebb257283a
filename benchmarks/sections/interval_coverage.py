"""The section on how often the 95% intervals of the best plan's cost and area are right.

A *plan* is a set of open sites. The *ideal* is the least cost of a scenario, as if the sites could
be chosen anew for each. A plan's *area* is its expected cost less the ideal's. A *belief* is an
uncertain value: all beliefs take their values at one shared level α, between 0 and 1, whereas
random values are drawn independently.

Each case has three clients and three sites, of which two open, so the true values can be found by
quadrature. Two of its distances follow the distribution that the case is named for, and one more
is a belief. It is given both as a table of distances and as a graph with a one-way link for each
pair. The truth is the same for both, but on a graph urpm must sample the expected costs.
"""

import functools
import itertools
import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

import urpm
from benchmarks.harness.reporting import print_table

STANDARD_ERRORS_FOR_95 = stats.t.ppf(0.975, 15)
"""Half the width of a 95% interval. urpm's standard errors come from 16 replicates."""

_COST_ROUNDING = 1e-9  # lets an exact cost pass, whose standard error is 0
_ODDS_POWER = 1.5 * np.sqrt(3) / np.pi  # an uncertain lognormal with σ = 1.5 grows as odds ** this


class Distribution(NamedTuple):
    """A distribution under test, as urpm is told of it and as the truth is computed from it."""

    spec_text: str
    quantile: Callable  # from an array of levels between 0 and 1 to the values at those levels
    mean: float
    is_belief: bool = False


DISTRIBUTIONS = {
    "ordinary": Distribution("U(1, 9)", lambda level: 1 + 8 * level, 5),
    "ordinary lognormal, σ = 0.5": Distribution(
        "lognormal(1.5, 0.5)", stats.lognorm(0.5, scale=np.exp(1.5)).ppf, np.exp(1.625)
    ),
    "rare closures": Distribution(
        "discrete(3=0.999, 999=0.001)", lambda level: np.where(level < 0.999, 3, 999), 3.996
    ),
    "lognormal, σ = 2": Distribution(
        "lognormal(-0.6, 2)", stats.lognorm(2, scale=np.exp(-0.6)).ppf, np.exp(1.4)
    ),
    "uncertain_lognormal, σ = 1.5": Distribution(
        "uncertain_lognormal(-0.3, 1.5)",
        lambda level: np.exp(-0.3) * (level / (1 - level)) ** _ODDS_POWER,
        np.exp(-0.3) / np.sinc(_ODDS_POWER),
        is_belief=True,
    ),
}
CASES = {
    f"{distribution_name} ({form})": (distribution_name, form)
    for distribution_name in DISTRIBUTIONS
    for form in ("table", "graph")
}

# U(a, b) is random and uniform. L(a, b) is the belief whose value is a + (b − a)α.
_WEIGHTS = [3, "U(1, 4)", "L(2, 3)"]
_BELIEF_DISTANCE = "L(2, 5)"
_PLANS = list(itertools.combinations(range(3), 2))


def _distance_rows(first_tested, second_tested, belief):
    """Return the distances as [client][site], with the three that vary on the diagonal."""
    return [[first_tested, 5.5, 8], [7, second_tested, 6], [3, 7, belief]]


def _build_network(distribution, form):
    """Return the network of a case, in the form "table" or "graph"."""
    rows = _distance_rows(distribution.spec_text, distribution.spec_text, _BELIEF_DISTANCE)
    if form == "table":
        return urpm.from_arrays(distances=rows, weights=_WEIGHTS)
    edges = [
        (f"c{client}", site, length)
        for client, row in enumerate(rows)
        for site, length in enumerate(row)
    ]
    return urpm.from_arrays(
        edges=edges,
        directed=True,
        clients=["c0", "c1", "c2", 0, 1, 2],  # the sites are vertices too, with no demand
        weights=[*_WEIGHTS, 0, 0, 0],
        sites=range(3),
    )


def _true_plan_costs(distribution):
    """Return each plan's expected cost in closed form, by the ids of its sites."""
    mean_weights = np.array([[3], [2.5], [2.5]])
    pair_costs = np.array(_distance_rows(distribution.mean, distribution.mean, 0)) * mean_weights
    pair_costs[2, 2] = 9  # two beliefs are not independent: this is the mean of (2 + α)(2 + 3α)
    return {tuple(map(str, plan)): pair_costs[:, plan].min(axis=1).sum() for plan in _PLANS}


def _midpoint_rule(steps):
    """Return levels between 0 and 1 and their chances. The last thousandth is a step of its own."""
    cuts = np.append(np.linspace(0, 0.999, steps + 1), 1)
    return (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts)


@functools.cache
def _true_ideal_cost(distribution):
    """Return the ideal's expected cost, by the midpoint rule over α and the random values.

    The rule is accurate despite long tails, because the ideal can always avoid a long-tailed pair.
    """
    if distribution.is_belief:
        alphas, alpha_chances = _midpoint_rule(20_000)
        weight_levels, weight_chances = _midpoint_rule(400)
        length_chances = np.ones(1)  # α alone decides the tested distances
    else:
        alphas, alpha_chances = _midpoint_rule(40)
        weight_levels, weight_chances = _midpoint_rule(24)
        length_levels, length_chances = _midpoint_rule(300)

    ideal_cost = 0.0
    for alpha, alpha_chance in zip(alphas, alpha_chances, strict=True):
        lengths = distribution.quantile(
            np.array([alpha]) if distribution.is_belief else length_levels
        )
        # The costs broadcast to [first tested distance, second tested distance, random weight].
        rows = _distance_rows(lengths[:, None, None], lengths[:, None], 2 + 3 * alpha)
        weights = [3, 1 + 3 * weight_levels, 2 + alpha]
        plan_costs = [_plan_cost(plan, weights, rows) for plan in _PLANS]
        least_costs = functools.reduce(np.minimum, plan_costs)
        mean_least_cost = least_costs @ weight_chances @ length_chances @ length_chances
        ideal_cost += alpha_chance * mean_least_cost
    return ideal_cost


def _plan_cost(plan, weights, distance_rows):
    """Return the cost of sending each client to the nearer of the plan's two sites."""
    first_site, second_site = plan
    return sum(
        weight * np.minimum(row[first_site], row[second_site])
        for weight, row in zip(weights, distance_rows, strict=True)
    )


class Coverage(NamedTuple):
    """The shares of the runs of a case in which each of these things happened."""

    cost: float  # the interval of the best plan's expected cost covered the truth
    area: float  # the interval of its area covered the truth
    warned: float  # the result came with a warning
    wrongly_proven: float  # a plan that is not the best was called optimal


def measure_coverage(case_name, seeds, samples):
    """Solve one of `CASES` with that many seeds, and return how often its claims were true."""
    distribution_name, form = CASES[case_name]
    distribution = DISTRIBUTIONS[distribution_name]
    true_costs = _true_plan_costs(distribution)
    true_ideal_cost = _true_ideal_cost(distribution)
    network = _build_network(distribution, form)

    outcomes = []
    for seed in range(seeds):
        result = urpm.solve(network, 2, samples=samples, seed=seed)
        plan = result.plans[0]
        true_cost = true_costs[plan.sites]
        cost_margin = STANDARD_ERRORS_FOR_95 * plan.expected_cost_se + _COST_ROUNDING
        area_low, area_high = plan.area_ci
        outcomes.append(
            Coverage(
                cost=abs(plan.expected_cost - true_cost) <= cost_margin,
                area=area_low <= true_cost - true_ideal_cost <= area_high,
                warned=bool(result.warnings),
                wrongly_proven=result.status == "optimal" and true_cost > min(true_costs.values()),
            )
        )
    return Coverage(*np.mean(outcomes, axis=0))


def check_intervals(options):
    """Print, for each case and number of samples, how often the intervals cover the truth."""
    logging.disable()
    seeds = 50 if options.quick else 200
    sample_counts = [1024] if options.quick else [256, 4096]

    def rows():
        for case_name, samples in itertools.product(CASES, sample_counts):
            coverage = measure_coverage(case_name, seeds, samples)
            yield [case_name, samples, *(f"{share:.1%}" for share in coverage)]

    headers = ["case", "samples", "cost covered", "area covered", "warned", "wrongly proven"]
    print_table(f"Coverage of 95% intervals over {seeds} seeds", headers, rows())
