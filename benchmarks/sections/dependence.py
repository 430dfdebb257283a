"""The sections on the time and memory of values that move together.

Values move together through a stated `correlation`, or through a `history` of recorded days.
"""

from benchmarks.harness.processes import run_job
from benchmarks.harness.reporting import print_table
from benchmarks.instances.daily_history import write_history
from benchmarks.instances.networks import NETWORKS

CORRELATION = {"weights": 0.6, "lengths": 0.8, "between": 0.3}
"""The correlation among the weights, that among the lengths, and that between their two factors."""


def time_added_correlation(options):
    """Time a whole `solve` of a stored network with independent and with correlated values."""
    name = "mixed-100" if options.quick else "mixed-300"
    figures = run_job(
        "solve_with_and_without_correlation", cores=2, path=NETWORKS[name], correlation=CORRELATION
    )
    independent = figures["independent_seconds"]
    correlated = figures["correlated_seconds"]
    row = [f"{independent:.2f}", f"{correlated:.2f}", f"{correlated / independent:.2f}"]
    headers = ["independent s", "correlated s", "ratio"]
    print_table(f"`solve` of {name}, ideal included", headers, [row])


def time_year_of_days(options):
    """Time the loading and the solving of a year of daily weights and lengths on a street grid.

    The same history is read from wide CSV files, with a column for each day, and from long ones,
    with a row for each day and value.
    """
    grid_side = 30 if options.quick else 101
    clients = 200 if options.quick else 2000

    def rows():
        for layout in ("wide", "long"):
            spec, links = write_history(
                options.scratch_folder, grid_side, clients, days=365, is_wide=layout == "wide"
            )
            figures = run_job("load_and_solve_spec", cores=2, path=spec)
            yield [
                layout,
                f"{clients:,}",
                f"{links:,}",
                f"{figures['load_seconds']:.0f}",
                f"{figures['solve_seconds']:.0f}",
                figures["status"],
                f"{figures['peak_mb']:,.0f}",
            ]

    headers = ["CSV", "clients", "links", "load s", "solve s", "status", "MB"]
    print_table("A year of days, 200 sites, p = 10, ideal included", headers, rows())
