"""The arguments and flags that several commands share, each defined once as a click decorator.

A flag reaches its command as the keyword of its name, so that --time-limit arrives as `time_limit`.
In the help texts, NET is the command's argument that names the network's file.
"""

import csv
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from urpm.chance.allocation import ALLOCATIONS
from urpm.chance.criteria import criterion_examples
from urpm.model.errors import InputError, option, quote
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
_WHOLE_NUMBER: Any = click.INT  # their stubs leave out that they convert text
_NUMBER: Any = click.FLOAT

# One number of sites, or the first and the last of a range: "4", "1..10" or "1-10".
_P_RANGE = re.compile(r" *(?P<first>[0-9]{1,6}) *(?:(?:\.\.|-) *(?P<last>[0-9]{1,6}) *)?")


def combine(*decorators: Decorator) -> Decorator:
    """Return one decorator that adds all these flags, which the help lists in this order."""

    def apply_all(command: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply_all


def flag(
    names: str, value_type: Any, help_text: str, shown_default: object = None, **settings: Any
) -> Decorator:
    """Return the decorator of one flag, whose help ends with its default.

    `names` holds click's names with spaces between, as in "-o --output". `value_type` is a type, or
    a tuple or a dict of the choices. `shown_default` words the default where the value itself would
    not explain it. The `settings` go to `click.option`.
    """
    if shown_default is None:
        shown_default = settings.get("default")
    if shown_default is not None:
        help_text += f"  [default: {shown_default}]"
    if isinstance(value_type, tuple | dict):
        value_type = click.Choice(list(value_type))
    return click.option(*names.split(), type=value_type, help=help_text, **settings)


def output(content: str, *, required: bool = False) -> Decorator:
    """Return the flag -o, for a file whose `content` the help names."""
    return flag("-o --output", FILE, f"Write {content} here.", metavar="FILE", required=required)


def plans(name: str, help_text: str) -> Decorator:
    """Return a flag that names one plan, as its sites with commas between, and may be repeated."""
    return click.option(
        name, multiple=True, metavar="A,B,...", callback=_parse_plans, help=help_text
    )


def criterion(default: str | None) -> Decorator:
    """Return the flag --criterion. A default of None keeps the criterion that was stored."""
    shown_default = default or "as stored"
    return flag(
        "--criterion",
        str,
        f"{criterion_examples()}.",
        shown_default,
        default=default,
        metavar="NAME",
    )


def _parse_plans(
    context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]
) -> list[list[str]]:
    """Split each plan into site ids as a line of CSV, so that a quoted id may hold a comma."""
    lines = [text.replace("\n", " ") for text in texts]
    return [next(csv.reader([line], skipinitialspace=True), []) for line in lines]


def _parse_parameters(
    context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]
) -> dict[str, str]:
    """Return the text of each value by its parameter's name. Of two for one, the last counts."""
    values = {}
    for text in texts:
        name, equals_sign, value = text.partition("=")
        if not equals_sign or not name.strip():
            raise InputError(f"--set {quote(text)} is not NAME=VALUE. Write --set growth=1.2.")
        values[name.strip()] = value.strip()
    return values


def _parse_p(
    context: click.Context, parameter: click.Parameter, text: str | None
) -> int | str | None:
    """Return a number of sites, or the word 'least' or 'auto'."""
    if text is None:
        return None
    word = text.strip().lower()
    return word if word in (LEAST, AUTO) else _WHOLE_NUMBER.convert(text, parameter, context)


def _parse_p_range(
    context: click.Context, parameter: click.Parameter, text: str | None
) -> list[int] | str | None:
    """Return the numbers of sites in a text such as '1..3,8', or the word 'least' or 'auto'."""
    if text is None:
        return None
    word = text.strip().lower()
    if word in (LEAST, AUTO):
        return word
    ps: list[int] = []
    for part in text.split(","):
        ends = _P_RANGE.fullmatch(part)
        part_ps = range(int(ends["first"]), int(ends["last"] or ends["first"]) + 1) if ends else []
        if not part_ps:
            raise InputError(
                f"{option('p')} {quote(text)} is not a range. Give the least p first, as in 1..10, "
                "or a list like 2,4,8."
            )
        ps += part_ps
    return ps


def _parse_limit(
    context: click.Context, parameter: click.Parameter, text: str | None
) -> float | str | None:
    """Return a limit on distance, or the word 'least'."""
    if text is None:
        return None
    return LEAST if text.strip().lower() == LEAST else _NUMBER.convert(text, parameter, context)


def _parse_limits(context: click.Context, parameter: click.Parameter, text: str | None) -> Any:
    """Return one limit on distance, or a list of them if the text has commas."""
    if text is None or "," not in text:
        return _parse_limit(context, parameter, text)
    return [_parse_limit(context, parameter, part) for part in text.split(",")]


# What is asked: the network, the number of sites and the rules.

network = combine(
    click.argument("net", type=FILE),
    flag(
        "--metric",
        METRICS,
        f"Distance from coordinates, in place of NET's own rule: {', '.join(METRICS)}.",
        metavar="NAME",
    ),
    flag(
        "--set parameters",
        str,
        "Give one of NET's parameters another value; repeat for more.",
        metavar="NAME=VALUE",
        multiple=True,
        callback=_parse_parameters,
    ),
)
p = flag(
    "-p",
    str,
    "How many sites to open, existing ones included; auto for the cheapest number, or least for "
    "the fewest that meet the limit.",
    shown_default="NET's",
    metavar="N",
    callback=_parse_p,
)
p_range = flag(
    "-p",
    str,
    "The numbers of sites: 1..10, or 2,4,8.",
    shown_default="NET's own p, if several limits are given",
    metavar="RANGE",
    callback=_parse_p_range,
)
_coverage = combine(
    flag("--within", float, "Report the share of demand within this distance.", metavar="DISTANCE"),
    flag(
        "--objective",
        OBJECTIVES,
        "What to minimise: the cost of the journeys, or for coverage the demand beyond --within.",
        shown_default="NET's",
    ),
)
rules = combine(
    flag(
        "--max-distance",
        str,
        "No site serves a client farther than this; least finds the smallest limit.",
        metavar="LIMIT",
        callback=_parse_limit,
    ),
    _coverage,
)
swept_rules = combine(
    flag(
        "--max-distance",
        str,
        "A limit on distance, or several to sweep over: 54,60,70.",
        metavar="LIMITS",
        callback=_parse_limits,
    ),
    _coverage,
)

# How it is solved.

sampling = combine(
    flag(
        "--samples",
        int,
        "How many scenarios to draw.",
        shown_default=f"{DEFAULT_SAMPLES}, or {SMALL_NETWORK_SAMPLES} for a small network",
    ),
    flag("--seed", int, "Seed of the scenarios.", default=0),
    flag("--grid", float, "Use the paper's partitions in place of sampling.", metavar="STEP"),
)
allocation = flag(
    "--allocation",
    ALLOCATIONS,
    "Whether clients may change site between scenarios.",
    default="fixed",
)
search = combine(
    criterion("area"),
    allocation,
    flag(
        "--top",
        int,
        "How many plans to list.",
        shown_default=f"{DEFAULT_TOP}, or all if there are at most {LIST_ALL}",
        metavar="K",
    ),
    flag(
        "--gap",
        float,
        "Stop once the best plan is proven to be this near the optimum, as a share of the cost "
        "that a plan can change.",
        default=0,
    ),
)
ideal_gap = flag(
    "--ideal-gap", float, "The gap to which the ideal solves each scenario.", default=1e-4
)
no_ideal = flag(
    "--no-ideal", bool, "Skip the ideal: the same plans sooner, with no areas.", is_flag=True
)
jobs = flag(
    "--jobs", int, "How many threads to use.", shown_default="all usable cores", metavar="N"
)
running = combine(
    flag(
        "--time-limit",
        float,
        "Stop after this long, with the best plans so far and a bound.",
        metavar="SECONDS",
    ),
    flag(
        "--solver",
        SOLVERS,
        "Which solver to use; mip solves the textbook model, as a cross-check.",
        default="auto",
    ),
    jobs,
    flag("--scheduler", str, "Run on this Dask cluster, in place of threads.", metavar="ADDRESS"),
    flag("--checkpoint", FILE, "Save progress here, and resume from it.", metavar="DIR"),
)

# What is shown.

report = flag("--report", FILE, "Also write the report (.html).", metavar="FILE")
quiet = flag("-q --quiet", bool, "No progress or notes on standard error.", is_flag=True)
printing = combine(
    flag("--format output_format", ("table", "json", "csv"), "What to print.", default="table"),
    quiet,
)
