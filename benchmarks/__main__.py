"""Print every benchmark, or the chosen ones, as Markdown."""

import multiprocessing
import os
import platform
import sys
import tempfile
from pathlib import Path

import click

from benchmarks.harness.processes import DATA
from benchmarks.sections import (
    capacities,
    criteria,
    dependence,
    interval_coverage,
    loading,
    p_median,
    point_sets,
    rules,
    scaling,
)

_ALL = (
    scaling.compilation,
    p_median.orlib,
    p_median.scenarios,
    scaling.cores,
    scaling.growth,
    point_sets.optima,
    point_sets.proofs,
    point_sets.unsolved,
    point_sets.country,
    point_sets.one_search,
    scaling.roads,
    scaling.tables,
    loading.parquet,
    loading.streets,
    rules.opening,
    rules.centers,
    rules.covering,
    rules.rules,
    capacities.pmedcap,
    capacities.lorena,
    capacities.split,
    capacities.overflow,
    dependence.correlation,
    dependence.year,
    dependence.tied_intervals,
    criteria.criteria,
    interval_coverage.intervals,
)
SECTIONS = {section.__name__: section for section in _ALL}


def _run_apart(section, *arguments):
    """A job's peak memory starts at its parent's, so one section's data must not outlive it."""
    process = multiprocessing.get_context("fork").Process(target=section, args=arguments)
    process.start()
    process.join()
    if process.exitcode:
        sys.exit(1)


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--quick", is_flag=True, help="Only the smallest instances.")
@click.option("--cap", default=8.0, show_default=True, help="Seconds that a peer's run may take.")
def main(sections, quick, cap):
    if not (DATA / "data").is_dir():
        raise click.UsageError(f"There is no benchmark data in {DATA}. Set URPM_DATA.")
    cores = len(os.sched_getaffinity(0))
    print(
        f"{cores} cores, {platform.machine()}, Python {platform.python_version()}. `>` marks a "
        f"run capped at {cap:g} s."
    )
    with tempfile.TemporaryDirectory() as scratch:
        for name in sections or SECTIONS:
            _run_apart(SECTIONS[name], Path(scratch), quick, cap)


main()
