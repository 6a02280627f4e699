"""The alarm sounds, as samples."""

import numpy as np

from drivers.stream import Floats
from monitor.engine.alarms import Priority

# priority: (pitch in Hz, length of a pulse in s, when each pulse starts). High is three and two, twice.
_BURSTS = {
    Priority.HIGH: (784.0, 0.15, (0.0, 0.24, 0.48, 0.96, 1.2, 2.2, 2.44, 2.68, 3.16, 3.4)),
    Priority.MEDIUM: (523.0, 0.2, (0.0, 0.38, 0.76)),
}

# Overtones carry through a small loudspeaker, and help the ear to find where a sound comes from.
OVERTONES = (1.0, 0.6, 0.45, 0.3, 0.2)

# A pulse fades in and out, or it would click.
FADE_S = 0.02

# Sound cards that sleep swallow the start of a sound, and some drivers its end.
MARGIN_S = 0.15


def burst(priority: Priority, rate_hz: int) -> Floats:
    """One burst, between -1 and 1."""
    pitch_hz, length_s, starts_s = _BURSTS[priority]
    times_s = np.arange(round(length_s * rate_hz)) / rate_hz
    pulse = np.sin(2 * np.pi * pitch_hz * np.outer(times_s, np.arange(1, len(OVERTONES) + 1))) @ OVERTONES
    pulse *= 0.9 / np.abs(pulse).max() * np.minimum(1, np.minimum(times_s, length_s - times_s) / FADE_S)
    wave = np.zeros(round((starts_s[-1] + length_s + 2 * MARGIN_S) * rate_hz))
    for start_s in starts_s:
        first = round((MARGIN_S + start_s) * rate_hz)
        wave[first : first + len(pulse)] = pulse
    return wave
