"""Find the cheapest of a list of plans in each of some problems, while evaluating only a few.

A *candidate* is a plan in one problem that has been neither evaluated nor ruled out. A first cut
over the whole list leaves few of them. Each *round* then evaluates the candidates of least bound,
and makes a new cut that lifts the bounds of plans like those. This is Benders's decomposition, with
the list for a master problem. See `tables.py` for cuts, multipliers and spans.

No cut shows that a plan leaves a client unserved. So when an evaluated plan does, every candidate
that leaves the same client unserved is dropped.
"""

import math
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.stop import Stop
from urpm.solvers.screening.plan_list import PlanList
from urpm.solvers.screening.start import ScreeningStart
from urpm.solvers.screening.tables import NUMBERS_AT_ONCE, CostTables, Cut
from urpm.solvers.solution import Solution

_STEP = 0.8  # of the way into a plan's spans: more fits the next cut to it, and less to the others
_BATCH_GROWTH = 1.5  # of the plans that a round evaluates, so that weak cuts waste few rounds
_CUTS_WORTH = 8  # a problem's last candidates are evaluated once that costs only so many cuts
_UNSERVED_PER_ROUND = 8  # the most clients that a round drops candidates for; each is like a cut

# A *term* is one cost that is read. This many take about a tenth of a second.
_MOST_TERMS_IN_BATCH = 10**8  # so that a stop is soon noticed
_SURE_TERMS = 10**8  # read even after a stop, which nearly always finds the best plan


class _Candidates(NamedTuple):
    """Plans that may yet be among the cheapest of their problems, sorted by problem."""

    problem: Ints
    number: Ints  # of the plan in the list
    bound: Floats  # the highest that any cut gave it

    def take(self, positions: Ints) -> "_Candidates":
        return _Candidates(*(field.take(positions) for field in self))


def screen_plans(
    tables: CostTables,
    plans: PlanList,
    start: ScreeningStart,
    stop: Stop,
    *,
    top: int = 1,
    tolerance: float = 0.0,
) -> list[Solution]:
    """Return the `top` cheapest plans of each problem. A little is done even after `stop`.

    A plan that is cheaper than the last of those by at most the share `tolerance` counts as a tie.
    """
    return _Rounds(tables, plans, top, tolerance).run(start, stop)


class _Rounds:
    """The state of one call of `screen_plans`."""

    def __init__(self, tables: CostTables, plans: PlanList, top: int, tolerance: float) -> None:
        self._tables = tables
        self._plans = plans
        self._top = top
        self._tolerance = tolerance
        self._problems = np.arange(tables.problem_count)
        self._best_numbers = np.zeros((tables.problem_count, top), int)
        self._best_costs = np.full((tables.problem_count, top), np.inf)
        self._multipliers = np.empty((tables.problem_count, tables.client_count))
        self._terms_read = 0

    def run(self, start: ScreeningStart, stop: Stop) -> list[Solution]:
        """Make rounds until no candidate is left, or soon after `stop`. Return the best plans."""
        candidates = self._first_candidates(start)
        batch_size = float(self._top)
        while len(candidates.bound) and not (stop and self._terms_read >= _SURE_TERMS):
            batch, guides = self._next_batch(candidates, batch_size)
            evaluated = candidates.take(batch)
            costs = self._evaluate(evaluated.problem, evaluated.number)
            guiding_plans = candidates.take(guides)
            candidates.bound[batch] = np.inf
            candidates = self._not_ruled_out(candidates)
            for client in self._unserved_clients(evaluated, costs):
                candidates = self._serving(candidates, client)
            if len(candidates.bound):
                self._raise_bounds(candidates, self._next_cut(guiding_plans))
                candidates = self._not_ruled_out(candidates)
            batch_size = min(batch_size * _BATCH_GROWTH, self._plans.plan_count)
        return self._solutions(candidates)

    def _solutions(self, candidates: _Candidates) -> list[Solution]:
        """Return each problem's best plans, with bounds that allow for any candidates left."""
        unlisted_bounds = self._best_costs[:, -1].copy()
        np.minimum.at(unlisted_bounds, candidates.problem, np.maximum(candidates.bound, 0.0))
        solutions = []
        for numbers, costs, unlisted_bound in zip(
            self._best_numbers.tolist(),
            self._best_costs.tolist(),
            unlisted_bounds.tolist(),
            strict=True,
        ):
            values = [cost for cost in costs if cost < math.inf]  # the rest leave a client unserved
            plans = [self._plans.plan(number) for number in numbers[: len(values)]]
            solutions.append(Solution(plans, values, min(costs[0], unlisted_bound), unlisted_bound))
        return solutions

    @property
    def _cutoffs(self) -> Floats:
        """The bound that rules a plan out, for each problem."""
        cutoffs = self._best_costs[:, -1] * (1 - self._tolerance)
        return np.where(cutoffs > 0, cutoffs, -np.inf)  # nothing can cost less than 0

    def _first_candidates(self, start: ScreeningStart) -> _Candidates:
        """Evaluate the start's plan, and return the other plans that its cut does not rule out."""
        problems = self._problems
        numbers = np.full(len(problems), start.number)
        self._evaluate(problems, numbers)
        low, high = self._tables.span(problems, self._plans.new_sites[:, numbers])
        self._multipliers = low + start.position * (high - low)
        cut = self._tables.cut(problems, self._multipliers)
        candidates = _plans_under_cutoffs(self._plans, cut, self._cutoffs)
        return candidates.take(np.flatnonzero(candidates.number != start.number))

    def _next_batch(self, candidates: _Candidates, batch_size: float) -> tuple[Ints, Ints]:
        """Return the positions of the candidates to evaluate, and of those to guide the next cut.

        A problem has one guide, its candidate of least bound, unless all its candidates are taken.
        """
        tables = self._tables
        slot_count = len(self._plans.new_sites)
        firsts = np.flatnonzero(np.diff(candidates.problem, prepend=-1)).tolist()
        ends = [*firsts[1:], len(candidates.problem)]
        largest_size = _MOST_TERMS_IN_BATCH / (len(firsts) * slot_count * tables.client_count)
        size = max(1, int(min(batch_size, largest_size)))
        few = max(size, min(largest_size, _CUTS_WORTH * tables.site_count / slot_count))
        batches = []
        guides = []
        for first, end in zip(firsts, ends, strict=True):
            bounds = candidates.bound[first:end]
            if len(bounds) <= few:
                batches.append(np.arange(first, end))
            else:
                batches.append(first + _least_positions(bounds, size))
                guides.append(first + bounds.argmin())
        return np.concatenate(batches), np.array(guides, int)

    def _evaluate(self, problems: Ints, numbers: Ints) -> Floats:
        """Return what each of these plans costs in its problem, and keep the best."""
        costs = self._tables.plan_costs(problems, self._plans.new_sites[:, numbers])
        self._terms_read += len(problems) * len(self._plans.new_sites) * self._tables.client_count
        self._keep_best(problems, numbers, costs)
        return costs

    def _keep_best(self, problems: Ints, numbers: Ints, costs: Floats) -> None:
        is_contender = costs <= self._best_costs[problems, -1]
        problems = np.append(np.repeat(self._problems, self._top), problems[is_contender])
        numbers = np.append(self._best_numbers, numbers[is_contender])
        costs = np.append(self._best_costs, costs[is_contender])
        order = np.lexsort((numbers, costs, problems))
        firsts = np.searchsorted(problems[order], self._problems)
        best = order[firsts[:, None] + np.arange(self._top)]
        self._best_numbers = numbers[best]
        self._best_costs = costs[best]

    def _unserved_clients(self, evaluated: _Candidates, costs: Floats) -> set[int]:
        """Return a few clients, each of which one of the evaluated plans cannot serve."""
        failures = np.flatnonzero(np.isinf(costs))
        stride = max(1, math.ceil(len(failures) / _UNSERVED_PER_ROUND))
        failed = evaluated.take(failures[::stride])
        return {
            self._tables.hardest_unserved(problem, self._plans.new_sites[:, number])
            for problem, number in zip(failed.problem, failed.number, strict=True)
        }

    def _serving(self, candidates: _Candidates, client: int) -> _Candidates:
        """Return those of the candidates that can serve the client."""
        serves = self._tables.serves(client)
        row_starts = candidates.problem * serves.shape[1]
        is_served = np.zeros(len(row_starts), bool)
        for sites in self._plans.new_sites:
            is_served |= serves.take(row_starts + sites.take(candidates.number))
        self._terms_read += len(row_starts) * len(self._plans.new_sites)
        return candidates.take(np.flatnonzero(is_served))

    def _next_cut(self, guides: _Candidates) -> Cut:
        """Move the multipliers toward the guides' spans, and return their cut for all problems.

        A problem without a guide gets a cut of 0.
        """
        problems = guides.problem
        span = self._tables.span(problems, self._plans.new_sites[:, guides.number])
        multipliers = self._multipliers[problems]
        multipliers += _STEP * (np.clip(multipliers, *span) - multipliers)
        self._multipliers[problems] = multipliers
        base = np.zeros(len(self._problems))
        reduced_costs = np.zeros((len(self._problems), self._plans.no_site + 1))
        base[problems], reduced_costs[problems] = self._tables.cut(problems, multipliers)
        self._terms_read += multipliers.size * self._tables.site_count
        return Cut(base, reduced_costs)

    def _raise_bounds(self, candidates: _Candidates, cut: Cut) -> None:
        bounds = cut.base.take(candidates.problem)
        row_starts = candidates.problem * cut.reduced_costs.shape[1]
        for sites in self._plans.new_sites:
            bounds += cut.reduced_costs.take(row_starts + sites.take(candidates.number))
        np.maximum(candidates.bound, bounds, out=candidates.bound)
        self._terms_read += len(bounds) * len(self._plans.new_sites)

    def _not_ruled_out(self, candidates: _Candidates) -> _Candidates:
        cutoffs = self._cutoffs.take(candidates.problem)
        return candidates.take(np.flatnonzero(candidates.bound < cutoffs))


def _plans_under_cutoffs(plans: PlanList, cut: Cut, cutoffs: Floats) -> _Candidates:
    """Return every plan in every problem where the cut's bound is under that problem's cutoff."""
    problem_count = len(cutoffs)
    reduced_by_site = np.ascontiguousarray(cut.reduced_costs.T)
    early, late = plans.halves
    early_sums = _sums_over_sites(reduced_by_site, early.sites) + cut.base  # [half, problem]
    late_sums = _sums_over_sites(reduced_by_site, late.sites)
    plans_at_once = max(1, NUMBERS_AT_ONCE // problem_count)
    kept_cells = []  # of an array of [plan, problem]
    kept_bounds = []
    for first in range(0, plans.plan_count, plans_at_once):
        chunk = slice(first, first + plans_at_once)
        bounds = early_sums.take(early.of_plan[chunk], axis=0)
        bounds += late_sums.take(late.of_plan[chunk], axis=0)
        cells = np.flatnonzero(bounds < cutoffs)
        kept_cells.append(first * problem_count + cells)
        kept_bounds.append(bounds.take(cells))
    number, problem = np.divmod(np.concatenate(kept_cells), problem_count)
    by_problem = np.argsort(problem.astype(np.min_scalar_type(problem_count)), kind="stable")
    return _Candidates(problem, number, np.concatenate(kept_bounds)).take(by_problem)


def _sums_over_sites(figures: Floats, sites: Ints) -> Floats:
    """Return the sums of the figures, [site, problem], over each column of `sites`."""
    sums = np.zeros((sites.shape[1], figures.shape[1]))
    for slot in sites:
        sums += figures.take(slot, axis=0)
    return sums


def _least_positions(figures: Floats, count: int) -> Ints:
    """Return where the `count` least figures are. The earliest win a tie, on any processor."""
    if count == 1:
        return np.array([figures.argmin()])
    last = np.partition(figures, count - 1)[count - 1]
    below = np.flatnonzero(figures < last)
    return np.append(below, np.flatnonzero(figures == last)[: count - len(below)])
