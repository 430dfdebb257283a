"""The options of a run, checked once."""

import math
import os
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from urpm.chance.criteria import Criterion
from urpm.model.errors import InputError, one_of
from urpm.scenarios.levels import MOST_SCENARIOS

SOLVERS = ("auto", "mip")
ALLOCATIONS = ("fixed", "adaptive")
MOST_PLANS = 100_000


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
        whole("--samples", self.samples, 1, MOST_SCENARIOS)
        whole("--seed", self.seed, 0, 2**64 - 1)
        whole("--top", self.top, 1, MOST_PLANS)
        whole("--jobs", self.jobs, 1, 1024)
        for name, gap in (("--gap", self.gap), ("--ideal-gap", self.ideal_gap)):
            if not (isinstance(gap, Real) and 0 <= gap < 1):
                raise InputError(f"{name} is {gap}. Give a fraction from 0 to below 1; 0.01 is 1%.")
        if self.grid is not None and not 1e-9 <= self.grid <= 0.5:
            raise InputError(
                f"--grid is {self.grid}. Give a step above 0 and up to 0.5, like 0.01."
            )
        if self.grid is not None and self.samples is not None:
            raise InputError("--grid replaces sampling, so it cannot go with --samples. Drop one.")
        if self.time_limit is not None and not 0 < self.time_limit <= math.inf:
            raise InputError(f"--time-limit is {self.time_limit}. Give more than 0 seconds.")
        if self.scheduler is not None and not self.scheduler.strip():
            raise InputError("--scheduler is empty. Give an address, as in tcp://HOST:8786.")
        one_of("--solver", self.solver, SOLVERS)
        one_of("--allocation", self.allocation, ALLOCATIONS)
        Criterion.parse(self.criterion)


def whole(name: str, value: Any, least: int, most: int) -> None:
    if value is not None and not (isinstance(value, Integral) and least <= int(value) <= most):
        raise InputError(f"{name} is {value}. Give a whole number from {least} to {most:,}.")
