"""What a format's `read` function is given, and what it returns."""

from pathlib import Path
from typing import NamedTuple

from urpm.inputs.cells.sheet import HeaderHint
from urpm.inputs.cells.table import Table
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.lines import Lines
from urpm.model.arrays import Flags, Ints

LOCATED_SECTIONS = ("vertices", "sites", "existing")
"""The sections whose places take their coordinates from a file's geometry."""


class ReadRequest(NamedTuple):
    path: Path
    section: str
    keys: dict[str, str]  # those of the format's reading keys that the spec gives
    hint: HeaderHint
    log: ReadLog


class FileContents(NamedTuple):
    table: Table
    nodes: Table | None = None  # where `table` holds the links of a graph that lists its nodes too
    directions: Ints | None = None  # which way each of those links runs, if the format says
    zones: frozenset[str] | None = None  # as in `Connections`
    lines: Lines | None = None  # where the rows of `table` are streets with a shape
    unsnappable: Flags | None = None  # as in `Connections`, where the format says
