"""Append entries to a new recording.

The journal is a rollback journal and not a write-ahead log, so that everything committed is in the one
file. Entries are only ever appended, so SQLite never moves one to another page: whichever of a commit's
pages were written when the process died, the earlier entries are still where `pages` can find them.
"""

import sqlite3
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path

from drivers import release
from drivers.errors import InputError
from drivers.private import create_private
from drivers.recording.codec import backup
from drivers.recording.format import (
    APPLICATION_ID,
    NO_SOURCE,
    PAGE_SIZE,
    SCHEMA,
    SUFFIX,
    TABLES,
    VERSION,
    Entry,
    table_of,
    to_record,
    vitals_view,
)

# How long a commit waits for another program that is reading the file.
LOCK_WAIT_S = 2.0

# Without the last, a commit on macOS may still sit in the disk's own cache when the power fails.
_PRAGMAS = (f"page_size={PAGE_SIZE}", "journal_mode=DELETE", "synchronous=FULL", "fullfsync=ON")

# Damage to one of these entries would spoil all that follows, so they are repeated.
_STANDING = ("source", "offset", "description", "stream", "settings")

# They are repeated after every so many entries.
BACKUP_EVERY = 1000

# Every other entry of `events` is repeated once, but for these, whose loss costs no more than themselves.
_NOT_BACKED_UP = ("padding", "state", "gap", "notice")

_Standing = list[tuple[int, Entry]]


class RecordingWriter:
    """For one thread at a time. A failed call raises `sqlite3.Error`, changes nothing and may be repeated."""

    def __init__(
        self, path: Path, meta: Mapping[str, object] | None = None, *, columns: Sequence[str] = ()
    ) -> None:
        """`meta` is that of the original, if this is to be a copy. `columns` are those of the rows."""
        if path.suffix.lower() != SUFFIX:
            raise InputError(f"{path}: a recording's name must end in {SUFFIX}")
        create_private(path)
        self._count = 0
        self._standing: _Standing = []
        database = None
        try:
            database = sqlite3.connect(
                path.resolve(), timeout=LOCK_WAIT_S, isolation_level=None, check_same_thread=False
            )
            self._database = database
            for pragma in _PRAGMAS:
                database.execute(f"PRAGMA {pragma}")
            self._begin_file(meta or {}, columns)
        except sqlite3.Error as error:
            if database:
                database.close()
            path.unlink(missing_ok=True)
            raise InputError(
                f"{path} cannot be written ({error}); free space or choose another folder"
            ) from None

    def append(self, entries: Iterable[Entry]) -> None:
        """Commit the entries, but for the padding and backups of another file."""
        standing = list(self._standing)
        with self._database:
            self._database.execute("BEGIN IMMEDIATE")
            own = (entry for entry in entries if entry.kind not in ("padding", "backup"))
            count = self._insert(own, standing)
        self._count = count
        self._standing = standing

    def finish(self) -> None:
        """Say that the file is complete: in a commit of its own, so it never claims more than it holds."""
        self._database.execute("INSERT INTO meta VALUES ('entries', ?)", (self._count,))

    def close(self) -> None:
        self._database.close()

    def _begin_file(self, original: Mapping[str, object], columns: Sequence[str]) -> None:
        with self._database as database:
            database.execute("BEGIN IMMEDIATE")
            for statement in (
                f"PRAGMA application_id={APPLICATION_ID}",
                f"PRAGMA user_version={VERSION}",
                *SCHEMA,
            ):
                database.execute(statement)
            if columns:
                database.execute(vitals_view(columns))
            meta = {"started": datetime.now(UTC).astimezone().isoformat(), "release": release.VERSION}
            meta |= {key: str(original[key]) for key in meta if key in original}
            database.executemany("INSERT INTO meta VALUES (?, ?)", meta.items())
            # SQLite does move a table's rows once, when they outgrow its first page. Get that over with.
            filler = bytes(PAGE_SIZE * 2 // 3)
            self._count = self._insert(
                (Entry(NO_SOURCE, 0.0, "padding", table, data=filler) for table in TABLES * 2), []
            )

    def _insert(self, entries: Iterable[Entry], standing: _Standing) -> int:
        count = self._count

        def insert(entry: Entry) -> None:
            nonlocal count
            count += 1
            statement = f"INSERT INTO {table_of(entry)} VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
            self._database.execute(statement, to_record(count, entry))
            if entry.kind in _STANDING:
                standing.append((count, entry))

        for entry in entries:
            before = count
            insert(entry)
            if table_of(entry) == "events" and entry.kind not in _NOT_BACKED_UP:
                insert(backup([(count, entry)]))
            if standing and count // BACKUP_EVERY > before // BACKUP_EVERY:
                insert(backup(standing))
                standing[:] = {(one.source, one.kind): (number, one) for number, one in standing}.values()
        return count
