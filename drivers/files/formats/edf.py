"""EDF, EDF+ and BDF files.

edfio reads BDF only whole, and keeps what it maps of EDF in memory. So it is handed the header with a few
records at a time, as if that were the file.
"""

import math
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import edfio
import numpy as np

from drivers.errors import InputError
from drivers.files.multirate import RecordLayout
from drivers.files.reader import OpenFile, Request
from drivers.files.timing import LONGEST_GAP_S
from drivers.naming import MAX_CHANNELS
from drivers.stream import Event, Floats, Samples

BLOCK = 256
_HEADER_BYTES = slice(184, 192)
_RECORD_COUNT = slice(236, 244)
_RECORD_DURATION = slice(244, 252)
_SIGNAL_COUNT = slice(252, 256)

# Before the signals' numbers of samples, the header has this many bytes for each signal.
_BEFORE_SAMPLE_COUNTS = 216

# Annotations that mark filler in place of samples: this program's, and MNE-Python's.
_GAP_TEXTS = ("gap", "BAD_ACQ_SKIP")

_ONSET = re.compile(rb"[-+]\d{1,12}(?:\.\d*)?(?=\x14)")


@dataclass(frozen=True)
class _Header:
    raw: bytes
    record_s: float
    record_bytes: int
    onset_at: int | None
    """Where in each record its start time is written."""


def is_edf(start: bytes) -> bool:
    """Whether a file that starts so is EDF or BDF."""
    return start.startswith(b"\xffBIOSEMI") or (
        start.startswith(b"0       ") and not re.search(b"[\r\n]", start)
    )


def open_edf(request: Request) -> OpenFile:
    """The signals, with annotations as markers. Breaks between records are gaps."""
    path = request.path
    header = _read_header(request.path)
    records = (path.stat().st_size - len(header.raw)) // header.record_bytes
    if records < 1:
        raise InputError("it ends before its first record; copy it again")
    declared = header.raw[_RECORD_COUNT].strip()
    if declared.isdigit() and int(declared) > records:
        request.notify(f"the file is cut short: it holds {records:,} of its {int(declared):,} records")
    with path.open("rb") as file:
        file.seek(len(header.raw))
        signals = _decode(header, file.read(header.record_bytes))[0]
    frames = RecordLayout(
        [signal.label for signal in signals],
        [signal.physical_dimension for signal in signals],
        [signal.samples_per_data_record for signal in signals],
        header.record_s,
        request,
    )
    return OpenFile(frames.info, _items(path, header, frames, records, request.progress), frames.choice)


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        raw = file.read(BLOCK)
        try:
            count = int(raw[_SIGNAL_COUNT])
            record_s = float(raw[_RECORD_DURATION].replace(b",", b"."))
            if count > MAX_CHANNELS + 1:
                raise InputError(f"it has {count:,} signals and the limit is {MAX_CHANNELS}; export fewer")
            raw += file.read(BLOCK * max(count, 0))
            at = BLOCK + _BEFORE_SAMPLE_COUNTS * count
            samples = [int(raw[at + 8 * index : at + 8 * index + 8]) for index in range(count)]
            if min(samples) < 1 or not 0 <= record_s < math.inf or int(raw[_HEADER_BYTES]) != len(raw):
                raise ValueError
        except ValueError:
            raise InputError("its EDF or BDF header is damaged or cut short; export it again") from None
    size = 3 if raw.startswith(b"\xff") else 2
    labels = [raw[BLOCK + 16 * index : BLOCK + 16 * index + 16].strip() for index in range(count)]
    notes = [index for index, label in enumerate(labels) if label[1:] == b"DF Annotations"]
    if len(notes) == count:
        raise InputError("it holds annotations but no signal; give the file with the waveforms")
    raw = (
        raw[: _RECORD_DURATION.start]
        + raw[_RECORD_DURATION].replace(b",", b".")
        + raw[_RECORD_DURATION.stop :]
    )
    return _Header(raw, record_s, size * sum(samples), size * sum(samples[: notes[0]]) if notes else None)


def _decode(
    header: _Header, data: bytes
) -> tuple[Sequence[edfio.EdfSignal | edfio.BdfSignal], list[Floats], Sequence[edfio.EdfAnnotation]]:
    """The signals, their values, and annotations timed from the first of these records."""
    file = bytearray(header.raw + data)
    file[_RECORD_COUNT] = b"%-8d" % (len(data) // header.record_bytes)
    read = edfio.read_bdf if file[0] == 0xFF else edfio.read_edf
    # It warns of a signal that has no calibration, which makes no difference to a rate.
    with warnings.catch_warnings(action="ignore"):
        try:
            piece = read(bytes(file), header_encoding="latin-1")
            values = [signal.data for signal in piece.signals]
        except Exception as error:
            raise InputError(f"its EDF or BDF header is damaged ({error!s:.80}); export it again") from error
        try:
            return piece.signals, values, piece.annotations
        except (ValueError, IndexError, ArithmeticError):
            return piece.signals, values, ()


def _items(
    path: Path, header: _Header, frames: RecordLayout, records: int, progress: Callable[[float], None]
) -> Iterator[Samples | Event]:
    rate_hz = frames.info.rate_hz
    origin_s = None
    next_place = 0
    gaps: list[tuple[float, float]] = []
    with path.open("rb") as file:
        file.seek(len(header.raw))
        for first in range(0, records, frames.per_piece):
            data = file.read(header.record_bytes * min(frames.per_piece, records - first))
            _, signals, annotations = _decode(header, data)
            starts: list[int] = []
            for offset in range(0, len(data), header.record_bytes):
                place = next_place
                if header.onset_at is not None and (match := _ONSET.match(data, offset + header.onset_at)):
                    origin_s = float(match[0]) if origin_s is None else origin_s
                    stated = round((float(match[0]) - origin_s) * frames.stretch * rate_hz)
                    if not -frames.count / 2 <= stated - place <= LONGEST_GAP_S * rate_hz:
                        raise InputError(
                            f"record {first + len(starts) + 1} does not start within a day after the one "
                            "before; export the parts as separate files"
                        )
                    place = max(place, stated)
                starts.append(place)
                next_place = place + frames.count
            times = (np.array(starts)[:, None] + np.arange(frames.count)).ravel() / rate_hz
            values = frames.aligned(signals)
            for annotation in annotations:
                onset_s = float(times[0] + annotation.onset * frames.stretch)
                if annotation.text in _GAP_TEXTS and annotation.duration:
                    gaps.append((onset_s, onset_s + annotation.duration * frames.stretch))
                elif annotation.text and math.isfinite(onset_s):
                    yield Event(max(0.0, onset_s), "marker", annotation.text)
            present = np.ones(len(times), dtype=bool)
            for span_s in gaps:
                present[slice(*times.searchsorted(np.array(span_s) - 0.5 / rate_hz))] = False
            gaps = [span_s for span_s in gaps if span_s[1] > times[-1]]
            progress(min(1.0, (first + frames.per_piece) / records))
            if present.any():
                yield Samples(times[present], values[present])
