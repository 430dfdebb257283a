"""The compound file ([MS-CFB]), which is the container of an .xls workbook.

It is a small file system: a header, and then sectors of one size. A *stream* is a file within it,
stored as a chain of sectors. The *allocation table* gives each sector's successor in its chain, and
a directory gives each stream's first sector. Short streams are stored the same way one level down,
in mini sectors that lie within one *mini stream*.
"""

import struct
from array import array

SIGNATURE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_LAST_SECTOR = 0xFFFFFFFA  # greater numbers mark the end of a chain, or a free sector
_MINI_SECTOR_BYTES = 64

# These are the offsets of the header's fields.
_SECTOR_SHIFT = 30  # a sector's size is 2 to this power
_FIRST_DIRECTORY_SECTOR = 48
_MINI_STREAM_CUTOFF = 56  # a stream with fewer bytes than this lies in the mini stream
_FIRST_MINI_TABLE_SECTOR = 60
_FIRST_LIST_SECTOR = 68  # where the list of the allocation table's sectors goes on
_TABLE_SECTOR_LIST = slice(76, 512)  # the start of that list

# These describe an entry of the directory.
_ENTRY_BYTES = 128
_NAME_BYTES = 64
_FIRST_SECTOR_AND_LENGTH = 116  # an offset within the entry


def read_stream(data: bytes, name: str) -> bytes | None:
    """Return the stream of this name, in any case, from a compound file's bytes, or else None."""
    (sector_shift,) = struct.unpack_from("<H", data, _SECTOR_SHIFT)
    sector_bytes = 1 << sector_shift
    sectors = data[sector_bytes:]  # the header is padded to the size of a sector
    successors = _read_allocation_table(data, sectors, sector_bytes)

    def read_chain(first_sector: int) -> bytes:
        return _join_chain(sectors, sector_bytes, successors, first_sector)

    directory = read_chain(_read_uint32(data, _FIRST_DIRECTORY_SECTOR))
    entry_offset = _find_entry(directory, name)
    if entry_offset is None:
        return None
    first_sector, length = struct.unpack_from(
        "<II", directory, entry_offset + _FIRST_SECTOR_AND_LENGTH
    )
    if length >= _read_uint32(data, _MINI_STREAM_CUTOFF):
        return read_chain(first_sector)[:length]
    mini_stream = read_chain(_read_uint32(directory, _FIRST_SECTOR_AND_LENGTH))  # the first entry's
    mini_successors = _as_uint32s(read_chain(_read_uint32(data, _FIRST_MINI_TABLE_SECTOR)))
    return _join_chain(mini_stream, _MINI_SECTOR_BYTES, mini_successors, first_sector)[:length]


def _read_allocation_table(data: bytes, sectors: bytes, sector_bytes: int) -> "array[int]":
    """Return the successor of each sector.

    The header lists the table's first sectors. The list goes on in further sectors, each of which
    ends with the number of the next.
    """

    def read_sector(number: int) -> bytes:
        return sectors[number * sector_bytes : (number + 1) * sector_bytes]

    sector_count = len(sectors) // sector_bytes
    list_sector = _read_uint32(data, _FIRST_LIST_SECTOR)
    table_sectors = _as_uint32s(data[_TABLE_SECTOR_LIST])
    for _ in range(sector_count):  # bounded, since a damaged list may run in a circle
        if list_sector > _LAST_SECTOR:
            break
        *more_table_sectors, list_sector = _as_uint32s(read_sector(list_sector))
        table_sectors.extend(more_table_sectors)
    return _as_uint32s(b"".join(map(read_sector, table_sectors[:sector_count])))


def _find_entry(directory: bytes, name: str) -> int | None:
    """Return the offset in the directory of the entry with this name, in any case."""
    for offset in range(0, len(directory), _ENTRY_BYTES):
        padded_name = directory[offset : offset + _NAME_BYTES].decode("utf-16-le", "replace")
        if padded_name.partition("\0")[0].lower() == name.lower():
            return offset
    return None


def _join_chain(sectors: bytes, sector_bytes: int, successors: "array[int]", sector: int) -> bytes:
    """Return the bytes of the chain that starts at `sector`, which must not stray or loop."""
    pieces: list[bytes] = []
    while sector <= _LAST_SECTOR:
        if max(sector, len(pieces)) * sector_bytes >= len(sectors) or sector >= len(successors):
            raise ValueError("it is cut short or damaged")
        pieces.append(sectors[sector * sector_bytes : (sector + 1) * sector_bytes])
        sector = successors[sector]
    return b"".join(pieces)


def _read_uint32(data: bytes, offset: int) -> int:
    return struct.unpack_from("<I", data, offset)[0]


def _as_uint32s(data: bytes) -> "array[int]":
    return array("I", struct.unpack(f"<{len(data) // 4}I", data))
