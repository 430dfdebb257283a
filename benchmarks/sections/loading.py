"""The sections that time the loading of large files: CSV, Parquet and OpenStreetMap.

Each writes its own input first. pyarrow and osmium are imported only by the section that needs
them, since what this process holds counts in the peak memory of the jobs that it starts.
"""

import numpy as np

from benchmarks.harness.processes import run_job
from benchmarks.harness.reporting import check, print_table

_SMALL_TABLE = (1000, 100)  # clients and sites
_LARGE_TABLE = (5000, 200)
_PLACES_PER_NODE = 0.1  # a place is a home or a site
_SITES_PER_PLACE = 0.02


def time_csv_tables(options):
    """Time the loading, and then the solving, of CSV files with a random length for every pair."""

    def rows():
        for clients, sites in options.shorten_if_quick([_SMALL_TABLE, _LARGE_TABLE], 1):
            spec = _write_csv_table(options.scratch_folder, clients, sites)
            load_run = run_job("load_spec", path=spec)
            solve_run = run_job("solve_spec", cores=2, path=spec, ideal=False)
            check(solve_run["status"] == "optimal", "a long table")
            yield [
                f"{clients * sites:,}",
                f"{load_run['seconds']:.2f}",
                f"{solve_run['seconds']:.1f}",
                f"{solve_run['peak_mb']:.0f}",
            ]

    headers = ["pairs", "load s", "`solve --no-ideal` s", "MB"]
    print_table("Long tables with random lengths", headers, rows())


def _write_csv_table(folder, clients, sites):
    """Write a row for each pair of random points in a square, and return the path of its spec."""
    random = np.random.default_rng(0)
    client_xy = random.random((2, clients, 1))
    site_xy = random.random((2, 1, sites))
    pair_minutes = 100 * np.hypot(*(client_xy - site_xy))
    lines = (
        f"client{client},site{site},{minutes:.3f}\n"
        for (client, site), minutes in np.ndenumerate(pair_minutes)
    )
    (folder / "od.csv").write_text("from,to,minutes\n" + "".join(lines))
    spec = folder / "od.yaml"
    spec.write_text('p: 10\ndistances: {file: od.csv, length: "U(0.9*minutes, 1.4*minutes)"}')
    return spec


def time_parquet_table(options):
    """Time the loading of a Parquet file with a constant length for every client and site."""
    import pyarrow
    import pyarrow.parquet

    clients, sites = _SMALL_TABLE if options.quick else _LARGE_TABLE
    pairs = clients * sites
    columns = {
        "from": np.repeat([f"client{client}" for client in range(clients)], sites),
        "to": np.tile([f"site{site}" for site in range(sites)], clients),
        "length": 100 * np.random.default_rng(0).random(pairs),
    }
    pyarrow.parquet.write_table(pyarrow.table(columns), options.scratch_folder / "od.parquet")
    spec = options.scratch_folder / "od.yaml"
    spec.write_text("distances: {file: od.parquet}")

    run = run_job("load_spec", path=spec)
    check(run["links"] == pairs, "a Parquet table")
    row = [f"{pairs:,}", f"{run['seconds']:.2f}", f"{run['peak_mb']:.0f}"]
    print_table("A long table in Parquet", ["pairs", "load s", "MB"], [row])


def time_street_extracts(options):
    """Time the loading of made-up towns from OpenStreetMap's .pbf format.

    Loading includes snapping each home and site to the streets, and merging chains of links.
    """

    def rows():
        for nodes in options.shorten_if_quick([50_000, 500_000], 1):
            places = round(nodes * _PLACES_PER_NODE)
            spec = _write_town(options.scratch_folder, nodes, places)
            run = run_job("load_spec", path=spec)
            check(run["places"] == places, "snapping")
            yield [
                f"{nodes:,}",
                f"{places:,}",
                f"{run['links']:,}",
                f"{run['seconds']:.2f}",
                f"{run['peak_mb']:.0f}",
            ]

    headers = ["nodes", "places", "links once merged", "load s", "MB"]
    print_table("An OpenStreetMap extract: reading, snapping and merging", headers, rows())


def _write_town(folder, nodes, places):
    """Write streets, with homes and sites scattered among them, and return the spec's path."""
    from benchmarks.instances.street_extract import write_extract

    extract = folder / f"town-{nodes}.osm.pbf"
    west, south, east, north = write_extract(extract, nodes)
    lon_lat = np.random.default_rng(0).uniform((west, south), (east, north), (places, 2))
    site_count = round(places * _SITES_PER_PLACE)
    for name, points in (("sites", lon_lat[:site_count]), ("homes", lon_lat[site_count:])):
        lines = (f"{name}{row},{lon:.6f},{lat:.6f}\n" for row, (lon, lat) in enumerate(points))
        (folder / f"{name}.csv").write_text("id,lon,lat\n" + "".join(lines))
    spec = folder / "town.yaml"
    spec.write_text(
        "vertices: {file: homes.csv}\n"
        "sites: {file: sites.csv}\n"
        f'edges: {{file: {extract.name}, length: "U(minutes, 1.6*minutes)"}}'
    )
    return spec
