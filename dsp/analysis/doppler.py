"""Flow velocity as the upper envelope of a Doppler spectrogram."""

import numpy as np
from numpy.typing import ArrayLike

from dsp.analysis.metrics import central_frequencies
from dsp.arrays import Floats, as_signal
from dsp.checks import positive
from dsp.emd.methods import eemd

# A cell holds flow if its power is this many times the noise floor.
ABOVE_NOISE = 3.0

# It must also reach this share of its frame's peak.
LEAST_SHARE = 0.01

# Speckle is averaged over this time, but at least three frames.
SMOOTHING_S = 0.025

# It is also averaged over this share of the velocity range.
SMOOTHING_SHARE = 0.02

# IMFs of the trace that are faster than this are its jitter.
FASTEST_FLOW_HZ = 20.0

# An audio frame is short enough for the upstroke, and long enough to resolve 50 Hz.
FRAME_S = 0.02

# The envelope then has 200 samples a second.
HOP_S = 0.005


def doppler_envelope(power: ArrayLike, rate_hz: float) -> Floats:
    """The highest bin that holds flow in each frame of `power[time, bin]`, denoised by EEMD.

    Power is linear, bin 0 is zero velocity, and `rate_hz` is frames a second.
    """
    from scipy.ndimage import uniform_filter

    cells = np.asarray(power)
    if cells.ndim != 2 or min(cells.shape) < 8 or cells.dtype.kind not in "fiub":
        raise ValueError(f"power must be real (time, bin), at least 8 by 8, not {cells.dtype} {cells.shape}")
    cells = cells.astype(np.float64)
    if not np.isfinite(cells).all() or cells.min() < 0:
        raise ValueError("power must be finite and not negative; convert decibels to linear power")
    frames = max(3, round(SMOOTHING_S * positive("rate_hz", rate_hz)) | 1)
    cells = uniform_filter(cells, (frames, round(SMOOTHING_SHARE * cells.shape[1]) | 1))
    # The fastest quarter of the bins is empty for most of each beat.
    noise = float(np.median(cells[:, -(cells.shape[1] // 4) :]))
    least = np.maximum(ABOVE_NOISE * noise, LEAST_SHARE * cells.max(axis=1, keepdims=True))
    # The flow is the run of bins in which full ones most outnumber empty ones, so a stray speck is ignored.
    score = np.where(cells > np.maximum(least, 1e-9 * cells.max()), 1, -1).cumsum(axis=1, dtype=np.int32)
    top = (score - np.minimum(0, np.minimum.accumulate(score, axis=1))).argmax(axis=1)
    trace = top.astype(np.float64)
    imfs = eemd(trace, 4, ensemble_size=32).imfs
    return np.asarray(trace - imfs[central_frequencies(imfs, rate_hz) > FASTEST_FLOW_HZ].sum(axis=0))


def audio_spectrogram(audio: ArrayLike, rate_hz: float) -> tuple[Floats, float, float]:
    """`power[time, bin]` of Doppler audio, its frames a second, and the width of a bin in Hz."""
    from scipy.signal import ShortTimeFFT
    from scipy.signal.windows import hann

    sound = as_signal(audio, "audio")
    frame = round(FRAME_S * positive("rate_hz", rate_hz))
    hop = max(1, round(HOP_S * rate_hz))
    if len(sound) < 8 * frame or frame < 16:
        raise ValueError(f"Doppler audio needs {8 * FRAME_S:g} s at {16 / FRAME_S:g} Hz or more")
    transform = ShortTimeFFT(hann(frame, sym=False), hop, rate_hz, mfft=2 * frame)
    power = transform.spectrogram(sound - sound.mean(), p0=0, p1=len(sound) // hop, padding="even")
    return np.asarray(power.T, dtype=np.float64), rate_hz / hop, transform.delta_f
