"""What can befall a pulse, in beat heights: it stops, it only fades, or its line is flushed."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from dsp.vitals.kinds import KINDS
from tools.training import interference
from tools.training.noise import log_uniform
from tools.training.scene import Scene

# The foot of a beat lies about this long before its upstroke.
FOOT_S = 0.13


def stop(random: Generator, scene: Scene) -> None:
    """Stop the heart for a while, or for good. A ventilator, breathing, tremor or noise may go on."""
    beats_s = scene.beats_s
    rate_hz = scene.rate_hz
    wave = scene.waves[:, 0]
    seconds = len(wave) / rate_hz
    first = int(beats_s.searchsorted(random.uniform(5, 0.65 * seconds)))
    length_s = log_uniform(random, 2.5, 25) if random.random() < 0.45 else seconds
    again = min(int(beats_s.searchsorted(beats_s[first] + length_s)), len(beats_s) - 1)
    start = min(len(wave), int((beats_s[first] + scene.lag_s - FOOT_S) * rate_hz))
    end = min(len(wave), int((beats_s[again] + scene.lag_s - FOOT_S) * rate_hz))
    if scene.marks_s[0] is None or not scene.sure[first] or end - start < rate_hz:
        return

    rest = np.zeros(len(wave))
    if random.random() < 0.6 and not KINDS[scene.kind].bursts:
        run_off = np.expm1(-scene.times_s / log_uniform(random, 0.4, 4))
        rest += random.uniform(-0.8, 2.5) * run_off
    if random.random() < 0.45:
        noise = interference.off_body(random, len(wave), rate_hz, ticking=False)
        rest += (noise - noise[0]) * log_uniform(random, 0.002, 0.8) / (noise.std() + 1e-9)
    if random.random() < 0.6:
        rest += log_uniform(random, 0.08, 1.6) * interference.bodily(random, len(wave), rate_hz)
    rest = wave[start] + rest[: end - start]
    settling = np.exp(-np.arange(len(wave) - end) / (2 * rate_hz))
    wave[end:] += (rest[-1] - wave[min(end, len(wave) - 1)]) * settling
    wave[start:end] = rest

    kept = np.r_[:first, again : len(beats_s)]
    scene.sure[again] = True
    scene.beats_s = beats_s[kept]
    scene.sure = scene.sure[kept]
    upright_s, inverted_s = (None if marks_s is None else marks_s[kept] for marks_s in scene.marks_s)
    scene.marks_s = upright_s, inverted_s


def fade(random: Generator, scene: Scene) -> None:
    """Shrink the pulse on its baseline, at once or slowly, as in a cold hand or after a change of gain."""
    wave = scene.waves[:, 0]
    level = gaussian_filter1d(wave, 0.6 * scene.rate_hz)
    start_s = random.uniform(6, scene.times_s[-1] - 8)
    span_s = [start_s, start_s + log_uniform(random, 0.05, 20)]
    wave[:] = level + (wave - level) * np.interp(scene.times_s, span_s, [1, log_uniform(random, 0.04, 0.45)])


def flush(random: Generator, scene: Scene) -> None:
    """Raise an arterial line above its pulse for some seconds: a flush, or a tap closed to the patient."""
    times_s = scene.times_s - random.uniform(12, scene.times_s[-1] - 10)
    inside = (times_s > 0) & (times_s < log_uniform(random, 3, 16))
    wave = scene.waves[:, 0]
    foot = np.percentile(wave, 10)
    if random.random() < 0.5:
        raised = np.full(len(wave), random.uniform(2, 7))
    else:
        # The flush bag slowly fills a closed line.
        raised = random.uniform(0.3, 1.3) + log_uniform(random, 0.1, 0.6) * times_s
    wave[inside] = foot + raised[inside]
