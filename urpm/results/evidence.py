"""What a planner asks next: how sure the ranking is, and what uncertainty costs."""

import math
from typing import Any

import numpy as np

from urpm.chance.criteria import Criterion
from urpm.results.records import Cdfs, Ideal
from urpm.results.standard_errors import critical_value, jackknife_error, standard_error
from urpm.scenarios.source import MOST_SCENARIOS

_TIE = 1e-11  # scores that differ by this share differ only by rounding


def runner_up(cdfs: Cdfs, criterion: Criterion) -> dict[str, Any] | None:
    """Compare the first two plans on the same scenarios, which cancels most of the noise."""
    if len(cdfs.plans) < 2:
        return None
    count, (first, second) = cdfs.costs.shape[1], criterion.loss(cdfs.objective[:2])
    difference = float(second - first) if second - first > _TIE * abs(first) else 0.0
    error: float | None = 0.0
    if cdfs.setup.random:
        error = jackknife_error(cdfs.costs[:2], lambda pair: np.diff(criterion.score(pair))[0])
    margin = math.inf if error is None else critical_value(count) * error
    verdict = "worse" if difference > margin else "unclear"
    if difference == 0 and margin <= _TIE * abs(first):
        verdict = "tied"
    needed = math.inf
    if verdict == "unclear" and difference > 0 and error is not None:
        # Errors shrink at least as 1/√samples; aim to halve the margin beyond just enough.
        needed = 2 ** math.ceil(math.log2(count * (2 * margin / difference) ** 2))
    return {
        "difference": difference,
        "difference_se": error,
        "verdict": verdict,
        "samples_needed": needed if needed <= MOST_SCENARIOS else None,
    }


def mean_value_plan(cdfs: Cdfs, criterion: Criterion) -> dict[str, Any] | None:
    """The plan that putting each value at its mean would give, and what it really costs."""
    if (naive := cdfs.mean_value) is None:
        return None
    listed = np.flatnonzero((cdfs.plans == naive.plan).all(axis=1))
    costs = cdfs.costs[listed[0]] if len(listed) else naive.costs[: cdfs.costs.shape[1]]
    return {
        "sites": [cdfs.layout.sites[j] for j in naive.plan],
        "cost_at_means": naive.cost_at_means,
        "expected_cost": float(costs.mean()),
        "objective": float(cdfs.objective[listed[0]] if len(listed) else criterion.score(costs)),
    }


def fresh_scenarios(cdfs: Cdfs, criterion: Criterion) -> dict[str, Any] | None:
    """The best plan on scenarios that had no part in choosing it."""
    if not (costs := cdfs.fresh[0]).size:
        return None
    return {
        "samples": len(costs),
        "expected_cost": float(costs.mean()),
        "expected_cost_se": standard_error(costs, random=True),
        "objective": float(criterion.score(costs)),
    }


def site_frequency(ideal: Ideal | None, cdfs: Cdfs) -> dict[str, float] | None:
    """The share of the scenarios whose own best plan opens each site, the commonest first."""
    if ideal is None or not ideal.open_share.any():
        return None
    share, sites = ideal.open_share, cdfs.layout.sites
    if len(ideal.costs) == 1:  # of equally good plans, name the one that is ranked first
        return dict.fromkeys((sites[j] for j in cdfs.plans[0]), 1.0)
    order = np.argsort(-share, kind="stable")
    return {sites[j]: float(share[j]) for j in order if share[j] or j in cdfs.plans[0]}
