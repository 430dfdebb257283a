"""The formats of the files that a spec may name. To add one, write its reader and list it here."""

from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from urpm.inputs.formats.reader import FileContents, ReadRequest

_PLACES = ("vertices", "sites", "existing")


class FileFormat(NamedTuple):
    module: str
    """The file in this package that has its `read` function. It is imported on first use."""
    extensions: tuple[str, ...]
    keys: tuple[str, ...]  # the reading keys that it takes
    sections: tuple[str, ...] = (*_PLACES, "edges", "distances")
    """The sections that it can serve, the usual one first."""
    wrong_section: str = ""  # the message for any other

    def read(self, request: ReadRequest) -> FileContents:
        return import_module(f"urpm.inputs.formats.{self.module}").read(request)


_TEXT_KEYS = ("header", "separator", "decimal", "encoding")
_SHAPES = (*_PLACES, "edges")
_NO_DISTANCES = "A layer gives places or streets. Put it under `vertices`, `sites` or `edges`."
_ONLY_STREETS = "An OpenStreetMap extract gives streets. Put it under `edges`."
_ONLY_LINKS = "GraphML gives links. Put it under `edges`."
FORMATS = (  # the first also reads unknown extensions, other than those of `_NOT_TEXT`
    FileFormat("delimited", (".csv", ".tsv"), _TEXT_KEYS),
    FileFormat("tntp", (".tntp",), _TEXT_KEYS, ("edges", "distances", *_PLACES)),
    FileFormat("xlsx", (".xlsx", ".xlsm"), ("sheet", "header", "decimal")),
    FileFormat("geojson", (".geojson", ".json"), ("encoding", "crs"), _SHAPES, _NO_DISTANCES),
    FileFormat("router_replies", (".json",), ("encoding",), ("distances",)),
    FileFormat("gis_layers", (".gpkg", ".shp", ".fgb"), ("layer", "encoding", "crs")),
    FileFormat("osm", (".pbf", ".osm"), ("mode",), ("edges",), _ONLY_STREETS),
    FileFormat("graphml", (".graphml", ".xml"), ("crs",), ("edges", *_PLACES), _ONLY_LINKS),
)
_NOT_TEXT = (".xls", ".ods", ".numbers", ".parquet", ".zip", ".gz")
_TRIED_AS_SPECS = (".json", ".xml", ".xlsm")


def format_of(path: Path, section: str) -> FileFormat | None:
    """By extension, and among those that share it, by section."""
    extension = path.suffix.lower()
    if fitting := [own for own in FORMATS if extension in own.extensions]:
        return next((own for own in fitting if section in own.sections), fitting[0])
    return None if extension in _NOT_TEXT else FORMATS[0]


def usual_section(path: Path) -> str | None:
    """Where a spec would name this file, if its extension shows it to be a table."""
    extension = path.suffix.lower()
    usual = (own.sections[0] for own in FORMATS if extension in own.extensions)
    return None if extension in _TRIED_AS_SPECS else next(usual, None)
