"""Merge the stages' records into one ranked `Result`. It needs their stored costs alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from urpm.chance.criteria import Criterion, parse_criterion, useless_budget
from urpm.chance.ranking import best_first, dominating
from urpm.model.arrays import Ints
from urpm.model.errors import InputError
from urpm.results.records import Cdfs, Ideal, Proof, Setup
from urpm.results.result import Result
from urpm.solvers.solution import proves

_BY_PLAN = ("plans", "costs", "objective", "fresh", "assignment", "distance", "named")


def rank_plans(
    ideal: Ideal | None, parts: list[Cdfs], criterion: str | None = None, labels: Sequence[str] = ()
) -> Result:
    """Without a `criterion`, the one that the plans were searched under is used.

    `labels` name the ideal and then the parts, for messages.
    """
    if ideal is not None and labels:
        for label, part in zip(labels[1:], parts, strict=True):
            _require_same(ideal.setup, labels[0], part.setup, label)
            if part.allocation != parts[0].allocation:
                raise InputError(
                    f"{labels[1]} has {parts[0].allocation} allocation, but {label} has "
                    f"{part.allocation}. Run `cdf` with the same --allocation for both."
                )
    stored = [part.criterion for part in sorted(parts, key=lambda part: part.proof is None)]
    chosen = parse_criterion(criterion or stored[0])
    counts = [part.costs.shape[1] for part in parts] + ([len(ideal.costs)] if ideal else [])
    cdfs = _merged([_rescored(part, chosen, min(counts)) for part in parts], chosen)
    means = cdfs.costs.mean(axis=1)
    is_new_budget = chosen.budget is not None and str(chosen) not in stored
    if is_new_budget and set(cdfs.objective) in ({0}, {1}):
        who = "every stored plan always" if cdfs.objective[0] else "no stored plan ever"
        raise useless_budget(chosen, cdfs.costs[means.argmin()], f"{who} meets this budget")
    cdfs = _rows(cdfs, best_first(cdfs.plans, chosen.loss(cdfs.objective), means))
    return Result(ideal and _tightened(ideal, cdfs), cdfs)


def _require_same(first: Setup, first_label: str, other: Setup, label: str) -> None:
    if first.fingerprint != other.fingerprint:
        raise InputError(
            f"{first_label} and {label} come from different networks ({first.network} and "
            f"{other.network}, as they were when read). Run both stages on the same network."
        )
    flags = {"p": "-p", "grid": "--grid", "samples": "--samples", "seed": "--seed"}
    for name, flag in flags.items():
        here, there = getattr(first, name), getattr(other, name)
        if here != there and (name != "seed" or first.random):
            raise InputError(
                f"{first_label} has {name} = {here}, but {label} has {name} = {there}. "
                f"Run both stages with the same {flag}."
            )


def _rescored(part: Cdfs, criterion: Criterion, count: int) -> Cdfs:
    """The plans on the first `count` scenarios. A proof holds only on all of its own."""
    whole = part.costs.shape[1] == count
    if whole and part.criterion == str(criterion):
        return part
    costs = part.costs[:, :count]
    proof = part.proof if whole or not part.proof else replace(part.proof, criterion="")
    objective = criterion.score(costs)
    return replace(part, criterion=str(criterion), costs=costs, objective=objective, proof=proof)


def _merged(parts: Sequence[Cdfs], criterion: Criterion) -> Cdfs:
    """Each distinct plan once, with the strongest proof."""
    fresh = min(part.fresh.shape[1] for part in parts)
    parts = [replace(part, fresh=part.fresh[:, :fresh]) for part in parts]
    joined: Any = {key: np.concatenate([getattr(part, key) for part in parts]) for key in _BY_PLAN}
    _, first, same = np.unique(joined["plans"], axis=0, return_index=True, return_inverse=True)
    joined["named"] = np.bincount(same, joined["named"])[same] > 0

    def strength(proof: Proof) -> tuple[bool, float, int]:
        return proof.criterion == str(criterion), criterion.loss(proof.bound), proof.top

    joined["proof"] = max((part.proof for part in parts if part.proof), key=strength, default=None)
    joined["mean_value"] = next((part.mean_value for part in parts if part.mean_value), None)
    return _rows(replace(parts[0], **joined), first)


def _rows(cdfs: Cdfs, rows: Ints) -> Cdfs:
    return replace(cdfs, **{name: getattr(cdfs, name)[rows] for name in _BY_PLAN})


def _tightened(ideal: Ideal, cdfs: Cdfs) -> Ideal:
    """The ideal on the plans' scenarios, with what the plans and their proof add to it."""
    count = cdfs.costs.shape[1]
    costs, bounds = dominating(ideal.costs[:count], cdfs.costs), ideal.bounds[:count]
    if cdfs.setup.samples == 1 and cdfs.proof and parse_criterion(cdfs.proof.criterion).is_cost:
        bounds = np.maximum(bounds, cdfs.proof.bound)
    bounds = np.where(proves(bounds, costs), costs, bounds)
    return replace(ideal, costs=costs, bounds=bounds, cut_short=min(ideal.cut_short, len(costs)))
