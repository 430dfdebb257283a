"""The vetting of an OpenStreetMap file before the osmium library reads it.

An *extract* is a file that holds part of the map, as binary .pbf or as XML. osmium has no limits on
size, and skips what editors add to XML, such as their marks on deleted objects. So the file is
unpacked, measured and surveyed here first.
"""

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
from urpm.inputs.formats.decoding import no_such_file_error
from urpm.inputs.formats.openstreetmap.pbf_blocks import (
    HEADER_SIZE_BYTES,
    PBF_SIGNATURE,
    unpacked_block_sizes,
)
from urpm.model.errors import InputError, quote
from urpm.model.memory import require_memory

SHRINK_REMEDY = "Cut out a smaller area with `osmium extract`, or keep only its streets as a .pbf."
_GZIP_SIGNATURE = b"\x1f\x8b"
_BZ2_SIGNATURE = b"BZh"
_CHUNK_BYTES = 1 << 20
_IS_WINDOWS = sys.platform == "win32"


@dataclass
class Extract:
    """A vetted and unpacked local file, and what osmium would not tell of it."""

    path: Path  # absolute, since osmium fetches a name like a URL and takes "-" for standard input
    format: str  # as osmium calls it: "pbf", or "osm" for XML
    deleted_ids: dict[str, set[int]] = field(
        default_factory=lambda: {"node": set(), "way": set(), "relation": set()}
    )
    """The objects that an editor has marked as deleted, by their type."""
    has_located_ways: bool = False  # whether ways carry their own nodes' coordinates


@contextmanager
def open_extract(path: Path) -> Iterator[Extract]:
    """Yield a file as a vetted extract, and delete any unpacked copy of it afterwards.

    The content decides the format and the compression, whatever the name.
    """
    with ExitStack() as stack:
        try:
            extract = _vet_file(path, stack)
        except FileNotFoundError:
            raise no_such_file_error(path) from None
        except InputError:
            raise
        except (OSError, EOFError, ValueError, LookupError, zlib.error, expat.ExpatError) as error:
            reason = getattr(error, "strerror", None)
            if reason:
                message = f"{path}: cannot be read ({reason}). Name a readable file."
                raise InputError(message) from None
            raise damaged_error(path, error) from None
        yield extract


@contextmanager
def open_for_osmium(osmium: Any, extract: Extract) -> Iterator[Any]:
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


def damaged_error(path: Path, reason: object) -> InputError:
    """Return the error for a file that cannot be parsed."""
    return InputError(
        f"{path}: it is damaged, cut short or not OpenStreetMap data ({quote(reason)}). "
        "Download or export it again, as .osm.pbf or .osm."
    )


def not_a_snapshot_error(path: Path, contents: str) -> InputError:
    """Return the error for a file whose `contents` show it to hold changes or a history."""
    return InputError(
        f"{path}: it holds {contents}, so it is not the map at one time. Use an ordinary extract, "
        "or make one from a history file with `osmium time-filter`."
    )


def _vet_file(path: Path, stack: ExitStack) -> Extract:
    """Check a file, and return it as an extract. Any unpacked copy lasts as long as `stack`."""
    if path.exists() and not path.is_file():  # a pipe could not be read twice
        raise InputError(f"{path}: this is not an ordinary file. Name the extract itself.")
    _require_size_within(path, path.stat().st_size, limits.FILE_BYTES)
    unpacked_path = path.absolute()
    first_bytes = _read_start(path)
    if first_bytes.startswith((_GZIP_SIGNATURE, _BZ2_SIGNATURE)):
        unpacked_path = stack.enter_context(_temporary_folder()) / "plain"
        is_bz2 = first_bytes.startswith(_BZ2_SIGNATURE)
        with bz2.open(path) if is_bz2 else gzip.open(path) as stream:
            _write_unpacked(path, stream, unpacked_path)
        first_bytes = _read_start(unpacked_path)
    if first_bytes[HEADER_SIZE_BYTES:] == PBF_SIGNATURE:
        _check_pbf(path, unpacked_path)
        return Extract(unpacked_path, "pbf")
    return _XmlSurvey(path, Extract(unpacked_path, "osm")).run()


def _read_start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEADER_SIZE_BYTES + len(PBF_SIGNATURE))


def _require_size_within(path: Path, size: int, max_bytes: int, qualifier: str = "") -> None:
    if size > max_bytes:
        raise InputError(
            f"{path}: it holds over {max_bytes / 1e6:,.0f} MB{qualifier}, the limit. "
            f"{SHRINK_REMEDY}"
        )


def _write_unpacked(path: Path, stream: BufferedIOBase, unpacked_path: Path) -> None:
    with unpacked_path.open("wb") as file:
        while chunk := stream.read(_CHUNK_BYTES):
            _require_size_within(path, file.tell() + len(chunk), limits.UNZIPPED_BYTES, " unpacked")
            file.write(chunk)


def _check_pbf(path: Path, unpacked_path: Path) -> None:
    """Refuse a .pbf file whose blocks are garbled or unpack to too much. `path` names it."""
    total_bytes = 0
    with unpacked_path.open("rb") as file:
        for block_bytes in unpacked_block_sizes(file):
            total_bytes += block_bytes
            _require_size_within(path, total_bytes, limits.UNZIPPED_BYTES, " unpacked")
    needed_bytes = total_bytes * limits.MEMORY_PER_UNZIPPED_BYTE
    require_memory(needed_bytes, f"{path}: reading it", SHRINK_REMEDY)


class _XmlSurvey:
    """One pass over an extract's XML, which keeps none of it.

    It fills in what osmium would not tell, and refuses a file that is not a whole, plain map.
    """

    def __init__(self, path: Path, extract: Extract) -> None:
        self._path = path  # as the user gave it, for messages
        self._extract = extract
        self._open_tags: list[str] = []
        self._remark_pieces: list[str] = []
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start_element
        self._parser.EndElementHandler = self._end_element
        self._parser.EntityDeclHandler = self._refuse_entity

    def run(self) -> Extract:
        """Parse the whole file, and return the extract with what was learnt of it."""
        with self._extract.path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                self._parser.Parse(chunk, False)
        self._parser.Parse(b"", True)
        return self._extract

    def _refuse(self, fault: str) -> NoReturn:
        raise InputError(f"{self._path}, line {self._parser.CurrentLineNumber}: {fault}")

    def _refuse_entity(self, *_: object) -> None:
        self._refuse("it defines XML entities, which are not read. Remove them.")

    def _start_element(self, tag: str, attributes: dict[str, str]) -> None:
        """Record located ways and an editor's deletions, and refuse histories and changes."""
        self._open_tags.append(tag)
        depth = len(self._open_tags)
        if depth > limits.NESTING:
            self._refuse(f"it is nested more than {limits.NESTING} deep. Export it again.")
        if tag == "nd" and depth > 1 and self._open_tags[-2] == "way":  # one of a way's nodes
            if "ref" not in attributes:
                self._refuse("a way's nodes have no ids. In Overpass, ask for `out body geom`.")
            self._extract.has_located_ways |= "lat" in attributes
        elif tag in self._extract.deleted_ids:  # a node, a way or a relation
            if attributes.get("action") == "delete":  # JOSM keeps these until they are uploaded
                self._extract.deleted_ids[tag].add(int(attributes.get("id", "")))
            elif attributes.get("visible") == "false":
                raise not_a_snapshot_error(self._path, "objects that have been deleted")
        elif tag == "osmChange" or (tag == "action" and depth == 2):
            raise not_a_snapshot_error(self._path, "changes")
        elif tag == "remark":
            self._parser.CharacterDataHandler = self._remark_pieces.append

    def _end_element(self, tag: str) -> None:
        """Refuse a failed query's answer, which Overpass ends with a <remark>, as valid XML."""
        self._open_tags.pop()
        if tag == "remark":
            self._parser.CharacterDataHandler = None
            remark = "".join(self._remark_pieces).strip()
            if "error" in remark:
                self._refuse(
                    f"the download is incomplete ({quote(remark)}). Ask Overpass for a smaller "
                    "area, or raise the query's timeout."
                )
            self._remark_pieces.clear()
