"""The expected cost of a journey under a tariff g, which is E[w·g(d)] for a weight w.

The weight, the distance d and any beliefs in the tariff share the belief level α where they are
uncertain, so the mean is an integral over α. A random distance has a level of its own. The mean
then has a one-dimensional form if the tariff is *separable*: a sum of terms, each a function of
the beliefs times a function of distance. A *pair* is a client with a site.
"""

import numpy as np

from urpm.distances.rules.charges import Charges
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.cost_functions import CostFunction
from urpm.model.distributions.families import (
    CONSTANT,
    EXTREME_LEVEL,
    MIXED,
    RANDOM,
    RECORDED,
    UNCERTAIN,
)
from urpm.model.distributions.integration import mean_over_levels
from urpm.model.distributions.values import Group, Values
from urpm.model.tariffs import Tariff
from urpm.scenarios.scenarios import Scenarios

MOST_INTEGRALS = 300_000  # each takes about as long as its pair does in a thousand scenarios
_MOST_CONDENSED_TERMS = 4096  # condensing takes a time that grows with the cube of their number
_INTEGRALS_AT_ONCE = 256  # which keeps their nodes in the cache


def expected_charges(tariff: Tariff, weights: Values) -> Charges | None:
    """Return each client's exact expected cost by distance, or None unless it is separable."""
    demand = weights.mean()
    if not tariff.beliefs.size:
        return Charges.of(tariff, demand)
    if tariff.terms is None:
        return None
    factors, functions = zip(*tariff.terms, strict=True)
    term_weights = [_mean_times_weights(factor, weights) for factor in factors]
    return Charges(functions, np.array(term_weights), demand)


def sampled_charges(scenarios: Scenarios, emphasis: Floats, at_mean: Flags) -> Charges:
    """Return each client's cost by distance, as a mean over scenarios that have this `emphasis`.

    The tariff holds beliefs. Unless it is separable, each scenario is a term of its own, and a
    large problem's terms are then condensed. The clients `at_mean` have their mean weight.
    """
    tariff = scenarios.network.rules.tariff
    assert isinstance(tariff, Tariff)
    share = emphasis / emphasis.sum()
    terms = tariff.terms or ()
    demand = np.zeros(scenarios.shape[0])
    weights = [np.zeros(len(demand)) for _ in terms]
    functions = [function for _, function in terms]
    for block in scenarios.blocks(np.flatnonzero(share)):
        draw = scenarios.draw(block).for_means(scenarios.mean_weights, at_mean)
        assert draw.cost_beliefs is not None
        drawn_weights = draw.weights * share[block]
        demand += drawn_weights.sum(axis=1)
        for term_weights, (factor, _) in zip(weights, terms, strict=False):
            factors = factor.given(draw.cost_beliefs).unit_cost(np.zeros(1))
            term_weights += np.einsum("is,s->i", drawn_weights, factors)
        if not terms:
            weights += list(drawn_weights.T)
            functions += map(tariff.given, draw.cost_beliefs.T)
    charges = Charges(tuple(functions), np.array(weights), demand)
    is_large = np.prod(scenarios.shape) > MOST_INTEGRALS
    can_interpolate = tariff.longest < np.inf and not tariff.has_steps
    if is_large and can_interpolate and not terms and len(functions) <= _MOST_CONDENSED_TERMS:
        return charges.condensed(tariff.longest)
    return charges


def mean_journey_costs(
    tariff: Tariff, weights: Values, client: Ints, distances: Values, halt: Ints
) -> Floats | None:
    """Return each pair's exact expected cost, given its client and its distance.

    It is None if that takes more than one dimension, or too long, or if the flag `halt[0]` is set
    meanwhile. Random weights are taken to be independent of random distances.
    """
    charges = expected_charges(tariff, weights)
    is_drawn = distances.count(RANDOM) or distances.count(RECORDED)
    integral_count = distances.size - (distances.count(CONSTANT) if charges else 0)
    if distances.count(MIXED) or (is_drawn and not charges) or integral_count > MOST_INTEGRALS:
        return None

    def means_of(group: Group) -> Floats:
        clients = client[group.positions]
        if charges is None or group.family.kind == UNCERTAIN:
            return _means_over_alpha(tariff, weights.take(clients), group)
        if group.name == CONSTANT:
            return charges.of_pairs(clients, group.params[0])
        if group.name == RECORDED:
            return _means_over_days(charges, weights.take(clients), clients, group)
        term_means = [_means_of_random(function, group) for function in charges.functions]
        return (charges.weights[:, clients] * term_means).sum(axis=0)

    means = np.empty(distances.size)
    for group in distances.groups:
        for chunk in group.chunks_of(_INTEGRALS_AT_ONCE):
            if halt[0]:
                return None
            means[chunk.positions] = means_of(chunk)
    return means


def _mean_times_weights(factor: Tariff, weights: Values) -> Floats:
    """Return the mean of each weight times a function of the beliefs alone."""

    def means_for(positions: Ints) -> Floats:
        no_distance = Group(CONSTANT, positions, np.zeros((1, len(positions))))
        return _means_over_alpha(factor, weights.take(positions), no_distance)

    (factor_mean,) = mean_over_levels(
        lambda _, levels: factor.at_levels(levels).unit_cost(np.zeros(levels.shape)), 1
    )
    means: Floats = weights.mean() * factor_mean
    uncertain = np.flatnonzero(weights.of_kind(UNCERTAIN))
    for first in range(0, len(uncertain), _INTEGRALS_AT_ONCE):
        chunk = uncertain[first : first + _INTEGRALS_AT_ONCE]
        means[chunk] = means_for(chunk)
    return means


def _means_over_alpha(tariff: Tariff, weights: Values, distances: Group) -> Floats:
    """Return the means where nothing but the weights has a draw of its own."""

    def cost_at(pairs: Ints, levels: Floats) -> Floats:
        distance = np.broadcast_to(distances.select(pairs).at(levels), levels.shape)
        cost = np.empty(levels.shape)
        for group in weights.take(pairs).groups:
            cost[group.positions] = group.given_level(levels[group.positions])
        return cost * tariff.at_levels(levels).unit_cost(distance)

    return mean_over_levels(cost_at, weights.size)


def _means_over_days(charges: Charges, weights: Values, clients: Ints, distances: Group) -> Floats:
    """Return the means for recorded distances, where a recorded weight is that of the same day."""
    day_factor = np.ones(distances.params.shape)  # [day, pair] the weight over its mean
    for group in weights.groups:
        if group.name == RECORDED:
            day_factor[:, group.positions] = group.params / group.params.mean(axis=0)
    client = np.broadcast_to(clients, distances.params.shape)
    return (day_factor * charges.of_pairs(client, distances.params)).mean(axis=0)


def _means_of_random(function: CostFunction, distances: Group) -> Floats:
    """Return the mean of a function of each random distance."""
    count = len(distances.positions)
    if distances.family.jumps is None:
        return mean_over_levels(
            lambda pairs, levels: function.unit_cost(distances.select(pairs).at(levels)), count
        )
    jump_levels, _ = distances.family.jumps(distances.params)
    ends = np.vstack([np.zeros(count), np.minimum(jump_levels, 1.0), np.ones(count)]).T
    chances = np.diff(ends)
    middles = np.where(chances > 0, ends[:, :-1] + chances / 2, 0.5)
    levels = np.clip(middles, EXTREME_LEVEL, 1 - EXTREME_LEVEL)
    return (chances * function.unit_cost(distances.at(levels))).sum(axis=1)
