"""How often the 95% interval of an area covers its true value."""

import itertools

import numpy as np

import urpm
from benchmarks.process import table

NETWORK = urpm.from_arrays(
    weights=["L(1, 5)", "U(1, 4)", "L(2, 3)"],
    distances=[["L(1, 9)", 5, 8], [7, "U(1, 9)", 4], [3, 7, "L(2, 5)"]],
)


def true_area():
    """Of the best plan for p = 2, by the midpoint rule over α and the two random values."""
    middles = (np.arange(120) + 0.5) / 120
    alpha, u, v = np.meshgrid(middles, middles, middles, sparse=True)
    weights = [1 + 4 * alpha, 1 + 3 * u, 2 + alpha]
    distances = [[1 + 8 * alpha, 5, 8], [7, 1 + 8 * v, 4], [3, 7, 2 + 3 * alpha]]
    costs = [
        [weight * distance for distance in row]
        for weight, row in zip(weights, distances, strict=True)
    ]
    ideal, best = np.inf, np.inf
    for a, b in itertools.combinations(range(3), 2):
        ideal = np.minimum(ideal, sum(np.minimum(row[a], row[b]) for row in costs))
        best = min(best, sum(min(row[a].mean(), row[b].mean()) for row in costs))
    return best - ideal.mean()


def coverage(seeds, samples):
    truth = true_area()
    results = (urpm.solve(NETWORK, 2, samples=samples, seed=seed) for seed in range(seeds))
    return np.mean([low <= truth <= high for low, high in (r.plans[0].area_ci for r in results)])


def intervals(scratch, quick, cap):
    seeds = 50 if quick else 200
    rows = ([samples, seeds, f"{coverage(seeds, samples):.1%}"] for samples in (256, 1024, 4096))
    table("Coverage of the 95% interval of an area", ["samples", "seeds", "covered"], rows)
