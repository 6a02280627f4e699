"""WFDB records: a header, with signal files or segments beside it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from drivers.errors import InputError, missing_extra
from drivers.files.multirate import Frames
from drivers.files.reader import OpenFile, Request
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
    try:
        with warnings.catch_warnings(action="ignore"):
            import wfdb
    except ImportError as error:
        raise missing_extra("reading WFDB records", "wfdb") from error

    path = request.path
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise InputError(f"it is longer than the limit of {MAX_HEADER_BYTES:,} bytes for a WFDB header")
    # The library would fetch a name that looks like an address. An absolute path never does.
    folder = path.absolute().parent
    with _translated():
        record = wfdb.rdheader(str(folder / path.stem))
        if not 0 < record.n_sig <= MAX_CHANNELS:
            raise InputError(f"it has {record.n_sig:,} signals, where 1 to {MAX_CHANNELS} can be read")
        if isinstance(record, wfdb.MultiRecord):
            segments = list(zip(record.seg_name, map(int, record.seg_len), strict=True))
            layout = wfdb.rdheader(str(folder / next(name for name, _ in segments if name != "~")))
        else:
            segments, layout = [(path.stem, record.sig_len or 0)], record
        names = [name or f"signal {number}" for number, name in enumerate(layout.sig_name, 1)]
        counts = [count or 1 for count in layout.samps_per_frame]
        units, frame_s = [unit or "" for unit in layout.units], 1 / record.fs
    frames = Frames(names, units, counts, frame_s, request)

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
        total, begun = sum(length for _, length in segments) * frames.count, 0
        for name, length in segments:
            place, rest = begun, pieces(name, length)
            while name != "~" and (length or len(segments) == 1):
                with _translated():
                    values = next(rest, None)
                if values is None or not len(values):
                    break
                yield Samples((place + np.arange(len(values))) / frames.info.rate_hz, values)
                place += len(values)
                request.progress(min(1.0, place / max(1, total)))
            begun += length * frames.count

    return OpenFile(frames.info, samples(), frames.choice)


@contextmanager
def _translated() -> Iterator[None]:
    """The library meets a damaged record with whatever exception comes first."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except FileNotFoundError as error:
        name = Path(error.filename or "a signal file").name
        raise InputError(f"{name} is missing; put it in the same folder as the header") from error
    except Exception as error:
        raise InputError(
            f"the WFDB record is damaged or cut short ({' '.join(str(error).split()):.100}); copy it again"
        ) from error
