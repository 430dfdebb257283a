"""The proof of a least quantity, which raises a bound by ruling out one level after another.

A *level* is a distance or a number of sites to try for. The linear relaxation rules out most levels
cheaply. Integer programs decide the last few, and find a better plan where there is one. An
*effort* is a number of attempts to cover the active clients, and each attempt's own limits grow
with it.
"""

import math

import numpy as np

from urpm.model.arrays import Flags
from urpm.runs.stop import Stop
from urpm.solvers.covering.active_set import ActiveSet
from urpm.solvers.covering.covers import NearSites
from urpm.solvers.covering.fractional import FractionalCover
from urpm.solvers.covering.quantities import Attained, Quantity
from urpm.solvers.covering.set_cover import Verdict, cover_exactly

_RELAXED_LEVELS = 10  # halvings of the range of levels, which leave a thousandth of it
_LEAST_ITERATIONS = 50  # of the relaxation at each level; with fewer it rules out little
_ITERATIONS_PER_EFFORT = 3  # which are added to those
_MOST_ITERATIONS = 2000  # by then its bound has all but stopped rising
_SWAP_WORK_PER_PAIR = 4  # for each unit of effort, before an integer program is asked
_PROGRAM_WORK = 2e4  # nodes × pairs of an integer program, for each unit of effort
_MOST_UNDECIDED = 2  # integer programs in one turn; each is for a lower, easier level
_SEED = 1  # not the descent's, so that the two try different plans


class Prover:
    """A bound and the best plan known, which are brought together in turns."""

    def __init__(self, near: NearSites, quantity: Quantity, first: Attained, bound: float) -> None:
        self.best = first
        self.bound = bound
        self._near = near.copy()
        self._quantity = quantity
        self._relaxation = FractionalCover(near.distances.shape)
        self._clients = ActiveSet(near, quantity, first.plan, _SEED)

    @property
    def is_done(self) -> bool:
        """Whether the best plan is proven least, or it is proven that no plan qualifies."""
        return self._quantity.level_under(self.best.value) < self.bound

    def offer(self, attained: Attained) -> None:
        """Keep a plan if it is better than the best."""
        if attained.value < self.best.value:
            self.best = attained

    def raise_by_relaxation(self, is_active: Flags, effort: int, stop: Stop) -> None:
        """Bisect for the highest level that the relaxation on the flagged clients rules out."""
        clients = np.flatnonzero(is_active)
        iterations = min(_LEAST_ITERATIONS + _ITERATIONS_PER_EFFORT * effort, _MOST_ITERATIONS)
        ceiling = self.best.value
        for _ in range(_RELAXED_LEVELS):
            if stop or self._quantity.level_under(ceiling) < self.bound:
                break
            level = self._level_toward(ceiling, 0.5)
            question = self._quantity.question(level)
            covers = self._near.covers(clients, question.reach)
            new_count = question.p - len(self._near.existing)
            if self._relaxation.rules_out(covers, new_count, iterations, stop):
                self.bound = self._quantity.bound_above(level, covers)
            else:
                ceiling = level

    def decide_levels(self, effort: int, stop: Stop) -> None:
        """Try to prove the best plan least at one stroke, and failing that, to narrow the range."""
        fraction = 1.0  # of the way from the bound to the best value
        undecided_count = 0
        for _ in range(effort):
            if self.is_done or stop or undecided_count == _MOST_UNDECIDED:
                break
            value = self.best.value
            level = self._level_toward(value, fraction)
            self._clients.aim_at(level)
            work = _SWAP_WORK_PER_PAIR * effort * (1 + self._clients.covers.matrix.nnz)
            verdict = Verdict(self._clients.cover_by_swaps(work, stop))
            if verdict.sites is None:
                verdict = self._cover_exactly(_PROGRAM_WORK * effort, stop)
            if not self._apply(verdict, level):
                undecided_count += 1
                fraction /= 3
            elif self.best.value < value:
                fraction = min(fraction, 0.5)

    def bisect_without_kernels(self, stop: Stop) -> None:
        """Bisect the levels to the end, by greedy covers and integer programs of any length."""
        while not (self.is_done or stop):
            level = self._level_toward(self.best.value, 0.5)
            self._clients.aim_at(level)
            verdict = Verdict(self._clients.cover_greedily())
            if verdict.sites is None:
                verdict = self._cover_exactly(math.inf, stop)
            if not self._apply(verdict, level):
                break

    def _cover_exactly(self, work: float, stop: Stop) -> Verdict:
        return cover_exactly(self._clients.covers.matrix, self._clients.new_count, work, stop)

    def _apply(self, verdict: Verdict, level: float) -> bool:
        """Act on a verdict about the active clients at this level. Return whether it decided."""
        if verdict.is_impossible:
            self.bound = self._quantity.bound_above(level, self._clients.covers)
        elif verdict.sites is not None:
            self.offer(self._clients.try_on_all_clients(verdict.sites))
        return verdict.is_impossible or verdict.sites is not None

    def _level_toward(self, value: float, fraction: float) -> float:
        """Return the level at this fraction of the way from the bound to a value, and under it."""
        return min(self.bound + fraction * (value - self.bound), self._quantity.level_under(value))
