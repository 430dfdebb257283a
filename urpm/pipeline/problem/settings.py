"""The options of a run, their defaults and their checks."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real

from urpm.chance.allocation import ALLOCATIONS
from urpm.chance.criteria import parse_criterion
from urpm.model.errors import InputError, option, require_one_of
from urpm.scenarios.source import MOST_SCENARIOS
from urpm.solvers.choice import SOLVERS

MOST_PLANS = 100_000  # that a run may list
DEFAULT_SAMPLES = 1024
SMALL_NETWORK_SAMPLES = 4096
_SMALL_NETWORK = 400  # client-site pairs, up to which the larger sample takes only a moment
DEFAULT_TOP = 5  # plans to list if the user does not say
LIST_ALL = 20  # unless there are no more than this many plans, in which case all are listed
_MOST_JOBS = 1024


@dataclass(frozen=True)
class Settings:
    """The options that say how to solve a network. A bad one raises `InputError` at once."""

    samples: int | None = None  # how many scenarios; None to choose by the network's size
    seed: int = 0
    grid: float | None = None  # the step of the paper's grid, which then replaces sampling
    top: int | None = None  # how many plans to list; None to choose by how many there are
    gap: float = 0.0  # the relative gap at which the search for plans may stop
    ideal_gap: float = 1e-4  # the relative gap to which each scenario of the ideal is solved
    time_limit: float | None = None  # in seconds
    solver: str = "auto"
    allocation: str = "fixed"  # or "adaptive", where a client's site may differ between scenarios
    criterion: str = "area"
    jobs: int | None = None  # how many threads; None for one on each usable core
    scheduler: str | None = None  # the address of a Dask scheduler to work on
    checkpoint: str | os.PathLike[str] | None = None  # a folder in which to keep finished work

    def __post_init__(self) -> None:
        if self.samples is not None:
            self._check_integer("samples", 1, MOST_SCENARIOS)
        self._check_integer("seed", 0, 2**64 - 1)
        if self.top is not None:
            self._check_integer("top", 1, MOST_PLANS)
        if self.jobs is not None:
            self._check_integer("jobs", 1, _MOST_JOBS)
        self._check_float("gap", _is_fraction, "a fraction from 0 to below 1; 0.01 is 1%")
        self._check_float("ideal_gap", _is_fraction, "a fraction from 0 to below 1")
        if self.grid is not None:
            self._check_float("grid", _is_grid_step, "a step above 0 and up to 0.5")
        if self.time_limit is not None:
            self._check_float("time_limit", lambda seconds: seconds > 0, "more than 0 seconds")
        if self.grid is not None and self.samples is not None:
            raise InputError(
                f"{option('grid')} replaces sampling, so it cannot go with {option('samples')}. "
                "Drop one."
            )
        if self.scheduler is not None and not self.scheduler.strip():
            raise InputError(
                f"{option('scheduler')} is empty. Give an address, as in tcp://HOST:8786."
            )
        require_one_of(option("solver"), self.solver, SOLVERS)
        require_one_of(option("allocation"), self.allocation, ALLOCATIONS)
        parse_criterion(self.criterion)

    def samples_for(self, pairs: int) -> int:
        """Return how many scenarios to draw for a network with this many client-site pairs."""
        if self.samples:
            return self.samples
        return SMALL_NETWORK_SAMPLES if pairs <= _SMALL_NETWORK else DEFAULT_SAMPLES

    def top_for(self, plan_count: int) -> int:
        """Return how many plans to list, given how many there are in all."""
        if self.top:
            return min(plan_count, self.top)
        return plan_count if plan_count <= LIST_ALL else DEFAULT_TOP

    def _check_integer(self, keyword: str, least: int, most: int) -> None:
        """Refuse the option unless it is a whole number in this range, which becomes an int."""
        value = getattr(self, keyword)
        if not (isinstance(value, Integral) and least <= int(value) <= most):
            raise InputError(
                f"{option(keyword)} is {value!r}. Give a whole number from {least} to {most:,}."
            )
        object.__setattr__(self, keyword, int(value))

    def _check_float(self, keyword: str, is_valid: Callable[[float], bool], advice: str) -> None:
        """Refuse the option unless it is a valid number, and otherwise make a plain float of it."""
        value = getattr(self, keyword)
        if not (isinstance(value, Real) and is_valid(float(value))):
            raise InputError(f"{option(keyword)} is {value!r}. Give {advice}.")
        object.__setattr__(self, keyword, float(value))


def _is_fraction(number: float) -> bool:
    return 0 <= number < 1


def _is_grid_step(number: float) -> bool:
    return 1e-9 <= number <= 0.5
