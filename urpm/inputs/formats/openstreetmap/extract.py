"""Vet an OpenStreetMap file for osmium, which has no limits and skips what editors add to XML."""

import bz2
import gzip
import mmap
import os
import shutil
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from io import BufferedIOBase
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Any, NoReturn
from xml.parsers import expat

from urpm.inputs import limits
from urpm.inputs.formats.openstreetmap.pbf_blocks import PBF_MARK, block_sizes
from urpm.model.errors import InputError, quote, suggest_nearest
from urpm.model.memory import require_memory

SMALLER = "Cut out a smaller area with `osmium extract`, or keep only its streets as a .pbf."
_CHUNK_BYTES = 1 << 20
_IS_WINDOWS = sys.platform == "win32"


@dataclass
class Extract:
    """A plain local file, and what osmium would not tell of it."""

    path: Path  # absolute, since osmium fetches a name like a URL and takes "-" for standard input
    format: str
    deleted: dict[str, set[int]] = field(
        default_factory=lambda: {"node": set(), "way": set(), "relation": set()}
    )
    has_located_ways: bool = False  # whether ways carry their own nodes' coordinates


@contextmanager
def open_extract(path: Path) -> Iterator[Extract]:
    """The content decides the format, whatever the name."""
    with ExitStack() as stack:
        try:
            extract = _vetted(path, stack)
        except FileNotFoundError:
            near = suggest_nearest(
                path.name, (p.name for p in path.parent.glob("*")), "Check the path."
            )
            raise InputError(f"{path}: there is no such file. {near}") from None
        except InputError:
            raise
        except (OSError, EOFError, ValueError, LookupError, zlib.error, expat.ExpatError) as error:
            if reason := getattr(error, "strerror", None):
                message = f"{path}: cannot be read ({reason}). Name a readable file."
                raise InputError(message) from None
            raise damaged(path, error) from None
        yield extract


@contextmanager
def osmium_file(osmium: Any, extract: Extract) -> Iterator[Any]:
    """Yield the extract as an object that osmium can read, whatever letters its path has.

    If osmium cannot be given the path, it reads a temporary copy. Failing that, it reads from
    memory. That is the last resort, since osmium then holds the whole file while it reads.
    """
    with ExitStack() as stack:
        name = _name_for_osmium(extract.path)
        if name is None and _name_for_osmium(Path(gettempdir())):
            with suppress(OSError):  # as when the disk is full
                folder = stack.enter_context(_temporary_folder())
                name = _name_for_osmium(shutil.copyfile(extract.path, folder / "extract"))
        if name is not None:
            yield osmium.io.File(name, extract.format)
        else:
            file = stack.enter_context(extract.path.open("rb"))
            contents = stack.enter_context(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
            yield osmium.io.FileBuffer(contents, extract.format)


def _name_for_osmium(path: Path) -> bytes | None:
    """Return the bytes by which C's `open` finds a file, or None if there are none.

    osmium would encode a `str` as UTF-8, but Windows reads the bytes in the system's code page,
    which Python calls "mbcs" and which has the letters of only a few languages.
    """
    try:
        return str(path).encode("mbcs") if _IS_WINDOWS else os.fsencode(path)
    except UnicodeEncodeError:
        return None


@contextmanager
def _temporary_folder() -> Iterator[Path]:
    # Windows cannot delete a file that osmium still has open, as it may after an error.
    with TemporaryDirectory(prefix="urpm-", ignore_cleanup_errors=True) as folder:
        yield Path(folder).absolute()


def damaged(path: Path, reason: object) -> InputError:
    return InputError(
        f"{path}: it is damaged, cut short or not OpenStreetMap data ({quote(reason)}). "
        "Download or export it again, as .osm.pbf or .osm."
    )


def not_a_snapshot(path: Path, what: str) -> InputError:
    return InputError(
        f"{path}: it holds {what}, so it is not the map at one time. Use an ordinary extract, or "
        "make one from a history file with `osmium time-filter`."
    )


def _vetted(path: Path, stack: ExitStack) -> Extract:
    if path.exists() and not path.is_file():  # a pipe could not be read twice
        raise InputError(f"{path}: this is not an ordinary file. Name the extract itself.")
    _require_at_most(path, path.stat().st_size, limits.FILE_BYTES)
    plain, start = path.absolute(), _start_of(path)
    if start.startswith((b"\x1f\x8b", b"BZh")):
        plain = stack.enter_context(_temporary_folder()) / "plain"
        with bz2.open(path) if start.startswith(b"BZh") else gzip.open(path) as packed:
            _unpack(path, packed, plain)
        start = _start_of(plain)
    if start[4:] == PBF_MARK:
        _check_pbf(path, plain)
        return Extract(plain, "pbf")
    return _XmlSurvey(path, Extract(plain, "osm")).run()


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4 + len(PBF_MARK))


def _require_at_most(path: Path, size: int, most: int, state: str = "") -> None:
    if size > most:
        raise InputError(f"{path}: it holds over {most / 1e6:,.0f} MB{state}, the limit. {SMALLER}")


def _unpack(path: Path, packed: BufferedIOBase, plain: Path) -> None:
    with plain.open("wb") as file:
        while chunk := packed.read(_CHUNK_BYTES):
            _require_at_most(path, file.tell() + len(chunk), limits.UNZIPPED_BYTES, " unpacked")
            file.write(chunk)


def _check_pbf(path: Path, plain: Path) -> None:
    unpacked = 0
    with plain.open("rb") as file:
        for size in block_sizes(file):
            unpacked += size
            _require_at_most(path, unpacked, limits.UNZIPPED_BYTES, " unpacked")
    require_memory(unpacked * limits.MEMORY_PER_UNZIPPED_BYTE, f"{path}: reading it", SMALLER)


class _XmlSurvey:
    """One pass over the XML, which keeps none of it."""

    def __init__(self, path: Path, extract: Extract) -> None:
        self.path, self.extract = path, extract
        self.open_tags: list[str] = []
        self.remark: list[str] = []
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.EntityDeclHandler = self._entity

    def run(self) -> Extract:
        with self.extract.path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                self.parser.Parse(chunk, False)
        self.parser.Parse(b"", True)
        return self.extract

    def _refuse(self, fault: str) -> NoReturn:
        raise InputError(f"{self.path}, line {self.parser.CurrentLineNumber}: {fault}")

    def _entity(self, *_: object) -> None:
        self._refuse("it defines XML entities, which are not read. Remove them.")

    def _start(self, tag: str, given: dict[str, str]) -> None:
        self.open_tags.append(tag)
        depth = len(self.open_tags)
        if depth > limits.NESTING:
            self._refuse(f"it is nested more than {limits.NESTING} deep. Export it again.")
        if tag == "nd" and self.open_tags[-2:-1] == ["way"]:
            if "ref" not in given:
                self._refuse("a way's nodes have no ids. In Overpass, ask for `out body geom`.")
            self.extract.has_located_ways |= "lat" in given
        elif tag in self.extract.deleted:
            if given.get("action") == "delete":  # JOSM keeps these until they are uploaded
                self.extract.deleted[tag].add(int(given.get("id", "")))
            elif given.get("visible") == "false":
                raise not_a_snapshot(self.path, "objects that have been deleted")
        elif tag == "osmChange" or (tag == "action" and depth == 2):
            raise not_a_snapshot(self.path, "changes")
        elif tag == "remark":
            self.parser.CharacterDataHandler = self.remark.append

    def _end(self, tag: str) -> None:
        self.open_tags.pop()
        if tag == "remark":  # Overpass ends a failed query's answer with one, as valid XML
            self.parser.CharacterDataHandler = None
            if "error" in (remark := "".join(self.remark).strip()):
                self._refuse(
                    f"the download is incomplete ({quote(remark)}). Ask Overpass for a smaller "
                    "area, or raise the query's timeout."
                )
            self.remark.clear()
