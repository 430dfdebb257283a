"""Load or compile the kernels that a network will need, before its time limit starts."""

import numpy as np

from urpm.distances.floyd_warshall import MOST_NODES
from urpm.inputs.arrays import from_arrays
from urpm.model.network import Links, Metric, Network, Pairs
from urpm.pipeline.problem import Study
from urpm.pipeline.settings import Settings
from urpm.pipeline.stages import all_stages
from urpm.runs.progress import Progress
from urpm.runs.stop import Stop
from urpm.runs.threads import Threads
from urpm.runs.work import Work
from urpm.solvers.choice import choose_solver
from urpm.solvers.enumeration import Enumeration
from urpm.solvers.solution import Goal


def rehearse(study: Study, goal: Goal) -> None:
    """Solve miniatures of the same kind, unless the network is too small to need a kernel."""
    study.scenarios.levels.alpha(np.arange(1))  # imports SciPy, where there is sampling
    way = study.network.distance
    plain = isinstance(way, Pairs) or (isinstance(way, Links) and len(way.nodes) <= MOST_NODES)
    if plain and isinstance(choose_solver("auto", study.scenarios.shape, goal), Enumeration):
        return
    for network in _miniatures(way):
        small = Study(
            network, Settings(samples=2, top=9), Work(Threads(1), Progress()), study.abort
        )
        all_stages(small, Goal(4), Stop(), with_ideal=True)


def _miniatures(way: Links | Pairs | Metric) -> list[Network]:
    size, random = MOST_NODES + 2, np.random.default_rng(0)
    if isinstance(way, Metric):
        return [from_arrays(points=random.random((size, 2)))]
    if isinstance(way, Pairs):
        return [from_arrays(distances=random.random((size, size)))]
    edges = [(a, b, f"L({random.random()}, 2)") for a in range(size) for b in range(a)]
    return [from_arrays(edges=edges, sites=range(size - fewer)) for fewer in (0, 1)]
