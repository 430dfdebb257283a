"""Three real studies of ordinary size, as specs with their own demand or with uncertain demand.

Devon and Brighton are from Sammi Rosser's lokigi, and San Francisco is from PySAL's spopt.
"""

import csv
import json
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.harness.processes import DATA


class Study(NamedTuple):
    """A study's name and the places of its tables, under the folder of the published data."""

    name: str
    ps: Sequence[int]  # the numbers of sites to solve it for
    clients_file: str
    id_column: str
    demand_column: str | None  # without one, each client's demand is 1
    distances: dict  # that section of its spec


STUDIES = (
    Study(
        name="Devon",
        ps=range(1, 16),
        clients_file="devon/minutes.csv",
        id_column="from_id",
        demand_column=None,
        distances={"file": "devon/minutes.csv", "layout": "matrix"},
    ),
    Study(
        name="Brighton",
        ps=[3],
        clients_file="brighton/demand.csv",
        id_column="LSOA",
        demand_column="demand",
        distances={"file": "brighton/driving.csv", "layout": "matrix"},
    ),
    Study(
        name="San Francisco",
        ps=[4, 8],
        clients_file="san-francisco/tracts.csv",
        id_column="NAME",
        demand_column="POP2000",
        distances={
            "file": "san-francisco/distances.csv",
            "from": "DestinationName",
            "to": "name",
            "length": "distance",
        },
    ),
)


def write_study(study, folder, is_uncertain):
    """Write a spec of the study and a table of its demands in a new folder, and return the spec.

    An uncertain demand is a zigzag around the real one, with a spread of its own for each client.
    """
    with (DATA / "data" / study.clients_file).open(newline="") as file:
        clients = list(csv.DictReader(file))
    folder.mkdir()
    random = np.random.default_rng(0)
    with (folder / "demand.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["id", "low", "likely", "high"])
        for client in clients:
            likely = float(client[study.demand_column]) if study.demand_column else 1.0
            low = likely * random.uniform(0.4, 0.9)
            high = likely * random.uniform(1.1, 2.5)
            writer.writerow([client[study.id_column], low, likely, high])

    weight = "Z(low, likely, high)" if is_uncertain else "likely"
    spec = {
        "vertices": {"file": "demand.csv", "weight": weight},
        "distances": study.distances | {"file": str(DATA / "data" / study.distances["file"])},
    }
    path = folder / "study.yaml"
    path.write_text(json.dumps(spec))
    return path
