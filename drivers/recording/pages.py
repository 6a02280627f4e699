"""Find the entries in a file that SQLite refuses, or reads only in part.

The pages that link the tables together may point into the void, so this walks the pages that hold rows,
as https://www.sqlite.org/fileformat.html lays them out. The entries' checksums tell what is sound.
"""

import math
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

from drivers.recording.format import PAGE_SIZE, Entry, to_entry

# SQLite's first byte for a page that holds a table's rows.
_TABLE_LEAF = 13

# The same for a table without row numbers, as `meta` is.
_INDEX_LEAF = 10

# `meta` is the first table created, and so has this page.
_META_PAGE = 2

# SQLite keeps a row of up to this size on its own page.
_LARGEST_LOCAL = PAGE_SIZE - 35

# Of a larger one it keeps at least this much there.
_SMALLEST_LOCAL = (PAGE_SIZE - 12) * 32 // 255 - 23

_INTEGER_SIZES = (0, 1, 2, 3, 4, 6, 8)
_NO_ROW = (IndexError, ValueError, struct.error)


class Pages:
    """Holds where each sound entry lies, and none of its content."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._size = file.seek(0, 2)
        count = math.ceil(self._size / PAGE_SIZE)
        self.share_left = min(1.0, count / max(1, int.from_bytes(_page(file, 1)[28:32])))
        """The file's size, against what its header says."""
        self.places: dict[int, tuple[int, int]] = {}
        """By its number, each entry's page and its place on it."""
        for number in range(_META_PAGE + 1, count + 1):
            page = _page(file, number)
            for at in _cells(page, _TABLE_LEAF):
                with suppress(*_NO_ROW):
                    self.places[self._entry(page, at)[0]] = number, at

    def entry(self, number: int) -> Entry:
        page, at = self.places[number]
        return self._entry(_page(self._file, page), at)[1]

    def meta(self) -> dict[object, object]:
        """What can be made out of that table, which has no checksums."""
        page = _page(self._file, _META_PAGE)
        found = {}
        for at in _cells(page, _INDEX_LEAF):
            with suppress(*_NO_ROW):
                key, value = _values(page[_varint(page, at)[1] :])
                found[key] = value
        return found

    def _entry(self, page: bytes, at: int) -> tuple[int, Entry]:
        size, at = _varint(page, at)
        number, at = _varint(page, at)
        # The first column is the row's number, which the record itself leaves empty.
        entry = to_entry((number, *_values(_payload(self._file, page, at, min(size, self._size)))[1:]))
        if entry is None:
            raise ValueError("an entry fails its checksum")
        return number, entry


def _cells(page: bytes, kind: int) -> Iterator[int]:
    if page[0] == kind:
        for at in range(8, min(PAGE_SIZE, 8 + 2 * int.from_bytes(page[3:5])), 2):
            yield int.from_bytes(page[at : at + 2])


def _page(file: BinaryIO, number: int) -> bytes:
    if number < 1:
        raise ValueError("a row's pages end too soon")
    file.seek((number - 1) * PAGE_SIZE)
    return file.read(PAGE_SIZE).ljust(PAGE_SIZE, b"\0")


def _payload(file: BinaryIO, page: bytes, at: int, size: int) -> bytes:
    if size <= _LARGEST_LOCAL:
        return page[at : at + size]
    local = _SMALLEST_LOCAL + (size - _SMALLEST_LOCAL) % (PAGE_SIZE - 4)
    local = local if local <= _LARGEST_LOCAL else _SMALLEST_LOCAL
    payload = bytearray(page[at : at + local])
    link = page[at + local : at + local + 4]
    while len(payload) < size:
        overflow = _page(file, int.from_bytes(link))
        link = overflow[:4]
        payload += overflow[4:]
    return bytes(payload[:size])


def _values(record: bytes) -> list[object]:
    header_end, at = _varint(record, 0)
    values: list[object] = []
    body = header_end
    while at < header_end:
        serial, at = _varint(record, at)
        size = _field_size(serial)
        field = record[body : body + size]
        body += size
        if serial >= 12:
            values.append(field.decode() if serial % 2 else field)
        elif serial == 7:
            values.append(struct.unpack(">d", field)[0])
        else:
            values.append({0: None, 8: 0, 9: 1}.get(serial, int.from_bytes(field, signed=True)))
    return values


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for index in range(at, at + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    raise ValueError("no recording holds a number this large")


def _field_size(serial: int) -> int:
    """In bytes, by SQLite's serial type: a whole number, a float, or else text or bytes."""
    if serial < 7:
        return _INTEGER_SIZES[serial]
    if serial == 7:
        return 8
    return max(0, (serial - 12) // 2)
