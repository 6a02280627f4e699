"""Measurements of raw samples, for bringing up a sensor."""

from dataclasses import dataclass

import numpy as np

from drivers.stream import Floats, Samples

MAINS_HZ = (50, 60)

# The spectrum averages half-overlapping pieces of this length, which resolves a quarter of a hertz.
PIECE_S = 4.0

# A piece of which less than this share is there shows more of its holes than of its signal.
LEAST_PRESENT = 0.3

# Hum is a line this far above its surroundings.
HUM_DB = 12.0

# It lies within this share of the mains frequency: the grid holds that well, but a sensor's clock may not.
HUM_TOLERANCE = 0.012

# Below this a line is more likely a harmonic of the pulse than hum that sampling has folded down.
LOWEST_HUM_HZ = 8.0


@dataclass(frozen=True, eq=False)
class RawSpectrum:
    """Power in dB below the strongest line."""

    frequencies_hz: Floats
    level_db: Floats


@dataclass(frozen=True)
class Hum:
    """Mains interference. Sampling at under twice its frequency folds it down to `seen_hz`."""

    mains_hz: tuple[int, ...]
    """Both 50 and 60 where they fold to the same place."""
    seen_hz: float
    prominence_db: float

    @property
    def text(self) -> str:
        folded = f", folded to {self.seen_hz:.1f} Hz" if abs(self.seen_hz - self.mains_hz[0]) > 1 else ""
        return f"{' or '.join(map(str, self.mains_hz))} Hz mains hum{folded}"


def evenly(times_s: Floats, values: Floats, rate_hz: float) -> Floats:
    """One channel with NaN in the place of every sample that is missing."""
    steps = np.maximum(1, np.round(np.diff(times_s) * rate_hz)).clip(max=PIECE_S * rate_hz).astype(int)
    places = np.concatenate([[0], np.cumsum(steps)])[: len(values)]
    even = np.full(places[-1] + 1 if len(places) else 0, np.nan)
    even[places] = values
    return even


def spectrum(values: Floats, rate_hz: float) -> RawSpectrum | None:
    """Welch's estimate, with missing samples bridged; None if too few are there, or they are flat."""
    # scipy.signal has this, but importing it would stall the window for a second.
    length = round(PIECE_S * rate_hz)
    known = np.isfinite(values)
    if not 8 <= length <= len(values) or not known.any():
        return None
    bridged = np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
    pieces, present = (
        np.lib.stride_tricks.sliding_window_view(one, length)[:: -(length // 2)] for one in (bridged, known)
    )
    shares = present.mean(axis=1)
    # A bridge adds noise of its own, so a piece with much more missing than the best is left out.
    pieces = pieces[shares >= max(LEAST_PRESENT, 0.9 * shares.max())]
    if not len(pieces) or not np.ptp(pieces, axis=1).any():
        return None
    centred = pieces - pieces.mean(axis=1, keepdims=True)
    power = (np.abs(np.fft.rfft(centred / np.abs(centred).max() * np.hanning(length))) ** 2).mean(axis=0)
    level_db = 10 * np.log10(np.maximum(power / power.max(), 1e-14))
    return RawSpectrum(np.fft.rfftfreq(length, 1 / rate_hz).astype(np.float64), level_db)


def find_hum(found: RawSpectrum, rate_hz: float) -> Hum | None:
    """The stronger of the two mains lines, if one stands out."""
    lines: list[Hum] = []
    for mains_hz in MAINS_HZ:
        folded_hz = abs(mains_hz - round(mains_hz / rate_hz) * rate_hz)
        distance = np.abs(found.frequencies_hz - folded_hz)
        near = distance <= HUM_TOLERANCE * mains_hz
        around = ~near & (distance <= 4)
        if folded_hz >= LOWEST_HUM_HZ and near.any() and around.any():
            peak = np.flatnonzero(near)[found.level_db[near].argmax()]
            # Against the upper levels around it, so that one of a comb of harmonics does not count.
            prominence = float(found.level_db[peak] - np.percentile(found.level_db[around], 85))
            if prominence >= HUM_DB:
                lines.append(Hum((mains_hz,), float(found.frequencies_hz[peak]), prominence))
    if len(lines) == 2 and lines[0].seen_hz == lines[1].seen_hz:
        return Hum(MAINS_HZ, lines[0].seen_hz, lines[0].prominence_db)
    return max(lines, key=lambda hum: hum.prominence_db, default=None)


def with_gaps(samples: Samples, rate_hz: float) -> Samples:
    """The samples with a row of NaN in each jump of time, so that no line is drawn across it."""
    jumps = np.flatnonzero(np.diff(samples.times_s) > 1.8 / rate_hz) + 1
    if not len(jumps):
        return samples
    return Samples(
        np.insert(samples.times_s, jumps, samples.times_s[jumps - 1] + 1 / rate_hz),
        np.insert(samples.values, jumps, np.nan, axis=0),
    )
