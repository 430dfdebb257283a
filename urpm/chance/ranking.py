"""Algorithm 3: rank plans against the ideal, from stored costs alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from urpm.chance.records import Cdfs, Ideal, Proof, Setup
from urpm.chance.result import Result
from urpm.median.solution import proves
from urpm.model.arrays import Floats, Ints
from urpm.model.errors import InputError

_BY_PLAN = ("plans", "costs", "assignment", "distance", "named")


def rank_plans(ideal: Ideal | None, parts: Sequence[Cdfs], labels: Sequence[str] = ()) -> Result:
    """`labels` name the ideal and then the parts, for messages."""
    if ideal is not None:
        labels = labels or ["the ideal", *(f"cdfs {k + 1}" for k in range(len(parts)))]
        for label, part in zip(labels[1:], parts, strict=True):
            _require_same(ideal.setup, labels[0], part.setup, label)
    counts = [part.costs.shape[1] for part in parts] + ([len(ideal.costs)] if ideal else [])
    cdfs = _merged(parts, min(counts))
    means = cdfs.costs.mean(axis=1)
    cdfs = _rows(cdfs, np.lexsort((*cdfs.plans.T[::-1], _rounded(means))))
    return Result(ideal and _tightened(ideal, cdfs), cdfs)


def _rounded(values: Floats) -> Floats:
    """Twelve digits, so that rounding errors do not decide between equal plans."""
    return np.array([float(f"{value:.11e}") for value in values])


def _require_same(first: Setup, first_label: str, other: Setup, label: str) -> None:
    if first.fingerprint != other.fingerprint:
        raise InputError(
            f"{first_label} and {label} come from different networks ({first.network} and "
            f"{other.network}, as they were when read). Run both stages on the same network."
        )
    for name, flag in (
        ("p", "-p"),
        ("grid", "--grid"),
        ("samples", "--samples"),
        ("seed", "--seed"),
    ):
        here, there = getattr(first, name), getattr(other, name)
        if here != there and (name != "seed" or first.random):
            raise InputError(
                f"{first_label} has {name} = {here}, but {label} has {name} = {there}. "
                f"Run both stages with the same {flag}."
            )


def _merged(parts: Sequence[Cdfs], count: int) -> Cdfs:
    """Each distinct plan once, on the first `count` scenarios, with the strongest proof."""
    whole = [part for part in parts if part.costs.shape[1] == count]
    proofs: list[Proof] = [part.proof for part in whole if part.proof]
    parts = [replace(part, costs=part.costs[:, :count]) for part in parts]
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts]) for name in _BY_PLAN
    }
    _, first, same = np.unique(joined["plans"], axis=0, return_index=True, return_inverse=True)
    joined["named"] = np.bincount(same, joined["named"])[same] > 0
    proof = max(proofs, key=lambda proof: proof.bound, default=None)
    return _rows(replace(parts[0], **joined, proof=proof), first)


def _rows(cdfs: Cdfs, rows: Ints) -> Cdfs:
    return replace(cdfs, **{name: getattr(cdfs, name)[rows] for name in _BY_PLAN})


def _tightened(ideal: Ideal, cdfs: Cdfs) -> Ideal:
    """No scenario's ideal costs more than a listed plan, so that Ψ ≤ Φ holds exactly."""
    least = cdfs.costs.min(axis=0)
    costs, bounds = ideal.costs[: len(least)], ideal.bounds[: len(least)]
    costs = np.where(costs >= least * (1 - 1e-12), least, costs)
    if len(costs) == 1 and cdfs.proof:
        bounds = np.maximum(bounds, cdfs.proof.bound)
    bounds = np.where(proves(bounds, costs), costs, bounds)
    return replace(ideal, costs=costs, bounds=bounds, cut_short=min(ideal.cut_short, len(costs)))
