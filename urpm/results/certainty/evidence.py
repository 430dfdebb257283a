"""What a planner asks next: how sure the ranking is, and what uncertainty costs."""

import math
from typing import Any

import numpy as np

from urpm.chance.criteria import Criterion
from urpm.chance.floor import Floor
from urpm.model.arrays import Ints
from urpm.results.certainty.huge_costs import telling_digits
from urpm.results.certainty.standard_errors import critical_value, jackknife_error, standard_error
from urpm.results.records import Cdfs, Ideal
from urpm.scenarios.source import MOST_SCENARIOS


def runner_up(cdfs: Cdfs, criterion: Criterion, is_in_doubt: bool) -> dict[str, Any]:
    """Compare the first two plans on the same scenarios, which cancels most of the noise."""
    count, (first, second) = cdfs.excess.shape[1], criterion.loss(cdfs.scores.excess[:2])
    rounding = 10.0 ** (1 - telling_digits(cdfs)) * abs(first)
    difference = float(second - first) if second - first > rounding else 0.0
    error = _difference_error(cdfs, criterion)
    margin = math.inf if error is None else critical_value(count, cdfs.setup.days) * error
    verdict = "worse" if difference > margin else "unclear"
    if difference == 0 and margin <= rounding:
        verdict = "tied"
    needed = math.inf
    if is_in_doubt:
        verdict = "unclear"
    elif verdict == "unclear" and difference > 0 and error is not None and not cdfs.setup.days:
        # Errors shrink at least as 1/√samples; aim to halve the margin beyond just enough.
        needed = 2 ** math.ceil(math.log2(count * (2 * margin / difference) ** 2))
    return {
        "difference": difference,
        "difference_se": error,
        "verdict": verdict,
        "samples_needed": needed if needed <= MOST_SCENARIOS else None,
    }


def _difference_error(cdfs: Cdfs, criterion: Criterion) -> float | None:
    setup, floor, pair = cdfs.setup, cdfs.floor, cdfs.excess[:2]
    if not setup.varies or (cdfs.is_certain and criterion.is_expected_cost):
        return 0.0
    if criterion.is_expected_cost:
        return standard_error(pair[1] - pair[0], setup)

    def difference(kept: Ints) -> float:
        scores = Floor(floor.base, floor.drift[kept]).scores(criterion, pair[:, kept])
        return float(np.diff(scores.excess)[0])

    if (setup.random or setup.days) and (
        error := jackknife_error(pair.shape[1], setup.days, difference)
    ) != 0:
        return error
    # Otherwise the score is known to within one scenario's worth.
    weights = criterion.rank_weights(pair.shape[1])
    magnified = 1.0 if weights is None else float(weights.max()) * pair.shape[1]
    error = standard_error(pair[1] - pair[0], setup)
    if error and not criterion.is_cost:
        return setup.grid or 0.5 / pair.shape[1]
    return error and error * magnified


def mean_value_plan(cdfs: Cdfs, criterion: Criterion) -> dict[str, Any] | None:
    """The plan that putting each value at its mean would give, and what it really costs."""
    if (naive := cdfs.mean_value) is None:
        return None
    listed = [k for k in range(len(cdfs.plans)) if np.array_equal(cdfs.sites(k), naive.plan)]
    mean, objective = naive.expected_cost, naive.expected_cost
    if listed:
        mean, objective = cdfs.means.total[listed[0]], cdfs.objective[listed[0]]
    elif not criterion.is_expected_cost:
        objective = float(criterion.score(naive.costs))
    return {
        "sites": [cdfs.layout.sites[j] for j in naive.plan],
        "cost_at_means": naive.cost_at_means,
        "expected_cost": float(mean),
        "objective": float(objective),
    }


def fresh_scenarios(cdfs: Cdfs, criterion: Criterion) -> dict[str, Any] | None:
    """The best plan on scenarios that had no part in choosing it."""
    if not (costs := cdfs.fresh[0]).size:
        return None
    base = cdfs.floor.base
    return {
        "samples": len(costs),
        "expected_cost": float(costs.mean()),
        "expected_cost_se": standard_error(costs - base, cdfs.setup, base),
        "objective": float(criterion.score(costs)),
    }


def held_out_days(cdfs: Cdfs, criterion: Criterion) -> dict[str, Any] | None:
    """The plan chosen without the latest days, and the best plan, both on those days."""
    if (held := cdfs.holdout) is None:
        return None
    own = cdfs.costs[0, held.scenarios]
    return {
        "days": held.days,
        "sites": [cdfs.layout.sites[j] for j in held.plan],
        "expected_cost": float(held.costs.mean()),
        "objective": float(criterion.score(held.costs)),
        "best_plan_expected_cost": float(own.mean()),
        "best_plan_objective": float(criterion.score(own)),
    }


def site_frequency(ideal: Ideal | None, cdfs: Cdfs) -> dict[str, float] | None:
    """The share of the scenarios whose own best plan opens each site, the commonest first."""
    if ideal is None or not ideal.open_share.any():
        return None
    share, sites = ideal.open_share, cdfs.layout.sites
    if not cdfs.setup.varies:  # of equally good plans, name the one that is ranked first
        return dict.fromkeys((sites[j] for j in cdfs.sites(0)), 1.0)
    order = np.argsort(-share, kind="stable")
    return {sites[j]: float(share[j]) for j in order if share[j] or j in cdfs.sites(0)}
