"""Deterministic p-medians made from many scenarios."""

from typing import cast

import numpy as np

from urpm.distances.geometry import Lengths, Varying, weigh
from urpm.model.arrays import Floats, Ints
from urpm.model.memory import require_memory
from urpm.model.network import Links
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.runs.work import Stage, Work
from urpm.scenarios.scenarios import Scenarios, one_by_one
from urpm.solvers.costs import Costs
from urpm.solvers.solution import WarmStart


def averaged(
    work: Work,
    scenarios: Scenarios,
    emphasis: Floats,
    stop: Stop,
    enough: Stop,
    key: str | None = None,
) -> tuple[Costs, int]:
    """The mean of w_i·d_ij, weighted by `emphasis`, and how many scenarios went into it."""
    way = scenarios.network.distance
    if way.lengths.varies and isinstance(way, Links):
        clients, sites = scenarios.shape
        require_memory(
            8 * clients * sites * (work.runner.jobs + 4),
            f"The expected costs of {clients:,} clients × {sites:,} sites",
            "List fewer candidates under `sites`, or lower --jobs.",
        )
    chosen = np.flatnonzero(emphasis)
    stage = Stage("Averaging costs", _sum, (scenarios, emphasis), scenarios.split(chosen), key)
    total, count = work.total(stage, stop, enough)
    if not count:  # stopped within the first block; one scenario needs no averaging
        first = chosen[:1]
        return scenarios.geometry.costs(
            *one_by_one(_weights(scenarios, first), scenarios.lengths(first))[0]
        ), 1
    total = total / emphasis[chosen[:count]].sum()
    if way.lengths.varies:
        return cast(Varying, scenarios.geometry).costs_from(total), count
    return scenarios.geometry.costs(total, scenarios.mean_lengths), count


def _weights(scenarios: Scenarios, block: Ints) -> Floats:
    """A client that happens to draw no demand must still be in reach of its nearest site."""
    return np.maximum(scenarios.weights(block), 1e-30 * scenarios.mean_weights[:, None])


def _sum(shared: tuple[Scenarios, Floats], block: Ints, stop: Stop) -> Arrays:
    scenarios, emphasis = shared
    weights = _weights(scenarios, block) * emphasis[block]
    if not scenarios.network.distance.lengths.varies:
        return (weights.sum(axis=1),)
    return (cast(Varying, scenarios.geometry).summed(weights, scenarios.lengths(block), stop.flag),)


def rescaled(hint: WarmStart, scenarios: Scenarios, weights: Floats, lengths: Lengths) -> WarmStart:
    """A hint for each scenario of a block, scaled by its weights and by how the plan fares."""
    factor = weights / scenarios.mean_weights[:, None]
    now = weigh(weights, scenarios.geometry.nearest(lengths, hint.plan)).sum(axis=0)
    before = (hint.served[:, None] * factor).sum(axis=0)
    factor *= np.divide(now, before, out=np.ones(len(now)), where=(before > 0) & (now < np.inf))
    return hint.scaled(factor.T.copy())
