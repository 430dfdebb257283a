"""Write a result as a picture, a report or an export, as the file's extension says."""

from collections.abc import Sequence
from pathlib import Path

from urpm.model.errors import InputError, one_of, quote
from urpm.outputs.exports import allocation_csv, allocation_geojson
from urpm.results.result import Result
from urpm.runs.atomic import replacing, require_writable

PICTURES, REPORTS, EXPORTS = (".png", ".svg", ".pdf"), (".html", ".htm"), (".csv", ".geojson")
PICTURE_KINDS = ("both", "map", "curves")


def require_target(path: Path, extensions: Sequence[str]) -> None:
    if path.suffix.lower() not in extensions:
        raise InputError(
            f"{path}: the extension {quote(path.suffix)} is not one that can be written here. "
            f"End the name in {' or '.join(extensions)}."
        )
    require_writable(path)


def write_picture(shown: Result | Sequence[Result], path: Path, kind: str) -> None:
    one_of("--kind", kind, PICTURE_KINDS)
    from urpm.outputs.pictures.page import picture

    _write(path, picture(shown, kind, path.suffix.lower()[1:]))


def write_report(result: Result, path: Path) -> None:
    from urpm.outputs.report import report_html

    _write(path, report_html(result).encode())


def write_export(result: Result, path: Path) -> None:
    is_table = path.suffix.lower() == ".csv"
    _write(path, (allocation_csv if is_table else allocation_geojson)(result).encode())


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)
