"""Which source of scenarios a run gets."""

import numpy as np

from urpm.model.families import RANDOM
from urpm.model.memory import require_memory
from urpm.model.network import Network
from urpm.scenarios.beliefs import Beliefs
from urpm.scenarios.grid import partitions
from urpm.scenarios.sobol import REPLICATES, SOBOL_DIMENSIONS, Sobol
from urpm.scenarios.source import CERTAIN, Source


def choose_source(network: Network, count: int, seed: int, grid: float | None) -> Source:
    if not network.varies:
        return Beliefs(np.array([0.5]), CERTAIN)
    if grid is not None:
        return partitions(network, grid)
    randoms = network.count(RANDOM)
    need = 4 * (REPLICATES * randoms + min(randoms + 1, SOBOL_DIMENSIONS) * count)
    require_memory(2 * need, f"{count:,} scenarios of {randoms:,} values", "Lower --samples.")
    return Sobol(count, randoms, seed) if randoms else Beliefs.midpoints(count)
