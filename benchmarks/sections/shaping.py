"""The sections that time what formulas and joins add to the loading of a spec.

Each writes its own input first, row by row, since what this process holds counts in the peak memory
of the jobs that it starts.
"""

import json
import math
from random import Random

from benchmarks.harness.processes import run_job
from benchmarks.harness.reporting import check, print_table

_PAIR_COUNTS = {"quick": (500, 200), "full": (5000, 200)}  # clients and sites
_JOIN_SIZES = (10_000, 100_000)
_PARAMETERS = "parameters: {turnout: 1.5, growth: 'percentiles(0.95, 1.1, 1.4)'}"
_FIVE_TERMS = "60 * km / kph + wait + 2 * stops + 3 * (road == 'lane') + turnout"
_FORMULA_CASES = (
    ("numbers", "minutes", _FIVE_TERMS),
    (
        "random",
        "U(minutes, 1.4*minutes)",
        "U(1, 1.4) * 60 * km / kph * (1 + (road == 'lane')) + turnout",
    ),
    ("random times a belief", "U(minutes, 1.4*minutes)", "U(1, 1.4) * growth * km / kph + wait"),
)
"""A kind of length, the short form that reads one from a ready column, and a formula for one."""


def time_formulas(options):
    """Time the loading of one CSV file of pairs, with lengths from a column and from a formula."""
    clients, sites = _PAIR_COUNTS["quick" if options.quick else "full"]
    folder = options.scratch_folder
    _write_trips(folder / "trips.csv", clients, sites)

    def rows():
        for kind, *lengths in _FORMULA_CASES:
            specs = [folder / "column.yaml", folder / "formula.yaml"]
            for spec, length in zip(specs, lengths, strict=True):
                table = f"{{file: trips.csv, length: {json.dumps(length)}}}"
                spec.write_text(f"{_PARAMETERS}\ndistances: {table}")
            timed = run_job("load_specs_in_turns", paths=[str(spec) for spec in specs])
            column_mb, formula_mb = (run_job("load_once", path=spec)["peak_mb"] for spec in specs)
            if kind == "numbers":
                check(math.isclose(*timed["total_lengths"]), "a formula's lengths")
            column_seconds, formula_seconds = timed["seconds"]
            yield [
                kind,
                f"{column_seconds:.2f}",
                f"{formula_seconds:.2f}",
                f"{formula_seconds / column_seconds - 1:.0%}",
                f"{column_mb:.0f}",
                f"{formula_mb:.0f}",
                f"{formula_mb / column_mb - 1:.0%}",
            ]

    headers = ["lengths", "column s", "formula s", "added", "column MB", "formula MB", "added"]
    print_table(f"A formula of five terms on {clients * sites:,} pairs", headers, rows())


def _write_trips(path, clients, sites):
    """Write a row for each pair, with the columns of `_FIVE_TERMS` and what it comes to."""
    random = Random(0)
    with path.open("w") as file:
        file.write("from,to,km,kph,wait,stops,road,minutes\n")
        for pair in range(clients * sites):
            km = round(random.uniform(1, 90), 2)
            kph = random.choice((30, 50, 80))
            wait = random.randrange(9)
            stops = random.randrange(4)
            road = random.choice(("lane", "street", "motorway"))
            minutes = 60 * km / kph + wait + 2 * stops + 3 * (road == "lane") + 1.5
            ends = f"client{pair // sites},site{pair % sites}"
            file.write(f"{ends},{km},{kph},{wait},{stops},{road},{minutes:.4f}\n")


def time_joins(options):
    """Time the loading of places whose weights are joined from a table in another order."""
    specs = [_write_joined_tables(options.scratch_folder, size) for size in _JOIN_SIZES]
    timed = run_job("load_specs_in_turns", paths=[str(spec) for spec in specs])
    joined = run_job("join_specs_in_turns", paths=[str(spec) for spec in specs])
    expected_totals = [size * (size - 1) / 2 for size in _JOIN_SIZES]
    check(timed["total_weights"] == expected_totals, "joined weights")
    rows = [
        [step, f"{small:.3f}", f"{large:.3f}", f"{large / small:.1f}"]
        for step, (small, large) in (("join", joined["seconds"]), ("whole load", timed["seconds"]))
    ]
    headers = ["step", *(f"{size:,} rows, s" for size in _JOIN_SIZES), "ratio"]
    print_table("A join of two CSV files", headers, rows)


def _write_joined_tables(folder, size):
    """Write places and a shuffled census, where place k has k people. Return the spec's path."""
    random = Random(0)
    places = (f"E{k:08},{random.random():.5f},{random.random():.5f}\n" for k in range(size))
    (folder / f"places{size}.csv").write_text("id,x,y\n" + "".join(places))
    census = (f"E{k:08};{k};{k % 7}\n" for k in random.sample(range(size), size))
    (folder / f"census{size}.csv").write_text("code;people;band\n" + "".join(census))
    spec = folder / f"join{size}.yaml"
    spec.write_text(
        f"metric: euclidean\nvertices: {{file: places{size}.csv, weight: people, "
        f"join: [{{file: census{size}.csv, id: code}}]}}"
    )
    return spec
