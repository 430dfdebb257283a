"""Write a result as a picture, a report or an export, as the file's extension says."""

import logging
from collections.abc import Collection
from pathlib import Path

from urpm.model.errors import InputError, quote, require_one_of
from urpm.outputs.artifacts.inputs import inputs_of
from urpm.outputs.artifacts.npz import is_artifact
from urpm.outputs.exports.allocation import allocation_csv
from urpm.outputs.exports.geojson import allocation_geojson
from urpm.outputs.exports.geopackage import geopackage
from urpm.outputs.exports.workbook import workbook
from urpm.results.result import Result
from urpm.runs.atomic import replacing, require_writable

PICTURES, REPORTS = (".png", ".svg", ".pdf"), (".html", ".htm")
EXPORTS = {
    ".csv": allocation_csv,
    ".xlsx": workbook,
    ".geojson": allocation_geojson,
    ".gpkg": geopackage,
}
PICTURE_KINDS = ("both", "map", "curves", "journeys", "loads")
_WRITTEN_BY = {
    extension: command
    for command, extensions in (("plot", PICTURES), ("report", REPORTS), ("export", EXPORTS))
    for extension in extensions
}


def require_target(path: Path, extensions: Collection[str]) -> None:
    if path.suffix.lower() not in extensions:
        raise InputError(
            f"{path}: the extension {quote(path.suffix)} is not one that can be written here. "
            f"End the name in {' or '.join(extensions)}."
        )
    require_writable(path)


def require_artifact_target(path: Path) -> None:
    """An artifact may have any name, but never takes the place of another kind of file."""
    extension = path.suffix.lower()
    command = _WRITTEN_BY.get(extension)
    advice = f" `urpm {command}` makes a {extension} file from it." if command else ""
    if extension != ".npz" and path.is_file() and path.stat().st_size and not is_artifact(path):
        raise InputError(
            f"{path}: this file is not a urpm artifact, and would be replaced by one. Give the "
            f"artifact a name that ends in .npz.{advice}"
        )
    if command:
        logging.getLogger("urpm").warning(f"{path}: this will hold a .npz artifact.{advice}")


def write_picture(shown: Result | list[Result], path: Path, kind: str = "both") -> None:
    require_one_of("--kind", kind, PICTURE_KINDS)
    if kind == "loads" and not isinstance(shown, Result):
        raise InputError("--kind loads draws one plan, and this is a sweep. Solve for one p first.")
    from urpm.outputs.pictures.figure import picture

    _write(shown, path, picture(shown, kind, path.suffix.lower()[1:]))


def write_report(shown: Result | list[Result], path: Path) -> None:
    from urpm.outputs.report.page import report_html

    _write(shown, path, report_html(shown).encode())


def write_export(result: Result, path: Path) -> None:
    _write(result, path, EXPORTS[path.suffix.lower()](result))


def _write(shown: Result | list[Result], path: Path, content: bytes) -> None:
    with replacing(path, inputs_of(shown)) as file:
        file.write(content)
