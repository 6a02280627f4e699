"""A sound, finished copy of a recording."""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from drivers.errors import InputError
from drivers.private import private_output
from drivers.recording.database import Database
from drivers.recording.format import NO_SOURCE, SUFFIX
from drivers.recording.writer import RecordingWriter
from monitor.engine.row import COLUMNS


def repair(path: Path, out: Path) -> str:
    """Write `out`, and return in words what was lost. The original is only read."""
    if out.suffix.lower() != SUFFIX:
        raise InputError(f"{out}: a recording's name must end in {SUFFIX}")
    with private_output(out) as file, tempfile.TemporaryDirectory(prefix="pulsesift-") as folder:
        database = Database(path)
        copy = Path(folder, f"copy{SUFFIX}")
        try:
            meta = {"release": "unknown"} | database.meta
            with closing(RecordingWriter(copy, meta, columns=COLUMNS)) as writer:
                writer.append(entry for _, entry in database.entries())
                writer.finish()
        except sqlite3.Error as error:
            raise InputError(f"{path} needs a temporary copy, which failed ({error})") from None
        with copy.open("rb") as written:
            shutil.copyfileobj(written, file)
    if not database.salvaged:
        return "no damage was found"
    return [entry.text for _, entry in database.events if entry.source == NO_SOURCE][-1]
