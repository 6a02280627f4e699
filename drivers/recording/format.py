"""The layout of a recording: a numbered log of entries, each with its checksum, in three tables."""

import math
import struct
import zlib
from collections.abc import Sequence
from typing import NamedTuple

SUFFIX = ".pulserec"
APPLICATION_ID = int.from_bytes(b"Puls")
VERSION = 1

# A page of this size reaches the file whole even if the process is killed while writing it.
PAGE_SIZE = 4096

# The source of entries that belong to the file itself.
NO_SOURCE = 0

# What comes every second stays out of `events`, which a reader holds in memory.
TABLES = ("events", "signal", "results")
_TABLE_OF_KIND = {
    "row": "results",
    "alarms": "results",
    "backup": "signal",
    **dict.fromkeys(
        ("samples", "raw", "idle", "battery", "device_heart_rate", "device_interval", "device_spo2"), "signal"
    ),
}

_COLUMNS = (
    "id INTEGER PRIMARY KEY, source INTEGER NOT NULL, time_s REAL NOT NULL, kind TEXT NOT NULL, "
    "text TEXT NOT NULL, value REAL, data BLOB NOT NULL, crc INTEGER NOT NULL"
)

SCHEMA = (
    "CREATE TABLE meta (key TEXT PRIMARY KEY, value) WITHOUT ROWID",
    *(f"CREATE TABLE {table} ({_COLUMNS})" for table in TABLES),
)


class Entry(NamedTuple):
    """One line of the log."""

    source: int
    time_s: float
    kind: str
    text: str = ""
    value: float | None = None
    data: bytes = b""


class Loss(NamedTuple):
    """A stretch of one source's time that damage to the file has cost."""

    start_s: float
    end_s: float
    what: str
    """Its "signal", or the "vitals" that were stored."""


Record = tuple[int, int, float, str, str, float | None, bytes, int]
"""An entry as a table holds it: its number, its fields and its checksum."""


def vitals_view(columns: Sequence[str]) -> str:
    """The statement for the view that shows other programs the rows, which have these columns."""
    cells = (f"json_extract(text, '$.{name}') AS {name}" for name in columns if name != "time_s")
    return f"CREATE VIEW vitals AS SELECT time_s, {', '.join(cells)} FROM results WHERE kind = 'row'"


def table_of(entry: Entry) -> str:
    """The table that the entry belongs in."""
    return entry.text if entry.kind == "padding" else _TABLE_OF_KIND.get(entry.kind, "events")


def to_record(number: int, entry: Entry) -> Record:
    """The entry with its number and checksum."""
    # SQLite keeps neither NaN, nor the sign of zero, nor text that is not Unicode.
    value = None if entry.value is None or math.isnan(entry.value) else entry.value + 0.0
    text = entry.text.encode(errors="replace").decode()
    entry = entry._replace(time_s=entry.time_s + 0.0, text=text, value=value)
    return (number, *entry, _checksum(number, entry))


def to_entry(record: tuple[object, ...]) -> Entry | None:
    """The entry in a table's row, or None if the row is not as it was written."""
    try:
        number, *fields, crc = record
        entry = Entry._make(fields)
        return entry if _checksum(number, entry) == crc else None
    except (AttributeError, TypeError, ValueError, OverflowError, struct.error):
        return None


def _checksum(number: object, entry: Entry) -> int:
    numbers = struct.pack("<qqd?d", number, entry.source, entry.time_s, entry.value is None, entry.value or 0)
    return zlib.crc32(
        entry.data, zlib.crc32(b"%b%b\0%b\0" % (numbers, entry.kind.encode(), entry.text.encode()))
    )
