"""The options that several commands share, each defined once."""

import csv
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from urpm.chance.allocation import ALLOCATIONS
from urpm.chance.criteria import examples
from urpm.model.errors import InputError, quote
from urpm.model.network import METRICS
from urpm.runs.atomic import require_writable
from urpm.solvers.choice import SOLVERS

Decorator = Callable[[Callable[..., None]], Callable[..., None]]
FILE = click.Path(path_type=Path, readable=False)


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def output(what: str, *, required: bool = False) -> Decorator:
    return click.option(
        "-o", "--output", type=FILE, metavar="FILE", required=required, help=f"Write {what} here."
    )


def check_output(path: Path | None, *inputs: Path) -> None:
    if path is not None:
        require_writable(path)
        if path.resolve() in [source.resolve() for source in inputs]:
            raise InputError(f"{path}: this is also an input. Choose another name for the output.")


def plans(flag: str, text: str) -> Decorator:
    def split(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> Any:
        return [
            next(csv.reader([plan.replace("\n", " ")], skipinitialspace=True), []) for plan in given
        ]

    return click.option(flag, multiple=True, metavar="A,B,...", callback=split, help=text)


def criterion(default: str | None) -> Decorator:
    return click.option(
        "--criterion",
        default=default,
        metavar="NAME",
        help=f"{examples()}.  [default: {default or 'as stored'}]",
    )


def _p_range(context: click.Context, option: click.Parameter, text: str) -> list[int]:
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


p_range = click.option(
    "-p",
    required=True,
    metavar="RANGE",
    callback=_p_range,
    help="The numbers of sites: 1..10, or 2,4,8.",
)
network = together(
    click.argument("net", type=FILE),
    click.option(
        "--metric",
        type=click.Choice(METRICS),
        metavar="NAME",
        help=f"Distance from coordinates, in place of NET's own rule: {', '.join(METRICS)}.",
    ),
)
p = click.option(
    "-p", type=int, help="How many sites to open, existing ones included.  [default: NET's]"
)
sampling = together(
    click.option("--samples", type=int, help="Scenarios.  [default: 1024, or 4096 where cheap]"),
    click.option("--seed", type=int, default=0, help="Seed of the scenarios.  [default: 0]"),
    click.option(
        "--grid",
        type=float,
        metavar="STEP",
        help="Use the paper's partitions in place of sampling.",
    ),
)
search = together(
    criterion("area"),
    click.option(
        "--allocation",
        type=click.Choice(list(ALLOCATIONS)),
        default="fixed",
        help="Whether clients may change site between scenarios.  [default: fixed]",
    ),
    click.option(
        "--top", type=int, metavar="K", help="Plans to list.  [default: 5, or all if 20 or fewer]"
    ),
    click.option(
        "--gap",
        type=float,
        default=0.0,
        help="Stop this close to the optimum; 0.01 is 1%.  [default: 0]",
    ),
)
ideal_gap = click.option(
    "--ideal-gap",
    type=float,
    default=1e-4,
    help="The gap of each scenario's own solve.  [default: 0.0001]",
)
no_ideal = click.option(
    "--no-ideal", is_flag=True, help="Skip the ideal: the same plans sooner, with no areas."
)
running = together(
    click.option(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="Stop then, with the best so far and a bound.",
    ),
    click.option(
        "--solver",
        type=click.Choice(SOLVERS),
        default="auto",
        help="mip is the textbook model on OR-Tools, for cross-checks.",
    ),
    click.option("--jobs", type=int, metavar="N", help="Threads.  [default: all usable cores]"),
    click.option(
        "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, in place of threads."
    ),
    click.option(
        "--checkpoint", type=FILE, metavar="DIR", help="Save progress here, and resume from it."
    ),
)
quiet = click.option("-q", "--quiet", is_flag=True, help="No progress or notes on standard error.")
printing = together(
    click.option(
        "--format",
        "style",
        type=click.Choice(["table", "json", "csv"]),
        default="table",
        help="What to print.  [default: table]",
    ),
    quiet,
)
