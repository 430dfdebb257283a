"""How long large files take to load: a street extract with places to snap, and Parquet."""

import numpy as np

from benchmarks.harness.processes import check, own, table

_PLACES_PER_NODE = 0.1
_SITES_PER_PLACE = 0.02


def streets(scratch, quick, cap):
    from benchmarks.instances.street_extract import write_extract

    def rows():
        for nodes in (50_000, 500_000)[: 1 if quick else 2]:
            extract = scratch / f"town-{nodes}.osm.pbf"
            corners = np.reshape(write_extract(extract, nodes), (2, 2))
            places = round(nodes * _PLACES_PER_NODE)
            xy = np.random.default_rng(0).uniform(*corners, (places, 2))
            parts = np.split(xy, [round(places * _SITES_PER_PLACE)])
            for name, part in zip(("sites", "homes"), parts, strict=True):
                lines = (f"{name}{k},{x:.6f},{y:.6f}\n" for k, (x, y) in enumerate(part))
                (scratch / f"{name}.csv").write_text("id,lon,lat\n" + "".join(lines))
            spec = scratch / "town.yaml"
            spec.write_text(
                "vertices: {file: homes.csv}\nsites: {file: sites.csv}\n"
                f'edges: {{file: {extract.name}, length: "U(minutes, 1.6*minutes)"}}'
            )
            found = own("load", path=spec)
            check(found["places"] == places, "snapping")
            figures = f"{found['links']:,}", f"{found['seconds']:.2f}", f"{found['mb']:.0f}"
            yield [f"{nodes:,}", f"{places:,}", *figures]

    headers = ["nodes", "places", "links once merged", "load s", "MB"]
    table("An OpenStreetMap extract: reading, snapping and merging", headers, rows())


def parquet(scratch, quick, cap):
    import pyarrow
    import pyarrow.parquet

    clients, sites = (1000, 100) if quick else (5000, 200)
    columns = {
        "from": np.repeat([f"client{i}" for i in range(clients)], sites),
        "to": np.tile([f"site{j}" for j in range(sites)], clients),
        "length": 100 * np.random.default_rng(0).random(clients * sites),
    }
    pyarrow.parquet.write_table(pyarrow.table(columns), scratch / "od.parquet")
    (scratch / "od.yaml").write_text("distances: {file: od.parquet}")
    found = own("load", path=scratch / "od.yaml")
    check(found["links"] == clients * sites, "a Parquet table")
    row = f"{clients * sites:,}", f"{found['seconds']:.2f}", f"{found['mb']:.0f}"
    table("A long table in Parquet", ["pairs", "load s", "MB"], [row])
