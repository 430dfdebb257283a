"""The commands that compute."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click

from urpm import api
from urpm.cli import options
from urpm.cli.output_files import OutputFiles
from urpm.cli.printing import emit, emit_result
from urpm.cli.progress_display import Display
from urpm.model.rules import AUTO
from urpm.model.study_files import StudyFiles
from urpm.outputs.artifacts.inputs import inputs_of
from urpm.outputs.csv_rows import plan_rows, quantile_columns, today_columns
from urpm.outputs.terminal import show_ideal, show_sweep
from urpm.results.cautions import ideal_warnings
from urpm.results.merging import rank_plans
from urpm.results.records import Ideal
from urpm.results.result import Result
from urpm.results.sweeps import savings_per_site
from urpm.results.warning_log import log_warnings


@contextmanager
def _computed(function: Any, style: str, net: Path, **given: Any) -> Iterator[Any]:
    """Yield the answer of an API function for printing, once it has been written to its files."""
    display = Display(given.pop("quiet"))
    files = OutputFiles(given.pop("output"), given.pop("report", None), given.pop("plot", None))
    files.require_writable([StudyFiles.of([net])])  # reading the network may take long
    network = api.load(net, metric=given.pop("metric"))
    files.require_not_read(network.inputs)
    answer = function(network, _progress=display, **given)
    with files.written(answer):
        _log_unprinted_warnings(answer, style)
        yield answer


def _log_unprinted_warnings(answer: Any, style: str) -> None:
    if style != "table":  # which has them among its sentences
        log_warnings(answer)


@click.command()
@options.network
@options.together(options.p, options.rules, options.output("the result (.npz)"), options.report)
@options.no_ideal
@options.plans("--compare", "Add this plan to the ranking; repeat for more.")
@options.together(options.search, options.sampling, options.ideal_gap)
@options.together(options.running, options.printing)
def solve(style: str, no_ideal: bool, **given: Any) -> None:
    """Find the best plans, prove them and rank them.

    NET is a YAML spec, an OR-Library file or a TSPLIB file.

    \b
    Examples:
      urpm solve net.yaml -p 3
      urpm solve net.yaml --report plan.html
      urpm solve net.yaml --no-ideal --format json
      urpm solve net.yaml --criterion tail:0.9 --compare v1,v6
      urpm solve net.yaml --time-limit 60 -o result.npz
    """
    with _computed(api.solve, style, ideal=not no_ideal, **given) as result:
        emit_result(style, result)


@click.command()
@options.together(
    options.network, options.p_range, options.swept_rules, options.output("the sweep (.npz)")
)
@options.report
@options.flag("--plot", options.FILE, "Draw cost against p (.png, .svg or .pdf).", metavar="FILE")
@options.flag("--ideal/--no-ideal", bool, "Also solve the ideal of each p, for areas.", "no")
@options.together(options.search, options.sampling, options.ideal_gap)
@options.together(options.running, options.printing)
def sweep(style: str, **given: Any) -> None:
    """Find the best plan for each number of sites, or for each limit.

    \b
    Examples:
      urpm sweep net.yaml -p 1..10 --report sweep.html
      urpm sweep net.yaml -p 2,4,8 --criterion quantile:0.9
      urpm sweep net.yaml -p 5 --max-distance 54,60,70
    """
    with _computed(api.sweep, style, **given) as results:
        _emit_sweep(style, results)


def _emit_sweep(style: str, results: list[Result]) -> None:
    saved = [{"saving": saving} for saving in savings_per_site(results)]

    def records() -> list[dict[str, Any]]:
        return [result.to_dict() | own for result, own in zip(results, saved, strict=True)]

    rows = [row | own for row, own in zip(plan_rows(results, 1), saved, strict=True)]
    rows = [row | today_columns(result) for row, result in zip(rows, results, strict=True)]
    emit(style, partial(show_sweep, results=results), records, rows)


@click.command()
@options.network
@options.together(options.p, options.rules, options.output("the ideal (.npz)", required=True))
@options.together(options.sampling, options.ideal_gap, options.running, options.printing)
def ideal(style: str, **given: Any) -> None:
    """Stage 1: the least cost of every scenario.

    This is the ideal chance distribution, Algorithm 1 of the paper.

    \b
    Examples:
      urpm ideal net.yaml -o ideal.npz
      urpm ideal net.yaml -o ideal.npz --checkpoint saved --scheduler tcp://head:8786
    """
    with _computed(api.ideal, style, **given) as computed_ideal:
        _emit_ideal(style, computed_ideal)


def _emit_ideal(style: str, computed_ideal: Ideal) -> None:
    setup = computed_ideal.setup
    head = {"p": setup.p or AUTO, "samples": len(computed_ideal.costs), "seed": setup.seed}
    quantiles = quantile_columns(computed_ideal.quantiles)
    row = head | {"expected_cost": computed_ideal.expected_cost} | quantiles
    record = {"ideal": computed_ideal.to_dict(), "warnings": ideal_warnings(setup)}
    emit(style, partial(show_ideal, ideal=computed_ideal), lambda: head | record, [row])


@click.command()
@options.network
@options.together(
    options.p, options.rules, options.output("the plans' distributions (.npz)", required=True)
)
@options.plans("--sites", "A plan to evaluate; repeat for more.  [default: the best plans]")
@options.together(options.search, options.sampling, options.running, options.printing)
def cdf(style: str, **given: Any) -> None:
    """Stage 2: what plans cost in every scenario.

    These are the plans' chance distributions, Algorithm 2 of the paper.

    \b
    Examples:
      urpm cdf net.yaml -o cdfs.npz
      urpm cdf net.yaml --sites v2,v4 --sites v1,v6 -o mine.npz
    """
    with _computed(api.cdf, style, **given) as cdfs:
        emit_result(style, rank_plans(None, [cdfs]))


@click.command()
@click.argument("ideal", type=options.FILE)
@click.argument("cdfs", type=options.FILE, nargs=-1, required=True)
@options.together(options.output("the result (.npz)"), options.report)
@options.together(options.criterion(None), options.printing)
def rank(
    ideal: Path, cdfs: tuple[Path, ...], output: Path | None, style: str, quiet: bool, **given: Any
) -> None:
    """Stage 3: rank stored plans against the stored ideal.

    This is Algorithm 3 of the paper. It needs the artifacts alone, and gives what solve gives.

    \b
    Examples:
      urpm rank ideal.npz cdfs.npz mine.npz -o result.npz
      urpm rank ideal.npz cdfs.npz --criterion quantile:0.95
    """
    Display(quiet)
    files = OutputFiles(output, given.pop("report"))
    files.require_writable([StudyFiles.of([ideal, *cdfs])])
    result = api.rank(ideal, *cdfs, **given)
    files.require_not_read(inputs_of(result))
    with files.written(result):
        _log_unprinted_warnings(result, style)
        emit_result(style, result)
