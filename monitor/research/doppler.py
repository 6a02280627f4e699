"""Doppler spectrograms (.npz) and sound files (.wav) as a stream of their velocity envelope."""

import math
import struct
import warnings
import zipfile
import zlib
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.naming import find_channels
from drivers.playback import Items
from drivers.stream import Event, Floats, Samples, StreamInfo
from dsp.analysis.doppler import HOP_S, audio_spectrogram, doppler_envelope
from monitor.settings import Settings

SUFFIXES = (".npz", ".wav")

# A sound file at this rate or under is too slow for Doppler shifts: it holds the pulse itself.
SLOWEST_AUDIO_HZ = 2000

# Audio is traced in pieces, which bounds the memory.
PIECE_S = 30

# Each piece has a margin at either end that is dropped.
MARGIN_S = 1


def doppler_items(path: Path, settings: Settings, start_s: float, duration_s: float | None) -> Items:
    """The file's items. Audio is traced only around the span that will be used."""
    try:
        if path.suffix.lower() == ".npz":
            yield from _spectrogram(path, settings.rate)
        else:
            yield from _sound(path, settings, start_s, duration_s)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error
    except (InputError, ValueError) as error:
        raise InputError(f"{path}: {error}") from error


def _spectrogram(path: Path, rate_hz: float | None) -> Items:
    arrays = _arrays(path)
    power = arrays["power"]
    if power.ndim != 2:
        raise InputError(f"power must be (time, velocity bin), but has shape {power.shape}")
    if "time_s" in arrays:
        steps = _steps("time_s", arrays["time_s"], len(power), "row")
        if np.ptp(steps) > 0.5 * steps.mean():
            raise InputError("time_s must rise evenly; split the spectrogram at its gaps")
        rate_hz = 1 / float(steps.mean())
    elif rate_hz is None:
        raise InputError("it has no array time_s; add one, or give the frames a second with --rate")
    envelope = doppler_envelope(power, rate_hz)
    unit = "bins"
    if "velocity" in arrays:
        _steps("velocity", arrays["velocity"], power.shape[1], "column")
        envelope = np.interp(envelope, np.arange(power.shape[1]), arrays["velocity"])
        unit = "the units of velocity"
    yield StreamInfo(("velocity",), rate_hz, kind="doppler", inverted=False)
    yield Event(0.0, "notice", f"traced the spectrogram's upper envelope, in {unit}")
    yield Samples(np.arange(len(envelope)) / rate_hz, envelope[:, None])


def _arrays(path: Path) -> dict[str, Floats]:
    with path.open("rb") as file:
        if not zipfile.is_zipfile(file):
            raise InputError("this is no whole .npz archive; save it with numpy.savez")
        file.seek(0)
        try:
            with np.load(file, allow_pickle=False) as archive:
                names = archive.files
                arrays = {
                    name: np.asarray(archive[name])
                    for name in ("power", "time_s", "velocity")
                    if name in names
                }
        except (ValueError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"it must hold plain, undamaged arrays of numbers ({error})") from error
    if "power" not in arrays:
        raise InputError(
            f"it has no array power (time by velocity bin), only {', '.join(names) or 'nothing'}"
        )
    for name, array in arrays.items():
        if array.dtype.kind not in "fiub":
            raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    return {name: array.astype(np.float64) for name, array in arrays.items()}


def _steps(name: str, axis: Floats, count: int, part: str) -> Floats:
    if axis.shape != (count,) or count < 2 or not np.isfinite(axis).all() or (np.diff(axis) <= 0).any():
        raise InputError(
            f"{name} must have a rising value for each {part} of power ({count}), but has shape {axis.shape}"
        )
    return np.diff(axis)


def _sound(path: Path, settings: Settings, start_s: float, duration_s: float | None) -> Items:
    from scipy.io import wavfile

    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        try:
            rate_hz, sound = wavfile.read(path)
        except (ValueError, EOFError, struct.error, UnboundLocalError, ZeroDivisionError) as error:
            raise InputError(f"this is no whole, uncompressed WAV file ({error})") from error
    if not sound.size or not rate_hz:
        raise InputError("there is no sound in it")
    sound = sound.reshape(len(sound), -1)
    names = {1: ("sound",), 2: ("left", "right")}.get(
        sound.shape[1], tuple(map(str, range(1, sound.shape[1] + 1)))
    )
    if any("EOF" in str(remark.message) for remark in remarks):
        yield Event(0.0, "notice", f"the file is cut short, at {len(sound) / rate_hz:.2f} s")
    if rate_hz <= SLOWEST_AUDIO_HZ or settings.kind not in (None, "doppler"):
        yield StreamInfo(names, rate_hz)
        yield Samples(np.arange(len(sound)) / rate_hz, sound.astype(np.float64))
        return
    chosen = find_channels(settings.channel, names) or [int(sound.std(axis=0, dtype=np.float32).argmax())]
    pulse = tuple(names[index] for index in chosen)
    yield StreamInfo(names, 1 / HOP_S, kind="doppler", pulse=pulse, inverted=False)
    yield Event(
        0.0, "notice", f"traced {', '.join(pulse)} as Doppler audio, in Hz; --kind ppg reads a pulse as it is"
    )
    length_s = len(sound) / rate_hz
    first_s = max(0, int(min(start_s, length_s - MARGIN_S)))
    for piece_s in range(first_s, math.ceil(min(length_s, start_s + (duration_s or math.inf))), PIECE_S):
        begin_s = max(0, piece_s - MARGIN_S)
        piece = sound[begin_s * rate_hz : (piece_s + PIECE_S + MARGIN_S) * rate_hz].astype(np.float64)
        times_s = piece_s + np.arange(round(min(PIECE_S, length_s - piece_s) / HOP_S)) * HOP_S
        values = np.full((len(times_s), len(names)), np.nan)
        for index in chosen:
            values[:, index] = _trace(piece[:, index], rate_hz, times_s - begin_s)
        if len(times_s):
            yield Samples(times_s, values)


def _trace(audio: Floats, rate_hz: float, times_s: Floats) -> Floats:
    power, frames_hz, bin_hz = audio_spectrogram(audio, rate_hz)
    return np.interp(times_s * frames_hz, np.arange(len(power)), bin_hz * doppler_envelope(power, frames_hz))
