"""The formats of the files that a spec may name. To add one, write its reader and list it here."""

from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from urpm.inputs.formats.compression import inner_name, is_compressed
from urpm.inputs.formats.parquet import parts
from urpm.inputs.formats.reader import FileContents, ReadRequest

_PLACES = ("vertices", "sites", "existing", "current")


class FileFormat(NamedTuple):
    module: str
    """The file in this package that has its `read` function. It is imported on first use."""
    extensions: tuple[str, ...]
    keys: tuple[str, ...]  # the reading keys that it takes
    sections: tuple[str, ...] = (*_PLACES, "edges", "distances", "weights", "lengths")
    """The sections that it can serve, the usual one first."""
    wrong_section_message: str = ""  # the message for any other
    can_stack_files: bool = False  # whether the rows of several files can make one table
    packings: tuple[str, ...] | None = None
    """For a format that opens its own path, the compressed forms that it takes. The others read
    through `decoding.py`, which unpacks them all."""

    def read(self, request: ReadRequest) -> FileContents:
        return import_module(f"urpm.inputs.formats.{self.module}").read(request)


_TEXT_KEYS = ("header", "separator", "decimal", "encoding")
_SHAPES = (*_PLACES, "edges")
_NO_DISTANCES = "A layer gives places or streets. Put it under `vertices`, `sites` or `edges`."
_ONLY_STREETS = "An OpenStreetMap extract gives streets. Put it under `edges`."
_ONLY_LINKS = "GraphML gives links. Put it under `edges`."
_LAYER_KEYS, _SHEET_KEYS = ("layer", "encoding", "crs"), ("sheet", "header", "decimal")
_JSON_KEYS = ("encoding", "crs")
FORMATS = (  # the first also reads unknown extensions, other than those of `_NOT_READ`
    FileFormat("delimited", (".csv", ".tsv"), _TEXT_KEYS, can_stack_files=True),
    FileFormat("benchmarks.tntp", (".tntp",), _TEXT_KEYS, ("edges", "distances", *_PLACES)),
    FileFormat(
        "workbooks.workbook",
        (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
        _SHEET_KEYS,
        can_stack_files=True,
    ),
    FileFormat("parquet.table", parts.EXTENSIONS, ("crs",), can_stack_files=True),
    FileFormat(
        "layers.geojson",
        (".geojson", ".json"),
        _JSON_KEYS,
        _SHAPES,
        _NO_DISTANCES,
        can_stack_files=True,
    ),
    FileFormat("routers.replies", (".json",), ("encoding",), ("distances",)),
    FileFormat(
        "layers.gis_layers",
        (".gpkg", ".shp", ".fgb"),
        _LAYER_KEYS,
        can_stack_files=True,
        packings=(".gpkg.zip", ".shp.zip", ".fgb.zip"),
    ),
    FileFormat(
        "openstreetmap.ways",
        (".pbf", ".osm"),
        ("mode",),
        ("edges",),
        _ONLY_STREETS,
        packings=(".osm.gz", ".osm.bz2"),
    ),
    FileFormat("graphml", (".graphml", ".xml"), ("crs",), ("edges", *_PLACES), _ONLY_LINKS),
)
_ARCHIVES = (".tar", ".tgz", ".7z", ".rar", ".gz", ".bz2", ".xz", ".zst", ".zip")  # once unpacked
_NOT_READ = (".numbers", ".feather", ".arrow", *_ARCHIVES)
_TRIED_AS_SPECS = (".json", ".xml", ".xlsm")
_SIDE_FILES = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg-wal", ".gpkg-journal")}


def find_format(path: Path, section: str) -> FileFormat | None:
    """By extension, and among those that share it, by section. None if it cannot be read.

    A compressed file goes by the name of what it holds, so a zip that is unsound is an error.
    """
    extension = _extension(path)
    if not (fitting := [own for own in FORMATS if extension in own.extensions]):
        return None if extension in _NOT_READ else FORMATS[0]
    found = next((own for own in fitting if section in own.sections), fitting[0])
    if is_compressed(path) and found.packings is not None:
        return found if extension + path.suffix.lower() in found.packings else None
    return found


def explain_missing_format(path: Path) -> str:
    """For a file that has no format."""
    extension = _extension(path)
    if extension in _NOT_READ and extension not in _ARCHIVES:
        return f"{extension} files are not read. Save {path.name} as .csv, .xlsx or .parquet."
    inside = f" inside {path.suffix.lower()} files" if is_compressed(path) else ""
    return f"{extension} files are not read{inside}. Unpack {path.name}, and name what it holds."


def usual_section(path: Path) -> str | None:
    """Where a spec would name this file, if its extension shows it to be a table."""
    extension = _extension(path)
    usual = (own.sections[0] for own in FORMATS if extension in own.extensions)
    return None if extension in _TRIED_AS_SPECS else next(usual, None)


def with_side_files(paths: list[Path]) -> list[Path]:
    """Return these files, and those beside them that hold a part of their data."""
    files = list(paths)
    for path in paths:
        if endings := _SIDE_FILES.get(path.suffix.lower()):
            names = {(path.stem + ending).lower() for ending in endings}
            files += sorted(file for file in path.parent.glob("*") if file.name.lower() in names)
    return files


def _extension(path: Path) -> str:
    if parts.starts_as_parquet(path):  # the parts of a folder may have any name
        return ".parquet"
    return inner_name(path).suffix.lower()
