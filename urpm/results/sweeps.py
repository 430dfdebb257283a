"""What the results of a sweep show together."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from urpm.results.result import Result

MOST_OF_THE_GAIN = 0.75  # a rule of thumb for where a curve flattens


def is_over_limits(results: Sequence[Result]) -> bool:
    """Whether a sweep goes through rising limits, and not through numbers of sites."""
    limits = [result.cdfs.setup.max_distance or 0.0 for result in results]
    return len(limits) > 1 and all(low < high for low, high in pairwise(limits))


def savings_per_site(results: Sequence[Result]) -> list[float | None]:
    """For each result of a sweep, the fall in expected cost per site added since the one before."""
    best = [result.plans[0] for result in results]
    return [None] + [
        (old.expected_cost - new.expected_cost) / added
        if (added := len(new.sites) - len(old.sites)) > 0
        else None
        for old, new in pairwise(best)
    ]


def featured_result(results: Sequence[Result]) -> Result:
    """The plan of a sweep to look at first.

    Over limits it is that of the tightest. Where sites have opening costs it is the cheapest, and
    otherwise the smallest that brings most of what the largest saves.
    """
    if is_over_limits(results):
        return results[0]
    losses = [own.criterion.loss(own.plans[0].objective) for own in results]
    if results[0].cdfs.setup.has_opening_costs:
        return results[losses.index(min(losses))]
    enough = min(losses) + (1 - MOST_OF_THE_GAIN) * (losses[0] - min(losses))
    return next(own for own, loss in zip(results, losses, strict=True) if loss <= enough)


def with_left_out(results: list[Result], reasons: list[str]) -> list[Result]:
    """The first result keeps them, for the sweep's report."""
    for reason in reasons:
        logging.getLogger("urpm").warning("%s", reason)
    cdfs = results[0].cdfs
    premises = cdfs.layout.input_summary and replace(
        cdfs.layout.input_summary, left_out=tuple(reasons)
    )
    layout = replace(cdfs.layout, input_summary=premises)
    return [replace(results[0], cdfs=replace(cdfs, layout=layout)), *results[1:]]
