"""Open the user's files as data sources, through the readers that the spec will use.

A file with several sheets or layers gives a source for each. Files that are parts of one table,
such as to_A.csv and to_B.csv, become one source, whose path is a pattern: to_*.csv. So do
the sheets of a workbook, if together they are one table of distances or of clients.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase
from os.path import commonprefix
from pathlib import Path

import numpy as np

from urpm.drafting.column import Column, count_pairs, named_weights
from urpm.drafting.ends import find_ends
from urpm.drafting.source import DataSource, SourceKind, stack_sources
from urpm.drafting.totals import without_totals
from urpm.drafting.vocabulary import CLIENTS, LENGTH, OPEN_TODAY, SITES
from urpm.inputs.cells.notation import NUMBER
from urpm.inputs.cells.tables.cell_range import WHOLE_SHEET, CellRange
from urpm.inputs.cells.tables.sheet import HeaderHint
from urpm.inputs.formats.benchmarks.tntp import was_read_as_tntp
from urpm.inputs.formats.decoding import read_text
from urpm.inputs.formats.parquet.parts import is_parquet_folder, list_parquet_parts
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.formats.registry import (
    GEOJSON,
    OPENSTREETMAP,
    ROUTER_REPLY,
    FileFormat,
    find_format,
    usual_section,
)
from urpm.inputs.log import ReadLog
from urpm.model.errors import InputError, list_some
from urpm.model.study_files import SPEC_EXTENSIONS

_SHAPEFILE_SIDECARS = (".dbf", ".shx", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qmd")
_ALL_SHEETS = {"sheet": "*"}
_LINE_GEOMETRY = re.compile(r'"type"\s*:\s*"(Multi)?LineString"')
_PLACE_GEOMETRY = re.compile(r'"type"\s*:\s*"(Multi)?(Point|Polygon)"')
_LEAST_DISTINCT_PAIRS = 0.9
"""Files of pairs are parts of one table if this share of all their rows are different pairs.

Times by car and on foot have the same headers too, but they repeat each other's pairs.
"""


def read_sources(paths: Sequence[Path], left_out: list[str]) -> list[DataSource]:
    """Return the sources in these files, and add a sentence to `left_out` for each one skipped.

    They are in the order of their names, so that nothing depends on the order in which they came.
    """
    distinct_files = {path.resolve(): path for path in map(_main_file, paths)}
    sources = []
    for path in sorted(distinct_files.values(), key=lambda path: (path.name, path.resolve())):
        if path.suffix.lower() in SPEC_EXTENSIONS:
            left_out.append(f"{path.name} is not used: it is a spec, not data.")
            continue
        try:
            for source in _sources_in_file(path, left_out):
                sources += _tables_side_by_side(source)
        except InputError as error:
            if usual_section(path):  # otherwise it may be a licence or a note, beside the data
                raise
            left_out.append(f"{path.name} is not used, since it could not be read: {error}")
    return sources


def read_contents(path: Path, section: str, keys: dict[str, str], *headers: str) -> FileContents:
    """Read a file as this section of a spec would, if it gave these keys and named any headers."""
    cell_range = CellRange.parse(keys["range"]) if "range" in keys else WHOLE_SHEET
    hint = HeaderHint(headers, cell_range=cell_range)
    request = ReadRequest(path, section, keys, hint, ReadLog())
    return _require_format(path, section).read(request)


def merge_split_tables(sources: list[DataSource]) -> list[DataSource]:
    """Return the sources, with the files that are parts of one table merged under a pattern.

    Parts lie in one folder, and have the same extension and headers.
    """
    groups = defaultdict[object, list[DataSource]](list)
    for source in sources:
        if source.kind == "table" and not source.keys:  # a whole file
            headers = tuple(source.folded_headers)
            groups[source.path.parent.resolve(), source.path.suffix, headers].append(source)
        else:
            groups[source].append(source)
    merged = []
    for group in groups.values():
        other_sources = [source for source in sources if source not in group]
        stacked = stack_sources(group, group[0].path) if len(group) > 1 else None
        if stacked and _are_parts_of_one_table(group, stacked, other_sources):
            stacked.path = stacked.path.with_name(_pattern_for(group))
            merged.append(stacked)
        else:
            merged += group
    return merged


def _main_file(path: Path) -> Path:
    """Check that the path can be read, and return it, or the .shp file of which it is a sidecar."""
    fault = _why_unreadable(path)
    if fault:
        raise InputError(f"{path}: {fault}")
    if path.suffix.lower() in _SHAPEFILE_SIDECARS:
        for extension in (".shp", ".SHP"):
            if path.with_suffix(extension).is_file():
                return path.with_suffix(extension)
    return path


def _why_unreadable(path: Path) -> str | None:
    """Return what is wrong with a path and its remedy, or None for a file or a Parquet folder."""
    try:
        if path.is_dir() and not _parquet_parts(path):
            return "this is a folder. Name the files in it."
        if path.is_file() or path.is_dir():
            return None
        if path.exists():
            return "this is not a plain file. Give one."
    except OSError as error:
        return f"cannot be read ({error.strerror}). Name a readable file."
    return "there is no such file. Check its name and folder."


def _parquet_parts(path: Path) -> list[Path]:
    """Return the files of a table that Spark or Dask saved as a folder; none for any other path."""
    return list_parquet_parts(path, ReadLog()) if is_parquet_folder(path) else []


def _require_format(path: Path, section: str) -> FileFormat:
    file_format = find_format(path, section)
    if file_format is None:
        raise InputError(f"{path}: files of this kind are not read. Save it as .csv or .xlsx.")
    return file_format


def _sources_in_file(path: Path, left_out: list[str]) -> list[DataSource]:
    """Return a source for the file, or one for each of its sheets or layers that can be read."""
    parquet_files = _parquet_parts(path)
    if parquet_files:
        parts = [_read_source(file, "vertices", {}) for file in parquet_files]
        alike = [part for part in parts if part.folded_headers == parts[0].folded_headers]
        return [stack_sources(alike, path)]
    file_format = _require_format(path, "vertices")
    if file_format is OPENSTREETMAP:
        return [DataSource(path, "extract")]
    if file_format is GEOJSON:  # or a router's reply, which has the same extension
        return [_read_source(path, _section_for_json(path), {})]
    default_section = "edges" if file_format.sections[0] == "edges" else "vertices"
    readings = _sheets_or_layers(path, file_format, default_section)
    if len(readings) <= 1:
        return [_read_source(path, readings[0][0] if readings else default_section, {})]
    sources = []
    for section, keys in readings:
        try:
            sources.append(_read_source(path, section, keys))
        except InputError as error:
            label = DataSource(path, "table", keys=keys).label
            left_out.append(f"{label} is not used, since it could not be read: {error}")
    headers = [sheet.folded_headers for sheet in sources if "sheet" in sheet.keys]
    if not headers or headers.count(headers[0]) < len(readings):
        return sources
    has_demand = named_weights(sources[0].columns) and CLIENTS.among([path.stem, sources[0].title])
    are_clients = has_demand and _are_named_as_parts(sources, path.stem)
    if are_clients or LENGTH.among(sources[0].table.headers):
        contents = read_contents(path, default_section, _ALL_SHEETS, *sources[0].table.headers)
        stacked = DataSource(path, "table", contents, _ALL_SHEETS)
        are_pairs = LENGTH.among(stacked.table.headers) and find_ends(stacked, [])
        if _are_parts_of_one_table(sources, stacked, []) if are_pairs else are_clients:
            return [stacked]
    return sources


def _tables_side_by_side(source: DataSource) -> list[DataSource]:
    """Return the source, or its blocks between empty columns if it repeats a header."""
    if source.kind != "table" or len(set(source.folded_headers)) == len(source.table.headers):
        return [source]
    numbers = np.asarray(source.table.column_numbers)
    blocks = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    if len(blocks) == 1 or min(map(len, blocks)) == 1:  # a lone column may be notes
        return [source]
    ranges = [str(CellRange.of_columns(block[0], block[-1])) for block in blocks]
    return [_read_source(source.path, "vertices", source.keys | {"range": r}) for r in ranges]


def _sheets_or_layers(
    path: Path, file_format: FileFormat, default_section: str
) -> list[tuple[str, dict[str, str]]]:
    """Return, for each sheet or layer of a file, the section to read it as and the key for it."""
    if "layer" in file_format.keys:
        from urpm.inputs.formats.layers.gis_layers import list_layers
        from urpm.inputs.formats.layers.shapes import LINES

        return [
            ("edges" if kind == LINES else default_section, {"layer": name})
            for name, kind in list_layers(path)
        ]
    if "sheet" in file_format.keys:
        from urpm.inputs.formats.workbooks.workbook import sheet_titles

        return [(default_section, {"sheet": name}) for name in sheet_titles(path)]
    return []


def _section_for_json(path: Path) -> str:
    """Return the section that suits a JSON file: a router's reply, mostly lines, or places."""
    text = read_text(path, ReadLog())[0]
    if '"geometry"' not in text and find_format(path, "distances") is ROUTER_REPLY:
        return "distances"
    has_more_lines = len(_LINE_GEOMETRY.findall(text)) > len(_PLACE_GEOMETRY.findall(text))
    return "edges" if has_more_lines else "vertices"


def _read_source(path: Path, section: str, keys: dict[str, str]) -> DataSource:
    """Read one table as this section would, and refuse it if it has no rows or no header."""
    contents = read_contents(path, section, keys)
    if was_read_as_tntp(contents.table):  # only its columns tell whether it holds links or nodes
        has_links = contents.table.find_column("x") is None
        section = "edges" if has_links else "vertices"
        contents = read_contents(path, section, keys)
    if not len(contents.table):
        raise InputError(f"{contents.table.name}: there are no rows under its header. Add them.")
    headers = contents.table.headers
    is_numbered = len(headers) > 1 and Column.from_names(headers).counts_rows  # as pandas saves it
    if section == "vertices" and all(map(NUMBER.fullmatch, headers)) and not is_numbered:
        raise InputError(
            f"{contents.table.name}: its first row holds only numbers, so it seems to have no "
            "header. Name its columns; in a matrix, give each row and column an id."
        )
    kind: SourceKind = "table"
    if section == "edges":
        kind = "lines" if contents.lines else "graph"
    elif section == "distances":
        kind = "reply"
    return DataSource(path, kind, contents, keys)


def _are_parts_of_one_table(
    group: list[DataSource], stacked: DataSource, other_sources: list[DataSource]
) -> bool:
    """Tell whether files with the same headers, whose rows together are `stacked`, are one table.

    Tables of pairs are, if they hardly share a pair. Clients and sites often have the same columns
    too, so lists of places also need like names, and ids that all differ.
    """
    ends = find_ends(stacked, other_sources)
    if ends:
        return count_pairs(ends.tail, ends.head) >= _LEAST_DISTINCT_PAIRS * len(stacked.table)
    has_ids = any(column.is_distinct for column in without_totals(stacked).id_columns)
    return has_ids and _are_named_as_parts(group)


def _are_named_as_parts(group: list[DataSource], workbook_title: str = "") -> bool:
    """Tell whether titles are numbered or share a role, and none names a role of its own."""
    titles = [source.title for source in group]
    roles = {tuple(role.fits(title) for role in (CLIENTS, SITES, OPEN_TODAY)) for title in titles}
    prefix, suffix = _common_prefix_and_suffix(titles)
    differences = [title.removeprefix(prefix).removesuffix(suffix) for title in titles]
    are_numbered = all(difference.isdecimal() for difference in differences)
    shared_words = f"{workbook_title} {prefix} {suffix}"
    share_a_role = CLIENTS.fits(shared_words) or SITES.fits(shared_words)
    return len(roles) == 1 and (share_a_role or are_numbered)


def _common_prefix_and_suffix(names: list[str]) -> tuple[str, str]:
    """Return what all the names start with, and what the rest of each ends with."""
    prefix = commonprefix(names)  # noqa: RUF071, these are not paths
    reversed_rests = [name[len(prefix) :][::-1] for name in names]
    return prefix, commonprefix(reversed_rests)[::-1]  # noqa: RUF071


def _pattern_for(group: list[DataSource]) -> str:
    """Return a pattern with one `*` that matches these files, and no other in their folder."""
    names = [source.path.name for source in group]
    prefix, suffix = _common_prefix_and_suffix(names)
    patterns = [f"{prefix}*{suffix}"]
    if "." in suffix:  # East and West share "st", which a later file would not
        extension = suffix[suffix.index(".") :]
        patterns.insert(0, f"{prefix}*{extension}")
    folder = group[0].path.parent
    present = [path.name for path in folder.iterdir() if not path.name.startswith(".")]
    for pattern in patterns:
        with_literal_brackets = pattern.replace("[", "[[]")
        matched = {name for name in present if fnmatchcase(name, with_literal_brackets)}
        if matched == set(names):
            return pattern
    mismatched = sorted(matched ^ set(names))
    raise InputError(
        f"{list_some(names)} are parts of one table, but the pattern {pattern} would not read just "
        f"those: it differs by {list_some(mismatched)}. Give all the parts, or move them to a "
        "folder of their own."
    )
