"""Some formulas for a spec's `cost`, and their means by a quadrature that shares no code with urpm.

Python itself evaluates the formulas. A *level* is the belief level α. A *switch* is a formula that
never falls, and that passes 0 where its tariff has a kink or a step. Between those points a tariff
is smooth, so Gauss's rule gives its integral to the last few digits.
"""

from functools import cache
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from black_box.tables import parse_value

PARAMETERS = {"fuel": "L(0.5, 2.5)"}
TARIFFS = {
    "affine": ["2 + 1.5 * distance", "0.25 * distance"],
    "minimum charge": ["1 + 0.5 * max(distance, 4)", "max(9, 2 * distance)"],
    "convex": ["distance^2 / 4", "exp(distance / 5)"],
    "concave": ["3 * sqrt(distance)", "10 * (1 - exp(-0.2 * distance))", "min(2 * distance, 9)"],
    "steps": ["3 * (distance > 2) + 4 * (distance >= 5)", "1 + distance / 2 + 6 * (distance > 4)"],
    "believed factor": ["fuel * distance", "L(1, 4) + fuel * log(1 + distance)"],
    "belief inside": [
        "max(6, fuel * distance)",
        "distance / 2 + 5 * (fuel * distance > 7)",
        "sqrt(1 + L(1, 9) * distance)",
    ],
}
"""The formulas of each shape. Their kinks and steps lie among the made-up studies' distances."""
BELIEVED_SHAPES = ("believed factor", "belief inside")

_SWITCHES = {
    "1 + 0.5 * max(distance, 4)": ["distance - 4"],
    "max(9, 2 * distance)": ["2 * distance - 9"],
    "min(2 * distance, 9)": ["2 * distance - 9"],
    "3 * (distance > 2) + 4 * (distance >= 5)": ["distance - 2", "distance - 5"],
    "1 + distance / 2 + 6 * (distance > 4)": ["distance - 4"],
    "max(6, fuel * distance)": ["fuel * distance - 6"],
    "distance / 2 + 5 * (fuel * distance > 7)": ["fuel * distance - 7"],
}
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(32)
_FUNCTIONS = {"min": np.minimum, "max": np.maximum, "exp": np.exp, "log": np.log, "sqrt": np.sqrt}


def has_beliefs(formula):
    return "fuel" in formula or "L(" in formula


def evaluate(formula, distance, level):
    """Return a formula's value at these distances and levels, which must broadcast."""

    def linear(low, high):
        return low + level * (high - low)

    fuel = linear(*parse_value(PARAMETERS["fuel"])[1:])
    return eval(_compiled(formula), _FUNCTIONS | {"distance": distance, "fuel": fuel, "L": linear})


@cache
def _compiled(formula):
    return compile(formula.replace("^", "**"), formula, "eval")


@cache
def tariff_moments(formula, length):
    """Return the means of g and of (α − ½)·g, where g is the formula's value at this length.

    A weight with the mean m, which rises by r from the level 0 to 1, then has the expected cost
    m × the first + r × the second.
    """
    kind, low, high = parse_value(length)
    if kind == "U":
        paths = [lambda level: low, lambda level: high]
    else:
        paths = [lambda level: low + level * (high - low)]
    cuts = [cut for path in paths for cut in switching_levels(formula, path)]
    levels, weights = _gauss_rule(cuts)
    if kind == "U":
        costs = np.array([_mean_over_draws(formula, low, high, level) for level in levels])
    else:
        costs = evaluate(formula, paths[0](levels), levels)
    return weights @ costs, weights @ ((levels - 0.5) * costs)


def moments_at(formula, distances):
    """Return the two `tariff_moments` for an array of distances, if the formula is smooth in α."""
    if not has_beliefs(formula):
        return evaluate(formula, distances, 0.5), 0.0
    mean = 0.0
    covariance = 0.0
    for level, weight in zip(*_gauss_rule([]), strict=True):
        term = weight * evaluate(formula, distances, level)
        mean += term
        covariance += (level - 0.5) * term
    return mean, covariance


def switching_levels(formula, distance_at):
    """Return the levels at which a tariff has a kink or a step, given the distance at each."""
    return _crossings(formula, lambda level: (distance_at(level), level))


def switching_draws(formula, distance_at, level):
    """Return the draws from 0 to 1 at which a tariff has a kink or a step, at one belief level."""
    return _crossings(formula, lambda draw: (distance_at(draw), level))


def _mean_over_draws(formula, low, high, level):
    def distance_at(draw):
        return low + draw * (high - low)

    draws, weights = _gauss_rule(switching_draws(formula, distance_at, level))
    return weights @ evaluate(formula, distance_at(draws), level)


def _crossings(formula, path):
    """Return where the switches pass 0 on a path, which maps 0 to 1 to a distance and a level."""

    def value(position, switch):
        return evaluate(switch, *path(position))

    return [
        brentq(value, 0, 1, (switch,), xtol=1e-15)
        for switch in _SWITCHES.get(formula, [])
        if value(0, switch) < 0 < value(1, switch)
    ]


def _gauss_rule(cuts):
    """Return the points and weights of a mean over 0 to 1, in pieces that end at the cuts."""
    pieces = list(pairwise(sorted([0, *cuts, 1])))
    points = [start + (end - start) * (1 + _GAUSS_POINTS) / 2 for start, end in pieces]
    weights = [(end - start) * _GAUSS_WEIGHTS / 2 for start, end in pieces]
    return np.concatenate(points), np.concatenate(weights)
