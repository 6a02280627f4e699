"""Write a recording in a format that other programs read."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from drivers.errors import InputError
from drivers.private import Draft, writing
from drivers.recording.reader import Recording
from monitor.recordings.export.content import gather
from monitor.recordings.export.edf import write_edf
from monitor.recordings.export.physionet import write_wfdb
from monitor.recordings.export.tables import write_csv

_WRITERS: dict[str, tuple[Callable[..., None], tuple[str, ...]]] = {
    # The writer, which takes the content and a draft of each file, and the endings of those beside the first.
    ".edf": (write_edf, ()),
    ".csv": (write_csv, (".events.csv", ".vitals.csv")),
    ".hea": (write_wfdb, (".dat", ".evt")),
}


def export(
    recording: Recording, out: Path, source: str | None = None, *, time_of_day: bool = False
) -> list[Path]:
    """Write `out` and its companions, all or none, and return their paths. No file is overwritten.

    Unless `time_of_day` adds a column, the CSV of vitals is just what `monitor` printed.
    """
    if out.suffix.lower() not in _WRITERS:
        raise InputError(f"{out}: end the name with .edf, .csv, or .hea for WFDB")
    write, companions = _WRITERS[out.suffix.lower()]
    write = partial(write, time_of_day=time_of_day) if write is write_csv else write
    chosen = recording.choose(source)
    paths = (out, *(out.with_name(out.stem + ending) for ending in companions))
    with ExitStack() as closers, ExitStack() as undo, writing(out):
        drafts = [closers.enter_context(closing(Draft(path))) for path in paths]
        write(gather(recording, chosen), *drafts)
        drafts = [draft for draft in drafts if draft.file.tell()]
        for draft in drafts:
            draft.sync()
        # Whoever waits for `out` finds its companions with it.
        for draft in reversed(drafts):
            draft.publish()
            undo.callback(draft.path.unlink)
        undo.pop_all()
    return [draft.path for draft in drafts]
