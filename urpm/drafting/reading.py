"""Open the user's files, through the readers that the spec will use."""

import re
from collections.abc import Sequence
from pathlib import Path

from urpm.drafting.source import DataSource, Kind, stacked
from urpm.inputs.cells.notation import NUMBER
from urpm.inputs.cells.sheet import HeaderHint
from urpm.inputs.formats.decoding import read_text
from urpm.inputs.formats.parquet.parts import is_parquet_folder, list_parquet_parts
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.formats.registry import FileFormat, find_format, usual_section
from urpm.inputs.log import ReadLog
from urpm.model.errors import InputError

SPEC_EXTENSIONS = (".yaml", ".yml")
_SIDECARS = (".dbf", ".shx", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qmd")
_LINE_GEOMETRY = re.compile(r'"type"\s*:\s*"(Multi)?LineString"')
_PLACE_GEOMETRY = re.compile(r'"type"\s*:\s*"(Multi)?(Point|Polygon)"')


def read_sources(paths: Sequence[Path], left_out: list[str]) -> list[DataSource]:
    """In the order of their names, so that nothing depends on the order in which they came."""
    files = {own.resolve(): own for own in map(_main_file, paths)}
    sources = []
    for path in sorted(files.values(), key=lambda own: (own.name, own.resolve())):
        if path.suffix.lower() in SPEC_EXTENSIONS:
            left_out.append(f"{path.name} is not used: it is a spec, not data.")
            continue
        try:
            sources += _sources_in(path, left_out)
        except InputError as error:
            if usual_section(path):  # otherwise it may be a licence or a note, beside the data
                raise
            left_out.append(f"{path.name} is not used, since it could not be read: {error}")
    return sources


def read_contents(path: Path, section: str, keys: dict[str, str]) -> FileContents:
    request = ReadRequest(path, section, keys, HeaderHint(()), ReadLog())
    return _format(path, section).read(request)


def _main_file(path: Path) -> Path:
    """A shapefile's other parts stand for it."""
    if fault := _fault(path):
        raise InputError(f"{path}: {fault}")
    if path.suffix.lower() in _SIDECARS:
        return next(filter(Path.is_file, map(path.with_suffix, (".shp", ".SHP"))), path)
    return path


def _fault(path: Path) -> str:
    try:
        if path.is_dir() and not _parquet_parts(path):
            return "this is a folder. Name the files in it."
        if path.exists():
            return "" if path.is_file() or path.is_dir() else "this is not a plain file. Give one."
    except OSError as error:
        return f"cannot be read ({error.strerror}). Name a readable file."
    if path.suffix.lower() in SPEC_EXTENSIONS:
        return "there is no such file. If it is the spec to write, name it before --from."
    return "there is no such file. Check its name and folder."


def _parquet_parts(path: Path) -> list[Path]:
    """Spark and Dask save a table as a folder."""
    return list_parquet_parts(path, ReadLog()) if is_parquet_folder(path) else []


def _format(path: Path, section: str) -> FileFormat:
    if (found := find_format(path, section)) is None:
        raise InputError(f"{path}: files of this kind are not read. Save it as .csv or .xlsx.")
    return found


def _sources_in(path: Path, left_out: list[str]) -> list[DataSource]:
    if files := _parquet_parts(path):
        pieces = [_source(own, "vertices", {}) for own in files]
        return [stacked([own for own in pieces if own.headers == pieces[0].headers], path)]
    file_format = _format(path, "vertices")
    if file_format.module == "openstreetmap.ways":
        return [DataSource(path, "extract")]
    if file_format.module == "layers.geojson":
        return [_source(path, _json_section(path), {})]
    parts: list[tuple[str, dict[str, str]]] = []
    section = "edges" if file_format.sections[0] == "edges" else "vertices"
    if "layer" in file_format.keys:
        from urpm.inputs.formats.layers.gis_layers import list_layers

        layers = list_layers(path)
        parts = [("edges" if kind == "lines" else section, {"layer": n}) for n, kind in layers]
    elif "sheet" in file_format.keys:
        from urpm.inputs.formats.workbooks.workbook import sheet_titles

        parts = [(section, {"sheet": name}) for name in sheet_titles(path)]
    if len(parts) <= 1:
        return [_source(path, parts[0][0] if parts else section, {})]
    sources = []
    for section, keys in parts:
        try:
            sources.append(_source(path, section, keys))
        except InputError as error:
            label = DataSource(path, "table", keys=keys).label
            left_out.append(f"{label} is not used, since it could not be read: {error}")
    return sources


def _json_section(path: Path) -> str:
    text = read_text(path, ReadLog())[0]
    if '"geometry"' not in text and _format(path, "distances").module == "routers.replies":
        return "distances"
    has_more_lines = len(_LINE_GEOMETRY.findall(text)) > len(_PLACE_GEOMETRY.findall(text))
    return "edges" if has_more_lines else "vertices"


def _source(path: Path, section: str, keys: dict[str, str]) -> DataSource:
    contents = read_contents(path, section, keys)
    if contents.table.how_read.startswith("TNTP"):  # whatever its extension, of links or of nodes
        has_links = contents.table.find_column("x") is None
        section = "edges" if has_links else "vertices"
        contents = read_contents(path, section, keys)
    if not len(contents.table):
        raise InputError(f"{contents.table.name}: there are no rows under its header. Add them.")
    if section == "vertices" and all(map(NUMBER.fullmatch, contents.table.headers)):
        raise InputError(
            f"{contents.table.name}: its first row holds only numbers, so it seems to have no "
            "header. Name its columns; in a matrix, give each row and column an id."
        )
    kinds: dict[str, Kind] = {"edges": "lines" if contents.lines else "graph", "distances": "reply"}
    return DataSource(path, kinds.get(section, "table"), contents, keys)
