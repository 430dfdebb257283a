"""Algorithm 3: rank plans against the ideal, from stored costs alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from urpm.chance.criteria import Criterion, useless_budget
from urpm.model.arrays import Floats, Ints
from urpm.model.errors import InputError
from urpm.results.records import Cdfs, Ideal, Proof, Setup
from urpm.results.result import Result
from urpm.solvers.solution import proves

_BY_PLAN = ("plans", "costs", "objective", "fresh", "assignment", "distance", "named")


def rank_plans(
    ideal: Ideal | None,
    parts: Sequence[Cdfs],
    criterion: str | None = None,
    labels: Sequence[str] = (),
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
    chosen = Criterion.parse(criterion or stored[0])
    counts = [part.costs.shape[1] for part in parts] + ([len(ideal.costs)] if ideal else [])
    cdfs = _merged([_rescored(part, chosen, min(counts)) for part in parts], chosen)
    if chosen.kind == "chance" and str(chosen) not in stored and set(cdfs.objective) in ({0}, {1}):
        fault = (
            "every stored plan always meets" if cdfs.objective[0] else "no stored plan ever meets"
        )
        raise useless_budget(
            chosen.level, cdfs.costs[cdfs.costs.mean(axis=1).argmin()], f"{fault} this budget"
        )
    keys = _rounded(cdfs.costs.mean(axis=1)), _rounded(chosen.loss(cdfs.objective))
    cdfs = _rows(cdfs, np.lexsort((*cdfs.plans.T[::-1], *keys)))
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


def _rescored(part: Cdfs, criterion: Criterion, count: int) -> Cdfs:
    """The plans on the first `count` scenarios. A proof holds only on all of its own."""
    whole = part.costs.shape[1] == count
    if whole and part.criterion == str(criterion):
        return part
    costs = part.costs[:, :count]
    proof = part.proof if whole or not part.proof else replace(part.proof, criterion="")
    return replace(
        part, criterion=str(criterion), costs=costs, objective=criterion.score(costs), proof=proof
    )


def _merged(parts: Sequence[Cdfs], criterion: Criterion) -> Cdfs:
    """Each distinct plan once, with the strongest proof."""
    fresh = min(part.fresh.shape[1] for part in parts)
    parts = [replace(part, fresh=part.fresh[:, :fresh]) for part in parts]
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts]) for name in _BY_PLAN
    }
    _, first, same = np.unique(joined["plans"], axis=0, return_index=True, return_inverse=True)
    joined["named"] = np.bincount(same, joined["named"])[same] > 0
    proofs: list[Proof] = [part.proof for part in parts if part.proof]
    joined["proof"] = max(
        proofs,
        key=lambda own: (own.criterion == str(criterion), criterion.loss(own.bound), own.top),
        default=None,
    )
    joined["mean_value"] = next((part.mean_value for part in parts if part.mean_value), None)
    return _rows(replace(parts[0], **joined), first)


def _rows(cdfs: Cdfs, rows: Ints) -> Cdfs:
    return replace(cdfs, **{name: getattr(cdfs, name)[rows] for name in _BY_PLAN})


def _tightened(ideal: Ideal, cdfs: Cdfs) -> Ideal:
    """No scenario's ideal costs more than a listed plan, so that Ψ ≤ Φ holds exactly."""
    least = cdfs.costs.min(axis=0)
    costs, bounds = ideal.costs[: len(least)], ideal.bounds[: len(least)]
    costs = np.where(costs >= least * (1 - 1e-12), least, costs)
    if cdfs.setup.samples == 1 and cdfs.proof and not cdfs.proof.criterion.startswith("chance"):
        bounds = np.maximum(bounds, cdfs.proof.bound)
    bounds = np.where(proves(bounds, costs), costs, bounds)
    return replace(ideal, costs=costs, bounds=bounds, cut_short=min(ideal.cut_short, len(costs)))
