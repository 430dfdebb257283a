"""The search for a least distance or number of sites: a descent to good plans, beside a proof.

The descent goes in *stints*, and the prover in *turns* of growing effort. Each turn begins from a
*milestone*: the descent's state after a set number of stints. The descent may run ahead on another
core, but the prover learns of that only when it is due. So unless time runs short, the answer is
the same on any number of cores.
"""

import math
import threading
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import NamedTuple

from urpm.model.arrays import Flags
from urpm.runs.clock import RUN_CLOCK
from urpm.runs.stop import Stop
from urpm.runs.thread_team import start_in_team
from urpm.solvers.covering.covers import NearSites
from urpm.solvers.covering.descent import Descent
from urpm.solvers.covering.prover import Prover
from urpm.solvers.covering.quantities import Attained, Quantity
from urpm.solvers.goal import Goal
from urpm.solvers.mip.availability import has_or_tools
from urpm.solvers.solution import Plan
from urpm.solvers.solver import Standing

_FEW_PLANS = 10**12  # integer programs settle so few sooner than the local search is compiled
_FIRST_MILESTONE = 4  # stints; so soon that a large problem, whose stints are long, gets a bound
_SECOND_MILESTONE = 32  # by when an easy problem has its best plan; each later one is double
_STINTS_WITHOUT_PROOF = 500  # with no OR-Tools, a descent that has stalled after these is ended


SlotForTurn = Callable[[Stop], AbstractContextManager[Stop]]
"""A function that gives one turn of the prover its part of the time until a `Stop`."""


class _Milestone(NamedTuple):
    stints: int  # which is also the effort of the turn that begins from it
    best: Attained
    is_active: Flags  # the clients that the descent has found hard to cover


def needs_local_search(site_count: int, new_count: int) -> bool:
    """Return whether a search for up to `new_count` more sites is large enough to use kernels."""
    return Goal(min(new_count, site_count // 2)).plan_count(site_count) > _FEW_PLANS


class CoverSearch:
    """A search that makes a quantity least, from a first plan and a bound that no plan is under.

    Another thread may read `standing` and `best` while it runs.
    """

    def __init__(self, near: NearSites, quantity: Quantity, first: Attained, bound: float) -> None:
        self._near = near
        self._prover = Prover(near, quantity, first, bound)
        self._descent = Descent(near, quantity, first, bound)
        self._stints = 0
        self._next_milestone = _FIRST_MILESTONE
        self._milestones: deque[_Milestone] = deque()  # those that await their turn
        self._has_given_up = False
        self._new_count = quantity.question(first.value).p - len(near.existing)

    @property
    def standing(self) -> Standing:
        """The best plan's value, and the bound so far."""
        return Standing(self._best_attained.value, self._prover.bound)

    @property
    def best(self) -> Plan:
        """The best plan so far."""
        return self._best_attained.plan

    def run(self, stop: Stop, slot_for_turn: SlotForTurn) -> None:
        """Search until the best plan is proven, time is up, or no proof can be had."""
        prover = self._prover
        if not needs_local_search(self._near.distances.shape[1], self._new_count):
            prover.bisect_without_kernels(stop)
        while not (prover.is_done or stop):
            if not self._milestones:
                self._take_stint(stop)
                continue
            milestone = self._milestones.popleft()
            has_stalled = milestone.best.value >= prover.best.value
            prover.offer(milestone.best)
            with slot_for_turn(stop) as turn_stop:
                self._take_turn(milestone, stop, turn_stop)
            if has_stalled and milestone.stints >= _STINTS_WITHOUT_PROOF and not has_or_tools():
                self._has_given_up = True
                return

    @property
    def _best_attained(self) -> Attained:
        """The prover's plan or, if the search has not come to its own end, any better one ahead."""
        due = self._prover.best
        ahead = self._descent.best
        has_ended = self._prover.is_done or self._has_given_up
        return due if has_ended or due.value <= ahead.value else ahead

    def _take_stint(self, stop: Stop) -> None:
        descent = self._descent
        descent.take_stint(stop)
        self._stints += 1
        if self._stints == self._next_milestone:
            is_active = descent.clients.is_active.copy()
            self._milestones.append(_Milestone(self._stints, descent.best, is_active))
            self._next_milestone = max(2 * self._stints, _SECOND_MILESTONE)

    def _take_turn(self, milestone: _Milestone, stop: Stop, turn_stop: Stop) -> None:
        """Give the prover a turn until `turn_stop`, while the descent goes on.

        On one core the descent has to wait. Under a time limit it then gets as long again, since
        its plan matters more than a proof that may never come.
        """
        has_ended = threading.Event()

        def prove() -> None:
            try:
                self._prover.raise_by_relaxation(milestone.is_active, milestone.stints, turn_stop)
                self._prover.decide_levels(milestone.stints, turn_stop)
            finally:
                has_ended.set()

        began = RUN_CLOCK.now()
        wait_for_turn = start_in_team(prove)
        waited = RUN_CLOCK.now() - began if stop.remaining < math.inf else 0.0
        try:
            while not has_ended.is_set() or RUN_CLOCK.now() < began + 2 * waited:
                if stop or self._prover.is_done or self._descent.has_met_bound:
                    break
                self._take_stint(stop)
        except BaseException:
            turn_stop.set()  # or the error would have to wait for the proof
            raise
        wait_for_turn()
