"""Checked, read-only access to a recording's entries."""

import shutil
import sqlite3
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from drivers.errors import InputError
from drivers.recording.format import (
    APPLICATION_ID,
    SCHEMA,
    SUFFIX,
    TABLES,
    VERSION,
    Entry,
    table_of,
    to_entry,
)
from drivers.recording.salvage import salvage

# Entries that are fetched at once. Between two fetches, a recorder that is still at work can commit.
BATCH = 1024

_BATCH_QUERY = " UNION ALL ".join(f"SELECT * FROM {one} WHERE id BETWEEN :low AND :high" for one in TABLES)
_COUNT_QUERY = " UNION ALL ".join(f"SELECT max(id) AS id FROM {table}" for table in TABLES)

_UNREADABLE = (sqlite3.Error, ValueError, TypeError, KeyError, MemoryError)


class Database:
    """Checks every entry as it opens, and reads a salvaged copy of a file in which any is amiss.

    It never writes to the file, and holds it open only during a query, so any thread may use it. Of a file
    that is still being recorded it shows what was there when it was opened.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = path.resolve()
        self.salvaged = False
        try:
            header = self._header()
            try:
                # SQLite would create files beside one that claims to have a write-ahead log.
                if not _is_ours(header) or header[18:20] != b"\1\1":
                    raise ValueError("the header is altered")
                self._load()
            except _UNREADABLE:
                self._recover(header)
        except _UNREADABLE as error:
            raise self.damaged(f"its content makes no sense: {error}") from None
        except OSError as error:
            raise InputError(f"{path} needs a temporary copy, which failed ({error.strerror})") from None

    @property
    def finished(self) -> bool:
        """Whether the recording was closed in good order."""
        return "entries" in self.meta

    def damaged(self, detail: str) -> InputError:
        """The error for a file of which nothing can be made."""
        detail = "".join(letter for letter in detail[:120] if letter.isprintable())
        return InputError(f"{self.path} is damaged ({detail}) and was left as it is; use another copy of it")

    def entries(self, after: int = 0) -> Iterator[tuple[int, Entry]]:
        """Every entry whose number is above `after`, in order."""
        try:
            yield from self._entries(after)
        except _UNREADABLE:
            raise InputError(f"{self.path} has changed while it was being read; open it again") from None

    def _entries(self, after: int) -> Iterator[tuple[int, Entry]]:
        # Always the same batches: others might take a way through the file that was not checked.
        for low in range(after - after % BATCH + 1, self.count + 1, BATCH):
            high = min(self.count, low + BATCH - 1)
            records = {record[0]: record for record in self._query(_BATCH_QUERY, {"low": low, "high": high})}
            for number in range(max(low, after + 1), high + 1):
                if (entry := to_entry(records[number])) is None:
                    raise ValueError(f"entry {number} is altered")
                yield number, entry

    def _query(self, query: str, values: Any = ()) -> list[Any]:
        address = f"{self._file.as_uri()}?mode=ro"
        # SQLite wants the server of a Windows share in the path, where Python puts it before it.
        address = address if address.startswith("file:///") else address.replace("file://", "file:////", 1)
        try:
            with closing(sqlite3.connect(address, uri=True)) as database:
                return database.execute(query, values).fetchall()
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code == sqlite3.SQLITE_BUSY:
                raise InputError(f"{self.path} is locked by another program; close that one") from None
            if not self._file.exists():
                raise InputError(f"{self.path} was moved while it was being read") from None
            raise

    def _header(self) -> bytes:
        try:
            with self.path.open("rb") as file:
                header = file.read(100)
        except OSError as error:
            raise InputError(f"{self.path} cannot be read ({error.strerror}); check the name") from None
        if not header:
            raise InputError(f"{self.path} is empty, so it is no recording; check that it is the right file")
        if _is_ours(header) and (version := int.from_bytes(header[60:64])) > VERSION:
            raise InputError(
                f"{self.path} has format version {version}, from a newer Pulsesift; this one reads up to "
                f"version {VERSION}, so upgrade it"
            )
        return header

    def _load(self) -> None:
        """Raises one of `_UNREADABLE` unless all is as it was written."""
        layout = {statement for (statement,) in self._query("SELECT sql FROM sqlite_master")}
        if not layout >= {statement for statement in SCHEMA if statement.startswith("CREATE TABLE")}:
            raise ValueError("a table is altered")
        self.meta: dict[str, Any] = dict(self._query("SELECT key, value FROM meta"))
        self.started = datetime.fromisoformat(self.meta["started"])
        self.count = int(self._query(f"SELECT max(id) FROM ({_COUNT_QUERY})")[0][0])
        if self.meta.get("entries", self.count) != self.count:
            raise ValueError("entries are missing at the end")
        self.events: list[tuple[int, Entry]] = []
        self.rows: dict[int, list[Entry]] = {}
        self.alarms: dict[int, list[Entry]] = {}
        self.ends_s: dict[int, float] = {}
        """By source, like `rows`: the time of its last sample or `idle`."""
        self.raw_ends: dict[int, tuple[Entry, Entry]] = {}
        """Its first and its last entry of raw bytes."""
        for number, entry in self._entries(0):
            if entry.kind in ("samples", "idle"):
                self.ends_s[entry.source] = entry.time_s
            elif entry.kind == "raw":
                self.raw_ends[entry.source] = self.raw_ends.get(entry.source, (entry,))[0], entry
            elif entry.kind == "row":
                self.rows.setdefault(entry.source, []).append(entry)
            elif entry.kind == "alarms":
                self.alarms.setdefault(entry.source, []).append(entry)
            elif table_of(entry) == "events":
                self.events.append((number, entry))

    def _recover(self, header: bytes) -> None:
        """Work on a private copy of a file that is damaged, or whose writer died during a commit."""
        journal = Path(f"{self._file}-journal")
        folder = Path(tempfile.mkdtemp(prefix="pulsesift-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        if journal.exists():
            self._file = Path(shutil.copy2(self._file, folder / "rolled-back"))
            self._file.chmod(0o600)
            shutil.copyfile(journal, f"{self._file}-journal")
            with suppress(*_UNREADABLE):
                with closing(sqlite3.connect(self._file)) as database:
                    database.execute("SELECT * FROM meta")
                return self._load()
        original = self._file
        self._file = folder / f"salvaged{SUFFIX}"
        try:
            found = salvage(original, self._file)
        except sqlite3.Error as error:
            raise OSError(0, str(error)) from None
        if not found and _is_ours(header):
            raise self.damaged("it is cut short or overwritten, and holds no signal")
        if not found:
            raise InputError(
                f"{self.path} is damaged, or is not a Pulsesift recording; check that it is the right file"
            )
        self.salvaged = True
        self._load()


def _is_ours(header: bytes) -> bool:
    return header.startswith(b"SQLite format 3\0") and int.from_bytes(header[68:72]) == APPLICATION_ID
