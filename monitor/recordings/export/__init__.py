"""Write a recording in a format that other programs read."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from drivers.errors import InputError
from drivers.recording.private import create_private
from drivers.recording.reader import Recording
from monitor.recordings.export.content import Content, gather
from monitor.recordings.export.edf import write_edf
from monitor.recordings.export.physionet import write_wfdb
from monitor.recordings.export.tables import write_csv

_WRITERS: dict[str, tuple[Callable[[Content, Path], None], tuple[str, ...]]] = {
    # The writer, and the endings of the files that it puts beside the one named.
    ".edf": (write_edf, ()),
    ".csv": (write_csv, (".events.csv", ".vitals.csv")),
    ".hea": (write_wfdb, (".dat", ".evt")),
}


def export(recording: Recording, out: Path, source: str | None = None) -> list[Path]:
    """Write `out` and its companions, all or none, and return their paths. No file is overwritten."""
    if out.suffix.lower() not in _WRITERS:
        raise InputError(f"{out}: end the name with .edf, .csv, or .hea for WFDB")
    write, companions = _WRITERS[out.suffix.lower()]
    chosen = recording.choose(source)
    created: list[Path] = []
    written: list[Path] = []
    try:
        for path in (out, *(out.with_name(out.stem + ending) for ending in companions)):
            create_private(path)
            created.append(path)
        with tempfile.TemporaryDirectory(dir=out.parent, prefix=".export-") as folder:
            write(gather(recording, chosen), Path(folder, out.name))
            written = [path for path in created if _move(Path(folder, path.name), path)]
    except OSError as error:
        raise InputError(
            f"{out} cannot be written ({error.strerror or error}); check the free space"
        ) from None
    finally:
        for path in set(created) - set(written):
            path.unlink()
    return written


def _move(draft: Path, path: Path) -> bool:
    if not draft.exists():
        return False
    draft.chmod(0o600)
    draft.replace(path)
    return True
