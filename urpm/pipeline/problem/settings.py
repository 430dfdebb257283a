"""The options of a run, their defaults and their checks."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from urpm.chance.allocation import ALLOCATIONS
from urpm.chance.criteria import parse_criterion
from urpm.model.errors import InputError, require_one_of
from urpm.scenarios.source import MOST_SCENARIOS
from urpm.solvers.choice import SOLVERS

MOST_PLANS = 100_000
DEFAULT_SAMPLES, SMALL_NETWORK_SAMPLES = 1024, 4096
_SMALL_NETWORK = 400  # client-site pairs, up to which the larger sample takes only a moment
DEFAULT_TOP, LIST_ALL = 5, 20  # without --top: this many plans, or all if there are that few


@dataclass(frozen=True)
class Settings:
    samples: int | None = None
    seed: int = 0
    grid: float | None = None
    top: int | None = None
    gap: float = 0.0
    ideal_gap: float = 1e-4
    time_limit: float | None = None
    solver: str = "auto"
    allocation: str = "fixed"
    criterion: str = "area"
    jobs: int | None = None
    scheduler: str | None = None
    checkpoint: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        _whole("--samples", self.samples, 1, MOST_SCENARIOS)
        _whole("--seed", self.seed, 0, 2**64 - 1)
        _whole("--top", self.top, 1, MOST_PLANS)
        _whole("--jobs", self.jobs, 1, 1024)
        self._number("gap", lambda gap: 0 <= gap < 1, "a fraction from 0 to below 1; 0.01 is 1%")
        self._number("ideal_gap", lambda gap: 0 <= gap < 1, "a fraction from 0 to below 1")
        if self.grid is not None:
            self._number("grid", lambda step: 1e-9 <= step <= 0.5, "a step above 0 and up to 0.5")
        if self.time_limit is not None:
            self._number("time_limit", lambda seconds: seconds > 0, "more than 0 seconds")
        if self.grid is not None and self.samples is not None:
            raise InputError("--grid replaces sampling, so it cannot go with --samples. Drop one.")
        if self.scheduler is not None and not self.scheduler.strip():
            raise InputError("--scheduler is empty. Give an address, as in tcp://HOST:8786.")
        require_one_of("--solver", self.solver, SOLVERS)
        require_one_of("--allocation", self.allocation, ALLOCATIONS)
        parse_criterion(self.criterion)

    def samples_for(self, pairs: int) -> int:
        by_size = SMALL_NETWORK_SAMPLES if pairs <= _SMALL_NETWORK else DEFAULT_SAMPLES
        return self.samples or by_size

    def top_of(self, plans: int) -> int:
        return min(plans, self.top or (plans if plans <= LIST_ALL else DEFAULT_TOP))

    def _number(self, name: str, is_valid: Callable[[float], bool], advice: str) -> None:
        """Check an option, and make a plain float of it."""
        value = getattr(self, name)
        if not (isinstance(value, Real) and is_valid(float(value))):
            raise InputError(f"--{name.replace('_', '-')} is {value!r}. Give {advice}.")
        object.__setattr__(self, name, float(value))


def _whole(name: str, value: Any, least: int, most: int) -> None:
    if value is not None and not (isinstance(value, Integral) and least <= int(value) <= most):
        raise InputError(f"{name} is {value!r}. Give a whole number from {least} to {most:,}.")
