"""How --time-limit is divided. No other file takes a share of it.

Each step gets a share of the time that is left when it starts, so what one step leaves unused
goes to those after it. Without a limit, every share is infinite.
"""

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NamedTuple

from urpm.runs.stop import Stop

Slot = AbstractContextManager[Stop]


class Share(NamedTuple):
    fraction: float

    def of(self, stop: Stop) -> Slot:
        return stop.after(self.fraction * stop.remaining)


SETTLING = Share(1 / 3)  # for the least p or limit; the run has the rest, and 2/3 at least
FIRST_PLAN = Share(1 / 5)  # it only starts the other solves off
AVERAGING = Share(0.5)  # then no new block starts, so that there is time to search the sample
AVERAGING_NEAR = Share(1 / 6)  # of nearby pairs alone, since the search may ask for more passes
WIDENING = Share(1 / 3)  # for such a pass over longer lists; after one that fails, none is tried
AVERAGING_AT_MOST = Share(0.7)  # then even the block under way is dropped
TRIAL = Share(1 / 8)  # in place of averaging: the scenarios reached in this time are the sample
BEST_PLAN = Share(0.9)  # of a search for several plans: the best matters more than the rest
RISK_SOLVE = Share(0.85)  # for one solve within a risk search, whose plans must still be scored
RISK_BOUND = Share(1 / 2)  # for the bound of a search by swaps; the rest is for its plans
EXTRA = Share(1 / 8)  # each, for the mean-value plan, distances, loads and the fresh sample
HOLDOUT = Share(1 / 3)  # for the plan that is chosen without some days of a history
STAND_IN = Share(1 / 3)  # for one plan's costs, which stand in for the ideal's unsolved ones

SEARCH_ALONE, SEARCH_BEFORE_IDEAL = 0.95, 0.5
_SEEDS = 1 / 3  # of the search's share, for the plans that a risk search starts from
_LEAST_SEARCH = 0.03  # of its share of the whole limit, which it gets even if averaging overran
_LEAST_ALLOCATING = 0.25  # seconds, in which nearly any given sites get some allocation
_HARD_SCENARIO = 4  # few scenarios are hard, so one that is may take this many even shares
_TERMS_A_SECOND = 2e8  # about how many terms of plans' costs enumeration adds up


@dataclass(frozen=True)
class SearchBudget:
    time_limit: float | None
    pass_seconds: float  # what averaging took; as much is kept back for evaluating the plans
    share: float  # of the time left

    def cheapest(self, stop: Stop, abort: Stop, *, as_seeds: bool) -> Slot:
        """For the plans of least expected cost."""
        share = self.share * _SEEDS if as_seeds else self.share
        least = _LEAST_SEARCH * share * (self.time_limit or 0)
        return abort.after(max(self._seconds(stop, share), least))

    def risk(self, stop: Stop) -> Slot:
        """For a risk search, which takes half of what would be the ideal's too."""
        return stop.after(self._seconds(stop, (1 + self.share) / 2))

    def _seconds(self, stop: Stop, share: float) -> float:
        seconds = share * stop.remaining
        return seconds - min(self.pass_seconds, seconds / 2)


def one_of_sweep(stop: Stop, runs_left: int) -> Slot:
    return Share(1 / runs_left).of(stop)


def hard_scenario_seconds(stop: Stop, scenarios_left: int, threads: int) -> float:
    return stop.remaining * _HARD_SCENARIO * threads / scenarios_left


def affordable_terms(stop: Stop) -> float:
    return _TERMS_A_SECOND * stop.remaining


def left(time_limit: float | None, settling: float) -> float:
    """For the run itself. Settling can overrun its share by compiling, which does not count."""
    if not time_limit:
        return math.inf
    return time_limit - min(settling, SETTLING.fraction * time_limit)


def allocating(stop: Stop, abort: Stop, time_limit: float | None) -> Slot:
    """For the allocation of given sites, without which there is no result, however late it is."""
    return abort.after(
        max(EXTRA.fraction * stop.remaining, _LEAST_SEARCH * (time_limit or 0), _LEAST_ALLOCATING)
    )
