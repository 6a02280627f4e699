"""Read a recording whose last commit was cut off and whose journal is gone, which SQLite refuses to do.

The pages that link the tables together may point into the void, so this walks the pages that hold rows,
as https://www.sqlite.org/fileformat.html lays them out. The entries' checksums tell what is sound.
"""

import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import BinaryIO

from drivers.recording.format import PAGE_SIZE, SCHEMA, table_of, to_entry, to_record

_TABLE_LEAF = 13
_LARGEST_LOCAL, _SMALLEST_LOCAL = PAGE_SIZE - 35, (PAGE_SIZE - 12) * 32 // 255 - 23
_INTEGER_SIZES = (0, 1, 2, 3, 4, 6, 8)


def salvage(path: Path, copy: Path) -> None:
    """Write the entries in `path`, up to the first that is missing, to the new database `copy`."""
    with path.open("rb") as file, closing(sqlite3.connect(copy)) as database, database:
        for statement in ("PRAGMA synchronous=OFF", *SCHEMA):
            database.execute(statement)
        found: dict[int, str] = {}
        for number, row in _rows(file):
            if number not in found and (entry := to_entry((number, *row))):
                found[number] = table = table_of(entry)
                database.execute(
                    f"INSERT INTO {table} VALUES (?, ?, ?, ?, ?, ?, ?, ?)", to_record(number, entry)
                )
        missing = next(number for number in range(1, len(found) + 2) if number not in found)
        for table in set(found.values()):
            database.execute(f"DELETE FROM {table} WHERE id > ?", (missing,))


def _rows(file: BinaryIO) -> Iterator[tuple[int, list[object]]]:
    pages = file.seek(0, 2) // PAGE_SIZE
    for number in range(2, pages + 1):
        page = _page(file, number)
        for cell in range(int.from_bytes(page[3:5]) if page[0] == _TABLE_LEAF else 0):
            try:
                size, at = _varint(page, int.from_bytes(page[8 + 2 * cell : 10 + 2 * cell]))
                row_id, at = _varint(page, at)
                # The first column is the row's number, which the record itself leaves empty.
                yield row_id, _values(_payload(file, page, at, min(size, pages * PAGE_SIZE)))[1:]
            except (IndexError, ValueError, struct.error):
                break


def _page(file: BinaryIO, number: int) -> bytes:
    if number < 1:
        raise ValueError("a row's pages end too soon")
    file.seek((number - 1) * PAGE_SIZE)
    return file.read(PAGE_SIZE)


def _payload(file: BinaryIO, page: bytes, at: int, size: int) -> bytes:
    if size <= _LARGEST_LOCAL:
        return page[at : at + size]
    local = _SMALLEST_LOCAL + (size - _SMALLEST_LOCAL) % (PAGE_SIZE - 4)
    local = local if local <= _LARGEST_LOCAL else _SMALLEST_LOCAL
    payload, link = bytearray(page[at : at + local]), page[at + local : at + local + 4]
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
        size = _INTEGER_SIZES[serial] if serial < 7 else 8 if serial == 7 else max(0, (serial - 12) // 2)
        field, body = record[body : body + size], body + size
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
