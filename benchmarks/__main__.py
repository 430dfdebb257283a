"""The command line of the benchmarks, which prints the chosen sections as Markdown."""

import multiprocessing
import os
import platform
import sys
import tempfile
from pathlib import Path

import click

from benchmarks.harness.processes import DATA
from benchmarks.sections import (
    SectionOptions,
    anywhere,
    capacities,
    criteria,
    dependence,
    interval_coverage,
    loading,
    money,
    p_median,
    plan_rules,
    point_sets,
    rules,
    scaling,
    shaping,
    start_up,
    tied_interval_coverage,
)

SECTIONS = {
    "first_run": start_up.time_ordinary_studies,
    "compilation": start_up.time_compilation,
    "orlib": p_median.compare_on_orlib,
    "scenarios": p_median.compare_on_scenarios,
    "cores": scaling.time_ideal_on_two_cores,
    "growth": scaling.time_more_samples_and_plans,
    "optima": point_sets.approach_known_optima,
    "proofs": point_sets.prove_known_optima,
    "unsolved": point_sets.attempt_open_instances,
    "country": point_sets.place_few_sites_in_country,
    "one_search": point_sets.time_search_on_two_cores,
    "roads": scaling.time_road_networks,
    "tables": loading.time_csv_tables,
    "parquet": loading.time_parquet_table,
    "streets": loading.time_street_extracts,
    "formulas": shaping.time_formulas,
    "joins": shaping.time_joins,
    "opening": rules.compare_with_opening_costs,
    "centers": rules.compare_on_p_center,
    "point_centers": rules.approach_best_known_centers,
    "covering": rules.solve_covering_instances,
    "rules": rules.time_added_rules,
    "orlib_rules": plan_rules.compare_under_rules,
    "point_quotas": plan_rules.approach_optimum_under_quotas,
    "ideal_rules": plan_rules.time_added_quotas_and_budget,
    "money": money.time_added_money,
    "anywhere": anywhere.place_sites_anywhere,
    "pmedcap": capacities.compare_on_pmedcap,
    "lorena": capacities.solve_lorena_instances,
    "split": capacities.solve_split_warehouses,
    "overflow": capacities.time_added_capacities,
    "correlation": dependence.time_added_correlation,
    "year": dependence.time_year_of_days,
    "tied_intervals": tied_interval_coverage.check_intervals,
    "criteria": criteria.solve_under_each_criterion,
    "intervals": interval_coverage.check_intervals,
}
"""Each section by its name on the command line, in the order of a full run."""


def _run_in_child_process(section, options):
    """Run a section in a forked process, and exit if it fails.

    A process's peak memory starts at its parent's. If one section's data outlived it, that data
    would count in the memory figures of all later sections.
    """
    process = multiprocessing.get_context("fork").Process(target=section, args=(options,))
    process.start()
    process.join()
    if process.exitcode:
        sys.exit(1)


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--quick", is_flag=True, help="Only the smallest instances.")
@click.option("--cap", default=8.0, show_default=True, help="Seconds that a peer's run may take.")
def main(sections, quick, cap):
    """Run the named sections of the benchmarks, or all of them if none is named."""
    if not (DATA / "data").is_dir():
        raise click.UsageError(f"There is no benchmark data in {DATA}. Set URPM_DATA.")
    cores = len(os.sched_getaffinity(0))
    print(
        f"{cores} cores, {platform.machine()}, Python {platform.python_version()}. `>` marks a "
        f"run capped at {cap:g} s."
    )
    with tempfile.TemporaryDirectory() as scratch_folder:
        options = SectionOptions(Path(scratch_folder), quick, peer_cap_seconds=cap)
        for name in sections or SECTIONS:
            _run_in_child_process(SECTIONS[name], options)


if __name__ == "__main__":
    main()
