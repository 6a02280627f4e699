"""WFDB records: a header, with signal files or segments beside it."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.files.multirate import RecordLayout
from drivers.files.reader import OpenFile, Request, library, translated
from drivers.naming import MAX_CHANNELS
from drivers.stream import Floats, Samples

MAX_HEADER_BYTES = 1 << 20


def header_of(path: Path) -> Path | None:
    """The header, if `path` is one or is a signal file with one beside it."""
    if path.suffix.lower() == ".hea":
        return path
    beside = path.with_suffix(".hea") if path.suffix.lower() in (".dat", ".mat") else None
    return beside if beside and beside.is_file() else None


def open_wfdb(request: Request) -> OpenFile:
    """The record's signals in physical units. Invalid samples and missing segments are gaps."""
    wfdb = library("wfdb", "reading WFDB records", "wfdb")
    path = header_of(request.path) or request.path
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise InputError(f"it is longer than the limit of {MAX_HEADER_BYTES:,} bytes for a WFDB header")
    # The library would fetch a name that looks like an address. An absolute path never does.
    folder = path.absolute().parent
    with translated("WFDB record"):
        record = wfdb.rdheader(str(folder / path.stem))
        if not 0 < record.n_sig <= MAX_CHANNELS:
            raise InputError(f"it has {record.n_sig:,} signals, where 1 to {MAX_CHANNELS} can be read")
        if isinstance(record, wfdb.MultiRecord):
            segments = list(zip(record.seg_name, map(int, record.seg_len), strict=True))
            layout = wfdb.rdheader(str(folder / next(name for name, _ in segments if name != "~")))
        else:
            segments = [(path.stem, record.sig_len or 0)]
            layout = record
        names = [name or f"signal {number}" for number, name in enumerate(layout.sig_name, 1)]
        counts = [count or 1 for count in layout.samps_per_frame]
        units = [unit or "" for unit in layout.units]
        frame_s = 1 / record.fs
    frames = RecordLayout(names, units, counts, frame_s, request)

    def pieces(name: str, length: int) -> Iterator[Floats]:
        own = wfdb.rdheader(str(folder / name))
        # The library cannot stop early in a record of no stated length, nor start late in one of differences.
        whole = not own.sig_len or "8" in own.fmt
        for start in [0] if whole else range(0, length, frames.per_piece):
            stop = None if whole else min(length, start + frames.per_piece)
            piece = wfdb.rdrecord(str(folder / name), start, stop, smooth_frames=False)
            signals = piece.e_p_signal
            if piece.sig_name != layout.sig_name:
                # Each segment holds some of the record's signals.
                held = dict(zip(piece.sig_name, signals, strict=True))
                absent = (np.full(piece.sig_len * count, np.nan) for count in counts)
                signals = [held.get(each, filler) for each, filler in zip(names, absent, strict=True)]
            yield frames.aligned(signals)

    def samples() -> Iterator[Samples]:
        total = sum(length for _, length in segments) * frames.count
        begun = 0
        for name, length in segments:
            place = begun
            rest = pieces(name, length)
            while name != "~" and (length or len(segments) == 1):
                with translated("WFDB record"):
                    values = next(rest, None)
                if values is None or not len(values):
                    break
                yield Samples((place + np.arange(len(values))) / frames.info.rate_hz, values)
                place += len(values)
                request.progress(min(1.0, place / max(1, total)))
            begun += length * frames.count

    return OpenFile(frames.info, samples(), frames.choice)
