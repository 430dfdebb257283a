"""Good plans from the relaxation, whose fractional openings point at few sites."""

import numpy as np

from urpm.model.arrays import Ints
from urpm.runs.jit import inlined, inner
from urpm.solvers.lagrangian.bound import ascend
from urpm.solvers.lagrangian.node import CLOSED, FREE, OPEN, Node, settle, smallest


@inlined
def rounded(node: Node) -> Ints:
    """Flags for the p sites that are most open."""
    return smallest(np.negative(node.share), node.p)


@inner
def support(node: Node) -> Node:
    """The node without the sites that its relaxation leaves closed."""
    fate = rounded(node)
    for j in range(len(fate)):
        fate[j] = FREE if fate[j] or node.share[j] > 1e-3 else CLOSED
    return settle(node, fate)


@inlined
def dive(node: Node, salt: int, halt: Ints) -> Ints:
    """Open the surest sites and relax again, until p are open. `salt` varies the choice.

    Returns flags for the sites of `node`.
    """
    core = support(node)
    while 0 < core.p < len(core.label) and not halt[0]:
        for _ in range(2):
            ascend(core, np.inf, halt)
        doubt, sure = np.empty(len(core.label)), 0
        for j in range(len(doubt)):
            jitter = (core.label[j] + 1) * (salt + 1) * 0.6180339887 % 1.0
            sure += core.share[j] > 0.97
            doubt[j] = -2.0 if core.share[j] > 0.97 else -core.share[j] * (1.0 + 0.4 * jitter)
        fate = smallest(doubt, min(core.p, sure + 1 + (core.p - sure) // 8))
        for j in range(len(fate)):
            fate[j] *= OPEN
        core = settle(core, fate)
    is_open, last = np.zeros(node.label[-1] + 1, np.uint8), rounded(core)
    for j in core.opened[len(node.opened) :]:
        is_open[j] = 1
    for j in range(len(last)):
        is_open[core.label[j]] = last[j]
    chosen = np.empty(len(node.label), np.uint8)
    for j in range(len(chosen)):
        chosen[j] = is_open[node.label[j]]
    return chosen
