"""The finding of a Parquet table's files.

Spark, Hive, Dask and others save one table as a folder of *parts*. They name the parts as they
like, often with no extension, so a part is known by its first bytes.
"""

import glob
import os
import re
from pathlib import Path

from urpm.inputs.cells.ids import natural_order
from urpm.inputs.log import ReadLog
from urpm.model.errors import count, list_some

PARQUET_EXTENSIONS = (".parquet", ".geoparquet", ".parq", ".pq")
_SIGNATURE = re.compile(rb"PAR[1E].*[\x00-\x08\x15]", re.DOTALL)
"""The mark of a plain or an encrypted file, and then a byte that no text such as PARENT has."""
_SIGNATURE_BYTES = 64  # enough to hold such a byte
_HOUSEKEEPING = re.compile(
    r"(.*/)?(_temporary|_delta_log|_spark_metadata|__MACOSX)/.*"
    r"|(.*/)?(_SUCCESS|_(common_)?metadata|_(started|committed|tmp)[_.][^/]*|~\$[^/]*"
    r"|Thumbs\.db|desktop\.ini|(read[ _-]?me|licen[cs]e)(\.(md|txt|rst))?)"
    r"|.*(\.crc|\._COPYING_|_\$folder\$)",
    re.IGNORECASE,
)
"""The paths, within a folder, of files that are unfinished or that only describe the parts."""


def starts_as_parquet(path: Path) -> bool:
    """Return whether a file's first bytes are Parquet's. It is False if they cannot be read."""
    try:
        if not path.is_file():  # a pipe could not be read again
            return False
        with path.open("rb") as file:
            return bool(_SIGNATURE.match(file.read(_SIGNATURE_BYTES)))
    except (OSError, ValueError):  # reading it will say why
        return False


def is_parquet_folder(path: Path) -> bool:
    """Return whether a path is a folder with the extension of a Parquet file."""
    has_extension = path.suffix.lower() in PARQUET_EXTENSIONS
    return has_extension and os.path.isdir(path)  # noqa: PTH112, never raises


def list_parquet_parts(folder: Path, log: ReadLog) -> list[Path]:
    """Return the parts at any depth, in natural order, and note the files that are not Parquet.

    A file that is named as Parquet counts even if it is damaged, so that reading it will say so.
    """
    names = glob.glob("**/*", root_dir=folder, recursive=True)  # noqa: PTH207, skips hidden files
    parts = []
    skipped_names = []
    for position in natural_order(names):
        name = Path(names[position]).as_posix()
        path = folder / name
        if path.is_dir() or _HOUSEKEEPING.fullmatch(name):
            continue
        if path.suffix.lower() in PARQUET_EXTENSIONS or starts_as_parquet(path):
            parts.append(path)
        elif not path.is_file() or path.stat().st_size:  # Hive leaves empty files for empty parts
            skipped_names.append(name)
    if (folder / "_delta_log").is_dir():
        log.note(
            f"{folder}: this is a Delta Lake table, whose log is not read, so any rows that were "
            "since changed or deleted count too. Save its present rows as plain Parquet."
        )
    if skipped_names:
        log.note(
            f"{folder}: {count(len(skipped_names), 'file')} in it could not be read as Parquet and "
            f"did not count ({list_some(skipped_names)}). Save as Parquet what belongs to the "
            "table, and move the rest out of the folder."
        )
    return parts
