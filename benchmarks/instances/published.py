"""Readers of the published instances that urpm cannot load itself, and of their best values."""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.harness.processes import DATA

PUBLISHED_FOLDER = DATA / "data"
COVERING_EARTH_METRES = 6_378_100
"""The radius of the globe on which the covering instances' distances were published."""


class PublishedInstance(NamedTuple):
    """An instance with the best objective that the literature gives for it."""

    file: str  # relative to `PUBLISHED_FOLDER`
    setting: str  # in words, what the file leaves open, such as p or a capacity
    objective: float
    is_proven: bool  # if not, the objective is only the best known

    @property
    def path(self) -> Path:
        return PUBLISHED_FOLDER / self.file


def list_instances(model):
    """Return the instances that values.csv lists for a model, such as "opening costs"."""
    with (PUBLISHED_FOLDER / "values.csv").open(encoding="utf-8") as file:
        return [
            PublishedInstance(
                file=row["file"],
                setting=row["setting"],
                objective=float(row["value"]),
                is_proven=row["status"] == "optimal",
            )
            for row in csv.DictReader(file)
            if row["model"] == model
        ]


def read_orlib_optima():
    """Return the optimal cost of each OR-Library p-median instance, by names such as "pmed1"."""
    _header, *lines = (PUBLISHED_FOLDER / "orlib" / "pmedopt.txt").read_text().splitlines()
    rows = (line.split() for line in lines if line.strip())
    return {name: int(cost) for name, cost in rows}


def read_birch(path):
    """Return the points of a BIRCH file as [point, xy]. The file begins with that shape."""
    return np.array(path.read_text().split()[2:], float).reshape(-1, 2)


class Warehouses(NamedTuple):
    """An instance of capacitated facility location, in which any number of sites may open."""

    costs: np.ndarray  # [site, client], for all of the client's demand
    opening_costs: np.ndarray  # [site]
    capacities: np.ndarray  # [site]
    loads: np.ndarray  # [client], the demand that counts against a capacity


def read_warehouses(path, capacity=None):
    """Return the instance in one of OR-Library's `cap` files.

    The file has the counts of sites and clients, each site's capacity and opening cost, and then
    each client's demand with its cost at every site. The largest files have the word "capacity" in
    place of a number. The argument `capacity` replaces that word, or NaN if there is none.
    """
    text = path.read_text().replace("capacity", "nan" if capacity is None else str(capacity))
    numbers = np.array(text.split(), float)
    sites, clients = numbers[:2].astype(int)
    site_rows = numbers[2 : 2 + 2 * sites].reshape(sites, 2)
    client_rows = numbers[2 + 2 * sites :].reshape(clients, 1 + sites)
    return Warehouses(
        costs=np.ascontiguousarray(client_rows[:, 1:].T),
        opening_costs=site_rows[:, 1],
        capacities=site_rows[:, 0],
        loads=client_rows[:, 0],
    )


def read_covering(path):
    """Return a covering instance's points, as rows of longitude and latitude, and their demands.

    The file has a line of latitude and longitude for each point, and then a line for each demand.
    """
    rows = [line.split() for line in path.read_text().splitlines() if line.strip()[:1].isdigit()]
    lat_lon = np.array([row for row in rows if len(row) == 2], float)
    demands = np.array([row[0] for row in rows if len(row) == 1], float)
    return lat_lon[:, ::-1], demands


def read_pmedcap(path, number):
    """Return the instance of that number in pmedcap1, from 1, as keywords of `urpm.from_arrays`.

    The file starts with the count of instances. Each has a header, `id best size p capacity`, and
    then a row `id x y demand` for each point. Distances are rounded down.
    """
    header_length = 5
    row_length = 4
    numbers = np.array(path.read_text().split(), float)
    end = 1
    for _ in range(number):
        start = end + header_length
        _id, _best, size, p, capacity = numbers[end:start]
        end = start + row_length * int(size)
    rows = numbers[start:end].reshape(-1, row_length)
    return {
        "points": rows[:, 1:3],
        "capacity": np.full(len(rows), capacity),
        "load": rows[:, 3],
        "p": int(p),
        "metric": "floor",
    }


def read_lorena(path):
    """Return one of Lorena and Senne's instances as keywords of `urpm.from_arrays`.

    The file has `size p`, and then a row `x y capacity demand` for each point.
    """
    numbers = np.array(path.read_text().split(), float)
    size, p = numbers[:2].astype(int)
    rows = numbers[2:].reshape(size, 4)
    return {
        "points": rows[:, :2],
        "capacity": rows[:, 2],
        "load": rows[:, 3],
        "p": int(p),
        "metric": "euclidean",
    }
