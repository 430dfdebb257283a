"""The commands that compute."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from urpm import api
from urpm.cli import options
from urpm.cli.printing import emit, emit_result
from urpm.cli.progress_display import Display
from urpm.model.rules import AUTO
from urpm.outputs.by_extension import PICTURES, require_target
from urpm.outputs.csv_rows import plan_rows, quantile_columns
from urpm.outputs.terminal import show_ideal, show_sweep
from urpm.results.heavy_tails import ideal_cautions
from urpm.results.merging import rank_plans
from urpm.results.sweeps import savings
from urpm.results.warning_log import log_warnings


def _compute(
    function: Any, style: str, net: Path, metric: str | None, output: Path | None, **given: Any
) -> Any:
    display, report = Display(given.pop("quiet")), given.pop("report", None)
    options.check_artifact(output, net)
    options.check_report(report, net, output)
    answer = function(api.load(net, metric=metric), _progress=display, **given)
    return _kept(answer, style, output, report)


def _kept(answer: Any, style: str, output: Path | None, report: Path | None) -> Any:
    if output:
        api.save(answer, output)
    if report:
        api.report(answer, report)
    if style != "table":  # which has them among its sentences
        log_warnings(answer)
    return answer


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
    emit_result(style, _compute(api.solve, style, ideal=not no_ideal, **given))


@click.command()
@options.together(
    options.network, options.p_range, options.swept_rules, options.output("the sweep (.npz)")
)
@options.report
@options.flag("--plot", options.FILE, "Draw cost against p (.png, .svg or .pdf).", metavar="FILE")
@options.flag("--ideal/--no-ideal", bool, "Also solve the ideal of each p, for areas.", "no")
@options.together(options.search, options.sampling, options.ideal_gap)
@options.together(options.running, options.printing)
def sweep(style: str, plot: Path | None, **given: Any) -> None:
    """Find the best plan for each number of sites, or for each limit.

    \b
    Examples:
      urpm sweep net.yaml -p 1..10 --report sweep.html
      urpm sweep net.yaml -p 2,4,8 --criterion quantile:0.9
      urpm sweep net.yaml -p 5 --max-distance 54,60,70
    """
    if plot:
        require_target(plot, PICTURES)
    results = _compute(api.sweep, style, **given)
    if plot:
        api.plot(results, plot)
    saved = [{"saving": saving} for saving in savings(results)]

    def records() -> list[dict[str, Any]]:
        return [result.to_dict() | own for result, own in zip(results, saved, strict=True)]

    rows = [row | own for row, own in zip(plan_rows(results, 1), saved, strict=True)]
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
    found = _compute(api.ideal, style, **given)
    head = {"p": found.setup.p or AUTO, "samples": len(found.costs), "seed": found.setup.seed}
    row = head | {"expected_cost": found.expected_cost} | quantile_columns(found.quantiles)
    record = {"ideal": found.to_dict(), "warnings": ideal_cautions(found.setup)}
    emit(style, partial(show_ideal, ideal=found), lambda: head | record, [row])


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
    emit_result(style, rank_plans(None, [_compute(api.cdf, style, **given)]))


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
    options.check_artifact(output, ideal, *cdfs)
    options.check_report(report := given.pop("report"), ideal, *cdfs, output)
    emit_result(style, _kept(api.rank(ideal, *cdfs, **given), style, output, report))
