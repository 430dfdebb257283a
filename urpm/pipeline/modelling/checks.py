"""Refuse a problem that is no single p-median, or whose model would be too large to write.

A *pair* is a client with a site that may serve it. The model has a variable for each.
"""

import numpy as np

from urpm.model.errors import InputError, option
from urpm.model.memory import require_memory
from urpm.pipeline.modelling.names import LONGEST_TAG
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.goal import fallback_of

MOST_VARIABLES = 1_500_000  # OR-Tools holds the text as one string, which must stay below 2 GB
_BYTES_PER_VARIABLE = 2400  # with its constraint and the copies of their text, as measured
_BYTES_PER_LETTER = 100  # more for each letter of the longest id, since MPS pads names to one width
_VARIABLES_UNDER_PREFERENCES = 3  # the most that a pair has, where clients choose their own sites
_BYTES_PER_RANK = 8  # of the table in which those rules look up each client and site
_SITES_COUNTED = 64  # among more, the pairs of this many stand for those of all
_REMEDY = f"List fewer candidates under `sites`, or drop far pairs with {option('max_distance')}."


def require_expected_costs(problem: Problem) -> None:
    """Refuse a problem whose best plan is not the p-median of the pairs' expected costs."""
    if problem.goes_by_expected_costs:
        return
    if problem.is_adaptive:
        raise InputError(
            f"{option('allocation', 'adaptive')} lets each client change site between scenarios, "
            "but a model gives it one site and one expected cost. Drop the option."
        )
    raise InputError(
        f"{option('criterion', problem.settings.criterion)} is not a sum of expected costs, which "
        "is all that a model can minimise. Drop the option, to write the model of the least "
        "expected cost."
    )


def require_writable_size(problem: Problem) -> None:
    """Refuse a model that is too large, before any of its costs is worked out."""
    client_count, site_count = problem.scenarios.shape
    goal = problem.goal
    has_preferences = goal.service is not None and goal.capacities is None
    per_pair = _VARIABLES_UNDER_PREFERENCES if has_preferences else 1
    variable_count = site_count + per_pair * _estimate_pair_count(problem)

    network = problem.network
    model = f"The model of {client_count:,} clients and {len(network.sites):,} sites"
    if variable_count > MOST_VARIABLES:
        raise InputError(
            f"{model} would have about {variable_count:,} variables, and at most "
            f"{MOST_VARIABLES:,} can be written. {_REMEDY}"
        )
    ranks_size = _BYTES_PER_RANK * client_count * site_count if has_preferences else 0
    letter_count = min(LONGEST_TAG, max(map(len, network.clients.ids + network.sites.ids)))
    require_memory(
        (_BYTES_PER_VARIABLE + _BYTES_PER_LETTER * letter_count) * variable_count + ranks_size,
        f"{model}, with about {variable_count:,} variables,",
        _REMEDY,
    )


def _estimate_pair_count(problem: Problem) -> int:
    """Return about how many pairs there are, from those of a few sites."""
    client_count, _ = problem.scenarios.shape
    if not client_count:
        return 0
    costs = problem.scenarios.costs_at_means
    site_count = len(problem.network.sites)
    counted = np.random.default_rng(0).permutation(site_count)[:_SITES_COUNTED]
    pair_counts = [np.isfinite(costs.serve(np.array([site]))).sum() for site in counted]
    unserved_pair_count = client_count * len(fallback_of(problem.network))
    return round(np.mean(pair_counts) * site_count) + unserved_pair_count
