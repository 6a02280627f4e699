"""The EEMD filters against the Wiener filter, on a model of chest vibration in white noise.

python -m tools.studies.denoising
"""

import numpy as np

from dsp import eemd, partial_sum_filter, wavelet_filter, wiener_filter
from dsp.arrays import Floats
from tools.studies.tables import print_table

RATE_HZ = 1000
SECONDS = 5
RUNS = 10
SNRS_DB = (1, 4, 7, 10, 13, 16, 20)
ROWS = ("no filter", "best EEMD filter", "automatic EEMD filter", "wavelet hybrid", "Wiener")


def chest_vibration() -> Floats:
    """Each second: a 0.3 s chirp from 20 to 7 Hz, then 0.15 s of 40 Hz, both under a Hann window."""

    def burst(length_s: float, first_hz: float, last_hz: float) -> Floats:
        t = np.arange(round(length_s * RATE_HZ)) / RATE_HZ
        cycles = first_hz * t + (last_hz - first_hz) * t**2 / (2 * length_s)
        return np.hanning(len(t)) * np.sin(2 * np.pi * cycles)

    beat = np.concatenate(
        [np.zeros(RATE_HZ // 10), burst(0.3, 20, 7), np.zeros(RATE_HZ // 10), burst(0.15, 40, 40)]
    )
    return np.tile(np.pad(beat, (0, RATE_HZ - len(beat))), SECONDS)


def errors_percent(snr_db: float, seed: int) -> list[float]:
    """For each of `ROWS`, the RMS error over the clean maximum."""
    clean = chest_vibration()
    noisy = clean + np.random.default_rng(seed).normal(0, clean.std() * 10 ** (-snr_db / 20), len(clean))
    result = eemd(noisy, ensemble_size=150)

    def error(x: Floats) -> float:
        return float(100 * np.sqrt(np.mean((x - clean) ** 2)) / clean.max())

    best = min(error(partial_sum_filter(result, first)[0]) for first in range(1, len(result.imfs) + 1))
    others = (partial_sum_filter(result)[0], wavelet_filter(result), wiener_filter(noisy, RATE_HZ))
    return [error(noisy), best, *map(error, others)]


def main() -> None:
    means = np.array([[errors_percent(snr_db, seed) for seed in range(RUNS)] for snr_db in SNRS_DB]).mean(
        axis=1
    )
    rows = [[name, *(f"{value:.1f}" for value in values)] for name, values in zip(ROWS, means.T, strict=True)]
    print_table(["SNR, dB", *map(str, SNRS_DB)], rows)


if __name__ == "__main__":
    main()
