"""The commands that help to write a spec."""

from importlib import resources
from pathlib import Path
from typing import Any

import click

from urpm import api
from urpm.cli import options
from urpm.cli.printing import emit
from urpm.cli.progress_display import Display
from urpm.model.errors import InfeasibleError, InputError
from urpm.model.feasibility import require_feasible
from urpm.model.network import Network
from urpm.outputs.text.check import inventory, show_inventory
from urpm.runs.atomic import replacing


@click.command()
@click.argument("file", type=options.FILE, default="net.yaml")
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
def init(file: Path, force: bool) -> None:
    """Write a commented spec to start from: the paper's example.

    \b
    Examples:
      urpm init
      urpm init towns.yaml
    """
    options.check_output(file)
    if file.exists() and not force:
        raise InputError(f"{file}: this file exists. Choose another name, or add --force.")
    with replacing(file) as target:
        target.write((resources.files("urpm.inputs") / "example.yaml").read_bytes())
    click.echo(f"Wrote {file}. Next: urpm solve {file}")


@click.command()
@options.together(options.network, options.p, options.printing)
def check(net: Path, metric: str | None, p: int | None, style: str, quiet: bool) -> None:
    """Read a network, and say what was understood.

    \b
    Example:
      urpm check net.yaml
    """
    Display(quiet)
    network = api.load(net, metric=metric)
    p = network.p if p is None else p
    try:
        require_feasible(network, len(network.sites) if p is None else p)
    except InfeasibleError:
        _report(style, network)
        raise
    _report(style, network)


def _report(style: str, network: Network) -> None:
    found = inventory(network)
    rows = [{"item": key, "value": value} for key, value in _flat(found)]
    emit(style, lambda console: show_inventory(console, network), found, rows)


def _flat(found: dict[str, Any]) -> list[tuple[str, Any]]:
    pairs: list[tuple[str, Any]] = []
    for key, value in found.items():
        if key == "unused_columns":
            pairs += [(key, f"{own['file']}: {name}") for own in value for name in own["columns"]]
        elif isinstance(value, dict):
            pairs += [(f"{kind}_{key}", number) for kind, number in value.items()]
        else:
            pairs += [(key, entry) for entry in (value if isinstance(value, list) else [value])]
    return pairs
