"""What was understood of a network, for `urpm check`."""

from dataclasses import asdict
from typing import Any

from rich.console import Console

from urpm.model.distributions.families import CONSTANT, RANDOM, RECORDED, UNCERTAIN
from urpm.model.distributions.values import Values
from urpm.model.errors import count, list_some
from urpm.model.feasibility import unreachable_clients
from urpm.model.network import Network, Pairs
from urpm.outputs.tables.text_table import TextTable
from urpm.outputs.terminal import say, show_list, show_table
from urpm.outputs.text.numbers import NumberFormat


def _kinds(network: Network) -> tuple[str, ...]:
    return (CONSTANT, UNCERTAIN, RANDOM, *([RECORDED] if network.days else []))


def inventory(network: Network) -> dict[str, Any]:
    way, pairs = network.distance, len(network.clients) * len(network.sites)
    opening = network.opening_costs
    return {
        "network": network.name,
        "p": network.p,
        "rules": _rules(network),
        "clients": len(network.clients),
        "clients_with_demand": len(network.demanding),
        "sites": len(network.sites),
        "existing": [network.sites.ids[j] for j in network.existing],
        "distance": way.in_words,
        "travel": "from_site" if network.from_site else "to_site",
        "missing_pairs": pairs - len(way.client) if isinstance(way, Pairs) else 0,
        "weights": {kind: network.weights.count(kind) for kind in _kinds(network)},
        "lengths": {kind: way.lengths.count(kind) for kind in _kinds(network)},
        "opening_costs": opening and {kind: opening.count(kind) for kind in _kinds(network)},
        "days": network.days or None,
        "correlation": asdict(network.correlation) if network.correlation else None,
        "unreachable": unreachable_clients(network),
        "files": list(network.facts),
        "unused_columns": [
            {"file": table, "columns": list(columns)} for table, columns in network.unused_columns
        ],
        "notes": list(network.notes),
    }


def show_inventory(console: Console, network: Network) -> None:
    found = inventory(network)
    idle = found["clients"] - found["clients_with_demand"]
    is_table = isinstance(network.distance, Pairs)
    coordinates = "longitude and latitude" if network.geographic else "x and y"
    no_p = "the fewest that serve everyone" if network.rules.finds_p else "not given; use -p"
    no_p = "the cheapest number" if network.rules.frees_p else no_p
    is_open_question = network.rules.frees_p or network.rules.finds_p
    units = {"demand": network.terms.demand, "distance": network.terms.distance}
    lines = {
        "Title": network.terms.title,
        "Units": ", ".join(f"{name} in {unit}" for name, unit in units.items() if unit),
        "Clients": f"{found['clients']:,}" + (f" ({idle:,} with weight 0)" if idle else ""),
        "Candidate sites": f"{found['sites']:,}",
        "Existing sites": list_some(found["existing"]) or "none",
        "Sites to open": f"p = {network.p}" if network.p and not is_open_question else no_p,
        "Rules": "; ".join(found["rules"]),
        "Distance": found["distance"],
        "Travel": "from the site to the client" if network.from_site else "",
        "History": count(network.days, network.period) if network.days else "",
        "Correlation": ", ".join(
            f"{key} {value:g}" for key, value in (found["correlation"] or {}).items()
        ),
        "Missing pairs": f"{found['missing_pairs']:,}" if is_table else "",
        "Coordinates": "none" if network.clients.xy is None else coordinates,
        "Unreachable clients": list_some(found["unreachable"]) or "none",
    }
    say(console, network.name, "bold")
    for label, text in lines.items():
        if text:
            say(console, text, lead=f"{label + ':':<21}")
    kinds = network.values.items()
    rows = [
        _value_row(f"{name.capitalize()}s", values, _kinds(network))
        for name, values in kinds
        if values.size
    ]
    headers = ["", *map(str.capitalize, _kinds(network)), "Least mean", "Greatest mean"]
    show_table(console, TextTable("Values", headers, rows, (0,)))
    show_list(console, "Files", network.facts)
    unused = [f"{table}: {', '.join(columns)}" for table, columns in network.unused_columns]
    show_list(console, "Unused columns", unused)


def _rules(network: Network) -> list[str]:
    rules = network.rules
    given = rules.cost_settings
    if rules.within is not None and rules.covering_radius is None:
        given["within"] = rules.within
    found = [f"{name} = {value:g}" for name, value in given.items()]
    found += ["max_distance = least"] if rules.finds_limit else []
    if limits := network.capacities:
        sizes = limits.capacity[limits.capacity < float("inf")]
        level = "their means" if limits.level is None else f"level {limits.level:g}"
        found.append(f"capacities at {count(len(sizes), 'site')}, {sizes.sum():,g} in all")
        found.append(f"loads of {limits.planned_loads.sum():,g} at {level}")
        found += ["split"] if limits.is_split else []
    return found + (
        [f"{count(len(network.current), 'site')} open today"] if network.current else []
    )


def _value_row(name: str, values: Values, kinds: tuple[str, ...]) -> list[str]:
    means = values.mean()
    ends = (NumberFormat.like(end, 4).trimmed([end])(end) for end in (means.min(), means.max()))
    return [name, *(f"{values.count(kind):,}" for kind in kinds), *ends]
