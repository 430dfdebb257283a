"""The commands that show a stored result."""

from pathlib import Path

import click

from urpm import api
from urpm.cli import options
from urpm.cli.progress_display import Display
from urpm.outputs.by_extension import PICTURE_KINDS

_result = click.argument("result", type=options.FILE)


@click.command()
@options.together(_result, options.output("the picture (.png, .svg or .pdf)", required=True))
@options.flag("--kind", PICTURE_KINDS, "What to draw.", default="both")
@options.quiet
def plot(result: Path, output: Path, kind: str, quiet: bool) -> None:
    """Draw the map and the chance distributions, or a sweep's curve.

    \b
    Examples:
      urpm plot result.npz -o plan.png
      urpm plot result.npz --kind curves -o curves.pdf
    """
    Display(quiet)
    api.plot(result, output, kind=kind)


@click.command()
@options.together(_result, options.output("the page (.html)", required=True), options.quiet)
def report(result: Path, output: Path, quiet: bool) -> None:
    """Write one web page to hand on. It needs no network.

    \b
    Example:
      urpm report result.npz -o report.html
    """
    Display(quiet)
    api.report(result, output)


@click.command()
@options.together(_result, options.output("the allocation (.csv or .geojson)", required=True))
@options.quiet
def export(result: Path, output: Path, quiet: bool) -> None:
    """Write which site serves each client, for a spreadsheet or a GIS.

    \b
    Examples:
      urpm export result.npz -o allocation.csv
      urpm export result.npz -o allocation.geojson
    """
    Display(quiet)
    api.export(result, output)
