"""Choose the IMFs that carry the heartbeat, and make of them the wave in which beats are sought."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats
from dsp.emd.roles import sum_of
from dsp.emd.sliding import Window
from dsp.jit import kernel
from dsp.vitals.heart.polarity import Polarity
from dsp.vitals.kinds import BEAT_RATE_HZ, SEARCH_S, SPAN_S, Kind
from dsp.vitals.shapes import smoothed

SELECTIONS = ("frequency", "correlation", "energy")

# The published threshold of the rule `correlation`.
LEAST_CORRELATION = 0.3

# That of the rule `energy`.
LEAST_BAND_SHARE = 0.6

# Nothing is read from less signal than this.
FIRST_ESTIMATE_S = 5

# These many IMFs reach down to the slowest pulse, and the beat network reads each by itself too.
SINGLE_MODES = 6

# The wave is smoothed over this share of its strongest IMF's cycle, which keeps about six harmonics.
SMOOTHING_CYCLES = 0.07

# An envelope is smoothed over half of a wide QRS complex to either side.
ENVELOPE_S = 0.07

# At the working rate this reaches down to 1.6 Hz.
WAVELET_LEVELS = 4


class Cardiac(NamedTuple):
    """The heartbeat's part of a window."""

    wave: Floats
    """The sum of the chosen IMFs, as long as the window."""
    pulse: Floats
    """The last `SEARCH_S` at `BEAT_RATE_HZ`, rising once at each beat: the wave, or its envelope."""
    detail: Floats
    """The same span before it was smoothed."""
    held: Floats
    """On the same samples, 1 where the sensor repeats its value, as when it is stuck or saturated."""
    modes: Floats
    """[mode, sample]: the first `SINGLE_MODES` IMFs, chosen or not, on every other one of those samples."""

    @property
    def ready(self) -> bool:
        """Whether there is enough signal to estimate from."""
        return len(self.pulse) >= FIRST_ESTIMATE_S * BEAT_RATE_HZ


def extract(
    window: Window, kind: Kind, polarity: Polarity, selection: str, wavelet: bool, rate_bpm: float | None
) -> Cardiac:
    """Apply a selection rule, and turn the wave upright. `rate_bpm` is the latest estimate, if any."""
    low_hz, high_hz = kind.band_hz
    chosen = [low_hz <= mode.frequency_hz <= high_hz for mode in window.modes]
    # Weighting by frequency keeps a wandering baseline from passing for the main mode.
    weighed = [(share * hz**1.5, hz) for hz, share, _ in compress(window.modes, chosen)]
    main_hz = max(weighed)[1] if weighed else high_hz
    recent = window.imfs[:, -round(SPAN_S * window.rate_hz) :]
    if selection == "energy":
        chosen = (_band_shares(recent, window.rate_hz, kind.band_hz) > LEAST_BAND_SHARE).tolist()
    elif selection == "correlation" and rate_bpm is not None:
        carriers = np.abs(recent) * np.array(chosen)[:, None] if kind.bursts else recent
        chosen = (_correlations(carriers, rate_bpm / 60 / window.rate_hz) > LEAST_CORRELATION).tolist()
    if wavelet and any(chosen):
        wave = soft_threshold(window.imfs[chosen]).sum(axis=0)
    else:
        wave = sum_of(window.imfs, chosen)
    stride = round(window.rate_hz / BEAT_RATE_HZ)
    searched = round(SEARCH_S * window.rate_hz)
    detail = wave[-searched:]
    if kind.bursts:
        # At 100 Hz a difference over two samples stresses the QRS complex and has a null at 50 Hz mains.
        steps = np.zeros(len(detail))
        steps[1:-1] = np.abs(detail[2:] - detail[:-2])
        pulse = smoothed(steps, ENVELOPE_S * window.rate_hz)[::stride].copy()
        detail = steps[::2] + steps[1::2]
    else:
        pulse = smoothed(detail, max(2.0, SMOOTHING_CYCLES * window.rate_hz / main_hz))
    held = np.zeros(len(pulse))
    _find_held(window.signal[-searched:], stride, held)
    cardiac = Cardiac(wave, pulse, detail, held, window.imfs[:SINGLE_MODES, -searched :: 2 * stride])
    if cardiac.ready and not (polarity.known or kind.two_sounds):
        polarity.observe((wave if kind.bursts else pulse)[-round(SPAN_S * window.rate_hz) :], kind.bursts)
    if not polarity.inverted:
        return cardiac
    cardiac = cardiac._replace(wave=-wave, modes=-cardiac.modes)
    return cardiac if kind.bursts else cardiac._replace(pulse=-pulse, detail=-detail)


@kernel
def _find_held(signal: Floats, stride: int, held: Floats) -> None:
    """Adding the drift back has cost the last bits, so values that differ only in those are the same."""
    size = 0.0
    for i in range(len(signal)):
        size += abs(signal[i])
    for i in range(1, len(held)):
        held[i] = abs(signal[i * stride] - signal[(i - 1) * stride]) <= 2e-12 * size / len(signal)


def _band_shares(imfs: Floats, rate_hz: float, band_hz: tuple[float, float]) -> Floats:
    power = np.abs(np.fft.rfft(imfs)) ** 2
    hz = np.fft.rfftfreq(imfs.shape[1], 1 / rate_hz)
    inside = power[:, (hz >= band_hz[0]) & (hz <= band_hz[1])].sum(axis=1)
    shares: Floats = inside / (power.sum(axis=1) + np.finfo(float).tiny)
    return shares


def _correlations(imfs: Floats, cycles_per_sample: float) -> Floats:
    """Each IMF's correlation with the best-fitting wave of three harmonics at this rate."""
    count = imfs.shape[1]
    centred = imfs - imfs.mean(axis=1, keepdims=True)
    tones = np.exp(2j * np.pi * cycles_per_sample * np.outer(np.arange(count), (1, 2, 3)))
    fitted = (np.abs(centred @ tones) ** 2).sum(axis=1) * 2 / count
    correlations: Floats = np.sqrt(fitted / (np.vecdot(centred, centred) + np.finfo(float).tiny))
    return correlations


def soft_threshold(imfs: Floats) -> Floats:
    """Soft-threshold the db4 details of each row of `imfs` at Donoho's universal threshold."""
    import pywt  # Slow to import, and only this setting needs it.

    count = imfs.shape[1]
    levels = min(WAVELET_LEVELS, pywt.dwt_max_level(count, "db4"))
    if not levels:
        return imfs
    coarse, *details = pywt.wavedec(imfs, "db4", level=levels)
    # The median size of Gaussian noise is 0.6745 of its standard deviation.
    limit = np.median(np.abs(details[-1]), axis=1, keepdims=True) / 0.6745 * np.sqrt(2 * np.log(count))
    details = [np.sign(detail) * np.maximum(np.abs(detail) - limit, 0) for detail in details]
    return np.asarray(pywt.waverec([coarse, *details], "db4")[:, :count])
