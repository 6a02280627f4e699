"""The figures of a link and of its processing, in words."""

from collections import deque
from typing import NamedTuple

from monitor.engine.track import Track

UNKNOWN = "n/a"

# A rate that is further than this from the declared one would show in the heart rate.
RATE_TOLERANCE = 0.01

RESULTS_KEPT = 30


class Fact(NamedTuple):
    name: str
    value: str
    doubtful: bool = False


class Timings:
    """How long recent results took to compute, and to reach the window."""

    def __init__(self) -> None:
        self.dsp_s: deque[float] = deque(maxlen=RESULTS_KEPT)
        self.latency_s: deque[float] = deque(maxlen=RESULTS_KEPT)
        self._result: object = None

    def update(self, track: Track, now: float) -> None:
        """Call in every frame."""
        if (result := track.latest) is not None and result is not self._result:
            # The first waited for the kernels to load.
            if self._result is not None:
                self.dsp_s.append(result.dsp_s)
                self.latency_s.append(now - track.result_at)
            self._result = result


def facts(track: Track, timings: Timings, clipped: float | None) -> list[Fact]:
    """`clipped` is the share of the pulse's recent samples that are."""
    link = track.source.link()
    live = track.source.origin == "device"
    declared = link.declared_rate_hz or (track.info.rate_hz if track.info and not live else None)
    measured = UNKNOWN if link.measured_rate_hz is None else f"{link.measured_rate_hz:.2f} Hz"
    off = link.measured_rate_hz / declared - 1 if declared and link.measured_rate_hz else 0.0
    return [
        Fact(
            "Protocol",
            (link.protocol or ("none" if live else UNKNOWN)) + (f" at {link.baud} baud" if link.baud else ""),
        ),
        Fact("Declared rate", f"{declared:.6g} Hz" if declared else UNKNOWN),
        Fact(
            "Measured rate",
            measured + (f" ({100 * off:+.1f} %)" if abs(off) >= 5e-4 else ""),
            abs(off) > RATE_TOLERANCE,
        ),
        Fact("Jitter", UNKNOWN if link.jitter_ms is None else f"{link.jitter_ms:.1f} ms"),
        Fact("Lost samples", str(link.lost_samples), link.lost_samples > 0),
        Fact("Corrupt frames", str(link.corrupt_frames), link.corrupt_frames > 0),
        Fact("Repeated frames", str(link.duplicate_frames), link.duplicate_frames > 0),
        Fact("Clipped", UNKNOWN if clipped is None else f"{100 * clipped:.1f} %", bool(clipped)),
        Fact("Spikes and steps mended", str(track.mended), track.mended > 0),
        Fact("DSP per hop", _mean_and_worst(timings.dsp_s)),
        Fact("Latency to window", _mean_and_worst(timings.latency_s)),
    ]


def _mean_and_worst(times_s: deque[float]) -> str:
    if not times_s:
        return UNKNOWN
    return f"{1000 * sum(times_s) / len(times_s):.1f} ms, worst {1000 * max(times_s):.0f}"
