"""Whether the arrays that a file held fit together."""

from typing import Any

import numpy as np

from urpm.chance.criteria import parse_criterion
from urpm.results.records import Cdfs, Ideal


def sound_ideal(ideal: Ideal) -> Ideal:
    arrays = ideal.excess, ideal.excess_bounds, ideal.floor.drift
    require(ideal.excess.ndim == 1 and len({*map(np.shape, arrays)}) == 1, "misshapen arrays")
    require(0 < len(ideal.costs) <= ideal.setup.samples, "a wrong number of scenarios")
    require(np.isfinite([ideal.costs, ideal.bounds]).all(), "costs that are not finite")
    return ideal


def sound_cdfs(cdfs: Cdfs) -> Cdfs:
    (plans, count), clients = cdfs.costs.shape, len(cdfs.layout.clients)
    require(plans > 0 and 0 < count <= cdfs.setup.samples, "a wrong number of scenarios")
    require(np.isfinite(cdfs.costs).all(), "costs that are not finite")
    require(cdfs.plans.shape == (plans, cdfs.setup.p or cdfs.plans.shape[1]), "misshapen plans")
    by_plan = cdfs.named, cdfs.found, cdfs.objective, cdfs.means.excess, cdfs.fresh, cdfs.loads
    require(len(cdfs.parts) == len(cdfs.usage) == plans, "misshapen plans")
    require(cdfs.share_within.shape == cdfs.opening_cost.shape == (plans,), "misshapen plans")
    require({*map(len, by_plan)} == {plans} and len(cdfs.floor.drift) == count, "misshapen plans")
    require(cdfs.assignment.shape == cdfs.distance.shape == (plans, clients), "misshapen arrays")
    for sites in (cdfs.plans, cdfs.assignment):
        require(
            sites.dtype.kind == "i" and sites.max(initial=0) < len(cdfs.layout.sites),
            "unknown sites",
        )
    require(str(parse_criterion(cdfs.criterion)) == cdfs.criterion, "an unknown criterion")
    require(len(cdfs.aside) >= cdfs.has_current, "lost plans")
    for other in cdfs.aside:
        sound_cdfs(other)
    return cdfs


def require(sound: Any, otherwise: str) -> None:
    if not sound:
        raise ValueError(f"it holds {otherwise}")
