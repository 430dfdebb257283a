"""The types of the public functions' arguments, and the options that all runs share.

The options are explained once, here. `document_options` copies that text into the docstring of each
function that takes them, so that `help` shows them all.
"""

import inspect
import os
from collections.abc import Callable
from typing import Any, Literal, TypedDict, TypeVar

from urpm.runs.progress import Progress

File = str | os.PathLike[str]
SiteCount = int | Literal["least", "auto"]
Function = TypeVar("Function", bound=Callable[..., Any])


class Options(TypedDict, total=False):
    """The keyword options of a run. Each means what the command-line flag of its name means."""

    samples: int | None
    seed: int
    grid: float | None
    top: int | None
    gap: float
    ideal_gap: float
    time_limit: float | None
    solver: Literal["auto", "mip"]
    allocation: Literal["fixed", "adaptive"]
    criterion: str
    jobs: int | None
    scheduler: str | None
    checkpoint: File | None
    max_distance: Any  # a distance or "least"; in `sweep`, also a list of distances
    within: float | None
    objective: Literal["distance", "coverage"] | None
    _progress: Progress  # private: the command line's display of progress


_OPTIONS_PLACEHOLDER = "**options"
_OPTIONS_TEXT = """\
max_distance : float or "least", default: the network's, or no limit
    No site serves a client that is farther than this, with every length at its mean. "least"
    finds the smallest limit that some plan meets.
within : float, default: the network's, or none
    A distance that counts as near. Each plan then reports its share of demand within it.
objective : {"distance", "coverage"}, default: the network's, or "distance"
    What a plan's cost adds up: each client's demand times its distance, or the demand that lies
    beyond `within`.
criterion : str, default "area"
    What makes a plan best. "area" is the least expected cost, which is also the least area
    between the plan's chance distribution and the ideal one. "quantile:0.9" is the least cost
    that holds with a chance of 0.9, and "tail:0.9" the least mean cost beyond that quantile; any
    level between 0 and 1 may stand for 0.9. "chance:5000" is the greatest chance of costing at
    most a budget, here 5000.
allocation : {"fixed", "adaptive"}, default "fixed"
    Whether each client keeps its open site of least expected cost in every scenario, or uses the
    nearest or cheapest open site of each scenario. The two differ only if lengths vary.
top : int, default: 5, or every plan if there are at most 20
    How many of the best plans to list.
gap : float, default 0
    Stop the search once the best plan is proven to be within this share of the cost that a plan
    can change; 0.01 is 1%. With 0, it goes on until the plan is proven optimal.
samples : int, default: 1024, or 4096 with at most 400 pairs of a client and a site
    How many scenarios to draw. A scenario fixes every uncertain and random value.
seed : int, default 0
    The seed of the scenarios. The same seed gives the same result.
grid : float, default None
    Use the paper's partitions of the values with this step, above 0 and up to 0.5, in place of
    drawn scenarios. It cannot go with `samples`.
ideal_gap : float, default 0.0001
    The `gap` to which each scenario's own problem is solved, for the ideal.
time_limit : float, default: no limit
    Stop after this many seconds, with the best plans so far and a bound. Reading the input and
    compiling the solver do not count.
solver : {"auto", "mip"}, default "auto"
    "auto" picks one of urpm's own solvers. "mip" solves the textbook model with OR-Tools, which
    is slower and serves as a cross-check.
jobs : int, default: all usable cores
    How many threads to use. The result does not depend on it.
scheduler : str, default None
    The address of a Dask scheduler, such as "tcp://head:8786", whose workers then take the place
    of threads. It needs the `cluster` extra.
checkpoint : str or path, default None
    A folder in which finished blocks of scenarios are saved. The same call then resumes where an
    earlier one stopped."""


def document_options(function: Function) -> Function:
    """Replace `**options` in a function's docstring by an entry for each option, as a decorator."""
    if function.__doc__ is not None:  # python -OO drops docstrings
        docstring = inspect.cleandoc(function.__doc__)
        function.__doc__ = docstring.replace(_OPTIONS_PLACEHOLDER, _OPTIONS_TEXT)
    return function
