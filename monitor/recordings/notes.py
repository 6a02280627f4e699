"""Markers added after the event. They live in a file beside the recording, which is never written to."""

import json
import math
from pathlib import Path
from typing import Any

from drivers.errors import InputError
from drivers.private import private_output
from drivers.recording.reader import RecordedSource, Recording
from drivers.stream import Event
from monitor.settings.source_strings import free_label

VERSION = 1


def notes_path(recording: Path) -> Path:
    return recording.with_name(f"{recording.name}.notes.json")


def read_notes(recording: Recording, source: RecordedSource) -> list[Event]:
    """This source's notes, as markers. Raises `InputError` if their file cannot be used."""
    own = (note for note in _load(recording) if note["source"] == _name(recording, source))
    return [Event(note["time_s"], "marker", note["text"]) for note in own]


def change_note(recording: Recording, source: RecordedSource, note: Event, *, keep: bool) -> None:
    """Add a note, or remove it. The file is read afresh, as another window may have changed it."""
    entry = {"source": _name(recording, source), "time_s": note.time_s, "text": note.text}
    notes = [other for other in _load(recording) if other != entry]
    if keep:
        notes.append(entry)
    stored = {"version": VERSION, "started": recording.started.isoformat(), "notes": notes}
    with private_output(notes_path(recording.path), replace=True) as file:
        file.write(json.dumps(stored, indent=1).encode())


def _name(recording: Recording, source: RecordedSource) -> str:
    """A source that was closed and opened again is there twice, and is numbered as in a replay."""
    names: list[str] = []
    for one in recording.sources[: recording.sources.index(source) + 1]:
        names.append(free_label(one.label, names))
    return names[-1]


def _load(recording: Recording) -> list[dict[str, Any]]:
    path = notes_path(recording.path)
    try:
        stored = json.loads(path.read_bytes())
        if stored["version"] > VERSION:
            cause = "is from a newer Pulsesift"
        elif stored["started"] != recording.started.isoformat():
            cause = "belongs to another recording of this name"
        elif all(map(_is_note, stored["notes"])):
            return list(stored["notes"])
        else:
            cause = "is damaged"
    except FileNotFoundError:
        return []
    except OSError as error:
        cause = f"cannot be read ({error.strerror})"
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
        cause = "is damaged"
    raise InputError(f"{path} {cause}, so its notes are not shown; move it away to add new ones")


def _is_note(note: dict[str, Any]) -> bool:
    return isinstance(note["source"], str) and math.isfinite(note["time_s"]) and isinstance(note["text"], str)
