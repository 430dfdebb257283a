"""Which source of scenarios a run gets."""

import math

import numpy as np

from urpm.model.distributions.families import RANDOM, UNCERTAIN
from urpm.model.errors import InputError
from urpm.model.memory import require_memory
from urpm.model.network import Network
from urpm.scenarios.grid import Beliefs, partitions
from urpm.scenarios.history import History
from urpm.scenarios.sobol import REPLICATES, SOBOL_DIMENSIONS, Correlated, Sobol, factor_count
from urpm.scenarios.source import CERTAIN, Source


def choose_source(network: Network, count: int, seed: int, grid: float | None) -> Source:
    if not network.varies:
        return Beliefs(np.array([0.5]), CERTAIN)
    if grid is not None and (network.days or network.correlation):
        raise InputError(
            f"--grid takes the random values to be independent, but {network.name} has a "
            f"`{'history' if network.days else 'correlation'}`. Drop --grid."
        )
    if grid is not None:
        return partitions(network, grid)
    if not (days := network.days):
        return _sample(network, count, seed) if network.count(RANDOM) else Beliefs.midpoints(count)
    if not network.count(RANDOM) and not network.count(UNCERTAIN):
        return History.of(np.arange(days))
    rounds = math.ceil(count / days)
    return History.of(np.arange(days), _sample(network, days * rounds, seed), rounds)


def _sample(network: Network, count: int, seed: int) -> Source:
    randoms = network.count(RANDOM)
    need = 4 * (REPLICATES * randoms + min(randoms + 1, SOBOL_DIMENSIONS) * count)
    require_memory(2 * need, f"{count:,} scenarios of {randoms:,} values", "Lower --samples.")
    if not network.correlation:
        return Sobol(count, randoms, seed)
    inner = Sobol(count, randoms + factor_count(network.correlation), seed)
    sizes = network.weights.count(RANDOM), network.distance.lengths.count(RANDOM)
    return Correlated(inner, network.correlation, *sizes)
