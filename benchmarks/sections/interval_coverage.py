"""How often the 95% intervals of the best plan's cost and area cover their true values.

Each case has three clients and three sites, two values of the kind that it is named for, and one
belief. As a graph, its pairs are one-way links, so the truth is the same but paths are sampled.
"""

import functools
import itertools
import logging
from typing import NamedTuple

import numpy as np
from scipy import stats

import urpm
from benchmarks.harness.processes import table

_T = stats.t.ppf(0.975, 15)
_LOGISTIC = 1.5 * np.sqrt(3) / np.pi


class Kind(NamedTuple):
    written: str
    inverse: object
    mean: float
    is_belief: bool = False


KINDS = {
    "ordinary": Kind("U(1, 9)", lambda u: 1 + 8 * u, 5),
    "ordinary lognormal, σ = 0.5": Kind(
        "lognormal(1.5, 0.5)", stats.lognorm(0.5, scale=np.exp(1.5)).ppf, np.exp(1.625)
    ),
    "rare closures": Kind(
        "discrete(3=0.999, 999=0.001)", lambda u: np.where(u < 0.999, 3, 999), 3.996
    ),
    "lognormal, σ = 2": Kind(
        "lognormal(-0.6, 2)", stats.lognorm(2, scale=np.exp(-0.6)).ppf, np.exp(1.4)
    ),
    "uncertain_lognormal, σ = 1.5": Kind(
        "uncertain_lognormal(-0.3, 1.5)",
        lambda u: np.exp(-0.3) * (u / (1 - u)) ** _LOGISTIC,
        np.exp(-0.3) / np.sinc(_LOGISTIC),
        is_belief=True,
    ),
}
CASES = {f"{kind} ({way})": (kind, way) for kind in KINDS for way in ("table", "graph")}
WEIGHTS = [3, "U(1, 4)", "L(2, 3)"]


def _distances(first, second, belief):
    return [[first, 5.5, 8], [7, second, 6], [3, 7, belief]]


def network(name):
    kind, way = CASES[name]
    rows = _distances(KINDS[kind].written, KINDS[kind].written, "L(2, 5)")
    if way == "table":
        return urpm.from_arrays(distances=rows, weights=WEIGHTS)
    edges = [(f"c{i}", j, length) for i, row in enumerate(rows) for j, length in enumerate(row)]
    places = {"clients": ["c0", "c1", "c2", 0, 1, 2], "sites": range(3)}
    return urpm.from_arrays(edges=edges, weights=[*WEIGHTS, 0, 0, 0], directed=True, **places)


def _midpoints(steps):
    """Levels and their chances, with the last thousandth as a step of its own."""
    cuts = np.append(np.linspace(0, 0.999, steps + 1), 1)
    return (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts)


@functools.cache
def truth(kind_name):
    """Each plan's expected cost in closed form, and the ideal's by the midpoint rule, which is
    accurate because the ideal can always avoid the long-tailed pairs."""
    kind, ideal = KINDS[kind_name], 0.0
    levels, chances = (None, np.ones(1)) if kind.is_belief else _midpoints(300)
    demand, demand_chances = _midpoints(400 if kind.is_belief else 24)
    for alpha, chance in zip(*_midpoints(20_000 if kind.is_belief else 40), strict=True):
        lengths = kind.inverse(np.array([alpha]) if kind.is_belief else levels)
        rows = _distances(lengths[:, None, None], lengths[:, None], 2 + 3 * alpha)
        weights = 3, 1 + 3 * demand, 2 + alpha
        costs = [
            sum(w * np.minimum(row[a], row[b]) for w, row in zip(weights, rows, strict=True))
            for a, b in itertools.combinations(range(3), 2)
        ]
        ideal += chance * (functools.reduce(np.minimum, costs) @ demand_chances @ chances @ chances)
    expected = np.array(_distances(kind.mean, kind.mean, 0)) * [[3], [2.5], [2.5]]
    expected[2, 2] = 9  # the mean of (2 + α)(2 + 3α)
    plans = itertools.combinations(range(3), 2)
    return {tuple(map(str, plan)): expected[:, plan].min(axis=1).sum() for plan in plans}, ideal


class Coverage(NamedTuple):
    cost: float
    area: float
    warned: float
    wrongly_proven: float


def measure_coverage(name, seeds, samples):
    (costs, ideal), own, found = truth(CASES[name][0]), network(name), []
    for seed in range(seeds):
        result = urpm.solve(own, 2, samples=samples, seed=seed)
        plan, (low, high) = result.plans[0], result.plans[0].area_ci
        cost = costs[plan.sites]
        found.append(
            Coverage(
                abs(plan.expected_cost - cost) <= _T * plan.expected_cost_se + 1e-9,
                low <= cost - ideal <= high,
                bool(result.warnings),
                result.status == "optimal" and cost > min(costs.values()),
            )
        )
    return Coverage(*np.mean(found, axis=0))


def intervals(scratch, quick, cap):
    logging.disable()
    seeds, sizes = (50, [1024]) if quick else (200, [256, 4096])
    rows = (
        [name, samples, *(f"{share:.1%}" for share in measure_coverage(name, seeds, samples))]
        for name, samples in itertools.product(CASES, sizes)
    )
    headers = ["case", "samples", "cost covered", "area covered", "warned", "wrongly proven"]
    table(f"Coverage of 95% intervals over {seeds} seeds", headers, rows)
