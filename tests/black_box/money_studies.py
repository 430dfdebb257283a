"""Money and histories for the small made-up specs of `studies.py`.

Amounts are small and round, so that costs often tie. They are also as large as the differences
between journeys, so that a client's cheapest site is often not its nearest.
"""

from collections import Counter

import numpy as np

from black_box.money_tables import MoneyTables, RecordedTables
from black_box.seeds import pick, some
from black_box.tables import Tables
from black_box.tariffs import PARAMETERS, TARIFFS

SITE_MONEY = ("unit_cost", "supply", "closing_cost")
MONEY = (*TARIFFS, *SITE_MONEY)
"""The features of money: each shape of tariff, and each key that gives sites a cost."""

_DAYS = ("2026-03-02", "2026-03-03", "2026-03-04", "2026-03-05")
_SUPPLY_TARIFFS = ("0.5 * distance", "1 + 0.25 * distance", "max(6, fuel * distance)")


def some_money(random):
    """Return one or more features of money, of which at most one is a tariff."""
    features = [feature for feature in SITE_MONEY if random.random() < 0.45]
    if not features or random.random() < 0.8:
        features.append(pick(random, list(TARIFFS)))
    return features


def tables_with_money(random, spec, features):
    """Return the tables of the spec, once it has these features of money and any history."""
    spec = spec | {"sites": [dict(site) for site in spec["sites"]]}
    if "history" in features:
        spec = _with_history(random, spec)
    if "supply" in features:
        spec["supply"] = _random_supply(random, spec)
    shapes = [shape for shape in TARIFFS if shape in features]
    if shapes:
        spec["cost"] = pick(random, TARIFFS[pick(random, shapes)])
    if "fuel" in f"{spec.get('cost')} {spec.get('supply')}":
        spec["parameters"] = PARAMETERS
    for site in spec["sites"]:
        if "unit_cost" in features:
            site["unit_cost"] = pick(random, [0, 0, 0.5, 1, 2, 3, 4, 7])
        if "closing_cost" in features:
            site["closing_cost"] = pick(random, [0, 2, 5, 12, 30, 80])
    return RecordedTables(spec) if "history" in features else MoneyTables(spec)


def _random_supply(random, spec):
    """Return a `supply` from clients' places that can reach every site."""
    tables = Tables(spec)
    ids = np.array(tables.client_ids)
    sources = ids[np.isfinite(tables.distance_at_means).all(axis=1)].tolist()
    supply = {"from": some(random, sources, random.integers(1, 4))}
    if random.random() < 0.7:
        supply["cost"] = pick(random, _SUPPLY_TARIFFS)
    return supply


def _with_history(random, spec):
    """Return the spec with a record of some weights, some lengths, or both."""
    key = "edges" if "edges" in spec else "distances"
    recorded = pick(random, ["weights", "lengths", "weights and lengths", "weights and lengths"])
    spec = spec | {"history": {}}
    if "weights" in recorded or key not in spec:
        rows = []
        clients = [dict(client) for client in spec["vertices"]]
        for client in some(random, [client for client in clients if client["weight"]], 5):
            client["weight"] = _record(random, rows, client["id"])
        spec["vertices"] = clients
        spec["history"]["weights"] = _as_section(rows, ["id", "weight"])
    if "lengths" in recorded and key in spec:
        rows = []
        links = [list(link) for link in spec[key]]
        link_counts = Counter(frozenset(link[:2]) for link in links)
        unique = [link for link in links if key != "edges" or link_counts[frozenset(link[:2])] == 1]
        for link in some(random, unique, len(links) * 2 // 3):
            link[2] = _record(random, rows, *link[:2])
        spec[key] = links
        spec["history"] |= {"lengths": _as_section(rows, ["from", "to", "length"])} if rows else {}
    return spec


def _record(random, rows, *ids):
    """Add a row for each day, and return the mean of their values."""
    values = (random.integers(1, 5) + some(random, [0, 1, 2, 4, 7], len(_DAYS))).tolist()
    rows += [(day, *ids, value) for day, value in zip(_DAYS, values, strict=True)]
    return sum(values) / len(values)


def _as_section(rows, names):
    columns = map(list, zip(*rows, strict=True))
    return {"data": dict(zip(["day", *names], columns, strict=True)), "when": "day"}
