"""The choice of a source of scenarios, by which kinds of value a network has."""

import math

import numpy as np

from urpm.model.distributions.families import RANDOM, UNCERTAIN
from urpm.model.errors import InputError, option
from urpm.model.memory import require_memory
from urpm.model.network import Network
from urpm.scenarios.grid import Beliefs, build_grid
from urpm.scenarios.history import History
from urpm.scenarios.sobol import REPLICATES, SOBOL_DIMENSIONS, Correlated, Sobol, factor_count
from urpm.scenarios.source import CERTAIN, Source

_BYTES_PER_LEVEL = 8  # a sample stores it in 4, and as much again is left for working


def choose_source(network: Network, count: int, seed: int, grid: float | None) -> Source:
    """Return the source of a run's scenarios.

    `count` scenarios are wanted, but a network in which nothing varies has one, a history has
    whole rounds of its days, and `grid`, the step of the paper's grid, sets a number of its own.
    """
    if not network.varies:
        return Beliefs(np.array([0.5]), CERTAIN)  # any belief level would do
    if grid is not None:
        _require_independence(network)
        return build_grid(network, grid)
    if network.days:
        return _history(network, count, seed)
    if network.count(RANDOM):
        return _sample(network, count, seed)
    return Beliefs.midpoints(count)


def _require_independence(network: Network) -> None:
    if network.days or network.correlation:
        raise InputError(
            f"{option('grid')} takes the random values to be independent, but {network.name} has a "
            f"`{'history' if network.days else 'correlation'}`. Drop {option('grid')}."
        )


def _history(network: Network, count: int, seed: int) -> History:
    """Return each day once, or if other values vary too, enough rounds for `count` scenarios."""
    days = np.arange(network.days)
    if not network.count(RANDOM) and not network.count(UNCERTAIN):
        return History.of(days)
    rounds = math.ceil(count / len(days))
    return History.of(days, _sample(network, len(days) * rounds, seed), rounds)


def _sample(network: Network, count: int, seed: int) -> Source:
    """Return a quasi-random sample with any correlation, or refuse one that memory cannot hold."""
    random_count = network.count(RANDOM)
    stored_levels = REPLICATES * random_count + min(random_count + 1, SOBOL_DIMENSIONS) * count
    require_memory(
        _BYTES_PER_LEVEL * stored_levels,
        f"{count:,} scenarios of {random_count:,} values",
        f"Lower {option('samples')}.",
    )
    if not network.correlation:
        return Sobol(count, random_count, seed)
    return Correlated(
        independent=Sobol(count, random_count + factor_count(network.correlation), seed),
        correlation=network.correlation,
        random_weights=network.weights.count(RANDOM),
        random_lengths=network.distance.lengths.count(RANDOM),
    )
