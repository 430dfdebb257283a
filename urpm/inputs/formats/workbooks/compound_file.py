"""Take a stream out of a compound file ([MS-CFB]), the container of an .xls workbook."""

import struct
from array import array

SIGNATURE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_LAST_SECTOR = 0xFFFFFFFA  # greater numbers mark the end of a chain, or a free sector
_ENTRY_BYTES, _SMALL_SECTOR_BYTES = 128, 64


def read_stream(data: bytes, name: str) -> bytes | None:
    (shift,) = struct.unpack_from("<H", data, 30)
    directory, _, small_limit, small_table, _, more = struct.unpack_from("<6I", data, 48)
    size = 1 << shift
    body = data[size:]
    listed = _numbers(data[76:512])  # the sectors of the table that chains the others
    for _ in range(len(body) // size):
        if more > _LAST_SECTOR:
            break
        *own, more = _numbers(body[more * size : (more + 1) * size])
        listed.extend(own)
    sectors = (body[k * size : (k + 1) * size] for k in listed[: len(body) // size])
    table = _numbers(b"".join(sectors))
    entries = _chain(body, size, table, directory)
    for at in range(0, len(entries), _ENTRY_BYTES):
        own_name = entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0]
        if own_name.lower() == name.lower():
            start, length = struct.unpack_from("<II", entries, at + 116)
            if length >= small_limit:
                return _chain(body, size, table, start)[:length]
            small = _chain(body, size, table, struct.unpack_from("<I", entries, 116)[0])
            following = _numbers(_chain(body, size, table, small_table))
            return _chain(small, _SMALL_SECTOR_BYTES, following, start)[:length]
    return None


def _numbers(data: bytes) -> "array[int]":
    return array("I", struct.unpack(f"<{len(data) // 4}I", data))


def _chain(body: bytes, size: int, following: "array[int]", sector: int) -> bytes:
    parts: list[bytes] = []
    while sector <= _LAST_SECTOR:
        if max(sector, len(parts)) * size >= len(body) or sector >= len(following):
            raise ValueError("it is cut short or damaged")
        parts.append(body[sector * size : (sector + 1) * size])
        sector = following[sector]
    return b"".join(parts)
