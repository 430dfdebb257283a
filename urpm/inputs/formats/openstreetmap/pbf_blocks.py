"""Walk the blocks of a .pbf file, to size and check them before osmium decodes any."""

import zlib
from collections.abc import Iterator
from io import BufferedIOBase, BytesIO

PBF_MARK = b"\n\tOSMHeader"  # follows the four bytes that give the first header's length
_HEADER_BYTES, _BLOCK_BYTES = 1 << 16, 1 << 25  # the most that the format allows
# The numbers of fields:
_TYPE, _DATA_SIZE = 1, 3  # in a BlobHeader
_RAW, _RAW_SIZE, _ZLIB_DATA = 1, 2, 3  # in a Blob
_STRING_TABLE = 1  # in a PrimitiveBlock


def block_sizes(file: BufferedIOBase) -> Iterator[int]:
    """Each block's size when unpacked, which osmium holds it to. A fault is a ValueError."""
    while start := file.read(4):
        header = dict(_fields(_take(file, int.from_bytes(start, "big"), _HEADER_BYTES)))
        size = header.get(_DATA_SIZE)
        blob = dict(_fields(_take(file, size, _BLOCK_BYTES)))
        block, unpacked = blob.get(_RAW), blob.get(_RAW_SIZE, size)
        if isinstance(packed := blob.get(_ZLIB_DATA), bytes):
            block = zlib.decompressobj().decompress(packed, _BLOCK_BYTES)
        if isinstance(block, bytes) and header.get(_TYPE) == b"OSMData":
            _check_strings(block)
        if not isinstance(unpacked, int):
            raise ValueError("a block is garbled")
        yield max(unpacked, len(block) if isinstance(block, bytes) else 0)


def _check_strings(block: bytes) -> None:
    """osmium ends its strings with a zero byte, and crashes on a tag that holds one."""
    for field, table in _fields(block):
        # The first string is empty, so its length is one zero that every table has.
        if field == _STRING_TABLE and isinstance(table, bytes) and table.count(0) > 1:
            strings = (text for _, text in _fields(table) if isinstance(text, bytes))
            if any(0 in text for text in strings):
                raise ValueError("a tag holds a zero byte")


def _take(file: BufferedIOBase, size: object, most: int) -> bytes:
    if not isinstance(size, int) or size > most:
        raise ValueError("a block is garbled")
    if len(data := file.read(size)) < size:
        raise ValueError("it ends within a block")
    return data


def _fields(message: bytes) -> Iterator[tuple[int, int | bytes]]:
    """Those of a Protocol Buffers message whose fields are all whole numbers or strings."""
    file = BytesIO(message)
    while file.tell() < len(message):
        (field, kind), value = divmod(_varint(file), 8), _varint(file)
        if kind not in (0, 2):
            raise ValueError("a block is garbled")
        yield field, _take(file, value, len(message)) if kind else value


def _varint(file: BytesIO) -> int:
    value = 0
    for shift in range(0, 64, 7):
        byte = int.from_bytes(file.read(1), "big")
        value |= (byte & 127) << shift
        if byte < 128:
            break
    return value
