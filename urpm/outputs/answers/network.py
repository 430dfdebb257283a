"""How a checked network is shown: what `urpm check` understood of a spec and its files.

A network's *values* are its weights, lengths and opening costs. Each is of one kind: constant,
uncertain (an expert's belief), random (known from data), mixed (a random value times a belief) or
recorded (given day by day).
"""

from dataclasses import asdict, dataclass
from typing import Any

from urpm.model.distributions.families import CONSTANT, MIXED, RANDOM, RECORDED, UNCERTAIN
from urpm.model.distributions.values import Values
from urpm.model.errors import count, list_some
from urpm.model.feasibility import unreachable_clients
from urpm.model.formula_records import FormulaRecord
from urpm.model.network import Network, Pairs
from urpm.model.rules import ANYWHERE
from urpm.model.study_files import StudyFiles
from urpm.model.units import UNIT_KEYS
from urpm.outputs.answers.view import AnswerView, CsvRow, register_view
from urpm.outputs.sections import BulletList, Paragraph, TerminalSection, TextTable
from urpm.outputs.text.assumptions import describe_parameter
from urpm.outputs.text.checked_costs import costs_as_json, describe_costs, format_mean
from urpm.outputs.text.checked_rules import (
    describe_load_bounds,
    describe_plan_rules,
    plan_rules_as_json,
)

_LABEL_WIDTH = 21  # letters: the longest label, its colon and a space


@dataclass(frozen=True)
class CheckedNetwork:
    """The answer of `urpm check`. A bare `Network` is a question, so it has no view."""

    network: Network


@register_view
class NetworkView(AnswerView[CheckedNetwork]):
    """The view of a `CheckedNetwork`, which can only be printed."""

    kind = "network"

    @staticmethod
    def accepts(answer: object) -> bool:
        return isinstance(answer, CheckedNetwork)

    def terminal_sections(self) -> list[TerminalSection]:
        """Return a line for each fact, a table of the values, and lists of what was read."""
        network = self.answer.network
        fact_lines = [
            Paragraph(text, label=f"{label}:".ljust(_LABEL_WIDTH))
            for label, text in _describe_facts(network).items()
            if text
        ]
        unused = [f"{table}: {', '.join(columns)}" for table, columns in network.unused_columns]
        return [
            Paragraph(network.name, "bold"),
            *fact_lines,
            _build_values_table(network),
            BulletList("Costs", describe_costs(network)),
            BulletList("Rules on plans", describe_plan_rules(network)),
            BulletList("Parameters", [*map(describe_parameter, network.parameters)]),
            BulletList("Formulas", [*map(_describe_formula, network.formulas)]),
            BulletList("Files", network.facts),
            BulletList("Unused columns", unused),
        ]

    def json_content(self) -> dict[str, Any]:
        return _take_inventory(self.answer.network)

    def csv_rows(self) -> list[CsvRow]:
        """Return the JSON flattened into the columns `item` and `value`, one value to a row."""
        pairs: list[tuple[str, Any]] = []
        for key, content in self.json_content().items():
            if key == "unused_columns":
                for table in content:
                    pairs += [(key, f"{table['file']}: {column}") for column in table["columns"]]
            elif key == "plan_rules":
                pairs += [(key, line) for line in describe_plan_rules(self.answer.network)]
            elif key == "costs":
                pairs += [(key, line) for line in describe_costs(self.answer.network)]
            elif key == "parameters":
                pairs += [(key, f"{name} = {text}") for name, text in content.items()]
            elif key == "formulas":
                pairs += [
                    (key, _describe_formula(record)) for record in self.answer.network.formulas
                ]
            elif isinstance(content, dict):
                pairs += [(f"{inner_key}_{key}", number) for inner_key, number in content.items()]
            elif isinstance(content, list):
                pairs += [(key, element) for element in content]
            else:
                pairs.append((key, content))
        return [{"item": name, "value": cell} for name, cell in pairs]

    def input_files(self) -> list[StudyFiles]:
        return list(self.answer.network.inputs)


def _take_inventory(network: Network) -> dict[str, Any]:
    """Return the network's counts, rules and notes, under the keys that the JSON has."""
    opening_costs = _given_values(network).get("opening cost")
    return {
        "network": network.name,
        "p": network.p,
        "rules": _describe_rules(network),
        "plan_rules": plan_rules_as_json(network),
        "clients": len(network.clients),
        "clients_with_demand": len(network.demanding),
        "sites": ANYWHERE if network.sites_anywhere else len(network.sites),
        "existing": [network.sites.ids[site] for site in network.existing],
        "distance": network.distance.in_words,
        "travel": "from_site" if network.from_site else "to_site",
        "missing_pairs": _count_missing_pairs(network),
        "weights": _count_by_kind(network, network.weights),
        "lengths": _count_by_kind(network, network.distance.lengths),
        "opening_costs": _count_by_kind(network, opening_costs) if opening_costs else None,
        "costs": costs_as_json(network),
        "days": network.days or None,
        "correlation": asdict(network.correlation) if network.correlation else None,
        "parameters": {parameter.name: parameter.text for parameter in network.parameters},
        "formulas": [formula._asdict() for formula in network.formulas],
        "unreachable": unreachable_clients(network),
        "files": list(network.facts),
        "unused_columns": [
            {"file": table, "columns": list(columns)} for table, columns in network.unused_columns
        ],
        "notes": list(network.notes),
    }


def _given_values(network: Network) -> dict[str, Values]:
    """Return the network's values by their noun. Sites anywhere share a single opening cost."""
    if not (network.sites_anywhere and network.opening_costs):
        return network.values
    shared_cost = network.opening_costs.mean().max(keepdims=True)  # an existing site's is 0
    return network.values | {"opening cost": Values.constant(shared_cost)}


def _count_missing_pairs(network: Network) -> int:
    """Count the (client, site) pairs that a table of distances leaves out. Others leave none."""
    if not isinstance(network.distance, Pairs):
        return 0
    return len(network.clients) * len(network.sites) - len(network.distance.client)


def _kinds_of_value(network: Network) -> list[str]:
    kinds = [CONSTANT, UNCERTAIN, RANDOM]
    if network.count(MIXED):
        kinds.append(MIXED)
    return [*kinds, RECORDED] if network.days else kinds


def _count_by_kind(network: Network, values: Values) -> dict[str, int]:
    counts = values.count_by_kind()
    return {kind: counts.get(kind, 0) for kind in _kinds_of_value(network)}


def _describe_facts(network: Network) -> dict[str, str | None]:
    """Return the terminal's line on each subject, by its label. An empty one is not printed."""
    inventory = _take_inventory(network)
    clients = f"{inventory['clients']:,}"
    idle_clients = inventory["clients"] - inventory["clients_with_demand"]
    if idle_clients:
        clients += f" ({idle_clients:,} with weight 0)"
    units = {quantity: getattr(network.title_and_units, quantity) for quantity in UNIT_KEYS}
    correlations = inventory["correlation"] or {}
    has_distance_table = isinstance(network.distance, Pairs)
    return {
        "Title": network.title_and_units.title,
        "Units": ", ".join(f"{quantity} in {unit}" for quantity, unit in units.items() if unit),
        "Clients": clients,
        "Candidate sites": ANYWHERE if network.sites_anywhere else f"{inventory['sites']:,}",
        "Existing sites": list_some(inventory["existing"]) or "none",
        "Sites to open": _describe_p(network),
        "Rules": "; ".join(inventory["rules"]),
        "Distance": inventory["distance"],
        "Travel": "from the site to the client" if network.from_site else "",
        "History": count(network.days, network.period) if network.days else "",
        "Correlation": ", ".join(f"{group} {size:g}" for group, size in correlations.items()),
        "Missing pairs": f"{inventory['missing_pairs']:,}" if has_distance_table else "",
        "Coordinates": _describe_coordinates(network),
        "Unreachable clients": list_some(inventory["unreachable"]) or "none",
    }


def _describe_coordinates(network: Network) -> str:
    kind = "longitude and latitude" if network.geographic else "x and y"
    if network.clients.xy is not None:
        return kind
    return "none" if network.sites.xy is None else f"{kind}, of the sites only"


def _describe_p(network: Network) -> str:
    """Say how many sites are to open, or how that number will be found."""
    if network.rules.frees_p:
        return "the cheapest number"
    if network.rules.finds_p:
        return "the fewest that serve everyone"
    return f"p = {network.p}" if network.p else "not given; use -p"


def _describe_rules(network: Network) -> list[str]:
    """Return a phrase for each limit, for what sites may hold, and for today's sites."""
    rules = network.rules
    settings: dict[str, float | str] = dict(rules.cost_settings)
    settings.pop("cost", None)  # which has a line among the costs
    if rules.within is not None and rules.covering_radius is None:
        settings["within"] = rules.within
    if rules.finds_limit:
        settings["max_distance"] = "least"
    phrases = [
        f"{name} = {setting}" if isinstance(setting, str) else f"{name} = {setting:g}"
        for name, setting in settings.items()
    ]
    capacities = network.capacities
    if capacities:
        finite = capacities.capacity[capacities.capacity < float("inf")]
        level = "their means" if capacities.level is None else f"level {capacities.level:g}"
        if capacities.has_capacity:
            phrases.append(f"capacities at {count(len(finite), 'site')}, {finite.sum():,g} in all")
        phrases += describe_load_bounds(capacities)
        phrases.append(f"loads of {capacities.planned_loads.sum():,g} at {level}")
        if capacities.is_split:
            phrases.append("split")
    if network.current:
        phrases.append(f"{count(len(network.current), 'site')} open today")
    return phrases


def _build_values_table(network: Network) -> TextTable:
    """Return a table of how many values are of each kind, with their least and greatest means."""
    rows = []
    for name, values in _given_values(network).items():
        if not values.size:
            continue
        counts = [f"{number:,}" for number in _count_by_kind(network, values).values()]
        means = values.mean()
        extremes = [format_mean(means.min()), format_mean(means.max())]
        label = f"{name.capitalize()}s"
        if name == "opening cost" and network.sites_anywhere:
            label = "Opening cost for each new site"
        rows.append([label, *counts, *extremes])
    kinds = [kind.capitalize() for kind in _kinds_of_value(network)]
    return TextTable("Values", ["", *kinds, "Least mean", "Greatest mean"], rows, text_columns=[0])


def _describe_formula(record: FormulaRecord) -> str:
    """Say what a formula came to: in its first row, and from the least mean to the greatest."""
    least = format_mean(record.least_mean)
    greatest = format_mean(record.greatest_mean)
    means = f"{least} in all" if least == greatest else f"from {least} to {greatest} over"
    return (
        f"{record.table}: {record.key} = {record.formula}. In {record.first_row} it is "
        f"{record.first_value}. Its mean is {means} {count(record.rows, 'value')}."
    )
