"""The options that several commands share, each defined once."""

import csv
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from urpm.chance.allocation import ALLOCATIONS
from urpm.chance.criteria import criterion_examples
from urpm.model.errors import InputError, quote
from urpm.model.network import METRICS
from urpm.model.rules import AUTO, LEAST, OBJECTIVES
from urpm.pipeline.problem.settings import (
    DEFAULT_SAMPLES,
    DEFAULT_TOP,
    LIST_ALL,
    SMALL_NETWORK_SAMPLES,
)
from urpm.solvers.choice import SOLVERS

Decorator = Callable[[Callable[..., None]], Callable[..., None]]
FILE = click.Path(path_type=Path, readable=False)


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def flag(name: str, kind: Any, text: str, shown: object = None, **more: Any) -> Decorator:
    """An option of a type or of a list of choices. Its help ends with the default, as `shown`."""
    shown = more.get("default") if shown is None else shown
    kind = click.Choice(list(kind)) if isinstance(kind, tuple | dict) else kind
    text = text if shown is None else f"{text}  [default: {shown}]"
    return click.option(*name.split(), type=kind, help=text, **more)


def output(what: str, *, required: bool = False) -> Decorator:
    return flag("-o --output", FILE, f"Write {what} here.", metavar="FILE", required=required)


report = flag("--report", FILE, "Also write the report (.html).", metavar="FILE")


def plans(name: str, text: str) -> Decorator:
    def split(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> Any:
        lines = [plan.replace("\n", " ") for plan in given]
        return [next(csv.reader([line], skipinitialspace=True), []) for line in lines]

    return click.option(name, multiple=True, metavar="A,B,...", callback=split, help=text)


def criterion(default: str | None) -> Decorator:
    shown = default or "as stored"
    return flag(
        "--criterion", str, f"{criterion_examples()}.", shown, default=default, metavar="NAME"
    )


def _p_range(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    if text is None or text.strip().lower() in (LEAST, AUTO):
        return text and text.strip().lower()
    ps: list[int] = []
    for part in text.split(","):
        ends = re.fullmatch(r" *([0-9]{1,6}) *(?:(?:\.\.|-) *([0-9]{1,6}) *)?", part)
        if not ends or int(ends[1]) > int(ends[2] or ends[1]):
            raise InputError(
                f"-p {quote(text)} is not a range. Give the least p first, as in 1..10, or a list "
                "like 2,4,8."
            )
        ps += range(int(ends[1]), int(ends[2] or ends[1]) + 1)
    return ps


def _or_least(kind: Any, context: click.Context, option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    return LEAST if text.strip().lower() == LEAST else kind.convert(text, option, context)


def _site_count(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    is_auto = text is not None and text.strip().lower() == AUTO
    return AUTO if is_auto else _or_least(click.INT, context, option, text)


def _limits(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    if text is None or "," not in text:
        return _or_least(click.FLOAT, context, option, text)
    return [_or_least(click.FLOAT, context, option, part) for part in text.split(",")]


_RANGE = "The numbers of sites: 1..10, or 2,4,8."
p_range = flag("-p", str, _RANGE, "NET's, with several limits", metavar="RANGE", callback=_p_range)
_METRIC = f"Distance from coordinates, in place of NET's own rule: {', '.join(METRICS)}."
network = together(
    click.argument("net", type=FILE), flag("--metric", METRICS, _METRIC, metavar="NAME")
)
_P = (
    "How many sites to open, existing ones included; auto for the cheapest number, or least for "
    "the fewest that meet the limit."
)
p = flag("-p", str, _P, "NET's", metavar="N", callback=_site_count)
_LIMIT = "No site serves a client farther than this; least finds the smallest limit."
_within = together(
    flag("--within", float, "Report the share of demand within this.", metavar="DISTANCE"),
    flag("--objective", OBJECTIVES, "coverage counts the demand beyond --within.", "NET's"),
)
rules = together(
    flag("--max-distance", str, _LIMIT, metavar="LIMIT", callback=partial(_or_least, click.FLOAT)),
    _within,
)
_LIMITS = "A limit on distance, or several to sweep over: 54,60,70."
swept_rules = together(
    flag("--max-distance", str, _LIMITS, metavar="LIMITS", callback=_limits), _within
)
sampling = together(
    flag(
        "--samples", int, "Scenarios.", f"{DEFAULT_SAMPLES}, or {SMALL_NETWORK_SAMPLES} where cheap"
    ),
    flag("--seed", int, "Seed of the scenarios.", default=0),
    flag("--grid", float, "Use the paper's partitions in place of sampling.", metavar="STEP"),
)
_ALLOCATION = "Whether clients may change site between scenarios."
search = together(
    criterion("area"),
    flag("--allocation", ALLOCATIONS, _ALLOCATION, default="fixed"),
    flag("--top", int, "Plans to list.", f"{DEFAULT_TOP}, or all up to {LIST_ALL}", metavar="K"),
    flag("--gap", float, "Stop within this share of the cost that a plan can change.", default=0),
)
ideal_gap = flag("--ideal-gap", float, "The gap of each scenario's own solve.", default=1e-4)
no_ideal = flag(
    "--no-ideal", bool, "Skip the ideal: the same plans sooner, with no areas.", is_flag=True
)
running = together(
    flag("--time-limit", float, "Stop then, with the best so far and a bound.", metavar="SECONDS"),
    flag("--solver", SOLVERS, "mip is the textbook model, as a cross-check.", default="auto"),
    flag("--jobs", int, "Threads.", "all usable cores", metavar="N"),
    flag("--scheduler", str, "Run on this Dask cluster, in place of threads.", metavar="ADDRESS"),
    flag("--checkpoint", FILE, "Save progress here, and resume from it.", metavar="DIR"),
)
quiet = flag("-q --quiet", bool, "No progress or notes on standard error.", is_flag=True)
printing = together(
    flag("--format style", ("table", "json", "csv"), "What to print.", default="table"), quiet
)
