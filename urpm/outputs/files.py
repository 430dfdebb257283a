"""Check the path of an output, and write an answer there as a picture, a report or an export.

The path's extension chooses the file's format. An *artifact* is the .npz file in which urpm stores
an answer, to read it back later.
"""

import logging
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from urpm.model.errors import InputError, option, quote, require_one_of
from urpm.outputs.answers.view import AnswerView
from urpm.outputs.artifacts.npz import is_artifact
from urpm.outputs.exports.csv_files import format_csv
from urpm.runs.atomic import replacing, require_writable

if TYPE_CHECKING:  # matplotlib is slow to import, so it waits until something is drawn
    from matplotlib.figure import Figure

PICTURE_EXTENSIONS = (".png", ".svg", ".pdf")
REPORT_EXTENSIONS = (".html", ".htm")
EXPORT_EXTENSIONS = (".csv", ".xlsx", ".geojson", ".gpkg")
MODEL_EXTENSIONS = (".mps", ".lp")
PICTURE_KINDS = ("both", "map", "curves", "journeys", "loads")
TABLE_NAMES = ("plans", "sites", "clients", "curves", "rules", "costs")
"""The data tables that `--table` offers. Each view says which of them its answer has."""

_COMMAND_THAT_WRITES = {
    **dict.fromkeys(PICTURE_EXTENSIONS, "plot"),
    **dict.fromkeys(REPORT_EXTENSIONS, "report"),
    **dict.fromkeys(EXPORT_EXTENSIONS, "export"),
}


def require_target(path: Path, extensions: Collection[str]) -> None:
    """Raise an `InputError` unless `path` ends in one of `extensions` and can be written."""
    if path.suffix.lower() not in extensions:
        raise InputError(
            f"{path}: the extension {quote(path.suffix)} is not one that can be written here. "
            f"End the name in {' or '.join(extensions)}."
        )
    require_writable(path)


def require_table_target(path: Path) -> None:
    """Raise an `InputError` unless `path` is a CSV file that can be written."""
    if path.suffix.lower() != ".csv":
        raise InputError(
            f"{path}: {option('table')} writes one table as CSV. End the name in .csv, or drop "
            f"{option('table')}."
        )
    require_writable(path)


def require_artifact_target(path: Path) -> None:
    """Raise an `InputError` if an artifact at `path` would replace another kind of file.

    An artifact may have any name. One that suggests a picture, a report or an export gets a note.
    """
    extension = path.suffix.lower()
    command = _COMMAND_THAT_WRITES.get(extension)
    advice = f" `urpm {command}` makes a {extension} file from it." if command else ""
    if extension != ".npz" and path.is_file() and path.stat().st_size and not is_artifact(path):
        raise InputError(
            f"{path}: this file is not a urpm artifact, and would be replaced by one. Give the "
            f"artifact a name that ends in .npz.{advice}"
        )
    if command:
        logging.getLogger("urpm").warning(f"{path}: this will hold a .npz artifact.{advice}")


def write_picture(view: AnswerView[Any], path: Path, kind: str = "both") -> None:
    """Draw the answer's picture of this kind, which is one of `PICTURE_KINDS`, into a file."""
    require_one_of(option("kind"), kind, PICTURE_KINDS)
    from urpm.outputs.pictures.figure import CHART_SIZE, render_picture

    file_type = path.suffix.lower().removeprefix(".")
    _write(view, path, render_picture(view.picture_panels(kind, CHART_SIZE), file_type))


def draw_picture(view: AnswerView[Any], kind: str = "both") -> "Figure":
    """Return the picture that `write_picture` would write, as a matplotlib figure."""
    require_one_of(option("kind"), kind, PICTURE_KINDS)
    from urpm.outputs.pictures.figure import CHART_SIZE, compose_standalone_figure

    return compose_standalone_figure(view.picture_panels(kind, CHART_SIZE))


def write_report(view: AnswerView[Any], path: Path) -> None:
    """Write the answer's report, as one HTML file."""
    from urpm.outputs.report.page import render_report

    _write(view, path, render_report(view.report_page(), view.picture_panels).encode())


def write_export(view: AnswerView[Any], path: Path) -> None:
    """Write the answer for a spreadsheet or a GIS, in the format that the extension names."""
    _write(view, path, view.export_content(path.suffix.lower()))


def write_table(view: AnswerView[Any], path: Path, table_name: str) -> None:
    """Write one of the answer's data tables as CSV."""
    tables = view.data_tables()
    if table_name == "rules" and table_name not in tables:
        raise InputError(
            f"{option('table', table_name)} needs a study whose spec has `rules`, and this one has "
            f"none. Choose one of {', '.join(tables)}. Any bounds on loads are in sites."
        )
    if table_name == "costs" and table_name not in tables:
        raise InputError(
            f"{option('table', table_name)} needs a study whose costs are in money, such as one "
            f"with `cost` or with a `cost` among its `units`. Choose one of {', '.join(tables)}."
        )
    require_one_of(option("table"), table_name, tables)
    _write(view, path, format_csv(tables[table_name]()).encode())


def _write(view: AnswerView[Any], path: Path, content: bytes) -> None:
    """Write the file whole or not at all, and never over a file that the answer was made from."""
    with replacing(path, view.input_files()) as file:
        file.write(content)
