"""The formats of the files that a spec may name. To add one, write its reader and list it here.

The spec is the YAML file that describes a study. A *section* is the part of it that names a file,
such as `vertices` or `edges`. A *reading key*, such as `sheet`, says how to read that file.
"""

from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from urpm.inputs.formats.compression import inner_name, is_compressed
from urpm.inputs.formats.parquet.parts import PARQUET_EXTENSIONS, starts_as_parquet
from urpm.inputs.formats.reader import FileContents, ReadRequest

_PLACE_SECTIONS = ("vertices", "sites", "existing", "current", "supply")


class FileFormat(NamedTuple):
    """A format of files: how it is recognised, what it may be used for, and who reads it."""

    module: str
    """The module in this package that has its `read` function. It is imported on first use."""
    extensions: tuple[str, ...]
    keys: tuple[str, ...]
    """The reading keys that it takes."""
    sections: tuple[str, ...] = (*_PLACE_SECTIONS, "edges", "distances", "weights", "lengths")
    """The sections that it can serve, the usual one first."""
    wrong_section_message: str = ""
    """What to tell a user who names such a file in any other section."""
    can_stack_files: bool = False
    """Whether the rows of several files can make one table."""
    compressed_extensions: tuple[str, ...] | None = None
    """The compressed forms that it takes, if its reader opens the file itself.

    None is for a reader that goes through `decoding.py`, which unpacks every form.
    """

    def read(self, request: ReadRequest) -> FileContents:
        """Read the requested file with this format's reader."""
        return import_module(f"urpm.inputs.formats.{self.module}").read(request)


_TEXT_KEYS = ("header", "separator", "decimal", "encoding")
DELIMITED_TEXT = FileFormat(
    "delimited",
    extensions=(".csv", ".tsv"),
    keys=(*_TEXT_KEYS, "range"),
    can_stack_files=True,
)
TNTP = FileFormat(
    "benchmarks.tntp",
    extensions=(".tntp",),
    keys=_TEXT_KEYS,
    sections=("edges", "distances", *_PLACE_SECTIONS),
)
TSPLIB = FileFormat(
    "benchmarks.tsplib",
    extensions=(".tsp",),
    keys=(),
    sections=_PLACE_SECTIONS,
    wrong_section_message="A TSPLIB file gives places. Put it under `vertices` or `sites`.",
)
WORKBOOK = FileFormat(
    "workbooks.workbook",
    extensions=(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
    keys=("sheet", "range", "header", "decimal"),
    can_stack_files=True,
)
PARQUET = FileFormat(
    "parquet.table",
    extensions=PARQUET_EXTENSIONS,
    keys=("crs",),
    can_stack_files=True,
)
GEOJSON = FileFormat(
    "layers.geojson",
    extensions=(".geojson", ".json"),
    keys=("encoding", "crs"),
    sections=(*_PLACE_SECTIONS, "edges"),
    wrong_section_message=(
        "A layer gives places or streets. Put it under `vertices`, `sites` or `edges`."
    ),
    can_stack_files=True,
)
ROUTER_REPLY = FileFormat(
    "routers.replies",
    extensions=(".json",),
    keys=("encoding",),
    sections=("distances",),
)
GIS_LAYERS = FileFormat(
    "layers.gis_layers",
    extensions=(".gpkg", ".shp", ".fgb"),
    keys=("layer", "encoding", "crs"),
    can_stack_files=True,
    compressed_extensions=(".gpkg.zip", ".shp.zip", ".fgb.zip"),
)
OPENSTREETMAP = FileFormat(
    "openstreetmap.ways",
    extensions=(".pbf", ".osm"),
    keys=("mode",),
    sections=("edges",),
    wrong_section_message="An OpenStreetMap extract gives streets. Put it under `edges`.",
    compressed_extensions=(".osm.gz", ".osm.bz2"),
)
GRAPHML = FileFormat(
    "graphml",
    extensions=(".graphml", ".xml"),
    keys=("crs",),
    sections=("edges", *_PLACE_SECTIONS),
    wrong_section_message="GraphML gives links. Put it under `edges`.",
)
FORMATS = (
    DELIMITED_TEXT,
    TNTP,
    TSPLIB,
    WORKBOOK,
    PARQUET,
    GEOJSON,
    ROUTER_REPLY,
    GIS_LAYERS,
    OPENSTREETMAP,
    GRAPHML,
)
"""Every format. Of those that share an extension, the first is assumed unless it cannot serve."""

_ARCHIVE_EXTENSIONS = (".tar", ".tgz", ".7z", ".rar", ".gz", ".bz2", ".xz", ".zst", ".zip")
"""A file that still has one of these after it has been unpacked once is not read."""
_UNREAD_TABLE_EXTENSIONS = (".numbers", ".feather", ".arrow")
_TRIED_AS_SPECS = (".json", ".xml", ".xlsm", ".tsp")
"""A file with one of these extensions is not assumed to be a table, if it is given as a spec."""
_SIDE_FILES = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg-wal", ".gpkg-journal")}


def find_format(path: Path, section: str) -> FileFormat | None:
    """Return the format in which to read a file, or None if it cannot be read.

    The extension decides, and the section decides among formats that share one. An unknown
    extension is read as delimited text. A compressed file goes by the name of what it holds, so a
    zip that is unsound raises an InputError.
    """
    extension = _content_extension(path)
    candidates = _formats_with_extension(extension)
    if not candidates:
        is_refused = extension in _UNREAD_TABLE_EXTENSIONS or extension in _ARCHIVE_EXTENSIONS
        return None if is_refused else DELIMITED_TEXT
    serving = [candidate for candidate in candidates if section in candidate.sections]
    file_format = (serving or candidates)[0]
    if (
        is_compressed(path)
        and file_format.compressed_extensions is not None
        and extension + path.suffix.lower() not in file_format.compressed_extensions
    ):
        return None
    return file_format


def explain_missing_format(path: Path) -> str:
    """Return the message for a file for which `find_format` found no format, with its remedy."""
    extension = _content_extension(path)
    if extension in _UNREAD_TABLE_EXTENSIONS:
        return f"{extension} files are not read. Save {path.name} as .csv, .xlsx or .parquet."
    inside = f" inside {path.suffix.lower()} files" if is_compressed(path) else ""
    return f"{extension} files are not read{inside}. Unpack {path.name}, and name what it holds."


def usual_section(path: Path) -> str | None:
    """Return the section that would name this file, or None unless its extension is a table's."""
    extension = _content_extension(path)
    candidates = _formats_with_extension(extension)
    if not candidates or extension in _TRIED_AS_SPECS:
        return None
    return candidates[0].sections[0]


def with_side_files(paths: list[Path]) -> list[Path]:
    """Return these files, and those beside them that hold a part of their data."""
    files = list(paths)
    for path in paths:
        side_extensions = _SIDE_FILES.get(path.suffix.lower())
        if side_extensions:
            names = {(path.stem + extension).lower() for extension in side_extensions}
            files += sorted(file for file in path.parent.glob("*") if file.name.lower() in names)
    return files


def _formats_with_extension(extension: str) -> list[FileFormat]:
    return [file_format for file_format in FORMATS if extension in file_format.extensions]


def _content_extension(path: Path) -> str:
    """Return the extension of what a file holds, in lower case: .csv for towns.CSV.gz."""
    if starts_as_parquet(path):  # the parts of a Parquet folder may have any name
        return ".parquet"
    return inner_name(path).suffix.lower()
