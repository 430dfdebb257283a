"""The commands that show a stored answer: as a picture, as a report or as an export."""

from pathlib import Path

import click

from urpm.api import showing
from urpm.cli import options
from urpm.cli.progress_display import start_display
from urpm.outputs.files import PICTURE_KINDS, TABLE_NAMES

_result_argument = click.argument("result", type=options.FILE)


@click.command()
@_result_argument
@options.output("the picture (.png, .svg or .pdf)", required=True)
@options.flag(
    "--kind",
    PICTURE_KINDS,
    "What to draw; both is the map and the chart that fits.",
    default="both",
)
@options.quiet
def plot(result: Path, output: Path, kind: str, quiet: bool) -> None:
    """Draw a result's map and charts, or a sweep's curve.

    \b
    Examples:
      urpm plot result.npz -o plan.png
      urpm plot result.npz --kind curves -o curves.pdf
    """
    start_display(quiet)
    showing.plot(result, output, kind=kind)


@click.command()
@_result_argument
@options.output("the page (.html)", required=True)
@options.quiet
def report(result: Path, output: Path, quiet: bool) -> None:
    """Write one web page on a result or a sweep, to hand on. The page works offline.

    \b
    Example:
      urpm report result.npz -o report.html
    """
    start_display(quiet)
    showing.report(result, output)


@click.command()
@_result_argument
@options.output("the plan (.csv, .xlsx, .geojson or .gpkg)", required=True)
@options.flag("--table", TABLE_NAMES, "Write this one table, of a result or a sweep, to a .csv.")
@options.quiet
def export(result: Path, output: Path, table: str | None, quiet: bool) -> None:
    """Write the best plan and who it serves, for a spreadsheet or a GIS.

    \b
    Examples:
      urpm export result.npz -o plan.xlsx
      urpm export result.npz -o plan.gpkg
      urpm export result.npz -o curves.csv --table curves
    """
    start_display(quiet)
    showing.export(result, output, table=table)
