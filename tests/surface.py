"""Everything that a user's program can depend on, one line each, found by using urpm.

`python tests/surface.py` adds what is new to `surface.txt`.
"""

import dataclasses
import inspect
import json
import re
import tempfile
import typing
from pathlib import Path

import click
import numpy as np
from helpers import PAPER, ROOT, run, run_json, write

import urpm
from urpm.cli.commands import urpm as group
from urpm.model.distributions.families import FAMILIES
from urpm.outputs.files import TABLE_NAMES

RECORD = Path(__file__).with_suffix(".txt")
CLINICS = ROOT / "samples" / "clinics" / "clinics.yaml"
HEALTH = ROOT / "samples" / "health" / "health.yaml"
MONEY = ROOT / "samples" / "warehouses" / "money.yaml"
ATTRIBUTES = {
    "Result": (
        "status",
        "gap",
        "bound",
        "plans",
        "ideal",
        "cdfs",
        "assignment",
        "rules",
        "cost_without_rules",
        "to_dict",
        "to_frames",
    ),
    "Ideal": ("costs", "expected_cost", "quantiles"),
    "Cdfs": ("costs",),
}
KEYED_BY_ID = ("assignment", "site_frequency", "loads")  # JSON objects whose keys are data


def commands():
    """Yield a line for each argument, flag and choice of each command."""
    for name, command in group.commands.items():
        arguments = [param for param in command.params if isinstance(param, click.Argument)]
        for place, argument in enumerate(arguments):
            yield f"command {name}: argument {place} is {argument.name}"
        for option in command.params:
            if isinstance(option, click.Option):
                for flag in option.opts + option.secondary_opts:
                    yield f"command {name}: {flag}"
                for choice in getattr(option.type, "choices", ()):
                    yield f"command {name}: {option.opts[-1]} {choice}"


def python():
    """Yield a line for each public name, parameter and attribute of the library."""
    for name in urpm.__all__:
        yield f"python {name}"
        exported = getattr(urpm, name)
        if inspect.isfunction(exported):
            yield from (f"python {name}: {parameter}" for parameter in _parameters(exported))
    for field in dataclasses.fields(urpm.RankedPlan):
        yield f"python RankedPlan.{field.name}"
    result = urpm.solve(PAPER, samples=16)
    for answer in (result, result.ideal, result.cdfs):
        kind = type(answer).__name__
        yield from (f"python {kind}.{name}" for name in ATTRIBUTES[kind] if hasattr(answer, name))


def _parameters(function):
    """Yield a description of each parameter, and of each public key that `**options` takes."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        if parameter.kind is parameter.VAR_KEYWORD:
            (options,) = typing.get_args(parameter.annotation)
            yield from (f"keyword {key}" for key in options.__annotations__ if key[0] != "_")
        elif parameter.kind is parameter.KEYWORD_ONLY:
            yield f"keyword {parameter.name}{default}"
        else:
            yield f"argument {place} is {parameter.name}{default}"
            if default:  # a call that gives it works as well, as it did if it was once required
                yield f"argument {place} is {parameter.name}"


def spec(folder):
    """Yield a line for each key of the spec, each distribution and each criterion.

    The keys and the criteria are read from the message that refuses an unknown one.
    """
    probes = {"top": "qqqq: 1"}
    for section in ("vertices", "sites", "existing", "edges", "distances"):
        rest = "" if section in ("edges", "distances") else "\nmetric: floor"
        probes[f"{section} file"] = f"{section}: {{file: a.csv, qqqq: 1}}{rest}"
        probes[f"{section} entry"] = f"{section}: [{{qqqq: 1}}]{rest}"
    probes["supply"] = "metric: floor\nsupply: {qqqq: 1}"
    probes["supply file"] = "metric: floor\nsupply: {from: {file: a.csv, qqqq: 1}}"
    probes["supply entry"] = "metric: floor\nsupply: {from: [{qqqq: 1}]}"
    probes["rule"] = "metric: floor\nrules: [{qqqq: 1}]"
    probes["long form"] = "edges: [[a, b, {qqqq: 1}]]"
    for where, text in probes.items():
        message = run("check", write(folder, text)).stderr
        for key in re.search(r"The keys are (.*)\.", message)[1].split(", "):
            yield f"spec {where}: {key}"
    yield from (f"spec distribution: {name}" for name in FAMILIES)
    refusal = run("solve", PAPER, "--criterion", "qqqq").stderr
    for example in re.split(", | or ", re.search(r"Use (.*)\.", refusal)[1]):
        yield f"criterion {example.partition(':')[0]}"


def outputs(folder):
    """Yield a line for each JSON key, CSV column, artifact entry and exported field."""
    stored = {name: folder / f"{name}.npz" for name in ("solve", "ideal", "cdf", "sweep")}
    calls = {name: [name, CLINICS, "--samples", 16, "-o", path] for name, path in stored.items()}
    calls["sweep"] += ["-p", 3]
    calls |= {"rank": ["rank", stored["ideal"], stored["cdf"]], "check": ["check", CLINICS]}
    for name, call in calls.items():
        yield from (f"json {name}: {path}" for path in _key_paths(run_json(*call)))
        header = run(*call, "--format", "csv").stdout.splitlines()[0]
        yield from (f"csv {name}: {column}" for column in header.split(","))
    for name, path in stored.items():
        with np.load(path) as entries:
            yield from (f"artifact {name}: {entry}" for entry in entries.files)
    urpm.export(stored["solve"], folder / "a.csv")
    header = (folder / "a.csv").read_text().splitlines()[0]
    yield from (f"export csv: {column}" for column in header.split(","))
    under_rules = urpm.solve(HEALTH, samples=16)
    yield from (f"json solve: {path}" for path in _key_paths(under_rules.to_dict()))
    in_money = urpm.solve(MONEY, samples=16)
    only_answers = {"rules": [under_rules], "costs": [in_money]}  # that have these tables
    for table in TABLE_NAMES:
        for answer in only_answers.get(table, [stored["solve"], in_money]):
            urpm.export(answer, folder / "a.csv", table=table)
            header = (folder / "a.csv").read_text().splitlines()[0]
            yield from (f"export table {table}: {column}" for column in header.split(","))
    urpm.export(stored["solve"], folder / "a.geojson")
    for feature in json.loads((folder / "a.geojson").read_text())["features"]:
        role = feature["properties"]["role"]
        yield from (f"export geojson {role}: {key}" for key in feature["properties"])


def _key_paths(parsed, prefix=""):
    """Yield the dotted path of every key in parsed JSON, such as "plans.sites"."""
    if isinstance(parsed, list):
        for item in parsed:
            yield from _key_paths(item, prefix)
    elif isinstance(parsed, dict):
        for key, value in parsed.items():
            yield prefix + key
            if key not in KEYED_BY_ID:
                yield from _key_paths(value, f"{prefix}{key}.")


def surface(folder):
    """Return the lines that describe urpm as it is now. `folder` takes scratch files."""
    return {*commands(), *python(), *spec(folder), *outputs(folder)}


def recorded():
    """Return the lines of `surface.txt`."""
    return set(RECORD.read_text("utf-8").splitlines())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        lines = sorted(recorded() | surface(Path(scratch)))
    RECORD.write_text("\n".join(lines) + "\n", encoding="utf-8")
