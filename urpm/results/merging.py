"""Merge the stages' records into one ranked `Result`. It needs their stored costs alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from urpm.chance.criteria import Criterion, parse_criterion, useless_budget_error
from urpm.chance.floor import FloorAndExcess
from urpm.chance.ranking import best_first, lower_ideal_to_plans
from urpm.model.arrays import Floats, Ints, row_ranks
from urpm.model.errors import InputError, list_some
from urpm.model.rules import AUTO
from urpm.results.certainty.areas import areas
from urpm.results.certainty.huge_costs import telling_digits
from urpm.results.journeys import total_travel
from urpm.results.records import Cdfs, Ideal, Proof
from urpm.results.result import Result
from urpm.results.setup import Setup
from urpm.solvers.solution import proves

_BY_PLAN = (
    "plans", "excess", "fresh", "assignment", "distance", "share_within", "opening_cost", "loads",
    "named", "found", "parts", "usage",
)  # fmt: skip
_SPLITS = ("means", "scores")


def rank_plans(
    ideal: Ideal | None, parts: list[Cdfs], criterion: str | None = None, labels: Sequence[str] = ()
) -> Result:
    """Without a `criterion`, the one that the plans were searched under is used.

    `labels` name the ideal and then the parts, for messages.
    """
    if ideal is not None and labels:
        for label, part in zip(labels[1:], parts, strict=True):
            _require_same(ideal.setup, labels[0], part.setup, label)
            if part.setup.within != parts[0].setup.within:
                raise InputError(
                    f"{labels[1]} and {label} differ in `within`. Run `cdf` with the same --within "
                    "for both."
                )
            todays = {own.aside[0].plans.tobytes() for own in parts if own.has_current}
            if len(todays) > 1:
                raise InputError(
                    f"{list_some(labels[1:])} differ in `current`. Run `cdf` on the same spec for "
                    "all."
                )
            if part.allocation != parts[0].allocation:
                raise InputError(
                    f"{labels[1]} has {parts[0].allocation} allocation, but {label} has "
                    f"{part.allocation}. Run `cdf` with the same --allocation for both."
                )
    parts = _with_all_inputs(_with_all_doubts(ideal, parts))
    parts = sorted(parts, key=lambda part: (part.proof is None, part.floor.is_zero))
    stored = [part.criterion for part in parts]
    chosen = parse_criterion(criterion or stored[0], is_smooth=parts[0].setup.is_smooth)
    count = min(record.excess.shape[-1] for record in [*parts, ideal or parts[0]])
    is_exact = all(part.is_exact for part in parts)
    cdfs = _merged([_rescored(part, chosen, count, is_exact) for part in parts], chosen)
    means = cdfs.means.excess
    is_new_budget = chosen.budget is not None and str(chosen) not in stored
    if is_new_budget and set(cdfs.objective) in ({0}, {1}):
        who = "every stored plan always" if cdfs.objective[0] else "no stored plan ever"
        raise useless_budget_error(chosen, cdfs.costs[means.argmin()], f"{who} meets this budget")
    figures = [chosen.loss(cdfs.scores.excess), means]
    if cdfs.setup.objective == "coverage":
        figures.append(total_travel(cdfs))
    cdfs = _rows(cdfs, best_first(cdfs.plans, figures, telling_digits(cdfs)))
    cdfs = _today_first_of_equals(_with_plans_aside(cdfs, parts, chosen))
    return Result(ideal and _tightened(ideal, cdfs), cdfs)


def scored_anew(result: Result) -> Result:
    """Rank a result's plans again under its own criterion, where the stored scores are wrong."""
    cdfs = result.cdfs
    aside = tuple(replace(plan, criterion="") for plan in cdfs.aside)
    return rank_plans(result.ideal, [replace(cdfs, criterion="", aside=aside)], cdfs.criterion)


def _with_plans_aside(cdfs: Cdfs, parts: list[Cdfs], criterion: Criterion) -> Cdfs:
    current = [part.aside[0] for part in parts if part.has_current][:1]
    named = {own.plans.tobytes(): own for part in parts for own in part.aside[part.has_current :]}
    count = cdfs.excess.shape[1]
    aside = (
        _rescored(own, criterion, min(count, own.excess.shape[1]), own.is_exact)
        for own in (*current, *named.values())
    )
    nearest = next((part.nearest_today for part in parts if part.has_current), None)
    return replace(cdfs, aside=tuple(aside), has_current=bool(current), nearest_today=nearest)


def _today_first_of_equals(cdfs: Cdfs) -> Cdfs:
    """Nothing should be closed for no gain."""
    if not cdfs.has_current:
        return cdfs
    rows, today, rounding = np.arange(len(cdfs.plans)), cdfs.aside[0].sites(0), telling_digits(cdfs)
    leads = np.array([np.array_equal(cdfs.sites(k), today) for k in rows.tolist()])
    for own in (cdfs.scores.excess, cdfs.means.excess):
        leads &= np.isclose(own, own[0], rtol=10.0**-rounding, atol=0)
    return _rows(cdfs, np.argsort(~leads, kind="stable"))


def _require_same(first: Setup, first_label: str, other: Setup, label: str) -> None:
    if first.fingerprint != other.fingerprint:
        raise InputError(
            f"{first_label} and {label} come from different networks ({first.network} and "
            f"{other.network}, as they were when read), or under different rules. "
            "Run both stages on the same network."
        )
    flags = {"p": "-p", "grid": "--grid", "samples": "--samples", "seed": "--seed"}
    for name, flag in flags.items():
        here, there = getattr(first, name), getattr(other, name)
        if here != there and (name != "seed" or first.random):
            here, there = (here or AUTO, there or AUTO) if name == "p" else (here, there)
            raise InputError(
                f"{first_label} has {name} = {here}, but {label} has {name} = {there}. "
                f"Run both stages with the same {flag}."
            )


def _with_all_doubts(ideal: Ideal | None, parts: list[Cdfs]) -> list[Cdfs]:
    """Format 1 did not record tails, so its plans take what any other record knows of them."""
    setups = [record.setup for record in (ideal, *parts) if record]
    has_tails = any(own.has_tails for own in setups)
    heavy = next((own.heavy_tails for own in setups if own.heavy_tails), None)
    return [
        replace(part, setup=replace(part.setup, has_tails=has_tails, heavy_tails=heavy))
        for part in parts
    ]


def _with_all_inputs(parts: list[Cdfs]) -> list[Cdfs]:
    inputs = tuple(dict.fromkeys(files for part in parts for files in part.setup.inputs))
    return [replace(part, setup=replace(part.setup, inputs=inputs)) for part in parts]


def _rescored(part: Cdfs, criterion: Criterion, count: int, is_exact: bool) -> Cdfs:
    """The plans on the first `count` scenarios, with exact means only if `is_exact`.

    A proof holds only for the costs that it was made on.
    """
    is_whole = part.excess.shape[1] == count
    keeps_means = is_exact or (is_whole and not part.is_exact)
    if is_whole and keeps_means and part.criterion == str(criterion):
        return part
    floor, excess, proof = part.floor.first(count), part.excess[:, :count], part.proof
    means = part.means if keeps_means else floor.means(excess)
    scores = means if criterion.is_expected_cost else floor.scores(criterion, excess)
    if proof and proof.criterion:
        is_on_means = parse_criterion(proof.criterion).is_expected_cost
        is_kept = keeps_means if is_on_means else is_whole and is_exact == part.is_exact
        # A quantile may have been proven on the one scenario α = β, which is not stored.
        if not is_kept or (criterion.level and proof.criterion == str(criterion)):
            proof = replace(proof, criterion="")
    if naive := part.mean_value:
        mean = naive.expected_cost if keeps_means else float(naive.costs[:count].mean())
        naive = replace(naive, costs=naive.costs[:count], expected_cost=mean)
    changes: dict[str, Any] = {"floor": floor, "excess": excess, "means": means, "scores": scores}
    changes["holdout"] = part.holdout if is_whole and part.criterion == str(criterion) else None
    changes |= {"proof": proof, "mean_value": naive, "is_exact": is_exact}
    return replace(part, criterion=str(criterion), **changes)


def _merged(parts: Sequence[Cdfs], criterion: Criterion) -> Cdfs:
    """Each distinct plan once, with the strongest proof."""
    fresh = min(part.fresh.shape[1] for part in parts)
    loads = min(part.loads.shape[1] for part in parts)
    width, split = (max(getattr(own, key).shape[1] for own in parts) for key in ("plans", "parts"))
    parts = [_widened(_above_floors_of(parts[0], part), width, split) for part in parts]
    parts = [replace(own, fresh=own.fresh[:, :fresh], loads=own.loads[:, :loads]) for own in parts]
    joined: Any = {key: np.concatenate([getattr(part, key) for part in parts]) for key in _BY_PLAN}
    for key in _SPLITS:
        excess = np.concatenate([getattr(part, key).excess for part in parts])
        joined[key] = FloorAndExcess(getattr(parts[0], key).floor, excess)
    same = row_ranks(joined["plans"])
    first = np.unique(same, return_index=True)[1]
    for key in ("named", "found"):
        joined[key] = np.bincount(same, joined[key])[same] > 0

    def strength(proof: Proof) -> tuple[bool, float, int]:
        return proof.criterion == str(criterion), criterion.loss(proof.bound), proof.top

    joined["proof"] = max((part.proof for part in parts if part.proof), key=strength, default=None)
    joined["mean_value"] = next((part.mean_value for part in parts if part.mean_value), None)
    return _rows(replace(parts[0], **joined), first)


def _widened(part: Cdfs, width: int, split: int) -> Cdfs:
    """With room for plans of that many sites, and that many parts of split clients."""
    more = 0, width - part.plans.shape[1]
    plans = np.pad(part.plans, ((0, 0), more), constant_values=-1)
    loads, usage = (np.pad(own, ((0, 0), (0, 0), more)) for own in (part.loads, part.usage))
    parts = np.pad(part.parts, ((0, 0), (0, split - part.parts.shape[1]), (0, 0)))
    return replace(part, plans=plans, loads=loads, usage=usage, parts=parts)


def _above_floors_of(first: Cdfs, part: Cdfs) -> Cdfs:
    """The floors differ where one of the two was stored in format 1, which has none."""
    if part is first:
        return part
    proof, drop = part.proof, part.scores.floor - first.scores.floor
    if proof and proof.criterion == part.criterion:
        rest = None if proof.rest is None else proof.rest + drop
        proof = replace(proof, bound=proof.bound + drop, rest=rest)
    means, scores = part.means.above(first.means.floor), part.scores.above(first.scores.floor)
    excess = first.floor.excess(part.floor, part.excess)
    return replace(part, floor=first.floor, excess=excess, means=means, scores=scores, proof=proof)


def _rows(cdfs: Cdfs, rows: Ints) -> Cdfs:
    changes = {key: getattr(cdfs, key)[rows] for key in _BY_PLAN}
    for key in _SPLITS:
        floor, excess = getattr(cdfs, key)
        changes[key] = FloorAndExcess(floor, excess[rows])
    return replace(cdfs, **changes)


def _tightened(ideal: Ideal, cdfs: Cdfs) -> Ideal:
    """The ideal on the plans' scenarios and floor, with what the plans and their proof add."""
    count, proof = cdfs.excess.shape[1], cdfs.proof

    def on_their_floor(excess: Floats) -> Floats:
        return cdfs.floor.excess(ideal.floor.first(count), excess[:count])

    excess = lower_ideal_to_plans(on_their_floor(ideal.excess), cdfs.excess)
    bounds = on_their_floor(ideal.excess_bounds)
    if not cdfs.setup.varies and proof and parse_criterion(proof.criterion or "area").is_cost:
        bounds = np.maximum(bounds, proof.bound)
    bounds = np.where(proves(bounds, excess), excess, bounds)
    cut_short = min(ideal.cut_short, count)
    ideal = Ideal(ideal.setup, cdfs.floor, excess, bounds, ideal.open_share, ideal.gap, cut_short)
    if not cdfs.setup.varies or not (cdfs.is_exact or cdfs.setup.heavy_tails):
        return ideal
    mean = cdfs.means.total[0] - areas(ideal, cdfs)[0].area
    return replace(ideal, correction=float(mean) - ideal.expected_cost)
