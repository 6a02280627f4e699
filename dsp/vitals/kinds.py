"""What differs between the kinds of signal, and the limits that they share."""

from dataclasses import dataclass, replace

# A slower pulse has too few beats in a span to be counted. It is withheld, and counts as absent.
LOWEST_BPM = 25.0

# No heart fills fast enough to raise a pulse beyond this.
HIGHEST_BPM = 305.0

# The heart rate is the mean over this span.
SPAN_S = 8

# The networks look this far back, to set that span in context.
SEARCH_S = 14

# Beats are sought in a wave at this rate, whatever the working rate.
BEAT_RATE_HZ = 50

# The cycle at those rates, in its samples.
SHORTEST = 60 * BEAT_RATE_HZ / HIGHEST_BPM
LONGEST = 60 * BEAT_RATE_HZ / LOWEST_BPM


@dataclass(frozen=True)
class Kind:
    """How one kind of signal shows the heartbeat."""

    working_rate_hz: int
    band_hz: tuple[float, float]
    """Where the IMFs that time the beats lie."""
    bursts: bool = False
    """A beat is a burst of fast waves, found in their envelope, and not a rise of the wave itself."""
    two_sounds: bool = False
    """The end of systole makes a second burst, which may be as strong as the first."""
    may_be_flushed: bool = False
    """It may be an arterial line, which a flush or a closed tap raises far above the pulse."""


# From just under the slowest pulse to the second harmonic of 255 bpm.
_PULSE = Kind(BEAT_RATE_HZ, (0.4, 8.5))

KINDS = {
    "ppg": _PULSE,
    "pressure": replace(_PULSE, may_be_flushed=True),
    # The QRS complex and the valves' vibrations lie above the P and T waves and the body's sway.
    "ecg": Kind(2 * BEAT_RATE_HZ, (4.0, 50.0), bursts=True),
    "scg": Kind(2 * BEAT_RATE_HZ, (4.0, 50.0), bursts=True, two_sounds=True),
    "doppler": _PULSE,
}
