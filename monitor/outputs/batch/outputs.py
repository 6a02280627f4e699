"""Where the rows of several jobs go. They may arrive in any order."""

import contextlib
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TextIO, cast

from drivers.errors import InputError
from drivers.private import Draft, text_into, writing
from monitor.engine.row import Row
from monitor.outputs.batch.jobs import Job
from monitor.outputs.rows import RowWriter

# Rows that wait for their turn go to disk beyond this size.
SPOOL_BYTES = 1 << 18


class OneTable:
    """One header, then each file's rows in the order given. The file whose turn it is comes at once."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._writer = RowWriter(file)
        self._turn = 0
        self._spools: dict[int, tuple[TextIO, RowWriter]] = {}
        self._ended: set[int] = set()

    def write(self, index: int, rows: list[Row]) -> None:
        if not rows:
            return
        if index != self._turn and index not in self._spools:
            spool = tempfile.SpooledTemporaryFile(  # noqa: SIM115
                SPOOL_BYTES, "w+", encoding="utf-8", errors="replace", newline=""
            )
            self._spools[index] = cast(TextIO, spool), RowWriter(cast(TextIO, spool))
        (self._writer if index == self._turn else self._spools[index][1]).write(rows)

    def end(self, index: int, succeeded: bool) -> str | None:
        """Rows that a file gave before it failed are true, and stay."""
        if succeeded:
            self._writer.write([])
        self._ended.add(index)
        while self._turn in self._ended:
            self._turn += 1
            if self._turn in self._spools:
                self._writer.write([])
                with self._spools.pop(self._turn)[0] as spool:
                    spool.seek(0)
                    spool.readline()
                    self._file.writelines(spool)
                self._file.flush()
        return None

    def close(self) -> None:
        for spool, _ in self._spools.values():
            spool.close()


class OwnFiles:
    """A file for each job. It gets its name only when it is complete, so none is ever half written."""

    def __init__(self, folder: Path, jobs: Sequence[Job]) -> None:
        try:
            folder.mkdir(0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            cause = "it is a file" if folder.is_file() else error.strerror
            raise InputError(f"cannot write to {folder}: {cause}; give --out another folder") from error
        self._jobs = jobs
        self._open: dict[int, tuple[Draft, RowWriter]] = {}
        self._failures: dict[int, str] = {}

    def write(self, index: int, rows: list[Row]) -> None:
        if index in self._failures:
            return
        with self._attempt(index) as output:
            if index not in self._open:
                draft = Draft(output, replace=True)
                self._open[index] = draft, RowWriter(text_into(draft.file))
            self._open[index][1].write(rows)

    def end(self, index: int, succeeded: bool) -> str | None:
        """Returns what went wrong in writing, if anything did."""
        if succeeded:
            self.write(index, [])
        if succeeded and index not in self._failures:
            with self._attempt(index):
                self._open[index][0].publish()
        if index in self._open:
            self._open.pop(index)[0].close()
        return self._failures.get(index)

    def close(self) -> None:
        for draft, _ in self._open.values():
            draft.close()

    @contextlib.contextmanager
    def _attempt(self, index: int) -> Iterator[Path]:
        output = self._jobs[index].output
        assert output is not None
        try:
            with writing(output):
                yield output
        except InputError as error:
            self._failures[index] = str(error)
