"""The published instances that urpm has no reader for, and their published values."""

import csv

import numpy as np

from benchmarks.harness.processes import DATA


def published(model):
    """The rows of values.csv for one model, each with its file's path and its value as a number."""
    with (DATA / "data" / "values.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["model"] == model]
    return [
        row | {"path": DATA / "data" / row["file"], "value": float(row["value"])} for row in rows
    ]


def birch(path):
    return np.array(path.read_text().split()[2:], float).reshape(-1, 2)


def warehouses(path, capacity="nan"):
    """OR-Library's cap files. In the largest, the word `capacity` stands for one to be given."""
    numbers = np.array(path.read_text().replace("capacity", str(capacity)).split(), float)
    sites, clients = numbers[:2].astype(int)
    by_site = numbers[2 : 2 + 2 * sites].reshape(sites, 2)
    by_client = numbers[2 + 2 * sites :].reshape(clients, sites + 1)
    costs = np.ascontiguousarray(by_client[:, 1:].T)
    return {
        "costs": costs,
        "fixed": by_site[:, 1],
        "capacity": by_site[:, 0],
        "load": by_client[:, 0],
    }


def covering(path):
    """Longitude and latitude, and the demands."""
    lines = [line.split() for line in path.read_text().splitlines() if line.strip()[:1].isdigit()]
    points = np.array([line for line in lines if len(line) == 2], float)
    return points[:, ::-1], np.array([line[0] for line in lines if len(line) == 1], float)


def capacitated(path, number=None):
    """pmedcap1's instance of that number, with distances rounded down; or one of Lorena's files."""
    numbers = np.array(path.read_text().split(), float)
    if number is None:
        size, p = numbers[:2].astype(int)
        rows = numbers[2:].reshape(size, 4)
        found = {"points": rows[:, :2], "capacity": rows[:, 2], "load": rows[:, 3]}
        return found | {"p": int(p), "metric": "euclidean"}
    end = 1
    for _ in range(number):
        first, (size, p, capacity) = end + 5, numbers[end + 2 : end + 5]
        end = first + 4 * int(size)
    rows = numbers[first:end].reshape(-1, 4)
    found = {"points": rows[:, 1:3], "capacity": np.full(len(rows), capacity), "load": rows[:, 3]}
    return found | {"p": int(p), "metric": "floor"}
