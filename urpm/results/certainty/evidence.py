"""What a planner asks next: how sure the ranking is, and what uncertainty costs.

Each public function takes plans that are in ranked order, and returns the value of one key of the
JSON. A *score* is a plan's value under the criterion, and a *loss* is a score to be minimised.
"""

import math
from typing import Any

import numpy as np

from urpm.chance.criteria import Criterion
from urpm.chance.floor import Floor
from urpm.model.arrays import Ints
from urpm.results.certainty.huge_costs import trusted_digits
from urpm.results.certainty.standard_errors import critical_value, jackknife_error, standard_error
from urpm.results.records import Cdfs, Ideal, has_certain_means
from urpm.scenarios.source import MOST_SCENARIOS


def compare_with_runner_up(cdfs: Cdfs, criterion: Criterion, is_in_doubt: bool) -> dict[str, Any]:
    """Return by how much the second plan trails the first, and whether that could be chance.

    The verdict is "worse", "tied" or "unclear". It is always unclear if `is_in_doubt`, which says
    that heavy tails may have upset the order. Both plans have the same scenarios, which cancels
    most of the noise.
    """
    count = cdfs.table.scenario_count
    best_loss, second_loss = criterion.loss(cdfs.table.scores.excess[:2])
    rounding = 10.0 ** (1 - trusted_digits(cdfs)) * abs(best_loss)
    difference = float(second_loss - best_loss) if second_loss - best_loss > rounding else 0.0
    error = _difference_error(cdfs, criterion)
    margin = math.inf if error is None else critical_value(count, cdfs.setup.days) * error

    samples_needed = None
    if is_in_doubt:
        verdict = "unclear"
    elif difference == 0 and margin <= rounding:
        verdict = "tied"
    elif difference > margin:
        verdict = "worse"
    else:
        verdict = "unclear"
        if difference > 0 and error is not None and not cdfs.setup.days:
            samples_needed = _samples_to_settle(count, margin, difference)
    return {
        "difference": difference,
        "difference_se": error,
        "verdict": verdict,
        "samples_needed": samples_needed,
    }


def _samples_to_settle(count: int, margin: float, difference: float) -> int | None:
    """Return a power of two of scenarios that would tell two plans apart, if urpm allows so many.

    Errors shrink at least as 1/√samples. The aim is a margin of half the difference.
    """
    samples: int = 2 ** math.ceil(math.log2(count * (2 * margin / difference) ** 2))
    return samples if samples <= MOST_SCENARIOS else None


def _difference_error(cdfs: Cdfs, criterion: Criterion) -> float | None:
    """Return the standard error of the difference between the first two plans' scores."""
    setup = cdfs.setup
    floor = cdfs.table.floor
    count = cdfs.table.scenario_count
    excess = cdfs.table.excess[:2]
    if not setup.varies or (has_certain_means(setup, cdfs.table) and criterion.is_expected_cost):
        return 0.0
    if criterion.is_expected_cost:
        return standard_error(excess[1] - excess[0], setup)

    def difference_on(scenarios: Ints) -> float:
        scores = Floor(floor.base, floor.drift[scenarios]).scores(criterion, excess[:, scenarios])
        return float(np.diff(scores.excess)[0])

    if setup.random or setup.days:
        error = jackknife_error(count, setup.days, difference_on)
        if error != 0:
            return error

    # Nothing was sampled, or the replicates agree. The score is then known to within the part that
    # one scenario plays in it.
    error_of_mean = standard_error(excess[1] - excess[0], setup)
    if not error_of_mean:
        return error_of_mean
    if not criterion.is_cost:
        return setup.grid or 0.5 / count
    weights = criterion.rank_weights(count)
    heaviest_weight = 1.0 if weights is None else float(weights.max()) * count  # 1 if all are even
    return error_of_mean * heaviest_weight


def describe_mean_value_plan(cdfs: Cdfs, criterion: Criterion) -> dict[str, Any] | None:
    """Return the plan that putting each value at its mean would give, and what it really costs."""
    mean_value = cdfs.mean_value
    if mean_value is None:
        return None
    expected_cost = mean_value.expected_cost
    rows = cdfs.table.rows_with_sites(mean_value.plan)
    if rows:  # it is a ranked plan too, and should show the same figures in both places
        expected_cost = cdfs.table.means.total[rows[0]]
        objective = cdfs.table.scores.total[rows[0]]
    elif criterion.is_expected_cost:
        objective = expected_cost
    else:
        objective = criterion.score(mean_value.costs)
    return {
        "sites": [cdfs.layout.sites[site] for site in mean_value.plan],
        "cost_at_means": mean_value.cost_at_means,
        "expected_cost": float(expected_cost),
        "objective": float(objective),
    }


def check_on_fresh_scenarios(cdfs: Cdfs, criterion: Criterion) -> dict[str, Any] | None:
    """Return the best plan's figures on scenarios that had no part in choosing it, if any."""
    costs = cdfs.table.fresh_costs[0]
    if not costs.size:
        return None
    base = cdfs.table.floor.base  # a part of every cost that never varies
    return {
        "samples": len(costs),
        "expected_cost": float(costs.mean()),
        "expected_cost_se": standard_error(costs - base, cdfs.setup, base),
        "objective": float(criterion.score(costs)),
    }


def check_on_held_out_days(cdfs: Cdfs, criterion: Criterion) -> dict[str, Any] | None:
    """Return how the plan chosen without the latest days does on them, beside the best plan."""
    holdout = cdfs.holdout
    if holdout is None:
        return None
    best_plan_costs = cdfs.costs[0, holdout.scenarios]
    return {
        "days": holdout.days,
        "sites": [cdfs.layout.sites[site] for site in holdout.plan],
        "expected_cost": float(holdout.costs.mean()),
        "objective": float(criterion.score(holdout.costs)),
        "best_plan_expected_cost": float(best_plan_costs.mean()),
        "best_plan_objective": float(criterion.score(best_plan_costs)),
    }


def site_frequencies(ideal: Ideal | None, cdfs: Cdfs) -> dict[str, float] | None:
    """Return, by site id, the share of the scenarios whose own best plan opens that site.

    The commonest site comes first. One that is never opened is left out, unless it is in the best
    plan.
    """
    if ideal is None or not ideal.open_share.any():
        return None
    site_ids = cdfs.layout.sites
    best_sites = cdfs.table.sites_of(0)
    if not cdfs.setup.varies:  # of equally good plans, name the one that is ranked first
        return {site_ids[site]: 1.0 for site in best_sites}
    share = ideal.open_share
    commonest_first = np.argsort(-share, kind="stable")
    return {
        site_ids[site]: float(share[site])
        for site in commonest_first
        if share[site] or site in best_sites
    }
