"""Merge the stages' records into one ranked `Result`, which is the paper's Algorithm 3.

It needs only stored costs, so the records may come from different runs, or different releases. They
are first brought to the same scenarios and criterion. A cost is held as an *excess* over a *floor*
that no plan can change, and a *score* is the criterion's value.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from urpm.chance.criteria import Criterion, parse_criterion, useless_budget_error
from urpm.chance.ranking import best_first, lower_ideal_to_plans
from urpm.model.arrays import row_ranks
from urpm.model.errors import InputError, list_some, option
from urpm.model.rules import AUTO
from urpm.results.certainty.areas import estimate_areas
from urpm.results.certainty.huge_costs import huge_cost_in_search, trusted_digits
from urpm.results.plan_table import PlanTable, PricedPlan, join_tables
from urpm.results.records import Cdfs, Ideal, MeanValue, Proof
from urpm.results.result import Result
from urpm.results.setup import Setup
from urpm.results.spending import with_parts_matching_means
from urpm.solvers.solution import proves


def rank_plans(
    ideal: Ideal | None, parts: list[Cdfs], criterion: str | None = None, labels: Sequence[str] = ()
) -> Result:
    """Return a result with each distinct plan of the `parts`, the best first.

    Without a `criterion`, the one that the plans were searched under is used. Without an `ideal`,
    the plans have no areas. If `labels` name the ideal and then the parts, records that do not
    belong together are refused under those names.
    """
    if ideal is not None and labels:
        _require_compatible(ideal, parts, labels)
    parts = _with_shared_setup(ideal, parts)
    # The first part lends its criterion and its floor to all, so prefer one that has a proof, and
    # then one that has a floor.
    parts = sorted(parts, key=lambda part: (part.proof is None, part.table.floor.is_zero))
    stored_criteria = [part.table.criterion for part in parts]
    chosen = parse_criterion(criterion or stored_criteria[0], is_smooth=parts[0].setup.is_smooth)

    cdfs = _merge(_on_equal_terms(ideal, parts, chosen), chosen)
    if chosen.budget is not None and str(chosen) not in stored_criteria:
        _require_useful_budget(cdfs.table, chosen)
    cdfs = _sorted_best_first(cdfs, chosen)
    cdfs = _with_priced_plans(cdfs, parts, chosen)
    cdfs = _with_today_first_of_equals(cdfs)
    return Result(ideal and _tighten_ideal(ideal, cdfs), cdfs)


def scored_anew(result: Result) -> Result:
    """Return a result ranked again by its own criterion, for when the stored scores are wrong."""
    criterion = result.criterion

    def rescore(plan: PricedPlan) -> PricedPlan:
        count = min(result.samples, plan.table.scenario_count)
        return replace(plan, table=_rescored(plan.table, criterion, count, plan.table.is_exact))

    cdfs = _rescore(result.cdfs, criterion, result.samples, result.is_exact)
    cdfs = replace(
        cdfs,
        holdout=None,  # its plan was chosen by the wrong scores too
        current=cdfs.current and rescore(cdfs.current),
        unranked=tuple(map(rescore, cdfs.unranked)),
    )
    return rank_plans(result.ideal, [cdfs])


def cdfs_warnings(cdfs: Cdfs) -> list[str]:
    """Return the warnings that these plans would have once ranked.

    Ranking takes time, so it is skipped where nothing could give rise to one.
    """
    may_warn = (
        cdfs.setup.heavy_tails
        or cdfs.setup.unproven_least
        or cdfs.setup.rules
        or cdfs.current
        or cdfs.layout.measures_loads
        or huge_cost_in_search(cdfs)
    )
    return rank_plans(None, [cdfs]).warnings if may_warn else []


def _require_compatible(ideal: Ideal, parts: list[Cdfs], labels: Sequence[str]) -> None:
    ideal_label, *part_labels = labels
    first = parts[0]
    todays_plans = {part.current.sites.tobytes() for part in parts if part.current}
    for label, part in zip(part_labels, parts, strict=True):
        _require_same_problem(ideal.setup, ideal_label, part.setup, label)
        if first.setup.sites_anywhere and not _have_same_sites(first, part):
            raise InputError(
                f"{part_labels[0]} and {label} have different sites, and with sites anywhere those "
                f"cannot be merged. Give `rank` one of them, or use {option('compare')} in `solve`."
            )
        if part.setup.within != first.setup.within:
            raise InputError(
                f"{part_labels[0]} and {label} differ in `within`. Run `cdf` with the same "
                f"{option('within')} for both."
            )
        if part.setup.rules != first.setup.rules:  # which the fingerprint takes in any order
            raise InputError(
                f"{part_labels[0]} and {label} differ in the names or the order of their `rules`. "
                "Run `cdf` on the same spec for both."
            )
        if len(todays_plans) > 1:
            raise InputError(
                f"{list_some(part_labels)} differ in `current`. Run `cdf` on the same spec for all."
            )
        if part.allocation != first.allocation:
            raise InputError(
                f"{part_labels[0]} has {first.allocation} allocation, but {label} has "
                f"{part.allocation}. Run `cdf` with the same {option('allocation')} for both."
            )


def _have_same_sites(first: Cdfs, second: Cdfs) -> bool:
    if first.layout.site_xy is None or second.layout.site_xy is None:
        return False
    has_same_points = np.array_equal(first.layout.site_xy, second.layout.site_xy)
    return has_same_points and first.layout.sites == second.layout.sites


def _require_same_problem(first: Setup, first_label: str, second: Setup, second_label: str) -> None:
    """Refuse two records unless they have the same network, p and scenarios."""
    if first.fingerprint != second.fingerprint:
        raise InputError(
            f"{first_label} and {second_label} come from different networks ({first.network} and "
            f"{second.network}, as they were when read), or under different rules. "
            "Run both stages on the same network, with the same values for its parameters."
        )
    must_agree: dict[str, tuple[object, object]] = {
        "p": (first.p or AUTO, second.p or AUTO),
        "grid": (first.grid, second.grid),
        "samples": (first.samples, second.samples),
    }
    if first.random:
        must_agree["seed"] = (first.seed, second.seed)
    for name, (in_first, in_second) in must_agree.items():
        if in_first != in_second:
            raise InputError(
                f"{first_label} has {name} = {in_first}, but {second_label} has {name} = "
                f"{in_second}. Run both stages with the same {option(name)}."
            )


def _with_shared_setup(ideal: Ideal | None, parts: list[Cdfs]) -> list[Cdfs]:
    """Return the parts, each with the input files of all and with what any record knows of tails.

    Artifacts of format 1 did not record whether values have tails.
    """
    setups = [record.setup for record in (ideal, *parts) if record]
    has_tails = any(setup.has_tails for setup in setups)
    heavy_tails = next((setup.heavy_tails for setup in setups if setup.heavy_tails), None)
    inputs = tuple(dict.fromkeys(files for part in parts for files in part.setup.inputs))
    updated_parts = []
    for part in parts:
        setup = replace(part.setup, has_tails=has_tails, heavy_tails=heavy_tails, inputs=inputs)
        updated_parts.append(replace(part, setup=setup))
    return updated_parts


def _on_equal_terms(ideal: Ideal | None, parts: list[Cdfs], criterion: Criterion) -> list[Cdfs]:
    """Return the parts, scored by one criterion on the scenarios that all the records have.

    Their expected costs stay exact only if those of every part are.
    """
    count = min(part.table.scenario_count for part in parts)
    if ideal is not None:
        count = min(count, len(ideal.excess))
    is_exact = all(part.is_exact for part in parts)
    comparable_parts = []
    for part in parts:
        if not part.table.keeps_scores(criterion, count, is_exact):
            part = _rescore(part, criterion, count, is_exact)
        comparable_parts.append(part)
    return comparable_parts


def _rescore(part: Cdfs, criterion: Criterion, count: int, is_exact: bool) -> Cdfs:
    """Return the part scored anew on its first `count` scenarios, less what then ceases to hold."""
    table = part.table
    proof = part.proof
    if proof and not _proof_survives(proof, table, criterion, count, is_exact):
        proof = replace(proof, criterion=None)
    mean_value = part.mean_value
    if mean_value:
        mean_value = _cut_mean_value(mean_value, count, table.keeps_means(count, is_exact))
    keeps_holdout = count == table.scenario_count and table.criterion == str(criterion)
    return replace(
        part,
        table=_rescored(table, criterion, count, is_exact),
        proof=proof,
        mean_value=mean_value,
        holdout=part.holdout if keeps_holdout else None,
    )


def _rescored(table: PlanTable, criterion: Criterion, count: int, is_exact: bool) -> PlanTable:
    """Return the table scored anew, with the parts of its costs following any change of mean."""
    rescored = table.rescored(criterion, count, is_exact)
    return rescored if table.keeps_means(count, is_exact) else with_parts_matching_means(rescored)


def _proof_survives(
    proof: Proof, table: PlanTable, criterion: Criterion, count: int, is_exact: bool
) -> bool:
    """Return whether rescoring the table leaves the very costs that the proof was made on."""
    if proof.criterion is None:
        return False
    if criterion.level and proof.criterion == str(criterion):
        # A quantile may have been proven on the one scenario α = β, which is not stored.
        return False
    if parse_criterion(proof.criterion).is_expected_cost:
        return table.keeps_means(count, is_exact)
    return count == table.scenario_count and is_exact == table.is_exact


def _cut_mean_value(mean_value: MeanValue, count: int, keeps_mean: bool) -> MeanValue:
    costs = mean_value.costs[:count]
    expected_cost = mean_value.expected_cost if keeps_mean else float(costs.mean())
    return replace(mean_value, costs=costs, expected_cost=expected_cost)


def _merge(parts: Sequence[Cdfs], criterion: Criterion) -> Cdfs:
    """Return one record with each distinct plan of the parts, and the strongest of their proofs."""
    first, *later = parts
    parts = [first, *(_rebased_on(first, part) for part in later)]

    def strength(proof: Proof) -> tuple[bool, float, int]:
        return proof.criterion == str(criterion), criterion.loss(proof.bound), proof.top

    # What the rules cost holds only on the terms of the search that found it.
    searched = [part for part in parts if part.proof and part.proof.criterion == str(criterion)]
    return replace(
        first,
        table=_without_repeats(join_tables([part.table for part in parts])),
        proof=max((part.proof for part in parts if part.proof), key=strength, default=None),
        mean_value=next((part.mean_value for part in parts if part.mean_value), None),
        rule_costs=next((part.rule_costs for part in searched if part.rule_costs), None),
    )


def _rebased_on(reference: Cdfs, part: Cdfs) -> Cdfs:
    """Return the part with its costs and bounds measured from the floors of `reference`.

    The floors differ where one of the two was stored in format 1, which has none.
    """
    proof = part.proof
    if proof and proof.criterion == part.table.criterion:
        rise = part.table.scores.floor - reference.table.scores.floor
        unlisted_bound = None if proof.unlisted_bound is None else proof.unlisted_bound + rise
        proof = replace(proof, bound=proof.bound + rise, unlisted_bound=unlisted_bound)
    return replace(part, table=part.table.rebased_on(reference.table), proof=proof)


def _without_repeats(table: PlanTable) -> PlanTable:
    """Return the first row of each distinct plan, marked named or found if any of its rows is."""
    plan_number = row_ranks(table.sites)  # the same for rows with the same sites
    _, first_rows = np.unique(plan_number, return_index=True)
    is_named = np.bincount(plan_number, table.is_named)[plan_number] > 0
    is_found = np.bincount(plan_number, table.is_found)[plan_number] > 0
    return replace(table, is_named=is_named, is_found=is_found).take(first_rows)


def _require_useful_budget(table: PlanTable, criterion: Criterion) -> None:
    """Refuse a budget that cannot tell the plans apart, since all always meet it or none ever."""
    chances = table.scores.total
    if set(chances) in ({0}, {1}):
        who = "every stored plan always" if chances[0] else "no stored plan ever"
        cheapest = table.means.excess.argmin()
        raise useless_budget_error(criterion, table.costs[cheapest], f"{who} meets this budget")


def _sorted_best_first(cdfs: Cdfs, criterion: Criterion) -> Cdfs:
    """Sort the plans by score. Ties go by expected cost and then, under coverage, by travel."""
    table = cdfs.table
    sort_keys = [criterion.loss(table.scores.excess), table.means.excess]
    if cdfs.setup.objective == "coverage":
        sort_keys.append(np.array([cdfs.details(row).total_travel for row in range(len(table))]))
    order = best_first(table.sites, sort_keys, trusted_digits(cdfs))
    return replace(cdfs, table=table.take(order))


def _with_priced_plans(cdfs: Cdfs, parts: list[Cdfs], criterion: Criterion) -> Cdfs:
    """Return `cdfs` with today's plan and the unranked plans of all parts, scored like its own."""

    def rescore(plan: PricedPlan) -> PricedPlan:
        table = plan.table
        count = min(cdfs.table.scenario_count, table.scenario_count)
        if table.keeps_scores(criterion, count, table.is_exact):
            return plan
        return replace(plan, table=_rescored(table, criterion, count, table.is_exact))

    unranked_by_sites = {plan.sites.tobytes(): plan for part in parts for plan in part.unranked}
    cdfs = replace(cdfs, unranked=tuple(map(rescore, unranked_by_sites.values())))
    for part in parts:
        if part.current:
            return replace(cdfs, current=rescore(part.current), nearest_today=part.nearest_today)
    return cdfs


def _with_today_first_of_equals(cdfs: Cdfs) -> Cdfs:
    """Move today's sites to the top if they tie with the best plan: none should close in vain."""
    if cdfs.current is None:
        return cdfs
    table = cdfs.table
    goes_first = np.zeros(len(table), bool)
    goes_first[table.rows_with_sites(cdfs.current.sites)] = True
    rounding = 10.0 ** -trusted_digits(cdfs)
    for excess in (table.scores.excess, table.means.excess):
        goes_first &= np.isclose(excess, excess[0], rtol=rounding, atol=0)
    return replace(cdfs, table=table.take(np.argsort(~goes_first, kind="stable")))


def _tighten_ideal(ideal: Ideal, cdfs: Cdfs) -> Ideal:
    """Return the ideal on the plans' scenarios and floor, improved by what the plans show.

    A plan may beat what was found for a scenario, a proof may raise its bound, and a plan whose
    mean is known corrects the mean of the scenarios.
    """
    table = cdfs.table
    count = table.scenario_count
    ideal_floor = ideal.floor.first(count)
    excess = lower_ideal_to_plans(
        table.floor.excess(ideal_floor, ideal.excess[:count]), table.excess
    )
    bounds = table.floor.excess(ideal_floor, ideal.excess_bounds[:count])
    if not cdfs.setup.varies and cdfs.proof and _bounds_a_cost(cdfs.proof):
        bounds = np.maximum(bounds, cdfs.proof.bound)  # there is only one scenario
    ideal = replace(
        ideal,
        floor=table.floor,
        excess=excess,
        excess_bounds=np.where(proves(bounds, excess), excess, bounds),
        cut_short=min(ideal.cut_short, count),
        correction=0.0,
    )
    if not cdfs.setup.varies or not (table.is_exact or cdfs.setup.heavy_tails):
        return ideal
    true_mean = table.means.total[0] - estimate_areas(ideal, cdfs.setup, table)[0].area
    return replace(ideal, correction=float(true_mean) - ideal.expected_cost)


def _bounds_a_cost(proof: Proof) -> bool:
    """Return whether the proof's bound is on a cost, and not on the chance of meeting a budget."""
    return proof.criterion is None or parse_criterion(proof.criterion).is_cost
