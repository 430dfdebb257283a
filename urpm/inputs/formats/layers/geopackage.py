"""Checks for what GDAL lets pass in a GeoPackage: damage, stale counts, values of another type.

A GeoPackage is an SQLite database with a table for each layer, so these checks query it directly.
`copy` is always the path of a private copy, which may be changed, and which GDAL then reads.
"""

import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from urpm.inputs.formats.layers.files import LayerFiles, damaged_error, misnamed_error
from urpm.model.errors import InputError, quote

_SIGNATURE = b"SQLite format 3\0"
_VIRTUAL_INDEX = re.compile(
    r"""create\s+virtual\s+table\s+("[^"]*"|'[^']*'|\w+)\s+using\s+(rtree|fts\d)\s*\(""", re.I
)
"""The virtual tables that are mere indexes. Others, such as SpatiaLite's, can read other files."""
_HOUSEKEEPING = re.compile(r"layer_styles|qgis_projects|(gpkgx?|gpkgext|nga|rtree)_.*", re.I)
_RASTER_TYPES = {"tiles", "2d-gridded-coverage"}


def make_checked_copy(files: LayerFiles, dataset: str) -> Path:
    """Copy a GeoPackage with its journals, check it, ready it for GDAL, and return its path."""
    label = files.label(dataset)
    first_bytes = files.read_start(dataset, len(_SIGNATURE))
    if first_bytes != _SIGNATURE:
        raise misnamed_error(label, "GeoPackage", first_bytes)
    copy = files.make_copy(dataset, dataset, ".gpkg")
    # While QGIS has the file open, saved edits are in the first. The second undoes half an edit.
    for ending in (".gpkg-wal", ".gpkg-journal"):
        journal = files.find_side_file(dataset, ending)
        if journal:
            files.make_copy(dataset, journal, ending)
    try:
        with closing(_connect(copy)) as database:
            table_names = _checked_table_names(database, label)
            _require_sound_pages(database, label)
            _remove_obstacles(database, table_names)
    except sqlite3.Error as error:
        raise damaged_error(label, error) from None
    return copy


def holds_only_rasters(copy: Path) -> bool:
    """Return whether it holds rasters alone. GDAL refuses such a file, as if it were damaged."""
    with closing(_connect(copy)) as database:
        data_types = {kind for (kind,) in database.execute("SELECT data_type FROM gpkg_contents")}
    return bool(data_types) and data_types <= _RASTER_TYPES


def is_housekeeping(layer: str) -> bool:
    """Return whether a layer only holds a program's styles, projects or indexes."""
    return bool(_HOUSEKEEPING.fullmatch(layer))


def count_stored_shapes(copy: Path, layer: str, geometry_column: str) -> int:
    """Return how many of a layer's rows have any bytes in their geometry."""
    with closing(_connect(copy)) as database:
        query = f"SELECT count(*) FROM {sql_name(layer)} WHERE length({sql_name(geometry_column)})"
        return int(database.execute(query).fetchone()[0])


def count_shape_bytes(copy: Path, layer: str, geometry_column: str) -> int:
    """Return the bytes of all a layer's geometries together."""
    with closing(_connect(copy)) as database:
        query = f"SELECT total(length({sql_name(geometry_column)})) FROM {sql_name(layer)}"
        return int(database.execute(query).fetchone()[0])


def find_misread_values(
    copy: Path, layer: str, column: str, gdal_numbers: list[Any]
) -> dict[int, Any]:
    """Return, by row, the stored values of a column that are not the numbers that GDAL gave.

    SQLite lets a column hold anything. GDAL makes it fit: text becomes 0, and digits are lost.
    """
    with closing(_connect(copy)) as database:
        is_table = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND lower(name) = lower(?)"
        if not database.execute(is_table, [layer]).fetchone():
            return {}  # a view's rows need not come in the same order twice
        rows = database.execute(f"SELECT {sql_name(column)} FROM {sql_name(layer)} NOT INDEXED")
        return {
            row: stored
            for row, ((stored,), number) in enumerate(zip(rows, gdal_numbers, strict=True))
            if stored is not None and stored != number
        }


def sql_name(name: str) -> str:
    """Return the name of a table or a column, quoted for use in SQL."""
    return '"' + name.replace('"', '""') + '"'


def _connect(copy: Path) -> sqlite3.Connection:
    database = sqlite3.connect(copy, isolation_level=None)
    database.text_factory = lambda data: data.decode("utf-8", "replace")
    database.execute("PRAGMA synchronous = OFF")
    return database


def _checked_table_names(database: sqlite3.Connection, label: str) -> set[str]:
    """Return the tables' names in lower case, if it is a GeoPackage that reads no other file."""
    tables = database.execute("SELECT name, rootpage, sql FROM sqlite_master WHERE type = 'table'")
    names = set()
    for name, root_page, definition in tables.fetchall():
        names.add(name.lower())
        is_virtual = not root_page
        if is_virtual and not _VIRTUAL_INDEX.match(definition):
            raise InputError(
                f"{label}: its table {quote(name)} is virtual, and may draw on other files. "
                "Export the layer to a new GeoPackage."
            )
    if not names >= {"gpkg_contents", "gpkg_spatial_ref_sys"}:
        raise InputError(
            f"{label}: this is an SQLite database, but not a GeoPackage. "
            "Export the layer as a GeoPackage."
        )
    return names


def _require_sound_pages(database: sqlite3.Connection, label: str) -> None:
    """Fold any write-ahead log into the database, and refuse it if its pages are damaged."""
    database.execute("PRAGMA journal_mode = DELETE")
    database.execute("PRAGMA ignore_check_constraints = ON")
    (verdict,) = database.execute("PRAGMA quick_check(1)").fetchone()
    if verdict.startswith("***"):  # the other faults are of constraints, and lose nothing
        raise damaged_error(label, "its pages do not fit together")


def _remove_obstacles(database: sqlite3.Connection, table_names: set[str]) -> None:
    """Delete the bookkeeping that would keep GDAL from reading all the layers and their rows."""
    # Reading stops at the count that is kept here, which other programs leave stale.
    if "gpkg_ogr_contents" in table_names:
        database.execute("DELETE FROM gpkg_ogr_contents")
    # One layer of solids, such as buildings, would keep pyogrio from listing the others.
    if "gpkg_geometry_columns" in table_names:
        database.execute(
            "DELETE FROM gpkg_contents WHERE table_name IN (SELECT table_name FROM "
            "gpkg_geometry_columns WHERE geometry_type_name IN ('TIN', 'POLYHEDRALSURFACE'))"
        )
