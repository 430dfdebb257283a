"""Find the files that a `file:` stands for: one by its name, or several by a pattern."""

import glob
import os
import re
from pathlib import Path

from urpm.inputs.cells.ids import natural_order
from urpm.inputs.formats.parquet.parts import is_parquet_folder, list_parquet_parts
from urpm.inputs.log import ReadLog
from urpm.inputs.spec.items import Item
from urpm.model.errors import quote

_URL = re.compile(r"[a-z][a-z0-9+.-]+://|/vsi[a-z0-9_]+[/?]", re.IGNORECASE)
_WILDCARD = re.compile(r"[*?]")
_BRACKETS = re.compile(r"\[.+\]")
_EXTENSIONS = re.compile(r"(\.[A-Za-z0-9]+)+$")
_LITTER = re.compile(r"~\$.*|_SUCCESS|_(common_)?metadata|Thumbs\.db|desktop\.ini")
"""What Excel, Spark and Windows leave beside tables. Hidden files never match a pattern anyway."""


def find_files(item: Item, name: str, folder: Path, log: ReadLog) -> list[Path]:
    """Return at least one file for a name or a pattern, with `part2` before `part10`.

    `name` is the text of `item`, and is relative to `folder`. A folder of Parquet files stands for
    its parts. A plain name need not exist, since reading it will tell.
    """
    if _URL.match(name) and not os.path.lexists(folder / name):
        raise item.error(
            f"{quote(name)} is a URL, and only local files are read. Download the file, and give "
            "its path."
        )
    if "\\" in name and not os.path.lexists(folder / name):  # a path written on Windows
        name = name.replace("\\", "/")
    path = folder / name
    if is_parquet_folder(path):
        parts = list_parquet_parts(path, log)
        if not parts:
            raise item.error(f"the folder {path} holds no Parquet file. Save the table again.")
        return parts
    has_wildcard = _WILDCARD.search(name)
    if os.path.lexists(path) or not (has_wildcard or _BRACKETS.search(name)):
        return [path]

    # Brackets are more often part of a name than a choice of characters, so that is tried first.
    with_literal_brackets = name.replace("[", "[[]")
    files = _match_files(folder, with_literal_brackets, log) or _match_files(folder, name, log)
    if not files:
        raise item.error(
            f"no file matches {quote(name)} in {folder.absolute()}. Correct the name or the "
            "pattern, in which * stands for any characters."
        )
    if len(files) == 1 and not has_wildcard:
        log.note(f"There is no {path}, so it was taken for a pattern, which {files[0]} matches.")
    return files


def _match_files(folder: Path, pattern: str, log: ReadLog) -> list[Path]:
    """Return the files that match, and the parts of each Parquet folder that does."""
    pattern = _EXTENSIONS.sub(_any_case_pattern, pattern)
    names = list(set(glob.glob(pattern, root_dir=folder, recursive=True)))  # noqa: PTH207
    files = []
    for position in natural_order(names):
        path = folder / names[position]
        if is_parquet_folder(path):
            files += list_parquet_parts(path, log)
        elif not path.is_dir() and not _LITTER.fullmatch(path.name):
            files.append(path)
    return list(dict.fromkeys(files))


def _any_case_pattern(extension: re.Match[str]) -> str:
    """Return a pattern that matches an extension in any case, such as `.[cC][sS][vV]`."""
    return re.sub("[a-z]", lambda letter: f"[{letter[0]}{letter[0].upper()}]", extension[0].lower())
