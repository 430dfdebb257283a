"""What was understood of a network, for `urpm check`."""

from typing import Any

from rich.console import Console

from urpm.model.errors import count, some
from urpm.model.families import CONSTANT, RANDOM, UNCERTAIN
from urpm.model.feasibility import unreachable
from urpm.model.network import Links, Network, Pairs
from urpm.model.values import Values
from urpm.outputs.text.numbers import NumberFormat
from urpm.outputs.text.tables import TextTable
from urpm.outputs.text.terminal import say, show_table

_KINDS = (CONSTANT, UNCERTAIN, RANDOM)


def inventory(network: Network) -> dict[str, Any]:
    way, pairs = network.distance, len(network.clients) * len(network.sites)
    if isinstance(way, Links):
        noun = "one-way link" if way.directed else "two-way link"
        distance = f"shortest paths over {count(len(way.tail), noun)}"
    elif isinstance(way, Pairs):
        distance = f"{count(len(way.client), 'client-site pair')}, used as given"
    else:
        distance = f"{way.name}, from coordinates"
    return {
        "network": network.name,
        "p": network.p,
        "clients": len(network.clients),
        "clients_with_demand": len(network.demanding),
        "sites": len(network.sites),
        "existing": [network.sites.ids[j] for j in network.existing],
        "distance": distance,
        "missing_pairs": pairs - len(way.client) if isinstance(way, Pairs) else 0,
        "weights": {kind: network.weights.count(kind) for kind in _KINDS},
        "lengths": {kind: way.lengths.count(kind) for kind in _KINDS},
        "unreachable": unreachable(network),
        "files": list(network.facts),
        "notes": list(network.notes),
    }


def show_inventory(console: Console, network: Network) -> None:
    found = inventory(network)
    idle = found["clients"] - found["clients_with_demand"]
    is_table = isinstance(network.distance, Pairs)
    coordinates = "longitude and latitude" if network.geographic else "x and y"
    lines = {
        "Clients": f"{found['clients']:,}" + (f" ({idle:,} with weight 0)" if idle else ""),
        "Candidate sites": f"{found['sites']:,}",
        "Existing sites": some(found["existing"]) or "none",
        "Sites to open": f"p = {network.p}" if network.p else "not given; use -p",
        "Distance": found["distance"],
        "Missing pairs": f"{found['missing_pairs']:,}" if is_table else "",
        "Coordinates": "none" if network.clients.xy is None else coordinates,
        "Unreachable clients": some(found["unreachable"]) or "none",
    }
    say(console, network.name, "bold")
    for label, text in lines.items():
        if text:
            say(console, text, lead=f"{label + ':':<21}")
    kinds = (("Weights", network.weights), ("Lengths", network.distance.lengths))
    rows = [_value_row(name, values) for name, values in kinds if values.size]
    headers = ["", *map(str.capitalize, _KINDS), "Least mean", "Greatest mean"]
    show_table(console, TextTable("Values", headers, rows, (0,)))
    if network.facts:
        console.print()
        say(console, "Files", "bold")
    for fact in network.facts:
        say(console, fact, lead="- ")


def _value_row(name: str, values: Values) -> list[str]:
    means = values.mean()
    ends = (NumberFormat.like(end, 4, end % 1 == 0)(end) for end in (means.min(), means.max()))
    return [name, *(f"{values.count(kind):,}" for kind in _KINDS), *ends]
