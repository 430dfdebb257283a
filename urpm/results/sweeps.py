"""What the results of a sweep show together."""

from collections.abc import Sequence
from itertools import pairwise

from urpm.results.result import Result


def is_over_limits(results: Sequence[Result]) -> bool:
    """Whether a sweep goes through rising limits, and not through numbers of sites."""
    limits = [result.cdfs.setup.max_distance or 0.0 for result in results]
    return len(limits) > 1 and all(low < high for low, high in pairwise(limits))


def savings(results: Sequence[Result]) -> list[float | None]:
    """For each result of a sweep, the fall in expected cost per site added since the one before."""
    best = [result.plans[0] for result in results]
    return [None] + [
        (old.expected_cost - new.expected_cost) / added
        if (added := len(new.sites) - len(old.sites)) > 0
        else None
        for old, new in pairwise(best)
    ]
