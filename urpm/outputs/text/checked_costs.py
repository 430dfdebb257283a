"""What `urpm check` says of a network's `cost`, `unit_cost`, `supply` and `closing_cost`.

Each is shown with what it comes to, so that a wrong unit or a wrong column stands out.
"""

from typing import Any

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.errors import count, list_some
from urpm.model.network import Network
from urpm.model.site_costs import Supply
from urpm.model.tariffs import Tariff
from urpm.outputs.text.numbers import NumberFormat

_MEAN_DIGITS = 4


def costs_as_json(network: Network) -> dict[str, Any]:
    """Return what each of the four keys comes to, or None for one that the spec does not give."""
    tariff = network.rules.tariff
    site_costs = network.site_costs
    closing = site_costs.closing
    return {
        "cost": _tariff_as_json(tariff) if isinstance(tariff, Tariff) else None,
        "unit_cost": None if site_costs.handling is None else _extremes(site_costs.handling),
        "supply": _supply_as_json(site_costs.supply) if site_costs.supply else None,
        "closing_cost": None if closing is None else _closing_as_json(network, closing),
    }


def _tariff_as_json(tariff: Tariff) -> dict[str, Any]:
    distances = np.array([tariff.shortest, tariff.longest])
    return {
        "formula": tariff.text,
        "beliefs": tariff.beliefs.size,
        "distance": _extremes(distances),
        "cost": _extremes(tariff.unit_cost(distances)),
    }


def _supply_as_json(supply: Supply) -> dict[str, Any]:
    site_counts = np.bincount(supply.source, minlength=len(supply.sources)).tolist()
    sources = zip(supply.sources, site_counts, strict=True)
    return {
        "formula": supply.formula,
        "sources": [{"name": name, "sites": site_count} for name, site_count in sources],
        "distance": _extremes(supply.distance),
        "cost": _extremes(supply.cost),
    }


def _closing_as_json(network: Network, closing: Floats) -> dict[str, Any]:
    site_count = len(network.current or ()) - len(network.existing)
    return {"sites": site_count, "total": float(closing.sum())}


def _extremes(numbers: Floats) -> dict[str, float]:
    return {"least": float(numbers.min()), "greatest": float(numbers.max())}


def describe_costs(network: Network) -> list[str]:
    """Return a line for each of the four keys that the spec gives."""
    costs = costs_as_json(network)
    lines = []
    if costs["cost"]:
        lines.append(_describe_tariff(costs["cost"]))
    if costs["unit_cost"]:
        lines.append(f"unit_cost: {_describe_range(costs['unit_cost'])} for each unit of demand.")
    if costs["supply"]:
        lines.append(_describe_supply(costs["supply"]))
    if costs["closing_cost"]:
        total = format_mean(costs["closing_cost"]["total"])
        sites = count(costs["closing_cost"]["sites"], "site")
        lines.append(f"closing_cost: {total} in all, at the {sites} that may close.")
    return lines


def _describe_tariff(tariff: dict[str, Any]) -> str:
    at_means = ", with its beliefs at their means" if tariff["beliefs"] else ""
    return (
        f"cost = {tariff['formula']}. It was checked for distances of "
        f"{_describe_range(tariff['distance'])}, where a unit costs "
        f"{_describe_range(tariff['cost'])}{at_means}."
    )


def _describe_supply(supply: dict[str, Any]) -> str:
    sources = [
        f"{source['name']} ({count(source['sites'], 'site')})" for source in supply["sources"]
    ]
    return (
        f"supply: from {list_some(sources)}, at a cost of {supply['formula']}. A leg is "
        f"{_describe_range(supply['distance'])} long, and costs {_describe_range(supply['cost'])} "
        "for each unit."
    )


def _describe_range(extremes: dict[str, float]) -> str:
    least = format_mean(extremes["least"])
    greatest = format_mean(extremes["greatest"])
    return least if least == greatest else f"{least} to {greatest}"


def format_mean(mean: float) -> str:
    """Return a mean or a constant of the network with enough digits to check it by."""
    return NumberFormat.with_at_least_digits(mean, _MEAN_DIGITS).without_zero_decimals([mean])(mean)
