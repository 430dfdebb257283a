"""Turn a set of sites into a plan with an allocation."""

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.stop import Stop
from urpm.solvers.capacitated.incumbents import Candidate, Incumbents, flows_of, plan_of
from urpm.solvers.capacitated.packing import pack
from urpm.solvers.capacitated.subproblem import Subproblem
from urpm.solvers.capacitated.transport import transport


def allocate(
    node: Subproblem, chosen: Ints, start: Ints | None, rounds: int, kept: Incumbents, stop: Stop
) -> int:
    """Offer the chosen sites with the best allocation found, and return the work.

    With split demand that is the best there is. Whole clients start from the pairs `start`, or else
    from the transportation problem's.
    """
    work = 0
    if node.is_split or start is None:
        cost, client, pair, share, start, work = transport(node, chosen, stop.flag)
        if cost >= kept.to_beat():
            return work
    if not node.is_split:
        cost, pair, more = pack(node, chosen, start, rounds, stop.flag)
        client, share, work = np.arange(len(pair)), np.ones(len(pair)), work + more
    if cost < kept.to_beat() and cost < kept.to_beat(plan := plan_of(node, chosen)):
        kept.add(Candidate(cost, plan, flows_of(node, client, pair, share)))
    return work


def most_open(node: Subproblem, opening: Floats) -> Ints:
    """Flags for as many sites as the relaxation opens, and for more if the loads need them."""
    order = np.argsort(-np.where(node.is_open, np.inf, opening), kind="stable")
    needed = int(np.searchsorted(np.cumsum(node.room[order]), node.load.sum())) + 1
    wanted, already = max(round(opening.sum()), needed), int(node.is_open.sum())
    chosen = np.zeros(len(order), np.uint8)
    chosen[order[: min(max(wanted, already + node.fewest), already + node.most)]] = 1
    return chosen
