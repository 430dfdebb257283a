"""A walk over the blocks of a .pbf file, to size and check them before osmium decodes any.

The file is a run of blocks. Each is four bytes that give the size of its BlobHeader, that header,
and a Blob, which holds the block's data, raw or compressed. Headers, blobs and data are all
messages of Protocol Buffers: runs of numbered fields.
"""

import zlib
from collections.abc import Iterator
from io import BufferedIOBase, BytesIO

HEADER_SIZE_BYTES = 4
PBF_SIGNATURE = b"\n\tOSMHeader"  # follows the first header's size
_MAX_HEADER_BYTES = 1 << 16  # the most that the format allows
_MAX_BLOCK_BYTES = 1 << 25  # likewise

# These are the numbers of fields.
_HEADER_TYPE = 1
_HEADER_BLOB_SIZE = 3
_BLOB_RAW_DATA = 1
_BLOB_RAW_SIZE = 2
_BLOB_ZLIB_DATA = 3
_BLOCK_STRING_TABLE = 1

# These are the wire types of fields.
_VARINT = 0
_LENGTH_DELIMITED = 2


def unpacked_block_sizes(file: BufferedIOBase) -> Iterator[int]:
    """Yield each block's size in bytes when unpacked. A fault in the file is a ValueError.

    It is the greater of the true size and the declared one, to which osmium holds the block.
    """
    while size_bytes := file.read(HEADER_SIZE_BYTES):
        header_size = int.from_bytes(size_bytes, "big")
        header = dict(_parse_fields(_read_exactly(file, header_size, _MAX_HEADER_BYTES)))
        blob_size = header.get(_HEADER_BLOB_SIZE)
        blob = dict(_parse_fields(_read_exactly(file, blob_size, _MAX_BLOCK_BYTES)))
        block = _unpack_blob(blob)
        if header.get(_HEADER_TYPE) == b"OSMData":
            _refuse_zero_bytes_in_strings(block)
        declared_size = blob.get(_BLOB_RAW_SIZE, blob_size)
        if not isinstance(declared_size, int):
            raise ValueError("a block is garbled")
        yield max(declared_size, len(block))


def _unpack_blob(blob: dict[int, int | bytes]) -> bytes:
    """Return a blob's data, or no bytes if it is compressed by another method than zlib."""
    compressed = blob.get(_BLOB_ZLIB_DATA)
    if isinstance(compressed, bytes):
        return zlib.decompressobj().decompress(compressed, _MAX_BLOCK_BYTES)
    raw = blob.get(_BLOB_RAW_DATA)
    return raw if isinstance(raw, bytes) else b""


def _refuse_zero_bytes_in_strings(block: bytes) -> None:
    """Raise if a tag holds a zero byte. osmium ends its strings with one, and would crash."""
    for field, table in _parse_fields(block):
        # The first string is empty, so its length is one zero that every table has.
        if field == _BLOCK_STRING_TABLE and isinstance(table, bytes) and table.count(0) > 1:
            strings = (text for _, text in _parse_fields(table) if isinstance(text, bytes))
            if any(0 in text for text in strings):
                raise ValueError("a tag holds a zero byte")


def _read_exactly(file: BufferedIOBase, size: object, max_bytes: int) -> bytes:
    """Return the next `size` bytes. The size comes from the file, so it is checked first."""
    if not isinstance(size, int) or size > max_bytes:
        raise ValueError("a block is garbled")
    data = file.read(size)
    if len(data) < size:
        raise ValueError("it ends within a block")
    return data


def _parse_fields(message: bytes) -> Iterator[tuple[int, int | bytes]]:
    """Yield each field's number and value, from a message that has only integers and bytes."""
    file = BytesIO(message)
    while file.tell() < len(message):
        field, wire_type = divmod(_read_varint(file), 8)  # the lowest three bits are the type
        if wire_type == _VARINT:
            yield field, _read_varint(file)
        elif wire_type == _LENGTH_DELIMITED:
            yield field, _read_exactly(file, _read_varint(file), len(message))
        else:
            raise ValueError("a block is garbled")


def _read_varint(file: BytesIO) -> int:
    """Return an integer stored seven bits to a byte, lowest first. A top bit says more follow.

    The end of the data reads as a zero byte, which ends the number.
    """
    value = 0
    for shift in range(0, 64, 7):
        byte = int.from_bytes(file.read(1), "big")
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return value
