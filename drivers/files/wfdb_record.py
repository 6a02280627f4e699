"""WFDB records: a header, with signal files or segments beside it."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from drivers.channels import MAX_CHANNELS
from drivers.errors import InputError, missing_extra
from drivers.files.multirate import Frames
from drivers.stream import Floats, Samples, StreamInfo

MAX_HEADER_BYTES = 1 << 20

# Bytes for a sample in each format, for a header that does not give its length.
_SAMPLE_BYTES = {
    "80": 1,
    "212": 1.5,
    "310": 4 / 3,
    "311": 4 / 3,
    "16": 2,
    "61": 2,
    "160": 2,
    "24": 3,
    "32": 4,
}


def header_of(path: Path) -> Path | None:
    """The header, if `path` is one or is a signal file with one beside it."""
    if path.suffix.lower() == ".hea":
        return path
    beside = path.with_suffix(".hea") if path.suffix.lower() in (".dat", ".mat") else None
    return beside if beside and beside.is_file() else None


def open_wfdb(
    path: Path,
    rate_hz: float | None,
    wanted: Sequence[str],
    notify: Callable[[str], None],
    progress: Callable[[float], None],
) -> tuple[StreamInfo, Iterator[Samples]]:
    """The record's signals in physical units. Invalid samples and missing segments are gaps."""
    try:
        import wfdb
    except ImportError as error:
        raise missing_extra("reading WFDB records", "wfdb") from error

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
            segments, layout = [(path.stem, record.sig_len or _length(record, folder))], record
        names = [name or f"signal {number}" for number, name in enumerate(layout.sig_name, 1)]
        counts = [count or 1 for count in layout.samps_per_frame]
        units, frame_s = [unit or "" for unit in layout.units], 1 / record.fs
    frames = Frames(names, units, counts, frame_s, rate_hz=rate_hz, wanted=wanted, notify=notify)

    def read(name: str, start: int, stop: int) -> list[Floats]:
        own = wfdb.rdheader(str(folder / name))
        if "8" in own.fmt and start:
            raise InputError("format 8 cannot be read in pieces; convert the record to format 16")
        if own.sig_len:
            piece = wfdb.rdrecord(str(folder / name), start, stop, smooth_frames=False)
            signals = piece.e_p_signal
        else:
            # Without a length the library reads to the end only, so the whole rest comes at once.
            piece = wfdb.rdrecord(str(folder / name), start, smooth_frames=False)
            signals = [x[: (stop - start) * count] for x, count in zip(piece.e_p_signal, counts, strict=True)]
        if piece.sig_name == layout.sig_name:
            return list(signals)
        # Each segment holds some of the record's signals.
        held = dict(zip(piece.sig_name, signals, strict=True))
        return [held.get(n, np.full((stop - start) * c, np.nan)) for n, c in zip(names, counts, strict=True)]

    def samples() -> Iterator[Samples]:
        total, done = sum(length for _, length in segments), 0
        if not total:
            raise InputError("the record holds no samples")
        for name, length in segments:
            for start in range(0, 0 if name == "~" else length, frames.per_piece):
                stop = min(length, start + frames.per_piece)
                with _translated():
                    values = frames.aligned(read(name, start, stop))
                progress((done + stop) / total)
                places = (done + start) * frames.count + np.arange(len(values))
                yield Samples(places / frames.info.rate_hz, values)
            done += length

    return frames.info, samples()


def _length(record: Any, folder: Path) -> int:
    file = record.file_name[0]
    per_frame = sum(
        n or 1 for n, own in zip(record.samps_per_frame, record.file_name, strict=True) if own == file
    )
    size = (folder / file).stat().st_size - (record.byte_offset[0] or 0)
    return int(size / (per_frame * _SAMPLE_BYTES[record.fmt[0]]))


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
