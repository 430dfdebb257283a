"""How a node is divided: on whether a site opens, and after that on whether it takes a client."""

import numpy as np

from urpm.model.arrays import Ints
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.ascent import Relaxation, clients_of_pairs
from urpm.solvers.capacitated.subproblem import UNDECIDED, Decisions, Subproblem
from urpm.solvers.lagrangian.node import CLOSED, FREE, OPEN


def branches(
    node: Subproblem, decided: Decisions, relaxed: Relaxation, has_choice: bool, sites_first: bool
) -> list[Decisions]:
    """Each adds to what is `decided`. The one that opens or assigns comes last, to be tried first.

    `has_choice` says whether the sites are still in question at all.
    """
    client = clients_of_pairs(node)
    sites = np.flatnonzero((decided.fixing == FREE) & (node.is_open == 0) & has_choice)
    if len(sites):
        opening = relaxed.opening[sites]
        is_in_doubt = (opening * (1 - opening)).max() > params.LEAST_DOUBT
        if is_in_doubt or sites_first or not len(node.site):
            profit = relaxed.share * np.maximum(node.multiplier[client] - node.cost, 0.0)
            stake = np.bincount(node.site, profit, len(node.sites))[sites] * (1 - opening)
            site = sites[(stake if is_in_doubt and stake.any() else opening).argmax()]
            return [
                decided._replace(fixing=_with(decided.fixing, site, own)) for own in (CLOSED, OPEN)
            ]
    pairs = np.flatnonzero(decided.is_kept & (decided.pair[client] == UNDECIDED))
    if sites_first or not len(pairs):  # the fixings have settled all that could be asked
        return [decided]
    share, load = relaxed.share[pairs], node.load[client[pairs]]
    weight = load + (params.LOAD_FLOOR * load.mean() or 1.0)
    pair = pairs[(weight * share * (params.SHARE_LEAN - share)).argmax()]
    refused = decided._replace(is_kept=_with(decided.is_kept, pair, 0))
    return [refused, decided._replace(pair=_with(decided.pair, client[pair], pair))]


def _with(array: Ints, place: int, value: int) -> Ints:
    changed = array.copy()
    changed[place] = value
    return changed
