import queue
import threading

import pytest

from drivers.recording import spool
from drivers.recording.database import Database
from drivers.recording.format import Entry
from drivers.recording.writer import RecordingWriter

ENTRIES = [Entry(1, number, "marker", "x" * 1000) for number in range(40)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "x.pulserec"


def written(path):
    return [entry for _, entry in Database(path).entries() if entry.kind == "marker"]


def test_a_source_that_outruns_a_sound_disk_waits_for_it(path, monkeypatch):
    monkeypatch.setattr(spool, "MAX_WAITING_BYTES", 10_000)
    troubles = []
    recording = spool.Spool(RecordingWriter(path), troubles.append)
    for entry in ENTRIES:
        recording.put([entry])
    recording.close()
    assert (troubles, written(path)) == ([], ENTRIES)


def test_a_disk_that_hangs_is_reported_and_holds_nobody_up(path, monkeypatch):
    writer, troubles = RecordingWriter(path), queue.Queue()
    append, hanging, freed = writer.append, threading.Event(), threading.Event()
    writer.append = lambda entries: (hanging.set(), freed.wait(60), append(entries))
    monkeypatch.setattr(spool, "COMMIT_AT_BYTES", 0)
    recording = spool.Spool(writer, troubles.put)
    recording.put(ENTRIES[:1])
    assert hanging.wait(60)
    with monkeypatch.context() as patch:
        patch.setattr(spool, "STALLED_S", -1.0)
        recording.put(ENTRIES[1:])
    assert "does not answer" in troubles.get_nowait()
    freed.set()
    assert troubles.get(timeout=60) is None
    recording.close()
    assert written(path) == ENTRIES
