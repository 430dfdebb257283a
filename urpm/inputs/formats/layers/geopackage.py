"""What GDAL lets pass in a GeoPackage: damage, stale counts, and values of another type."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from urpm.inputs.formats.layers.files import LayerFiles, damaged, misnamed
from urpm.model.errors import InputError, quote

_MAGIC = b"SQLite format 3\0"
_SELF_CONTAINED = re.compile(
    r"""create\s+virtual\s+table\s+("[^"]*"|'[^']*'|\w+)\s+using\s+(rtree|fts\d)\s*\(""", re.I
)
"""The virtual tables that are mere indexes. Others, such as SpatiaLite's, can read other files."""
_HOUSEKEEPING = re.compile(r"layer_styles|qgis_projects|(gpkgx?|gpkgext|nga|rtree)_.*", re.I)


def checked_copy(files: LayerFiles, dataset: str) -> Path:
    label = files.label(dataset)
    if (start := files.start(dataset, len(_MAGIC))) != _MAGIC:
        raise misnamed(label, "GeoPackage", start)
    copy = files.copy(dataset, dataset, ".gpkg")
    # While QGIS has the file open, saved edits are in the first. The second undoes half an edit.
    for ending in (".gpkg-wal", ".gpkg-journal"):
        if log := files.beside(dataset, ending):
            files.copy(dataset, log, ending)
    try:
        with closing(_connect(copy)) as database:
            _prepare(database, label)
    except sqlite3.Error as error:
        raise damaged(label, error) from None
    return copy


def has_vectors(copy: Path) -> bool:
    """GDAL refuses to open a file of rasters alone, as if it were damaged."""
    with closing(_connect(copy)) as database:
        kinds = {kind for (kind,) in database.execute("SELECT data_type FROM gpkg_contents")}
    return not kinds or not kinds <= {"tiles", "2d-gridded-coverage"}


def is_data(layer: str) -> bool:
    """Whether it is the user's, and not where a program keeps its styles or projects."""
    return not _HOUSEKEEPING.fullmatch(layer)


def stored_shapes(copy: Path, layer: str, column: str) -> int:
    with closing(_connect(copy)) as database:
        query = f"SELECT count(*) FROM {_name(layer)} WHERE length({_name(column)})"
        return int(database.execute(query).fetchone()[0])


def shape_bytes(copy: Path, layer: str, column: str) -> int:
    with closing(_connect(copy)) as database:
        query = f"SELECT total(length({_name(column)})) FROM {_name(layer)}"
        return int(database.execute(query).fetchone()[0])


def misread(copy: Path, layer: str, column: str, numbers: list[Any]) -> dict[int, Any]:
    """By row, the stored values that are not the `numbers` that GDAL gave.

    SQLite lets a column hold anything. GDAL makes it fit: text becomes 0, and digits are lost.
    """
    with closing(_connect(copy)) as database:
        is_table = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND lower(name) = lower(?)"
        if not database.execute(is_table, [layer]).fetchone():
            return {}  # a view's rows need not come in the same order twice
        stored = database.execute(f"SELECT {_name(column)} FROM {_name(layer)} NOT INDEXED")
        pairs = enumerate(zip(stored, numbers, strict=True))
        return {row: own for row, ((own,), number) in pairs if own is not None and own != number}


def _connect(copy: Path) -> sqlite3.Connection:
    database = sqlite3.connect(copy, isolation_level=None)
    database.text_factory = lambda data: data.decode("utf-8", "replace")
    database.execute("PRAGMA synchronous = OFF")
    return database


def _prepare(database: sqlite3.Connection, label: str) -> None:
    tables = database.execute("SELECT name, rootpage, sql FROM sqlite_master WHERE type = 'table'")
    names = set()
    for name, page, sql in tables.fetchall():
        names.add(name.lower())
        if not page and not _SELF_CONTAINED.match(sql):
            raise InputError(
                f"{label}: its table {quote(name)} is virtual, and may draw on other files. "
                "Export the layer to a new GeoPackage."
            )
    if not names >= {"gpkg_contents", "gpkg_spatial_ref_sys"}:
        raise InputError(
            f"{label}: this is an SQLite database, but not a GeoPackage. "
            "Export the layer as a GeoPackage."
        )
    database.execute("PRAGMA journal_mode = DELETE")
    database.execute("PRAGMA ignore_check_constraints = ON")
    (verdict,) = database.execute("PRAGMA quick_check(1)").fetchone()
    if verdict.startswith("***"):  # the other faults are of constraints, and lose nothing
        raise damaged(label, "its pages do not fit together")
    # Reading stops at the count that is kept here, which other programs leave stale.
    if "gpkg_ogr_contents" in names:
        database.execute("DELETE FROM gpkg_ogr_contents")
    # One layer of solids, such as buildings, would keep pyogrio from listing the others.
    if "gpkg_geometry_columns" in names:
        database.execute(
            "DELETE FROM gpkg_contents WHERE table_name IN (SELECT table_name FROM "
            "gpkg_geometry_columns WHERE geometry_type_name IN ('TIN', 'POLYHEDRALSURFACE'))"
        )


def _name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
