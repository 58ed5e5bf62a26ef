"""A stream of an OLE compound file, which is what holds an XLS workbook."""

import struct
from array import array
from collections.abc import Sequence

SIGNATURE = b"\xd0\xcf\x11\xe0"

_NO_SECTOR = 0xFFFFFFFA
_SMALL_STREAM, _SMALL_SECTOR = 4096, 64
_ENTRY = struct.Struct("<64sHB49xII4x")


def _numbers(content: bytes) -> Sequence[int]:
    return array("I", struct.unpack_from(f"<{len(content) // 4}I", content))


def _chain(content: bytes, size: int, table: Sequence[int], sector: int) -> bytes:
    pieces: list[bytes] = []
    while sector < _NO_SECTOR:
        if len(pieces) * size > len(content):
            raise ValueError("a chain of sectors runs in a circle")
        pieces.append(content[sector * size : (sector + 1) * size])
        sector = table[sector]
    return b"".join(pieces)


def streams(content: bytes, *names: str) -> dict[str, bytes]:
    """Those of the lower-case `names` that it has. Raises ValueError, IndexError or struct.error if it is damaged."""
    (shift,) = struct.unpack_from("<H", content, 30)
    table_sectors, directory, _, _, small_table, _, more, _ = struct.unpack_from("<8I", content, 44)
    if shift not in (9, 12) or table_sectors > len(content) >> shift:
        raise ValueError("its header is damaged")
    size = 1 << shift
    body = content[size:]
    listed = list(_numbers(content[76:512]))
    while len(listed) < table_sectors:
        *sectors, more = _numbers(body[more * size : (more + 1) * size])
        listed += sectors or [_NO_SECTOR]
    table = _numbers(b"".join(body[sector * size : (sector + 1) * size] for sector in listed[:table_sectors]))
    entries = list(_ENTRY.iter_unpack(_chain(body, size, table, directory)))
    found = {}
    for raw_name, name_bytes, kind, first, length in entries:
        name = raw_name[: max(0, name_bytes - 2)].decode("utf-16-le", "replace").lower()
        if kind != 2 or name not in names or name in found:
            continue
        if length < _SMALL_STREAM:
            small = _chain(body, size, table, entries[0][3])
            stream = _chain(small, _SMALL_SECTOR, _numbers(_chain(body, size, table, small_table)), first)
        else:
            stream = _chain(body, size, table, first)
        found[name] = stream[:length]
    return found
