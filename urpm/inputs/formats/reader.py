"""What every format's reader has in common: the request that it takes, and what it returns.

The *spec* is the YAML file that describes a study. Each of its *sections*, such as `vertices` or
`edges`, may name a file. A format's module has a function `read(ReadRequest) -> FileContents`.
"""

from pathlib import Path
from typing import NamedTuple

from urpm.inputs.cells.tables.sheet import HeaderHint
from urpm.inputs.cells.tables.table import Table
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.links.lines import Lines
from urpm.model.arrays import Flags, Ints
from urpm.model.coordinate_systems import (
    CoordinateSystem,
    are_same_system,
    name_beside,
    system_named,
)
from urpm.model.errors import quote

LOCATED_SECTIONS = ("vertices", "sites", "existing", "supply")
"""The sections whose places take their coordinates from a file's geometry."""
OPAQUE_CELL = "[...]"
"""The text of a cell whose value has no text of its own: a list, a record or bytes."""


class ReadRequest(NamedTuple):
    """A file to read, and what the spec says about it."""

    path: Path
    section: str  # the section of the spec that names the file
    keys: dict[str, str]  # those of the format's reading keys, such as `sheet`, that the spec gives
    hint: HeaderHint  # how to recognise the header, and whether the table is a matrix
    log: ReadLog  # takes the notes for the user


class FileContents(NamedTuple):
    """What a file holds: a table, and for a graph or for streets, more about that table's rows."""

    table: Table
    nodes: Table | None = None
    """A graph's nodes, if its file lists them. `table` then holds its links."""
    directions: Ints | None = None
    """Which way each link runs, if the format says: BOTH, FORWARD or BACKWARD."""
    zones: frozenset[str] | None = None
    """The ids of the nodes that no route may pass through, in a format that has such."""
    lines: Lines | None = None
    """The shapes of the rows, if they are streets."""
    unsnappable: Flags | None = None
    """Which rows are tunnels, ferries or the like, to which no place snaps, if the format says."""


def choose_coordinate_system(
    request: ReadRequest, declared: str, default: CoordinateSystem | None
) -> CoordinateSystem | None:
    """Return the system of a file's coordinates, or None for plain x and y.

    The spec's `crs` comes first, then the text that the file `declared`, and then the format's
    `default`. The user gets a note if `crs` overrules the file, or if the file's system is unknown.
    """
    declared_name = declared.strip()
    file_system = system_named(declared_name) if declared_name else None
    if "crs" in request.keys:
        spec_system = system_named(request.keys["crs"])
        if file_system and spec_system and not are_same_system(file_system, spec_system):
            request.log.note(
                f"{request.path} declares {file_system.name}, but was read as "
                f"{name_beside(spec_system, file_system)}, since `crs` says so. `crs` does not "
                "convert: remove it unless the file is wrong."
            )
        return spec_system
    if declared_name and not file_system:
        request.log.note(
            f"{request.path}: its coordinate system {quote(declared)} is unknown, so its points "
            "were read as plain x and y. Name the system with `crs:` for this table in the spec."
        )
        return None
    return file_system or default


def axis_headers(system: CoordinateSystem | None) -> tuple[str, ...]:
    """Return the headers that coordinates in this system get: lon and lat, or else x and y."""
    return ("lon", "lat") if system and system.geographic else ("x", "y")
