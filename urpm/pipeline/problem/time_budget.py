"""How a run's time limit is divided among its steps. No other file takes a share of it.

Each step gets a share of the time that is left when it starts, so what one step leaves unused goes
to those after it. Without a limit, every share is infinite.

A `Stop` is a flag that turns true at a deadline. `stop` is that of the step which is being divided,
and `abort` has no deadline: it turns true only on Ctrl-C. A *risk search* is the search for a
criterion or an allocation that is not one plain p-median.
"""

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NamedTuple

from urpm.model.network import Network
from urpm.runs.stop import Stop

TimeSlot = AbstractContextManager[Stop]
"""A context whose `Stop` turns true when a step's time is up."""


class Share(NamedTuple):
    """A fraction of whatever time is left."""

    fraction: float

    def of(self, stop: Stop) -> TimeSlot:
        """Return a slot that lasts for this share of the time until `stop`."""
        return stop.after(self.fraction * stop.remaining)


# For finding a least p or limit, which matters more than the cost of the plan that then meets it
_SETTLING = Share(3 / 4)
_SETTLING_BEFORE_SCENARIOS = Share(1 / 2)  # where values vary, since the rest of the run is longer
BEFORE_FITTING = Share(1 / 3)  # of either, for the answer without capacities, where there are some
PROOF_TURN = Share(1 / 2)  # for one turn at proving that, or an integer program could take it all
LEAST_WITHOUT_RULES = Share(1 / 3)  # of either, for the answer without the rules, if there are some
LASTING_RULES = Share(1 / 2)  # for the fewest sites under the rules that no further site can break
FURTHER_ATTEMPT = Share(1 / 3)  # for each of a series of searches for any plan that keeps rules

# Of the time for explaining why the rules allow no plan. The rest is for finding a p that would do.
LEAST_SET = Share(1 / 2)
GROUPS_AT_FAULT = Share(1 / 4)
NEAR_MISSES = Share(3 / 4)

MEETING_LIMIT = Share(3 / 4)  # for any plan within a given limit, without which nothing can follow
FIRST_PLAN = Share(1 / 5)  # for the plan at mean values, which only starts the other solves off

# For averaging costs over the scenarios, block by block
AVERAGING = Share(0.5)  # then no new block starts, so that there is time to search the sample
AVERAGING_NEAR = Share(1 / 6)  # if only nearby pairs are, since the search may ask for more passes
WIDENING = Share(1 / 3)  # for such a pass over more pairs; after one that fails, none is tried
AVERAGING_AT_MOST = Share(0.7)  # then even the block under way is dropped
TRIAL = Share(1 / 8)  # where nothing needs averaging, the scenarios reached by then are the sample

BEST_PLAN = Share(0.9)  # of a search for several plans: the best matters more than the rest
RISK_SOLVE = Share(0.85)  # for one solve within a risk search, whose plans must still be scored
RISK_BOUND = Share(1 / 2)  # for the bound of a risk search by swaps; the rest is for its plans
EXTRA = Share(1 / 8)  # for each of the mean-value plan, distances, loads and the fresh sample
HOLDOUT = Share(1 / 3)  # for the plan that is chosen without some days of a history
RULE_COSTS = Share(1 / 3)  # for the plans that are found without some of the rules
FREE_PLAN = Share(2 / 3)  # of that, for the one that is found without any
EACH_RULE = Share(3 / 4)  # of the rest, for those without one each; `p: auto` needs one more search
STAND_IN = Share(1 / 3)  # for one plan's costs, which stand in for the ideal's unsolved ones

# For placing sites anywhere, by what is to follow: the plans' figures, a sample too, or the ideal
PLACING = Share(0.9)
PLACING_BEFORE_SAMPLE = Share(3 / 4)
PLACING_BEFORE_IDEAL = Share(1 / 2)
AMONG_CANDIDATES = Share(1 / 2)  # of that, for any one choice among candidate points

SEARCH_ALONE = 0.95  # the share of the search for plans, if no ideal is to follow it
SEARCH_BEFORE_IDEAL = 0.5  # its share if the ideal is to follow, which gets the rest
SEARCH_UNDER_RULES = 0.85  # a factor on either, which leaves time to find what the rules cost
_SEEDS = 1 / 3  # of the search's share, for the plans that a risk search starts from
_LEAST_SEARCH = 0.03
"""The least time for a step that no result can do without, even if earlier steps took all there
was. For fitting loads it is this share of the whole limit, and for the search, of its own share."""
_LEAST_ALLOCATING = 0.25  # seconds, in which nearly any given sites get some allocation
_HARD_SCENARIO = 4  # few scenarios are hard, so one that is may take this many even shares
_TERMS_A_SECOND = 2e8  # about how many terms of plans' costs enumeration adds up


@dataclass(frozen=True)
class SearchBudget:
    """The time for choosing plans: first by expected cost, and then by any risk search."""

    time_limit: float | None  # of the whole run
    pass_seconds: float  # what averaging took; as much is kept back for evaluating the plans
    share: float  # of the time that is left

    def for_cheapest_plans(self, stop: Stop, abort: Stop, *, as_seeds: bool) -> TimeSlot:
        """Return the slot for the plans of least expected cost.

        It is shorter if they are only the seeds of a risk search. It may outlast `stop`, since
        there is no result without a plan.
        """
        share = self.share * _SEEDS if as_seeds else self.share
        least_seconds = _LEAST_SEARCH * share * (self.time_limit or 0)
        return abort.after(max(self._seconds(stop, share), least_seconds))

    def for_risk_search(self, stop: Stop) -> TimeSlot:
        """Return the slot for a risk search, which takes half of what would be the ideal's too."""
        return stop.after(self._seconds(stop, (1 + self.share) / 2))

    def _seconds(self, stop: Stop, share: float) -> float:
        """Return a share of the time left, less up to half of it for evaluating the plans."""
        seconds = share * stop.remaining
        return seconds - min(self.pass_seconds, seconds / 2)


def one_of_sweep(stop: Stop, runs_left: int) -> TimeSlot:
    """Return the slot for the next run of a sweep. `runs_left` counts that run too."""
    return Share(1 / runs_left).of(stop)


def hard_scenario_seconds(stop: Stop, scenarios_left: int, threads: int) -> float:
    """Return the most that any one scenario of the ideal may take."""
    return stop.remaining * _HARD_SCENARIO * threads / scenarios_left


def affordable_terms(stop: Stop) -> float:
    """Return about how many terms of plans' costs can be added up in the time that is left."""
    return _TERMS_A_SECOND * stop.remaining


def seconds_for_settling(network: Network, time_limit: float | None) -> float:
    """Return the part of a run's time limit that goes to finding a least p or limit."""
    share = _SETTLING_BEFORE_SCENARIOS if network.varies else _SETTLING
    return share.fraction * (time_limit or math.inf)


def seconds_for_run(network: Network, time_limit: float | None, settling_seconds: float) -> float:
    """Return the time that remains for the run once the least p or limit has been found.

    Finding that can overrun its share by steps that cannot be cut short. The run keeps the rest all
    the same.
    """
    if not time_limit:
        return math.inf
    return time_limit - min(settling_seconds, seconds_for_settling(network, time_limit))


def for_allocating(stop: Stop, abort: Stop, time_limit: float | None) -> TimeSlot:
    """Return the slot for fitting loads into given sites.

    It may outlast `stop`, since there is no result without that allocation.
    """
    least_seconds = max(_LEAST_SEARCH * (time_limit or 0), _LEAST_ALLOCATING)
    return abort.after(max(EXTRA.fraction * stop.remaining, least_seconds))
