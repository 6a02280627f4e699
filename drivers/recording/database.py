"""Checked, read-only access to a recording's entries."""

import shutil
import sqlite3
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from drivers.errors import InputError
from drivers.recording.format import APPLICATION_ID, TABLES, VERSION, Entry, to_entry
from drivers.recording.salvage import salvage

# Entries that are fetched at once.
BATCH = 256

# A commit that needs no new page, and so can be cut off without SQLite noticing, has fewer entries.
TAIL = 1024

_UNREADABLE = (sqlite3.Error, ValueError, TypeError, MemoryError)


class Database:
    """Never writes to the file, and holds it open only during a query, so any thread may use it.

    Of a file that is still being recorded it shows what was there when it was opened.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notices: list[str] = []
        """What the user should know about the file's condition."""
        self._file = path.resolve()
        self._tables: dict[str, list[tuple[int, Entry]]] = {}
        self._check_header()
        try:
            self._open()
        except _UNREADABLE as error:
            raise self.damaged(str(error)) from None
        except OSError as error:
            raise InputError(f"{path} needs a temporary copy, which failed ({error.strerror})") from None

    @property
    def finished(self) -> bool:
        """Whether the recording was closed in good order."""
        return "entries" in self.meta

    def damaged(self, detail: str) -> InputError:
        """The error for a file that is not as it was written."""
        detail = "".join(letter for letter in detail[:120] if letter.isprintable())
        return InputError(f"{self.path} is damaged ({detail}) and was left as it is; use another copy of it")

    def entries(self, after: int = 0) -> Iterator[tuple[int, Entry]]:
        """Every entry whose number is above `after`, in order."""
        union = " UNION ALL ".join(
            f"SELECT * FROM {table} WHERE id BETWEEN :low AND :high" for table in TABLES
        )
        for low in range(after + 1, self.count + 1, BATCH):
            high = min(self.count, low + BATCH - 1)
            records = {record[0]: record for record in self._fetch(union, {"low": low, "high": high})}
            for number in range(low, high + 1):
                yield self._checked(records.get(number, (number,)))

    def table(self, name: str) -> list[tuple[int, Entry]]:
        """All of a small table, read once. A condition in SQL would silently pass over a damaged entry."""
        if name not in self._tables:
            records = self._fetch(f"SELECT * FROM {name} WHERE id <= ? ORDER BY id", (self.count,))
            self._tables[name] = [self._checked(record) for record in records]
        return self._tables[name]

    def newest(self, table: str, source: int, *kinds: str) -> list[Entry]:
        """The source's last entry of these kinds, if it has one."""
        where = f"id <= ? AND source = ? AND kind IN ({', '.join('?' * len(kinds))})"
        query = f"SELECT * FROM {table} WHERE {where} ORDER BY id DESC LIMIT 1"
        return [self._checked(record)[1] for record in self._fetch(query, (self.count, source, *kinds))]

    def _checked(self, record: tuple[Any, ...]) -> tuple[int, Entry]:
        if (entry := to_entry(record)) is None:
            raise self.damaged(f"entry {record[0]} of {self.count} is missing or altered")
        return record[0], entry

    def _fetch(self, query: str, values: Any) -> list[Any]:
        try:
            return self._query(query, values)
        except _UNREADABLE as error:
            if isinstance(error, sqlite3.Error) and _code(error) in (
                sqlite3.SQLITE_CANTOPEN,
                sqlite3.SQLITE_BUSY,
            ):
                raise InputError(f"{self.path} was moved or locked while it was being read") from None
            raise self.damaged(str(error)) from None

    def _query(self, query: str, values: Any = (), *, as_it_lies: bool = False) -> list[Any]:
        address = f"{self._file.as_uri()}?mode=ro{'&immutable=1' if as_it_lies else ''}"
        # SQLite wants the server of a Windows share in the path, where Python puts it before it.
        address = address if address.startswith("file:///") else address.replace("file://", "file:////", 1)
        with closing(sqlite3.connect(address, uri=True)) as database:
            if as_it_lies:
                # This only makes SQLite put up with a file that is shorter than its header says.
                database.execute("PRAGMA writable_schema=ON")
            return database.execute(query, values).fetchall()

    def _check_header(self) -> None:
        try:
            with self.path.open("rb") as file:
                header = file.read(100)
        except OSError as error:
            raise InputError(f"{self.path} cannot be read ({error.strerror}); check the name") from None
        if not header.startswith(b"SQLite format 3\0") or int.from_bytes(header[68:72]) != APPLICATION_ID:
            what = (
                "is damaged, or is not a Pulsesift recording" if header else "is empty, so it is no recording"
            )
            raise InputError(f"{self.path} {what}; check that it is the right file")
        if (version := int.from_bytes(header[60:64])) > VERSION:
            raise InputError(
                f"{self.path} has format version {version}, from a newer Pulsesift; this one reads up to "
                f"version {VERSION}, so upgrade it"
            )
        if version < 1 or header[18:20] != b"\1\1":
            # SQLite would create files beside one that claims to have a write-ahead log.
            raise self.damaged("its header is altered")

    def _open(self) -> None:
        tables = self._query("SELECT name FROM sqlite_master WHERE type = 'table'", as_it_lies=True)
        if not {"meta", *TABLES} <= {name for (name,) in tables}:
            raise self.damaged("a table is missing")
        self.meta: dict[str, Any] = dict(self._query("SELECT key, value FROM meta", as_it_lies=True))
        try:
            self.count = self._count()
        except sqlite3.DatabaseError as error:
            if _code(error) == sqlite3.SQLITE_BUSY:
                raise InputError(f"{self.path} is locked by another program; close that one") from None
            self._recover()
        if self.finished and self.meta["entries"] != self.count:
            raise self.damaged(f"it holds {self.count} of its {self.meta['entries']} entries")
        if not self.finished:
            self.notices.append("the recording was not closed, so it ends at its last whole commit")

    def _count(self) -> int:
        """How many entries there are, without those that follow a hole at the very end."""
        last = " UNION ALL ".join(f"SELECT max(id) AS id FROM {table}" for table in TABLES)
        highest = self._query(f"SELECT coalesce(max(id), 0) FROM ({last})")[0][0]
        if self.finished:
            return int(highest)
        tail = " UNION ALL ".join(f"SELECT id FROM {table} WHERE id > :low" for table in TABLES)
        count = max(0, highest - TAIL)
        present = {number for (number,) in self._query(tail, {"low": count})}
        while count < highest and count + 1 in present:
            count += 1
        return count

    def _recover(self) -> None:
        """Work on a private copy of a file whose writer died in the middle of a commit."""
        original, journal = self._file, Path(f"{self._file}-journal")
        if self.finished and not journal.exists():
            raise self.damaged("it is cut short or overwritten")
        folder = Path(tempfile.mkdtemp(prefix="pulsesift-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        if journal.exists():
            self._file = Path(shutil.copyfile(original, folder / "rolled-back"))
            shutil.copyfile(journal, f"{self._file}-journal")
            with suppress(sqlite3.DatabaseError):
                with closing(sqlite3.connect(self._file)) as database:
                    self.meta = dict(database.execute("SELECT key, value FROM meta").fetchall())
                self.count = self._count()
                return
        self._file = folder / "salvaged"
        salvage(original, self._file)
        self.count = self._count()
        self.notices.append("the file is cut short or damaged; it is read as far as it is whole")


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
